"""Making rows safer for a solver's tolerances, without losing a solution that meets them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Mask, Matrix, is_sparse
from ..model.load_cost import common_step, with_tolerance
from .problem import Problem

#: A sum of floats is taken to be off by at most this share of its terms' sizes.
SUM_ERROR = 2.0**-47


@dataclass(frozen=True)
class ConditioningParameters:
    """How hard rows are worked on."""

    #: The rounds of domain propagation.
    passes: int = 8
    #: Amounts below this share of a maximum are residues.
    residue: float = 1e-5
    #: The smallest amount that is no residue has at most this many steps.
    most_divisions: int = 64


_PARAMETERS = ConditioningParameters()


def reachable_limits(loads: Matrix, limits: Floats) -> tuple[Floats, Floats]:
    """Lower each limit to a multiple of its column's common step. Return them, and the steps.

    A capacity that is one byte short of four jobs then plainly holds three.
    """
    columns = sparse.csc_array(loads)
    amounts = np.split(columns.data, columns.indptr[1:-1])[: len(limits)]
    lowered, steps = limits.copy(), np.zeros(len(limits))
    for column, (each, limit) in enumerate(zip(amounts, limits, strict=True)):
        fitting = each[(each > 0) & (each <= limit)]
        if step := common_step(fitting):
            # Rounding leaves each load a step of its own, and sums lie between the extremes.
            own = fitting / np.round(fitting / step)
            count = np.floor(limit * (1 + SUM_ERROR) / own.min())
            lowered[column], steps[column] = min(count * own.max(), limit), step
    return lowered, steps


def with_clear_limits(problem: Problem, slack: float) -> Problem:
    """Move the maximums away from loads that pass them by less than the share ``slack``.

    A solver may both take such loads for a fit and drop them later, with all that it had pruned on
    their account. Where there is no step to round down to, they are made to fit outright.
    """
    cost = problem.load_cost
    limited = np.flatnonzero(~cost.in_peak)
    if not len(limited):
        return problem
    given, base = cost.limits[limited], problem.base[limited]
    room, steps = reachable_limits(problem.loads[:, limited], given * (1 + SUM_ERROR) - base)
    rounded = np.minimum(with_tolerance(base + room), given)
    limits = cost.limits.copy()
    limits[limited] = np.where(steps > 2 * slack * given, rounded, given * (1 + slack))
    return replace(problem, load_cost=cost.with_limits(limits))


def with_magnified_residues(problem: Problem) -> Problem:
    """Restate each maximum whose loads are whole steps but for a few bytes, so that those show.

    A solution fits if it takes fewer steps than the maximum, or as many and its residues add up to
    at most 0. That is so for any step larger than the residues, and we take a small one.
    """
    cost, loads = problem.load_cost, sparse.csc_array(problem.loads, copy=True)
    limits, base = cost.limits.copy(), problem.base.copy()
    for column in np.flatnonzero(~cost.in_peak & (limits > base)):
        amounts = loads.data[loads.indptr[column] : loads.indptr[column + 1]]
        room = limits[column] * (1 + SUM_ERROR) - base[column]
        fitting = amounts <= room
        if restated := _magnified(amounts[fitting], room):
            sizes, most = restated
            amounts[fitting], amounts[~fitting] = sizes * (room / most), 2 * room
            limits[column], base[column] = with_tolerance(room), 0.0
    matrix = loads.tocsr() if is_sparse(problem.loads) else loads.toarray()
    return replace(problem, loads=matrix, base=base, load_cost=cost.with_limits(limits))


def _magnified(amounts: Floats, room: float) -> tuple[Floats, float] | None:
    """Return amounts and a room that admit the same sets, or None if there is no step."""
    smallest = amounts[amounts > _PARAMETERS.residue * room].min(initial=room)
    for count in np.unique(
        np.round(room / smallest * np.arange(1, _PARAMETERS.most_divisions + 1))
    ):
        steps = np.round(amounts * (count / room))
        residues = amounts * (count / room) - steps - SUM_ERROR * steps
        if (total := np.abs(residues).sum()) < min(_PARAMETERS.residue * count, 0.25):
            if (residues > 0).all():  # The last step is out of reach.
                return steps, max(count - 1, 0.5)
            return steps + residues / (2 * total or 1.0), count
    return None


def implied_bounds(
    rows: Any, floors: Floats, integer: Mask, lower: Floats, upper: Floats
) -> tuple[Floats, Floats] | None:
    """Return the bounds that rows·x ≥ floors leaves to x, or None if it leaves no solution.

    ``rows`` is in coordinate form, with no zero entry. This is domain propagation.
    """
    row, column, entries, height = rows.row, rows.col, rows.data, len(floors)
    rising = entries > 0
    for _ in range(_PARAMETERS.passes):
        terms = entries * np.where(rising, upper[column], lower[column])
        endless = np.isinf(terms)
        terms[endless] = 0.0
        counts = np.bincount(row, endless, height)
        sizes = np.bincount(row, np.abs(terms), height) + np.abs(floors)
        room = np.bincount(row, terms, height) - floors + SUM_ERROR * sizes
        if ((room < 0) & (counts == 0)).any():
            return None
        ends, usable = (terms - room[row]) / entries, counts[row] == endless
        low, high = lower.copy(), upper.copy()
        np.maximum.at(low, column[usable & rising], ends[usable & rising])
        np.minimum.at(high, column[usable & ~rising], ends[usable & ~rising])
        low, high = np.where(integer, np.ceil(low), low), np.where(integer, np.floor(high), high)
        if (low > high).any():
            return None
        moved = ((low != lower) | (high != upper)) & (integer | np.isinf(upper - lower))
        lower, upper = low, high
        if not moved.any():
            break
    return lower, upper


def tightened(
    rows: Any, floors: Floats, integer: Mask, lower: Floats, upper: Floats
) -> tuple[Any, Floats]:
    """Take fixed variables and idle rows out of rows·x ≥ floors, and shrink each big M to fit."""
    row, column, entries, height = rows.row, rows.col, rows.data, len(floors)
    worst = np.where(entries > 0, lower[column], upper[column])
    needs = floors - np.bincount(row, entries * worst, height)
    sizes = np.abs(floors) + np.bincount(row, np.abs(entries * worst), height)
    # One step of a whole variable need do no more than meet the row.
    enough = np.where(integer[column], (needs + SUM_ERROR * sizes)[row], np.inf)
    kept = np.sign(entries) * np.clip(enough, 0.0, np.abs(entries)) * (lower < upper)[column]
    shifts = (entries - kept) * np.where(kept == entries, 0.0, worst)
    noise = SUM_ERROR * (np.abs(floors) + np.bincount(row, np.abs(shifts), height))
    matrix = sparse.csr_array((kept, (row, column)), rows.shape)
    matrix.eliminate_zeros()
    binding = np.flatnonzero((needs > 0) & (np.diff(matrix.indptr) > 0))
    return matrix[binding], (floors - np.bincount(row, shifts, height) - noise)[binding]
