"""Folding a relaxation along its symmetries, such as identical machines and identical jobs.

Colour refinement finds the classes that the linear program cannot tell apart (Grohe, Kersting,
Mladenov and Selman 2014). Colours are hashes. A collision could only weaken the prices, since
they are checked against the instance itself.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Ints
from .problem import ModeRows, Problem


@dataclass(frozen=True, eq=False)
class Folding:
    """The class of each job, row and resource, and the ``problem`` on those classes."""

    problem: Problem
    jobs: Ints
    rows: Ints
    resources: Ints

    def point(self, folded: Floats) -> Floats:
        return folded[self.jobs]

    def usage(self, folded: Floats) -> Floats:
        assert self.problem.modes is not None
        shares = np.bincount(self.jobs)[self.problem.modes.owners] / np.bincount(self.rows)
        return np.asarray((folded * shares)[self.rows])

    def prices(self, folded: Floats) -> Floats:
        return np.asarray((folded / np.bincount(self.resources))[self.resources])


def folded(problem: Problem, most_left: float = 0.7, most_rounds: int = 12) -> Folding | None:
    """Return the folding of a problem with modes, or None if it has too little symmetry.

    It must leave at most the share ``most_left`` of the jobs or of the resources, and the colours
    must settle within ``most_rounds``.
    """
    if problem.modes is None or not problem.n_rows:
        return None
    classes = _classes(problem, most_left, most_rounds)
    if classes is None:
        return None
    (jobs, first_jobs), (rows, first_rows), (resources, first_resources) = classes
    job_counts, owners = np.bincount(jobs), jobs[problem.modes.owners[first_rows]]
    # A folded row stands for all its jobs, and spreads their load evenly over each class.
    means = _incidence(resources) @ sparse.diags_array(1 / np.bincount(resources))
    loads = sparse.diags_array(1.0 * job_counts[owners]) @ problem.sparse_loads[first_rows] @ means
    small = replace(
        problem,
        loads=sparse.csr_array(loads),
        load_cost=problem.load_cost.on(first_resources),
        base=problem.base[first_resources],
        costs=problem.costs[first_jobs] * job_counts,
        optional=problem.optional[first_jobs],
        modes=ModeRows(owners, problem.modes.costs[first_rows] * job_counts[owners]),
    )
    return Folding(small, jobs, rows, resources)


def _classes(
    problem: Problem, most_left: float, most_rounds: int
) -> list[tuple[Ints, Ints]] | None:
    cost, owners, loads = problem.load_cost, problem.rows.owners, problem.sparse_loads
    weights = sparse.csr_array((_hashed(loads.data), loads.indices, loads.indptr), loads.shape)
    # Terms refer to jobs by position, so with any term the jobs stay as they are.
    jobs = _hashed(problem.costs, problem.optional, np.arange(problem.n_jobs) * len(problem.terms))
    rows, resources = _hashed(problem.rows.costs), _hashed(cost.peaks, cost.limits, problem.base)
    counts = None
    for _ in range(most_rounds):
        rows = _mixed(rows + _mixed(jobs[owners] + weights @ resources))
        resources, sums = _mixed(resources + weights.T @ rows), np.zeros_like(jobs)
        np.add.at(sums, owners, rows)
        jobs = _mixed(jobs + sums)
        previous, counts = counts, (len(np.unique(jobs)), len(np.unique(resources)))
        if min(counts[0] / len(jobs), counts[1] / len(resources)) > most_left:
            return None
        if counts == previous:
            return [_numbered(colours) for colours in (jobs, rows, resources)]
    return None


def _numbered(colours: Any) -> tuple[Ints, Ints]:
    """Return each member's class, numbered by first appearance, and each class's first member."""
    _, firsts, classes = np.unique(colours, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[classes], np.sort(firsts)


def _incidence(classes: Ints) -> Any:
    return sparse.csr_array((np.ones(len(classes)), classes, np.arange(len(classes) + 1)))


def _hashed(*columns: Any) -> Any:
    colours = np.ones(len(columns[0]), dtype=np.uint64)
    for column in columns:
        colours = _mixed(colours + _mixed(np.asarray(column + 0.0, np.float64).view(np.uint64)))
    return colours


def _mixed(words: Any) -> Any:
    """Scramble 64-bit words, with the constants of SplitMix64."""
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))
