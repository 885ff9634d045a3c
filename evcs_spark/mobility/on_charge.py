"""Trip lengths that carry across stops, until the driver is home or has to charge."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from evcs_spark.mobility.columns import Flags, Integers


def carry_hops(trips: DataFrame, min_hops: int) -> DataFrame:
    """Each partition of `trips` holds whole users, in order. Their `hops` count from the previous stop."""
    return trips.mapInArrow(partial(_carried, min_hops=min_hops), trips.schema)


def _carried(batches: Iterable[pa.RecordBatch], min_hops: int) -> Iterator[pa.RecordBatch]:
    last_user = carried = 0
    for batch in batches:
        user, at_home = (batch[name].to_numpy(zero_copy_only=False) for name in ("user", "at_home"))
        hops = np.array(batch["hops"])
        last_user, carried = _compiled()(user, at_home, hops, min_hops, last_user, carried)
        columns = [hops if name == "hops" else batch[name] for name in batch.schema.names]
        yield pa.RecordBatch.from_arrays(columns, schema=batch.schema)


@cache
def _compiled() -> Callable[..., tuple[int, int]]:
    import numba  # only here, to spare the default model's tasks the import

    compiled: Callable[..., tuple[int, int]] = numba.njit()(_add_carried_hops)
    return compiled


def _add_carried_hops(
    user: Integers, at_home: Flags, hops: Integers, min_hops: int, last_user: int, carried: int
) -> tuple[int, int]:
    for trip in range(len(user)):
        if user[trip] == last_user:
            hops[trip] += carried
        last_user = user[trip]
        carried = 0 if at_home[trip] or hops[trip] >= min_hops else hops[trip]
    return last_user, carried
