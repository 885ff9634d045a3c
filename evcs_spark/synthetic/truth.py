"""What really happened: homes, stops and trips, free of any grid. Times are epoch seconds."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from evcs_spark.synthetic import metro
from evcs_spark.synthetic.itinerary import epoch_seconds, plan_day
from evcs_spark.synthetic.metro import Flags, Integers, Points
from evcs_spark.synthetic.people import Cohort


class _Visits(NamedTuple):
    """Every place that each person came to, in order of person and time."""

    person: Integers
    place: Points
    set_out: Integers
    arrived: Integers
    is_first: Flags


def homes(cohort: Cohort, days: Sequence[date]) -> pa.RecordBatch:
    lat, lon = metro.lat_lon(cohort.home)
    return pa.RecordBatch.from_pydict({"user": cohort.ids, "lat": lat, "lon": lon, "visitor": cohort.visitor})


def stops(cohort: Cohort, days: Sequence[date]) -> pa.RecordBatch:
    """Every time at rest, however short. The first and last are cut at the ends of `days`."""
    visits = _visits(cohort, days)
    return pa.RecordBatch.from_pydict(_stop_columns(cohort, visits, days))


def trips(cohort: Cohort, days: Sequence[date]) -> pa.RecordBatch:
    """Each stop but a person's first, with the drive that led to it."""
    visits = _visits(cohort, days)
    length_km = metro.road_km(np.roll(visits.place, 1), visits.place).round(3)
    columns = {**_stop_columns(cohort, visits, days), "departure": visits.set_out, "length_km": length_km}
    return pa.RecordBatch.from_pydict(columns).filter(pa.array(~visits.is_first))


def _visits(cohort: Cohort, days: Sequence[date]) -> _Visits:
    plans = {day: plan_day(cohort, day) for day in days}
    place = np.vstack([plan.place for plan in plans.values()]).T
    set_out = np.vstack([epoch_seconds(day, plan.departure) for day, plan in plans.items()]).T
    arrived = np.vstack([epoch_seconds(day, plan.arrival) for day, plan in plans.items()]).T
    moved = np.ones(place.shape, bool)
    moved[:, 1:] = place[:, 1:] != place[:, :-1]
    person, step = np.nonzero(moved)
    return _Visits(person, place[moved], set_out[moved], arrived[moved], step == 0)


def _stop_columns(cohort: Cohort, visits: _Visits, days: Sequence[date]) -> dict[str, Any]:
    lat, lon = metro.lat_lon(visits.place)
    last_midnight = epoch_seconds(days[-1], np.array([24.0]))
    return {
        "user": cohort.ids[visits.person],
        "start": visits.arrived,
        "end": np.where(np.roll(visits.is_first, -1), last_midnight, np.roll(visits.set_out, -1)),
        "lat": lat,
        "lon": lon,
        "at_home": visits.place == cohort.home[visits.person],
    }
