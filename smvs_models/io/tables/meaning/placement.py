"""Putting a table's instance on machines."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....base.arrays import Mask
from ....base.names import listing
from ....instance import Instance
from ..cells.grid import Grid
from ..cells.lookup import Names
from ..options import TableOptions
from .allowed import allowed_machines, only_allowed_modes
from .jobs import RowValues
from .long_format import one_row_per_job
from .machine_columns import JobLoads
from .machine_table import MachineTable, read_machines, reads_machine_table
from .roles import Roles


def on_machines(
    instance: Instance,
    grid: Grid,
    rows: RowValues,
    roles: Roles,
    options: TableOptions,
    loads: JobLoads,
) -> tuple[Instance, str]:
    """Follow ``--machines``. Also return the line that describes them."""
    kinds = set(instance.layout.resource_kinds)
    names = Names(loads.names, "load")
    shared = [loads.names[k] for each in options.shared for k in names.several(each, "--shared")]
    remarks = [f"shared by all: {listing(shared)}"] if shared else []
    shared = [name for name in shared if name in kinds]
    if reads_machine_table(options):
        table = read_machines(options, loads)
        table = replace(table, rows=_without_idle_loads(table.rows, loads.names, kinds))
        placed = _on_table(instance, table, grid, rows, roles, shared)
        remarks.insert(0, table.description)
    else:
        for key in ("allowed", "machine_loads", "machine_where", "machine_sample"):
            options.require(key, False, "a table in --machines")
        placed = instance.on_machines(options.machines, shared=shared)
    return placed, "; ".join([f"machines: {len(placed.layout.machines):,}", *remarks])


def _without_idle_loads(
    machines: list[dict[str, Any]], loads: Sequence[str], kinds: Collection[object]
) -> list[dict[str, Any]]:
    """A load that no job ever holds has no column in time."""
    idle = {key for name in loads if name not in kinds for key in (name, f"{name} speed")}
    return [{key: row[key] for key in row if key not in idle} for row in machines]


def _on_table(
    instance: Instance,
    table: MachineTable,
    grid: Grid,
    rows: RowValues,
    roles: Roles,
    shared: list[str],
) -> Instance:
    if not table.labels:
        return instance.on_machines(table.rows, shared=shared)
    if rows.modes is not None:
        grid = one_row_per_job(grid, rows.modes, roles.wishes)
    allowed = allowed_machines(grid, roles.wishes, table.labels)
    if roles.mode is None or rows.jobs is None or rows.modes is None:
        return instance.on_machines(table.rows, allowed=allowed, shared=shared)
    owners = rows.jobs[np.unique(rows.modes, return_index=True)[1]]
    by_job: Mask = np.zeros((instance.n_jobs, len(table.rows)), dtype=bool)
    np.logical_or.at(by_job, owners, allowed)
    placed = instance.on_machines(table.rows, allowed=by_job, shared=shared)
    alternatives = list(zip(owners.tolist(), grid.columns[roles.mode].texts, strict=True))
    return Instance.from_data(only_allowed_modes(placed.data, alternatives, allowed, table.types))
