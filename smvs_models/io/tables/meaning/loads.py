"""Reading the loads of a table, and their weights."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....base.arrays import LARGEST_VALUE, Floats, Mask
from ....base.errors import InputError, RowError, warn
from ....base.names import listing
from ..cells.conversion import option_amount, warn_of_plain_amount
from ..cells.dimensions import ENERGY, POWER, TIME, Dimension, Unit
from ..cells.formulas import Formula
from ..cells.grid import Amounts, Grid
from ..cells.header_units import header_unit
from ..cells.lookup import Names
from ..cells.numbers import check_numbers, range_fault
from ..cells.threads import map_in_threads
from ..cells.units import unit_called
from ..options import Pairs, TableOptions
from .arithmetic import implied_unit_doubt
from .evaluation import Evaluator
from .roles import Load, Roles

_BLOCK_ROWS = 4096
_THREAD_ROWS = 32 * _BLOCK_ROWS
_NOT_A_LOAD = "Correct it, or if this is no load, choose the loads with --loads."


class LoadTable(NamedTuple):
    """Rows × resources, the unit of each resource, and what the user should be told."""

    table: Floats
    units: list[Unit | None]
    notes: list[str]
    warnings: list[str]


def read_loads(evaluator: Evaluator, loads: list[Load], options: TableOptions) -> LoadTable:
    """Read every load. An empty cell counts as 0, with one warning for them all."""
    grid, clip = evaluator.grid, options.negative == "zero"
    columns: list[Amounts] = []
    empty: dict[int, Mask] = {}
    faults: list[RowError] = []
    for load in loads:
        try:
            columns.append(_read_load(evaluator, load, options, empty))
        except RowError as fault:
            faults.append(fault)
    if faults:
        # One pass names the bad rows of all columns, however many columns there are.
        rows = np.zeros(len(grid.row_numbers), dtype=bool)
        for found in faults:
            rows[found.rows] = True
        raise RowError(str(faults[0]), rows)

    table = _side_by_side([column.values for column in columns])
    notes, remarks = [], []
    if clip and (negative := int((table < 0).sum())):
        np.maximum(table, 0.0, out=table)
        notes.append(f"negative loads counted as 0: {negative:,}")
    if empty:
        first, count = next(iter(empty)), sum(int(rows.sum()) for rows in empty.values())
        more = f", and so do {count - 1:,} more" if count > 1 else ""
        place = grid.place(int(empty[first].argmax()), grid.columns[first])
        remarks.append(f"{place}: the load is empty and counts as 0{more}.")
    names, units = [load.name for load in loads], [column.unit for column in columns]
    return LoadTable(table, _stated_units(names, units, options, grid), notes, remarks)


def check_range(grid: Grid, formula: Formula, values: Floats, flag: str, least: float = 0) -> None:
    """Refuse the rows in which a formula is negative or too large; only a load must be finite."""
    wrong = (values < least) | (values > LARGEST_VALUE) & ((values < np.inf) | (flag == "--loads"))
    if wrong.any():
        row = int(wrong.argmax())
        fault = range_fault(values[row], is_load=flag == "--loads")
        raise RowError(
            f"In {grid.row_place(row)}, {flag} {formula.text!r:.60} gives {values[row]:g}, which "
            f"{fault}",
            wrong,
        )


def amounts_by_load(
    given: Pairs, flag: str, resources: Sequence[str], units: Sequence[Unit | None]
) -> Floats:
    """Return what an option such as ``--max-load`` gives each load, in its unit; else NaN."""
    values = np.full(len(resources), np.nan)
    names = Names(resources if given else (), "load")
    for pattern, (number, symbol) in given:
        positions = names.several(pattern, flag)
        for k in positions:
            values[k] = option_amount(number, symbol, units[k], f"{flag} {resources[k]}")
        if not symbol:
            warn_of_plain_amount(number, units[positions[0]], flag, resources[positions[0]])
    return values


def with_given_units(grid: Grid, roles: Roles, options: TableOptions) -> Grid:
    """Give columns the units that ``--unit`` names. A formula's name goes before a column's."""
    if not options.unit:
        return grid
    columns = list(grid.columns)
    names = Names([column.name for column in columns])
    computed = Names([load.name for load in roles.loads if load.formula.text != load.name])
    for name, symbol in options.unit:
        for position in () if computed.matching(name) else names.matching(name):
            column, unit = columns[position], unit_called(symbol)
            if column.unit is not None and not (unit and unit.equals(column.unit)):
                raise InputError(_other_unit(column.name, column.unit, symbol))
            columns[position] = replace(column, unit_text=symbol)
    return replace(grid, columns=columns)


def _stated_units(
    resources: Sequence[str], units: Sequence[Unit | None], options: TableOptions, grid: Grid
) -> list[Unit | None]:
    """Add the units that ``--unit`` gives to those that the table states."""
    stated = list(units)
    names = Names(resources if options.unit else (), "load")
    columns = Names([column.name for column in grid.columns] if options.unit else ())
    for pattern, symbol in options.unit:
        if columns.matching(pattern) and not names.matching(pattern):
            continue
        unit = unit_called(symbol) or Unit.unknown(symbol)
        for k in names.several(pattern, "--unit"):
            own = units[k]
            if own and own.symbol and not (own.tentative or own.equals(unit)):
                raise InputError(_other_unit(resources[k], own, symbol))
            stated[k] = unit.called(symbol)
    return stated


def resource_weights(
    resources: Sequence[str], units: Sequence[Unit | None], options: TableOptions
) -> Floats:
    """Return weight ÷ capacity for each resource."""
    weights = np.ones(len(resources))
    if not options.weight and not options.capacity:
        _warn_of_unlike_units(resources, units, options)
        return weights
    names = Names(resources, "load")
    for pattern, weight in options.weight:
        weights[names.several(pattern, "--weight")] = weight
    for pattern, (capacity, _) in options.capacity:
        if capacity == 0:
            raise InputError(f"--capacity {pattern} must be above 0.")
    capacities = amounts_by_load(options.capacity, "--capacity", resources, units)
    bare = np.isnan(capacities) & (weights == 1)
    if options.capacity and bare.any():
        unscaled = listing(resources[k] for k in np.flatnonzero(bare).tolist())
        warn(
            f"No --capacity is given for {unscaled}, so raw amounts are compared with shares of "
            "capacity. Give one for each load, or choose the loads with --loads."
        )
    return np.asarray(weights / np.nan_to_num(capacities, nan=1.0))


def _warn_of_unlike_units(
    resources: Sequence[str], units: Sequence[Unit | None], options: TableOptions
) -> None:
    """The peak compares the loads' numbers, so it takes 500 W for more than 2 kW."""
    has_own_limits = options.max_load or options.machines is not None or options.tariff
    if has_own_limits and not options.peak_price:
        return
    firsts: dict[Dimension, tuple[str, Unit]] = {}
    for name, unit in zip(resources, units, strict=True):
        if unit is None or unit.dimension not in (POWER, ENERGY, TIME):
            continue
        first, usual = firsts.setdefault(unit.dimension, (name, unit))
        if unit.size != usual.size:
            warn(
                f"{first!r:.60} is in {usual} and {name!r:.60} in {unit}, but the peak compares "
                f"their numbers as they are. To make them alike, give --weight "
                f"'{name}={float(unit.size / usual.size):.12g}'."
            )
            return


def _other_unit(name: str, own: Unit, symbol: str) -> str:
    return (
        f"--unit: the table has {name!r:.60} in {own}, not in {symbol}. To convert it, name the "
        f"load after the unit that you want, as in --loads '{symbol}={name}'."
    )


def _read_load(
    evaluator: Evaluator, load: Load, options: TableOptions, empty: dict[int, Mask]
) -> Amounts:
    """Return one load, and add its columns that have empty cells to ``empty``."""
    grid, formula, clip = evaluator.grid, load.formula, options.negative == "zero"
    named = None if load.name == formula.text else header_unit(load.name)
    if (position := formula.column) is None or named is not None:
        amounts = _formula_load(evaluator, load, named)
        check_range(grid, formula, amounts.values, "--loads", -np.inf if clip else 0)
        blanks = {position: evaluator.empty[position] for position in formula.columns}
    else:
        advice = "" if options.loads else _NOT_A_LOAD
        blank = check_numbers(grid, position, signed=clip, advice=advice)
        read = grid.amounts[position]
        values = np.where(blank, 0.0, read.values) if blank.any() else read.values
        amounts = Amounts(values, read.unit or grid.columns[position].unit)
        blanks = {position: blank}
    for position, blank in blanks.items():
        if blank.any():
            grid.check_reaches(grid.columns[position])
            empty[position] = blank
    return amounts


def _formula_load(evaluator: Evaluator, load: Load, named: Unit | None) -> Amounts:
    """Compute a load, in the unit that its name states if it states one."""
    term = evaluator.term(load.formula, "--loads", empty=0.0)
    unit = term.unit
    if named is not None and unit is None:
        evaluator.doubt_durations(load.formula)
    if named is None or (unit is not None and unit.converts_to(named)):
        return evaluator.settled(term, load.formula, named)
    if unit is not None and not unit.tentative:
        evaluator.remarks.append(
            f"--loads: {load.formula.text!r:.60} is in {unit}, although it is called "
            f"{load.name!r:.60}. Correct the formula or the name."
        )
        return evaluator.settled(term, load.formula)
    # In kW=kWh*4, the plain number stands for what is missing: four readings an hour.
    if implied_unit_doubt(term, named):
        evaluator.remarks.append(
            f"--loads: {load.formula.text!r:.60} is taken to give {named} as it is written, but "
            f"the units in it come to {unit}. To have it converted, give each number its unit, as "
            "in /15min, and each column its unit with --unit COL=UNIT."
        )
    return Amounts(term.values, named)


def _side_by_side(columns: list[Floats]) -> Floats:
    table = np.empty((len(columns[0]), len(columns)))

    def fill(first: int) -> None:
        # Blocks that fit the processor's cache turn columns into rows several times faster.
        for start in range(first, min(first + _THREAD_ROWS, len(table)), _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            table[block] = np.array([column[block] for column in columns]).T

    map_in_threads(fill, range(0, len(table), _THREAD_ROWS))
    return table
