"""A cloud's list of machine types and prices: as the machines, or as the source of their costs."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from ....base.arrays import Ints
from ....base.errors import InputError
from ....base.names import listing
from ..cells.bad_rows import left_out
from ..cells.column_kinds import called
from ..cells.formulas import Formula, parse_formula
from ..cells.grid import Column, Grid
from ..cells.lookup import Names
from ..cells.numbers import amount_share
from ..cells.spelling import DASHES, UNKNOWN
from ..formats.opening import read_side_table
from ..options import TableOptions
from .evaluation import Evaluator
from .machine_costs import MachineCosts, read_machine_costs
from .roles import Roles
from .selection import with_amounts

_NO_PRICE = DASHES | UNKNOWN | {"", "unavailable", "not available"}
_RENT = re.compile(r"(\D+?) ?(\d[\d.,]*) (hourly|daily|monthly|annually)")
_PERIODS = {"hourly": "hour", "daily": "day", "monthly": "month", "annually": "year"}


def price_columns(grid: Grid) -> list[Column]:
    """Return the columns that hold money."""
    priced = (c for c in grid.columns if called(c, "price") or (c.unit and c.unit.holds_money))
    return [column for column in priced if amount_share(column) > 0]


def types_on_sale(grid: Grid, cost: Formula) -> Grid:
    """Leave out the types that have no price, and understand prices such as ``$0.10 hourly``."""
    unpriced = np.zeros(len(grid.row_numbers), dtype=bool)
    for position in cost.columns:
        unpriced |= np.array(
            [t.casefold() in _NO_PRICE for t in grid.columns[position].texts], bool
        )
    grid = left_out(grid, unpriced, "for lack of a price")
    columns = [_as_rents(c) if k in cost.columns else c for k, c in enumerate(grid.columns)]
    return replace(grid, columns=columns)


def _as_rents(column: Column) -> Column:
    rents = list(filter(None, map(_RENT.fullmatch, column.texts)))
    units = {f"{rent[1]}/{_PERIODS[rent[3]]}" for rent in rents}
    if len(rents) < len(column.texts) or len(units) != 1:
        return column
    numbers = Column.of(column.header, column.position, [rent[2] for rent in rents])
    return replace(numbers, unit_text=units.pop())


def listed_costs(machines: Grid, options: TableOptions) -> tuple[MachineCosts, int]:
    """Follow ``--price-list``. Also return the machines' column that holds their types."""
    typed = (k for k, c in enumerate(machines.columns) if called(c, "machine type"))
    others = (k for k, c in enumerate(machines.columns) if c.words in ("type", "model"))
    position = next(typed, next(others, None))
    if position is None:
        raise InputError(
            "--price-list needs each machine's type: a column called instance type, type or model, "
            "or on a node the label node.kubernetes.io/instance-type."
        )
    headers = replace(TableOptions(), loads=(options.machine_cost or "",)).named_columns()
    read = partial(_costs, types=machines.columns[position].texts, main=options)
    return read_side_table(options.price_list, "--price-list", headers, options, read), position


def _costs(grid: Grid, options: TableOptions, types: list[str], main: TableOptions) -> MachineCosts:
    names = Names([column.name for column in grid.columns])
    cost = parse_formula(main.machine_cost or _only_price(grid), names, "--machine-cost")
    grid = types_on_sale(grid, cost)
    rows, of_machine = np.unique(_rows_of(types, grid), return_inverse=True)
    options = replace(options, decimal=None)
    grid = with_amounts(grid, Roles(cost=cost), options, main.decimal)
    needed = grid.keep(np.isin(np.arange(len(grid.row_numbers)), rows))
    costs = read_machine_costs(Evaluator(needed, options), cost)
    return replace(costs, values=costs.values[of_machine])


def _only_price(grid: Grid) -> str:
    prices = [column.name for column in price_columns(grid)]
    if len(prices) != 1:
        choice = listing(prices or [column.name for column in grid.columns])
        raise InputError(f"Choose the column of prices with --machine-cost, from {choice}.")
    return prices[0]


def _rows_of(types: list[str], grid: Grid) -> Ints:
    """The list names the types in whichever column holds most of them."""
    wanted = {name.casefold() for name in types} - {""}
    column = max(grid.columns, key=lambda c: len(wanted.intersection(map(str.casefold, c.texts))))
    rows = defaultdict(list)
    for row, name in enumerate(column.texts):
        rows[name.casefold()].append(row)
    if missing := [t for t in dict.fromkeys(types) if not (t and rows[t.casefold()])]:
        raise InputError(
            f"There is no price for {listing(name or 'a machine with no type' for name in missing)}"
            ". Add a row, or leave such machines out with --machine-where."
        )
    for name in types:
        if len(found := rows[name.casefold()]) > 1:
            raise InputError(
                f"{name!r:.60} is in {grid.row_place(found[0])} and in {grid.row_place(found[1])}. "
                "Keep one row for each type, such as those of one region."
            )
    return np.array([rows[name.casefold()][0] for name in types], dtype=np.int64)
