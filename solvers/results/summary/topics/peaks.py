"""The peaks that are paid for, but for those on a utility's bill."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from smvs_models.base.arrays import Floats, Ints
from smvs_models.building.energy import prices_imports
from smvs_models.model.peak_curve import PeakCurve
from smvs_models.model.peaks import PaidPeak

from ...wording import counted, rounded
from ..bill import Charge
from ..brevity import BREVITY
from ..plan import Plan
from ..sections import Listing, shown
from ..topic import Topic


class Peaks(Topic):
    def applies(self) -> bool:
        return bool(self._lines)

    def charges(self) -> Iterator[Charge]:
        if len(self._lines) <= BREVITY.peak_lines:
            yield from self._lines
            return
        for billed in (True, False):
            if lines := [line for line in self._lines if line.billed == billed]:
                yield Charge.total(counted(len(lines), "peak"), lines)

    def assumptions(self) -> Iterator[str]:
        paid = "Each peak is" if len(self._lines) > 1 else "The peak is"
        is_billed = any(line.billed for line in self._lines)
        level = "quarter hour" if is_billed else "load, however briefly that lasts"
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
    data = plan.instance.data
    for number, (peak, members) in enumerate(zip(data.peaks, data.peak_members, strict=True)):
        if is_on_bill(plan, number) or not (len(members) or _cost(plan, peak, members, plan.after)):
            continue
        item = f"Peak {number + 1}" if len(data.peaks) > 1 else "Peak"
        yield Charge(
            f"Peak: {peak.name}" if peak.name else item,
            _detail(plan, peak, members) if len(members) else "",
            _cost(plan, peak, members, plan.before) if plan.costed_baseline else np.nan,
            _cost(plan, peak, members, plan.after),
            billed=plan.bill is None and bool(data.columns.metered[members].any()),
        )


def is_on_bill(plan: Plan, number: int) -> bool:
    data = plan.instance.data
    peak, members = data.peaks[number], data.peak_members[number]
    is_tariffs = peak.period is not None or prices_imports(peak)
    return plan.bill is not None and is_tariffs and bool(data.columns.billed[members].all())


def _cost(plan: Plan, peak: PaidPeak, members: Ints, loads: Floats) -> float:
    level = (loads[members] * plan.instance.weights[members]).max() if len(members) else 0.0
    return peak.price * float((peak.curve or PeakCurve.floor(0)).cost(level))


def _detail(plan: Plan, peak: PaidPeak, members: Ints) -> str:
    units, column = plan.units, _highest(plan, members, plan.after)
    levels = " → ".join(peak_levels(plan, members))
    price = peak.price * plan.instance.weights[column] / plan.measure(column).size
    if peak.curve is not None or (price == 1 and not units.currency):
        return levels
    rate = units.money(price) if units.currency else rounded(price)
    return f"{levels}, at {rate} per {plan.measure(column).one}"


def peak_levels(plan: Plan, members: Ints) -> list[str]:
    """Write a peak's level before, if there is a baseline that fits, and after."""
    levels = []
    for loads in (plan.before, plan.after) if plan.costed_baseline else (plan.after,):
        column = _highest(plan, members, loads)
        levels.append(plan.measure(column).quantity(loads[column]))
    return levels


def _highest(plan: Plan, members: Ints, loads: Floats) -> int:
    return int(members[(loads[members] * plan.instance.weights[members]).argmax()])
