"""`evcs maintain` for spark-submit: compact, vacuum, expire and erase."""

import sys

from evcs_spark.cli import main

if __name__ == "__main__":
    main(["maintain", *sys.argv[1:]])
