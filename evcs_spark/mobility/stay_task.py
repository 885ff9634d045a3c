"""The Spark task that turns sorted blobs into stays, homes, trips and visits."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter

import numpy as np
import pyarrow as pa

from evcs_spark.clock import HOUR_S, date_of, day_number
from evcs_spark.lake.tables import HOMES, STAYS, TRIPS, VISITS, Table
from evcs_spark.mobility.columns import Homes, Pieces, Trips, starts_run
from evcs_spark.mobility.context import Latest
from evcs_spark.mobility.homes import home_rows, weekly_homes
from evcs_spark.mobility.packing import BEFORE_ALL_WEEKS, keyed_bytes, split_off_carried
from evcs_spark.mobility.stay_builder import OPEN, StayBuilder, stay_rows
from evcs_spark.mobility.trips import TripModel
from evcs_spark.mobility.visits import visit_columns
from evcs_spark.mobility.weeks import Removals, WeekReader

RULES = ("ping_pong_records", "jump_records", "gap_cuts", "machine_sim_days")
# What each of the rules removed in a week; and for the open week, "users" and "users_with_home".
TALLIES = Table("tallies", "week date, name string, count bigint")

Output = Iterator[tuple[Table, pa.RecordBatch]]


@dataclass(frozen=True)
class StayTask:
    """Without a `model` it finds no homes or trips. Weeks before `first_week` are the cleaning's context."""

    reader: WeekReader
    model: TripModel | None = None
    first_week: int = BEFORE_ALL_WEEKS
    with_visits: bool = False

    def __call__(self, batches: Iterable[pa.RecordBatch]) -> Output:
        tallies = Removals()
        for _, blobs in groupby(keyed_bytes(batches), itemgetter(0)):
            yield from self._rows_of_bucket(blobs, tallies)
        rows = [
            {"week": date_of(week), "name": name, "count": count}
            for (week, name), count in tallies.items()
            if count and week >= self.first_week
        ]
        yield TALLIES, pa.RecordBatch.from_pylist(rows, TALLIES.schema)

    def _rows_of_bucket(self, blobs: Iterable[tuple[int, int, bytes]], tallies: Removals) -> Output:
        carried, weeks = split_off_carried(
            (week, map(itemgetter(2), same)) for week, same in groupby(blobs, itemgetter(1))
        )
        cleaning, clock, open_week = self.reader.cleaning, self.reader.clock, day_number(OPEN)
        builder = StayBuilder(carried.pieces, cleaning.enabled * cleaning.max_gap_hours * HOUR_S or math.inf)
        homes, trips = Latest(carried.homes), Latest(carried.trips)
        for week, records in self.reader.read(weeks, tallies):
            if week >= self.first_week:
                closed, removals_by_gap = builder.add_week(records)
                tallies[week, "gap_cuts"] += removals_by_gap
                yield from self._closed(closed, week, homes, trips)
                if self.with_visits and len(records.user):
                    visits = visit_columns(records, week, clock, self.reader.cell_km)
                    yield VISITS, pa.RecordBatch.from_pydict(visits)
        yield from self._closed(builder.open_pieces, open_week, homes, trips)
        tallies[open_week, "users"] += int(np.count_nonzero(starts_run(builder.open_pieces.user)))
        tallies[open_week, "users_with_home"] += int(np.count_nonzero(homes.rows.closed_in == open_week))
        if self.model:
            yield HOMES, home_rows(*homes.still_open())
            yield TRIPS, self.model.rows(*trips.still_open())

    def _closed(self, pieces: Pieces, week: int, homes: Latest[Homes], trips: Latest[Trips]) -> Output:
        stays = stay_rows(pieces, week, self.reader.clock)
        yield STAYS, stays
        if self.model:
            weekly = weekly_homes(stays, homes.rows)
            yield HOMES, home_rows(*homes.succeeded(weekly))
            yield TRIPS, self.model.rows(*trips.succeeded(self.model.trips(stays, weekly, trips.rows)))
