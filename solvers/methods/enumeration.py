"""The `enumerate` method: every schedule, with no solver."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Floats, Ints, dense
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import REJECTED, Solution

from ..results.guarantees import Guarantee
from ..runtime.incumbent import ROUNDING_SAVING
from ..runtime.run import Run


@dataclass(frozen=True)
class BlockParameters:
    """How many schedules are valued at once."""

    #: How many numbers a block may hold, which keeps it in the cache.
    most_numbers: int = 2**19
    #: Its schedules under a black box, since a slow one must not hold back the best schedule.
    most_calls: int = 4


_PARAMETERS = BlockParameters()


def choice_counts(instance: Instance) -> Ints:
    """Return in how many ways each job can be decided."""
    modes = np.bincount(instance.modes.jobs, minlength=instance.n_jobs)
    return np.asarray(np.where(instance.mandatory_mask, modes, modes + 1))


def run_method(run: Run) -> None:
    """Try the schedules in blocks: a few jobs vary inside a block, the others between blocks."""
    block = _Block(run)
    options = [list(zip(*block.options(job), strict=True)) for job in block.outer_jobs]
    run.offer(Solution(run.instance.data.first_rows))
    for decisions in product(*options):
        run.check()
        rows = np.array([row for row, _ in decisions], dtype=np.int64)
        block.offer_best(rows, [amounts for _, amounts in decisions])
    run.prove(run.objective)  # Every schedule that costs less has been offered.
    run.guarantee = Guarantee(1.0)


class _Block:
    """Every way to decide the inner jobs. Amounts are the loads by column, and then the cost."""

    def __init__(self, run: Run) -> None:
        self._run, instance = run, run.instance
        self._problem, self._counts = Problem.of(instance), choice_counts(instance)
        jobs, first_rows = np.flatnonzero(self._counts > 1), instance.data.first_rows
        room = _PARAMETERS.most_numbers // max(self._problem.n_resources, instance.n_jobs)
        if not instance.penalty.explicit:
            room = min(room, _PARAMETERS.most_calls)
        bits = np.cumsum(np.log2(self._counts[jobs]))
        n_inner = int(np.searchsorted(bits, np.log2(max(room, 1)), "right"))
        #: Reversed, so that the first of these jobs varies fastest.
        self.outer_jobs = jobs[n_inner:][::-1]

        settled = Solution(np.where(self._counts > 1, REJECTED, first_rows))
        usage = settled.usage(self._problem.n_rows)
        sums = np.append(usage @ self._problem.loads, usage @ instance.modes.costs)[None]
        self._schedules = first_rows[None]
        for job in jobs[:n_inner]:
            rows, amounts = self.options(job)
            sums = np.concatenate([sums + amount for amount in amounts])
            self._schedules = np.tile(self._schedules, (len(rows), 1))
            self._schedules[:, job] = rows.repeat(len(self._schedules) // len(rows))
        self._sums, self._rejected = np.ascontiguousarray(sums.T), self._schedules < 0

    def options(self, job: int) -> tuple[Ints, Floats]:
        """Return the rows that a job may take, rejection last, and the amounts of each."""
        modes = self._run.instance.modes
        rows = modes.rows(int(job))
        amounts = np.column_stack([dense(self._problem.loads[rows]), modes.costs[rows]])
        if self._counts[job] == len(rows):
            return rows, amounts
        return np.append(rows, REJECTED), np.pad(amounts, ((0, 1), (0, 0)))

    def offer_best(self, outer_rows: Ints, outer_amounts: list[Floats]) -> None:
        """Offer the best schedule that decides the outer jobs so, if it beats the incumbent."""
        run, penalty, rejected = self._run, self._run.instance.penalty, self._rejected
        rejected[:, self.outer_jobs] = outer_rows < 0
        totals = self._sums + sum(outer_amounts, np.zeros(len(self._sums)))[:, None]
        costs = self._problem.load_cost.values(totals[:-1]) + totals[-1]
        # A declaration is not enough: enumeration is the reference that others are checked by.
        monotone = penalty.explicit and penalty.nondecreasing
        floor = penalty.value(rejected[0]) if monotone else 0.0
        promising = np.flatnonzero(costs + floor < run.objective)
        objectives = costs[promising] + penalty.batch_values(rejected[promising])
        while objectives.min(initial=np.inf) < run.objective:
            tied = np.flatnonzero(objectives <= objectives.min() * (1 + ROUNDING_SAVING))
            chosen = tied[rejected[promising[tied]].sum(axis=1).argmin()]
            best = self._schedules[promising[chosen]].copy()
            best[self.outer_jobs] = outer_rows
            if run.offer(Solution(best)) < np.inf:
                return
            objectives[chosen] = np.inf  # Added in another order, it did not fit.
