"""Trips: the way from one stop to the next, and whether it ends in a wish to charge."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from evcs_spark.lake.tables import TRIPS
from evcs_spark.mobility.batches import integers, table_rows, whole_users
from evcs_spark.mobility.columns import (
    Flags,
    Homes,
    Integers,
    Trips,
    cell_keys,
    col_row,
    empty,
    merge,
    starts_run,
)
from evcs_spark.mobility.context import Latest
from evcs_spark.mobility.homes import is_home
from evcs_spark.mobility.lengths import ROUNDING, hop_carrier, least_hops
from evcs_spark.settings.mobility import DemandSettings

_UNMEASURED = -1
_STOP_COLUMNS = ("user", "col", "row", "start", "day", "odometer", "closed_in")


@dataclass(frozen=True)
class TripModel:
    demand: DemandSettings
    cell_km: float
    inside: Callable[[Integers, Integers], Flags] | None = None  # whether a (col, row) is in the study area

    @property
    def min_stay_s(self) -> int:
        return math.ceil(self.demand.min_stay_minutes * 60 - ROUNDING)

    @property
    def min_hops(self) -> int:
        return least_hops(self.demand.min_trip_km, self.cell_km)

    def trips(self, stays: pa.RecordBatch, homes: Homes, earlier: Trips) -> Trips:
        """Each user's `earlier` trip, and after it those of `stays`, which are in order of user and time."""
        is_stop = integers(stays["end"]) - integers(stays["start"]) >= self.min_stay_s
        stops = stays.select([*_STOP_COLUMNS, "week"]).filter(pa.array(is_stop))
        away = _unmeasured(stops, np.zeros(len(stops), np.int64))
        at_home = is_home(homes, away.user, integers(stops["week"]), away.cell)
        return self.measured(merge(earlier, away._replace(at_home=at_home.astype(np.int64))))

    def measured(self, trips: Trips) -> Trips:
        """A user's first trip may have its hops already."""
        before = np.where(starts_run(trips.user), 0, np.roll(trips.odometer, 1))
        hops = np.where(trips.hops == _UNMEASURED, trips.odometer - before, trips.hops)
        if self.demand.reset == "on_charge":
            hop_carrier()(trips.user, trips.at_home > 0, hops, self.min_hops, 0, 0)
        return trips._replace(hops=hops)

    def arrivals(self, trips: Trips) -> Flags:
        """A trip that ends outside the study area is kept, but is no arrival."""
        is_arrival = (trips.hops >= self.min_hops) & (trips.at_home == 0)
        if self.inside:
            rank, cells = pd.factorize(trips.cell[is_arrival])
            is_arrival[np.flatnonzero(is_arrival)] = self.inside(*col_row(cells))[rank]
        return np.asarray(is_arrival)

    def rows(self, trips: Trips, needed_until: Integers) -> pa.RecordBatch:
        return table_rows(
            TRIPS,
            **trips._asdict(),
            length_km=trips.hops * float(self.cell_km),
            is_arrival=self.arrivals(trips),
            needed_until=needed_until,
        )


def find_trips(
    stays: DataFrame, homes: DataFrame, cell_km: float = 1.0, demand: DemandSettings | None = None
) -> DataFrame:
    """One trip per stop, as in the `trips` table.

    A stop is a stay of at least `demand.min_stay_minutes` (30). Its trip is an arrival if it is at least
    `demand.min_trip_km` (10) long and ends outside that week's home.
    """
    model = TripModel(demand or DemandSettings(), cell_km)
    is_stop = F.unix_seconds("end") - F.unix_seconds("start") >= model.min_stay_s
    each_week = F.collect_list(F.struct("week", "col", "row")).alias("homes")
    homes_by_user = homes.groupBy("user").agg(each_week).hint("shuffle_hash")
    at_home = F.coalesce(F.array_contains("homes", F.struct("week", "col", "row")), F.lit(False))
    stops = stays.where(is_stop).repartition("user").join(homes_by_user, "user", "left")
    ordered = stops.select(*_STOP_COLUMNS, at_home.alias("at_home")).repartition("user")
    return ordered.sortWithinPartitions("user", "odometer", "start").mapInArrow(
        partial(_found, model), TRIPS.schema_ddl
    )


def _found(model: TripModel, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for stops in whole_users(batches):
        latest = Latest(empty(Trips))
        yield model.rows(*latest.succeeded(model.measured(_unmeasured(stops, integers(stops["at_home"])))))
        yield model.rows(*latest.still_open())


def _unmeasured(stops: pa.RecordBatch, at_home: Integers) -> Trips:
    user, col, row, start, day, odometer, closed_in = (integers(stops[name]) for name in _STOP_COLUMNS)
    hops = np.full(len(user), _UNMEASURED)
    return Trips(user, cell_keys(col, row), start, day, odometer, closed_in, at_home, hops)
