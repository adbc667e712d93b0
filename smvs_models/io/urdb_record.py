"""The fields of one record of the Utility Rate Database, from its API or its bulk download."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Ints, Mask, positions
from ..base.errors import InputError, warn
from ..intervals.rates import Tier

_STRUCTURES = ("energyratestructure", "flatdemandstructure", "demandratestructure")
#: How the keys of the bulk download end, and how the API's do.
_BULK_ENDINGS = {
    "strux": "structure",
    "sched": "schedule",
    "keyvals": "attrs",
    "ratename": "name",
    "flatdemandunits": "flatdemandunit",
    "demandrateunits": "demandrateunit",
}
_NUMBER = re.compile(r"-?[0-9]{1,100}(\.[0-9]+)?([eE][+-]?[0-9]+)?")


class Period(NamedTuple):
    """The tiers of one period, the units of their limits, and what an exported kWh earns."""

    place: str
    tiers: tuple[Tier, ...]
    units: frozenset[str]
    sell: float

    @property
    def is_daily(self) -> bool:
        return "kwh daily" in self.units


@dataclass(frozen=True)
class Record:
    """The fields that are not blank, under the API's keys in lower case."""

    fields: dict[str, Any]

    @classmethod
    def chosen(cls, document: Any, label: str | None) -> "Record":
        """Return the record with a label or a name, or else the only one."""
        items = document.get("items", [document]) if isinstance(document, dict) else document
        if not isinstance(items, list) or not all(isinstance(each, dict) for each in items):
            raise InputError("A tariff in JSON is a record of the OpenEI Utility Rate Database.")
        if not items:
            raise InputError("The file has no tariff: its list of items is empty.")
        if label is not None:
            items = [item for item in items if label in _labels(item)]
            if not items:
                raise InputError(f"No tariff in the file has the label or name {label!r:.60}.")
        if len(items) != 1:
            example = (_labels(items[0]) or ["LABEL"])[0]
            raise InputError(
                f"The file has {len(items):,} tariffs{' of that name' if label else ''}. Choose "
                f"one by its label, as in FILE#{example:.40}."
            )
        fields = {
            _api_key(k): value for k, value in items[0].items() if value not in (None, [], "")
        }
        if fields.keys() == {"error"}:
            raise InputError(f"The file holds only the database's error: {fields['error']!r:.200}")
        if fields.keys().isdisjoint(_STRUCTURES):
            raise InputError(
                f"The record has no rates: none of {', '.join(_STRUCTURES)}. A tariff in JSON is a "
                "record of the OpenEI Utility Rate Database, fetched with detail=full."
            )
        return cls(fields)

    def text(self, key: str) -> str:
        return str(self.fields.get(key, ""))

    def number(self, key: str) -> float:
        return _checked_number(self.fields.get(key), f"{key} is")

    def states(self, key: str) -> bool:
        """Tell whether a field holds anything but zeros."""
        value = self.fields.get(key)
        return any(map(_plain, value if isinstance(value, list) else [value]))

    def flags(self, key: str, count: int) -> Mask:
        value = self.fields[key]
        if not isinstance(value, list) or len(value) != count:
            raise InputError(f"{key} must hold {count} flags.")
        return np.array([bool(_plain(flag)) for flag in value])

    def indices(self, key: str, shape: tuple[int, ...], count: int) -> Ints:
        """Return a schedule, whose entries are the numbers of ``count`` periods."""
        if key not in self.fields:
            raise InputError(f"The record lacks {key}, which says when its rates apply.")
        table = np.array(self.fields[key], dtype=object)
        if table.shape != shape:
            raise InputError(f"{key} must hold {' × '.join(map(str, shape))} periods.")
        periods = positions([cell and _plain(cell) for cell in table.ravel().tolist()], key)
        if periods.max() >= count:
            raise InputError(
                f"{key} holds the period {periods.max()}, but only {count} have rates."
            )
        return periods.reshape(shape)

    def periods(self, key: str) -> list[Period]:
        """Return the periods of a structure, if the record has it."""
        periods = self.fields.get(key, [])
        if not isinstance(periods, list):
            raise InputError(f"{key} must be a list of periods, not {periods!r:.40}.")
        return [_period(tiers, f"{key}[{number}]") for number, tiers in enumerate(periods)]


def _labels(item: dict[str, Any]) -> list[str]:
    labels = (_unwrapped(item.get(key)) for key in ("label", "_id", "name", "rateName"))
    return [str(label) for label in labels if label]


def _api_key(key: str) -> str:
    key = key.lower()
    for ending, usual in _BULK_ENDINGS.items():
        if key.endswith(ending):
            return key.removesuffix(ending) + usual
    return key


def _period(given: Any, place: str) -> Period:
    if isinstance(given, dict) and len(given) == 1:  # The bulk download names the list.
        (given,) = given.values()
    if not (isinstance(given, list) and given and all(isinstance(tier, dict) for tier in given)):
        raise InputError(f"{place} must be a list of tiers, not {given!r:.40}.")
    entries = [{key.lower(): value for key, value in tier.items()} for tier in given]
    tiers, above = [], 0.0
    for entry, following in zip(entries, [*entries[1:], None], strict=True):
        tiers.append(Tier(above, _price(entry, place)))
        limit = _checked_number(entry.get("max"), f"{place} has the max")
        is_other_unit = "/" in str(entry.get("unit")) + str((following or {}).get("unit"))
        if following is not None and limit <= above and not is_other_unit:
            raise InputError(
                f"{place}: each tier but the last needs a max, which is above the one before."
            )
        above = limit
    units = frozenset(str(entry.get("unit") or "").lower() for entry in entries[:-1])
    sell = _checked_number(entries[0].get("sell"), f"{place} has the sell rate")
    return Period(place, tuple(tiers), units, sell)


def _price(tier: dict[str, Any], place: str) -> float:
    """Return the rate plus its adjustment."""
    if tier.get("rate", 0) is None:
        warn(f"In the tariff, the rate of {place} is null, and counts as 0.")
    # A rate may be absent, but beside a key that is not known it is more likely misspelt.
    if "rate" not in tier and tier.keys() - {"adj", "max", "unit", "sell"}:
        raise InputError(f"{place} has no rate: {tier!r:.60}.")
    return sum(_checked_number(tier.get(key), f"{place} has the rate") for key in ("rate", "adj"))


def _checked_number(value: Any, what: str) -> float:
    number = _plain(value)
    if type(number) not in (int, float) or not abs(number) < 1e100:
        raise InputError(f"{what} {number!r:.40}, which is no finite number.")
    return float(number)


def _unwrapped(value: Any) -> Any:
    """The bulk download wraps some values in an object, as in ``{"$oid": "539f"}``."""
    if isinstance(value, dict) and len(value) == 1 and next(iter(value)).startswith("$"):
        return next(iter(value.values()))
    return value


def _plain(value: Any) -> Any:
    """A record that has passed through a spreadsheet has its numbers and flags as text."""
    value = _unwrapped(value)
    if isinstance(value, str) and _NUMBER.fullmatch(value):
        return int(value) if value.lstrip("-").isdecimal() else float(value)
    return {"false": 0, "": 0}.get(value.lower(), value) if isinstance(value, str) else value or 0
