"""The relaxation for many jobs with linear or tiered penalties, over a working set of jobs.

Prices are estimated on a sample and sharpened. Jobs near break-even at those prices get a
variable each, and the others share a few. Shared variables are split until the prices agree with
every job.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from smvs_models.base.arrays import Floats, Ints
from smvs_models.formulations.curves import intercept, resized
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import Solution

from ..runtime.run import Run
from .duals import Duals
from .newton import sharpened
from .simplex import solve_by_simplex


def direct_size(problem: Problem) -> int:
    """Return the number of jobs up to which one linear program is quicker."""
    return max(1200, 150 * problem.n_resources)


def solve_by_working_set(run: Run, problem: Problem, tolerance: float) -> Duals:
    """Solve to within an absolute tolerance."""
    if problem.optional.all():
        return _solve(run, problem, tolerance)
    optional = np.flatnonzero(problem.optional)
    point = np.zeros(problem.n_jobs)
    duals = _solve(run, problem.restricted(optional, Solution.rejecting(point > 0)), tolerance)
    point[optional] = duals.point
    return Duals(duals.resource_prices, duals.witnesses, point)


def _solve(run: Run, problem: Problem, tolerance: float) -> Duals:
    n_jobs = problem.n_jobs
    if n_jobs <= direct_size(problem):
        return solve_by_simplex(run, problem)
    sizes = problem.loads @ problem.load_cost.equal_prices()
    sizes += 1e-9 * sizes.mean() + np.finfo(float).tiny  # Gains are divided by them.
    band = direct_size(problem) // 3
    best = solve_by_simplex(run, _sample(problem, sizes, band))
    if run.components.use("newton"):
        costs, first = _job_prices(problem, best), best.resource_prices
        sharp = sharpened(
            problem.loads, problem.base, costs, sizes, first, band, lambda: run.stopping
        )
        best = replace(best, resource_prices=sharp)
    gains, best_bound = _priced(problem, best)
    point = (gains > 0).astype(np.float64)
    groups = _first_groups(gains / sizes, band)

    while not run.stopping:
        count = int(groups.max()) + 1
        if count > n_jobs // 2:  # Merging so little would save nothing.
            return solve_by_simplex(run, problem)
        duals = _solve(run, problem.merged(groups), tolerance / 2)
        point = duals.point[groups]
        gains, bound = _priced(problem, duals)
        if bound > best_bound:
            best, best_bound = duals, bound
        if _value(problem, point) - best_bound <= tolerance:
            break
        # The jobs that lose most by following their group get variables of their own.
        regrets = np.where(gains > 0, 1 - point, -point) * gains
        groups = _split(groups, gains > 0, _largest(regrets, count))
        if groups.max() < count:
            break
    return Duals(best.resource_prices, best.witnesses, point)


def _sample(problem: Problem, sizes: Floats, count: int) -> Problem:
    """Let a few jobs stand for all, taken in proportion to size so that no giant is missed."""
    rng = np.random.default_rng(0)
    chances = np.minimum(sizes * (count / sizes.sum()), 1.0)
    if (ordinary := chances < 1).any():
        left = max(count - np.count_nonzero(~ordinary), 1)
        chances = np.where(ordinary, np.minimum(chances * (left / (chances @ ordinary)), 1.0), 1.0)
    jobs = np.flatnonzero(rng.random(problem.n_jobs) < chances)
    factors = 1 / chances[jobs]
    return replace(
        problem,
        loads=sparse.diags_array(factors).tocsr() @ problem.loads[jobs],
        costs=factors * problem.costs[jobs],
        terms=tuple(resized(term, factors * term.sizes[jobs]) for term in problem.tiered_terms),
        optional=problem.optional[jobs],
    )


def _job_prices(problem: Problem, duals: Duals) -> Floats:
    curves = zip(problem.tiered_terms, duals.witnesses, strict=True)
    return sum((witness["slope"] * term.sizes for term, witness in curves), problem.costs)


def _priced(problem: Problem, duals: Duals) -> tuple[Floats, float]:
    """Return what rejecting each job gains at these prices, and the bound that they prove."""
    keeping, prices = problem.loads @ duals.resource_prices, _job_prices(problem, duals)
    bound = problem.constant + problem.base @ duals.resource_prices
    for term, witness in zip(problem.tiered_terms, duals.witnesses, strict=True):
        bound += intercept(term, float(witness["slope"]))
    return keeping - prices, float(bound + np.minimum(keeping, prices).sum())


def _value(problem: Problem, point: Floats) -> float:
    curves = sum(float(term.at(float(term.sizes @ point))) for term in problem.tiered_terms)
    peak = problem.load_cost.value(problem.resource_loads(1.0 - point))
    return float(peak + problem.constant + problem.costs @ point + curves)


def _first_groups(reduced_costs: Floats, band: int) -> Ints:
    """Single out the band; further out, each group is about twice as wide as the one before."""
    distances = np.abs(reduced_costs)
    nearest = np.argpartition(distances, band)[:band]
    width = max(distances[nearest].max(), 1e-12)
    return _split(np.frexp(distances / width + 1)[1].astype(np.int64), reduced_costs > 0, nearest)


def _largest(values: Floats, count: int) -> Ints:
    positive = np.flatnonzero(values > 0)
    if len(positive) <= count:
        return positive
    return positive[np.argpartition(-values[positive], count)[:count]]


def _split(groups: Ints, sides: np.ndarray, singles: Ints) -> Ints:
    """Split each group by side, give some jobs a group of their own, and renumber."""
    labels = 2 * groups + sides
    labels[singles] = labels.max() + 1 + np.arange(len(singles))
    return np.asarray((np.cumsum(np.bincount(labels) > 0) - 1)[labels])
