"""Fitting the mandatory jobs under the maximum loads, or proving that they clash.

Rejecting an optional job never harms the fit. So this is the problem on the mandatory jobs alone,
each made optional at a price, whose optimum is 0 exactly if they fit.
"""

from dataclasses import dataclass, replace

import numpy as np

from smvs_models import Instance, Linear, Modes
from smvs_models.base.arrays import Ints
from smvs_models.model.modes import least_by_job
from smvs_models.model.solution import REJECTED, Solution

from ...construction.first_solutions import offer_quick_schedules
from ...relaxation.cases import relax
from ...runtime.run import Run
from ..auto.stages import improve
from .clashes import clash, refuse_excess, refuse_misfits, refuse_pooled_excess
from .packing import pack


@dataclass(frozen=True)
class FittingParameters:
    """When the optimum of the inner problem is known to be above 0. Every price is at least 1."""

    #: A bound of this share of the objective rules out 0.
    separation: float = 0.1
    #: A certificate rules it out from this bound on, which is clear of any rounding.
    certified: float = 1e-6


_PARAMETERS = FittingParameters()


def fit_mandatory_jobs(run: Run) -> None:
    """Offer a solution that fits, or raise `InfeasibleError`, unless the run must stop first."""
    instance = run.instance
    rows = np.flatnonzero(instance.mandatory_mask[instance.modes.jobs] & instance.data.fitting_rows)
    refuse_misfits(instance, rows)
    refuse_excess(instance, rows)
    offer_quick_schedules(run)
    if run.objective < np.inf:
        return
    refuse_pooled_excess(instance, rows, run.check)

    inner = _inner_run(run, rows)
    offer_quick_schedules(inner)
    relax(replace(inner, gap=0.0), 1e-8)
    if inner.certificate is not None and inner.certificate.bound > _PARAMETERS.certified:
        raise clash(instance, rows, np.asarray(inner.certificate.cases[0].max_load_prices) > 0)
    contested = instance.data.load_cost.room(np.ones(len(rows)) @ instance.loads[rows]) < 0
    if not inner.done and (packed := pack(instance, rows, run.check)) is not None:
        if not len(packed):
            raise clash(instance, rows, contested)
        if _offer(run, packed) < np.inf:
            return
    if not inner.done:
        improve(inner, exact=True)
    if inner.objective == 0:
        _offer(run, rows[inner.solution.mode_rows])
    elif inner.closed:
        raise clash(instance, rows, contested)
    run.check()


def _inner_run(run: Run, rows: Ints) -> Run:
    """Return the run on the mandatory jobs. Larger ones cost more, so that they go in first."""
    instance, maximums = run.instance, run.instance.data.load_cost.maximums
    jobs, owners = np.unique(instance.modes.jobs[rows], return_inverse=True)
    loads = instance.loads[rows]
    shares = loads @ np.where(maximums > 0, 1 / np.maximum(maximums, 1e-150), 0)
    sizes = least_by_job(owners, shares, len(jobs))
    prices = Linear(1 + sizes / (sizes.mean() or 1.0))
    return Run.of(
        Instance(loads, prices, max_loads=maximums, modes=Modes(owners)),
        run.deadline,
        gap=1 - _PARAMETERS.separation,
        seed=run.seed,
        threads=run.threads,
        components=run.components,
    )


def _offer(run: Run, rows: Ints) -> float:
    mode_rows = np.full(run.instance.n_jobs, REJECTED)
    mode_rows[run.instance.modes.jobs[rows]] = rows
    with run.overtime():
        return run.offer(Solution(mode_rows))
