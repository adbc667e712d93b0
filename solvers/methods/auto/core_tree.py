"""Our own branch and bound on the core of a case, in spells beside the search."""

from dataclasses import dataclass

import numpy as np

from smvs_models.formulations.conditioning import with_clear_limits
from smvs_models.formulations.presolve import presolved
from smvs_models.formulations.restriction import Restriction
from smvs_models.model.solution import Solution

from ...backends.branch_and_bound import Tree, tableau_size
from ...relaxation.cases import RESCALE_RATIO, Case
from ...relaxation.reduced_costs import ReducedCosts
from ...results.result import GAP_TOLERANCE
from ...runtime.background import unless_stopped
from ...runtime.run import Run


@dataclass(frozen=True)
class TreeParameters:
    #: The limits on a core before presolve, in open jobs and modes, and on what presolve leaves.
    most_options: int = 10_000
    most_jobs: int = 500
    largest_tableau: int = 300_000
    #: The clock is looked at after each spell.
    work_per_spell: int = 30_000_000
    #: Any tree gets this much work. Then it is kept while it looks like finishing within the second
    #: figure. Depth first, it does the hardest part first, so its share done counts by the root.
    trial_work: int = 2_000_000_000
    hoped_work: int = 60_000_000_000
    #: It starts again once the core has shrunk to this share, unless it has done the second share.
    restart_size: float = 0.8
    restart_progress: float = 0.3


def settled_core(run: Run, case: Case, reduced: ReducedCosts) -> Restriction:
    """Return the restriction to what a solution below the cutoff might change."""
    free = reduced.unsettled(run.cutoff)
    if not len(free):  # Programs need a job, and any will do.
        free = np.array([reduced.sizes.argmin()])
    model = case.approximation.model().capped(2 * run.objective)
    settled = reduced.restriction(model, free, run.cutoff)
    return unless_stopped(run, lambda: presolved(model, settled))


class CoreTree:
    """No solution of the case costs less than ``bound``. Call `start`, `branch` and `collect`."""

    name = "tree"
    parameters = TreeParameters()

    def __init__(self, run: Run, case: Case, reduced: ReducedCosts) -> None:
        self._run, self._case, self._reduced = run, case, reduced
        self.bound, self.work = reduced.bound, 0
        self._tree: Tree | None = None
        self._core: Restriction | None = None
        self._core_size, self._scale = np.inf, 0.0
        self._is_spent = False
        self._found: list[Solution] = []

    @property
    def is_promising(self) -> bool:
        if self._tree is None:
            return False
        hoped = self.parameters.hoped_work * max(self._tree.share_done, 0.0) ** 0.5
        return bool(self.work < max(self.parameters.trial_work, hoped))

    def start(self, size: int) -> bool:
        """Make a tree, or a new one if far fewer options are open; tell whether it is promising."""
        parameters = self.parameters
        too_large = size > min(parameters.most_options, parameters.restart_size * self._core_size)
        advanced = self._tree is not None and self._tree.share_done > parameters.restart_progress
        if not (self._is_spent or too_large or advanced):
            self._core = settled_core(self._run, self._case, self._reduced)
            self._core_size, self._scale = size, self._run.objective
            problem = self._core.applied(self._case.approximation.model().capped(2 * self._scale))
            fits = (
                max(problem.n_jobs, problem.n_resources) <= parameters.most_jobs
                and tableau_size(problem) <= parameters.largest_tableau
            )
            self._tree = Tree(with_clear_limits(problem, 0.0), self._scale) if fits else None
        return self.is_promising

    def branch(self, work: int) -> None:
        assert self._tree is not None and self._core is not None
        run, slack = self._run, self._slack()
        while work > 0 and not self._tree.finished and not run.stopping:
            spell = min(work, self.parameters.work_per_spell)
            found, spent = self._tree.advance(run.objective, slack, spell)
            work -= spent
            self.work += spent
            if found is not None:
                self._found.append(self._core.lifted(found))

    def _slack(self) -> float:
        """Return how far below the objective a node's bound may be and still close the gap."""
        run = self._run
        slack = run.objective * (0.98 * run.gap + GAP_TOLERANCE / 2)
        if not self._case.approximation.is_exact:
            return slack / 2  # The model's own error takes the other half.
        if run.step:
            return max(slack, 0.999 * (run.objective - run.cutoff))
        return slack

    def collect(self) -> None:
        assert self._tree is not None and self._core is not None
        run = self._run
        for solution in self._found[-2:]:
            run.offer(solution)
        # A tree's tolerances suit the scale at which it began, and no far smaller one.
        rescaled = run.objective * RESCALE_RATIO < self._scale
        if not rescaled:
            proved = min(self._tree.bound, self._reduced.floor(self._core), run.objective)
            self.bound = max(self.bound, proved)
        if self._tree.finished or rescaled:
            # If the bound still falls short, either the model was too low or the numerics failed.
            tolerance = run.objective * max(run.gap, GAP_TOLERANCE) / 8
            refined = [
                self._case.approximation.refine(solution.rejected.astype(float), tolerance)
                for solution in self._found
            ]
            self._is_spent = not (rescaled or any(refined))
            self._tree, self._core, self._found = None, None, []
            self._core_size = np.inf
        del self._found[:-2]
