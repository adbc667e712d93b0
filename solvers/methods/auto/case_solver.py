"""The work on one open case: its search, and the exact tree on its core."""

from functools import partial

import numpy as np

from smvs_models.formulations.conditioning import with_clear_limits
from smvs_models.formulations.presolve import presolved
from smvs_models.formulations.restriction import Restriction
from smvs_models.model.solution import Solution

from ...backends.branch_and_bound import Tree, tableau_size
from ...relaxation.cases import RESCALE_RATIO, Case
from ...relaxation.reduced_costs import reduced_costs_of
from ...results.result import GAP_TOLERANCE
from ...runtime.background import unless_stopped
from ...runtime.run import Run
from ...search.alns import Alns
from ...search.parameters import SearchParameters
from ...search.subproblem import Subproblem
from ..refinement import Part
from .deepening import Deepening

_PARAMETERS = SearchParameters()
_TREE_JOBS = 500
_LARGEST_TABLEAU = 300_000
_WORK_PER_SPELL = 30_000_000
#: The tree is kept while it looks like finishing within this much work. Depth first, it does the
#: hardest part first, so the share that it has done counts by its square root.
_TREE_HOPE = 60_000_000_000
_TREE_TRIAL = 2_000_000_000
_SEARCH_START, _DEEPENING_SHARE = 1_000_000_000, 0.3


class CaseSolver:
    """One case, from its prices to its proof.

    Attributes
    ----------
    bound
        No schedule of the case costs less.
    """

    def __init__(self, run: Run, case: Case, number: int) -> None:
        self._run, self._case, self._number = run, case, number
        self._reduced = reduced_costs_of(run, case)
        self.bound = self._reduced.bound
        self._search: Alns | None = None
        self._search_gap = np.inf
        self._tree: Tree | None = None
        self._core: Restriction | None = None
        self._tree_work, self._tree_scale, self._core_size = 0, 0.0, 0
        self._tree_is_spent = False
        self._found: list[Solution] = []
        self._deepening: Deepening | None = None
        self._search_work = 0

    @property
    def open_jobs(self) -> int:
        return len(self._reduced.unsettled(self._run.cutoff))

    @property
    def open_rows(self) -> int:
        """How many rows of modes a better solution might use; 0 without modes."""
        modes = self._case.approximation.problem.modes
        return self._reduced.open_rows(self._run.cutoff) if modes else 0

    @property
    def _size(self) -> int:
        return self.open_jobs + self.open_rows

    @property
    def tree_is_promising(self) -> bool:
        return self._tree is not None and (
            self._tree_work < max(_TREE_TRIAL, _TREE_HOPE * max(self._tree.share_done, 0.0) ** 0.5)
        )

    @property
    def is_closing(self) -> bool:
        """Whether our own trees look like closing the gap."""
        return self.tree_is_promising or (self._deepening is not None and self._deepening.is_rapid)

    def part(self) -> Part:
        """Return what is left of the case, for a general solver."""
        core = self._settled_core()
        return Part(self._case.approximation, self.bound, core, self._reduced.floor(core))

    def round(self, threads: int, *, exact: bool) -> int:
        """Do one round of search, with the tree beside it if that may finish; return the work."""
        run = self._run
        if not self.open_jobs:
            run.offer(self._reduced.favoured)
            if exact:
                settled = Restriction(self._reduced.favoured, np.zeros(0, dtype=np.int64))
                self.bound = min(run.objective, self._reduced.floor(settled))
            return _WORK_PER_SPELL
        # A far better schedule settles more jobs and sets another scale.
        if self._search is None or 30 * (run.objective - self._reduced.bound) < self._search_gap:
            self._search_gap = run.objective - self._reduced.bound
            build = partial(Subproblem.of, run, self._case, self._reduced, _PARAMETERS)
            self._search = Alns(run, unless_stopped(run, build), self._number, _PARAMETERS)
        if exact:
            self._start_tree()
        work = self._search.work
        self._search_work += work
        if exact and self.tree_is_promising:
            self._search.round(threads, partial(self._branch, 3 * work // 2))
            self._collect()
        elif exact and (deepening := self._due_deepening()):
            self._search.round(threads, partial(deepening.branch, 3 * work // 2))
            deepening.collect()
            self.bound = max(self.bound, deepening.bound)
        else:
            self._search.round(threads)
        return work

    def _due_deepening(self) -> Deepening | None:
        """Slow progress gets a small share of the work, once the search has had its start."""
        waiting = self._search_work < _SEARCH_START and self._size > _TREE_JOBS
        if waiting or self._run.objective == np.inf:
            return None
        deepening = self._deepening = self._deepening or Deepening(
            self._run, self._case, self._reduced
        )
        due = deepening.is_rapid or deepening.work < _DEEPENING_SHARE * self._search_work
        return deepening if due and deepening.start() else None

    def _settled_core(self) -> Restriction:
        free = self._reduced.unsettled(self._run.cutoff)
        if not len(free):  # Programs need a job, and any will do.
            free = np.array([self._reduced.sizes.argmin()])
        run, reduced = self._run, self._reduced
        model = self._case.approximation.model().capped(2 * run.objective)
        settled = reduced.restriction(model, free, run.cutoff)
        return unless_stopped(run, lambda: presolved(model, settled))

    def _start_tree(self) -> None:
        """Start a tree, or start again when far more jobs have been settled."""
        count, size = self._size, self._core_size if self._core else np.inf
        if self._tree_is_spent or count > 20 * _TREE_JOBS or count > 0.8 * size:
            return
        if self._tree is not None and self._tree.share_done > 0.3:
            return
        self._core, self._tree_scale = self._settled_core(), self._run.objective
        self._core_size = count
        problem = self._core.applied(self._case.approximation.model().capped(2 * self._tree_scale))
        fits = (
            max(problem.n_jobs, problem.n_resources) <= _TREE_JOBS
            and tableau_size(problem) <= _LARGEST_TABLEAU
        )
        self._tree = Tree(with_clear_limits(problem, 0.0), self._tree_scale) if fits else None

    def _branch(self, work: int) -> None:
        assert self._tree is not None and self._core is not None
        run = self._run
        slack = run.objective * (0.98 * run.gap + GAP_TOLERANCE / 2)
        if not self._case.approximation.is_exact:
            slack /= 2
        elif run.step:
            slack = max(slack, 0.999 * (run.objective - run.cutoff))
        while work > 0 and not self._tree.finished and not run.stopping:
            found, spent = self._tree.advance(run.objective, slack, min(work, _WORK_PER_SPELL))
            work -= spent
            self._tree_work += spent
            if found is not None:
                self._found.append(self._core.lifted(found))

    def _collect(self) -> None:
        assert self._tree is not None and self._core is not None
        run = self._run
        for schedule in self._found[-2:]:
            run.offer(schedule)
        rescaled = run.objective * RESCALE_RATIO < self._tree_scale
        if not rescaled:
            self.bound = max(
                self.bound,
                min(self._tree.bound, self._reduced.floor(self._core), run.objective),
            )
        if self._tree.finished or rescaled:
            # If the bound still falls short, either the model was too low or the numerics failed.
            tolerance = run.objective * max(run.gap, GAP_TOLERANCE) / 8
            refined = [
                self._case.approximation.refine(s.rejected.astype(float), tolerance)
                for s in self._found
            ]
            self._tree_is_spent = not (rescaled or any(refined))
            self._tree, self._core, self._found = None, None, []
        del self._found[:-2]
