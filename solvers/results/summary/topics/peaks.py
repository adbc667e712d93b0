"""The peaks that are paid for."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from smvs_models.base.arrays import Floats, Ints

from ...wording import counted, rounded
from ..bill import Charge
from ..brevity import BREVITY
from ..plan import Plan
from ..sections import Listing, shown
from ..topic import Topic


class Peaks(Topic):
    def applies(self) -> bool:
        return bool(self.plan.instance.data.peaks)

    def charges(self) -> Iterator[Charge]:
        if len(self._lines) <= BREVITY.peak_lines:
            yield from self._lines
            return
        for billed in (True, False):
            if lines := [line for line in self._lines if line.billed == billed]:
                yield Charge.total(counted(len(lines), "peak"), lines)

    def assumptions(self) -> Iterator[str]:
        paid = "Each peak is" if len(self.plan.instance.data.peaks) > 1 else "The peak is"
        level = "quarter hour" if self.plan.is_metered else "load, however briefly that lasts"
        yield f"{paid} paid for once, at its highest {level}."

    def details(self) -> Iterator[Listing]:
        if len(self._lines) > BREVITY.peak_lines:
            money = self.plan.units.money
            rows = [
                (line.item, line.detail, shown(line.before, money), shown(line.after, money))
                for line in self._lines
            ]
            yield Listing("Peaks", ("Peak", "Level", "Before", "After"), rows, total=len(rows))

    @cached_property
    def _lines(self) -> list[Charge]:
        return list(peak_charges(self.plan))


def peak_charges(plan: Plan) -> Iterator[Charge]:
    """Yield each peak, with its level in the unit of the resource that sets it."""
    instance, units = plan.instance, plan.units
    weights = instance.weights
    for number, peak in enumerate(instance.data.peaks):
        members = instance.data.peak_members[number]
        if not len(members):
            continue
        old, new = _highest(plan, members, plan.before), _highest(plan, members, plan.after)
        detail = " → ".join(peak_levels(plan, members))
        price = peak.price * weights[new] / plan.measure(new).size
        if units.currency or price != 1:
            rate = units.money(price) if units.currency else rounded(price)
            detail += f", at {rate} per {plan.measure(new).one}"
        item = f"Peak {number + 1}" if len(instance.data.peaks) > 1 else "Peak"
        yield Charge(
            f"Peak: {peak.name}" if peak.name else item,
            detail,
            peak.price * weights[old] * plan.before[old] if plan.costed_baseline else np.nan,
            peak.price * weights[new] * plan.after[new],
            billed=plan.group_of(new).is_meter,
        )


def peak_levels(plan: Plan, members: Ints) -> list[str]:
    """Write a peak's level before, if there is a baseline that fits, and after."""
    levels = []
    for loads in (plan.before, plan.after) if plan.costed_baseline else (plan.after,):
        column = _highest(plan, members, loads)
        levels.append(plan.measure(column).quantity(loads[column]))
    return levels


def _highest(plan: Plan, members: Ints, loads: Floats) -> int:
    return int(members[(loads[members] * plan.instance.weights[members]).argmax()])
