"""Counts over the parsed rows. Only a few numbers for each source reach the driver."""

from collections import defaultdict
from datetime import date, timedelta

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from evcs_spark.ingest.local_clock import REPEATED
from evcs_spark.ingest.origin import STEPS_PER_DEGREE, central_point
from evcs_spark.ingest.positions import Point
from evcs_spark.ingest.quality import Tally
from evcs_spark.ingest.reasons import Reason

# Every zone's offset is a whole number of these.
_QUARTER_S = 900


def tally_sources(parsed: DataFrame, zone: str) -> dict[int, Tally]:
    """By file id. The zone is applied to quarters of an hour, not to rows."""
    is_kept = F.col("reason") == 0
    quarter = F.when(is_kept, F.expr(f"seconds div {_QUARTER_S}")).otherwise(0).alias("quarter")
    quarters = parsed.groupBy("file_id", "reason", "clock_change", quarter).agg(
        F.count(F.lit(1)).alias("rows"), F.min("seconds").alias("first_s"), F.max("seconds").alias("last_s")
    )
    local_s = F.unix_seconds(F.from_utc_timestamp(F.timestamp_seconds(F.col("quarter") * _QUARTER_S), zone))
    keys = {
        "reason": F.col("reason"),
        "day": F.when(is_kept, F.floor(local_s / 86_400)),
        "hour": F.when(is_kept, F.floor(local_s / 3600) % 24),
        "change": F.when(is_kept & (F.col("clock_change") != 0), F.col("clock_change")),
    }
    each_key = F.array(
        *(F.struct(F.lit(kind).alias("kind"), key.cast("int").alias("key")) for kind, key in keys.items())
    )
    totals = (
        quarters.select("file_id", "rows", "first_s", "last_s", F.inline(each_key))
        .where(F.col("key").isNotNull())
        .groupBy("file_id", "kind", "key")
        .agg(F.sum("rows"), F.min("first_s"), F.max("last_s"))
    )
    tallies: dict[int, Tally] = defaultdict(Tally)
    for file_id, *total in totals.collect():
        _add(tallies[file_id], *total)
    return dict(tallies)


def central_position(parsed: DataFrame) -> Point | None:
    """As `origin.central_point`, over all rows, whichever origin they were checked against."""
    lat, lon = F.col("lat"), F.col("lon")
    has_position = F.col("reason").isin(0, Reason.SWAPPED_POSITION.value, Reason.FAR_FROM_ORIGIN.value)
    steps = (F.floor(degrees * STEPS_PER_DEGREE + 0.5) for degrees in (lat, lon))
    counts = (
        parsed.where(has_position & (F.abs(lat) <= 90) & (F.abs(lon) <= 180))
        .groupBy(*steps)
        .count()
        .collect()
    )
    return central_point(*zip(*counts, strict=True)) if counts else None


def _add(tally: Tally, kind: str, key: int, rows: int, first_s: int, last_s: int) -> None:
    if kind == "day":
        tally.per_day[str(date(1970, 1, 1) + timedelta(key))] = rows
    elif kind == "hour":
        tally.per_hour[key] = rows
    elif kind == "change":
        tally.clock_changes["repeated" if key == REPEATED else "skipped"] = rows
    elif key:
        tally.rejected[Reason(key).label] = rows
    else:
        tally.kept, tally.first_s, tally.last_s = rows, first_s, last_s
