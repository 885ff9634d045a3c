"""The Spark session of a run: the one it is given, or else a local one."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache

from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from evcs_spark.runtime.local import fetch_s3_connector, is_own, start_local

# Set by spark-submit, Spark Connect and Databricks.
_GIVEN_SESSION_MARKS = ("PYSPARK_GATEWAY_PORT", "SPARK_REMOTE", "DATABRICKS_RUNTIME_VERSION")


def get_session() -> SparkSession:
    """A given session keeps its own settings, so no step may rely on its time zone or ANSI mode."""
    if active := SparkSession.getActiveSession():
        return active
    return SparkSession.Builder().getOrCreate() if _is_given() else start_local()


def is_local_mode() -> bool:
    """Whether evcs has this machine to itself: no session is given, so Spark would start here, if at all."""
    active = SparkSession.getActiveSession()
    return is_own(active) if active else not _is_given()


@cache
def expect_s3() -> None:
    """See to it that a local session, if one is yet to start, can reach S3."""
    if not (_is_given() or SparkSession.getActiveSession()):
        fetch_s3_connector()


def _is_given() -> bool:
    return any(mark in os.environ for mark in _GIVEN_SESSION_MARKS)


def has_jvm(spark: SparkSession) -> bool:
    """False on Spark Connect and on Databricks serverless and standard access mode: no RDDs, no Hadoop."""
    try:
        return spark.sparkContext is not None
    except Exception:  # each of those platforms refuses with an exception class of its own
        return False


def shuffle_partitions(spark: SparkSession) -> int:
    """The session's setting, which Databricks also allows to be "auto"."""
    setting = spark.conf.get("spark.sql.shuffle.partitions") or ""
    return int(setting) if setting.isdigit() else 200


@contextmanager
def session_conf(spark: SparkSession, conf: Mapping[str, str]) -> Iterator[None]:
    """Settings for the length of a block, as far as the platform allows them: serverless refuses most."""
    before: dict[str, str | None] = {}
    for key, value in conf.items():
        with suppress(PySparkException):
            earlier = spark.conf.get(key, None)
            spark.conf.set(key, value)
            before[key] = earlier
    try:
        yield
    finally:
        for key, earlier in before.items():
            if earlier is None:
                spark.conf.unset(key)
            else:
                spark.conf.set(key, earlier)
