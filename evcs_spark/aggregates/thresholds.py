"""Arrivals counted again with other thresholds for a stop and a trip."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from evcs_spark.aggregates.cells import CountedCells, cells_of, with_col_row
from evcs_spark.clock import Integers
from evcs_spark.mobility.columns import Flags, starts_run
from evcs_spark.mobility.lengths import ROUNDING, hop_carrier, least_hops
from evcs_spark.settings.evaluation import EvaluationSettings
from evcs_spark.settings.mobility import DemandSettings
from evcs_spark.totals import Rows, Totals, numbers

Pair = tuple[float, float]
PAIR = ["min_stay_minutes", "min_trip_km"]
_HOME = ["user", "week", "col", "row"]


@dataclass(frozen=True)
class Recount:
    cells: pd.DataFrame  # min_stay_minutes, min_trip_km, col, row and arrivals
    pairs: list[Pair]
    apart: Integers

    def users_apart(self, pairs: Sequence[Pair]) -> Integers:
        """For each two of `pairs`, the users whose arrivals differ. The diagonal has the users of each."""
        places = [self.pairs.index(pair) for pair in pairs]
        return self.apart[np.ix_(places, places)]


def recount(
    stays: Rows,
    homes: Rows,
    counted: CountedCells,
    cell_km: float,
    own: DemandSettings,
    tried: EvaluationSettings,
) -> Recount:
    """The arrivals in the `counted` cells for each pair of a minimum stay and trip, the stored one too."""
    minutes = sorted(map(float, {*tried.min_stay_minutes, own.min_stay_minutes}))
    lengths = sorted(map(float, {*tried.min_trip_km, own.min_trip_km}))
    sums = _Recounting(minutes, lengths, own, cell_km, counted)
    cells, apart = stays.add_up_by_user(
        sums, [*_HOME, "start", "end", "odometer"], ["odometer", "start"], beside=(homes, _HOME)
    )
    pairs = list(product(minutes, lengths))
    thresholds = pd.DataFrame(np.array(pairs)[cells.pop("pair")], columns=PAIR)
    return Recount(
        thresholds.join(with_col_row(cells)), pairs, apart["users"].to_numpy().reshape(len(pairs), -1)
    )


@dataclass(frozen=True)
class _Recounting:
    minutes: list[float]
    lengths: list[float]
    model: DemandSettings
    cell_km: float
    counted: CountedCells

    def __call__(self, rows: pa.RecordBatch) -> list[Totals]:
        """A user's mark is the sum of a hash of each arrival's cell, so equal arrivals give equal marks."""
        is_home = rows["start"].is_null()
        stays, homes = rows.filter(pc.invert(is_home)), rows.filter(is_home)
        cell, user = cells_of(stays), np.cumsum(starts_run(numbers(stays, "user")))
        counts, hashes = self.counted.has(cell), 1 + pd.util.hash_array(cell) % 2**32
        by_pair, marks = [], []
        for pair, arrivals in enumerate(self._arrivals(stays, homes)):
            own = arrivals[counts[arrivals]]
            keys = {"pair": np.full(len(own), pair), "cell": cell[own]}
            by_pair.append(Totals.of(keys, arrivals=np.ones(len(own))))
            marks.append(np.bincount(user[own], hashes[own], user.max(initial=0) + 1))
        apart = np.array([np.count_nonzero(mark != marks, axis=1) for mark in marks])
        np.fill_diagonal(apart, np.count_nonzero(marks, axis=1))
        return [Totals.together(by_pair), Totals.of({"entry": np.arange(apart.size)}, users=apart.ravel())]

    def _arrivals(self, stays: pa.RecordBatch, homes: pa.RecordBatch) -> Iterator[Integers]:
        """For each pair, the stays that end one."""
        user, odometer, at_home = numbers(stays, "user"), numbers(stays, "odometer"), _at_home(stays, homes)
        seconds = numbers(stays, "end") - numbers(stays, "start")
        for minutes in self.minutes:
            stops = np.flatnonzero(seconds >= math.ceil(minutes * 60 - ROUNDING))
            driven = odometer[stops] - np.roll(odometer[stops], 1) * ~starts_run(user[stops])
            for length in self.lengths:
                hops, least = driven.copy(), least_hops(length, self.cell_km)
                if self.model.reset == "on_charge":
                    hop_carrier()(user[stops], at_home[stops], hops, least, 0, 0)
                yield stops[(hops >= least) & ~at_home[stops]]


def _at_home(stays: pa.RecordBatch, homes: pa.RecordBatch) -> Flags:
    own, known = (
        pd.MultiIndex.from_arrays([numbers(rows, name) for name in _HOME]) for rows in (stays, homes)
    )
    return np.asarray(own.isin(known))
