"""The decision on every job."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from smvs_models.base.names import listing

from ...outcome import flips_of
from ...wording import counted
from ..brevity import BREVITY
from ..sections import Listing, Shown, shown
from ..topic import Topic

#: The user's own columns are often called Start and End.
CHOICE_TITLES = {
    "machine": "Machine",
    "start": "Planned start",
    "end": "Planned end",
    "mode": "Mode",
}
FLIP_TITLE = "Extra cost if reversed"


class Jobs(Topic):
    def facts(self) -> Iterator[tuple[str, str]]:
        plan = self.plan
        if "mode" in plan.choices:
            modes = zip(plan.instance.jobs, plan.choices["mode"], strict=True)
            chosen = (f"{job}: {mode}" for job, mode in modes if mode is not None)
            yield "Modes", listing(chosen, BREVITY.other_names)

    def findings(self) -> Iterator[str]:
        if self.plan.instance.n_jobs and self.plan.instance.mandatory_mask.all():
            yield "Every job is mandatory, so none could be rejected."

    def assumptions(self) -> Iterator[str]:
        modes = ", in one of its modes" if "mode" in self.plan.choices else ""
        if self.plan.served is None:
            yield f"Each job is rejected or runs in full{modes}."
        if required := int(self.plan.instance.mandatory_mask.sum()):
            yield f"{counted(required, 'job')} may not be rejected."

    def details(self) -> Iterator[Listing]:
        plan = self.plan
        jobs = plan.closest_calls(np.arange(plan.instance.n_jobs))
        header, own = plan.own_columns(jobs)
        choices = [name for name in plan.choices if name != "end"]
        rows = (
            (
                plan.job(job),
                self._decision(job),
                *(self._choice(name, job) for name in choices),
                self._change(job),
                *cells,
            )
            for job, cells in zip(jobs, own, strict=True)
        )
        yield Listing(
            "All jobs",
            ("Job", "Decision", *(CHOICE_TITLES[name] for name in choices), FLIP_TITLE, *header),
            rows,
            "The extra cost is how much the total rises if that decision alone is reversed; below "
            "0, it falls. The closest calls come first. A workbook holds every job and column.",
            total=plan.instance.n_jobs,
        )

    def _decision(self, job: int) -> str:
        if self.plan.result.rejected_mask[job]:
            return "reject"
        if self.plan.served is not None and self.plan.served[job] < 1:
            return "in part"
        return "mandatory" if self.plan.instance.mandatory_mask[job] else "accept"

    def _choice(self, name: str, job: int) -> Any:
        value = self.plan.choices[name][job]
        if value is None:
            return None
        return self.plan.time_cell(value) if name == "start" else str(value)

    def _change(self, job: int) -> Shown | None:
        change = flips_of(self.plan.result).objective[job]
        if change == np.inf:
            return Shown(change, "does not fit")
        return shown(change, self.plan.units.money)
