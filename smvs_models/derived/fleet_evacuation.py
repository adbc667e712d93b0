"""Whether each machine's jobs find a place on the other machines of a plan.

The trial is best fit decreasing, and moves no other job. So a success is certain, and a failure is
not. It tells both what a machine's failure would mean, and what stops a further saving.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Mask
from ..model.placement import Placement
from .fleet_room import Obstacle, Room, Rule, jobs_by_slot


class Evacuation(NamedTuple):
    """A machine's jobs and the machines that take them, as far as the first with an obstacle.

    A pinned job is the obstacle only if all others have found a place.
    """

    jobs: Ints
    targets: Ints
    obstacle: Obstacle | None


def evacuations(placement: Placement) -> Iterator[Evacuation]:
    """Yield one for each machine in use."""
    room = Room(placement, placement.used, placement.machines)
    largest = np.where(np.isfinite(room.size), room.size, 0).max(axis=0, initial=0)
    scales = np.divide(1, largest, out=np.zeros(len(largest)), where=largest > 0)
    sizes = placement.job_loads @ scales
    for slot, jobs in enumerate(jobs_by_slot(room.slots, len(room.machines))):
        others = np.arange(len(room.machines)) != slot
        pinned = [job for job in jobs if placement.fleet.pinned[job]]
        movable = sorted(set(jobs) - set(pinned), key=lambda job: (-sizes[job], job))
        for job in jobs:
            room.remove(job)
        found = _place(room, movable, others, scales)
        for job in found.jobs.tolist():
            room.remove(job)
        for job in jobs:
            room.add(job, slot)
        is_pinned = pinned and not found.obstacle
        yield found._replace(obstacle=Obstacle(pinned[0], Rule.PINNED)) if is_pinned else found


def _place(room: Room, jobs: list[int], others: Mask, scales: Floats) -> Evacuation:
    placed, obstacle = [], None
    for job in jobs:
        need = room.need(job)
        slots = np.flatnonzero(others & room.open_slots(job, need))
        if not len(slots):
            obstacle = room.obstacle(job, need, others)
            break
        left = np.minimum(room.free[slots[:, None], need.columns], np.finfo(np.float32).max)
        room.add(job, slots[(left @ scales[need.columns]).argmin()])
        placed.append(job)
    positions = np.array(placed, dtype=np.int64)
    return Evacuation(positions, room.machines[room.slots[positions]], obstacle)
