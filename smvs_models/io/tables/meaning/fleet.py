"""Following the options that make the machines a fleet: costs, present places and groups."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....base.errors import InputError, warn
from ....base.names import Name, listing
from ....building.fleet import AllowedByClass
from ....instance import Instance
from ....model.fleet import NOWHERE, UNLISTED, Fleet
from ..cells.grid import Column, Grid
from ..formats.stated_rules import StatedRules
from ..options import TableOptions
from .allowed import allowed_machines, both_allow
from .evaluation import Evaluator
from .file_rules import stated_allowed, stated_groups, stated_pins, warn_of_cautions
from .groups import Groups, groups_in, kept_apart, label_in
from .long_format import one_row_per_job
from .machine_table import MachineTable
from .prices import finite_amounts
from .table import Table


def states_fleet(options: TableOptions) -> bool:
    """Tell whether any option needs the machines to be a fleet."""
    is_priced = options.machine_cost or options.price_list is not None
    return bool(is_priced or options.current or options.apart or options.together)


def with_groups_alone(instance: Instance, table: Table) -> tuple[Instance, list[str]]:
    """Follow ``--together`` without machines: all jobs share one that is free and has no limits."""
    shared = list(dict.fromkeys(instance.layout.resource_kinds))
    return on_fleet(instance, table, MachineTable([{"name": "machine"}]), shared, StatedRules())


def on_fleet(
    instance: Instance,
    table: Table,
    machines: MachineTable,
    shared: Sequence[Name],
    rules: StatedRules,
) -> tuple[Instance, list[str]]:
    """Return the instance on a fleet, and the lines that describe its rules."""
    jobs, roles, options = _job_rows(table), table.roles, table.options
    together = None if roles.together is None else groups_in(jobs.columns[roles.together])
    data = instance.on_machines(
        _with_zones(machines),
        allowed=both_allow(_allowed(table, machines), stated_allowed(rules, jobs, machines)),
        shared=shared,
        machine_cost=machines.costs.values if machines.costs else 0.0,
        apart_by=dict.fromkeys(machines.zones, ()),
        together=together and _members(together, instance),
        **_moves(jobs, table, machines, rules),
    ).data
    assert data.fleet is not None
    columns = (jobs.columns[position] for position in roles.apart)
    zonings = (zone or None for _, zone in options.apart)
    by_columns = zip(map(groups_in, columns), zonings, strict=True)
    apart = kept_apart([*by_columns, *stated_groups(rules, jobs)])
    fleet = replace(data.fleet, apart=apart)
    _warn_of_unlisted(fleet, options)
    placed = Instance.from_data(replace(data, fleet=fleet))
    warn_of_cautions(rules, jobs, placed)
    return placed, list(_describe(fleet, table, machines))


def _job_rows(table: Table) -> Grid:
    grid, roles, _, rows, _ = table
    if rows.jobs is None:
        return grid
    about_moves = [k for part in (roles.move_cost, roles.pinned) if part for k in part.columns]
    return one_row_per_job(grid, rows.jobs, [*roles.placing(), *about_moves])


def _with_zones(machines: MachineTable) -> list[dict[str, Any]]:
    for zone in machines.zones:
        if zone in machines.rows[0] and zone != "name":
            raise InputError(f"--apart: {zone!r:.60} is an amount of the machines, not a zone.")
    return [
        {zone: label_in(column.texts[k]) for zone, column in machines.zones.items()} | row
        for k, row in enumerate(machines.rows)
    ]


def _allowed(table: Table, machines: MachineTable) -> AllowedByClass | None:
    """All alternatives of a job may use the same machines of a fleet."""
    grid, roles, _, rows, _ = table
    if not machines.labels:
        return None
    if rows.jobs is not None:
        grid = one_row_per_job(grid, rows.jobs, roles.wishes)
    return allowed_machines(grid, roles.wishes, machines.labels)


def _members(groups: Groups, instance: Instance) -> dict[str, list[Name]]:
    members, names = defaultdict(list), instance.jobs
    for job, group in zip(groups.jobs.tolist(), groups.groups.tolist(), strict=True):
        members[groups.names[group]].append(names[job])
    return members


def _moves(jobs: Grid, table: Table, machines: MachineTable, rules: StatedRules) -> dict[str, Any]:
    roles, evaluator = table.roles, Evaluator(jobs, table.options)
    if roles.current is None:
        return {}
    pinned = stated_pins(rules, jobs)
    stated = {
        "current": _places(jobs.columns[roles.current], machines),
        "move_cost": roles.move_cost and finite_amounts(evaluator, roles.move_cost, "--move-cost"),
        "max_moves": table.options.max_moves,
        "pinned": pinned | evaluator.holds(roles.pinned) if roles.pinned else pinned,
    }
    for remark in evaluator.remarks:
        warn(remark)
    return stated


def _places(column: Column, machines: MachineTable) -> list[str]:
    """A machine's name may be in another case, or lack its domain, if only one is then meant."""
    meant = defaultdict(set)
    for name in (str(row["name"]) for row in machines.rows):
        label = label_in(name).casefold()
        for key in (name, label, label.partition(".")[0]):
            meant[key].add(name)
    places = {}
    for text in dict.fromkeys(column.texts):
        label = label_in(text)
        found = meant.get(label.casefold(), ()) if label else ()
        is_exact = text in meant.get(text, ())
        places[text] = text if is_exact else next(iter(found)) if len(found) == 1 else label
    return list(map(places.__getitem__, column.texts))


def _warn_of_unlisted(fleet: Fleet, options: TableOptions) -> None:
    """Whoever has left machines out expects their jobs to move."""
    if fleet.unlisted.labels and not (options.machine_where or options.machine_sample):
        warn(
            f"--current names machines that are not in the table: {listing(fleet.unlisted.labels)}."
            f" Their jobs ({np.count_nonzero(fleet.current == UNLISTED):,}) must move."
        )


def _describe(fleet: Fleet, table: Table, machines: MachineTable) -> Iterator[str]:
    options = table.options
    if costs := machines.costs:
        period = f", by the {costs.period}" if costs.period else ""
        yield f"machine cost: {costs.text} for each that is used{period}"
    if options.current:
        yield f"now: {'; '.join(_about_places(fleet, options))}"
    if options.apart or fleet.apart.names:
        rules = (f"{column}, by {zone or 'machine'}" for column, zone in options.apart)
        named = [] if options.apart else [listing(dict.fromkeys(fleet.apart.names), most=3)]
        yield "; ".join([f"apart: {len(fleet.apart.names):,} groups", *rules, *named])
    if options.together:
        yield f"together: {len(fleet.together.labels):,} groups, by {options.together}"


def _about_places(fleet: Fleet, options: TableOptions) -> Iterator[str]:
    placed = fleet.current[fleet.current >= 0]
    yield f"{len(placed):,} jobs on {len(set(placed.tolist())):,} machines, by {options.current}"
    counts = {
        "new": fleet.current == NOWHERE,
        "must move": fleet.current == UNLISTED,
        "pinned": fleet.pinned,
    }
    yield from (f"{marked.sum():,} {word}" for word, marked in counts.items() if marked.any())
    yield f"a move costs {options.move_cost}" if options.move_cost else "moves are free"
    if options.max_moves is not None:
        yield f"at most {options.max_moves:,} moves"
