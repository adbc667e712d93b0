"""What witnesses prove about one term of the penalty, in either kind of number.

A witness is a dict of arrays. It yields job prices y and a constant c with y(S) + c ≤ w(S) for
every set S, or raises `CertificateError`. Where shares pass a price, the excess is taken off c.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import singledispatch
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats, Ints
from ..penalties import Bundle, Coverage, Cut, Facility, Penalty, Power, Table, Tiered
from ..penalties.forms import greedy_shares, linear_costs
from .arithmetic import EPSILON, Arithmetic, Numbers, falling_ratios, power_between, sums_by
from .validation import CertificateError, numbers, require

Witness: TypeAlias = Mapping[str, NDArray[Any]]
#: The totals that a case allows for a `Tiered` or `Power` term.
SizeRange: TypeAlias = tuple[float, float]
#: A row of job prices for each witness, and a constant for each.
TermPrices: TypeAlias = tuple[Numbers, Numbers]


@dataclass(frozen=True, eq=False)
class WitnessTable:
    """``count`` witnesses of one term. Every array has a row for each."""

    arrays: Witness
    count: int
    n_jobs: int
    size_range: SizeRange | None
    arithmetic: Arithmetic

    def sole_entry(self, term: Penalty, key: str, shape: tuple[int, ...]) -> Numbers:
        """Return the numbers of witnesses that must have one key, and one shape."""
        if set(self.arrays) != {key}:
            raise _no_proof(term, self)
        return self.arithmetic.lift(numbers(self.arrays[key], (self.count, *shape), key))

    def shares(self, term: Penalty, shape: tuple[int, ...]) -> Numbers:
        shares = self.sole_entry(term, "shares", shape)
        require(shares >= 0, "A share is negative.")
        return shares


def as_one_row(witness: Witness) -> Witness:
    return {key: np.asarray(array)[None] for key, array in witness.items()}


def proven_prices(
    term: Penalty, witness: Witness, n_jobs: int, size_range: SizeRange | None = None
) -> tuple[Floats, float]:
    """Estimate the job prices and the constant that one witness proves, for a solver's use."""
    table = WitnessTable(as_one_row(witness), 1, n_jobs, size_range, Arithmetic.STRICT_FLOATS)
    prices, constants = term_prices(term, table)
    return prices[0], float(constants[0])


def term_prices(term: Penalty, given: WitnessTable) -> TermPrices:
    """Return what each witness proves about a term."""
    lift, shape = given.arithmetic.lift, (given.count, given.n_jobs)
    no_constants = lift(np.zeros(given.count))
    if not given.arrays:  # Every penalty is nonnegative, and a linear one is its own price.
        costs = linear_costs(term)
        prices = lift(np.zeros(given.n_jobs) if costs is None else costs)
        return np.broadcast_to(prices, shape), no_constants
    if set(given.arrays) != {"orders", "weights"} or given.count != 1:
        return check_witness(term, given)

    weights, orders = _mixture(term, given)
    if given.arithmetic.exact and term.explicit:
        # The term's own kind of witness is checked with no trust in γ, or in a float marginal.
        restated = as_one_row(_restated(term, weights, orders))
        return term_prices(term, replace(given, arrays=restated))
    return lift(_greedy_prices(term, weights, orders)[None]), no_constants


@singledispatch
def check_witness(term: Penalty, given: WitnessTable) -> TermPrices:
    """Check the witness that is a kind's own. A kind that is not registered here has none."""
    raise _no_proof(term, given)


def _no_proof(term: Penalty, given: WitnessTable) -> CertificateError:
    return CertificateError(f"A witness with {sorted(given.arrays)} proves nothing about {term!r}.")


@check_witness.register
def _coverage(term: Coverage, given: WitnessTable) -> TermPrices:
    """Each item's price is split among the jobs that cover it."""
    shares = given.shares(term, term.link_jobs.shape)
    paid = sums_by(term.link_items, shares, len(term.prices))
    excess = given.arithmetic.excess(paid, term.prices, "An item's shares exceed its price.")
    return sums_by(term.link_jobs, shares, given.n_jobs), -excess.sum(axis=1)


@check_witness.register
def _facility(term: Facility, given: WitnessTable) -> TermPrices:
    """In each column, the jobs up to any value share at most that value."""
    shares = given.shares(term, term.values.shape)
    order = np.argsort(term.values, axis=0)
    paid = np.cumsum(np.take_along_axis(shares, order[None], axis=1), axis=1)
    limits = np.take_along_axis(term.values, order, axis=0)
    excess = given.arithmetic.excess(paid, limits, "A facility column's shares exceed its values.")
    return shares.sum(axis=2), -excess.max(axis=1, initial=0).sum(axis=1)


@check_witness.register
def _cut(term: Cut, given: WitnessTable) -> TermPrices:
    """The net flow out of a set is at most the weight of the edges that leave it."""
    flows = given.sole_entry(term, "flows", term.weights.shape)
    complaint = "A flow exceeds the weight of its edge."
    excess = given.arithmetic.excess(np.abs(flows), term.weights, complaint)
    prices = sums_by(term.tails, flows, given.n_jobs) - sums_by(term.heads, flows, given.n_jobs)
    return prices, -excess.sum(axis=1)


@check_witness.register
def _bundle(term: Bundle, given: WitnessTable) -> TermPrices:
    """A bundle costs at least share × (rejected members − all members + 1)."""
    shares = given.shares(term, term.prices.shape)
    excess = given.arithmetic.excess(shares, term.prices, "A bundle's share is outside its price.")
    owed = shares * given.arithmetic.lift(term.lengths - 1) + excess
    return sums_by(term.link_jobs, shares[:, term.link_bundles], given.n_jobs), -owed.sum(axis=1)


@check_witness.register
def _table(term: Table, given: WitnessTable) -> TermPrices:
    """Any prices will do, with the constant that the worst subset allows."""
    on_scope = given.sole_entry(term, "prices", term.scope.shape)
    subset_sums = np.zeros((given.count, 1), dtype=on_scope.dtype)
    for price in on_scope.T:
        subset_sums = np.hstack([subset_sums, subset_sums + price[:, None]])
    slack = given.arithmetic.lift(term.values) - subset_sums
    return sums_by(term.scope, on_scope, given.n_jobs), slack.min(axis=1)


@check_witness.register
def _curve(term: Tiered | Power, given: WitnessTable) -> TermPrices:
    """A curve takes one slope for all jobs, or a price for each."""
    if "slope" not in given.arrays:
        prices = given.sole_entry(term, "prices", term.sizes.shape)
        return prices, _least_slack(term, prices, given.arithmetic)

    slopes, lift = given.sole_entry(term, "slope", ()), given.arithmetic.lift
    sizes, size_range = lift(term.sizes), given.size_range or (0.0, np.inf)
    require(~np.isnan(size_range), "The end of a range is not a number.")
    # No total lies below 0. The float sum of all sizes may miss the true one, and stands for it.
    low, high = lift(np.maximum(size_range, 0.0))
    if size_range[1] >= term.total_size:
        high = sizes.sum()
    low = min(low, high)
    if isinstance(term, Power) and term.strictly_convex:
        constants = _under_convex_power(term, slopes, low, high, given.arithmetic)
    else:  # The highest line under the curve touches it at an end of the range, or at a corner.
        corners = lift(term.corners)
        totals = np.array([low, high, *corners[(low < corners) & (corners < high)]], slopes.dtype)
        heights = _heights(term, totals, given.arithmetic)
        constants = (heights - slopes[:, None] * totals).min(axis=1)
    return slopes[:, None] * sizes, constants


def _heights(term: Tiered | Power, totals: Numbers, arithmetic: Arithmetic) -> Numbers:
    """Return the curve at each total, with a power rounded down."""
    if isinstance(term, Power):
        scale, exponent = arithmetic.lift([term.scale, term.exponent])
        return np.asarray(scale * power_between(totals, exponent)[0] if scale else 0 * totals)
    starts, slopes = arithmetic.lift([0.0, *term.breakpoints]), arithmetic.lift(term.slopes)
    at_starts = np.cumsum(np.append(starts[:1], np.diff(starts) * slopes[:-1]))
    tiers = np.searchsorted(starts[1:], totals)
    return np.asarray(at_starts[tiers] + slopes[tiers] * (totals - starts[tiers]))


def _under_convex_power(
    term: Power, slopes: Numbers, low: Any, high: Any, arithmetic: Arithmetic
) -> Numbers:
    """Any tangent lies under the curve. The best one touches where the slopes agree."""
    with np.errstate(all="ignore"):
        ratios = np.maximum(slopes.astype(np.float64), 0.0) / term.scale / term.exponent
        # A tangent that is a little too steep loses less than one that is too flat.
        guesses = (ratios * (1 + 8 * EPSILON)) ** (1 / (term.exponent - 1))
    touching = np.minimum(np.maximum(arithmetic.lift(guesses), low), high)
    scale, exponent = arithmetic.lift([term.scale, term.exponent])
    least, most = (scale * exponent * each for each in power_between(touching, exponent - 1))
    # Where the tangent's slope is not quite the line's, they part towards an end of the range.
    tilt = np.minimum((least - slopes) * (high - touching), (most - slopes) * (low - touching))
    heights = _heights(term, touching, arithmetic)
    return np.asarray(heights - slopes * touching + np.minimum(tilt, 0))


def _least_slack(term: Tiered | Power, prices: Numbers, arithmetic: Arithmetic) -> Numbers:
    """For concave f, f(size(S)) − y(S) is least on a prefix by falling price per size."""
    sizes = arithmetic.lift(term.sizes)
    if term.strictly_convex:  # A set costs at least what its jobs do alone.
        return np.asarray(np.minimum(_heights(term, sizes, arithmetic) - prices, 0).sum(axis=1))
    if isinstance(term, Tiered):  # Never letting the slope rise gives a concave curve under it.
        term = Tiered.from_valid(term.sizes, term.breakpoints, np.minimum.accumulate(term.slopes))
    require(prices[:, term.sizes == 0] == 0, "A job of size 0 has a price on the curve.")
    jobs, constants = np.flatnonzero(term.sizes), []
    for row in prices:
        order = jobs[falling_ratios(row[jobs], sizes[jobs])]
        slack = _heights(term, np.cumsum(sizes[order]), arithmetic) - np.cumsum(row[order])
        constants.append(slack.min(initial=0))
    return np.array(constants, dtype=prices.dtype)


def _mixture(term: Penalty, given: WitnessTable) -> tuple[Floats, Ints]:
    """Return the weights and the orders of a valid mixture of greedy vectors."""
    count = np.size(given.arrays["weights"])
    weights = numbers(given.arrays["weights"][0], (count,), "greedy weights")
    orders = numbers(given.arrays["orders"][0], (count, given.n_jobs), "greedy orders")
    require(weights >= 0, "A greedy vector has a negative weight.")
    Arithmetic.STRICT_FLOATS.excess(weights.sum(), 1.0, "The greedy weights add up to more than 1.")
    require(np.sort(orders, axis=1) == np.arange(given.n_jobs), "An order is not a permutation.")
    require(term.submodular or term.nondecreasing, f"Greedy vectors do not bound {term!r}.")
    return weights, orders.astype(np.int64)


def _greedy_prices(term: Penalty, weights: Floats, orders: Ints) -> Floats:
    """Return γ times a mixture of greedy vectors."""
    mixture = np.zeros(orders.shape[1])
    for weight, order in zip(weights, orders, strict=True):
        steps = term.greedy_vector(order)[order]
        # A marginal is the difference of two values, and no more precise than they are.
        noise = 2 * EPSILON * np.abs(np.cumsum(steps))
        mixture[order] += weight * (steps - np.clip(steps, 0.0, noise))
    return term.dr_ratio * mixture


def _restated(term: Penalty, weights: Floats, orders: Ints) -> Witness:
    """Return a mixture of greedy vectors as the witness of the term's kind."""
    if linear_costs(term) is not None or not term.dr_ratio or not weights.any():
        return {}
    mixture: dict[str, Any] = {}
    for weight, order in zip(weights, orders, strict=True):
        shares = greedy_shares(term, order)
        if shares is None or shares.key == "prices":
            prices = _greedy_prices(term, weights, orders)
            return {"prices": prices[term.scope] if isinstance(term, Table) else prices}
        mixture[shares.key] = mixture.get(shares.key, 0.0) + weight * shares.amounts
    return mixture
