"""What one reading of the input gives: the kept rows, the rejected ones, and counts of both."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from evcs_spark.clock import WEEK_S
from evcs_spark.grid import Grid
from evcs_spark.ingest.parse.rows import Rows
from evcs_spark.ingest.reasons import Longs, Reason
from evcs_spark.lake.ingest_tables import REJECTED
from evcs_spark.lake.tables import RECORDS, Table
from evcs_spark.runtime.schemas import SECONDS

# Kept rows while the grid's origin is yet to be chosen.
UNPLACED = Table("unplaced", "file_id bigint, user bigint, seconds bigint, lat double, lon double")

_REASONS = pa.array([reason.label for reason in Reason])


def kept_rows(file_id: int, rows: Rows) -> pa.RecordBatch:
    columns = [np.full(len(rows.user), file_id), rows.user, rows.seconds, rows.lat, rows.lon]
    everything = pa.RecordBatch.from_arrays(columns, schema=UNPLACED.schema)
    return everything.filter(pa.array(rows.reasons == 0)) if rows.reasons.any() else everything


def as_records(grid: Grid, kept: Iterable[pa.RecordBatch]) -> Iterator[tuple[Table, pa.RecordBatch]]:
    for batch in kept:
        file_id, user, seconds, lat, lon = (column.to_numpy() for column in batch.columns)
        columns = [user, pa.array(seconds, SECONDS), *grid.cells(lat, lon), file_id, seconds // WEEK_S]
        yield RECORDS, pa.RecordBatch.from_arrays(columns, RECORDS.schema.names)


def rejected_rows(file_id: int, file: str, rows: Rows, from_byte: int, lines: Longs) -> pa.RecordBatch:
    """No value of the row is kept but its time: in a shifted row, any field could be the user id.

    `lines` count from 1 at `from_byte`, and are 0 in a source without lines.
    """
    faulty = np.flatnonzero(rows.reasons)
    reasons, lines = rows.reasons[faulty], lines[faulty]
    columns = [
        pa.repeat(file, len(faulty)),
        pa.array(np.full(len(faulty), from_byte), mask=lines == 0),
        pa.array(lines, mask=lines == 0),
        _REASONS.take(reasons),
        pa.array(rows.seconds[faulty], SECONDS, mask=reasons <= Reason.PAST_RETENTION),
        np.full(len(faulty), file_id),
    ]
    return pa.RecordBatch.from_arrays(columns, REJECTED.schema.names)
