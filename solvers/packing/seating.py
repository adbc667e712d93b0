"""Turning patterns into a plan, with as many jobs as possible left where they are."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from smvs_models.base.arrays import Ints

from .estate import lists_by
from .filling import Filling
from .patterns import PatternModel, Patterns

#: The most patterns that are matched with homes at once.
_BLOCK = 600


def seated(model: PatternModel, patterns: Patterns) -> Ints:
    """Return a plan with a machine for each pattern. Jobs that would break a rule are left out."""
    estate, filling = model.estate, Filling(model.estate)
    slots = _slots(model, patterns, filling)
    entries = patterns.counts.tocoo()
    seats: list[dict[int, int]] = [{} for _ in range(model.n_kinds)]
    for slot, kind, count in np.column_stack(
        [slots[entries.row], entries.col, entries.data]
    ).tolist():
        seats[kind][slot] = count

    def seat(job: int, slot: int) -> bool:
        free = seats[model.kinds[job]]
        if slot not in free or not filling.admits(job, slot):
            return False
        filling.put(job, slot)
        free[slot] -= 1
        if not free[slot]:
            del free[slot]
        return True

    for job in np.flatnonzero(estate.pinned).tolist():
        if filling.admits(job, filling.home_slots[job]):
            filling.put(job, filling.home_slots[job])
    # Jobs in groups choose first, while there is a choice.
    order = np.lexsort((-estate.move_costs, -np.diff(estate.groups.starts)))
    order = order[~estate.pinned[order]]
    for job in order.tolist():
        seat(job, filling.home_slots[job])
    for job in order[filling.slots[order] < 0].tolist():
        any(seat(job, slot) for slot in seats[model.kinds[job]])
    filling.reject_split_teams()
    return filling.plan


def _slots(model: PatternModel, patterns: Patterns, filling: Filling) -> Ints:
    """Give each pattern the machine of its pool on which the most of its jobs are now."""
    slots = np.zeros(len(patterns.pools), dtype=np.int64)
    homes = filling.places[: filling.n_slots].copy()
    present = np.zeros((len(homes) + 1, model.n_kinds + 1), dtype=np.int32)
    np.add.at(present, (filling.home_slots, model.kinds), 1)
    counts = patterns.counts.toarray()
    by_pool = lists_by(patterns.pools, np.arange(len(slots)), len(model.counts))
    for pool in np.unique(patterns.pools).tolist():
        waiting, free = by_pool.of(pool), np.searchsorted(homes, model.homes.of(pool))
        while len(waiting) and len(free):
            block, residents = counts[waiting[:_BLOCK]], present[free, :-1]
            stays = [np.minimum(residents[:, row > 0], row[row > 0]).sum(axis=1) for row in block]
            chosen, taken = linear_sum_assignment(np.array(stays), maximize=True)
            slots[waiting[chosen]] = free[taken]
            waiting, free = np.delete(waiting, chosen), np.delete(free, taken)
        slots[waiting] = [filling.new_slot(model.models[pool]) for _ in waiting]
    return slots
