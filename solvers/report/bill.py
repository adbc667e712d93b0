"""What a plan costs, line by line, beside what its baseline would cost."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from smvs_models import Bundle, Coverage
from smvs_models.base.arrays import Floats, Ints

from ..results.baseline import earliest_modes, mode_delays
from ..results.wording import counted, rounded
from .plan import Plan

#: More peaks than this share one line, except in a workbook.
MOST_PEAK_LINES = 12
#: A term with no label of the user's is known by its kind, which means little to a manager.
_PLAIN_TERMS = {
    "linear": "own costs",
    "coverage": "fees of groups that lose a job",
    "bundle": "fees of groups that lose every job",
    "tiered": "cost by volume",
    "cut": "cost of split pairs",
}


class BillLine(NamedTuple):
    """One charge. ``before`` is NaN if there is no baseline that fits."""

    item: str
    detail: str
    before: float
    after: float


def bill(plan: Plan, most_peaks: float = MOST_PEAK_LINES) -> list[BillLine]:
    """Return the peaks, the cost of running jobs, each term of the penalty, and the total."""
    result, compared = plan.result, plan.costed_baseline
    schedules = (None if compared is None else compared.mode_rows, result.mode_rows)
    lines = list(peak_lines(plan))
    if len(lines) > most_peaks:
        lines = [_added(counted(len(lines), "peak"), lines)]
    for item, by_mode in _running_costs(plan):
        costs = [np.nan if s is None else by_mode[s[s >= 0]].sum() for s in schedules]
        detail = counted(int(plan.delayed.sum()), "job") if item == "Delay" else ""
        lines.append(BillLine(item, detail, *map(float, costs)))
    for label, term in plan.terms:
        charges = [np.nan if rows is None else term.value(rows < 0) for rows in schedules]
        item = (
            f"Rejected jobs: {_PLAIN_TERMS.get(label.casefold(), label)}"
            if len(plan.terms) > 1
            else "Rejected jobs"
        )
        detail = counted(len(result.rejected), "job")
        if isinstance(term, Coverage | Bundle):
            groups = term.charged_groups(result.rejected_mask, plan.instance.jobs)
            detail = counted(len(list(groups)), "group")
        lines.append(BillLine(item, detail, *map(float, charges)))
    return [*lines, BillLine("Total", "", compared.cost if compared else np.nan, result.objective)]


def peak_lines(plan: Plan) -> Iterator[BillLine]:
    """Yield each peak, with its level in the unit of the resource that sets it."""
    instance, compared = plan.instance, plan.costed_baseline is not None
    weights = instance.weights
    for number, (peak, members) in enumerate(
        zip(instance.peaks, instance.data.peak_members, strict=True), 1
    ):
        if not len(members):
            continue
        old, new = (_highest(members, loads * weights) for loads in (plan.before, plan.after))
        kind = plan.kind(new)
        level = " → ".join(peak_levels(plan, members))
        price = peak.price * weights[new] / plan.units.unit(kind)[1]
        if plan.units.currency or price != 1:
            shown = plan.units.money(price) if plan.units.currency else rounded(price)
            level += f", at {shown} per {plan.units.one(kind)}"
        yield BillLine(
            f"Peak: {peak.name}"
            if peak.name
            else f"Peak {number}"
            if len(instance.peaks) > 1
            else "Peak",
            level,
            peak.price * weights[old] * plan.before[old] if compared else np.nan,
            peak.price * weights[new] * plan.after[new],
        )


def peak_levels(plan: Plan, members: Ints) -> list[str]:
    """Write a peak's level before, if there is a baseline that fits, and after."""
    compared = [plan.before] if plan.costed_baseline else []
    levels = []
    for loads in (*compared, plan.after) if len(members) else ():
        column = _highest(members, loads * plan.instance.weights)
        levels.append(plan.units.quantity(loads[column], plan.kind(column)))
    return levels


def _running_costs(plan: Plan) -> Iterator[tuple[str, Floats]]:
    """Split the modes' costs into lines. The utility bills the energy, but not the delay."""
    instance, costs = plan.instance, plan.instance.modes.costs
    earliest = earliest_modes(instance)
    name = "Running costs"
    if plan.is_metered:
        name = "Energy and running costs" if "mode" in plan.result._choices else "Energy"
    rates = plan.source._delay_rates if plan.source else None
    if rates is None or not rates.any():
        if rates is None and not earliest.all():
            timed = plan.is_metered or costs[earliest].any()
            name = f"{name}, and any cost of delay" if timed else "Delay"
        yield from [(name, costs)] if costs.any() else []
        return
    delays = rates[instance.modes.jobs] * mode_delays(instance)
    if not np.allclose(costs, delays, rtol=1e-9, atol=0):
        yield name, costs - delays
    yield "Delay", delays


def bill_cells(plan: Plan, lines: list[BillLine]) -> tuple[list[str], list[list[str]]]:
    """Return the titles of the amounts, and each line's item, detail and amounts as text."""
    money = partial(plan.money, aligned=True)
    if plan.costed_baseline is None:
        return ["Cost"], [[line.item, line.detail, money(line.after)] for line in lines]
    rows = [
        [item, detail, *map(money, (before, after, after - before))]
        for item, detail, before, after in lines
    ]
    return ["Before", "After", "Change"], rows


def _highest(members: Ints, loads: Floats) -> int:
    return int(members[loads[members].argmax()])


def _added(item: str, lines: list[BillLine]) -> BillLine:
    return BillLine(item, "", sum(line.before for line in lines), sum(line.after for line in lines))
