"""`python -m evcs_spark` is the `evcs` command."""

from evcs_spark.cli import main

main()
