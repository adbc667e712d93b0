"""Bringing all the money of a table to one unit."""

from collections.abc import Iterator
from dataclasses import replace

from ....base.errors import InputError
from ..cells.dimensions import MAIN_MONEY, MONEY, TIME, Unit, rescaled, same_currency
from ..cells.grid import Grid, column_title
from ..options import TableOptions
from .roles import Roles


def in_one_money(grid: Grid, roles: Roles, options: TableOptions) -> Grid:
    """Refuse two currencies, and convert cents and thousands if they meet other money."""
    formulas = filter(None, (roles.cost, roles.mode_cost, roles.delay_cost))
    formula_columns = [formula.column for formula in formulas]
    positions = [
        k for k in (*formula_columns, *roles.fees()) if k in grid.amounts and k is not None
    ]
    units = {k: unit for k in positions if (unit := unit_of(grid, k)) and unit.dimension == MONEY}
    _check_currencies(grid, {k: unit for k in positions if (unit := unit_of(grid, k))})
    meets_other = len(formula_columns) + len(roles.groups) > 1 or options.tariff is not None
    if not meets_other:
        return grid
    amounts = dict(grid.amounts)
    for position, unit in units.items():
        if unit.size != 1:
            main = replace(MAIN_MONEY, symbol=unit.currency or "money", currency=unit.currency)
            values = rescaled(amounts[position].values, unit, main)
            amounts[position] = replace(amounts[position], values=values, unit=main)
            name = grid.columns[position].name
            grid = grid.noting(
                f"{name} is multiplied by {float(unit.size):g}, to match other money"
            )
    return replace(grid, amounts=amounts)


def unit_of(grid: Grid, position: int) -> Unit | None:
    """Return the unit of a column that has been read, from its cells or else from its header."""
    return grid.amounts[position].unit or grid.columns[position].unit


def check_tariff_currency(currency: str | None, of_tariff: str | None) -> None:
    """Refuse costs in one currency beside a bill in another."""
    if not same_currency(currency or "", of_tariff or ""):
        raise InputError(
            f"The costs are in {currency}, but the tariff is in {of_tariff}. Convert them with a "
            f"formula in --cost, and give --currency '{of_tariff}'."
        )


def rate_warnings(grid: Grid, roles: Roles) -> Iterator[str]:
    """Point out a price for each hour or each unit that is taken as a job's whole cost."""
    for flag, formula in (("--cost", roles.cost), ("--mode-cost", roles.mode_cost)):
        if formula is None or formula.column not in grid.amounts or formula.column is None:
            continue
        unit = unit_of(grid, formula.column)
        if unit is None or unit.dimension == MONEY or not unit.holds_money:
            continue
        is_rent = unit.dimension == MONEY / TIME
        # With no times, every job runs all the time, and rents compare as they are.
        if roles.start is not None or not is_rent:
            factor = "its duration" if is_rent else "its amount"
            yield (
                f"{formula.text!r:.60} is a price in {unit}, but is taken as the whole cost. "
                f"Multiply it by {factor} in {flag}, or confirm it with {flag} '{formula.text}*1'."
            )


def _check_currencies(grid: Grid, units: dict[int, Unit]) -> None:
    stated = [(grid.columns[k], unit.currency) for k, unit in units.items() if unit.currency]
    for column, currency in stated[1:]:
        first, usual = stated[0]
        if not same_currency(usual, currency):
            raise InputError(
                f"{column_title(first)} is in {usual}, but {column_title(column)} is in "
                f"{currency}. Convert one with a formula, such as '{column.name}*0.9'."
            )
