import math
import signal

import numpy as np
import pytest

from black_boxes import OnlyValue, as_oracle
from smvs_models import Certificate, Instance, Oracle, OracleError, Penalty, SmvsWarning
from smvs_solvers import METHODS, lower_bound, solve
from smvs_solvers.oracles import monitor
from smvs_solvers.runtime import clock
from support import optimum, random_instance

# The dynamic program takes no black box.
every_method = pytest.mark.parametrize("method", [m for m in METHODS if m != "dynamic-program"])


def watched(after_call, n=8):
    """A submodular instance whose oracle also reports each call, and the sets that it was asked."""
    base, asked = as_oracle(random_instance(1, n, 3, ["linear", "root"])), []

    def function(positions):
        asked.append(tuple(positions))
        return after_call(len(asked), base.penalty.function(positions))

    instance = base.replace(penalty=Oracle(function, submodular=True))
    asked.clear()
    return instance, asked


@every_method
def test_calls_are_counted_and_never_repeated(method):
    instance, asked = watched(lambda count, value: value)
    result = solve(instance, method)
    assert result.details["oracle_calls"] == len(asked) == len(set(asked))
    assert result.instance is instance
    assert not any("declared" in note for note in result.notes)


@every_method
def test_the_time_limit_is_honoured_between_calls(method, monkeypatch):
    instance, asked = watched(lambda count, value: value)
    monkeypatch.setattr(clock, "_charged_time", lambda: 100.0 * len(asked))
    result = solve(instance, method, time_limit=450)
    assert (result.status, len(asked)) == ("time-limit", 5)


@every_method
def test_ctrl_c_is_honoured_between_calls(method):
    instance, asked = watched(lambda count, value: (count == 5 and interrupt()) or value)
    assert (solve(instance, method).status, len(asked)) == ("interrupted", 5)


def interrupt():
    signal.raise_signal(signal.SIGINT)


def test_a_start_is_kept_even_with_no_time():
    instance, _ = watched(lambda count, value: value)
    best = solve(instance, "enumerate")
    assert solve(instance, "subgradient", start=best, time_limit=0).rejected == best.rejected != ()


@pytest.mark.parametrize("answer", [np.nan, -1.0, "3", None, ZeroDivisionError])
def test_a_failure_shows_the_set_and_keeps_the_best_schedule(answer):
    def after_call(count, value):
        return value if count < 30 else 1 / 0 if answer is ZeroDivisionError else answer

    instance, asked = watched(after_call)
    with pytest.raises(OracleError, match="For the set") as caught:
        solve(instance, "local-search")
    assert caught.value.positions == asked[-1]
    assert caught.value.result.objective < instance.resource_loads(np.zeros(8, bool)).max()


def test_a_subclass_is_validated_too():
    class Broken(Penalty):
        def value(self, rejected):
            return np.nan if rejected.sum() == 2 else 0.0

    with pytest.raises(OracleError, match=r"set \[0, 1\].*nan"):
        solve(Instance([[1], [1]], Broken()), "enumerate")


def test_a_subclass_keeps_its_fast_paths():
    class Quick(OnlyValue):
        submodular = nondecreasing = True

        def greedy_vector(self, order):
            return self.hidden.greedy_vector(order)

    base = random_instance(0, 200, 3, ["linear", "root"])
    result = solve(base.replace(penalty=Quick(base.penalty)), "subgradient-rounding", iterations=9)
    assert result.details["oracle_calls"] < 30
    assert result.lower_bound > 0.8 * result.objective


def test_the_cache_is_bounded(monkeypatch):
    monkeypatch.setattr(monitor, "PARAMETERS", monitor.MonitorParameters(cache_bytes=0))
    watcher = monitor.Monitor(Oracle(len), 40, lambda: None)
    singles = np.eye(40, dtype=bool)
    watcher.batch_values(np.vstack([singles, singles[-16:]]))
    assert watcher.calls == 40
    watcher.value(singles[0])
    assert watcher.calls == 41


@pytest.mark.parametrize("n", [5, 40])
@pytest.mark.parametrize(
    "method", ["exact", "rounding", "primal-dual", "subgradient", "subgradient-rounding"]
)
def test_false_submodularity_withdraws_every_claim(method, n):
    liar = Instance(np.full((n, 1), float(n)), Oracle(lambda s: len(s) ** 2, submodular=True))
    with pytest.warns(SmvsWarning, match=r"declared submodular, yet job \d+ adds .* larger set"):
        result = solve(liar, method, time_limit=2)
    assert (result.lower_bound, result.certificate, result.guarantee) == (0, None, None)
    assert result.status != "optimal"
    assert {entry.bound for entry in result.history} == {0}
    assert "withdrawn" in result.notes[-1]


@pytest.mark.parametrize("wider", [{}, {"max_loads": 20, "weights": [1]}])
@pytest.mark.parametrize(
    ("function", "submodular"),
    [(lambda s: len(s) ** 2, True), (lambda s: 40.0 * (len(s) % 2) + len(s), False)],
)
def test_auto_goes_on_without_a_false_declaration(function, submodular, wider):
    liar = Instance(np.arange(3.0, 9)[:, None], Oracle(function, submodular=submodular), **wider)
    with pytest.warns(SmvsWarning, match="withdrawn"):
        result = solve(liar, gap=0)
    assert (result.status, result.objective) == ("optimal", optimum(liar))
    assert max(entry.bound for entry in result.history) <= result.objective
    assert "went on without" in result.notes[-1]


def test_a_false_ratio_is_caught_and_a_true_one_is_not():
    def squares(ratio):
        return Instance(np.full((4, 1), 4.0), Oracle(lambda s: len(s) ** 2, dr_ratio=ratio))

    assert 0 < lower_bound(squares(1 / 7)).value <= optimum(squares(0))
    with pytest.warns(SmvsWarning, match="γ ≥ 0.5"):
        assert lower_bound(squares(0.5)).value == 0


@pytest.mark.parametrize("n", [4, 20])
def test_a_falling_oracle_withdraws_only_what_relied_on_it(n):
    instance = Instance(np.full((n, 1), 3.0), Oracle(lambda s: 4.0 * (len(s) % 2) + len(s)))
    with pytest.warns(
        SmvsWarning, match="nondecreasing, yet the set .* costs \\d+, but the larger"
    ):
        assert solve(instance, "exact").lower_bound == 0
    if n == 4:
        with pytest.warns(SmvsWarning, match="nondecreasing"):
            assert solve(instance, "enumerate").lower_bound == 4


def test_a_false_fast_path_is_caught():
    class Squares(Penalty):
        submodular = True

        def value(self, rejected):
            return float(rejected.sum() ** 2)

        def greedy_vector(self, order):
            return 2.0 * np.argsort(order) + 1

    with pytest.warns(SmvsWarning, match="in the order"):
        assert solve(Instance(np.full((20, 1), 20), Squares()), "primal-dual").lower_bound == 0


def test_rounding_beside_a_huge_value_is_no_price():
    oracle = Oracle(lambda s: math.fsum(np.array([1e18, 63, 2])[s]), submodular=True)
    instance = Instance([[0], [0], [100]], oracle)
    witness = {"orders": np.array([[0, 1, 2]]), "weights": np.ones(1)}
    assert instance.penalty.greedy_vector(np.arange(3))[2] == 128
    assert Certificate.proven(instance, np.ones(1), [witness]).bound <= 2


class Shortcuts(Penalty):
    """Counts the rejected jobs, and gives whatever it is told to from its own fast methods."""

    nondecreasing = True

    def __init__(self, answer):
        self.marginals_and_vectors = answer

    def value(self, rejected):
        return float(rejected.sum())

    def marginals(self, rejected):
        return self.marginals_and_vectors()

    greedy_vector = batch_values = marginals


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda: 1 / 0, "batch_values raised ZeroDivisionError"),
        (lambda: [1.0], "must return 2 finite numbers"),
        (lambda: [1.0, -1.0], "not negative"),
    ],
)
def test_a_faulty_fast_method_is_named(answer, cause):
    watcher = monitor.Monitor(Shortcuts(answer), 2, lambda: None)
    with pytest.raises(OracleError, match=cause):
        watcher.batch_values(np.eye(2, dtype=bool))


def test_a_fall_in_a_subclass_s_own_greedy_vector_is_found():
    watcher = monitor.Monitor(Shortcuts(lambda: [3.0, -1.0]), 2, lambda: None)
    assert watcher.marginals(np.zeros(2, dtype=bool)).tolist() == [3, -1]
    watcher.greedy_vector(np.arange(2))
    [(message, _)] = watcher.contradictions()
    assert "costs 3, but the larger set" in message
