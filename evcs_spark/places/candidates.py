"""Where a new station may go, and at what cost."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evcs_spark.errors import UserError
from evcs_spark.places.points import NO_POSITION, Points, read_positions
from evcs_spark.places.sheet import read_sheet

_COST = ("cost", "totalcost", "price", "capex")
_MOST_CELLS = 2_000_000
_MARGIN_HOPS = 10  # beyond the demand's bounding box, where a cell is of use only if nearer ones are barred
_NEIGHBOURS = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])


def read_candidates(data: bytes, name: str) -> Points:
    """The sites of a file with their `cost`, which is NaN throughout where the file gives none."""
    sheet = read_sheet(data, name)
    table, located = read_positions(sheet)
    if table.empty:
        raise UserError(f"{name} holds no candidate site (siting.candidates).")
    sheet.refuse(~located, NO_POSITION)
    cost_names = [*_COST, *sheet.containing("cost")]
    cost = sheet.amounts(cost_names)
    blank = (sheet.text(cost_names) == "").to_numpy()
    sheet.refuse(~blank & ~(cost >= 0), "a cost should be a number, 0 or more", cost_names)
    warnings = []
    if blank.any() and not blank.all():
        cost[blank] = typical = np.median(cost[~blank])
        warnings.append(
            f"{name}: {blank.sum():,} of {len(cost):,} sites lack a cost and get the median, {typical:,.10g}."
        )
    return Points(name, table.assign(cost=cost), warnings=warnings)


def cells_around(cells: NDArray[np.int64], reach_hops: int | None) -> NDArray[np.int64]:
    """Every cell within reach of one of `cells`; with no reach limit, all of their bounding box."""
    margin = _MARGIN_HOPS if reach_hops is None else min(reach_hops, _MARGIN_HOPS)
    low, high = cells.min(axis=0) - margin, cells.max(axis=0) + margin
    shape = tuple(high - low + 1)
    rings = [np.empty(0, np.int64), np.unique(np.ravel_multi_index(tuple((cells - low).T), shape))]
    total = len(rings[-1])
    for _ in range(sum(shape) if reach_hops is None else min(reach_hops, sum(shape))):
        beside = (np.column_stack(np.unravel_index(rings[-1], shape))[:, None] + _NEIGHBOURS).reshape(-1, 2)
        beside = beside[((beside >= 0) & (beside < shape)).all(axis=1)]
        rings.append(np.setdiff1d(np.ravel_multi_index(tuple(beside.T), shape), np.concatenate(rings[-2:])))
        total += len(rings[-1])
        if total > _MOST_CELLS:
            raise UserError(
                f'siting.candidates = "all" gives over {_MOST_CELLS:,} sites here.\n'
                'Narrow the study with grid.area, or use siting.candidates = "demand".'
            )
    return np.asarray(np.column_stack(np.unravel_index(np.sort(np.concatenate(rings)), shape)) + low)


def cell_sites(cells: NDArray[np.int64]) -> pd.DataFrame:
    """A nameless site with no stated cost in each cell."""
    return pd.DataFrame({"name": "", "col": cells[:, 0], "row": cells[:, 1], "cost": np.nan})
