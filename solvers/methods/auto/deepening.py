"""Raising a bound by iterative deepening (Korf 1985), where the whole tree is out of reach.

A depth-first tree proves nothing until it ends. So each of these trees only shows that no solution
is below a target. A low target settles more jobs, and the next is set to take a few times the work.
"""

from dataclasses import dataclass

import numpy as np

from smvs_models.base.arrays import Mask
from smvs_models.formulations.conditioning import with_clear_limits
from smvs_models.formulations.presolve import presolved
from smvs_models.formulations.restriction import Restriction
from smvs_models.model.solution import Solution

from ...backends.branch_and_bound import Tree, tableau_size
from ...relaxation.cases import RESCALE_RATIO, Case
from ...relaxation.reduced_costs import ReducedCosts
from ...runtime.background import unless_stopped
from ...runtime.run import Run


@dataclass(frozen=True)
class DeepeningParameters:
    #: A target lies a stride above the bound. As shares of the gap: the first stride, the least
    #: that is worth taking, and one that promises to close the gap.
    first_stride: float = 0.2
    least_stride: float = 0.04
    rapid_stride: float = 0.15
    #: Each tree should take this many times the work of the last. The stride is corrected by the
    #: ratio to that, kept within a range and damped by a power.
    work_growth: float = 3.5
    correction_range: tuple[float, float] = (0.4, 2.0)
    damping: float = 0.6
    #: A tree is given up after this many times the work of the last one, which counts as at least
    #: the second figure. The stride is then divided by the third.
    patience: int = 16
    least_work: int = 30_000_000
    retreat: float = 2.5
    most_options: int = 10_000
    largest_tableau: int = 300_000
    #: The trees look at the resources that have a price, and at this many of the fullest others.
    spare_resources: int = 64
    #: A solution that overloads other resources brings in up to this many of them.
    added_resources: int = 8


PARAMETERS = DeepeningParameters()


class Deepening:
    """No solution of the case costs less than ``bound``. Call `start`, `branch` and `collect`."""

    name = "deepening"

    def __init__(self, run: Run, case: Case, reduced: ReducedCosts) -> None:
        self._run, self._case, self._reduced = run, case, reduced
        self.bound, self.work = reduced.bound, 0
        self._stride = PARAMETERS.first_stride * self._gap
        self._target, self._out_of_reach = self.bound, np.inf
        self._tree_work, self._last_work = 0, PARAMETERS.least_work
        self._tree: tuple[Tree, Restriction] | None = None
        self._found: list[Solution] = []
        self._watched = _fullest_resources(case)

    @property
    def is_rapid(self) -> bool:
        long = self._stride >= PARAMETERS.rapid_stride * self._gap > 0
        return long and self.bound > self._reduced.bound

    @property
    def _gap(self) -> float:
        return self._run.objective - self.bound

    def start(self) -> bool:
        """Make a tree for the next target unless there is one; tell whether that is worthwhile."""
        run = self._run
        while self._tree is None and self._stride >= PARAMETERS.least_stride * self._gap > 0:
            self._target = min(run.least_to_prove(self.bound, self._stride), run.cutoff)
            if not self.bound < self._target < self._out_of_reach:
                self._stride = 0.0
                return False
            self._tree, self._tree_work = unless_stopped(run, self._new_tree), 0
            if self._tree is None:
                self._give_up()
        return self._tree is not None

    def branch(self, work: int) -> None:
        assert self._tree is not None
        tree, core = self._tree
        while work > 0 and not (tree.finished or self._found or self._run.stopping):
            found, spent = tree.advance(self._target, 0.0, min(work, PARAMETERS.least_work))
            work, self._tree_work = work - spent, self._tree_work + spent
            self.work += spent
            if found is not None:
                self._found.append(core.lifted(found))

    def collect(self) -> None:
        assert self._tree is not None
        tree, core = self._tree
        if self._found:
            self._examine(self._found.pop())
        elif tree.finished:
            proved = min(tree.bound, self._reduced.floor(core), self._run.objective)
            if proved < (self.bound + self._target) / 2:  # The numerics failed.
                self._stride = 0.0
            work = max(self._tree_work, PARAMETERS.least_work)
            ratio = PARAMETERS.work_growth * self._last_work / work
            self._stride *= (
                float(np.clip(ratio, *PARAMETERS.correction_range)) ** PARAMETERS.damping
            )
            self.bound, self._last_work, self._tree = max(self.bound, proved), work, None
            self._out_of_reach = np.inf
        elif self._tree_work > PARAMETERS.patience * self._last_work:
            self._give_up()

    def _give_up(self) -> None:
        self._tree, self._out_of_reach = None, self._target
        self._stride = min(self._stride, self._target - self.bound) / PARAMETERS.retreat

    def _examine(self, solution: Solution) -> None:
        """Start again with the resources that a solution overloads, or else with a lower target."""
        problem = self._case.approximation.problem
        cost, loads = problem.load_cost, problem.solution_loads(solution)
        levels = cost.levels(np.where(self._watched, loads, 0.0))
        excess = np.where(self._watched, 0.0, cost.excess(loads, levels))
        worst = np.argsort(-excess)[: min(np.count_nonzero(excess > 0), PARAMETERS.added_resources)]
        self._watched[worst], self._tree = True, None
        if self._run.offer(solution) > self._target and not len(worst):
            self._give_up()

    def _new_tree(self) -> tuple[Tree, Restriction] | None:
        """Leaving out resources can only lower the bound that a tree proves."""
        reduced, target, objective = self._reduced, self._target, self._run.objective
        jobs = np.union1d(reduced.unsettled(target), [reduced.sizes.argmin()])
        model = self._case.approximation.model().capped(2 * objective)
        options = reduced.open_rows(target) if model.modes else len(jobs)
        if options > PARAMETERS.most_options or target * RESCALE_RATIO < objective:
            return None
        model = model.on_resources(np.flatnonzero(self._watched))
        core = presolved(model, reduced.restriction(model, jobs, target))
        problem = with_clear_limits(core.applied(model), 0.0)
        if tableau_size(problem) > PARAMETERS.largest_tableau:
            return None
        return Tree(problem, target), core


def _fullest_resources(case: Case) -> Mask:
    problem = case.approximation.problem
    cost, loads = problem.load_cost, problem.resource_loads(case.duals.usage)
    watched = case.duals.resource_prices > 0
    shares = np.where(watched, 0.0, cost.fullness(loads))
    watched[np.argsort(-shares, kind="stable")[: PARAMETERS.spare_resources]] = True
    return watched
