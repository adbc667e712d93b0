"""The two annealing kernels, and the one place that chooses between them.

Flips are far quicker, but need a problem with no modes whose load costs just its largest entry.
All that differs between the two is asked of the `Kernel`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from smvs_models import Instance, Linear
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.restriction import Restriction
from smvs_models.model.solution import Solution

from ..runtime.components import Components
from .allowances import suits_allowances
from .annealer import Annealer
from .clusters import has_clusters
from .mode_annealer import ModeAnnealer
from .operators.base import Annealing, Reheating
from .operators.flip_annealing import AllowanceWalk, FlipAnnealing, FlipReheating, PeakWalk
from .operators.mode_annealing import CoreAnnealing, PartReheating
from .subproblem import Subproblem
from .trajectory import Trajectory
from .tuning import FLIP_RANGES, MODE_RANGES, CoolingSchedule, Settings, SettingsSpace, Variation


class Kernel(ABC):
    """How one subproblem is annealed."""

    #: Whether the search pays for long, and a general solver late.
    deserves_patience = True

    def __init__(self, subproblem: Subproblem) -> None:
        self.subproblem = subproblem

    @staticmethod
    @abstractmethod
    def load() -> None:
        """Run the compiled code once, so that the search does not wait for it unstoppably."""

    @abstractmethod
    def operators(self, trajectory: Trajectory) -> tuple[Annealing, Reheating]: ...

    @abstractmethod
    def settings_space(self, components: Components) -> SettingsSpace: ...

    @abstractmethod
    def work_range(self) -> tuple[int, int]:
        """Return the least work that a round needs, and the work that rounds grow to."""


def kernel_for(problem: Problem, subproblem: Subproblem, components: Components) -> Kernel:
    """Choose for a subproblem of a problem. Settling jobs can leave it simpler than the whole."""
    if subproblem.problem.is_simple:
        return FlipKernel(subproblem)
    flippable = not (subproblem.problem.modes or subproblem.is_local)
    if flippable and suits_allowances(problem) and components.is_on("allowances"):
        return AllowanceKernel(subproblem)
    return ModeKernel(subproblem)


def one_job() -> tuple[Problem, Solution]:
    """Return the least problem on which compiled code can be run, and a solution."""
    return Problem.of(Instance([[2.0]], Linear([1.0]))), Solution(np.arange(1))


@dataclass(frozen=True)
class FlipKernelParameters:
    work_per_job: float = 1e6
    work_range: tuple[float, float] = (1e8, 5e8)
    #: The first settings on few resources, and on more than ``few_resources``.
    guesses: tuple[Settings, Settings] = (
        Settings(count=100, smooth=10.0, sharp=2.0, temperature=0.015),
        Settings(count=250, smooth=10.0, sharp=0.5, temperature=0.03, refined=True),
    )
    few_resources: int = 40
    #: On few resources, this many clusters are freed at first.
    first_clusters: int = 80
    count_spread: float = 0.35
    fewest_jobs: int = 16
    #: How often the tuner reverses each of its two choices.
    clustered_reversals: float = 0.25
    refined_reversals: float = 0.3


class FlipKernel(Kernel):
    """Flips and swaps under one smoothed peak."""

    parameters = FlipKernelParameters()
    deserves_patience = False
    walk = PeakWalk

    @staticmethod
    def load() -> None:
        problem, start = one_job()
        Annealer(problem).search(start, CoolingSchedule(1, 1, 1, 1), 1, 0, bool)

    def operators(self, trajectory: Trajectory) -> tuple[Annealing, Reheating]:
        walk = self.walk(trajectory)
        return FlipAnnealing(walk), FlipReheating(walk)

    def settings_space(self, components: Components) -> SettingsSpace:
        problem, parameters = self.subproblem.problem, self.parameters
        wide = problem.n_resources > parameters.few_resources
        guess = parameters.guesses[wide]
        reversals = {}
        if has_clusters(problem) and components.is_on("clusters"):
            count = guess.count if wide else parameters.first_clusters
            guess = replace(guess, clustered=True, count=count)
            reversals["clustered"] = parameters.clustered_reversals
        if components.is_on("refinement"):
            reversals["refined"] = parameters.refined_reversals
        else:
            guess = replace(guess, refined=False)
        n_jobs = problem.n_jobs
        counts = Variation(parameters.count_spread, min(parameters.fewest_jobs, n_jobs), n_jobs)
        guess = replace(guess, count=min(guess.count, n_jobs))
        return SettingsSpace([guess], {"count": counts, **FLIP_RANGES}, reversals)

    def work_range(self) -> tuple[int, int]:
        work = self.subproblem.problem.n_rows * self.parameters.work_per_job
        return 0, int(np.clip(work, *self.parameters.work_range))


class AllowanceKernel(FlipKernel):
    """The same moves, on the largest excess over the limits and over levels that are held still."""

    deserves_patience = True
    walk = AllowanceWalk


def _guess(
    temperature: float, firmness: float, smooth: float = 0.5, sharp: float = 0.04
) -> Settings:
    return Settings(0, smooth, sharp, temperature, firmness=firmness)


@dataclass(frozen=True)
class ModeKernelParameters:
    #: The work of a round for each row. A job that acts locally counts as this many more rows.
    work_per_row: float = 5e4
    rows_per_local_job: int = 10
    work_range: tuple[float, float] = (2e8, 1e9)
    first_work_divisor: int = 12

    #: First settings that lie far apart, the likeliest first: where jobs load most resources,
    #: where each mode loads one, and where each loads a few.
    dense_guesses: tuple[Settings, ...] = (
        _guess(0.008, 0.1),
        _guess(0.002, 0.03),
        _guess(0.002, 0.5),
    )
    assignment_guesses: tuple[Settings, ...] = (
        _guess(0.025, 0.15),
        _guess(0.0001, 0.5),
        _guess(0.1, 0.5),
    )
    local_guesses: tuple[Settings, ...] = (
        _guess(0.006, 0.6, smooth=1.5, sharp=0.08),
        _guess(0.03, 1.0, smooth=1.5, sharp=0.08),
        _guess(0.002, 0.6, smooth=1.5, sharp=0.08),
    )
    #: Shared penalties can mislead the prices, so one guess is hot and hardly heeds them.
    shared_guesses: tuple[Settings, ...] = (replace(_guess(0.4, 1.0), overloads=0.3, reach=1000),)

    #: The first core has this many spare options, and more for each resource that has a price.
    first_options: int = 50
    options_per_local_resource: int = 20
    count_spread: float = 0.3
    fewest_options: int = 8


class ModeKernel(Kernel):
    """Ejection chains, for modes, maximum loads and several peaks."""

    parameters = ModeKernelParameters()

    @staticmethod
    def load() -> None:
        problem, start = one_job()
        one = np.ones(1)
        single = Subproblem(
            problem, Restriction(start, np.arange(1)), one, one, one, one, one, one, one, one, 1.0
        )
        ModeAnnealer(single, 0).search(start, CoolingSchedule(1, 1, 1, 1), 1, bool)

    def operators(self, trajectory: Trajectory) -> tuple[Annealing, Reheating]:
        reheating = PartReheating(trajectory)
        return CoreAnnealing(reheating), reheating

    def settings_space(self, components: Components) -> SettingsSpace:
        problem, parameters = self.subproblem.problem, self.parameters
        options = int(np.count_nonzero(self.subproblem.resource_prices))
        if self.subproblem.is_local:
            options *= parameters.options_per_local_resource
        count = min(parameters.first_options + options, problem.n_rows)
        guesses = [replace(guess, count=count) for guess in self._guesses()]
        if len(problem.tiered_terms) < len(problem.terms):
            guesses[1:1] = [replace(hot, count=problem.n_rows) for hot in parameters.shared_guesses]
        counts = Variation(parameters.count_spread, parameters.fewest_options, 2.0 * problem.n_rows)
        return SettingsSpace(guesses, {"count": counts, **MODE_RANGES})

    def _guesses(self) -> tuple[Settings, ...]:
        problem = self.subproblem.problem
        if not self.subproblem.is_local:
            return self.parameters.dense_guesses
        if problem.sparse_loads.nnz <= problem.n_rows:
            return self.parameters.assignment_guesses
        return self.parameters.local_guesses

    def work_range(self) -> tuple[int, int]:
        problem, parameters = self.subproblem.problem, self.parameters
        size = problem.n_rows
        if self.subproblem.is_local:
            size += parameters.rows_per_local_job * problem.n_jobs
        most = int(np.clip(size * parameters.work_per_row, *parameters.work_range))
        return most // parameters.first_work_divisor, most
