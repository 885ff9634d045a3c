"""Arrivals, users and homes by cell."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from threading import Lock

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from evcs_spark.clock import Integers, date_of
from evcs_spark.grid import Grid
from evcs_spark.mobility.batches import integers
from evcs_spark.mobility.columns import AXIS_BITS, Flags, cell_keys, col_row, starts_run
from evcs_spark.places.areas import holds_cells
from evcs_spark.totals import Rows, Totals

_CELL_BITS = 2 * AXIS_BITS
_ONE_AT_A_TIME = Lock()  # threads may not share a prepared shape


@dataclass(frozen=True)
class CountedCells:
    """Those whose centre lies in `area`, and that are `listed`. None sets no limit."""

    grid: Grid | None = None
    area: shapely.Geometry | None = None
    listed: pd.DataFrame | None = None

    def has(self, cells: Integers) -> Flags:
        place, distinct = pd.factorize(cells)
        counts = np.ones(len(distinct), bool)
        if self.grid and self.area is not None:
            with _ONE_AT_A_TIME:
                counts &= holds_cells(self.area, self.grid, *col_row(distinct))
        if self.listed is not None:
            counts &= np.isin(distinct, keys_of(self.listed))
        return np.asarray(counts[place])


def cells_of(rows: pa.RecordBatch) -> Integers:
    return cell_keys(integers(rows["col"]), integers(rows["row"]))


def keys_of(cells: pd.DataFrame) -> Integers:
    return cell_keys(cells["col"].to_numpy(np.int64), cells["row"].to_numpy(np.int64))


def with_col_row(sums: pd.DataFrame) -> pd.DataFrame:
    """In the place of the key `cell`."""
    place, (col, row) = sums.columns.get_loc("cell"), col_row(sums["cell"].to_numpy())
    names = [*sums.columns[:place], "col", "row", *sums.columns[place + 1 :]]
    return sums.assign(col=col, row=row)[names]


def in_cells(rows: Rows, cells: pd.DataFrame) -> Rows:
    return rows.keeping(partial(_is_in, np.unique(keys_of(cells))))


def arrivals_of(trips: Rows) -> Rows:
    return trips.among("is_arrival", [True])


def days_of(demand: Rows) -> set[date]:
    (days,) = demand.add_up(_days, ["day"])
    return set(map(date_of, days["day"].tolist()))


def count_cells(demand: Rows, trips: Rows) -> pd.DataFrame:
    """col, row, arrivals, the peak of one slot, and the distinct users who arrive; ordered by cell."""
    (slots,) = demand.add_up(_slots_by_size, ["col", "row", "arrivals"])
    (users,) = arrivals_of(trips).add_up_by_user(_users_by_cell, ["user", "col", "row"])
    cells = slots.groupby("cell").agg(arrivals=("arrivals", "sum"), peak=("size", "max"))
    cells["users"] = users.set_index("cell")["users"].reindex(cells.index, fill_value=0)
    return with_col_row(cells.reset_index())


def count_homes(homes: Rows, last_day: date, min_users: int) -> pd.DataFrame:
    """Users by the cell of their latest home up to `last_day`, where there are enough. Each counts once."""
    so_far = homes.between("week", None, last_day)
    (cells,) = so_far.add_up_by_user(_latest_homes, ["user", "week", "col", "row"])
    return with_col_row(cells[cells["homes"] >= min_users].reset_index(drop=True))


def arrivals_by_day(demand: Rows) -> pd.DataFrame:
    """With the columns day, col, row and arrivals."""
    (daily,) = demand.add_up(_arrivals_by_day, ["day", "col", "row", "arrivals"])
    dates = {day: date_of(day) for day in daily["day"].unique().tolist()}
    return with_col_row(daily.assign(day=daily["day"].map(dates)))


def _is_in(cells: Integers, rows: pa.RecordBatch) -> Flags:
    return np.asarray(pc.is_in(cells_of(rows), pa.array(cells)))


def _days(demand: pa.RecordBatch) -> list[Totals]:
    return [Totals.of({"day": integers(demand["day"])})]


def _slots_by_size(demand: pa.RecordBatch) -> list[Totals]:
    """A peak does not add up, so a slot's size is a key."""
    arrivals = integers(demand["arrivals"])
    return [Totals.of({"cell": cells_of(demand), "size": arrivals}, arrivals=arrivals)]


def _users_by_cell(trips: pa.RecordBatch) -> list[Totals]:
    return [Totals.of_users(integers(trips["user"]), cell=cells_of(trips))]


def _latest_homes(homes: pa.RecordBatch) -> list[Totals]:
    firsts = np.flatnonzero(starts_run(integers(homes["user"])))
    latest = np.maximum.reduceat(integers(homes["week"]) << _CELL_BITS | cells_of(homes), firsts)
    return [Totals.of({"cell": latest % 2**_CELL_BITS}, homes=np.ones(len(latest)))]


def _arrivals_by_day(demand: pa.RecordBatch) -> list[Totals]:
    keys = {"day": integers(demand["day"]), "cell": cells_of(demand)}
    return [Totals.of(keys, arrivals=integers(demand["arrivals"]))]
