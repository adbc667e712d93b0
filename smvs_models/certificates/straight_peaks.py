"""What peaks add to a bound where each costs price × level, and no cost is below 0."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..base.arrays import Floats, is_sparse
from ..instance import Instance
from ..model.load_cost import LevelRange
from .arithmetic import Arithmetic, Numbers, drift, float_below
from .validation import require

#: By peak, the levels that a case speaks for.
Levels: TypeAlias = Mapping[int, LevelRange]


class StraightPeaks:
    """A level starts at 0, and a case holds it to a range of whole steps."""

    def __init__(self, instance: Instance, arithmetic: Arithmetic) -> None:
        self._instance, self._arithmetic = instance, arithmetic
        self._drifts: dict[tuple[int, float], Fraction] = {}

    def last_part(self, peak: int, step: float) -> float:
        """Return the greatest number of steps that cases must cover."""
        require(0 < step < np.inf, "A peak needs one step.")
        return np.inf

    def terms(self, prices: Numbers, levels: Levels, ceiling: float) -> Sequence[Numbers]:
        """Return the least (price − Σλ) × level of each peak, in schedules under the ceiling."""
        data, lift = self._instance.data, self._arithmetic.lift
        terms, first = [], 0
        for index, (peak, members) in enumerate(zip(data.peaks, data.peak_members, strict=True)):
            total = prices[:, first : first + len(members)].sum(axis=1)
            first += len(members)
            low, high = self._level_ends(index, levels.get(index), ceiling)
            if high == np.inf:  # With no highest level, prices that add up to more prove nothing.
                complaint = f"The resource prices add up to more than {peak.price:g}."
                require(self._arithmetic.excess(total, peak.price, complaint) == 0, complaint)
                high = low
            rest = lift([peak.price]) - total
            terms.append((rest[:, None] * lift([low, high])).min(axis=1, keepdims=True))
        return terms

    def _level_ends(
        self, peak: int, steps: LevelRange | None, ceiling: float
    ) -> tuple[float, float]:
        """Return the least and the greatest level that a schedule under the ceiling can have."""
        low, high = (0.0, np.inf) if steps is None else self._step_ends(peak, steps)
        if self._arithmetic is Arithmetic.STRICT_FLOATS:
            return low, high
        # Twice a float sum or quotient is safely above the true one, unless it underflows.
        highest, price = self._all_loads, self._instance.data.peaks[peak].price
        if price:
            highest = min(highest, ceiling / price)
        return low, max(low, min(high, 2 * highest + 1e-200))

    def _step_ends(self, peak: int, steps: LevelRange) -> tuple[float, float]:
        if self._arithmetic is Arithmetic.STRICT_FLOATS:
            return steps.ends
        if (peak, steps.step) not in self._drifts:
            self._drifts[peak, steps.step] = drift(_peak_amounts(self._instance, peak), steps.step)
        share, step = self._drifts[peak, steps.step], Fraction(steps.step)
        low = float_below(int(steps.low) * step * (1 - share))
        if steps.high == np.inf:
            return low, np.inf
        return low, -float_below(-int(steps.high) * step * (1 + share))

    @cached_property
    def _all_loads(self) -> float:
        return float(self._instance.weighted_loads.sum())


def load_amounts(instance: Instance) -> set[Fraction]:
    """Return the numbers of which the cost of every schedule's peaks and modes is a sum."""
    amounts = set(map(Fraction, np.unique(instance.modes.costs).tolist()))
    for index, peak in enumerate(instance.data.peaks):
        amounts |= {Fraction(peak.price) * load for load in _peak_amounts(instance, index)}
    return amounts


def _peak_amounts(instance: Instance, peak: int) -> set[Fraction]:
    """Return the weighted loads of which a peak's level is a sum."""
    members, amounts = instance.data.peak_members[peak], set()
    for weight in np.unique(instance.weights[members]).tolist():
        loads = instance.loads[:, members[instance.weights[members] == weight]]
        distinct: Floats = np.unique(loads.data if is_sparse(loads) else loads)
        amounts |= {Fraction(weight) * Fraction(load) for load in distinct.tolist()}
    return amounts
