import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smvs_models import Coverage, Instance, Linear, Peak
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.symmetry import folded
from smvs_solvers import lower_bound
from smvs_solvers.relaxation import solver_choice


def fleet(seed, penalty=None):
    """Four shapes of job, five of each, on two large and three small machines."""
    rng, copies = np.random.default_rng(seed), np.arange(20) % 4
    loads, costs = rng.uniform(1, 9, (4, 2))[copies], Linear(rng.uniform(2, 9, 4)[copies])
    jobs = Instance(loads, costs + penalty if penalty else costs, resources=["cpu", "ram"])
    placed = jobs.on_machines(
        [{"cpu": 20, "ram": 25, "count": 2}, {"cpu": 9, "ram": 9, "count": 3}]
    )
    return placed.replace(peaks=[Peak(price=rng.uniform(0, 2))])


def test_identical_jobs_and_machines_become_one():
    small = folded(Problem.of(fleet(0))).problem
    assert (small.n_jobs, small.n_rows, small.n_resources) == (4, 8, 8)


def test_a_problem_without_symmetry_is_left_alone():
    instance = fleet(0)
    noise = np.random.default_rng(0).uniform(0.9, 1, instance.loads.shape)
    assert folded(Problem.of(instance.replace(loads=instance.loads * noise))) is None


@given(st.integers(0, 10**6), st.booleans())
def test_folding_keeps_the_bound(seed, shared):
    instance = fleet(seed, Coverage.from_labels(np.arange(20) // 7, 3.0) if shared else None)
    whole = lower_bound(instance).value
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solver_choice, "PARAMETERS", solver_choice.ChoiceParameters(folded_rows=0))
        assert lower_bound(instance).value == pytest.approx(whole, rel=1e-6)
