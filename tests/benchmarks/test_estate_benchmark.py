"""The rivals' model of an estate is the problem that smvs solves."""

import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from smvs_models import Instance, Linear
from smvs_models.model.solution import Solution
from smvs_solvers import solve

sys.path.append(str(Path(__file__).resolve().parents[2] / "benchmarks" / "estate"))

from estate_rivals import Textbook


@pytest.mark.parametrize("max_moves", [None, 1])
def test_the_textbook_model_has_the_same_optimum(max_moves):
    jobs = Instance([[4], [3], [3], [2], [2]], Linear([np.inf] * 5), resources=["cpu"])
    instance = jobs.on_machines(
        [{"name": "a", "count": 4, "cpu": 8}, {"name": "b", "count": np.inf, "cpu": 5}],
        machine_cost=[10, 7],
        current=["a 1", "a 2", "a 3", "a 4", "a 4"],
        move_cost=1,
        max_moves=max_moves,
        apart=[[0, 1]],
    )
    model, constraints = Textbook(instance), []
    for columns, factors, least, most in model.rows():
        row = np.bincount(columns, factors, len(model.costs))
        constraints.append(LinearConstraint(row, -np.inf if least is None else least, most))
    found = milp(model.costs, constraints=constraints, integrality=1, bounds=Bounds(0, 1))
    plan = Solution(np.arange(5)).on(model.plan(found.x))
    assert sum(instance.data.costs(plan)) == pytest.approx(found.fun)
    assert found.fun == pytest.approx(solve(instance).objective)
