"""Homes: where a user spends a week's nights."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame

from evcs_spark.lake.tables import HOMES
from evcs_spark.mobility.batches import integers, table_rows, whole_users
from evcs_spark.mobility.columns import (
    Flags,
    Homes,
    Integers,
    cell_keys,
    empty,
    merge,
    starts_run,
    take,
)
from evcs_spark.mobility.context import Latest

_NO_HOME = -1
_COUNT_BITS = 24  # for the stays of one week in one cell
_DAY_BITS = 24


def find_homes(stays: DataFrame) -> DataFrame:
    """One home per user and week in which they start a stay, as in the `homes` table.

    It is the cell with the most time between 20:00 and 06:00, then the most night stays, then the smaller
    (col, row). A week without a night stay keeps the latest earlier home. Before the first there is no row.
    """
    nights = stays.select("user", "week", "closed_in", "col", "row", "night_s", "is_night")
    return (
        nights.repartition("user").sortWithinPartitions("user", "week").mapInArrow(_found, HOMES.schema_ddl)
    )


def weekly_homes(stays: pa.RecordBatch, earlier: Homes) -> Homes:
    """The `earlier` homes, and after them those of `stays`, which are whole weeks in their order."""
    user, week = integers(stays["user"]), integers(stays["week"])
    starts = starts_run(user, week)
    first, nights = np.flatnonzero(starts), np.flatnonzero(stays["is_night"].to_numpy(zero_copy_only=False))
    col, row, night_s = (integers(stays[name].take(nights)) for name in ("col", "row", "night_s"))
    cell = _best_cells(len(first), (np.cumsum(starts) - 1)[nights], cell_keys(col, row), night_s)
    homes = merge(earlier, Homes(user[first], week[first], cell, integers(stays["closed_in"].take(first))))
    decides = (homes.cell != _NO_HOME) | starts_run(homes.user)
    latest = homes.cell[np.flatnonzero(decides)[np.cumsum(decides) - 1]]
    return take(homes._replace(cell=latest), latest != _NO_HOME)


def is_home(homes: Homes, user: Integers, week: Integers, cell: Integers) -> Flags:
    """Whether each cell is that user's home in that week. `homes` are in order of user and week."""
    if not len(homes.user):
        return np.zeros(len(user), np.bool_)

    def key(users: Integers, weeks: Integers) -> Integers:
        return np.asarray((np.searchsorted(homes.user, users) << _DAY_BITS) + weeks)

    found = np.searchsorted(key(homes.user, homes.week), key(user, week)).clip(max=len(homes.user) - 1)
    return np.asarray((homes.user[found] == user) & (homes.week[found] == week) & (homes.cell[found] == cell))


def home_rows(homes: Homes, needed_until: Integers) -> pa.RecordBatch:
    return table_rows(HOMES, **homes._asdict(), needed_until=needed_until)


def _best_cells(weeks: int, week: Integers, cell: Integers, night_s: Integers) -> Integers:
    """For each of the numbered `weeks`, from its night stays."""
    best = np.full(weeks, _NO_HOME)
    if not len(week):
        return best
    rank, cells = pd.factorize(cell, sort=True)
    key = week * len(cells) + rank
    order = np.argsort(key)
    first = np.flatnonzero(starts_run(key[order]))
    score = np.add.reduceat((night_s[order] << _COUNT_BITS) + 1, first)
    week, cell = week[order[first]], cell[order[first]]
    starts = starts_run(week)
    leads = np.flatnonzero(score == np.maximum.reduceat(score, np.flatnonzero(starts))[np.cumsum(starts) - 1])
    leads = leads[starts_run(week[leads])]
    best[week[leads]] = cell[leads]
    return best


def _found(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for stays in whole_users(batches):
        latest = Latest(empty(Homes))
        yield home_rows(*latest.succeeded(weekly_homes(stays, latest.rows)))
        yield home_rows(*latest.still_open())
