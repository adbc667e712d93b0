"""The room that is left on some machines of a fleet, while jobs come and go."""

from collections import defaultdict
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Mask
from ..model.placement import Placement, capacities


class Need(NamedTuple):
    """The columns that a job loads, and by how much."""

    columns: Ints
    amounts: Floats

    @classmethod
    def of(cls, loads: Any, row: int) -> "Need":
        """Read a row of a matrix in CSR form."""
        entries = slice(loads.indptr[row], loads.indptr[row + 1])
        return cls(loads.indices[entries], loads.data[entries])


class Rule(StrEnum):
    """What can keep a job off the machines."""

    ROOM = "room"
    APART = "apart"
    ALLOWED = "allowed"
    PINNED = "pinned"


class Obstacle(NamedTuple):
    """Why a job found no place. ``subject`` is a column or a group."""

    job: int
    rule: Rule
    subject: int = -1


class Room:
    """Machines go by their position in ``machines``, which is called a slot.

    Attributes
    ----------
    size, free
        By slot and column, what an empty machine takes and what is left, before any speed.
    slots
        By job, where it is, or −1.
    """

    def __init__(self, placement: Placement, machines: Ints, places: Ints) -> None:
        """Take the jobs' loads from a plan, and put each on its place among ``machines``."""
        from scipy import sparse

        fleet = self.fleet = placement.fleet
        self.machines = np.unique(machines)
        self.types = fleet.types.of(self.machines)
        self._loads = sparse.csr_array(placement.job_loads, copy=True)
        self._loads.eliminate_zeros()
        types, columns = self.types[:, None], np.arange(len(fleet.shared))
        speeds = fleet.types.speeds[types, fleet.column_kinds]
        self.size = capacities(fleet, placement.base_loads, types, columns) * speeds
        self.slots = self.slots_of(places)
        self.free = self.size - self.total_by_slot(self.slots)
        zones = fleet.zone_table[:, self.types]
        # A machine that is in no zone is a zone of its own.
        self._zones = np.where(zones < 0, np.arange(len(self.machines)), -1 - zones)
        self._groups: dict[int, list[int]] = defaultdict(list)
        self._members: dict[int, dict[int, set[int]]] = defaultdict(dict)
        for job, group in zip(fleet.apart.jobs.tolist(), fleet.apart.groups.tolist(), strict=True):
            self._groups[job].append(group)
        for job in self._groups:
            if self.slots[job] >= 0:
                self._join(job, self.slots[job])

    def slots_of(self, places: Ints) -> Ints:
        return np.where(np.isin(places, self.machines), np.searchsorted(self.machines, places), -1)

    def total_by_slot(self, slots: Ints) -> Floats:
        """Add up the loads that the jobs would put on these slots."""
        from scipy import sparse

        jobs = np.flatnonzero(slots >= 0)
        shape = len(self.machines), len(slots)
        holding = sparse.csr_array((np.ones(len(jobs)), (slots[jobs], jobs)), shape)
        return np.asarray((holding @ self._loads).toarray())

    def need(self, job: int) -> Need:
        return Need.of(self._loads, job)

    def zones(self, job: int, slot: int) -> list[tuple[int, int]]:
        """Pair each of a job's groups with the zone that a slot has for that group."""
        rows = self.fleet.group_zonings
        return [(group, int(self._zones[rows[group], slot])) for group in self._groups.get(job, ())]

    def add(self, job: int, slot: int) -> None:
        columns, amounts = self.need(job)
        self.free[slot, columns] -= amounts
        self.slots[job] = slot
        self._join(job, slot)

    def remove(self, job: int) -> None:
        slot, (columns, amounts) = self.slots[job], self.need(job)
        self.free[slot, columns] += amounts
        self.slots[job] = -1
        for group, zone in self.zones(job, slot):
            self._members[group][zone].remove(job)
            if not self._members[group][zone]:
                del self._members[group][zone]

    def has_room(self, job: int, slot: int) -> bool:
        columns, amounts = self.need(job)
        return bool((amounts <= self.free[slot, columns]).all())

    def clashing_jobs(self, job: int, slot: int) -> list[int]:
        """Return the other members of a job's groups that keep it off a slot."""
        there = (self._members[group].get(zone, ()) for group, zone in self.zones(job, slot))
        return [other for others in there for other in others if other != job]

    def allowed(self, job: int) -> Mask:
        return np.asarray(self.fleet.allowed[self.fleet.classes[job]][self.types])

    def open_slots(self, job: int, need: Need) -> Mask:
        """Mark the slots that would take a job which is nowhere at present."""
        marked = self.allowed(job) & (need.amounts <= self.free[:, need.columns]).all(axis=1)
        for group in self._groups.get(job, ()):
            marked &= ~self._taken_by(group)
        return np.asarray(marked)

    def obstacle(self, job: int, need: Need, among: Mask) -> Obstacle:
        """Say why none of some slots is open to a job."""
        allowed = among & self.allowed(job)
        if not allowed.any():
            return Obstacle(job, Rule.ALLOWED)
        lacking = need.amounts > self.free[:, need.columns]
        roomy = allowed & ~lacking.any(axis=1)
        if not roomy.any():
            # A machine that could never take the job says nothing of what is scarce.
            large = allowed & (need.amounts <= self.size[:, need.columns]).all(axis=1)
            shortages = lacking[large if large.any() else allowed].sum(axis=0)
            return Obstacle(job, Rule.ROOM, int(need.columns[shortages.argmax()]))
        group = max(self._groups[job], key=lambda group: self._taken_by(group)[roomy].sum())
        return Obstacle(job, Rule.APART, group)

    def _taken_by(self, group: int) -> Mask:
        zones = self._zones[self.fleet.group_zonings[group]]
        return np.isin(zones, list(self._members[group]))

    def _join(self, job: int, slot: int) -> None:
        for group, zone in self.zones(job, slot):
            self._members[group].setdefault(zone, set()).add(job)


def jobs_by_slot(slots: Ints, n_slots: int) -> list[list[int]]:
    jobs: list[list[int]] = [[] for _ in range(n_slots)]
    for job in np.flatnonzero(slots >= 0).tolist():
        jobs[slots[job]].append(job)
    return jobs
