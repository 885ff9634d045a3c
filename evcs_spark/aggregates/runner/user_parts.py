"""Rows in any order, dealt into parts that share no user, in bounded memory."""

import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise
from typing import IO

import numpy as np
import pyarrow as pa

from evcs_spark.aggregates.runner.batches import BATCH_BYTES, joined, piles
from evcs_spark.errors import UserError

_BUCKETS = 256
_DEALT_AT_ONCE_BYTES = 2**26
_IN_MEMORY_BYTES = 2**27  # more go to a temporary file, which has no name and so outlives no run
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # so that a sample of every n-th user fills all buckets


def user_parts(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """`batches` are not empty, and have one schema."""
    large = piles(batches, _DEALT_AT_ONCE_BYTES)
    first = list(islice(large, 1))
    if not first or first[0].nbytes < BATCH_BYTES:
        yield from chain(first, large)
        return
    schema = first[0].schema
    places: list[list[tuple[int, int]]] = [[] for _ in range(_BUCKETS)]
    with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as file:
        for pile in chain(first, large):
            for bucket, rows in _dealt(pile):
                places[bucket].append((file.tell(), _write(file, rows)))
        buckets = (joined([_read(file, schema, *place) for place in own]) for own in places if own)
        yield from piles(buckets, BATCH_BYTES // 2)


def _dealt(rows: pa.RecordBatch) -> Iterator[tuple[int, pa.RecordBatch]]:
    bucket = (rows["user"].to_numpy().astype(np.uint64) * _MIXER >> np.uint64(56)).astype(np.uint8)
    ordered = rows.take(np.argsort(bucket, kind="stable"))
    ends = np.cumsum(np.bincount(bucket)).tolist()
    for number, (start, end) in enumerate(pairwise([0, *ends])):
        if end > start:
            yield number, ordered.slice(start, end - start)


def _write(file: IO[bytes], rows: pa.RecordBatch) -> int:
    try:
        size = file.write(rows.serialize())
        file.flush()
    except OSError as error:
        raise UserError(
            f"A temporary file in {tempfile.gettempdir()} cannot be written: {error.strerror}.\n"
            "Make room there, or set TMPDIR to another folder."
        ) from None
    return size


def _read(file: IO[bytes], schema: pa.Schema, start: int, size: int) -> pa.RecordBatch:
    file.seek(start)
    return pa.ipc.read_record_batch(pa.py_buffer(file.read(size)), schema)
