"""One step of the annealing: moving jobs, valuing the change, and keeping or undoing it."""

from typing import NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats, Ints

from ..runtime.compiled import inlined, lean_kernel
from .estate import Estate
from .layout import (
    WORK,
    Layout,
    is_move,
    recount_room,
    relocate,
)

#: The entries of `Step.counts`, and in `Step.old_slots` a job that the step has not touched.
JOBS, SLOTS, LEFT_OUT = range(3)
UNTOUCHED = -3
#: The entries of `Step.changes`.
COST, EARNINGS, ABOVE_BEST = range(3)


class Charges(NamedTuple):
    """What the annealing minimises, beyond the costs of machines.

    Attributes
    ----------
    rejections, moves
        By job. They are finite and positive.
    rewards
        By model, what a full machine earns. It goes by the fill squared, so that load gathers.
    """

    rejections: Floats
    moves: Floats
    rewards: Floats
    unit: float


class Step(NamedTuple):
    """What one step has touched, so that it can be valued and undone.

    Attributes
    ----------
    left_out, positions
        The jobs that ran nowhere before the step, and each job's position among them.
    changes
        What the touched machines cost and earned before the step, and how far the plan is above
        the best.
    waiting
        By column, the load that is still to be placed.
    """

    jobs: Ints
    keys: Floats
    old_slots: Ints
    slots: Ints
    is_touched: np.ndarray
    counts: Ints
    left_out: Ints
    positions: Ints
    changes: Floats
    waiting: Floats


@lean_kernel
def move(estate: Estate, at: Layout, charges: Charges, step: Step, job: int, slot: int) -> None:
    """Relocate a job, having noted all that this changes."""
    if step.old_slots[job] == UNTOUCHED:
        step.old_slots[job], step.jobs[step.counts[JOBS]] = at.slots[job], job
        step.counts[JOBS] += 1
    for touched in (at.slots[job], slot):
        if touched >= 0 and not step.is_touched[touched]:
            step.is_touched[touched], step.slots[step.counts[SLOTS]] = True, touched
            step.counts[SLOTS] += 1
            if at.held[touched]:
                step.changes[COST] += estate.costs[at.models[touched]]
                step.changes[EARNINGS] += earnings_of(estate, at, charges, touched)
    at.tallies[WORK] += 60 + 4 * estate.loads.shape[1]
    relocate(estate, at, job, slot)


@inlined
def fill(estate: Estate, at: Layout, slot: int) -> float:
    left, whole = 0.0, 1e-300
    for column in range(estate.loads.shape[1]):
        left += at.room[slot, column] * estate.scarcities[column]
        whole += estate.room[at.models[slot], column] * estate.scarcities[column]
    return 1 - left / whole


@inlined
def earnings_of(estate: Estate, at: Layout, charges: Charges, slot: int) -> float:
    return float(charges.rewards[at.models[slot]] * fill(estate, at, slot) ** 2)


@inlined
def step_change(estate: Estate, at: Layout, charges: Charges, step: Step) -> tuple[float, float]:
    """Return what the step has added to the cost, and to the earnings."""
    cost, earnings = -step.changes[COST], -step.changes[EARNINGS]
    for index in range(step.counts[SLOTS]):
        slot = step.slots[index]
        if at.held[slot]:
            cost += estate.costs[at.models[slot]]
            earnings += earnings_of(estate, at, charges, slot)
    for index in range(step.counts[JOBS]):
        job = step.jobs[index]
        old, new = step.old_slots[job], at.slots[job]
        if estate.pinned[job] and old != new:
            return np.inf, 0.0
        cost += charges.moves[job] * (is_move(at, job, new) - is_move(at, job, old))
        cost += charges.rejections[job] * (int(new < 0) - int(old < 0))
    return cost, earnings


@inlined
def finish(estate: Estate, at: Layout, step: Step, is_kept: bool) -> None:
    """Keep or undo the step, and clear its notes."""
    for index in range(step.counts[JOBS]):
        job = step.jobs[index]
        old, step.old_slots[job] = step.old_slots[job], UNTOUCHED
        if not is_kept and old != at.slots[job]:
            relocate(estate, at, job, old)
        elif old >= 0 > at.slots[job]:
            _list(step, job)
        elif old < 0 <= at.slots[job]:
            step.counts[LEFT_OUT] -= 1
            last = step.left_out[step.counts[LEFT_OUT]]
            step.left_out[step.positions[job]], step.positions[last] = last, step.positions[job]
    for index in range(step.counts[SLOTS]):
        step.is_touched[step.slots[index]] = False
        recount_room(estate, at, step.slots[index])
    step.counts[JOBS] = step.counts[SLOTS] = 0
    step.changes[COST] = step.changes[EARNINGS] = 0.0


@inlined
def _list(step: Step, job: int) -> None:
    step.left_out[step.counts[LEFT_OUT]], step.positions[job] = job, step.counts[LEFT_OUT]
    step.counts[LEFT_OUT] += 1
