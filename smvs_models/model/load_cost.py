"""What loads cost, which loads are allowed, and which prices stay under that cost."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Mask, frozen

#: A load fits if it passes its maximum by no more than this share, so 0.1 + 0.2 fits in 0.3.
FIT_TOLERANCE = 1e-12
NO_PEAK = -1


def with_tolerance(maximums: Any) -> Any:
    """Return the greatest loads that fit under some maximums. This alone defines what fits."""
    return maximums * (1 + FIT_TOLERANCE)


class LevelRange(NamedTuple):
    """A peak whose loads are all multiples of ``step`` lies from ``low`` to ``high`` steps."""

    step: float
    low: float
    high: float

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest level, allowing for rounding."""
        slack = 4 * FIT_TOLERANCE
        return self.low * self.step * (1 - slack), self.high * self.step * (1 + slack)


@dataclass(frozen=True, eq=False)
class LoadCost:
    """The sum of the peaks' levels, or infinity if a load passes its limit.

    It looks at columns. A resource has one for each peak that it is in, and one for its maximum. A
    peak's columns hold price × weight × load, so that every level costs 1 a unit.

    Attributes
    ----------
    maximums
        By resource of the instance, its maximum load as the user stated it.
    resources, factors
        By column, the instance's resource, and what its load is multiplied by.
    peaks, limits
        By column, its peak or `NO_PEAK`, and the most that it may hold.
    floors, ceilings
        By peak, the level that is paid for in any case, and the highest that is allowed.
    """

    maximums: Floats
    resources: Ints
    factors: Floats
    peaks: Ints
    limits: Floats
    floors: Floats
    ceilings: Floats

    @classmethod
    def of(
        cls, members: Sequence[Ints], prices: Sequence[float], weights: Floats, max_loads: Floats
    ) -> "LoadCost":
        """Lay out each peak's ``members`` in turn, and then the resources with a maximum."""
        limited = np.flatnonzero(np.isfinite(max_loads))
        scales = _limit_scales(max_loads[limited])
        factors = [price * weights[each] for each, price in zip(members, prices, strict=True)]
        counts = [*map(len, members), len(limited)]
        limits = with_tolerance(max_loads[limited] * scales)
        return cls(
            maximums=max_loads,
            resources=np.concatenate([*members, limited]),
            factors=np.concatenate([*factors, scales]),
            peaks=np.repeat([*range(len(members)), NO_PEAK], counts),
            limits=np.append(np.full(sum(counts[:-1]), np.inf), limits),
            floors=np.zeros(len(members)),
            ceilings=np.full(len(members), np.inf),
        )

    # By resource of the instance. ``totals`` are the jobs' loads added up, without weights.

    @cached_property
    def capacities(self) -> Floats:
        """The greatest total that fits on each resource, which is infinite without a maximum."""
        return frozen(np.asarray(with_tolerance(self.maximums)))

    @cached_property
    def limited_resources(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.maximums))

    def room(self, totals: Floats) -> Floats:
        """Return how much more fits on each resource, which is negative where it is overloaded."""
        return self.capacities - totals

    def overloaded_resources(self, totals: Floats) -> Ints:
        return np.flatnonzero(totals > self.capacities)

    def fits(self, totals: Floats) -> bool:
        return not len(self.overloaded_resources(totals))

    def column_loads(self, totals: Floats) -> Floats:
        return totals[self.resources] * self.factors

    # By column. ``loads`` are as `column_loads` returns them.

    @property
    def n_peaks(self) -> int:
        return len(self.floors)

    @cached_property
    def in_peak(self) -> Mask:
        return self.peaks >= 0

    @cached_property
    def has_limits(self) -> bool:
        return bool(np.isfinite(self.limits).any())

    @cached_property
    def is_one_peak(self) -> bool:
        """Whether this is just the largest load, as in the paper."""
        return self.n_peaks == 1 and not self.has_limits and not self.floors[0]

    def levels(self, loads: Floats) -> Floats:
        """Return each peak's level."""
        if self.is_one_peak:  # The searches ask very often, and this is several times quicker.
            return np.array([loads.max(initial=0.0)])
        levels = np.append(self.floors, 0.0)
        np.maximum.at(levels, self.peaks, loads)
        return levels[:-1]

    def allowances(self, levels: Floats) -> Floats:
        """Return what each column can hold without passing its peak's level or its limit."""
        return np.asarray(np.minimum(np.append(levels, np.inf)[self.peaks], self.limits))

    def excess(self, loads: Floats, levels: Floats) -> Floats:
        """Return how far each column passes its allowance, which is negative where it has room."""
        return loads - self.allowances(levels)

    def fullness(self, loads: Floats) -> Floats:
        """Return each load as a share of its limit, or of the level that these loads set."""
        return np.asarray(loads / np.maximum(self.allowances(self.levels(loads)), 1e-300))

    def overloaded(self, loads: Floats) -> Ints:
        """Return the columns that pass their limits."""
        return np.flatnonzero(loads > self.limits)

    def value(self, loads: Floats) -> float:
        if self.has_limits and (loads > self.limits).any():
            return np.inf
        return float(self.levels(loads).sum())

    def values(self, loads: Floats) -> Floats:
        """Return `value` for each column of a matrix."""
        if self.is_one_peak:  # Enumeration spends most of its time here.
            return np.asarray(loads.max(axis=0, initial=0.0))
        costs = np.where((loads > self.limits[:, None]).any(axis=0), np.inf, 0.0)
        for floor, columns in zip(self.floors, self.members, strict=True):
            costs += loads[columns].max(axis=0, initial=floor)
        return costs

    @cached_property
    def members(self) -> list[Ints]:
        """Each peak's columns."""
        order = np.argsort(self.peaks, kind="stable")
        return np.split(order, np.searchsorted(self.peaks[order], np.arange(self.n_peaks)))[1:]

    def on(self, columns: Ints) -> "LoadCost":
        """Return the cost that looks at some columns only."""
        return replace(
            self,
            resources=self.resources[columns],
            factors=self.factors[columns],
            peaks=self.peaks[columns],
            limits=self.limits[columns],
        )

    def within(self, ranges: Mapping[int, tuple[float, float]]) -> "LoadCost":
        """Return the cost for the solutions whose levels lie in the given ranges, by peak."""
        floors, ceilings = self.floors.copy(), self.ceilings.copy()
        for peak, (floor, ceiling) in ranges.items():
            floors[peak], ceilings[peak] = floor, ceiling
        limits = np.where(self.in_peak, np.append(ceilings, 0.0)[self.peaks], self.limits)
        return replace(self, limits=limits, floors=floors, ceilings=ceilings)

    def with_limits(self, limits: Floats) -> "LoadCost":
        return replace(self, limits=limits)

    @property
    def has_ceilings(self) -> bool:
        return bool(np.isfinite(self.ceilings).any())

    # In a linear program. Each peak has a variable, its rise above a given level, which costs one
    # ``unit``. Each column has the row: (load − side) / scale ≤ the rise of its peak, if any.

    def row_sides(self, levels: Floats | None = None) -> Floats:
        """Return each row's side, with the rises counted from ``levels``, or else from 0."""
        in_peaks = 0.0 if levels is None else np.append(levels, 0.0)[self.peaks]
        return np.where(self.in_peak, in_peaks, self.limits)

    def row_scales(self, unit: float) -> Floats:
        """Return what each row is divided by. Limits already have a size that suits."""
        return np.where(self.in_peak, unit, 1.0)

    def rise_entries(self, columns: Ints | slice) -> tuple[Ints, Ints]:
        """Return where the rises stand in the rows of some columns: positions, and peaks."""
        positions = np.flatnonzero(self.in_peak[columns])
        return positions, self.peaks[columns][positions]

    def rise_bounds(self, levels: Floats, most_loads: Floats, unit: float) -> Floats:
        """Return an upper bound on each rise, given the most that each column can hold."""
        # The slack keeps the bound from binding below a ceiling, so that the prices add up to 1.
        slack = 2 * (self.levels(most_loads) - levels) / unit + 1
        return np.asarray(np.clip((self.ceilings - levels) / unit, 0.0, slack))

    # Prices, by column. At valid prices, no loads cost less than their priced sum plus a constant.

    def prices_of(self, row_duals: Floats, unit: float) -> Floats:
        """Return valid prices for the approximate duals of the rows."""
        return self.repaired(row_duals * (unit / self.row_scales(unit)))

    def maximum_prices(self, prices: Floats) -> Floats:
        """Return, by resource of the instance, the price of a unit of its maximum."""
        limited, by_resource = ~self.in_peak, np.zeros(len(self.maximums))
        by_resource[self.resources[limited]] = (prices * self.factors)[limited]
        return by_resource

    def equal_prices(self) -> Floats:
        """Share each peak's price equally, and leave the maximums free."""
        counts = np.bincount(self.peaks[self.in_peak], minlength=self.n_peaks)
        return np.append(1 / np.maximum(counts, 1), 0.0)[self.peaks]

    def repaired(self, prices: Floats) -> Floats:
        """Return valid prices that are in proportion to approximate ones.

        A peak's prices add up to 1, or to less at a floor and to more at a ceiling.
        """
        valid = np.maximum(np.nan_to_num(prices, posinf=0.0), 0.0)
        for peak, columns in enumerate(self.members):
            total = valid[columns].sum()
            held = self.ceilings[peak] < np.inf if total > 1 else self.floors[peak] > 0
            if len(columns) and not held:
                valid[columns] = on_simplex(valid[columns])
        return valid

    def projected(self, prices: Floats) -> Floats:
        """Return the nearest prices that are nonnegative, and add up to 1 within each peak."""
        nearest = np.maximum(prices, 0.0)
        for columns in filter(len, self.members):
            lowered = prices[columns] - prices[columns].max()
            ordered = -np.sort(-lowered)
            levels = (np.cumsum(ordered) - 1) / np.arange(1, len(columns) + 1)
            nearest[columns] = np.maximum(lowered - levels.max(), 0.0)
        return nearest


def _limit_scales(maximums: Floats, exponent: int = 11) -> Floats:
    """Return factors that take maximums to about 2 ** exponent, where solvers' tolerances fade.

    They are powers of two, so scaling is exact and changes nothing about what fits.
    """
    # The factor of a tiny maximum must not make an ordinary load overflow.
    return np.asarray(np.ldexp(1.0, np.minimum(exponent - np.frexp(maximums)[1], 500)))


def on_simplex(shares: Floats) -> Floats:
    """Make shares nonnegative, and scale them to add up to 1."""
    positive = np.maximum(np.nan_to_num(shares), 0.0)
    total = positive.sum()
    return positive / total if total > 0 else np.full(len(shares), 1 / len(shares))


def are_multiples(values: Floats, step: float) -> bool:
    """Tell whether every value is a whole number of steps, but for rounding."""
    counts = values / step
    return bool((np.abs(counts - np.round(counts)) <= FIT_TOLERANCE * counts).all())


def common_step(values: Floats) -> float:
    """Return the largest step that divides all values and is no rounding artefact, or 0."""
    values = values[values > 0]
    if not len(values):
        return 0.0
    step, finest = float(values.min()), 1e-7 * float(values.max())
    while step > finest and not are_multiples(values, step):
        # Euclid's algorithm, put back on the grid of the smallest value to stop errors growing.
        rests = np.abs(values - step * np.round(values / step))
        rests = rests[rests > finest]
        if not len(rests):
            return 0.0
        larger, smaller = step, float(rests.min())
        while smaller > finest:
            larger, smaller = smaller, abs(math.remainder(larger, smaller))
        step = float(values.min() / round(values.min() / larger))
    return step if step > finest else 0.0
