"""Solving a program in Pyomo. This runs in a worker process, one solve at a time."""

import logging
import math
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from smvs_models import InputError, SolverError
from smvs_models.base.errors import suggestion

from ..runtime.worker import Report
from .highs import check_numbers, new_highs
from .mip import MipOutcome, MipRequest, Reporter, highs_options, nothing_found

#: The loosest default among the common solvers, which is GLPK's and Gurobi's.
_USUAL_TOLERANCE = 1e-5


def solve_with_pyomo(report: Report, request: MipRequest, name: str) -> MipOutcome:
    from smvs_models.formulations.pyomo_model import columns, to_pyomo

    solver = find_solver(name)
    check_numbers(request.program)
    model = to_pyomo(request.program, request.n_resources)
    variables = columns(model)
    if _is_legacy(solver):
        return _solve_legacy(name, solver, model, variables, request)

    settings: dict[str, Any] = {
        "load_solutions": False,
        "raise_exception_on_nonoptimal_result": False,
    }
    if name == "highs":
        settings |= _prepare_highs(solver, model, variables, request, report)
    else:
        wanted = {"rel_gap": request.gap, "abs_gap": 0.0, "time_limit": request.seconds}
        settings |= {k: v for k, v in wanted.items() if k in solver.config and v < math.inf}
    return _outcome(name, solver.solve(model, **settings), variables, request)


def _outcome(name: str, results: Any, variables: list[Any], request: MipRequest) -> MipOutcome:
    from pyomo.contrib.solver.common.results import TerminationCondition

    ending = results.termination_condition
    tolerance = 0.0 if name == "highs" else _USUAL_TOLERANCE
    if ending in (TerminationCondition.provenInfeasible, TerminationCondition.objectiveLimit):
        return replace(nothing_found(request), tolerance=tolerance)
    values = None
    if results.incumbent_objective is not None:
        results.solution_loader.load_vars()
        values = _values(variables)
    finished = ending == TerminationCondition.convergenceCriteriaSatisfied
    bound = results.objective_bound
    if bound is None and finished and name == "highs":  # It gives none for a pure LP.
        bound = results.incumbent_objective
    bound = -np.inf if bound is None else bound * request.program.unit
    return MipOutcome(bound, values, finished, tolerance=tolerance)


def check_solver(report: Report, name: str) -> None:
    """Raise unless the solver can be used."""
    find_solver(name)


def find_solver(name: str) -> Any:
    """Return a fresh solver object, from Pyomo's newer interface where it has one."""
    import pyomo.environ as pyo
    from pyomo.contrib.solver.common.factory import SolverFactory

    logging.getLogger("pyomo").setLevel(logging.ERROR)
    known = [*SolverFactory, *pyo.SolverFactory]
    if name not in known:
        raise InputError(f"Pyomo knows no solver {name!r}.{suggestion(name, known)}")
    if name in SolverFactory:
        solver = SolverFactory(name)
        available = solver.available()
    else:
        solver = pyo.SolverFactory(name)
        available = solver.available(exception_flag=False)
    if not available:
        raise SolverError(f"The solver {name!r} is not installed, or has no licence.")
    return solver


def _is_legacy(solver: Any) -> bool:
    from pyomo.contrib.solver.common.base import SolverBase

    return not isinstance(solver, SolverBase)


def _prepare_highs(
    solver: Any, model: Any, variables: list[Any], request: MipRequest, report: Report
) -> dict[str, Any]:
    options = highs_options(request)
    checked = new_highs(**options)  # Pyomo would only log an option that HiGHS refuses.
    # After a cvxpy solve here fixed another thread count, HiGHS would refuse to run.
    checked.resetGlobalScheduler(True)
    solver.set_instance(model)
    unchanged = dict.fromkeys(solver.config.auto_updates, False)
    settings = {"solver_options": options, "threads": 1, "auto_updates": unchanged}
    internals = highs_internals(solver)
    if internals is None:
        # Nothing is reported on the way, so the solve must end before its process is stopped.
        return settings | {"time_limit": request.seconds if request.seconds < math.inf else None}

    highs, places = internals
    layout = request.program.layout
    leading = variables[: layout.width]
    solver.add_variables([variable for variable in leading if id(variable) not in places])
    columns = np.array([places[id(variable)] for variable in leading], dtype=np.int32)
    Reporter(highs, report, request.program.unit, columns)
    if request.start is not None:
        # HiGHS completes a partial start, while Pyomo wants a value for every integer variable.
        decided, values = layout.values(request.start)
        highs.setSolution(len(decided), columns[decided], values)
    return settings


def highs_internals(solver: Any) -> tuple[Any, dict[int, int]] | None:
    """Return Pyomo's own HiGHS object, and the column of each variable by its ``id``.

    This is our only use of Pyomo's private attributes, since it has no public way to HiGHS's
    callbacks. Where a release keeps them otherwise the answer is None, and we solve without.
    """
    highs = getattr(solver, "_solver_model", None)
    places = getattr(solver, "_pyomo_var_to_solver_var_map", None)
    if not isinstance(highs, highspy.Highs) or not isinstance(places, dict):
        return None
    by_id = all(isinstance(key, int) for key in places)
    return (highs, places) if by_id and len(places) == highs.getNumCol() else None


def _solve_legacy(
    name: str, solver: Any, model: Any, variables: list[Any], request: MipRequest
) -> MipOutcome:
    """The older interface has no common settings, so other solvers keep their own gaps."""
    from pyomo.opt import TerminationCondition

    options: dict[str, Any] = {}
    if name == "cbc":
        options = {"ratioGap": request.gap, "allowableGap": 0, "increment": 0}
        options |= dict.fromkeys(["integerTolerance", "primalTolerance"], request.tolerance)
    elif name == "glpk":
        options = {"mipgap": 0}
    solver.options.update(options)
    limit = {"timelimit": math.ceil(request.seconds)} if request.seconds < math.inf else {}
    results = solver.solve(model, load_solutions=False, **limit)
    if not len(results.solution):
        return MipOutcome(-np.inf)
    finished = results.solver.termination_condition == TerminationCondition.optimal
    model.solutions.load_from(results)
    values, program = _values(variables), request.program
    bound = results.problem.lower_bound
    if options:
        # These two print their bounds with few digits, and may leave the constant out.
        gap = request.gap if name == "cbc" else 0.0
        value = float(program.costs @ values) + program.constant
        bound = value - gap * max(abs(value), abs(value - program.constant)) if finished else None
    if not isinstance(bound, int | float) or not math.isfinite(bound):
        bound = -np.inf
    return MipOutcome(bound * program.unit, values, finished, tolerance=_USUAL_TOLERANCE)


def _values(variables: list[Any]) -> Any:
    return np.array([variable.value or 0.0 for variable in variables])
