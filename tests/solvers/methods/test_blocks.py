from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from smvs_models import Instance, Linear, Modes
from smvs_models.derived.steps import objective_step
from smvs_models.formulations.problem import Problem
from smvs_solvers import solve
from smvs_solvers.api.solve import running
from smvs_solvers.construction.first_solutions import offer_quick_schedules
from smvs_solvers.methods.blocks import assignment, instants
from smvs_solvers.methods.blocks.knapsacks import Ascent, Options, ascend, option_penalties
from smvs_solvers.methods.blocks.machines import machine_prover
from smvs_solvers.relaxation.cases import relax


def amounts(rng, shape, whole):
    return rng.integers(1, 20, shape).astype(float) if whole else rng.uniform(1, 20, shape)


def on_machines(seed, makespan, n_jobs=7, n_machines=3):
    rng = np.random.default_rng(seed)
    sizes = amounts(rng, n_jobs * n_machines, seed % 2)
    loads = sizes[:, None] * np.tile(np.eye(n_machines), (n_jobs, 1))
    owners = np.arange(n_jobs).repeat(n_machines)
    if makespan:
        penalty, everyone = Linear(np.zeros(n_jobs)), set(range(n_jobs))
        return Instance(loads, penalty, modes=Modes(owners), mandatory=everyone)
    return Instance(
        loads,
        Linear(20 + amounts(rng, n_jobs, seed % 3)),
        modes=Modes(owners, 21 - sizes if seed % 5 else amounts(rng, len(owners), seed % 3)),
        max_loads=np.append(20, rng.integers(5, 7 * n_jobs // n_machines + 6, n_machines - 1)),
        mandatory={0},
    )


def in_time(seed, n_jobs=11, horizon=8):
    rng = np.random.default_rng(seed)
    starts = rng.integers(horizon, size=(n_jobs, 1))
    ends = starts + rng.integers(0, 5, (n_jobs, 1))
    under_way = (starts <= np.arange(horizon)) & (np.arange(horizon) < ends)
    loads = under_way * amounts(rng, (n_jobs, horizon if seed % 3 else 1), seed % 2)
    maximums = rng.integers(12, 35, horizon)
    mandatory = {0} if (loads[0] <= maximums).all() else set()
    costs = Linear(amounts(rng, n_jobs, seed % 2))
    return Instance(loads, costs, max_loads=maximums, mandatory=mandatory)


@pytest.mark.parametrize("most_room", [2000, 7], ids=["exact sizes", "rounded sizes"])
@pytest.mark.parametrize("makespan", [False, True], ids=["costs", "makespan"])
def test_the_knapsacks_alone_find_and_prove_the_optimum(makespan, most_room, monkeypatch):
    parameters = replace(assignment.PARAMETERS, most_room=most_room)
    monkeypatch.setattr(assignment, "PARAMETERS", parameters)
    improved = 0
    for seed in range(20):
        instance = on_machines(seed, makespan)
        with running(instance, None) as run:
            offer_quick_schedules(run)
            cases = relax(run, 1e-8)
            first, run.step = run.objective, objective_step(instance)
            machine_prover(run, cases).keep_up(10**10)
        best = solve(instance, "enumerate").objective
        assert run.closed, seed
        assert run.objective == pytest.approx(best, rel=2e-9), seed
        assert run.incumbent.reported_bound <= best * (1 + 1e-9), seed
        improved += run.objective < first
    assert improved


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_and_the_penalties_are_those_of_the_best_fillings(seed):
    rng = np.random.default_rng(seed)
    jobs, machines = np.tile(np.arange(4), 2), np.arange(2).repeat(4)
    options = Options(jobs, machines, rng.integers(0, 9, 8), rng.uniform(0, 6, 8))
    rooms, prices, table = rng.integers(4, 12, 2), rng.uniform(2, 9, 4), np.empty(100)
    takings = np.array([*product([0, 1], repeat=8)])
    takings = takings[
        ((takings * options.sizes).reshape(-1, 2, 4).sum(axis=2) <= rooms).all(axis=1)
    ]
    values = prices.sum() + takings @ (options.costs - prices[jobs])
    bound = ascend(options, rooms, prices.copy(), 0.0, np.inf, Ascent(1.0, 1, 1, 0.0, 1.0), table)[
        0
    ]
    assert bound == pytest.approx(values.min())
    alone = (takings == 1) & (np.roll(takings, 4, axis=1) == 0)
    forced = np.where(alone, values[:, None], np.inf).min(axis=0)
    assert bound + option_penalties(options, rooms, prices, table) == pytest.approx(forced)


def test_two_modes_of_one_job_on_one_machine_are_left_to_the_other_methods():
    loads = [[2, 0], [3, 0], [0, 2], [0, 1]]
    instance = Instance(loads, Linear([5, 5]), modes=Modes([0, 0, 0, 1]), max_loads=5)
    assert assignment.Assignment.of(Problem.of(instance), 10.0) is None


def test_the_pass_over_the_instants_finds_and_proves_the_optimum():
    for seed in range(40):
        instance = in_time(seed)
        with running(instance, None) as run:
            instants.solve_by_instants(run, Problem.of(instance))
        assert run.closed, seed
        assert run.objective == pytest.approx(solve(instance, "enumerate").objective), seed


@pytest.mark.parametrize("limit", [{"most_states": 2}, {"most_kept": 5}])
def test_a_pass_that_is_given_up_proves_nothing(limit, monkeypatch):
    monkeypatch.setattr(instants, "PARAMETERS", replace(instants.PARAMETERS, **limit))
    with running(in_time(1), None) as run:
        instants.solve_by_instants(run, Problem.of(run.instance))
    assert run.bound == 0


@pytest.mark.parametrize(
    ("name", "instance"),
    [("instants", in_time(1, 600, 150)), ("knapsacks", on_machines(5, False, 100, 12))],
)
def test_auto_closes_the_gap_with_a_bound_that_it_does_not_call_certified(name, instance):
    result = solve(instance, gap=0, time_limit=20, statistics=True, without=["pieces"])
    assert result.status == "optimal"
    assert result.details["statistics"][name]["gain"] > 0
    assert result.certificate.check(instance) < result.lower_bound
