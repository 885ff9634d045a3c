"""Where a cohort really is during one day.

A day runs from midnight to midnight, and each night's bed has random numbers of its own. So any
day can be made without the days before it, and still begins where the last one ended.
"""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from evcs_spark.grid import Floats
from evcs_spark.synthetic import metro
from evcs_spark.synthetic.metro import Flags, Integers, Points
from evcs_spark.synthetic.people import COHORT_SIZE, Cohort, Stream

_FRIDAY, _SATURDAY = 4, 5
_LAST_ARRIVAL_HOUR = 23.9
_SHORTEST_STOP_HOURS = 0.1


@dataclass(frozen=True)
class Itinerary:
    """Arrays of (step, person). Step 0 is last night's bed; a step not taken repeats the place before it."""

    place: Points
    departure: Floats  # the hour at which the person sets out for this step's place
    arrival: Floats
    observed: Flags  # per person: a visitor's phone is seen only on the days of a visit


class _Outing(NamedTuple):
    wanted: Flags
    place: Points
    earliest_hour: Floats | float
    hours: Floats | float


def plan_day(cohort: Cohort, day: date) -> Itinerary:
    rng = cohort.random(Stream.DAY, day.toordinal())
    last_bed, next_bed = _bed(cohort, day - timedelta(1)), _bed(cohort, day)
    away = (last_bed != cohort.home) | (next_bed != cohort.home)
    observed = ~cohort.visitor | away | _chance(rng, 0.08)
    here, free_at = last_bed, np.zeros(COHORT_SIZE)
    steps = [(here, free_at, free_at)]
    for outing in _outings(cohort, day, rng, last_bed, observed):
        leave = np.maximum(free_at, outing.earliest_hour)
        arrive = leave + _driving_hours(here, outing.place)
        done = arrive + np.maximum(outing.hours, _SHORTEST_STOP_HOURS)
        in_time = done + _driving_hours(outing.place, next_bed) < _LAST_ARRIVAL_HOUR
        goes = outing.wanted & in_time & (outing.place != here)
        here = np.where(goes, outing.place, here)
        steps.append((here, np.where(goes, leave, free_at), np.where(goes, arrive, free_at)))
        free_at = np.where(goes, done, free_at)
    drive = _driving_hours(here, next_bed)
    to_night_shift = next_bed == cohort.work
    leave = np.maximum(free_at, np.where(to_night_shift, 22 - drive, np.where(free_at > 0, 0, 11)))
    steps.append((next_bed, leave, leave + drive))
    place, departure, arrival = map(np.array, zip(*steps, strict=True))
    return Itinerary(place, departure, arrival, observed)


def epoch_seconds(day: date, hours: Floats) -> Integers:
    """Hours of `day` as instants. On the day of a clock change the hours stretch to fit."""
    start, end = (
        datetime.combine(day + timedelta(ahead), time(), ZoneInfo(metro.ZONE)).timestamp() for ahead in (0, 1)
    )
    return (start + hours * ((end - start) / 24)).astype(np.int64)


def _bed(cohort: Cohort, evening: date) -> Points:
    """Where each person is at the midnight that ends `evening`."""
    tonight = cohort.random(Stream.NIGHT, evening.toordinal())
    this_week = cohort.random(Stream.WEEK, evening.toordinal() - evening.weekday())
    weekend = evening.weekday() in (_FRIDAY, _SATURDAY)
    first_night = this_week.integers(0, 7, COHORT_SIZE)
    nights_in = evening.weekday() - first_night
    visiting = _chance(this_week, 0.5) & (nights_in >= 0) & (nights_in < 3)
    return np.select(
        [
            cohort.visitor & visiting,
            cohort.visitor,
            _chance(this_week, 0.05) & weekend,
            cohort.night_shift & (not weekend),
            _chance(tonight, 0.06 if weekend else 0.02),
        ],
        [cohort.other_bed, cohort.home, cohort.getaway, cohort.work, cohort.other_bed],
        cohort.home,
    )


def _outings(
    cohort: Cohort, day: date, rng: np.random.Generator, last_bed: Points, observed: Flags
) -> list[_Outing]:
    """What each person would like to do, in order. What does not fit before bedtime is dropped."""

    def around(hour: float, spread: float) -> Floats:
        return rng.normal(hour, spread, COHORT_SIZE).clip(min=4)

    def lasting(median_hours: float) -> Floats:
        return median_hours * rng.lognormal(0, 0.55, COHORT_SIZE)

    weekend = day.weekday() >= _SATURDAY
    local = ~cohort.visitor & (last_bed != cohort.getaway)
    day_shift = local & cohort.worker & ~cohort.night_shift
    works = day_shift & _chance(rng, 0.12 if weekend else 0.88)
    goes_out = (cohort.visitor & observed) | (local & ~works & _chance(rng, 0.6 if weekend else 0.4))
    long_trip = local & _chance(rng, 0.08 if weekend else 0.03)
    somewhere = np.where(long_trip, cohort.getaway, metro.places_near(rng, last_bed, decay_km=18))
    by_day = np.where(_chance(rng, 0.35), cohort.haunt, somewhere)
    by_night = np.where(_chance(rng, 0.5), cohort.haunt, metro.places(rng, COHORT_SIZE))
    nearby = cohort.shop + _chance(rng, 0.4) * 1.5 * metro.scatter(rng, COHORT_SIZE)
    evening_out = local & _chance(rng, 0.3 if day.weekday() in (_FRIDAY, _SATURDAY) else 0.12)
    return [
        _Outing(last_bed == cohort.work, cohort.home, around(6.2, 0.4), around(7, 1)),
        _Outing(works, cohort.work, cohort.leaving_hour + rng.normal(0, 0.3, COHORT_SIZE), around(8.3, 1)),
        _Outing(goes_out, by_day, around(11.5 if weekend else 10.5, 2), lasting(3)),
        _Outing(local & _chance(rng, 0.45), nearby, around(13, 3), lasting(0.5)),
        _Outing(local, cohort.home, 8, lasting(0.8)),
        _Outing(evening_out, by_night, around(19.3, 1), lasting(2)),
    ]


def _driving_hours(start: Points, end: Points) -> Floats:
    """From 22 km/h in town towards 110 km/h on a long trip."""
    km = metro.road_km(start, end)
    return km / (22 + 88 * km / (km + 45))


def _chance(rng: np.random.Generator, probability: float) -> Flags:
    return rng.random(COHORT_SIZE) < probability
