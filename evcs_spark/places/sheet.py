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

LAT = ("lat", "latitude", "latdeg", "breitengrad", "y", "pointy")
LON = ("lon", "longitude", "lng", "long", "londeg", "längengrad", "x", "pointx")
NAME = ("name", "stationname", "sitename", "areaname", "site", "station", "label", "title", "id", "siteid")

_CURRENCY = r"^(US\$|[$€£¥₹]|USD|EUR|GBP|CHF)\s*|\s*([$€£¥₹]|USD|EUR|GBP|CHF)$"
_THOUSANDS = r"[1-9]\d{0,2}[.,]\d{3}"  # or a number with three decimals


@dataclass(frozen=True)
class Sheet:
    """Lookups take the names that a column may have, best first, in lower case and without punctuation."""

    name: str
    table: pd.DataFrame  # indexed by line or feature number
    shapes: list[shapely.Geometry | None] | None = None  # of a GeoJSON file

    def __len__(self) -> int:
        return len(self.table)

    def find(self, names: Sequence[str]) -> str | None:
        headings = {_plain(heading): heading for heading in reversed(self.table.columns)}
        return next((headings[name] for name in names if name in headings), None)

    def containing(self, word: str) -> list[str]:
        """The name of the one column that holds `word`, if there is just one."""
        names = [name for name in map(_plain, self.table.columns) if word in name]
        return names if len(names) == 1 else []

    def text(self, names: Sequence[str]) -> pd.Series:
        """Empty strings where there is no such column."""
        heading = self.find(names)
        return pd.Series("", self.table.index, object) if heading is None else self.table[heading]

    def numbers(self, names: Sequence[str]) -> Floats:
        """NaN where the value is no finite number."""
        return np.array(to_numbers(self.text(names)), np.float64)

    def amounts(self, names: Sequence[str]) -> Floats:
        """For counts and money. The file's other numbers decide whether `12,500` has decimals."""
        text = self.text(names).str.replace(_CURRENCY, "", regex=True)
        unclear = text.str.fullmatch(_THOUSANDS).to_numpy(bool)
        mark = (
            _decimal_mark(text[~unclear]) or _decimal_mark(self.text(LAT)) or ("." if self.shapes else None)
        )
        if mark is None:
            # Points are taken for decimal ones where every value has them, as in 1.250 and 7.000.
            doubtful = text.str.contains("," if text.str.contains(".", regex=False).all() else "[.,]")
            problem = "this can be read two ways; write it without a thousands mark, or with other decimals"
            self.refuse(unclear & doubtful.to_numpy(bool), problem, names)
        text = text.mask(unclear, text.str.replace("." if mark == "," else ",", "", regex=False))
        return np.array(to_numbers(text), np.float64)

    def refuse(self, wrong: NDArray[np.bool_], problem: str, names: Sequence[str] = ()) -> None:
        """Stop if any row is `wrong`, naming the first and its value in the column `names`."""
        if not wrong.any():
            return
        first, others = int(np.argmax(wrong)), int(wrong.sum()) - 1
        where = f"{'line' if self.shapes is None else 'feature'} {self.table.index[first]}"
        where += f" and {others:,} more" if others else ""
        value = f" ({self.find(names)} is {self.text(names).iloc[first][:40]!r})" if self.find(names) else ""
        raise UserError(f"{self.name}, {where}: {problem}{value}.")

    def lacks(self, wanted: str) -> UserError:
        found = ", ".join(heading[:30] for heading in self.table.columns[:12]) or "none"
        return UserError(f"{self.name} needs {wanted}.\nIts columns are: {found}.")


def read_sheet(data: bytes, name: str) -> Sheet:
    """GeoJSON is known by its content. Its name only decides which error a broken file gets."""
    text = decode_text(data, name).lstrip()
    if not (text.startswith("{") or name.lower().endswith("json")):
        return Sheet(name, read_table(data, name))
    shapes, properties = read_features(text, name)
    rows = [
        {key.lower(): str(value).strip() for key, value in row.items() if value is not None}
        for row in properties
    ]
    return Sheet(name, pd.DataFrame(rows, range(1, len(rows) + 1), dtype=object).fillna(""), shapes)


def _decimal_mark(numbers: pd.Series) -> str | None:
    """The mark that these numbers show to be the decimal one, if they show any."""
    for mark, other in (".,", ",."):
        with_decimals = rf"[-+]?[\d{other}]*\{mark}\d+"
        in_groups = rf"\d+(\{other}\d{{3}}){{2,}}"
        if numbers.str.fullmatch(f"({with_decimals}|{in_groups})").any():
            return mark
    return None


def _plain(heading: str) -> str:
    """`Station_Name` and `Station name (short)` are both `stationname`."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", heading.lower())
