"""The ``fleet`` of an instance file. It names jobs and kinds of resource by position."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arrays import Ints, amounts, as_list, positions
from ..base.errors import InputError
from ..base.names import Name
from ..building.fleet import AllowedByClass, FleetRules, on_fleet
from ..building.machine_table import MachineType, checked_count
from ..model.axes import Axis
from ..model.data import InstanceData
from ..model.fleet import Fleet
from ..model.modes import rows_by_job
from .axes_json import checked_names
from .json_text import checked_object

_RULES = ("current", "move_costs", "max_moves", "pinned", "apart", "together")


def fleet_to_json(fleet: Fleet) -> dict[str, Any]:
    """Return the fields, leaving out those with their default values."""
    restricted = not fleet.allowed.all()
    places = [fleet.place_name(job) for job in range(fleet.n_jobs)]
    apart = _members(fleet.apart.jobs, fleet.apart.groups, len(fleet.apart.names))
    grouped = np.flatnonzero(fleet.together.codes >= 0)
    together = _members(grouped, fleet.together.codes[grouped], len(fleet.together.labels))
    fields = {
        "machines": [_machine_fields(fleet, row) for row in range(len(fleet.types))],
        "shared": np.unique(fleet.column_kinds[fleet.shared]).tolist(),
        "classes": restricted and fleet.classes.tolist(),
        "allowed": restricted and [np.flatnonzero(row).tolist() for row in fleet.allowed],
        "current": any(places) and places,
        "move_costs": any(places) and fleet.move_costs.any() and fleet.move_costs.tolist(),
        "pinned": np.flatnonzero(fleet.pinned).tolist(),
        "apart": [
            {"name": name, "jobs": jobs} | ({} if zoning is None else {"by": zoning})
            for name, zoning, jobs in zip(
                fleet.apart.names, fleet.apart.zonings, apart, strict=True
            )
        ],
        "together": [
            {"name": name, "jobs": jobs}
            for name, jobs in zip(fleet.together.labels, together, strict=True)
        ],
    }
    limit = (
        {"max_moves": int(fleet.max_moves)} if any(places) and fleet.max_moves < math.inf else {}
    )
    return {key: value for key, value in fields.items() if value} | limit


def _machine_fields(fleet: Fleet, row: int) -> dict[str, Any]:
    types = fleet.types
    fields: dict[str, Any] = {
        "name": types.names[row],
        "count": None if types.counts[row] == math.inf else int(types.counts[row]),
        "cost": float(types.costs[row]),
        "max_loads": [None if most == math.inf else most for most in types.max_loads[row].tolist()],
    }
    if (types.speeds[row] != 1).any():
        fields["speeds"] = types.speeds[row].tolist()
    if types.zonings:
        fields["zones"] = {key: zones[row] for key, zones in types.zonings.items()}
    return fields


def _members(jobs: Ints, groups: Any, count: int) -> list[list[int]]:
    order, starts = rows_by_job(groups, count)
    return [part.tolist() for part in np.split(jobs[order], starts[1:-1])][:count]


def with_fleet_from_json(data: InstanceData, document: Any) -> InstanceData:
    """Put an instance on the fleet that its file states."""
    fields = checked_object(
        document, "fleet", ("machines",), ("shared", "classes", "allowed", *_RULES)
    )
    kinds = Axis.of(data.columns.kinds.values).labels
    entries = as_list(fields["machines"], "fleet machines")
    rows = [_machine_row(entry, f"fleet machines[{k}]", kinds) for k, entry in enumerate(entries)]
    groups = _groups(data, fields.get("apart", []), "fleet apart", ("by",))
    rules = FleetRules(
        machine_cost=[entry.get("cost", 0) for entry in entries],
        current=fields.get("current"),
        move_cost=fields.get("move_costs"),
        max_moves=fields.get("max_moves"),
        pinned=set(_named(fields["pinned"], "fleet pinned", data.jobs))
        if "pinned" in fields
        else None,
        apart=groups.pop(None, None),
        apart_by={key: {} for row in rows for key in row.others} | groups,
        together=_groups(data, fields.get("together", []), "fleet together", ()).get(None),
    )
    shared = _named(fields.get("shared", []), "fleet shared", kinds)
    # The file's own maximums and peaks are final, and no machine inherits them.
    bare = replace(data, stated_max_loads=None)
    placed = on_fleet(bare, rows, _allowed(data, fields, len(rows)), shared, rules)
    return replace(placed, stated_max_loads=data.stated_max_loads, stated_peaks=data.peaks)


def _machine_row(entry: Any, place: str, kinds: tuple[Name, ...]) -> MachineType:
    fields = checked_object(
        entry, place, ("name", "max_loads"), ("count", "cost", "speeds", "zones")
    )
    checked_names([fields["name"]], f"{place} name")
    stated = as_list(fields["max_loads"], f"{place} max_loads")
    unlimited = [math.inf if most is None else most for most in stated]
    max_loads = amounts(unlimited, f"{place} max_loads", infinite=True)
    speeds = amounts(fields.get("speeds", [1] * len(kinds)), f"{place} speeds")
    if len(max_loads) != len(kinds) or len(speeds) != len(kinds) or not speeds.all():
        raise InputError(
            f"{place} needs a maximum, and a speed above 0, for each of {len(kinds)} kinds of "
            "resource."
        )
    zones = fields.get("zones", {})
    if not isinstance(zones, dict):
        raise InputError(f"{place} zones must be an object, not {zones!r:.40}.")
    checked_names([zone for zone in zones.values() if zone is not None], f"{place} zones")
    count = entry.get("count", 1)
    count = checked_count(math.inf if count is None else count, f"{place} count")
    return MachineType(fields["name"], count, max_loads, speeds, zones)


def _allowed(data: InstanceData, fields: dict[str, Any], n_types: int) -> AllowedByClass | None:
    if "classes" not in fields and "allowed" not in fields:
        return None
    lists = as_list(fields.get("allowed", []), "fleet allowed")
    classes = np.array(_named(fields.get("classes", []), "fleet classes", range(len(lists))))
    if len(classes) != data.n_jobs:
        raise InputError(f"fleet classes has {len(classes)} values, for {data.n_jobs} jobs.")
    allowed = np.zeros((len(lists), n_types), dtype=bool)
    for row, listed in enumerate(lists):
        allowed[row, _named(listed, f"fleet allowed[{row}]", range(n_types))] = True
    return AllowedByClass(classes.astype(np.int64), allowed)


def _groups(
    data: InstanceData, entries: Any, place: str, optional: tuple[str, ...]
) -> dict[Any, dict[Name, list[Name]]]:
    """Return the groups by name, under what they are kept apart by."""
    by_zoning: dict[Any, dict[Name, list[Name]]] = {}
    for number, entry in enumerate(as_list(entries, place)):
        fields = checked_object(entry, f"{place}[{number}]", ("name", "jobs"), optional)
        checked_names([fields["name"], fields.get("by", "")], f"{place}[{number}]")
        groups = by_zoning.setdefault(fields.get("by"), {})
        if fields["name"] in groups:
            raise InputError(f"{place} has two groups called {fields['name']!r}.")
        groups[fields["name"]] = _named(fields["jobs"], f"{place}[{number}] jobs", data.jobs)
    return by_zoning


def _named(stated: Any, place: str, names: Any) -> list[Any]:
    listed = positions(stated, place).tolist()
    if max(listed, default=-1) >= len(names):
        raise InputError(
            f"{place} holds {max(listed)}, but there are only {len(names)} (positions start at 0)."
        )
    return [names[position] for position in listed]
