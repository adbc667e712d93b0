"""Tariffs as the OpenEI Utility Rate Database records them."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, amounts, frozen, positions
from ..base.errors import InputError, warn
from ..intervals.rate_times import WEEKS, time_of_day
from ..intervals.rates import Charge, Rates
from ..intervals.tariff import Tariff

#: What a record may charge for that is not modelled, by the start of its keys.
_NOT_MODELLED = {
    "demandratchet": "a demand ratchet",
    "lookbackpercent": "a demand ratchet",
    "coincidentratestructure": "coincident demand charges",
    "demandreact": "a charge for reactive power",
    "mincharge": "a minimum charge",
    "minmonthlycharge": "a minimum charge",
    "annualmincharge": "a minimum charge",
    "fueladjustmentsmonthly": "monthly fuel adjustments",
}
_STRUCTURES = {
    "energyratestructure": "tiered energy prices",
    "flatdemandstructure": "tiered demand",
    "demandratestructure": "tiered demand",
}
_FIXED_CHARGES = ("fixedchargefirstmeter", "fixedchargeeaaddl", "fixedmonthlycharge")
_DEMAND_UNITS = ("demandunits", "demandrateunit", "flatdemandunit")


def tariff_from_urdb(document: Any) -> Tariff:
    """Read one record, alone or as the only one of ``items``. Fixed charges are left out."""
    record = _only_record(document)
    _warn_of_unpriced_periods(record)
    energy = np.zeros(WEEKS)
    if "energyratestructure" in record:
        prices = _prices(record, "energyratestructure")
        energy = prices[_periods(record, "energy", len(prices))]
    charges = tuple(_demand_charges(record))
    if left_out := list(dict.fromkeys(_not_modelled(record))):
        warn(f"The tariff has what smvs does not model: {'; '.join(left_out)}.")
    # They change no plan, so the report names them but no warning does.
    if any(_number(record.get(key)) for key in _FIXED_CHARGES):
        left_out.insert(0, "fixed charges")
    is_daily = any("daily" in unit.lower() for unit in _demand_units(record))
    return Tariff(
        Rates(charges, frozen(energy), None if is_daily else "month", tuple(left_out)),
        name=str(record["name"]) if "name" in record else None,
        currency="USD" if str(record.get("country", "USA")).upper() == "USA" else None,
    )


def _only_record(document: Any) -> dict[str, Any]:
    """Return the record with its keys in lower case, and without those that are blank."""
    records = document.get("items", [document]) if isinstance(document, dict) else document
    if not isinstance(records, list) or not all(isinstance(each, dict) for each in records):
        raise InputError("A tariff in JSON is a record of the OpenEI Utility Rate Database.")
    if not records:
        raise InputError("The file has no tariff: its list of items is empty.")
    if len(records) != 1:
        raise InputError(f"The file has {len(records)} tariffs; keep the one that applies.")
    record = {k.lower(): value for k, value in records[0].items() if value not in (None, [], "")}
    if record.keys() == {"error"}:
        raise InputError(f"The file holds only the database's error: {record['error']!r:.200}")
    if record.keys().isdisjoint(_STRUCTURES):
        raise InputError(
            f"The record has no rates: none of {', '.join(_STRUCTURES)}. A tariff in JSON is a "
            "record of the OpenEI Utility Rate Database, fetched with detail=full."
        )
    return record


def _warn_of_unpriced_periods(record: dict[str, Any]) -> None:
    """A schedule that is all 0 is only a blank; any other shows that rates were lost."""
    for kind in ("energy", "demand"):
        schedules = [record.get(f"{kind}{days}schedule") for days in ("weekday", "weekend")]
        if f"{kind}ratestructure" not in record and re.search("[1-9]", str(schedules)):
            warn(f"The tariff has {kind} periods but no {kind}ratestructure, so they are free.")


def _demand_charges(record: dict[str, Any]) -> Iterator[Charge]:
    if "flatdemandstructure" in record:
        prices = _prices(record, "flatdemandstructure")
        if len(prices) == 1:
            record = {"flatdemandmonths": [0] * 12} | record
        months = _indices(record, "flatdemandmonths", (12,), len(prices))
        for period in np.unique(months).tolist():
            times = np.broadcast_to((months == period)[:, None, None], WEEKS)
            yield Charge("demand", float(prices[period]), times)
    if "demandratestructure" in record:
        prices = _prices(record, "demandratestructure")
        periods = _periods(record, "demand", len(prices))
        for period in np.unique(periods).tolist():
            times = frozen(periods == period)
            edges = np.flatnonzero(np.diff(times.any(axis=(0, 1)), prepend=False, append=False))
            hours = ["–".join(map(time_of_day, pair)) for pair in edges.reshape(-1, 2).tolist()]
            if prices[period]:
                yield Charge(f"demand {' and '.join(hours)}", float(prices[period]), times)


def _prices(record: dict[str, Any], key: str) -> Floats:
    """Return each period's price in its first tier: the rate plus its adjustment."""
    periods = record[key]
    if not isinstance(periods, list):
        raise InputError(f"{key} must be a list of periods, not {periods!r:.40}.")
    return amounts([_price(tiers, f"{key}[{k}]") for k, tiers in enumerate(periods)], key)


def _price(tiers: Any, place: str) -> Any:
    if not (isinstance(tiers, list) and tiers and isinstance(tiers[0], dict)):
        raise InputError(f"{place} must be a list of tiers, not {tiers!r:.40}.")
    tier = {name.lower(): value for name, value in tiers[0].items()}
    if tier.get("rate", 0) is None:
        warn(f"In the tariff, the rate of {place} is null, and counts as 0.")
    # A rate may be absent, but beside a key that is not known it is more likely misspelt.
    if "rate" not in tier and tier.keys() - {"adj", "max", "unit", "sell"}:
        raise InputError(f"{place} has no rate: {tiers[0]!r:.60}.")
    parts = [_number(tier.get("rate")), _number(tier.get("adj"))]
    for part in parts:
        if type(part) not in (int, float) or abs(part) > 1e100:
            raise InputError(f"{place} has the rate {part!r:.40}, which is no price.")
    return sum(parts)


def _number(value: Any) -> Any:
    """A record that has passed through a spreadsheet has its numbers as text."""
    if isinstance(value, str) and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?", value):
        return int(value[:400]) if value.lstrip("-").isdecimal() else float(value)
    return 0 if value is None else value


def _periods(record: dict[str, Any], kind: str, count: int) -> Ints:
    """Return the period at each time of the calendar."""
    weekdays, weekends = (
        _indices(record, f"{kind}{days}schedule", (12, 24), count).repeat(4, axis=1)
        for days in ("weekday", "weekend")
    )
    return np.stack([weekdays] * 5 + [weekends] * 2, axis=1)


def _indices(record: dict[str, Any], key: str, shape: tuple[int, ...], count: int) -> Ints:
    if key not in record:
        raise InputError(f"The record lacks {key}, which says when its rates apply.")
    table = np.array(record[key], dtype=object)
    if table.shape != shape:
        raise InputError(f"{key} must hold {' × '.join(map(str, shape))} periods.")
    periods = positions([cell and _number(cell) for cell in table.ravel().tolist()], key)
    if periods.max() >= count:
        raise InputError(f"{key} holds the period {periods.max()}, but only {count} have rates.")
    return periods.reshape(shape)


def _demand_units(record: dict[str, Any]) -> list[str]:
    return [str(value) for key, value in record.items() if key.startswith(_DEMAND_UNITS)]


def _not_modelled(record: dict[str, Any]) -> Iterator[str]:
    for key, value in record.items():
        if any(map(_number, value if isinstance(value, list) else [value])):
            yield from (words for start, words in _NOT_MODELLED.items() if key.startswith(start))
        if key in _STRUCTURES and any(len(tiers) > 1 for tiers in value):
            yield f"{_STRUCTURES[key]}, of which the first tier is used"
    for unit in _demand_units(record):
        if unit.lower() != "kw":
            yield f"demand in {unit:.20}, which is priced as kW by the month"
    if _number(record.get("demandwindow")) not in (0, 15):
        yield f"demand over {record['demandwindow']!s:.20} minutes, for which 15 are used"
