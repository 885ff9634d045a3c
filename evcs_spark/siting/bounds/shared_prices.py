"""A problem taken apart by clients, so that the optima of the parts add up to a bound on the whole.

The budget and the allowance become prices, and the clients of a site share its price. A part may open any
site for its own clients' shares, so no layout costs the parts together more than it costs the whole. Any
shares would do. Those that follow the Lagrangian bound's offers lose nothing of that bound.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from evcs_spark.siting.bounds.lagrangian import Relaxation
from evcs_spark.siting.model.arrays import Floats, Ints
from evcs_spark.siting.model.problem import Problem, total
from evcs_spark.siting.model.sparse_distances import link

_COVER_STRESS = 3.0  # a border costs most where it parts clients that pay to be covered
_LEAST_OFFER = 1e-3  # of a site's price
_LEAST_DOUBT = 0.01


@dataclass(frozen=True)
class SharedPrices:
    problem: Problem
    relaxation: Relaxation

    @property
    def refund(self) -> float:
        """The price of the whole budget and allowance, which comes off the sum of the parts."""
        problem, relaxation = self.problem, self.relaxation
        limits = (relaxation.budget_price, problem.budget), (relaxation.miss_price, problem.allowance)
        return sum(price * limit for price, limit in limits if price)

    def part(self, clients: Ints) -> tuple[Problem, Ints, float]:
        """The problem of some clients, the sites that it has, and its Lagrangian bound."""
        problem, relaxation, links = self.problem, self.relaxation, self.problem.links
        starts = links.client_start[clients].astype(np.int64)
        lengths = links.client_start[clients + 1] - starts
        entries = np.repeat(starts + lengths - lengths.cumsum(), lengths) + np.arange(lengths.sum())
        sites, site_of = np.unique(links.sites[entries].astype(np.int64), return_inverse=True)
        part = replace(
            problem,
            links=link(lengths, site_of, links.site_distance[entries], len(sites)),
            weights=problem.weights[clients],
            far=problem.far[clients],
            need=problem.need[clients],
            miss_weights=problem.miss_weights[clients],
            costs=np.bincount(site_of, self._shares[entries]).astype(np.float64),
            budget=np.inf,
            allowance=np.inf if problem.allowance else 0.0,
            miss_price=problem.miss_price + relaxation.miss_price,
            site_price=1.0,
        )
        cover = relaxation.cover_prices[clients]
        if problem.allowance:
            cover = np.minimum(cover, part.miss_price * part.miss_weights)
        profits = np.maximum(0.0, np.bincount(site_of, self._offers[entries]) - part.costs)
        bound = relaxation.serve_prices[clients].sum() + total(cover, part.need) - profits.sum()
        return part, sites, float(bound)

    def ties(self) -> sparse.coo_array:
        """Clients by clients: how much both offer for sites that the relaxation opens only in part."""
        links, usage = self.problem.links, self.relaxation.usage
        offers = self._offers + (_COVER_STRESS - 1) * self._cover_offers
        offers += _LEAST_OFFER * self._site_prices[links.sites]
        doubt = np.clip(np.minimum(usage, 1 - usage), 0.0, None) + _LEAST_DOUBT
        stakes = links.matrix(np.sqrt(offers * doubt[links.sites]))
        return sparse.triu(stakes @ stakes.T, 1)

    @cached_property
    def _site_prices(self) -> Floats:
        return (self.problem.site_price + self.relaxation.budget_price) * self.problem.costs

    @cached_property
    def _cover_offers(self) -> Floats:
        links = self.problem.links
        return self.relaxation.cover_prices[links.owners()] * (links.site_distance <= self.problem.reach)

    @cached_property
    def _offers(self) -> Floats:
        """Per link, what the client offers for the site."""
        links, owner = self.problem.links, self.problem.links.owners()
        savings = self.relaxation.serve_prices[owner] - self.problem.weights[owner] * links.site_distance
        return np.maximum(0.0, savings) + self._cover_offers

    @cached_property
    def _shares(self) -> Floats:
        """Per link: the offer, scaled down or evenly topped up so that those of a site make its price."""
        links, prices = self.problem.links, self._site_prices
        offered = np.bincount(links.sites, self._offers, links.site_count)
        scale = np.divide(prices, offered, out=np.ones(len(prices)), where=offered > prices)
        top_up = np.maximum(0.0, prices - offered) / np.maximum(1, np.diff(links.site_start))
        return np.asarray(self._offers * scale[links.sites] + top_up[links.sites])
