"""How long a stored home or trip is needed by the rows that follow it."""

from pyspark.sql import Column, WindowSpec
from pyspark.sql import functions as F

from evcs_spark.mobility.stay_builder import OPEN


def needed_until(in_order: WindowSpec) -> Column:
    """The week in which the user's next row closed.

    A run that starts at some week recomputes the rows that closed since, and builds on one earlier row
    a user. Together, those are the rows that are needed until that week or later.
    """
    return F.coalesce(F.lead("closed_in").over(in_order), F.lit(OPEN)).alias("needed_until")
