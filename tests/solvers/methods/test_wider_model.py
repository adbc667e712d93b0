"""Maximum loads, peaks and modes, on every path of every method that takes them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smvs_models import InfeasibleError, Instance, Linear, Modes
from smvs_solvers import lower_bound, solve, verify
from smvs_solvers.methods.auto import case_scheduler
from smvs_solvers.relaxation import solver_choice
from support import assert_sound, optimum, patience, wider_instances


def check(instance, method, **options):
    best = optimum(instance)
    if best == np.inf:
        with pytest.raises(InfeasibleError):
            solve(instance, method, gap=0, time_limit=120, **options)
        return None
    result = solve(instance, method, gap=0, time_limit=120, **options)
    assert_sound(instance, result, best)
    assert verify(instance, json.loads(json.dumps(result.to_dict())))
    if method != "local-search":
        assert result.status == "optimal"
    return result


@pytest.mark.parametrize("method", ["auto", "exact", "exact-sets", "enumerate"])
@given(instance=wider_instances())
def test_exact_methods_find_the_optimum(method, instance):
    check(instance, method)


@given(wider_instances(max_jobs=7))
def test_search_and_tree_find_the_optimum(instance):
    check(instance, "auto", without=["enumeration"])


@given(wider_instances(), st.sampled_from([1, 2]))
def test_highs_finishes(instance, threads):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(case_scheduler, "PATIENCE", patience(0))
        check(instance, "auto", threads=threads, without=["enumeration", "tree", "deepening"])


@given(wider_instances(mandatory=(0.0,)))
def test_local_search_alone_is_sound(instance):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(case_scheduler, "PATIENCE", patience(3e7))
        check(instance, "local-search")


@pytest.mark.parametrize("simplex_rows", [0, 10**6], ids=["first-order", "simplex"])
@given(instance=wider_instances(mandatory=(0.0, 0.2)))
def test_bounds_are_certified(simplex_rows, instance):
    best = optimum(instance)
    with pytest.MonkeyPatch.context() as patch:
        parameters = replace(solver_choice.PARAMETERS, simplex_rows=simplex_rows)
        patch.setattr(solver_choice, "PARAMETERS", parameters)
        if best < np.inf:
            bound = lower_bound(instance)
            assert bound.certificate.check(instance) == bound.value <= best * (1 + 1e-9)


@pytest.mark.parametrize("method", ["auto", "exact", "exact-sets", "enumerate", "local-search"])
@pytest.mark.parametrize(("short", "rejected"), [(0, 8), (1, 9)])
def test_a_capacity_that_is_one_byte_short(method, short, rejected):
    gibibyte = 2**30
    instance = Instance(
        [[4 * gibibyte]] * 12, Linear(np.full(12, 5.0)), max_loads=16 * gibibyte - short
    )
    result = solve(instance, method, gap=0)
    assert (len(result.rejected), result.objective) == (rejected, 5 * rejected)
    assert result.lower_bound <= result.objective
    assert result.status == "optimal" or method == "local-search"


def on_hosts(sizes, hosts, capacity):
    loads = np.kron(np.array(sizes, dtype=float)[:, None], np.eye(hosts))
    return Instance(
        loads,
        Linear(np.zeros(len(sizes))),
        modes=Modes(np.repeat(np.arange(len(sizes)), hosts)),
        resources=[f"host {k}" for k in range(hosts)],
        max_loads=capacity,
        mandatory=range(len(sizes)),
    )


def test_the_error_names_the_resource_and_what_the_mandatory_jobs_need():
    instance = Instance(
        [[300, 1], [320, 1], [5, 1]],
        Linear([1, 1, 1]),
        jobs=["a", "b", "c"],
        resources=["cores", "disk"],
        mandatory=["a", "b"],
        max_loads={"cores": 500},
    )
    with pytest.raises(
        InfeasibleError, match="cores: the mandatory jobs need 620 of 500"
    ) as caught:
        solve(instance)
    assert (caught.value.resources, caught.value.jobs) == (("cores",), ("a", "b"))


@pytest.mark.parametrize(
    ("sizes", "capacity"),
    [
        ([11, 1], 10),
        ([6] * 7, 10),
        ([6] * 4, 10),
        ([2**34] * 6, 2**35 - 1),
        ([4] * 6 + [3] * 2, 10),
    ],
    ids=["one job", "by prices", "by branching", "one byte", "by counting"],
)
def test_clashes_are_proved(sizes, capacity):
    with pytest.raises(InfeasibleError, match="host 0, host 1, host 2: the mandatory job"):
        solve(on_hosts(sizes, 3, capacity))


def test_a_perfect_packing_that_greedy_insertion_misses_is_found():
    rng = np.random.default_rng(0)
    cuts = np.sort(rng.integers(15, 85, (6, 3)), axis=1) + np.arange(3)
    sizes = np.diff(cuts, prepend=0, append=100).ravel()
    result = solve(on_hosts(sizes, 6, 100), time_limit=120)
    assert result.status == "optimal"
    assert result.instance.resource_totals(result.mode_rows).tolist() == [100] * 6


def test_a_maximum_one_byte_short_of_a_step_needs_no_general_solver(monkeypatch):
    monkeypatch.setattr("smvs_solvers.methods.auto.mip_phase.run_mip_phase", None)
    rng = np.random.default_rng(1)
    sizes = rng.choice([1, 2, 4, 8, 16], 70)
    costs = Linear(sizes * rng.uniform(0.9, 1.1, 70))
    short = solve(Instance(sizes[:, None] * 2.0**30, costs, max_loads=128 * 2**30 - 1), gap=0)
    whole = solve(Instance(sizes[:, None], costs, max_loads=127), gap=0)
    assert (short.status, short.rejected) == ("optimal", whole.rejected)
