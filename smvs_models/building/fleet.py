"""A fleet: machines that cost money, present places, moves, and groups of jobs."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, Mask, amounts, as_list, pandas_index
from ..base.errors import InputError
from ..base.names import Name, as_name
from ..model.axes import Axis
from ..model.data import InstanceData
from ..model.fleet import NOWHERE, UNLISTED, ApartGroups, Fleet
from ..model.machine_types import MachineTypes
from .machine_table import Machines, MachineType, allowed_types, checked_types
from .machines import shared_columns, without_machines


@dataclass(frozen=True)
class FleetRules:
    """The arguments of `Instance.on_machines` that make the machines a fleet."""

    machine_cost: Any = None
    current: Any = None
    move_cost: Any = None
    max_moves: Any = None
    pinned: Any = None
    apart: Any = None
    apart_by: Any = None
    together: Any = None

    @property
    def are_stated(self) -> bool:
        return any(value is not None for value in vars(self).values())


def on_fleet(
    data: InstanceData, table: Any, allowed: Any, shared: Any, rules: FleetRules
) -> InstanceData:
    """Return the instance in which each accepted job runs on one machine of a fleet."""
    data = without_machines(data)
    if partial := () if data.stated_partial is None else data.schedules.names(data.stated_partial):
        raise InputError(
            f"Job {partial[0]!r} is partial, which machine costs, present places and groups do not "
            "cover. Let it be flexible only."
        )
    kinds = Axis.of(data.columns.kinds.values)
    is_shared = shared_columns(data, kinds, shared)
    types = _types(data, table, kinds, is_shared, rules)
    classes, allowed_classes = _classes(data, types, allowed)
    current, unlisted = _current(data, types, rules)
    pinned = _pinned(data, current, rules.pinned)
    fleet = Fleet(
        types=types,
        column_kinds=kinds.codes.astype(np.int64),
        shared=is_shared,
        classes=classes,
        allowed=allowed_classes,
        current=current,
        unlisted=unlisted,
        move_costs=_amounts_by_job(data, rules.move_cost, "move_cost"),
        max_moves=_max_moves(rules.max_moves),
        pinned=pinned,
        apart=_apart(data, rules),
        together=_together(data, rules.together),
    )
    # Whoever states maximums and no weights owns the capacity, as on other machines.
    is_owned = data.stated_weights is None and np.isfinite(types.max_loads).any()
    peaks = () if data.stated_peaks is None and is_owned else data.peaks
    common = np.where(is_shared, data.max_loads, np.inf)
    return replace(
        data,
        fleet=fleet,
        mandatory_mask=data.mandatory_mask | pinned,
        stated_peaks=peaks,
        stated_max_loads=common if np.isfinite(common).any() else None,
    )


def _types(
    data: InstanceData, table: Any, kinds: Axis[Name], is_shared: Mask, rules: FleetRules
) -> MachineTypes:
    zonings = [str(key) for key in _mapping(rules.apart_by or {}, "apart_by")]
    cost_column = [rules.machine_cost] if isinstance(rules.machine_cost, str) else []
    rows = checked_types(table, kinds.labels, data.columns.meter, [*cost_column, *zonings])
    # A machine with no maximum in the table has the instance's own, unless that is shared.
    inherited = np.full(len(kinds.labels), np.inf)
    np.minimum.at(inherited, kinds.codes[~is_shared], data.max_loads[~is_shared])
    if (data.max_loads != inherited[kinds.codes])[~is_shared].any():
        raise InputError(
            "max_loads changes over time for a resource that each machine has, which a fleet does "
            "not cover. Share that resource, or give it one maximum."
        )
    stated = np.array([row.max_loads for row in rows]).reshape(len(rows), len(inherited))
    types = MachineTypes(
        names=tuple(str(row.name) for row in rows),
        counts=np.array([row.count for row in rows], dtype=np.float64),
        costs=_machine_costs(rows, rules.machine_cost),
        max_loads=np.where(np.isnan(stated), inherited, stated),
        speeds=np.array([row.speeds for row in rows]).reshape(stated.shape),
        zonings={key: Axis.of(_label(row.others[key]) for row in rows) for key in zonings},
    )
    check_machine_names(types)
    return types


def check_machine_names(types: MachineTypes) -> None:
    """Refuse types of one name, and a single machine that is called like a copy of a type."""
    numbered = replace(types, counts=np.where(types.counts == 1, 0.0, types.counts))
    for name, uses in Counter(types.names).items():
        if uses > 1 or numbered.find(name) is not None:
            raise InputError(
                f"machines: two machines are called {name!r}; each needs its own name."
            )


def _machine_costs(rows: Sequence[MachineType], stated: Any) -> Floats:
    if isinstance(stated, str):
        stated = [row.others[stated] for row in rows]
    elif isinstance(stated, Mapping) or pandas_index(stated) is not None:
        by_name = {str(as_name(name)): cost for name, cost in stated.items()}
        stated = [by_name.get(str(row.name)) for row in rows]
    elif not np.iterable(stated):
        stated = [stated or 0.0] * len(rows)
    costs = as_list(stated, "machine_cost")
    if len(costs) != len(rows):
        raise InputError(f"machine_cost has {len(costs)} values, for {len(rows)} rows of machines.")
    checked = []
    for row, cost in zip(rows, costs, strict=True):
        if _label(cost) is None:
            raise InputError(f"machine_cost has no value for machine {row.name!r}.")
        checked.append(float(amounts(cost, f"The cost of machine {row.name!r}", ndim=0)))
    return np.array(checked)


def _classes(data: InstanceData, types: MachineTypes, allowed: Any) -> tuple[Ints, Mask]:
    """Jobs that may use the same types make a class."""
    if allowed is None:
        return np.zeros(data.n_jobs, dtype=np.int64), np.ones((1, len(types)), dtype=bool)
    if isinstance(allowed, AllowedByClass):
        return allowed.classes, allowed.allowed
    every_type = np.arange(len(types))
    table = Machines([], every_type, list(types.names), types.max_loads, types.speeds)
    marks = allowed_types(allowed, data.jobs, table)
    _, firsts, classes = np.unique(np.packbits(marks, axis=1), True, True, axis=0)
    return classes.ravel(), marks[firsts]


@dataclass(frozen=True, eq=False)
class AllowedByClass:
    """Where jobs may run, as readers state it: by job its class, and by class and type a mark."""

    classes: Ints
    allowed: Mask


def _current(data: InstanceData, types: MachineTypes, rules: FleetRules) -> tuple[Ints, Axis[str]]:
    if rules.current is None:
        for name in ("move_cost", "max_moves", "pinned"):
            if getattr(rules, name) is not None:
                raise InputError(f"{name} needs current, which says where each job is now.")
        return np.full(data.n_jobs, NOWHERE), Axis.unlabelled(data.n_jobs)
    places = Axis.of(map(_label, _by_job(data, rules.current, "current")))
    numbers = []
    for name in map(str, places.labels):
        machine = types.find(name)
        if machine is None and name in types.names and types.counts[types.names.index(name)]:
            raise InputError(
                f"current names {name!r}, of which there are several. Say which one each job is "
                f"on, such as '{name} 1'."
            )
        numbers.append(UNLISTED if machine is None else machine)
    current = np.array([*numbers, NOWHERE], dtype=np.int64)[places.codes]
    pairs = zip(places.values, current == UNLISTED, strict=True)
    return current, Axis.of(str(name) if is_unlisted else None for name, is_unlisted in pairs)


def _pinned(data: InstanceData, current: Ints, stated: Any) -> Mask:
    """A new job has no place to stay in."""
    pinned = data.schedules.mask(() if stated is None else stated, "pinned") & (current != NOWHERE)
    if lost := data.schedules.names(pinned & (current == UNLISTED)):
        raise InputError(f"Job {lost[0]!r} is pinned to a machine that is not among the machines.")
    return np.asarray(pinned)


def _max_moves(stated: Any) -> float:
    most = (
        math.inf if stated is None else float(amounts(stated, "max_moves", ndim=0, infinite=True))
    )
    if most < math.inf and most % 1:
        raise InputError(f"max_moves is {most:g}; it must be a whole number.")
    return most


def _apart(data: InstanceData, rules: FleetRules) -> ApartGroups:
    by_zoning = {None: rules.apart or (), **_mapping(rules.apart_by or {}, "apart_by")}
    names, zonings, members = [], [], []
    for zoning, stated in by_zoning.items():
        for name, jobs in _groups(data, stated, "apart" if zoning is None else "apart_by"):
            names.append(name)
            zonings.append(None if zoning is None else str(zoning))
            members.append(jobs)
    groups = np.repeat(np.arange(len(members)), list(map(len, members)))
    jobs = np.concatenate([np.zeros(0, dtype=np.int64), *members])
    return ApartGroups(jobs, groups.astype(np.int64), tuple(names), tuple(zonings))


def _together(data: InstanceData, stated: Any) -> Axis[Name]:
    """Groups that share a job become one, under the first one's name."""
    groups = _groups(data, stated or (), "together")
    codes = np.full(data.n_jobs, -1)
    for number, (_, jobs) in enumerate(groups):
        joined = np.unique(codes[jobs][codes[jobs] >= 0])
        codes[jobs] = joined[0] if len(joined) else number
        if len(joined) > 1:
            codes[np.isin(codes, joined)] = joined[0]
    return Axis.of(None if code < 0 else groups[code][0] for code in codes.tolist())


def _groups(data: InstanceData, stated: Any, field: str) -> list[tuple[Name, Ints]]:
    """Read a list of groups of jobs, or a mapping by their names. Groups of one mean nothing."""
    named = stated.items() if isinstance(stated, Mapping) else enumerate(as_list(stated, field))
    groups = []
    for name, jobs in named:
        if isinstance(jobs, str) or not np.iterable(jobs):
            raise InputError(
                f"{field} must hold groups of jobs, such as [['a', 'b'], ['c', 'd']], but it holds "
                f"{jobs!r:.40}."
            )
        place = f"{field}[{name!r}]"
        positions = np.unique([data.schedules.position(job, place) for job in jobs])
        if len(positions) > 1:
            groups.append((as_name(name), positions))
    return groups


def _by_job(data: InstanceData, stated: Any, field: str) -> list[Any]:
    """Read a value for each job in order, or a mapping or a Series for some jobs."""
    labels = pandas_index(stated)
    in_order = labels is not None and labels.tolist() == list(range(data.n_jobs))
    if isinstance(stated, Mapping) or (labels is not None and not in_order):
        values: list[Any] = [None] * data.n_jobs
        for job, value in stated.items():
            values[data.schedules.position(job, field)] = value
        return values
    values = as_list(stated, field)
    if len(values) != data.n_jobs:
        raise InputError(f"{field} has {len(values)} values, but there are {data.n_jobs} jobs.")
    return values


def _amounts_by_job(data: InstanceData, stated: Any, field: str) -> Floats:
    if not np.iterable(stated):
        return np.full(data.n_jobs, amounts(0 if stated is None else stated, field, ndim=0))
    return amounts([0 if each is None else each for each in _by_job(data, stated, field)], field)


def _mapping(stated: Any, field: str) -> Mapping[Any, Any]:
    if not isinstance(stated, Mapping):
        raise InputError(f"{field} must map a column of the machines to groups of jobs.")
    return stated


def _label(cell: Any) -> Name | None:
    """Return None for an empty cell."""
    is_missing = cell is None or type(cell).__name__ == "NAType" or cell != cell or cell == ""
    return None if is_missing else as_name(cell)
