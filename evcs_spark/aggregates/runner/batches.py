"""What a thread and a Spark task both do with their batches."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from evcs_spark.totals import RowTest, Sums, Totals

BATCH_BYTES = 2**22  # a sum needs up to a hundred times as much to work on them


def kept(batches: Iterable[pa.RecordBatch], tests: Sequence[RowTest]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for test in tests:
            batch = batch.filter(pa.array(test(batch)))
        if batch.num_rows:
            yield batch


def whole_users(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Rows ordered by user, cut anew between users into batches of about `BATCH_BYTES`."""
    waiting: list[pa.RecordBatch] = []
    size = 0
    for batch in batches:
        step = 1 + batch.num_rows * BATCH_BYTES // (8 * batch.nbytes + 1)
        for start in range(0, batch.num_rows, step):
            waiting.append(batch.slice(start, step))
            size += waiting[-1].nbytes
            if size > BATCH_BYTES:
                rows = joined(waiting)
                users = rows["user"].to_numpy()
                if cut := int(np.argmax(users == users[-1])):
                    yield rows.slice(0, cut)
                waiting, size = [rows.slice(cut)], 0
    if waiting:
        yield joined(waiting)


def joined(batches: Sequence[pa.RecordBatch]) -> pa.RecordBatch:
    return pa.Table.from_batches(batches).combine_chunks().to_batches()[0]


def frames_of(totals: Sequence[Totals], sums: Sums, columns: Sequence[str]) -> list[pd.DataFrame]:
    """Where there were no rows, the sums of an empty batch give the frames their columns."""
    empty = pa.RecordBatch.from_pydict(dict.fromkeys(columns, pa.array([], pa.int64())))
    return [one.frame() for one in totals or sums(empty)]
