"""A table with a row for each machine, and the rule that joins it to the jobs."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ....base.arrays import Floats, Mask
from ....base.errors import InputError, warn
from ....base.names import listing
from ..cells.bad_rows import BadRows
from ..cells.dimensions import COUNT, Unit, rescaled
from ..cells.formulas import Formula, parse_condition, parse_formula, split_list
from ..cells.grid import Column, Grid, column_title
from ..cells.header_units import header_unit
from ..cells.lookup import Names
from ..cells.numbers import amount_share
from ..cells.spelling import bare_key, look
from ..formats.header import ID_NAMES
from ..formats.layout import is_unnamed
from ..formats.opening import read_side_table
from ..options import TableOptions
from .evaluation import Evaluator
from .roles import Load, Roles
from .selection import chosen_rows, sampled, with_amounts, without_totals

_NAME_HEADERS = ("machine", "node", "host", "server", *ID_NAMES)
_COUNT_HEADERS = ("count", "quantity", "qty")


class MachineTable(NamedTuple):
    """The rows as `Instance.on_machines` takes them, and what was made of the file.

    Attributes
    ----------
    labels
        For each rule of ``--allowed``, the machines' column.
    """

    rows: list[dict[str, Any]]
    labels: list[Column]
    description: str


class JobLoads(NamedTuple):
    """The jobs' loads by name, their units, and which have a ``--max-load``."""

    names: Sequence[str]
    units: Sequence[Unit | None]
    limited: Mask


def read_machines(options: TableOptions, loads: JobLoads) -> MachineTable:
    """Read the file or DataFrame of ``--machines``."""
    formulas = replace(TableOptions(), loads=options.machine_loads).named_columns()
    headers = [*loads.names[:1000], *_NAME_HEADERS, *_COUNT_HEADERS, "speed", *formulas]
    read = partial(_from_grid, main=options, loads=loads)
    return read_side_table(options.machines, "--machines", headers, options, read, _refuse_json)


def allowed_machines(jobs: Grid, wishes: Sequence[int], labels: Sequence[Column]) -> Mask:
    """Return which job may use which row. A cell lists the labels it takes; an empty one, any."""
    allowed = np.ones((len(jobs.row_numbers), len(labels[0].texts)), dtype=bool)
    for position, offers in zip(wishes, labels, strict=True):
        column = jobs.columns[position]
        offered = list(map(_labels, offers.texts))
        matches = {
            text: np.array([not wanted or not wanted.isdisjoint(each) for each in offered])
            for text, wanted in ((text, _labels(text)) for text in set(column.texts))
        }
        for row, text in enumerate(column.texts):
            allowed[row] &= matches[text]
            if not allowed[row].any():
                raise InputError(
                    f"{jobs.place(row, column)}: --allowed leaves no machine for {text!r:.60}; "
                    f"{column_title(offers)} has {listing(sorted(set().union(*offered)))}. "
                    "Correct the cell, or leave the job out with --where."
                )
    return allowed


def _labels(text: str) -> set[str]:
    return {look(part).casefold() for part in re.split(r"[|,;]", text)} - {""}


def _refuse_json(document: Any) -> NoReturn:
    raise InputError("Machines are a table with a row for each, not JSON.")


def _from_grid(
    grid: Grid, options: TableOptions, main: TableOptions, loads: JobLoads
) -> MachineTable:
    names = Names([column.name for column in grid.columns])
    maximums = _maximum_formulas(names, main.machine_loads, loads.names)
    settings = {"count": _COUNT_HEADERS, "speed": ("speed",)}
    settings |= {f"{name} speed": (f"{bare_key(name)} speed",) for name in loads.names}
    formulas = dict(maximums)
    for key, headers in settings.items():
        header = next(filter(names.matching, headers), None)
        if header is not None and key not in loads.names:
            formulas[key] = parse_formula(header, names, "--machines")
    if not formulas and not main.allowed and not loads.limited.any():
        raise InputError(
            f"No column is named like a load ({listing(loads.names)}); there are "
            f"{listing(column.name for column in grid.columns)}. Rename them, or give "
            "--machine-loads LOAD=COL."
        )
    roles = Roles(
        where=[parse_condition(text, names, "--machine-where") for text in main.machine_where],
        loads=[Load(key, formula) for key, formula in formulas.items()],
    )
    roles.id = _name_column(grid, names, roles.summed())
    rules = [names.one(column, "--allowed") for _, column in main.allowed]
    grid = with_amounts(grid, roles, options)
    summed = replace(roles, loads=[load for load in roles.loads if load.name in maximums])
    grid = without_totals(grid, summed, replace(options, totals=main.totals))
    bad_rows = BadRows(skip=False)
    grid = chosen_rows(grid, roles, options, bad_rows)
    bad_rows.notes()
    grid = sampled(grid, main.machine_sample, None)
    if not len(grid.row_numbers):
        raise InputError("The table has no machines.")

    columns = {key: _values(grid, options, key, f, loads) for key, f in formulas.items()}
    rows: list[dict[str, Any]] = [
        {key: values[row] for key, values in columns.items() if not np.isnan(values[row])}
        | {"name": name}
        for row, name in enumerate(_machine_names(grid, roles.id, "count" in columns))
    ]
    free = [n for k, n in enumerate(loads.names) if n not in maximums and not loads.limited[k]]
    if free and maximums:
        warn(
            f"The machines have no column for {listing(free)}, so any amount fits. Name one with "
            "--machine-loads LOAD=COL, or give --max-load."
        )
    used = {*roles.used(), *rules}
    parts = [
        "numbered"
        if roles.id is None
        else f"named by {grid.columns[roles.id].name or 'the index'}",
        listing(key if f.text == key else f"{key} = {f.text}" for key, f in formulas.items()),
        *grid.notes,
    ]
    if unused := [c.name for k, c in enumerate(grid.columns) if k not in used and c.name]:
        parts.append(f"not used: {listing(unused)}")
    return MachineTable(rows, [grid.columns[k] for k in rules], "; ".join(parts))


def _maximum_formulas(
    names: Names, entries: Sequence[str], loads: Sequence[str]
) -> dict[str, Formula]:
    formulas = {}
    for entry in (part for whole in entries for part in split_list(whole)):
        pattern, equals, text = entry.partition("=")
        if not equals:
            raise InputError(f"--machine-loads takes LOAD=FORMULA, not {entry!r:.60}.")
        for position in Names(loads, "load").several(pattern.strip(), "--machine-loads"):
            formulas[loads[position]] = parse_formula(text, names, "--machine-loads")
    for load in (load for load in loads if load not in formulas):
        if header := next(filter(names.matching, (load, bare_key(load) or load)), None):
            formulas[load] = parse_formula(header, names, "--machines")
    return {load: formulas[load] for load in loads if load in formulas}


def _name_column(grid: Grid, names: Names, amounts: Sequence[int]) -> int | None:
    usual = (position for header in _NAME_HEADERS for position in names.matching(header))
    texts = (
        position
        for position, column in enumerate(grid.columns)
        if (amount_share(column) < 0.5 or (column.is_index and not is_unnamed(column)))
        and len(set(filter(None, column.texts))) == len(column.texts)
    )
    return next((k for found in (usual, texts) for k in found if k not in amounts), None)


def _machine_names(grid: Grid, position: int | None, counted: bool) -> list[str]:
    if position is None:
        noun = "type" if counted else "machine"
        return [f"{noun} {row + 1}" for row in range(len(grid.row_numbers))]
    column = grid.columns[position]
    first_rows: dict[str, int] = {}
    for row, name in enumerate(column.texts):
        if not name:
            raise InputError(f"{grid.place(row, column)}: the machine has no name.")
        if first_rows.setdefault(name, row) != row:
            raise InputError(
                f"{grid.place(row, column)}: duplicate machine name {name!r:.60}, as in "
                f"{grid.row_place(first_rows[name])}. For several alike, add a column called count."
            )
    return column.texts


def _values(
    grid: Grid, options: TableOptions, key: str, formula: Formula, loads: JobLoads
) -> Floats:
    """Return a count, a speed, or a maximum in the unit of the jobs' load; NaN for the default."""
    read = Evaluator(grid, options).amounts(formula, "--machines")
    values, position = read.values, loads.names.index(key) if key in loads.names else None
    for column in formula.columns:
        grid.check_reaches(grid.columns[column])
    if position is not None:
        faults = {"is negative; it must be 0 or more": values < 0}
        if not loads.limited[position]:
            faults["is empty. Write 0 if there is none, or inf for no maximum"] = np.isnan(values)
    elif key == "count":
        faults = {"must be a whole number, 0 or more": (values < 0) | (np.floor(values) < values)}
    else:
        faults = {"must be more than 0": values <= 0}
    for fault, rows in faults.items():
        if rows.any():
            row, whole = int(rows.argmax()), formula.column
            place = f"In {grid.row_place(row)}"
            place = place if whole is None else grid.place(row, grid.columns[whole])
            raise InputError(f"{place}: {key if position is None else 'the maximum'} {fault}.")
    unit, target = read.unit, None if position is None else loads.units[position]
    if position is None or unit is None or unit.dimension == COUNT:
        return values
    if target is None:
        if formula.column is None or header_unit(formula.text) == unit:
            return values
        raise InputError(
            f"{formula.text!r:.60} is in {unit.symbol}, but the jobs' {key!r:.60} states no unit. "
            f"Give it with --unit, as in --unit '{key}={unit.symbol}'."
        )
    if unit.dimension != target.dimension:
        raise InputError(
            f"{formula.text!r:.60} is in {unit.symbol}, which cannot be converted to the jobs' "
            f"{target.symbol or 'count'}."
        )
    return rescaled(values, unit, target)
