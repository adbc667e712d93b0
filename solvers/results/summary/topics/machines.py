"""Which machines are used, and what they lack."""

from collections.abc import Iterator
from functools import partial

from ...overview import overview
from ...wording import counted, joined, rounded_load
from ..brevity import BREVITY
from ..charts.placement import draw_machines
from ..sections import Chart
from ..topic import Topic


class Machines(Topic):
    def applies(self) -> bool:
        return bool(self.plan.instance.layout.machines)

    def steps(self) -> Iterator[str]:
        plan = self.plan
        if not plan.result.accepted:
            return
        used = len(set(plan.choices["machine"]) - {None})
        available = len(plan.instance.layout.machines)
        machines = counted(available, "machine")
        if used < available:
            machines = f"{used:,} of {machines}"
        yield f"run {'the rest' if plan.result.rejected else 'them'} on {machines}"

    def findings(self) -> Iterator[str]:
        """With no baseline to show that running every job is no option, add up the needs."""
        plan = self.plan
        if plan.baseline is not None or not plan.result.rejected:
            return
        short = []
        for group, demand in zip(plan.shown_groups, overview(plan.instance).demands, strict=True):
            if demand.needed and demand.available is not None and demand.needed > demand.available:
                measure = plan.units.measure(group.kind)
                available = rounded_load(demand.available * measure.size)
                short.append(f"{measure.amount(demand.needed)} ({available} available)")
        if short:
            yield f"All jobs together would need {joined(short, BREVITY.other_names)}."

    def assumptions(self) -> Iterator[str]:
        yield "A job runs on one machine."

    def charts(self) -> Iterator[Chart]:
        yield Chart(
            "How full each machine is",
            partial(draw_machines, self.plan),
            "Each resource at its fullest. A blank means that the machine has none of it.",
            height=0.42 + 0.08 * min(len(self.plan.groups), 8),
        )
