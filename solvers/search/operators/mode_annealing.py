"""The annealing operators of the mode kernel."""

from dataclasses import dataclass, replace

import numpy as np

from smvs_models.model.solution import Solution

from ..mode_annealer import ModeAnnealer
from ..subproblem import Subproblem
from ..trajectory import Trajectory
from ..tuning import MODE_RANGES, CoolingSchedule, Settings, Variation
from .base import Annealing, Reheating


@dataclass(frozen=True)
class ModeParameters:
    #: The most rows that are annealed at once.
    most_rows: int = 100_000
    #: With less work than this for each job, a fresh start cannot catch up with the best solution.
    fresh_work_per_job: float = 10_000.0
    #: The size of the region that parts come from, and the first size and usual effort of a part.
    region_jobs: float = 800.0
    first_part_jobs: float = 80.0
    part_work_per_job: float = 200_000.0
    #: How the size of a part varies from one to the next, and its least.
    part_spread: float = 0.3
    fewest_part_jobs: int = 10
    disorder: float = 0.6
    #: How often a part starts from the tuner's settings, and not from the last that succeeded.
    restart_share: float = 0.2


def annealed_modes(
    trajectory: Trajectory, part: Subproblem, start: Solution, cooling: CoolingSchedule, work: int
) -> Solution:
    """Anneal a part, and return a solution of the subproblem that it came from."""
    annealer = ModeAnnealer(part, int(trajectory.rng.integers(2**63)))
    if not (annealer.can_split and trajectory.components.use("splits")):
        cooling = replace(cooling, splits=0.0)
    found, _ = annealer.search(start, cooling, work, trajectory.is_stopping)
    return part.lifted(found)


class PartReheating(Reheating):
    """Anneals one part of the best solution after another, keeping the settings that succeed."""

    parameters = ModeParameters()

    def __init__(self, trajectory: Trajectory) -> None:
        super().__init__(trajectory)
        self._successful: Settings | None = None

    def apply(self, settings: Settings, work: int) -> None:
        trajectory, whole, parameters = self.trajectory, self.subproblem, self.parameters
        # Choosing a part costs a pass over all rows, so where they are many, a region comes first.
        large = whole.problem.n_rows > parameters.most_rows and whole.is_local
        if not (large and trajectory.components.use("regions")):
            trajectory.consider(self._reheated(whole, trajectory.best, settings, work))
            return
        region = whole.around(
            trajectory.best, parameters.region_jobs, parameters.disorder, self.rng
        )
        start = region.restriction.projected(trajectory.best)
        trajectory.consider(region.lifted(self._reheated(region, start, settings, work)))

    def _reheated(
        self, whole: Subproblem, best: Solution, settings: Settings, work: int
    ) -> Solution:
        trajectory, parameters, rng = self.trajectory, self.parameters, self.rng
        objective = whole.problem.objective(best)
        while work > 0 and not trajectory.is_stopping():
            trial = self._next_settings(settings, whole.problem.n_jobs)
            jobs = np.zeros(whole.problem.n_jobs, dtype=bool)
            jobs[whole.pick(best, trial.count, parameters.disorder, rng)] = True
            part = whole.core(best, trial.count * 2 ** rng.uniform(1, 4), jobs)
            effort = int(trial.count * parameters.part_work_per_job * 3 ** rng.uniform(-1, 1))
            effort = min(effort, work + trajectory.parameters.set_up_work)
            start = part.restriction.projected(best)
            found = annealed_modes(trajectory, part, start, trial.cooling(), effort)
            reached = whole.problem.objective(found)
            if reached < objective * (1 - 1e-12):
                self._successful = trial
            if reached <= objective:
                best, objective = found, reached
            work -= effort + trajectory.parameters.part_work(whole.problem.n_rows)
        return best

    def _next_settings(self, tuned: Settings, n_jobs: int) -> Settings:
        """Here ``count`` is the jobs of a part, so the tuner's own count does not apply."""
        parameters, parent = self.parameters, self._successful
        if parent is None:
            parent = replace(tuned, count=parameters.first_part_jobs)
        elif self.rng.random() < parameters.restart_share:
            parent = replace(tuned, count=parent.count)
        fewest = parameters.fewest_part_jobs
        sizes = Variation(parameters.part_spread, fewest, max(n_jobs, fewest))
        return parent.varied({"count": sizes, **MODE_RANGES}, self.rng)


class CoreAnnealing(Annealing):
    """Anneals the options of least reduced cost. Crossing keeps what is good in a worse result."""

    parameters = ModeParameters()

    def __init__(self, reheating: PartReheating) -> None:
        super().__init__(reheating.trajectory)
        self._reheating = reheating

    def apply(self, settings: Settings, work: int) -> float | None:
        trajectory, previous = self.trajectory, self.trajectory.best
        too_brief = work < self.subproblem.problem.n_jobs * self.parameters.fresh_work_per_job
        may_reheat = trajectory.objective < np.inf and trajectory.components.is_on(Reheating.name)
        if too_brief and may_reheat:
            self._reheating.apply(settings, work)
            return None
        core, start = self._core(settings)
        rival = annealed_modes(trajectory, core, start, settings.cooling(), work)
        objective = trajectory.merge(rival)
        trajectory.cross(rival, previous, work // 4)
        return objective

    def _core(self, settings: Settings) -> tuple[Subproblem, Solution]:
        """Return the options to anneal, and a random rounding among them."""
        trajectory, whole, most_rows = self.trajectory, self.subproblem, self.parameters.most_rows
        if whole.problem.n_rows > most_rows and trajectory.components.use("thinning"):
            start = whole.sampled(self.rng)
            core = whole.thinned(start, most_rows, self.rng)
            return core, core.restriction.projected(start)
        centre = trajectory.best if trajectory.objective < np.inf else whole.sampled(self.rng)
        core = whole.core(centre, settings.count)
        return core, core.sampled(self.rng)
