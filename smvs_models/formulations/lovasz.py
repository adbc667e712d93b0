"""The Lovász relaxation in cvxpy: the least cost of peaks and modes plus ŵ(z), in fractions.

Each job is rejected as far as z says, and the rest of it is shared among its modes.
"""

import warnings
from collections.abc import Callable, Iterable
from functools import singledispatch
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from ..base.arrays import Floats
from ..base.errors import InputError, SolverError
from ..certificates.witnesses import Witness
from ..instance import Instance
from ..penalties import Coverage, Cut, Facility, Penalty, Tiered
from ..penalties.facility import Levels
from .decompositions import (
    Budgets,
    budget_witness,
    coverage_witness,
    cut_witness,
    facility_witness,
)
from .outer_approximation import LovaszApproximation, Planes
from .problem import Problem

#: From this many constraints on, the interior point method beats the simplex method.
_INTERIOR_POINT_ROWS = 3000


class Extension(NamedTuple):
    """A term's Lovász extension, and what turns the duals of its rows into a witness."""

    cost: Any = 0.0
    rows: tuple[Any, ...] = ()
    witness: Callable[[list[Floats]], Witness] = lambda duals: {}


class Variables(NamedTuple):
    """How far each job is rejected and each row runs, and each peak's cost in the solver's unit."""

    reject: Any
    usage: Any
    peaks: Any

    @classmethod
    def of(cls, problem: Problem, n_peaks: int) -> "Variables":
        reject = cp.Variable(problem.n_jobs, bounds=[0, 1], name="reject")
        usage = 1 - reject
        if problem.modes and problem.n_jobs:
            usage = cp.Variable(problem.n_rows, nonneg=True, name="usage")
        return cls(reject, usage, cp.Variable(max(n_peaks, 1), nonneg=True, name="peaks"))


class LovaszProblem:
    """The relaxation of an instance, unsolved.

    Attributes
    ----------
    reject
        The cvxpy variable z: how far each job is rejected.
    mode_usage
        How far each row of the loads runs, as a cvxpy expression.
    peak, peak_costs
        The cost of all peaks, and of each one, as cvxpy expressions in the instance's unit.
    problem, unit
        The cvxpy problem. It is scaled: multiply its value by ``unit``.
    compact
        Whether ``problem`` is the whole relaxation from the start. If not, it is an underestimate
        that `solve` tightens.
    """

    def __init__(self, instance: Instance) -> None:
        self._approximation = LovaszApproximation(instance)
        self.compact = self._approximation.is_exact
        self._variables = Variables.of(self._approximation.problem, len(instance.peaks))
        self.reject, self.mode_usage, peaks = self._variables
        self._first_unit = self._approximation.unit
        self.peak = self._first_unit * cp.sum(peaks)
        self.peak_costs = tuple(self._first_unit * peaks[k] for k in range(len(instance.peaks)))
        self._build()

    def solve(self, constraints: Iterable[Any] = ()) -> float:
        """Return the least value under extra linear constraints on the attributes.

        This is the solver's figure; ``lower_bound(instance, "lovasz")`` gives a proven one.
        """
        constraints = list(constraints)
        while True:
            solve_linear(cp.Problem(self.problem.objective, self.problem.constraints + constraints))
            value = float(self.problem.objective.value) * self.unit
            point, usage = (np.clip(part.value, 0.0, 1.0) for part in self._variables[:2])
            if not self._approximation.refine_extensions(point, usage):
                return value
            self._build()

    def _build(self) -> None:
        self.unit = self._approximation.unit
        peaks = self._variables.peaks * (self._first_unit / self.unit)
        variables = self._variables._replace(peaks=peaks)
        self.problem = Formulation(self._approximation.model(), self.unit, variables).problem


def lovasz_problem(instance: Instance) -> LovaszProblem:
    """Return the unsolved relaxation of an instance with a submodular penalty."""
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be an Instance, not {type(instance).__name__}.")
    return LovaszProblem(instance)


class Formulation:
    """One linear program of the relaxation, with the constraints whose duals are prices."""

    def __init__(self, model: Problem, unit: float, variables: Variables) -> None:
        self.reject, self.unit, self._cap = variables.reject, unit, model.cap
        self.capacity, self.extensions = [], [Extension() for _ in model.terms]
        cost, constraints = cp.sum(variables.peaks) + 0 * cp.sum(self.reject), []
        if model.n_jobs:
            self.capacity = [self._capacity(model, variables)]
            self.extensions = [extension(term, self) for term in model.terms]
            cost += self.scaled(model.costs) @ self.reject
        if model.modes and model.n_jobs:
            owners, costs = model.modes
            fitting = np.isfinite(costs)
            cost += self.scaled(np.where(fitting, costs, 0.0)) @ variables.usage
            shares = sparse.csr_array((np.ones(len(owners)), (owners, np.arange(len(owners)))))
            constraints.append(shares @ variables.usage + self.reject == 1)
            if not fitting.all():
                constraints.append(variables.usage[np.flatnonzero(~fitting)] == 0)
        constraints += [row for part in self.extensions for row in part.rows]
        if not model.optional.all():
            constraints.append(self.reject[np.flatnonzero(~model.optional)] == 0)
        cost += sum(part.cost for part in self.extensions)
        self.problem = cp.Problem(cp.Minimize(cost), self.capacity + constraints)

    def scaled(self, amounts: Floats) -> Floats:
        """Return prices as the solver sees them: capped, and in its unit."""
        return np.minimum(amounts, self._cap) / self.unit

    def _capacity(self, model: Problem, variables: Variables) -> Any:
        """Hold each resource under its peak or its limit. Loads under a limit are never capped."""
        cost, loads = model.load_cost, sparse.csr_array(model.loads, copy=True)
        # A mode that cannot fit may have loads too large for the solver.
        loads.data *= np.repeat(np.isfinite(model.rows.costs), np.diff(loads.indptr))
        caps = np.where(cost.in_peak, self._cap, np.inf)[loads.indices]
        loads.data = np.minimum(loads.data, caps) / cost.row_scales(self.unit)[loads.indices]
        levels = cp.multiply(cost.in_peak.astype(float), variables.peaks[np.maximum(cost.peaks, 0)])
        return loads.T @ variables.usage <= levels + cost.row_sides()


def solve_linear(problem: Any, **options: Any) -> None:
    """Solve with HiGHS, since the default solver is inaccurate, and accept only an optimum."""
    rows = sum(constraint.size for constraint in problem.constraints)
    options["solver"] = "ipm" if rows >= _INTERIOR_POINT_ROWS else "simplex"
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=cp.HIGHS, highs_options=options)
    except cp.SolverError as error:
        raise SolverError(f"The relaxation could not be solved: {error}") from error
    # At a limit the variables may all be zero, which would pass for a solution.
    if problem.status != cp.OPTIMAL:
        raise SolverError(f"The relaxation could not be solved: its status is {problem.status}.")


def solve_extensions(model: Problem, unit: float) -> tuple[Floats, list[Witness], Floats, Floats]:
    """Return the resource prices, each term's witness, the point, and how far each row runs."""
    variables = Variables.of(model, model.load_cost.n_peaks)
    lp = Formulation(model, unit, variables)
    solve_linear(lp.problem, dual_feasibility_tolerance=1e-9, primal_feasibility_tolerance=1e-9)
    witnesses = [part.witness([r.dual_value * unit for r in part.rows]) for part in lp.extensions]
    prices = model.load_cost.prices_of(np.ravel(lp.capacity[0].dual_value), unit)
    return prices, witnesses, lp.reject.value, variables.usage.value


@singledispatch
def extension(term: Penalty, lp: Formulation) -> Extension:
    raise TypeError(f"{term!r} has no compact Lovász extension.")


@extension.register
def _coverage(term: Coverage, lp: Formulation) -> Extension:
    """An item is paid for as far as its most rejected job is rejected."""
    if not len(term.link_jobs):
        return Extension()
    paid = cp.Variable(len(term.prices), nonneg=True)
    links = paid[term.link_items] >= lp.reject[term.link_jobs]
    return Extension(
        lp.scaled(term.prices) @ paid, (links,), lambda duals: coverage_witness(term, duals[0])
    )


@extension.register
def _facility(term: Facility, lp: Formulation) -> Extension:
    """A level is paid for as far as any job at or above it is rejected."""
    jobs, _, entries, heights, below = levels = Levels.of(term)
    if not len(jobs):
        return Extension()
    paid, upper = cp.Variable(len(heights), nonneg=True), np.flatnonzero(below)
    ladder = (paid[upper - 1] >= paid[upper],) if len(upper) else ()
    cost, rows = lp.scaled(heights - below) @ paid, (paid[entries] >= lp.reject[jobs], *ladder)
    return Extension(cost, rows, lambda duals: facility_witness(term, levels, duals[0]))


@extension.register
def _cut(term: Cut, lp: Formulation) -> Extension:
    """An edge is paid for as far as its ends differ."""
    if not len(term.weights):
        return Extension()
    paid, step = cp.Variable(len(term.weights)), lp.reject[term.tails] - lp.reject[term.heads]
    cost, rows = lp.scaled(term.weights) @ paid, (paid >= step, paid >= -step)
    return Extension(cost, rows, lambda duals: cut_witness(term, duals[0] - duals[1]))


@extension.register
def _tiered(term: Tiered, lp: Formulation) -> Extension:
    """The extension of min(b, s(S)) is the least b θ + Σ s_j max(z_j − θ, 0) over θ ≥ 0."""
    limits, charges, costs = budgets = Budgets.of(term)
    cost, rows = lp.scaled(costs) @ lp.reject, []
    for limit, row in zip(lp.scaled(limits), lp.scaled(charges), strict=True):
        level, above = cp.Variable(nonneg=True), cp.Variable(len(row), nonneg=True)
        cost += limit * level + row @ above
        rows.append(above + level >= lp.reject)
    return Extension(
        cost, tuple(rows), lambda duals: budget_witness(budgets, np.reshape(duals, charges.shape))
    )


@extension.register
def _planes(term: Planes, lp: Formulation) -> Extension:
    if not len(term.prices):
        return Extension()
    height = cp.Variable(nonneg=True)
    rows = (term.prices / lp.unit @ lp.reject <= height,)
    return Extension(height, rows, lambda duals: {"weights": np.ravel(duals[0]) / lp.unit})
