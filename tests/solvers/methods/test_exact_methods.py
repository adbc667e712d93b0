"""One suite for every method that claims the optimum."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

from smvs_models import (
    Bundle,
    Coverage,
    Cut,
    Facility,
    InputError,
    Instance,
    Linear,
    Modes,
    Penalty,
    Power,
    SizeLimitError,
    SolverError,
    Table,
    Tiered,
)
from smvs_solvers import METHODS, solve
from smvs_solvers.methods import refinement
from support import KINDS, assert_sound, instances, optimum, random_instance, wider_instance

EXACT = ["auto", "exact", "exact-sets", "enumerate"]


def assert_optimal(instance, method, best=None):
    best = optimum(instance) if best is None else best
    result = solve(instance, method, gap=0, time_limit=None)
    assert_sound(instance, result, best)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-9, abs=0)


def tune(monkeypatch, **changes):
    monkeypatch.setattr(refinement, "PARAMETERS", replace(refinement.PARAMETERS, **changes))


@pytest.mark.parametrize("method", EXACT)
@given(instance=instances())
def test_random_mixes(method, instance):
    assert_optimal(instance, method)


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_beyond_the_size_that_auto_enumerates(method, kind):
    instance = random_instance(3, 17, 3, ("linear", kind), mandatory=0.05, zeros=0.2)
    assert_optimal(instance, method, solve(instance, "enumerate").objective)


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("unit", [1e-12, 1e-9, 1e15, 1e16])
def test_any_unit(method, unit):
    kinds = ("coverage", "mixed-tiers", "square", "cut")
    assert_optimal(random_instance(5, 8, 3, kinds, unit=unit), method)


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("huge", [1e7, 1e18])
@pytest.mark.parametrize(
    "giant",
    [
        lambda huge: Linear(np.eye(16)[0] * huge),
        lambda huge: Coverage([[0]] * 2 + [[]] * 14, [huge]),
        lambda huge: Facility(np.eye(16)[:, :2] * huge),
        lambda huge: Cut([(0, 1, huge), (1, 2, huge)]),
        lambda huge: Bundle([[0, 1], [2, 3, 4]], [huge, huge]),
        lambda huge: Table([0, huge, 0, 1], scope=[2, 3]),
        lambda huge: Tiered(np.arange(16), [20], [0, huge]),
        lambda huge: Tiered([huge] + [1] * 15, [3], [1, 0]),
        lambda huge: Power([huge] + [1] * 15, 2, 0.1),
        lambda huge: Power([huge] + [1] * 15, 0.5),
    ],
)
def test_one_giant_price_and_one_giant_load(method, huge, giant):
    instance = random_instance(2, 16, 3)
    loads = instance.loads.copy()
    loads[5, 0] = huge
    instance = instance.replace(loads=loads, penalty=instance.penalty + giant(huge))
    assert_optimal(instance, method, solve(instance, "enumerate").objective)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("instance", "best"),
    [
        (Instance([], Linear([])), 0),
        (Instance([[3, 1]], Linear([2])), 2),
        (Instance([[0, 0], [0, 0]], Linear([1, 0])), 0),
        (Instance(sparse.csr_array((2, 3)), Linear([1, 1])), 0),
        (Instance([[], []], Linear([1, 1])), 0),
        (Instance([[3, 1], [1, 4]], Linear([0, 0]), mandatory=[0, 1]), 5),
    ],
)
def test_degenerate_instances_are_ordinary(method, instance, best):
    result = solve(instance, method)
    assert_sound(instance, result, best)
    if method in EXACT:
        assert (result.objective, result.status) == (best, "optimal")


def test_program_nine_does_not_buy_two_singletons_for_a_pair():
    assert_optimal(Instance([[100], [100]], Table([0, 1, 1, 10])), "exact-sets", 10)


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("few_products", [True, False])
def test_both_encodings_of_a_wide_table(method, few_products):
    rng = np.random.default_rng(1)
    bits = (np.arange(256)[:, None] >> np.arange(8)) & 1
    values = (
        bits @ rng.uniform(2, 4, 8) + 5 * bits[:, 1] * bits[:, 4] - 2 * bits[:, :3].prod(axis=1)
    )
    if not few_products:
        values *= rng.uniform(0.7, 1.3, 256)
    instance = random_instance(1, 16, 2)
    instance = instance.replace(penalty=instance.penalty + Table(values, scope=range(4, 12)))
    assert_optimal(instance, method, solve(instance, "enumerate").objective)


@pytest.mark.parametrize("method", EXACT)
def test_a_penalty_that_defines_only_its_value(method):
    class Parity(Penalty):
        def value(self, rejected):
            return 9.0 * (rejected.sum() % 2) + rejected.sum()

    assert_optimal(random_instance(0, 6, 2).replace(penalty=Parity()), method)


@pytest.mark.parametrize(("method", "limit"), [("enumerate", 26), ("exact-sets", 14)])
def test_small_methods_refuse_large_instances(method, limit):
    with pytest.raises(SizeLimitError, match=f"at most {limit} jobs"):
        solve(random_instance(0, limit + 1), method)


def test_another_pyomo_solver():
    instance = random_instance(4, 8, 2, ("coverage", "root"))
    result = solve(instance, "exact", solver="appsi_highs")
    assert result.objective == pytest.approx(optimum(instance), rel=1e-4)
    assert_sound(instance, result)
    with pytest.raises(InputError, match="Did you mean 'highs'"):
        solve(instance, "exact", solver="hihgs")
    with pytest.raises(SolverError, match="not installed"):
        solve(instance, "exact", solver="baron")


@pytest.mark.parametrize(("solver", "program"), [("cbc", "cbc"), ("glpk", "glpsol")])
@pytest.mark.parametrize("checked", [True, False])
@pytest.mark.parametrize("build", [random_instance, wider_instance])
def test_cbc_and_glpk_refine_a_power(solver, program, checked, build, monkeypatch):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    if not checked:  # The solver's own bound must then close the gap.
        tune(monkeypatch, small=0, closing_nodes=0)
    instance = build(4, 6, 2, ("root", "square"))
    result = solve(instance, "exact", solver=solver, gap=0 if checked else 1e-3)
    assert result.status == "optimal"
    assert_sound(instance, result)


@pytest.mark.parametrize("method", EXACT)
def test_one_job_that_dwarfs_the_rest_hides_no_saving(method):
    loads = [[6e8, 4e8], [3, 20], [9, 1], [8, 10]]
    instance = Instance(loads, Linear([3, 9, 3, 8]) + Linear([6e8, 0, 0, 0]))
    result = solve(instance, method, gap=0, seed=4)
    assert (result.status, result.objective) == ("optimal", 600_000_014)


@pytest.mark.parametrize("kinds", [("linear",), ("coverage", "discount")])
def test_ordinary_data_needs_no_check_to_close_a_gap_of_0(kinds, monkeypatch):
    tune(monkeypatch, closing_nodes=0)
    assert solve(random_instance(0, 60, 2, kinds), "exact", gap=0).status == "optimal"


def test_a_gap_that_precision_leaves_open_is_explained(monkeypatch):
    tune(monkeypatch, small=0, closing_nodes=0)
    instance = Instance([[6e8, 4e8], [3, 20], [9, 1], [8, 10]], Linear([6e8 + 3, 9, 3, 8]))
    result = solve(instance, "exact", gap=0)
    assert result.status == "feasible"
    assert 0.9999 * 600_000_014 < result.lower_bound < 600_000_014
    assert "precision" in result.notes[-1]


@pytest.mark.parametrize("method", METHODS)
def test_a_saving_that_is_rounding_error_rejects_no_job(method):
    amounts = np.array([100.1, 200.2, 0.4, 50.7])
    instance = Instance(amounts[:, None], Linear(np.nextafter(amounts, 0) - 1e-14))
    assert solve(instance, method, start=[]).rejected == ()
    if method in EXACT:
        assert solve(instance, method).rejected == ()


@pytest.mark.parametrize(
    ("step", "extra", "short"), [(2**30, 0, 1), (2**33, 0, 1), (2**30, np.arange(1, 61), 0)]
)
def test_near_misses_in_bytes_take_few_solves(step, extra, short, monkeypatch):
    solves, solve_once = [], refinement._Refinement._solve_once
    counted = lambda *arguments: solves.append(1) or solve_once(*arguments)  # noqa: E731
    monkeypatch.setattr(refinement._Refinement, "_solve_once", counted)
    sizes = np.tile([1, 2, 3, 5], 15)
    instance = Instance((sizes * step + extra)[:, None], Linear(sizes), max_loads=64 * step - short)
    result = solve(instance, "exact", gap=0)
    assert (result.status, result.objective) == ("optimal", sizes.sum() - 63)
    assert len(solves) <= 2


@pytest.mark.parametrize("seed", range(4))
def test_near_ties_do_not_mislead_highs(seed, monkeypatch):
    """With its presolve, HiGHS called a schedule optimal that costs a third more."""
    tune(monkeypatch, small=0)
    loads = [
        *([100000008, 0, 0], [33333338, 33333342, 100000008], [0, 4, 33333341]),
        *([66666674, 66666670, 0], [33333337, 33333342, 100000004], [33333335, 66666675, 8]),
        *([7, 33333341, 0], [66666669, 66666670, 33333337], [66666674, 0, 100000007]),
        *([100000005, 66666675, 100000001], [100000002, 0, 66666669]),
        [33333339, 66666671, 33333341],
    ]
    costs = [100000006, 33333339, 66666672, 100000005, 100000003, 100000009, 66666673]
    instance = Instance(
        np.array(loads) * 1e-9,
        Linear(np.array(costs) * 1e-9),
        max_loads=np.array([300000026, 233333353, 166666681]) * 1e-9,
        modes=Modes([6, 3, 4, 0, 6, 2, 3, 2, 6, 2, 1, 5]),
    )
    result = solve(instance, "exact", gap=0, seed=seed)
    assert (result.status, result.rejected) == ("optimal", (0,))
    assert_sound(instance, result)


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
def test_another_solvers_bound_does_not_count_on_a_wide_spread(monkeypatch):
    tune(monkeypatch, small=0)
    instance = Instance([[8e7], [5], [3], [2]], Linear([7e7, 9, 2, 4]))
    assert solve(instance, "exact", solver="glpk", gap=1e-3).status == "optimal"
    tune(monkeypatch, closing_nodes=0)
    result = solve(instance, "exact", solver="glpk", gap=1e-3)
    assert (result.status, result.lower_bound) == ("feasible", 0)
