"""First schedules, which also tell solvers what scale to work at."""

import numpy as np

from smvs_models import Sum
from smvs_models.base.arrays import row_maxima
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import REJECTED, Solution

from ..runtime.run import Run
from .greedy import LAST_RESORT, Inserter, relative_sizes

#: Loads and prices up to this many times the objective do not spoil a solver's accuracy.
_HARMLESS = 64


def offer_quick_schedules(run: Run) -> None:
    """Offer to accept everything, and to reject the jobs that cost less alone than they load."""
    instance = run.instance
    nothing = np.zeros(instance.n_jobs, dtype=bool)
    run.offer(Solution(instance.data.first_rows))
    if instance.features and instance.n_jobs:
        _offer_greedy_schedules(run)
        return
    if run.done or not instance.n_jobs:
        return
    loads = instance.weighted_loads
    alone = Sum(term for term in instance.penalty.terms if term.explicit).marginals(nothing)
    run.offer(alone < loads @ np.full(instance.n_resources, 1 / instance.n_resources))
    if not run.stopping:
        run.offer(~nothing)
    # A few giant loads beside a few giant prices defeat all of the above.
    if not run.stopping and loads.max() * _HARMLESS > run.objective:
        run.offer(alone < row_maxima(loads))


def _offer_greedy_schedules(run: Run) -> None:
    """Insert the mandatory jobs, largest first, and then the others by penalty per size."""
    instance = run.instance
    run.offer(Solution(np.full(instance.n_jobs, REJECTED)))
    if run.closed:
        return
    problem = Problem.of(instance)
    inserter, costs = Inserter(run, problem), problem.rows.costs
    explicit = Sum(term for term in instance.penalty.terms if term.explicit)
    alone = explicit.marginals(np.zeros(instance.n_jobs, dtype=bool))
    row_sizes = np.where(costs < np.inf, relative_sizes(problem), np.inf)
    sizes = problem.least_by_job(row_sizes)
    order = np.lexsort(
        (-np.where(problem.optional, alone / (sizes + 1e-100), sizes), problem.optional)
    )
    tie = 1e-6 * (
        float(np.median(problem.costs + problem.least_by_job(costs).clip(0, 1e150))) or 1e-100
    )
    run.offer(inserter.inserted(order, costs, np.full(problem.n_jobs, LAST_RESORT), tie))
    if run.objective == np.inf:  # The cheapest modes leave no room, so take the smallest.
        mandatory = order[: instance.mandatory_mask.sum()]
        run.offer(inserter.inserted(mandatory, row_sizes * LAST_RESORT**0.7, alone, 0.0))
    if not run.stopping:
        run.offer(inserter.inserted(order, costs, alone, tie))
    if run.objective < np.inf and not run.stopping:
        run.offer(inserter.filled(run.solution, explicit.marginals(run.best), sizes))
