"""The dual simplex method on a small dense tableau, for branch and bound.

Rounding errors in the tableau can cost time but never correctness: `safe_bound` recomputes every
bound from the original program and the duals alone.
"""

from typing import NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.formulations.conditioning import SUM_ERROR

from ..runtime.compiled import inlined


class Tolerances(NamedTuple):
    """What the kernels take for 0. It is a tuple so that Numba can compile it in."""

    #: How far a variable may pass its bound, or lie from a whole number.
    feasible: float = 1e-9
    #: How far a point may pass its bounds and still be offered. The run values it again.
    offered: float = 1e-6
    #: Dividing by a smaller pivot would ruin the tableau.
    pivot: float = 1e-8


TOLERANCES = Tolerances()


class Rows(NamedTuple):
    """Minimise costs·x with rows·x ≥ floors. Row i has the slack variable len(costs) + i."""

    costs: Floats
    integer: Mask
    starts: Ints
    columns: Ints
    entries: Floats
    floors: Floats


class Nodes(NamedTuple):
    """A stack of tableaux; the first index is the level.

    ``table[r, k]`` is how basic variable ``basic[r]`` moves with variable ``nonbasic[k]``.
    """

    table: Floats
    basic: Ints
    basic_values: Floats
    nonbasic: Ints
    nonbasic_values: Floats
    reduced: Floats
    lower: Floats
    upper: Floats
    heights: Ints
    widths: Ints
    bounds: Floats


@inlined
def reoptimise(nodes: Nodes, level: int, cutoff: float, ratios: Floats, picks: Ints) -> int:
    """Pivot until the node is feasible or its bound passes the cutoff; return the work done."""
    table, values, reduced = nodes.table[level], nodes.basic_values[level], nodes.reduced[level]
    nonbasic, at = nodes.nonbasic[level], nodes.nonbasic_values[level]
    lower, upper = nodes.lower[level], nodes.upper[level]
    height, width = nodes.heights[level], nodes.widths[level]
    objective, work = nodes.bounds[level], 0
    for _ in range(50 + 10 * height):  # Cycling then only weakens the node's bound.
        leaving, target, scanned = _leaving_row(nodes, level)
        work += scanned
        if leaving < 0 or objective > cutoff:
            break

        row, sign = table[leaving], 1.0 if target > values[leaving] else -1.0
        count = _list_candidates(nodes, level, row, sign, ratios, picks)

        # Variables that reach their other bound before the row is repaired just flip.
        entering, step = -1, 0.0
        while count > 0 and entering < 0:
            best = 0
            for c in range(1, count):
                if ratios[c] < ratios[best]:
                    best = c
            k, missing = picks[best], sign * (target - values[leaving])
            objective += (ratios[best] - step) * missing
            step, low, high = ratios[best], lower[nonbasic[k]], upper[nonbasic[k]]
            if abs(row[k]) * (high - low) >= missing - TOLERANCES.feasible:
                entering = k
            else:
                other = high if at[k] == low else low
                for r in range(height):
                    values[r] += table[r, k] * (other - at[k])
                at[k] = other
                count -= 1
                picks[best], ratios[best] = picks[count], ratios[count]
            work += 4 * (count + height)

        if entering < 0:  # Infeasible: the duals can go on until they pass the cutoff.
            step += (2 * abs(cutoff - objective) + 1) / abs(target - values[leaving])
            for k in range(width):
                reduced[k] -= sign * step * row[k]
            break
        work += 12 * (width + height) + _pivot(nodes, level, leaving, entering, target)
    return work


@inlined
def _list_candidates(
    nodes: Nodes, level: int, row: Floats, sign: float, ratios: Floats, picks: Ints
) -> int:
    """List the columns that can move a row the way of ``sign``, and return their number."""
    nonbasic, at, reduced = (
        nodes.nonbasic[level],
        nodes.nonbasic_values[level],
        nodes.reduced[level],
    )
    lower, upper, count = nodes.lower[level], nodes.upper[level], 0
    for k in range(nodes.widths[level]):
        direction = 1.0 if at[k] == lower[nonbasic[k]] else -1.0
        help_ = sign * direction * row[k]
        if help_ > TOLERANCES.pivot and lower[nonbasic[k]] < upper[nonbasic[k]]:
            # The addition breaks ties in favour of large pivots.
            picks[count], ratios[count] = k, (max(direction * reduced[k], 0.0) + 1e-13) / help_
            count += 1
    return count


@inlined
def _leaving_row(nodes: Nodes, level: int) -> tuple[int, float, int]:
    """Return the row to repair by steepest edge (−1 if none), the bound it passes, and the work."""
    table, values, basic = nodes.table[level], nodes.basic_values[level], nodes.basic[level]
    lower, upper, width = nodes.lower[level], nodes.upper[level], nodes.widths[level]
    leaving, steepest, target, work = -1, 0.0, 0.0, 0
    for r in range(nodes.heights[level]):
        nearest = min(max(values[r], lower[basic[r]]), upper[basic[r]])
        if abs(nearest - values[r]) > TOLERANCES.feasible:
            norm = 1e-3
            for k in range(width):
                norm += table[r, k] * table[r, k]
            if (nearest - values[r]) ** 2 > steepest * norm:
                leaving, steepest, target = r, (nearest - values[r]) ** 2 / norm, nearest
            work += width
    return leaving, target, work


@inlined
def _pivot(nodes: Nodes, level: int, leaving: int, entering: int, target: float) -> int:
    table, values, reduced = nodes.table[level], nodes.basic_values[level], nodes.reduced[level]
    row, width = table[leaving], nodes.widths[level]
    inverse = 1.0 / row[entering]
    move = (target - values[leaving]) * inverse
    for k in range(width):
        row[k] *= -inverse
    row[entering] = inverse
    work = 0
    for r in range(nodes.heights[level]):
        other = table[r]
        factor = other[entering]
        if r != leaving and abs(factor) > 1e-14:
            other[entering] = 0.0
            for k in range(width):
                other[k] += factor * row[k]
            values[r] += factor * move
            work += width
    factor, reduced[entering] = reduced[entering], 0.0
    for k in range(width):
        reduced[k] += factor * row[k]
    values[leaving] = nodes.nonbasic_values[level, entering] + move
    nodes.nonbasic_values[level, entering] = target
    entered = nodes.nonbasic[level, entering]
    nodes.nonbasic[level, entering] = nodes.basic[level, leaving]
    nodes.basic[level, leaving] = entered
    return work


@inlined
def safe_bound(rows: Rows, nodes: Nodes, level: int, slopes: Floats) -> float:
    """Return the bound that the node's row duals prove, and leave the true reduced costs."""
    count, bound, size = len(rows.costs), 0.0, 0.0
    for j in range(count):
        slopes[j] = rows.costs[j]
    for k in range(nodes.widths[level]):
        i, dual = nodes.nonbasic[level, k] - count, nodes.reduced[level, k]
        if i >= 0 and dual > 0:
            bound += dual * rows.floors[i]
            size += dual * abs(rows.floors[i])
            for entry in range(rows.starts[i], rows.starts[i + 1]):
                slopes[np.uint64(rows.columns[entry])] -= dual * rows.entries[entry]
                size += dual * abs(rows.entries[entry])
    lower, upper = nodes.lower[level], nodes.upper[level]
    for j in range(count):
        term = slopes[j] * (lower[j] if slopes[j] > 0 else upper[j])
        bound, size = bound + term, size + abs(term)
    # Huge duals cancel, and their rounding errors could pass for a bound.
    return bound - SUM_ERROR * size


@inlined
def write_point(rows: Rows, nodes: Nodes, level: int, point: Floats) -> None:
    """Write the value of every variable. Those that the tableau has dropped are fixed."""
    count = len(rows.costs)
    for j in range(count):
        point[j] = nodes.lower[level, j]
    for k in range(nodes.widths[level]):
        if nodes.nonbasic[level, k] < count:
            point[nodes.nonbasic[level, k]] = nodes.nonbasic_values[level, k]
    for r in range(nodes.heights[level]):
        if nodes.basic[level, r] < count:
            point[nodes.basic[level, r]] = nodes.basic_values[level, r]


@inlined
def fix(nodes: Nodes, level: int, variable: int, side: int) -> None:
    """Hold a variable at 0 or 1. If it is not basic, the basic ones move with it."""
    nodes.lower[level, variable] = nodes.upper[level, variable] = side
    for k in range(nodes.widths[level]):
        if nodes.nonbasic[level, k] == variable:
            move = side - nodes.nonbasic_values[level, k]
            for r in range(nodes.heights[level]):
                nodes.basic_values[level, r] += nodes.table[level, r, k] * move
            nodes.nonbasic_values[level, k] = side


@inlined
def push_copy(rows: Rows, nodes: Nodes, level: int) -> None:
    """Copy a node to the next level, without fixed variables and rows that can no longer bind."""
    lower, upper, count = nodes.lower[level], nodes.upper[level], len(rows.costs)
    table, above = nodes.table[level], level + 1
    for k in range(nodes.widths[level] - 1, -1, -1):
        if lower[nodes.nonbasic[level, k]] == upper[nodes.nonbasic[level, k]]:
            nodes.widths[level] -= 1
            last = nodes.widths[level]
            for r in range(nodes.heights[level]):
                table[r, k] = table[r, last]
            nodes.nonbasic[level, k] = nodes.nonbasic[level, last]
            nodes.nonbasic_values[level, k] = nodes.nonbasic_values[level, last]
            nodes.reduced[level, k] = nodes.reduced[level, last]

    width, height = nodes.widths[level], 0
    for r in range(nodes.heights[level]):
        i = nodes.basic[level, r] - count
        if i >= 0 and rows.starts[i + 1] - rows.starts[i] <= 3:
            least = 0.0
            for entry in range(rows.starts[i], rows.starts[i + 1]):
                j, coefficient = rows.columns[entry], rows.entries[entry]
                least += coefficient * (lower[j] if coefficient > 0 else upper[j])
            if least >= rows.floors[i]:
                continue
        source, copy = table[r], nodes.table[above, height]
        for k in range(width):
            copy[k] = source[k]
        nodes.basic[above, height] = nodes.basic[level, r]
        nodes.basic_values[above, height] = nodes.basic_values[level, r]
        height += 1
    for k in range(width):
        nodes.nonbasic[above, k] = nodes.nonbasic[level, k]
        nodes.nonbasic_values[above, k] = nodes.nonbasic_values[level, k]
        nodes.reduced[above, k] = nodes.reduced[level, k]
    for j in range(count):
        nodes.lower[above, j], nodes.upper[above, j] = lower[j], upper[j]
    nodes.widths[above], nodes.heights[above] = width, height
    nodes.bounds[above] = nodes.bounds[level]
