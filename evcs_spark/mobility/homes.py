"""Homes: where a user spends a week's nights."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from evcs_spark.mobility.context import needed_until


def find_homes(stays: DataFrame) -> DataFrame:
    """One home per user and week in which they start a stay, as in the `homes` table.

    It is the cell with the most time between 20:00 and 06:00, then the most night stays, then the smaller
    (col, row). A week without a night stay keeps the latest earlier home. Before the first there is no row.
    """
    return continue_homes(stays, None)


def continue_homes(stays: DataFrame, settled: DataFrame | None) -> DataFrame:
    """As `find_homes`, after each user's last `settled` home, which is returned too."""
    night_cell = [F.when(F.col("is_night"), F.col(axis)).alias(axis) for axis in ("col", "row")]
    nights = stays.select("user", "week", "closed_in", *night_cell, "night_s")
    if settled is not None:
        nights = nights.union(settled.select("user", "week", "closed_in", "col", "row", F.lit(0)))
    by_cell = nights.groupBy("user", "week", "closed_in", "col", "row").agg(
        F.sum("night_s").alias("night_s"), F.count("*").alias("night_stays")
    )

    # Ordered by week first, so that all the windows share one shuffle and one sort.
    best_first = Window.partitionBy("user").orderBy(
        "week", F.col("col").isNull(), F.desc("night_s"), F.desc("night_stays"), "col", "row"
    )
    leads_its_week = ~F.lag("week").over(best_first).eqNullSafe(F.col("week"))
    weekly = by_cell.withColumn("leads", leads_its_week).where("leads")

    by_week = Window.partitionBy("user").orderBy("week")
    so_far = by_week.rowsBetween(Window.unboundedPreceding, Window.currentRow)
    latest = [F.last(axis, ignorenulls=True).over(so_far).alias(axis) for axis in ("col", "row")]
    homes = weekly.select("user", "week", *latest, "closed_in", needed_until(by_week))
    return homes.where(F.col("col").isNotNull())
