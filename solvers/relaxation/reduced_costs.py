"""How much it costs, at least, to go against the prices on each job."""

from dataclasses import dataclass, replace

import numpy as np

from smvs_models.base.arrays import Floats, Ints, Mask, row_maxima
from smvs_models.certificates.certificate import mode_prices
from smvs_models.certificates.witnesses import proven_prices
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.restriction import Restriction
from smvs_models.model.modes import best_rows
from smvs_models.model.solution import REJECTED, Solution
from smvs_models.penalties.forms import linear_costs, network_form, network_terms

from ..runtime.run import Run
from .cases import Case
from .flows import flow_network


@dataclass(frozen=True, eq=False)
class ReducedCosts:
    """A solution that takes an option costs at least ``bound`` + that option's reduced cost.

    Attributes
    ----------
    rows, rejections
        The reduced cost of running each row, and of rejecting each job.
    favoured, sizes
        For each job, an option of reduced cost 0, and the least reduced cost of any other.
    side_prices
        The job prices of the terms that are neither linear nor part of a network.
    """

    bound: float
    rows: Floats
    rejections: Floats
    favoured: Solution
    sizes: Floats
    side_prices: Floats

    def unsettled(self, cutoff: float) -> Ints:
        """Return the jobs that a solution below the cutoff might decide otherwise."""
        return np.flatnonzero(self.sizes < cutoff - self.bound)

    def open_rows(self, cutoff: float) -> int:
        return int(np.count_nonzero(self.rows < cutoff - self.bound))

    def restriction(self, problem: Problem, jobs: Ints, cutoff: float) -> Restriction:
        """Free some jobs, with the options that a solution below the cutoff might take."""
        gap = max(cutoff - self.bound, np.finfo(float).tiny)
        return Restriction.of(problem, self.favoured, jobs, self.rows < gap, self.rejections < gap)

    def floor(self, kept: Restriction) -> float:
        """Return a bound on the solutions that a restriction around ``favoured`` leaves out."""
        least = np.delete(self.sizes, kept.jobs).min(initial=np.inf)
        if kept.rows is not None and kept.optional is not None:
            rows = np.delete(self.rows, np.append(kept.rows, self.favoured.rows))
            rejections = self.rejections[kept.jobs[~kept.optional]]
            least = min(least, rows.min(initial=np.inf), rejections.min(initial=np.inf))
        return self.bound + float(least)


def reduced_costs_of(run: Run, case: Case) -> ReducedCosts:
    """Giving a job a dearer option than its cheapest adds the difference to the bound."""
    instance, prices, problem = run.instance, case.prices, case.approximation.problem
    priced = mode_prices(instance, prices.resource_prices, prices.max_load_prices)
    keeping = problem.least_by_job(priced)
    # A job that fits nowhere needs a finite price, and any that settles it will do.
    homeless = prices.job_prices + 2 * (run.objective + abs(prices.bound))
    keeping = np.where(keeping < np.inf, keeping, homeless)
    rejected, sizes, side = _rejections(run, case, keeping)
    owners, rejections = problem.rows.owners, np.where(rejected, 0.0, sizes)
    rows = priced - keeping[owners] + np.where(rejected, sizes, 0.0)[owners]
    if not problem.modes:
        return ReducedCosts(
            prices.bound, rows, rejections, Solution.rejecting(rejected), sizes, side
        )

    # A mode may cost more all by itself, and the bound rises if all of a job's options do.
    rows = np.maximum(rows, _costs_alone(problem) - prices.bound)
    cheapest = np.minimum(problem.least_by_job(rows), rejections)
    rise = float(cheapest.max(initial=0.0, where=cheapest < np.inf))
    rejected |= rejections < problem.least_by_job(rows)
    favoured = Solution(np.where(rejected, REJECTED, best_rows(owners, rows, problem.n_jobs)))
    rows, rejections = np.maximum(rows - rise, 0.0), np.maximum(rejections - rise, 0.0)
    others = np.where(favoured.usage(problem.n_rows) > 0, np.inf, rows)
    sizes = np.minimum(np.where(rejected, np.inf, rejections), problem.least_by_job(others))
    return ReducedCosts(prices.bound + rise, rows, rejections, favoured, sizes, side)


def _costs_alone(problem: Problem) -> Floats:
    """Return for each row its own cost, and the least that it makes one of the peaks cost."""
    loads = problem.sparse_loads.multiply(problem.load_cost.in_peak)
    return np.asarray(row_maxima(loads.tocsr()) + problem.rows.costs) * (1 - 1e-12)


def _rejections(run: Run, case: Case, keeping: Floats) -> tuple[Mask, Floats, Floats]:
    """Return which jobs the prices reject, the cost of going against that, and side prices."""
    instance, prices = run.instance, case.prices
    gains = np.where(instance.mandatory_mask, -np.inf, keeping - prices.job_prices)
    linear, side = np.zeros((2, instance.n_jobs))
    for term, witness in zip(instance.penalty.terms, prices.witnesses, strict=True):
        if network_form(term) is None:
            total = side if linear_costs(term) is None else linear
            total += proven_prices(term, witness, instance.n_jobs)[0]
    rejected, sizes = gains > 0, np.abs(gains)
    shared = tuple(network_terms(case.approximation.problem.terms).values())
    shifts = _shifts(keeping, run.objective - prices.bound) if shared else np.zeros(0)
    if len(shifts):
        unloaded = case.approximation.problem.on_resources(np.arange(1))
        loads, costs = np.zeros((instance.n_jobs, 1)), linear + side - keeping
        priced = replace(unloaded, loads=loads, modes=None, costs=costs, terms=shared)
        _widen_by_flows(run, priced, shifts, rejected, sizes)
    return rejected, sizes, side


def _shifts(keeping: Floats, gap: float, most_ranked: int = 12_000) -> Floats:
    """Return the amounts, each about half the last, by which to shift every job's gain.

    Reduced costs beyond the ``most_ranked`` smallest matter to neither search nor settling.
    """
    if gap <= 0:
        return np.zeros(0)
    spacing = keeping.mean() / len(keeping)
    widest = min(gap, spacing * most_ranked / 4) if len(keeping) > most_ranked else gap
    finest = max(min(2 * spacing, widest / 8), widest * 2.0**-20)
    if finest <= 0:
        return np.zeros(0)
    return np.geomspace(widest, finest, 2 + int(np.log2(widest / finest)))


def _widen_by_flows(
    run: Run, priced: Problem, shifts: Floats, rejected: Mask, sizes: Floats
) -> None:
    """A flow's own prices leave most jobs at break-even, so ask the minimum cut instead.

    By submodularity, a job that the cut still rejects when every gain falls by δ costs at least δ
    to accept, and likewise the other way round. Smaller shifts can then leave that job out.
    """
    jobs = np.arange(priced.n_jobs)
    for shift in shifts:
        network = flow_network(run, priced.terms, priced.n_jobs)
        surely = network.minimise(-priced.costs - shift, ~priced.optional, run.check)
        possibly = network.minimise(-priced.costs + shift, ~priced.optional, run.check)
        firmer = (surely == possibly) & (sizes[jobs] < shift)
        sizes[jobs[firmer]], rejected[jobs[firmer]] = shift, surely[firmer]
        undecided = np.flatnonzero(surely != possibly)
        if not len(undecided):
            return
        priced, jobs = priced.restricted(undecided, Solution.rejecting(surely)), jobs[undecided]
