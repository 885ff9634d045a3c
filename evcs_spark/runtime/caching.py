"""Compute a DataFrame once for several readers."""

from collections.abc import Iterator
from contextlib import contextmanager

from pyspark import StorageLevel
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame


@contextmanager
def computed_once(frame: DataFrame) -> Iterator[DataFrame]:
    """Keep `frame` on the executors' disks. Where caching is refused (serverless), it is computed anew."""
    try:
        frame.persist(StorageLevel.DISK_ONLY)
    except PySparkException:
        cached = False
    else:
        cached = True
    try:
        yield frame
    finally:
        if cached:
            frame.unpersist()
