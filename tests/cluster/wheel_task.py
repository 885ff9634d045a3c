"""Call an entry point as a Databricks wheel task does: `wheel_task.py TASK_JSON SECRETS_JSON`."""

import json
import sys
from importlib.metadata import distribution
from types import SimpleNamespace

if __name__ == "__main__":
    task, secrets = map(json.loads, sys.argv[1:])
    dbutils = SimpleNamespace(secrets=SimpleNamespace(get=lambda scope, key: secrets[scope][key]))
    sys.modules["pyspark.dbutils"] = SimpleNamespace(DBUtils=lambda spark: dbutils)
    (entry_point,) = distribution(task["package_name"]).entry_points.select(name=task["entry_point"])
    sys.argv = [task["package_name"], *task["parameters"]]
    try:
        entry_point.load()()
    except SystemExit as stop:
        raise RuntimeError("a wheel task can fail on any sys.exit, even with status 0") from stop
