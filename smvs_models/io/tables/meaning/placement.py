"""Putting a table's instance on machines."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....base.arrays import Mask
from ....base.names import listing
from ....building.machine_table import are_unlimited
from ....instance import Instance
from ..cells.lookup import Names
from ..formats.stated_rules import StatedRules
from .allowed import allowed_machines, only_allowed_modes
from .counted_machines import counted_machines
from .file_rules import less_reserved
from .fleet import on_fleet, states_fleet, with_groups_alone
from .long_format import one_row_per_job
from .machine_columns import JobLoads
from .machine_costs import MachineCosts, beside_other_money
from .machine_table import MachineTable, read_machines, reads_machine_table
from .table import Table


class Placed(NamedTuple):
    """The instance on its machines, the lines that describe them, and what they cost."""

    instance: Instance
    description: Sequence[str] = ()
    costs: MachineCosts | None = None


def on_machines(instance: Instance, table: Table, loads: JobLoads, rules: StatedRules) -> Placed:
    """Follow ``--machines``, and the options on where jobs may run."""
    options = table.options
    if options.machines is None:
        return Placed(*with_groups_alone(instance, table)) if options.together else Placed(instance)
    kinds = set(instance.layout.resource_kinds)
    names = Names(loads.names, "load")
    shared = [loads.names[k] for each in options.shared for k in names.several(each, "--shared")]
    remark = f"shared by all: {listing(shared)}" if shared else ""
    shared = [name for name in shared if name in kinds]
    machines = _machines(table, loads, instance, rules)
    lines: list[str] = []
    if states_fleet(options) or rules.are_stated or are_unlimited(machines.rows):
        instance, lines = on_fleet(instance, table, machines, shared, rules)
    elif reads_machine_table(options):
        instance = _on_table(instance, machines, table, shared)
    else:
        instance = instance.on_machines(options.machines, shared=shared)
    summary = filter(None, [f"machines: {_supply(machines)}", machines.description, remark])
    return Placed(instance, ["; ".join(summary), *lines], machines.costs)


def _machines(
    table: Table, loads: JobLoads, instance: Instance, rules: StatedRules
) -> MachineTable:
    grid, roles, options, _, _ = table
    if reads_machine_table(options):
        machines = read_machines(options, loads, rules.zones)
        kinds = set(instance.layout.resource_kinds)
        machines = replace(machines, rows=_without_idle_loads(machines.rows, loads.names, kinds))
    else:
        machines = counted_machines(table, instance.data.columns)
    costs = machines.costs and beside_other_money(machines.costs, grid, roles, options)
    return less_reserved(replace(machines, costs=costs), rules, instance)


def _supply(machines: MachineTable) -> str:
    counts = np.array([row.get("count", 1) for row in machines.rows], dtype=np.float64)
    listed, unlimited = counts[counts < np.inf].sum(), np.isinf(counts).sum()
    if not unlimited:
        return f"{listed:,.0f}"
    more = "as many as it takes" + (f" of {unlimited:,} types" if unlimited > 1 else "")
    return f"{listed:,.0f}, and {more}" if listed else more


def _without_idle_loads(
    machines: list[dict[str, Any]], loads: Sequence[str], kinds: Collection[object]
) -> list[dict[str, Any]]:
    """A load that no job ever holds has no column in time."""
    idle = {key for name in loads if name not in kinds for key in (name, f"{name} speed")}
    return [{key: row[key] for key in row if key not in idle} for row in machines]


def _on_table(
    instance: Instance, machines: MachineTable, table: Table, shared: list[str]
) -> Instance:
    grid, roles, _, rows, _ = table
    if not machines.labels:
        return instance.on_machines(machines.rows, shared=shared)
    if rows.modes is not None:
        grid = one_row_per_job(grid, rows.modes, roles.wishes)
    by_class = allowed_machines(grid, roles.wishes, machines.labels)
    allowed = by_class.allowed[by_class.classes]
    if roles.mode is None or rows.jobs is None or rows.modes is None:
        return instance.on_machines(machines.rows, allowed=allowed, shared=shared)
    owners = rows.jobs[np.unique(rows.modes, return_index=True)[1]]
    by_job: Mask = np.zeros((instance.n_jobs, len(machines.rows)), dtype=bool)
    np.logical_or.at(by_job, owners, allowed)
    placed = instance.on_machines(machines.rows, allowed=by_job, shared=shared)
    alternatives = list(zip(owners.tolist(), grid.columns[roles.mode].texts, strict=True))
    data = only_allowed_modes(placed.data, alternatives, allowed, machines.types)
    return Instance.from_data(data)
