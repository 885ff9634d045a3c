"""`evcs ingest` for spark-submit: take the files that are new or changed."""

import sys

from evcs_spark.cli import main

if __name__ == "__main__":
    main(["ingest", *sys.argv[1:]])
