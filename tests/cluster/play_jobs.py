"""Run job scripts one after another in one Spark application: `play_jobs.py JOBS_JSON`."""

import json
import runpy
import sys
from importlib.metadata import version

if __name__ == "__main__":
    print(*(f"{name}=={version(name)}" for name in ("pyspark", "delta-spark", "numpy", "pandas", "pyarrow")))
    for job in json.loads(sys.argv[1]):
        sys.argv = job
        runpy.run_path(job[0], run_name="__main__")
