"""The cheapest way to add one flexible job to a plan, which is a small linear program."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..model.data import InstanceData
from ..model.peak_curve import PeakCurve


class Addition(NamedTuple):
    """What a job adds to the cost of load and of modes. The load is infinite if it cannot fit."""

    load: float
    mode_cost: float


class _Rise(NamedTuple):
    """A stretch above a peak's present level, along which its cost has one slope."""

    peak: int
    width: float
    slope: float


class Additions:
    """Prices flexible jobs on top of the ``totals`` of the jobs that run."""

    def __init__(self, data: InstanceData, totals: Floats) -> None:
        assert data.portions is not None
        self._data, self._portions, self._cost = data, data.portions, data.curved_cost
        self._room = self._cost.room(totals)
        self._columns = self._cost.column_loads(totals)
        self._levels = self._cost.levels(self._columns)

    def cheapest(self, job: int) -> Addition:
        """Give a job all its need. It is NaN where that could reach a jump or a cheaper tier."""
        rows = self._data.modes.rows(job)
        groups = self._portions.groups[rows]
        found = [self._in_group(rows[groups == group]) for group in np.unique(groups)]
        return found[int(np.argmin([sum(addition) for addition in found]))]

    def _in_group(self, rows: Ints) -> Addition:
        from scipy.optimize import linprog
        from scipy.sparse import csr_array

        cost, loads = self._cost, csr_array(self._data.loads[rows])
        columns = np.flatnonzero(np.isin(cost.resources, loads.indices))
        peaks, resources = cost.peaks[columns], cost.resources[columns]
        in_peak = cost.in_peak[columns]
        added = (loads[:, resources].toarray() * np.where(in_peak, cost.factors[columns], 1.0)).T
        below = cost.allowances(self._levels)[columns] - self._columns[columns]
        room = np.where(in_peak, below, self._room[resources])
        rises: list[_Rise] = []
        for peak in np.unique(peaks[in_peak]).tolist():
            own = self._rises(peak, float((added.sum(axis=1) - room)[peaks == peak].max()))
            if own is None:
                return Addition(np.nan, np.nan)
            rises += own
        mode_costs = self._data.modes.costs[rows]
        best = linprog(
            np.append(mode_costs, [rise.slope for rise in rises]),
            np.hstack([added, -1.0 * (peaks[:, None] == [rise.peak for rise in rises])]),
            room,
            [np.append(self._portions.sizes[rows], np.zeros(len(rises)))],
            [1.0],
            [(0, 1)] * len(rows) + [(0, rise.width) for rise in rises],
        )
        if not best.success:
            return Addition(np.inf, 0.0) if best.status == 2 else Addition(np.nan, np.nan)
        mode_cost = float(mode_costs @ best.x[: len(rows)])
        return Addition(best.fun - mode_cost, mode_cost)

    def _rises(self, peak: int, most: float) -> list[_Rise] | None:
        """Cut a rise of up to ``most`` at the breakpoints. Return None if it is not convex."""
        paid, level = self._data.peaks[peak], float(self._levels[peak])
        curve, top = paid.curve or PeakCurve.floor(0), level + max(most, 0.0)
        passed = np.arange(curve.piece(level), curve.piece(top))
        if np.isin(passed, curve.concave_breakpoints).any():
            return None
        ends = [level, *curve.breakpoints[passed].clip(level), top]
        slopes = paid.price * curve.slopes[curve.piece(level) :]
        return [
            _Rise(peak, high - low, slope)
            for (low, high), slope in zip(pairwise(ends), slopes, strict=False)
        ]
