"""The two kinds of number that the bound's formula runs on: floats, and exact decimals.

Floats give solvers a quick estimate, which is only a claim. Exact numbers decide. Every float is a
finite decimal, and so are sums and products of them. Exact arrays hold `Decimal` objects, in a
context that raises an error rather than round. Mixing in a float is an error too.
"""

import decimal
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats, Ints, Matrix, is_sparse
from .validation import require

#: Floats, or `Decimal` objects.
Numbers: TypeAlias = NDArray[Any]

#: Amounts that should add up to a price may pass it by this share, through rounding alone.
ROUNDING = 1e-12
EPSILON = float(np.finfo(float).eps)


def digits(count: int, *traps: type[decimal.DecimalException]) -> decimal.Context:
    """Return a context that keeps some digits, of numbers of any size."""
    return decimal.Context(
        count,
        decimal.ROUND_HALF_EVEN,
        decimal.MIN_EMIN,
        decimal.MAX_EMAX,
        traps=[decimal.InvalidOperation, *traps],
    )


class Arithmetic(Enum):
    """How the formula treats numbers, and amounts that pass what they may add up to."""

    #: No rounding. Any excess is paid for out of the bound.
    EXACT = "exact"
    #: The same steps in floats, for the prices in a tree, which come straight from a solver.
    FLOATS = "floats"
    #: Floats, for prices that are meant to be valid. An excess is rounding, or else an error.
    STRICT_FLOATS = "strict floats"

    @property
    def exact(self) -> bool:
        return self is Arithmetic.EXACT

    @contextmanager
    def active(self) -> Iterator[None]:
        """Every operation on the numbers must lie within this block."""
        on_overflow: Any = "raise" if self is Arithmetic.FLOATS else "ignore"
        never_rounding = digits(decimal.MAX_PREC, decimal.Inexact)
        with decimal.localcontext(never_rounding), np.errstate(all=on_overflow):
            yield

    def lift(self, values: Any) -> Numbers:
        """Return floats as numbers of this kind."""
        floats = np.asarray(values, dtype=np.float64)
        if not self.exact:
            return floats
        numbers = np.zeros(floats.shape, dtype=object)
        numbers[floats != 0] = list(map(Decimal, floats[floats != 0].tolist()))
        return numbers

    def excess(self, amounts: Numbers, limits: Any, complaint: str) -> Numbers:
        """Return how far numbers pass their limits, which are floats."""
        if self is Arithmetic.STRICT_FLOATS:
            require(amounts <= limits * (1 + ROUNDING), complaint)
            return np.zeros(amounts.shape)
        return np.asarray(np.maximum(amounts - self.lift(limits), 0))


def reduced_by(operation: np.ufunc, groups: Ints, table: Numbers, start: Numbers) -> Numbers:
    """Combine a table's columns by group. ``start`` has each group's neutral element."""
    combined = np.tile(start, (len(table), 1))
    if len(table) == 1:
        operation.at(combined[0], groups, table[0])
        return combined
    if (np.diff(groups) < 0).any():
        order = np.argsort(groups, kind="stable")
        groups, table = groups[order], table[:, order]
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    combined[:, groups[starts]] = operation.reduceat(table, starts, axis=1)
    return combined


def sums_by(groups: Ints, table: Numbers, count: int) -> Numbers:
    """Add up the columns of a table by group."""
    return reduced_by(np.add, groups, table, np.zeros(count, dtype=table.dtype))


def products(prices: Numbers, loads: Matrix, wanted: NDArray[np.bool_]) -> Numbers:
    """Return the ``wanted`` entries of ``prices @ loads.T``. No price or load may be negative.

    Exact prices must be sums of products of floats. Both factors are cut into slices of so few
    binary digits that floats multiply and add them with no error, at the speed of any matrix
    product (Ozaki, Ogita, Oishi and Rump, Numerical Algorithms 59, 2012).
    """
    if prices.dtype != object:
        return np.asarray(loads @ prices.T).T[wanted]
    priced = np.flatnonzero((prices != 0).any(axis=0))
    if len(priced) < loads.shape[1]:
        prices, loads = prices[:, priced], loads[:, priced]
    width = (np.finfo(float).nmant - len(priced).bit_length()) // 2
    price_slices = list(_exact_slices(prices, width))
    by_place: dict[int, Any] = defaultdict(int)
    for load_place, load_slice in _float_slices(loads, width):
        for price_place, price_slice in price_slices:
            product = np.asarray(load_slice @ price_slice.T).T[wanted]
            by_place[load_place + price_place] += product.astype(np.int64)

    lowest = min(by_place, default=0)
    totals = np.zeros(np.count_nonzero(wanted), dtype=object)
    for place, part in by_place.items():
        totals += part.astype(object) << (width * (place - lowest))
    unit = Decimal(2) if lowest >= 0 else Decimal("0.5")
    return np.asarray(totals * unit ** abs(width * lowest))


def _float_slices(matrix: Matrix, width: int) -> Iterator[tuple[int, Matrix]]:
    """Yield places p and whole numbers below 2^width, which count in units of 2^(width × p)."""
    rest = np.array(matrix.data if is_sparse(matrix) else matrix)
    while largest := rest.max(initial=0.0):
        place = (math.frexp(largest)[1] - 1) // width
        leading = np.floor(np.ldexp(rest, -width * place))
        rest -= np.ldexp(leading, width * place)
        if is_sparse(matrix):
            yield place, type(matrix)((leading, matrix.indices, matrix.indptr), matrix.shape)
        else:
            yield place, leading


def _exact_slices(table: Numbers, width: int) -> Iterator[tuple[int, Floats]]:
    """Do as `_float_slices` does, for exact numbers whose denominators are powers of two."""
    ratios = [number.as_integer_ratio() for number in table.ravel().tolist()]
    place = -max((below.bit_length() for _, below in ratios), default=0) // width
    whole = [(above << (-width * place)) // below for above, below in ratios]
    rest = np.array(whole, dtype=object).reshape(table.shape)
    while (rest > 0).any():
        trailing = (rest % 2**width).astype(np.float64)
        if trailing.any():
            yield place, trailing
        rest, place = rest >> width, place + 1


def power_between(bases: Numbers, exponent: Any) -> tuple[Numbers, Numbers]:
    """Return a number below and a number above each power. Floats give the nearest twice."""
    if bases.dtype != object:
        return bases**exponent, bases**exponent
    powers = np.zeros(bases.shape, dtype=object)
    with decimal.localcontext(digits(32)):
        powers[bases > 0] = _rounded_powers(bases[bases > 0], exponent)
    error = Decimal("1e-26")  # Over a thousand times what rounding and the series can lose.
    # Adding a power such as 1e-1000000000 to another number exactly would fill the memory.
    negligible = np.array(Decimal("1e-2000"))
    vanishing = (bases > 0) & (powers < negligible)
    below = np.where(vanishing, 0, powers) * (1 - error)
    above = np.where(vanishing, negligible, powers) * (1 + error)
    return below, above


def _rounded_powers(bases: Numbers, exponent: Decimal) -> Numbers:
    """Raise positive numbers to a positive power, with a relative error below 1e-29."""
    if exponent > 4:
        return np.asarray(bases**exponent)
    # A decimal power is slow, so only the bases' first three digits get one. The binomial series
    # does the rest: |x| ≤ 0.005 and no coefficient passes 6, so 14 terms leave out under 1e-31.
    knots = np.asarray(np.frompyfunc(digits(3).plus, 1, 1)(bases))
    at_knots = {knot: knot**exponent for knot in set(knots.tolist())}
    coefficients = [Decimal(1)]
    for degree in range(1, 14):
        coefficients.append(coefficients[-1] * (exponent - (degree - 1)) / degree)
    offsets, series = bases / knots - 1, np.zeros(bases.shape, dtype=object)
    for coefficient in reversed(coefficients):
        series = series * offsets + coefficient
    return np.asarray(series * np.frompyfunc(at_knots.get, 1, 1)(knots))


def falling_ratios(numerators: Numbers, denominators: Numbers) -> Ints:
    """Return the positions by falling ratio. The numbers must have been lifted from floats."""
    # Two ratios of floats are equal or differ by a share of over 1e-33, so 40 digits order them.
    with decimal.localcontext(digits(40)):
        keys = -(numerators / denominators)
    return np.argsort(keys, kind="stable")


def drift(amounts: Iterable[Fraction], step: float) -> Fraction:
    """Return the largest share by which an amount misses its nearest multiple of a step.

    Any sum of the amounts then misses a multiple by no more than that share.
    """
    require(0 < step < math.inf, "A step must be positive.")
    worst, unit = Fraction(0), Fraction(step)
    for amount in filter(None, amounts):
        count = amount / unit
        worst = max(worst, abs(count / max(round(count), 1) - 1))
        if worst > 1e-9:
            break
    require(worst <= 1e-9, f"The instance's numbers are not all multiples of {step:.12g}.")
    return worst


def float_below(number: Fraction | Decimal | float) -> float:
    """Return the largest float that is not above a number."""
    try:
        nearest = float(number)
    except OverflowError:
        nearest = math.inf if number > 0 else -math.inf
    return nearest if nearest <= number else math.nextafter(nearest, -math.inf)
