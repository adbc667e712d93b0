"""The exact program of an instance on a fleet, with a variable for each mode and machine.

It suits small estates only. The loads are those of a site with a copy of each resource for every
machine, and each rule of the fleet adds one family of rows.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..base import limits
from ..base.arrays import Floats, Ints, Mask
from ..building.machine_table import Machines
from ..building.machines import expanded
from ..model.data import InstanceData
from ..model.fleet import NOWHERE, Fleet
from ..model.solution import REJECTED, Solution
from .extending import continuing, joined
from .problem import Problem
from .program import Builder, Program
from .site_program import SiteEncoding, SiteModel

_ADVICE = "Solve it with 'auto', which needs no such model."


def useful_counts(fleet: Fleet, budget: float = np.inf) -> Floats:
    """Return by type how many machines that are empty now a plan within a budget may use."""
    types, occupied = fleet.types, np.unique(fleet.current[fleet.current >= 0])
    empty = types.counts - np.bincount(types.of(occupied), minlength=len(types))
    takers = np.bincount(fleet.classes, minlength=len(fleet.allowed)) @ fleet.allowed
    affordable = np.full(len(types), np.inf)
    np.divide(budget * (1 + 1e-9), types.costs, out=affordable, where=types.costs > 0)
    return np.asarray(np.minimum(np.minimum(empty, takers), np.floor(affordable)))


def count_variables(data: InstanceData, fleet: Fleet, budget: float = np.inf) -> float:
    """Return at most how many pairs of a mode and a machine the program has."""
    return data.n_rows * float(useful_counts(fleet, budget).sum() + len(np.unique(fleet.current)))


class FleetModel:
    """Holds every plan whose machines cost at most ``budget``, but for the order of equal ones.

    Attributes
    ----------
    machines
        The numbers of the machines in the program: those in use now, and then the empty ones.
    rows, hosts
        By row of ``site``, its row of the instance's loads and its position in ``machines``.
    """

    def __init__(self, data: InstanceData, fleet: Fleet, budget: float = np.inf) -> None:
        size = count_variables(data, fleet, budget)
        limits.check_limit(size, limits.MAX_MODES, "variables (modes × machines)", _ADVICE)
        self.data, self.fleet = data, fleet
        self._occupied = np.unique(fleet.current[fleet.current >= 0])
        self.machines = np.append(self._occupied, self._empty_machines(budget))
        self._types = fleet.types.of(self.machines)
        may_run = fleet.allowed[fleet.classes[:, None], self._types]
        may_run &= ~fleet.pinned[:, None] | (fleet.current[:, None] == self.machines)
        # Every job needs a row, so one that may run nowhere gets rows that are barred.
        listed = may_run | ~may_run.any(axis=1, keepdims=True)
        site, self.rows, self.hosts = expanded(self._bare(), self._table(), listed, fleet.shared)
        self.site, self._owners = SiteModel(site), site.modes.jobs
        self._barred = ~may_run[self._owners, self.hosts]
        now = fleet.current[self._owners]
        self._moving = (now != NOWHERE) & (now != self.machines[self.hosts])

    def encode(
        self,
        penalty: Problem,
        *,
        slack: float = 0.0,
        scaled: bool = True,
        excluded: Sequence[Mask] = (),
    ) -> tuple[Program, int]:
        """Return the program, and how many of its first rows hold loads."""
        segments = self.site.exact_segments()
        encoding = self.site.encode(
            penalty,
            segments,
            slack=slack,
            scaled=scaled,
            excluded=excluded,
            usual_costs=(self.fleet.types.costs, self.fleet.move_costs),
        )
        upper = encoding.program.upper.copy()
        upper[self.share_columns[self._barred]] = 0.0
        program = replace(encoding.program, upper=upper)
        builder = continuing(program)
        self._put_machines(builder, encoding)
        self._put_moves(builder)
        self._put_apart(builder)
        self._put_together(builder)
        return joined(program, builder), len(encoding.columns)

    @property
    def share_columns(self) -> Ints:
        return np.arange(self.site.layout.levels.stop, self.site.layout.width)

    @property
    def moves_by_share(self) -> Floats:
        return np.where(self._moving, self.site.portions.sizes, 0.0)

    def lifted(self, solution: Solution) -> Solution:
        """Turn a plan of ``site`` into one of the instance."""
        chosen = solution.mode_rows
        machines = np.append(self.machines[self.hosts], NOWHERE)[chosen]
        shares = None
        if solution.shares is not None:
            shares = np.bincount(self.rows, solution.shares, self.data.n_rows).astype(np.float64)
        return Solution(np.append(self.rows, REJECTED)[chosen], shares, machines)

    def projected(self, solution: Solution) -> Solution:
        """Turn a plan of the instance into one of ``site``. It takes the first empty machines."""
        assert solution.machines is not None
        types, hosts = self.fleet.types, np.full(self.data.n_jobs, -1)
        new = np.setdiff1d(solution.machines[solution.machines >= 0], self._occupied)
        places = dict(zip(self._occupied.tolist(), range(len(self._occupied)), strict=True))
        for row in np.unique(types.of(new)).tolist():
            free = np.flatnonzero(self._types == row)
            free = free[free >= len(self._occupied)].tolist()
            places |= zip(new[types.of(new) == row].tolist(), free, strict=False)
        hosts[:] = [places.get(machine, -1) for machine in solution.machines.tolist()]
        usage = self.data.usage(solution)[self.rows] * (hosts[self._owners] == self.hosts)
        return self.site.portions.solution(usage)

    def _empty_machines(self, budget: float) -> Ints:
        types, chosen = self.fleet.types, [np.zeros(0, dtype=np.int64)]
        counts = useful_counts(self.fleet, budget).astype(np.int64)
        if not counts.any() and not len(self._occupied):  # The expansion needs a machine.
            counts[types.counts.argmax()] = 1
        taken = np.bincount(types.of(self._occupied), minlength=len(types))
        for row in np.flatnonzero(counts).tolist():
            numbers = row + len(types) * np.arange(counts[row] + taken[row])
            chosen.append(np.setdiff1d(numbers, self._occupied)[: counts[row]])
        return np.concatenate(chosen)

    def _bare(self) -> InstanceData:
        return replace(self.data, fleet=None, stated_peaks=self.data.peaks)

    def _table(self) -> Machines:
        """Each machine is a type of its own, since a pinned job may use just one."""
        fleet, own = self.fleet, ~self.fleet.shared
        lowest = np.full(fleet.types.max_loads.shape[1], np.inf)
        np.minimum.at(lowest, fleet.column_kinds[own], self.data.max_loads[own])
        names = [fleet.types.machine_name(machine) for machine in self.machines.tolist()]
        maximums = np.minimum(fleet.types.max_loads[self._types], lowest)
        speeds = fleet.types.speeds[self._types]
        return Machines(names, np.arange(len(names)), [*names], maximums, speeds)

    def _put_machines(self, builder: Builder, encoding: SiteEncoding) -> None:
        """A machine that runs a job is paid for, and has room only as far as it is."""
        costs, shares = self.fleet.types.costs[self._types], self.share_columns
        used = builder.variables(costs, integer=True)
        guests = np.unique(self.hosts * self.data.n_jobs + self._owners) // max(self.data.n_jobs, 1)
        running = builder.rows(np.zeros(len(used)))
        builder.put(running, used, np.bincount(guests, minlength=len(used)))
        builder.put(running[self.hosts], shares, -self.site.portions.sizes)

        cost, program = self.site.cost, encoding.program
        hosts = self.site.data.columns.machines.codes[cost.resources[encoding.columns]]
        limited = np.flatnonzero(~cost.in_peak[encoding.columns] & (hosts >= 0))
        entries, within = (
            sparse.coo_array(program.matrix[limited]),
            builder.rows(np.zeros(len(limited))),
        )
        builder.put(within[entries.row], entries.col, entries.data)
        builder.put(within, used[hosts[limited]], -program.floors[limited])

        # Empty machines of one type are alike, so they are taken in order.
        later = (
            len(self._occupied)
            + 1
            + np.flatnonzero(np.diff(self._types[len(self._occupied) :]) == 0)
        )
        builder.at_least(used[later - 1], used[later])

    def _put_moves(self, builder: Builder) -> None:
        shares, moves = self.share_columns, self.moves_by_share
        builder.charge(shares, moves * self.fleet.move_costs[self._owners])
        if self.fleet.max_moves < np.inf:
            builder.put(builder.rows(np.array([-self.fleet.max_moves])), shares, -moves)

    def _put_apart(self, builder: Builder) -> None:
        """At most one job of each group is on each machine, or in each zone."""
        fleet, apart = self.fleet, self.fleet.apart
        shape = len(apart.names), self.data.n_jobs
        members = sparse.csr_array((np.ones(len(apart.jobs)), (apart.groups, apart.jobs)), shape)
        pairs = sparse.coo_array(members[:, self._owners])
        groups, hosts = pairs.row, self.hosts[pairs.col]
        zones = fleet.zone_table[fleet.group_zonings[groups], self._types[hosts]]
        places = np.column_stack([groups, np.where(zones < 0, hosts, -1 - zones)])
        distinct, numbers = np.unique(places, axis=0, return_inverse=True)
        rows = builder.rows(np.full(len(distinct), -1.0))
        sizes = self.site.portions.sizes[pairs.col]
        builder.put(rows[numbers.ravel()], self.share_columns[pairs.col], -sizes)

    def _put_together(self, builder: Builder) -> None:
        codes = self.fleet.together.codes
        jobs = np.argsort(codes, kind="stable")
        pairs = np.flatnonzero((np.diff(codes[jobs]) == 0) & (codes[jobs][1:] >= 0))
        rows = builder.rows(np.zeros(len(pairs)), equal=True)
        builder.put(rows, jobs[pairs], 1.0)
        builder.put(rows, jobs[pairs + 1], -1.0)
