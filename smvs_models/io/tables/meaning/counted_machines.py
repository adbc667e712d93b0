"""Machines that are given by their number, or in Python as mappings, and not in a table."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from ....base.errors import InputError
from ....base.names import Name
from ....building.machine_table import MachineType, checked_types
from ....model.axes import Axis, ColumnAxes
from ..cells.formulas import parse_formula
from ..cells.grid import Grid
from ..cells.lookup import Names
from .evaluation import Evaluator
from .groups import label_in
from .machine_costs import read_machine_costs
from .machine_table import MachineTable
from .table import Table


def counted_machines(table: Table, columns: ColumnAxes) -> MachineTable:
    """Return the rows of ``--machines N``, with one cost for all."""
    grid, roles, options, _, _ = table
    for key in ("allowed", "machine_loads", "machine_where", "machine_sample", "price_list"):
        options.require(key, False, "a table in --machines")
    options.require("apart", not any(zone for _, zone in options.apart), "a table of the zones")
    kinds = Axis.of(columns.kinds.values).labels
    rows = [_row(each, kinds) for each in checked_types(options.machines, kinds, columns.meter)]
    if roles.current is not None and isinstance(options.machines, Real):
        rows = _in_use_first(grid.columns[roles.current].texts, float(options.machines))
    if not options.machine_cost:
        return MachineTable(rows)
    try:
        formula = parse_formula(options.machine_cost, Names([]), "--machine-cost")
    except InputError:
        raise InputError(
            f"--machine-cost {options.machine_cost!r:.60} is no amount. A column needs a table in "
            "--machines."
        ) from None
    each = Evaluator(Grid([], np.arange(len(rows)) + 1), options)
    return MachineTable(rows, costs=read_machine_costs(each, formula))


def _row(machine: MachineType, kinds: Sequence[Name]) -> dict[str, Any]:
    row: dict[str, Any] = {"name": machine.name, "count": machine.count}
    for kind, most, speed in zip(kinds, machine.max_loads, machine.speeds, strict=True):
        row |= {str(kind): None if np.isnan(most) else most, f"{kind} speed": speed}
    return row


def _in_use_first(places: list[str], count: float) -> list[dict[str, Any]]:
    """The machines that jobs are on keep their names, and new ones make up the number."""
    names = list(filter(None, dict.fromkeys(map(label_in, places))))
    if len(names) > count:
        raise InputError(
            f"--current names {len(names):,} machines, and --machines only {count:,.0f}. List "
            "those that stay in a table, or give them all and a --machine-cost."
        )
    new = [{"name": "new machine", "count": count - len(names)}] if count > len(names) else []
    return [*({"name": name} for name in names), *new]
