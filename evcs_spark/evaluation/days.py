"""A layout day by day, on the days that it was planned on and on the others."""

from dataclasses import asdict
from datetime import date, timedelta
from typing import Any

import pandas as pd

from evcs_spark.evaluation.scoring import Contest, Scorer
from evcs_spark.places.points import cells_of

Window = tuple[date, date]  # both days included


def score_days(contest: Contest, daily: pd.DataFrame, planned: Window | None, least: int) -> dict[str, Any]:
    """`daily` has day, col, row and arrivals. Figures of fewer than `least` arrivals are withheld."""
    scorer = Scorer(contest, cells_of(daily))
    days = sorted(daily["day"].unique())
    seen = [day for day in days if planned and planned[0] <= day <= planned[1]]
    unseen = [day for day in days if day not in seen]

    def compare(demand: pd.DataFrame) -> dict[str, Any] | None:
        return asdict(scorer.compare(demand)) if demand["arrivals"].sum() >= least else None

    by_day = [
        {"day": day.isoformat(), "unseen": day in unseen, **figures}
        for day, demand in daily.groupby("day")
        if (figures := compare(demand))
    ]
    return {
        "stations": len(contest.layout),
        "planning_days": [day.isoformat() for day in seen],
        "unseen_days": [day.isoformat() for day in unseen],
        "planning": compare(daily[daily["day"].isin(seen)]),
        "unseen": compare(daily[daily["day"].isin(unseen)]),
        "by_day": by_day,
    }


def earlier_part(daily: pd.DataFrame) -> Window | None:
    """The days up to the one by which half of the arrivals are in. At least one day is left over."""
    running = daily.groupby("day")["arrivals"].sum().cumsum()
    if len(running) < 2:
        return None
    halfway = running.index[(2 * running >= running.iloc[-1]).argmax()]
    return running.index[0], min(halfway, running.index[-1] - timedelta(days=1))
