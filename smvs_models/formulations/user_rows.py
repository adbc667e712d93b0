"""Reading what a user has added to a Pyomo model, and refusing changes to the rest."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from ..base.arrays import Floats
from ..base.errors import InputError
from ..instance import Instance
from .pyomo_model import decisions, own_rows
from .side_constraints import SideConstraints

_UNDERSTOOD = (
    *(pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Block),
    *(pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck),
    pyo.BooleanVar,
)
_MOST_LISTED_VALUES = 10_000


class Seal(NamedTuple):
    """What a model held when we last wrote to it. Pyomo's expressions never change in place."""

    fingerprint: str
    objective: Any
    expressions: list[Any]

    @classmethod
    def of(cls, model: Any, fingerprint: str) -> "Seal":
        return cls(fingerprint, model.objective.expr, [part.expr for part in _own_parts(model)])

    def check(self, model: Any) -> None:
        """Raise unless the objective, and the rows that define it, are as we left them."""
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1 or objectives[0] is not getattr(model, "objective", None):
            raise InputError("The model must keep model.objective as its only objective.")
        edited = not model.objective.is_minimizing()
        if model.objective.expr is not self.objective:
            change = generate_standard_repn(model.objective.expr - self.objective, quadratic=False)
            edited = edited or not change.is_constant() or change.constant != 0
        if edited:
            raise InputError(
                "model.objective has been edited, but a result states the instance's objective. "
                "Put other prices into the instance, or solve this model with a Pyomo solver."
            )
        parts, advice = _own_parts(model), "Change the instance, or add rows of your own."
        if len(parts) != len(self.expressions) or not model.penalty.active:
            raise InputError(f"Rows that build_model made were added to or removed. {advice}")
        for part, expression in zip(parts, self.expressions, strict=True):
            if part.expr is not expression or not part.active:
                raise InputError(f"model.{part.name} has been edited or deactivated. {advice}")
        for variable in model.penalty.part.values():
            if variable.fixed:
                raise InputError(f"model.{variable.name} is internal, and may not be fixed.")


def _own_parts(model: Any) -> list[Any]:
    names = ("cost", "mode_cost") if "choice" in model.own_constraints else ("cost",)
    costs = [model.component(name) for name in names]
    return [*(cost for cost in costs if cost is not None), *own_rows(model)]


class _Affine(NamedTuple):
    """A variable's value, as a constant and coefficients by column."""

    constant: float
    terms: dict[int, float]


class UserRows:
    """Turns a model's added rows, bounds, fixings and domains into `SideConstraints`."""

    def __init__(self, model: Any, instance: Instance) -> None:
        _refuse_other_components(model)
        cost = pyo.Var()
        cost.construct()
        known = [*decisions(model), cost]
        self._first, self._internal = len(known), set(map(id, model.penalty.part.values()))
        self._values = {id(each): _Affine(0.0, {k: 1.0}) for k, each in enumerate(known)}
        self._variables: list[Any] = []
        self._integer: list[bool] = []
        self._rows: list[dict[int, float]] = []
        self._floors: list[float] = []
        barred = instance.mandatory_mask.tolist() + [False] * len(instance.peaks)
        barred += (~instance.data.fitting_rows).tolist()
        for variable, is_barred in zip(known[:-1], barred, strict=False):
            is_peak = variable.parent_component() is model.peak
            self._restrict_decision(variable, math.inf if is_peak else 1.0 - is_barred)

        ours, penalty = set(map(id, own_rows(model))), model.cost.expr
        model.cost.set_value(cost)
        try:
            for row in model.component_data_objects(pyo.Constraint, active=True):
                if id(row) not in ours:
                    self._add_constraint(row)
        finally:
            model.cost.set_value(penalty)
        self.constraints = SideConstraints(
            instance, self._matrix(), np.array(self._floors), np.array(self._integer, dtype=bool)
        )

    def store(self, own: Floats) -> None:
        """Give the user's variables their values."""
        for variable in self._variables:
            constant, terms = self._values[id(variable)]
            value = constant + sum(c * own[column - self._first] for column, c in terms.items())
            variable.set_value(float(value), skip_validation=True)

    def _matrix(self) -> Any:
        starts = np.cumsum([0, *map(len, self._rows)])
        columns = np.array([column for row in self._rows for column in row], dtype=np.int64)
        entries = np.array([entry for row in self._rows for entry in row.values()], dtype=float)
        shape = len(self._rows), self._first + len(self._integer)
        matrix = sparse.csr_array((entries, columns, starts), shape)
        matrix.eliminate_zeros()
        return matrix

    def _add_constraint(self, row: Any) -> None:
        try:
            low, body, high = row.to_bounded_expression(evaluate_bounds=True)
            form = generate_standard_repn(body, quadratic=False)
        except (ValueError, TypeError, ArithmeticError) as error:
            raise InputError(f"model.{row.name} cannot be read: {error}") from error
        if not form.is_linear():
            raise InputError(f"The model must be linear, and model.{row.name} is not.")
        constant, terms = float(form.constant), dict[int, float]()
        for variable, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True):
            if id(variable) in self._internal:
                raise InputError(
                    f"model.{row.name} uses the penalty's internal variables. Use model.cost."
                )
            value = self._values.get(id(variable)) or self._new_variable(variable)
            constant += coefficient * value.constant
            for column, entry in value.terms.items():
                terms[column] = terms.get(column, 0.0) + coefficient * entry
        self._add_range(_Affine(constant, terms), low, high, row)

    def _add_range(self, body: _Affine, low: Any, high: Any, owner: Any) -> None:
        for sign, side in ((1.0, low), (-1.0, high)):
            if side is not None and sign * side != -math.inf:
                self._rows.append({column: sign * c for column, c in body.terms.items()})
                self._floors.append(sign * (side - body.constant))
                if not np.isfinite([self._floors[-1], *body.terms.values()]).all():
                    raise InputError(f"model.{owner.name} holds a number that is not finite.")

    def _restrict_decision(self, variable: Any, highest: float) -> None:
        """Add rows for whatever holds one of our variables tighter than from 0 to ``highest``."""
        value, (low, high) = self._values[id(variable)], variable.bounds
        if variable.fixed:
            if variable.value is None:
                raise InputError(f"model.{variable.name} is fixed, but has no value.")
            self._add_range(value, variable.value, variable.value, variable)
        elif variable.domain is not pyo.Binary and not variable.is_continuous():
            allowed = self._in_domain(variable)
            terms = value.terms | {column: -c for column, c in allowed.terms.items()}
            self._add_range(_Affine(-allowed.constant, terms), 0.0, 0.0, variable)
        low, high = None if (low or 0) <= 0 else low, math.inf if high is None else high
        self._add_range(value, low, high if high < highest else None, variable)

    def _new_variable(self, variable: Any) -> _Affine:
        value = self._values[id(variable)] = self._in_domain(variable)
        self._variables.append(variable)
        self._add_range(value, variable.lb, variable.ub, variable)
        return value

    def _in_domain(self, variable: Any) -> _Affine:
        """Return new columns that range over a variable's domain, its bounds aside."""
        domain = variable.domain
        low, high, step = domain.get_interval()
        if step is not None:
            origin = next((end for end in (low, high) if end is not None), 0.0) if step else 0.0
            value = _Affine(origin, {next(self._new_columns(1, integer=step != 0)): step or 1.0})
            self._add_range(value, low, high, variable)
            return value
        listed = list(domain) if domain.isfinite() and len(domain) <= _MOST_LISTED_VALUES else []
        if not listed or not all(isinstance(each, int | float) for each in listed):
            raise InputError(
                f"The domain of model.{variable.name} must be an interval, evenly spaced, or a "
                f"list of at most {_MOST_LISTED_VALUES:,} numbers."
            )
        columns = list(self._new_columns(len(listed), integer=True))
        for column in columns:
            self._add_range(_Affine(0.0, {column: 1.0}), 0.0, 1.0, variable)
        self._add_range(_Affine(0.0, dict.fromkeys(columns, 1.0)), 1.0, 1.0, variable)
        return _Affine(0.0, dict(zip(columns, listed, strict=True)))

    def _new_columns(self, count: int, *, integer: bool) -> Iterator[int]:
        first = self._first + len(self._integer)
        self._integer += [integer] * count
        return iter(range(first, first + count))


def _refuse_other_components(model: Any) -> None:
    for component in model.component_objects(active=True):
        if component.ctype not in _UNDERSTOOD:
            raise InputError(
                f"model.{component.name} is a {component.ctype.__name__}, and solve_model takes "
                "only linear constraints. Transform it into those first."
            )
