"""The engine for plain estates, against enumeration."""

import math

import numpy as np
import pytest
from fleets import random_estate

from smvs_models import Instance, Linear
from smvs_solvers.api.solve import running
from smvs_solvers.packing.estate import translated
from smvs_solvers.packing.first_plans import first_plans
from smvs_solvers.packing.stages import offer_first_plans, pack


def packed(instance, *, proving=True, without=(), **settings):
    with running(instance, None, **settings) as run:
        run.components.switch_off(without)
        pack(run, proving=proving)
    return run


def bins(loads, room, count=math.inf, **rules):
    loads = np.array(loads, dtype=float).reshape(len(loads), -1)
    names = [f"load{column}" for column in range(loads.shape[1])]
    jobs = Instance(loads, Linear(np.full(len(loads), np.inf)), resources=names)
    table = [{"name": "bin", "count": count} | dict.fromkeys(names, room)]
    return jobs.on_machines(table, machine_cost=1, **rules)


def triplets(count, columns, seed=0):
    """Jobs that fill ``count`` machines of size 100 to the brim."""
    pairs = np.random.default_rng(seed).integers(25, 40, (2, count, columns))
    return np.vstack([*pairs, 100 - pairs.sum(axis=0)])


@pytest.mark.parametrize("block", range(4))
def test_first_plans_keep_the_rules_and_are_valued_as_the_model_does(block):
    for seed in range(50 * block, 50 * block + 50):
        instance = random_estate(seed, plain=True).instance
        translation = translated(instance)
        with running(instance, None) as run:
            for plan in first_plans(translation.estate):
                missing, cost, _ = translation.estate.rank(plan)
                assert missing or run.offer(translation.solution(plan)) == pytest.approx(cost), seed


@pytest.mark.parametrize("block", range(4))
def test_small_estates_get_the_optimum_and_true_bounds(block):
    for seed in range(30 * block, 30 * block + 30):
        estate = random_estate(seed, plain=True)
        instance, optimum = estate.instance, estate.optimum()
        run = packed(instance, threads=1)
        assert run.objective == pytest.approx(optimum), seed
        assert run.incumbent.reported_bound <= optimum + 1e-9, seed
        assert run.certificate.check(instance, exact=True) <= optimum, seed


def test_first_plans_need_no_search_to_drain_a_machine():
    instance = bins([3, 3, 3], 10, 3, current=["bin 1", "bin 2", "bin 3"], max_moves=1)
    with running(instance, None) as run:
        offer_first_plans(run)
    assert run.objective == 2


def test_patterns_prove_what_capacities_cannot():
    instance = bins([35] * 20, 100)
    run = packed(instance)
    assert (run.objective, run.bound) == (10, 10)
    assert run.certificate.check(instance) == pytest.approx(7)
    assert packed(instance, proving=False).bound == pytest.approx(7)


@pytest.mark.parametrize("without", [(), ("patterns",), ("squeezing", "rebuilding")])
def test_mandatory_jobs_that_fill_every_machine_are_fitted(without):
    instance = bins(triplets(12, 3), 100, 12)
    with running(instance, None) as run:
        offer_first_plans(run)
    assert run.objective == math.inf
    assert packed(instance, without=without).objective == 12


def test_among_equally_cheap_plans_it_moves_least():
    current = [f"bin {1 + job // 3}" for job in range(15)] + ["bin 6", "bin 7"]
    instance = bins([2, 3, 3] * 5 + [2, 2], 10, 7, current=current)
    run = packed(instance)
    assert run.objective == 5
    assert instance.data.fleet.moved(run.solution.machines).sum() == 2


def test_a_seed_gives_the_same_plan_on_any_number_of_threads():
    instance = bins(np.random.default_rng(1).integers(10, 60, (30, 3)), 100)
    first, second = (packed(instance, seed=3, threads=count).solution for count in (1, 2))
    assert first.machines.tolist() == second.machines.tolist()


def test_a_first_plan_is_proved_by_rounding_the_certificate():
    run = packed(bins([30] * 7, 100))
    assert (run.objective, run.bound) == (3, 3)


@pytest.mark.parametrize(
    ("loads", "count", "rules", "optimum"),
    [
        ([0, 0, 0], 2, {}, 1),
        ([0, 0, 0], 3, {"apart": [[0, 1, 2]]}, 3),
        ([1, 1], 2, {"current": ["bin 1", "bin 2"], "pinned": [0, 1]}, 2),
        ([1, 1], 2, {"current": ["gone", None], "max_moves": 0}, math.inf),
        ([1, 11], 2, {}, math.inf),
        ([1e-12, 10 - 1e-12, 10], 3, {}, 2),
    ],
)
def test_degenerate_estates(loads, count, rules, optimum):
    assert packed(bins(loads, 10, count, **rules)).objective == optimum


def test_jobs_that_run_at_different_times_share_a_machine():
    starts = np.repeat(np.arange(10), 4)
    jobs = Instance.from_intervals(starts, starts + 2, np.full(40, 3.0), Linear([np.inf] * 40))
    table = [{"name": "bin", "count": math.inf, jobs.data.columns.kinds.values[0]: 10}]
    run = packed(jobs.on_machines(table, machine_cost=1))
    assert (run.objective, run.bound) == (3, 3)
