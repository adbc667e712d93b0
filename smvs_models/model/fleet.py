"""Machines that cost money, the places that jobs have now, and the rules for placing them.

Nothing here has an entry for each job and machine. A plan gives each accepted job a machine's
number, and the loads keep one row for each job or mode.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Mask
from ..base.names import Name
from .axes import Axis
from .machine_types import MachineTypes

#: In place of a machine's number: a job that runs nowhere, and one whose machine is not listed.
NOWHERE, UNLISTED = -1, -2


class ApartGroups(NamedTuple):
    """Groups of jobs that never share a machine, or a zone.

    Attributes
    ----------
    jobs, groups
        A pair for each member of each group.
    names, zonings
        By group, its name, and the key of `MachineTypes.zonings` that it is kept apart by, or None.
    """

    jobs: Ints
    groups: Ints
    names: tuple[Name, ...]
    zonings: tuple[str | None, ...]


@dataclass(frozen=True, eq=False)
class Fleet:
    """Each accepted job runs on one machine.

    Attributes
    ----------
    column_kinds, shared
        By column of the loads, its column in the types' tables, and whether peaks and the
        instance's own maximums look at its total. If not, they look at the fullest machine.
    classes, allowed
        By job its class, and by class and type whether such a job may run there.
    current, unlisted
        By job, its machine's number, `NOWHERE` or `UNLISTED`; and in the last case its name.
    move_costs, max_moves, pinned
        An accepted job moves if it has a place now and gets another. A pinned job is mandatory.
    together
        By job, its group, if it has one. A group's jobs are all accepted or all rejected.
    """

    types: MachineTypes
    column_kinds: Ints
    shared: Mask
    classes: Ints
    allowed: Mask
    current: Ints
    unlisted: Axis[str]
    move_costs: Floats
    max_moves: float
    pinned: Mask
    apart: ApartGroups
    together: Axis[Name]

    @property
    def n_jobs(self) -> int:
        return len(self.current)

    @cached_property
    def is_groups_only(self) -> bool:
        """Whether it has just one free machine with no limits, to carry groups that go together."""
        types = self.types
        is_one = types.counts.tolist() == [1] and not types.costs.any()
        is_unlimited = self.shared.all() and np.isinf(types.max_loads).all() and self.allowed.all()
        has_rules = len(self.apart.jobs) or (self.current != NOWHERE).any()
        return bool(is_one and is_unlimited and not has_rules)

    @cached_property
    def zone_table(self) -> Ints:
        """By zoning and type, the zone. The last row is for groups that go by machine."""
        zones = [axis.codes for axis in self.types.zonings.values()]
        return np.array([*zones, np.full(len(self.types), -1)], dtype=np.int64)

    @cached_property
    def group_zonings(self) -> Ints:
        """By group that is kept apart, its row of `zone_table`, which is −1 for the last."""
        rows = {name: row for row, name in enumerate(self.types.zonings)}
        return np.array([-1 if key is None else rows[key] for key in self.apart.zonings], np.int64)

    def moved(self, machines: Ints) -> Mask:
        has_both = (machines >= 0) & (self.current != NOWHERE)
        return np.asarray(has_both & (machines != self.current))

    def machine_cost(self, machines: Ints) -> float:
        used = np.unique(machines[machines >= 0])
        return float(self.types.costs[self.types.of(used)].sum())

    def move_cost(self, machines: Ints) -> float:
        return float(self.move_costs[self.moved(machines)].sum())

    def place_name(self, job: int) -> str | None:
        """Return the name of the machine that a job is on now."""
        machine = int(self.current[job])
        return self.unlisted[job] if machine < 0 else self.types.machine_name(machine)

    def numbers(self) -> Floats:
        """Return every number that bears on the objective, for a fingerprint."""
        types, apart = self.types, self.apart
        parts: list[Any] = [
            *(types.counts, types.costs, types.max_loads, types.speeds, self.zone_table),
            *(self.column_kinds, self.shared, self.classes, self.allowed, self.current),
            *(self.move_costs, self.max_moves, self.pinned, self.together.codes),
            *(apart.jobs, apart.groups, self.group_zonings),
        ]
        return np.concatenate([np.append(np.size(part), part) for part in parts], dtype=np.float64)
