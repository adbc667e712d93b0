"""The work on one open case: its search, and an exact tree beside it."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from smvs_models.formulations.restriction import Restriction

from ...relaxation.cases import Case
from ...relaxation.reduced_costs import reduced_costs_of
from ...runtime.background import unless_stopped
from ...runtime.run import Run
from ...search.alns import Alns
from ...search.kernels import kernel_for
from ...search.subproblem import Subproblem
from ..refinement import Part
from .core_tree import CoreTree, settled_core
from .deepening import Deepening
from .kernel_loading import Loader


@dataclass(frozen=True)
class CaseParameters:
    #: What a round counts as if no job is open.
    settled_work: int = 30_000_000
    #: The search starts again once the gap is this many times narrower.
    restart_ratio: float = 30.0
    #: A tree's work in a round, for each unit of an operator's, at which both take about as long.
    tree_ratio: float = 1.5
    #: With more open options than this, deepening waits until the search has done this much.
    few_options: int = 500
    head_start: int = 1_000_000_000
    #: While its progress is slow, deepening gets this share of the search's work.
    deepening_share: float = 0.3


class CaseSolver:
    """One case, from its prices to its proof.

    Attributes
    ----------
    bound
        No schedule of the case costs less.
    """

    parameters = CaseParameters()

    def __init__(self, run: Run, case: Case, number: int, load: Loader) -> None:
        self._run, self._case, self._number, self._load = run, case, number, load
        self._reduced = reduced_costs_of(run, case)
        self.bound = self._reduced.bound
        self._search: Alns | None = None
        self._search_gap, self._search_work = np.inf, 0
        self._tree = CoreTree(run, case, self._reduced)
        self._deepening: Deepening | None = None

    @property
    def open_jobs(self) -> int:
        return len(self._reduced.unsettled(self._run.cutoff))

    @property
    def open_rows(self) -> int:
        """How many rows of modes a better solution might use; 0 without modes."""
        modes = self._case.approximation.problem.modes
        return self._reduced.open_rows(self._run.cutoff) if modes else 0

    @property
    def deserves_patience(self) -> bool:
        return self._search is not None and self._search.kernel.deserves_patience

    @property
    def is_closing(self) -> bool:
        """Whether our own trees look like closing the gap."""
        return self._tree.is_promising or (self._deepening is not None and self._deepening.is_rapid)

    def part(self) -> Part:
        """Return what is left of the case, for a general solver."""
        core = settled_core(self._run, self._case, self._reduced)
        return Part(self._case.approximation, self.bound, core, self._reduced.floor(core))

    def round(self, threads: int, *, exact: bool) -> int:
        """Do one round of search, with a tree beside it if one is due; return the work."""
        run = self._run
        if not self.open_jobs:
            run.offer(self._reduced.favoured)
            if exact:
                settled = Restriction(self._reduced.favoured, np.zeros(0, dtype=np.int64))
                self.bound = min(run.objective, self._reduced.floor(settled))
            return self.parameters.settled_work
        search = self._current_search()
        work = search.work
        self._search_work += work
        tree = self._due_tree() if exact else None
        if tree is None:
            search.round(threads)
            return work
        bound, spent = self.bound, tree.work
        search.round(threads, partial(tree.branch, int(self.parameters.tree_ratio * work)))
        tree.collect()
        self.bound = max(bound, tree.bound)
        run.components.record(tree.name, work=tree.work - spent, gain=self.bound - bound)
        return work

    def _current_search(self) -> Alns:
        """A far better schedule settles more jobs and sets another scale, so it starts anew."""
        run, case = self._run, self._case
        gap = run.objective - self._reduced.bound
        if self._search is None or self.parameters.restart_ratio * gap < self._search_gap:
            subproblem = unless_stopped(run, partial(Subproblem.of, run, case, self._reduced))
            kernel = kernel_for(case.approximation.problem, subproblem, run.components)
            self._load(run, kernel.load)
            self._search, self._search_gap = Alns(run, kernel, self._number), gap
        return self._search

    def _due_tree(self) -> CoreTree | Deepening | None:
        """Prefer the whole tree. Slow deepening gets a small share of the work, and starts late."""
        run, parameters, size = self._run, self.parameters, self.open_jobs + self.open_rows
        if run.components.is_on(CoreTree.name) and self._tree.start(size):
            return self._tree
        waiting = self._search_work < parameters.head_start and size > parameters.few_options
        if waiting or run.objective == np.inf or not run.components.is_on(Deepening.name):
            return None
        if self._deepening is None:
            self._deepening = Deepening(run, self._case, self._reduced)
        deepening = self._deepening
        due = deepening.is_rapid or deepening.work < parameters.deepening_share * self._search_work
        return deepening if due and deepening.start() else None
