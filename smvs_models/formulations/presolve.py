"""Presolve: dropping resources that never set the peak, and merging identical jobs.

Only the number rejected among k identical jobs matters. Packs of 1, 2, 4, … of them make up any
number, so about log k yes-or-no decisions replace k, and the symmetry is gone.
"""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints, Mask, Matrix, is_sparse
from .problem import Problem
from .restriction import Restriction


def presolved(problem: Problem, restriction: Restriction) -> Restriction:
    """Return the restriction that also drops resources and merges jobs."""
    small = restriction.applied(problem)
    resources = undominated_resources(small)
    if small.modes:
        return replace(restriction, resources=resources)
    groups = identical_groups(small.on_resources(resources))
    merging = groups.max(initial=-1) + 1 < len(groups)
    return replace(restriction, resources=resources, groups=groups if merging else None)


def undominated_resources(problem: Problem, passes: int = 6) -> Ints:
    """Return resources that give every solution the load cost that all of them give it.

    Resource a is dominated by b, in the same peak or among the limits, if it stays at or below b
    even when exactly the rows that load a more run. Time slots resemble their neighbours, so those
    are the ones compared, in a few ``passes``.
    """
    cost = problem.load_cost
    levels = cost.levels(problem.base)
    matters = cost.excess(problem.resource_loads(np.ones(problem.n_rows)), levels) > 0
    for columns in filter(len, cost.members):
        matters[columns[problem.base[columns].argmax()]] = True
    kept = np.flatnonzero(matters) if matters.any() else np.zeros(1, dtype=np.int64)
    base = problem.base - cost.row_sides()
    loads = problem.loads.tocsc() if is_sparse(problem.loads) else problem.loads
    # Rows of one job that are shifted in time never dominate each other.
    for _ in range(0 if problem.modes else passes):
        left, right = kept[:-1], kept[1:]
        difference, alike = loads[:, left] - loads[:, right], cost.peaks[left] == cost.peaks[right]
        left_below = alike & (base[left] + _positive_sums(difference) <= base[right])
        right_below = alike & (base[right] + _positive_sums(-difference) <= base[left])
        # Of two equal resources only one may go.
        dropped = np.append(left_below, False) | np.append(False, right_below & ~left_below)
        if not dropped.any():
            break
        kept = kept[~dropped]
    return np.asarray(kept)


def _positive_sums(matrix: Matrix) -> Floats:
    positive = matrix.maximum(0.0) if is_sparse(matrix) else np.maximum(matrix, 0.0)
    return np.asarray(positive.sum(axis=0))


def identical_groups(problem: Problem) -> Ints:
    """Return each job's pack. Packs are numbered in the order of their first jobs."""
    n_jobs = problem.n_jobs
    probe = np.random.default_rng(0).random(problem.n_resources)
    columns = [problem.costs, *(term.sizes for term in problem.tiered_terms)]
    alone = np.where(_entangled(problem), np.arange(n_jobs), -1)
    order = np.lexsort([problem.loads @ probe, *columns, alone])

    # The probe only sorts; equality is tested exactly.
    differs = problem.loads[order[1:]] != problem.loads[order[:-1]]
    differs = differs.sum(axis=1) > 0 if is_sparse(differs) else differs.any(axis=1)
    for column in (*columns, alone):
        differs |= np.diff(column[order]) != 0
    starts = np.maximum.accumulate(np.arange(n_jobs) * np.append(True, differs)[:n_jobs])
    places = np.arange(n_jobs) - starts
    pack_starts = starts + (1 << (np.frexp(places + 1)[1] - 1)) - 1

    first_jobs = np.full(n_jobs, n_jobs)
    np.minimum.at(first_jobs, pack_starts, order)
    labels = np.empty(n_jobs, dtype=np.int64)
    labels[order] = first_jobs[pack_starts]
    return np.unique(labels, return_inverse=True)[1]


def _entangled(problem: Problem) -> Mask:
    """Mark the jobs that some term tells apart by more than a cost and a size."""
    marked = ~problem.optional
    for term in problem.terms:
        marked |= term.distinguished_jobs(problem.n_jobs)
    return marked
