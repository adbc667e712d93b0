"""From a solver's point, which is right up to its tolerances, to a plan that is right."""

from dataclasses import dataclass

import numpy as np

from smvs_models.base.arrays import Floats, Mask, sum_by
from smvs_models.formulations.site_program import SiteModel
from smvs_models.model.modes import best_rows, rows_by_job
from smvs_models.model.portions import NEED_TOLERANCE, Portions
from smvs_models.model.solution import REJECTED, Solution

from ...runtime.run import Run
from .linear import SiteLp


@dataclass(frozen=True)
class PlanParameters:
    #: A share this close to 0 or 1 is taken to be that, and a need this close to met is met.
    share_noise: float = 1e-10
    need_noise: float = 1e-6
    #: Where jobs compete for an early step, the one with the fewest steps weighs this much more.
    precedence: float = 0.5


PARAMETERS = PlanParameters()


def offer_plain_plans(run: Run) -> None:
    """Offer to run every job at once, and to run only the mandatory ones."""
    data = run.instance.data
    run.offer(Solution(data.first_rows))
    run.offer(Solution(np.where(data.mandatory_mask, data.first_rows, REJECTED)))


def nearest_plan(model: SiteModel, usage: Floats) -> Solution:
    """Return the plan that is nearest to a point with whole decisions."""
    portions = model.portions
    shares = _cleaned(portions, usage)
    if model.data.portions is None:
        return Solution(portions.solution(shares).mode_rows)
    # At a vertex loads lie exactly on maximums and jumps, and rounding may put them just above.
    eased = np.where(portions.flexible[portions.owners], shares * (1 - NEED_TOLERANCE / 2), shares)
    plans = [portions.solution(each) for each in (shares, eased)]
    plain, lower = (model.data.load_and_mode_cost(plan)[0] for plan in plans)
    return plans[1] if plain > lower + PARAMETERS.need_noise * abs(lower) else plans[0]


def offer_roundings(run: Run, model: SiteModel, usage: Floats) -> None:
    """Offer the nearest plan to any point, and the one without the jobs that it leaves open."""
    portions = model.portions
    main = np.where(_main_rows(portions, usage), usage, 0.0)
    decided = portions.partial | (portions.served(main) > 1 - PARAMETERS.need_noise)
    run.offer(nearest_plan(model, usage))
    run.offer(nearest_plan(model, usage * decided[portions.owners]))


def offer_optimum(run: Run, model: SiteModel, lp: SiteLp) -> None:
    """Offer a solved program's plan. If it is the best so far, have it run early and steadily."""
    cost = run.offer(nearest_plan(model, lp.usage))
    if model.data.portions is None or cost > run.objective + PARAMETERS.need_noise * abs(cost):
        return
    program, costs = lp.program, np.zeros(len(lp.program.costs))
    whole = np.flatnonzero(program.integer)
    lp.fix(whole, np.round(lp.values[whole]))
    costs[program.layout.levels.stop : program.layout.width] = _lateness(model.portions)
    if lp.break_ties(costs):
        run.offer(nearest_plan(model, _evened(model, lp.usage)), on_tie=True)


def _evened(model: SiteModel, usage: Floats) -> Floats:
    """Run evenly through the steps of one demand window, which nothing in the bill tells apart."""
    portions, cost, costs = model.portions, model.cost, model.data.modes.costs
    is_demand = np.array([peak.energy is None for peak in model.data.peaks] + [False])[cost.peaks]
    same_loads = np.diff((model.loads[1:] - model.loads[:-1]).indptr) == 0
    alike = same_loads & (model.loads[1:] @ is_demand.astype(np.float64) > 0)
    for figures in (portions.groups, portions.sizes, costs):
        alike &= np.diff(figures) == 0
    windows = np.append(0, np.cumsum(~alike))
    return np.asarray((np.bincount(windows, usage) / np.bincount(windows))[windows])


def _main_rows(portions: Portions, usage: Floats) -> Mask:
    """Mark the rows of the group that meets most of each job's need."""
    by_group = sum_by(portions.groups, usage * portions.sizes, len(portions.group_owners))
    main = best_rows(portions.group_owners, -by_group, len(portions.flexible))
    return np.asarray(portions.groups == main[portions.owners])


def _cleaned(portions: Portions, usage: Floats) -> Floats:
    """Keep each job's main group alone, and remove the noise from its shares."""
    owners, n_jobs = portions.owners, len(portions.flexible)
    kept = _main_rows(portions, usage) & (usage > PARAMETERS.share_noise)
    shares: Floats = np.where(usage > 1 - PARAMETERS.share_noise, 1.0, usage) * kept
    served = portions.served(shares)
    accepted = served > np.where(portions.partial, 0.0, 0.5)
    shares[~accepted[owners]] = 0.0
    complete = accepted & (~portions.partial | (served > 1 - PARAMETERS.need_noise))
    off = complete & (np.abs(served - 1) > NEED_TOLERANCE / 4)
    factors = np.divide(1.0, served, out=np.ones(n_jobs), where=off)
    shares = np.minimum(shares * factors[owners], 1.0)
    return np.asarray(np.where(portions.flexible[owners], shares, np.ceil(shares)))


def _lateness(portions: Portions) -> Floats:
    """Return a cost for each row that rises along its group.

    Each job's costs rise at a rate of its own. Two jobs then never take turns, since one of them
    always gains more from the earlier step.
    """
    counts = np.bincount(portions.groups)
    order, starts = rows_by_job(portions.groups, len(counts))
    positions = np.empty(len(order))
    positions[order] = np.arange(len(order)) - starts[portions.groups[order]]
    ranks = np.argsort(np.argsort(-counts, kind="stable"))
    rates = 1 + PARAMETERS.precedence * ranks / len(counts)
    return np.asarray((positions - counts.max()) * rates[portions.groups])
