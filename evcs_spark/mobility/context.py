"""How long a stored home or trip is needed by the rows that follow it."""

from typing import Generic, TypeVar

import numpy as np

from evcs_spark.clock import day_number
from evcs_spark.mobility.columns import Homes, Integers, Trips, run_bounds, starts_run, take
from evcs_spark.mobility.stay_builder import OPEN

Rows = TypeVar("Rows", Homes, Trips)


class Latest(Generic[Rows]):
    """Each user's latest row, which waits for its `needed_until`: the week in which their next row closed.

    A run that starts at some week recomputes the rows that closed since, and builds on one earlier row
    a user. Together, those are the rows that are needed until that week or later.
    """

    def __init__(self, rows: Rows) -> None:
        self.rows: Rows = rows

    def succeeded(self, rows: Rows) -> tuple[Rows, Integers]:
        """`rows` are the latest ones and their successors. Keep the new latest, and give the others."""
        _, last = run_bounds(starts_run(rows.user))
        self.rows = take(rows, last)
        others = np.delete(np.arange(len(rows.user)), last)
        return take(rows, others), rows.closed_in[others + 1]

    def still_open(self) -> tuple[Rows, Integers]:
        return self.rows, np.full(len(self.rows.user), day_number(OPEN))
