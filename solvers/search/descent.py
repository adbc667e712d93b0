"""Plain descent, so that no schedule leaves the search with an obvious flip undone."""

import numpy as np

from smvs_models.base.arrays import Floats, Ints, Matrix, is_sparse
from smvs_models.derived.flips import least_flip_peaks
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import REJECTED, Solution

from ..construction.greedy import Inserter, relative_sizes
from ..runtime.run import Run

#: The most loads looked at in all steps together.
_EFFORT = 20_000_000
_MOST_STEPS, _MOST_PASSES = 60, 4
_MOST_FLIPS_PER_STEP, _MOST_REJECTIONS = 2000, 60


def descend(run: Run) -> None:
    """Flip the jobs that help, best first, again and again. It loads no search kernel."""
    instance = run.instance
    if instance.features:
        _reinsert(run)
        return
    loads = instance.weighted_loads
    for _ in range(min(_EFFORT // (loads.size + 40 * instance.n_jobs + 1), _MOST_STEPS)):
        if run.done:
            return
        totals, signs = instance.resource_loads(run.best), np.where(run.best, 1.0, -1.0)
        penalty_changes = -signs * instance.penalty.marginals(run.best)
        hopes = penalty_changes + least_flip_peaks(instance, totals, signs) - totals.max()
        hopeful = np.flatnonzero((hopes < 0) & ~instance.mandatory_mask)
        together = []
        for job in hopeful[np.argsort(hopes[hopeful])[:_MOST_FLIPS_PER_STEP]].tolist():
            after, (resources, amounts) = totals.copy(), _row(loads, job)
            after[resources] += signs[job] * amounts
            if penalty_changes[job] + after.max() < totals.max():
                totals = after
                together.append(job)
        # Jobs can share a penalty, so what helps one by one may fail together.
        while together and not _improves(run, together):
            del together[len(together) // 2 :]
        if not together:
            return


def _reinsert(run: Run) -> None:
    """Put each job where it is cheapest. It is brief, so it is done even when time is up."""
    instance = run.instance
    if run.closed or run.objective == np.inf or instance.loads.size > _EFFORT // 20:
        return
    problem = Problem.of(instance)
    inserter, sizes = Inserter(run, problem), problem.least_by_job(relative_sizes(problem))
    for _ in range(_MOST_PASSES):
        before = run.objective
        run.offer(inserter.filled(run.solution, instance.penalty.marginals(run.best), sizes))
        _lower_peaks(run, problem)
        if run.objective >= before:
            return


def _lower_peaks(run: Run, problem: Problem) -> None:
    """Reject jobs that add more to the peaks than they are worth, which insertion cannot see."""
    cost, solution = problem.load_cost, run.solution
    jobs = np.flatnonzero(~solution.rejected & problem.optional)
    if not cost.n_peaks or not len(jobs):
        return
    totals, rows = problem.solution_loads(solution), solution.mode_rows[jobs]
    fullest = np.zeros(len(totals))
    fullest[[columns[totals[columns].argmax()] for columns in cost.members if len(columns)]] = 1.0
    worths = run.instance.penalty.marginals(run.best)[jobs] - problem.rows.costs[rows]
    hopes = worths - (problem.loads @ fullest)[rows]
    peaks = cost.levels(totals).sum()
    for place in np.argsort(hopes)[: min(np.count_nonzero(hopes < 0), _MOST_REJECTIONS)].tolist():
        after, (resources, amounts) = totals.copy(), _row(problem.loads, rows[place])
        after[resources] -= amounts
        if worths[place] + (lowered := cost.levels(after).sum()) < peaks:
            mode_rows, before = run.solution.mode_rows.copy(), run.objective
            mode_rows[jobs[place]] = REJECTED
            if run.offer(Solution(mode_rows)) < before:
                totals, peaks = after, lowered


def _row(loads: Matrix, job: int) -> tuple[Ints | slice, Floats]:
    if not is_sparse(loads):
        return slice(None), loads[job]
    entries = slice(loads.indptr[job], loads.indptr[job + 1])
    return loads.indices[entries], loads.data[entries]


def _improves(run: Run, jobs: list[int]) -> bool:
    before, flipped = run.objective, run.best.copy()
    flipped[jobs] ^= True
    return run.offer(flipped) < before
