"""Solving small neighbourhoods of the best solution exactly."""

from dataclasses import dataclass

from ..tuning import Settings
from .base import Operator


@dataclass(frozen=True)
class ExactParameters:
    chance: float = 0.1
    #: Neighbourhoods are drawn from a region this many times their size, which is quicker than
    #: drawing each from all jobs.
    region_ratio: float = 8.0
    disorder: float = 0.5


class ExactNeighbourhoods(Operator):
    name = "exact-neighbourhoods"
    parameters = ExactParameters()

    def chance(self) -> float:
        return self.parameters.chance

    def apply(self, settings: Settings, work: int) -> None:
        trajectory, parameters = self.trajectory, self.parameters
        count = parameters.region_ratio * trajectory.neighbourhoods.exact_jobs(settings)
        region = self.subproblem.around(trajectory.best, count, parameters.disorder, self.rng)
        start = region.restriction.projected(trajectory.best)
        found = trajectory.neighbourhoods.refined(region, start, settings, work)
        trajectory.consider(region.lifted(found))
