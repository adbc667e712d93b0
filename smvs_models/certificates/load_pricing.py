"""All that the checker knows of loads: peaks, their levels, maximums, and the jobs' modes.

Take prices λ ≥ 0 on each peak's resources and μ ≥ 0 on the maximums. A peak's level is at least
any of its weighted loads, so with π = weight × Σλ + μ the loads and modes of any schedule cost at
least

    Σ over accepted jobs (mode's cost + loads·π) − μ·maximums + Σ over peaks (price − Σλ) × level.

A row of load prices holds λ for each peak's resources in turn, and then μ for each maximum.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..base.arrays import Floats, Mask, frozen, is_sparse
from ..instance import Instance
from ..model.load_cost import LevelRange
from ..model.modes import Modes
from ..penalties import Linear
from .arithmetic import Arithmetic, Numbers, drift, float_below, products, reduced_by
from .validation import numbers, require

#: By peak, the levels that a case speaks for.
Levels: TypeAlias = Mapping[int, LevelRange]


class LoadPricing:
    """Works out what load prices prove. Every table has a row for each set of prices."""

    def __init__(self, instance: Instance, arithmetic: Arithmetic) -> None:
        self.instance, self.arithmetic = instance, arithmetic
        self._members = instance.data.peak_members
        self._limited = instance.data.load_cost.limited_resources
        self._drifts: dict[tuple[int, float], Fraction] = {}

    @property
    def n_prices(self) -> int:
        return sum(map(len, self._members)) + len(self._limited)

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
        by_peak = [
            numbers(prices, resources.shape, "resource prices")
            for prices, resources in zip(peak_prices, members, strict=True)
        ]
        on_maximums = np.zeros(shape)
        if max_load_prices is not None:
            on_maximums = numbers(max_load_prices, shape, "prices of the maximum loads")
        unlimited = np.delete(on_maximums, self._limited)
        require(unlimited == 0, "A resource with no maximum load has a price for one.")
        require(on_maximums >= 0, "The price of a maximum load is negative.")
        return np.concatenate([*by_peak, on_maximums[self._limited]])

    def parted(self, load_prices: Floats) -> tuple[Floats, tuple[Floats, ...], Floats]:
        """Undo `joined`."""
        on_peaks, on_maximums = self.by_resource(load_prices[None])
        by_peak = tuple(frozen(prices[0].copy()) for prices in self._split(load_prices[None])[:-1])
        return frozen(on_peaks[0]), by_peak, frozen(on_maximums[0])

    def by_resource(self, load_prices: Numbers) -> tuple[Numbers, Numbers]:
        """Return λ added up over the peaks, and μ."""
        *by_peak, on_limited = self._split(load_prices)
        shape = 2, len(load_prices), self.instance.n_resources
        on_peaks, on_maximums = np.zeros(shape, dtype=load_prices.dtype)
        for prices, resources in zip(by_peak, self._members, strict=True):
            on_peaks[:, resources] += prices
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

    def acceptance_values(self, mode_values: Numbers) -> Numbers:
        """Return the least that it costs to accept each job, which takes its cheapest mode."""
        instance = self.instance
        if "modes" not in instance.features:
            return mode_values
        never = np.repeat(self.arithmetic.lift([np.inf]), instance.n_jobs)
        return reduced_by(np.minimum, instance.modes.jobs, mode_values, never)

    def constants(self, load_prices: Numbers, levels: Levels, ceiling: float) -> list[Numbers]:
        """Return what the maximums and each peak add to the bound.

        It holds for the schedules that lie within ``levels`` and cost less than ``ceiling``.
        """
        peaks, lift = self.instance.peaks, self.arithmetic.lift
        require(set(levels) <= set(range(len(peaks))), "A case splits a peak that does not exist.")
        *by_peak, on_maximums = self._split(load_prices)
        capacities = lift(self.instance.data.load_cost.capacities[self._limited])
        constants = [-(on_maximums * capacities).sum(axis=1)]
        for index, (peak, prices) in enumerate(zip(peaks, by_peak, strict=True)):
            low, high = self._level_ends(index, levels.get(index), ceiling)
            total = prices.sum(axis=1)
            if high == np.inf:  # With no highest level, prices that add up to more prove nothing.
                complaint = f"The resource prices add up to more than {peak.price:g}."
                require(self.arithmetic.excess(total, peak.price, complaint) == 0, complaint)
                high = low
            # What λ leaves of the peak's price is paid on its level, at the cheaper end.
            rest = lift([peak.price]) - total
            constants.append((rest[:, None] * lift([low, high])).min(axis=1))
        return constants

    def _level_ends(
        self, peak: int, steps: LevelRange | None, ceiling: float
    ) -> tuple[float, float]:
        """Return the least and the greatest level that a schedule under the ceiling can have."""
        low, high = (0.0, np.inf) if steps is None else self._step_ends(peak, steps)
        if self.arithmetic is Arithmetic.STRICT_FLOATS:
            return low, high
        # Twice a float sum or quotient is safely above the true one, unless it underflows.
        highest, price = self._all_loads, self.instance.peaks[peak].price
        if price:
            highest = min(highest, ceiling / price)
        return low, max(low, min(high, 2 * highest + 1e-200))

    def _step_ends(self, peak: int, steps: LevelRange) -> tuple[float, float]:
        if self.arithmetic is Arithmetic.STRICT_FLOATS:
            return steps.ends
        if (peak, steps.step) not in self._drifts:
            self._drifts[peak, steps.step] = drift(_peak_amounts(self.instance, peak), steps.step)
        share, step = self._drifts[peak, steps.step], Fraction(steps.step)
        low = float_below(int(steps.low) * step * (1 - share))
        if steps.high == np.inf:
            return low, np.inf
        return low, -float_below(-int(steps.high) * step * (1 + share))

    def _split(self, load_prices: Numbers) -> list[Numbers]:
        ends = np.cumsum([len(each) for each in self._members], dtype=np.int64)
        return np.split(load_prices, ends, axis=1)

    @cached_property
    def _weights(self) -> Numbers:
        return self.arithmetic.lift(self.instance.weights)

    @cached_property
    def _mode_costs(self) -> Numbers:
        return self.arithmetic.lift(self.instance.modes.costs)

    @cached_property
    def _all_loads(self) -> float:
        return float(self.instance.weighted_loads.sum())


def level_boxes(instance: Instance, cases: Sequence[Levels]) -> tuple[Floats, Floats]:
    """Return the steps that each split peak can reach, and the part that each case speaks for.

    Both hold a low and a high end for each such peak. A part ends at its next step, so that
    neighbours touch. `LoadPricing.constants` confirms that the levels are whole steps.
    """
    steps: dict[int, float] = {}
    for levels in cases:
        for peak, (step, low, high) in levels.items():
            require(0 <= peak < len(instance.peaks), "A case splits a peak that does not exist.")
            require(0 < step == steps.setdefault(peak, step) < np.inf, "A peak needs one step.")
            whole = low == np.floor(low) and high == np.floor(high)
            require(
                whole and 0 <= low <= high and low < 2**50, "A level's range is not whole steps."
            )
    reachable = np.tile([0.0, np.inf], (len(steps), 1))
    parts = np.tile(reachable, (len(cases), 1, 1))
    for part, levels in zip(parts, cases, strict=True):
        for axis, peak in enumerate(steps):
            if peak in levels:
                part[axis] = levels[peak].low, levels[peak].high + 1
    return reachable, parts


def load_amounts(instance: Instance) -> set[Fraction]:
    """Return the numbers of which the cost of every schedule's peaks and modes is a sum."""
    amounts = set(map(Fraction, np.unique(instance.modes.costs).tolist()))
    for index, peak in enumerate(instance.peaks):
        amounts |= {Fraction(peak.price) * load for load in _peak_amounts(instance, index)}
    return amounts


def _peak_amounts(instance: Instance, peak: int) -> set[Fraction]:
    """Return the weighted loads of which a peak's level is a sum."""
    members, amounts = instance.data.peak_members[peak], set()
    for weight in np.unique(instance.weights[members]).tolist():
        loads = instance.loads[:, members[instance.weights[members] == weight]]
        distinct = np.unique(loads.data if is_sparse(loads) else loads)
        amounts |= {Fraction(weight) * Fraction(load) for load in distinct.tolist()}
    return amounts


def without_costs(instance: Instance) -> Instance:
    """Return the instance in which every schedule that fits costs 0."""
    return Instance(
        instance.loads,
        Linear(np.zeros(instance.n_jobs)),
        mandatory=instance.mandatory_mask,
        max_loads=instance.max_loads,
        peaks=[],
        modes=Modes(instance.modes.jobs) if "modes" in instance.features else None,
    )
