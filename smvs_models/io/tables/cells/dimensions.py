"""What a unit is: a size within a product of powers of base dimensions, and how units meet."""

from collections import Counter
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ....base.arrays import Floats
from ....base.errors import InputError, warn


@dataclass(frozen=True)
class Dimension:
    """Base dimensions with their powers, such as power × time. A count has none."""

    powers: tuple[tuple[str, int], ...] = ()

    @classmethod
    def base(cls, name: str) -> "Dimension":
        """Return a dimension that is no product of others."""
        return cls(((name, 1),))

    def __mul__(self, other: "Dimension") -> "Dimension":
        total = Counter(dict(self.powers))
        total.update(dict(other.powers))
        return Dimension(tuple(sorted((name, power) for name, power in total.items() if power)))

    def __truediv__(self, other: "Dimension") -> "Dimension":
        return self * Dimension(tuple((name, -power) for name, power in other.powers))


COUNT = Dimension()
TIME = Dimension.base("time")
POWER = Dimension.base("power")
BYTES = Dimension.base("bytes")
MONEY = Dimension.base("money")
ENERGY = POWER * TIME


@dataclass(frozen=True)
class Unit:
    """A unit of measure.

    Attributes
    ----------
    size
        In seconds, watts, bytes, and the main unit of a currency: a penny is 1/100.
    currency
        The currency of the money in it. It is empty for cents, which many currencies have.
    kilo
        What a bare K stands for beside this unit: Kubernetes means 1000, and Slurm 1024.
    doubt
        If the unit is a guess, the warning that is due when a conversion depends on it.
    tentative
        Whether a factor of no known unit went into it, so that it may have another dimension.
    chosen
        Whether the reader converted amounts to it, although the user never named it.
    """

    symbol: str
    dimension: Dimension = COUNT
    size: Fraction = Fraction(1)
    currency: str = ""
    kilo: int = 1000
    doubt: str = field(default="", compare=False)
    tentative: bool = field(default=False, compare=False)
    chosen: bool = field(default=False, compare=False)

    @classmethod
    def unknown(cls, symbol: str) -> "Unit":
        """Return a unit, such as pallets, that can be compared only with itself."""
        return cls(symbol, Dimension.base(symbol))

    def __str__(self) -> str:
        if self.symbol:
            return self.symbol
        return "a count" if self.size == 1 else f"units of {float(self.size):g}"

    def __mul__(self, other: "Unit") -> "Unit":
        symbol = "·".join(filter(None, (self.symbol, other.symbol)))
        return self._with(other, symbol, self.dimension * other.dimension, self.size * other.size)

    def __truediv__(self, other: "Unit") -> "Unit":
        symbol = f"{self.symbol or 1}/{other.symbol}" if other.symbol else self.symbol
        return self._with(other, symbol, self.dimension / other.dimension, self.size / other.size)

    @property
    def holds_money(self) -> bool:
        """Whether it is money, or a price."""
        return "money" in dict(self.dimension.powers)

    def converts_to(self, other: "Unit") -> bool:
        """Tell whether a known factor leads from this unit to the other."""
        return self.dimension == other.dimension and same_currency(self.currency, other.currency)

    def equals(self, other: "Unit") -> bool:
        """Tell whether two units differ only in their spelling."""
        return self.converts_to(other) and self.size == other.size

    def called(self, symbol: str) -> "Unit":
        """Return the same unit under another symbol."""
        return replace(self, symbol=symbol)

    def _with(self, other: "Unit", symbol: str, dimension: Dimension, size: Fraction) -> "Unit":
        has_money = "money" in dict(dimension.powers)
        currency = (self.currency or other.currency) if has_money else ""
        return Unit(symbol, dimension, size, currency, doubt=self.doubt or other.doubt)


ONE = Unit("")
THOUSANDTH = Unit("", size=Fraction(1, 1000))
PERCENT = Unit("%", size=Fraction(1, 100))
SECOND = Unit("seconds", TIME)
MINUTE = Unit("minutes", TIME, Fraction(60))
HOUR = Unit("hours", TIME, Fraction(3600))
DAY = Unit("days", TIME, 24 * HOUR.size)
YEAR = Unit("year", TIME, 365 * DAY.size)
MONTH = Unit("month", TIME, YEAR.size / 12)
KILOWATT = Unit("kW", POWER, Fraction(1000))
KILOWATT_HOUR = (KILOWATT * HOUR).called("kWh")
DECIMAL_BYTE = Unit("B", BYTES)
BINARY_BYTE = Unit("B", BYTES, kilo=1024)
#: The main unit of whichever currency it meets.
MAIN_MONEY = Unit("money", MONEY)

#: The currencies that a sign may stand for.
_SIGNS = {
    "€": "EUR",
    "£": "GBP",
    "₹": "INR",
    "₩": "KRW",
    "US$": "USD",
    "$": "USD CAD AUD NZD SGD HKD MXN BRL US$ C$ CA$ A$ AU$ NZ$ S$ HK$ R$",
    "¥": "JPY CNY",
    "kr": "SEK NOK DKK",
    "zł": "PLN",
    "Kč": "CZK",
    "Ft": "HUF",
    "Fr": "CHF",
    "Rs": "INR ₹",
}


def same_currency(first: str, second: str) -> bool:
    """Tell whether two signs or codes may name one currency. An empty one may name any."""
    if not first or not second or first == second:
        return True
    return first in _SIGNS.get(second, "").split() or second in _SIGNS.get(first, "").split()


def rescaled(values: Floats, unit: Unit, target: Unit) -> Floats:
    """Return amounts of one unit as amounts of another of the same dimension."""
    ratio = unit.size / target.size
    return values * float(ratio.numerator) / float(ratio.denominator)


def converted(values: Floats, unit: Unit, target: Unit, what: str, advice: str = "") -> Floats:
    """Return ``what`` in the unit that it meets, and refuse it if the two clash."""
    if not unit.converts_to(target):
        clash = f"{what} is in {unit}, which cannot be converted to {target}."
        if not (unit.tentative or target.tentative):
            raise InputError(f"{clash} {advice}".strip())
        warn(f"{clash} Its numbers count as they are. {advice}".strip())
        return values
    if unit.size == target.size:
        return values
    if doubt := unit.doubt or target.doubt:
        warn(doubt)
    return rescaled(values, unit, target)
