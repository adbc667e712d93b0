"""Tariffs in files: a table of rates, prices by date, or a record of the Utility Rate Database."""

from typing import Any

import numpy as np

from ....base.errors import InputError, warn
from ....intervals.rate_rows import COLUMNS
from ....intervals.rates import Rates
from ....intervals.tariff import Tariff
from ...atomic import FilePath
from ...urdb import tariff_from_urdb
from ..cells.column_kinds import called
from ..cells.dimensions import KILOWATT_HOUR, MAIN_MONEY, MONEY, Unit, converted, same_currency
from ..cells.grid import Column, Grid
from ..cells.header_units import header_unit
from ..cells.lookup import Names
from ..formats.opening import read_side_table
from ..options import TableOptions
from .rate_table import price_unit, rate_table
from .series import SERIES_HEADERS, DatedTable, as_table, has_dates, series_title

PER_KILOWATT_HOUR = (MAIN_MONEY / KILOWATT_HOUR).called("a price per kWh")
#: A usual price above this is more likely in cents, or for a MWh, than for a kWh.
_DEAREST_KILOWATT_HOUR = 3.0


def read_tariff(path: FilePath, *, day_first: bool | None = None) -> Tariff:
    """Read a tariff: an OpenEI Utility Rate Database record, a table of rates, or prices by date.

    The table of rates has the columns that `Tariff` describes. ``FILE#LABEL`` picks one of several
    records. A warning names whatever a record charges for that is not modelled, such as a minimum
    charge. Fixed charges are left out. ``day_first`` says how to read a date such as 01/02/2024.
    """
    return _read(path, "The tariff", TableOptions(day_first=day_first))


def option_tariff(options: TableOptions) -> Tariff | None:
    """Return the sum of the tariffs that ``--tariff`` gives or names."""
    total = None
    for source in options.tariff or ():
        tariff = _read(source, "--tariff", options)
        if total is not None and not same_currency(total.currency or "", tariff.currency or ""):
            raise InputError(
                f"--tariff: one is in {total.currency} and another in {tariff.currency}, so their "
                "charges cannot be added up. Convert the prices to one currency."
            )
        total = tariff if total is None else total + tariff
    return total


def _read(source: Any, flag: str, options: TableOptions) -> Tariff:
    if isinstance(source, Tariff):
        return source
    if isinstance(source, list):
        return Tariff(source)

    source = as_table(source, "price per kWh")

    def from_grid(grid: Grid, _: TableOptions) -> Tariff:
        if has_dates(grid) and not Names([c.name for c in grid.columns]).matching("charge"):
            return _prices_by_date(DatedTable(grid, options), series_title(flag, source))
        return rate_table(grid, options.decimal)

    headers = (*COLUMNS, *SERIES_HEADERS)
    return read_side_table(source, flag, headers, options, from_grid, from_record=tariff_from_urdb)


def _prices_by_date(table: DatedTable, title: str) -> Tariff:
    formula = table.only_column(_is_price, "Keep only the column of prices that applies.")
    term = table.term(formula, "--tariff")
    unit, header = term.unit or MAIN_MONEY, header_unit(formula.text)
    if unit.dimension == MONEY and not (header and header.dimension == PER_KILOWATT_HOUR.dimension):
        usual = float(np.median(term.values)) * float(unit.size) if len(term.values) else 0.0
        if usual > _DEAREST_KILOWATT_HOUR:
            warn(
                f"{title}: the prices are read as those of a kWh, and are typically {usual:g}. If "
                "they are not, put their unit in the header, as in price (EUR/MWh) or p/kWh."
            )
    unit = price_unit(unit, header, "energy")
    prices = converted(term.values, unit, PER_KILOWATT_HOUR, f"{formula.text!r:.60}")
    return Tariff(
        Rates(price_series=(table.series(title, prices),)), currency=unit.currency or None
    )


def _is_price(column: Column, unit: Unit | None) -> bool:
    return called(column, "money") if unit is None else unit.converts_to(PER_KILOWATT_HOUR)
