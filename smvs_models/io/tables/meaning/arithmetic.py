"""Arithmetic on amounts that carry their units.

Products are taken of the numbers as they are written, because a plain number in a formula may be
the user's own conversion, as in ``Wh/1000``. `settled` then decides what unit the result has.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations

import numpy as np

from ....base.arrays import Floats
from ....base.errors import InputError, warn
from ....intervals.spans import PER_HOUR
from ..cells.conversion import option_amount
from ..cells.dimensions import (
    BYTES,
    COUNT,
    DAY,
    ENERGY,
    HOUR,
    KILOWATT,
    KILOWATT_HOUR,
    MAIN_MONEY,
    MINUTE,
    MONEY,
    ONE,
    POWER,
    TIME,
    Unit,
    rescaled,
)
from ..cells.thresholds import THRESHOLDS
from ..cells.units import is_bare_prefix, unit_called, units_like

#: The unit of dates, which count microseconds since 1970.
INSTANT = Unit.unknown("dates")
#: The options whose formulas give money.
PRICE_FLAGS = ("--cost", "--mode-cost", "--delay-cost", "--move-cost", "--machine-cost")


@dataclass(frozen=True)
class OwnConversions:
    """When plain numbers in a product are taken as the user's own conversion of its unit.

    Attributes
    ----------
    tolerance, byte_tolerance
        How far they may be from the true factor: 0.01667 for 1/60, and 1024 for 1000.
    least_factor
        Units that are closer than this, as GB and GiB are, are too like a safety margin.
    most_numbers
        Only the subsets of this many are tried.
    """

    tolerance: float = 1e-3
    byte_tolerance: float = 0.08
    least_factor: float = 7.0
    most_numbers: int = 6


_OWN = OwnConversions()


@dataclass(frozen=True)
class Term:
    """The value of a part of a formula.

    Attributes
    ----------
    above, below
        The units of what was multiplied, and of what was divided by.
    numbers
        The plain numbers that it was multiplied by; a divisor counts as its reciprocal.
    unstated
        Whether a column with no unit went into it.
    symbol
        For a constant, the symbol after it, whose meaning may depend on the other operand.
    in_cells
        Whether the cells state the unit, so that the user cannot know which one they came to.
    plain
        A plain number that it was added to or compared with, and which has its unit as written.
    """

    values: Floats
    above: tuple[Unit, ...] = ()
    below: tuple[Unit, ...] = ()
    numbers: tuple[float, ...] = ()
    unstated: bool = False
    symbol: str | None = None
    in_cells: bool = False
    plain: float = 0.0

    @classmethod
    def of(cls, values: Floats, unit: Unit | None, *, in_cells: bool = False) -> "Term":
        """Return amounts in one unit, or in none that is known."""
        if unit is None:
            return cls(values, unstated=True)
        return cls(values, (unit,), unstated=unit.tentative, in_cells=in_cells)

    @classmethod
    def constant(cls, number: float, symbol: str) -> "Term":
        """Return a number that stands in the formula."""
        return cls(np.array(number), numbers=() if symbol else (abs(number),), symbol=symbol)

    @property
    def unit(self) -> Unit | None:
        """The unit that the values have if no plain number was a conversion."""
        if not self.above and not self.below:
            return None
        unit, *others = self.above or (ONE,)
        for factor in others:
            unit *= factor
        for divisor in self.below:
            unit /= divisor
        return replace(unit, tentative=self.unstated or bool(self.numbers))


def resolved(term: Term, beside: Unit = ONE) -> Term:
    """Give a constant such as ``90m`` the unit that it has beside another."""
    if not term.symbol:
        return term
    unit = unit_called(term.symbol, beside) or ONE
    if unit.dimension == COUNT and is_bare_prefix(term.symbol):
        values = rescaled(term.values, unit, ONE)
        return Term.constant(float(values), "")
    return Term.of(term.values, unit, in_cells=True)


def added(left: Term, right: Term, sign: int, flag: str) -> Term:
    """Return a sum, or with a negative sign a difference."""
    if left.unit == INSTANT != right.unit:
        (_, hours), _ = alike([Term.of(np.array(0.0), HOUR), resolved(right, HOUR)], flag)
        return replace(left, values=left.values + sign * hours * PER_HOUR)
    (first, second), like = alike([left, right], flag)
    if like.unit == INSTANT and sign < 0:
        return Term.of((first - second) / PER_HOUR, HOUR)
    return replace(like, values=first + sign * second)


def multiplied(left: Term, right: Term, flag: str, *, divide: bool) -> Term:
    """Return a product or a quotient. Units of one dimension cancel, as in ``mib/1GiB``."""
    if INSTANT in (left.unit, right.unit):
        raise InputError(f"{flag}: dates can be subtracted and compared, but not multiplied.")
    beside = next((u for u in left.above if divide and u.dimension in (BYTES, TIME)), ONE)
    left, right = _in_hours(resolved(left)), _in_hours(resolved(right, beside))
    if divide:
        values = np.where(right.values == 0, np.nan, left.values / right.values)
        reciprocals = tuple(1 / number for number in right.numbers if number)
        right = replace(right, above=right.below, below=right.above, numbers=reciprocals)
    else:
        values = left.values * right.values
    above, below = [*left.above, *right.above], []
    numbers = left.numbers + right.numbers
    for divisor in (*left.below, *right.below):
        factor = next((unit for unit in above if unit.converts_to(divisor)), None)
        if factor is None:
            below.append(divisor)
            continue
        above.remove(factor)
        values = rescaled(values, factor, divisor)
    return Term(values, tuple(above), tuple(below), numbers, left.unstated or right.unstated)


def alike(terms: list[Term], flag: str) -> tuple[list[Floats], Term]:
    """Bring terms to the unit of the first that has one, and return that term too."""
    if flag == "--duration":
        terms = [resolved(term, HOUR) for term in terms]
    elif all(term.symbol is not None for term in terms):
        terms = [resolved(term) for term in terms]
    terms = [term if term.symbol is not None else _as_one_factor(term, flag) for term in terms]
    stated = [term for term in terms if term.unit is not None]
    like = min(stated, key=_precedence, default=Term.of(terms[0].values, None))
    plain = next((float(term.values) for term in terms if term.symbol == "" and term.values), 0.0)
    values = [_in_unit(term, like.unit, flag) for term in terms]
    return values, replace(like, plain=plain or max(term.plain for term in terms))


def settled(term: Term, text: str, wanted: Unit | None = None) -> tuple[Floats, Unit | None, str]:
    """Return a formula's values, their unit, and a warning if that took a guess.

    The values come to ``wanted`` if they can, and else to a unit that has a name.
    """
    unit = term.unit
    if unit is None:
        return term.values, None, ""
    if wanted is not None and unit.converts_to(wanted):
        return _in_wanted_unit(term, unit, wanted, text)
    usual = _usual_unit(unit)
    names = [usual] if usual and unit.dimension == MONEY else units_like(unit)
    if own := _own_conversion(term.numbers, unit, names):
        return term.values, _as_converted_by_hand(term, own, text), ""
    if len(term.above) == 1 and not term.below and unit.symbol:
        return term.values, unit, ""
    named = next((each for each in (*term.above, *names) if each.equals(unit)), None)
    if named is not None:
        return term.values, replace(named, tentative=unit.tentative), ""
    if usual is None or (unit.dimension == TIME and not term.below):
        return term.values, unit, ""
    return _in_wanted_unit(term, unit, replace(usual, tentative=unit.tentative, chosen=True), text)


def implied_unit_doubt(term: Term, named: Unit) -> bool:
    """Tell whether a formula of another dimension is unlikely to give the unit in its name."""
    unit = term.unit
    if unit is None or (term.numbers and term.unstated):
        return False
    missing = named / unit
    if term.unstated:  # kW=Energy/seconds would need Energy in kW·s.
        if missing.dimension == COUNT / TIME:
            return missing.size != 1 / HOUR.size
        return missing.dimension == ENERGY and not missing.equals(KILOWATT_HOUR)
    if term.numbers and missing.dimension == COUNT / TIME:  # kW=Wh*4 would need readings of 0.9 s.
        readings_a_second = math.prod(term.numbers) * missing.size
        minutes = 1 / float(readings_a_second * MINUTE.size or math.inf)
        is_whole = math.isclose(minutes, round(minutes), rel_tol=_OWN.tolerance)
        is_usual = is_whole or missing.size == 1 / HOUR.size
        return not (is_usual and 1 / (31 * DAY.size) <= readings_a_second <= 1)
    return not term.numbers


def price_doubt(term: Term, text: str) -> str:
    """Return a warning if only one side of a product of a price and an amount states its unit."""
    unit = term.unit
    if unit is None or not unit.tentative or unit.dimension == MONEY:
        return ""
    usual = (KILOWATT_HOUR, HOUR, MAIN_MONEY / KILOWATT_HOUR, MAIN_MONEY / HOUR)
    if any(map(unit.equals, usual)):
        return ""
    if term.numbers:  # They may be the user's own conversion.
        is_small_energy = unit.dimension == ENERGY and unit.size < KILOWATT_HOUR.size
        doubtful = is_small_energy and math.prod(term.numbers) >= THRESHOLDS.least_price
    else:
        doubtful = unit.holds_money or unit.dimension in (ENERGY, TIME)
    if not doubtful:
        return ""
    return (
        f"In {text!r:.60}, only {unit} is stated as a unit, and the other factor is taken to match "
        "it. To have it converted, give each column its unit with --unit COL=UNIT, and each "
        "number too, as in 0.3EUR/kWh."
    )


def _as_converted_by_hand(term: Term, own: Unit, text: str) -> Unit:
    """Return the unit that the formula's numbers lead to, in doubt unless it is the usual one."""
    doubt = (
        f"{text!r:.60} is taken to convert {term.unit} to {own}. To settle that, put the unit in "
        f"the load's name, as in --loads '{own}=…'."
    )
    usual = _usual_unit(own)
    is_usual = usual is not None and own.equals(usual)
    # Any further number may stand for an amount, as 7 does in Wh/1000/7.
    tentative = term.unstated or len(term.numbers) > 1
    return replace(own, doubt="" if is_usual else doubt, tentative=tentative)


def _precedence(term: Term) -> tuple[bool, bool]:
    """A sum takes a unit that is certain, and a currency before its cents."""
    unit = term.unit
    return term.unstated, unit is not None and unit.dimension == MONEY and unit.size != 1


def _in_wanted_unit(term: Term, unit: Unit, wanted: Unit, text: str) -> tuple[Floats, Unit, str]:
    wanted = replace(wanted, currency=unit.currency or wanted.currency)
    if unit.size == wanted.size or _own_conversion(term.numbers, unit, [wanted]):
        return term.values, wanted, ""
    scale, needed = math.prod(term.numbers) or 1.0, float(unit.size / wanted.size)
    # In kW=W*0.0009 the conversion has been folded into another factor; in kW=W*0.9 it has not.
    if abs(math.log(scale / needed)) < abs(math.log(scale)):
        guess = (
            f"The numbers in {text!r:.60} are taken to include the conversion from {unit} to "
            f"{wanted}. To settle that, write the conversion, {needed:.6g}, as a factor of its own."
        )
        return term.values, wanted, guess
    if term.plain and wanted.dimension != COUNT:
        raise InputError(
            f"In {text!r:.60}, {term.plain:g} may be in {unit} or in {wanted}. Write its unit, as "
            f"in {term.plain:g}{wanted}."
        )
    return rescaled(term.values, unit, wanted), wanted, ""


def _own_conversion(numbers: tuple[float, ...], unit: Unit, names: list[Unit]) -> Unit | None:
    """Return the unit that some of the numbers convert to. The more of them, the likelier."""
    numbers = numbers[: _OWN.most_numbers]
    tolerance = _OWN.byte_tolerance if unit.dimension == BYTES else _OWN.tolerance
    factors = {name: float(unit.size / name.size) for name in names}
    least = 1 if len(names) == 1 and unit.dimension != BYTES else _OWN.least_factor
    far = {name: f for name, f in factors.items() if max(f, 1 / f) >= least and f != 1}
    for count in range(len(numbers), 0, -1):
        for chosen in combinations(numbers, count):
            errors = {name: abs(math.prod(chosen) / factor - 1) for name, factor in far.items()}
            if errors and min(errors.values()) <= tolerance:
                return min(errors, key=errors.__getitem__)
    return None


def _usual_unit(unit: Unit) -> Unit | None:
    """Return the unit that a user expects of a product such as kWh/min, if there is one."""
    if unit.dimension == MONEY:
        return Unit(unit.currency or "money", MONEY, Fraction(1), unit.currency)
    if unit.dimension == MONEY / TIME:
        return Unit(unit.currency or "money", MONEY, Fraction(1), unit.currency) / HOUR
    if unit.dimension == COUNT and not unit.symbol:
        return ONE
    return {POWER: KILOWATT, TIME: HOUR}.get(unit.dimension)


def _as_one_factor(term: Term, flag: str) -> Term:
    unit = term.unit
    # In cpu*0.04 + memory*0.001, the plain numbers are prices for the units as they are written.
    if flag in PRICE_FLAGS and unit and unit.tentative and unit.dimension != MONEY:
        if doubt := price_doubt(term, f"a part of {flag}"):
            warn(doubt)
        return Term.of(term.values, None)
    values, unit, guess = settled(term, f"a part of {flag}")
    if guess:
        warn(guess)
    return replace(Term.of(values, unit, in_cells=term.in_cells), plain=term.plain)


def _in_hours(term: Term) -> Term:
    unit = term.unit
    if unit is None or unit.dimension != TIME or not term.in_cells:
        return term
    return Term.of(rescaled(term.values, unit, HOUR), HOUR, in_cells=True)


def _in_unit(term: Term, target: Unit | None, flag: str) -> Floats:
    unit = term.unit
    if term.symbol:
        return np.array(option_amount(float(term.values), term.symbol, target, flag))
    if (unit == INSTANT) != (target == INSTANT):
        raise InputError(f"{flag}: a date cannot be compared with a number.")
    if unit is None or target is None:
        return term.values
    if unit.converts_to(target):
        return rescaled(term.values, unit, target)
    # A plain number may stand for an amount with a unit, as in kW + kWh*4.
    if unit.tentative or target.tentative:
        return term.values
    if flag in PRICE_FLAGS and not (unit.holds_money and target.holds_money):
        warn(
            f"{flag}: {target} and {unit} are added or compared as they are, each at a price of 1. "
            "To settle that, multiply each amount by its price."
        )
        return term.values
    raise InputError(f"{flag}: {target} and {unit} cannot be added or compared.")
