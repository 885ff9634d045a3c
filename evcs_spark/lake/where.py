"""The rows that a write replaces, in the words of Spark, of Arrow and of delta-rs."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

import pyarrow.compute as pc

Value = int | str | date


@dataclass(frozen=True)
class Where:
    column: str
    test: Literal["in", ">=", "<"]
    values: tuple[Value, ...]

    @property
    def sql(self) -> str:
        return f"`{self.column}` {self.test} ({', '.join(map(_literal, self.values))})"

    @property
    def expression(self) -> pc.Expression:
        if self.test == "in":
            return pc.field(self.column).isin(self.values)
        return (operator.ge if self.test == ">=" else operator.lt)(pc.field(self.column), self.values[0])

    @property
    def partition_filter(self) -> tuple[str, str, str | list[str]]:
        texts = [str(value) for value in self.values]
        return self.column, self.test, texts if self.test == "in" else texts[0]


def among(column: str, values: Iterable[Value]) -> Where:
    return Where(column, "in", tuple(sorted(values)))


def since(column: str, value: Value) -> Where:
    return Where(column, ">=", (value,))


def before(column: str, value: Value) -> Where:
    return Where(column, "<", (value,))


def _literal(value: Value) -> str:
    if isinstance(value, date):
        return f"{'TIMESTAMP' if isinstance(value, datetime) else 'DATE'}'{value.isoformat()}'"
    if isinstance(value, str):
        return "'" + value.replace("\\", "\\\\").replace("'", "\\'") + "'"
    return str(value)
