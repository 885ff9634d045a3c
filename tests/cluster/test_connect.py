"""The Databricks job's tasks, one process each, through a Spark Connect server and into a catalog schema."""

import json
import shutil
import sys
from pathlib import Path

from tests.cluster import definitions, results
from tests.cluster.processes import clean_environment, run
from tests.cluster.secret_store import KEY
from tests.cluster.sparks import connect_server

WHEEL_TASK = Path(__file__).with_name("wheel_task.py")


def test_the_databricks_tasks_over_connect_give_the_local_result(scratch, artifacts, records, local_result):
    out = scratch / "out"
    (scratch / "dist").mkdir()
    shutil.copy(artifacts / "cluster.toml", scratch / "dist")
    job = definitions.databricks_job(scratch, records=records, out=out.as_uri(), catalog_schema="evcs")
    secrets = json.dumps({"evcs": {"hash-key": KEY}})

    with connect_server(scratch, {"spark.sql.session.timeZone": "America/Los_Angeles"}) as url:
        # Without a Java to start, the client cannot fall back on a Spark of its own.
        client = clean_environment(SPARK_REMOTE=url, JAVA_HOME=scratch / "no-java")
        for task in job["tasks"]:
            command = [sys.executable, WHEEL_TASK, json.dumps(task["python_wheel_task"]), secrets]
            run(command, scratch / f"{task['task_key']}.log", client)

    results.assert_same_tables(out, local_result, scratch / "spark-warehouse" / "evcs.db")
    results.assert_same_plan(out, local_result)
