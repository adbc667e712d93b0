"""Plans by best fit decreasing: from the present places, and from empty machines."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from smvs_models.base.arrays import Floats, Ints
from smvs_models.model.fleet import NOWHERE

from .estate import Estate, lists_by
from .filling import Filling


@dataclass(frozen=True)
class FirstPlanParameters:
    #: Draining ends once this many machines in a row could not be emptied.
    failed_drains: int = 50


PARAMETERS = FirstPlanParameters()

#: Given a job, says by model how unwelcome it is as the next machine to open.
Opening = Callable[[Estate, int], Floats]


def first_plans(estate: Estate) -> Iterator[Ints]:
    """Yield plans that keep every rule, except that they may leave out mandatory jobs."""
    has_homes = bool(estate.homes.any())
    if has_homes:
        filling = _filled(estate, estate.home >= 0, _cost_of_share)
        yield filling.plan
        _drain(filling)
        yield filling.plan
    if not (has_homes and estate.limits_moves):
        for opening in (_cost_of_share, _tightness)[: estate.n_models]:
            yield _filled(estate, estate.pinned, opening).plan
    if np.isfinite(estate.rejection_costs).all():
        yield np.full(estate.n_jobs, NOWHERE)


def _cost_of_share(estate: Estate, job: int) -> Floats:
    """What a job pays on a machine that is full of its like."""
    shares = estate.loads[job] / np.maximum(estate.room, 1e-300)
    return np.asarray(estate.costs * np.minimum(shares.max(axis=1), 1.0))


def _tightness(estate: Estate, job: int) -> Floats:
    return np.asarray(estate.room.sum(axis=1))


def _filled(estate: Estate, staying: np.ndarray, opening: Opening) -> Filling:
    filling, order = Filling(estate), _by_urgency(estate)
    for job in order[staying[order]].tolist():
        if filling.admits(job, filling.home_slots[job]):
            filling.put(job, filling.home_slots[job])
    slot, previous = NOWHERE, 0
    for job in order[(filling.slots[order] < 0) & ~estate.pinned[order]].tolist():
        # The best fit for a job is also the best for an equal one, for as long as it has room.
        is_like = slot >= 0 and estate.sizes[job] == estate.sizes[previous]
        if not (is_like and filling.admits(job, slot)):
            slot = _best_fit(filling, job)
        if slot < 0:
            slot = _opened(filling, job, opening)
        if slot >= 0:
            filling.put(job, slot)
        previous = job
    filling.reject_split_teams()
    return filling


def _by_urgency(estate: Estate) -> Ints:
    """Pinned jobs lead, then mandatory ones by size, and then the others by worth for size."""
    worth = estate.rejection_costs / estate.sizes
    return np.lexsort((-estate.sizes, -worth, ~estate.pinned))


def _best_fit(filling: Filling, job: int) -> int:
    """Return the machine in use that the job leaves the least room on, or `NOWHERE`."""
    estate, room = filling.estate, filling.room[:, : filling.n_slots]
    if filling.moves >= estate.max_moves and estate.home[job] != NOWHERE:
        return NOWHERE
    fits = (room >= estate.loads[job, :, None]).all(axis=0)
    (slots,) = np.logical_and(fits, filling.held[: filling.n_slots]).nonzero()
    slots = slots[estate.allowed[estate.classes[job]][filling.models[slots]]]
    left = room.take(slots, axis=1).sum(axis=0)
    for _ in slots:
        best = left.argmin()
        if filling.keeps_apart(job, slots[best], filling.models[slots[best]]):
            return int(slots[best])
        left[best] = np.inf
    return NOWHERE


def _opened(filling: Filling, job: int, opening: Opening) -> int:
    """Return an empty machine for the job, or `NOWHERE` if there is none that is worth it."""
    estate, home = filling.estate, filling.home_slots[job]
    may_move = filling.moves < estate.max_moves or estate.home[job] == NOWHERE
    usable = filling.available_models & estate.allowed[estate.classes[job]]
    usable &= (estate.loads[job] <= estate.room).all(axis=1)
    if estate.rejection_costs[job] < np.inf:
        usable &= _cost_of_share(estate, job) < estate.rejection_costs[job]
    (models,) = usable.nonzero()
    for model in models[opening(estate, job)[models].argsort(kind="stable")].tolist():
        if home >= 0 and filling.models[home] == model and filling.admits(job, home):
            return int(home)
        if may_move and filling.keeps_apart(job, NOWHERE, model):
            return filling.empty_slot(model)
    return NOWHERE


def _drain(filling: Filling) -> None:
    """Empty machines into the others, first those that save the most for each move."""
    estate, order = filling.estate, np.argsort(-filling.estate.sizes, kind="stable")
    residents = lists_by(filling.slots[order], order, filling.n_slots)
    held, failures = np.diff(residents.starts), 0
    savings = estate.costs[filling.models[: filling.n_slots]] / np.maximum(held, 1)
    for slot in np.argsort(-savings, kind="stable").tolist():
        jobs = residents.of(slot)
        is_untouched = filling.held[slot] == len(jobs) > 0
        pays = estate.move_costs[jobs].sum() < estate.costs[filling.models[slot]]
        if is_untouched and pays and not estate.pinned[jobs].any():
            failures = 0 if _emptied(filling, slot, jobs.tolist()) else failures + 1
        if failures == PARAMETERS.failed_drains:
            return


def _emptied(filling: Filling, slot: int, jobs: list[int]) -> bool:
    """Move a machine's jobs to others that are in use, or else leave all as it was."""
    for job in jobs:
        filling.take(job)
    for done, job in enumerate(jobs):
        if (target := _best_fit(filling, job)) < 0:
            for moved in jobs[:done]:
                filling.take(moved)
            for each in jobs:
                filling.put(each, slot)
            return False
        filling.put(job, target)
    return True
