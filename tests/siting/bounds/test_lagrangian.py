import pytest

from evcs_spark.siting.bounds.lagrangian import relax
from evcs_spark.siting.model.search_budget import Search
from tests.siting.bounds.small_problems import KINDS, solved_problem


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_never_exceeds_the_brute_force_optimum(kind, seed):
    problem, layouts, values = solved_problem(kind, seed)

    relaxation = relax(problem, layouts[values.argmax()], Search(effort=0.02))

    assert 0.5 * values.min() < problem.rounded_up(relaxation.bound) <= values.min() + 1e-6
    assert all(relaxation.promising(value)[one].all() for one, value in zip(layouts, values, strict=True))
