import numpy as np
import pytest

from smvs_models import Coverage, Instance, Linear
from smvs_models.formulations.problem import Problem
from smvs_solvers import solve
from smvs_solvers.search.operators.item_tabu import search_items, suits_item_search
from support import plain_objective


def shared_items(seed, resources=1, own=0.0, mandatory=()):
    rng = np.random.default_rng(seed)
    loads = rng.integers(1, 50, (16, resources))
    covers = [np.flatnonzero(row) for row in rng.random((16, 40)) < 0.2]
    penalty = Coverage(covers, rng.integers(1, 100, 40)) + Linear(own * rng.random(16))
    return Instance(loads, penalty, max_loads=0.7 * loads.sum(axis=0), mandatory=mandatory)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "shape", [{}, {"resources": 3, "own": 30.0}, {"mandatory": [0, 5]}], ids=str
)
def test_the_search_comes_close_to_the_optimum(seed, shape):
    instance = shared_items(seed, **shape)
    problem, prices = Problem.of(instance), np.ones(instance.n_resources)
    assert suits_item_search(problem)
    found = search_items(problem, prices, 50_000_000, np.random.default_rng(0), bool)
    best = solve(instance, "enumerate").objective
    assert plain_objective(instance, found.mode_rows) == pytest.approx(best, rel=0.02)


def test_it_is_not_used_where_each_job_has_one_item():
    fees = Coverage.from_labels([0, 0, 1], prices=1.0)
    assert not suits_item_search(Problem.of(Instance(np.ones((3, 1)), fees, max_loads=2)))


def test_the_operator_alone_comes_close_to_the_optimum():
    others = ["annealing", "reheating", "exact-neighbourhoods", "descent"]
    instance = shared_items(0)
    result = solve(instance, "local-search", gap=0, statistics=True, without=others)
    assert result.details["statistics"]["item-tabu"]["calls"]
    assert result.objective == pytest.approx(solve(instance, "enumerate").objective, rel=0.02)
