"""The arrays that the loop works on, and its lists of the jobs on each resource."""

from typing import NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats, Ints, Mask

from ...construction.insertion import Packing
from ...runtime.compiled import inlined
from ..flip_moves import uniform

#: Places in `ModeState.marks`: the costs of modes and rejections, the best objective, the sum of
#: the smoothed peaks, and the least that the first and the third have come to together.
COST, BEST, SMOOTHED, LOWEST = 0, 1, 2, 3
#: Places in `ModeState.counts`: entries in the two logs, overloaded and crowded resources, the work
#: done, and whether an exponential was cut off.
SAVED, MOVED, OVER, CROWDED, WORK, STALE = 0, 1, 2, 3, 4, 5


class ChainParameters(NamedTuple):
    """A named tuple, so that compiled code can read it."""

    #: The most jobs that one chain moves, and how many of those places are kept for pushes.
    most_moved: int = 48
    kept_for_pushes: int = 8
    #: The share of chains that start with a job on a crowded resource.
    relief_share: float = 0.3
    #: A chain may push one job. These are the chances of each of two more pushes.
    second_push: float = 0.3
    third_push: float = 0.1
    #: How often a job takes a factor's members along, and among how many factors it chooses.
    follow_share: float = 0.5
    sampled_factors: int = 6
    #: A pushed job with many modes tries this many.
    sampled_modes: int = 3
    #: A split tries every way to share this many jobs between two resources.
    most_split: int = 10
    #: Exponents are cut off here, so that sums stay finite.
    largest_exponent: float = 40.0


CHAINS = ChainParameters()


class Options(NamedTuple):
    """What jobs can do. A job's rows are adjacent, and ``users`` lists each resource's rows.

    ``proposals`` is a sample of rows to try, with ~job for a rejection. Options whose ``reduced``
    cost is above ``reach`` are not worth a push. ``load_prices`` charge a row for part of the room
    that it takes, so that the walk can leave room unused for a while.
    """

    owners: Ints
    costs: Floats
    load_prices: Floats
    reduced: Floats
    optional: Mask
    user_starts: Ints
    users: Ints
    entry_rows: Ints
    proposals: Ints
    reach: float
    split_share: float


class Charges(NamedTuple):
    """What load costs. Excess costs ``prices + weights``, and a weight stays within its range.

    ``sharpness`` is 1 / τ by peak. ``tolerance`` is the share of time that a resource may be over,
    and ``rate`` how fast weights change.
    """

    prices: Floats
    weights: Floats
    least_weights: Floats
    tolerance: float
    rate: float
    sharpness: Floats
    log_priors: Floats
    floors: Floats


class ModeState(NamedTuple):
    """The state between calls, and scratch space.

    ``values`` holds the loads, then their exponentials, then each peak's sum of those.
    ``occupants`` lists, for each resource, the entries of the ``listed`` rows that load it.
    """

    marks: Floats
    counts: Ints
    chosen: Ints
    best: Ints
    values: Floats
    levels: Floats
    listed: Ints
    occupants: Ints
    occupancy: Ints
    slots: Ints
    crowded: Ints
    saved_places: Ints
    saved_values: Floats
    moved_jobs: Ints
    moved_rows: Ints
    planned: Ints
    changes: Floats
    random: np.ndarray


@inlined
def random_below(state: ModeState, count: int) -> int:
    return int(uniform(state.random) * count)


@inlined
def random_occupant(options: Options, state: ModeState, resource: int) -> int:
    """Return a job that loads a resource, or −1."""
    if not state.occupancy[resource]:
        return -1
    place = options.user_starts[resource] + random_below(state, state.occupancy[resource])
    entry = state.occupants[place]
    return int(options.owners[options.entry_rows[entry]])


@inlined
def row_on(options: Options, state: ModeState, resource: int, first: int, end: int) -> int:
    """Return a row from ``first`` to before ``end`` that loads a resource, or −1."""
    low, high = options.user_starts[resource], options.user_starts[resource + 1]
    while low < high:
        middle = (low + high) >> 1
        if options.users[middle] < first:
            low = middle + 1
        else:
            high = middle
    state.counts[WORK] += 80
    found = low < options.user_starts[resource + 1] and options.users[low] < end
    return int(options.users[low]) if found else -1


@inlined
def relist(packing: Packing, options: Options, state: ModeState, job: int) -> None:
    """Bring the resources' lists of occupants in line with a job's row."""
    old, new = state.listed[job], state.chosen[job]
    if old >= 0:
        for entry in range(packing.starts[old], packing.starts[old + 1]):
            i = packing.columns[entry]
            state.occupancy[i] -= 1
            last = state.occupants[options.user_starts[i] + state.occupancy[i]]
            state.occupants[state.slots[entry]], state.slots[last] = last, state.slots[entry]
    if new >= 0:
        for entry in range(packing.starts[new], packing.starts[new + 1]):
            i = packing.columns[entry]
            state.slots[entry] = options.user_starts[i] + state.occupancy[i]
            state.occupants[state.slots[entry]] = entry
            state.occupancy[i] += 1
        state.counts[WORK] += 20 + 16 * (packing.starts[new + 1] - packing.starts[new])
    state.listed[job] = new
