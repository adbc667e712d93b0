"""Prices that prove a lower bound without any solver, and their check in exact arithmetic."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..base import limits
from ..base.arrays import Floats, frozen
from ..base.errors import AssumptionError
from ..instance import Instance
from ..model.load_cost import LevelRange
from ..penalties.forms import curves
from .arithmetic import EPSILON, ROUNDING, Arithmetic, float_below
from .cover import is_covered
from .curved_peaks import is_site
from .formula import CLAIM_TOLERANCE, Formula
from .load_pricing import LoadPricing
from .validation import numbers, require
from .witnesses import SizeRange, Witness, as_one_row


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
        peak's loads, and the least and the greatest number of steps. At a site the step is 0, and
        the two numbers are the first and the last piece of the peak's curve.
    signed
        Whether a schedule may cost less than 0, as at a site. If not, 0 is a bound too.
    machine_prices
        On a fleet, the prices of its machines' capacities and of its moves, or None.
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
    signed: bool = False
    machine_prices: Witness | None = None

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
        machine_prices: Witness | None = None,
    ) -> "Prices":
        """Check the prices and witnesses against an instance, and work out y, c and the bound.

        ``peak_prices`` takes the place of ``resource_prices``, and is needed for several peaks.
        The figures are worked out in floats, so they are claims until `Certificate.check` passes.
        """
        pricing = LoadPricing(instance, Arithmetic.STRICT_FLOATS)
        ranges, levels = dict(ranges or {}), dict(levels or {})
        load_prices = pricing.joined(resource_prices, peak_prices, max_load_prices)
        formula = Formula(pricing, ranges, levels, np.inf, machine_prices)
        tables = [*map(as_one_row, witnesses)]
        found = formula.evaluate(load_prices[None], tables, formula.options[None])
        by_resource, by_peak, on_maximums = pricing.parted(load_prices)
        proved = cls(
            bound=float(found.bounds[0]),
            resource_prices=by_resource,
            job_prices=frozen(found.job_prices[0]),
            constant=float(found.penalty_constants[0]),
            witnesses=tuple(witnesses),
            ranges=ranges,
            levels=levels,
            signed=is_site(instance),
            machine_prices=machine_prices,
        )
        if not instance.features:  # The first format of result files has no room for more.
            return proved
        return replace(proved, peak_prices=by_peak, max_load_prices=on_maximums)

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
            machine_prices=self.machine_prices,
        )


def free_prices(instance: Instance) -> Prices:
    """Return the prices with which every resource is free, and no term has a witness."""
    return Prices.proven(
        instance,
        np.zeros(instance.n_resources),
        [{}] * len(instance.penalty.terms),
        peak_prices=[np.zeros(len(members)) for members in instance.data.peak_members],
    )


def plain_bound(instance: Instance) -> float:
    """Return a bound that needs no certificate: 0, or at a site what holds with no prices."""
    return free_prices(instance).bound if is_site(instance) else 0.0


def mode_prices(instance: Instance, on_peaks: Floats, on_maximums: Floats | None) -> Floats:
    """Estimate cost + loads·π for each row, and infinity for one that cannot fit even alone."""
    pricing = LoadPricing(instance, Arithmetic.STRICT_FLOATS)
    if on_maximums is None:
        on_maximums = np.zeros(instance.n_resources)
    values = pricing.mode_values(on_peaks[None], on_maximums[None], pricing.possible_modes[None])
    return np.asarray(values[0])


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
        return min(map(_claim, self.cases))

    @property
    def resource_prices(self) -> Floats:
        """λ of the case that sets the bound."""
        return self.weakest_case.resource_prices

    @property
    def job_prices(self) -> Floats:
        """y of the case that sets the bound."""
        return self.weakest_case.job_prices

    def check(self, instance: Instance, *, exact: bool = False) -> float:
        """Recompute the bound from the instance alone, or raise `CertificateError`.

        No operation rounds. A claim that is true but for a share of 1e-12 is returned as it is. If
        ``exact``, the float returned is never above the true bound, and a black box is refused.
        """
        if exact:
            require_explicit(instance, "An exact check")
        proved = min(checked_cases(instance, self.cases))
        return proved if exact else as_stated(proved, self.bound)

    @property
    def weakest_case(self) -> Prices:
        """The case that sets the bound."""
        return min(self.cases, key=lambda case: case.bound)

    def __repr__(self) -> str:
        return f"Certificate(bound={self.bound:.10g}, cases={len(self.cases)})"


def require_explicit(instance: Instance, subject: str) -> None:
    """Refuse a black box, about which nothing can be proved from numbers alone."""
    for term in instance.penalty.terms:
        if not term.explicit:
            raise AssumptionError(
                f"{subject} needs a penalty that is given by data, and the {term!r} term is a "
                "black box. On up to 20 jobs, state it as a Table."
            )


def checked_cases(instance: Instance, cases: Sequence[Prices]) -> list[float]:
    """Return what each case proves, having checked its claim and that no schedule is left out."""
    limits.check_limit(len(cases), limits.MAX_CASES, "cases in a certificate")
    pricing = LoadPricing(instance, Arithmetic.EXACT)
    _require_cover(pricing, cases)
    return [_checked_case(pricing, case) for case in cases]


def _claim(case: Prices) -> float:
    return case.bound if case.signed else max(case.bound, 0.0)


def _require_cover(pricing: LoadPricing, cases: Sequence[Prices]) -> None:
    terms = pricing.instance.penalty.terms
    totals = {k: (0.0, curve.total_size) for k, curve in curves(terms).items()}
    for case in cases:
        require(set(case.ranges) <= set(totals), "A case splits a term that has no size.")
    all_totals = np.reshape([*totals.values()], (len(totals), 2))
    by_case = [[*(totals | dict(case.ranges)).values()] for case in cases]
    case_totals = np.reshape(by_case, (len(cases), len(totals), 2))
    all_levels, case_levels = pricing.level_boxes([case.levels for case in cases])
    covered = is_covered(np.vstack([all_totals, all_levels]), np.hstack([case_totals, case_levels]))
    require(covered, "The certificate's cases leave some schedules out.")


def _checked_case(pricing: LoadPricing, case: Prices) -> float:
    estimate = case.rechecked(pricing.instance, case.ranges)
    _require_same_prices(case, estimate)
    # The ceiling is a free choice. The estimate lets a case prove more than it claims.
    ceiling = float(np.nanmax([case.bound, estimate.bound, 0.0]))
    floor = -np.inf if estimate.signed else 0.0
    formula = Formula(pricing, case.ranges, case.levels, ceiling, case.machine_prices)
    load_prices = pricing.joined(case.resource_prices, case.peak_prices, case.max_load_prices)

    def bound_at(factor: float) -> float:
        witnesses = [as_one_row(scaled(witness, factor)) for witness in case.witnesses]
        (bound,) = formula.evaluate(load_prices[None], witnesses, formula.options[None]).bounds
        return min(max(float_below(bound), floor), ceiling)

    return confirmed(best_scaling(bound_at, _claim(case)), _claim(case))


@np.errstate(all="ignore")  # An overflow leaves a figure that fails the comparisons.
def _require_same_prices(case: Prices, estimate: Prices) -> None:
    """A case also states prices that follow from the others. No bound rests on them."""
    on_peaks = numbers(case.resource_prices, estimate.resource_prices.shape, "resource prices")
    require(
        on_peaks == estimate.resource_prices,
        "The resource prices are not the sum of the peaks' prices.",
    )
    stated = numbers(case.job_prices, estimate.job_prices.shape, "job prices")
    noise = ROUNDING * abs(estimate.bound) if np.isfinite(estimate.bound) else 0.0
    require(
        np.isclose(
            np.append(stated, case.constant),
            np.append(estimate.job_prices, estimate.constant),
            rtol=CLAIM_TOLERANCE,
            atol=noise,
        ),
        "The job prices are not the ones that the witnesses prove.",
    )


def best_scaling(bound_at: Callable[[float], float], claim: float) -> float:
    """Return a bound from the witnesses as they are, or else from slightly smaller ones.

    Shares of a huge price pass it by a rounding error that can be large beside the bound. Scaled
    down they pass nothing, and any witness is as valid as any other.
    """
    best = -np.inf
    for shrinkage in (0.0, 8 * EPSILON, 256 * EPSILON, 4 * ROUNDING):
        best = max(best, bound_at(1 - shrinkage))
        if best >= shifted(claim, -CLAIM_TOLERANCE):
            break
    return best


def scaled(witness: Witness, factor: float) -> Witness:
    """Return a witness with its amounts multiplied by a factor. Orders are no amounts."""
    return {
        key: array if key == "orders" else factor * np.asarray(array, dtype=np.float64)
        for key, array in witness.items()
    }


def confirmed(proved: float, claim: float) -> float:
    """Return what was proved, or raise `CertificateError` if it falls short of the claim."""
    require(
        proved >= shifted(claim, -CLAIM_TOLERANCE),
        f"The prices prove {proved:.12g}, not the claimed {claim:.12g}.",
    )
    return proved


def as_stated(proved: float, claim: float) -> float:
    """Return the claim if it is what was proved but for rounding, and else what was proved."""
    near = shifted(claim, -ROUNDING) <= proved <= shifted(claim, CLAIM_TOLERANCE)
    return claim if near else proved


def shifted(number: float, share: float) -> float:
    """Return a number plus a share of its size, whatever its sign, and even if it is infinite."""
    return number * (1 + share * math.copysign(1.0, number))
