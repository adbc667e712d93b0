from unittest.mock import Mock

import numpy as np
import pytest
from scipy import sparse

from smvs_models import Instance, Linear, Peak, read
from smvs_solvers import solve, verify
from smvs_solvers.api.solve import running
from smvs_solvers.construction.descent import descend
from smvs_solvers.methods.auto import case_scheduler, stages
from smvs_solvers.methods.auto.core_tree import CoreTree, TreeParameters
from smvs_solvers.methods.auto.kernel_loading import NotCachedError
from support import DATA, KINDS, assert_sound, needs_data, patience, random_instance


@pytest.fixture
def highs_must_finish(monkeypatch):
    """Take the tree away and the search's patience, so that the last stage does the proving."""
    monkeypatch.setattr(CoreTree, "parameters", TreeParameters(most_jobs=0))
    monkeypatch.setattr(case_scheduler, "PATIENCE", patience(0))


@pytest.mark.parametrize("seed", range(24))
def test_search_and_tree_agree_with_enumeration(seed):
    kinds = np.random.default_rng(seed).choice(KINDS, 3)
    instance = random_instance(seed, 17, 4, kinds, zeros=0.2)
    result = solve(instance, gap=0, time_limit=120)
    assert_sound(instance, result, solve(instance, "enumerate").objective)
    assert result.status == "optimal"


@pytest.mark.usefixtures("highs_must_finish")
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("kind", ["linear", "discount", "root", "square", "bundle"])
def test_highs_finishes_the_core(kind, threads):
    instance = random_instance(1, 18, 5, ("linear", kind))
    result = solve(instance, gap=0, time_limit=120, threads=threads)
    assert_sound(instance, result, solve(instance, "enumerate").objective)
    assert result.status == "optimal"


@pytest.mark.parametrize("kinds", [("linear",), ("linear", "coverage"), ("linear", "discount")])
def test_a_seed_gives_one_answer_on_any_number_of_threads(kinds):
    instance = random_instance(7, 150, 5, kinds)
    runs = [solve(instance, gap=1e-3, seed=3, threads=threads) for threads in (1, 2, 2)]
    assert {(run.status, run.rejected, run.lower_bound) for run in runs} == {
        ("optimal", runs[0].rejected, runs[0].lower_bound)
    }


@pytest.mark.parametrize("kind", ["linear", "coverage", "cut", "discount", "bundle", "square"])
def test_large_instances_close_on_a_certificate(kind):
    instance = random_instance(0, 12_000, 4, ("linear", kind), mandatory=0.05)
    result = solve(instance, time_limit=120)
    assert result.status == "optimal"
    assert result.certificate.check(instance) >= result.objective * (1 - 1e-4)
    assert verify(instance, result)


@pytest.mark.parametrize("kind", ["linear", "coverage", "bundle"])
@pytest.mark.parametrize("unit", [1e-12, 1e16])
def test_large_instances_in_any_unit_with_a_never_reject_price(kind, unit):
    def instance(unit, price):
        plain = random_instance(1, 20_000, 4, ("linear", kind), unit=unit, mandatory=0)
        return plain.replace(penalty=plain.penalty + Linear(np.where(np.arange(20_000), 0, price)))

    expected = solve(instance(1, np.inf), time_limit=120)
    result = solve(instance(unit, 1e18 * unit), time_limit=120)
    assert result.status == "optimal"
    assert result.objective / unit == pytest.approx(expected.objective, rel=1e-4)
    assert result.certificate.check(result.instance) / unit <= expected.objective


def test_many_identical_jobs_are_proved_optimal():
    loads, costs = np.array([[7.0, 2], [3, 8], [5, 5]]), np.array([4.1, 5.3, 5.2])
    instance = Instance(np.repeat(loads, 60, axis=0), Linear(np.repeat(costs, 60)))
    kept = np.indices((61, 61, 61)).reshape(3, -1).T
    best = ((kept @ loads).max(axis=1) + (60 - kept) @ costs).min()
    result = solve(instance, gap=0, time_limit=120)
    assert_sound(instance, result, best)
    assert result.status == "optimal"


def test_sparse_loads_far_too_large_to_hold_dense():
    n = 100_000
    loads = sparse.csr_array((np.arange(1, n + 1) / n, (np.arange(n), np.arange(n))))
    result = solve(Instance(loads, Linear(np.full(n, 1e-4))), gap=0.06, time_limit=120)
    assert result.status == "optimal"
    assert result.lower_bound <= 1 <= result.objective


def test_history_improves_step_by_step():
    result = solve(random_instance(0, 80, 5))
    _, objectives, bounds = np.array(result.history).T
    assert (np.diff(objectives) <= 0).all()
    assert (np.diff(bounds) >= 0).all()
    assert (objectives[-1], bounds[-1]) == (result.objective, result.lower_bound)


@pytest.mark.parametrize("spelling", [np.array, sparse.csr_array])
def test_descent_leaves_no_flip_that_helps(spelling):
    instance = random_instance(0, 300, 40, ("linear", "coverage"), zeros=0.8)
    instance = instance.replace(loads=spelling(instance.loads))
    with running(instance, None) as run:
        run.offer(np.ones(300, bool))
        descend(run)
    flips = run.best ^ np.eye(300, dtype=bool)
    assert min(sum(instance.evaluate(mask)) for mask in flips) >= run.objective - 1e-9


@pytest.mark.parametrize("spelling", [np.array, sparse.csr_array])
def test_descent_rejects_a_job_that_adds_more_to_the_peaks_than_it_is_worth(spelling):
    loads = spelling([[3.0, 0, 3], [2, 0, 2], [0, 1, 0]])
    peaks = [Peak(resources=[0, 1], price=1), Peak(resources=[2], price=2)]
    with running(Instance(loads, Linear([8, 7, 0.5]), peaks=peaks), None) as run:
        run.offer(np.zeros(3, bool))
        descend(run)
    assert (run.best.tolist(), run.objective) == ([True, False, False], 14)


@needs_data
def test_planetlab_with_fees():
    path = DATA / "planetlab" / "cpu_20110303.csv"
    instance = read(path, cost_rate=1, group={"slice": 7.5, "host": 1.5})
    result = solve(instance, gap=0.006, time_limit=120)
    assert result.objective < 13_550
    assert verify(instance, result)


def test_highs_solves_a_small_instance_while_the_search_is_not_compiled(monkeypatch):
    monkeypatch.setattr(stages, "PARAMETERS", stages.StageParameters())
    monkeypatch.setattr(stages, "load_from_cache", Mock(side_effect=NotCachedError))
    instance = random_instance(1, 18, 5, ("linear", "coverage"))
    result = solve(instance, gap=0, time_limit=120, statistics=True)
    assert_sound(instance, result, solve(instance, "enumerate").objective)
    assert result.status == "optimal" and "highs" in result.details["statistics"]
