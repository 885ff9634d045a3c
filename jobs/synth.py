"""`evcs synth` for spark-submit: generate a metro area."""

import sys

from evcs_spark.cli import main

if __name__ == "__main__":
    main(["synth", *sys.argv[1:]])
