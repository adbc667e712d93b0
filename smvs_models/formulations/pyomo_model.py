"""Pyomo models, built from programs."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from scipy import sparse

from ..base.arrays import Floats
from ..instance import Instance
from .conditioning import reachable_limits
from .program import Program
from .side_constraints import load_expressions, user_layout


def to_pyomo(program: Program, n_resources: int) -> Any:
    """Return a model with ``reject``, ``peak``, ``capacity``, ``penalty`` and ``objective``.

    Components are indexed by position, so that no text from the user reaches a model file.
    """
    model, layout = pyo.ConcreteModel("smvs"), program.layout
    model.own_constraints = ["capacity"] if layout.owners is None else ["capacity", "choice"]
    model.reject = pyo.Var(range(program.n_jobs), domain=pyo.Binary)
    ceilings = program.upper[layout.levels].tolist()
    if layout.n_peaks == 1:
        model.peak = pyo.Var(bounds=(0, ceilings[0]))
    else:
        model.peak = pyo.Var(range(layout.n_peaks), bounds=lambda _, k: (0, ceilings[k]))
    if layout.owners is not None:
        model.mode = pyo.Var(range(len(layout.owners)), domain=pyo.Binary)
    _add_parts(model, program)
    variables = columns(model)
    for column in np.flatnonzero(program.upper[: layout.width] == 0).tolist():
        variables[column].setub(0)
    divisible = np.delete(np.arange(layout.width), layout.levels)
    for column in divisible[~program.integer[divisible]].tolist():
        variables[column].domain = pyo.UnitInterval
    model.capacity = _constraints(program, range(n_resources), variables)
    model.cost = pyo.Expression(expr=0)
    total = _charges(program, np.arange(layout.width)[layout.levels], variables) + model.cost
    if layout.owners is not None:
        choices = range(n_resources, n_resources + layout.n_jobs)
        model.choice = _constraints(program, choices, variables)
        modes = np.arange(layout.levels.stop, layout.width)
        model.mode_cost = pyo.Expression(expr=_charges(program, modes, variables))
        total += model.mode_cost
    _link_parts(model, program)
    model.objective = pyo.Objective(expr=total)
    return model


def user_model(instance: Instance, penalty: Program) -> Any:
    """Return the model in the instance's units, given a program that holds only its penalty."""
    program = in_user_units(instance, penalty)
    model = to_pyomo(program, sum(map(len, instance.data.peak_members)))
    cost = instance.data.load_cost
    limited = cost.limited_resources
    if len(limited):
        loads, given = instance.loads[:, limited], cost.maximums[limited]
        rows, totals = load_expressions(loads, program.layout)
        limits = reachable_limits(loads, cost.capacities[limited])[0]
        sides, variables = (np.minimum(limits, given) - totals).tolist(), decisions(model)
        listed = {
            resource: (None, _row(rows, row, variables), sides[row])
            for row, resource in enumerate(limited.tolist())
            if rows.indptr[row] < rows.indptr[row + 1]
        }
        model.max_load = pyo.Constraint(list(listed), rule=listed)
        model.own_constraints.append("max_load")
    return model


def in_user_units(instance: Instance, penalty: Program) -> Program:
    """Put the peaks, the modes and their rows before a penalty's, and undo the scaling of costs."""
    layout, jobs, members = user_layout(instance), instance.n_jobs, instance.data.peak_members
    width = layout.width + len(penalty.costs) - jobs
    identity = sparse.eye_array(width, format="csr")
    loads, totals = load_expressions(instance.weighted_loads, layout)
    resources = np.concatenate([np.zeros(0, dtype=np.int64), *members])
    levels = jobs + np.repeat(np.arange(layout.n_peaks), [len(each) for each in members])
    rows = [identity[levels] - loads[resources] @ identity[: layout.width]]
    costs, upper = [peak.price for peak in instance.peaks], [np.inf] * layout.n_peaks
    if layout.owners is not None:
        modes = identity[layout.levels.stop : layout.width]
        rows.append(identity[:jobs] + identity[layout.owners][:, :jobs].T @ modes)
        costs += instance.modes.costs.tolist()
        upper += instance.data.fitting_rows.tolist()
    choices = np.ones(0 if layout.owners is None else jobs)
    rows.append(penalty.matrix @ identity[np.r_[:jobs, layout.width : width]])
    return replace(
        penalty,
        costs=np.insert(penalty.costs * penalty.unit, jobs, costs),
        constant=penalty.constant * penalty.unit,
        lower=np.zeros(width),
        upper=np.insert(penalty.upper, jobs, upper),
        integer=np.insert(penalty.integer, jobs, np.arange(len(costs)) >= layout.n_peaks),
        matrix=sparse.vstack(rows, format="csr"),
        floors=np.concatenate([totals[resources], choices, penalty.floors]),
        equal=np.concatenate([resources < 0, choices > 0, penalty.equal]),
        unit=1.0,
        layout=layout,
    )


def set_penalty(model: Any, program: Program) -> None:
    """Replace the penalty's variables, rows and cost, and leave the rest of the model alone."""
    model.del_component(model.penalty)
    _add_parts(model, program)
    _link_parts(model, program)


def _add_parts(model: Any, program: Program) -> None:
    first = program.layout.width
    model.penalty = pyo.Block()
    model.penalty.part = pyo.Var(range(len(program.costs) - first))
    bounds = zip(program.upper[first:].tolist(), program.integer[first:].tolist(), strict=True)
    for variable, (upper, integer) in zip(model.penalty.part.values(), bounds, strict=True):
        whole = pyo.Binary if upper <= 1 else pyo.NonNegativeIntegers
        variable.domain = whole if integer else pyo.NonNegativeReals
        variable.setub(upper)


def _link_parts(model: Any, program: Program) -> None:
    variables = columns(model)
    rows = range(len(model.capacity) + program.n_jobs * _has_modes(model), len(program.floors))
    model.penalty.link = _constraints(program, rows, variables)
    charged = np.r_[: program.n_jobs, program.layout.width : len(program.costs)]
    model.cost.set_value(program.constant + _charges(program, charged, variables))


def columns(model: Any) -> list[Any]:
    """Return the variables in the order of the program's columns."""
    return [*decisions(model), *model.penalty.part.values()]


def decisions(model: Any) -> list[Any]:
    modes = model.mode.values() if _has_modes(model) else ()
    return [*model.reject.values(), *model.peak.values(), *modes]


def own_rows(model: Any) -> list[Any]:
    """Return the constraints that were made here."""
    made = [model.component(name) for name in model.own_constraints]
    return [row for rows in (*made, model.penalty.link) for row in getattr(rows, "values", list)()]


def store(variables: list[Any], values: Floats) -> None:
    for variable, value in zip(variables, values.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)


def _has_modes(model: Any) -> bool:
    """Without modes, users are free to give that name to a variable of their own."""
    return "choice" in model.own_constraints


def _constraints(program: Program, rows: range, variables: list[Any]) -> Any:
    listed = {}
    for row in rows:
        floor, body = float(program.floors[row]), _row(program.matrix, row, variables)
        listed[row - rows.start] = (floor, body, floor if program.equal[row] else None)
    return pyo.Constraint(range(len(rows)), rule=listed)


def _charges(program: Program, columns: Any, variables: list[Any]) -> Any:
    charged = columns[program.costs[columns] != 0]
    return _linear(program.costs[charged], charged, variables)


def _row(matrix: Any, row: int, variables: list[Any]) -> Any:
    entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return _linear(matrix.data[entries], matrix.indices[entries], variables)


def _linear(coefficients: Any, indices: Any, variables: list[Any]) -> Any:
    pairs = zip(coefficients.tolist(), indices.tolist(), strict=True)
    return LinearExpression([MonomialTermExpression((c, variables[k])) for c, k in pairs])
