"""A plan as the compiled searches hold it, and the steps that they share.

Each machine that a search may use has a *slot*. A model's slots are neighbours: its homes, its
other machines in use, and a few empty ones.
"""

from typing import Any, NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats, Ints
from smvs_models.model.fleet import NOWHERE

from ..runtime.compiled import inlined, lean_kernel
from ..search.flip_moves import uniform
from .estate import Estate

#: The entries of `Layout.tallies`.
OPEN, MOVES, WORK = range(3)
#: No job, and no slot. With a plain int, Numba would compile a second copy of each callee.
END: Any = np.int64(-1)
OFF: Any = np.int64(NOWHERE)


class Layout(NamedTuple):
    """Jobs in slots.

    Attributes
    ----------
    slots, home
        By job, its slot now and at the start. Each may be `NOWHERE`, and the second `UNLISTED`.
    first_slots
        By model, and one more for the end.
    first, following, preceding
        The list of each slot's jobs.
    open_first, positions
        The slots, of which the first ``tallies[OPEN]`` hold jobs, and each slot's position there.
    in_use
        By model, the number of its slots that hold jobs.
    """

    slots: Ints
    home: Ints
    models: Ints
    first_slots: Ints
    room: Floats
    held: Ints
    first: Ints
    following: Ints
    preceding: Ints
    open_first: Ints
    positions: Ints
    in_use: Ints
    tallies: Ints
    random: np.ndarray

    def places(self, slots: Ints) -> Ints:
        copies = np.arange(len(self.models)) - self.first_slots[self.models]
        return np.append(self.models + len(self.in_use) * copies, NOWHERE)[slots]


def empty_layout(estate: Estate, places: Ints, spare: int, seed: int) -> tuple[Layout, Ints]:
    """Return slots for a plan and ``spare`` more of each model, and by job its slot in the plan."""
    n_models, n_jobs = estate.n_models, estate.n_jobs
    used, positions = np.unique(places, return_inverse=True)
    copies, models = np.divmod(used, n_models)
    is_new = (used >= 0) & (copies >= estate.homes[models])
    counts = estate.homes + np.bincount(models[is_new], minlength=n_models)
    first_slots = np.append(0, np.cumsum(np.minimum(counts + spare, estate.counts)))
    order = np.flatnonzero(is_new)[np.argsort(models[is_new], kind="stable")]
    ranks = np.arange(len(order)) - np.searchsorted(models[order], models[order])
    copies[order] = estate.homes[models[order]] + ranks
    home_copies, home_models = np.divmod(estate.home, n_models)
    slot_models, n_slots = np.repeat(np.arange(n_models), np.diff(first_slots)), first_slots[-1]
    layout = Layout(
        slots=np.full(n_jobs, NOWHERE),
        home=np.where(estate.home < 0, estate.home, first_slots[home_models] + home_copies),
        models=slot_models,
        first_slots=first_slots,
        room=estate.room[slot_models],
        held=np.zeros(n_slots, dtype=np.int64),
        first=np.full(n_slots, END),
        following=np.full(n_jobs, END),
        preceding=np.full(n_jobs, END),
        open_first=np.arange(n_slots),
        positions=np.arange(n_slots),
        in_use=np.zeros(n_models, dtype=np.int64),
        tallies=np.zeros(3, dtype=np.int64),
        random=np.array([seed], dtype=np.uint64),
    )
    return layout, np.where(used < 0, NOWHERE, first_slots[models] + copies)[positions]


@inlined
def below(at: Layout, count: int) -> int:
    return int(uniform(at.random) * count)


@inlined
def random_open_slot(at: Layout) -> int:
    return int(at.open_first[below(at, at.tallies[OPEN])])


@inlined
def is_move(at: Layout, job: int, slot: int) -> int:
    return int(slot >= 0 and at.home[job] != NOWHERE and at.home[job] != slot)


@inlined
def fits(estate: Estate, at: Layout, job: int, slot: int) -> bool:
    for column in range(estate.loads.shape[1]):
        if estate.loads[job, column] > at.room[slot, column]:
            return False
    return True


@inlined
def may_join(estate: Estate, at: Layout, job: int, slot: int, leaving: int) -> bool:
    """Tell whether a job is allowed in a slot, and is apart from its groups but for one job."""
    model, groups, members = at.models[slot], estate.groups, estate.members
    if not estate.allowed[estate.classes[job], model]:
        return False
    for entry in range(groups.starts[job], groups.starts[job + 1]):
        group = groups.entries[entry]
        zoning = estate.group_zonings[group]
        zone = estate.zones[zoning, model]
        at.tallies[WORK] += 2 * (members.starts[group + 1] - members.starts[group])
        for member in range(members.starts[group], members.starts[group + 1]):
            rival = members.entries[member]
            there = at.slots[rival]
            if (there < 0) | (rival == job) | (rival == leaving):
                continue
            if there == slot or (zone >= 0 and estate.zones[zoning, at.models[there]] == zone):
                return False
    return True


@inlined
def empty_slot(at: Layout, model: int) -> int:
    """Return one of a model's empty slots by chance. There must be one."""
    first, count = at.first_slots[model], at.first_slots[model + 1] - at.first_slots[model]
    slot = first + below(at, count)
    while at.held[slot]:
        slot = slot + 1 if slot + 1 < first + count else first
    return int(slot)


@inlined
def has_empty_slot(at: Layout, model: int) -> bool:
    return bool(at.in_use[model] < at.first_slots[model + 1] - at.first_slots[model])


@lean_kernel
def fill_slots(estate: Estate, at: Layout, slots: Ints) -> None:
    for job in range(len(slots)):
        relocate(estate, at, job, slots[job])


@inlined
def relocate(estate: Estate, at: Layout, job: int, slot: int) -> None:
    """Give a job another slot, or `NOWHERE`, whatever the rules say."""
    old = at.slots[job]
    at.tallies[MOVES] += is_move(at, job, slot) - is_move(at, job, old)
    at.slots[job] = slot
    if old >= 0:
        before, after = at.preceding[job], at.following[job]
        if before == END:
            at.first[old] = after
        else:
            at.following[before] = after
        if after != END:
            at.preceding[after] = before
        _count(estate, at, job, old, -1)
    if slot >= 0:
        after = at.first[slot]
        at.first[slot], at.preceding[job], at.following[job] = job, END, after
        if after != END:
            at.preceding[after] = job
        _count(estate, at, job, slot, 1)


@inlined
def _count(estate: Estate, at: Layout, job: int, slot: int, sign: int) -> None:
    for column in range(estate.loads.shape[1]):
        at.room[slot, column] -= sign * estate.loads[job, column]
    at.held[slot] += sign
    if at.held[slot] == (sign > 0):
        border = at.tallies[OPEN] - (sign < 0)
        other, position = at.open_first[border], at.positions[slot]
        at.open_first[position], at.positions[other] = other, position
        at.open_first[border], at.positions[slot] = slot, border
        at.tallies[OPEN] += sign
        at.in_use[at.models[slot]] += sign


@inlined
def recount_room(estate: Estate, at: Layout, slot: int) -> None:
    """Rid a slot's room of the rounding errors that many changes have left."""
    for column in range(estate.loads.shape[1]):
        at.room[slot, column] = estate.room[at.models[slot], column]
    job = at.first[slot]
    while job != END:
        for column in range(estate.loads.shape[1]):
            at.room[slot, column] -= estate.loads[job, column]
        job = at.following[job]
