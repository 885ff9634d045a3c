"""A study at one reach: who still needs a station, which sites can give one, and how good a layout is."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evcs_spark.errors import UserError
from evcs_spark.siting.arrays import Floats, Ints, Mask
from evcs_spark.siting.distance import measure, nearest_station
from evcs_spark.siting.links import Links, count_within, link_cells
from evcs_spark.siting.outcome import Quality
from evcs_spark.siting.study import Cells, Study
from evcs_spark.siting.weighted_cover import WeightedCover

MOST_PAIRS_IN_REACH = 60_000_000


@dataclass(frozen=True)
class Region:
    study: Study
    reach: int

    @cached_property
    def weights(self) -> Floats:
        return np.asarray(self.study.arrivals * self.study.priority, np.float64)

    @cached_property
    def links(self) -> Links:
        """Each cell with the sites within reach of it."""
        cells, sites = self.study.cells, self.study.sites
        pairs = count_within(cells, sites, self.reach).sum()
        if pairs > MOST_PAIRS_IN_REACH:
            raise UserError(
                f"{pairs:,} pairs of a cell and a site lie within {self.reach} hops; "
                f"the limit is {MOST_PAIRS_IN_REACH:,}.\n"
                "Lower siting.reach_hops, use a larger grid.cell_km, or give fewer siting.candidates."
            )
        return link_cells(cells, sites, np.full(len(cells), self.reach))

    @cached_property
    def need(self) -> Ints:
        """Per cell, the new stations that it must have within reach, as far as the sites allow."""
        return np.minimum(self._wanted, np.diff(self.links.client_start)).astype(np.int64)

    @cached_property
    def unreachable(self) -> Ints:
        return np.flatnonzero(self.need < self._wanted)

    @cached_property
    def existing_hops(self) -> Floats:
        if not len(self.study.existing):
            return np.full(len(self.study.cells), np.inf)
        return nearest_station(self.study.cells, self.study.existing)[1].astype(np.float64)

    def paper_cover(self, offset: float = 0.0) -> WeightedCover:
        """The paper's weights. Its factor δ / T is left out: it scales the offset too, so it changes nothing."""
        savings = self.links.matrix(self.links.site_distance - self.reach)
        weights = savings.T @ (self.weights / self.study.needed)
        unit = np.abs(weights).mean() if weights.any() else 1.0
        return WeightedCover(self.links, self.need, weights / unit + offset)

    def hops(self, layout: Mask) -> Ints:
        return nearest_station(self.study.cells, self._stations(layout))[1]

    def objective(self, layout: Mask) -> float:
        return float(np.average(self.hops(layout), weights=self.weights))

    def quality(self, layout: Mask) -> Quality:
        quality = measure(self.study.cells, self.study.arrivals, self._stations(layout), self.reach)
        return replace(quality, stations=int(layout.sum()))

    @cached_property
    def _wanted(self) -> Ints:
        return np.maximum(
            0, self.study.needed - count_within(self.study.cells, self.study.existing, self.reach)
        )

    def _stations(self, layout: Mask) -> Cells:
        return np.concatenate([np.reshape(self.study.existing, (-1, 2)), self.study.sites[layout]])
