"""One thread's search: its best solution, and the ways to combine that with another."""

import numpy as np

from smvs_models.model.solution import Solution

from ..backends.branch_and_bound import Tree, tableau_size
from ..runtime.run import Run
from .neighbourhoods import Neighbourhoods
from .parameters import SearchParameters
from .recombination import recombined
from .subproblem import Subproblem


class Trajectory:
    """Its course depends on its seed and never on the clock."""

    def __init__(
        self, run: Run, subproblem: Subproblem, seed: list[int], parameters: SearchParameters
    ) -> None:
        self._run = run
        self.components = run.components
        self.subproblem = subproblem
        self.parameters = parameters
        self.rng = np.random.default_rng(seed)
        self.neighbourhoods = Neighbourhoods(run, parameters, self.rng)
        self.best = subproblem.restriction.projected(subproblem.restriction.outside)
        self.objective = subproblem.problem.objective(self.best)

    def is_stopping(self) -> bool:
        return self._run.stopping

    def consider(self, solution: Solution) -> float:
        """Keep a solution unless it is worse, and return its objective."""
        objective = self.subproblem.problem.objective(solution)
        if objective <= self.objective:
            self.best, self.objective = solution, objective
        return objective

    def merge(self, rival: Solution) -> float:
        """Consider a solution, and let the winner absorb the loser. Return its own objective."""
        previous = self.best
        objective = self.consider(rival)
        self.absorb(previous if self.best is rival else rival)
        return objective

    def absorb(self, donor: Solution) -> None:
        """Take over the parts in which another solution is better, if jobs act locally."""
        before = self.objective
        if self.subproblem.is_local and before < np.inf and self.components.is_on("recombination"):
            self.consider(recombined(self.subproblem.problem, self.best, donor))
            self.components.record("recombination", gain=before - self.objective)

    def cross(self, first: Solution, second: Solution, work: int) -> None:
        """Take the best of two solutions, by solving the jobs on which they differ."""
        if not self.components.is_on("crossover"):
            return
        whole, parameters, before = self.subproblem, self.parameters, self.objective
        extras = whole.pick(
            self.best, parameters.crossover_extras, parameters.crossover_disorder, self.rng
        )
        jobs = np.union1d(np.flatnonzero(first.mode_rows != second.mode_rows), extras)
        taken = first.usage(whole.problem.n_rows) + second.usage(whole.problem.n_rows) > 0
        part = whole.freeing(self.best, jobs, taken)
        spent = 0
        if before < np.inf and tableau_size(part.problem) <= parameters.largest_tableau:
            budget = min(work, parameters.crossover_work)
            found, spent = Tree(part.problem, before).advance(before, 1e-9 * before, budget)
            if found is not None:
                self.consider(part.lifted(found))
        self.components.record("crossover", work=spent, gain=before - self.objective)
