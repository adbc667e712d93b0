"""The maximum loads: what passes them, and what more would be worth."""

from collections.abc import Iterator

import numpy as np

from ...units import Measure
from ..brevity import BREVITY
from ..topic import Topic
from ..usage import Usage, usages


class Maximums(Topic):
    def applies(self) -> bool:
        return self.plan.instance.data.load_cost.has_limits

    def findings(self) -> Iterator[str]:
        yield from self._overload()
        yield from self._worths()

    def assumptions(self) -> Iterator[str]:
        yield "No load may pass its maximum."

    def _overload(self) -> Iterator[str]:
        """Say why running every job is no option."""
        plan = self.plan
        if plan.baseline is None or plan.baseline_fits:
            return
        maximums = plan.instance.max_loads
        column = int((plan.before / np.maximum(maximums, 1e-100)).argmax())
        write = plan.measure(column).quantity
        yield (
            f"{plan.baseline.name.capitalize()} would need {write(plan.before[column])}"
            f"{plan.place(column)}, and the maximum is {write(maximums[column])}."
        )

    def _worths(self) -> Iterator[str]:
        best: dict[Measure, Usage] = {}
        for usage in usages(self.plan):
            if usage.worth > 0 and usage.worth > best.setdefault(usage.measure, usage).worth:
                best[usage.measure] = usage
        if parts := [self._worth(usage) for usage in best.values()][: BREVITY.other_names]:
            yield f"As an estimate of what a higher maximum is worth, {'; '.join(parts)}."

    def _worth(self, usage: Usage) -> str:
        saving = self.plan.units.money(float(f"{usage.worth:.2g}"))
        if usage.machine is None:
            return f"one more {usage.measure.one} would save about {saving}"
        return f"one more {usage.measure.one} on a machine would save up to {saving}"
