"""Searching an estate that is not plain, through the pooled instance and plain estates."""

from dataclasses import dataclass

import numpy as np

from smvs_models.base.arrays import Floats
from smvs_models.model.fleet import Fleet
from smvs_models.model.solution import Solution

from ...packing.stages import offer_first_plans, pack
from ...runtime.run import Run
from ..relay import inner_run
from ..site import stages as site_stages
from .clashes import required_jobs
from .reductions import PlainEstate, is_linked, pooled


@dataclass(frozen=True)
class GeneralParameters:
    #: The shares of the time left for the pooled instance, and for each plain estate.
    pooled_share: float = 0.3
    packing_share: float = 0.6
    #: The pooled instance is only a relaxation, so a narrower gap than this is not worth the time.
    pooled_gap: float = 1e-3
    #: Where the fullest machine is paid for, these multiples of the mean are tried as its maximum.
    level_factors: tuple[float, ...] = (1.0, 1.01, 1.03, 1.06, 1.1, 1.2, 1.35, 1.5, 2.0, 4.0)


PARAMETERS = GeneralParameters()


def offer_first_general_plans(run: Run, fleet: Fleet) -> None:
    """Pack the jobs in their first modes, each at what it would cost to reject alone."""
    data = run.instance.data
    choice, unlimited = Solution(data.first_rows), np.full(data.n_resources, np.inf)
    prices = run.instance.penalty.marginals(choice.rejected)
    _first_cost(run, PlainEstate(data, fleet, choice, prices, unlimited, closed=False))


def search_general(run: Run, fleet: Fleet, *, proving: bool) -> None:
    relaxed = _solve_pooled(run, fleet, proving=proving)
    if run.done or relaxed.objective == np.inf:
        return
    if is_linked(run.instance):
        _pack_choice(run, fleet, relaxed)
    else:
        _pack_at_prices(run, fleet, relaxed, proving=proving)


def _solve_pooled(run: Run, fleet: Fleet, *, proving: bool) -> Run:
    instance = pooled(run.instance, fleet, required_jobs(run.instance, fleet))
    offset = 0.0 if proving else None
    with inner_run(run, instance, offset=offset, share=PARAMETERS.pooled_share) as inner:
        inner.gap = max(run.gap, PARAMETERS.pooled_gap)
        inner.offer(run.solution.on(None))
        site_stages.require_schedule(inner)
        site_stages.run_auto(inner)
    return inner


def _pack_choice(run: Run, fleet: Fleet, relaxed: Run) -> None:
    """Keep the pooled plan's modes and rejections, and find machines for the jobs that it runs."""
    data, choice = run.instance.data, relaxed.solution
    prices = run.instance.penalty.marginals(choice.rejected)
    means = relaxed.instance.data.totals(choice)[: data.n_resources]
    estates = [
        PlainEstate(data, fleet, choice, prices, levels, closed=True)
        for levels in _levels_to_try(run, fleet, means)
    ]
    best = min(reversed(estates), key=lambda estate: _first_cost(run, estate))
    _pack(run, best, None)


def _levels_to_try(run: Run, fleet: Fleet, means: Floats) -> list[Floats]:
    """Return maximums for the resources that make the fullest machine set a peak."""
    data, cost = run.instance.data, run.instance.data.curved_cost
    own = np.flatnonzero(cost.in_peak & ~fleet.shared[cost.resources] & (cost.factors > 0))
    tried = []
    for factor in PARAMETERS.level_factors if len(own) else ():
        levels = cost.levels((factor * means + data.base_loads)[cost.resources] * cost.factors)
        maximums = np.full(data.n_resources, np.inf)
        np.minimum.at(maximums, cost.resources[own], levels[cost.peaks[own]] / cost.factors[own])
        tried.append(maximums)
    return [*tried, np.full(data.n_resources, np.inf)]


def _pack_at_prices(run: Run, fleet: Fleet, relaxed: Run, *, proving: bool) -> None:
    """Take the penalty as linear: first at the certificate's prices, and then at the best plan."""
    data, penalty = run.instance.data, run.instance.penalty
    choice, unlimited = Solution(data.first_rows), np.full(data.n_resources, np.inf)
    prices, offset = penalty.marginals(relaxed.best), None
    if relaxed.certificate is not None and len(relaxed.certificate.cases) == 1:
        case = relaxed.certificate.cases[0]
        prices = case.job_prices
        # These prices stay under the penalty of every set, so the engine's bound holds too.
        offset = case.constant if proving and (prices >= 0).all() else None
    _pack(run, PlainEstate(data, fleet, choice, prices, unlimited, closed=False), offset)
    before = np.inf
    while run.objective < before and not run.done:
        before, prices = run.objective, penalty.marginals(run.best)
        _pack(run, PlainEstate(data, fleet, choice, prices, unlimited, closed=False), None)


def _first_cost(run: Run, estate: PlainEstate) -> float:
    with inner_run(run, estate.instance) as inner:
        offer_first_plans(inner)
    with run.overtime():
        return run.offer(estate.lifted(inner.solution)) if inner.objective < np.inf else np.inf


def _pack(run: Run, estate: PlainEstate, offset: float | None) -> None:
    share = PARAMETERS.packing_share
    with inner_run(run, estate.instance, lift=estate.lifted, offset=offset, share=share) as inner:
        offer_first_plans(inner)
        pack(inner, proving=offset is not None)
