"""The Lagrangian bound of an assignment problem: each job has a price, and each machine a knapsack.

A machine takes the options that earn most at those prices, in whole numbers. The jobs' prices less
all that the machines earn is a bound, whatever the prices (Fisher, Jaikumar and Van Wassenhove).
"""

from typing import NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats, Ints, Mask

from ...runtime.compiled import kernel


class Options(NamedTuple):
    """For each way to decide a job: the job, its machine, its size and its cost, by machine."""

    jobs: Ints
    machines: Ints
    sizes: Ints
    costs: Floats

    def chosen(self, positions: Ints | Mask) -> "Options":
        return Options(*(part[positions] for part in self))  # type: ignore[arg-type]


class Ascent(NamedTuple):
    """How the prices move: the step's length as a share of Polyak's, and the steps' limits."""

    length: float = 1.0
    most_steps: int = 30
    most_work: int = 50_000_000
    #: The share of the last direction that the next one keeps.
    momentum: float = 0.6
    #: The length is cut by this factor after a step that gains nothing.
    decay: float = 0.9


@kernel
def ascend(
    options: Options,
    rooms: Ints,
    prices: Floats,
    goal: float,
    enough: float,
    ascent: Ascent,
    table: Floats,
) -> tuple[float, Mask, int]:
    """Move the prices towards a bound of ``goal`` by subgradient steps, and stop at ``enough``.

    Every job needs an option. The prices are left at the best that were found. Return their bound,
    the options that the machines take at them, and the work done.
    """
    trial, direction = prices.copy(), np.zeros(len(prices))
    taken, best_taken = np.zeros(len(options.jobs), np.bool_), np.zeros(len(options.jobs), np.bool_)
    best, length, work = -np.inf, ascent.length, 0
    for _ in range(ascent.most_steps):
        earned, cells = _fill_machines(options, rooms, trial, taken, table)
        work += cells + 16 * len(taken)
        bound, missing = trial.sum() - earned, np.ones(len(prices))
        for option in range(len(taken)):
            missing[options.jobs[option]] -= taken[option]
        is_plan = not missing.any()
        if bound > best or is_plan:
            best = bound
            _copy(trial, prices)
            _copy(taken, best_taken)
        else:
            length *= ascent.decay
        if is_plan or best >= enough or work > ascent.most_work:
            break
        norm = 0.0
        for job in range(len(trial)):
            direction[job] = missing[job] + ascent.momentum * direction[job]
            norm += direction[job] ** 2
        for job in range(len(trial)):
            trial[job] += length * (goal - bound) / max(norm, 1.0) * direction[job]
    return best, best_taken, work


@kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """Numba is slow to compile an assignment to a slice."""
    for place in range(len(source)):
        target[place] = source[place]


@kernel
def _fill_machines(
    options: Options, rooms: Ints, prices: Floats, taken: Mask, table: Floats
) -> tuple[float, int]:
    """Mark the best options of each machine. Return what they earn, and the cells filled."""
    earned, cells, end, items = 0.0, 0, 0, np.empty(len(taken), np.int64)
    for machine, room in enumerate(rooms):
        count, total = 0, 0
        while end < len(taken) and options.machines[end] == machine:
            gain = prices[options.jobs[end]] - options.costs[end]
            taken[end] = gain > 0 and options.sizes[end] <= room
            if taken[end]:
                items[count], count, total = end, count + 1, total + options.sizes[end]
                earned += gain
            end += 1
        if total > room:
            _tabulate(options, items[:count], prices, room, table)
            cells, left = cells + count * (room + 16), room
            for place in range(count - 1, -1, -1):
                option, cell = items[place], place * (room + 1) + left
                taken[option] = table[cell + room + 1] > table[cell]
                if taken[option]:
                    left -= options.sizes[option]
                else:
                    earned -= prices[options.jobs[option]] - options.costs[option]
    return earned, cells


@kernel
def _tabulate(options: Options, items: Ints, prices: Floats, room: int, table: Floats) -> None:
    """Row k of the table gets the most that the first k items earn within each size."""
    width = room + 1
    for size in range(width):
        table[size] = 0.0
    for place, option in enumerate(items):
        gain, size = prices[options.jobs[option]] - options.costs[option], options.sizes[option]
        old, new = table[place * width :], table[(place + 1) * width :]
        _copy(old[:size], new)
        kept, filled = old[size:], new[size:]
        for rest in range(width - size):
            filled[rest] = max(kept[rest], old[rest] + gain)


@kernel
def option_penalties(options: Options, rooms: Ints, prices: Floats, table: Floats) -> Floats:
    """Return how far the bound rises if a job takes an option, and so none of its others."""
    count = len(options.jobs)
    taking, leaving, items, end = np.zeros(count), np.zeros(count), np.empty(count, np.int64), 0
    for machine, room in enumerate(rooms):
        first, length, width = end, 0, room + 1
        while end < count and options.machines[end] == machine:
            if prices[options.jobs[end]] > options.costs[end] and options.sizes[end] <= room:
                items[length], length = end, length + 1
            end += 1
        _tabulate(options, items[:length], prices, room, table)
        last = table[length * width :]
        for option in range(first, end):
            gain, size = prices[options.jobs[option]] - options.costs[option], options.sizes[option]
            taking[option] = last[room] - last[room - size] - gain if size <= room else np.inf
        # For an item of the table, join the items before it with those after it.
        after = np.zeros(width)
        for place in range(length - 1, -1, -1):
            option, before = items[place], table[place * width :]
            gain, size = prices[options.jobs[option]] - options.costs[option], options.sizes[option]
            taking[option] = last[room] - _joined(before, after, room - size) - gain
            leaving[option] = last[room] - _joined(before, after, room)
            for used in range(room, size - 1, -1):
                after[used] = max(after[used], after[used - size] + gain)
    by_job = np.zeros(len(prices))
    for option in range(count):
        by_job[options.jobs[option]] += leaving[option]
    for option in range(count):
        taking[option] += by_job[options.jobs[option]] - leaving[option]
    return taking


@kernel
def _joined(before: Floats, after: Floats, room: int) -> float:
    most = 0.0
    for used in range(room + 1):
        most = max(most, before[used] + after[room - used])
    return most
