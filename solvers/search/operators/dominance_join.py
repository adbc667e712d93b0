"""Finding a pair from two long lists of vectors whose sum is nowhere positive.

One list is cut into blocks by a k-d tree, and the other is sifted down that tree. Within a block,
bit sets say which vectors lie below each level of a column, so a query tests all of them at once.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats, Ints

from ...runtime.compiled import inlined, lean_kernel


class JoinLayout(NamedTuple):
    """A named tuple, so that compiled code can read it."""

    #: Lists hold single-precision numbers, and a multiple of this many columns. `_match` is
    #: written for four.
    lanes: int = 4
    #: A block's bit set has this many words of 64 bits, and each column this many levels.
    words: int = 16
    levels: int = 24
    #: How many vectors are looked at to choose the column that splits a block.
    sample: int = 64


JOIN = JoinLayout()
_BLOCK = 64 * JOIN.words

Vectors = np.ndarray[Any, np.dtype[np.float32]]


def best_pair(
    first: Vectors, second: Vectors, prices: Floats, scored: int, stopping: Callable[[int], bool]
) -> tuple[tuple[int, int] | None, int]:
    """Return the places of the best such pair, if there is one, and the work done.

    A pair is better if the largest of its first ``scored`` sums is lower. Any nonnegative
    ``prices`` of the columns will do, and good ones prune more. ``stopping`` is told the work.
    """
    weights, width = prices.astype(np.float32), first.shape[1]
    charges = second @ weights
    table = np.zeros((width * JOIN.levels, JOIN.words), dtype=np.uint64)
    box, found = np.zeros((4, width), dtype=np.float32), np.array([-1, -1])
    words, places = np.zeros(JOIN.words, dtype=np.uint64), np.zeros(width, dtype=np.uint64)
    work, stack = 0, [(np.arange(len(second)), np.arange(len(first)))]
    while stack and not stopping(work):
        members, queries = stack.pop()
        work += 6 * width * (len(members) + len(queries)) + 120_000
        sifted = np.empty_like(queries)
        least = charges[members].min()
        queries = sifted[: _sift(first, second, weights, least, members, queries, box, sifted)]
        if len(queries) and len(members) <= _BLOCK:
            work += _match(
                first, second, members, queries, scored, box, table, words, places, found
            )
        elif len(queries):
            sample = second[members[:: len(members) // JOIN.sample]]
            column = int((sample.std(axis=0) * weights).argmax())
            half = -(-len(members) // (2 * _BLOCK)) * _BLOCK
            members = members[np.argpartition(second[members, column], half)]
            stack += [(members[half:], queries), (members[:half], queries)]
    return (None if found[0] < 0 else (int(found[0]), int(found[1]))), work


@lean_kernel
def _sift(
    first: Vectors,
    second: Vectors,
    weights: Vectors,
    least: float,
    members: Ints,
    queries: Ints,
    box: Vectors,
    sifted: Ints,
) -> int:
    """Keep the queries that one of the members might suit, and return how many they are.

    The rows of ``box`` are the members' least and greatest values, scratch space, and what the sums
    may come to at most. ``least`` is the least that a member costs at the weights.
    """
    low, high, most, width = box[0], box[1], box[3], len(weights)
    for i in range(width):
        low[i], high[i] = np.inf, -np.inf
    for member in members:
        vector = second[member]
        for i in range(width):
            low[i], high[i] = min(low[i], vector[i]), max(high[i], vector[i])
    count = 0
    for query in queries:
        vector, charge, short = first[query], np.float32(0), np.float32(0)
        for i in range(width):
            room = most[i] - vector[i]
            charge += weights[i] * (room if room < high[i] else high[i])
            short += np.float32(room < low[i])
        sifted[count] = query
        count += (short == 0) & (charge >= least - 1e-4 * (1 + abs(least)))
    return count


@lean_kernel
def _match(
    first: Vectors,
    second: Vectors,
    members: Ints,
    queries: Ints,
    scored: int,
    box: Vectors,
    table: Any,
    words: Any,
    places: Any,
    found: Ints,
) -> int:
    """Try each query against a block, noting every better pair in ``found``; return the work."""
    low, scales, most, width = box[0], box[2], box[3], first.shape[1]
    _index(second, members, box, table)
    work = 8 * width * _BLOCK
    for query in queries:
        vector = first[query]
        for i in range(width):
            places[i] = i * JOIN.levels + _level(most[i] - vector[i], low[i], scales[i])
        for w in range(JOIN.words):
            words[w] = ~np.uint64(0)
        left = np.uint64(1)
        for i in range(0, width, JOIN.lanes):
            a, b, c, d = places[i], places[i + 1], places[i + 2], places[i + 3]
            left = np.uint64(0)
            for w in range(JOIN.words):
                words[w] &= table[a, w] & table[b, w] & table[c, w] & table[d, w]
                left |= words[w]
            work += 32
            if not left:
                break
        if not left:
            continue
        for w in range(JOIN.words):
            if not words[w]:
                continue
            for bit in range(64):
                if words[w] >> np.uint64(bit) & np.uint64(1):
                    work += 60 + width
                    if _improves(vector, second[members[64 * w + bit]], most, scored):
                        found[0], found[1] = query, members[64 * w + bit]
    return int(work)


@inlined
def _level(value: Any, low: Any, scale: Any) -> int:
    return int(max(min((value - low) * scale, np.float32(JOIN.levels - 1)), np.float32(0)))


@inlined
def _index(second: Vectors, members: Ints, box: Vectors, table: Any) -> None:
    """Mark, for each column and level, the members that lie at that level or below."""
    low, high, scales = box[0], box[1], box[2]
    for i in range(len(low)):
        scales[i] = JOIN.levels / (high[i] - low[i] + 1e-20)
    for row in range(len(table)):
        for w in range(JOIN.words):
            table[row, w] = 0
    for k in range(len(members)):
        for i in range(len(low)):
            row = i * JOIN.levels + _level(second[members[k], i], low[i], scales[i])
            table[row, k >> 6] |= np.uint64(1) << np.uint64(k & 63)
    for row in range(len(table)):
        if row % JOIN.levels:
            for w in range(JOIN.words):
                table[row, w] |= table[row - 1, w]


@inlined
def _improves(one: Vectors, other: Vectors, most: Vectors, scored: int) -> bool:
    """Tell whether a pair is within ``most``, and if so ask for a lower score from now on."""
    for i in range(len(most)):
        if one[i] + other[i] > most[i]:
            return False
    score = -np.inf
    for i in range(scored):
        score = max(score, one[i] + other[i])
    for i in range(scored):
        most[i] = score - 1e-5
    return True
