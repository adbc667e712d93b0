"""A table with a row for each machine."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from ....base.arrays import Ints
from ....base.errors import InputError, warn
from ....base.names import listing
from ..cells.bad_rows import BadRows
from ..cells.formulas import Formula, parse_condition, parse_formula
from ..cells.grid import Column, Grid
from ..cells.lookup import Names
from ..cells.numbers import amount_share
from ..formats.header import ID_NAMES
from ..formats.layout import is_unnamed
from ..formats.opening import Read, is_frame, read_side_table
from ..options import TableOptions
from .evaluation import Evaluator
from .machine_columns import COUNT_HEADERS, JobLoads, header_like, machine_formulas, machine_values
from .machine_costs import MachineCosts, read_machine_costs
from .roles import Load, Roles
from .selection import chosen_rows, sampled, with_amounts, without_totals

_NAME_HEADERS = ("machine", "node", "host", "server", *ID_NAMES)


@dataclass(frozen=True)
class MachineTable:
    """The rows as `Instance.on_machines` takes them, and what was made of the file.

    Attributes
    ----------
    labels
        For each rule of ``--allowed``, the machines' column.
    zones
        By each name that ``--apart`` gives for a zone, the machines' column.
    """

    rows: list[dict[str, Any]]
    description: str = ""
    labels: Sequence[Column] = ()
    zones: Mapping[str, Column] = field(default_factory=dict)
    costs: MachineCosts | None = None

    @property
    def types(self) -> Ints:
        """By machine, its row."""
        return np.repeat(np.arange(len(self.rows)), [int(row.get("count", 1)) for row in self.rows])


def reads_machine_table(options: TableOptions) -> bool:
    """Tell whether ``--machines`` is a table, and no count or mapping."""
    return isinstance(options.machines, str | os.PathLike) or is_frame(options.machines)


def read_machines(options: TableOptions, loads: JobLoads) -> MachineTable:
    """Read the file or DataFrame of ``--machines``."""
    return _read(options, loads.names, partial(_from_grid, main=options, loads=loads))


def machines_limit(options: TableOptions, load: str) -> bool:
    """Tell whether the table of machines has a column for this load."""
    if not reads_machine_table(options):
        return False
    return _read(options, [load], lambda grid, _: header_like(load, grid) is not None)


def _read(
    options: TableOptions, loads: Sequence[str], from_grid: Callable[[Grid, TableOptions], Read]
) -> Read:
    texts = (*options.machine_loads, options.machine_cost or "")
    formulas = replace(TableOptions(), loads=texts).named_columns()
    headers = [*loads[:1000], *_NAME_HEADERS, *COUNT_HEADERS, "speed", *formulas]
    return read_side_table(
        options.machines, "--machines", headers, options, from_grid, _refuse_json
    )


def _refuse_json(document: Any) -> NoReturn:
    raise InputError("Machines are a table with a row for each, not JSON.")


def _from_grid(
    grid: Grid, options: TableOptions, main: TableOptions, loads: JobLoads
) -> MachineTable:
    names = Names([column.name for column in grid.columns])
    formulas = machine_formulas(grid, main.machine_loads, loads.names, main.decimal)
    if not (formulas or main.allowed or main.apart or loads.limited.any()):
        raise InputError(
            f"No column is named like a load ({listing(loads.names)}); there are "
            f"{listing(column.name for column in grid.columns)}. Rename them, or give "
            "--machine-loads LOAD=COL."
        )
    roles = Roles(
        where=[parse_condition(text, names, "--machine-where") for text in main.machine_where],
        loads=[Load(key, formula) for key, formula in formulas.items()],
    )
    if main.machine_cost:
        roles.cost = parse_formula(main.machine_cost, names, "--machine-cost")
    zones = {zone: names.one(zone, "--apart") for _, zone in main.apart if zone}
    roles.id = _name_column(grid, names, roles.summed())
    rules = [names.one(column, "--allowed") for _, column in main.allowed]
    options = replace(options, decimal=None, totals=main.totals)
    grid = _chosen_machines(with_amounts(grid, roles, options, main.decimal), roles, options, loads)
    grid = sampled(grid, main.machine_sample, None)
    rows = _rows(Evaluator(grid, options), formulas, roles.id, loads)
    _warn_of_free_loads(formulas, loads)
    return MachineTable(
        rows,
        _description(grid, roles.id, formulas, {*roles.used(), *rules, *zones.values()}),
        [grid.columns[k] for k in rules],
        {zone: grid.columns[k] for zone, k in zones.items()},
        roles.cost and read_machine_costs(Evaluator(grid, options), roles.cost),
    )


def _chosen_machines(grid: Grid, roles: Roles, options: TableOptions, loads: JobLoads) -> Grid:
    maximums = [load for load in roles.loads if load.name in loads.names]
    grid = without_totals(grid, replace(roles, loads=maximums, cost=None), options)
    bad_rows = BadRows(skip=False)
    grid = chosen_rows(grid, roles, options, bad_rows)
    bad_rows.notes()
    if not len(grid.row_numbers):
        raise InputError("The table has no machines.")
    return grid


def _rows(
    evaluator: Evaluator, formulas: dict[str, Formula], names: int | None, loads: JobLoads
) -> list[dict[str, Any]]:
    columns = {key: machine_values(evaluator, key, f, loads) for key, f in formulas.items()}
    for remark in evaluator.remarks:
        warn(remark)
    return [
        {key: values[row] for key, values in columns.items() if not np.isnan(values[row])}
        | {"name": name}
        for row, name in enumerate(_machine_names(evaluator.grid, names, "count" in columns))
    ]


def _warn_of_free_loads(formulas: dict[str, Formula], loads: JobLoads) -> None:
    free = [n for k, n in enumerate(loads.names) if n not in formulas and not loads.limited[k]]
    if free and not formulas.keys().isdisjoint(loads.names):
        warn(
            f"The machines have no column for {listing(free)}, so any amount fits. Name one with "
            "--machine-loads LOAD=COL, or give --max-load."
        )


def _description(
    grid: Grid, names: int | None, formulas: dict[str, Formula], used: set[int]
) -> str:
    parts = [
        "numbered" if names is None else f"named by {grid.columns[names].name or 'the index'}",
        listing(key if f.text == key else f"{key} = {f.text}" for key, f in formulas.items()),
        *grid.notes,
    ]
    if unused := [c.name for k, c in enumerate(grid.columns) if k not in used and c.name]:
        parts.append(f"not used: {listing(unused)}")
    return "; ".join(parts)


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
