"""Prices that prove a lower bound without any solver.

Take job prices y and a constant c with y(S) + c ≤ w(S) for every S. Take prices λ ≥ 0 on each
peak's resources that add up to at most its price, and μ ≥ 0 on the maximum loads. A peak costs at
least its λ-weighted load, so with π = weight × Σλ + μ every schedule costs at least

    c − μ·max_loads + Σ_j min(y_j, min over j's modes of (cost + loads·π)).

A mandatory job drops y_j, and a mode that cannot fit even alone is left out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..base import limits
from ..base.arrays import Floats, frozen, is_sparse
from ..instance import Instance
from ..model.load_cost import FIT_TOLERANCE, LevelRange, are_multiples
from ..model.modes import least_by_job
from ..penalties.curve import Curve
from .witnesses import ROUNDING, SizeRange, Witness, numbers, proven_prices, require

_EPSILON = float(np.finfo(float).eps)
#: A check may prove this share less than is claimed, since the claim was worked out in floats.
CLAIM_TOLERANCE = 1e-9
#: Cutting a box in two takes about as long as looking at this many sides.
_WORK_PER_CUT = 1000


@dataclass(frozen=True, eq=False)
class Prices:
    """One set of prices, and the bound that it proves.

    Attributes
    ----------
    bound
        No schedule within ``ranges`` costs less.
    resource_prices, job_prices, constant
        λ added up over the peaks, y and c.
    witnesses
        For each term of the penalty, the proof of its part of y and c.
    ranges
        By term position, the total sizes that these prices speak for. Empty means all schedules.
    peak_prices, max_load_prices
        λ for each peak's resources, and μ by resource. Both are None in the paper's model.
    levels
        By peak position, the levels that these prices speak for: a step that divides all of the
        peak's loads, and the least and the greatest number of steps.
    """

    bound: float
    resource_prices: Floats
    job_prices: Floats
    constant: float
    witnesses: tuple[Witness, ...]
    ranges: Mapping[int, SizeRange] = field(default_factory=dict)
    peak_prices: tuple[Floats, ...] | None = None
    max_load_prices: Floats | None = None
    levels: Mapping[int, LevelRange] = field(default_factory=dict)

    @classmethod
    def proven(
        cls,
        instance: Instance,
        resource_prices: Floats,
        witnesses: Sequence[Witness],
        ranges: Mapping[int, SizeRange] | None = None,
        *,
        peak_prices: Sequence[Floats] | None = None,
        max_load_prices: Floats | None = None,
        levels: Mapping[int, LevelRange] | None = None,
    ) -> "Prices":
        """Check the prices and witnesses against an instance, and work out y, c and the bound.

        ``peak_prices`` takes the place of ``resource_prices``, and is needed for several peaks.
        """
        terms, ranges = instance.penalty.terms, dict(ranges or {})
        levels = dict(levels or {})
        load = _load_prices(instance, resource_prices, peak_prices, max_load_prices, levels)
        require(len(witnesses) == len(terms), "There must be one witness for each penalty term.")

        job_prices, constant = np.zeros(instance.n_jobs), 0.0
        cancelled = [(load.cancelled, instance.n_resources)]
        for index, (term, witness) in enumerate(zip(terms, witnesses, strict=True)):
            prices, offset = proven_prices(term, witness, instance.n_jobs, ranges.get(index))
            job_prices += prices
            constant += offset
            flows = np.abs(witness.get("flows", 0.0), dtype=np.float64).sum()
            size = float(abs(offset) + flows - np.minimum(prices, 0.0).sum())
            cancelled.append((size, sum(map(np.size, witness.values()))))

        keeping = mode_prices(instance, load.by_resource, load.on_maximums)
        if "modes" in instance.features:
            keeping = least_by_job(instance.modes.jobs, keeping, instance.n_jobs)
        least = np.where(instance.mandatory_mask, keeping, np.minimum(keeping, job_prices))
        bound = _less_noise(float(least.sum()) + constant + load.offset, cancelled)
        by_resource, proofs = frozen(load.by_resource), tuple(witnesses)
        proved = cls(
            bound, by_resource, frozen(job_prices), constant, proofs, ranges, levels=levels
        )
        if not instance.features:
            return proved
        return replace(proved, peak_prices=load.by_peak, max_load_prices=load.on_maximums)

    def rechecked(self, instance: Instance, ranges: Mapping[int, SizeRange]) -> "Prices":
        """Work out again what these prices and witnesses prove, on some ranges of the totals."""
        return Prices.proven(
            instance,
            self.resource_prices,
            self.witnesses,
            ranges,
            peak_prices=self.peak_prices,
            max_load_prices=self.max_load_prices,
            levels=self.levels,
        )


def _less_noise(bound: float, cancelled: Sequence[tuple[float, int]]) -> float:
    """Take off the rounding errors of sums, each given by the size that cancels and its length.

    Long sums seldom come near their worst case, so that counts only beyond a share of the bound.
    """
    usual = 64 * _EPSILON * sum(size for size, _ in cancelled)
    worst = _EPSILON / 2 * sum(size * length for size, length in cancelled)
    return bound - usual - max(0.0, worst - CLAIM_TOLERANCE * abs(bound))


def mode_prices(instance: Instance, on_peaks: Floats, on_maximums: Floats | None) -> Floats:
    """Return cost + loads·π for each row, and infinity for one that cannot fit even alone."""
    prices = np.asarray(instance.weighted_loads @ on_peaks)
    if not instance.features:
        return prices
    prices += instance.modes.costs + (0.0 if on_maximums is None else instance.loads @ on_maximums)
    return np.where(instance.data.fitting_rows, prices, np.inf)


class _LoadPrices(NamedTuple):
    """Valid λ and μ, the constant that they add to the bound, and the size of what cancels."""

    by_peak: tuple[Floats, ...]
    by_resource: Floats
    on_maximums: Floats
    offset: float
    cancelled: float


def _load_prices(
    instance: Instance,
    resource_prices: Floats,
    peak_prices: Sequence[Floats] | None,
    max_load_prices: Floats | None,
    levels: Mapping[int, LevelRange],
) -> _LoadPrices:
    shape, members = (instance.n_resources,), instance.data.peak_members
    if peak_prices is None:
        require(len(members) <= 1, "With several peaks, each needs prices of its own.")
        peak_prices = [numbers(resource_prices, shape, "resource prices")[m] for m in members]
    require(len(peak_prices) == len(members), "There must be one list of prices for each peak.")
    require(set(levels) <= set(range(len(members))), "A case splits a peak that does not exist.")
    by_peak, by_resource, offsets = [], np.zeros(shape), []
    for index, (peak, resources) in enumerate(zip(instance.peaks, members, strict=True)):
        prices = numbers(peak_prices[index], resources.shape, "resource prices").copy()
        require(prices >= 0, "A resource price is negative.")
        by_peak.append(frozen(prices))
        by_resource[resources] += prices
        # What λ leaves of the peak's price is paid on its level, at the cheaper end of the range.
        rest = peak.price - float(prices.sum())
        low, high = levels[index].ends if index in levels else (0.0, np.inf)
        require(
            high < np.inf or rest >= -ROUNDING * peak.price,
            f"The resource prices add up to more than {peak.price:g}.",
        )
        offsets.append(rest * (low if rest >= 0 or high == np.inf else high))

    limited = np.isfinite(instance.max_loads)
    on_maximums = np.zeros(shape)
    if max_load_prices is not None:
        on_maximums = numbers(max_load_prices, shape, "prices of the maximum loads").copy()
    require(on_maximums >= 0, "The price of a maximum load is negative.")
    require(on_maximums[~limited] == 0, "A resource with no maximum load has a price for one.")
    offsets.append(-float(on_maximums[limited] @ instance.max_loads[limited]) * (1 + FIT_TOLERANCE))
    return _LoadPrices(
        tuple(by_peak), by_resource, frozen(on_maximums), sum(offsets), sum(map(abs, offsets))
    )


@dataclass(frozen=True, eq=False)
class Certificate:
    """Prices for one or more cases that together cover every schedule.

    There is one case unless a curve was split, as a volume discount is into its tiers, or the
    level of a peak was.
    """

    cases: tuple[Prices, ...]

    @classmethod
    def proven(
        cls, instance: Instance, resource_prices: Floats, witnesses: Sequence[Witness]
    ) -> "Certificate":
        """Build the certificate with a single case."""
        return cls((Prices.proven(instance, resource_prices, witnesses),))

    @property
    def bound(self) -> float:
        """The lower bound that the certificate claims."""
        return max(self._weakest.bound, 0.0)

    @property
    def resource_prices(self) -> Floats:
        """λ of the case that sets the bound."""
        return self._weakest.resource_prices

    @property
    def job_prices(self) -> Floats:
        """y of the case that sets the bound."""
        return self._weakest.job_prices

    @np.errstate(all="ignore")  # An overflow leaves a figure that fails the comparisons below.
    def check(self, instance: Instance) -> float:
        """Recompute the bound from the instance alone, or raise `CertificateError`."""
        limits.check_limit(len(self.cases), limits.MAX_CASES, "cases in a certificate")
        terms = instance.penalty.terms
        whole = {k: (0.0, t.total_size) for k, t in enumerate(terms) if isinstance(t, Curve)}
        for case in self.cases:
            require(set(case.ranges) <= set(whole), "A case splits a term that has no size.")
        # A peak's range counts steps. Its key is negative, and its box ends at the next step.
        whole |= {~peak: (0.0, np.inf) for peak in self._stepped_peaks(instance)}
        boxes = [
            whole | dict(case.ranges) | {~k: (r.low, r.high + 1) for k, r in case.levels.items()}
            for case in self.cases
        ]
        require(_covered(whole, boxes), "The certificate's cases leave some schedules out.")

        bounds = []
        for case in self.cases:
            again = case.rechecked(instance, case.ranges)
            require(
                np.array_equal(
                    numbers(case.resource_prices, again.resource_prices.shape, "resource prices"),
                    again.resource_prices,
                ),
                "The resource prices are not the sum of the peaks' prices.",
            )
            stated = numbers(case.job_prices, (instance.n_jobs,), "job prices")
            noise = ROUNDING * abs(again.bound) if np.isfinite(again.bound) else 0.0
            require(
                np.allclose(stated, again.job_prices, rtol=1e-9, atol=noise)
                and np.isclose(case.constant, again.constant, rtol=1e-9, atol=noise),
                "The job prices are not the ones that the witnesses prove.",
            )
            require(
                case.bound <= again.bound + CLAIM_TOLERANCE * abs(again.bound),
                f"The prices prove {again.bound:.12g}, not the claimed {case.bound:.12g}.",
            )
            bounds.append(again.bound)
        return max(min(bounds), 0.0)

    def _stepped_peaks(self, instance: Instance) -> list[int]:
        """Return the peaks that cases split, having checked that their levels are whole steps."""
        steps: dict[int, float] = {}
        for peak, (step, low, high) in (pair for c in self.cases for pair in c.levels.items()):
            require(0 <= peak < len(instance.peaks), "A case splits a peak that does not exist.")
            require(0 < step == steps.setdefault(peak, step) < np.inf, "A peak needs one step.")
            whole = low == np.floor(low) and high == np.floor(high)
            require(
                whole and 0 <= low <= high and low < 2**50, "A level's range is not whole steps."
            )
        for peak, step in steps.items():
            loads = instance.weighted_loads[:, instance.data.peak_members[peak]]
            amounts = loads.data if is_sparse(loads) else loads
            # Divided by a huge step, a tiny load would underflow to the whole number 0.
            require(
                are_multiples(amounts, step) and not ((amounts > 0) & (amounts < step / 2)).any(),
                f"The loads of peak {peak} are not all multiples of {step:.12g}.",
            )
        return list(steps)

    @property
    def _weakest(self) -> Prices:
        return min(self.cases, key=lambda case: case.bound)

    def __repr__(self) -> str:
        return f"Certificate(bound={self.bound:.10g}, cases={len(self.cases)})"


def _covered(whole: dict[int, SizeRange], boxes: list[dict[int, SizeRange]]) -> bool:
    """Tell whether the boxes cover the whole, by cutting it along their sides."""
    if not whole:
        return bool(boxes)
    sides = np.array([[box[key] for key in whole] for box in boxes], dtype=np.float64)
    pending, work = [(np.array([*whole.values()]), sides.reshape(-1, len(whole), 2))], 0
    while pending:
        part, sides = pending.pop()
        work += _WORK_PER_CUT + sides.size
        limits.check_limit(work, limits.MAX_COVER_WORK, "steps to show what the cases cover")
        (low, high), lows, highs = part.T, sides[..., 0], sides[..., 1]
        if ((lows <= low) & (high <= highs)).all(axis=1).any():
            continue
        sides = sides[((lows <= high) & (low <= highs)).all(axis=1)]
        inside = (low[:, None] < sides) & (sides < high[:, None])
        if not inside.any():
            return False
        # A cut through the fewest boxes makes the fewest pieces.
        _, axis, side = min(
            _best_cut(sides[:, axis], sides[:, axis][inside[:, axis]], int(axis))
            for axis in np.flatnonzero(inside.any(axis=(0, 2)))
        )
        below, above = part.copy(), part.copy()
        below[axis, 1] = above[axis, 0] = side
        pending += [
            (below, sides[sides[:, axis, 0] < side]),
            (above, sides[sides[:, axis, 1] > side]),
        ]
    return True


def _best_cut(ranges: Floats, cuts: Floats, axis: int) -> tuple[int, int, float]:
    """Return how many ranges the best of the cuts passes through, the axis, and that cut."""
    lows, highs = np.sort(ranges, axis=0).T
    crossed = np.searchsorted(lows, cuts) - np.searchsorted(highs, cuts, side="right")
    return int(crossed.min()), axis, float(cuts[crossed.argmin()])
