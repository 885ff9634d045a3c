"""Rows packed into blobs, keyed by a bucket of users and a week.

Spark shuffles and sorts a thousandth as many rows this way, and NumPy orders the records on one 64-bit key.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from evcs_spark.blobs import BLOB_BYTES, cut_blobs
from evcs_spark.clock import DAY_S, LocalClock
from evcs_spark.mobility.columns import AXIS_BITS, Integers, Pieces, Records, run_bounds, starts_run, take

BLOB_SCHEMA = "bucket long, week long, blob binary"
CARRIED_WEEK = -(2**31)  # of the blobs that hold an earlier run's stays: they sort first

_ROWS_PACKED_AT_ONCE = 1_000_000
_CELL_BITS = 2 * AXIS_BITS


def pack_records(
    batches: Iterable[pa.RecordBatch], clock: LocalClock, buckets: int
) -> Iterator[pa.RecordBatch]:
    for user, time, cell in _gathered(batches):
        week = clock.weeks(time)
        moment = (time - _week_base(week)) << _CELL_BITS | cell
        yield _blobs(_bucket_of(user, buckets), week, (user, moment))


def pack_pieces(batches: Iterable[pa.RecordBatch], buckets: int) -> Iterator[pa.RecordBatch]:
    for columns in _gathered(batches):
        yield _blobs(_bucket_of(columns[0], buckets), np.full(len(columns[0]), CARRIED_WEEK), columns)


def keyed_bytes(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, int, bytes]]:
    """Each blob's bucket, week and content."""
    for batch in batches:
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def unpack_records(packed: bytes | bytearray, week: int) -> Records:
    """Distinct records in the order of (user, time, cell)."""
    user, moment = np.frombuffer(packed, np.int64).reshape(-1, 2).T
    second = moment >> _CELL_BITS & (1 << 64 - _CELL_BITS) - 1
    user_rank, users = pd.factorize(user, sort=True)
    cell_rank, cells = pd.factorize(moment & (1 << _CELL_BITS) - 1, sort=True)
    base, cell_bits, second_bits = _week_base(week), len(cells).bit_length(), 64 - _CELL_BITS
    if len(users).bit_length() + second_bits + cell_bits > 63:
        records = take(Records(user, second + base, cells[cell_rank]), np.lexsort((cell_rank, second, user)))
        return take(records, starts_run(*records))
    key = np.sort((user_rank << second_bits | second) << cell_bits | cell_rank)
    key = key[starts_run(key)]
    time = (key >> cell_bits & (1 << second_bits) - 1) + base
    return Records(users[key >> second_bits + cell_bits], time, cells[key & (1 << cell_bits) - 1])


def repack_records(records: Records, week: int) -> bytes:
    moment = (records.time - _week_base(week)) << _CELL_BITS | records.cell
    return np.column_stack([records.user, moment]).tobytes()


def unpack_pieces(packed: bytes) -> Pieces:
    pieces = Pieces(*np.frombuffer(packed, np.int64).reshape(-1, len(Pieces._fields)).T)
    return take(pieces, np.lexsort((pieces.end, pieces.odometer, pieces.user)))


def _week_base(week: Integers | int) -> Integers | int:
    """An instant before the local week in any zone; the week ends within 2**20 seconds of it."""
    return (week - 1) * DAY_S


def _bucket_of(user: Integers, buckets: int) -> Integers:
    scrambled = user * -0x61C8864680B583EB >> 32  # Fibonacci hashing, for ids that are not hashes
    return scrambled % buckets


def _gathered(batches: Iterable[pa.RecordBatch]) -> Iterator[list[Integers]]:
    waiting: list[pa.RecordBatch] = []
    rows = 0
    for batch in batches:
        waiting.append(batch)
        rows += batch.num_rows
        if rows >= _ROWS_PACKED_AT_ONCE:
            yield [column.to_numpy() for column in pa.Table.from_batches(waiting).columns]
            waiting, rows = [], 0
    if rows:
        yield [column.to_numpy() for column in pa.Table.from_batches(waiting).columns]


def _blobs(bucket: Integers, week: Integers, columns: Iterable[Integers]) -> pa.RecordBatch:
    key = (week - week.min()) // 7 * (bucket.max() + 1) + bucket
    order = np.argsort(key.astype(np.min_scalar_type(key.max())), kind="stable")  # a radix sort, if narrow
    rows = np.column_stack([column[order] for column in columns])
    row_bytes = rows.strides[0]
    first, _ = run_bounds(starts_run(key[order]))
    cuts = np.concatenate([np.arange(*run, BLOB_BYTES // row_bytes) for run in pairwise([*first, len(rows)])])
    return pa.RecordBatch.from_pydict(
        {"bucket": bucket[order[cuts]], "week": week[order[cuts]], "blob": cut_blobs(rows, cuts)}
    )
