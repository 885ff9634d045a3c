"""`evcs report` for spark-submit: write a plan's page."""

import sys

from evcs_spark.cli import main

if __name__ == "__main__":
    main(["report", *sys.argv[1:]])
