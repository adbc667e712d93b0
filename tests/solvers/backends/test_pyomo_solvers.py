"""Pyomo's private attributes, and solving without them."""

from types import SimpleNamespace

import pytest

from smvs_models.formulations.compact import encode
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.pyomo_model import to_pyomo
from smvs_solvers.backends import pyomo_solvers
from smvs_solvers.backends.highs import new_highs
from smvs_solvers.backends.mip import MipRequest
from smvs_solvers.runtime.threads import alongside
from support import optimum, random_instance

INSTANCE = random_instance(3, 9, 2, ("linear", "coverage"))
PROGRAM = encode(Problem.of(INSTANCE), 1.0).program


def test_the_installed_pyomo_lets_us_reach_the_callbacks():
    solver, model = pyomo_solvers.find_solver("highs"), to_pyomo(PROGRAM, 2)
    solver.set_instance(model)
    internals = pyomo_solvers.highs_internals(solver)
    assert internals, "Pyomo has changed its private attributes: update highs_internals."
    assert id(model.peak) in internals[1]


@pytest.mark.parametrize(
    "attributes",
    [
        {},
        {"_solver_model": object(), "_pyomo_var_to_solver_var_map": {}},
        {"_solver_model": new_highs(), "_pyomo_var_to_solver_var_map": {"peak": 0}},
    ],
)
def test_attributes_of_another_shape_are_left_alone(attributes):
    assert pyomo_solvers.highs_internals(SimpleNamespace(**attributes)) is None


@pytest.mark.parametrize("reachable", [True, False])
def test_only_the_reports_on_the_way_depend_on_them(reachable, monkeypatch):
    if not reachable:
        monkeypatch.setattr(pyomo_solvers, "highs_internals", lambda solver: None)
    reports, request = [], MipRequest(PROGRAM, 2, 0.0, 0, seconds=60)
    with alongside(lambda: pyomo_solvers.solve_with_pyomo(reports.append, request, "highs")) as job:
        outcome = job.result()
    assert outcome.finished
    assert outcome.bound == pytest.approx(optimum(INSTANCE))
    rejected = PROGRAM.layout.solution(outcome.values).rejected
    assert sum(INSTANCE.evaluate(rejected)) == pytest.approx(outcome.bound)
    assert bool(reports) == reachable
