"""Finding the jobs that shared items and edges hold together.

Single flips stall where jobs share items: the cheap changes move whole clusters. Minimum cuts at
slightly perturbed prices make exactly such changes, so linked jobs that always moved alike are one.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.restriction import Restriction
from smvs_models.model.solution import Solution
from smvs_models.penalties.forms import network_terms

from ..relaxation.flows import flow_network
from ..runtime.run import Run
from .delta_evaluation import Factors, factors_of
from .subproblem import Subproblem


def has_clusters(problem: Problem) -> bool:
    return bool(_linking_factors(problem))


def _linking_factors(problem: Problem) -> list[Factors]:
    """Return the items and edges of the terms that a minimum cut can handle."""
    return factors_of(network_terms(problem.terms).values())


def clusters(run: Run, near: Subproblem, centre: Solution, noise: Floats) -> Subproblem:
    """Keep the jobs that move under each row of noise, and merge those that move alike."""
    problem = near.problem
    terms = list(network_terms(problem.terms).values())
    network = flow_network(run, terms, problem.n_jobs)
    gains = problem.loads @ near.resource_prices - problem.costs - near.side_prices
    cuts = np.array(
        [centre.rejected, *(network.minimise(g, None, run.check) for g in gains + noise)]
    )
    moving = np.flatnonzero(cuts.any(axis=0) & ~cuts.all(axis=0))
    if not len(moving):
        return near.itself(centre)
    problem = problem.restricted(moving, centre)
    groups = _groups(problem, cuts[:, moving])
    return near.within(Restriction(centre, moving, groups), problem.merged(groups))


def _groups(problem: Problem, schedules: Mask) -> Ints:
    """Number the connected sets of jobs that all the schedules treat alike."""
    n_jobs = problem.n_jobs
    patterns = np.unique(np.packbits(schedules, axis=0).T, axis=0, return_inverse=True)[1].ravel()
    tails, heads = [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]
    for factors in _linking_factors(problem):
        # In this order, the jobs of a factor that moved alike stand next to each other.
        order = np.lexsort((patterns[factors.jobs], factors.owners))
        jobs, same_factor = factors.jobs[order], np.diff(factors.owners[order]) == 0
        tails.append(jobs[:-1][same_factor])
        heads.append(jobs[1:][same_factor])
    tail, head = np.concatenate(tails), np.concatenate(heads)
    alike = patterns[tail] == patterns[head]
    graph = sparse.coo_array((np.ones(alike.sum()), (tail[alike], head[alike])), (n_jobs, n_jobs))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)
