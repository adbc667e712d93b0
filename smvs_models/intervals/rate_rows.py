"""The rows of a table of rates, and the tariff that they state."""

import calendar
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..base.arrays import Floats, Mask, amounts, frozen, signed_amounts
from ..base.errors import InputError, suggestion, warn
from .rate_times import WEEKS, marked_times, time_of_day
from .rates import Charge, Rates, Tier, above_cheapest

COLUMNS = ("charge", "price", "months", "days", "hours", "name", "above", "per")
KINDS = ("demand", "energy", "band", "export")


@dataclass(frozen=True, eq=False)
class _Row:
    """One checked row, and where it stands."""

    place: str
    kind: str
    name: str
    price: float
    times: Mask
    above: float
    period: str | None


def read_rates(given: Sequence[Any], place: Callable[[int], str]) -> Rates:
    """Check rows with the keys `COLUMNS`, and lay them on the calendar."""
    if not given:
        raise InputError("The tariff has no rates. Give a demand charge or an energy price.")
    rows = []
    for number, row in enumerate(given):
        try:
            rows.append(_checked_row(row, place(number)))
        except InputError as error:
            raise InputError(f"{place(number)}: {error}") from None
    energy, exports = (_tiered(rows, kind) for kind in ("energy", "export"))
    energy_prices, energy_tiers = _on_calendar(energy)
    if energy:
        _warn_of_free_times(np.any([tiers[0].times for tiers in energy], axis=0))
    demand = [_demand_charge(tiers) for tiers in _tiered(rows, "demand") + _tiered(rows, "band")]
    return Rates(tuple(demand), energy_prices, _on_calendar(exports)[0], energy_tiers)


def _tiered(rows: list[_Row], kind: str) -> list[list[_Row]]:
    """Put each row that is above a level with the latest charge that has its times."""
    charges: list[list[_Row]] = []
    for row in (row for row in rows if row.kind == kind):
        alike = [tiers for tiers in charges if np.array_equal(tiers[0].times, row.times)]
        named = [tiers for tiers in alike if tiers[0].name == row.name] or alike
        if not row.above or (not named and kind != "energy"):
            charges.append([row])
        elif not named:
            raise InputError(
                f"{row.place}: this tier needs a row before it with the same months, days and "
                "hours, which gives the price from 0."
            )
        elif row.above <= named[-1][-1].above:
            raise InputError(
                f"{row.place}: tiers go in rising order, but {row.above:g} is no rise."
            )
        else:
            named[-1].append(row)
    return charges


def _demand_charge(rows: list[_Row]) -> Charge:
    first = rows[0]
    if other := next((row for row in rows if row.period != first.period), None):
        raise InputError(f"{other.place}: the tiers of a charge are all for one period.")
    tiers = [Tier(row.above, row.price) for row in rows]
    if first.kind == "band":
        for lower, higher in pairwise(rows):
            if higher.price < lower.price:
                raise InputError(f"{higher.place}: a band cannot cost less than the one below it.")
        rises = np.diff([0, *(row.price for row in rows)]).tolist()
        tiers = [Tier(row.above, 0.0, rise) for row, rise in zip(rows, rises, strict=True)]
    free = [Tier(0.0, 0.0)] if first.above else []
    return Charge(first.name, first.times, (*free, *tiers), first.period)


def _on_calendar(charges: list[list[_Row]]) -> tuple[Floats, tuple[Charge, ...]]:
    """Return the price at each time, where a later row replaces an earlier one, and any tiers."""
    in_force = np.full(WEEKS, -1)
    for number, rows in enumerate(charges):
        in_force[rows[0].times] = number
    prices, tiered = np.zeros(WEEKS), []
    for number, rows in enumerate(charges):
        first, times = rows[0], in_force == number
        if not times.any():
            raise InputError(
                f"{first.place}: this {first.kind} price never applies, because later ones replace "
                "it. Put the general price first and its exceptions after it."
            )
        prices[times], tiers = above_cheapest(tuple(Tier(row.above, row.price) for row in rows))
        if len(tiers) > 1:
            tiered.append(Charge(first.name, times, tiers, rows[-1].period))
    return frozen(prices), tuple(tiered)


def _warn_of_free_times(priced: Mask) -> None:
    if not priced.all():
        month, day, quarter = np.argwhere(~priced)[0].tolist()
        warn(
            f"The tariff has no energy price at some times, such as {calendar.day_name[day]}s in "
            f"{calendar.month_name[month + 1]} at {time_of_day(quarter)}. Energy is free then."
        )


def _checked_row(row: Any, place: str) -> _Row:
    if not isinstance(row, Mapping):
        raise InputError(f"a rate is a mapping with a charge and a price, not {row!r:.40}.")
    for key in row:
        if key not in COLUMNS:
            hint = suggestion(key, COLUMNS) or f" A rate has: {', '.join(COLUMNS)}."
            raise InputError(f"{key!r:.40} is not known.{hint}")
    texts = {key: _text(row.get(key)) for key in COLUMNS}
    kind, period = texts["charge"].lower(), texts["per"].lower() or None
    if kind not in KINDS:
        raise InputError(
            f"charge is {texts['charge']!r:.40}; it must be one of {', '.join(KINDS)}."
        )
    if period not in (None, "day", "month"):
        raise InputError(f"per is {texts['per']!r:.40}; it must be day or month.")
    if not texts["price"]:
        raise InputError("the price is missing.")
    checked = signed_amounts if kind in ("energy", "export") else amounts
    price = float(checked(row["price"], f"the {kind} price", ndim=0))
    above = float(amounts(row["above"], "above", ndim=0)) if texts["above"] else 0.0
    if above and kind == "export":
        raise InputError("an export price has no tiers.")
    times = marked_times(texts["months"], texts["days"], texts["hours"])
    name = texts["name"] or " ".join(filter(None, (kind, texts["days"], texts["hours"])))
    return _Row(place, kind, name, price, times, above, period)


def _text(value: Any) -> str:
    if isinstance(value, list | tuple | range):
        return ", ".join(map(_text, value))
    if isinstance(value, str):
        return value.strip()
    return "" if str(value) in ("None", "nan", "<NA>") else str(value).removesuffix(".0")
