"""Writing down each node's branch and duals during branch and bound, to make a proof of them."""

from typing import NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats, Ints
from smvs_models.formulations.conditioning import SUM_ERROR

from ..runtime.compiled import inlined
from .tableau import TOLERANCES, Nodes, Rows, write_point


class Visits(NamedTuple):
    """Nodes in depth-first order, with their row duals.

    A branch is 0 at a leaf, or ±(variable + 1), with + if the first child sets the variable to 1.
    """

    branches: Ints
    duals: Floats


class Record(NamedTuple):
    """A buffer of visits for the kernel to fill. If ``closing``, every node becomes a leaf."""

    branches: Ints
    duals: Floats
    closing: bool


@inlined
def write_node(
    rows: Rows, nodes: Nodes, level: int, cutoff: float, record: Record, place: int, is_open: bool
) -> bool:
    """Write a solved node as a leaf, and tell whether it is still to be branched on."""
    duals, count = record.duals[place], len(rows.costs)
    record.branches[place] = 0
    for i in range(len(duals)):
        duals[i] = 0.0
    for k in range(nodes.widths[level]):
        if nodes.nonbasic[level, k] >= count and nodes.reduced[level, k] > 0:
            duals[nodes.nonbasic[level, k] - count] = nodes.reduced[level, k]
    return is_open and not _write_ray(rows, nodes, level, cutoff, duals) and not record.closing


@inlined
def examine_point(
    rows: Rows, nodes: Nodes, level: int, cutoff: float, point: Floats, duals: Floats
) -> tuple[bool, int]:
    """Round the node's point, and look for a maximum that it passes too narrowly for the simplex.

    Return whether there is none, and else the largest load on it that is not yet fixed. If all
    are fixed that is −1, and ``duals`` prove that the node holds no solution.
    """
    lower, upper = nodes.lower[level], nodes.upper[level]
    write_point(rows, nodes, level, point)
    for j in range(len(point)):
        point[j] = lower[j] if lower[j] == upper[j] else np.rint(point[j])
    for i in range(len(rows.floors)):
        missing, variable, largest = rows.floors[i], -1, 0.0
        for entry in range(rows.starts[i], rows.starts[i + 1]):
            j, coefficient = rows.columns[entry], rows.entries[entry]
            # A row with a continuous variable is no maximum, and can always be met.
            missing -= coefficient * point[j] if rows.integer[j] else np.inf
            relief = coefficient * ((upper[j] if coefficient > 0 else lower[j]) - point[j])
            if relief > largest:
                variable, largest = j, relief
        if missing > SUM_ERROR * abs(rows.floors[i]):
            if variable < 0:
                for other in range(len(duals)):
                    duals[other] = 0.0
                duals[i] = _ray_length(rows, nodes, level, cutoff, missing)
            return False, variable
    return True, -1


@inlined
def _ray_length(rows: Rows, nodes: Nodes, level: int, cutoff: float, missing: float) -> float:
    """Return a dual at which a row that is ``missing`` so much lifts the bound past the cutoff."""
    needed = abs(cutoff) + 1
    for j in range(len(rows.costs)):
        needed -= min(rows.costs[j], 0.0) * nodes.upper[level, j]
    return 2 * needed / missing


@inlined
def _write_ray(rows: Rows, nodes: Nodes, level: int, cutoff: float, duals: Floats) -> bool:
    """If some row cannot be repaired, write duals along its ray that pass the cutoff (Farkas)."""
    lower, upper, count = nodes.lower[level], nodes.upper[level], len(rows.costs)
    for r in range(nodes.heights[level]):
        own, value, row = nodes.basic[level, r], nodes.basic_values[level, r], nodes.table[level, r]
        sign = 1.0 if value < lower[own] else -1.0
        missing = max(lower[own] - value, value - upper[own])
        for k in range(nodes.widths[level] if missing > TOLERANCES.feasible else 0):
            j = nodes.nonbasic[level, k]
            if abs(row[k]) > TOLERANCES.feasible:
                best = upper[j] if sign * row[k] > 0 else lower[j]
                missing -= sign * row[k] * (best - nodes.nonbasic_values[level, k])
        if missing > TOLERANCES.feasible:
            length = _ray_length(rows, nodes, level, cutoff, missing)
            for i in range(len(duals)):
                duals[i] = length if i == own - count else 0.0
            for k in range(nodes.widths[level]):
                if nodes.nonbasic[level, k] >= count and sign * row[k] < -TOLERANCES.feasible:
                    duals[nodes.nonbasic[level, k] - count] = -sign * row[k] * length
            return True
    return False
