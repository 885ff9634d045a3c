"""The phone network: dense in towns, a loose lattice in between. It is the same for every seed."""

from functools import cache

import numpy as np
from scipy.spatial import KDTree

from evcs_spark.grid import Floats
from evcs_spark.synthetic import metro
from evcs_spark.synthetic.metro import Integers, Points


class Towers:
    def __init__(self, points: Points) -> None:
        self.lat, self.lon = metro.lat_lon(points)
        self._tree = KDTree(_pairs(points))

    def nearest_two(self, points: Points) -> tuple[Integers, Integers]:
        """Indices of the nearest and second nearest tower. A run of equal points is looked up once."""
        moved = np.ones(len(points), bool)
        moved[1:] = points[1:] != points[:-1]
        found = self._tree.query(_pairs(points[moved]), k=2)[1][moved.cumsum() - 1]
        return found[:, 0], found[:, 1]


@cache
def network() -> Towers:
    rng = np.random.default_rng(0)
    urban = metro.places(rng, 5000)
    distant = metro.places(rng, 500, metro.DISTANT_TOWNS)
    return Towers(np.concatenate([urban, distant, _lattice(rng, 48, 1.6), _lattice(rng, 170, 6.0)]))


def _lattice(rng: np.random.Generator, reach_km: float, spacing_km: float) -> Points:
    axis = np.arange(-reach_km, reach_km, spacing_km)
    points = (axis[:, None] + 1j * axis).ravel()
    return np.asarray(points + spacing_km / 4 * metro.scatter(rng, len(points)))


def _pairs(points: Points) -> Floats:
    return np.column_stack([points.real, points.imag])
