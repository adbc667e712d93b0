"""Partition crossover (Whitley, Hains and Howe 2009): the better of two solutions, part by part."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from smvs_models.base.arrays import sum_by
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import Solution


def recombined(problem: Problem, base: Solution, donor: Solution) -> Solution:
    """Take from the donor each group of changes that fits by itself and lowers the cost.

    Changes belong to one group if they meet on a resource that they could together overfill.
    """
    jobs = np.flatnonzero(base.mode_rows != donor.mode_rows)
    old, new, count = base.mode_rows[jobs], donor.mode_rows[jobs], len(jobs)
    rows, signs = np.append(new, old), np.repeat([1.0, -1.0], count)
    places = np.tile(np.arange(count), 2)[rows >= 0], rows[rows >= 0]
    moves = sparse.csr_array((signs[rows >= 0], places), (count, problem.n_rows))
    changes = sparse.coo_array(moves @ problem.sparse_loads)

    cost, loads, size = problem.load_cost, problem.solution_loads(base), problem.n_resources
    room = -cost.excess(loads, cost.levels(loads))
    meeting = (sum_by(changes.col, np.maximum(changes.data, 0.0), size) > room)[changes.col]
    edges = changes.row[meeting], count + changes.col[meeting]
    graph = sparse.coo_array((np.ones(len(edges[0])), edges), (count + size, count + size))
    n_groups, groups = connected_components(graph, directed=False)

    marginals = sum((term.marginals(base.rejected) for term in problem.terms), problem.costs)
    mode_costs = np.append(problem.rows.costs, 0.0)
    rises = mode_costs[new] - mode_costs[old]
    rises += np.where(new < 0, marginals[jobs], 0.0) - np.where(old < 0, marginals[jobs], 0.0)
    taken = sum_by(groups[:count], rises, n_groups) < 0
    taken[groups[count:][sum_by(changes.col, changes.data, size) > room]] = False
    child = base.mode_rows.copy()
    child[jobs] = np.where(taken[groups[:count]], new, old)
    return Solution(child)
