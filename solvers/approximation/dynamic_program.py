"""The `dynamic-program` method: within 1 + ε for linear penalties and few resources.

A state is a decision for the jobs so far, with its loads and its cost. The table keeps the cheapest
state in each cell of a grid on the loads, and none that cannot beat the best schedule.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smvs_models import SizeLimitError
from smvs_models.base.arrays import Floats, Ints, amounts, dense, suffix_sums
from smvs_models.formulations.problem import Problem
from smvs_models.model.load_cost import LoadCost
from smvs_models.model.modes import best_rows, least_by_job, rows_by_job
from smvs_models.model.solution import REJECTED, Solution

from ..relaxation.cases import relax
from ..results.guarantees import DEFAULT_EPSILON
from ..runtime.run import Run
from .primal_dual import guarantee_ratio


@dataclass(frozen=True)
class TableParameters:
    """The precision of the table, and its use of memory."""

    #: Sums are trusted up to this share.
    noise: float = 1e-12
    #: A finer grid would be lost in that noise.
    finest_epsilon: float = 1e-10
    #: While a step sorts its states, it holds about this many numbers for each, and for each load.
    numbers_per_state: int = 12
    numbers_per_load: int = 4


PARAMETERS = TableParameters()


class Options(NamedTuple):
    """Every way to decide a job: each mode, and rejection, whose row is `REJECTED`."""

    jobs: Ints
    rows: Ints
    loads: Floats
    costs: Floats

    @classmethod
    def of(cls, problem: Problem) -> "Options":
        optional = np.flatnonzero(problem.optional)
        return cls(
            np.append(problem.rows.owners, optional),
            np.append(np.arange(problem.n_rows), np.full(len(optional), REJECTED)),
            np.vstack([dense(problem.loads), np.zeros((len(optional), problem.n_resources))]),
            np.append(problem.rows.costs, problem.costs[optional]),
        )


@dataclass(eq=False)
class StateTable:
    """The states, how each was reached, and the most that merging has added to each load."""

    loads: Floats
    costs: Floats
    error: Floats
    origins: list[Ints]

    def bytes_to_extend(self, choices: int) -> int:
        numbers = PARAMETERS.numbers_per_state + PARAMETERS.numbers_per_load * len(self.error)
        return 8 * (numbers * choices * len(self.costs) + sum(map(len, self.origins)))

    def extend(self, loads: Floats, costs: Floats) -> None:
        """Follow each state by each option. State k then comes from state k // len(costs)."""
        self.loads = (self.loads[:, None] + loads).reshape(-1, len(self.error))
        self.costs = (self.costs[:, None] + costs).ravel()
        self.origins.append(np.arange(len(self.costs)))

    def keep(self, states: Ints) -> None:
        self.loads, self.costs = self.loads[states], self.costs[states]
        self.origins[-1] = self.origins[-1][states]

    def merge(self, width: float) -> None:
        """Drop a state if one as cheap lies in its cell, or in a lower one along the last load."""
        by_cost = np.argsort(self.costs, kind="stable")
        cells = (self.loads[by_cost] / width).astype(np.int64)
        # A collision of hashes could only show in the error, which is measured.
        lines = cells[:, :-1] @ np.random.default_rng(0).integers(2**62, size=len(self.error) - 1)
        ranks = np.lexsort((cells[:, -1], lines))
        lowered = ranks - len(ranks) * np.cumsum(np.diff(lines[ranks], prepend=0) != 0)
        kept, states = lowered == np.minimum.accumulate(lowered), by_cost[ranks]
        substitutes = states[kept][np.cumsum(kept) - 1]
        excess = self.loads[substitutes[~kept]] - self.loads[states[~kept]]
        self.error += excess.max(axis=0, initial=0.0)
        self.keep(states[kept])


def run_method(run: Run, epsilon: float = DEFAULT_EPSILON, megabytes: float = 256) -> None:
    """Come within 1 + ``epsilon`` of the optimum, with a table of at most ``megabytes``."""
    epsilon = float(amounts(epsilon, "epsilon", ndim=0))
    most_bytes = 2**20 * float(amounts(megabytes, "megabytes", ndim=0, infinite=True))
    whole = Problem.of(run.instance)
    loaded = np.flatnonzero(np.ones(whole.n_rows) @ whole.loads)
    columns = loaded if len(loaded) else np.zeros(1, dtype=np.int64)
    problem = whole.on_resources(columns)
    options = Options.of(problem)

    # Paying for every load in full costs at most d times as much as paying for the peaks.
    in_full = options.costs + options.loads.sum(axis=1)
    run.offer(Solution(options.rows[best_rows(options.jobs, in_full, problem.n_jobs)]))
    run.prove(run.objective / len(columns) * (1 - PARAMETERS.noise))
    run.details["states"] = 0
    if run.objective > 0:
        duals = min(relax(run, 1e-8), key=lambda case: case.prices.bound).duals
        if run.objective > (1 + epsilon) * run.bound and not run.stopping:
            prices = problem.load_cost.repaired(duals.resource_prices[columns])
            _tabulate(run, options, problem.load_cost, prices, epsilon, most_bytes)
    guarantee_ratio(run, 1 + epsilon)


def _tabulate(
    run: Run, options: Options, cost: LoadCost, prices: Floats, epsilon: float, most_bytes: float
) -> None:
    """Offer the table's best schedule, and prove how far from the optimum it can be."""
    cutoff, n_jobs = run.objective * (1 - PARAMETERS.noise), run.instance.n_jobs
    priced = options.costs + options.loads @ prices
    chosen = best_rows(options.jobs, priced, n_jobs)
    least = priced[chosen]
    steps = _open_choices(options.jobs, priced - least[options.jobs], cutoff - least.sum(), n_jobs)
    jobs = np.array([options.jobs[step[0]] for step in steps], dtype=np.int64)
    priced_rest = suffix_sums(least[jobs])[1:]
    plain_rest = suffix_sums(np.array([options.costs[step].min() for step in steps]))[1:]
    width = (
        max(epsilon, PARAMETERS.finest_epsilon) * run.bound / (max(len(steps), 1) * cost.n_peaks)
    )

    settled = np.delete(chosen, jobs)
    base, paid = options.loads[settled].sum(axis=0), options.costs[settled].sum()
    table = StateTable(base[None], np.array([paid]), np.zeros(len(base)), [])
    for done, step in enumerate(steps):
        if run.stopping:
            return
        if table.bytes_to_extend(len(step)) > most_bytes:
            raise SizeLimitError(
                f"The table of 'dynamic-program' would not fit in {most_bytes / 2**20:,g} MB: with "
                f"epsilon={epsilon:g} and {len(base)} resources it has {len(table.costs):,} states "
                f"after {done:,} of {len(steps):,} undecided jobs. Raise epsilon or megabytes, or "
                "use 'auto' or 'exact'."
            )
        table.extend(options.loads[step], options.costs[step])
        still_to_pay = np.maximum(
            table.loads @ prices + priced_rest[done], cost.values(table.loads.T) + plain_rest[done]
        )
        table.keep(np.flatnonzero(table.costs + still_to_pay < cutoff))
        if not len(table.costs):
            break
        table.merge(width)
        run.details["states"] = max(run.details["states"], len(table.costs))
    else:
        state = int((table.costs + cost.values(table.loads.T)).argmin())
        for job, step, origins in zip(jobs[::-1], steps[::-1], table.origins[::-1], strict=True):
            state, option = divmod(int(origins[state]), len(step))
            chosen[job] = step[option]
        run.offer(Solution(options.rows[chosen]))
    # What was dropped could not beat the best schedule, except by what merging added to the loads.
    run.prove(run.objective * (1 - 2 * PARAMETERS.noise) - cost.value(table.error))


def _open_choices(jobs: Ints, reduced_costs: Floats, gap: float, n_jobs: int) -> list[Ints]:
    """List the options within the gap of each job that has several, the clearest job first."""
    options = np.flatnonzero(reduced_costs < gap)
    order, starts = rows_by_job(jobs[options], n_jobs)
    clarity = -least_by_job(jobs[options], -reduced_costs[options], n_jobs)
    undecided = np.flatnonzero(np.diff(starts) > 1)
    undecided = undecided[np.argsort(-clarity[undecided], kind="stable")]
    return [options[order[starts[job] : starts[job + 1]]] for job in undecided]
