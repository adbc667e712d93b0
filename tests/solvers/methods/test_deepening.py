import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from smvs_models import Instance, Linear
from smvs_models.derived.steps import objective_step
from smvs_models.model.solution import Solution
from smvs_solvers import solve
from smvs_solvers.api.solve import running
from smvs_solvers.methods.auto import deepening
from smvs_solvers.relaxation.cases import relax
from smvs_solvers.relaxation.reduced_costs import reduced_costs_of
from support import instances, optimum, wider_instances


def deepened(instance, spare):
    """Return the least bound of any case, before and after, starting from rejecting all."""
    with running(instance, None) as run, pytest.MonkeyPatch.context() as patch:
        patch.setattr(deepening, "PARAMETERS", deepening.DeepeningParameters(spare_resources=spare))
        run.offer(Solution(np.full(instance.n_jobs, -1)))
        cases, bounds = relax(run.fork(reporting=False), 1e-8), []
        run.step = objective_step(instance)
        for case in cases:
            trees = deepening.Deepening(run, case, reduced_costs_of(run, case))
            while trees.start():
                trees.branch(10**8)
                trees.collect()
            bounds.append(trees.bound)
        run.prove(min(bounds))
        return min(case.prices.bound for case in cases), max(min(bounds), run.bound)


@given(st.one_of(instances(), wider_instances(mandatory=(0.0,))), st.sampled_from([1, 64]))
def test_no_bound_passes_the_optimum(instance, spare):
    assume(not instance.mandatory and instance.penalty.value(np.ones(instance.n_jobs, bool)) > 0)
    assert deepened(instance, spare)[1] <= optimum(instance) * (1 + 1e-9)


@pytest.mark.parametrize("spare", [1, 64])
def test_the_bound_rises_to_the_optimum_on_many_resources(spare):
    rng = np.random.default_rng(0)
    loads = rng.exponential(size=(16, 600))
    instance = Instance(loads, Linear(2.5 * loads.mean(axis=1)))
    (before, after), best = deepened(instance, spare), solve(instance, "enumerate").objective
    assert before < 0.97 * best
    assert 0.995 * best < after <= best * (1 + 1e-9)
