import math

import numpy as np
import pytest
from scipy.sparse import csr_array

from black_boxes import as_oracle
from smvs_models import InputError, Instance, Linear
from smvs_solvers import solve
from smvs_solvers.construction.sweep import prefix_peaks
from support import random_instance

descents = pytest.mark.parametrize("method", ["subgradient", "subgradient-rounding"])


@descents
def test_a_target_epsilon_or_a_count_ends_the_run(method):
    instance = random_instance(4, 60, 4, ["linear", "coverage", "cut"])
    rough = solve(instance, method, iterations=2)
    assert rough.details["iterations"] == 2
    target = rough.details["epsilon"] / 20
    fine = solve(instance, method, epsilon=target, time_limit=None)
    assert fine.details["epsilon"] <= target
    assert 0 < rough.lower_bound < fine.lower_bound == fine.certificate.check(instance)


@descents
@pytest.mark.parametrize(
    "option", [{"epsilon": 0}, {"epsilon": math.nan}, {"epsilon": "1"}, {"iterations": 0.5}]
)
def test_bad_options_are_named(method, option):
    with pytest.raises(InputError, match=next(iter(option))):
        solve(random_instance(0), method, **option)


@descents
def test_an_unknown_ratio_is_the_stated_reason(method):
    result = solve(as_oracle(random_instance(0), declare=False), method, iterations=20)
    assert result.objective < result.instance.objective([])
    assert (result.guarantee, result.lower_bound) == (None, 0)
    assert result.notes == ("There is no promise, because γ is not declared for the Oracle term.",)


def test_a_zero_load_is_the_stated_reason():
    instance = Instance([[1, 2], [0, 3]], Linear([1, 1]), jobs=["a", "b"])
    assert "job 'b' has a load of 0" in solve(instance, "subgradient").notes[0]


def test_the_random_threshold_keeps_the_ratio_on_average():
    instance = Instance(np.diag([1.0, 2, 3, 4]), Linear([0.2, 0.6, 0.9, 1.4]))
    runs = [solve(instance, "rounding", threshold="random", seed=seed) for seed in range(12)]
    objectives = [result.objective for result in runs]
    assert len(set(objectives)) > 1
    assert np.mean(objectives) <= math.e / (math.e - 1) * runs[0].lower_bound
    assert solve(instance, "rounding").objective <= min(objectives)
    assert all(0 < result.details["threshold"] <= 1 - 1 / math.e for result in runs)
    with pytest.raises(InputError, match="'best' or 'random'"):
        solve(instance, "rounding", threshold=0.5)


@pytest.mark.parametrize("form", [np.array, csr_array])
def test_prefix_peaks_across_blocks(form):
    rng = np.random.default_rng(0)
    loads, order = rng.random((90, 4000)) * (rng.random((90, 4000)) < 0.1), rng.permutation(90)
    loads[order[0], 0] = 1e18
    expected = [loads[order[k:]].sum(axis=0).max() for k in range(91)]
    assert prefix_peaks(form(loads), order) == pytest.approx(expected)
