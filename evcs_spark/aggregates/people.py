"""How many distinct people stand behind a figure."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from evcs_spark.aggregates.cells import arrivals_of, in_cells
from evcs_spark.clock import HOUR_S, Integers, LocalClock, date_of
from evcs_spark.mobility.batches import integers
from evcs_spark.mobility.columns import Flags
from evcs_spark.totals import Rows, Totals


def arriving_users(trips: Rows, cells: pd.DataFrame) -> int:
    (everyone,) = in_cells(arrivals_of(trips), cells).add_up_by_user(_users, ["user", "col", "row"])
    return int(everyone["users"].sum())


def users_by_day(trips: Rows, cells: pd.DataFrame) -> dict[date, int]:
    """Of those who arrive in `cells`."""
    (days,) = in_cells(arrivals_of(trips), cells).add_up_by_user(_users_by_day, ["user", "day", "col", "row"])
    return {date_of(day): users for day, users in days.to_numpy().tolist()}


@dataclass(frozen=True)
class Doubtful:
    """The local days (since 1970) and hours of the day that are not yet known to have `min_users` people."""

    days: Collection[int]
    hours: Collection[int]
    clock: LocalClock
    min_users: int

    def __bool__(self) -> bool:
        return bool(self.days or self.hours)

    def after_glimpse(self, rows: Rows, time: str) -> "Doubtful":
        """One batch with enough people settles a day or an hour, so no user's rows have to meet."""
        return self._less(*rows.glimpse().add_up(partial(self._full, time), ["user", time]))

    def after_count(self, rows: Rows, time: str) -> "Doubtful":
        """Those that are left have too few people in `rows`."""
        in_doubt = rows.keeping(partial(self._is_in_doubt, time))
        days, hours = in_doubt.add_up_by_user(partial(self._users, time), ["user", time])
        return self._less(*(counts[counts["users"] >= self.min_users] for counts in (days, hours)))

    def _less(self, days: pd.DataFrame, hours: pd.DataFrame) -> "Doubtful":
        return replace(self, days={*self.days} - {*days["key"]}, hours={*self.hours} - {*hours["key"]})

    def _day_and_hour(self, time: str, rows: pa.RecordBatch) -> tuple[Integers, Integers]:
        return np.divmod(self.clock.local(integers(rows[time])) // HOUR_S, 24)

    def _is_in_doubt(self, time: str, rows: pa.RecordBatch) -> Flags:
        day, hour = self._day_and_hour(time, rows)
        return np.isin(day, list(self.days)) | np.isin(hour, list(self.hours))

    def _users(self, time: str, rows: pa.RecordBatch) -> list[Totals]:
        return [Totals.of_users(integers(rows["user"]), key=key) for key in self._day_and_hour(time, rows)]

    def _full(self, time: str, rows: pa.RecordBatch) -> list[Totals]:
        counts = (totals.table for totals in self._users(time, rows))
        return [
            Totals.of({"key": one["key"].to_numpy()[one["users"].to_numpy() >= self.min_users]})
            for one in counts
        ]


def _users(trips: pa.RecordBatch) -> list[Totals]:
    return [Totals.of_users(integers(trips["user"]), everyone=np.zeros(len(trips)))]


def _users_by_day(trips: pa.RecordBatch) -> list[Totals]:
    return [Totals.of_users(integers(trips["user"]), day=integers(trips["day"]))]
