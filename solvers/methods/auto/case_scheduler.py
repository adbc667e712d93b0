"""The second stage: rounds of search over the open cases."""

import numpy as np

from ...relaxation.cases import Case
from ...runtime.run import Run
from ...search.descent import descend
from ..refinement import Part
from .case_solver import CaseSolver

#: The search goes on for at least this much work per open job, within the range below.
_PATIENCE_PER_JOB = 4e6
_PATIENCE_RANGE = (3e8, 6e10)
#: Beyond the paper's model the search pays for longer, and HiGHS later. The work is this times the
#: square of the bits that describe the open choices, up to the second figure.
_WIDE_PATIENCE, _MOST_WIDE_PATIENCE = 4e5, 1.2e10
_SHORT_PATIENCE = 2.5e9
_HIGHS_JOBS = 20_000
#: With more modes than this, HiGHS takes gigabytes and gets nowhere.
_HIGHS_ROWS = 150_000


class CaseScheduler:
    """Shares rounds among the cases that could still hold a better schedule."""

    def __init__(self, run: Run, cases: list[Case], *, exact: bool) -> None:
        self.run, self._exact = run, exact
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
        if self.work <= max(self._patience, 3 * self._improved_at):
            return False
        solvers = [self._solvers[k] for k in self._open() if k in self._solvers]
        if self._exact and any(solver.open_rows > _HIGHS_ROWS for solver in solvers):
            return False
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

        self._patience = self._patience_for(solver.open_jobs, solver.open_rows)
        if self._objective - run.objective > 0.02 * (run.objective - run.bound):
            self._objective, self._improved_at = run.objective, self.work

    def parts(self) -> list[Part]:
        """Return every case for a general solver, the open ones reduced to their cores."""
        open_cases = self._open()
        return [
            self._solver(k).part() if k in open_cases else Part(case.approximation, self._bound(k))
            for k, case in enumerate(self._cases)
        ]

    def _patience_for(self, open_jobs: int, open_rows: int) -> float:
        """A gap far above the request needs a better bound, which only HiGHS can give."""
        run, patience = self.run, float(np.clip(open_jobs * _PATIENCE_PER_JOB, *_PATIENCE_RANGE))
        if run.instance.features:
            bits = open_jobs * np.log2(max(1 + open_rows / max(open_jobs, 1), 2))
            return float(np.clip(_WIDE_PATIENCE * bits**2, _PATIENCE_RANGE[0], _MOST_WIDE_PATIENCE))
        far = run.objective - run.bound > 10 * run.gap * run.objective
        return min(patience, _SHORT_PATIENCE) if far and open_jobs <= _HIGHS_JOBS else patience

    def _open(self) -> list[int]:
        return [k for k in range(len(self._cases)) if self._bound(k) < self.run.cutoff]

    def _bound(self, index: int) -> float:
        """Local search states only the bound that its certificate proves."""
        solver = self._solvers.get(index) if self._exact else None
        return self._cases[index].prices.bound if solver is None else solver.bound

    def _solver(self, index: int) -> CaseSolver:
        if index not in self._solvers:
            self._solvers[index] = CaseSolver(self.run, self._cases[index], index)
        return self._solvers[index]
