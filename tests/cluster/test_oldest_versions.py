"""The EMR steps' arguments over two nights, on Spark 3.5 with the oldest libraries that are supported."""

import json
import re
import sys
from pathlib import Path

import pytest

from evcs_spark.runtime.local import DELTA_CONF
from tests.cluster import definitions, results
from tests.cluster.processes import PROJECT, clean_environment, run
from tests.cluster.secret_store import secrets_manager
from tests.cluster.sparks import spark_options

PINS = definitions.DEPLOY / "requirements" / "spark35.txt"
PLAY_JOBS = Path(__file__).with_name("play_jobs.py")
FIND_JARS = "from evcs_spark.runtime.jars import *; print(*delta_jars(), spark_home(), sep='\\n')"


@pytest.fixture
def old_python(scratch, cluster_wheel):
    uv, python = [sys.executable, "-m", "uv"], scratch / "venv" / "bin" / "python"
    run([*uv, "venv", "--python", "3.11", scratch / "venv"], scratch / "venv.log")
    run([*uv, "pip", "install", "--python", python, "-r", PINS, cluster_wheel], scratch / "install.log")
    return python


def job_commands(artifacts, records, out):
    """Each step's script and arguments, without the options that only YARN understands."""
    steps = (step["Args"] for step in definitions.emr_steps(artifacts, records, out))
    return [words[[word.endswith(".py") for word in words].index(True) :] for words in steps]


def test_the_pins_are_the_floors_of_the_project():
    floors = dict(re.findall(r'"([\w-]+)>=([\d.]+)', (PROJECT / "pyproject.toml").read_text()))
    pins = dict(re.findall(r"([\w-]+)==([\d.]+)", PINS.read_text()))
    for name in ("numpy", "pandas", "pyarrow"):
        assert pins[name] == floors[name]


def test_two_nights_on_spark_3_5_give_the_local_tables(scratch, old_python, artifacts, records, local_result):
    out = scratch / "out"
    found = run([old_python, "-c", FIND_JARS], scratch / "jars.log").splitlines()
    *jars, spark_home = (line for line in found if line.startswith("/"))
    first_night = job_commands(artifacts, f"{records.as_uri()}/2025-03-{{28,29,30}}", out.as_uri())[:2]
    second_night = job_commands(artifacts, records.as_uri(), out.as_uri())
    synth = [str(artifacts / "jobs" / "synth.py"), f"--out={scratch / 'city'}", "--users=20", "--days=2"]

    command = [Path(spark_home, "bin", "spark-submit"), "--master", "local[2]"]
    command += spark_options(jars, {**DELTA_CONF, "spark.sql.session.timeZone": "Australia/Lord_Howe"})
    command += [PLAY_JOBS, json.dumps([*first_night, *second_night, synth])]
    with secrets_manager(definitions.SECRET_ARN) as aws:
        environment = clean_environment(**aws, SPARK_HOME=spark_home, PYSPARK_PYTHON=old_python)
        log = run(command, scratch / "driver.log", environment)

    assert re.search(r"pyspark==3\.5\.\d+ delta-spark==3\.3\.\d+ numpy==1\.26\.4 pandas==1\.5\.3", log)
    assert len(list(scratch.glob("city/records/day=*"))) == 2
    results.assert_same_tables(out, local_result)
    assert results.plan_file(out, "demand.csv") == results.plan_file(local_result, "demand.csv")
    # Other NumPy and Numba releases may break ties differently, so the layouts need only be as good.
    old, new = results.summary(out), results.summary(local_result)
    assert old["uncovered_share"] == new["uncovered_share"] == 0
    assert old["stations"] == pytest.approx(new["stations"], rel=0.1)
    assert old["mean_hops"] == pytest.approx(new["mean_hops"], rel=0.15)
    assert "<html" in results.plan_file(out, "report.html")
