"""Bringing all the money of a table to one unit."""

from collections.abc import Iterator
from dataclasses import replace

from ....base.errors import InputError
from ..cells.dimensions import MAIN_MONEY, MONEY, TIME, Unit, rescaled, same_currency
from ..cells.grid import Grid, column_title
from ..options import TableOptions
from .roles import Roles


def money_meets(options: TableOptions) -> bool:
    """Tell whether the cost of rejection is added to any other money."""
    formulas = options.mode_cost or options.delay_cost or options.machine_cost or options.move_cost
    return bool(formulas or options.group or options.bundle) or options.tariff is not None


def in_one_money(grid: Grid, roles: Roles, options: TableOptions) -> Grid:
    """Refuse two currencies, and convert cents and thousands if they meet other money."""
    formulas = filter(None, (roles.cost, roles.mode_cost, roles.delay_cost, roles.move_cost))
    positions = {formula.column for formula in formulas}.union(roles.fees())
    units = {k: unit for k in grid.amounts if k in positions and (unit := unit_of(grid, k))}
    _check_currencies(grid, units)
    for position, unit in units.items():
        if unit.dimension == MONEY and unit.size != 1 and money_meets(options):
            grid = _in_main_unit(grid, position, unit)
    return grid


def _in_main_unit(grid: Grid, position: int, unit: Unit) -> Grid:
    main = replace(MAIN_MONEY, symbol=unit.currency or "money", currency=unit.currency)
    read = grid.amounts[position]
    read = replace(read, values=rescaled(read.values, unit, main), unit=main)
    note = (
        f"{grid.columns[position].name} is multiplied by {float(unit.size):g}, to match other money"
    )
    return replace(grid, amounts={**grid.amounts, position: read}).noting(note)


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
