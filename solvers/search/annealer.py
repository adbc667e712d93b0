"""Annealing on one problem, in spells short enough to watch the clock."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from smvs_models.base.arrays import Floats, dense, is_sparse
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import Solution

from .delta_evaluation import penalty_state, penalty_tables
from .flip_moves import BEST, AnnealingState, Loads, anneal
from .tuning import CoolingSchedule


@dataclass(frozen=True)
class AnnealerParameters:
    #: The clock is looked at after each spell, and the smoothing changes after each stage.
    work_per_spell: int = 40_000_000
    most_stages: int = 16
    #: Each change of smoothing costs an exponential for every load, so a stage gets this much.
    stage_work_per_load: int = 300
    #: Sparse loads that fill more than this share are quicker as full rows.
    full_enough: float = 0.2
    #: Equal prices are mixed in by this share, so that no resource is ignored.
    equal_share: float = 0.1
    #: A job's loads count as at least this uneven, as a share of their mean.
    least_unevenness: float = 0.05
    #: The price of a limited peak gains this share for each typical job that the peak rises, and
    #: can drift by this much in one run.
    stiffness: float = 0.03
    drift: float = 30.0


class Annealer:
    """Holds a problem's arrays. All of its jobs must be optional.

    A ``limited`` peak is no part of the objective, but must stay below 0.
    """

    parameters = AnnealerParameters()

    def __init__(
        self, problem: Problem, resource_prices: Floats | None = None, *, limited: bool = False
    ) -> None:
        self.problem, self._tables, self._limited = problem, penalty_tables(problem), limited
        loads, parameters = problem.loads, self.parameters
        n_jobs, count = loads.shape
        if is_sparse(loads) and 0 < loads.nnz < parameters.full_enough * n_jobs * count:
            self._starts = loads.indptr.astype(np.int64)
            self._columns, self._amounts = loads.indices.astype(np.int64), loads.data.copy()
            self._shifts = np.zeros(n_jobs)
        else:
            full = dense(loads)
            self._starts = np.arange(n_jobs + 1) * count
            self._columns, self._amounts = np.zeros(0, dtype=np.int64), full.flatten()
            self._shifts = full.mean(axis=1)
        self._uneven = self._amounts - np.repeat(self._shifts, np.diff(self._starts))

        prices = np.full(count, 1 / count)
        if resource_prices is not None:
            share = parameters.equal_share
            prices = (1 - share) * resource_prices + share * prices
        self._log_prices = np.log(prices)
        means = loads @ prices
        spreads = np.sqrt(np.maximum((loads * loads) @ prices - means**2, 0.0))
        spreads = np.maximum(spreads, parameters.least_unevenness * means)
        #: The unit of smoothing and of temperature.
        self.unevenness = float(spreads.mean()) or 1.0

    def _work_per_move(self) -> int:
        """Estimate the time of a move. The factors were fitted to measured times."""
        tables, n_jobs = self._tables, self.problem.n_jobs
        entries = len(self._amounts) / n_jobs
        if len(self._columns):
            entries *= 6  # Sparse rows cannot use vector instructions.
        work = entries + 10 * (4 * tables.rungs.shape[1] + 2 * tables.corners.size)
        links = len(tables.members) / n_jobs
        if links:
            work *= 2  # A move takes linked jobs along.
        return int(200 + work + 200 * links)

    def search(
        self,
        solution: Solution,
        schedule: CoolingSchedule,
        work: int,
        seed: int,
        stopping: Callable[[], bool],
    ) -> tuple[Solution, float]:
        """Return the best schedule met, which may be the start, and its objective."""
        problem, start = self.problem, solution.rejected
        loads, penalty = problem.solution_loads(solution), problem.penalty(start)
        overloads, load_cost = np.count_nonzero(loads >= 0), loads.max()
        if self._limited:
            load_cost = np.inf if overloads else 0.0
        state = AnnealingState(
            marks=np.array([penalty, penalty + load_cost, 0.0, overloads]),
            best=start.copy(),
            loads=loads,
            weights=np.zeros(len(loads)),
            trial=np.zeros(len(loads)),
            move=np.zeros(2 * len(start) + 2, dtype=np.int64),
            random=np.array([seed], dtype=np.uint64),
        )
        parameters = self.parameters
        stage_work = parameters.stage_work_per_load * len(self._amounts) + 1
        stages = int(np.clip(work // stage_work, 1, parameters.most_stages))
        spells = 1 + work // stages // parameters.work_per_spell
        count = max(work // (stages * spells) // self._work_per_move(), 1)
        heats = np.geomspace(schedule.hot, schedule.cold, stages * spells + 1) * self.unevenness
        steps, at = pairwise(heats), penalty_state(self._tables, start)
        for smoothing in np.geomspace(schedule.smooth, schedule.sharp, 2 * stages + 1)[1::2]:
            rows = self._rows(smoothing * self.unevenness, count * spells * stages)
            for hot, cold in islice(steps, spells):
                if stopping():
                    return Solution.rejecting(state.best), float(state.marks[BEST])
                anneal(self._tables, at, rows, state, count, hot, cold)
        return Solution.rejecting(state.best), float(state.marks[BEST])

    def _rows(self, smoothing: float, moves: int) -> Loads:
        growth = np.exp(np.clip(self._uneven / smoothing, -40, 40))
        factors, handicaps = np.stack([growth, 1 / growth]), -smoothing * self._log_prices
        return Loads(
            starts=self._starts,
            columns=self._columns,
            amounts=self._amounts,
            factors=factors,
            shifts=self._shifts,
            handicaps=handicaps,
            smoothing=smoothing,
            stiffness=self.parameters.stiffness / self.unevenness if self._limited else 0.0,
            drift=self.parameters.drift / moves,
        )
