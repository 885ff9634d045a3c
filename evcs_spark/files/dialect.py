"""The shape of delimited text: its separator, title lines and header."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

from evcs_spark.errors import UserError

MAX_LINE_BYTES = 65_536
MAX_COLUMNS = 1_000
BLANKS = " "  # as a separator: any run of spaces and tabs

# Rarest first: decimal commas and the space in a timestamp split a line evenly too.
_SEPARATORS = ("\t", ";", "|", ",", BLANKS)
_JUDGED_LINES = 200
_VALUE = re.compile(r"[-+−]?[.,]?\d[\d.,/ :+-]*([eE][-+]?\d+)?|.*\d:\d\d.*|\d{8}T\d+Z?")

Row = list[str]


@dataclass(frozen=True)
class Dialect:
    separator: str
    header: tuple[str, ...] | None
    width: int
    first_row: int
    """How many lines come before the first row of data."""


def split_lines(text: str) -> list[str]:
    """Unlike `str.splitlines`, this leaves form feeds and Unicode separators inside their line."""
    return re.split(r"\r\n|\n|\r", text)


def split_fields(line: str, separator: str) -> Row:
    if separator == BLANKS:
        line = line.replace("\t", " ").strip()
    fields = next(csv.reader([line.replace("\0", "")], delimiter=separator, skipinitialspace=True), [])
    return [field.strip() for field in fields]


def detect_dialect(lines: Sequence[str], name: str) -> Dialect:
    """Judge by the first lines, of which at least one is not blank."""
    lines = lines[: _JUDGED_LINES + next(i for i, line in enumerate(lines) if line.strip())]
    if any(len(line) > MAX_LINE_BYTES for line in lines):
        raise line_too_long(name)
    separator = _separator(lines)
    rows = [
        [] if line.lower().startswith("sep=") else split_fields(line.lstrip("# "), separator)
        for line in lines
    ]
    width = _usual_width(rows)[0]
    if width > MAX_COLUMNS:
        raise UserError(f"{name} has {width:,} columns, and the limit is {MAX_COLUMNS:,}. Export fewer.")
    start = _first_data_row(rows, width)
    header = _header_row(rows[:start], width)
    if header is None:
        # A faulty first row is still a row, and has to be counted.
        full_rows = (i for i, row in enumerate(rows[:start]) if len(row) == width and _filled(row) > 1)
        return Dialect(separator, None, width, next(full_rows, start if start < len(rows) else 0))
    return Dialect(separator, tuple(rows[header]), width, header + 1)


def line_too_long(name: str) -> UserError:
    return UserError(
        f"{name} has a line of more than {MAX_LINE_BYTES:,} bytes, which is the limit. "
        "It should hold one row on each line."
    )


def _separator(lines: Sequence[str]) -> str:
    if declared := re.fullmatch(r"(?i)sep=(.)", lines[0]):
        return declared[1]
    evenness = dict.fromkeys(_SEPARATORS, 0.0)
    for separator in (mark for mark in _SEPARATORS if any(mark in line for line in lines)):
        width, lines_of_width = _usual_width([split_fields(line, separator) for line in lines])
        evenness[separator] = lines_of_width * (width > 1) * (0.4 if _cuts_quotes(lines, separator) else 1)
    best = max(evenness.values())
    return next(s for s in _SEPARATORS if evenness[s] > best / 2) if best else ","


def _cuts_quotes(lines: Sequence[str], separator: str) -> bool:
    """Whether most lines have a closing quote that the separator does not follow."""
    stray = re.compile(rf'(^|{re.escape(separator)})"([^"]|"")*+"(?!\s*({re.escape(separator)}|$))')
    return sum(bool(stray.search(line)) for line in lines) * 2 > sum(map(bool, lines))


def _usual_width(rows: Sequence[Row]) -> tuple[int, int]:
    """The most common number of fields, and how many rows have it. Rows that hold values count first."""
    filled = [row for row in rows if any(row)]
    with_values = [row for row in filled if len(row) > 1 and _values(row)]
    widths = Counter(map(len, with_values if len(with_values) * 4 >= len(filled) else filled))
    return max(widths.items(), key=lambda item: (item[1], item[0]), default=(1, 0))


def _first_data_row(rows: Sequence[Row], width: int) -> int:
    body = [row for row in rows if len(row) == width and _values(row)]
    if not body:
        return len(rows)
    values, filled = median_low(map(_values, body)), median_low(map(_filled, body))
    return next(i for i, row in enumerate(rows) if _values(row) * 2 > values and _filled(row) * 2 > filled)


def _header_row(rows: Sequence[Row], width: int) -> int | None:
    """Of the rows above the data, the one most like a full row of names."""

    def likeness(index: int) -> tuple[int, int, bool, int]:
        row = rows[index]
        above_a_gap = index + 1 < len(rows) and not any(rows[index + 1])
        return -abs(_filled(row) - width), -_values(row), not above_a_gap, -index

    named = [
        index
        for index, row in enumerate(rows)
        if _filled(row) * 2 > width and len(row) >= width - 1 and _values(row) * 3 < _filled(row)
    ]
    return max(named, key=likeness, default=None)


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _values(row: Row) -> int:
    """How many fields look like a number or a time."""
    return sum(len(field) < 64 and _VALUE.fullmatch(field) is not None for field in row)
