"""The two ways to place jobs, and the one place that chooses between them.

First solutions, rounding and descent ask a `Placement` for all that depends on the model. In the
paper's model any set of jobs is a solution, so whole arrays are worked on, with no compiled code.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from smvs_models import Sum
from smvs_models.base.arrays import Floats, Ints, Mask, row_maxima
from smvs_models.derived.flips import least_flip_peaks
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import REJECTED, Solution

from ..runtime.run import Run
from .greedy import Inserter, relative_sizes
from .sweep import offer_best_threshold


class Guide(NamedTuple):
    """What a relaxation says: how far it rejects each job and runs each row, and its prices."""

    point: Floats
    usage: Floats
    resource_prices: Floats
    job_prices: Floats


class Flips(NamedTuple):
    """Jobs to accept (sign 1) or reject (sign −1), with the rows that they take or leave.

    ``changes`` leave out the cost of load. With it, no flip does better than its ``hopes``.
    """

    jobs: Ints
    rows: Ints
    signs: Floats
    changes: Floats
    hopes: Floats


class Placement(ABC):
    """Turns decisions on jobs into solutions, which it offers to a run."""

    def __init__(self, run: Run, problem: Problem | None) -> None:
        self.run, self._given = run, problem

    @cached_property
    def problem(self) -> Problem:
        return self._given or Problem.of(self.run.instance)

    @cached_property
    def explicit_penalty(self) -> Sum:
        """The terms that can be asked freely. A black box counts its calls."""
        return Sum(term for term in self.run.instance.penalty.terms if term.explicit)

    def lone_costs(self) -> Floats:
        """Return what it costs to reject each job and no other."""
        return self.explicit_penalty.marginals(np.zeros(self.run.instance.n_jobs, dtype=bool))

    @abstractmethod
    def offer_greedy(self) -> None:
        """Offer solutions that need no relaxation."""

    @abstractmethod
    def offer_rounded(self, guide: Guide, rejections: Iterator[Mask]) -> None:
        """Offer solutions that reject about these sets of jobs."""

    @abstractmethod
    def descent_limits(self) -> tuple[int, int]:
        """Return how many steps of descent the size allows, and how many flips a step may try."""

    @abstractmethod
    def next_flips(self) -> Flips | None:
        """Begin a step of descent from the run's solution, or return None to end it."""


def placement_for(run: Run, problem: Problem | None = None) -> Placement:
    """``problem`` may be that of one case. By default it is the whole instance's."""
    return ByInsertion(run, problem) if run.instance.features else ByFlips(run, problem)


@dataclass(frozen=True)
class FlipParameters:
    #: Loads and prices up to this many times the objective do not spoil a solver's accuracy.
    harmless_ratio: float = 64.0
    #: Up to this many loads, rounding tries every threshold.
    sweep_loads: int = 4_000_000
    #: Descent looks at this many loads in all, and a job counts as so many more.
    descent_loads: int = 20_000_000
    loads_per_job: int = 40
    most_steps: int = 60
    most_flips: int = 2000


class ByFlips(Placement):
    """For the paper's model."""

    parameters = FlipParameters()

    def offer_greedy(self) -> None:
        """Reject the jobs that cost less alone than they load."""
        run, instance = self.run, self.run.instance
        if run.done:
            return
        loads, alone = instance.weighted_loads, self.lone_costs()
        run.offer(alone < loads @ np.full(instance.n_resources, 1 / instance.n_resources))
        if not run.stopping:
            run.offer(np.ones(instance.n_jobs, dtype=bool))
        # A few giant loads beside a few giant prices defeat all of the above.
        if not run.stopping and loads.max() * self.parameters.harmless_ratio > run.objective:
            run.offer(alone < row_maxima(loads))

    def offer_rounded(self, guide: Guide, rejections: Iterator[Mask]) -> None:
        offered = len([self.run.offer(rejected) for rejected in rejections])
        affordable = self.run.instance.weighted_loads.size <= self.parameters.sweep_loads
        if offered > 1 and affordable:  # With one rounding only, every threshold gives that one.
            offer_best_threshold(self.run, guide.point)

    def descent_limits(self) -> tuple[int, int]:
        instance, parameters = self.run.instance, self.parameters
        size = instance.weighted_loads.size + parameters.loads_per_job * instance.n_jobs
        steps = min(parameters.descent_loads // (size + 1), parameters.most_steps)
        return steps, parameters.most_flips

    def next_flips(self) -> Flips | None:
        run, instance = self.run, self.run.instance
        if run.done:
            return None
        totals, signs = instance.resource_loads(run.best), np.where(run.best, 1.0, -1.0)
        changes = -signs * instance.penalty.marginals(run.best)
        hopes = changes + least_flip_peaks(instance, totals, signs) - totals.max()
        jobs = np.flatnonzero(~instance.mandatory_mask)
        return Flips(jobs, jobs, signs[jobs], changes[jobs], hopes[jobs])


@dataclass(frozen=True)
class InsertionParameters:
    #: Places whose prices differ by less than this share of a typical one tie, and the better fit
    #: wins: in a first solution, and in a rounding.
    greedy_tie: float = 1e-6
    rounding_tie: float = 1e-4
    #: What a rounding charges for a row that the relaxation does not use, in typical prices.
    unused_price: float = 0.01
    #: Descent is left out past this many loads.
    descent_loads: int = 1_000_000
    most_steps: int = 4
    most_flips: int = 60


class ByInsertion(Placement):
    """For modes, maximum loads and several peaks, where each job must find a place that fits."""

    parameters = InsertionParameters()

    @cached_property
    def _inserter(self) -> Inserter:
        return Inserter(self.run, self.problem)

    @cached_property
    def _row_sizes(self) -> Floats:
        return relative_sizes(self.problem)

    def offer_greedy(self) -> None:
        """Insert the mandatory jobs, largest first, and then the others by penalty per size."""
        run = self.run
        run.offer(Solution(np.full(run.instance.n_jobs, REJECTED)))
        if run.closed:
            return
        problem, inserter, alone = self.problem, self._inserter, self.lone_costs()
        costs, optional = problem.rows.costs, problem.optional
        row_sizes = np.where(costs < np.inf, self._row_sizes, np.inf)
        sizes = problem.least_by_job(row_sizes)
        order = np.lexsort((-np.where(optional, alone / (sizes + 1e-100), sizes), optional))
        typical = float(np.median(problem.costs + problem.least_by_job(costs).clip(0, 1e150)))
        tie = self.parameters.greedy_tie * (typical or 1e-100)

        run.offer(inserter.inserted(order, costs, None, tie))
        if run.objective == np.inf:  # The cheapest modes leave no room, so take the smallest.
            mandatory = order[: np.count_nonzero(~optional)]
            # The factor makes any difference in size outweigh a rise of the peaks.
            run.offer(inserter.inserted(mandatory, row_sizes * 1e210, None, 0.0))
        if not run.stopping:
            run.offer(inserter.inserted(order, costs, alone, tie))
        if run.objective < np.inf and not run.stopping:
            marginals = self.explicit_penalty.marginals(run.best)
            run.offer(inserter.filled(run.solution, marginals, sizes))

    def offer_rounded(self, guide: Guide, rejections: Iterator[Mask]) -> None:
        """Insert the other jobs, the surest and the largest first, and then fill up."""
        run, problem, penalty = self.run, self.problem, self.explicit_penalty
        row_prices, typical = self._guided_prices(guide)
        sure = problem.least_by_job(-guide.usage) < 1e-6 - 1
        sizes = problem.least_by_job(self._row_sizes)
        order = np.lexsort((-sizes, ~sure, problem.optional))
        levels = problem.load_cost.levels(problem.resource_loads(guide.usage))
        tie = self.parameters.rounding_tie * typical
        for rejected in rejections:
            worths = np.maximum(guide.job_prices, penalty.marginals(rejected))
            worths = np.maximum(worths, 0.0) + typical
            wanted = order[~rejected[order]]
            found = self._inserter.inserted(wanted, row_prices, worths, tie, levels=levels)
            run.offer(found)
            marginals = penalty.marginals(found.rejected)
            if not run.instance.penalty.explicit:
                marginals = np.maximum(marginals, guide.job_prices)
            run.offer(self._inserter.filled(found, marginals, sizes))

    def _guided_prices(self, guide: Guide) -> tuple[Floats, float]:
        """Return what each row costs above its job's cheapest, and a typical job's price."""
        problem = self.problem
        priced = problem.loads @ guide.resource_prices + problem.rows.costs
        cheapest = problem.least_by_job(priced)
        placeable = np.isfinite(cheapest)
        typical = float(cheapest[placeable].sum() / max(placeable.sum(), 1)) or self.run.objective
        reduced = priced - np.where(placeable, cheapest, 0.0)[problem.rows.owners]
        return reduced + self.parameters.unused_price * typical * (1 - guide.usage), typical

    def descent_limits(self) -> tuple[int, int]:
        affordable = self.run.instance.loads.size <= self.parameters.descent_loads
        return self.parameters.most_steps if affordable else 0, self.parameters.most_flips

    def next_flips(self) -> Flips:
        """Put each job where it is cheapest, and return the rejections that may lower a peak.

        Insertion cannot see those. The step is brief, so it is taken even when time is up.
        """
        run, problem, penalty = self.run, self.problem, self.run.instance.penalty
        sizes = problem.least_by_job(self._row_sizes)
        run.offer(self._inserter.filled(run.solution, penalty.marginals(run.best), sizes))

        jobs = np.flatnonzero(~run.best & problem.optional)
        rows, totals = run.solution.mode_rows[jobs], problem.solution_loads(run.solution)
        fullest = np.zeros(len(totals))
        for columns in filter(len, problem.load_cost.members):
            fullest[columns[totals[columns].argmax()]] = 1.0
        changes = penalty.marginals(run.best)[jobs] - problem.rows.costs[rows]
        hopes = changes - (problem.loads @ fullest)[rows]
        return Flips(jobs, rows, np.full(len(jobs), -1.0), changes, hopes)
