"""Cells where phones were sighted but hardly ever stopped, as at a faulty tower or beside a motorway.

The estimate gives every such sighting a little weight. In a large feed each of those cells then has enough
visitors to be planned for, and a layout that covers every cell would build thousands of stations for them.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from evcs_spark.estimate.result import Estimate
from evcs_spark.mobility.columns import Flags, cell_keys

_FEW_USERS = 5
_RARELY = 0.1  # of the rate at which the count sees arrivals in the other cells
_LEAST_EVIDENCE = 100  # arrivals that it would have seen at that rate
_MOST_SHARE = 0.05  # of all expected arrivals; more is taken for a kind of place that the count misses


def without_strays(estimate: Estimate, counted: pd.DataFrame, min_users: int) -> tuple[Estimate, str | None]:
    """The estimate to plan for, and a warning if it has lost cells.

    They are judged together, since one alone holds too little, and so that no withheld count shows.
    """
    places, enough = estimate.places, max(_FEW_USERS, min_users)
    lived_in = estimate.homes[estimate.homes["users"] >= enough]
    confirmed = pd.concat([counted[counted["users"] >= enough], lived_in])
    is_doubtful = ~_lies_in(places, confirmed)
    seen, seen_elsewhere = _split(counted["arrivals"], ~_lies_in(counted, confirmed))
    expected, expected_elsewhere = _split(places["arrivals"], is_doubtful)
    if not 0 < expected <= _MOST_SHARE * (expected + expected_elsewhere):
        return estimate, None
    due = expected * seen_elsewhere / expected_elsewhere
    if due < _LEAST_EVIDENCE or seen > _RARELY * due:
        return estimate, None

    is_stray = is_doubtful & ~_lies_in(places, counted[counted["users"] >= min_users])
    if not (places[is_stray].groupby(["col", "row"])["users"].sum() >= min_users).any():
        return estimate, None  # all of them are withheld anyway
    share = max(0.001, places["arrivals"][is_stray].sum() / places["arrivals"].sum())
    warning = (
        f"Cells with about {share:.1%} of the expected arrivals are left out, since phones were sighted "
        "there but hardly ever seen to stop. Those sightings are taken for tower faults and passing traffic."
    )
    kept = estimate.where(~is_stray, np.ones(len(estimate.homes), bool))
    return replace(kept, doubt=replace(kept.doubt, warnings=[*kept.doubt.warnings, warning])), warning


def _lies_in(rows: pd.DataFrame, cells: pd.DataFrame) -> Flags:
    own, others = (cell_keys(*each[["col", "row"]].to_numpy(np.int64).T) for each in (rows, cells))
    return np.isin(own, others)


def _split(amounts: pd.Series, chosen: Flags) -> tuple[float, float]:
    return float(amounts[chosen].sum()), float(amounts[~chosen].sum())
