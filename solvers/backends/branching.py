"""Depth-first branch and bound on a stack of tableaux."""

from typing import NamedTuple

from smvs_models.base.arrays import Floats, Ints
from smvs_models.base.limits import MAX_PROOF_DEPTH

from ..runtime.compiled import inlined, lean_kernel
from .recording import Record, examine_point, write_node
from .tableau import TOLERANCES, Nodes, Rows, fix, push_copy, reoptimise, safe_bound, write_point

#: Places in `Memory.marks`: the best objective, the least bound of any closed node, and how far
#: below the best objective a bound closes a node.
BEST, CLOSED, SLACK = 0, 1, 2


class Memory(NamedTuple):
    """What the search keeps between calls, and its scratch space.

    ``causes[level]`` is 2 × variable + direction of the branch that made a node, and ``moves`` how
    far that moved the variable. ``gains`` and ``tries`` add up what branches did to the bound.
    """

    marks: Floats
    best_values: Floats
    depths: Ints
    causes: Ints
    moves: Floats
    gains: Floats
    tries: Floats
    slopes: Floats
    ratios: Floats
    picks: Ints


@lean_kernel
def explore(
    rows: Rows, nodes: Nodes, memory: Memory, level: int, budget: int, record: Record | None
) -> tuple[int, int, int]:
    """Work on the top of the stack.

    Return the new top (−1 when done), the budget left, and the number of nodes in the ``record``.
    Numba compiles the case without a record apart, so a plain search pays nothing for proofs.
    """
    marks, written = memory.marks, 0
    while level >= 0 and budget > 0:
        cutoff, inherited = marks[BEST] - marks[SLACK], nodes.bounds[level]
        bound = inherited
        if record is not None or inherited < cutoff:
            bound, work = _solve_node(rows, nodes, memory, level, cutoff)
            budget -= work
        is_open = bound < cutoff
        if record is not None:
            is_open = write_node(rows, nodes, level, cutoff, record, written, is_open)
            written += 1
            if written == len(record.branches):
                budget = 0
        if is_open:
            nodes.bounds[level] = bound
            _fix_by_slopes(rows, nodes, memory, level, cutoff)
            variable, value, first = _choose_branch(rows, nodes, memory, level)
            is_solution, has_room = variable < 0, level + 1 < len(nodes.bounds)
            if record is not None:
                has_room &= memory.depths[level] < MAX_PROOF_DEPTH
                if is_solution:
                    point, duals = memory.slopes, record.duals[written - 1]
                    is_solution, variable = examine_point(rows, nodes, level, cutoff, point, duals)
                    value, first = point[variable], int(point[variable])
                if is_solution:
                    budget = 0  # The caller must value it before the cutoff may fall.
                elif variable >= 0 and has_room:
                    record.branches[written - 1] = (variable + 1) * (2 * first - 1)
            if is_solution:
                _keep_if_feasible(rows, nodes, memory, level)
            elif variable >= 0 and has_room:
                _branch(rows, nodes, memory, level, variable, value, first)
                level += 1
                continue
        marks[CLOSED] = min(marks[CLOSED], max(bound, inherited))
        level -= 1
    return level, budget, written


@inlined
def _solve_node(
    rows: Rows, nodes: Nodes, memory: Memory, level: int, cutoff: float
) -> tuple[float, int]:
    """Return the node's bound and the work done, and learn what its branch gained (pseudocosts)."""
    inherited, cause = nodes.bounds[level], memory.causes[level]
    work = reoptimise(nodes, level, cutoff + TOLERANCES.feasible, memory.ratios, memory.picks)
    bound = max(safe_bound(rows, nodes, level, memory.slopes), -1e300)
    if cause >= 0:
        # An infeasible node has any bound at all, which must not swamp the mean.
        rise = min(bound, 2 * cutoff - inherited) - inherited
        memory.gains[cause] += max(rise, 0.0) / max(memory.moves[level], 1e-3)
        memory.tries[cause] += 1
    return bound, work + 200 + 3 * len(rows.entries) + nodes.heights[level] * nodes.widths[level]


@inlined
def _branch(
    rows: Rows, nodes: Nodes, memory: Memory, level: int, variable: int, value: float, first: int
) -> None:
    """Put the child on the side ``first`` on top of the stack, and turn the node into the other."""
    push_copy(rows, nodes, level)
    depth = memory.depths[level] + 1
    for place, side in ((level + 1, first), (level, 1 - first)):
        fix(nodes, place, variable, side)
        memory.depths[place], memory.causes[place] = depth, 2 * variable + side
        memory.moves[place] = abs(side - value)


@inlined
def _fix_by_slopes(rows: Rows, nodes: Nodes, memory: Memory, level: int, cutoff: float) -> None:
    """Fix the binaries whose other value would lift the bound past the cutoff."""
    lower, upper = nodes.lower[level], nodes.upper[level]
    for k in range(nodes.widths[level]):
        j, value = nodes.nonbasic[level, k], nodes.nonbasic_values[level, k]
        if j < len(rows.costs) and rows.integer[j] and lower[j] < upper[j]:
            flipped = nodes.bounds[level] + memory.slopes[j] * (1 - 2 * value)
            if flipped >= cutoff:
                lower[j] = upper[j] = value
                memory.marks[CLOSED] = min(memory.marks[CLOSED], flipped)


@inlined
def _choose_branch(rows: Rows, nodes: Nodes, memory: Memory, level: int) -> tuple[int, float, int]:
    """Return the variable whose branches promise most (−1 if none), its value and gentler side."""
    chosen, fraction, first, most = -1, 0.0, 0, -1.0
    lower, upper = nodes.lower[level], nodes.upper[level]
    for r in range(nodes.heights[level]):
        j, value = nodes.basic[level, r], nodes.basic_values[level, r]
        if j >= len(rows.costs) or not rows.integer[j] or lower[j] == upper[j]:
            continue
        if min(value, 1 - value) > TOLERANCES.feasible:
            down = (memory.gains[2 * j] / memory.tries[2 * j] + 1e-9) * value
            up = (memory.gains[2 * j + 1] / memory.tries[2 * j + 1] + 1e-9) * (1 - value)
            if down * up > most:
                chosen, fraction, first, most = j, value, int(up < down), down * up
    return chosen, fraction, first


@inlined
def _keep_if_feasible(rows: Rows, nodes: Nodes, memory: Memory, level: int) -> None:
    lower, upper = nodes.lower[level], nodes.upper[level]
    for r in range(nodes.heights[level]):
        j, value = nodes.basic[level, r], nodes.basic_values[level, r]
        if not lower[j] - TOLERANCES.offered <= value <= upper[j] + TOLERANCES.offered:
            return
    memory.marks[BEST] = nodes.bounds[level]
    write_point(rows, nodes, level, memory.best_values)
