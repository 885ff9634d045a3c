"""`evcs evaluate` for spark-submit: test a layout against demand."""

import sys

from evcs_spark.cli import main

if __name__ == "__main__":
    main(["evaluate", *sys.argv[1:]])
