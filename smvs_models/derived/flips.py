"""What changes when one job's decision is flipped and all others stay."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Mask, Matrix, is_sparse
from ..instance import Instance
from ..model.loads import rows_within
from ..model.modes import best_rows
from ..model.peaks import PaidPeak
from ..model.solution import Solution
from .cheapest_shares import Additions
from .fleet_flips import FleetFlips

_BLOCK_ENTRIES = 2**18


class Flips(NamedTuple):
    """By job, the change in the objective and in its parts.

    A rejected job is tried in full, in its best mode or at its best shares. The objective and the
    load change by infinity if it cannot fit, and everything is NaN for a mandatory job. On a
    fleet it also takes its best machine, and `FleetFlips.unknown` marks further jobs with NaN.
    """

    objective: Floats
    load: Floats
    penalty: Floats
    mode_cost: Floats


class Shortfalls(NamedTuple):
    """The rejected whole jobs that fit in no mode, and what each lacks where it comes closest."""

    jobs: Ints
    resources: Ints
    amounts: Floats


def flip_changes(instance: Instance, schedule: Solution | Mask | Ints) -> Flips:
    """Work out every single flip at once, given a solution, a rejected mask or mode rows."""
    data = instance.data
    solution = schedule if isinstance(schedule, Solution) else data.solution(schedule)
    rejected = solution.rejected
    placement = data.placement(solution)
    on_fleet = None if placement is None else FleetFlips(data, placement)
    load, mode_cost = _whole_flips(instance, solution, on_fleet)
    penalty = np.where(rejected, -1.0, 1.0) * instance.penalty.marginals(rejected)
    if data.portions and not on_fleet:
        usage, flexible = data.usage(solution), data.portions.flexible
        running = np.flatnonzero(flexible & ~rejected)
        load[running], mode_cost[running] = usage_changes(instance, solution, 0 * usage, running)
        penalty[running] *= 1 - data.portions.missing(usage)[running]
        additions = Additions(data, data.totals(solution))
        for job in np.flatnonzero(flexible & rejected).tolist():
            load[job], mode_cost[job] = additions.cheapest(job)
    total = load + mode_cost + penalty
    # A tie should show as 0, not as rounding error.
    total[np.abs(total) <= 1e-12 * np.abs(penalty)] = 0.0
    fixed = np.where(
        instance.mandatory_mask | (on_fleet.unknown if on_fleet else False), np.nan, 0.0
    )
    return Flips(total + fixed, load + fixed, penalty + fixed, mode_cost + fixed)


def _whole_flips(
    instance: Instance, solution: Solution, on_fleet: FleetFlips | None
) -> tuple[Floats, Floats]:
    """Return by job the change in the cost of load and of modes, as if every job were whole."""
    modes, rejected = instance.modes, solution.rejected
    # The rows that could be switched on or off.
    rows = np.flatnonzero(rejected[modes.jobs] | (solution.usage(len(modes.jobs)) > 0))
    signs = np.where(rejected[modes.jobs[rows]], 1.0, -1.0)
    matrix = instance.weighted_loads
    matrix = matrix if len(rows) == len(modes.jobs) else matrix[rows]
    load = _peak_cost_changes(instance, solution, matrix, signs)
    if "max_loads" in instance.features:
        fitting = rows_within(instance.loads, _room(instance, solution))
        load[(signs > 0) & ~fitting[rows]] = np.inf
    mode_cost = signs * modes.costs[rows] + 0.0
    if on_fleet:
        of_machines, of_moves = on_fleet.changes(rows)
        load, mode_cost = load + of_machines, mode_cost + of_moves
    if "modes" not in instance.features:
        return load, mode_cost
    best = best_rows(modes.jobs[rows], load + mode_cost, instance.n_jobs)
    return load[best], np.where(np.isinf(load[best]), 0.0, mode_cost[best])


def usage_changes(
    instance: Instance, solution: Solution, usage: Floats, jobs: Ints
) -> tuple[Floats, Floats]:
    """Return the change in the cost of load and of modes, if each job alone takes a new usage."""
    from scipy.sparse import csr_array

    differences = usage - instance.data.usage(solution)
    rows = np.flatnonzero(differences)
    shape = instance.n_jobs, len(usage)
    steps = csr_array((differences[rows], (instance.modes.jobs[rows], rows)), shape=shape)[jobs]
    weighted = steps @ instance.weighted_loads
    load = _peak_cost_changes(instance, solution, weighted, np.ones(len(jobs)))
    load[~rows_within(steps @ instance.loads, _room(instance, solution))] = np.inf
    return load, steps @ instance.modes.costs


def shortfalls(instance: Instance, schedule: Solution | Ints) -> Shortfalls:
    """Find what keeps rejected jobs out. Excess is compared as a share of the maximum."""
    from scipy.sparse import coo_array

    data, owners, maximums = instance.data, instance.modes.jobs, instance.max_loads
    solution = schedule if isinstance(schedule, Solution) else data.solution(schedule)
    totals = data.totals(solution) + data.base_loads
    room = _room(instance, solution)
    kept_out = solution.rejected & ~(data.portions.flexible if data.portions else np.False_)
    kept_out[owners[rows_within(instance.loads, room)]] = False
    rows = np.flatnonzero(kept_out[owners])
    entries = coo_array(instance.loads[rows])
    over = entries.data > room[entries.col]
    places, resources = entries.row[over], entries.col[over]
    excess = entries.data[over] + totals[resources] - maximums[resources]
    with np.errstate(divide="ignore", over="ignore"):
        shares = excess / maximums[resources]
    worst = best_rows(places, -shares, len(rows))
    closest = worst[best_rows(owners[rows], shares[worst], instance.n_jobs)[kept_out]]
    return Shortfalls(np.flatnonzero(kept_out), resources[closest], excess[closest])


def _room(instance: Instance, solution: Solution) -> Floats:
    return instance.data.load_cost.room(instance.data.totals(solution))


def _peak_cost_changes(
    instance: Instance, solution: Solution, matrix: Matrix, signs: Floats
) -> Floats:
    data = instance.data
    totals = data.weighted_totals(solution) + data.weights * data.base_loads
    if {"peaks", "base_loads"}.isdisjoint(instance.features):
        return _level_changes(totals, matrix, signs)
    matrix = matrix.tocsc() if is_sparse(matrix) else matrix
    changes = np.zeros(len(signs))
    for peak, members in zip(data.peaks, data.peak_members, strict=True):
        if not len(members):
            continue
        own, rows = matrix[:, members], np.arange(len(signs))
        if is_sparse(own):  # A site has thousands of peaks that few rows touch.
            rows = np.unique(own.indices)
            own = own.tocsr()[rows]
        rises = _level_changes(totals[members], own, signs[rows])
        changes[rows] += _cost_changes(peak, totals[members].max(), rises)
    return changes


def _cost_changes(peak: PaidPeak, level: float, rises: Floats) -> Floats:
    if peak.curve is not None:
        return np.asarray(peak.price * (peak.curve.cost(level + rises) - peak.curve.cost(level)))
    # A straight peak is flat below 0.
    return peak.price * (np.maximum(rises, -level) if level >= 0 else np.maximum(level + rises, 0))


def _level_changes(totals: Floats, matrix: Matrix, signs: Floats) -> Floats:
    """Return how the largest total changes with each signed row, in time linear in the loads."""
    # Measured from the peak, so that a small job is not lost in the rounding of a large total.
    below = totals - totals.max(initial=-np.inf)
    levels = np.zeros(len(signs))
    if not len(totals):
        return levels
    per_row = matrix.nnz // max(len(signs), 1) if is_sparse(matrix) else len(totals)
    step = max(_BLOCK_ENTRIES // max(per_row, 1), 1)
    order = np.argsort(-below)
    for first in range(0, len(signs), step):
        rows = slice(first, first + step)
        if is_sparse(matrix):
            changes = matrix[rows][:, order]
            floors = _fullest_unused(changes, below[order])
            changes.data = changes.data * signs[rows].repeat(np.diff(changes.indptr))
            levels[rows] = _new_peaks(below[order], changes, floors)
        else:
            levels[rows] = _new_peaks(below, signs[rows, None] * matrix[rows], levels[rows])
    return levels


def least_flip_peaks(instance: Instance, totals: Floats, signs: Floats) -> Floats:
    """Return the peak after accepting a job of sign 1, and a floor after rejecting one of sign −1.

    This is quicker than `flip_changes`, since a rejection looks at the fullest resource alone.
    """
    loads = instance.weighted_loads
    fullest = (np.arange(len(totals)) == totals.argmax()).astype(np.float64)
    peaks = np.asarray(totals.max() + signs * (loads @ fullest))
    rejected = np.flatnonzero(signs > 0)
    peaks[rejected] = _new_peaks(totals, loads[rejected], peaks[rejected])
    return peaks


def _new_peaks(totals: Floats, changes: Matrix, floors: Floats) -> Floats:
    """Return the peak after each row of changes. ``floors`` stands for what a sparse row omits."""
    if not is_sparse(changes):
        return np.asarray((totals + changes).max(axis=1))
    owners = np.arange(len(floors)).repeat(np.diff(changes.indptr))
    np.maximum.at(floors, owners, totals[changes.indices] + changes.data)
    return floors


def _fullest_unused(block: Matrix, falling_totals: Floats) -> Floats:
    """Return, for each row, the largest total among the resources that it does not use."""
    block.sort_indices()
    owners = np.arange(block.shape[0]).repeat(np.diff(block.indptr))
    leading = block.indices == np.arange(block.nnz) - block.indptr[owners]
    first_unused = np.bincount(owners[leading], minlength=block.shape[0])
    return np.append(falling_totals, -np.inf)[first_unused]
