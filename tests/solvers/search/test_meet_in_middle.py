import numpy as np
import pytest
from hypothesis import assume, given

from smvs_models import Instance, Linear, Peak
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import Solution
from smvs_solvers import solve
from smvs_solvers.search.operators.dominance_join import best_pair
from smvs_solvers.search.operators.meet_in_middle import better_solution, suits_meeting
from support import all_schedules, plain_objective, random_instance, wider_instances


def never(work):
    return False


@pytest.mark.parametrize("scored", [1, 3])
@pytest.mark.parametrize("length", [1, 700, 5000])
@pytest.mark.parametrize("shift", [0.0, 1.5, 9.0])
def test_the_join_finds_the_pair_that_trying_all_finds(scored, length, shift):
    rng = np.random.default_rng(length)
    first = rng.normal(shift, 1, (300, 8)).astype(np.float32)
    second = rng.normal(0, 1, (length, 8)).astype(np.float32)
    sums = first[:, None] + second
    scores = np.where((sums <= 0).all(axis=2), sums[:, :, :scored].max(axis=2), np.inf)
    pair, _ = best_pair(first, second, rng.random(8), scored, never)
    assert (np.inf if pair is None else scores[pair]) == pytest.approx(scores.min(), abs=1e-4)


@given(wider_instances(["linear"], mandatory=(0.0, 0.3)))
def test_a_solution_that_is_found_is_better_and_none_is_found_at_the_optimum(instance):
    problem, rng = Problem.of(instance), np.random.default_rng(0)
    values = {tuple(rows): plain_objective(instance, rows) for rows in all_schedules(instance)}
    fitting = sorted((rows for rows in values if values[rows] < np.inf), key=values.get)
    assume(fitting and suits_meeting(problem))
    for rows in (fitting[0], fitting[-1]):
        found = better_solution(problem, Solution(np.array(rows)), 1024, rng, never).found
        assert found is None or plain_objective(instance, found.mode_rows) < values[rows]


def knapsack(seed):
    rng = np.random.default_rng(seed)
    loads = rng.integers(1, 1000, (40, 5))
    profits = loads.mean(axis=1).round() + rng.integers(0, 500, 40)
    return Instance(loads, Linear(profits), max_loads=loads.sum(axis=0) // 2)


@pytest.mark.parametrize(
    "instance",
    [knapsack(0), knapsack(1).replace(peaks=[Peak(price=0.3)]), random_instance(3, 40, 5)],
    ids=["maximums", "both", "peak"],
)
def test_repeated_meetings_reach_the_optimum(instance):
    problem, rng = Problem.of(instance), np.random.default_rng(0)
    best = Solution(np.full(40, -1))
    for _ in range(25):
        best = better_solution(problem, best, 4096, rng, never).found or best
    assert problem.objective(best) == pytest.approx(solve(instance, gap=0).objective)


def test_a_stop_ends_the_listing_of_half_solutions():
    problem, start = Problem.of(knapsack(0)), Solution(np.full(40, -1))
    full, stopped = (
        better_solution(problem, start, 4096, np.random.default_rng(0), stopping)
        for stopping in (never, lambda work: True)
    )
    assert stopped.work < full.work / 100
