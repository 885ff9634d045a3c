"""`evcs plan` for spark-submit: choose the stations."""

import sys

from evcs_spark.cli import main

if __name__ == "__main__":
    main(["plan", *sys.argv[1:]])
