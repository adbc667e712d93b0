import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smvs_models import Instance, Linear, Peak
from smvs_models.base.arrays import dense
from smvs_models.formulations.outer_approximation import OuterApproximation
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import Solution
from smvs_solvers import solve
from smvs_solvers.search.allowances import excess_problem, suits_allowances
from smvs_solvers.search.annealer import Annealer, CoolingSchedule
from support import assert_sound, instances, least_objective

DAY, NIGHT = list(range(30)), list(range(30, 60))
PEAKS = {
    "no peak": [],
    "one peak": [Peak(price=0.3)],
    "two peaks": [Peak(resources=DAY, price=0.4), Peak(resources=NIGHT, price=0.2)],
}


def profiles(n_jobs, peaks, **arguments):
    rng = np.random.default_rng(0)
    loads = rng.integers(1, 100, (n_jobs, 60)) * rng.lognormal(0, 2, 60) ** (not peaks)
    penalty = Linear(rng.uniform(20, 80, n_jobs))
    return Instance(loads, penalty, max_loads=0.45 * loads.sum(axis=0), peaks=peaks, **arguments)


@given(instances(), st.floats(0.5, 1.0), st.sampled_from([0.0, 1.0, 50.0]))
def test_annealing_reports_a_solution_that_fits_at_its_true_cost(instance, share, price):
    loads = instance.weighted_loads
    limits = np.maximum(share * np.ones(instance.n_jobs) @ loads, 1.0)
    limits = np.maximum(limits, dense(loads).max(axis=0))
    limited = Instance(loads, instance.penalty, max_loads=limits, peaks=[])
    problem = OuterApproximation(Problem.of(limited)).model()
    excess = excess_problem(problem, np.full(problem.n_resources, price / 2000), np.zeros(0))
    start, cooling = Solution.rejecting(np.ones(problem.n_jobs, bool)), CoolingSchedule(1, 1, 5, 1)
    found, objective = Annealer(*excess, limited=True).search(start, cooling, 2_000_000, 1, bool)
    assert objective == pytest.approx(problem.objective(found), abs=1e-8)
    assert objective <= problem.objective(start) + 1e-8


@pytest.mark.parametrize("price", [0.0, 1e-5, 1e-4], ids="price {}".format)
def test_annealing_from_an_overload_finds_the_optimum_even_at_wrong_prices(price):
    problem = Problem.of(profiles(12, []))
    excess = excess_problem(problem, np.full(60, 30 * price), np.zeros(0))
    start, cooling = Solution(np.arange(12)), CoolingSchedule(1, 0.3, 2, 0.3)
    assert problem.objective(start) == np.inf
    found, _ = Annealer(*excess, limited=True).search(start, cooling, 20_000_000, 1, bool)
    assert problem.objective(found) == pytest.approx(least_objective(problem))


@pytest.mark.parametrize("peaks", PEAKS.values(), ids=PEAKS)
@pytest.mark.parametrize("mandatory", [(), (3, 7)], ids=["optional", "mandatory"])
def test_the_search_by_flips_reaches_the_optimum(peaks, mandatory):
    instance = profiles(18, peaks, mandatory=mandatory)
    result = solve(instance, "local-search", gap=0, time_limit=120, statistics=True)
    assert result.details["statistics"]["allowances"]["calls"]
    assert_sound(instance, result)
    assert result.objective == pytest.approx(solve(instance, "enumerate").objective)


def test_modes_few_resources_and_local_loads_keep_the_other_annealer():
    instance = profiles(12, [])
    assert suits_allowances(Problem.of(instance))
    assert not suits_allowances(Problem.of(instance.on_machines(2)))
    assert not suits_allowances(Problem.of(instance).on_resources(np.arange(10)))
    assert not suits_allowances(Problem.of(instance.replace(loads=np.eye(12, 60), max_loads=1)))
