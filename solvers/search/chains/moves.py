"""The annealing loop and its ejection chains.

A move gives one job another option, and may push jobs that are then in its way to their best other
options. A chain that is not accepted is undone from two logs.
"""

import math

import numpy as np

from smvs_models.model.solution import REJECTED

from ...construction.insertion import Packing
from ...runtime.compiled import inlined, lean_kernel
from ..delta_evaluation import PenaltyState, PenaltyTables, flip
from ..flip_moves import uniform
from .loads import adapt_weights, keep_if_best, refresh, shift
from .splits import plan_split
from .state import (
    BEST,
    CHAINS,
    COST,
    CROWDED,
    LOWEST,
    MOVED,
    OVER,
    SAVED,
    SMOOTHED,
    STALE,
    WORK,
    Charges,
    ModeState,
    Options,
    random_below,
    random_occupant,
    relist,
    row_on,
)

#: In place of a row: the job is still to choose its option, or has found none.
_UNDECIDED = REJECTED - 1


@lean_kernel
def anneal_modes(
    tables: PenaltyTables,
    at: PenaltyState,
    packing: Packing,
    options: Options,
    charges: Charges,
    state: ModeState,
    work: int,
    batch: int,
    hot: float,
    cold: float,
) -> None:
    """Do about this much work as the temperature falls, adapting the weights after each batch."""
    counts, marks = state.counts, state.marks
    counts[WORK], counts[STALE], marks[LOWEST] = 0, 1, np.inf
    next_batch, temperature = 0, hot
    for job in range(len(state.chosen)):
        relist(packing, options, state, job)
    while counts[WORK] < work:
        if counts[STALE] or counts[WORK] >= next_batch:
            if counts[WORK] >= next_batch:
                adapt_weights(packing, charges, state)
                next_batch = counts[WORK] + batch
                temperature = hot * (cold / hot) ** (counts[WORK] / work)
            refresh(packing, charges, state)
            keep_if_best(packing, charges, state)
        cost, smoothed, over = marks[COST], marks[SMOOTHED], counts[OVER]
        counts[SAVED] = counts[MOVED] = 0
        counts[WORK] += 100
        if _try_chain(tables, at, packing, options, charges, state, temperature):
            _commit(packing, options, charges, state)
        else:
            _undo(tables, at, state)
            marks[COST], marks[SMOOTHED] = cost, smoothed
            counts[OVER], counts[STALE] = over, 0
    refresh(packing, charges, state)
    keep_if_best(packing, charges, state)


@inlined
def _commit(packing: Packing, options: Options, charges: Charges, state: ModeState) -> None:
    counts, marks = state.counts, state.marks
    for k in range(counts[MOVED]):
        relist(packing, options, state, state.moved_jobs[k])
    if not counts[OVER] and marks[COST] + marks[SMOOTHED] < marks[LOWEST]:
        marks[LOWEST] = marks[COST] + marks[SMOOTHED]
        # It may be the best solution yet, which only fresh levels can tell.
        counts[STALE] |= len(charges.floors) > 0 or marks[COST] < marks[BEST]


@inlined
def _undo(tables: PenaltyTables, at: PenaltyState, state: ModeState) -> None:
    for k in range(state.counts[SAVED] - 1, -1, -1):
        state.values[state.saved_places[k]] = state.saved_values[k]
    for k in range(state.counts[MOVED] - 1, -1, -1):
        job, row = state.moved_jobs[k], state.moved_rows[k]
        if (row < 0) != (state.chosen[job] < 0):
            flip(tables, at, job)
        state.chosen[job] = row


@inlined
def _try_chain(
    tables: PenaltyTables,
    at: PenaltyState,
    packing: Packing,
    options: Options,
    charges: Charges,
    state: ModeState,
    temperature: float,
) -> bool:
    """Move a job and then those in its way, until the change is acceptable.

    One loop makes every kind of move, since each further call of `_move` is compiled again.
    """
    allowance = -temperature * math.log(uniform(state.random))
    job, target, planned = _first_move(packing, options, charges, state, temperature)
    if job < 0:
        return False
    if planned:  # The split has passed a test of its own.
        planned, allowance = planned - 1, np.inf
    member, end = _followers(tables, at, state, job, target)
    follower_target = REJECTED if target < 0 else _UNDECIDED
    pushes = _push_count(state, end > 0)
    vacated, entered, change = state.chosen[job], target, 0.0
    while True:
        target, change = _move(
            tables, at, packing, options, charges, state, job, target, vacated, change
        )
        if target == _UNDECIDED:
            return False
        if target >= 0:
            entered = target

        if planned:
            planned -= 1
            target = state.planned[planned]
            job = options.owners[target]
            continue
        member = _next_follower(tables, options, state, member, end, follower_target == REJECTED)
        if member < end:
            job, target = tables.members[member], follower_target
            member += 1
            continue
        if change < allowance or _is_best(charges, state):
            return True
        if not pushes or entered < 0:
            return False
        pushes -= 1
        job, target = _blocking_job(packing, options, charges, state, entered), _UNDECIDED
        if job < 0:
            return False


@inlined
def _first_move(
    packing: Packing, options: Options, charges: Charges, state: ModeState, temperature: float
) -> tuple[int, int, int]:
    """Return a job or −1, its new option, and how many moves a split has planned with this one."""
    target = options.proposals[random_below(state, len(options.proposals))]
    if target >= 0:
        job = options.owners[target]
    else:
        job, target = ~target, REJECTED
    if state.counts[CROWDED] and uniform(state.random) < CHAINS.relief_share:
        resource = state.crowded[random_below(state, state.counts[CROWDED])]
        job = random_occupant(options, state, resource)
        if job < 0:
            return -1, 0, 0
        first, end = packing.job_starts[job], packing.job_starts[job + 1]
        target = first + random_below(state, end - first + int(options.optional[job]))
        if target >= end:
            target = REJECTED
    old = state.chosen[job]
    if target == old:
        return -1, 0, 0
    if min(target, old) < 0 or uniform(state.random) >= options.split_share:
        return job, target, 0
    planned = plan_split(packing, options, charges, state, old, target, temperature)
    if not planned:
        return -1, 0, 0
    target = state.planned[planned - 1]
    return options.owners[target], target, planned


@inlined
def _followers(
    tables: PenaltyTables, at: PenaltyState, state: ModeState, job: int, target: int
) -> tuple[int, int]:
    """Return the range of a factor's members that are to follow a job to or from rejection.

    A shared price changes only once all have moved, so it takes the factor with the fewest to move.
    """
    start = end = 0
    links = tables.link_starts[job + 1] - tables.link_starts[job]
    flipping = (target < 0) != (state.chosen[job] < 0)
    if not (links and flipping and uniform(state.random) < CHAINS.follow_share):
        return start, end
    fewest = CHAINS.most_moved - CHAINS.kept_for_pushes
    for _ in range(min(links, CHAINS.sampled_factors)):
        factor = tables.link_factors[tables.link_starts[job] + random_below(state, links)]
        size = tables.member_starts[factor + 1] - tables.member_starts[factor]
        rejected = at.places[factor] - tables.value_starts[factor]
        following = size - rejected if target < 0 else rejected
        if 1 < following < fewest:
            fewest = following
            start, end = tables.member_starts[factor], tables.member_starts[factor + 1]
    return start, end


@inlined
def _next_follower(
    tables: PenaltyTables,
    options: Options,
    state: ModeState,
    member: int,
    end: int,
    rejecting: bool,
) -> int:
    """Return the first member from this one on that has yet to follow, or ``end``."""
    if state.counts[MOVED] >= CHAINS.most_moved - CHAINS.kept_for_pushes:
        return end
    while member < end:
        job = tables.members[member]
        if options.optional[job] and (state.chosen[job] < 0) != rejecting:
            break
        member += 1
    return member


@inlined
def _push_count(state: ModeState, has_followers: bool) -> int:
    pushes = 3 if has_followers else 1  # A group needs more room than one job.
    if uniform(state.random) < CHAINS.second_push:
        pushes += 1
    if uniform(state.random) < CHAINS.third_push:
        pushes += 1
    return pushes


@inlined
def _is_best(charges: Charges, state: ModeState) -> bool:
    """With no peak the true objective is known, and a new best is taken whatever the prices say."""
    fits = not state.counts[OVER]
    return fits and not len(charges.floors) and bool(state.marks[COST] < state.marks[BEST])


@inlined
def _move(
    tables: PenaltyTables,
    at: PenaltyState,
    packing: Packing,
    options: Options,
    charges: Charges,
    state: ModeState,
    job: int,
    target: int,
    vacated: int,
    change: float,
) -> tuple[int, float]:
    """Give a job an option, or its best other one. Return that, and the chain's change so far."""
    counts, old, cost = state.counts, state.chosen[job], 0.0
    state.moved_jobs[counts[MOVED]], state.moved_rows[counts[MOVED]] = job, old
    counts[MOVED] += 1
    for entering in range(2):  # A loop, so that `shift` is compiled here only once.
        row, sign = (target, 1.0) if entering else (old, -1.0)
        if row >= 0:
            cost += sign * options.costs[row]
            change += sign * options.load_prices[row] + shift(packing, charges, state, row, sign)
        if target == _UNDECIDED:
            target = _best_other(tables, at, packing, options, charges, state, job, vacated)
            if target == _UNDECIDED:
                return target, change
    if (old < 0) != (target < 0):
        cost += flip(tables, at, job)
        counts[WORK] += 10 + 6 * (tables.link_starts[job + 1] - tables.link_starts[job])
    state.chosen[job] = target
    state.marks[COST] += cost
    return target, change + cost


@inlined
def _blocking_job(
    packing: Packing, options: Options, charges: Charges, state: ModeState, row: int
) -> int:
    """Return a random job on the resource where a row does most harm, or −1."""
    values, size, worst, most = state.values, len(packing.limits), -1, 0.0
    for entry in range(packing.starts[row], packing.starts[row + 1]):
        i = packing.columns[entry]
        harm = (charges.prices[i] + charges.weights[i]) * max(values[i] - packing.limits[i], 0.0)
        if packing.peaks[i] >= 0:
            harm += packing.amounts[entry] * values[size + i] / values[2 * size + packing.peaks[i]]
        if harm > most:
            worst, most = i, harm
    state.counts[WORK] += 40 + 2 * (packing.starts[row + 1] - packing.starts[row])
    if worst < 0:
        return -1
    job = random_occupant(options, state, worst)
    if job < 0 or state.chosen[job] != state.listed[job]:  # This chain has moved it already.
        return -1
    return job


@inlined
def _best_other(
    tables: PenaltyTables,
    at: PenaltyState,
    packing: Packing,
    options: Options,
    charges: Charges,
    state: ModeState,
    job: int,
    vacated: int,
) -> int:
    """Return the best of a few other options for a job that was taken out, or `_UNDECIDED`.

    One of them loads a resource that the chain's first job has left, which makes a swap.
    """
    first, end, old = packing.job_starts[job], packing.job_starts[job + 1], state.chosen[job]
    best, least = _UNDECIDED, np.inf
    if old >= 0 and options.optional[job]:
        best, least = REJECTED, flip(tables, at, job)
        flip(tables, at, job)
    every = end - first <= 2 * CHAINS.sampled_modes
    for k in range(end - first if every else CHAINS.sampled_modes):
        row = first + (k if every else random_below(state, end - first))
        if not every and not k and vacated >= 0:
            length = packing.starts[vacated + 1] - packing.starts[vacated]
            if length:
                i = packing.columns[packing.starts[vacated] + random_below(state, length)]
                swapping = row_on(options, state, i, first, end)
                if swapping >= 0:
                    row = swapping
        price = options.costs[row] + options.load_prices[row]
        if row != old and price < least and options.reduced[row] <= options.reach:
            price += shift(packing, charges, state, row, 0.0)
            if price < least:
                best, least = row, price
    return best
