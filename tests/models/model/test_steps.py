import numpy as np
import pytest
from hypothesis import given

from smvs_models import Instance, Linear, Peak, Power
from smvs_models.derived.steps import level_step, objective_step
from support import all_schedules, plain_objective, wider_instances


@given(wider_instances(("linear", "coverage", "facility", "cut", "bundle", "table"), max_jobs=4))
def test_every_objective_is_a_multiple_of_the_step(instance):
    step = objective_step(instance)
    objectives = np.array([plain_objective(instance, rows) for rows in all_schedules(instance)])
    counts = objectives[objectives < np.inf] / (step or np.inf)
    assert counts == pytest.approx(np.round(counts), rel=1e-10, abs=1e-9)


def test_steps_of_a_small_instance():
    instance = Instance([[6.6], [13.2]], Linear([3.3, 1.1]), peaks=[Peak(price=0.5)])
    assert (level_step(instance, 0), objective_step(instance)) == pytest.approx((6.6, 1.1))
    assert objective_step(instance.replace(penalty=Power([1, 1], 0.5))) == 0
    assert objective_step(instance.replace(penalty=Linear([np.pi, np.e]))) == 0


@pytest.mark.parametrize(("odd", "step"), [(4.0, 4.0), (6.0, 2.0), (4.5, 0.5), (np.pi, 0.0)])
def test_one_odd_load_among_many_sets_the_step(odd, step):
    loads = np.full((100_000, 2), 8.0)
    loads[-7, 1] = odd
    assert objective_step(Instance(loads, Linear(np.full(100_000, 16.0)))) == step
