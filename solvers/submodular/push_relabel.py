"""Compiled maximum flow: push–relabel on a graph whose nodes hold excesses and deficits.

There is no source or sink. A node with a deficit absorbs flow, so any flow is a valid start. Arcs
store their flow, not their spare capacity, which keeps a small flow exact on a huge arc.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from smvs_models.base.arrays import Floats, Mask

from ..runtime.compiled import kernel

Indices: TypeAlias = NDArray[np.int32]


class Arcs(NamedTuple):
    """Both directions of every edge, grouped by the node that they leave."""

    starts: Indices
    heads: Indices
    reverses: Indices
    capacities: Floats
    reverse_capacities: Floats


@kernel
def place_arcs(tails: Indices, starts: Indices) -> Indices:
    """Return where each arc goes when the arcs are grouped by tail."""
    free = starts.copy()
    places = np.empty_like(tails)
    for arc in range(len(tails)):
        places[arc] = free[tails[arc]]
        free[tails[arc]] += 1
    return places


@kernel
def set_supplies(arcs: Arcs, flows: Floats, excesses: Floats, supplies: Floats) -> float:
    """Give the first nodes new supplies, and return the largest flow at any of them."""
    largest = 0.0
    for node in range(len(supplies)):
        excess, moved = supplies[node], 0.0
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            excess -= flows[arc]
            moved = max(moved, abs(flows[arc]))
        # Rounding error would otherwise scatter tiny excesses that all have to be routed.
        excesses[node] = excess if abs(excess) > 1e-15 * moved else 0.0
        largest = max(largest, moved)
    return largest


@kernel
def search(
    arcs: Arcs, flows: Floats, excesses: Floats, sign: float, labels: Indices, queue: Indices
) -> int:
    """Label nodes by residual distance from an excess (sign 1) or to a deficit (sign −1).

    The queue gets the reached nodes, nearest first, and their number is returned.
    """
    unreached, count = len(labels), 0
    starts, heads = arcs.starts, arcs.heads
    capacities = arcs.capacities if sign > 0 else arcs.reverse_capacities
    for node in range(unreached):
        labels[node] = unreached
        if sign * excesses[node] > 0:
            labels[node] = 0
            queue[count] = node
            count += 1
    position = 0
    while position < count:
        node = queue[position]
        position += 1
        for arc in range(starts[node], starts[node + 1]):
            if labels[heads[arc]] == unreached and sign * flows[arc] < capacities[arc]:
                labels[heads[arc]] = labels[node] + 1
                queue[count] = heads[arc]
                count += 1
    return count


@kernel
def _queue_excesses(excesses: Floats, order: Indices, queue: Indices) -> int:
    """Queue the nodes that have an excess, from the last in the order, and return their number."""
    count = 0
    for position in range(len(order) - 1, -1, -1):
        if excesses[order[position]] > 0:
            queue[count] = order[position]
            count += 1
    return count


@kernel
def discharge(
    arcs: Arcs, flows: Floats, excesses: Floats, labels: Indices, order: Indices, budget: int
) -> bool:
    """Push excesses down the labels, farthest first. Return whether none is left to push."""
    starts, heads, reverses, capacities, _ = arcs
    unreached = len(labels)
    current = starts.copy()
    ring = np.empty(unreached + 1, dtype=np.int32)
    front, back = 0, _queue_excesses(excesses, order, ring)
    while front != back and budget > 0:
        node = ring[front]
        front = front + 1 if front < unreached else 0
        arc, end, excess = current[node], starts[node + 1], excesses[node]
        while excess > 0 and labels[node] < unreached:
            budget -= 1
            if arc == end:
                lowest = unreached - 1
                for other in range(starts[node], end):
                    if flows[other] < capacities[other] and labels[heads[other]] < lowest:
                        lowest, arc = labels[heads[other]], other
                labels[node] = lowest + 1
                budget -= end - starts[node]
                continue
            head = heads[arc]
            if labels[head] >= labels[node] or flows[arc] >= capacities[arc]:
                arc += 1
                continue
            amount = min(excess, capacities[arc] - flows[arc])
            flows[arc] = capacities[arc] if amount < excess else flows[arc] + amount
            flows[reverses[arc]] = -flows[arc]
            excess -= amount
            if excesses[head] <= 0 < excesses[head] + amount:
                ring[back] = head
                back = back + 1 if back < unreached else 0
            excesses[head] += amount
        current[node], excesses[node] = arc, excess
    return front == back


def source_side(arcs: Arcs, flows: Floats, excesses: Floats) -> Mask:
    """Return the nodes that stranded excess can reach: the smallest minimum cut."""
    labels = np.empty(len(excesses), dtype=np.int32)
    search(arcs, flows, excesses, 1.0, labels, np.empty_like(labels))
    return labels < len(labels)
