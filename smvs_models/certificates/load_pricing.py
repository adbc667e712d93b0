"""All that the checker knows of loads: peaks, maximums, base loads, and the jobs' modes.

Take prices λ ≥ 0 on each peak's resources and μ ≥ 0 on the maximums. A peak's level is at least
any of its weighted loads, so with π = weight × Σλ + μ the loads and modes of any schedule cost at
least

    Σ over accepted jobs (mode's cost + loads·π) + base·π − μ·maximums + the instance's constant
    + Σ over peaks (the peak's cost − Σλ × level).

A row of load prices holds λ for each peak's resources in turn, and then μ for each maximum.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from ..base.arrays import Floats, Mask, frozen
from ..instance import Instance
from . import flexible_jobs
from .arithmetic import Arithmetic, Numbers, products, reduced_by, sums_by
from .curved_peaks import CurvedPeaks, is_site
from .straight_peaks import Levels, StraightPeaks
from .validation import numbers, require


class LoadPricing:
    """Works out what load prices prove. Every table has a row for each set of prices."""

    def __init__(self, instance: Instance, arithmetic: Arithmetic) -> None:
        self.instance, self.arithmetic = instance, arithmetic
        cost = instance.data.load_cost
        self._members = instance.data.peak_members
        self._in_peaks, self._limited = cost.resources[cost.in_peak], cost.limited_resources
        self._peaks = (CurvedPeaks if is_site(instance) else StraightPeaks)(instance, arithmetic)

    @property
    def n_prices(self) -> int:
        return len(self._in_peaks) + len(self._limited)

    @property
    def possible_modes(self) -> Mask:
        """Marks the modes that fit alone. The others are in no schedule."""
        if len(self._limited):
            return self.instance.data.fitting_rows
        return np.ones(self.instance.loads.shape[0], dtype=bool)

    def joined(
        self,
        resource_prices: Floats,
        peak_prices: Sequence[Floats] | None,
        max_load_prices: Floats | None,
    ) -> Floats:
        """Return the prices of a case as one row. A single peak can do with ``resource_prices``."""
        shape, members = (self.instance.n_resources,), self._members
        if peak_prices is None:
            require(len(members) <= 1, "With several peaks, each needs prices of its own.")
            peak_prices = [numbers(resource_prices, shape, "resource prices")[m] for m in members]
        require(len(peak_prices) == len(members), "There must be one list of prices for each peak.")
        for prices, resources in zip(peak_prices, members, strict=True):
            if np.shape(prices) != resources.shape:
                numbers(prices, resources.shape, "resource prices")
        on_peaks = np.concatenate([[], *peak_prices], axis=None)
        on_peaks = numbers(on_peaks, self._in_peaks.shape, "resource prices")
        on_maximums = np.zeros(shape)
        if max_load_prices is not None:
            on_maximums = numbers(max_load_prices, shape, "prices of the maximum loads")
        unlimited = np.delete(on_maximums, self._limited)
        require(unlimited == 0, "A resource with no maximum load has a price for one.")
        require(on_maximums >= 0, "The price of a maximum load is negative.")
        return np.append(on_peaks, on_maximums[self._limited])

    def parted(self, load_prices: Floats) -> tuple[Floats, tuple[Floats, ...], Floats]:
        """Undo `joined`."""
        on_peaks, on_maximums = self.by_resource(load_prices[None])
        prices, ends = frozen(load_prices.copy()), accumulate(map(len, self._members), initial=0)
        by_peak = tuple(prices[first:last] for first, last in pairwise(ends))
        return frozen(on_peaks[0]), by_peak, frozen(on_maximums[0])

    def by_resource(self, load_prices: Numbers) -> tuple[Numbers, Numbers]:
        """Return λ added up over the peaks, and μ."""
        in_peaks, on_limited = np.split(load_prices, [len(self._in_peaks)], axis=1)
        on_peaks = sums_by(self._in_peaks, in_peaks, self.instance.n_resources)
        on_maximums = np.zeros_like(on_peaks)
        on_maximums[:, self._limited] = on_limited
        return on_peaks, on_maximums

    def mode_values(self, on_peaks: Numbers, on_maximums: Numbers, allowed: Mask) -> Numbers:
        """Return cost + loads·π for each mode, and infinity for one that is not allowed."""
        # Without weights the two matrices are equal, but a large one may be held sparse here.
        unweighted = (self.instance.weights == 1).all()
        loads = self.instance.weighted_loads if unweighted else self.instance.loads
        charges = products(on_peaks * self._weights + on_maximums, loads, allowed)
        values = np.full(allowed.shape, self.arithmetic.lift([np.inf]))
        values[allowed] = charges + np.broadcast_to(self._mode_costs, allowed.shape)[allowed]
        return values

    def acceptance_values(self, mode_values: Numbers, job_prices: Numbers) -> Numbers:
        """Return the least that it costs to accept each job, which takes its cheapest modes."""
        instance, arithmetic = self.instance, self.arithmetic
        if portions := instance.data.portions:
            pairs = zip(mode_values, job_prices, strict=True)
            return np.array([flexible_jobs.least_values(portions, *p, arithmetic) for p in pairs])
        if not instance.data.has_modes:
            return mode_values
        never = np.repeat(arithmetic.lift([np.inf]), instance.n_jobs)
        return reduced_by(np.minimum, instance.modes.jobs, mode_values, never)

    def constants(self, load_prices: Numbers, levels: Levels, ceiling: float) -> Numbers:
        """Return, in columns, all that the loads add to the bound besides the modes' values.

        It holds for the schedules that lie within ``levels`` and cost less than ``ceiling``.
        """
        self._check_form(levels)
        data, lift = self.instance.data, self.arithmetic.lift
        in_peaks, on_maximums = np.split(load_prices, [len(self._in_peaks)], axis=1)
        if data.fleet:  # The fullest machine holds less than all the jobs together.
            own = ~data.fleet.shared[np.append(self._in_peaks, self._limited)]
            require(load_prices[:, own] == 0, "A resource that is not shared has a price.")
        # A capacity is what the base load leaves of a maximum.
        terms = [-on_maximums * lift(data.load_cost.capacities[self._limited])]
        if "base_loads" in data.features:
            terms.append(in_peaks * (self._weights * lift(data.base_loads))[self._in_peaks])
            terms.append(lift(np.full((len(load_prices), 1), data.constant)))
        return np.hstack([*terms, *self._peaks.terms(in_peaks, levels, ceiling)])

    def level_boxes(self, cases: Sequence[Levels]) -> tuple[Floats, Floats]:
        """Return all the steps or pieces of each split peak, and those that each case speaks for.

        Both hold a low and a high end for each such peak. A range ends at its next step or piece,
        so that neighbours touch.
        """
        steps: dict[int, float] = {}
        for levels in cases:
            self._check_form(levels)
            for peak, (step, _, _) in levels.items():
                require(step == steps.setdefault(peak, step), "A peak needs one step.")
        whole = [(0.0, self._peaks.last_part(*split) + 1) for split in steps.items()]
        parts = np.tile(np.reshape(whole, (-1, 2)), (len(cases), 1, 1))
        for part, levels in zip(parts, cases, strict=True):
            for axis, peak in enumerate(steps):
                if peak in levels:
                    part[axis] = levels[peak].low, levels[peak].high + 1
        return np.reshape(whole, (-1, 2)), parts

    def _check_form(self, levels: Levels) -> None:
        for peak, (_, low, high) in levels.items():
            require(peak in range(len(self._members)), "A case splits a peak that does not exist.")
            whole = low == np.floor(low) and high == np.floor(high) and low < 2**50
            require(whole and 0 <= low <= high, "A level's range is not whole steps.")

    @cached_property
    def _weights(self) -> Numbers:
        return self.arithmetic.lift(self.instance.weights)

    @cached_property
    def _mode_costs(self) -> Numbers:
        return self.arithmetic.lift(self.instance.modes.costs)
