"""Greedy insertion, which builds and repairs solutions under maximum loads and with modes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from smvs_models import Instance, Linear
from smvs_models.base.arrays import Floats, Ints
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import REJECTED, Solution

from ..runtime.background import is_ready, warm_up
from ..runtime.run import Run
from .insertion import Packing, insert_jobs


@dataclass(frozen=True)
class InserterParameters:
    #: Up to this many loads, plain Python is quicker than loading compiled code.
    python_loads: int = 4000
    #: Loading can take all of a short time limit, so a first pass over this many does not wait.
    urgent_loads: int = 60_000
    short_seconds: float = 3.0
    #: Up to this many, plain Python stands in while the loop is being compiled.
    most_python_loads: int = 1_000_000


def packing_of(problem: Problem, peaks: Ints | None = None) -> Packing:
    """Copy the arrays, since compiled code is compiled again for arrays that are read-only."""
    loads, (rows, starts), cost = problem.sparse_loads, problem.rows_by_job, problem.load_cost
    return Packing(
        job_starts=np.array(starts, np.int64),
        job_rows=np.array(rows, np.int64),
        starts=np.array(loads.indptr, np.int64),
        columns=np.array(loads.indices, np.int64),
        amounts=loads.data.copy(),
        peaks=np.array(cost.peaks if peaks is None else peaks),
        limits=cost.limits.copy(),
    )


def relative_sizes(problem: Problem) -> Floats:
    """Return each row's loads as shares of the limits and of the peaks' highest loads, added up."""
    cost = problem.load_cost
    levels = cost.levels(problem.resource_loads(np.ones(problem.n_rows)))
    room = cost.allowances(levels * problem.n_jobs / max(problem.n_rows, 1))
    return np.asarray(problem.loads @ np.divide(1, room, out=np.zeros(len(room)), where=room > 0))


class Inserter:
    """Inserts the jobs of one problem. A mandatory job that fits nowhere comes back rejected."""

    parameters = InserterParameters()

    def __init__(self, run: Run, problem: Problem) -> None:
        self._run, self._problem, self._packing = run, problem, packing_of(problem)
        self._is_first = True

    def inserted(
        self,
        order: Ints,
        row_prices: Floats,
        reject_prices: Floats | None,
        tie: float,
        start: Solution | None = None,
        levels: Floats | None = None,
    ) -> Solution:
        """Insert jobs into a solution, or into none. Peaks are free up to ``levels``.

        With no ``reject_prices``, every job that fits is accepted.
        """
        problem = self._problem
        start = start or Solution(np.full(problem.n_jobs, REJECTED))
        chosen, loads = start.mode_rows.copy(), problem.solution_loads(start)
        reached = np.maximum(problem.load_cost.levels(loads), 0.0 if levels is None else levels)
        worths = np.full(problem.n_jobs, 1e300)  # Any place beats this, unless it does not fit.
        if reject_prices is not None:
            worths = np.where(problem.optional, reject_prices, worths)
        prices = np.array(row_prices), worths
        self._loop()(self._packing, np.array(order), *prices, float(tie), chosen, loads, reached)
        return Solution(chosen)

    def filled(self, solution: Solution, marginals: Floats, sizes: Floats) -> Solution:
        """Move each job to a cheaper place if there is one, then accept what fits and pays."""
        order = np.lexsort((-marginals / (sizes + 1e-100), solution.rejected))
        return self.inserted(order, self._problem.rows.costs, marginals, 0.0, solution)

    def _loop(self) -> Callable[..., None]:
        """Both forms give the same solution, so the clock may choose between them."""
        parameters, loaded = self.parameters, _compiled.cache_info().currsize
        hurried = self._run.deadline.remaining < parameters.short_seconds
        urgent = self._is_first and hurried and not loaded
        most = parameters.urgent_loads if urgent else parameters.python_loads
        self._is_first = False
        if len(self._packing.amounts) <= most:
            return insert_jobs
        if len(self._packing.amounts) > parameters.most_python_loads:
            warm_up(self._run, _compiled)
        elif not is_ready(self._run, _compiled):
            return insert_jobs
        return _compiled()


@cache
def _compiled() -> Callable[..., None]:
    from ..runtime.compiled import kernel

    compiled = kernel(insert_jobs)
    packing, none = packing_of(Problem.of(Instance([[1.0]], Linear([1.0])))), np.zeros(0)
    compiled(packing, np.arange(0), none, none, 0.0, np.arange(0), none, none)
    return compiled
