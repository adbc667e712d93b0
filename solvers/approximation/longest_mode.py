"""Guessing the length of the longest mode that an optimal schedule uses."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from smvs_models.derived.makespan import Makespan
from smvs_models.model.modes import least_by_job

from ..runtime.run import Run


class Attempt(NamedTuple):
    """A bound on the schedules within a limit, and the longest mode that its relaxation used."""

    bound: float
    longest: float


def search_limits(
    run: Run, makespan: Makespan, attempt: Callable[[float], Attempt], extra: int = 0
) -> None:
    """Have ``attempt`` offer a schedule for several limits on length, the loosest first.

    A schedule whose longest mode has length t costs at least t, and at least the bound V(t). As V
    falls with t, bisection finds the least max(t, V(t)), which bounds the optimum. Up to ``extra``
    further limits are then tried in the hope of a better schedule.
    """
    instance = makespan.instance
    shortest = least_by_job(instance.modes.jobs, makespan.lengths, instance.n_jobs)
    limits = np.unique(np.append(makespan.lengths, 0.0))
    limits = limits[limits >= shortest[instance.mandatory_mask].max(initial=0.0)]
    bounds, tried = np.zeros(len(limits)), np.zeros(len(limits), dtype=bool)

    def visit(index: int) -> None:
        bound, longest = attempt(float(limits[index]))
        bounds[: index + 1] = np.maximum(bounds[: index + 1], bound)
        tried[min(int(np.searchsorted(limits, longest)), index) : index + 1] = True
        run.prove(float(np.maximum(limits, bounds).min()))

    visit(len(limits) - 1)
    while run.objective > 0 and not run.stopping:
        low = np.flatnonzero(tried & (bounds >= limits)).max(initial=-1)
        high = np.flatnonzero(tried & (bounds < limits)).min(initial=len(limits))
        if high - low <= 1:
            break
        visit((low + high) // 2)
    for _ in range(extra):
        hopeful = np.flatnonzero(~tried & (np.maximum(limits, bounds) < run.objective))
        if run.done or not len(hopeful):
            break
        visit(hopeful[-1])
