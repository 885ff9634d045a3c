"""Each measure yields the rows of a table: what was measured, its figure, and its ratio where it has one."""

import json
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from deltalake import DeltaTable

from benchmarks.scale.commands import CHECKOUT, Cost, count_demand, evcs, generate, release_code, take_in
from benchmarks.scale.warm import time_warm
from benchmarks.scale.yardstick import Slots

Rows = Iterator[tuple[str, str, str]]

_WEEK_DAYS = 7
_NIGHTLY_USERS = 30_000


@dataclass(frozen=True)
class Bench:
    folder: Path
    users: int
    days: int
    repeats: int
    data: Path  # the public data
    runs_release: bool

    def out(self, name: str) -> Path:
        shutil.rmtree(self.folder / name, ignore_errors=True)
        return self.folder / name


def speed(bench: Bench) -> Rows:
    """Against DuckDB: in a warm session, as whole commands, with cleaning, and by release 0.1.0."""
    records = generate(bench.folder, bench.users, _WEEK_DAYS)
    warm = time_warm(records, _WEEK_DAYS, bench.repeats)
    yield f"DuckDB, {warm.records:,} records", f"{warm.duckdb_s:.1f} s", ""
    yield "Spark, warm, no tables", f"{warm.spark_s:.1f} s", f"{warm.spark_s / warm.duckdb_s:.2f} × DuckDB"

    raw_out, clean_out, count_out = map(bench.out, ("raw", "clean", "count"))
    ingest = evcs("ingest", records, out=raw_out)
    shutil.copytree(raw_out, clean_out)
    shutil.copytree(raw_out, count_out)
    raw, clean = count_demand(raw_out, cleaning=False), count_demand(clean_out, cleaning=True)
    count = evcs("demand", "--set=demand.estimate=false", out=count_out)
    if _stored_slots(raw_out) != warm.slots:
        raise SystemExit("The stored demand differs from DuckDB's.")
    whole = ingest + raw
    yield "`ingest`", _shown(ingest), ""
    yield "`demand`, cleaning off", _shown(raw), ""
    yield (
        "both",
        f"{warm.records / whole.seconds:,.0f} records/s",
        f"{whole.seconds / warm.duckdb_s:.1f} × DuckDB",
    )
    yield "`demand`, cleaning on, the count alone", _shown(count), f"{count.seconds / raw.seconds:.2f} × off"
    yield (
        "`demand`, with the estimate's visits",
        _shown(clean),
        f"{clean.seconds / count.seconds:.2f} × the count",
    )
    cleaned = ingest + clean
    yield "both, cleaning on", _shown(cleaned), f"{cleaned.seconds / whole.seconds:.2f} × off"
    old = take_in(records, out=bench.out("raw"), cleaning=False, code=release_code(bench.folder))
    yield "both by release 0.1.0, cleaning off", _shown(old), f"{old.seconds / warm.duckdb_s:.1f} × DuckDB"


def fixed_cost(bench: Bench) -> Rows:
    """Small commands, against release 0.1.0."""
    hangzhou, boston = bench.data / "hangzhou" / "records.csv", bench.data / "boston"
    few_users = "--set=privacy.min_users=1"
    more_stations = [f"--demand={boston / 'demand.csv'}", "--set=siting.stations=25"]
    days = sorted(generate(bench.folder, _NIGHTLY_USERS, 15).glob("day=*"))

    def night(code: Path) -> Cost:
        history = bench.folder / f"history of {code.name}"
        if not history.exists():
            take_in(*days[:-1], out=history, cleaning=True, code=code)
        return take_in(*days, out=shutil.copytree(history, bench.out("night")), cleaning=True, code=code)

    commands: dict[str, Callable[[Path], Cost]] = {
        "`run` on Hangzhou": lambda code: evcs(
            "run", hangzhou, few_users, out=bench.out(f"run of {code.name}"), origin=None, code=code
        ),
        "`report`": lambda code: evcs(
            "report", few_users, out=bench.folder / f"run of {code.name}", origin=None, code=code
        ),
        "`plan`, 25 stations for Boston": lambda code: evcs(
            "plan", *more_stations, out=bench.out("plan"), origin=None, code=code
        ),
        f"day 15 of {_NIGHTLY_USERS:,} users": night,
    }
    for title, command in commands.items():
        turns = [
            [command(code).seconds for code in (release_code(bench.folder), CHECKOUT)]
            for _ in range(bench.repeats)
        ]
        old, new = map(min, zip(*turns, strict=True))
        yield title, f"{new:.1f} s, against {old:.1f} s", f"{new / old:.2f} × release 0.1.0"


def growth(bench: Bench) -> Rows:
    """Ten times the records, one core against two, CSV against Parquet, and a cluster's way of writing."""

    def cost(users: int, file_format: str = "parquet", cores: int = 2, out: str = "growth") -> Cost:
        records = generate(bench.folder, users, _WEEK_DAYS, file_format)
        return take_in(records, out=bench.out(out), cleaning=False, cores=cores)

    tenth, whole = cost(bench.users // 10), cost(bench.users)
    yield f"{bench.users // 10:,} users", _shown(tenth), ""
    yield f"{bench.users:,} users", _shown(whole), f"{whole.seconds / tenth.seconds:.1f} × a tenth"
    one_core = cost(bench.users, cores=1)
    yield "on one core", _shown(one_core), f"{one_core.seconds / whole.seconds:.2f} × two"
    text = cost(bench.users, "csv")
    yield "from CSV", _shown(text), f"{text.seconds / whole.seconds:.2f} × Parquet"
    by_spark = cost(bench.users, out="growth#")  # with this sign in their path, the tables are left to Spark
    yield "written by Spark", _shown(by_spark), f"{by_spark.seconds / whole.seconds:.2f} × delta-rs"


def nightly(bench: Bench) -> Rows:
    """`ingest` and `demand` of one more day, after 14 days and after 60."""
    days = sorted(generate(bench.folder, bench.users, 61).glob("day=*"))
    out, costs = bench.out("nightly"), []
    for history in (14, 60):
        take_in(*days[:history], out=out, cleaning=True)
        costs.append(take_in(*days[: history + 1], out=out, cleaning=True))
    yield f"day 15 of {bench.users:,} users", _shown(costs[0]), ""
    yield "day 61", _shown(costs[1]), f"{costs[1].seconds / costs[0].seconds:.2f} × day 15"


def whole_run(bench: Bench) -> Rows:
    """Records to report with the default settings, with each stage's shuffle and the tables' sizes."""
    records, out = generate(bench.folder, bench.users, bench.days), bench.out("whole")
    total, code = Cost(0, 0), release_code(bench.folder) if bench.runs_release else CHECKOUT
    for stage, *inputs in (["ingest", str(records)], ["demand"], ["plan"], ["evaluate"], ["report"]):
        events = bench.out("events")
        events.mkdir()
        log = {"enabled": "true", "dir": events.as_uri(), "compress": "false", "rolling.enabled": "false"}
        options = " ".join(f"-Dspark.eventLog.{key}={value}" for key, value in log.items())
        cost = evcs(stage, *inputs, out=out, code=code, java_options=options)
        total += cost
        yield f"`{stage}`", f"{_shown(cost)}, shuffle {_shuffle_bytes(events) / 1e9:.2f} GB", ""
    yield "records to report", _shown(total), ""
    plan = json.loads((out / "plans" / "default" / "summary.json").read_bytes())
    yield (
        "the plan",
        f"{plan['stations']:,} stations for {plan['demand_cells']:,} cells",
        f"gap {plan['gap']:.2%}",
    )
    for table in ("records", "stays", "homes", "trips", *["visits"] * (not bench.runs_release), "demand"):
        files = DeltaTable(out / "tables" / table).get_add_actions()
        rows, size = (sum(files.column(name).to_pylist()) for name in ("num_records", "size_bytes"))
        yield f"table `{table}`", f"{rows:,} rows, {size / 1e9:.2f} GB", ""


def _stored_slots(out: Path) -> Slots:
    rows = DeltaTable(out / "tables" / "demand").to_pyarrow_dataset().to_table().to_pylist()
    return sorted(
        (row["col"], row["row"], int(row["slot_start"].timestamp()), row["arrivals"]) for row in rows
    )


def _shuffle_bytes(events: Path) -> int:
    written = 0
    for log in events.glob("[!.]*"):
        with log.open() as lines:
            tasks = (json.loads(line) for line in lines if '"SparkListenerTaskEnd"' in line[:40])
            metrics = (task["Task Metrics"] for task in tasks if "Task Metrics" in task)
            written += sum(task["Shuffle Write Metrics"]["Shuffle Bytes Written"] for task in metrics)
    return written


def _shown(cost: Cost) -> str:
    return f"{cost.seconds:.0f} s, peak {cost.peak_gb:.1f} GB"
