"""The Spark task that turns sorted blobs into stays."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby
from operator import itemgetter

import numpy as np
import pyarrow as pa

from evcs_spark.clock import HOUR_S, day_number
from evcs_spark.mobility.columns import Pieces, empty
from evcs_spark.mobility.packing import CARRIED_WEEK, keyed_bytes, unpack_pieces
from evcs_spark.mobility.stay_builder import OPEN, StayBuilder, stay_columns
from evcs_spark.mobility.weeks import Removals, WeekReader

RULES = ("ping_pong_records", "jump_records", "gap_cuts", "machine_sim_days")
# A row is a stay, or else the count of what the rule with that index removed in a week.
ROW_SCHEMA = (
    "user long, col int, row int, start long, end long, day date, week date, night_s int, is_night boolean, "
    "odometer long, week_ends array<long>, closed_in date, rule byte, removed long"
)
_BATCH_ROWS = 100_000


@dataclass(frozen=True)
class StayTask:
    """Weeks before `first_week` only give the cleaning its context."""

    reader: WeekReader
    first_week: int = CARRIED_WEEK

    def __call__(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        removals = Removals()
        for _, blobs in groupby(keyed_bytes(batches), itemgetter(0)):
            for pieces, closed_in in self._stays_of_bucket(blobs, removals):
                rows = self._rows(pieces, closed_in)
                yield from (rows.slice(at, _BATCH_ROWS) for at in range(0, rows.num_rows, _BATCH_ROWS))
        yield self._tallies(removals)

    def _stays_of_bucket(
        self, blobs: Iterable[tuple[int, int, bytes]], removals: Removals
    ) -> Iterator[tuple[Pieces, int]]:
        weeks = ((week, map(itemgetter(2), same)) for week, same in groupby(blobs, itemgetter(1)))
        head = next(weeks)
        is_carried = head[0] == CARRIED_WEEK
        cleaning = self.reader.cleaning
        max_gap_s = cleaning.enabled * cleaning.max_gap_hours * HOUR_S or math.inf
        builder = StayBuilder(unpack_pieces(b"".join(head[1])) if is_carried else empty(Pieces), max_gap_s)
        for week, records in self.reader.read(weeks if is_carried else chain([head], weeks), removals):
            if week >= self.first_week:
                closed, removals_by_gap = builder.add_week(records)
                removals[week, "gap_cuts"] += removals_by_gap
                yield closed, week
        yield builder.open_pieces, day_number(OPEN)

    def _rows(self, pieces: Pieces, closed_in: int) -> pa.RecordBatch:
        columns = stay_columns(pieces, closed_in, self.reader.clock)
        count = len(columns["user"])
        no_tally = {"rule": pa.nulls(count, pa.int8()), "removed": pa.nulls(count, pa.int64())}
        return pa.RecordBatch.from_pydict(columns | no_tally)

    def _tallies(self, removals: Removals) -> pa.RecordBatch:
        counted = [(week, RULES.index(rule), count) for (week, rule), count in removals.items() if count]
        week, rule, removed = np.array(counted, np.int64).reshape(-1, 3).T
        tallies = {
            "week": pa.array(week.astype(np.int32), pa.date32()),
            "rule": pa.array(rule.astype(np.int8)),
            "removed": pa.array(removed),
        }
        schema = self._rows(empty(Pieces), 0).schema
        no_stay = {field.name: pa.nulls(len(counted), field.type) for field in schema}
        return pa.RecordBatch.from_pydict(no_stay | tallies).filter(pa.array(week >= self.first_week))
