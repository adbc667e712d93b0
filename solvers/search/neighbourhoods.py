"""Drawing neighbourhoods of jobs or of clusters, and solving small ones exactly."""

from dataclasses import dataclass

import numpy as np

from smvs_models.model.solution import Solution

from ..backends.branch_and_bound import Tree, tableau_size
from ..runtime.run import Run
from .clusters import clusters
from .parameters import SearchParameters
from .subproblem import Subproblem
from .tuning import Settings


@dataclass(frozen=True)
class NeighbourhoodParameters:
    #: The first size of a neighbourhood that is solved exactly, in jobs and in clusters.
    first_jobs: float = 32.0
    first_clusters: float = 24.0
    fewest_units: float = 6.0
    disorder: float = 0.8
    #: What that size is multiplied by if the tree finished, did not finish, or was too large.
    growth_if_finished: float = 1.05
    growth_if_unfinished: float = 0.9
    growth_if_too_large: float = 0.85

    #: Clusters: how many cuts define them, what one job costs, and how often to try for more.
    perturbations: int = 16
    cluster_work_per_job: int = 30_000
    cluster_attempts: int = 3
    #: The first guess at the jobs to free for each cluster, and how far one attempt corrects it.
    first_jobs_per_cluster: float = 8.0
    correction_range: tuple[float, float] = (0.6, 2.5)


@dataclass(frozen=True)
class Neighbourhood:
    """Some free jobs, and within them the units that move: single jobs or clusters."""

    jobs: Subproblem
    units: Subproblem

    def projected(self, solution: Solution) -> Solution:
        return self.units.restriction.projected(self.jobs.restriction.projected(solution))

    def lifted(self, solution: Solution) -> Solution:
        return self.jobs.lifted(self.units.lifted(solution))


class Neighbourhoods:
    """Learns, along one trajectory, how large its neighbourhoods should be."""

    parameters = NeighbourhoodParameters()

    def __init__(self, run: Run, shared: SearchParameters, rng: np.random.Generator) -> None:
        self._run, self._shared, self._rng = run, shared, rng
        # By whether the units are clusters.
        self._exact_sizes = {
            False: self.parameters.first_jobs,
            True: self.parameters.first_clusters,
        }
        self._jobs_per_cluster = self.parameters.first_jobs_per_cluster

    def exact_jobs(self, settings: Settings) -> float:
        """Return about how many jobs a neighbourhood has that can be solved exactly."""
        size = self._exact_sizes[settings.clustered]
        return size * self._jobs_per_cluster if settings.clustered else size

    def drawn(
        self, whole: Subproblem, centre: Solution, settings: Settings, count: float, disorder: float
    ) -> Neighbourhood:
        """Free about ``count`` jobs or clusters."""
        if not settings.clustered:
            jobs = whole.around(centre, count, disorder, self._rng)
            return Neighbourhood(jobs, jobs.itself(jobs.restriction.projected(centre)))
        parameters = self.parameters
        for _ in range(parameters.cluster_attempts):
            jobs = whole.around(centre, count * self._jobs_per_cluster, disorder, self._rng)
            spread = settings.perturbation * jobs.reduced_costs.max()
            noise = self._rng.normal(0, spread, (parameters.perturbations, jobs.problem.n_jobs))
            units = clusters(self._run, jobs, jobs.restriction.projected(centre), noise)
            shortfall = count / units.problem.n_jobs
            if shortfall > 1 and jobs.problem.n_jobs == whole.problem.n_jobs:
                break  # There are no more jobs to free.
            correction = float(np.clip(shortfall**0.5, *parameters.correction_range))
            self._jobs_per_cluster = max(self._jobs_per_cluster * correction, 1.0)
            if shortfall < 2:
                break
        self._run.components.record("clusters")
        return Neighbourhood(jobs, units)

    def refined(
        self, whole: Subproblem, solution: Solution, settings: Settings, work: int
    ) -> Solution:
        """Solve random neighbourhoods exactly, making them larger while that succeeds."""
        parameters, shared = self.parameters, self._shared
        objective = whole.problem.objective(solution)
        while work > 0 and objective < np.inf and not self._run.stopping:
            count = self._exact_sizes[settings.clustered]
            near = self.drawn(whole, solution, settings, count, parameters.disorder)
            work -= shared.set_up_work
            if settings.clustered:
                work -= near.jobs.problem.n_jobs * parameters.cluster_work_per_job
            problem, growth = near.units.problem, parameters.growth_if_too_large
            if tableau_size(problem) <= shared.largest_tableau:
                tree = Tree(problem, objective)
                found, spent = tree.advance(objective, 1e-9 * objective, shared.tree_work)
                if found is not None and problem.objective(found) < np.inf:
                    solution, objective = near.lifted(found), problem.objective(found)
                work -= spent
                growth = parameters.growth_if_unfinished
                if tree.finished:
                    growth = parameters.growth_if_finished
            size = max(count * growth, parameters.fewest_units)
            self._exact_sizes[settings.clustered] = min(size, whole.problem.n_jobs)
        return solution
