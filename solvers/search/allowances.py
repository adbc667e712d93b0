"""Many limits and peaks that most jobs load, restated as one peak that must stay below 0.

With every level held still, each resource has an allowance, and a solution fits if its largest
excess over them is negative. Annealing by flips, which is far quicker on full rows, then applies.
"""

from dataclasses import dataclass, replace

import numpy as np

from smvs_models.base.arrays import Floats, Matrix, dense, is_sparse
from smvs_models.formulations.problem import Problem
from smvs_models.model.load_cost import LoadCost, on_simplex


@dataclass(frozen=True)
class ShapeParameters:
    #: Up to this many resources, annealing with modes does as well.
    few_resources: int = 40
    #: Jobs that load less than this share of the resources act locally.
    local_share: float = 0.3


_SHAPE = ShapeParameters()


def acts_locally(loads: Matrix) -> bool:
    count = loads.nnz if is_sparse(loads) else np.count_nonzero(loads)
    return bool(count < _SHAPE.local_share * np.prod(loads.shape))


def suits_allowances(problem: Problem) -> bool:
    return (
        problem.n_rows == problem.n_jobs
        and problem.n_resources > _SHAPE.few_resources
        and not acts_locally(problem.loads)
    )


def excess_problem(problem: Problem, prices: Floats, levels: Floats) -> tuple[Problem, Floats]:
    """Return the problem whose loads are the excesses at given levels, and its resource prices.

    A typical job loads every resource alike, by what the prices say that it costs.
    """
    loads, count = dense(problem.loads), problem.n_resources
    means = loads.mean(axis=0)
    means = np.where(means > 0, means, means.max() or 1.0)
    worths = means * prices
    scales = (worths.sum() or np.abs(problem.costs).mean() or 1.0) / means
    cost = LoadCost.of([np.arange(count)], [1.0], np.ones(count), np.full(count, np.inf))
    base = (problem.base - problem.load_cost.allowances(levels)) * scales
    return replace(problem, loads=loads * scales, base=base, load_cost=cost), on_simplex(worths)
