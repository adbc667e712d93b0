"""A table with a row for each machine."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ....base.arrays import Ints
from ....base.errors import InputError, warn
from ....base.names import listing
from ..cells.bad_rows import BadRows
from ..cells.column_kinds import called
from ..cells.formulas import Formula, parse_condition, parse_formula
from ..cells.grid import Column, Grid
from ..cells.lookup import Names
from ..cells.numbers import amount_share
from ..formats.header import ID_NAMES
from ..formats.kubernetes.cluster import nodes_as_machines
from ..formats.layout import is_unnamed
from ..formats.opening import Read, is_frame, read_side_table
from ..options import TableOptions
from .evaluation import Evaluator
from .machine_columns import COUNT_HEADERS, JobLoads, header_like, machine_formulas, machine_values
from .machine_costs import MachineCosts, read_machine_costs
from .price_list import listed_costs, price_columns, types_on_sale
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
        By the name that a rule gives for a zone, the machines' column.
    row_numbers
        Where each row stands in its file.
    """

    rows: list[dict[str, Any]]
    description: str = ""
    labels: Sequence[Column] = ()
    zones: Mapping[str, Column] = field(default_factory=dict)
    costs: MachineCosts | None = None
    row_numbers: Ints | None = None

    @property
    def types(self) -> Ints:
        """By machine, its row."""
        return np.repeat(np.arange(len(self.rows)), [int(row.get("count", 1)) for row in self.rows])


def reads_machine_table(options: TableOptions) -> bool:
    """Tell whether ``--machines`` is a table, and no count or mapping."""
    return isinstance(options.machines, str | os.PathLike | Grid) or is_frame(options.machines)


def read_machines(options: TableOptions, loads: JobLoads, zones: Sequence[str]) -> MachineTable:
    """Read the table of ``--machines``. ``zones`` are its columns that a file's rules refer to."""
    zones = [*zones, *(zone for _, zone in options.apart if zone)]
    return _read(options, loads.names, partial(_from_grid, main=options, loads=loads, zones=zones))


def chosen_row_numbers(options: TableOptions) -> Ints:
    """Return the rows that ``--machine-where`` and ``--machine-sample`` keep."""

    def chosen(grid: Grid, own: TableOptions) -> Ints:
        return _chosen_machines(grid, _roles(grid, {}, options), own, options, ()).row_numbers

    return _read(options, (), chosen)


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

    def from_json(document: Any) -> Read:
        return from_grid(nodes_as_machines(document), TableOptions())

    return read_side_table(options.machines, "--machines", headers, options, from_grid, from_json)


def _from_grid(
    grid: Grid, options: TableOptions, main: TableOptions, loads: JobLoads, zones: Sequence[str]
) -> MachineTable:
    names = Names([column.name for column in grid.columns])
    formulas = machine_formulas(grid, main.machine_loads, loads.names, main.decimal)
    if not (formulas or main.allowed or main.apart or loads.limited.any()):
        raise InputError(
            f"No column is named like a load ({listing(loads.names)}); there are "
            f"{listing(column.name for column in grid.columns)}. Rename them, or give "
            "--machine-loads LOAD=COL."
        )
    roles = _roles(grid, formulas, main)
    wished = [names.one(column, "--allowed") for _, column in main.allowed]
    zoned = {zone: names.one(zone, "--apart") for zone in zones}
    is_price_list = _is_price_list(grid, roles, formulas, main)
    if is_price_list and roles.cost:
        grid = types_on_sale(grid, roles.cost).noting("a price list, so no count is limited")
    grid = _chosen_machines(grid, roles, options, main, loads.names)
    rows = _rows(Evaluator(grid, options), formulas, roles.id, loads)
    _warn_of_free_loads(formulas, loads)
    used = {*roles.used(), *wished, *zoned.values()}
    costs = roles.cost and read_machine_costs(Evaluator(grid, options), roles.cost)
    if main.price_list is not None:
        costs, types = listed_costs(grid, main)
        used.add(types)
    return MachineTable(
        [row | {"count": np.inf} for row in rows] if is_price_list else rows,
        _description(grid, roles.id, formulas, used),
        [grid.columns[k] for k in wished],
        {zone: grid.columns[k] for zone, k in zoned.items()},
        costs,
        grid.row_numbers,
    )


def _roles(grid: Grid, formulas: dict[str, Formula], main: TableOptions) -> Roles:
    names = Names([column.name for column in grid.columns])
    roles = Roles(
        where=[parse_condition(text, names, "--machine-where") for text in main.machine_where],
        loads=[Load(key, formula) for key, formula in formulas.items()],
    )
    if main.machine_cost and main.price_list is None:
        roles.cost = parse_formula(main.machine_cost, names, "--machine-cost")
    # Beside a type's name for people, a price list may have the one by which it is ordered.
    ordered = names.matching("api name") if roles.cost else []
    roles.id = ordered[0] if ordered else _name_column(grid, names, roles.summed())
    return roles


def _is_price_list(
    grid: Grid, roles: Roles, formulas: dict[str, Formula], main: TableOptions
) -> bool:
    """Tell whether the rows are types with a cost and no count. Warn if only the cost lacks."""
    if (
        roles.id is None
        or "count" in formulas
        or not called(grid.columns[roles.id], "machine type")
    ):
        return False
    if not (main.machine_cost or main.price_list is not None) and (prices := price_columns(grid)):
        warn(
            "The machines look like a price list, but each type counts once, and is free. To buy "
            f"as many as it takes, give --machine-cost {prices[0].name!r:.60}."
        )
    return roles.cost is not None


def _chosen_machines(
    grid: Grid, roles: Roles, options: TableOptions, main: TableOptions, loads: Sequence[str]
) -> Grid:
    options = replace(options, decimal=None, totals=main.totals)
    grid = with_amounts(grid, roles, options, main.decimal)
    maximums = [load for load in roles.loads if load.name in loads]
    grid = without_totals(grid, replace(roles, loads=maximums, cost=None), options)
    bad_rows = BadRows(skip=False)
    grid = chosen_rows(grid, roles, options, bad_rows)
    bad_rows.notes()
    if not len(grid.row_numbers):
        raise InputError("The table has no machines.")
    return sampled(grid, main.machine_sample, None)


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
