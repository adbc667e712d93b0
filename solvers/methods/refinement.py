"""The loop that turns an underestimating model and a solver into a proof.

A solver works to tolerances, so its bound is a claim. On a small program, the claim is checked by
branching with safe bounds. On a large one it counts less what the tolerances could be worth, and
safe branching goes on from there if that leaves the gap open.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from smvs_models.base.arrays import Floats, dense
from smvs_models.formulations.compact import encode, solver_unit
from smvs_models.formulations.conditioning import with_clear_limits, with_magnified_residues
from smvs_models.formulations.outer_approximation import OuterApproximation
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.program import Exclusion, Program
from smvs_models.formulations.restriction import Restriction
from smvs_models.model.solution import Solution

from ..backends.mip import DEFAULT_TOLERANCE, Backend, MipOutcome, MipRequest, Precision
from ..backends.safe_branching import solve_safely
from ..relaxation.cases import RESCALE_RATIO
from ..results.result import GAP_TOLERANCE
from ..runtime.background import unless_stopped
from ..runtime.run import Run
from ..runtime.worker import call_in_worker

IMPRECISE = (
    "The numbers span too wide a range, or differ too little, for the solver's precision. The "
    "bound is what could be proved without relying on it."
)


@dataclass(frozen=True)
class RefinementParameters:
    """How far a solver is believed, and how hard its claims are checked."""

    #: Up to this many jobs and modes, a solver's bound is checked before it counts.
    small: int = 48
    #: The nodes of safe branching that check ordinary data, check a wide spread, and close a gap.
    brief_nodes: int = 200
    thorough_nodes: int = 20_000
    closing_nodes: int = 200_000
    #: Starting a search counts as this many nodes.
    nodes_per_start: int = 20
    #: The tolerance for a tiny gap, or once an answer has not held up.
    fine_tolerance: float = 1e-9
    #: After this many such answers, the solver's tolerances are clearly in the way.
    most_exclusions: int = 12
    #: The model is refined at this many of the last solutions found.
    refined_solutions: int = 4
    #: Safe bounds allow for their rounding errors, and this share should not show as a gap.
    rounding: float = 1e-11


PARAMETERS = RefinementParameters()


class Formulation:
    """States a problem as a program, and passes the program's answers on to the run."""

    tolerance = DEFAULT_TOLERANCE
    #: Whether a program may leave out solutions that cost its ``scale`` or more.
    cuts_off_at_scale = False

    def program(
        self, problem: Problem, scale: float, excluded: Sequence[Exclusion], slack: float
    ) -> Program:
        """Cover every solution that costs less than ``scale``. Rows may give way by ``slack``."""
        return encode(problem, solver_unit(problem, scale), excluded=excluded).program

    def offer(self, run: Run, solution: Solution, values: Floats) -> None:
        run.offer(solution)

    def settle(self, run: Run, solution: Solution) -> bool:
        """Tell whether an offered solution has been either valued or proved impossible."""
        return True

    def bars_rejected_set(self, solution: Solution) -> bool:
        """Tell whether no choice of modes could make a solution's rejected set allowed."""
        return False


@dataclass(eq=False)
class Part:
    """Schedules that one program covers, and what is known about them.

    Attributes
    ----------
    core
        The jobs still open, or None for all. The other schedules cost at least ``floor``.
    excluded
        Solutions that a solver's tolerance let through, though they cost more or do not fit.
    """

    approximation: OuterApproximation
    bound: float = 0.0
    core: Restriction | None = None
    floor: float = np.inf
    excluded: list[Exclusion] = field(default_factory=list)


def in_worker(
    run: Run,
    solver: Callable[..., MipOutcome],
    request: MipRequest,
    take: Callable[[MipOutcome], None],
) -> MipOutcome:
    return call_in_worker(run, solver, request, on_report=take)


def refine(
    run: Run,
    part: Part,
    parts: Sequence[Part],
    backend: Backend,
    gap: float,
    formulation: Formulation | None = None,
    checker: Backend | None = None,
) -> None:
    """Raise a part's bound to within ``gap`` of the incumbent, as far as precision allows.

    The run's bound follows the least bound of all ``parts``. ``checker`` calls `solve_safely`.
    """
    checker = checker or partial(in_worker, run, solve_safely)
    refinement = _Refinement(run, part, parts, gap, formulation or Formulation())
    try:
        refinement.iterate(backend)
        refinement.iterate(checker, refinement.checking_nodes)
    finally:
        refinement.believe_solver()
    refinement.iterate(checker, PARAMETERS.closing_nodes)


@dataclass(eq=False)
class _Attempt:
    """One call of a solver, or of safe branching if the request has nodes.

    Attributes
    ----------
    scale
        The run's objective when the program was built.
    floor
        The least cost of the part's schedules that the program leaves out.
    found
        The solutions that the call has reported, on all jobs.
    """

    problem: Problem
    request: MipRequest
    precision: Precision
    scale: float
    floor: float
    found: list[Solution] = field(default_factory=list)


@dataclass(eq=False)
class _Refinement:
    """``claim`` is the solver's bound less its margin, which waits for ``checking_nodes``."""

    run: Run
    part: Part
    parts: Sequence[Part]
    gap: float
    formulation: Formulation
    claim: float = 0.0
    is_refuted: bool = False
    checking_nodes: int = 0

    def iterate(self, backend: Backend, nodes: int | None = None) -> None:
        """Solve and refine in turn, with the solver or else with some nodes of safe branching."""
        run, part = self.run, self.part
        most_exclusions = len(part.excluded) + PARAMETERS.most_exclusions
        while not self._closes(part.bound) and (nodes is None or nodes > 0):
            run.check()
            attempt, outcome = self._solve_once(backend, nodes or 0)
            settled = outcome.values is not None and self.formulation.settle(run, attempt.found[-1])
            if nodes is not None:
                nodes -= outcome.nodes + PARAMETERS.nodes_per_start
            if run.objective * RESCALE_RATIO < attempt.scale:
                continue
            if not outcome.finished or outcome.values is None or self._closes(outcome.bound):
                return
            if self._refine_model(attempt):
                continue
            # The model is exact at the answer, so only a tolerance can have let it through.
            if not settled or (nodes is None and len(part.excluded) >= most_exclusions):
                return
            answer = attempt.request.program.layout.solution(outcome.values)
            any_modes = self.formulation.bars_rejected_set(attempt.found[-1])
            part.excluded.append(_exclusion(attempt.problem, answer, any_modes))

    def believe_solver(self) -> None:
        """Count the claim, unless a schedule has turned up that costs less."""
        if not self.is_refuted and self.claim <= self.run.objective * (1 + GAP_TOLERANCE / 2):
            self._prove(self.claim)

    def _refine_model(self, attempt: _Attempt) -> bool:
        """Raise the model where it is too low at the last solutions, and tell whether it was."""
        tolerance = 0.0
        if attempt.scale < np.inf:
            tolerance = self.run.objective * max(self.gap, GAP_TOLERANCE) / 8
        latest = attempt.found[-PARAMETERS.refined_solutions :]
        points = (solution.rejected.astype(np.float64) for solution in latest)
        return sum(self.part.approximation.refine(point, tolerance) for point in points) > 0

    def _closes(self, bound: float) -> bool:
        if self.run.objective == np.inf:
            return bound == np.inf
        return bound >= self.run.objective * (1 - self.gap - GAP_TOLERANCE)

    def _prove(self, bound: float) -> None:
        """Take a bound on all the part's schedules. It is never lowered, so a false one shows."""
        objective = self.run.objective
        if bound >= objective * (1 - PARAMETERS.rounding):
            bound = max(bound, objective)
        self.part.bound = max(self.part.bound, bound)
        if objective < np.inf:
            self.run.prove(min(each.bound for each in self.parts))

    def _solve_once(self, backend: Backend, nodes: int) -> tuple[_Attempt, MipOutcome]:
        attempt = self._attempt(nodes)
        problem = attempt.problem
        options = problem.n_jobs + (problem.n_rows if problem.modes else 0)
        if not nodes and options <= PARAMETERS.small:
            wide = attempt.precision.wide
            self.checking_nodes = PARAMETERS.thorough_nodes if wide else PARAMETERS.brief_nodes
        outcome = backend(attempt.request, partial(self._take, attempt))
        self._take(attempt, outcome)
        return attempt, outcome

    def _attempt(self, nodes: int) -> _Attempt:
        run, part, scale = self.run, self.part, self.run.objective
        # Rows give way by a few tolerances, which must not swamp the gap or admit misfits again.
        fine = part.excluded or self.gap < 10 * DEFAULT_TOLERANCE
        loosest = PARAMETERS.fine_tolerance if fine else self.formulation.tolerance
        slack = 0.0 if nodes else 4 * loosest
        problem, program = unless_stopped(run, partial(self._build, scale, slack))

        precision = Precision.of(program, scale, problem.n_resources)
        tolerance = min(precision.tolerance_for(self.gap), loosest)
        # A model that is too low gets half of the gap for its own error.
        gap = self.gap * (0.99 if part.approximation.is_exact else 0.5)
        if nodes:
            gap, start = gap + GAP_TOLERANCE / 4, None
        else:
            gap, start = gap - min(precision.margin(tolerance), gap / 2), self._start()
        request = MipRequest(
            program,
            problem.n_resources,
            gap,
            run.seed,
            start=start,
            cutoff=scale if start is None else np.inf,
            seconds=0.9 * run.clock.remaining,
            tolerance=tolerance,
            nodes=nodes,
            # On such numbers HiGHS's presolve has cut off optima, by far more than any tolerance.
            presolve=not precision.wide,
        )
        # Excluded solutions were valued or do not fit, so none of them costs less than the scale.
        cut_off = part.excluded or self.formulation.cuts_off_at_scale
        floor = min(part.floor, scale) if cut_off else part.floor
        return _Attempt(problem, request, precision, scale, floor)

    def _build(self, scale: float, slack: float) -> tuple[Problem, Program]:
        part = self.part
        problem = part.approximation.model().capped(2 * scale)
        if part.core:
            problem = part.core.applied(problem)
        misfits = part.excluded and problem.load_cost.has_limits
        clear = with_clear_limits(with_magnified_residues(problem) if misfits else problem, slack)
        return problem, self.formulation.program(clear, scale, part.excluded, slack)

    def _take(self, attempt: _Attempt, outcome: MipOutcome) -> None:
        if outcome.values is not None:
            solution, core = attempt.request.program.layout.solution(outcome.values), self.part.core
            attempt.found.append(core.lifted(solution) if core else solution)
            self.formulation.offer(self.run, attempt.found[-1], outcome.values)
        if attempt.request.nodes:
            self._prove(min(outcome.bound, attempt.floor))
        else:
            self._take_claim(attempt, outcome)

    def _take_claim(self, attempt: _Attempt, outcome: MipOutcome) -> None:
        request, precision, objective = attempt.request, attempt.precision, self.run.objective
        if outcome.bound * 4 * RESCALE_RATIO < attempt.scale:
            return  # Far below the scale, a solver's tolerances could pass for a bound.
        if precision.wide and outcome.tolerance:
            return  # GLPK has been 0.4% off here, and no margin covers that.
        # A solver drops whatever cannot beat its cutoff, so it proves no more than that.
        bound = min(outcome.bound, request.cutoff)
        tolerance = max(request.tolerance, outcome.tolerance)
        # The program holds the best schedule if it started from that or has found it.
        if bound > objective + attempt.scale * precision.error(tolerance):
            self.is_refuted = True  # From here on only safe branching counts.
            return
        # What is left above the objective is within the solver's tolerance.
        claim = min(bound, objective) - attempt.scale * precision.margin(tolerance)
        self.claim = max(self.claim, min(claim, attempt.floor))
        if not self.checking_nodes:
            self.believe_solver()

    def _start(self) -> Solution | None:
        run, part, core = self.run, self.part, self.part.core
        if part.excluded or not part.approximation.is_whole or run.objective == np.inf:
            return None
        if core:
            return core.projected(run.solution) if core.holds(run.solution) else None
        return run.solution


def _exclusion(problem: Problem, solution: Solution, any_modes: bool) -> Exclusion:
    """Rule out a solution; if it passes a limit, by the extended cover inequality of that row."""
    overloaded = problem.load_cost.overloaded(problem.solution_loads(solution))
    if len(overloaded):
        loads = dense(problem.loads[:, overloaded[:1]]).ravel()
        cover = solution.rows[loads[solution.rows] > 0]
        rows = np.union1d(cover, np.flatnonzero(loads >= loads[cover].max(initial=0.0)))
        return Exclusion(rows, np.zeros(0, dtype=np.int64), len(cover) - 1)
    exclusion = Exclusion.of(solution)
    if any_modes:
        return replace(exclusion, rows=np.flatnonzero(~solution.rejected[problem.rows.owners]))
    return exclusion
