"""Stays: maximal runs of a user's records in one cell."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from evcs_spark.clock import LocalClock
from evcs_spark.lake.tables import STAYS
from evcs_spark.mobility.columns import AXIS_BIAS, AXIS_BITS, Homes, Pieces, Trips
from evcs_spark.mobility.packing import BLOB_SCHEMA, pack_carried, pack_records
from evcs_spark.mobility.stay_task import StayTask
from evcs_spark.mobility.weeks import WeekReader
from evcs_spark.runtime.session import shuffle_partitions
from evcs_spark.settings.mobility import CleaningSettings

_BUCKETS_PER_TASK = 8


@dataclass(frozen=True)
class Spread:
    """Users are hashed into buckets, and buckets into tasks. A task holds two weeks of one bucket."""

    buckets: int
    tasks: int


@dataclass(frozen=True)
class Resume:
    """Start at the Monday `week`, from the stored rows that are needed until it or later."""

    week: date
    stays: DataFrame
    homes: DataFrame
    trips: DataFrame


def find_stays(
    records: DataFrame, zone: str, cleaning: CleaningSettings | None = None, cell_km: float = 1.0
) -> DataFrame:
    """The stays of `records` (user: integer, time: timestamp, col, row), as in the `stays` table.

    `zone` is the IANA zone of nights and weeks. Without `cleaning` the records are taken as they are.
    `cell_km` matters only to the cleaning of jumps.
    """
    tasks = shuffle_partitions(records.sparkSession)
    reader = WeekReader(LocalClock(zone), cleaning or CleaningSettings(enabled=False), cell_km)
    blobs = sorted_blobs(records, reader.clock, Spread(_BUCKETS_PER_TASK * tasks, tasks))
    return blobs.mapInArrow(partial(_stays_alone, StayTask(reader)), STAYS.schema_ddl)


def sorted_blobs(
    records: DataFrame, clock: LocalClock, spread: Spread, resume: Resume | None = None
) -> DataFrame:
    """What a `StayTask` takes."""
    narrow = records.select(F.col("user").cast("long"), F.unix_seconds("time").alias("time"), _cell())
    blobs = narrow.mapInArrow(partial(pack_records, clock=clock, buckets=spread.buckets), BLOB_SCHEMA)
    if resume:
        carried: dict[type, DataFrame] = {
            Pieces: _pieces_before(resume.stays, clock.start_of(resume.week)),
            Homes: _settled(resume.homes, resume.week, Homes._fields),
            Trips: _settled(resume.trips, resume.week, Trips._fields),
        }
        for kind, rows in carried.items():
            pack = partial(pack_carried, kind=kind, buckets=spread.buckets)
            blobs = blobs.union(rows.mapInArrow(pack, BLOB_SCHEMA))
    return blobs.repartition(spread.tasks, "bucket").sortWithinPartitions("bucket", "week")


def _stays_alone(task: StayTask, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    return (rows for table, rows in task(batches) if table == STAYS)


def _settled(rows: DataFrame, week: date, names: Iterable[str]) -> DataFrame:
    settled = rows.where(F.col("closed_in") < F.lit(week))
    return settled.select([_cell() if name == "cell" else name for name in names])


def _pieces_before(stays: DataFrame, instant: int) -> DataFrame:
    ends = F.concat("week_ends", F.array(F.unix_seconds("end")))
    start = F.unix_seconds("start").alias("start")
    pieces = stays.select("user", _cell(), start, F.explode(ends).alias("end"), "odometer")
    return pieces.where(F.col("end") < instant)


def _cell() -> Column:
    col, row = (F.col(axis).cast("long") + AXIS_BIAS for axis in ("col", "row"))
    return (F.shiftleft(col, AXIS_BITS) + row).alias("cell")
