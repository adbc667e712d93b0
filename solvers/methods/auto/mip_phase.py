"""The last stage: HiGHS on the core, with the search beside it.

Either may close the gap, and which does so first by the wall clock is luck. So each works on its
own fork, and the winner is the one that needed fewer of its own steps. The run sees the best of
both, which counts if the clock ends it.
"""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from ...backends.highs import solve_with_highs
from ...backends.mip import MipOutcome, MipRequest
from ...backends.safe_branching import solve_safely
from ...relaxation.cases import Case
from ...results.result import GAP_TOLERANCE
from ...runtime.clock import Stopped
from ...runtime.run import Run
from ...runtime.threads import alongside
from ...runtime.worker import call_in_worker
from ..refinement import Part, refine
from .case_scheduler import CaseScheduler


@dataclass(frozen=True)
class HighsParameters:
    #: The search's work that counts as much as one of HiGHS's steps.
    work_per_tick: int = 5_000_000
    #: A turn alone lasts this long, and at most this share of the time that is left.
    turn_seconds: float = 8.0
    turn_share: float = 0.7


_PARAMETERS = HighsParameters()


class _Proof:
    def __init__(self, run: Run, parts: list[Part]) -> None:
        self.run, self._parts, self.ticks = run, parts, 0

    def complete(self) -> None:
        backend, checker = (partial(self._call, each) for each in (solve_with_highs, solve_safely))
        with suppress(Stopped):
            gap = max(self.run.gap, 1 - self.run.cutoff / self.run.objective - GAP_TOLERANCE)
            for part in self._parts:
                refine(self.run, part, self._parts, backend, gap, checker=checker)
            self.run.prove(min(part.bound for part in self._parts))

    def _call(
        self,
        solver: Callable[..., MipOutcome],
        request: MipRequest,
        take: Callable[[MipOutcome], None],
    ) -> MipOutcome:
        def count_and_take(outcome: MipOutcome) -> None:
            self.ticks += outcome.ticks
            take(outcome)

        return call_in_worker(self.run, solver, request, on_report=count_and_take)


def try_highs_alone(run: Run, cases: list[Case]) -> None:
    """Give HiGHS a short turn. Unless that ends the run, the run goes on as if it had had none."""
    run.components.record("highs")
    seconds = min(_PARAMETERS.turn_seconds, _PARAMETERS.turn_share * run.deadline.remaining)
    trial = run.fork(reporting=False, end=run.clock.elapsed + seconds)
    _Proof(trial, [Part(case.approximation, case.prices.bound) for case in cases]).complete()
    if trial.closed or run.stopping:
        run.incumbent.absorb(trial.incumbent)


def run_mip_phase(run: Run, scheduler: CaseScheduler) -> None:
    """Go on until the gap is closed or the run must stop. The scheduler has a fork of the run."""
    search = scheduler.run
    search.incumbent.parent = None
    # Beside the search, the proof needs an interrupt of its own, to end it when the search wins.
    cancelled = run.deadline.interrupted if run.threads == 1 else threading.Event()
    proof = _Proof(search.fork(reporting=False, interrupted=cancelled), scheduler.parts())
    if run.threads == 1:
        proof.run.incumbent.parent = run.incumbent
        proof.complete()
        run.check()
        return

    started_at = scheduler.work
    with alongside(proof.complete) as proving:
        try:
            while not run.stopping:
                ended = proving.done()
                search_ticks = (scheduler.work - started_at) / _PARAMETERS.work_per_tick
                if ended:
                    proving.result()
                if ended and proof.ticks <= search_ticks:
                    run.incumbent = proof.run.incumbent
                    return
                if search.closed and proof.ticks > search_ticks:
                    run.incumbent = search.incumbent
                    return
                if search.closed:
                    time.sleep(0.005)
                else:
                    scheduler.round(run.threads - 1)
                run.incumbent.absorb(search.incumbent)
                run.incumbent.absorb(proof.run.incumbent)
        finally:
            cancelled.set()
    run.incumbent.absorb(proof.run.incumbent)
