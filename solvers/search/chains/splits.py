"""Sharing some jobs anew between two machines, which reaches exchanges of several for several."""

import math

from ...construction.insertion import Packing
from ...runtime.compiled import inlined
from ..flip_moves import uniform
from .loads import charge
from .state import CHAINS, WORK, Charges, ModeState, Options, random_below, row_on


@inlined
def plan_split(
    packing: Packing,
    options: Options,
    charges: Charges,
    state: ModeState,
    old: int,
    new: int,
    temperature: float,
) -> int:
    """Find another way to split some jobs between the resources of two rows with one load each.

    The rows to take go to ``planned``, and their number is returned.
    """
    first, second = packing.columns[packing.starts[old]], packing.columns[packing.starts[new]]
    if first == second:
        return 0
    count = _list_crossings(packing, options, state, first, second)
    best = _best_crossings(packing, charges, state, first, second, count, temperature)
    planned = 0
    for k in range(count):
        if best >> k & 1:
            state.planned[planned] = state.planned[k]
            planned += 1
    return planned


@inlined
def _list_crossings(
    packing: Packing, options: Options, state: ModeState, first: int, second: int
) -> int:
    """List some jobs that could cross to the other resource, and return their number.

    ``planned`` gets their rows there, and ``changes`` what each does to the two loads and the cost.
    """
    changes, count = state.changes, 0
    for side in range(2):
        here, there = (second, first) if side else (first, second)
        most = CHAINS.most_split if side else CHAINS.most_split // 2
        occupancy = state.occupancy[here]
        offset = random_below(state, occupancy)
        for k in range(occupancy):
            entry = state.occupants[options.user_starts[here] + (k + offset) % occupancy]
            row = options.entry_rows[entry]
            job = options.owners[row]
            start, end = packing.job_starts[job], packing.job_starts[job + 1]
            other = row_on(options, state, there, start, end)
            if other < 0 or options.reduced[other] > options.reach:
                continue
            state.planned[count] = other
            changes[side, count] = -packing.amounts[entry]
            changes[1 - side, count] = packing.amounts[packing.starts[other]]
            price = options.costs[other] + options.load_prices[other]
            changes[2, count] = price - options.costs[row] - options.load_prices[row]
            count += 1
            if count == most:
                break
    return count


@inlined
def _best_crossings(
    packing: Packing,
    charges: Charges,
    state: ModeState,
    first: int,
    second: int,
    count: int,
    temperature: float,
) -> int:
    """Return the bits of the best set of crossings, or 0 if none is acceptable.

    The sets are tried in the order of a Gray code, so that each differs from the last in one job.
    """
    changes, cost = state.changes, 0.0
    one, two = state.values[first], state.values[second]
    least = charge(packing, charges, state, first, one)
    least += charge(packing, charges, state, second, two)
    least -= temperature * math.log(uniform(state.random))
    best = taken = 0
    for number in range(1, 1 << count):
        k = 0
        while not number >> k & 1:
            k += 1
        taken ^= 1 << k
        sign = 1.0 if taken >> k & 1 else -1.0
        one += sign * changes[0, k]
        two += sign * changes[1, k]
        cost += sign * changes[2, k]
        energy = cost + charge(packing, charges, state, first, one)
        energy += charge(packing, charges, state, second, two)
        if energy < least:
            best, least = taken, energy
    state.counts[WORK] += (30 if len(charges.floors) else 12) << count
    return best
