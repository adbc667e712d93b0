"""The `enumerate` method: every schedule, with no solver."""

from itertools import product

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Floats, Ints, dense
from smvs_models.model.loads import by_column
from smvs_models.model.solution import REJECTED, Solution

from ..results.guarantees import Guarantee
from ..runtime.incumbent import ROUNDING_SAVING
from ..runtime.run import Run

#: How many numbers one block of schedules may hold, which keeps it in the cache.
_BLOCK_ENTRIES = 2**19
#: A slow oracle must not hold back the best schedule.
_BLACK_BOX_BLOCK = 4


def choice_counts(instance: Instance) -> Ints:
    """Return in how many ways each job can be decided."""
    counts = np.bincount(instance.modes.jobs) if "modes" in instance.features else 1
    return np.asarray(counts + ~instance.mandatory_mask)


def run_method(run: Run) -> None:
    """Try the schedules in blocks: a few jobs vary inside a block, the others between blocks."""
    instance, counts = run.instance, choice_counts(run.instance)
    cost, penalty, jobs = instance.data.load_cost, instance.penalty, np.flatnonzero(counts > 1)
    loads = by_column(instance.loads, cost) if instance.features else instance.weighted_loads
    choices = [np.append(instance.modes.rows(int(job)), REJECTED)[: counts[job]] for job in jobs]
    room = _BLOCK_ENTRIES // max(loads.shape[1], instance.n_jobs, 1)
    room = room if penalty.explicit else min(room, _BLACK_BOX_BLOCK)
    inner = int(np.searchsorted(np.cumsum(np.log2(counts[jobs])), np.log2(max(room, 1)), "right"))

    def amounts(rows: Ints) -> Floats:
        """Return each choice's loads, and then its cost."""
        both = np.column_stack([dense(loads[np.maximum(rows, 0)]), instance.modes.costs[rows]])
        return np.asarray(both * (rows != REJECTED)[:, None])

    settled = Solution(np.where(counts > 1, REJECTED, instance.data.first_rows)).usage(
        loads.shape[0]
    )
    sums = np.append(settled @ loads, settled @ instance.modes.costs)[None]
    block = instance.data.first_rows[None]
    for job, rows in zip(jobs[:inner], choices, strict=False):
        sums = np.concatenate([sums + amount for amount in amounts(rows)])
        block = np.tile(block, (len(rows), 1))
        block[:, job] = rows.repeat(len(block) // len(rows))
    sums, rejected = np.ascontiguousarray(sums.T), block < 0
    # Reversed, so that the first of these jobs varies fastest.
    outer, options = jobs[inner:][::-1], [zip(r, amounts(r), strict=True) for r in choices[inner:]]

    # A declaration is not enough: enumeration is the reference that others are checked by.
    monotone = penalty.explicit and penalty.nondecreasing
    run.offer(Solution(instance.data.first_rows))
    for decisions in product(*options[::-1]):
        run.check()
        rows = np.array([row for row, _ in decisions], dtype=np.int64)
        rejected[:, outer] = rows < 0
        totals = sums + sum((amount for _, amount in decisions), np.zeros(len(sums)))[:, None]
        costs = cost.values(totals[:-1]) + totals[-1]
        floor = penalty.value(rejected[0]) if monotone else 0.0
        promising = np.flatnonzero(costs + floor < run.objective)
        objectives = costs[promising] + penalty.batch_values(rejected[promising])
        while objectives.min(initial=np.inf) < run.objective:
            tied = np.flatnonzero(objectives <= objectives.min() * (1 + ROUNDING_SAVING))
            chosen = tied[rejected[promising[tied]].sum(axis=1).argmin()]
            best = block[promising[chosen]].copy()
            best[outer] = rows
            if run.offer(Solution(best)) < np.inf:
                break
            objectives[chosen] = np.inf  # Added in another order, it did not fit.
    run.prove(run.objective)
    run.guarantee = Guarantee(1.0)
