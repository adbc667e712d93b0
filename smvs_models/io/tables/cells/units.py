"""The spellings of units and quantities: ``EUR/MWh``, ``500m``, ``16 GiB``, ``1-02:03:04``."""

import re
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from math import nan

from ....base.durations import TIME_UNITS, Spelling, duration_in
from .dimensions import (
    BYTES,
    COUNT,
    DAY,
    DECIMAL_BYTE,
    HOUR,
    MINUTE,
    MONEY,
    MONTH,
    ONE,
    POWER,
    SECOND,
    THOUSANDTH,
    TIME,
    YEAR,
    Dimension,
    Unit,
)
from .spelling import CURRENCY, number_in

#: What `quantity_in` gives as the symbol of ``1:30``, which it reads as hours and minutes.
TWO_PART_CLOCK = "h:mm"

_PREFIXES = "KMGTP"
_FRACTIONS = {"m": Fraction(1, 10**3), "u": Fraction(1, 10**6), "n": Fraction(1, 10**9)}
_BARE_PREFIX = re.compile(r"[mun]|([kKMGTP])[nc]?|g")
_WATT = Unit("W", POWER)
_AMPERE = Unit.unknown("A")
_BITS_A_SECOND = Unit("bps", BYTES / TIME, Fraction(1, 8))
_CENT = Unit("cents", MONEY, Fraction(1, 100))
_SPELLED_OUT = {
    "sek sekunden": SECOND,
    "minuten": MINUTE,
    f"stunden heures horas {TWO_PART_CLOCK}": HOUR,
    "joule joules": (_WATT * SECOND).called("J"),
    "amp amps ampere amperes": _AMPERE,
    "B byte bytes": DECIMAL_BYTE,
    "t tonnes": Unit("t", Dimension.base("g"), Fraction(10**6)),
    "core cores cpu cpus vcpu vcpus gpu gpus nodes pcs": ONE,
    "millicore millicores millicpu mcpu mcores": THOUSANDTH.called("millicores"),
    "milli": THOUSANDTH,
    "ct cts cent cents ¢": _CENT,
    "p pence GBp GBX": replace(_CENT, symbol="pence", currency="GBP"),
    "Rp Rappen": replace(_CENT, symbol="Rappen", currency="CHF"),
    "öre øre": replace(_CENT, symbol="øre", currency="kr"),
}
_METRIC = {
    _WATT: "m k M G",
    (_WATT * HOUR).called("Wh"): "k M G",
    (_WATT * SECOND).called("J"): "k M G",
    Unit.unknown("VA"): "k M",
    _AMPERE: "m k",
    (_WATT / _AMPERE).called("V"): "k",
    Unit.unknown("g"): "m k",
    Unit.unknown("Hz"): "k M G",
    _BITS_A_SECOND: "k M G T",
    _BITS_A_SECOND.called("bit/s"): "k M G T",
    _BITS_A_SECOND.called("b/s"): "k M G T",
}
#: These are units only after "per": alone, a column called month or a holds no lengths of time.
_PERIODS = {"month": MONTH, "mo": MONTH, "monat": MONTH, "tag": DAY}
_PERIODS |= dict.fromkeys(("year", "yr", "a", "annum", "jahr"), YEAR)
_CURRENCY_NAMES = {"euro": "EUR", "euros": "EUR", "dollar": "$", "dollars": "$"}
_MONEY_PREFIXES: dict[str, int | Fraction] = {"": 1, "c": _CENT.size, "M": 10**6}
_MONEY_PREFIXES |= dict.fromkeys("kKT", 1000)
_WORD_PREFIXES = {"": "", "kilo": "k", "mega": "M", "giga": "G", "tera": "T"}
_LONG_NAME = re.compile(r"(|kilo|mega|giga|tera)(?:(watt)s?([- ]?hours?)?|bytes?)", re.IGNORECASE)
_PER = re.compile(r"\s*/\s*|\s+(?:per|pro|par|je)\s+", re.IGNORECASE)


def _named_units() -> dict[str, Unit]:
    units = {symbol: unit for symbols, unit in _SPELLED_OUT.items() for symbol in symbols.split()}
    for spellings, seconds in TIME_UNITS.items():
        units |= dict.fromkeys(spellings, Unit(spellings[0], TIME, seconds))
    for unit, prefixes in _METRIC.items():
        for prefix in ("", *prefixes.split()):
            factor = Fraction(1000) ** (["m", "", "k", "M", "G", "T"].index(prefix) - 1)
            symbol = prefix + unit.symbol
            units[symbol] = Unit(symbol, unit.dimension, unit.size * factor)
    del units["g"]  # Alone, it more often stands for gigabytes.
    for power, prefix in enumerate(_PREFIXES, 1):
        decimal = Unit(f"{prefix}B", BYTES, Fraction(1000**power))
        binary = Unit(f"{prefix}iB", BYTES, Fraction(1024**power), kilo=1024)
        units[f"{prefix}B"] = units[f"{prefix}o"] = decimal
        units[f"{prefix}i"] = replace(binary, kilo=1000)
        # PBS writes 16gb, and means powers of 1024.
        units[f"{prefix}iB"] = units[f"{prefix.lower()}b"] = binary
    return units


_UNITS = _named_units()
_ANY_CASE = {
    symbol.lower(): unit
    for symbol, unit in reversed(_UNITS.items())
    # Go is French for GB, but "go" and "to" are words. GBp is a penny, but gbp a pound.
    if len(symbol) > 1 and symbol[1:] != "o" and symbol != "GBp"
} | {"mw": _UNITS["MW"], "w": _UNITS["W"]}
_WITH_UNIT = re.compile(r"(.*?\d[.,]?)\s*([^\d\s.,][^\d]*)")
_NO_SLURM_REQUEST = ("0n", "0c", "0?")
_SHARE = re.compile(r"\s*\(\s*[\d.,]+\s*%\)$")
_CONTAINER = r"(\d+(?:\.\d+)?)(m|[KMGT]i|)"
#: kubectl lists a pod's containers in one cell. Without a letter before it, a comma is a mark.
_BY_CONTAINER = re.compile(rf"(?=.*[mi],){_CONTAINER}(?:,{_CONTAINER})+", re.ASCII)


def is_bare_prefix(symbol: str) -> bool:
    """Tell whether a symbol such as ``m`` or ``G`` takes its meaning from its neighbours."""
    return _BARE_PREFIX.fullmatch(symbol) is not None


@lru_cache(maxsize=4096)
def unit_called(symbol: str, beside: Unit = ONE) -> Unit | None:
    """Return the unit that a symbol stands for in a column that is counted in ``beside``."""
    if re.search(r"\d", symbol):  # This is quick for the thousands of headers such as t123.
        return None
    if is_bare_prefix(symbol):
        return _prefix_unit(symbol, beside)
    return _single_unit(symbol) or _quotient(symbol)


def units_like(unit: Unit) -> list[Unit]:
    """Return the units with a name that have this one's dimension."""
    return list(dict.fromkeys(u for u in _UNITS.values() if u.dimension == unit.dimension))


def _prefix_unit(symbol: str, beside: Unit) -> Unit:
    is_size = beside.dimension == BYTES
    if symbol == "m" and beside.dimension == TIME:
        return MINUTE
    if symbol in _FRACTIONS:
        return Unit(symbol, BYTES if is_size else COUNT, _FRACTIONS[symbol])
    if symbol == "g" and not is_size:
        return Unit.unknown("g")
    prefix = symbol[0].upper()
    if is_size:
        return _UNITS[prefix + ("iB" if beside.kilo == 1024 else "B")]
    return Unit(symbol, size=Fraction(1000 ** (_PREFIXES.index(prefix) + 1)))


def _single_unit(symbol: str) -> Unit | None:
    if name := _LONG_NAME.fullmatch(symbol):
        prefix = _WORD_PREFIXES[name[1].lower()]
        if not name[2]:
            return _UNITS[f"{prefix.upper()}B"]
        symbol = prefix + ("Wh" if name[3] else "W")
    return _UNITS.get(symbol) or _ANY_CASE.get(symbol.lower()) or _money(symbol)


def _money(symbol: str) -> Unit | None:
    """Read a currency, or its thousands, millions or cents: ``EUR``, ``k€``, ``c€``."""
    for prefix, size in _MONEY_PREFIXES.items():
        name = symbol.removeprefix(prefix).removesuffix(".")
        name = _CURRENCY_NAMES.get(name.lower(), name.upper() if len(name) == 3 else name)
        # K$ is a thousand dollars, where C$ is a currency.
        if re.fullmatch(CURRENCY, name) and name not in ("K$", "M$", "¢"):
            return Unit(prefix + name, MONEY, Fraction(size), name)
    return None


def _quotient(symbol: str) -> Unit | None:
    """Read ``EUR/MWh``, ``p per kWh`` or ``$/kW-month``."""
    top, *bottoms = _PER.split(symbol)
    unit = _CENT if top == "c" else _single_unit(top)
    if unit is None or not bottoms:
        return None
    for bottom in bottoms:
        parts = [bottom] if _single_unit(bottom) else re.split(r"[-·* ]+", bottom.strip("()"))
        for part in parts:
            divisor = _PERIODS.get(part.lower()) or _single_unit(part)
            # A rate of exchange would make one currency pass for another.
            if divisor is None or divisor.dimension == MONEY:
                return None
            unit /= divisor
    return unit.called(symbol)


def quantity_in(text: str) -> tuple[float, float, str]:
    """Do as `number_in`, but also read a number with a unit, and a duration as hours."""
    point, comma, symbol = number_in(text)
    if point == point or comma == comma or len(text) > 100:
        return point, comma, symbol
    if text in _NO_SLURM_REQUEST:
        return 0.0, 0.0, ""
    if share := _SHARE.search(text):
        return quantity_in(text[: share.start()])
    if _BY_CONTAINER.fullmatch(text):
        return _total_of_containers(text)
    return _with_unit(text) or _duration_in(text) or (nan, nan, "")


def is_quantity(text: str) -> bool:
    """Tell whether the text is a number, with or without a unit, or a duration."""
    point, comma, _ = quantity_in(text)
    return point == point or comma == comma


def _total_of_containers(text: str) -> tuple[float, float, str]:
    """Add up a list such as ``250m,1``, in the smallest unit that it uses."""
    parts = [(float(n), s, unit_called(s) or ONE) for n, s in re.findall(_CONTAINER, text)]
    _, symbol, least = min(parts, key=lambda part: part[2].size)
    if any(unit.dimension != least.dimension for _, _, unit in parts):
        return nan, nan, ""
    total = sum(number * float(unit.size / least.size) for number, _, unit in parts)
    return total, total, symbol


def _with_unit(text: str) -> tuple[float, float, str] | None:
    match = _WITH_UNIT.fullmatch(text)
    if match is None:
        return None
    point, comma, currency = number_in(match[1])
    # In $0.10/kWh the unit stands on both sides of the number.
    symbol = f"{currency} {match[2]}".strip().replace(" /", "/")
    if (point == point or comma == comma) and unit_called(symbol):
        return point, comma, symbol
    return None


def _duration_in(text: str) -> tuple[float, float, str] | None:
    duration = duration_in(text)
    if duration is None or duration.spelling is Spelling.ONE_TERM:
        return None
    symbol = TWO_PART_CLOCK if duration.spelling is Spelling.TWO_PART_CLOCK else "h"
    return duration.hours, duration.hours, symbol
