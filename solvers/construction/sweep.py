"""Threshold rounding: the n + 1 prefixes of an order, all valued in one pass."""

from dataclasses import dataclass

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Floats, Ints, Mask, Matrix, dense, is_sparse
from smvs_models.formulations.outer_approximation import falling_order
from smvs_models.penalties.forms import capped_greedy_vector

from ..results.guarantees import full_load
from ..runtime.run import Run


@dataclass(frozen=True)
class SweepParameters:
    """The memory and the precision of a sweep."""

    #: How many loads are added up at once. Sparse loads that fit in one block need no compiling.
    block_entries: int = 2**17
    #: A sweep capped this far above the objective has lost digits, and is repeated.
    loose_cap: float = 1e4


PARAMETERS = SweepParameters()


@dataclass(frozen=True, eq=False)
class Sweep:
    """The schedules that reject the first k jobs of an order.

    Attributes
    ----------
    prices
        By job, the penalty's greedy vector.
    peaks, costs
        By k, the peak load and the objective. ``costs`` ends before the first mandatory job.
    """

    order: Ints
    prices: Floats
    peaks: Floats
    costs: Floats

    @classmethod
    def of(cls, instance: Instance, point: Floats, cap: float) -> "Sweep":
        """Sweep a fractional point. Costs above ``cap`` may come out lower, but not below it."""
        order = falling_order(point, instance.mandatory_mask)
        vectors = (capped_greedy_vector(term, order, cap) for term in instance.penalty.terms)
        prices = sum(vectors, np.zeros(len(order)))
        peaks = prefix_peaks(instance.weighted_loads, order)
        costs = peaks + np.cumsum(np.append(0.0, prices[order]))
        return cls(order, prices, peaks, costs[: 1 + np.count_nonzero(~instance.mandatory_mask)])

    def best(self, others: Floats | None = None) -> Mask:
        """Return the cheapest schedule, counting any ``others`` costs by k as well."""
        costs = self.costs if others is None else self.costs + others[: len(self.costs)]
        rejected = np.zeros(len(self.order), dtype=bool)
        rejected[self.order[: costs.argmin()]] = True
        return rejected


def offer_best_threshold(run: Run, point: Floats) -> None:
    """Offer the cheapest set that rejects the jobs above some threshold, in the paper's model."""
    cap = full_load(run.instance)
    while cap > 0:
        rejected = Sweep.of(run.instance, point, 2 * cap).best()
        with run.overtime():
            run.offer(rejected)
        cap = run.objective if run.objective * PARAMETERS.loose_cap < cap else 0.0


def prefix_peaks(loads: Matrix, order: Ints) -> Floats:
    """Return the peak load of ``order[k:]`` for each k, adding from the end so nothing cancels."""
    peaks, totals = np.zeros(len(order) + 1), np.zeros(loads.shape[1])
    if is_sparse(loads) and len(order) * len(totals) > PARAMETERS.block_entries:
        from .sparse_peaks import add_rows

        starts, columns = (np.array(part, dtype=np.int64) for part in (loads.indptr, loads.indices))
        add_rows(starts, columns, np.array(loads.data), order.copy(), totals, peaks)
        return peaks
    loads = dense(loads)
    rows = PARAMETERS.block_entries // max(len(totals), 1) + 1
    for end in range(len(order), 0, -rows):
        start = max(end - rows, 0)
        block = loads[order[start:end][::-1]]
        block[0] += totals
        np.cumsum(block, axis=0, out=block)
        peaks[start:end], totals = block.max(axis=1, initial=0.0)[::-1], block[-1]
    return peaks
