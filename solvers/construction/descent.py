"""Plain descent, so that no schedule leaves the search with an obvious move undone."""

import numpy as np

from smvs_models.base.arrays import Floats, Ints, Matrix, is_sparse
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import REJECTED, Solution

from ..runtime.run import Run
from .placement import Flips, placement_for


def descend(run: Run) -> None:
    """Make the moves that help, best first, again and again. It loads no search kernel."""
    if run.closed or run.objective == np.inf or not run.components.is_on("descent"):
        return
    placement, start = placement_for(run), run.objective
    steps, most_flips = placement.descent_limits()
    for _ in range(steps):
        before, flips = run.objective, placement.next_flips()
        if flips is None:
            break
        _offer_flips(run, flips, _helpful(placement.problem, run.solution, flips, most_flips))
        if run.objective >= before:
            break
    if steps:
        run.components.record("descent", gain=start - run.objective)


def _helpful(problem: Problem, solution: Solution, flips: Flips, most: int) -> list[int]:
    """Try the most hopeful flips, one on top of another, and return the places that pay."""
    hopeful = np.flatnonzero(flips.hopes < 0)
    if not len(hopeful):
        return []
    totals, helpful = problem.solution_loads(solution), []
    load_cost = problem.load_cost.value(totals)
    for place in hopeful[np.argsort(flips.hopes[hopeful])[:most]].tolist():
        after, (resources, amounts) = totals.copy(), _row(problem.loads, flips.rows[place])
        after[resources] += flips.signs[place] * amounts
        new_load_cost = problem.load_cost.value(after)
        if flips.changes[place] + new_load_cost < load_cost:
            totals, load_cost = after, new_load_cost
            helpful.append(place)
    return helpful


def _offer_flips(run: Run, flips: Flips, places: list[int]) -> None:
    """Jobs can share a penalty, so what helps one by one may fail together. Then try fewer."""
    before = run.objective
    while places:
        mode_rows = run.solution.mode_rows.copy()
        mode_rows[flips.jobs[places]] = np.where(flips.signs > 0, flips.rows, REJECTED)[places]
        if run.offer(Solution(mode_rows)) < before:
            return
        places = places[: len(places) // 2]


def _row(loads: Matrix, row: int) -> tuple[Ints | slice, Floats]:
    if not is_sparse(loads):
        return slice(None), loads[row]
    entries = slice(loads.indptr[row], loads.indptr[row + 1])
    return loads.indices[entries], loads.data[entries]
