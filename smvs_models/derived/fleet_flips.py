"""What a fleet adds to the flip of one job: a machine that starts or stops, and a move."""

from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, Mask
from ..model.data import InstanceData
from ..model.fleet import NOWHERE, Fleet
from ..model.placement import Placement, capacities
from .fleet_room import Need, Obstacle, Room


class FleetFlips:
    """All other jobs stay on their planned machines."""

    def __init__(self, data: InstanceData, placement: Placement) -> None:
        self._data, self._placement, self._fleet = data, placement, placement.fleet
        self._moved = self._fleet.moved(placement.machines)
        self._may_move = self._moved.sum() < self._fleet.max_moves

    @property
    def unknown(self) -> Mask:
        """Mark the jobs whose flip alone is not allowed, or is not worked out."""
        data, fleet = self._data, self._fleet
        on_fullest = any(not fleet.shared[members].all() for members in data.peak_members)
        return np.asarray((fleet.together.codes >= 0) | on_fullest | (data.portions is not None))

    def changes(self, rows: Ints) -> tuple[Floats, Floats]:
        """Return the change in the cost of machines and of moves, if each row alone is switched."""
        fleet, machines = self._fleet, self._placement.machines
        jobs = self._data.modes.jobs[rows]
        _, places, counts = np.unique(machines, return_inverse=True, return_counts=True)
        freed = np.where(counts[places] == 1, fleet.types.costs[fleet.types.of(machines)], 0.0)
        of_machines, of_moves = 0.0 - freed[jobs], 0.0 - (fleet.move_costs * self._moved)[jobs]
        for k in np.flatnonzero((self._placement.rejected & ~self.unknown)[jobs]):
            of_machines[k], of_moves[k] = self._cheapest_place(int(jobs[k]), int(rows[k]))
        return of_machines, of_moves

    def obstacle(self, job: int) -> Obstacle | None:
        """Say what keeps a rejected job's first mode off every machine, if anything does."""
        room, need = self._room, Need.of(self._loads, int(self._data.first_rows[job]))
        if room.open_slots(job, need).any():
            return None
        return room.obstacle(job, need, np.ones(len(room.machines), dtype=bool))

    def _cheapest_place(self, job: int, row: int) -> tuple[float, float]:
        room, current = self._room, self._fleet.current[job]
        is_move = (room.machines != current) & (current != NOWHERE)
        is_open = room.open_slots(job, Need.of(self._loads, row)) & (self._may_move | ~is_move)
        if not is_open.any():
            return np.inf, 0.0
        moving = self._fleet.move_costs[job] * is_move
        best = np.where(is_open, self._opening_costs + moving, np.inf).argmin()
        return self._opening_costs[best], moving[best]

    @cached_property
    def _room(self) -> Room:
        """The machines in use, those that jobs are on now, and one spare of each type."""
        placement, types, current = self._placement, self._fleet.types, self._fleet.current
        spares = np.arange(len(types))
        while (taken := np.isin(spares, placement.used)).any():
            spares[taken] += len(types)
        machines = [placement.used, current[current >= 0], spares[types.exist(spares)]]
        return Room(placement, np.concatenate(machines), placement.machines)

    @cached_property
    def _opening_costs(self) -> Floats:
        is_used = np.isin(self._room.machines, self._placement.used)
        return np.where(is_used, 0.0, self._fleet.types.costs[self._room.types])

    @cached_property
    def _loads(self) -> Any:
        return _sparse_loads(self._data)


def fit_some_machine(data: InstanceData, fleet: Fleet) -> Mask:
    """Mark the jobs that an empty machine would take in some mode."""
    types, loads = np.arange(len(fleet.types))[:, None], _sparse_loads(data)
    sizes = capacities(fleet, data.base_loads, types, np.arange(data.n_resources))
    sizes = sizes * fleet.types.speeds[types, fleet.column_kinds]
    allowed = fleet.allowed & (fleet.types.counts > 0)
    # Some share of a flexible job may always fit.
    fits = data.portions.flexible.copy() if data.portions else np.zeros(data.n_jobs, dtype=bool)
    for row, job in enumerate(data.modes.jobs.tolist()):
        if not fits[job]:
            columns, amounts = Need.of(loads, row)
            has_room = (amounts <= sizes[:, columns]).all(axis=1)
            fits[job] = (has_room & allowed[fleet.classes[job]]).any()
    return fits


def _sparse_loads(data: InstanceData) -> Any:
    from scipy import sparse

    loads = sparse.csr_array(data.loads, copy=True)
    loads.eliminate_zeros()
    return loads
