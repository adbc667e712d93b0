"""An order for a plan's moves that overfills no machine and breaks no group on the way.

Whether one exists is NP-hard to decide, so this is a heuristic. Where
jobs wait for each other in a circle, one of them stops, and starts again once its place is free.
"""

from dataclasses import dataclass
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from ..base.arrays import Ints
from ..model.fleet import NOWHERE
from ..model.placement import Placement
from .fleet_room import Room, jobs_by_slot


@dataclass(frozen=True)
class OrderingParameters:
    #: If jobs must stop, other orders are tried: at most so many, with so many moves in all.
    attempts: int = 20
    moves: int = 5_000


PARAMETERS = OrderingParameters()


class Step(NamedTuple):
    """A job leaves its present place, arrives at its planned one, or does both at once."""

    job: int
    leaves: bool
    arrives: bool


class MoveOrder(NamedTuple):
    """The steps, and the accepted jobs among them that stop before they can start again."""

    steps: list[Step]
    stopped: list[int]


def move_order(placement: Placement) -> MoveOrder:
    """Rejected jobs leave first. Every other job has the loads of its planned mode throughout."""
    current, planned = placement.fleet.current, placement.machines
    rejected = np.flatnonzero(placement.rejected & (current != NOWHERE)).tolist()
    movers = np.flatnonzero((planned >= 0) & (planned != current))
    best = _Ordering(placement, movers).run()
    rng = np.random.default_rng(0)
    for _ in range(min(PARAMETERS.attempts, PARAMETERS.moves // max(len(movers), 1))):
        if not best.stopped:
            break
        other = _Ordering(placement, rng.permutation(movers)).run()
        best = other if len(other.stopped) < len(best.stopped) else best
    return MoveOrder([*(Step(job, True, False) for job in rejected), *best.steps], best.stopped)


class _Ordering:
    """A move is safe once its machine has room for all that is to arrive, since it then holds up
    no other. Safe moves go first, then those that fit and clear the way for another.
    """

    def __init__(self, placement: Placement, movers: Ints) -> None:
        """``movers`` are in the order in which they get a contested place."""
        self._current = placement.fleet.current
        places = np.where(placement.rejected, NOWHERE, self._current)
        machines = np.append(placement.used, places[places >= 0])
        room = self._room = Room(placement, machines, places)
        moving = np.isin(np.arange(len(places)), movers)
        self._targets = np.where(moving, room.slots_of(placement.machines), -1)
        self._incoming = room.total_by_slot(self._targets)
        self._leaving = jobs_by_slot(np.where(moving, room.slots, -1), len(room.machines))
        self._waiting: dict[int, list[int]] = {}
        self._awaited: dict[tuple[int, int], int] = {}
        for job in movers.tolist():
            target = int(self._targets[job])
            self._waiting.setdefault(target, []).append(job)
            self._awaited.update(dict.fromkeys(room.zones(job, target), job))
        # Slots on which a move may have become safe, and may have come to fit.
        self._changed, self._contested = dict.fromkeys(self._waiting), dict.fromkeys(self._waiting)
        self._safe: list[tuple[int, int, int]] = []
        self._order = MoveOrder([], [])
        self._stopped: set[int] = set()

    def run(self) -> MoveOrder:
        while self._waiting or self._safe:
            while self._changed:
                self._release_safe_moves(self._changed.popitem()[0])
            if self._safe:
                self._move(heappop(self._safe)[-1])
            elif (job := self._helpful_move()) is not None:
                self._stop_waiting(job)
                self._move(job)
            else:
                self._stop(self._job_to_stop())
        return self._order

    def _is_crowded(self, slot: int) -> bool:
        """Tell whether jobs must leave a machine before all others can arrive."""
        if slot not in self._waiting or not self._leaving[slot]:
            return False
        return bool((self._incoming[slot] > np.maximum(self._room.free[slot], 0)).any())

    def _release_safe_moves(self, slot: int) -> None:
        if self._is_crowded(slot):
            return
        for job in list(self._waiting.get(slot, ())):
            if not self._room.clashing_jobs(job, slot):
                self._stop_waiting(job)
                # Stopped jobs start again at once, machines drain in turn, and new jobs come last.
                rank = 0 if job in self._stopped else 1 + (self._current[job] == NOWHERE)
                heappush(self._safe, (int(rank), int(self._room.slots[job]), job))

    def _helpful_move(self) -> int | None:
        room = self._room
        while self._contested:
            slot = next(reversed(self._contested))
            for job in self._waiting.get(slot, ()):
                fits = room.has_room(job, slot) and not room.clashing_jobs(job, slot)
                if fits and self._is_in_the_way(job):
                    return job
            del self._contested[slot]
        return None

    def _is_in_the_way(self, job: int) -> bool:
        slot = int(self._room.slots[job])
        return slot >= 0 and (self._is_crowded(slot) or bool(self._kept_out_by(job, slot)))

    def _kept_out_by(self, job: int, slot: int) -> list[int]:
        """Return the members of a job's groups that are bound for its machine or its zone."""
        others = (self._awaited.get(zone, job) for zone in self._room.zones(job, slot))
        return [other for other in others if other != job]

    def _job_to_stop(self) -> int:
        """Follow who waits for whom until a job comes up again, so that it is on a circle."""
        job, seen = next(iter(self._waiting.values()))[0], set()
        while job not in seen:
            seen.add(job)
            job = self._awaited_job(job)
        return job

    def _awaited_job(self, job: int) -> int:
        """Return a job whose leaving would do the most to let this one arrive."""
        room, slot = self._room, int(self._targets[job])
        if clashing := room.clashing_jobs(job, slot):
            return clashing[0]
        columns, amounts = room.need(job)
        lacking = np.zeros(room.free.shape[1])
        lacking[columns] = np.maximum(amounts - room.free[slot, columns], 0)

        def relief(other: int) -> float:
            columns, amounts = room.need(other)
            return float((lacking[columns] > 0) @ (amounts / np.maximum(lacking[columns], amounts)))

        return max(self._leaving[slot], key=relief)

    def _stop_waiting(self, job: int) -> None:
        slot = int(self._targets[job])
        self._waiting[slot].remove(job)
        if not self._waiting[slot]:
            del self._waiting[slot]

    def _move(self, job: int) -> None:
        slot, (columns, amounts) = int(self._targets[job]), self._room.need(job)
        leaves = job not in self._stopped and self._current[job] != NOWHERE
        self._leave(job)
        self._room.add(job, slot)
        self._incoming[slot, columns] -= amounts
        self._order.steps.append(Step(job, bool(leaves), True))

    def _stop(self, job: int) -> None:
        self._leave(job)
        self._stopped.add(job)
        self._order.stopped.append(job)
        self._order.steps.append(Step(job, True, False))

    def _leave(self, job: int) -> None:
        slot = int(self._room.slots[job])
        if slot < 0:
            return
        self._room.remove(job)
        self._leaving[slot].remove(job)
        freed = dict.fromkeys([slot, *self._targets[self._kept_out_by(job, slot)].tolist()])
        self._changed.update(freed)
        self._contested.update(freed)
