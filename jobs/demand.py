"""`evcs demand` for spark-submit: bring stays, homes, trips and demand up to date."""

import sys

from evcs_spark.cli import main

if __name__ == "__main__":
    main(["demand", *sys.argv[1:]])
