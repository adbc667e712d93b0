"""The kinds of value that table options take, and how each is checked."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from numbers import Real
from typing import Any

from ....base.arrays import LARGEST_VALUE, as_list
from ....base.errors import InputError, warn
from ....base.limits import MAX_JOBS
from ..cells.spelling import is_number, number_in
from ..cells.units import is_quantity, quantity_in
from .declaration import Kind, Option, Repeats

Pairs = tuple[tuple[str, Any], ...]

_CHARACTERS = {"point": ".", "comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}


def amount(value: Any, what: str) -> float:
    """Return an option's value as a finite number that is not negative."""
    return _one_reading(*number_in(str(value))[:2], value, what)


def quantity(value: Any, what: str) -> tuple[float, str]:
    """Do as `amount` for a value such as ``8Gi``, and also return the symbol of its unit."""
    point, comma, symbol = quantity_in(str(value))
    return _one_reading(point, comma, value, what), symbol


def _one_reading(point: float, comma: float, value: Any, what: str) -> float:
    """Choose between the readings with a decimal point and comma; NaN stands for none."""
    if "," in str(value) and not (math.isnan(point) or math.isnan(comma)):
        raise InputError(f"{what}: {value!r} is ambiguous; write {point:g} or {comma:g}.")
    number = comma if math.isnan(point) else point
    if not 0 <= number <= LARGEST_VALUE:
        raise InputError(f"{what} must be a finite number, 0 or more, not {value!r:.40}.")
    return number


def pairs(value: Any, option: Option) -> Iterable[tuple[str, Any]]:
    """Yield the names and values of an option such as ``--weight``, from any of its spellings."""
    if hasattr(value, "items"):
        value = list(value.items())
    for entry in [value] if isinstance(value, str | Real) else as_list(value, option.flag):
        if option.kind is LIMITS and isinstance(entry, str | Real) and is_quantity(str(entry)):
            yield "*", entry
        elif option.kind is NAMES_OR_PAIRS and isinstance(entry, str):
            yield from map(_name_and_any_value, entry.split(","))
        elif isinstance(entry, str) and "=" in entry:
            # a=1,b=2 is two pairs, but a=1,5 is one.
            parts = entry.split(",")
            for part in parts if all("=" in part for part in parts) else [entry]:
                name, _, setting = part.rpartition("=")
                yield name.strip(), setting.strip()
        elif isinstance(entry, tuple | list) and len(entry) == 2:
            yield str(entry[0]), entry[1]
        else:
            raise InputError(f"{option.flag} takes {option.metavar}, not {entry!r:.40}.")


def _name_and_any_value(text: str) -> tuple[str, str]:
    name, _, setting = text.partition("=")
    return name.strip(), setting.strip()


def pairs_of(check_each: Callable[[Any, str], Any], *, one_each: bool = False) -> Kind:
    """Return the kind of ``COL=VALUE``. The check takes a value and how to call it in an error.

    With ``one_each``, a later value for a name replaces the earlier one.
    """

    def check(value: Any, option: Option) -> Pairs:
        found = list(pairs(value, option))
        checked = tuple((name, check_each(each, f"{option.flag} {name}")) for name, each in found)
        if one_each:
            _warn_of_lost_values(found, checked, option)
        return checked

    return Kind(check, default=(), repeats=Repeats.PAIRS)


def _warn_of_lost_values(given: list[tuple[str, Any]], checked: Pairs, option: Option) -> None:
    earlier: dict[str, Any] = {}
    for (name, written), (_, value) in zip(given, checked, strict=True):
        if earlier.setdefault(name.casefold(), value) != value:
            subject = "is given" if name == "*" else f"gives {name:.60}"
            warn(f"{option.flag} {subject} two values. Only the later, {written!s:.40}, is used.")


def one_of(*words: str) -> Kind:
    """Return the kind of an option that takes one of a few words."""
    return Kind(lambda value, option: _chosen(value, words, option), choices=words)


def _chosen(value: Any, choices: tuple[Any, ...], option: Option) -> Any:
    if value not in choices:
        listed = " or ".join(map(repr, choices))
        raise InputError(f"{option.flag} must be {listed}, not {value!r}.")
    return value


def _name(value: Any, option: Option) -> str:
    if not isinstance(value, str | int):
        raise InputError(f"{option.flag} takes one name, not {value!r:.40}.")
    return str(value)


def _texts(value: Any, option: Option) -> tuple[str, ...]:
    return tuple(map(str, [value] if isinstance(value, str) else as_list(value, option.flag)))


def _names(value: Any, option: Option) -> tuple[str, ...]:
    return tuple(name.strip() for text in _texts(value, option) for name in text.split(","))


def _conditions(value: Any, option: Option) -> tuple[str, ...]:
    if isinstance(value, Mapping):
        raise InputError(f"{option.flag} takes conditions such as 'team=a', not {value!r:.40}.")
    return _texts(value, option)


def _formulas(value: Any, option: Option) -> tuple[str, ...]:
    if isinstance(value, Mapping):
        return tuple(f"{name}={formula}" for name, formula in value.items())
    return _texts(value, option)


def _formula(value: Any, option: Option) -> str:
    return repr(float(value)) if isinstance(value, float) else _name(value, option)


def _sum(value: Any, option: Option) -> str:
    if not isinstance(value, list | tuple):
        return _formula(value, option)
    # The same term twice is a slip, and no wish to double it.
    terms = [term for term in dict.fromkeys(_formula(each, option) for each in value) if term]
    if len(terms) == 1:
        return terms[0]
    return " + ".join(f"({term})" for term in terms)


def _length(value: Any, option: Option) -> str:
    if isinstance(value, timedelta):
        return f"{value.total_seconds()!r} s"
    return _formula(value, option)


def _time_columns(value: Any, option: Option) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else _name(value, option)


def _count(value: Any, option: Option) -> int:
    if not re.fullmatch(r"0*[1-9]\d{0,17}", str(value), re.ASCII):
        raise InputError(f"{option.flag} must be a whole number, 1 or more, not {value!r:.40}.")
    return int(value)


def _whole(value: Any, option: Option) -> int:
    if not re.fullmatch(r"\d{1,18}", str(value), re.ASCII):
        raise InputError(f"{option.flag} must be a whole number, 0 or more, not {value!r:.40}.")
    return int(value)


def is_unlimited(value: Any) -> bool:
    """Tell whether a count is given as ``inf``."""
    return isinstance(value, str | float) and str(value).strip().lower() == "inf"


def _count_or_table(value: Any, option: Option) -> Any:
    if is_unlimited(value):
        return math.inf
    is_count = isinstance(value, Real) or (isinstance(value, str) and is_number(value))
    return _count(value, option) if is_count else value


def _row(value: Any, option: Option) -> int:
    if not str(value).isdecimal() or int(value) > MAX_JOBS:
        raise InputError(f"{option.flag} must be a row number, or 0 for none, not {value!r}.")
    return int(value)


def _switch(value: Any, option: Option) -> bool:
    # Any text is true to Python, even "no".
    if isinstance(value, str) and value.strip().lower() not in ("", "true", "yes", "y", "on", "1"):
        raise InputError(f"{option.flag} is true or false, not the text {value!r}.")
    return bool(value)


def _character(value: Any) -> str:
    return _CHARACTERS.get(str(value).lower(), str(value))


def _delimiter(value: Any, option: Option) -> str:
    character = _character(value)
    if len(character) != 1 or not character.isascii() or character in '"\r\n\0':
        raise InputError(f"{option.flag} must be one character or 'tab', not {character!r}.")
    return character


def _tiers(value: Any, what: str) -> tuple[tuple[float, float], ...]:
    """Return where each tier begins and its price, from a mapping or ``0.08,300:0.06``."""
    if hasattr(value, "items"):
        entries = list(value.items())
    elif isinstance(value, list | tuple):
        raise InputError(f"{what}: write the tiers as text, as in '0.08,300:0.06', not as a list.")
    else:
        parts = [part.rpartition(":") for part in str(value).split(",")]
        entries = [(start or 0, price) for start, _, price in parts]
    tiers = [(amount(str(a).strip(), what), amount(str(b).strip(), what)) for a, b in entries]
    starts = [start for start, _ in tiers]
    if starts[:1] != [0] or starts != sorted(set(starts)):
        raise InputError(
            f"{what}: give the first price, then each rising total with the price from there on, "
            f"with decimal points, as in 0.08,300:0.06; not {value!r:.60}."
        )
    return tuple(tiers)


def _signed_quantity(value: Any, option: Option) -> tuple[float, str]:
    text = str(value).strip()
    number, symbol = quantity(text.removeprefix("-"), option.flag)
    return -number if text.startswith("-") else number, symbol


def _files(value: Any, option: Option) -> tuple[Any, ...] | None:
    """A list of mappings is no list of files, but the rows of one table."""
    if not isinstance(value, list | tuple):
        return (value,)
    if all(isinstance(entry, Mapping) and "charge" in entry for entry in value[:1]):
        return (list(value),) if value else None
    paths = [os.fspath(entry) for entry in value if isinstance(entry, str | os.PathLike)]
    if len(set(paths)) < len(paths):
        warn(f"{option.flag} names one file twice, and each time counts.")
    return tuple(value)


def _as_given(value: Any, _: object) -> Any:
    return value


NAME = Kind(_name)
NAMES = Kind(_names, default=(), repeats=Repeats.LISTS)
CONDITIONS = Kind(_conditions, default=(), repeats=Repeats.LISTS)
FORMULAS = Kind(_formulas, default=(), repeats=Repeats.LISTS)
SUM = Kind(_sum, repeats=Repeats.ADDS)
LENGTH = Kind(_length)
TIME_COLUMNS = Kind(_time_columns)
AMOUNT = Kind(lambda value, option: amount(value, option.flag))
SIGNED_QUANTITY = Kind(_signed_quantity)
COUNT = Kind(_count)
WHOLE = Kind(_whole)
ROW = Kind(_row, is_integer=True)
#: The reader of the file checks it, since only that knows how many there are.
POSITION = Kind(_as_given, is_integer=True)
SWITCH = Kind(_switch, default=False, is_switch=True)
#: A switch with an opposite, and so with a third state: not given.
EITHER = Kind(lambda value, option: _chosen(value, (True, False), option), is_switch=True)
DELIMITER = Kind(_delimiter)
DECIMAL_MARK = Kind(lambda value, option: _chosen(_character(value), (".", ","), option))
#: A path, or in Python an object in its place. Whatever reads it checks it.
FILE = Kind(_as_given, is_path=True)
#: A file that a command may read and then replace.
RENEWED_FILE = Kind(_as_given)
TIME = Kind(_as_given)
FILES = Kind(_files, repeats=Repeats.LISTS, is_path=True)
COUNT_OR_FILE = Kind(_count_or_table, is_path=True)
AMOUNTS = pairs_of(amount, one_each=True)
QUANTITIES = pairs_of(quantity, one_each=True)
#: As `QUANTITIES`, but a value alone is for all columns.
LIMITS = pairs_of(quantity, one_each=True)
TEXTS = pairs_of(lambda value, _: str(value))
#: As `TEXTS`, but a name may stand alone, and then has an empty value.
NAMES_OR_PAIRS = pairs_of(lambda value, _: "" if value is None else str(value))
UNITS = pairs_of(lambda value, _: str(value), one_each=True)
FEES = pairs_of(_as_given)
TIERS = pairs_of(_tiers)
