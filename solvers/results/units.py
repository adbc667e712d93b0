"""Loads and money in the user's own units, rounded for reading."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from smvs_models import InputError, Instance
from smvs_models.base.errors import suggestion
from smvs_models.base.names import Name
from smvs_models.instance import checked_instance
from smvs_models.io.source import Source
from smvs_models.model.axes import Meter

from .resource_groups import load_kinds
from .wording import rounded, rounded_load

_SINGULAR = {"cores": "core", "GPUs": "GPU", "%": "percentage point"}
#: Nobody plans in thousandths of a processor.
_WHOLE_UNITS = {"cpu": "cores", "core": "cores", "gpu": "GPUs"}
_COUNTED_HEADER = re.compile("[kMG]?(W|VA)|(?i:cores?|v?[cg]pus?)")


@dataclass(frozen=True)
class Measure:
    """How one kind of load is written.

    Attributes
    ----------
    name
        What it is called, without its unit.
    symbol, size
        The unit that is shown, if one is known, and how many of it one unit of load is.
    noun
        The word that follows a number where there is no symbol, as in ``500 cpu``.
    is_plain
        Whether a number with its unit says enough, without the name.
    """

    name: str
    symbol: str = ""
    size: float = 1.0
    noun: str = ""
    is_plain: bool = False

    @property
    def title(self) -> str:
        """The name with the unit, for an axis or a table."""
        return self.name if self.symbol in ("", self.name) else f"{self.name} ({self.symbol})"

    @property
    def one(self) -> str:
        """A single unit, to follow "per" or "one more"."""
        if self.symbol == self.noun and self.symbol:
            return self.symbol.removesuffix("s")
        if self.symbol:
            return _SINGULAR.get(self.symbol, self.symbol)
        return f"unit of {self.noun}" if self.noun else "unit"

    def quantity(self, load: float) -> str:
        """Write a load with its unit."""
        number = rounded_load(load * self.size)
        if self.symbol == "%":
            return f"{number}%"
        if self.symbol and number == "1":
            return f"1 {self.one}"
        return f"{number} {self.symbol or self.noun}" if self.symbol or self.noun else number

    def amount(self, load: float) -> str:
        """Write a load so that it says what it is a load of, as in ``8 GiB of memory``."""
        is_plain = self.is_plain or self.noun or self.symbol == self.name
        return self.quantity(load) if is_plain else f"{self.quantity(load)} of {self.name}"


def _measure(kind: Name, symbol: str, is_header: bool) -> Measure:
    """Only the header of a table can state a unit by itself, as ``cpu_milli`` and ``cores`` do."""
    if not isinstance(kind, str):
        return Measure(f"resource {kind}", symbol)
    in_thousandths = is_header and not symbol and kind.casefold().endswith("milli")
    if in_thousandths or symbol in ("m", "milli"):
        for word, whole in _WHOLE_UNITS.items():
            if word in kind.casefold():
                return Measure(_without_ending(kind, "m(?:illi)?"), whole, 1e-3, is_plain=True)
    if symbol:
        return Measure(_without_ending(kind, re.escape(symbol)) if is_header else kind, symbol)
    if is_header and _COUNTED_HEADER.fullmatch(kind):
        return Measure(kind, kind, noun=kind)
    return Measure(kind, noun=kind)


def _without_ending(header: str, unit_pattern: str) -> str:
    return re.sub(rf"(?i)[ _]+[(\[]?{unit_pattern}[)\]]?$", "", header) or header


@dataclass(frozen=True)
class Units:
    """The units of loads and of money.

    Attributes
    ----------
    by_kind, common
        The unit of each kind of resource that has one, and the unit that all share, if any.
    from_table
        Whether the names of the kinds are the headers of a table.
    """

    by_kind: Mapping[str, str] = field(default_factory=dict)
    currency: str = ""
    common: str = ""
    from_table: bool = False
    meter: Meter | None = None

    @classmethod
    def of(
        cls, instance: Instance, source: Source | None, units: Any = None, currency: Any = None
    ) -> "Units":
        """Take what the source states, and let ``units`` and ``currency`` overrule it."""
        if currency is not None and not isinstance(currency, str):
            raise InputError(f"currency must be text such as '$' or 'EUR', not {currency!r:.40}.")
        kinds = [str(kind) for kind in load_kinds(instance)]
        source = source or Source(instance, (), ())
        by_kind = {**source.units, **_checked_units(units, kinds)}
        meter = instance.data.columns.meter
        if meter is not None:  # A tariff bills kilowatts, whatever the load is called.
            by_kind[str(meter.kind)] = by_kind.setdefault(str(meter.load), "kW")
        symbols = {by_kind.get(kind, "") for kind in kinds}
        common = symbols.pop() if len(symbols) == 1 else ""
        return cls(by_kind, currency or source.currency or "", common, source.is_table, meter)

    def measure(self, kind: Name | None) -> Measure:
        """Return how a kind of load is written. None stands for many slots of one resource."""
        if kind is None:
            return Measure("load", self.common, is_plain=True)
        if self.meter is not None and kind in self.meter.energy_kinds:
            return Measure("billed energy", "kWh", is_plain=True)
        if self.meter is not None and kind in self.meter.kinds:
            return Measure("billed power", self.by_kind[str(self.meter.kind)], is_plain=True)
        return _measure(kind, self.by_kind.get(str(kind), ""), self.from_table)

    def shared_by(self, instance: Instance) -> str:
        """Return the unit of a peak over all resources, if they share one and have no weights."""
        return self.common if (instance.weights == 1).all() else ""

    def priced(self, title: str) -> str:
        """Add the currency to the title of some costs."""
        return f"{title} ({self.currency})" if self.currency else title

    def money(self, value: float, scale: float | None = None, *, aligned: bool = False) -> str:
        """Write a cost, with as many decimals as suit ``scale``; by default, the cost itself.

        With no currency, a whole number has none, unless it is ``aligned`` with others.
        """
        decimals = self.decimals(abs(value) if scale is None else scale)
        if decimals is None or not math.isfinite(value):
            number = rounded(abs(value))
            number = f"{Decimal(number):f}" if "e" in number and 1e-9 < abs(value) < 1 else number
        else:
            number = f"{abs(value):,.{decimals}f}"
            if not self.currency and not aligned:
                number = number.removesuffix("." + "0" * decimals)
        return self._in_currency(number, is_negative=value < 0)

    def price(self, value: float) -> str:
        """Write a tariff's price with the digits that it was given in."""
        whole, _, fraction = f"{abs(value):,.5f}".partition(".")
        decimals = fraction.rstrip("0").ljust(2, "0")
        return self._in_currency(f"{whole}.{decimals}", is_negative=value < 0)

    def _in_currency(self, number: str, *, is_negative: bool) -> str:
        sign = "-" if is_negative and number.strip("0.") else ""
        if self.currency[-1:].isalpha():
            return f"{sign}{number} {self.currency}"
        return f"{sign}{self.currency}{number}"

    def decimals(self, scale: float) -> int | None:
        """Return the decimals for costs of this size, or None if significant digits are better."""
        if 0 < scale < (0.1 if self.currency else 1) or scale >= 1e15:
            return None
        return 0 if scale >= 1_000 else 2


def with_units(problem: Instance | Source) -> tuple[Instance, Units]:
    """Return the instance that a user gave, by itself or in a source, and its units."""
    if isinstance(problem, Source):
        return problem.instance, Units.of(problem.instance, problem)
    instance = checked_instance(problem)
    return instance, Units.of(instance, None)


def _checked_units(units: Any, kinds: list[str]) -> dict[str, str]:
    if isinstance(units, str):
        return dict.fromkeys(kinds, units)
    units = units or {}
    if not isinstance(units, Mapping) or not all(isinstance(u, str) for u in units.values()):
        raise InputError("units must be one unit for all loads, or a mapping: {'cpu': 'cores'}.")
    if unknown := sorted(set(map(str, units)) - set(kinds)):
        hint = suggestion(unknown[0], kinds)
        raise InputError(f"units names an unknown resource, {unknown[0]!r}.{hint}")
    return {str(kind): unit for kind, unit in units.items()}
