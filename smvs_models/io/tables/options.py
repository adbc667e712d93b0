"""The options that say how a table is to be read."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import timedelta
from numbers import Real
from typing import Any

from ...base.arrays import as_list
from ...base.errors import InputError, suggestion
from ...base.limits import MAX_JOBS
from .cells.spelling import is_number, number_in
from .cells.units import is_quantity, quantity_in

_CHOICES = {
    "decimal": (".", ","),
    "totals": ("drop", "keep"),
    "day_first": (True, False),
    "billing": ("day", "month"),
    "negative": ("zero", "error"),
}
_WORDS = {"point": ".", "comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
PAIR_FORMS = {"group": "COL=FEE", "bundle": "COL=FEE", "weight": "COL=W", "capacity": "COL=C"}
PAIR_FORMS |= {"max_load": "COL=C", "unit": "COL=UNIT", "allowed": "COL=MACHINE_COL"}
PAIR_FORMS |= {"tiers": "SIZE=PRICE,FROM:PRICE,…"}
_FLAGS = ("jobs_in_columns", "excel_dates", "skip_bad_rows")
_YES = ("true", "yes", "y", "on", "1")

Pairs = tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class TableOptions:
    """The options of `read`, checked and in one spelling."""

    id: str | None = None
    loads: tuple[str, ...] = ()
    cost: str | None = None
    cost_rate: float | None = None
    group: Pairs = ()
    mandatory: str | None = None
    weight: Pairs = ()
    capacity: Pairs = ()
    start_time: str | None = None
    end_time: str | None = None
    duration: str | None = None
    time: str | None = None
    where: tuple[str, ...] = ()
    skip_bad_rows: bool = False
    negative: str | None = None
    jobs_in_columns: bool = False
    sheet: str | None = None
    header_row: int | None = None
    totals: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    day_first: bool | None = None
    timezone: str | None = None
    excel_dates: bool = False
    bundle: Pairs = ()
    tiers: Pairs = ()
    max_load: Pairs = ()
    peak_price: float | None = None
    billing: str | None = None
    tariff: Any = None
    metered: str | None = None
    step: str | None = None
    delay_cost: str | None = None
    mode: str | None = None
    mode_cost: str | None = None
    machines: Any = None
    machine_loads: tuple[str, ...] = ()
    machine_where: tuple[str, ...] = ()
    machine_sample: int | None = None
    allowed: Pairs = ()
    shared: tuple[str, ...] = ()
    sample: int | None = None
    unit: Pairs = ()
    currency: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "TableOptions":
        """Check keyword options; None means not given."""
        known = [field.name for field in fields(cls)]
        for key in given:
            if key not in known:
                raise InputError(f"Unknown option {key!r}.{suggestion(key, known)}")
        return cls(**{k: _checked(k, value) for k, value in given.items() if value is not None})

    def require(self, option: str, present: object, what: str) -> None:
        """Refuse an option that is given without something that it needs."""
        if option in self.given() and not present:
            raise InputError(f"{flag(option)} needs {what}.")

    def check_together(self) -> None:
        """Refuse options that do not go together. A format may first add its defaults."""
        window = "a window to move in: give --start-time, --end-time and --duration"
        for option in ("step", "delay_cost"):
            self.require(option, self.end_time and self.duration, window)
        dates = "dates: give --start-time, or --time for a row per job and time"
        for option in ("billing", "tariff"):
            self.require(option, self.start_time or self.time, dates)
        self.require("metered", self.tariff is not None, "--tariff")
        self.require("mode_cost", self.mode, "--mode COL, which names each job's alternatives")
        self.require("mode", not self.jobs_in_columns, "jobs in rows, not --jobs-in-columns")
        for option in ("machine_loads", "machine_where", "machine_sample", "allowed", "shared"):
            self.require(option, self.machines is not None, "--machines")
        if self.start_time is None and self.duration is not None:
            raise InputError("--duration needs --start-time; give both.")
        if (self.start_time is None) != (self.end_time is None and self.duration is None):
            raise InputError("--start-time goes with --end-time or --duration; give both.")
        if self.time is not None and (self.start_time is not None or self.jobs_in_columns):
            other = "--jobs-in-columns" if self.jobs_in_columns else "--start-time"
            raise InputError(f"--time is for a row per job and time, and cannot go with {other}.")

    def given(self) -> list[str]:
        """Return the names of the options that differ from their defaults."""
        values = ((field.name, getattr(self, field.name), field.default) for field in fields(self))
        return [
            name
            for name, value, default in values
            if (value is not None if default is None else value != default)
        ]

    def label_columns(self) -> list[str]:
        """Return the names of the columns that were asked for as text."""
        labels = (column for column, _ in self.group + self.bundle + self.allowed)
        named = (self.id, self.mandatory, self.mode, *labels)
        return [name for name in named if name]

    def named_columns(self) -> list[str]:
        """Return everything that may be the name of a column."""
        priced = (column for column, _ in self.weight + self.capacity + self.max_load + self.tiers)
        timing = (self.start_time, self.end_time, self.duration, self.time)
        costs = (self.cost, self.mode_cost, self.delay_cost)
        texts = [text for text in (*costs, *timing, *self.loads, *self.where) if text]
        parts = (part.strip() for text in texts for part in re.split(r"[,*/+=<>!]", text))
        named = (*texts, *(part for part in parts if not is_number(part)), *priced)
        return self.label_columns() + [name for name in named if name]


def flag(option: str) -> str:
    """Return the command-line spelling of an option, which messages use."""
    return "--" + option.replace("_", "-")


def _checked(key: str, value: Any) -> Any:
    if key in ("loads", "machine_loads") and isinstance(value, Mapping):
        return tuple(f"{name}={formula}" for name, formula in value.items())
    if key == "shared" and isinstance(value, str):
        return tuple(part.strip() for part in value.split(","))
    if key == "shared":
        return tuple(
            name for part in as_list(value, "--shared") for name in _checked(key, str(part))
        )
    if key in ("where", "machine_where") and isinstance(value, Mapping):
        raise InputError(f"{flag(key)} takes conditions such as 'team=a', not {value!r:.40}.")
    if key in ("loads", "where", "machine_loads", "machine_where"):
        return tuple(map(str, [value] if isinstance(value, str) else as_list(value, flag(key))))
    if key in ("time", "start_time", "end_time") and isinstance(value, list | tuple):
        return ",".join(map(str, value))
    if key in ("duration", "step") and isinstance(value, timedelta):
        return f"{value.total_seconds()!r} s"
    if key in ("duration", "step", "cost", "delay_cost", "mode_cost") and isinstance(value, float):
        return repr(float(value))
    if key in ("capacity", "max_load"):
        return tuple((name, quantity(v, f"{flag(key)} {name}")) for name, v in pairs(key, value))
    if key in ("group", "bundle"):
        return tuple(pairs(key, value))
    if key in ("unit", "allowed"):
        return tuple((name, str(text)) for name, text in pairs(key, value))
    if key == "tiers":
        return tuple((size, _tiers(v, f"--tiers {size}")) for size, v in pairs(key, value))
    if key == "tariff":
        return value
    if key == "machines":
        counted = isinstance(value, Real) or (isinstance(value, str) and is_number(value))
        return _count(key, value) if counted else value
    if key in ("sample", "machine_sample"):
        return _count(key, value)
    if key in PAIR_FORMS:
        return tuple((name, amount(v, f"{flag(key)} {name}")) for name, v in pairs(key, value))
    if key in ("cost_rate", "peak_price"):
        return amount(value, flag(key))
    if key in _FLAGS:
        if isinstance(value, str) and value.strip().lower() not in ("", *_YES):
            raise InputError(f"{flag(key)} is true or false, not the text {value!r}.")
        return bool(value)
    if key == "header_row":
        if not str(value).isdecimal() or int(value) > MAX_JOBS:
            raise InputError(f"--header-row must be a row number, or 0 for none, not {value!r}.")
        return int(value)
    if key in ("delimiter", "decimal"):
        value = _WORDS.get(str(value).lower(), str(value))
    if key == "delimiter" and not (len(value) == 1 and value.isascii() and value not in '"\r\n\0'):
        raise InputError(f"--delimiter must be one character or 'tab', not {value!r}.")
    if key in _CHOICES:
        if value not in _CHOICES[key]:
            first, second = _CHOICES[key]
            raise InputError(f"{flag(key)} must be {first!r} or {second!r}, not {value!r}.")
        return value
    if not isinstance(value, str | int):
        raise InputError(f"{flag(key)} takes one name, not {value!r:.40}.")
    return str(value)


def _count(key: str, value: Any) -> int:
    if not re.fullmatch(r"0*[1-9]\d{0,17}", str(value), re.ASCII):
        raise InputError(f"{flag(key)} must be a whole number, 1 or more, not {value!r:.40}.")
    return int(value)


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


def pairs(key: str, value: Any) -> Iterable[tuple[str, Any]]:
    """Yield the names and values of an option such as ``--weight``, from any of its spellings."""
    if hasattr(value, "items"):
        value = list(value.items())
    for entry in [value] if isinstance(value, str | Real) else as_list(value, flag(key)):
        if key == "max_load" and isinstance(entry, str | Real) and is_quantity(str(entry)):
            yield "*", entry
        elif isinstance(entry, str) and "=" in entry:
            # a=1,b=2 is two pairs, but a=1,5 is one.
            parts = entry.split(",")
            for part in parts if all("=" in part for part in parts) else [entry]:
                name, _, setting = part.rpartition("=")
                yield name.strip(), setting.strip()
        elif isinstance(entry, tuple | list) and len(entry) == 2:
            yield str(entry[0]), entry[1]
        else:
            raise InputError(f"{flag(key)} takes {PAIR_FORMS[key]}, not {entry!r:.40}.")


def amount(value: Any, what: str) -> float:
    """Return an option's value as a finite number that is not negative."""
    return _one_reading(*number_in(str(value))[:2], value, what)


def quantity(value: Any, what: str) -> tuple[float, str]:
    """Do as `amount` for a value such as ``8Gi``, and also return the symbol of its unit."""
    point, comma, symbol = quantity_in(str(value))
    return _one_reading(point, comma, value, what), symbol


def _one_reading(point: float, comma: float, value: Any, what: str) -> float:
    if "," in str(value) and point == point and comma == comma:
        raise InputError(f"{what}: {value!r} is ambiguous; write {point:g} or {comma:g}.")
    number = point if point == point else comma
    if not 0 <= number <= 1e150:
        raise InputError(f"{what} must be a finite number, 0 or more, not {value!r:.40}.")
    return number
