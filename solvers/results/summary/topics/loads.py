"""The loads on the resources, and which of them hold the plan back."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ...resource_groups import SHARED, ResourceGroup
from ...wording import counted, joined, rounded_load
from ..brevity import BREVITY
from ..charts.loads import busiest_day, draw_group, draw_overview, has_run_times
from ..sections import Chart, Listing, shown
from ..topic import Topic
from ..usage import USAGE_TITLES, Usage, usages


class Loads(Topic):
    def applies(self) -> bool:
        return bool(self._groups if self.plan.estate else self.plan.instance.n_resources)

    def findings(self) -> Iterator[str]:
        plan = self.plan
        places = [self._bottleneck(group) for group in self._groups if self._holds_back(group)]
        if places and plan.result.objective:
            subject = "The bottlenecks are" if len(places) > 1 else "The bottleneck is"
            with_times = any(group.has_slots for group in plan.groups)
            yield f"{subject} {joined(places, BREVITY.other_names, compound=with_times)}."

    def assumptions(self) -> Iterator[str]:
        if not self.plan.instance.data.peaks:
            yield "No peak is paid for."

    def charts(self) -> Iterator[Chart]:
        plan = self.plan
        curves = [group for group in self._groups if group.has_slots]
        if not (curves or plan.instance.layout.machines or plan.estate or plan.bill):
            yield Chart("Loads", partial(draw_overview, plan), height=0.85)
        curves.sort(key=lambda group: (not self._holds_back(group), not group.is_meter))
        for group in curves[: BREVITY.load_charts]:
            name = plan.units.measure(group.kind).name
            title = "Loads" if group.kind is None else f"Load over time: {name}"
            yield Chart(title, partial(draw_group, plan, group), self._caption(group), height=0.85)
            if group is curves[0] and (day := busiest_day(plan, group)):
                draw = partial(draw_group, plan, group, day=day)
                yield Chart(f"The busiest day: {day:%Y-%m-%d}", draw, height=0.85)

    def details(self) -> Iterator[Listing]:
        if not self._groups:
            return
        found = sorted(usages(self.plan), key=lambda usage: not usage.in_bottleneck)
        by_column = zip(USAGE_TITLES, zip(*map(self._cells, found), strict=True), strict=True)
        columns = {title: cells for title, cells in by_column if set(cells) - {None}}
        caption = (
            "The highest load of each. A resource is a bottleneck if it sets a peak that is paid "
            "for, or if its maximum is reached or keeps a rejected job out."
        )
        if any(usage.worth >= 0 for usage in found):
            caption += (
                " What one more unit would save is an estimate, which treats jobs as divisible. "
                "smvs frontier works out the real steps."
            )
        elif any(usage.binds for usage in found):
            caption += " To learn what a higher maximum would save, use smvs frontier."
        rows = zip(*columns.values(), strict=True)
        yield Listing("Resources", list(columns), rows, caption, total=len(found))

    @property
    def _groups(self) -> list[ResourceGroup]:
        return self.plan.load_groups

    def _cells(self, usage: Usage) -> list[Any]:
        return [
            usage.measure.title,
            usage.machine,
            *(shown(load, rounded_load) for load in (usage.before, usage.after, usage.maximum)),
            shown(usage.share, "{:.1%}".format),
            self.plan.slot(usage.column) or None,
            "yes" if usage.in_bottleneck else None,
            shown(usage.worth, self.plan.units.money),
        ]

    def _caption(self, group: ResourceGroup) -> str:
        if group.is_meter:
            return "The mean of each quarter hour, as the meter records it."
        if group.kind is None or has_run_times(self.plan, group):
            return ""
        return "Drawn at the instants when the load can peak; between them it may be lower."

    def _holds_back(self, group: ResourceGroup) -> bool:
        return bool(self.plan.in_bottleneck[group.columns].any())

    def _bottleneck(self, group: ResourceGroup) -> str:
        plan = self.plan
        marked = plan.in_bottleneck[group.columns]
        columns = group.columns[marked].tolist()
        name = plan.units.measure(group.kind).name
        if group.kind is None or group.is_meter:
            name = f"the {name}"
        machines = set(group.machines[marked].tolist()) - {SHARED}
        if len(machines) > 1:
            return f"{name} on {len(machines):,} machines"
        first = name + plan.place(columns[0])
        others = len(set(group.places[marked].tolist())) - 1
        if others == 0:
            return first
        if others == 1:
            return f"{first} and {plan.slot(columns[-1])}"
        noun = "other column" if group.kind is None else "other time"
        return f"{first} and {counted(others, noun)}"
