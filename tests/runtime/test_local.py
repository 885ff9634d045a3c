import os
import sys

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="the stall that this avoids is one of Linux")
def test_python_workers_are_reached_through_unix_sockets(spark):
    seen = spark.sparkContext.parallelize([0], 1).map(lambda _: os.environ.get("PYTHON_UNIX_DOMAIN_ENABLED"))
    assert str(seen.first()).lower() == "true"
