"""The exact method under rows of a user's own."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from smvs_models import Instance, SolverError, Sum
from smvs_models.base.arrays import Floats
from smvs_models.formulations.outer_approximation import OuterApproximation
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.program import Exclusion, Program
from smvs_models.formulations.side_constraints import SideConstraints
from smvs_models.model.solution import Solution

from ...backends.highs import solve_with_highs
from ...backends.mip import MipRequest
from ...backends.safe_branching import solve_safely
from ...construction.first_solutions import offer_quick_schedules
from ...runtime.run import Run
from ...runtime.worker import call_in_worker
from ..refinement import IMPRECISE, Formulation, Part, in_worker, refine


class ConstrainedFormulation(Formulation):
    """Lets a schedule through only if the rows hold for its true peaks and penalty.

    Attributes
    ----------
    own_values
        The values of the user's variables that go with the run's best schedule.
    """

    cuts_off_at_scale = True  # The rows' big Ms rest on a peak that costs less than the scale.
    #: The nodes spent on finding values of the user's variables for one schedule.
    completion_nodes = 500

    def __init__(self, constraints: SideConstraints, instance: Instance) -> None:
        self.constraints, self._instance = constraints, instance
        self.approximation = OuterApproximation(Problem.of(instance))
        self.own_values = np.zeros(len(constraints.integer))
        self._accepted: set[bytes] = set()
        if len(constraints.floors):
            self.tolerance = 1e-8

    def program(
        self, problem: Problem, scale: float, excluded: Sequence[Exclusion], slack: float
    ) -> Program:
        """With no schedule yet there is no scale to cap at, so any schedule is asked for."""
        finite = scale if scale < np.inf else rough_scale(self._instance)
        program = super().program(problem, finite, excluded, slack)
        program = self.constraints.joined(program, scale, slack, exact=self.approximation.is_exact)
        if scale < np.inf:
            return program
        return replace(program, costs=np.zeros(len(program.costs)), constant=0.0)

    def offer(self, run: Run, solution: Solution, values: Floats) -> None:
        own = self.constraints.own_values(values)
        if self.constraints.are_met(self._known(solution), own):
            self._accepted.add(solution.mode_rows.tobytes())
            before = run.objective
            run.offer(solution)
            if run.objective < before:
                self.own_values = own

    def settle(self, run: Run, solution: Solution) -> bool:
        """Other values of the user's variables may meet the rows where the solver's did not."""
        key = solution.mode_rows.tobytes()
        if key in self._accepted or not len(self.own_values):
            return True
        program = self.constraints.completion(self._known(solution))
        request = MipRequest(program, 0, 0.0, run.seed, nodes=self.completion_nodes)
        outcome = call_in_worker(run, solve_safely, request)
        if outcome.values is not None:
            self.offer(run, solution, outcome.values)
        return key in self._accepted or outcome.bound == np.inf

    def bars_rejected_set(self, solution: Solution) -> bool:
        return self.constraints.bar_rejected_set(self._known(solution))

    def _known(self, solution: Solution) -> Floats:
        penalty = self._instance.penalty.value(solution.rejected)
        return self.constraints.known_values(solution, penalty)


def solve_constrained(run: Run, formulation: ConstrainedFormulation, unconstrained: Run) -> None:
    """Close the gap, or raise if there is no schedule. The other run is for first schedules."""
    offer_quick_schedules(unconstrained)
    for solution in (Solution(run.instance.data.first_rows), unconstrained.solution):
        formulation.offer(run, solution, np.zeros(len(formulation.own_values)))
    part = Part(formulation.approximation)
    refine(run, part, [part], partial(in_worker, run, solve_with_highs), run.gap, formulation)
    if run.closed:
        return
    if part.bound == np.inf:
        raise SolverError("No schedule meets the model's constraints.")
    run.check()
    if run.objective == np.inf:
        raise SolverError(
            "No schedule that meets the model's constraints was found, but within the solver's "
            "precision it could not be proved that there is none."
        )
    run.notes.append(IMPRECISE)


def rough_scale(instance: Instance) -> float:
    """Return about the most that a schedule can cost, without asking any black box."""
    problem, nothing = Problem.of(instance), np.zeros(instance.n_jobs, dtype=bool)
    penalty = Sum(term for term in instance.penalty.terms if term.explicit)
    levels = problem.load_cost.levels(problem.resource_loads(np.ones(problem.n_rows)))
    amounts = np.concatenate([levels, instance.modes.costs, penalty.marginals(nothing)])
    return float(amounts.max(initial=penalty.value(~nothing))) or 1.0
