"""What changes when one job's decision is flipped and all others stay."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Mask, Matrix, is_sparse
from ..instance import Instance
from ..model.load_cost import FIT_TOLERANCE
from ..model.loads import rows_within
from ..model.modes import best_rows

_BLOCK_ENTRIES = 2**18


class Flips(NamedTuple):
    """By job, the change in the objective and in its parts.

    A rejected job is tried in its best mode. The objective and the load change by infinity if no
    mode fits, and everything is NaN for a mandatory job.
    """

    objective: Floats
    load: Floats
    penalty: Floats
    mode_cost: Floats


class Shortfalls(NamedTuple):
    """The rejected jobs that fit in no mode, and what each lacks where it comes closest."""

    jobs: Ints
    resources: Ints
    amounts: Floats


def flip_changes(instance: Instance, schedule: Mask | Ints) -> Flips:
    """Work out every single flip at once, given a rejected mask or mode rows."""
    solution, modes = instance.data.solution(schedule), instance.modes
    rejected = solution.rejected
    # The rows that could be switched on or off.
    rows = np.flatnonzero(rejected[modes.jobs] | (solution.usage(len(modes.jobs)) > 0))
    signs = np.where(rejected[modes.jobs[rows]], 1.0, -1.0)
    matrix = instance.weighted_loads
    matrix = matrix if len(rows) == len(modes.jobs) else matrix[rows]
    load = _peak_cost_changes(instance, solution.mode_rows, matrix, signs)
    if "max_loads" in instance.features:
        fitting = rows_within(instance.loads, _room(instance, solution.mode_rows))
        load[(signs > 0) & ~fitting[rows]] = np.inf
    mode_cost = signs * modes.costs[rows] + 0.0
    if "modes" in instance.features:
        best = best_rows(modes.jobs[rows], load + mode_cost, instance.n_jobs)
        load, mode_cost = load[best], np.where(np.isinf(load[best]), 0.0, mode_cost[best])
    penalty = np.where(rejected, -1.0, 1.0) * instance.penalty.marginals(rejected)
    total = load + mode_cost + penalty
    # A tie should show as 0, not as rounding error.
    total[np.abs(total) <= 1e-12 * np.abs(penalty)] = 0.0
    fixed = np.where(instance.mandatory_mask, np.nan, 0.0)
    return Flips(total + fixed, load + fixed, penalty + fixed, mode_cost + fixed)


def move_changes(instance: Instance, mode_rows: Ints, rows: Ints) -> tuple[Floats, Floats]:
    """Return the change in the cost of peaks and of modes, if one accepted job takes each row."""
    held, matrix = mode_rows[instance.modes.jobs[rows]], instance.weighted_loads
    load = _peak_cost_changes(instance, mode_rows, matrix[rows] - matrix[held], np.ones(len(rows)))
    added = instance.loads[rows] - instance.loads[held]
    load[~rows_within(added, _room(instance, mode_rows))] = np.inf
    return load, instance.modes.costs[rows] - instance.modes.costs[held]


def shortfalls(instance: Instance, mode_rows: Ints) -> Shortfalls:
    """Find what keeps rejected jobs out. Excess is compared as a share of the maximum."""
    from scipy.sparse import coo_array

    owners, maximums = instance.modes.jobs, instance.max_loads
    totals = instance.resource_totals(mode_rows)
    room = _room(instance, mode_rows)
    kept_out = mode_rows < 0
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


def _room(instance: Instance, mode_rows: Ints) -> Floats:
    return instance.max_loads * (1 + FIT_TOLERANCE) - instance.resource_totals(mode_rows)


def _peak_cost_changes(
    instance: Instance, mode_rows: Ints, matrix: Matrix, signs: Floats
) -> Floats:
    totals = instance.resource_loads(mode_rows)
    if "peaks" not in instance.features:
        return _level_changes(totals, matrix, signs)
    matrix = matrix.tocsc() if is_sparse(matrix) else matrix
    changes = np.zeros(len(signs))
    for peak, members in zip(instance.peaks, instance.data.peak_members, strict=True):
        own = matrix[:, members].tocsr() if is_sparse(matrix) else matrix[:, members]
        changes += peak.price * _level_changes(totals[members], own, signs)
    return changes


def _level_changes(totals: Floats, matrix: Matrix, signs: Floats) -> Floats:
    """Return how the largest total changes with each signed row, in time linear in the loads."""
    # Measured from the peak, so that a small job is not lost in the rounding of a large total.
    below = totals - totals.max(initial=0.0)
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
