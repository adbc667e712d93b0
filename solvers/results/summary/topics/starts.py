"""The jobs that start later than they could."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..brevity import BREVITY
from ..charts.placement import draw_timeline, timeline_jobs
from ..reasons import Reasons
from ..sections import Chart, Listing, Sentence
from ..topic import Topic


class Starts(Topic):
    def applies(self) -> bool:
        return self.plan.has_starts

    def steps(self) -> Iterator[str]:
        if delayed := int(self.plan.delayed.sum()):
            yield f"{'run' if self.plan.instance.data.portions else 'start'} {delayed:,} later"

    def assumptions(self) -> Iterator[str]:
        portions = self.plan.instance.data.portions
        if portions is None or not portions.flexible.all():
            job = "A job that is not flexible" if portions else "A job"
            yield f"{job} runs from one start, without a break."

    def details(self) -> Iterator[Chart | Listing]:
        plan, reasons = self.plan, Reasons(self.plan)
        jobs = np.flatnonzero(plan.delayed).tolist()
        if not jobs:
            return
        drawn, day = timeline_jobs(plan)
        is_cut = len(drawn) == BREVITY.timeline_jobs < len(jobs)
        caption = f"The {len(drawn)} longest delays" if is_cut else "Every delay"
        caption += f" of the jobs that arrive on {day:%Y-%m-%d}." if day else "."
        if plan.instance.data.portions:
            caption += " A thinner line is a lower load."
        height = 0.3 + len(drawn) / 24
        yield Chart("When the moved jobs run", partial(draw_timeline, plan), caption, height)
        starts = plan.instance.layout.mode_starts
        rows = (
            (
                plan.job(job),
                plan.time_cell(starts[reasons.earliest_rows[job]]),
                plan.time_cell(plan.choices["start"][job]),
                plan.time_cell(plan.choices["end"][job]),
                Sentence(reasons.of(job)),
            )
            for job in jobs
        )
        header = "Job", "Arrives", "Starts", "Ends", "Reason"
        yield Listing("Moved jobs", header, rows, total=len(jobs))
