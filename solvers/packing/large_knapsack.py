"""The most profitable load for a machine that holds many jobs, with a linear program at each node.

A node's bound is worked out from the program's prices and the data alone, so it is safe however
the simplex method has fared. Every variable has two limits, so any basis suits the dual simplex
method, and one tableau serves the whole tree.
"""

from typing import NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats, Ints, Mask

from ..runtime.compiled import inlined, lean_kernel
from .knapsack import Effort, Items

#: Smaller entries and violations of the tableau count as 0.
_TINY = 1e-9


class _Node(NamedTuple):
    """Variables are the items and then each column's unused room.

    Attributes
    ----------
    tableau
        A row for each column of the loads, and then the reduced profits.
    branches, splits
        By depth: the item, its limits before the branch and the children made; and its amount.
    counts, best
        By item, a rounded solution, and the best so far.
    """

    items: Items
    loads: Floats
    room: Floats
    conflicts: Mask
    tableau: Floats
    basis: Ints
    amounts: Floats
    lower: Floats
    upper: Floats
    left: Floats
    branches: Floats
    splits: Floats
    counts: Ints
    best: Ints
    work: Ints


def best_large_load(
    loads: Floats, conflicts: Mask, room: Floats, items: Items, effort: Effort
) -> tuple[float, Floats, np.ndarray, int]:
    """Do as `best_loads` does, for one load."""
    n_items, n_columns, own = len(items.kinds), len(room), loads[items.kinds]
    tableau = np.zeros((n_columns + 1, n_items + n_columns))
    tableau[:-1], tableau[-1, :n_items] = np.hstack([own.T, np.eye(n_columns)]), items.profits
    with np.errstate(all="ignore"):
        most = np.fmin(np.fmin.reduce(np.floor(room / own), axis=1), items.copies)
    depth = int(2 * most.sum()) + 2
    node = _Node(
        items=items,
        loads=own,
        room=room,
        conflicts=conflicts,
        tableau=tableau,
        basis=n_items + np.arange(n_columns),
        amounts=np.append(np.zeros(n_items), room),
        lower=np.zeros(n_items + n_columns),
        upper=np.append(most, room),
        left=np.zeros(n_columns),
        branches=np.zeros((depth, 4)),
        splits=np.zeros(depth),
        counts=np.zeros(n_items, dtype=np.int64),
        best=np.zeros(n_items, dtype=np.int64),
        work=np.zeros(1, dtype=np.int64),
    )
    bound, profit = _branch(node, effort)
    counts = np.bincount(items.kinds, node.best, len(loads)).astype(np.int32)
    return bound, np.array([profit]), counts[None], int(node.work[0])


@lean_kernel
def _branch(node: _Node, effort: Effort) -> tuple[float, float]:
    """Search depth first. Return a profit that no load passes, and the best that was found."""
    best, unseen, depth = effort.floor, effort.floor, 0
    root = bound = _solved(node)
    while node.work[0] < effort.work:
        if bound > best + effort.slack:
            best = _rounded(node, best)
        item = _branching_item(node) if bound > best + effort.slack else -1
        if item >= 0 and depth < len(node.splits):
            branch, node.splits[depth] = node.branches[depth], node.amounts[item]
            branch[0], branch[1], branch[2], branch[3] = item, node.lower[item], node.upper[item], 0
            depth += 1
        else:
            unseen = max(unseen, bound)
        depth = _next_child(node, depth)
        if not depth:
            return max(best, min(unseen, root)), best
        bound = _solved(node)
    return max(best, root), best


@inlined
def _next_child(node: _Node, depth: int) -> int:
    """Set the limits of the next node, of which the one with more copies comes first."""
    while depth:
        branch = node.branches[depth - 1]
        item = int(branch[0])
        node.lower[item], node.upper[item] = branch[1], branch[2]
        fewer = min(max(np.ceil(node.splits[depth - 1] - _TINY) - 1, branch[1]), branch[2] - 1)
        branch[3] += 1
        if branch[3] == 1:
            node.lower[item] = fewer + 1
            return depth
        if branch[3] == 2:
            node.upper[item] = fewer
            return depth
        depth -= 1
    return 0


@inlined
def _branching_item(node: _Node) -> int:
    """Return the most profitable item that is split or that the rounding lost, or −1."""
    best, most = -1, 0.0
    for item in range(len(node.counts)):
        is_lost = node.amounts[item] > node.counts[item] + _TINY
        if is_lost and node.lower[item] < node.upper[item] and node.items.profits[item] > most:
            best, most = item, node.items.profits[item]
    return best


@inlined
def _solved(node: _Node) -> float:
    """Solve the node's program, and return its bound, which is −∞ if the lower limits overfill."""
    n_items, n_columns = node.loads.shape
    node.work[0] += 100 + 6 * n_items * n_columns
    for column in range(n_columns):
        least = 0.0
        for item in range(n_items):
            least += node.lower[item] * node.loads[item, column]
        if least > node.room[column]:
            return -np.inf
    for _ in range(4 * len(node.amounts)):
        _place_at_limits(node)
        if not _pivoted(node):
            break
        node.work[0] += 3 * n_items * (n_columns + 2)
    bound = 0.0
    for column in range(n_columns):
        node.left[column] = max(-node.tableau[n_columns, n_items + column], 0.0)
        bound += node.left[column] * node.room[column]
    for item in range(n_items):
        surplus = node.items.profits[item]
        for column in range(n_columns):
            surplus -= node.left[column] * node.loads[item, column]
        bound += surplus * (node.upper[item] if surplus > 0 else node.lower[item])
    return bound if bound == bound else np.inf


@inlined
def _place_at_limits(node: _Node) -> None:
    """Put each variable outside the basis at the limit that its reduced profit favours."""
    tableau, n_items, n_columns = node.tableau, len(node.counts), len(node.basis)
    for variable in range(len(node.amounts)):
        profit, lower, upper = (
            tableau[n_columns, variable],
            node.lower[variable],
            node.upper[variable],
        )
        is_high = profit > 0 if profit else node.amounts[variable] >= upper
        node.amounts[variable] = upper if is_high else lower
    for variable in node.basis:
        node.amounts[variable] = 0.0
    for row in range(n_columns):
        amount = 0.0
        for column in range(n_columns):
            amount += tableau[row, n_items + column] * node.room[column]
        for variable in range(len(node.amounts)):
            amount -= tableau[row, variable] * node.amounts[variable]
        node.amounts[node.basis[row]] = amount


@inlined
def _pivoted(node: _Node) -> bool:
    """Take one step of the dual simplex method, if any is needed and possible."""
    tableau, leaving, worst, sign = node.tableau, -1, _TINY, 0.0
    for row, variable in enumerate(node.basis):
        short = node.lower[variable] - node.amounts[variable]
        over = node.amounts[variable] - node.upper[variable]
        if max(short, over) > worst:
            leaving, worst, sign = row, max(short, over), 1.0 if over > 0 else -1.0
    if leaving < 0:
        return False
    entering, least, profits = -1, np.inf, tableau[len(node.basis)]
    for variable in range(len(node.amounts)):
        lower, upper = node.lower[variable], node.upper[variable]
        entry = sign * tableau[leaving, variable] * (1 if node.amounts[variable] < upper else -1)
        is_free = lower < upper and variable != node.basis[leaving]
        if is_free and entry > _TINY and abs(profits[variable]) < least * entry:
            entering, least = variable, abs(profits[variable]) / entry
    if entering < 0:
        return False
    _exchange(tableau, leaving, entering)
    node.basis[leaving] = entering
    return True


@inlined
def _exchange(tableau: Floats, leaving: int, entering: int) -> None:
    pivot = tableau[leaving, entering]
    for variable in range(tableau.shape[1]):
        tableau[leaving, variable] /= pivot
    for row in range(len(tableau)):
        factor = tableau[row, entering]
        if row != leaving:
            for variable in range(tableau.shape[1]):
                tableau[row, variable] -= factor * tableau[leaving, variable]
            tableau[row, entering] = 0.0


@inlined
def _rounded(node: _Node, best: float) -> float:
    """Round the solution down to a load that keeps the rules, and return the best profit now."""
    profit = 0.0
    for column in range(len(node.room)):
        node.left[column] = node.room[column]
    for item in range(len(node.counts)):
        count = int(min(max(node.amounts[item] + _TINY, 0.0), node.upper[item]))
        count = count if count and _may_add(node, item, count) else 0
        node.counts[item], profit = count, profit + count * node.items.profits[item]
        for column in range(len(node.room) if count else 0):
            node.left[column] -= count * node.loads[item, column]
    if profit > best:
        for item in range(len(node.counts)):
            node.best[item] = node.counts[item]
    return max(profit, best)


@inlined
def _may_add(node: _Node, item: int, count: int) -> bool:
    kinds = node.items.kinds
    for column in range(len(node.room)):
        if count * node.loads[item, column] > node.left[column]:
            return False
    for other in range(item if node.conflicts[kinds[item], kinds[item]] else 0):
        if node.counts[other] and node.conflicts[kinds[item], kinds[other]]:
            return False
    return True
