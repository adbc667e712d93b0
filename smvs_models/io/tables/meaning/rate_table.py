"""A tariff as a small table, whose prices and limits may each have a unit of their own."""

import re
from typing import Any

import numpy as np

from ....base.errors import InputError, suggestion, warn
from ....base.names import listing
from ....intervals.rate_rows import COLUMNS, read_rates
from ....intervals.tariff import Tariff
from ..cells.decimal_marks import Readings, mark_of
from ..cells.dimensions import (
    DAY,
    KILOWATT,
    KILOWATT_HOUR,
    MAIN_MONEY,
    MONEY,
    MONTH,
    ONE,
    TIME,
    YEAR,
    Unit,
    converted,
    same_currency,
)
from ..cells.grid import Column, Grid, column_title
from ..cells.header_units import header_unit
from ..cells.lookup import Names
from ..cells.numbers import cell_units
from ..cells.spelling import look
from ..cells.units import unit_called
from ..formats.layout import is_unnamed
from .prices import currency_of

#: What each kind of charge is a price of, and what its tiers count.
_PRICED = {"demand": KILOWATT, "band": ONE, "energy": KILOWATT_HOUR, "export": KILOWATT_HOUR}
_COUNTED = _PRICED | {"band": KILOWATT}
_LIMIT_NAMES = re.compile(r"up ?to|max(imum)?|limit|tiers?|threshold|block")
_UNIT_NAMES = ("unit", "units", "currency")


def rate_table(grid: Grid, decimal: str | None) -> Tariff:
    """Read the columns that `Tariff` describes. ``decimal`` is the mark where it is left open."""
    columns = _known_columns(grid)
    for key in columns.keys() - {"name", "above", "per"}:
        grid.check_reaches(columns[key])
    numbers = {key: _quantities(grid, columns.get(key), decimal) for key in ("price", "above")}
    header = header_unit(columns["price"].name)
    rows: list[dict[str, Any]] = []
    for row, (price, above) in enumerate(zip(*numbers.values(), strict=True)):
        rate: dict[str, Any] = {key: look(column.texts[row]) for key, column in columns.items()}
        try:
            rows.append(rate | _in_usual_units(rate, price, above, header))
        except InputError as error:
            raise InputError(f"Row {grid.row_numbers[row]}: {error}") from None
    rates = read_rates(rows, lambda row: f"Row {grid.row_numbers[row]}")
    currency = _one_currency([unit for _, unit in numbers["price"]])
    return Tariff(
        rates, currency=currency or currency_of(grid, [grid.columns.index(columns["price"])])
    )


def _known_columns(grid: Grid) -> dict[str, Column]:
    names = Names([column.name for column in grid.columns])
    columns = {key: grid.columns[names.one(key, "rates")] for key in COLUMNS if names.matching(key)}
    if missing := [key for key in ("charge", "price") if key not in columns]:
        raise InputError(
            f"There is no column {missing[0]!r}, among {listing(c.name for c in grid.columns)}. A "
            f"table of rates has the columns {', '.join(COLUMNS)}. Prices by date need a column "
            "of dates."
        )
    for column in grid.columns:
        if column in columns.values() or is_unnamed(column) or column.blank.all():
            continue
        # A misspelt "hours" would make its rate apply all day, and lost tiers would add up.
        hint = suggestion(column.name, [key for key in COLUMNS if key not in columns])
        if _LIMIT_NAMES.fullmatch(column.words):
            hint = " Give the level at which each tier begins, in a column called above."
        if hint:
            raise InputError(f"The column {column_title(column)} is not known.{hint}")
        if column.words not in _UNIT_NAMES:
            warn(f"The tariff's column {column_title(column)} is not used.")
    return columns


def _quantities(
    grid: Grid, column: Column | None, decimal: str | None
) -> list[tuple[float | None, Unit | None]]:
    """Return each row's number and its unit."""
    if column is None:
        return [(None, None)] * len(grid.row_numbers)
    readings = Readings.of(column.cells)
    values = readings.by_mark[mark_of(grid, column, readings, set(), decimal)]
    if (unreadable := ~np.isfinite(values) & ~column.blank).any():
        row = int(unreadable.argmax())
        raise InputError(f"{grid.place(row, column)}: {column.texts[row]!r:.60} is not a number.")
    numbers = [None if np.isnan(value) else value for value in values.tolist()]
    return list(zip(numbers, cell_units(grid, column), strict=True))


def _in_usual_units(
    rate: dict[str, Any],
    price: tuple[float | None, Unit | None],
    above: tuple[float | None, Unit | None],
    header: Unit | None,
) -> dict[str, Any]:
    """Return the price for a kW or a kWh, the period that its unit states, and the tier's start."""
    kind, (number, unit), (level, level_unit) = rate["charge"].lower(), price, above
    found: dict[str, Any] = {"price": number, "above": level}
    if kind not in _PRICED:  # It is refused with the other checks of a row.
        return found
    if level is not None and level_unit is not None:
        found["above"] = float(converted(np.array(level), level_unit, _COUNTED[kind], "above"))
    if number is not None and unit is not None:
        factor, period = _price_factor(price_unit(unit, header, kind), kind, unit is header)
        found |= {"price": number * factor} | ({"per": period} if period else {})
    return found


def price_unit(unit: Unit, header: Unit | None, kind: str) -> Unit:
    """Let 10p be the price of whatever the header says, or else of a kW or a kWh."""
    if unit.dimension != MONEY:
        return MAIN_MONEY / unit if unit.converts_to(_PRICED[kind]) else unit
    priced = (
        unit_called(header.symbol.partition("/")[2]) if header and "/" in header.symbol else None
    )
    return unit / (priced if priced and priced.converts_to(_PRICED[kind]) else _PRICED[kind])


def _price_factor(unit: Unit, kind: str, is_header: bool) -> tuple[float, str | None]:
    """Return what turns a price into that of a kW or a kWh, and the period that it is for."""
    wanted = MAIN_MONEY / _PRICED[kind]
    if unit.converts_to(wanted):
        return float(unit.size / wanted.size), None
    if kind in ("demand", "band") and unit.dimension == wanted.dimension / TIME:
        written = unit_called("$/" + re.split(r"[/·\- ]", unit.symbol)[-1])
        period = next(
            (p for p in (DAY, MONTH, YEAR) if written and (MAIN_MONEY / p).equals(written)), None
        )
        if period is YEAR:
            warn(f"A price in {unit} is taken as a twelfth of it on each month's own peak.")
        if period is not None:
            paid_for = DAY if period is DAY else MONTH
            return float((unit * paid_for).size / wanted.size), "day" if period is DAY else "month"
    # One header stands above prices of both kinds.
    if is_header and any(unit.equals(MAIN_MONEY / each) for each in (KILOWATT, KILOWATT_HOUR)):
        return 1.0, None
    example = {"demand": "12 EUR/kW", "band": "40 EUR/month"}.get(kind, "0.10 EUR/kWh")
    raise InputError(
        f"the {kind} price is in {unit}, which is no unit of such a price. Write its own unit in "
        f"its cell, as in {example}."
    )


def _one_currency(units: list[Unit | None]) -> str | None:
    currencies = [unit.currency for unit in units if unit is not None and unit.currency]
    if other := next((each for each in currencies if not same_currency(currencies[0], each)), None):
        raise InputError(f"Some prices are in {currencies[0]} and some in {other}. Convert them.")
    return currencies[0] if currencies else None
