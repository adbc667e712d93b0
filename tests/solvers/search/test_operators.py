from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from smvs_models.model.solution import Solution
from smvs_solvers import solve
from smvs_solvers.api.solve import running
from smvs_solvers.relaxation.cases import relax
from smvs_solvers.relaxation.reduced_costs import reduced_costs_of
from smvs_solvers.search.alns import operators_of
from smvs_solvers.search.kernels import kernel_for
from smvs_solvers.search.parameters import SearchParameters
from smvs_solvers.search.subproblem import Subproblem
from smvs_solvers.search.trajectory import Trajectory
from smvs_solvers.search.tuning import OperatorSelection
from support import random_instance

PARAMETERS = SearchParameters()
INSTANCE = random_instance(1, 18, 5, ("linear", "coverage"))
WORK = 20_000_000


@pytest.fixture(scope="module")
def optimum():
    return solve(INSTANCE, "enumerate").objective


@contextmanager
def poor_start(**settings):
    """Yield a trajectory that accepts every open job, its operators, and the first settings."""
    with running(INSTANCE, None) as run:
        run.offer(run.solution)
        (case,) = relax(run.fork(reporting=False), 1e-8)
        subproblem = Subproblem.of(run, case, reduced_costs_of(run, case))
        trajectory = Trajectory(run, subproblem, [0], PARAMETERS)
        trajectory.objective = np.inf
        trajectory.consider(Solution(np.arange(subproblem.problem.n_jobs)))
        kernel = kernel_for(case.approximation.problem, subproblem, run.components)
        first = kernel.settings_space(run.components).guesses[0]
        operators = {each.name: each for each in operators_of(kernel, trajectory)}
        yield trajectory, operators, replace(first, **settings)


def true_objective(trajectory):
    return sum(INSTANCE.evaluate(trajectory.subproblem.lifted(trajectory.best).rejected))


@pytest.mark.parametrize("refined", [False, True])
@pytest.mark.parametrize("clustered", [False, True])
def test_annealing_afresh_reports_the_objective_that_it_reached(clustered, refined, optimum):
    with poor_start(clustered=clustered, refined=refined) as (trajectory, operators, settings):
        score = operators["annealing"].apply(settings, WORK)
    assert trajectory.objective == pytest.approx(true_objective(trajectory))
    assert trajectory.objective <= score <= 1.02 * optimum


@pytest.mark.parametrize("clustered", [False, True])
def test_reheating_improves_a_poor_solution_and_never_loses_a_good_one(clustered):
    with poor_start(clustered=clustered) as (trajectory, operators, settings):
        objectives = [trajectory.objective]
        for temperature in (settings.temperature, 1e6):
            operators["reheating"].apply(replace(settings, temperature=temperature), WORK)
            objectives.append(true_objective(trajectory))
    assert objectives[2] <= objectives[1] < objectives[0]


def test_a_neighbourhood_that_holds_every_job_gives_the_optimum(optimum):
    with poor_start(clustered=False) as (trajectory, operators, settings):
        assert trajectory.objective > 1.05 * optimum
        operators["exact-neighbourhoods"].apply(settings, WORK)
    assert true_objective(trajectory) == pytest.approx(optimum)


def test_selection_tries_every_operator_and_then_favours_the_one_that_pays():
    selection = OperatorSelection([0.2, 0.1, 0.1, 0.0], PARAMETERS, np.random.default_rng(0))
    assert [selection.choose() for _ in range(3)] == [0, 1, 2]
    selection.reward(2, 0.5)
    shares = np.bincount([selection.choose() for _ in range(2000)]) / 2000
    assert shares == pytest.approx([0.2, 0.1, 0.7], abs=0.04)
