"""Ruin and recreate: take the jobs off a few machines, place them again, and exchange machines."""

from typing import NamedTuple

import numpy as np

from smvs_models.model.fleet import NOWHERE

from ..runtime.compiled import inlined, lean_kernel
from ..search.flip_moves import uniform
from .estate import Estate
from .layout import (
    END,
    MOVES,
    OFF,
    OPEN,
    WORK,
    Layout,
    below,
    empty_slot,
    fits,
    has_empty_slot,
    is_move,
    may_join,
    random_open_slot,
)
from .steps import JOBS, LEFT_OUT, SLOTS, Charges, Step, fill, move


class RebuildingParameters(NamedTuple):
    #: The most machines that lose jobs in a step, and about the most jobs that each of them loses.
    machines: int = 4
    jobs: int = 12
    #: How many machines in use a job tries, besides those of the step and its home.
    candidates: int = 24
    #: How many jobs that run nowhere are tried in a step, at most.
    newcomers: int = 3
    #: The chance that a job overlooks a machine.
    blinking: float = 0.03
    #: The least share of its jobs that a machine loses.
    least_share: float = 0.3
    #: The chance that the next machine is a job's home, and that it is this or the emptier of two.
    homecoming: float = 0.3
    choosiness: float = 0.7
    #: The chance that another empty machine is sought, and the noise in the prices of models.
    reopening: float = 0.2
    noise: float = 0.5


PARAMETERS = RebuildingParameters()


@lean_kernel
def ruin(estate: Estate, at: Layout, charges: Charges, step: Step) -> None:
    at.tallies[WORK] += 200
    for turn in range(1 + below(at, PARAMETERS.machines)):
        if not at.tallies[OPEN]:
            break
        slot, share = _slot_to_ruin(estate, at, step), uniform(at.random) + PARAMETERS.least_share
        share = min(share, PARAMETERS.jobs / max(at.held[slot], 1))
        share = 1.0 if turn == 0 and uniform(at.random) < 0.5 else share
        job = at.first[slot]
        while job != END:
            following = at.following[job]
            if not estate.pinned[job] and uniform(at.random) < share:
                move(estate, at, charges, step, job, OFF)
            job = following
    for _ in range(min(step.counts[LEFT_OUT], below(at, PARAMETERS.newcomers + 1))):
        job = step.left_out[below(at, step.counts[LEFT_OUT])]
        teams, team = estate.team_members, estate.teams[job]
        move(estate, at, charges, step, job, OFF)
        if team >= 0:
            for entry in range(teams.starts[team], teams.starts[team + 1]):
                move(estate, at, charges, step, teams.entries[entry], OFF)


@inlined
def _slot_to_ruin(estate: Estate, at: Layout, step: Step) -> int:
    """Choose the home of a job of the step, or the emptier of two machines, or any."""
    chance, slot = uniform(at.random), random_open_slot(at)
    if chance < PARAMETERS.homecoming and step.counts[JOBS]:
        home = at.home[step.jobs[below(at, step.counts[JOBS])]]
        return int(home if home >= 0 else slot)
    other = random_open_slot(at)
    return (
        other
        if chance < PARAMETERS.choosiness and fill(estate, at, other) < fill(estate, at, slot)
        else slot
    )


@lean_kernel
def recreate(estate: Estate, at: Layout, charges: Charges, step: Step) -> None:
    """Place the step's jobs, roughly from the largest down."""
    count, disorder, patience = step.counts[JOBS], uniform(at.random) ** 2, uniform(at.random)
    for column in range(len(step.waiting)):
        step.waiting[column] = 0.0
    for index in range(count):
        job, position = step.jobs[index], index
        key = estate.sizes[job] * (1 - disorder * uniform(at.random))
        while position and step.keys[position - 1] < key:
            step.jobs[position], step.keys[position] = (
                step.jobs[position - 1],
                step.keys[position - 1],
            )
            position -= 1
        step.jobs[position], step.keys[position] = job, key
        for column in range(len(step.waiting)):
            step.waiting[column] += estate.loads[job, column]
    for index in range(count):
        job = step.jobs[index]
        slot, price = _best_slot(estate, at, charges, step, job, patience)
        # A job that does not pay by itself may still bring its team in.
        if slot >= 0 and (
            price < charges.rejections[job] or (estate.teams[job] >= 0 and patience < 0.5)
        ):
            move(estate, at, charges, step, job, slot)
        for column in range(len(step.waiting)):
            step.waiting[column] -= estate.loads[job, column]
    for index in range(count):
        teams, team = estate.team_members, estate.teams[step.jobs[index]]
        if team >= 0 and at.slots[step.jobs[index]] < 0:
            for entry in range(teams.starts[team], teams.starts[team + 1]):
                move(estate, at, charges, step, teams.entries[entry], OFF)


@inlined
def _best_slot(
    estate: Estate, at: Layout, charges: Charges, step: Step, job: int, patience: float
) -> tuple[int, float]:
    """Return a slot or `NOWHERE`, and its price. An empty one costs the share ``patience``."""
    home, n_touched, n_open = at.home[job], step.counts[SLOTS], at.tallies[OPEN]
    may_move = at.tallies[MOVES] < estate.max_moves or home == NOWHERE
    n_others = n_touched + min(n_open, PARAMETERS.candidates) if may_move else 0
    best, least, position = NOWHERE, np.inf, below(at, n_open)
    at.tallies[WORK] += 8 * n_others
    for index in range(-1 if home >= 0 else 0, n_others):
        slot = home if index < 0 else _candidate(at, step, index, position)
        if not fits(estate, at, job, slot) or uniform(at.random) < PARAMETERS.blinking:
            continue
        price = charges.moves[job] * is_move(at, job, slot)
        price += _tightness(estate, at, charges, job, slot)
        price += 0.0 if at.held[slot] else patience**2 * estate.costs[at.models[slot]]
        if price < least and may_join(estate, at, job, slot, END):
            best, least = slot, price
    if may_move and (best < 0 or (not at.held[best] and uniform(at.random) < PARAMETERS.reopening)):
        slot = _new_slot(estate, at, step, job)
        if slot >= 0:
            price = patience**2 * estate.costs[at.models[slot]]
            return slot, price + charges.moves[job] * is_move(at, job, slot)
    return best, least


@inlined
def _candidate(at: Layout, step: Step, index: int, start: int) -> int:
    """The step's slots come first, and then those in use, from a start that goes round."""
    if index < step.counts[SLOTS]:
        return int(step.slots[index])
    position, n_open = start + index - step.counts[SLOTS], at.tallies[OPEN]
    return int(at.open_first[position - n_open if position >= n_open else position])


@inlined
def _tightness(estate: Estate, at: Layout, charges: Charges, job: int, slot: int) -> float:
    """Return what a job adds to a machine's earnings, with a minus."""
    whole = 1e-300
    for column in range(estate.loads.shape[1]):
        whole += estate.room[at.models[slot], column] * estate.scarcities[column]
    share = estate.sizes[job] / whole
    return float(-charges.rewards[at.models[slot]] * share * (2 * fill(estate, at, slot) + share))


@inlined
def _new_slot(estate: Estate, at: Layout, step: Step, job: int) -> int:
    """Return an empty machine of a model that would hold the waiting jobs cheaply."""
    best, least = NOWHERE, np.inf
    at.tallies[WORK] += 8 * len(estate.costs)
    for model in range(len(estate.costs)):
        if estate.costs[model] >= least:
            break
        if not has_empty_slot(at, model):
            continue
        needed = 1.0
        for column in range(len(step.waiting)):
            room = estate.room[model, column]
            needed = max(needed, step.waiting[column] / (room + 1e-12))
            needed = needed if estate.loads[job, column] <= room else np.inf
        price = (
            (estate.costs[model] + 1e-300) * needed * (1 + PARAMETERS.noise * uniform(at.random))
        )
        if price < least:
            slot = empty_slot(at, model)
            if may_join(estate, at, job, slot, END):
                best, least = slot, price
    return best


@lean_kernel
def exchange_machine(estate: Estate, at: Layout, charges: Charges, step: Step, slot: int) -> None:
    """Move all of a machine's jobs to an empty one: a cheaper one, or else the home of one."""
    if not at.held[slot]:
        return
    at.tallies[WORK] += 4 * at.models[slot]
    for model in range(at.models[slot] + 1):
        target = NOWHERE
        if estate.costs[model] == estate.costs[at.models[slot]]:
            target = at.home[at.first[slot]]
        elif has_empty_slot(at, model) and _holds(estate, at, model, slot):
            target = empty_slot(at, model)
        if target >= 0 and not at.held[target] and _saves(estate, at, charges, slot, target):
            while at.held[slot]:
                move(estate, at, charges, step, at.first[slot], target)
        if not at.held[slot] or estate.costs[model] == estate.costs[at.models[slot]]:
            return


@inlined
def _holds(estate: Estate, at: Layout, model: int, slot: int) -> bool:
    for column in range(estate.loads.shape[1]):
        if (
            estate.room[at.models[slot], column] - at.room[slot, column]
            > estate.room[model, column]
        ):
            return False
    return True


@inlined
def _saves(estate: Estate, at: Layout, charges: Charges, slot: int, target: int) -> bool:
    """Tell whether a machine's jobs may all go to an empty one, and cost less there."""
    change = estate.costs[at.models[target]] - estate.costs[at.models[slot]]
    job, moves = at.first[slot], at.tallies[MOVES]
    while job != END:
        if estate.pinned[job] or not may_join(estate, at, job, target, END):
            return False
        more = is_move(at, job, target) - is_move(at, job, slot)
        change, moves, job = change + more * charges.moves[job], moves + more, at.following[job]
    return change < 0 and moves <= estate.max_moves and _holds(estate, at, at.models[target], slot)
