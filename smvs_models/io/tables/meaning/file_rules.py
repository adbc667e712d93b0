"""The rules that a file states, for the jobs and the machines that the options have kept."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ....base.arrays import Mask
from ....base.errors import warn
from ....building.fleet import AllowedByClass
from ....instance import Instance
from ..cells.bad_rows import left_out
from ..cells.grid import Grid
from ..formats.stated_rules import StatedRules
from ..options import TableOptions
from .groups import Groups
from .machine_table import MachineTable, chosen_row_numbers


def without_parts_of_dropped_machines(
    jobs: Grid, options: TableOptions, rules: StatedRules
) -> Grid:
    """Leave out the jobs that are fixed to a machine which the options leave out."""
    if rules.fixed_to is None or not (options.machine_where or options.machine_sample):
        return jobs
    machines = rules.fixed_to[jobs.row_numbers - 1]
    gone = (machines >= 0) & ~np.isin(machines + 1, chosen_row_numbers(options))
    return left_out(jobs, gone, "with their machines")


def less_reserved(machines: MachineTable, rules: StatedRules, instance: Instance) -> MachineTable:
    """Take what every machine needs for itself from its maximums, or from the instance's."""
    common = dict(zip(instance.layout.resource_kinds, instance.max_loads.tolist(), strict=True))
    reserved = {load: amount for load, amount in rules.reserved.items() if load in common}
    if not reserved:
        return machines

    def left(row: dict[str, Any], load: str) -> float:
        return float(
            max((common[load] if row.get(load) is None else row[load]) - reserved[load], 0)
        )

    rows = [row | {load: left(row, load) for load in reserved} for row in machines.rows]
    amounts = ", ".join(f"{load} {amount:.4g}" for load, amount in reserved.items())
    description = "; ".join(filter(None, [machines.description, f"each less {amounts}"]))
    return replace(machines, rows=rows, description=description)


def stated_allowed(rules: StatedRules, jobs: Grid, machines: MachineTable) -> AllowedByClass | None:
    """Return where the jobs may run, with only the classes that still have a job."""
    if rules.allowed is None or machines.row_numbers is None:
        return None
    kept, classes = np.unique(rules.allowed.classes[jobs.row_numbers - 1], return_inverse=True)
    return AllowedByClass(classes, rules.allowed.allowed[np.ix_(kept, machines.row_numbers - 1)])


def stated_pins(rules: StatedRules, jobs: Grid) -> Mask:
    """Mark the jobs that cannot move."""
    if rules.fixed_to is None:
        return np.zeros(len(jobs.row_numbers), dtype=bool)
    return np.asarray(rules.fixed_to[jobs.row_numbers - 1] >= 0)


def stated_groups(rules: StatedRules, jobs: Grid) -> Iterator[tuple[Groups, str | None]]:
    """Yield the groups that are kept apart, for each zoning."""
    positions = _positions(jobs)
    for zone in (None, *rules.zones):
        chosen = [rule for rule in rules.apart if rule.zone == zone]
        members = [[positions[k] for k in rule.jobs if k in positions] for rule in chosen]
        numbers = np.repeat(np.arange(len(chosen)), [len(group) for group in members] or 0)
        flat = np.array([job for group in members for job in group], dtype=np.int64)
        yield Groups(flat, numbers, [rule.name for rule in chosen]).of_several(), zone


def warn_of_cautions(rules: StatedRules, jobs: Grid, instance: Instance) -> None:
    """Give the warnings that still apply."""
    positions, fleet = _positions(jobs) if rules.cautions else {}, instance.data.fleet
    for caution in rules.cautions:
        planned = [positions[k] for k in caution.jobs if k in positions]
        if fleet is not None and not caution.even_pinned:
            planned = [job for job in planned if not fleet.pinned[job]]
        if planned:
            warn(caution.text([instance.jobs[job] for job in planned]))


def _positions(jobs: Grid) -> dict[int, int]:
    return {number - 1: job for job, number in enumerate(jobs.row_numbers.tolist())}
