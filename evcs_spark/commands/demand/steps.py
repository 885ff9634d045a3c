"""Stays, homes and trips from the stored records, from the start or from a given week on."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from evcs_spark.clock import DAY_S, LocalClock
from evcs_spark.commands.area import cells_inside
from evcs_spark.commands.demand.scope import CLEANING_REACH_S
from evcs_spark.grid import Grid
from evcs_spark.lake.store import Basis, Lake, RunWriter
from evcs_spark.lake.tables import HOMES, KNOWN_TRIPS, STAYS, TRIPS, VISITS, Table
from evcs_spark.lake.where import Where, since
from evcs_spark.mobility.homes import continue_homes
from evcs_spark.mobility.known_trips import as_known
from evcs_spark.mobility.stays import (
    Resume,
    Spread,
    removals_of,
    stays_and_tallies,
    stays_of,
    visits_of,
)
from evcs_spark.mobility.trips import continue_trips
from evcs_spark.mobility.weeks import WeekReader
from evcs_spark.runtime.caching import computed_once
from evcs_spark.runtime.session import shuffle_partitions
from evcs_spark.settings import Settings

_RECORDS_PER_BUCKET_WEEK = 200_000  # NumPy is fastest on arrays that fit the processor's cache
_RECORDS_PER_TASK = 10_000_000


@dataclass(frozen=True)
class Movement:
    """The rows that take the place of those needed since `week`, or of all."""

    week: date | None
    stays: DataFrame
    homes: DataFrame
    trips: DataFrame
    visits: DataFrame | None
    removals: dict[str, dict[str, int]]

    def store(self, run: RunWriter) -> None:
        for table, rows in ((STAYS, self.stays), (HOMES, self.homes), (TRIPS, self.trips)):
            run.replace(table, rows, needed_since(table, self.week))
        if self.visits is not None:
            run.replace(VISITS, self.visits, needed_since(VISITS, self.week))


def with_known_trips(lake: Lake, movement: Movement) -> Movement:
    """Trips keep what was known of them before old records expired."""
    if KNOWN_TRIPS.name not in lake.versions():
        return movement
    return replace(movement, trips=as_known(movement.trips, lake.read(KNOWN_TRIPS)))


def needed_since(table: Table, week: date | None) -> Where | None:
    return since(table.partition_by, week) if week and table.partition_by else None


def read_needed(lake: Lake, table: Table, week: date | None) -> DataFrame:
    needed = needed_since(table, week)
    return lake.read(table).where(needed.sql) if needed else lake.read(table)


@contextmanager
def follow_users(
    lake: Lake,
    records: DataFrame,
    basis: Basis,
    settings: Settings,
    week: date | None = None,
    adds_visits: bool = False,
) -> Iterator[Movement]:
    """A store that has visits keeps them up to date, whatever the settings say now."""
    with_visits = adds_visits or VISITS.name in lake.versions()
    clock, cell_km = LocalClock(basis.zone), basis.grid.cell_km
    resume = settled_homes = settled_trips = None
    if week:
        records = _records_since(records, clock.start_of(week) - settings.cleaning.enabled * CLEANING_REACH_S)
        resume = Resume(week, read_needed(lake, STAYS, week))
        is_settled = F.col("closed_in") < F.lit(week)
        settled_homes, settled_trips = (read_needed(lake, t, week).where(is_settled) for t in (HOMES, TRIPS))

    reader = WeekReader(clock, settings.cleaning, cell_km)
    with ExitStack() as kept:
        rows = kept.enter_context(
            computed_once(stays_and_tallies(records, reader, _spread(records), resume, with_visits))
        )
        removals = removals_of(rows) if settings.cleaning.enabled else {}
        stays = stays_of(rows)
        homes = kept.enter_context(computed_once(continue_homes(stays, settled_homes)))
        trips = continue_trips(stays, homes, cell_km, settings.demand, settled_trips)
        trips = _within_area(kept.enter_context(computed_once(trips)), settings, basis.grid)
        yield Movement(week, stays, homes, trips, visits_of(rows) if with_visits else None, removals)


def _records_since(records: DataFrame, instant: int) -> DataFrame:
    in_later_partition = F.col("week") >= instant // (7 * DAY_S)
    return records.where(in_later_partition & (F.col("time") >= F.timestamp_seconds(F.lit(instant))))


def _spread(records: DataFrame) -> Spread:
    """Memory per task stays the same whatever the number of records."""
    by_week = [count for _, count in records.groupBy("week").count().collect()]
    buckets = math.ceil(max(by_week, default=1) / _RECORDS_PER_BUCKET_WEEK)
    tasks = max(shuffle_partitions(records.sparkSession), math.ceil(sum(by_week) / _RECORDS_PER_TASK))
    return Spread(buckets, min(tasks, buckets))


def _within_area(trips: DataFrame, settings: Settings, grid: Grid) -> DataFrame:
    """A trip that ends outside `grid.area` is kept, but is no arrival."""
    if settings.grid.area is None:
        return trips
    cells = trips.where("is_arrival").select("col", "row").distinct().collect()
    col, row = np.array(cells, np.int64).reshape(-1, 2).T
    inside = [tuple(cells[at]) for at in np.flatnonzero(cells_inside(settings.grid.area, grid, col, row))]
    area = trips.sparkSession.createDataFrame(inside, "col int, row int").withColumn("inside", F.lit(True))
    marked = trips.join(F.broadcast(area), ["col", "row"], "left")
    return marked.withColumn("is_arrival", F.col("is_arrival") & F.col("inside").isNotNull()).drop("inside")
