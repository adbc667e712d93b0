from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given

from smvs_models import Instance, Linear, Modes
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import Solution
from smvs_solvers import solve
from smvs_solvers.api.solve import running
from smvs_solvers.relaxation.cases import relax
from smvs_solvers.relaxation.reduced_costs import reduced_costs_of
from smvs_solvers.search.alns import operators_of
from smvs_solvers.search.annealer import CoolingSchedule
from smvs_solvers.search.kernels import ModeKernel
from smvs_solvers.search.mode_annealer import ModeAnnealer
from smvs_solvers.search.operators.belief_propagation import propagated, resource_steps
from smvs_solvers.search.operators.mode_annealing import (
    CoreAnnealing,
    ModeParameters,
    PartReheating,
)
from smvs_solvers.search.parameters import SearchParameters
from smvs_solvers.search.recombination import recombined
from smvs_solvers.search.subproblem import Subproblem
from smvs_solvers.search.trajectory import Trajectory
from support import KINDS, all_schedules, plain_objective, random_instance, wider_instances

PARAMETERS = SearchParameters()
PIECEWISE = [kind for kind in KINDS if kind not in ("root", "square")]


@contextmanager
def from_rejecting_all(instance):
    """Yield a run that rejects every job, and the case with the least bound."""
    with running(instance, None) as run:
        run.offer(Solution(np.full(instance.n_jobs, -1)))
        cases = relax(run.fork(reporting=False), 1e-8)
        yield run, min(cases, key=lambda case: case.prices.bound)


@given(wider_instances(PIECEWISE, mandatory=(0.0,)))
def test_an_option_costs_at_least_its_reduced_cost(instance):
    with from_rejecting_all(instance) as (run, case):
        assume(case.approximation.is_whole)
        reduced = reduced_costs_of(run, case)
    for rows in all_schedules(instance):
        owed = np.where(rows < 0, reduced.rejections, reduced.rows[rows]).max() + reduced.bound
        assert plain_objective(instance, rows) >= owed * (1 - 1e-9) - 1e-9 * run.objective


@given(wider_instances(PIECEWISE, max_jobs=6, mandatory=(0.0,)))
def test_the_annealer_tracks_the_true_objective(instance):
    with from_rejecting_all(instance) as (run, case):
        reduced = reduced_costs_of(run, case)
        assume(len(reduced.unsettled(run.objective)))
        subproblem = Subproblem.of(run, case, reduced)
    start, cooling = subproblem.sampled(np.random.default_rng(0)), CoolingSchedule(1, 0.05, 1, 0.01)
    found, objective = ModeAnnealer(subproblem, 0).search(start, cooling, 3_000_000, bool)
    assume(objective < np.inf)
    assert objective == pytest.approx(subproblem.problem.objective(found), abs=1e-9 * run.objective)


def assignment_problem(seed=0, jobs=24, machines=4):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(5, 25, (jobs, machines))
    return Instance(
        sizes.reshape(-1, 1) * np.tile(np.eye(machines), (jobs, 1)),
        Linear(np.full(jobs, 60.0)),
        modes=Modes(np.repeat(np.arange(jobs), machines), rng.integers(10, 50, sizes.size)),
        max_loads=np.round(0.7 * sizes.sum(axis=0) / machines),
    )


def operator_on(run, case, name):
    """Return the operator of a trajectory at the run's solution, and the first settings."""
    kernel = ModeKernel(Subproblem.of(run, case, reduced_costs_of(run, case)))
    trajectory = Trajectory(run, kernel.subproblem, [0], PARAMETERS)
    trajectory.best = kernel.subproblem.restriction.projected(run.solution)
    trajectory.objective = run.objective
    (operator,) = (each for each in operators_of(kernel, trajectory) if each.name == name)
    return operator, kernel.settings_space(run.components).guesses[0]


@pytest.mark.parametrize(
    "name", ["annealing", "reheating", "exact-neighbourhoods", "belief-propagation"]
)
def test_each_operator_alone_comes_close_to_the_optimum(name):
    instance = assignment_problem()
    with from_rejecting_all(instance) as (run, case):
        operator, settings = operator_on(run, case, name)
        assert operator.chance()
        operator.apply(settings, 60_000_000)
    subproblem, trajectory = operator.subproblem, operator.trajectory
    best = solve(instance, "exact", gap=0).objective
    assert run.objective > 1.5 * best
    assert plain_objective(instance, subproblem.lifted(trajectory.best).mode_rows) <= 1.02 * best


@pytest.mark.parametrize(("name", "way"), [("annealing", "thinning"), ("reheating", "regions")])
def test_annealing_works_on_a_share_of_the_rows_where_they_are_too_many(name, way, monkeypatch):
    instance = assignment_problem(jobs=60, machines=10)
    for kind in (CoreAnnealing, PartReheating):
        monkeypatch.setattr(kind, "parameters", ModeParameters(most_rows=200, region_jobs=30.0))
    with from_rejecting_all(instance) as (run, case):
        operator, settings = operator_on(run, case, name)
        for _ in range(8):
            operator.apply(settings, 40_000_000)
    assert way in run.components.statistics()
    subproblem, trajectory = operator.subproblem, operator.trajectory
    found = plain_objective(instance, subproblem.lifted(trajectory.best).mode_rows)
    assert found == pytest.approx(trajectory.objective)
    assert found <= 1.15 * case.prices.bound < 0.6 * run.objective


def test_a_core_keeps_what_the_relaxation_uses_even_at_inexact_prices():
    with from_rejecting_all(assignment_problem()) as (run, case):
        whole = Subproblem.of(run, case, reduced_costs_of(run, case))
    noise = np.random.default_rng(0).uniform(0, 100, whole.problem.n_rows)
    core = replace(whole, row_costs=noise).core(whole.restriction.projected(run.solution), 0)
    assert core.usage.sum() == pytest.approx(whole.usage.sum())


def test_belief_propagation_alone_packs_machines_that_hold_few_jobs():
    rng = np.random.default_rng(0)
    sizes = rng.integers(1, 101, (50, 10))
    instance = Instance(
        sizes.reshape(-1, 1) * np.tile(np.eye(10), (50, 1)),
        Linear(np.full(50, 200.0)),
        modes=Modes(np.repeat(np.arange(50), 10), 111 - sizes.ravel() + rng.integers(-10, 11, 500)),
        max_loads=np.round(0.8 * sizes.sum(axis=0) / 10),
    )
    with from_rejecting_all(instance) as (run, case):
        subproblem = Subproblem.of(run, case, reduced_costs_of(run, case))
    cost = subproblem.problem.load_cost
    found = [
        propagated(subproblem, cost.allowances(cost.floors), 0.09, rng, bool)[0] for _ in range(10)
    ]
    best = min(plain_objective(instance, subproblem.lifted(each).mode_rows) for each in found)
    assert best <= 1.02 * case.prices.bound


@pytest.mark.parametrize("loads", [[[1, 1], [0, 2]], [[1, 0], [1001, 0]]], ids=["two", "fine"])
def test_belief_propagation_needs_one_resource_a_row_and_few_steps(loads):
    instance = Instance(loads, Linear([9]), modes=Modes([0, 0], [0, 1]))
    assert resource_steps(Problem.of(instance)) is None


def test_the_longest_job_bounds_the_makespan_without_branching():
    times = np.array([[90, 100], [3, 4], [5, 2]])
    instance = Instance(
        times.reshape(-1, 1) * np.tile(np.eye(2), (3, 1)),
        Linear([500, 500, 500]),
        modes=Modes([0, 0, 1, 1, 2, 2], np.zeros(6)),
    )
    with from_rejecting_all(instance) as (run, case):
        assert reduced_costs_of(run, case).bound == pytest.approx(90)


def test_recombination_takes_the_better_half_of_each_parent():
    instance = Instance(np.kron(np.eye(2), np.ones((2, 1))), Linear([1, 5, 7, 2]), max_loads=1)
    first, second = Solution(np.array([0, -1, 2, -1])), Solution(np.array([-1, 1, -1, 3]))
    assert recombined(Problem.of(instance), first, second).mode_rows.tolist() == [-1, 1, 2, -1]


def test_splitting_two_machines_anew_finds_a_perfect_partition():
    cuts = np.sort(np.random.default_rng(1).integers(1, 3000, (5, 3)), axis=1)
    sizes = np.diff(cuts, prepend=0, append=3000).reshape(-1, 1)
    instance = Instance(sizes, Linear(np.zeros(20)), mandatory=range(20)).on_machines(5)
    result = solve(instance, gap=0, time_limit=120)
    assert (result.objective, result.status) == (3000, "optimal")


@pytest.mark.parametrize("threads", [4, 8])
@pytest.mark.parametrize(
    "instance", [assignment_problem(1, jobs=16), random_instance(7, 150, 5)], ids=repr
)
def test_more_threads_search_more_trajectories_and_repeat_their_answer(
    instance, threads, monkeypatch
):
    busy, consider = set(), Trajectory.consider
    monkeypatch.setattr(
        Trajectory, "consider", lambda self, found: (busy.add(id(self)), consider(self, found))[1]
    )
    first, second = (solve(instance, gap=0, threads=threads, time_limit=120) for _ in range(2))
    assert len(busy) >= threads
    assert (first.status, first.assignment) == ("optimal", second.assignment)
    assert first.objective == pytest.approx(solve(instance, gap=0, threads=1).objective)
