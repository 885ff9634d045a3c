"""Plugs, energy and power of one station, from its arrivals over a typical week.

Cars come as a Poisson stream whose rate changes from slot to slot. One that finds every plug taken leaves.
The share that does is Erlang's loss formula at the load that a station with unlimited plugs would carry at
that moment: the modified offered load (Jagerman 1975).
"""

import bisect
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from evcs_spark.grid import Floats
from evcs_spark.settings.plugs import PlugsSettings

WEEK_HOURS = 168.0
_LOOK_EVERY_HOURS = 1 / 6


@dataclass(frozen=True)
class Sizing:
    plugs: int
    peak_kw: float  # the mean draw at the busiest moment of the week


def size_station(cars: Floats, kwh: Floats, settings: PlugsSettings) -> Sizing:
    """The fewest plugs that meet the service level.

    `cars` and `kwh` are the expected arrivals, and the energy they want, in each equal slot of a week.
    """
    if not cars.any():
        return Sizing(0, 0.0)
    weights, load = _load_met_by_arrivals(cars, kwh, settings)
    ample = math.ceil(load.max() + 6 * math.sqrt(load.max()) + 6)
    plugs = bisect.bisect_left(
        range(ample),
        True,
        lo=1,
        key=lambda count: 1 - weights @ erlang_loss(count, load) >= settings.service_level,
    )
    charging_hours = _charging_hours(cars, kwh, settings)
    slot_hours = WEEK_HOURS / len(cars)
    starts = np.arange(len(cars)) * slot_hours
    turns = np.concatenate([starts, starts + charging_hours]) % WEEK_HOURS  # the draw is linear in between
    turns = np.concatenate([turns, (turns + slot_hours) % WEEK_HOURS])
    charging = _cars_present(cars, charging_hours, turns).max()
    return Sizing(plugs, float(min(charging, plugs) * settings.power_kw))


def share_finding_a_plug(plugs: int, cars: Floats, kwh: Floats, settings: PlugsSettings) -> float:
    weights, load = _load_met_by_arrivals(cars, kwh, settings)
    return float(1 - weights @ erlang_loss(plugs, load))


def erlang_loss(plugs: int, load: Floats) -> Floats:
    """Erlang B: the chance that all `plugs` are taken, where unlimited ones would hold a mean `load`."""
    exactly_full = np.exp(special.xlogy(plugs, load) - load - special.gammaln(plugs + 1))
    at_most_full = special.pdtr(plugs, load)
    swamped = 1 - plugs / np.maximum(load, plugs)  # the limit of the ratio where both its terms underflow
    return np.asarray(np.divide(exactly_full, at_most_full, out=swamped, where=at_most_full > 1e-250))


def _charging_hours(cars: Floats, kwh: Floats, settings: PlugsSettings) -> Floats:
    return np.asarray(np.divide(kwh, cars * settings.power_kw, out=np.zeros(len(cars)), where=cars > 0))


def _load_met_by_arrivals(cars: Floats, kwh: Floats, settings: PlugsSettings) -> tuple[Floats, Floats]:
    """At moments spread over the slots with arrivals: the share that arrives then, and the load it meets."""
    slot_hours = WEEK_HOURS / len(cars)
    looks = math.ceil(slot_hours / _LOOK_EVERY_HOURS)
    busy = np.flatnonzero(cars)
    moments = (busy[:, None] + (np.arange(looks) + 0.5) / looks).ravel() * slot_hours
    holding_hours = _charging_hours(cars, kwh, settings) + settings.idle_minutes / 60
    return np.repeat(cars[busy], looks) / (looks * cars.sum()), _cars_present(cars, holding_hours, moments)


def _cars_present(cars: Floats, stay_hours: Floats, moments: Floats) -> Floats:
    """The mean number of cars there at `moments`, hours into a week that repeats.

    Each slot's cars add a trapezoid: a ramp up while they come, and one down `stay_hours` later.
    """
    slot_hours = WEEK_HOURS / len(cars)
    busy = np.flatnonzero(cars)
    whole_weeks, stay = np.divmod(stay_hours[busy], WEEK_HOURS)
    first, rate = busy * slot_hours, cars[busy] / slot_hours
    corners = np.concatenate([first, first + slot_hours, first + stay, first + stay + slot_hours])
    order = np.argsort(corners)
    slopes = np.cumsum(np.concatenate([rate, -rate, -rate, rate])[order])
    heights = np.concatenate([[0.0], np.cumsum(slopes[:-1] * np.diff(corners[order]))])
    present = sum(np.interp(moments + week * WEEK_HOURS, corners[order], heights) for week in (0, 1))
    return np.asarray(np.maximum(present, 0.0) + whole_weeks @ cars[busy])
