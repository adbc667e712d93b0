"""What a tariff charges, and the rows that state it."""

import calendar
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import Floats, Mask, amounts, frozen
from ..base.errors import InputError, suggestion, warn
from .rate_times import WEEKS, marked_times, time_of_day

COLUMNS = ("charge", "price", "months", "days", "hours", "name")


@dataclass(frozen=True, eq=False)
class Charge:
    """A price, and the quarter hours of the calendar in which it applies."""

    name: str
    price: float
    times: Mask


@dataclass(frozen=True, eq=False)
class Rates:
    """The prices of a tariff.

    Attributes
    ----------
    demand_charges
        Each is a price per kW of the highest quarter hour among its times.
    energy_prices
        The price of a kWh at each time of the calendar.
    demand_period
        ``"month"`` or ``"day"``, if the source says for how long the demand charges pay.
    left_out
        What the source charges for besides.
    """

    demand_charges: tuple[Charge, ...]
    energy_prices: Floats
    demand_period: str | None = None
    left_out: tuple[str, ...] = ()

    def scaled(self, factor: float) -> "Rates":
        """Return every price times a factor, as for a load whose unit is that many kW."""
        charges = tuple(replace(each, price=each.price * factor) for each in self.demand_charges)
        prices = frozen(self.energy_prices * factor)
        return replace(self, demand_charges=charges, energy_prices=prices)

    def check_billing(self, billing: str | None) -> None:
        """Refuse to bill demand by another period than its prices are for. None is the month."""
        if not any(charge.price for charge in self.demand_charges):
            return
        if self.demand_period == "month" and billing == "day":
            raise InputError(
                "The tariff's demand prices are for a month, and billing by day would charge them "
                "every day. Bill by month, or give a table of rates with prices for a day."
            )
        if self.demand_period == "day" and billing != "day":
            raise InputError(
                "The tariff's demand prices are for a day. To pay them on each day's peak, give "
                "--billing day. If they apply to the month's peak, give the prices for a month."
            )


def read_rates(rows: Sequence[Any], place: Callable[[int], str]) -> Rates:
    """Check rows with the keys `COLUMNS`, and lay them on the calendar."""
    if not rows:
        raise InputError("The tariff has no rates. Give a demand charge or an energy price.")
    demand_charges = []
    energy_charges = {}
    for number, row in enumerate(rows):
        try:
            kind, charge = _charge(row)
        except InputError as error:
            raise InputError(f"{place(number)}: {error}") from None
        if kind == "demand":
            demand_charges.append(charge)
        else:
            energy_charges[number] = charge
    return Rates(tuple(demand_charges), _energy_prices(energy_charges, place))


def _energy_prices(by_row: Mapping[int, Charge], place: Callable[[int], str]) -> Floats:
    """Return the price at each time of the calendar, where a later row replaces an earlier one."""
    prices = np.zeros(WEEKS)
    row_in_force = np.full(WEEKS, -1)
    for number, charge in by_row.items():
        prices[charge.times] = charge.price
        row_in_force[charge.times] = number
    if hidden := by_row.keys() - set(np.unique(row_in_force).tolist()):
        raise InputError(
            f"{place(min(hidden))}: this energy price never applies, because later ones replace "
            "it. Put the general price first and its exceptions after it."
        )
    if by_row and (row_in_force < 0).any():
        month, day, quarter = np.argwhere(row_in_force < 0)[0].tolist()
        warn(
            f"The tariff has no energy price at some times, such as {calendar.day_name[day]}s in "
            f"{calendar.month_name[month + 1]} at {time_of_day(quarter)}. Energy is free then."
        )
    return frozen(prices)


def _charge(row: Any) -> tuple[str, Charge]:
    """Return a row's kind, demand or energy, and what it charges."""
    if not isinstance(row, Mapping):
        raise InputError(f"a rate is a mapping with a charge and a price, not {row!r:.40}.")
    for key in row:
        if key not in COLUMNS:
            hint = suggestion(key, COLUMNS) or f" A rate has: {', '.join(COLUMNS)}."
            raise InputError(f"{key!r:.40} is not known.{hint}")
    texts = {key: _text(row.get(key)) for key in COLUMNS}
    kind = texts["charge"].lower()
    if kind not in ("demand", "energy"):
        raise InputError(f"charge is {texts['charge']!r:.40}; it must be demand or energy.")
    if not texts["price"]:
        raise InputError("the price is missing.")
    price = float(amounts(row["price"], "price", ndim=0))
    times = marked_times(texts["months"], texts["days"], texts["hours"])
    name = texts["name"] or " ".join(filter(None, ("demand", texts["days"], texts["hours"])))
    return kind, Charge(name, price, times)


def _text(value: Any) -> str:
    if isinstance(value, list | tuple | range):
        return ", ".join(map(_text, value))
    if isinstance(value, str):
        return value.strip()
    return "" if str(value) in ("None", "nan", "<NA>") else str(value).removesuffix(".0")
