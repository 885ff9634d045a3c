"""Minimise a problem with a budget: bound it, search, and finish exactly where little is left open."""

from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from evcs_spark.siting.bounds.highs import is_small, solve_exactly
from evcs_spark.siting.bounds.lagrangian import relax
from evcs_spark.siting.bounds.regions import tighten
from evcs_spark.siting.model.arrays import Floats, Mask
from evcs_spark.siting.model.problem import Problem
from evcs_spark.siting.model.search_budget import Search
from evcs_spark.siting.search.crossover import cross
from evcs_spark.siting.search.memetic import evolve_layouts
from evcs_spark.siting.search.mutation import Mutation

_WORK_PER_CLIENT = 1.2e5  # link visits on each island
_MANY_CLIENTS = 10_000  # each further one gets half as much
_FIRST_DESCENT = 0.1  # of one island's work
_SETTLED_EPOCH = 4  # by then, a gap that is still wide is mostly the bound's own


@dataclass(frozen=True)
class Found:
    layout: Mask
    bound: float
    history: list[Mask] = field(default_factory=list)  # the best layout at the start and after each epoch
    viable_sites: Mask | None = None  # the only sites that a layout as good as this one can use
    least_shortfall: float = 0.0  # a bound on it, where the budget does not cover everything


def minimise(problem: Problem, start: Mask, search: Search) -> Found:
    """The best layout found from the feasible `start` on. The search ends early once it is proven best."""
    if not problem.links.size or problem.is_proven(start, 0.0):
        return Found(start, problem.score(start).value, [start])
    relaxation = relax(problem, start, search.before_share(0.3))
    mutation, work = Mutation(problem, relaxation), island_work(problem, start)
    descent = min(_FIRST_DESCENT * work * max(search.effort, search.effort**0.5), 1e7 * search.seconds_left())
    best = cross(problem, start, mutation.restart(start, descent, search.rng(0)), relaxation.miss_price)
    bound, branched = problem.rounded_up(relaxation.bound), False
    history: list[Mask] = []

    def tightened() -> float:
        if not (search.tightens_bound and problem.weights.any()):
            return bound
        return max(bound, problem.rounded_up(tighten(problem, relaxation, best, search.before_share(0.5))))

    for layout in chain([best], evolve_layouts(mutation, best, work, search)):
        best = min(layout, best, key=problem.score)
        viable_sites = relaxation.promising(problem.score(best).value) | best
        if not (branched or problem.is_proven(best, bound)) and is_small(problem, viable_sites, search):
            best, exact_bound = solve_exactly(problem, viable_sites, best, search.before_share(0.3))
            bound, branched = max(bound, problem.rounded_up(exact_bound)), True
        if len(history) == _SETTLED_EPOCH and search.deadline is not None:  # no time is left at the end
            bound = tightened()
        history.append(best)
        value = problem.score(best).value
        if problem.is_proven(best, bound):
            return Found(best, value, history, viable_sites)
        search.progress(f"epoch {len(history)}, within {1 - bound / value:.1%} of the bound")
    if len(history) > _SETTLED_EPOCH and search.deadline is None:
        bound = min(tightened(), value)
    return Found(best, max(bound, 0.0), history, viable_sites)


def island_work(problem: Problem, layout: Mask) -> float:
    """The default budget grows in step with the clients, and is smaller for layouts of few stations."""
    share = min(1.0, (int(layout.sum()) + 10) / 100)
    clients = problem.links.client_count
    clients -= max(0, clients - _MANY_CLIENTS) // 2
    return share * max(_WORK_PER_CLIENT * clients, min(300.0 * problem.links.size, 4e8))


def random_layout(costs: Floats, budget: float, rng: np.random.Generator) -> Mask:
    """Sites in random order while the budget lasts: at least one, if any is affordable."""
    order = rng.permutation(np.flatnonzero(costs <= budget))
    layout = np.zeros(len(costs), bool)
    layout[order[np.cumsum(costs[order]) <= budget]] = True
    return layout
