"""Tariffs in files: a small table of rates, or a record of the Utility Rate Database."""

from dataclasses import replace
from typing import Any

from ....base.errors import InputError, suggestion, warn
from ....base.names import listing
from ....intervals.rates import COLUMNS, read_rates
from ....intervals.tariff import Tariff
from ...atomic import FilePath
from ...urdb import tariff_from_urdb
from ..cells.grid import Grid, column_title
from ..cells.lookup import Names
from ..cells.numbers import check_numbers, read_numbers
from ..cells.spelling import look
from ..formats.layout import is_unnamed
from ..formats.opening import read_side_table
from ..options import TableOptions
from .prices import currency_of


def read_tariff(path: FilePath) -> Tariff:
    """Read a tariff: an OpenEI Utility Rate Database record in JSON, or a table of rates.

    The table has the columns that `Tariff` describes. A warning names whatever a record charges
    for that is not modelled, such as ratchets and tiers. Fixed charges are left out.
    """
    return _read(path, "The tariff", TableOptions())


def option_tariff(options: TableOptions) -> Tariff:
    """Return the tariff that ``--tariff`` gives or names."""
    tariff = options.tariff
    if isinstance(tariff, list | tuple):
        tariff = Tariff(tariff)
    elif not isinstance(tariff, Tariff):
        tariff = _read(tariff, "--tariff", options)
    tariff.rates.check_billing(options.billing)
    return tariff


def _read(source: Any, flag: str, options: TableOptions) -> Tariff:
    return read_side_table(source, flag, COLUMNS, options, _from_grid, tariff_from_urdb)


def _from_grid(grid: Grid, options: TableOptions) -> Tariff:
    names = Names([column.name for column in grid.columns])
    places = {key: names.one(key, "rates") for key in COLUMNS if names.matching(key)}
    for key in (key for key in ("charge", "price") if key not in places):
        raise InputError(
            f"There is no column {key!r}, among {listing(c.name for c in grid.columns)}. "
            f"A table of rates has the columns {', '.join(COLUMNS)}."
        )
    for position, column in enumerate(grid.columns):
        if position not in places.values() and not (is_unnamed(column) or column.blank.all()):
            # A misspelt "hours" would make its rate apply all day.
            if hint := suggestion(column.name, [key for key in COLUMNS if key not in places]):
                raise InputError(f"The column {column_title(column)} is not known.{hint}")
            warn(f"The tariff's column {column_title(column)} is not used.")
    priced = places["price"]
    (prices,), _ = read_numbers(grid, [grid.columns[priced]], options.decimal)
    grid = replace(grid, amounts={priced: prices})
    empty = check_numbers(grid, priced)
    for position in (position for key, position in places.items() if key != "name"):
        grid.check_reaches(grid.columns[position])
    rows = [
        {key: look(grid.columns[position].texts[row]) for key, position in places.items()}
        | {"price": None if empty[row] else price}
        for row, price in enumerate(prices.values.tolist())
    ]
    rates = read_rates(rows, lambda row: f"Row {grid.row_numbers[row]}")
    return Tariff(rates, currency=currency_of(grid, [priced]))
