"""Records to C_i(t) in a running session, without tables, beside DuckDB."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from benchmarks.projection import with_cells
from benchmarks.scale.yardstick import Slots, duckdb_demand
from evcs_spark.clock import LocalClock
from evcs_spark.grid import Grid
from evcs_spark.mobility import count_demand, find_homes, find_stays, find_trips
from evcs_spark.runtime.caching import computed_once
from evcs_spark.runtime.local import start_local
from evcs_spark.settings import Settings
from evcs_spark.synthetic import metro


@dataclass(frozen=True)
class WarmTimes:
    records: int
    duckdb_s: float
    spark_s: float
    slots: Slots


def time_warm(records: Path, days: int, repeats: int) -> WarmTimes:
    """The best of `repeats` for each, after one day as Spark's warm-up. The results must be identical."""
    first_second = LocalClock(metro.ZONE).start_of(Settings().synth.first_day)
    duckdb_s, expected = _best(lambda: duckdb_demand(records, first_second, days), repeats)
    spark = start_local()
    try:
        _spark_demand(spark, min(records.glob("day=*")))
        spark_s, found = _best(lambda: _spark_demand(spark, records), repeats)
        count = spark.read.parquet(str(records)).count()
    finally:
        spark.stop()
    if found != expected:
        raise SystemExit(f"Spark and DuckDB differ in {len(set(found) ^ set(expected)):,} slots.")
    return WarmTimes(count, duckdb_s, spark_s, expected)


def _spark_demand(spark: SparkSession, records: Path) -> Slots:
    cells = with_cells(spark.read.parquet(str(records)), Grid(metro.CENTRE))
    # With no table to write, the short daytime stays need not be kept.
    matters = F.col("is_night") | (F.unix_seconds("end") - F.unix_seconds("start") >= 1800)
    with computed_once(find_stays(cells, metro.ZONE).where(matters).drop("week_ends")) as stays:
        demand = count_demand(find_trips(stays, find_homes(stays)), metro.ZONE)
        slots = demand.select("col", "row", F.unix_seconds("slot_start"), "arrivals").toArrow()
    return sorted(zip(*(column.to_pylist() for column in slots.columns), strict=True))


def _best(run: Callable[[], Slots], repeats: int) -> tuple[float, Slots]:
    times = []
    for _ in range(repeats):
        started = time.monotonic()
        result = run()
        times.append(time.monotonic() - started)
    return min(times), result
