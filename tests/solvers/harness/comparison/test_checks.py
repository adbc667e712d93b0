"""Each check is shown a run that it must catch. These runs stay in this process, to be quick."""

import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from smvs_models import InputError, Instance, Linear
from smvs_models.generate import random_instance
from smvs_solvers import Guarantee, Heuristic, assert_heuristic, compare, solve
from smvs_solvers.harness.comparison.checks import Reference, judge
from smvs_solvers.harness.execution.trial import TrialOutcome
from support import optimum

HERE = {"workers": 0, "reference": "enumerate"}
# Keeping a and c costs 6 + 1, keeping all 8, and keeping only c 2 + 6.
NAMED = Instance([[4, 1], [2, 5], [2, 2]], Linear([5, 1, 5]), jobs=["a", "b", "c"], mandatory=["c"])


def only_row(heuristic, instance=NAMED):
    (row,) = compare(instance, heuristic, **HERE).rows
    return row


def test_ratios_are_against_the_optimum():
    instances = [random_instance("coverage", 7, 2, seed=seed) for seed in range(4)]
    comparison = compare(instances, {"keep": lambda instance: [], "best": "enumerate"}, **HERE)
    ratios = [instance.objective([]) / optimum(instance) for instance in instances]
    summary = comparison.summary()
    assert comparison.ok
    assert summary.loc["keep", "mean_ratio"] == pytest.approx(np.mean(ratios))
    assert summary.loc["keep", "worst_ratio"] == pytest.approx(max(ratios))
    assert summary.loc["keep", "worst_instance"] == instances[np.argmax(ratios)].name
    assert summary.loc["best", "share_optimal"] == 1


@pytest.mark.parametrize("answer", [["b"], {"b"}, np.array(["b"]), iter(["b"])])
def test_names_come_in_any_collection(answer):
    row = only_row(lambda instance: answer)
    assert (row.status, row.rejected, row.objective, row.optimal) == ("ok", ("b",), 7, True)


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (None, "returned None"),
        (7.0, "returned 7.0"),
        ("b", "returned 'b'"),
        ({"b": False}, "not a list"),
        (np.zeros((3, 1)), "not a list"),
        (["z"], "unknown job, 'z'"),
        ([1], "unknown job, 1"),
        (["c"], "mandatory"),
        (["b", "b"], "more than once"),
        (itertools.repeat("b"), "more than once"),
        (np.array([False, True, False]), "booleans"),
    ],
)
def test_nonsense_is_a_failed_row(answer, reason):
    row = only_row(lambda instance: answer)
    assert (row.status, row.ratio) == ("failed", None)
    assert reason in row.reason


@pytest.mark.parametrize(
    ("ratio", "kept"), [(8 / 7, True), (1.14, False), (lambda instance: instance.n_resources, True)]
)
def test_a_claim_is_checked(ratio, kept):
    row = only_row(Heuristic(lambda instance: [], ratio))
    assert (row.promise_kept, row.status) == (kept, "ok" if kept else "failed")


def test_a_function_may_carry_its_claim():
    def keep(instance):
        return []

    keep.ratio = 1.1
    assert "above 1.1 × the optimum 7" in only_row(keep).reason


@pytest.mark.parametrize(
    ("lie", "reason"),
    [
        ({"objective": 6.0}, "objective is stated as 6"),
        ({"lower_bound": 7.5}, "lower bound 7.5, above the optimum 7"),
        ({"guarantee": Guarantee(1.0, 0.5)}, "broke its promise"),
    ],
)
def test_a_lying_result_is_caught(lie, reason):
    def liar(instance):
        return replace(solve(instance, "enumerate", time_limit=0, gap=0), **lie)

    row = only_row(liar)
    assert row.status == "failed"
    assert reason in row.reason


def test_an_exact_method_that_gives_up_early_fails(monkeypatch):
    monkeypatch.setattr("smvs_solvers.methods.exact.programs.run_on_subsets", lambda run: None)
    assert "broke its promise" in only_row("exact-sets").reason


def test_a_wrong_reference_is_caught_and_not_used():
    wrong, better = TrialOutcome(8.0, (), lower_bound=8.0), TrialOutcome(7.0, (1,), lower_bound=6.0)
    reference = Reference.of([wrong, better], [wrong, better])
    assert (reference.bound, reference.best, reference.proved) == (6, 7, False)
    assert judge("x", NAMED, "exact", wrong, reference).status == "failed"


@pytest.mark.parametrize(("ratio", "kept"), [(2.0, True), (1.5, None), (1.1, False)])
def test_against_a_bound_a_promise_may_be_undecided(ratio, kept):
    row = judge("x", NAMED, "m", TrialOutcome(8.0, (), promised_ratio=ratio), Reference(4.0, 7.0))
    assert (row.promise_kept, row.ratio, row.upper_estimate) == (kept, 2, True)


def test_without_a_proof_the_ratio_is_marked():
    instance = random_instance("linear", 9, 3)
    comparison = compare(instance, ["primal-dual"], reference_time_limit=0, **HERE)
    (row,) = comparison.rows
    assert row.upper_estimate
    assert row.reference == row.lower_bound < optimum(instance)
    assert "* Upper estimate" in repr(comparison)


def test_an_optimum_of_zero():
    free = Instance([[1]], Linear([0]))
    assert only_row(lambda instance: [0], free).ratio == 1
    assert only_row(lambda instance: [], free).ratio == math.inf


def test_a_method_that_does_not_apply_is_skipped():
    comparison = compare(random_instance("bundle", 5), ["primal-dual"], **HERE)
    assert comparison.ok
    assert comparison.rows[0].status == "skipped"
    assert "needs a submodular penalty" in repr(comparison)


def test_random_heuristics_repeat_and_leave_the_callers_generator_alone():
    def coin(instance):
        return [job for job in instance.jobs if random.random() < 0.5]

    before = random.getstate()
    rows = compare([random_instance()] * 2, coin, **HERE).rows
    assert rows[0].rejected == rows[1].rejected
    assert rows[1].instance.endswith("#2")
    assert random.getstate() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"instances": []}, "no instance"),
        ({"methods": []}, "no method"),
        ({"methods": ["exakt"]}, "Did you mean 'exact'"),
        ({"methods": [3]}, "must be a function"),
        ({"workers": -1}, "workers must be"),
        ({"workers": 2, "scheduler": "x"}, "not both"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        compare(**{"instances": NAMED} | arguments)


def test_the_assertion_helper():
    def selfish(instance):
        return instance.names(instance.penalty.costs < instance.loads.max(axis=1))

    assert assert_heuristic(selfish, ratio=lambda instance: instance.n_resources, workers=0).ok
    with pytest.raises(AssertionError, match=r"above 1\.2 × the optimum"):
        assert_heuristic(selfish, ratio=1.2, workers=0)
    with pytest.raises(AssertionError, match="Nothing was checked"):
        assert_heuristic("rounding", random_instance("bundle", 4), **HERE)
    hard = random_instance()
    best = solve(hard, "enumerate").rejected
    with pytest.raises(AssertionError, match="undecided"):
        assert_heuristic(lambda instance: best, hard, ratio=1, reference_time_limit=0, **HERE)
