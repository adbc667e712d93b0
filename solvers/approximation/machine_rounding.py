"""The `rounding` method on unrelated machines: relax, reject at a threshold, and match the rest."""

import numpy as np
from scipy import sparse

from smvs_models import Instance, Peak
from smvs_models.base.arrays import Floats, Mask, suffix_sums, sum_by
from smvs_models.derived.makespan import Makespan
from smvs_models.model.solution import Solution

from ..construction.sweep import Sweep
from ..relaxation.lovasz import solve_lovasz
from ..results.guarantees import machine_rounding_ratio
from ..runtime.run import Run
from .longest_mode import Attempt, search_limits
from .matching import NEGLIGIBLE, matched_rows
from .primal_dual import guarantee_ratio


def round_on_machines(run: Run, threshold: float | None) -> None:
    """Round the relaxation without the modes past a limit, at a threshold or at the best one."""
    makespan = Makespan.of(run.instance)
    owners, costs = run.instance.modes.jobs, run.instance.modes.costs

    def attempt(limit: float) -> Attempt:
        too_long = makespan.lengths > limit
        relaxed = solve_lovasz(run, _without(makespan, too_long) if too_long.any() else None)
        usage = np.where(too_long | (relaxed.usage <= NEGLIGIBLE), 0.0, relaxed.usage)
        running = sum_by(owners, usage, run.instance.n_jobs)
        shares = usage / np.maximum(running, NEGLIGIBLE)[owners]
        point = np.where(running > 0, np.minimum(relaxed.point, 1 - NEGLIGIBLE), 1.0)
        if relaxed.certificate is None:
            rejected = point >= 1
        elif threshold is None:
            rejected = _best_threshold(makespan, point, shares, 4 * relaxed.value or 1.0)
        else:
            rejected = point >= threshold
        # The promise needs the cheapest matching. One that also minds length is often better.
        for weights in (costs, costs + makespan.lengths):
            mode_rows = matched_rows(makespan, shares * ~rejected[owners], weights)
            with run.overtime():
                run.offer(Solution(mode_rows))
        bound = 0.0 if relaxed.certificate is None else relaxed.certificate.bound
        return Attempt(bound, makespan.lengths[usage > 0].max(initial=0.0))

    if makespan.has_choices:
        search_limits(run, makespan, attempt)
    else:
        attempt(np.inf)
    guarantee_ratio(run, machine_rounding_ratio(makespan))


def _without(makespan: Makespan, forbidden: Mask) -> Instance:
    """Forbid rows by letting them load one more resource, whose maximum is 0."""
    instance, width = makespan.instance, makespan.loads.shape[1]
    return Instance(
        sparse.hstack([makespan.loads, sparse.csr_array(forbidden[:, None] * 1.0)], format="csr"),
        instance.penalty,
        mandatory=instance.mandatory_mask,
        max_loads={width: 0},
        peaks=[Peak(range(width))],
        modes=instance.modes,
    )


def _best_threshold(makespan: Makespan, point: Floats, shares: Floats, cap: float) -> Mask:
    """Return the threshold set that costs least when the other jobs are spread by their shares."""
    instance, owners = makespan.instance, makespan.instance.modes.jobs
    spread = sparse.csr_array(
        (shares, (owners, np.arange(len(owners)))), (instance.n_jobs, len(owners))
    )
    mandatory = instance.mandatory_mask
    sweep = Sweep.of(
        Instance(spread @ makespan.loads, instance.penalty, mandatory=mandatory), point, cap
    )
    others = suffix_sums((spread @ instance.modes.costs)[sweep.order])
    others[: np.count_nonzero(point >= 1)] = np.inf  # These jobs have no share in any mode.
    return sweep.best(others)
