"""Flexible jobs, and those that get less than they asked for."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from smvs_models.base.arrays import Floats, Ints
from smvs_models.penalties.forms import linear_part

from ...bill_lines import QUARTERS_AN_HOUR
from ...wording import counted, percentage, rounded_load
from ..plan import Plan
from ..sections import Listing, shown
from ..topic import Topic

SERVED_TITLE = "Share served"


class Shares(Topic):
    def applies(self) -> bool:
        return self.plan.instance.data.portions is not None

    def steps(self) -> Iterator[str]:
        if count := int((~self.plan.result.rejected_mask[self._short]).sum()):
            yield f"give {count:,} only part of {'its' if count == 1 else 'their'} need"

    def findings(self) -> Iterator[str]:
        served, asked = self.plan.served, asked_energy(self.plan)
        if served is not None and asked is not None and (missing := float(asked @ (1 - served))):
            yield (
                f"The jobs go without {rounded_load(missing)} kWh, which is "
                f"{percentage(missing / asked.sum())} of what they asked for."
            )

    def assumptions(self) -> Iterator[str]:
        portions = self.plan.instance.data.portions
        assert portions is not None
        for jobs, freedom in (
            (portions.flexible, "may pause, or run at any share of full load"),
            (
                portions.partial,
                "may get part of the need, and the rest counts at its share of the cost",
            ),
        ):
            if jobs.any():
                yield f"{'Every job' if jobs.all() else counted(int(jobs.sum()), 'job')} {freedom}."

    def details(self) -> Iterator[Listing]:
        plan, served = self.plan, self.plan.served
        if served is None:
            return
        jobs, energies = self._short, energy_columns(plan)
        costs = linear_part(plan.instance.penalty.terms, plan.instance.n_jobs) * (1 - served)
        header, own = plan.own_columns(jobs.tolist())
        rows = (
            (
                plan.job(job),
                shown(served[job], percentage),
                *(shown(energy[job], rounded_load) for energy in energies.values()),
                shown(costs[job], plan.units.money),
                *cells,
            )
            for job, cells in zip(jobs.tolist(), own, strict=True)
        )
        yield Listing(
            "Jobs that get less than they asked for",
            ("Job", SERVED_TITLE, *energies, "Cost of the rest", *header),
            rows,
            "Those that get the smallest share come first.",
            total=len(jobs),
        )

    @cached_property
    def _short(self) -> Ints:
        served = np.ones(0) if self.plan.served is None else self.plan.served
        return np.argsort(served, kind="stable")[: np.count_nonzero(served < 1)]


def energy_columns(plan: Plan) -> dict[str, Floats]:
    asked = asked_energy(plan)
    if asked is None or plan.served is None:
        return {}
    return {"Asked (kWh)": asked, "Gets (kWh)": asked * plan.served}


def asked_energy(plan: Plan) -> Floats | None:
    """Return each job's whole need in kWh, if a meter tells it: in its mode, or else its first."""
    data, rows = plan.instance.data, plan.result.mode_rows
    if data.portions is None or data.columns.meter is None:
        return None
    by_row = data.loads @ (data.columns.metered * data.columns.meter.kilowatts / QUARTERS_AN_HOUR)
    return np.asarray((by_row / data.portions.sizes)[np.where(rows < 0, data.first_rows, rows)])
