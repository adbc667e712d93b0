"""Following ``--machine-cost``: what each machine costs, in the money of the jobs' table."""

from dataclasses import dataclass, replace

import numpy as np

from ....base.arrays import Floats
from ....base.errors import InputError, warn
from ..cells.dimensions import (
    DAY,
    HOUR,
    MAIN_MONEY,
    MONEY,
    MONTH,
    TIME,
    YEAR,
    Unit,
    rescaled,
    same_currency,
)
from ..cells.formulas import Formula
from ..cells.grid import Grid
from ..options import TableOptions
from .evaluation import Evaluator
from .loads import check_range
from .money import unit_of
from .prices import currency_of
from .roles import Roles

_FLAG = "--machine-cost"
_RENT = MONEY / TIME
_PERIODS = {"hour": HOUR, "day": DAY, "month": MONTH, "year": YEAR}


@dataclass(frozen=True)
class MachineCosts:
    """By row of the machines, the value of the formula ``text``."""

    text: str
    values: Floats
    unit: Unit | None
    currency: str | None

    @property
    def period(self) -> str | None:
        """The time that the costs are for, if they are rents."""
        rents = ((name, MAIN_MONEY / period) for name, period in _PERIODS.items())
        return next((name for name, rent in rents if self.unit and self.unit.equals(rent)), None)


def read_machine_costs(evaluator: Evaluator, formula: Formula) -> MachineCosts:
    """Read a finite cost for every machine."""
    grid, term = evaluator.grid, evaluator.term(formula, _FLAG)
    read = evaluator.settled(term, formula, MAIN_MONEY)
    check_range(grid, formula, read.values, _FLAG)
    if (unknown := ~np.isfinite(read.values)).any():
        raise InputError(
            f"In {grid.row_place(int(unknown.argmax()))}, {_FLAG} {formula.text!r:.60} is empty or "
            "infinite. Write 0 for a machine that is free, or leave it out with --machine-where."
        )
    for remark in evaluator.remarks:
        warn(remark)
    currency = currency_of(grid, formula.columns) or (term.unit and term.unit.currency) or None
    # In price*24, the number is the user's own way to another period.
    is_scaled = term.numbers and read.unit and term.unit and read.unit.equals(term.unit)
    return MachineCosts(formula.text, read.values, None if is_scaled else read.unit, currency)


def beside_other_money(
    costs: MachineCosts, grid: Grid, roles: Roles, options: TableOptions
) -> MachineCosts:
    """Bring a rent to the period of the jobs' costs, and refuse a second currency."""
    prices = (roles.cost, roles.mode_cost, roles.move_cost)
    columns = [price.column for price in prices if price and price.column is not None]
    of_jobs = currency_of(grid, [*columns, *roles.fees()])
    if not same_currency(costs.currency or "", of_jobs or ""):
        raise InputError(
            f"The machines' {costs.text!r:.60} is in {costs.currency}, but the jobs' costs are in "
            f"{of_jobs}. Write them in one currency."
        )
    if costs.unit is None or costs.unit.dimension != _RENT:
        return costs
    units = [unit for k in columns if k in grid.amounts and (unit := unit_of(grid, k))]
    if rent := next((unit for unit in units if unit.dimension == _RENT), None):
        return replace(costs, values=rescaled(costs.values, costs.unit, rent), unit=rent)
    is_paid_once = options.move_cost or any(unit.dimension == MONEY for unit in units)
    if is_paid_once or options.tariff or roles.start:
        warn(
            f"{costs.text!r:.60} is a price in {costs.unit}, but is paid once for each machine, "
            "like the other costs. Multiply it by the time that the plan is for, as in "
            f"{_FLAG} '{costs.text}*730h', or confirm it with {_FLAG} '{costs.text}*1'."
        )
    return costs
