"""Closing the gap with a mixed-integer solver.

As for plain instances, a solver's bound is a claim. A small program goes to branching with safe
bounds instead, and on a large one the claim counts less what the tolerances could be worth.
"""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from smvs_models.base.arrays import Floats, Mask
from smvs_models.formulations.program import Program
from smvs_models.model.solution import Solution

from ...backends.mip import Backend, MipOutcome, MipRequest, Precision
from ...backends.safe_branching import solve_safely
from ...results.result import GAP_TOLERANCE
from ...runtime.run import Run
from ..refinement import in_worker
from .cases import Relaxation
from .plans import nearest_plan
from .tightening import TightProgram


@dataclass(frozen=True)
class ClosingParameters:
    #: Up to this many whole variables, only safe branching is believed, within so many nodes.
    small: int = 48
    safe_nodes: int = 200_000
    #: How far from whole, or over a row, a solver's answer may be.
    tolerance: float = 1e-7
    #: A dual or a breach of a row counts from this size on.
    noticeable: float = 1e-7


PARAMETERS = ClosingParameters()


def is_small(relaxation: Relaxation) -> bool:
    """Tell whether there are few enough whole decisions for safe branching to settle them."""
    return bool(relaxation.weakest.lp.program.integer.sum() <= PARAMETERS.small)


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

    def for_safe_branching(self) -> "_Attempt":
        request = replace(self.request, cutoff=self.size, nodes=PARAMETERS.safe_nodes)
        return replace(self, request=request)


@dataclass(eq=False)
class Closing:
    """Solves and refines in turn.

    A large program starts with only the rows of loads that have a price in its relaxation. That
    frees most days of a month, and leaves the solver's time for the others.

    Attributes
    ----------
    excluded, floor
        Sets of rejected jobs that a black box has valued, and the least that they can cost.
    """

    run: Run
    relaxation: Relaxation
    backend: Backend
    excluded: list[Mask] = field(default_factory=list)
    floor: float = math.inf

    def close(self) -> None:
        while not self.run.closed and self._close_model():
            pass

    def _close_model(self) -> bool:
        """Solve the present model of the penalty, and tell whether that led to a finer one."""
        run, small = self.run, is_small(self.relaxation)
        tight = TightProgram.of(run, self.relaxation, counting=not small, excluded=self.excluded)
        kept = np.ones(tight.n_loads, dtype=bool)
        if tight.lp.solve() and not small and run.components.use("priced-rows"):
            kept = np.abs(tight.lp.duals[: tight.n_loads]) > PARAMETERS.noticeable
        while True:
            run.check()
            attempt = self._attempt(tight.with_loads(kept), int(kept.sum()), believed=not small)
            outcome = self._solve(self.backend, attempt)
            if small and not run.closed:
                attempt = self._attempt(tight.lp.program, tight.n_loads).for_safe_branching()
                outcome = self._solve(partial(in_worker, run, solve_safely), attempt)
            if run.closed or not outcome.finished or outcome.values is None:
                return False
            broken = tight.broken_loads(outcome.values, PARAMETERS.noticeable) & ~kept
            if not broken.any():
                return self._refine(outcome.values, attempt.bound(outcome, math.inf))
            kept |= broken

    def _attempt(self, program: Program, n_loads: int, *, believed: bool = False) -> _Attempt:
        run, penalty = self.run, self.relaxation.penalty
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
            start=None if self.excluded else run.solution,
            cutoff=size if self.excluded else math.inf,
            seconds=0.9 * run.deadline.remaining,
            tolerance=tolerance,
            presolve=not precision.wide,
        )
        return _Attempt(request, precision, shift, size, believed)

    def _solve(self, backend: Backend, attempt: _Attempt) -> MipOutcome:
        outcome = backend(attempt.request, partial(self._take, attempt))
        if outcome.values is not None:
            self.relaxation.settle(self._plan(outcome.values))
        self._take(attempt, outcome)
        return outcome

    def _plan(self, values: Floats) -> Solution:
        model = self.relaxation.model
        return nearest_plan(model, model.layout.usage(values))

    def _take(self, attempt: _Attempt, outcome: MipOutcome) -> None:
        if outcome.values is not None:
            self.run.offer(self._plan(outcome.values))
        self.run.prove(min(attempt.bound(outcome, self.run.objective), self.floor))

    def _refine(self, values: Floats, bound: float) -> bool:
        """Raise the model of the penalty where the answer shows it too low; tell whether it was."""
        run, penalty = self.run, self.relaxation.penalty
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
