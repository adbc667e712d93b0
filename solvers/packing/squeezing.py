"""Fitting jobs on machines that are too full, by shifts and swaps under weights that grow.

An overload counts by the weight of its machine and column. Where no move lowers the weighted
overload, the weights rise, so that the search leaves that place. All other rules always hold.
"""

from typing import NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats, Ints

from ..runtime.compiled import inlined, lean_kernel
from ..search.flip_moves import uniform
from .estate import Estate
from .layout import (
    END,
    MOVES,
    WORK,
    Layout,
    below,
    empty_layout,
    fill_slots,
    is_move,
    may_join,
    recount_room,
    relocate,
)
from .targets import Target


class SqueezingParameters(NamedTuple):
    #: The most partners that a job is compared with at once, and the most jobs that look for one.
    partners: int = 1500
    movers: int = 16
    #: What a weight gains when its overload stays, and the share of the gain that lasts a round.
    growth: float = 0.3
    memory: float = 0.9
    #: An overload counts as this much more than it is.
    surcharge: float = 0.05


PARAMETERS = SqueezingParameters()


class Partners(NamedTuple):
    """What a job can swap with: each job, and then a gap on each machine, which makes a shift.

    Tables go by column and partner, so that the comparison runs on vector instructions.

    Attributes
    ----------
    gap_slots, gaps
        The slots that may be used, and by slot the number of its gap.
    room, weights, overloads
        Of the partner's machine: the room without the partner, the weights, and the weighted sum.
    slot_weights
        By slot and column.
    overloaded
        A list of slots that holds all that are too full. ``counts`` has its length, and the steps.
    """

    gap_slots: Ints
    gaps: Ints
    loads: Floats
    room: Floats
    weights: Floats
    overloads: Floats
    changes: Floats
    slot_weights: Floats
    overloaded: Ints
    is_listed: np.ndarray
    counts: Ints


class Squeeze:
    """An attempt to fit a plan's jobs on its machines. It can be taken up again."""

    def __init__(self, estate: Estate, target: Target, seed: int) -> None:
        self._estate = estate
        self._at, slots = empty_layout(estate, np.append(target.plan, target.added), 0, seed)
        fill_slots(estate, self._at, slots[: estate.n_jobs])
        usable, n_slots = np.unique(slots[slots >= 0]), len(self._at.models)
        shape = estate.loads.shape[1], estate.n_jobs + len(usable)
        loads = np.zeros(shape)
        loads[:, : estate.n_jobs] = estate.loads.T
        self._partners = Partners(
            gap_slots=usable,
            gaps=estate.n_jobs + np.searchsorted(usable, np.arange(n_slots)),
            loads=loads,
            room=np.zeros(shape),
            weights=np.zeros(shape),
            overloads=np.full(shape[1], -np.inf),
            changes=np.zeros(shape[1]),
            slot_weights=np.ones((n_slots, shape[0])),
            overloaded=np.zeros(n_slots, dtype=np.int64),
            is_listed=np.zeros(n_slots, dtype=bool),
            counts=np.zeros(2, dtype=np.int64),
        )
        self.is_possible = _start(estate, self._at, self._partners, target.homeless)

    @property
    def work(self) -> int:
        return int(self._at.tallies[WORK])

    def advance(self, work: int) -> Ints | None:
        """Return a plan that fits, if about this much more work finds one."""
        if _squeeze(self._estate, self._at, self._partners, self.work + work):
            return self._at.places(self._at.slots)
        return None


@lean_kernel
def _start(estate: Estate, at: Layout, partners: Partners, homeless: Ints) -> bool:
    """Put each homeless job where it overloads least. Tell whether the rules let all in."""
    for job in homeless:
        best, least = -1, np.inf
        for slot in partners.gap_slots:
            over = 1e-6 * uniform(at.random)
            for column in range(estate.loads.shape[1]):
                over += max(estate.loads[job, column] - max(at.room[slot, column], 0.0), 0.0)
            moves = at.tallies[MOVES] + is_move(at, job, slot)
            if (
                over < least
                and moves <= estate.max_moves
                and not estate.pinned[job]
                and may_join(estate, at, job, slot, END)
            ):
                best, least = slot, over
        if best < 0:
            return False
        relocate(estate, at, job, best)
    for slot in partners.gap_slots:
        _refresh(estate, at, partners, slot)
    return True


@lean_kernel
def _squeeze(estate: Estate, at: Layout, partners: Partners, work: int) -> bool:
    counts = partners.counts
    while counts[0] and at.tallies[WORK] < work:
        position = below(at, counts[0])
        slot = partners.overloaded[position]
        if partners.overloads[partners.gaps[slot]] == 0:
            counts[0] -= 1
            partners.overloaded[position] = partners.overloaded[counts[0]]
            partners.is_listed[slot] = False
            continue
        job, partner = _best_swap(estate, at, partners, slot)
        if job == END:
            _raise_weights(estate, at, partners, slot)
        else:
            other = _slot_of(at, partners, partner)
            relocate(estate, at, job, other)
            if partner < len(at.slots):
                relocate(estate, at, partner, slot)
            _refresh(estate, at, partners, other)
        _refresh(estate, at, partners, slot)
    return not counts[0]


@inlined
def _raise_weights(estate: Estate, at: Layout, partners: Partners, slot: int) -> None:
    weights = partners.slot_weights
    for column in range(weights.shape[1]):
        if at.room[slot, column] < 0:
            weights[slot, column] += PARAMETERS.growth
    partners.counts[1] += 1
    if partners.counts[1] % len(partners.gap_slots) == 0:
        for each in partners.gap_slots:
            for column in range(weights.shape[1]):
                weights[each, column] = 1 + (weights[each, column] - 1) * PARAMETERS.memory
            _refresh(estate, at, partners, each)


@inlined
def _slot_of(at: Layout, partners: Partners, partner: int) -> int:
    n_jobs = len(at.slots)
    return int(at.slots[partner] if partner < n_jobs else partners.gap_slots[partner - n_jobs])


@inlined
def _excess(over: float) -> float:
    return over + PARAMETERS.surcharge if over > 0 else 0.0


@lean_kernel
def _refresh(estate: Estate, at: Layout, partners: Partners, slot: int) -> None:
    """Bring the tables up to date for a slot's gap and jobs."""
    recount_room(estate, at, slot)
    overload, n_columns = 0.0, estate.loads.shape[1]
    for column in range(n_columns):
        overload += partners.slot_weights[slot, column] * _excess(-at.room[slot, column])
    partner, following = partners.gaps[slot], at.first[slot]
    while partner != END:
        partners.overloads[partner] = overload
        for column in range(n_columns):
            partners.room[column, partner] = at.room[slot, column] + partners.loads[column, partner]
            partners.weights[column, partner] = partners.slot_weights[slot, column]
        partner, following = following, at.following[following]
    at.tallies[WORK] += (at.held[slot] + 1) * (6 + 2 * n_columns)
    if overload > 0 and not partners.is_listed[slot]:
        partners.is_listed[slot], partners.overloaded[partners.counts[0]] = True, slot
        partners.counts[0] += 1


@inlined
def _best_swap(estate: Estate, at: Layout, partners: Partners, slot: int) -> tuple[int, int]:
    """Return a slot's job and a partner whose swap lowers the weighted overload most, or `END`."""
    n_partners = len(partners.changes)
    count = min(n_partners, PARAMETERS.partners)
    first = min(max(below(at, n_partners + count) - count, 0), n_partners - count)
    best, least, job = (END, END), -1e-9, at.first[slot]
    while job != END:
        if not estate.pinned[job] and below(at, at.held[slot]) < PARAMETERS.movers:
            _compare(partners, job, first, count)
            at.tallies[WORK] += 50 + count * (2 + estate.loads.shape[1]) // 4
            for partner in range(first, first + count):
                change = partners.changes[np.uint64(partner)]
                if change < least and _may_swap(estate, at, partners, job, partner):
                    best, least = (job, partner), change
        job = at.following[job]
    return best


@lean_kernel
def _compare(partners: Partners, job: int, first: int, count: int) -> None:
    """Work out what a swap with each of some partners would add to the weighted overload."""
    changes, overloads = partners.changes[first:], partners.overloads[first:]
    own = partners.overloads[job]
    for index in range(count):
        changes[index] = -own - overloads[index]
    for column in range(len(partners.loads)):
        loads, room = partners.loads[column, first:], partners.room[column, first:]
        weights = partners.weights[column, first:]
        load, own_room = partners.loads[column, job], partners.room[column, job]
        weight = partners.weights[column, job]
        for index in range(count):
            here, there = _excess(loads[index] - own_room), _excess(load - room[index])
            changes[index] += weight * here + weights[index] * there


@lean_kernel
def _may_swap(estate: Estate, at: Layout, partners: Partners, job: int, partner: int) -> bool:
    slot, other = at.slots[job], _slot_of(at, partners, partner)
    moves = at.tallies[MOVES] + is_move(at, job, other) - is_move(at, job, slot)
    at.tallies[WORK] += 20
    if other == slot:
        return False
    if partner < len(at.slots):
        moves += is_move(at, partner, slot) - is_move(at, partner, other)
        if estate.pinned[partner] or not may_join(estate, at, partner, slot, job):
            return False
    return moves <= estate.max_moves and may_join(estate, at, job, other, partner)
