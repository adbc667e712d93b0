"""A quick pass of the suite that ``make soak`` runs at length."""

import cross_checks
import numpy as np
import pytest

import soundness
from smvs_models import read
from smvs_solvers import METHODS, Method
from support import random_instance


@pytest.mark.parametrize("path", [path for path in soundness.paths() if "larger" not in path])
def test_no_wrong_answer_on_wide_spreads(path):
    count = 150 if path == "enumerate" else 4
    outcomes = [soundness.check_seed(seed, [path]) for seed in range(count)]
    assert [failure for _, failures in outcomes for failure in failures] == []


@pytest.mark.parametrize(
    ("seed", "path"),
    [(59, "solve_model"), (431, "solve_model"), (273, "exact: black box")],
    ids=[
        "HiGHS's presolve loops",
        "a floor on the penalty, with modes",
        "rounding contradicts a declared ratio",
    ],
)
def test_seeds_that_once_failed(seed, path):
    seconds, failures = soundness.check_seed(seed, [path])
    assert (list(seconds), failures) == ([path], [])


@pytest.mark.parametrize("path", ["larger: auto", "larger site: auto"])
def test_no_wrong_answer_on_a_larger_instance(path):
    pytest.importorskip("pyscipopt")
    seconds, failures = soundness.check_seed(1, [path])
    assert (list(seconds), failures) == ([path], [])


def run_method(run):
    """A method with a bound that is too high, for the test below."""
    run.prove(run.offer(run.solution))


def test_a_new_method_with_a_false_bound_is_caught_and_its_instance_saved(monkeypatch, tmp_path):
    monkeypatch.setitem(METHODS, "rash", Method("rash", __name__, "", ""))
    failures = [
        line for seed in range(10) for line in soundness.check_seed(seed, ["rash"], tmp_path)[1]
    ]
    assert failures and all("above the optimum" in failure for failure in failures)
    assert len([read(path) for path in tmp_path.glob("rash-*.json")]) == len(failures)


def test_a_false_bound_is_caught_on_a_larger_instance(monkeypatch):
    pytest.importorskip("pyscipopt")
    monkeypatch.setitem(METHODS, "rash", Method("rash", __name__, "", ""))
    with pytest.raises(AssertionError, match="is above the copy's plan"):
        cross_checks.check_larger("rash", random_instance(0, 30), np.random.default_rng(0))
