"""The machines of a fleet as jobs are put on them one at a time."""

from collections.abc import Iterator

import numpy as np

from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.model.data import InstanceData
from smvs_models.model.fleet import NOWHERE
from smvs_models.model.placement import capacities


class GrowingPlacement:
    """``totals`` are as `Placement` has them, and ``held`` is each used machine's load."""

    def __init__(self, data: InstanceData) -> None:
        assert data.fleet is not None
        self.fleet, self.base_loads = data.fleet, data.base_loads
        self.machines = np.full(data.n_jobs, NOWHERE)
        self.totals = np.zeros(data.n_resources)
        self.held: dict[int, Floats] = {}

    def places(self, job: int, load: Floats) -> Iterator[tuple[int, float, Floats]]:
        """Yield each machine that can take a job, its cost and the move's, and the new totals."""
        fleet, machines = self.fleet, self._candidates(job)
        types, columns = fleet.types.of(machines), np.flatnonzero(load)
        room = capacities(fleet, self.base_loads, types[:, None], columns)
        moves = (machines != fleet.current[job]) & (fleet.current[job] != NOWHERE)
        may_move = not fleet.pinned[job] and fleet.moved(self.machines).sum() < fleet.max_moves
        allowed = fleet.allowed[fleet.classes[job], types] & (may_move | ~moves)
        for k in np.flatnonzero(allowed & ~self._clashes(job, machines)).tolist():
            machine = int(machines[k])
            held = self._held_with(machine, load)
            if (held[columns] <= room[k]).all():
                rent = 0.0 if machine in self.held else fleet.types.costs[types[k]]
                cost = float(rent + moves[k] * fleet.move_costs[job])
                yield machine, cost, self._totals_with(held, load)

    def add(self, job: int, machine: int, load: Floats) -> Floats:
        """Place a job, and return the new totals."""
        self.machines[job], self.held[machine] = machine, self._held_with(machine, load)
        self.totals = self._totals_with(self.held[machine], load)
        return self.totals

    def _candidates(self, job: int) -> Ints:
        """The job's own machine, those in use, and the first idle one of each type."""
        types = self.fleet.types
        idle = np.arange(len(types))
        while (in_use := np.isin(idle, list(self.held))).any():
            idle[in_use] += len(types)
        listed = [int(self.fleet.current[job]), *self.held, *idle.tolist()]
        machines = np.array(list(dict.fromkeys(listed)))
        return np.asarray(machines[types.exist(machines)])

    def _clashes(self, job: int, machines: Ints) -> Mask:
        """Mark the machines that hold a job to be kept apart from this one, or share its zone."""
        fleet, apart = self.fleet, self.fleet.apart
        clashes = np.zeros(len(machines), dtype=bool)
        for group in apart.groups[apart.jobs == job]:
            taken = self.machines[apart.jobs[apart.groups == group]]
            taken, zones = taken[taken >= 0], fleet.zone_table[fleet.group_zonings[group]]
            own_zones = zones[fleet.types.of(machines)]
            clashes |= np.isin(machines, taken)
            clashes |= (own_zones >= 0) & np.isin(own_zones, zones[fleet.types.of(taken)])
        return clashes

    def _held_with(self, machine: int, load: Floats) -> Floats:
        types = self.fleet.types
        speeds = types.speeds[machine % len(types), self.fleet.column_kinds]
        return np.asarray(self.held.get(machine, 0.0) + load / speeds)

    def _totals_with(self, held: Floats, load: Floats) -> Floats:
        return np.where(self.fleet.shared, self.totals + load, np.maximum(self.totals, held))
