"""Adaptive large neighbourhood search (Ropke and Pisinger 2006) along several trajectories.

There is one for each thread, and at least two. They meet after every round, which is a fixed
amount of work, so the course is the same on one thread or two, and on a slow machine or a fast one.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..runtime.run import Run
from ..runtime.threads import side_by_side
from .kernels import Kernel
from .operators import OPERATORS
from .operators.base import Annealing, Operator, Reheating
from .parameters import SearchParameters
from .trajectory import Trajectory
from .tuning import OperatorSelection, SettingsTuner


def operator_names() -> list[str]:
    return [Annealing.name, Reheating.name, *(operator.name for operator in OPERATORS)]


def operators_of(kernel: Kernel, trajectory: Trajectory) -> list[Operator]:
    """Return a trajectory's own operators, with annealing first."""
    return [*kernel.operators(trajectory), *(operator(trajectory) for operator in OPERATORS)]


class Alns:
    """The search in one subproblem. ``work`` is what each operator gets in the next round."""

    parameters = SearchParameters()

    def __init__(self, run: Run, kernel: Kernel, number: int) -> None:
        self._run, self.kernel = run, kernel
        self._trajectories = [
            Trajectory(run, kernel.subproblem, [run.seed, number, side], self.parameters)
            for side in range(max(run.threads, 2))
        ]
        self._operators = [operators_of(kernel, each) for each in self._trajectories]
        first_work, self._most_work = kernel.work_range()
        self.work = max(first_work, self.parameters.first_work)

        chances = []
        for operator in self._operators[0]:
            chances.append(operator.chance() if run.components.is_on(operator.name) else 0.0)
            if chances[-1]:
                self._most_work = max(self._most_work, operator.wanted_work())
        self._has_choice = any(chances)
        rng = np.random.default_rng([run.seed, number])
        self._selection = OperatorSelection(chances, self.parameters, rng)
        self._tuner = SettingsTuner(kernel.settings_space(run.components), self.parameters, rng)

    def round(self, threads: int, beside: Callable[[], None] | None = None) -> None:
        """Apply an operator to each trajectory. Work ``beside`` takes the last one's place."""
        before = self._share_solutions()
        count = max(threads, 2) - (1 if beside else 0)
        # Operators differ in how long their work takes, so with one for all no thread waits long.
        # Until a solution fits, annealing is the only one that can run, even if it is switched off.
        chosen = self._selection.choose() if before < np.inf and self._has_choice else 0
        operators = [own[chosen] for own in self._operators[:count]]
        proposals = [self._tuner.propose(scored=chosen == 0) for _ in operators]
        steps = [
            partial(operator.apply, settings, self.work)
            for operator, settings in zip(operators, proposals, strict=True)
        ]
        scores = side_by_side([*steps, beside] if beside else steps, threads)

        for settings, score in zip(proposals, scores, strict=False):
            self._tuner.record(settings, score)
        self._credit(chosen, operators, before if before < np.inf else self._run.objective)
        self._offer_best(self._trajectories[:count])
        self.work = min(int(self.work * self.parameters.work_growth), self._most_work)

    def _share_solutions(self) -> float:
        """Bring every trajectory to the best known solution, and return its objective."""
        known = [self.kernel.subproblem.restriction.projected(self._run.solution)]
        known += [trajectory.best for trajectory in self._trajectories]
        for trajectory in self._trajectories:
            for solution in known:
                trajectory.consider(solution)
        return self._trajectories[0].objective

    def _credit(self, chosen: int, operators: list[Operator], before: float) -> None:
        """Reward an operator for each trajectory's gain. The statistics count the largest."""
        gains = [before - operator.trajectory.objective for operator in operators]
        gap = max(before - self._run.bound, 1e-9 * before)
        for gain in gains:
            self._selection.reward(chosen, gain / gap)
        work = self.work * len(operators)
        self._run.components.record(operators[0].name, work=work, gain=max(gains))

    def _offer_best(self, active: list[Trajectory]) -> None:
        leader = min(self._trajectories, key=lambda each: each.objective)
        for other in active:
            if other is not leader:
                leader.absorb(other.best)
        if leader.objective < np.inf:
            self._run.offer(self.kernel.subproblem.lifted(leader.best))
