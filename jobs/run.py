"""`evcs run` for spark-submit: ingest, demand, plan and report in one application."""

import sys

from evcs_spark.cli import main

if __name__ == "__main__":
    main(["run", *sys.argv[1:]])
