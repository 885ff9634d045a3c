"""Problems of each kind, small enough to try every layout."""

from dataclasses import replace

import numpy as np

from evcs_spark.siting.model.problem import Problem
from tests.siting.towns import every_layout, hops_between, link_cells, town

KINDS = {
    "covering median": {},
    "with an allowance": {"allowance": 9.0},
    "most covered": {"allowance": np.inf, "miss_price": 1.0},
    "priced sites": {"budget": np.inf, "site_price": 7.0},
}


def solved_problem(kind, seed):
    """A problem of 14 clients, its feasible layouts, and their values by their true distances."""
    inputs = town(seed, cells=14, side=6, sites=8, costs=seed % 2, capacity=seed % 3 == 0)
    hops, radius = hops_between(inputs.cells, inputs.sites), 2 + seed % 4
    need = np.minimum(inputs.needed, (hops <= 2).sum(axis=1))
    links = link_cells(inputs.cells, inputs.sites, np.full(14, radius))
    problem = Problem(
        links, inputs.demand, np.full(14, radius + 1.0), need, inputs.demand, inputs.site_costs, 2
    )
    layouts = np.array(every_layout(8)[1:])
    spent = layouts @ inputs.site_costs
    shortfall = np.maximum(0, need - layouts @ (hops <= 2).T.astype(int)) @ inputs.demand
    problem = replace(problem, **{"budget": spent[shortfall == 0].min() + seed % 2, **KINDS[kind]})
    values = np.array([hops[:, layout].min(axis=1) @ inputs.demand for layout in layouts])
    values += problem.miss_price * shortfall + problem.site_price * spent
    feasible = np.flatnonzero((spent <= problem.budget + 1e-9) & (shortfall <= problem.allowance))
    return problem, layouts[feasible], values[feasible]


def rings(count):
    """A problem and a cover: villages of 8 cells round a square, and a street of 9 cells that weigh 100 each.

    A station covers 3 cells, so a village takes 3 stations, or 8/3 in parts. The budget leaves the street 4.
    """
    ring = np.array([(col, row) for col in range(3) for row in range(3) if (col, row) != (1, 1)])
    street = [(col, 10) for col in range(9)]
    cells = np.concatenate([*(np.add(ring, [10 * number, 0]) for number in range(count)), street])
    weights, ones = np.repeat([1.0, 100.0], [8 * count, 9]), np.ones(len(cells))
    links, need = link_cells(cells, cells, ones), ones.astype(np.int64)
    cover = np.array([1, 0, 0, 0, 1, 0, 1, 0] * count + [0, 1, 0] * 3, bool)
    return Problem(links, weights, 2 * ones, need, weights, ones, 1, 3 * count + 4), cover
