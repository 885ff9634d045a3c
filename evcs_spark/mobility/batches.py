"""From the Arrow batches of a table to NumPy's integers, and back."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from evcs_spark.lake.tables import Table
from evcs_spark.mobility.columns import Integers, col_row
from evcs_spark.runtime.schemas import SECONDS, TIMESTAMP


def integers(column: pa.Array) -> Integers:
    """A time becomes seconds since the epoch, and a date days."""
    if pa.types.is_timestamp(column.type):
        return np.asarray(column.cast(TIMESTAMP).view(pa.int64()).to_numpy() // 1_000_000)
    if pa.types.is_date32(column.type):
        column = column.view(pa.int32())
    return np.asarray(column.to_numpy(zero_copy_only=False), np.int64)


def table_rows(table: Table, cell: Integers, **columns: Any) -> pa.RecordBatch:
    """The reverse of `integers` for each column, with the cell as `col` and `row`."""
    columns["col"], columns["row"] = col_row(cell)
    arrays = [_typed(columns[field.name], field.type) for field in table.schema]
    return pa.RecordBatch.from_arrays(arrays, schema=table.schema)


def whole_users(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Rows in order of user, cut anew between users."""
    held: list[pa.RecordBatch] = []
    for batch in filter(len, batches):
        (rows,) = pa.Table.from_batches([*held, batch]).combine_chunks().to_batches()
        user = integers(rows["user"])
        cut = int(np.argmax(user == user[-1]))
        yield rows.slice(0, cut)
        held = [rows.slice(cut)]
    yield from held


def _typed(values: Any, kind: pa.DataType) -> pa.Array:
    if kind == TIMESTAMP:
        return pa.array(values, SECONDS).cast(kind)
    if kind in (pa.date32(), pa.int32()):
        return pa.array(values.astype(np.int32), kind)
    return (values if isinstance(values, pa.Array) else pa.array(values)).cast(kind)
