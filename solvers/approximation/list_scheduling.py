"""The `list-scheduling` method: submodular minimisation, then Graham's rule on identical machines.

The scheme is that of Bartal et al. (2000), which Liu and Li (2021) carry to submodular penalties,
and Cheng and Wang (2023) to vectors. The manual proves the ratio min{r, d} + 1 − 1/m.
"""

import heapq
from dataclasses import dataclass

import numpy as np

from smvs_models import Certificate, Instance
from smvs_models.base.arrays import Floats, Ints
from smvs_models.derived.makespan import Makespan
from smvs_models.model.solution import REJECTED, Solution

from ..relaxation.duals import proven_case
from ..results.guarantees import list_scheduling_ratio
from ..runtime.run import Run
from ..submodular.minimiser import find_minimiser
from .longest_mode import Attempt, search_limits
from .primal_dual import guarantee_ratio


@dataclass(frozen=True)
class ListSchedulingParameters:
    """The effort that goes beyond the promise."""

    #: How many more limits on length are tried, in the hope of a better schedule.
    extra_limits: int = 32


PARAMETERS = ListSchedulingParameters()


def run_method(run: Run) -> None:
    """For each limit, reject the longer jobs and the set that minimises w(R) + size(A)/m."""
    instance = run.instance
    makespan, rows = Makespan.of(instance).as_identical()
    count, first = rows.shape[1], rows[:, 0]
    sizes, lengths = makespan.sizes[first], makespan.lengths[first]
    shares = sizes / count + instance.modes.costs[first]
    even = makespan.loaded / max(makespan.loaded.sum(), 1)
    mandatory = instance.mandatory_mask

    def attempt(limit: float) -> Attempt:
        too_long = lengths > limit
        # A minimiser that keeps a job at this price shows that the limit is hopeless.
        gains = np.where(too_long, 2 * run.objective, shares)
        rejected, witnesses, _ = find_minimiser(instance.penalty, gains, mandatory, run.check)
        accepted = np.flatnonzero(~(rejected | too_long))
        mode_rows = np.full(instance.n_jobs, REJECTED)
        mode_rows[accepted] = rows[accepted, least_loaded(sizes[accepted], count)]
        with run.overtime():
            run.offer(Solution(mode_rows))
        if not too_long.any():
            run.certify(Certificate((proven_case(instance, even, witnesses),)))
        pooled = Instance(gains[:, None], instance.penalty, mandatory=mandatory)
        bound = Certificate.proven(pooled, np.ones(1), witnesses).bound
        return Attempt(bound, lengths[~rejected].max(initial=0.0))

    run.details["machines"] = count
    search_limits(run, makespan, attempt, PARAMETERS.extra_limits if count > 1 else 0)
    guarantee_ratio(run, list_scheduling_ratio(makespan, count))


def least_loaded(sizes: Floats, count: int) -> Ints:
    """Give each job, largest first, to the machine that has the least size so far."""
    machines = np.zeros(len(sizes), dtype=np.int64)
    if count > 1:
        totals = [(0.0, machine) for machine in range(count)]
        order = np.argsort(-sizes, kind="stable")
        for job, size in zip(order.tolist(), sizes[order].tolist(), strict=True):
            total, machine = totals[0]
            heapq.heapreplace(totals, (total + size, machine))
            machines[job] = machine
    return machines
