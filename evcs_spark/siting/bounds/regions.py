"""A tighter bound: the clients fall into regions, and each region is solved in whole stations.

The Lagrangian bound may build half a station, which flatters a map with many thin outskirts. The regions'
optima add up to a bound that knows better, and that is never below the Lagrangian one.
"""

from dataclasses import dataclass, replace

import numpy as np

from evcs_spark.siting.bounds.grouping import join_groups
from evcs_spark.siting.bounds.highs import branch_for_bound
from evcs_spark.siting.bounds.lagrangian import Relaxation
from evcs_spark.siting.bounds.shared_prices import SharedPrices
from evcs_spark.siting.model.arrays import Floats, Mask
from evcs_spark.siting.model.problem import Problem
from evcs_spark.siting.model.search_budget import Search

# The most clients in a region, and the gap above which regions of that size are worth their time.
ROUNDS = ((250, 0.015), (500, 0.02))
_LONGEST_LISTS = 64  # on average; with longer ones a region is nearly all border
_LEAST_PROMISE = 0.02  # of a region's even share of the gap
_BATCHES = 4


@dataclass(frozen=True)
class _Region:
    number: int
    problem: Problem
    layout: Mask
    effort: float
    seconds: float | None = None
    bound: float = 0.0


def tighten(problem: Problem, relaxation: Relaxation, layout: Mask, search: Search) -> float:
    """The relaxation's bound, raised if the feasible `layout` is far above it."""
    value, bound = problem.score(layout).value, relaxation.bound
    if not _has_short_lists(problem):
        return bound
    prices, region_of = SharedPrices(problem, relaxation), np.arange(problem.links.client_count)
    proven = np.zeros(len(region_of))  # per client: an even share of its region's bound
    tried = np.zeros_like(region_of)  # per client: the size of its last region
    for size, wide_gap in ROUNDS:
        if value <= bound * (1 + wide_gap) or not search.seconds_left():
            break
        search.progress("tightening the bound")
        region_of = join_groups(prices.ties(), region_of, size)
        sizes, unsolved = np.bincount(region_of), []
        floors = np.bincount(region_of, proven).astype(np.float64)
        promise = _LEAST_PROMISE * (value - bound) / len(region_of)
        for number, clients in enumerate(np.split(np.argsort(region_of, kind="stable"), sizes.cumsum()[:-1])):
            if len(clients) == tried[clients[0]]:
                continue
            tried[clients] = len(clients)
            part, sites, floor = prices.part(clients)
            floors[number] = max(floors[number], floor)
            if len(sites) and part.score(layout[sites]).value > floors[number] + promise * len(clients):
                unsolved.append(_Region(number, part, layout[sites], search.effort))
        for batch in _batches(unsolved, floors) if size > ROUNDS[0][0] else [unsolved]:
            for region in _solved(batch, search):
                floors[region.number] = max(floors[region.number], region.bound)
            bound = max(bound, float(floors.sum()) - prices.refund)
            if value <= bound * (1 + wide_gap):
                break
        proven = (floors / sizes)[region_of]
    return bound


def _batches(regions: list[_Region], floors: Floats) -> list[list[_Region]]:
    """Large regions are slow to solve, so those with the most left to prove go first, and may be enough."""
    ranked = sorted(regions, key=lambda one: floors[one.number] - one.problem.score(one.layout).value)
    count = max(2, len(ranked) // _BATCHES)
    return [ranked[first : first + count] for first in range(0, len(ranked), count)]


def _has_short_lists(problem: Problem) -> bool:
    links = problem.links
    lengths = (np.diff(start).astype(np.int64) for start in (links.client_start, links.site_start))
    return all((length**2).sum() <= _LONGEST_LISTS * links.size for length in lengths)


def _solved(regions: list[_Region], search: Search) -> list[_Region]:
    if not regions:
        return []
    seconds = None if search.deadline is None else search.seconds_left() / len(regions)
    return search.run_islands(_solve, [replace(region, seconds=seconds) for region in regions])


def _solve(region: _Region) -> _Region:
    search = Search(effort=region.effort).limited_to(region.seconds)
    return replace(region, bound=branch_for_bound(region.problem, region.layout, search))
