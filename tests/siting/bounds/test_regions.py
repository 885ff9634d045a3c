from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from evcs_spark.siting.bounds import regions
from evcs_spark.siting.bounds.grouping import join_groups
from evcs_spark.siting.bounds.lagrangian import relax
from evcs_spark.siting.model.problem import Problem
from evcs_spark.siting.model.search_budget import Search
from evcs_spark.siting.search import solver
from tests.siting.bounds.small_problems import KINDS, solved_problem
from tests.siting.towns import link_cells

TOWN = np.array([(col, 10) for col in range(9)])  # where every station saved would be worth 100


def rings(count):
    """Villages of 8 cells round a square. A station covers 3, so each takes 3 stations, or 8/3 in parts."""
    ring = np.array([(col, row) for col in range(3) for row in range(3) if (col, row) != (1, 1)])
    cells = np.concatenate([np.add(ring, [10 * number, 0]) for number in range(count)] + [TOWN])
    weights = np.concatenate([np.ones(8 * count), np.full(len(TOWN), 100.0)])
    ones = np.ones(len(cells))
    links = link_cells(cells, cells, ones)
    return Problem(links, weights, 2 * ones, ones.astype(np.int64), weights, ones, 1, 3 * count + 4)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_lies_between_the_first_one_and_the_brute_force_optimum(kind, seed, monkeypatch):
    monkeypatch.setattr(regions, "ROUNDS", ((3, -1.0), (7, -1.0)))
    problem, layouts, values = solved_problem(kind, seed)
    worst = layouts[values.argmax()]
    relaxation = relax(problem, worst, Search(effort=0.02))

    bound = regions.tighten(problem, relaxation, worst, Search())

    assert relaxation.bound <= bound <= values.min() + 1e-6


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", KINDS)
def test_the_parts_add_up_to_the_first_bound_and_charge_no_layout_too_much(kind, seed):
    problem, layouts, values = solved_problem(kind, seed)
    relaxation = relax(problem, layouts[values.argmax()], Search(effort=0.02))
    prices = regions.SharedPrices(problem, relaxation)

    parts = [prices.part(np.arange(first, 14, 3)) for first in range(3)]

    assert sum(floor for *_, floor in parts) - prices.refund == pytest.approx(relaxation.bound)
    for layout, value in zip(layouts[::7], values[::7], strict=True):
        assert (
            sum(part.score(layout[sites]).value for part, sites, _ in parts) - prices.refund <= value + 1e-6
        )


def test_a_search_proves_what_parts_of_stations_hide(monkeypatch):
    monkeypatch.setattr(solver, "is_small", lambda *_: False)
    monkeypatch.setattr(Search, "epochs", lambda *_: [1e4] * 5)
    problem = rings(6)
    start = np.array([1, 0, 0, 0, 1, 0, 1, 0] * 6 + [0, 1, 0] * 3, bool)
    best = 6 * 5 + 5 * 100

    tight, loose = (
        solver.minimise(problem, start, replace(Search(effort=0.1), tightens_bound=asked))
        for asked in (True, False)
    )

    assert problem.score(tight.layout) == problem.score(loose.layout) == (0, best)
    assert loose.bound < 0.7 * best
    assert 0.98 * best <= tight.bound <= best


def test_groups_part_at_the_weakest_tie_and_keep_to_their_size():
    ties = sparse.coo_array(([5.0, 4, 1, 6, 7], (range(5), range(1, 6))), (7, 7))
    small = join_groups(ties, np.arange(7), 3)
    assert small.tolist() == [0, 0, 0, 1, 1, 1, 2]
    assert join_groups(ties, small, 7).tolist() == [0, 0, 0, 0, 0, 0, 1]
