import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array

from black_boxes import OnlyValue, as_oracle
from smvs_models import Instance, Oracle, Sum
from smvs_models.model.solution import Solution
from smvs_solvers import lower_bound, solve
from smvs_solvers.api.solve import require_schedule, running
from smvs_solvers.methods.auto import case_scheduler
from smvs_solvers.methods.auto.stages import improve
from smvs_solvers.methods.black_box import stages as black_box
from smvs_solvers.methods.black_box.branching import BranchingParameters, branch_and_bound
from support import (
    KINDS,
    assert_sound,
    instances,
    optimum,
    patience,
    random_instance,
    wider_instance,
    wider_instances,
)

MONOTONE_KINDS = tuple(kind for kind in KINDS if kind not in ("cut", "table"))


def assert_optimal(instance, hidden, method):
    result, best = solve(hidden, method, gap=0), optimum(instance)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert_sound(hidden, result, best)


@pytest.mark.parametrize("method", ["exact", "auto"])
@settings(max_examples=25)
@given(instances(MONOTONE_KINDS), st.booleans())
def test_oracles_are_solved_exactly(method, instance, declare):
    assert_optimal(instance, as_oracle(instance, declare=declare), method)


@given(instances())
def test_a_subclass_that_declares_nothing_is_solved_exactly(instance):
    first, *others = instance.penalty.terms
    assert_optimal(instance, instance.replace(penalty=Sum([OnlyValue(first), *others])), "exact")


@given(instances(), st.sampled_from([0, 0.1]), st.sampled_from([0, 2**27]))
def test_branching_with_a_certificate_a_gap_or_no_memory(instance, gap, memory):
    best = optimum(instance)
    with pytest.MonkeyPatch.context() as patch, running(instance, None, gap) as run:
        patch.setattr(
            "smvs_solvers.methods.black_box.branching.PARAMETERS",
            BranchingParameters(heap_bytes=memory),
        )
        if found := solve(instance, "subgradient-rounding", iterations=5).certificate:
            run.certify(found)
        branch_and_bound(run)
    assert run.closed
    assert run.bound <= best * (1 + 1e-9)
    assert max(entry.bound for entry in run.incumbent.history) <= best * (1 + 1e-9)


def test_auto_hands_a_large_submodular_oracle_to_cutting_planes():
    instance = random_instance(0, 32, 2, ["linear", "root"])
    result = solve(as_oracle(instance), gap=0)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(solve(instance, gap=0).objective)


def test_more_resources_than_views():
    instance = random_instance(0, 8, 70, ["linear", "square"], zeros=0.6, unit=1e-12)
    hidden = as_oracle(instance).replace(loads=csr_array(instance.loads))
    assert solve(hidden, "exact", gap=0).objective == pytest.approx(optimum(instance), abs=0)


def test_declarations_save_calls():
    instance = random_instance(2, 13, 3, ["linear", "surcharge"])
    hidden = instance.replace(penalty=OnlyValue(instance.penalty))
    calls = [
        solve(each, "exact").details["oracle_calls"]
        for each in (hidden, as_oracle(instance, declare=False), as_oracle(instance))
    ]
    assert calls[0] > calls[1] > calls[2]


@pytest.mark.parametrize("form", [lambda loads: loads, csr_array])
def test_local_search_is_near_the_optimum_and_repeatable(form):
    instance = random_instance(3, 16, 4, ["linear", "coverage", "square"], zeros=0.2, mandatory=0.1)
    hidden = as_oracle(instance, declare=False).replace(loads=form(instance.loads))
    result = solve(hidden, "local-search")
    assert result.objective <= 1.002 * solve(instance, "enumerate").objective
    assert result.details["oracle_calls"] < 2000
    assert solve(hidden, "local-search").details == result.details


@pytest.mark.parametrize("method", ["exact", "auto", "local-search"])
@pytest.mark.parametrize(
    ("loads", "mandatory", "best"),
    [
        ([], [], 0),
        ([[3]], [], 1),
        ([[0], [0]], [], 0),
        ([[2], [3]], [0, 1], 5),
        ([[1e18], [0.5]], [], 1.5),
    ],
)
def test_ordinary_corner_cases(method, loads, mandatory, best):
    assert solve(Instance(loads, Oracle(len), mandatory=mandatory), method).objective == best


def hidden_form(instance, declare):
    if instance.penalty.nondecreasing and declare is not None:
        return as_oracle(instance, declare=declare)
    return instance.replace(penalty=OnlyValue(instance.penalty))


@pytest.mark.parametrize("method", ["exact", "auto"])
@settings(max_examples=12)
@given(wider_instances(mandatory=(0.0,)), st.sampled_from([None, False, True]))
def test_black_boxes_on_the_wider_model(method, instance, declare):
    assert_optimal(instance, hidden_form(instance, declare), method)


@given(wider_instances(mandatory=(0.0, 0.3)), st.booleans())
def test_branching_alone_finds_the_optimum_on_the_wider_model(instance, certified):
    if (best := optimum(instance)) < float("inf"):
        with running(instance, None) as run:
            require_schedule(run)
            if certified:
                run.certify(lower_bound(instance).certificate)
            run.offer(Solution(np.full(instance.n_jobs, -1)))
            branch_and_bound(run)
        assert run.closed
        assert run.objective == pytest.approx(best, rel=1e-9, abs=0)


@pytest.mark.parametrize(("kind", "declare"), [("table", None), ("root", True)])
def test_more_modes_than_branching_takes(kind, declare, monkeypatch):
    parameters = black_box.BlackBoxParameters(branching_choices_with_modes=0)
    monkeypatch.setattr(black_box, "PARAMETERS", parameters)
    monkeypatch.setattr(black_box, "_search_stages", lambda *_: [lambda: None])
    instance = wider_instance(4, 5, 3, ("linear", kind))
    hidden = hidden_form(instance, declare)
    with running(hidden, None) as run:
        run.offer(Solution(np.full(5, -1)))
        black_box.solve_blackbox(run, improve)
    assert run.closed
    assert run.objective == pytest.approx(optimum(instance))


def test_the_compiled_search_gets_the_black_box_as_prices(monkeypatch):
    monkeypatch.setattr(case_scheduler, "PATIENCE", patience(3e7))
    monkeypatch.setattr(black_box, "search_blackbox", lambda run: None)
    instance = wider_instance(1, 40, 3, ("linear", "root"))
    result = solve(as_oracle(instance, declare=False), "local-search", time_limit=None)
    assert result.objective <= 1.01 * solve(instance, gap=1e-3).objective
