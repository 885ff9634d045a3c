"""What the executors run on each Arrow batch of raw rows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa

from evcs_spark.ingest.failures import without_values
from evcs_spark.ingest.layout import LOCAL_NANOS, Layout
from evcs_spark.ingest.lines import Fields
from evcs_spark.ingest.reasons import Longs, first_reason
from evcs_spark.ingest.rows import RowParser, Rules
from evcs_spark.ingest.time_detection import Evidence, weigh
from evcs_spark.ingest.times import TimeFormat
from evcs_spark.ingest.values import as_flags, as_longs

PARSED_DDL = (
    "file_id bigint, user bigint, seconds bigint, lat double, lon double, "
    "reason tinyint, clock_change tinyint, from_byte bigint, line bigint"
)
EVIDENCE_DDL = "file_id bigint, format int, readable bigint, total_s string"


@dataclass(frozen=True)
class Piece:
    """Consecutive raw rows of one source."""

    file_id: int
    from_byte: int
    """Where the part of the file starts that this task reads."""
    lines: Longs
    """Each row's line within that part, from 1."""
    fields: Fields


@dataclass(frozen=True)
class Unpacker:
    """Takes apart the batches of `scan.raw_rows`."""

    layout: Layout
    wanted: Sequence[int]
    file_ids: Mapping[int, int]
    """By the hash of the path."""
    preamble: Sequence[str]

    def pieces(self, batches: Iterable[pa.RecordBatch]) -> Iterator[Piece]:
        lines_seen: dict[tuple[int, int], int] = defaultdict(int)
        for batch in batches:
            paths, starts = as_longs(batch["path_hash"]), as_longs(batch["from_byte"])
            edges = [
                0,
                *np.flatnonzero((paths[1:] != paths[:-1]) | (starts[1:] != starts[:-1])) + 1,
                len(batch),
            ]
            for first, end in pairwise(edges if len(batch) else []):
                part = self.file_ids[int(paths[first])], int(starts[first])
                lines = lines_seen[part] + 1 + np.arange(end - first)
                lines_seen[part] += end - first
                with without_values():
                    fields = self._fields(batch.slice(first, end - first))
                yield Piece(*part, lines, fields)

    def _fields(self, batch: pa.RecordBatch) -> Fields:
        if self.layout.kind == "text" and self.layout.lines:
            return self.layout.lines.split(batch["line"], self.wanted, self.preamble)
        columns = {index: batch[f"c{index}"] for index in self.wanted}
        if self.layout.kind == "json":
            return Fields(columns, as_longs(batch["reason"]).astype(np.int8), as_flags(batch["is_row"]))
        for index in self.wanted:
            if self.layout.types[index] == LOCAL_NANOS:
                columns[index] = columns[index].cast(pa.timestamp("ns"))
        return Fields(columns, np.zeros(len(batch), np.int8), np.ones(len(batch), np.bool_))


def parse_batches(
    unpacker: Unpacker, parser: RowParser, rules: Rules, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """One row of PARSED_DDL for each row of data."""
    for piece in unpacker.pieces(batches):
        with without_values():
            parsed = _parsed(piece, parser, rules, unpacker.layout.kind in ("text", "json", "parquet"))
        if len(parsed):
            yield parsed


def weigh_batches(
    unpacker: Unpacker, time: Sequence[int], formats: Sequence[TimeFormat], batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """Rows of EVIDENCE_DDL: one for each source and format."""
    totals: dict[tuple[int, int], Evidence] = defaultdict(Evidence)
    for piece in unpacker.pieces(batches):
        with without_values():
            found = weigh([piece.fields.columns[index] for index in time], formats)
        for number, form in enumerate(formats):
            totals[piece.file_id, number] += found[form]
    rows = [(*key, total.readable, str(total.total_s)) for key, total in totals.items()]
    kinds = {"file_id": pa.int64(), "format": pa.int32(), "readable": pa.int64(), "total_s": pa.string()}
    yield pa.RecordBatch.from_pylist([dict(zip(kinds, row, strict=True)) for row in rows], pa.schema(kinds))


def _parsed(piece: Piece, parser: RowParser, rules: Rules, has_lines: bool) -> pa.RecordBatch:
    file_id = np.full(len(piece.lines), piece.file_id)
    rows = parser.parse(piece.fields.columns, rules, None if parser.columns.user else pa.array(file_id))
    reasons = first_reason(piece.fields.reasons, rows.reasons)
    # Zeros for the kept rows take no room in the cache.
    located = (reasons != 0) & has_lines
    columns = {
        "file_id": file_id,
        "user": rows.user,
        "seconds": rows.seconds,
        "lat": rows.lat,
        "lon": rows.lon,
        "reason": reasons,
        "clock_change": rows.clock_change,
        "from_byte": located * piece.from_byte,
        "line": located * piece.lines,
    }
    batch = pa.RecordBatch.from_pydict(columns)
    return batch if piece.fields.is_row.all() else batch.filter(pa.array(piece.fields.is_row))
