"""What the jobs of a plan put on each machine of a fleet, and which rule the plan breaks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, Mask
from ..base.names import Name
from .fleet import Fleet
from .load_cost import with_tolerance


def capacities(fleet: Fleet, base_loads: Floats, types: Ints, columns: Ints) -> Floats:
    """Return the most that jobs may put on a column of a machine, once its speed has divided them.

    The arguments broadcast. Each machine carries the base load of a resource that is not shared.
    """
    maximums = fleet.types.max_loads[types, fleet.column_kinds[columns]]
    return np.asarray(with_tolerance(maximums) - (base_loads * ~fleet.shared)[columns])


@dataclass(frozen=True, eq=False)
class Placement:
    """A plan on a fleet.

    Attributes
    ----------
    machines, rejected
        By job, its machine's number, and whether it is rejected.
    job_loads
        A sparse matrix of what each job puts on each column, before any speed.
    """

    fleet: Fleet
    machines: Ints
    rejected: Mask
    job_loads: Any
    base_loads: Floats

    @cached_property
    def used(self) -> Ints:
        """The machines that run any job, by rising number."""
        return np.unique(self.machines[self.machines >= 0])

    @cached_property
    def loads(self) -> Any:
        """A sparse matrix with a row for each machine in use, and loads as its speeds make them."""
        from scipy import sparse

        fleet, jobs = self.fleet, np.flatnonzero(self.machines >= 0)
        places = np.searchsorted(self.used, self.machines[jobs]), jobs
        holding = sparse.csr_array((np.ones(len(jobs)), places), (len(self.used), fleet.n_jobs))
        loads = sparse.coo_array(holding @ self.job_loads)
        types = fleet.types.of(self.used)[loads.row]
        loads.data = loads.data / fleet.types.speeds[types, fleet.column_kinds[loads.col]]
        return loads

    @property
    def totals(self) -> Floats:
        """By column, the sum over all jobs if it is shared, and else the fullest machine's load."""
        fullest = np.zeros(len(self.base_loads))
        np.maximum.at(fullest, self.loads.col, self.loads.data)
        return np.where(self.fleet.shared, self.job_loads.sum(axis=0), fullest)

    def fault(self, jobs: Sequence[Name], resources: Sequence[Name]) -> str | None:
        """Say which rule of the fleet the plan breaks, if any."""
        checks: list[Callable[[], str | None]] = [
            lambda: self._misplaced_job(jobs),
            lambda: self._overload(resources),
            lambda: self._shared_place(jobs),
            lambda: self._split_group(jobs),
            self._excess_of_moves,
        ]
        return next(filter(None, (check() for check in checks)), None)

    def _misplaced_job(self, jobs: Sequence[Name]) -> str | None:
        fleet, machines, placed = self.fleet, self.machines, self.machines >= 0
        allowed = fleet.allowed[fleet.classes, fleet.types.of(machines)]
        faults = {
            "is accepted, but has no machine": ~self.rejected & ~placed,
            "is rejected, but has a machine": self.rejected & placed,
            "is on a machine that does not exist": placed & ~fleet.types.exist(machines),
            "may not run on its machine": placed & ~allowed,
            "is pinned, but does not stay": placed & fleet.pinned & (machines != fleet.current),
        }
        for reason, marked in faults.items():
            if marked.any():
                return f"job {jobs[int(marked.argmax())]!r} {reason}"
        return None

    def _overload(self, resources: Sequence[Name]) -> str | None:
        fleet, loads = self.fleet, self.loads
        types = fleet.types.of(self.used)[loads.row]
        over = np.flatnonzero(loads.data > capacities(fleet, self.base_loads, types, loads.col))
        if not len(over):
            return None
        entry, column = over[0], loads.col[over[0]]
        maximum = fleet.types.max_loads[types[entry], fleet.column_kinds[column]]
        load = loads.data[entry] + self.base_loads[column] * ~fleet.shared[column]
        return (
            f"machine {fleet.types.machine_name(self.used[loads.row[entry]])!r} holds "
            f"{load:,.14g} of {resources[column]!r}, and its maximum is {maximum:,.14g}"
        )

    def _shared_place(self, jobs: Sequence[Name]) -> str | None:
        fleet, apart = self.fleet, self.fleet.apart
        members = np.flatnonzero(self.machines[apart.jobs] >= 0)
        groups, machines = apart.groups[members], self.machines[apart.jobs[members]]
        zones = fleet.zone_table[fleet.group_zonings[groups], fleet.types.of(machines)]
        # A machine that is in no zone is a zone of its own.
        places = np.where(zones < 0, machines, -1 - zones)
        order = np.lexsort((places, groups))
        repeats = np.flatnonzero((np.diff(groups[order]) == 0) & (np.diff(places[order]) == 0))
        if not len(repeats):
            return None
        pair = members[order[repeats[0] : repeats[0] + 2]]
        first, second = (jobs[job] for job in apart.jobs[pair])
        group = apart.groups[pair[0]]
        return (
            f"jobs {first!r} and {second!r} of the group {apart.names[group]!r} share a "
            f"{apart.zonings[group] or 'machine'}"
        )

    def _split_group(self, jobs: Sequence[Name]) -> str | None:
        groups = self.fleet.together.codes
        split = (groups >= 0) & self.rejected & np.isin(groups, groups[~self.rejected])
        if not split.any():
            return None
        job = int(split.argmax())
        return f"job {jobs[job]!r} is rejected, but not all of {self.fleet.together[job]!r} is"

    def _excess_of_moves(self) -> str | None:
        moves, most = int(self.fleet.moved(self.machines).sum()), self.fleet.max_moves
        return f"{moves:,} jobs move, and at most {most:,.0f} may" if moves > most else None
