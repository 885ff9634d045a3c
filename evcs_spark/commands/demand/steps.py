"""Stays, homes and trips from the stored records, from the start or from a given week on."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from evcs_spark.clock import DAY_S, LocalClock, day_number
from evcs_spark.commands.area import study_area
from evcs_spark.commands.demand.scope import CLEANING_REACH_S
from evcs_spark.lake.staged import Staged
from evcs_spark.lake.store import Basis, Lake, RunWriter
from evcs_spark.lake.tables import HOMES, KNOWN_TRIPS, STAYS, TRIPS, VISITS, Table
from evcs_spark.lake.where import Where, since
from evcs_spark.mobility.known_trips import as_known
from evcs_spark.mobility.packing import BEFORE_ALL_WEEKS
from evcs_spark.mobility.stay_task import RULES, TALLIES, StayTask
from evcs_spark.mobility.stays import Resume, Spread, sorted_blobs
from evcs_spark.mobility.trips import TripModel
from evcs_spark.mobility.weeks import WeekReader
from evcs_spark.places.areas import holds_cells
from evcs_spark.runtime.session import shuffle_partitions
from evcs_spark.settings import Settings

_RECORDS_PER_BUCKET_WEEK = 200_000  # NumPy is fastest on arrays that fit the processor's cache
_RECORDS_PER_TASK = 10_000_000


@dataclass(frozen=True)
class Movement:
    """The rows that take the place of those needed since `week`, or of all."""

    week: date | None
    rows: dict[Table, Staged]  # stays, homes and trips, and visits if they were asked for
    tallies: Counter[tuple[date, str]]
    known_trips: DataFrame | None = None  # trips keep what was known of them before old records expired

    @cached_property
    def trips(self) -> DataFrame:
        found = self.rows[TRIPS].frame()
        return found if self.known_trips is None else as_known(found, self.known_trips)

    @property
    def removals(self) -> dict[str, dict[str, int]]:
        """What each cleaning rule removed, by the week's Monday."""
        removals: dict[str, dict[str, int]] = {}
        for (week, name), count in sorted(self.tallies.items()):
            if name in RULES:
                removals.setdefault(week.isoformat(), {})[name] = count
        return removals

    def store(self, run: RunWriter) -> None:
        for table, rows in self.rows.items():
            is_corrected = table == TRIPS and self.known_trips is not None
            run.replace(table, self.trips if is_corrected else rows, needed_since(table, self.week))


def with_known_trips(lake: Lake, movement: Movement) -> Movement:
    is_known = KNOWN_TRIPS.name in lake.versions()
    return replace(movement, known_trips=lake.read(KNOWN_TRIPS)) if is_known else movement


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
    area, resume = study_area(settings.grid.area), None
    if week:
        records = _records_since(records, clock.start_of(week) - settings.cleaning.enabled * CLEANING_REACH_S)
        resume = Resume(week, *(read_needed(lake, table, week) for table in (STAYS, HOMES, TRIPS)))
    task = StayTask(
        WeekReader(clock, settings.cleaning, cell_km),
        TripModel(settings.demand, cell_km, None if area is None else partial(holds_cells, area, basis.grid)),
        day_number(week) if week else BEFORE_ALL_WEEKS,
        with_visits,
    )
    blobs = sorted_blobs(records, clock, _spread(records), resume)
    with lake.staged([(blobs, task)], [TALLIES, STAYS, HOMES, TRIPS, *[VISITS] * with_visits]) as rows:
        tallies: Counter[tuple[date, str]] = Counter()
        for tally in rows.pop(TALLIES).collect().to_pylist():
            tallies[tally["week"], tally["name"]] += tally["count"]
        yield Movement(week, rows, tallies)


def _records_since(records: DataFrame, instant: int) -> DataFrame:
    in_later_partition = F.col("week") >= instant // (7 * DAY_S)
    return records.where(in_later_partition & (F.col("time") >= F.timestamp_seconds(F.lit(instant))))


def _spread(records: DataFrame) -> Spread:
    """Memory per task stays the same whatever the number of records."""
    by_week = [count for _, count in records.groupBy("week").count().collect()]
    buckets = math.ceil(max(by_week, default=1) / _RECORDS_PER_BUCKET_WEEK)
    tasks = max(shuffle_partitions(records.sparkSession), math.ceil(sum(by_week) / _RECORDS_PER_TASK))
    return Spread(buckets, min(tasks, buckets))
