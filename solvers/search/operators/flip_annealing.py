"""The annealing operators of the flip kernel."""

from dataclasses import dataclass

import numpy as np

from smvs_models.base.arrays import Floats
from smvs_models.model.solution import Solution

from ..allowances import excess_problem
from ..annealer import Annealer
from ..neighbourhoods import Neighbourhood
from ..trajectory import Trajectory
from ..tuning import CoolingSchedule, Settings
from .base import Annealing, Reheating


class PeakWalk:
    """Anneals a neighbourhood of a problem whose load costs just its largest entry."""

    def __init__(self, trajectory: Trajectory) -> None:
        self.trajectory = trajectory

    def annealed(
        self, near: Neighbourhood, start: Solution, cooling: CoolingSchedule, work: int
    ) -> Solution:
        """Anneal from a solution of the units, and return one of the neighbourhood's jobs."""
        annealer, trajectory = self._annealer(near), self.trajectory
        seed = int(trajectory.rng.integers(2**63))
        found, _ = annealer.search(start, cooling, work, seed, trajectory.is_stopping)
        return near.units.lifted(found)

    def _annealer(self, near: Neighbourhood) -> Annealer:
        watched = near.jobs.likely_peaks(None)
        problem = near.units.problem.on_resources(watched)
        return Annealer(problem, near.jobs.resource_prices[watched])


class AllowanceWalk(PeakWalk):
    """Holds the levels still, so that all limits and peaks act as one peak."""

    def _annealer(self, near: Neighbourhood) -> Annealer:
        self.trajectory.components.record("allowances")
        levels = self._held_levels()
        watched = near.jobs.likely_peaks(levels)
        problem = near.units.problem.on_resources(watched)
        excess, prices = excess_problem(problem, near.jobs.resource_prices[watched], levels)
        return Annealer(excess, prices, limited=True)

    def _held_levels(self) -> Floats:
        """Take the best solution's levels, or half of the time go some way to the relaxation's."""
        trajectory, problem = self.trajectory, self.trajectory.subproblem.problem
        relaxed = problem.load_cost.levels(problem.resource_loads(trajectory.subproblem.usage))
        if trajectory.objective == np.inf:
            return relaxed
        best = problem.load_cost.levels(problem.solution_loads(trajectory.best))
        share = max(trajectory.rng.uniform(-1, 1), 0.0)
        return (best + share * (relaxed - best)) * (1 + 1e-9)  # The best solution must lie below.


@dataclass(frozen=True)
class FlipParameters:
    #: How far chance, and not the score, picks the jobs. A fresh start keeps closer to the scores.
    fresh_disorder: float = 0.2
    reheating_disorder: float = 0.6
    #: Reheating frees up to this many times the jobs, at down to this share of the temperature.
    most_widening: float = 3.0
    least_heat: float = 0.3


class FlipAnnealing(Annealing):
    parameters = FlipParameters()

    def __init__(self, walk: PeakWalk) -> None:
        super().__init__(walk.trajectory)
        self._walk = walk

    def apply(self, settings: Settings, work: int) -> float:
        trajectory, whole = self.trajectory, self.subproblem
        centre, disorder = whole.rounded(trajectory.best), self.parameters.fresh_disorder
        near = trajectory.neighbourhoods.drawn(whole, centre, settings, settings.count, disorder)
        start, previous = near.units.sampled(self.rng), trajectory.best
        if not settings.refined:
            found = self._walk.annealed(near, start, settings.cooling(), work)
            return trajectory.consider(near.jobs.lifted(found))

        found = self._walk.annealed(near, start, settings.cooling(), work // 2)
        trajectory.components.record("refinement", work=work // 2)
        found = trajectory.neighbourhoods.refined(near.jobs, found, settings, work // 2)
        rival = near.jobs.lifted(found)
        objective = trajectory.consider(rival)
        trajectory.cross(rival, previous, work // 4)
        return objective


class FlipReheating(Reheating):
    parameters = FlipParameters()

    def __init__(self, walk: PeakWalk) -> None:
        super().__init__(walk.trajectory)
        self._walk = walk

    def apply(self, settings: Settings, work: int) -> None:
        trajectory, parameters = self.trajectory, self.parameters
        wider, sharper, cooler = self.rng.random(3)
        count = settings.count * parameters.most_widening**wider
        near = trajectory.neighbourhoods.drawn(
            self.subproblem, trajectory.best, settings, count, parameters.reheating_disorder
        )
        hot = settings.temperature * parameters.least_heat**cooler
        smooth = settings.sharp * (settings.smooth / settings.sharp) ** (sharper / 2)
        cooling = CoolingSchedule(smooth, settings.sharp / 2, hot, hot / 2)
        found = self._walk.annealed(near, near.projected(trajectory.best), cooling, work)
        trajectory.consider(near.jobs.lifted(found))
