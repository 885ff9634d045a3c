import platform
import shutil
import sys
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pytest

from evcs_spark.settings.synth import SynthSettings
from evcs_spark.synthetic import metro
from evcs_spark.synthetic.people import make_cohort
from evcs_spark.synthetic.phones import day_records
from tests.cluster.processes import PROJECT, clean_environment, run
from tests.cluster.secret_store import KEY

HERE = Path(__file__).parent
DAYS = [date(2025, 3, 28) + timedelta(days) for days in range(5)]  # a clock change, then a new week
USERS = 400
SETTINGS = {
    "[siting]\n": "[siting]\neffort = 0.02\n",
    "[privacy]\n": "[evaluation]\nmin_stay_minutes = [60]\nreach_hops = [2]\n\n[privacy]\n",
    "islands = 8": "islands = 2",
    "min_users = 5": "min_users = 1",
    "[plan]\n": f"[grid]\norigin = {list(metro.CENTRE)}\narea = {list(metro.AREA)}\n\n[plan]\n",
}


def pytest_ignore_collect(collection_path, config):
    """These modules import tools that only `make test-cluster` installs."""
    return True if config.option.markexpr == "not cluster" else None


def pytest_collection_modifyitems(items):
    for item in items:
        if HERE in item.path.parents:
            item.add_marker("cluster")


@pytest.fixture(scope="session")
def artifacts(tmp_path_factory):
    """What deploy/build.py makes, with its settings turned down for a small city."""
    folder = tmp_path_factory.mktemp("build") / "artifacts"
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    command = [sys.executable, PROJECT / "deploy" / "build.py", "--out", folder, "--python", python]
    run([*command, "--platform", _this_platform()], folder.with_name("build.log"))
    settings = (folder / "cluster.toml").read_text()
    for old, new in SETTINGS.items():
        assert settings.count(old) == 1
        settings = settings.replace(old, new)
    (folder / "cluster.toml").write_text(settings)
    yield folder
    shutil.rmtree(folder)


@pytest.fixture(scope="session")
def cluster_wheel(artifacts):
    return next(artifacts.glob("*.whl"))


@pytest.fixture(scope="session")
def records(tmp_path_factory):
    """A folder a day: Parquet, and last a compressed CSV in local time with one bad row."""
    folder, cohort = tmp_path_factory.mktemp("records"), make_cohort(0, 0)
    for day in DAYS:
        frame = day_records(cohort, day, SynthSettings(records_per_day=12)).to_pandas()
        frame = frame[frame.user < cohort.ids[USERS]].reset_index(drop=True)
        frame["time"] = pd.to_datetime(frame.time, unit="s", utc=True)
        (folder / str(day)).mkdir()
        if day < DAYS[-1]:
            frame.to_parquet(folder / str(day) / "records.parquet", coerce_timestamps="us")
        else:
            frame["time"] = frame.time.dt.tz_convert(metro.ZONE).dt.tz_localize(None)
            frame.loc[7, "lat"] = 140.0
            frame.to_csv(folder / str(day) / "records.csv.gz", index=False)
    return folder


@pytest.fixture(scope="session")
def local_result(tmp_path_factory, artifacts, records):
    """The output of a plain `evcs run`, which every other way of running must match."""
    out = tmp_path_factory.mktemp("local") / "out"
    command = [Path(sys.executable).with_name("evcs"), "run", records, "--out", out]
    environment = clean_environment(EVCS_HASH_KEY=KEY)
    run([*command, "--config", artifacts / "cluster.toml"], out.with_name("run.log"), environment)
    return out


@pytest.fixture
def scratch(tmp_path):
    """Like tmp_path, but the unpacked environments, a gigabyte or two, go afterwards."""
    yield tmp_path
    for folder in tmp_path.iterdir():
        if folder.is_dir() and folder.name != "out":
            shutil.rmtree(folder, ignore_errors=True)


def _this_platform():
    machine = platform.machine().replace("arm64", "aarch64")
    return f"{machine}-apple-darwin" if sys.platform == "darwin" else f"{machine}-manylinux_2_28"
