"""Reading what it costs to reject jobs: their own costs, and the fees of their groups."""

import re
from collections.abc import Iterable

import numpy as np

from ....base.arrays import Floats, Ints, Mask, nested_lists
from ....base.errors import InputError, RowError, warn
from ....penalties import Bundle, Coverage
from ..cells.formulas import Formula
from ..cells.grid import Column, Grid, column_title
from ..cells.numbers import check_numbers
from ..cells.spelling import look
from .evaluation import Evaluator
from .loads import check_range
from .roles import Group

_CURRENCY = re.compile(
    r"[A-Z]{0,2}\$|[€£¥₹₩]|(?<![A-Za-z])(?:USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN"
    r"|CZK|BRL|MXN|ZAR|usd|eur|gbp|chf)(?![A-Za-z])"
)


def own_costs(evaluator: Evaluator, cost: Formula, mandatory: Mask) -> Floats:
    """Read the cost of each job. Only a mandatory job may go without one."""
    grid = evaluator.grid
    if cost.column is None:
        values = evaluator.amounts(cost, "--cost").values
        check_range(grid, cost, values, "--cost")
        empty = np.isnan(values)
    else:
        values = grid.amounts[cost.column].values
        empty = check_numbers(grid, cost.column, infinite=True)
    if not empty.any():
        return values
    for position in cost.columns:
        column = grid.columns[position]
        # A dash is a cost of 0, but leaves a formula without a value.
        missing = ~mandatory & (column.blank if cost.tree is None else evaluator.empty[position])
        if missing.any():
            grid.check_reaches(column)
            raise RowError(
                f"{grid.place(int(missing.argmax()), column)}: the cost is empty. "
                "Write 0 if rejecting the job is free, or inf if it must be accepted.",
                missing,
            )
    return np.where(empty, 0.0, values)


def finite_amounts(evaluator: Evaluator, formula: Formula, flag: str) -> Floats:
    """Read a price or a size that is 0 where its cell is empty."""
    values = evaluator.amounts(formula, flag, empty=0.0).values
    check_range(evaluator.grid, formula, values, flag)
    if (endless := np.isinf(values)).any():
        place = evaluator.grid.row_place(int(endless.argmax()))
        raise RowError(f"In {place}, {flag} {formula.text!r:.60} must be finite.", endless)
    return values


def currency_of(grid: Grid, positions: Iterable[int]) -> str | None:
    """Return the first currency that the cells or the headers of these columns state."""
    for position in positions:
        unit = grid.amounts[position].unit if position in grid.amounts else None
        for text in ("" if unit is None else unit.symbol, grid.columns[position].name):
            if found := _CURRENCY.search(text):
                return found[0] if len(found[0]) != 3 else found[0].upper()
    return None


def group_fees(grid: Grid, group: Group) -> tuple[Coverage | Bundle, Mask]:
    """Return the fee for each label, and the jobs that an infinite fee makes mandatory."""
    labels = grid.columns[group.labels]
    items: list[str] = []
    positions = dict.fromkeys(labels.texts, -1)
    by_look = {"": -1}
    for label in positions:
        key = look(label)
        if key not in by_look:
            by_look[key] = len(items)
            items.append(label)
        positions[label] = by_look[key]
    groups = np.fromiter(map(positions.__getitem__, labels.texts), np.int64, len(labels.texts))
    warn_of_twins(labels, items)
    if group.fee_column is None:
        prices = np.full(len(items), group.fee)
    else:
        prices = _fee_of_each(grid, labels, groups, len(items), group.fee_column)
    if group.bundle:
        return _bundles(grid, groups, prices, items), np.zeros(len(groups), dtype=bool)
    covers = [(item,) if item >= 0 else () for item in groups.tolist()]
    priceless = np.append(np.isinf(prices), False)
    return Coverage(covers, np.where(priceless[:-1], 0.0, prices), items=items), priceless[groups]


def _bundles(grid: Grid, groups: Ints, prices: Floats, items: list[str]) -> Bundle:
    for item in np.flatnonzero(np.isinf(prices))[:1].tolist():
        raise InputError(
            f"In {grid.row_place(int((groups == item).argmax()))}, the --bundle fee of "
            f"{items[item]!r:.60} is infinite. Write a large fee, or make one job mandatory."
        )
    order = np.argsort(groups, kind="stable")
    return Bundle(nested_lists(groups[order], order, len(items)), prices)


def _fee_of_each(grid: Grid, labels: Column, groups: Ints, count: int, position: int) -> Floats:
    column, values = grid.columns[position], grid.amounts[position].values
    empty = check_numbers(grid, position, infinite=True)
    rows = np.flatnonzero(~(empty & column.blank) & (groups >= 0))
    values = np.where(empty, 0.0, values)
    stated, first = np.unique(groups[rows], return_index=True)
    if len(stated) < count:
        row = int((~np.isin(groups, stated) & (groups >= 0)).argmax())
        raise InputError(f"{grid.place(row, column)}: {labels.texts[row]!r:.60} has no fee.")
    prices = values[rows[first]]
    differs = values[rows] != prices[groups[rows]]
    if differs.any():
        row = int(rows[differs.argmax()])
        raise InputError(
            f"{grid.place(row, column)}: the fee of {labels.texts[row]!r:.60} is {values[row]:g}, "
            f"but {prices[groups[row]]:g} in {grid.row_place(rows[first[groups[row]]])}. "
            "A group has one fee."
        )
    return prices


def warn_of_twins(column: Column, labels: list[str]) -> None:
    """Point out two labels that differ only in their case or a last mark."""
    spellings: dict[str, str] = {}
    for label in labels:
        twin = spellings.setdefault(label.casefold().rstrip(".,;"), label)
        if twin != label:
            warn(f"In {column_title(column)}, {twin!r:.60} and {label!r:.60} count as two groups.")
            return
