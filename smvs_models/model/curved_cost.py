"""What loads cost on top of base loads, and along curves."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, Ints, frozen
from .load_cost import LoadCost, with_tolerance
from .peak_curve import PeakCurve
from .peaks import PaidPeak


@dataclass(frozen=True, eq=False)
class CurvedLoadCost(LoadCost):
    """A constant, plus each peak's curve at its largest weighted base + load.

    Here a peak's columns hold weight × (base + load), without the price.
    """

    base: Floats
    constant: float
    prices: Floats
    curves: dict[int, PeakCurve]

    @classmethod
    def over(
        cls,
        peaks: Sequence[PaidPeak],
        members: Sequence[Ints],
        weights: Floats,
        max_loads: Floats,
        base: Floats,
        constant: float,
    ) -> "CurvedLoadCost":
        plain = LoadCost.of(members, np.ones(len(peaks)).tolist(), weights, max_loads)
        return cls(
            **{field.name: getattr(plain, field.name) for field in fields(plain)},
            base=base,
            constant=constant,
            prices=np.array([peak.price for peak in peaks]),
            curves={k: peak.curve for k, peak in enumerate(peaks) if peak.curve is not None},
        )

    @cached_property
    def capacities(self) -> Floats:
        return frozen(np.asarray(with_tolerance(self.maximums) - self.base))

    @cached_property
    def is_one_peak(self) -> bool:
        return False

    @cached_property
    def base_columns(self) -> Floats:
        return frozen(self.base[self.resources] * self.factors)

    @cached_property
    def base_levels(self) -> Floats:
        """Each peak's level when no job runs."""
        return frozen(self.levels(self.base_columns))

    def column_loads(self, totals: Floats) -> Floats:
        loads = (totals + self.base)[self.resources] * self.factors
        # What fits is decided before the base is added, so that rounding cannot change it.
        fitting = (totals <= self.capacities)[self.resources]
        return np.where(self.in_peak, loads, np.where(fitting, 0.0, np.inf))

    def levels(self, loads: Floats) -> Floats:
        """Return each peak's level, which may be negative. That of a peak over nothing is 0."""
        levels = np.full(self.n_peaks + 1, -np.inf)
        np.maximum.at(levels, self.peaks, loads)
        return np.where(levels == -np.inf, 0.0, levels)[:-1]

    def peak_costs(self, levels: Floats) -> Floats:
        """Return what each peak costs. One with no curve is flat below 0."""
        costs = np.maximum(levels, 0.0)
        for peak, curve in self.curves.items():
            costs[peak] = curve.cost(levels[peak])
        return self.prices * costs

    def value(self, loads: Floats) -> float:
        if len(self.overloaded(loads)):
            return np.inf
        return float(self.peak_costs(self.levels(loads)).sum()) + self.constant
