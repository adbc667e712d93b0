"""The relaxation at any size: a restarted primal-dual gradient method.

It only multiplies by the loads, so sparse loads stay sparse, and every iterate gives valid prices.
The steps are those of Chambolle and Pock, reflected and anchored as in Halpern's iteration.
"""

from dataclasses import dataclass

import numpy as np

from smvs_models.base.arrays import Floats
from smvs_models.formulations.compact import encode, solver_unit
from smvs_models.formulations.problem import Problem

from ..runtime.background import unless_stopped
from ..runtime.run import Run
from .duals import Duals
from .saddle import Saddle


@dataclass(frozen=True)
class FirstOrderParameters:
    """When the method restarts, and when it ends. Gaps and gains are shares of the objective."""

    steps_per_check: int = 20
    most_steps: int = 6000
    #: It restarts once a step has shrunk to this share of the first one since the last restart,
    sufficient_decay: float = 0.2
    #: or to this share if the steps are growing again,
    necessary_decay: float = 0.8
    #: or once this share of all steps has passed without a restart.
    longest_stretch: float = 0.36
    #: A smaller rise of the bound is no real gain.
    real_gain: float = 1e-4
    #: With modes, it ends once this many loads have been looked at for no real gain.
    patience: float = 1e8
    #: The bound swings while the relaxation's own gap is above this.
    settled_gap: float = 0.01
    #: The method then waits for a gain this many times as long as the last one took,
    swing_patience: int = 3
    #: and while the bound climbs back by this share of that gap from check to check.
    recovery: float = 0.01
    #: A brief solve ends at this gap.
    brief_gap: float = 1e-3


PARAMETERS = FirstOrderParameters()


def solve_by_first_order(
    run: Run, problem: Problem, tolerance: float, *, brief: bool = False
) -> Duals:
    """Solve to within an absolute tolerance, or until the steps run out.

    A ``brief`` solve ends once the bound is steady, for problems whose schedules lie far above it.
    """
    unit = solver_unit(problem, run.objective)
    encoding = unless_stopped(run, lambda: encode(problem, unit, resources=np.zeros(0, np.int64)))
    saddle = unless_stopped(run, lambda: Saddle(problem, encoding.program))
    iteration = _HalpernIteration(saddle)
    progress = _Progress(problem, run.objective / unit, tolerance / unit, brief, iteration.latest)
    while iteration.count < PARAMETERS.most_steps and not run.stopping:
        iteration.step()
        if iteration.count % PARAMETERS.steps_per_check == 0:
            if progress.is_over(saddle, iteration.latest, iteration.count):
                break
            if iteration.restart_if_due():
                continue
        iteration.reflect()

    # The best prices may be those of an earlier step, but the point only settles as time goes on.
    _, duals, prices = saddle.parts(progress.best)
    values = saddle.parts(iteration.latest)[0].copy()
    usage = encoding.program.layout.usage(values) if problem.modes else None
    prices = problem.load_cost.repaired(prices)
    return Duals(prices, encoding.witnesses(duals), values[: problem.n_jobs], usage)


class _HalpernIteration:
    """``latest`` is where the last step led. The next one starts from a reflection through it."""

    def __init__(self, saddle: Saddle) -> None:
        self._saddle = saddle
        self._anchor = self._state = self.latest = saddle.start()
        self.count = self._since_restart = 0
        self._first_change = self._last_change = np.inf

    def step(self) -> None:
        self.latest = self._saddle.step(self._state)
        if self._since_restart == 0:
            self._first_change = self._saddle.distance(self.latest, self._state)
        self.count += 1
        self._since_restart += 1

    def reflect(self) -> None:
        """The pull towards the anchor fades with every step since the restart."""
        self._state = 2 * self.latest - self._state
        self._state += (self._anchor - self._state) / (self._since_restart + 1)

    def restart_if_due(self) -> bool:
        change = self._saddle.distance(self.latest, self._state)
        shrunk = change <= PARAMETERS.sufficient_decay * self._first_change
        stalled = self._last_change < change <= PARAMETERS.necessary_decay * self._first_change
        overdue = self._since_restart >= PARAMETERS.longest_stretch * self.count
        self._last_change = change
        if not (shrunk or stalled or overdue):
            return False
        self._saddle.rebalance(self.latest, self._anchor)
        self._anchor = self._state = self.latest
        self._since_restart, self._last_change = 0, np.inf
        return True


@dataclass(eq=False)
class _Progress:
    """Keeps the state with the ``best`` bound. All values are in the program's unit."""

    problem: Problem
    objective: float
    tolerance: float
    brief: bool
    best: Floats
    best_bound: float = -np.inf
    last_bound: float = -np.inf
    gained_at: int = 0

    def is_over(self, saddle: Saddle, state: Floats, count: int) -> bool:
        """Take in the state after ``count`` steps, and tell whether more would be wasted."""
        bound = saddle.bound(state)
        climb, self.last_bound = bound - self.last_bound, bound
        if bound - self.best_bound > max(self.tolerance, PARAMETERS.real_gain * self.objective):
            self.gained_at = count
        if bound > self.best_bound:
            self.best, self.best_bound = state, bound

        gap = saddle.value(state) - self.best_bound
        if gap <= self.tolerance:
            return True
        gained_lately = count < PARAMETERS.swing_patience * self.gained_at
        if self.brief and not gained_lately and gap < PARAMETERS.brief_gap * self.objective:
            return True
        recovering = climb > PARAMETERS.recovery * gap
        if (gained_lately or recovering) and gap > PARAMETERS.settled_gap * self.objective:
            return False
        idle_work = (count - self.gained_at) * (self.problem.loads.size + self.problem.n_rows)
        return self.problem.modes is not None and idle_work >= PARAMETERS.patience
