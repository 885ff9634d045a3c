"""A small CSV or GeoJSON file as one table of text, whose columns are found by their usual names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from evcs_spark.errors import UserError
from evcs_spark.files.decoding import decode_text
from evcs_spark.files.tabular import read_table, to_numbers
from evcs_spark.grid import Floats
from evcs_spark.places.geojson import read_features

NAME = ("name", "stationname", "sitename", "areaname", "site", "station", "label", "title", "id", "siteid")


@dataclass(frozen=True)
class Sheet:
    """Lookups take the names that a column may have, best first, in lower case and without punctuation."""

    name: str
    table: pd.DataFrame
    shapes: list[shapely.Geometry | None] | None = None  # of a GeoJSON file

    def __len__(self) -> int:
        return len(self.table)

    def find(self, names: Sequence[str]) -> str | None:
        headings = {_plain(heading): heading for heading in reversed(self.table.columns)}
        return next((headings[name] for name in names if name in headings), None)

    def text(self, names: Sequence[str]) -> pd.Series:
        """Empty strings where there is no such column."""
        heading = self.find(names)
        return pd.Series("", self.table.index, object) if heading is None else self.table[heading]

    def numbers(self, names: Sequence[str]) -> Floats:
        """NaN where the value is no finite number."""
        values = np.asarray(to_numbers(self.text(names)), np.float64)
        return np.where(np.isfinite(values), values, np.nan)

    def refuse(self, wrong: NDArray[np.bool_], problem: str, names: Sequence[str] = ()) -> None:
        """Stop if any row is `wrong`, naming the first and its value in the column `names`."""
        if not wrong.any():
            return
        first, others = int(np.argmax(wrong)), int(wrong.sum()) - 1
        where = f"data row {first + 1}" if self.shapes is None else f"feature {first + 1}"
        where += f" and {others:,} more" if others else ""
        value = f" ({self.find(names)} is {self.text(names).iloc[first][:40]!r})" if self.find(names) else ""
        raise UserError(f"{self.name}, {where}: {problem}{value}.")

    def lacks(self, wanted: str) -> UserError:
        found = ", ".join(heading[:30] for heading in self.table.columns[:12]) or "none"
        return UserError(f"{self.name} needs {wanted}.\nIts columns are: {found}.")


def read_sheet(data: bytes, name: str) -> Sheet:
    """GeoJSON is known by its content, not by its name."""
    text = decode_text(data).lstrip()
    if not text.startswith("{"):
        return Sheet(name, _trimmed(read_table(data, name)))
    shapes, properties = read_features(text, name)
    return Sheet(name, _trimmed(pd.DataFrame(properties, range(len(shapes)), dtype=object)), shapes)


def _trimmed(table: pd.DataFrame) -> pd.DataFrame:
    table = table.loc[:, ~table.columns.duplicated()].reset_index(drop=True)
    text = {str(name): values.where(values.notna(), "").astype(str) for name, values in table.items()}
    return pd.DataFrame({name: values.str.strip() for name, values in text.items()}, table.index, dtype=object)


def _plain(heading: str) -> str:
    """`Station_Name` and `Station name (short)` are both `stationname`."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", heading.lower())
