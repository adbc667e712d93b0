"""The annealing loop: flips, swaps, and jobs that share a factor moved together.

The peak is smoothed to τ log Σ exp(load / τ). The exponentials are kept as products, so a move
multiplies and never calls exp. A peak that must stay below 0 is kept there by its price.
"""

import math
from typing import NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats, Ints, Mask

from ..runtime.compiled import inlined, lean_kernel
from .delta_evaluation import PenaltyState, PenaltyTables, flip

#: Places in `AnnealingState.marks`.
PENALTY, BEST, SURCHARGE, OVERLOADS = 0, 1, 2, 3


class FlipMoveParameters(NamedTuple):
    """A named tuple, so that compiled code can read it."""

    #: The share of moves that are swaps, and how often a swap looks for a job on the other side.
    swap_share: float = 0.6
    swap_attempts: int = 4
    #: The chance of taking along the members of one more factor.
    follow_share: float = 0.6
    #: Larger factors are tried more rarely, so that they take no more time than small ones.
    small_factor: int = 16
    #: A rise of this many temperatures is refused without drawing a random number.
    hopeless_rise: float = 12.0
    #: Products gather rounding error, so they are worked out afresh after this many accepted moves.
    accepts_per_refresh: int = 200


MOVES = FlipMoveParameters()


class Loads(NamedTuple):
    """Each job's loads as a sparse row, or as a full one without ``columns``.

    ``factors[0]`` multiplies the exponentials when a job is accepted and ``factors[1]`` when it is
    rejected. The job's ``shifts`` entry is left out of both, to keep them near 1. ``handicaps``
    lowers the resources that the relaxation cares little about.

    With a ``stiffness`` the peak must stay below 0. A surcharge on its price then grows by that
    much for each unit that it rises, and by ``drift`` at each step, up while it is over, else down.
    """

    starts: Ints
    columns: Ints
    amounts: Floats
    factors: Floats
    shifts: Floats
    handicaps: Floats
    smoothing: float
    stiffness: float
    drift: float


class AnnealingState(NamedTuple):
    """The state between calls, and scratch space."""

    marks: Floats
    best: Mask
    loads: Floats
    weights: Floats
    trial: Floats
    move: Ints
    random: np.ndarray


@lean_kernel
def anneal(
    tables: PenaltyTables,
    at: PenaltyState,
    rows: Loads,
    state: AnnealingState,
    count: int,
    hot: float,
    cold: float,
) -> None:
    """Propose ``count`` moves while the temperature falls geometrically."""
    temperature, cooling = hot, (cold / hot) ** (1 / count)
    total, accepted = _refresh(rows, state), 0
    for _ in range(count):
        temperature *= cooling
        length, change = _propose(tables, at, state)
        shift = 0.0
        for k in range(length):
            job = state.move[k]
            shift += -rows.shifts[job] if at.rejected[job] else rows.shifts[job]
        if len(rows.columns):
            new_total = total + _scale_sparse(rows, at, state, length)
        else:
            new_total = _scale_full(rows, at, state, length)
        spread = rows.smoothing * math.log(max(new_total / total, 1e-12))
        rise, step = change + shift + spread, shift + spread
        if rows.stiffness:
            drift = rows.drift if state.marks[OVERLOADS] else -rows.drift
            state.marks[SURCHARGE] = max(state.marks[SURCHARGE] + drift, -1.0)
            rise += step * max(state.marks[SURCHARGE] + rows.stiffness * step / 2, -1.0)

        hopeful = rise < MOVES.hopeless_rise * temperature
        if hopeful and rise < -temperature * math.log(uniform(state.random)):
            state.marks[PENALTY] += change
            state.marks[SURCHARGE] += rows.stiffness * step
            total = _commit(rows, at, state, length)
            accepted += 1
            if accepted % MOVES.accepts_per_refresh == 0 or not 1e-30 < total < 1e30:
                total = _refresh(rows, state)
        else:
            for k in range(length):
                flip(tables, at, state.move[k])
            if len(rows.columns):
                _scale_sparse(rows, at, state, length)


@inlined
def uniform(random: np.ndarray) -> float:
    """Return a number in (0, 1) from a 64-bit linear congruential generator."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1)
    return float((np.int64(random[0] >> np.uint64(12)) + 0.5) * 2.0**-52)


@inlined
def _propose(tables: PenaltyTables, at: PenaltyState, state: AnnealingState) -> tuple[int, float]:
    """Flip some jobs; return how many, and the change in the penalty."""
    n_jobs, move = len(tables.costs), state.move
    halves = 2 if uniform(state.random) < MOVES.swap_share else 1
    length, change, side = 0, 0.0, False
    for half in range(halves):
        job = int(uniform(state.random) * n_jobs)
        for _ in range(MOVES.swap_attempts * half):  # The second half of a swap goes the other way.
            if at.rejected[job] == side:
                break
            job = int(uniform(state.random) * n_jobs)
        side, first = not at.rejected[job], length
        move[length] = job
        length += 1
        change += flip(tables, at, job)

        # Take along the jobs that share a factor with one already moved.
        while len(tables.members) and uniform(state.random) < MOVES.follow_share:
            job = move[first + int(uniform(state.random) * (length - first))]
            links = tables.link_starts[job + 1] - tables.link_starts[job]
            if not links:
                break
            link = tables.link_starts[job] + int(uniform(state.random) * links)
            factor = tables.link_factors[link]
            start, end = tables.member_starts[factor], tables.member_starts[factor + 1]
            size = end - start
            if length + size >= len(move) or uniform(state.random) * size > MOVES.small_factor:
                break
            for member in range(start, end):
                if at.rejected[tables.members[member]] != side:
                    move[length] = tables.members[member]
                    change += flip(tables, at, move[length])
                    length += 1
        if half == 1 and _overlaps(move, first, length):
            for k in range(first, length):
                change += flip(tables, at, move[k])
            length = first
    return length, change


@inlined
def _overlaps(move: Ints, first: int, length: int) -> bool:
    if first * (length - first) > 4096:
        return True
    for a in range(first):
        for b in range(first, length):
            if move[a] == move[b]:
                return True
    return False


@inlined
def _scale_full(rows: Loads, at: PenaltyState, state: AnnealingState, length: int) -> float:
    """Leave the exponentials after a move in ``trial``, and return their sum."""
    trial, source, total = state.trial, state.weights, 0.0
    for k in range(length):
        job = state.move[k]
        factors = rows.factors[int(at.rejected[job]), rows.starts[job] : rows.starts[job + 1]]
        total = 0.0
        if k == 0:
            for i in range(len(trial)):
                trial[i] = source[i] * factors[i]
                total += trial[i]
        else:
            for i in range(len(trial)):
                trial[i] *= factors[i]
                total += trial[i]
    return total


@inlined
def _scale_sparse(rows: Loads, at: PenaltyState, state: AnnealingState, length: int) -> float:
    """Bring the exponentials in line with the moved jobs, and return the change in their sum."""
    change = 0.0
    for k in range(length):
        job = state.move[k]
        factors = rows.factors[int(at.rejected[job])]
        for entry in range(rows.starts[job], rows.starts[job + 1]):
            i = np.uint64(rows.columns[entry])
            change += state.weights[i] * (factors[entry] - 1.0)
            state.weights[i] *= factors[entry]
    return change


@inlined
def _commit(rows: Loads, at: PenaltyState, state: AnnealingState, length: int) -> float:
    """Update the true loads, keep the schedule if it is the best, and return the new sum."""
    loads, full = state.loads, len(rows.columns) == 0
    for k in range(length):
        job = state.move[k]
        sign = -1.0 if at.rejected[job] else 1.0
        amounts = rows.amounts[rows.starts[job] : rows.starts[job + 1]]
        if full:
            for i in range(len(loads)):
                loads[i] += sign * amounts[i]
        else:
            for entry in range(len(amounts)):
                loads[rows.columns[rows.starts[job] + entry]] += sign * amounts[entry]
    if full:
        for i in range(len(loads)):
            state.weights[i] = state.trial[i]
    total, above, saving = 0.0, 0, state.marks[BEST] - state.marks[PENALTY]
    allowed = 0.0 if rows.stiffness else saving
    for i in range(len(loads)):
        total += state.weights[i]
        above += loads[i] >= allowed
    state.marks[OVERLOADS] = above
    if not above and saving >= allowed:
        peak = 0.0 if rows.stiffness else loads[0]
        for i in range(len(loads)):
            peak = max(peak, loads[i])
        state.marks[BEST] = peak + state.marks[PENALTY]
        for job in range(len(state.best)):
            state.best[job] = at.rejected[job]
    return total


@inlined
def _refresh(rows: Loads, state: AnnealingState) -> float:
    """Recompute the exponentials from the loads, and return their sum."""
    top, total = -np.inf, 0.0
    for i in range(len(state.loads)):
        top = max(top, state.loads[i] - rows.handicaps[i])
    for i in range(len(state.loads)):
        exponent = (state.loads[i] - rows.handicaps[i] - top) / rows.smoothing
        state.weights[i] = math.exp(max(exponent, -300.0))
        total += state.weights[i]
    return total
