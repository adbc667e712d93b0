"""The moves that take a fleet from its present places to the plan."""

from collections.abc import Iterator

import numpy as np

from smvs_models.base.names import listing
from smvs_models.model.fleet import NOWHERE, UNLISTED

from ...estate import Estate, has_present
from ...wording import counted, shortened
from ..brevity import BREVITY
from ..sections import Listing
from ..topic import Topic

STEP_TITLES = ("Step", "Job", "From", "To", "What happens")


class Moves(Topic):
    def applies(self) -> bool:
        return has_present(self.plan.instance)

    def steps(self) -> Iterator[str]:
        estate = self._estate
        moved = int(estate.moved.sum())
        yield f"move {counted(moved, 'job') if moved else 'no job'}"
        if new := int(((estate.fleet.current == NOWHERE) & ~estate.after.rejected).sum()):
            yield f"place {counted(new, 'new job')}"

    def findings(self) -> Iterator[str]:
        estate = self._estate
        if forced := int((estate.moved & (estate.fleet.current == UNLISTED)).sum()):
            yield f"The moves include {counted(forced, 'job')} from machines that are not listed."
        if estate.moved.sum() == estate.fleet.max_moves > 0:
            yield "The plan takes every move that is allowed."
        if estate.order.stopped:
            yield stopping(estate)

    def assumptions(self) -> Iterator[str]:
        yield "The moves are made one at a time, and a job frees its old place once it has moved."
        if self.plan.instance.data.has_modes:
            yield "While the moves are made, each job has the loads and times of the plan."

    def charts(self) -> Iterator[Listing]:
        estate = self._estate
        caption = "In this order, no step overfills a machine or joins jobs that are kept apart."
        if estate.order.stopped:
            caption += f" {stopping(estate)}"
        yield Listing("Moves", STEP_TITLES, step_rows(estate), caption, len(estate.order.steps))

    @property
    def _estate(self) -> Estate:
        assert self.plan.estate is not None
        return self.plan.estate


def stopping(estate: Estate) -> str:
    """Say which jobs must stop first."""
    jobs = [estate.instance.jobs[job] for job in np.sort(estate.order.stopped)]
    names = listing([shortened(job, BREVITY.name_length) for job in jobs], BREVITY.other_names)
    return (
        f"No order of moves was found that keeps every job running. {counted(len(jobs), 'job')} "
        f"must stop first, and start again once there is room: {names}."
    )


def step_rows(estate: Estate) -> Iterator[tuple[int, str, str | None, str | None, str]]:
    """Yield the cells under `STEP_TITLES`."""
    stopped = set(estate.order.stopped)
    pairs = zip(estate.order.steps, estate.steps(), strict=True)
    for number, (step, (name, source, target)) in enumerate(pairs, 1):
        if step.job in stopped:
            event = "starts again" if step.arrives else "stops to make room"
        elif step.arrives:
            event = "moves" if step.leaves else "starts"
        else:
            event = "is rejected"
        yield number, str(name), source, target, event
