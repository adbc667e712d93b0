"""The most profitable loads for one machine, by branch and bound, with a safe upper bound.

Prices on the columns fold them into one, on which Dantzig's bound holds whatever the prices are.
"""

from typing import NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats, Ints, Mask

from ..runtime.compiled import inlined, kernel, lean_kernel


class KnapsackParameters(NamedTuple):
    #: The steps that improve the columns' prices, the size of the first, and how they shrink.
    price_steps: int = 12
    first_step: float = 0.7
    shrinking: float = 0.8


PARAMETERS = KnapsackParameters()


class Items(NamedTuple):
    """Some kinds of job, each with its profit and its number of copies. A kind may come twice."""

    kinds: Ints
    profits: Floats
    copies: Ints


class Effort(NamedTuple):
    """Look for ``wanted`` loads that earn over ``floor``, and pass over gains below ``slack``."""

    floor: float
    slack: float
    wanted: int
    work: int


class _Tree(NamedTuple):
    """Items go by falling profit for their weight. A level of the search takes one more kind.

    Attributes
    ----------
    candidates, lengths, cursors
        By level, the items that still fit, their number, and the position of the one that is taken.
    taken, room, earned
        By level, the copies of that item, and the room and the profit before them.
    """

    items: Items
    loads: Floats
    weights: Floats
    prices: Floats
    conflicts: Mask
    candidates: np.ndarray
    lengths: Ints
    cursors: Ints
    taken: Ints
    room: Floats
    earned: Floats
    work: Ints


@kernel
def best_loads(
    loads: Floats, conflicts: Mask, room: Floats, items: Items, prices: Floats, effort: Effort
) -> tuple[float, Floats, np.ndarray, int]:
    """Return a profit that no load passes, the profits and counts by kind of some, and the work.

    Each item must fit alone. ``prices`` are by column, and are improved for the next call.
    """
    n_items, n_columns = len(items.kinds), len(room)
    weights, order = np.zeros(n_items), np.arange(n_items)
    _improve_prices(loads, room, items, prices, weights, order, np.zeros((2, n_columns)))
    ordered = Items(np.empty_like(order), np.empty_like(weights), np.empty_like(order))
    levels = n_items + 2
    tree = _Tree(
        ordered,
        np.empty((n_items, n_columns)),
        np.empty_like(weights),
        prices,
        conflicts,
        np.empty((levels, n_items), dtype=np.int32),
        np.zeros(levels, dtype=np.int64),
        np.zeros(levels, dtype=np.int64),
        np.zeros(levels, dtype=np.int64),
        np.empty((levels, n_columns)),
        np.zeros(levels),
        np.zeros(1, dtype=np.int64),
    )
    for position, item in enumerate(order):
        ordered.kinds[position], ordered.copies[position] = items.kinds[item], items.copies[item]
        ordered.profits[position], tree.weights[position] = items.profits[item], weights[item]
        tree.candidates[0, position] = position
        for column in range(n_columns):
            tree.loads[position, column] = loads[items.kinds[item], column]
    for column in range(n_columns):
        tree.room[0, column] = room[column]
    tree.lengths[0] = n_items
    profits = np.full(effort.wanted, effort.floor)
    counts = np.zeros((effort.wanted, len(loads)), dtype=np.int32)
    bound = _search_roots(tree, effort, profits, counts)
    return bound, profits, counts, tree.work[0] + 20 * PARAMETERS.price_steps * n_items


@lean_kernel
def _improve_prices(
    loads: Floats,
    room: Floats,
    items: Items,
    prices: Floats,
    weights: Floats,
    order: Ints,
    scratch: Floats,
) -> None:
    """Raise the prices of columns that the folded optimum overfills. Order by the best ones."""
    used, best, least, step = scratch[0], scratch[1], np.inf, PARAMETERS.first_step
    for turn in range(PARAMETERS.price_steps + 1):
        left = 0.0
        for column in range(len(room)):
            prices[column] = best[column] if turn == PARAMETERS.price_steps else prices[column]
            left, used[column] = left + prices[column] * room[column], 0.0
        _sort(loads, items, prices, weights, order)
        if turn == PARAMETERS.price_steps:
            return
        bound, whole = 0.0, left + 1e-300
        for item in order:
            copies = min(items.copies[item], left / (weights[item] + 1e-300))
            bound, left = bound + copies * items.profits[item], left - copies * weights[item]
            for column in range(len(room)):
                used[column] += copies * loads[items.kinds[item], column]
            if copies < items.copies[item]:
                break
        for column in range(len(room)):
            best[column] = prices[column] if bound < least else best[column]
            excess = min(used[column] / (room[column] + 1e-300) - 1, 1.0)
            prices[column] = max(prices[column] / whole * (1 + step * excess), 1e-3)
        least, step = min(least, bound), step * PARAMETERS.shrinking


@inlined
def _sort(loads: Floats, items: Items, prices: Floats, weights: Floats, order: Ints) -> None:
    """Fold the loads, and order the items by Shell's method."""
    for item in range(len(order)):
        weights[item] = 0.0
        for column in range(len(prices)):
            weights[item] += prices[column] * loads[items.kinds[item], column]
    gap = len(order)
    while gap > 1:
        gap = gap // 3 + 1 if gap > 2 else 1
        for start in range(gap, len(order)):
            item, position = order[start], start
            while position >= gap:
                other = order[position - gap]
                if weights[other] * items.profits[item] <= weights[item] * items.profits[other]:
                    break
                order[position], position = other, position - gap
            order[position] = item


@lean_kernel
def _search_roots(tree: _Tree, effort: Effort, profits: Floats, counts: np.ndarray) -> float:
    """Each item in turn is the first of a load, and its best load may replace the worst so far."""
    bound, n_items = effort.floor, tree.lengths[0]
    for root in range(n_items):
        worst = 0
        for index in range(len(profits)):
            worst = index if profits[index] < profits[worst] else worst
        tree.cursors[0] = root
        promise = _dantzig(tree, 0)
        if promise <= profits[worst] + effort.slack:
            return max(bound, promise)
        limit = tree.work[0] + (effort.work - tree.work[0]) // min(n_items - root, 4 + len(profits))
        limit = max(limit, tree.work[0] + effort.work // (4 * n_items))
        profits[worst], unseen = _search(tree, profits[worst], effort.slack, limit, counts[worst])
        bound = max(bound, profits[worst], min(unseen, promise))
    return bound


@inlined
def _search(
    tree: _Tree, best: float, slack: float, limit: int, counts: np.ndarray
) -> tuple[float, float]:
    """Search below the root's item. Return the best profit, and the most that was passed over."""
    level, unseen = 0, 0.0
    tree.taken[0] = _most_copies(tree, 0)
    while tree.taken[0]:
        if tree.taken[level]:
            _descend(tree, level)
            level += 1
            if tree.earned[level] > best:
                best = tree.earned[level]
                _record(tree, level, counts)
        else:
            tree.cursors[level] += 1
        promise = tree.earned[level] + _dantzig(tree, level)
        if promise > best + slack and tree.cursors[level] < tree.lengths[level]:
            tree.taken[level] = _most_copies(tree, level)
        else:
            if tree.work[0] > limit:
                return best, np.inf
            unseen, level = max(unseen, promise), level - 1
            tree.taken[level] -= 1
    return best, unseen


@inlined
def _most_copies(tree: _Tree, level: int) -> int:
    item = tree.candidates[level, tree.cursors[level]]
    copies = tree.items.copies[item]
    for column in range(tree.room.shape[1]):
        if copies * tree.loads[item, column] > tree.room[level, column]:
            copies = int(tree.room[level, column] / tree.loads[item, column])
    return max(int(copies), 1)


@inlined
def _descend(tree: _Tree, level: int) -> None:
    """Take the level's copies, and list the later items that still fit."""
    item, n_columns = tree.candidates[level, tree.cursors[level]], tree.room.shape[1]
    room, conflicts = tree.room[level + 1], tree.conflicts[tree.items.kinds[item]]
    for column in range(n_columns):
        room[column] = tree.room[level, column] - tree.taken[level] * tree.loads[item, column]
    tree.earned[level + 1] = tree.earned[level] + tree.taken[level] * tree.items.profits[item]
    length, candidates, remaining = 0, tree.candidates[level], tree.candidates[level + 1]
    for position in range(tree.cursors[level] + 1, tree.lengths[level]):
        other = np.uint32(candidates[np.uint64(position)])
        fits = not conflicts[np.uint64(tree.items.kinds[other])]
        for column in range(n_columns):
            fits &= tree.loads[other, column] <= room[column]
        remaining[np.uint64(length)] = other
        length += fits
    tree.work[0] += 40 + (tree.lengths[level] - tree.cursors[level]) * (2 + n_columns // 2)
    tree.lengths[level + 1], tree.cursors[level + 1] = length, 0


@inlined
def _dantzig(tree: _Tree, level: int) -> float:
    """Bound what a level's items from the cursor on can add."""
    left, profit = 0.0, 0.0
    for column in range(len(tree.prices)):
        left += tree.prices[column] * max(tree.room[level, column], 0.0)
    for position in range(tree.cursors[level], tree.lengths[level]):
        item = tree.candidates[level, position]
        weight = tree.items.copies[item] * tree.weights[item]
        if weight > left:
            return float(profit + tree.items.profits[item] * left / tree.weights[item])
        left, profit = left - weight, profit + tree.items.copies[item] * tree.items.profits[item]
    return profit


@inlined
def _record(tree: _Tree, depth: int, counts: np.ndarray) -> None:
    for kind in range(len(counts)):
        counts[kind] = 0
    for level in range(depth):
        counts[tree.items.kinds[tree.candidates[level, tree.cursors[level]]]] += tree.taken[level]
