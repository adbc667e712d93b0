"""The second stage: rounds of search over the open cases."""

from dataclasses import dataclass

import numpy as np

from ...construction.descent import descend
from ...relaxation.cases import Case
from ...runtime.run import Run
from ..refinement import Part
from .case_solver import CaseSolver
from .kernel_loading import Loader


@dataclass(frozen=True)
class Patience:
    """How much work the search gets before it counts as stalled."""

    #: So much for each open job, within a range.
    per_job: float = 4e6
    least: float = 3e8
    most: float = 6e10
    #: Where the kernel deserves patience: this times the square of the bits that describe the open
    #: choices, up to the second figure.
    per_squared_bit: float = 4e5
    most_by_bits: float = 1.2e10
    #: A gap this many times the request needs a better bound, which only HiGHS can give. So the
    #: patience is short then, if the open jobs are few enough for HiGHS.
    far_ratio: float = 10.0
    short: float = 2.5e9
    highs_jobs: int = 20_000
    #: With more modes than this, HiGHS takes gigabytes and gets nowhere.
    highs_rows: int = 150_000
    #: Closing this share of the gap is progress, and earns this many times the work so far.
    progress_share: float = 0.02
    progress_ratio: float = 3.0


PATIENCE = Patience()


class CaseScheduler:
    """Shares rounds among the cases that could still hold a better schedule."""

    def __init__(self, run: Run, cases: list[Case], load: Loader, *, exact: bool) -> None:
        self.run, self._load, self._exact = run, load, exact
        self._cases = sorted(cases, key=lambda case: case.prices.bound)
        self._solvers: dict[int, CaseSolver] = {}
        self._spent = [0] * len(cases)
        self._improved_at = self._patience = 0.0
        self._objective = run.objective

    @property
    def work(self) -> int:
        return sum(self._spent)

    @property
    def stalled(self) -> bool:
        """Whether neither the search nor a tree is getting anywhere."""
        if self.work <= max(self._patience, PATIENCE.progress_ratio * self._improved_at):
            return False
        solvers = [self._solvers[k] for k in self._open() if k in self._solvers]
        too_large = any(solver.open_rows > PATIENCE.highs_rows for solver in solvers)
        if self._exact and (too_large or not self.run.components.is_on("highs")):
            return False  # There is nothing to hand over to.
        return not any(solver.is_closing for solver in solvers)

    def round(self, threads: int) -> None:
        """Work on the case that has had least for how much room it has."""
        run = self.run
        index = min(
            self._open(),
            key=lambda k: (self._spent[k] + 1) / (1 - self._bound(k) / run.objective) ** 2,
        )
        solver, before = self._solver(index), run.objective
        self._spent[index] += solver.round(threads, exact=self._exact)
        if run.objective < before:
            descend(run)
        run.prove(min(map(self._bound, range(len(self._cases)))))

        self._patience = self._patience_for(solver)
        if self._objective - run.objective > PATIENCE.progress_share * (run.objective - run.bound):
            self._objective, self._improved_at = run.objective, self.work

    def parts(self) -> list[Part]:
        """Return every case for a general solver, the open ones reduced to their cores."""
        open_cases = self._open()
        return [
            self._solver(k).part() if k in open_cases else Part(case.approximation, self._bound(k))
            for k, case in enumerate(self._cases)
        ]

    def _patience_for(self, solver: CaseSolver) -> float:
        run, open_jobs = self.run, solver.open_jobs
        if solver.deserves_patience:
            bits = open_jobs * np.log2(max(1 + solver.open_rows / max(open_jobs, 1), 2))
            work = PATIENCE.per_squared_bit * bits**2
            return float(np.clip(work, PATIENCE.least, PATIENCE.most_by_bits))
        patience = float(np.clip(open_jobs * PATIENCE.per_job, PATIENCE.least, PATIENCE.most))
        far = run.objective - run.bound > PATIENCE.far_ratio * run.gap * run.objective
        if far and open_jobs <= PATIENCE.highs_jobs:
            return min(patience, PATIENCE.short)
        return patience

    def _open(self) -> list[int]:
        return [k for k in range(len(self._cases)) if self._bound(k) < self.run.cutoff]

    def _bound(self, index: int) -> float:
        """Local search states only the bound that its certificate proves."""
        solver = self._solvers.get(index) if self._exact else None
        return self._cases[index].prices.bound if solver is None else solver.bound

    def _solver(self, index: int) -> CaseSolver:
        if index not in self._solvers:
            self._solvers[index] = CaseSolver(self.run, self._cases[index], index, self._load)
        return self._solvers[index]
