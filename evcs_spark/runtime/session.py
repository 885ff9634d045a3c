"""The Spark session of a run: the one it is given, or else a local one."""

import os

from pyspark.sql import SparkSession

from evcs_spark.runtime.local import start_local

# Set by spark-submit, Spark Connect and Databricks.
_GIVEN_SESSION_MARKS = ("PYSPARK_GATEWAY_PORT", "SPARK_REMOTE", "DATABRICKS_RUNTIME_VERSION")


def get_session() -> SparkSession:
    """A given session keeps its own settings, so no step may rely on its time zone or ANSI mode."""
    if active := SparkSession.getActiveSession():
        return active
    if any(mark in os.environ for mark in _GIVEN_SESSION_MARKS):
        return SparkSession.Builder().getOrCreate()
    return start_local()


def has_jvm(spark: SparkSession) -> bool:
    """False on Spark Connect and on Databricks serverless and standard access mode: no RDDs, no Hadoop."""
    try:
        return spark.sparkContext is not None
    except Exception:  # each of those platforms refuses with an exception class of its own
        return False
