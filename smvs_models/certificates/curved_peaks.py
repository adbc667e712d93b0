"""What peaks add to a bound at a site, where they cost a curve of base load plus the jobs' load."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ..base.arrays import Floats, Ints
from ..instance import Instance
from ..model.data import InstanceData
from ..model.load_cost import FIT_TOLERANCE
from ..model.peak_curve import PeakCurve
from .arithmetic import EPSILON, Arithmetic, Numbers, sums_by
from .straight_peaks import Levels
from .validation import require

#: The features with which an instance is a site.
SITE_FEATURES = frozenset({"base_loads", "curves", "negative_costs", "portions"})
_FLAT_BELOW_0 = PeakCurve([0], [0, 1])


def is_site(instance: Instance) -> bool:
    """Tell whether costs may be negative, or levels lie on no grid that starts at 0."""
    return not SITE_FEATURES.isdisjoint(instance.features)


class CurvedPeaks:
    """A case holds a level to some pieces of its curve.

    Piece p lies above breakpoint p − 1 and up to breakpoint p, so a jump at its low end is paid.
    """

    def __init__(self, instance: Instance, arithmetic: Arithmetic) -> None:
        self._arithmetic, self._table = arithmetic, _table_of(instance.data)
        self._peaks = instance.data.peaks

    def last_part(self, peak: int, step: float) -> float:
        """Return the last piece that cases must cover."""
        require(step == 0, "The levels of this instance have no step.")
        return len(self._breakpoints(peak))

    def terms(self, prices: Numbers, levels: Levels, ceiling: float) -> Sequence[Numbers]:
        """Return the parts of the least price × curve(level) − Σλ × level of each peak."""
        table, lift = self._table, self._arithmetic.lift
        above, highs = np.full(len(table.lowest), -np.inf), table.highest.copy()
        for peak, (step, first, last) in levels.items():
            last_piece = self.last_part(peak, step)
            require(first <= last_piece, "A case names a piece that its curve does not have.")
            ends = [-np.inf, *_jump_levels(self._breakpoints(peak)), np.inf]
            above[peak] = ends[int(first)]
            highs[peak] = min(highs[peak], ends[int(min(last, last_piece)) + 1])
        lows = np.maximum(above, table.lowest)
        if (highs < lows).any():  # No schedule has such a level.
            return [lift(np.full((len(prices), 1), np.inf))]
        totals, terms = sums_by(table.price_peaks, prices, len(lows)), []
        for curves in table.curves:
            spans = (each[curves.peaks, None] for each in (above, lows, highs))
            terms += curves.least_terms(totals[:, curves.peaks], self._arithmetic, *spans)
        return terms

    def _breakpoints(self, peak: int) -> Floats:
        return (self._peaks[peak].curve or _FLAT_BELOW_0).breakpoints


def cancelling_size(instance: Instance) -> float:
    """Return the size of the parts of an objective that can cancel each other, as at a site."""
    if not is_site(instance):
        return 0.0
    table, costs = _table_of(instance.data), instance.modes.costs
    size = abs(instance.constant) - np.minimum(costs, 0.0).sum()
    for curves in table.curves:
        reach = np.abs(table.lowest[curves.peaks, None]) + np.abs(curves.breakpoints[:, :1])
        sizes = np.abs(curves.values) + curves.slopes.max(axis=1, keepdims=True) * reach
        size += (curves.prices * sizes).sum()
    return float(size)


@dataclass(frozen=True, eq=False)
class _Curves:
    """The peaks whose curves have equally many breakpoints. Every array has a row for each."""

    peaks: Ints
    prices: Floats
    values: Floats
    breakpoints: Floats
    slopes: Floats
    jumps: Floats

    @classmethod
    def of(cls, peaks: list[int], prices: Floats, curves: Sequence[PeakCurve]) -> "_Curves":
        own = [curves[peak] for peak in peaks]
        return cls(
            peaks=np.array(peaks),
            prices=prices[peaks, None],
            values=np.array([[curve.value] for curve in own]),
            breakpoints=np.array([curve.breakpoints for curve in own]),
            slopes=np.array([curve.slopes for curve in own]),
            jumps=np.array([curve.jumps for curve in own]),
        )

    def least_terms(
        self, totals: Numbers, arithmetic: Arithmetic, above: Floats, lows: Floats, highs: Floats
    ) -> list[Numbers]:
        """A line touches a curve from below at an end of the range, a bend, or the foot of a jump.

        The parts are kept apart, so that floats can tell how much cancels.
        """
        lift, jump_levels = arithmetic.lift, _jump_levels(self.breakpoints)
        corners = [self.breakpoints, jump_levels] if self.jumps.any() else [self.breakpoints]
        levels = np.clip(np.hstack([lows, highs, *corners]), lows, highs)
        passed = (jump_levels[:, None] < levels[..., None]) | (jump_levels <= above)[:, None]
        exact_levels, prices = lift(levels), lift(self.prices)
        jumps = (lift(self.jumps)[:, None] * passed.astype(np.int64)).sum(axis=2)
        rises = prices * (self._along_slopes(exact_levels, arithmetic) + jumps)
        paid = totals[..., None] * exact_levels
        least = (rises - paid).argmin(axis=2)[..., None]
        return [
            np.broadcast_to((prices * lift(self.values)).T, totals.shape),
            np.take_along_axis(rises[None], least, axis=2)[..., 0],
            -np.take_along_axis(paid, least, axis=2)[..., 0],
        ]

    def _along_slopes(self, levels: Numbers, arithmetic: Arithmetic) -> Numbers:
        """Return how far the slopes take each curve from its first breakpoint to each level."""
        breakpoints, slopes = arithmetic.lift(self.breakpoints), arithmetic.lift(self.slopes)
        past = levels[..., None] - breakpoints[:, None]
        within = np.maximum(past, 0)
        within[..., :-1] = np.minimum(within[..., :-1], np.diff(breakpoints)[:, None])
        below = slopes[:, :1] * np.minimum(past[..., 0], 0)
        return np.asarray(below + (slopes[:, None, 1:] * within).sum(axis=2))


@dataclass(frozen=True, eq=False)
class _PeakTable:
    """All peaks as arrays, since a year that is netted each quarter hour has 35,000 of them.

    Attributes
    ----------
    price_peaks
        The peak that each λ belongs to.
    lowest, highest
        By peak, levels that no schedule passes.
    """

    price_peaks: Ints
    lowest: Floats
    highest: Floats
    curves: list[_Curves]


_TABLES: WeakKeyDictionary[InstanceData, _PeakTable] = WeakKeyDictionary()


def _table_of(data: InstanceData) -> _PeakTable:
    if data not in _TABLES:
        cost = data.load_cost
        curves = [peak.curve or _FLAT_BELOW_0 for peak in data.peaks]
        prices, by_length = np.array([peak.price for peak in data.peaks]), defaultdict(list)
        for peak, curve in enumerate(curves):
            by_length[len(curve.breakpoints)].append(peak)
        groups = [_Curves.of(peaks, prices, curves) for peaks in by_length.values()]
        lowest, highest = (peak_levels(data, loads) for loads in _extreme_loads(data))
        _TABLES[data] = _PeakTable(cost.peaks[cost.in_peak], lowest, highest, groups)
    return _TABLES[data]


def _extreme_loads(data: InstanceData) -> tuple[Floats, Floats]:
    """Return the least and the greatest weighted load of each resource, rounded outwards."""
    base, weights = data.base_loads, data.weights
    least = weights * base
    least = np.where((weights == 1) | (base == 0), least, np.nextafter(least, -np.inf))
    all_rows = np.ones(data.n_rows) @ data.loads * (1 + data.n_rows * EPSILON)
    most = np.clip(data.load_cost.capacities, 0.0, all_rows)
    return least, np.nextafter(weights * np.nextafter(base + most, np.inf), np.inf)


def peak_levels(data: InstanceData, loads: Floats) -> Floats:
    """Return each peak's largest load, or 0 for a peak over nothing."""
    cost = data.load_cost
    levels = np.full(cost.n_peaks, -np.inf)
    np.maximum.at(levels, cost.peaks[cost.in_peak], loads[cost.resources[cost.in_peak]])
    return np.where(levels == -np.inf, 0.0, levels)


def _jump_levels(breakpoints: Floats) -> Floats:
    """A level passes a breakpoint only beyond rounding, as `PeakCurve` defines it."""
    return breakpoints + FIT_TOLERANCE * np.abs(breakpoints)
