"""Running the lanes side by side, in rounds of counted work, until they have nothing to add."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from smvs_models import Instance, Linear
from smvs_models.base.arrays import Ints
from smvs_models.model.fleet import NOWHERE

from ..runtime.clock import Stopped
from ..runtime.run import Run
from ..runtime.threads import side_by_side
from . import lanes
from .capacity_prices import CapacityPrices
from .estate import Translation, translated
from .lanes import Findings
from .patterns import Duals, pattern_model
from .pricing import Pricer
from .rebuilding import Annealing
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
    #: The work for each job of the last search for fewer moves.
    settling_work: int = 200_000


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
        run, n_jobs = self._run, self._translation.estate.n_jobs
        work = min(PARAMETERS.work_per_job * n_jobs, PARAMETERS.most_work)
        patience = np.clip(
            PARAMETERS.patience * n_jobs**4, PARAMETERS.least_patience, PARAMETERS.most_patience
        )
        idle = 0
        while not run.done and idle < patience:
            before = self.best.rank[:2], self.best.bound
            side_by_side([partial(self._advance, lane, work) for lane in self._lanes], run.threads)
            self._share(proving)
            idle = idle + work if before == (self.best.rank[:2], self.best.bound) else 0
            if self.best.rank[0] == 0 and self.best.bound >= run.cutoff:
                return

    def settle(self) -> None:
        """Look for a plan that is as cheap and moves less."""
        best = self.best
        work, heat = PARAMETERS.settling_work * best.estate.n_jobs, lanes.SETTLING
        with suppress(Stopped):
            self._advance(lanes.annealing(best, best.plan, work, heat, self._rng), work)
        self._offer()

    def _advance(self, lane: Iterator[int], work: int) -> None:
        for done in lane:
            self._run.check()
            if (work := work - done) <= 0:
                return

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


def load_kernels() -> None:
    """Call each kernel once, on two jobs."""
    jobs = Instance(np.ones((2, 1)), Linear([9.0, 9.0]), resources=["cpu"])
    estate = translated(
        jobs.on_machines([{"name": "a", "count": 2, "cpu": 2}], machine_cost=1)
    ).estate
    plan, model = np.arange(2), pattern_model(estate, with_homes=False)
    Annealing(estate, plan, lanes.SEARCHING, 1, 0).advance(1)
    Squeeze(estate, Target(np.array([0, NOWHERE]), plan[1:], plan[:0]), 0).advance(1)
    list(Pricer(model).price(Duals(np.ones(1), np.zeros(1), 0.0), model.whole, 1, 0.0))
