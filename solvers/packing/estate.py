"""A plain instance with a fleet, as the arrays that search and bounds work on.

Machines that differ only in name make one *model*. A plan gives each job a *place*: its machine's
model + the number of models × the machine's copy, or `NOWHERE`. The first copies of a model are the
*homes*, on which some job is now.
"""

from dataclasses import dataclass
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.model.data import InstanceData
from smvs_models.model.fleet import NOWHERE, Fleet
from smvs_models.model.load_cost import FIT_TOLERANCE, common_step
from smvs_models.model.placement import capacities
from smvs_models.model.solution import REJECTED, Solution
from smvs_models.penalties.forms import linear_part


class Lists(NamedTuple):
    """List k is ``entries[starts[k] : starts[k + 1]]``."""

    starts: Ints
    entries: Ints

    def of(self, owner: int) -> Ints:
        return self.entries[self.starts[owner] : self.starts[owner + 1]]


def lists_by(owners: Ints, entries: Ints, n_owners: int) -> Lists:
    order = np.argsort(owners, kind="stable")
    return Lists(np.searchsorted(owners[order], np.arange(n_owners + 1)), entries[order])


class Estate(NamedTuple):
    """Models come by rising cost. Each column is scaled by a power of two, to about 1.

    Attributes
    ----------
    loads, scarcities, sizes
        By job, its load on each column that can bind. A column's scarcity is its share of all
        load, and a job's size is the sum of its loads by these shares.
    room
        By model and column. It is a little less than what fits, so that rounding spoils no plan.
    counts, homes
        By model, how many machines a plan can use, and how many of these are homes.
    home
        By job, its present place, `NOWHERE` or `UNLISTED`.
    rejection_costs, constant
        What rejecting a job costs more than running it, and what running all of them costs.
    groups, members, group_zonings, zones
        The groups that keep a job apart, each one's jobs, and its row of the zones by model.
    teams, team_members
        By job, the group that it is accepted with or −1, and each such group's jobs.
    """

    loads: Floats
    scarcities: Floats
    sizes: Floats
    room: Floats
    costs: Floats
    counts: Ints
    homes: Ints
    classes: Ints
    allowed: Mask
    home: Ints
    move_costs: Floats
    max_moves: int
    pinned: Mask
    rejection_costs: Floats
    constant: float
    groups: Lists
    members: Lists
    group_zonings: Ints
    zones: Ints
    teams: Ints
    team_members: Lists

    @property
    def n_jobs(self) -> int:
        return len(self.loads)

    @property
    def n_models(self) -> int:
        return len(self.costs)

    @property
    def generous_room(self) -> Floats:
        """A little more than what fits, so that rounding spoils no bound."""
        return self.room * (1 + 1e-10)

    @property
    def limits_moves(self) -> bool:
        return self.max_moves < int(np.count_nonzero(self.home != NOWHERE))

    @property
    def cost_step(self) -> float:
        """A step of which every plan's cost is a multiple, or 0."""
        rejections = self.rejection_costs[np.isfinite(self.rejection_costs)]
        amounts = [self.costs, self.move_costs, rejections, np.array([self.constant])]
        return common_step(np.unique(np.abs(np.concatenate(amounts))))

    def moved(self, places: Ints) -> Mask:
        return np.asarray((places >= 0) & (self.home != NOWHERE) & (places != self.home))

    def rank(self, places: Ints) -> tuple[int, float, int]:
        """Return the mandatory jobs left out, the cost and the moves. Less is better."""
        used, moved = np.unique(places[places >= 0]), self.moved(places)
        left_out = self.rejection_costs[places < 0]
        is_missing = np.isinf(left_out)
        parts = self.costs[used % self.n_models], self.move_costs[moved], left_out[~is_missing]
        cost = self.constant + sum(part.sum() for part in parts)
        return int(is_missing.sum()), float(f"{cost:.13g}"), int(moved.sum())


@dataclass(frozen=True, eq=False)
class Translation:
    """An instance's `Estate`, and the way between the two.

    Attributes
    ----------
    models
        By type of the fleet, its model.
    home_machines
        By model, the fleet's numbers of its homes.
    columns, scales
        By column of the estate, the instance's column, and the factor on its loads.
    """

    estate: Estate
    fleet: Fleet
    models: Ints
    home_machines: Lists
    columns: Ints
    scales: Floats

    def solution(self, places: Ints) -> Solution:
        used, positions = np.unique(places, return_inverse=True)
        copies, models = np.divmod(used, self.estate.n_models)
        machines = np.full(len(used), NOWHERE)
        for model in np.unique(models[used >= 0]).tolist():
            here, homes = (models == model) & (used >= 0), self.home_machines.of(model)
            staying = homes[copies[here & (copies < len(homes))]]
            machines[here] = [*staying, *self._spare(model, here.sum() - len(staying))]
        return Solution(np.where(places < 0, REJECTED, np.arange(len(places)))).on(
            machines[positions]
        )

    def places(self, machines: Ints) -> Ints:
        return _places(machines, self.models, self.home_machines)

    def _spare(self, model: int, wanted: int) -> list[int]:
        """Return the first machines of a model that are no homes."""
        counts, homes = self.fleet.types.counts, set(self.home_machines.of(model).tolist())
        machines = (
            row + len(counts) * copy
            for row in np.flatnonzero(self.models == model).tolist()
            for copy in (count() if counts[row] == np.inf else range(int(counts[row])))
        )
        return list(islice((machine for machine in machines if machine not in homes), wanted))


def translated(instance: Instance) -> Translation:
    """The instance has one row for each job, a linear penalty, and no peaks or shared maximums."""
    data, fleet = instance.data, instance.data.fleet
    assert fleet is not None
    types, n_jobs = fleet.types, data.n_jobs
    columns, loads, room = _binding_columns(data, fleet)
    scales = 2.0 ** -np.frexp(_typical_room(room, loads))[1]
    loads, room = loads * scales, room * scales * (1 - FIT_TOLERANCE / 2)

    zones = (
        fleet.zone_table * np.isin(np.arange(len(fleet.zone_table)), fleet.group_zonings)[:, None]
    )
    zones[-1] = -1
    firsts, models = distinct_rows(types.costs, room, zones.T, np.packbits(fleet.allowed, axis=0).T)
    present = np.unique(fleet.current[fleet.current >= 0])
    home_machines = lists_by(models[types.of(present)], present, len(firsts))
    counts = np.bincount(models, np.minimum(types.counts, 2 * n_jobs), len(firsts))

    apart, teams = fleet.apart, fleet.together.codes.astype(np.int64)
    penalties = np.where(data.mandatory_mask, np.inf, linear_part(data.penalty.terms, n_jobs))
    scarcities = loads.sum(axis=0) / (loads.sum() or 1.0)
    estate = Estate(
        loads=np.ascontiguousarray(loads),
        scarcities=scarcities,
        sizes=loads @ scarcities + 1e-9,
        room=np.ascontiguousarray(room[firsts]),
        costs=types.costs[firsts].astype(np.float64),
        counts=np.minimum(counts, 2 * n_jobs).astype(np.int64),
        homes=np.diff(home_machines.starts),
        classes=np.array(fleet.classes, dtype=np.int64),
        allowed=np.ascontiguousarray(fleet.allowed[:, firsts]),
        home=_places(fleet.current, models, home_machines),
        move_costs=np.where(fleet.current == NOWHERE, 0.0, fleet.move_costs),
        max_moves=int(min(fleet.max_moves, n_jobs)),
        pinned=np.array(fleet.pinned),
        rejection_costs=penalties - data.modes.costs,
        constant=float(data.constant + data.modes.costs.sum()),
        groups=lists_by(apart.jobs, apart.groups, n_jobs),
        members=lists_by(apart.groups, apart.jobs, len(apart.names)),
        group_zonings=fleet.group_zonings % len(zones),
        zones=np.ascontiguousarray(zones[:, firsts]),
        teams=teams,
        team_members=lists_by(teams, np.arange(n_jobs), teams.max(initial=-1) + 1),
    )
    return Translation(estate, fleet, models, home_machines, columns, scales)


def distinct_rows(*parts: Any) -> tuple[Ints, Ints]:
    """Return the first of each set of equal rows, in rising order, and each row's set."""
    table = np.column_stack(parts)
    order = np.lexsort(table.T[::-1])
    is_new = np.ones(len(table), dtype=bool)
    is_new[1:] = (table[order[1:]] != table[order[:-1]]).any(axis=1)
    sets = np.empty(len(table), dtype=np.int64)
    sets[order] = np.cumsum(is_new) - 1
    return order[is_new], sets


def _places(machines: Ints, models: Ints, home_machines: Lists) -> Ints:
    n_models = len(home_machines.starts) - 1
    used, positions = np.unique(machines, return_inverse=True)
    homes = [home_machines.of(model).tolist() for model in range(n_models)]
    copies = [{machine: copy for copy, machine in enumerate(each)} for each in homes]
    places = used.astype(np.int64)
    for position in np.flatnonzero(used >= 0):
        model = models[used[position] % len(models)]
        copy = copies[model].setdefault(used[position], len(copies[model]))
        places[position] = model + n_models * copy
    return places[positions]


def _binding_columns(data: InstanceData, fleet: Fleet) -> tuple[Ints, Floats, Floats]:
    """Return the columns that matter, with the loads by job and the room by type."""
    from scipy import sparse

    loads = sparse.csc_array(data.loads)
    columns = np.argsort(fleet.column_kinds, kind="stable")
    for _ in range(2):  # An instant says nothing new if its neighbour has all of its load.
        this, following = columns[:-1], columns[1:]
        is_covered = (
            (((loads[:, this] - loads[:, following]) > 0).sum(axis=0) == 0)
            & (fleet.column_kinds[this] == fleet.column_kinds[following])
            & (fleet.shared[this] == fleet.shared[following])
            & (data.base_loads[this] <= data.base_loads[following])
        )
        columns = columns[np.append(~is_covered, True)][::-1]
    types = np.arange(len(fleet.types))[:, None]
    speeds = fleet.types.speeds[types, fleet.column_kinds[columns]]
    room = np.maximum(capacities(fleet, data.base_loads, types, columns) * speeds, 0.0)
    ample = loads[:, columns].sum(axis=0) * (1 + 1e-9)
    binds = (room < ample).any(axis=0)
    binds[0] |= not binds.any()
    return columns[binds], loads[:, columns[binds]].toarray(), np.minimum(room, ample)[:, binds]


def _typical_room(room: Floats, loads: Floats) -> Floats:
    mean = room.sum(axis=0) / np.maximum(np.count_nonzero(room, axis=0), 1)
    return np.asarray(np.maximum(mean, loads.max(axis=0, initial=0.0)))
