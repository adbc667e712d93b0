"""Closing the gap of a site or a fleet with a mixed-integer solver.

As for plain instances, a solver's bound is a claim. A small program goes to branching with safe
bounds as well, and on a large one the claim counts less what the tolerances could be worth.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from smvs_models import InputError
from smvs_models.base.arrays import Floats, Mask
from smvs_models.formulations.outer_approximation import OuterApproximation
from smvs_models.formulations.program import Program
from smvs_models.model.load_cost import FIT_TOLERANCE
from smvs_models.model.solution import Solution

from ..backends.highs import solve_with_highs
from ..backends.mip import Backend, MipOutcome, MipRequest, Precision
from ..backends.pyomo_solvers import check_solver, solve_with_pyomo
from ..backends.safe_branching import solve_safely
from ..results.guarantees import Guarantee
from ..results.result import GAP_TOLERANCE
from ..runtime.clock import Stopped
from ..runtime.run import Run
from ..runtime.worker import call_in_worker
from .refinement import IMPRECISE, in_worker


@dataclass(frozen=True)
class ClosingParameters:
    #: Up to this many whole variables, only safe branching is believed, within so many nodes.
    small: int = 48
    safe_nodes: int = 200_000
    #: So many are over sooner than a worker process starts, and need none to be stopped.
    few_nodes: int = 200
    #: How far from whole, or over a row, a solver's answer may be.
    tolerance: float = 1e-7
    #: The share of the time left that the solver may take, so that its last plan can be settled.
    time_share: float = 0.93


PARAMETERS = ClosingParameters()
#: An exact program lets loads pass their limits by this share, so that it holds every plan.
SLACK = 4 * FIT_TOLERANCE


class ExactModel(ABC):
    """States a run's instance as a program, given a model of its penalty that is never too high."""

    penalty: OuterApproximation

    @property
    @abstractmethod
    def n_decisions(self) -> int:
        """How many variables must be whole."""

    @abstractmethod
    def build(self, run: Run, excluded: Sequence[Mask]) -> None:
        """State the present model of the penalty, without some sets of rejected jobs."""

    @abstractmethod
    def program(self) -> tuple[Program, int]:
        """Return a relaxation of what was built, and how many of its first rows hold loads."""

    @abstractmethod
    def plan(self, values: Floats) -> Solution:
        """Return the plan that is nearest to a solver's point."""

    @abstractmethod
    def start(self, plan: Solution) -> Solution:
        """Return a plan in the terms of the program's layout."""

    @abstractmethod
    def settle(self, run: Run, plan: Solution) -> None:
        """Offer a plan, and any better one with the same whole decisions."""

    def add_broken_rows(self, values: Floats) -> bool:
        """Bring in the rows that were left out and that a point breaks; tell whether any were."""
        return False

    @property
    def is_small(self) -> bool:
        return self.n_decisions <= PARAMETERS.small


def native_highs(run: Run) -> Backend:
    return partial(in_worker, run, solve_with_highs)


def require_solver(run: Run, solver: str) -> None:
    """Refuse a solver that is not there, even if none turns out to be needed."""
    if not isinstance(solver, str):
        raise InputError(f"solver must be the name of a Pyomo solver, not {solver!r}.")
    if solver != "highs":
        call_in_worker(run, check_solver, solver)


def in_pyomo(run: Run, solver: str) -> Backend:
    def backend(request: MipRequest, take: Callable[[MipOutcome], None]) -> MipOutcome:
        imports = ["smvs_models.formulations.pyomo_model"]
        return call_in_worker(
            run, solve_with_pyomo, request, solver, on_report=take, imports=imports
        )

    return backend


def guarantee_gap(run: Run) -> None:
    """State the ratio to the optimum that a closed gap proves, where costs have a ratio."""
    if run.closed and run.gap < 1 and run.bound >= 0:
        run.guarantee = Guarantee(1 / (1 - run.gap))


def close(run: Run, model: ExactModel, backend: Callable[[Run], Backend]) -> None:
    """Go on until the gap is closed, the run must stop, or precision allows no more."""
    solving = run.fork(reporting=True, share=PARAMETERS.time_share)
    solvers = [(backend(solving), 0)]
    if model.is_small:
        solvers.append((partial(in_worker, solving, solve_safely), PARAMETERS.safe_nodes))
    if model.is_small and backend is native_highs:
        solvers.insert(0, (lambda request, take: solve_safely(take, request), PARAMETERS.few_nodes))
    closing = _Closing(solving, model, solvers)
    try:
        while not solving.closed and closing.solve_model():
            pass
    except Stopped:
        if closing.unsettled is not None:
            model.settle(run, closing.unsettled)
        if not run.closed:
            raise
    if not run.closed:
        run.notes.append(IMPRECISE)


@dataclass(frozen=True, eq=False)
class _Attempt:
    """A request whose objective is the instance's less ``shift``, and is now at ``size``."""

    request: MipRequest
    precision: Precision
    shift: float
    size: float
    believed: bool

    def bound(self, outcome: MipOutcome, objective: float) -> float:
        """Return what an outcome is believed to prove, given the cost of the best plan."""
        request, precision = self.request, self.precision
        # A solver drops whatever cannot beat its cutoff, so it proves no more than that.
        claim = min(outcome.bound, request.cutoff) + self.shift
        if request.nodes:
            return claim
        if not self.believed or (precision.wide and outcome.tolerance):
            return -math.inf
        tolerance = max(request.tolerance, outcome.tolerance)
        # No plan that the program holds can cost less than a true bound.
        if request.cutoff == math.inf and claim > objective + self.size * precision.error(
            tolerance
        ):
            return -math.inf
        return min(claim, objective) - self.size * precision.margin(tolerance)


@dataclass(eq=False)
class _Closing:
    """Solves and refines in turn.

    Attributes
    ----------
    solvers
        What to try in turn, each with its nodes of safe branching, or 0.
    excluded, floor
        Sets of rejected jobs that a black box has valued, and the least that they can cost.
    unsettled
        The last plan that a solver reported on its way. It may break rows that were left out.
    """

    run: Run
    model: ExactModel
    solvers: list[tuple[Backend, int]]
    excluded: list[Mask] = field(default_factory=list)
    floor: float = math.inf
    unsettled: Solution | None = None

    def solve_model(self) -> bool:
        """Solve the present model of the penalty, and tell whether that led to a finer one."""
        run, model = self.run, self.model
        model.build(run, self.excluded)
        while True:
            run.check()
            for backend, nodes in self.solvers:
                attempt = self._attempt(nodes)
                outcome = self._solve(backend, attempt)
                if run.closed or (nodes and outcome.finished):
                    break
            if run.closed or not outcome.finished or outcome.values is None:
                return False
            if not model.add_broken_rows(outcome.values):
                return self._refine(outcome.values, attempt.bound(outcome, math.inf))

    def _attempt(self, nodes: int) -> _Attempt:
        run, penalty, (program, n_loads) = self.run, self.model.penalty, self.model.program()
        # Solvers measure gaps against their objective, so it is shifted well clear of 0.
        size = max(abs(run.objective), run.objective - run.bound)
        shift = run.objective - size
        program = replace(program, constant=program.constant - shift / program.unit)
        precision = Precision.of(program, size, n_loads)
        # A model that is too low gets half of the gap for its own error.
        gap = (run.objective - run.cutoff) / size * (0.9 if penalty.is_exact else 0.45)
        tolerance = min(precision.tolerance_for(gap), PARAMETERS.tolerance)
        request = MipRequest(
            program,
            n_loads,
            gap,
            run.seed,
            start=None if self.excluded or nodes else self.model.start(run.solution),
            cutoff=size if self.excluded or nodes else math.inf,
            seconds=0.9 * run.deadline.remaining,
            tolerance=tolerance,
            nodes=nodes,
            presolve=not precision.wide,
        )
        return _Attempt(request, precision, shift, size, believed=not self.model.is_small)

    def _solve(self, backend: Backend, attempt: _Attempt) -> MipOutcome:
        outcome = backend(attempt.request, partial(self._take, attempt))
        if outcome.values is not None:
            self.model.settle(self.run, self.model.plan(outcome.values))
        self._take(attempt, replace(outcome, values=None))
        self.unsettled = None
        return outcome

    def _take(self, attempt: _Attempt, outcome: MipOutcome) -> None:
        if outcome.values is not None:
            self.unsettled = self.model.plan(outcome.values)
            self.run.offer(self.unsettled)
        self.run.prove(min(attempt.bound(outcome, self.run.objective), self.floor))

    def _refine(self, values: Floats, bound: float) -> bool:
        """Raise the model of the penalty where the answer shows it too low; tell whether it was."""
        run, penalty = self.run, self.model.penalty
        rejected = values[: run.instance.n_jobs] > 0.5
        tolerance = max(run.objective - run.cutoff, GAP_TOLERANCE * abs(run.objective)) / 8
        if penalty.is_exact:
            return False
        if penalty.refine(rejected.astype(np.float64), tolerance):
            return True
        missing = penalty.problem.penalty(rejected) - penalty.model().penalty(rejected)
        if missing <= tolerance:
            return False
        # No plane reaches the black box here, so this set is bounded apart from the others.
        self.floor = min(self.floor, bound + missing)
        self.excluded.append(rejected)
        return True
