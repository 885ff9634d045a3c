"""An export from start to end: bounded sums, noisy answers, and the figures that follow from those."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evcs_spark.clock import Integers
from evcs_spark.estimate.diaries import weekday
from evcs_spark.estimate.expected import Fit
from evcs_spark.estimate.sums import StandsFor, run_pass
from evcs_spark.mobility.columns import col_row
from evcs_spark.privacy.export.answers import ask
from evcs_spark.privacy.export.bounded import BoundedPass
from evcs_spark.privacy.export.figures import figures_of
from evcs_spark.privacy.export.noise import Budget
from evcs_spark.totals import Rows

DELTA = 1e-7
_OUTSIDE = (
    "The guarantee is for adding or removing all records of one user, given the weights "
    "that were fitted to all users together, the zones' ratios of people to users, the grid and the window. "
    "Those are outside it."
)


def private_demand(
    visits: Rows, fit: Fit, is_inside: Callable[[Integers, Integers], np.ndarray], epsilon: float
) -> dict[str, Any]:
    """The parts of an export's file that come from the records."""
    present = fit.homes["present"].to_numpy()
    people, evs, _ = present @ fit.factors / present.sum()
    stands_for = StandsFor(fit.home_cells, fit.factors / evs)
    (sums,) = run_pass(visits, BoundedPass(fit.calendar, fit.rules, fit.weights, stands_for))
    col, row = col_row(sums["cell"].to_numpy())
    budget = Budget(epsilon, DELTA)
    answers = ask(sums.assign(col=col, row=row), is_inside(col, row), fit.weights.profiles, budget)

    days = fit.calendar.days
    figures = figures_of(
        answers,
        _coarse(people),
        len(days),
        _coarse(fit.weights.all_km_per_arrival_km),
        _coarse(fit.all_per_homed),
    )
    return {
        "privacy": {
            "epsilon": epsilon,
            "delta": DELTA,
            "accounted": [budget.spent_epsilon, budget.spent_delta],
            "note": _OUTSIDE,
        },
        "days_by_weekday": np.bincount(weekday(days), minlength=7).tolist(),
        "ev_share": _coarse(evs / people),
        "stay_minutes": fit.weights.stay_minutes.round(1).tolist(),
        **figures,
    }


def _coarse(weight: float) -> float:
    """A fitted weight would otherwise show in the figures to its last digit."""
    return float(f"{weight:.3g}")
