"""Branch and bound with HiGHS, once the lower bound has ruled out all but a few sites."""

import highspy
import numpy as np
from scipy import sparse

from evcs_spark.siting.arrays import Floats, Mask
from evcs_spark.siting.problem import Problem, total
from evcs_spark.siting.search import Search

_MOST_SITES = 600
_LINKS = (4_000, 80_000)  # the most that are tried, at the least and at the usual effort
_NODE_WORK = 5e6  # nodes times links


def is_small(problem: Problem, sites: Mask, search: Search) -> bool:
    links = int(np.diff(problem.links.site_start)[sites].sum())
    return bool(sites.sum() <= _MOST_SITES and links <= np.clip(_LINKS[1] * search.effort, *_LINKS))


def solve_exactly(problem: Problem, sites: Mask, layout: Mask, search: Search) -> tuple[Mask, float]:
    """The best layout of `sites`, which include those of `layout`, and a lower bound for all such layouts.

    The two agree unless the limit on nodes or time is reached first.
    """
    small = problem.among(sites)
    count = small.links.site_count
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "parallel": "off",
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": 1e-9,
        "mip_max_nodes": int(max(20, _NODE_WORK * search.effort / (small.links.size + 1))),
        "time_limit": float(search.seconds_left()),
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    unit = problem.score(layout).value / 1e4 or 1.0  # HiGHS's tolerances are absolute
    highs.passModel(_model(small, unit))
    highs.setSolution(count, np.arange(count, dtype=np.int32), layout[sites].astype(np.float64))
    highs.run()
    found = layout.copy()
    if highs.getSolution().value_valid:
        found[sites] = np.array(highs.getSolution().col_value[:count]) > 0.5
    if total(problem.costs, found) > problem.spendable or problem.score(found) >= problem.score(layout):
        found = layout
    bound = highs.getInfo().mip_dual_bound * unit
    return found, float(min(bound, problem.score(found).value)) if np.isfinite(bound) else 0.0


def _model(problem: Problem, unit: float) -> highspy.HighsLp:
    """The variables are the sites, then each client's missing stations, then the steps of `_distance_rows`."""
    links = problem.links
    sites, clients = links.site_count, links.client_count
    (opens, passes), limits, step_costs, offset = _distance_rows(problem)
    covers = links.matrix((links.site_distance <= problem.reach).astype(np.float64))
    share = 1.0 / problem.miss_weights.mean()
    per_cost = 1.0 / (problem.costs.max(initial=0.0) or 1.0)
    matrix = sparse.bmat(
        [
            [opens, None, passes],
            [covers, sparse.identity(clients), None],
            [sparse.csr_array(-per_cost * problem.costs[None, :]), None, None],
            [None, sparse.csr_array(-share * problem.miss_weights[None, :]), None],
        ],
        format="csc",
    )
    matrix.eliminate_zeros()
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    costs = [problem.site_price * problem.costs, problem.miss_price * problem.miss_weights, step_costs]
    model.col_cost_, model.offset_ = np.concatenate(costs) / unit, offset / unit
    model.col_lower_ = np.zeros(matrix.shape[1])
    may_miss = problem.need * (problem.allowance > 0)
    model.col_upper_ = np.concatenate([np.ones(sites), may_miss, np.ones(len(step_costs))])
    room = [-per_cost * problem.budget, -share * problem.allowance]
    model.row_lower_ = np.concatenate([limits, problem.need, room])
    model.row_upper_ = np.full(matrix.shape[0], np.inf)
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    kinds = highspy.HighsVarType
    model.integrality_ = [kinds.kInteger] * sites + [kinds.kContinuous] * (matrix.shape[1] - sites)
    return model


def _distance_rows(problem: Problem) -> tuple[tuple[sparse.sparray, sparse.sparray], Floats, Floats, float]:
    """One step per client and distinct distance: the client passes it unless a site there, or nearer, is open.

    Returns the rows' parts for sites and for steps, their lower limits, the steps' costs and the fixed cost.
    """
    links = problem.links
    owner = links.owners().astype(np.int64)
    counts = (problem.weights[owner] > 0) & (links.site_distance < problem.far[owner])
    owner, site, distance = owner[counts], links.sites[counts], links.site_distance[counts]
    begins = (np.diff(owner, prepend=-1) != 0) | (np.diff(distance, prepend=-1.0) != 0)
    client, level, steps = owner[begins], distance[begins], int(begins.sum())
    first, last = np.diff(client, prepend=-1) != 0, np.diff(client, append=-1) != 0
    opens = sparse.coo_array((np.ones(len(site)), (np.cumsum(begins) - 1, site)), (steps, links.site_count))
    every, later = np.arange(steps), np.flatnonzero(~first)
    places = np.concatenate([every, later]), np.concatenate([every, later - 1])
    passes = sparse.coo_array((np.repeat([1.0, -1.0], [steps, len(later)]), places), (steps, steps))
    costs = problem.weights[client] * (np.where(last, problem.far[client], np.roll(level, -1)) - level)
    least = problem.far.copy()
    least[client[first]] = level[first]
    return (opens, passes), first.astype(np.float64), costs, total(problem.weights, least)
