"""Units of measure, and the spellings of one quantity: ``500m``, ``16 GiB``, ``1-02:03:04``."""

import re
from fractions import Fraction
from math import nan
from typing import NamedTuple

from .spelling import number_in, tidy


class Unit(NamedTuple):
    """A unit and its size among those of its dimension.

    Attributes
    ----------
    kilo
        What a bare K stands for beside this unit: Kubernetes means 1000, and Slurm 1024.
    """

    symbol: str
    dimension: str
    size: Fraction = Fraction(1)
    kilo: int = 1000


ONE = Unit("", "count")
SECOND = Unit("seconds", "time")
MINUTE = Unit("minutes", "time", Fraction(60))
HOUR = Unit("hours", "time", Fraction(3600))
DECIMAL_BYTE = Unit("B", "bytes")
BINARY_BYTE = Unit("B", "bytes", kilo=1024)
#: What `quantity_in` gives as the symbol of ``1:30``, which it reads as hours and minutes.
TWO_PART_CLOCK = "h:mm"

_PREFIXES = "KMGTP"
_FRACTIONS = {"m": Fraction(1, 10**3), "u": Fraction(1, 10**6), "n": Fraction(1, 10**9)}
_SLURM_RAW = {"elapsedraw": SECOND, "cputimeraw": SECOND, "timelimitraw": MINUTE}
_BARE_PREFIX = re.compile(r"[mun]|([kKMGTP])[nc]?|g")
_TIMES = {
    ("ms", "msec", "milliseconds"): Unit("ms", "time", Fraction(1, 1000)),
    ("s", "sec", "secs", "second", "seconds"): SECOND,
    ("min", "mins", "minute", "minutes"): MINUTE,
    ("h", "hr", "hrs", "hour", "hours", TWO_PART_CLOCK): HOUR,
    ("d", "day", "days"): Unit("days", "time", Fraction(86_400)),
}
_METRIC = {
    "W": "m k M G",
    "Wh": "k M G",
    "VA": "k M",
    "A": "m k",
    "g": "m k",
    "Hz": "k M G",
    "bps": "k M G T",
    "bit/s": "k M G T",
    "B/s": "k M G T",
    "b/s": "k M G T",
}


def _known_units() -> dict[str, Unit]:
    units = {symbol: unit for symbols, unit in _TIMES.items() for symbol in symbols}
    for symbol, prefixes in _METRIC.items():
        for prefix in ("", *prefixes.split()):
            size = Fraction(1000) ** (["m", "", "k", "M", "G", "T"].index(prefix) - 1)
            dimension = "bps" if symbol in ("bit/s", "b/s") else symbol
            units[prefix + symbol] = Unit(prefix + symbol, dimension, size)
    del units["g"]  # Alone, it more often stands for gigabytes.
    units |= {"t": Unit("t", "g", Fraction(10**6)), "B": DECIMAL_BYTE, "bytes": DECIMAL_BYTE}
    for power, prefix in enumerate(_PREFIXES, 1):
        binary = Unit(f"{prefix}iB", "bytes", Fraction(1024**power), 1024)
        units[f"{prefix}B"] = units[f"{prefix}o"] = Unit(
            f"{prefix}B", "bytes", Fraction(1000**power)
        )
        units[f"{prefix}i"] = binary._replace(kilo=1000)
        # PBS writes 16gb, and means powers of 1024.
        units[f"{prefix}iB"] = units[f"{prefix.lower()}b"] = binary
    counts = ("core", "cores", "cpu", "cpus", "vcpu", "vcpus", "gpu", "gpus", "nodes", "pcs")
    return units | dict.fromkeys(counts, ONE)


_UNITS = _known_units()
_ANY_CASE = {
    symbol.lower(): unit
    for symbol, unit in reversed(_UNITS.items())
    if len(symbol) > 1 and symbol[1:] != "o"  # Go is French for GB, but "go" and "to" are words.
} | {"mw": _UNITS["MW"], "w": _UNITS["W"]}
_WITH_UNIT = re.compile(r"(.*[\d.,])\s*([A-Za-z]+(?:/s)?)")
_NO_SLURM_REQUEST = ("0n", "0c", "0?")
_SHARE = re.compile(r"\s*\(\s*[\d.,]+\s*%\)$")
_CONTAINER = r"(\d+(?:\.\d+)?)(m|[KMGT]i|)"
#: kubectl lists a pod's containers in one cell. Without a letter before it, a comma is a mark.
_BY_CONTAINER = re.compile(rf"(?=.*[mi],){_CONTAINER}(?:,{_CONTAINER})+", re.ASCII)
_CLOCK = re.compile(
    r"(?:(\d{1,5})(?:-| days?,? ))?(\d{1,6}):([0-5]\d)(?::([0-5]\d))?(\.\d+)?", re.ASCII
)
_PART = r"(?:(\d{1,9}(?:\.\d+)?) ?%s[, ]*)?"
_PARTS = re.compile(
    "P?"
    + _PART % "d(?:ays?)?"
    + "T?"
    + "".join(_PART % unit for unit in ("h(?:ours?|rs?)?", "m(?:in(?:ute)?s?)?", "s(?:ecs?)?")),
    re.IGNORECASE | re.ASCII,
)


def is_bare_prefix(symbol: str) -> bool:
    """Tell whether a symbol such as ``m`` or ``G`` takes its meaning from its neighbours."""
    return _BARE_PREFIX.fullmatch(symbol) is not None


def unit_called(symbol: str, beside: Unit = ONE) -> Unit | None:
    """Return the unit that a symbol stands for in a column that is counted in ``beside``."""
    if not is_bare_prefix(symbol):
        return _UNITS.get(symbol) or _ANY_CASE.get(symbol.lower())
    if symbol == "m" and beside.dimension == "time":
        return MINUTE
    if symbol in _FRACTIONS:
        return Unit(symbol, "bytes" if beside.dimension == "bytes" else "count", _FRACTIONS[symbol])
    if symbol == "g" and beside.dimension != "bytes":
        return Unit("g", "g")
    prefix = symbol[0].upper()
    if beside.dimension == "bytes":
        return _UNITS[prefix + ("iB" if beside.kilo == 1024 else "B")]
    return Unit(symbol, "count", Fraction(1000 ** (_PREFIXES.index(prefix) + 1)))


def header_unit(header: str) -> Unit | None:
    """Return the unit that a header states: ``Power (kW)``, ``memory_mib``, ``hours``."""
    if header[-1:].isdigit():
        return None
    if header.lower() in _SLURM_RAW:
        return _SLURM_RAW[header.lower()]
    bracket = re.search(r"[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]$", header)
    symbol = bracket[1] if bracket else re.split(r"[ _.]|(?<=[a-z]{2})(?=[A-Z])", tidy(header))[-1]
    if not bracket and symbol[1:] == "o":
        return None
    if is_bare_prefix(symbol) or (len(symbol) < 2 and not bracket and symbol not in ("s", "h")):
        return None
    unit = unit_called(symbol)
    return None if unit == ONE else unit


def quantity_in(text: str) -> tuple[float, float, str]:
    """Do as `number_in`, but also read a number with a unit, and a duration as hours."""
    point, comma, symbol = number_in(text)
    if point == point or comma == comma or len(text) > 100:
        return point, comma, symbol
    if text in _NO_SLURM_REQUEST:
        return 0.0, 0.0, ""
    if clock := _CLOCK.fullmatch(text):
        days, first, second, third, fraction = (float(part or 0) for part in clock.groups())
        if clock[5] and not clock[4]:
            # Only seconds have a fraction, so these are Slurm's minutes and seconds.
            first, second, third = 0.0, first, second
        hours = _hours(days, first, second, third + fraction)
        return hours, hours, "h" if clock[1] or clock[4] or clock[5] else TWO_PART_CLOCK
    if share := _SHARE.search(text):
        return quantity_in(text[: share.start()])
    if _BY_CONTAINER.fullmatch(text):
        return _total_of_containers(text)
    if (match := _WITH_UNIT.fullmatch(text)) and unit_called(match[2]):
        point, comma, currency = number_in(match[1])
        if not currency and (point == point or comma == comma):
            return point, comma, match[2]
    parts = _PARTS.fullmatch(text)
    if parts and (sum(map(bool, parts.groups())) > 1 or (text[:2] == "PT" and any(parts.groups()))):
        hours = _hours(*(float(part or 0) for part in parts.groups()))
        return hours, hours, "h"
    return nan, nan, ""


def is_quantity(text: str) -> bool:
    """Tell whether the text is a number, with or without a unit, or a duration."""
    point, comma, _ = quantity_in(text)
    return point == point or comma == comma


def _total_of_containers(text: str) -> tuple[float, float, str]:
    parts = [(float(n), s, unit_called(s) or ONE) for n, s in re.findall(_CONTAINER, text)]
    _, symbol, least = min(parts, key=lambda part: part[2].size)
    if any(unit.dimension != least.dimension for _, _, unit in parts):
        return nan, nan, ""
    total = sum(number * float(unit.size / least.size) for number, _, unit in parts)
    return total, total, symbol


def _hours(days: float, hours: float, minutes: float, seconds: float) -> float:
    return (((days * 24 + hours) * 60 + minutes) * 60 + seconds) / 3600
