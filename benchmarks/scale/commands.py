"""`evcs` as a user runs it, with the time and memory of all its processes."""

import io
import os
import subprocess
import sys
import tarfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from evcs_spark.synthetic import metro

CHECKOUT = Path(__file__).resolve().parents[2]
_RELEASE = "038b18f"  # 0.1.0
_SAMPLE_EVERY_S = 1.0


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_gb: float

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.seconds + other.seconds, max(self.peak_gb, other.peak_gb))


def release_code(folder: Path) -> Path:
    """The earlier release, from this checkout's history. It runs with today's libraries."""
    code = folder / "release"
    if not code.exists():
        archive = subprocess.check_output(["git", "archive", _RELEASE, "evcs_spark"], cwd=CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(code, filter="data")
    return code


def evcs(
    *words: object,
    out: Path,
    origin: tuple[float, float] | None = metro.CENTRE,
    code: Path = CHECKOUT,
    cores: int | None = None,
    java_options: str = "",
) -> Cost:
    """With `cores`, the whole process tree is pinned to that many, the JVM's collector included."""
    command = [sys.executable, "-m", "evcs_spark", *map(str, words), f"--out={out}"]
    if origin:
        command.append(f"--set=grid.origin={list(origin)}")
    environment = os.environ | {
        "EVCS_HASH_KEY": "a key for generated users",
        "PYTHONPATH": str(code),
        "EVCS_JAVA_OPTIONS": java_options,
    }
    started, peak = time.monotonic(), 0
    process = psutil.Popen(command, env=environment, cwd=code, stdout=sys.stderr)
    if cores:
        process.cpu_affinity(process.cpu_affinity()[:cores])
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children(recursive=True))))
            process.wait(_SAMPLE_EVERY_S)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(time.monotonic() - started, peak / 1e9)


def generate(folder: Path, users: int, days: int, file_format: str = "parquet") -> Path:
    """The folder of the records, which is reused if it is there."""
    out = folder / f"{users}x{days}.{file_format}"
    options = [
        f"--users={users}",
        f"--days={days}",
        "--set=synth.truth=false",
        f"--set=synth.format={file_format}",
    ]
    evcs("synth", *options, out=out)
    return out / "records"


def take_in(
    *inputs: Path, out: Path, cleaning: bool, code: Path = CHECKOUT, cores: int | None = None
) -> Cost:
    """The cost of `ingest` and `demand` together."""
    ingest = evcs("ingest", *inputs, out=out, code=code, cores=cores)
    return ingest + count_demand(out, cleaning, code, cores)


def count_demand(out: Path, cleaning: bool, code: Path = CHECKOUT, cores: int | None = None) -> Cost:
    return evcs("demand", f"--set=cleaning.enabled={str(cleaning).lower()}", out=out, code=code, cores=cores)
