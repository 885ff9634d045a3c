"""Awkward records, and ways to feed them to the product."""

import random
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pyarrow as pa
from pyspark.sql import functions as F

from evcs_spark.clock import LocalClock, day_number
from evcs_spark.lake.listed import from_arrow
from evcs_spark.mobility.columns import AXIS_BIAS, AXIS_BITS, Homes, Pieces, Trips
from evcs_spark.mobility.packing import pack_carried, pack_records
from evcs_spark.mobility.stay_task import RULES, StayTask
from evcs_spark.mobility.weeks import WeekReader
from evcs_spark.settings.mobility import CleaningSettings

ZONE = "America/New_York"
RAW = CleaningSettings(enabled=False)
CELLS = [(0, 0), (0, 1), (-1, 0), (4, -3), (-7, 6), (12, 2), (30, 1), (400, -200)]
_PAUSES_S = [0, 1, 20, 60, 100, 240, 1799, 1800, 3600, 4 * 3600, 10 * 3600, 86400, 86401, 9 * 86400]
_PAUSE_WEIGHTS = [2, 1, 4, 4, 3, 2, 2, 3, 4, 6, 4, 1, 1, 0.3]


def at(text, zone=ZONE):
    return int(datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(zone)).timestamp())


def awkward_records(seed, users=20, first="2025-10-20", days=24, zone=ZONE):
    """Bounces, jumps, ties and silences, crowded around midnights. The default span holds a clock change."""
    rng, records, begin = random.Random(seed), [], at(first, zone)
    for _ in range(users):
        user, cells = rng.getrandbits(64) - 2**63, rng.sample(CELLS, rng.randint(1, 5))
        second, cell = begin + rng.randrange(days * 43200), cells[0]
        for _ in range(rng.choice([1, 5, 40, 200])):
            if second < begin + days * 86400:
                records.append((user, second, *cell))
            second += rng.choices(_PAUSES_S, _PAUSE_WEIGHTS)[0]
            if rng.random() < 0.08:
                midnight = at(str(datetime.fromtimestamp(second + 86400, ZoneInfo(zone)).date()), zone)
                second = midnight - rng.choice([0, 0, 1, 90])
            if rng.random() < 0.4:
                cell = rng.choice(cells)
    rng.shuffle(records)
    return records


def records_frame(spark, records):
    rows = spark.createDataFrame(records, "user long, second long, col int, row int")
    return rows.select("user", F.timestamp_seconds("second").alias("time"), "col", "row")


def rows_of(frame, *names):
    """Sorted tuples, with timestamps as epoch seconds."""
    kinds = dict(frame.dtypes)
    columns = [F.unix_seconds(name) if kinds[name] == "timestamp" else name for name in names or kinds]
    return sorted(map(tuple, frame.select(*columns).collect()))


def run_stay_task(records, cleaning=RAW, zone=ZONE, buckets=1):
    """Stays, and removals by week and rule."""
    tables = follow(records, cleaning, zone, buckets)
    return tables["stays"], {
        (t["week"], t["name"]): t["count"] for t in tables["tallies"] if t["name"] in RULES
    }


def follow(records, cleaning=RAW, zone=ZONE, buckets=1, model=None, resume=None):
    """The stay task with a sort in place of Spark's shuffle. Gives each table's listed rows."""
    clock = LocalClock(zone)
    blobs = list(pack_records(_batches([(u, t, _cell(c, r)) for u, t, c, r in records]), clock, buckets))
    task = StayTask(WeekReader(clock, cleaning, 1.0), model)
    if resume:
        week, stored = resume
        pieces = [
            (stay["user"], _cell(stay["col"], stay["row"]), stay["start"], end, stay["odometer"])
            for stay in stored["stays"]
            for end in [*stay["week_ends"], stay["end"]]
            if end < clock.start_of(week)
        ]
        blobs += pack_carried(_batches(pieces), Pieces, buckets)
        for name, kind in (("homes", Homes), ("trips", Trips)):
            settled = [_numbers(row, kind._fields) for row in stored[name] if row["closed_in"] < week]
            blobs += pack_carried(_batches(settled), kind, buckets)
        task = StayTask(task.reader, model, day_number(week))
    if blobs:
        by_bucket = [("bucket", "ascending"), ("week", "ascending")]
        blobs = pa.Table.from_batches(blobs).sort_by(by_bucket).to_batches()
    tables = {name: [] for name in ("stays", "homes", "trips", "tallies")}
    for table, batch in task(blobs):
        tables[table.name] += from_arrow(pa.Table.from_batches([batch]), table)
    return {name: sorted(rows, key=in_order) for name, rows in tables.items()}


def in_order(row):
    return [row[name] for name in ("user", "odometer", "start", "week", "name") if name in row]


def _numbers(row, names):
    row = row | {"cell": _cell(row["col"], row["row"])}
    return [day_number(row[name]) if isinstance(row[name], date) else int(row[name]) for name in names]


def _cell(col, row):
    return (col + AXIS_BIAS << AXIS_BITS) + row + AXIS_BIAS


def _batches(rows):
    columns = [pa.array(column, pa.int64()) for column in zip(*rows, strict=True)]
    return [pa.RecordBatch.from_arrays(columns, list("abcdefgh")[: len(columns)])] if rows else []
