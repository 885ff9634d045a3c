"""Rows packed into blobs, keyed by a bucket of users and a week.

Spark shuffles and sorts a thousandth as many rows this way, and NumPy orders the records on one 64-bit key.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from evcs_spark.blobs import BLOB_BYTES, cut_blobs
from evcs_spark.clock import DAY_S, LocalClock
from evcs_spark.mobility.batches import integers
from evcs_spark.mobility.columns import (
    AXIS_BITS,
    Columns,
    Homes,
    Integers,
    Pieces,
    Records,
    Trips,
    run_bounds,
    starts_run,
    take,
)

BLOB_SCHEMA = "bucket long, week long, blob binary"
BEFORE_ALL_WEEKS = -(2**31)

_ROWS_PACKED_AT_ONCE = 1_000_000
_CELL_BITS = 2 * AXIS_BITS
# In place of a week, so that the blobs with an earlier run's rows sort first.
_CARRIED: dict[type, int] = {kind: BEFORE_ALL_WEEKS + n for n, kind in enumerate((Pieces, Homes, Trips))}

PackedWeeks = Iterable[tuple[int, Iterable[bytes]]]


class Carried(NamedTuple):
    """What a bucket takes over from an earlier run: the open stays, and each user's last home and trip."""

    pieces: Pieces
    homes: Homes
    trips: Trips


def pack_records(
    batches: Iterable[pa.RecordBatch], clock: LocalClock, buckets: int
) -> Iterator[pa.RecordBatch]:
    for user, time, cell in _gathered(batches):
        week = clock.weeks(time)
        moment = (time - _week_base(week)) << _CELL_BITS | cell
        yield _blobs(_bucket_of(user, buckets), week, (user, moment))


def pack_carried(batches: Iterable[pa.RecordBatch], kind: type, buckets: int) -> Iterator[pa.RecordBatch]:
    for columns in _gathered(batches):
        yield _blobs(_bucket_of(columns[0], buckets), np.full(len(columns[0]), _CARRIED[kind]), columns)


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


def split_off_carried(packed: PackedWeeks) -> tuple[Carried, PackedWeeks]:
    weeks, found = iter(packed), {}
    for week, blobs in weeks:
        if week not in _CARRIED.values():
            weeks = chain([(week, blobs)], weeks)
            break
        found[week] = b"".join(blobs)

    def unpacked(kind: type[Columns]) -> Columns:
        rows = kind(*np.frombuffer(found.get(_CARRIED[kind], b""), np.int64).reshape(-1, len(kind._fields)).T)
        order = (rows.end, rows.odometer, rows.user) if isinstance(rows, Pieces) else (rows.user,)
        return take(rows, np.lexsort(order))

    return Carried(unpacked(Pieces), unpacked(Homes), unpacked(Trips)), weeks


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
            yield _joined(waiting)
            waiting, rows = [], 0
    if rows:
        yield _joined(waiting)


def _joined(batches: list[pa.RecordBatch]) -> list[Integers]:
    return [integers(column.combine_chunks()) for column in pa.Table.from_batches(batches).columns]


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
