"""Running the lanes side by side, in rounds of counted work, until they have nothing to add."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from smvs_models import Instance, Linear
from smvs_models.base.arrays import Ints
from smvs_models.model.fleet import NOWHERE

from ..runtime.clock import Deadline, Stopped
from ..runtime.run import Run
from ..runtime.threads import side_by_side
from . import lanes
from .annealing import Annealing
from .capacity_prices import CapacityPrices
from .estate import Translation, translated
from .knapsack import Effort, Items, best_loads
from .lanes import Findings
from .large_knapsack import best_large_load
from .squeezing import Squeeze
from .targets import Target


@dataclass(frozen=True)
class RoundParameters:
    #: The work of a lane in a round, for each job and at most.
    work_per_job: int = 300_000
    most_work: int = 150_000_000
    #: The lanes stall after this work × jobs⁴ with no gain, within limits.
    patience: float = 50.0
    least_patience: float = 1e7
    most_patience: float = 6e10
    #: The share of the time that is kept for saving moves, where some cost nothing.
    settling_share: float = 0.1


PARAMETERS = RoundParameters()


class Rounds:
    """Two lanes whatever the number of threads, so that a seed always gives the same plan."""

    def __init__(
        self, run: Run, translation: Translation, plan: Ints, prices: CapacityPrices | None
    ) -> None:
        """Without ``prices`` there are no patterns."""
        self._run, self._translation = run, translation
        self.best = Findings(
            translation.estate, run.components, plan, run.bound, translation.estate.cost_step
        )
        self._findings = [replace(self.best), replace(self.best)]
        first, second = self._findings
        self._rng, *rngs = np.random.default_rng(run.seed).spawn(3)
        patterns = lanes.patterning(second, prices, rngs[1]) if prices else iter(())
        self._lanes = [
            lanes.searching(first, rngs[0]),
            chain(patterns, lanes.searching(second, rngs[1])),
        ]

    def search(self, *, proving: bool) -> None:
        """Improve the plan and the bound, and then save moves."""
        run, estate, best = self._run, self._translation.estate, self.best
        has_free_moves = bool(((estate.home >= 0) & (estate.move_costs == 0)).any())
        deadline = run.deadline.after(1 - PARAMETERS.settling_share * has_free_moves)
        work = min(PARAMETERS.work_per_job * estate.n_jobs, PARAMETERS.most_work)
        patience = PARAMETERS.patience * estate.n_jobs**4
        patience = min(max(patience, PARAMETERS.least_patience), PARAMETERS.most_patience)
        idle, steps = 0, [partial(_advance, lane, work, deadline) for lane in self._lanes]
        while idle < patience and not (self._is_closed or deadline.passed):
            before = best.rank[:2], best.bound
            side_by_side(steps, run.threads)
            self._share(proving)
            idle = idle + work if before == (best.rank[:2], best.bound) else 0
        if has_free_moves and best.rank[2] and not run.stopping:
            with suppress(Stopped):
                _advance(lanes.settling(best, self._rng), math.inf, run.deadline)
            self._offer()
        if deadline.timed_out:
            run.time_out()

    @property
    def _is_closed(self) -> bool:
        """A bound that the run is not told of is still a reason to stop."""
        missing, _, _ = self.best.rank
        return self._run.closed or (not missing and self.best.bound > self.best.cutoff)

    def _share(self, proving: bool) -> None:
        best, rank = self.best, self.best.rank
        for findings in self._findings:
            best.offer(findings.plan)
            best.prove(findings.bound)
        for findings in self._findings:
            findings.plan, findings.rank = best.plan, best.rank
        if best.rank < rank:
            self._offer()
        if proving:
            self._run.prove(best.bound)

    def _offer(self) -> None:
        if not self.best.rank[0]:
            self._run.offer(self._translation.solution(self.best.plan), on_tie=True)


def _advance(lane: Iterator[int], work: float, deadline: Deadline) -> None:
    for done in lane:
        deadline.check()
        if (work := work - done) <= 0:
            return


def load_kernels() -> None:
    """Call each kernel once, on two jobs."""
    jobs = Instance(np.ones((2, 1)), Linear([9.0, 9.0]), resources=["cpu"])
    estate = translated(
        jobs.on_machines([{"name": "a", "count": 2, "cpu": 2}], machine_cost=1)
    ).estate
    plan = np.arange(2)
    Annealing(estate, plan, lanes.SEARCHING, 1, 0).advance(1)
    Squeeze(estate, Target(np.array([0, NOWHERE]), plan[1:], plan[:0]), 0).advance(1)
    items, effort = Items(plan[:1], np.ones(1), plan[1:]), Effort(0.0, 0.0, 1, 1)
    knapsack = estate.loads, np.zeros((2, 2), dtype=bool), estate.room[0], items
    best_loads(*knapsack, np.ones(1), effort)
    best_large_load(*knapsack, effort)
