"""The utility's bill, and what a reader should know about it."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import partial

import numpy as np

from smvs_models.derived.bill import utility_bill

from ...bill_lines import ComparedLine
from ...wording import counted, joined, rounded_load
from ..bill import Charge
from ..brevity import BREVITY
from ..charts.site import Days, draw_site, month_of, peak_day
from ..plan import Plan
from ..sections import Chart, Listing, Shown, shown
from ..topic import Topic

LINE_TITLES = (
    "Period",
    "Charge",
    "Unit",
    "Price",
    "Quantity before",
    "Quantity",
    "Before",
    "After",
)


class Tariff(Topic):
    #: Jobs that span this share of a month's days stand for the whole month.
    enough_of_a_month = 0.75

    def applies(self) -> bool:
        return self.plan.is_metered or bool(self._months())

    def charges(self) -> Iterator[Charge]:
        """A long bill gets one line for each charge, and a table with them all."""
        lines = self.plan.bill_lines
        if not self._is_long:
            has_periods = len({line.period for line in lines}) > 1
            yield from (self._line(line, has_periods) for line in lines)
            return
        by_charge: dict[tuple[str, str], list[ComparedLine]] = {}
        for line in lines:
            by_charge.setdefault((line.charge, line.unit), []).append(line)
        yield from map(self._merged, by_charge.values())

    def findings(self) -> Iterator[str]:
        yield from self._highest_load()
        yield from self._without_jobs()
        yield from self._short_months()
        if self.plan.bill and self.plan.bill.left_out:
            yield f"The bill leaves out {'; '.join(self.plan.bill.left_out)}."

    def charts(self) -> Iterator[Chart]:
        plan, bill = self.plan, self.plan.bill
        if bill is None or not bill.times:
            return
        day = peak_day(plan, bill)
        caption = (
            "The mean power in each quarter hour. The top of the jobs is what the meter sees, and "
            "a level is drawn over the hours in which it is paid for."
        )
        if self._has_other_windows():
            caption += " Demand is a mean over another time, so a quarter hour may pass its level."
        if bill.times[0].date() != bill.times[-1].date():
            draw = partial(draw_site, plan, days=month_of(day))
            yield Chart(f"The load in {day:%B %Y}", draw, caption, height=1.15)
            caption = ""
        draw = partial(draw_site, plan, days=Days(day, day + timedelta(days=1)))
        title = f"The day that sets the peak: {day:%A}, {day.day} {day:%B %Y}"
        yield Chart(title, draw, caption, height=1.15)

    def details(self) -> Iterator[Listing]:
        if not self._is_long:
            return
        units = self.plan.units
        rows = [
            (
                str(line.period),
                _capitalised(line.charge),
                line.unit,
                None if line.price is None else Shown(line.price, units.price(line.price)),
                *(shown(each, rounded_load) for each in (line.quantity_before, line.quantity)),
                *(shown(each, units.money) for each in (line.cost_before, line.cost)),
            )
            for line in self.plan.bill_lines
        ]
        yield Listing("The bill, line by line", LINE_TITLES, rows, total=len(rows))

    @property
    def _is_long(self) -> bool:
        return len(self.plan.bill_lines) > BREVITY.peak_lines

    def _has_other_windows(self) -> bool:
        data = self.plan.instance.data
        lines = self.plan.bill.lines if self.plan.bill else ()
        members = (data.peak_members[line.peak] for line in lines if line.peak is not None)
        return any(len(columns) and not data.columns.metered[columns[0]] for columns in members)

    def _line(self, line: ComparedLine, with_period: bool) -> Charge:
        item = _capitalised(line.charge) + (f", {line.period}" if with_period else "")
        detail = _quantities(self.plan, line.quantity_before, line.quantity, line.unit)
        if line.price is not None:
            item += f", at {self.plan.units.price(line.price)} per {line.unit}"
        return Charge(item, detail, line.cost_before, line.cost, billed=True)

    def _merged(self, lines: Sequence[ComparedLine]) -> Charge:
        """Energy adds up over the periods, and of demand the highest is shown."""
        first = lines[0]
        quantities = np.array([(line.quantity_before, line.quantity) for line in lines])
        before, after = quantities.max(axis=0) if first.unit == "kW" else quantities.sum(axis=0)
        detail = _quantities(self.plan, before, after, first.unit)
        if first.unit == "kW" and len(lines) > 1:
            detail += f" at most, in {counted(len(lines), first.period.unit)}"
        costs = sum(line.cost_before for line in lines), sum(line.cost for line in lines)
        return Charge(_capitalised(first.charge), detail, *costs, billed=True)

    def _highest_load(self) -> Iterator[str]:
        plan, bill = self.plan, self.plan.bill
        if bill is None or not bill.times:
            return
        metered = np.flatnonzero(plan.instance.data.columns.metered)
        write = plan.measure(metered[0]).quantity
        before, after = write(plan.before[metered].max()), write(plan.after[metered].max())
        changes = plan.costed_baseline and before != after
        level = f"goes from {before} to {after}" if changes else f"is {after}"
        yield f"The highest quarter hour {level}."

    def _without_jobs(self) -> Iterator[str]:
        plan = self.plan
        alone = utility_bill(plan.instance.data) if plan.instance.base_loads.any() else None
        if alone is None or plan.bill is None:
            return
        added = plan.bill.total - alone.total
        effect = f"{'add' if added >= 0 else 'save'} {plan.money(abs(added))}"
        jobs = "the jobs" if plan.instance.past is None else "the runs still to come"
        yield f"Without {jobs} the bill would be {plan.money(alone.total)}, so they {effect}."

    def _short_months(self) -> Iterator[str]:
        """A week's jobs that bear a whole month's charge look dearer to run than they are."""
        instance = self.plan.instance
        times = {*instance.layout.resource_instants, *instance.layout.mode_starts}
        subject = "readings" if instance.base_loads.any() and instance.past is None else "jobs"
        dates = [time.date() for time in times if isinstance(time, datetime)]
        if not dates:
            return
        first, last = np.datetime64(min(dates)), np.datetime64(max(dates))
        parts = []
        for month in self._months():
            days = np.arange(month, month + np.timedelta64(1, "M"), dtype="datetime64[D]")
            spanned = int(((days >= first) & (days <= last)).sum())
            if spanned < self.enough_of_a_month * len(days):
                parts.append(f"{counted(spanned, 'day')} of {month}")
        if parts:
            spans = joined(parts, BREVITY.other_names)
            yield f"The {subject} span only {spans}, but a peak is charged for the whole month."

    def _months(self) -> list[np.datetime64]:
        """Return the months for the whole of which some peak is charged."""
        periods = {peak.period for peak in self.plan.instance.data.peaks if peak.period}
        return sorted(np.datetime64(p.start, "M") for p in periods if p.unit == "month")

    def assumptions(self) -> Iterator[str]:
        if not self.plan.is_metered:
            return
        covered = "only these jobs"
        if self.plan.instance.base_loads.any():
            covered = "these jobs and the site's readings"
        yield f"The bill covers {covered}, and holidays are priced as ordinary days."
        if any(line.unit == "kW" for line in self.plan.bill_lines):
            yield "Each demand charge is paid once in a period, at its highest mean power."


def _quantities(plan: Plan, before: float, after: float, unit: str) -> str:
    levels = (before, after) if plan.costed_baseline else (after,)
    return f"{' → '.join(map(rounded_load, levels))} {unit}"


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
