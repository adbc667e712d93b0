"""Turning a fractional point into solutions."""

import numpy as np

from smvs_models import Sum
from smvs_models.base.arrays import Floats
from smvs_models.formulations.problem import Problem

from ..runtime.run import Run
from .greedy import Inserter, relative_sizes
from .sweep import offer_best_threshold


def offer_thresholds(run: Run, point: Floats) -> None:
    """Round at one half and at random, and at the best threshold if the size allows."""
    run.offer(point > 0.5)
    if ((point > 1e-6) & (point < 1 - 1e-6)).any() and not run.stopping:
        run.offer(point > np.random.default_rng(run.seed).random(len(point)))
        if run.instance.weighted_loads.size <= 4_000_000:
            offer_best_threshold(run, point)


def offer_repaired(
    run: Run, problem: Problem, point: Floats, usage: Floats, prices: Floats, job_prices: Floats
) -> None:
    """Insert the jobs that the point accepts, the surest and the largest first, then fill up."""
    inserter, owners = Inserter(run, problem), problem.rows.owners
    explicit = Sum(term for term in run.instance.penalty.terms if term.explicit)
    priced = problem.loads @ prices + problem.rows.costs
    cheapest = problem.least_by_job(priced)
    placeable = np.isfinite(cheapest)
    typical = float(cheapest[placeable].sum() / max(placeable.sum(), 1)) or run.objective
    row_prices = priced - np.where(placeable, cheapest, 0.0)[owners] + 0.01 * typical * (1 - usage)
    sure = problem.least_by_job(-usage) < 1e-6 - 1
    sizes = problem.least_by_job(relative_sizes(problem))
    levels = problem.load_cost.levels(problem.resource_loads(usage))
    random = np.random.default_rng(run.seed).random(problem.n_jobs)
    for threshold in (0.5, random) if ((point > 1e-6) & (point < 1 - 1e-6)).any() else (0.5,):
        wanted = point <= threshold
        order = np.lexsort((-sizes, ~sure, problem.optional))
        worths = np.maximum(job_prices, explicit.marginals(~wanted))
        worths = np.where(worths < 0, typical, worths + typical)
        found = inserter.inserted(
            order[wanted[order]], row_prices, worths, 1e-4 * typical, None, levels
        )
        run.offer(found)
        marginals = explicit.marginals(found.rejected)
        if not run.instance.penalty.explicit:
            marginals = np.maximum(marginals, job_prices)
        run.offer(inserter.filled(found, marginals, sizes))
        if run.stopping:
            return
