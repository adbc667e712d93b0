"""The sentences about a plan that its page and its workbook share."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from smvs_models.base.names import listing
from smvs_models.model.load_cost import FIT_TOLERANCE

from ..results.overview import overview
from ..results.resource_groups import SHARED, ResourceGroup
from ..results.result import GAP_TOLERANCE, Result, Status
from ..results.wording import counted, percentage, rounded, rounded_safely
from .bill import peak_levels
from .plan import BILLED_PERIOD, Plan
from .usage import Usage, usages

_MOST_NAMED = 4
_NEGLIGIBLE_GAP = 1e-4
_ENOUGH_OF_A_MONTH = 0.75


def title(plan: Plan) -> str:
    name = plan.instance.name
    subject = "The plan" if "modes" in plan.instance.features else "Which jobs to reject"
    return f"{subject}: {name}" if name else subject


def conclusion(plan: Plan) -> Iterator[str]:
    """Say what to do, what that saves, what holds it back, and how sure it is."""
    yield " ".join(filter(None, (_decision(plan), _saving(plan))))
    result, compared = plan.result, plan.costed_baseline
    if compared is not None and compared.cost != result.objective:
        costs = f"from {plan.money(compared.cost)} to {plan.money(result.objective)}"
        levels = [peak_levels(plan, members) for members in plan.instance.data.peak_members[:2]]
        peak = (
            ", and the peak from {} to {}".format(*levels[0])
            if len(levels) == 1 and levels[0]
            else ""
        )
        yield f"The cost goes {costs}{peak}."
    else:
        yield f"The cost is {plan.money(result.objective)}.{_overload(plan)}"
    yield from _part_months(plan)
    if result.bottleneck and result.objective:
        groups = [group for group in plan.groups if plan.in_bottleneck[group.columns].any()]
        places = [_bottleneck(plan, group) for group in groups]
        yield f"The bottleneck{'s are' if len(places) > 1 else ' is'} {_joined(places)}."
    yield from _worths(plan)
    yield _certainty(plan)


def assumptions(plan: Plan) -> Iterator[str]:
    """Say what the model takes for granted."""
    instance, layout = plan.instance, plan.instance.layout
    choices = [
        *(["on one machine"] if layout.machines else []),
        *(["from one start, without a break"] if "start" in plan.result._choices else []),
        *(["in one of its modes"] if "mode" in plan.result._choices else []),
    ]
    yield f"Each job is rejected or runs in full{' ' * bool(choices)}{', '.join(choices)}."
    if required := int(instance.mandatory_mask.sum()):
        yield f"{counted(required, 'job')} may not be rejected."
    if instance.peaks:
        paid = "Each peak is" if len(instance.peaks) > 1 else "The peak is"
        level = "quarter hour" if plan.is_metered else "load, however briefly that lasts"
        yield f"{paid} paid for once, at its highest {level}."
    else:
        yield "No peak is paid for."
    if plan.is_metered:
        yield "The bill covers only these jobs, and holidays are priced as ordinary days."
    if "max_loads" in instance.features:
        yield "No load may pass its maximum."
    if plan.baseline is None:
        yield "No saving is stated, because there is no one obvious way to run every job."
    else:
        yield f"“Before” means {plan.baseline.name}."
        if plan.costed_baseline is None:
            fault = "does not fit" if _is_overloaded(plan) else "may break the model's constraints"
            yield f"No saving is stated, because that {fault}."
    if not plan.units.currency:
        yield "Costs are in the unit of the penalties; no currency was given."
    yield from plan.result.notes


def reading(description: Sequence[str]) -> list[tuple[str, str]]:
    """Return how a file was read, by topic, less the hints that are for the command line."""
    parts = (line.partition("; --")[0].partition(": ") for line in description)
    return [(topic.capitalize(), text) if text else ("", topic) for topic, _, text in parts]


def search_facts(plan: Plan) -> list[tuple[str, str]]:
    result = plan.result
    return [
        ("Status", str(result.status)),
        ("Method", result.method),
        ("Time", f"{result.seconds:.2f} s"),
        ("Lower bound", _lower_bound(plan)),
        ("Gap", gap_text(result.gap)),
        *([("Guarantee", str(result.guarantee))] if result.guarantee else []),
    ]


def gap_text(gap: float) -> str:
    """Write a gap, rounded up so that a promise stays true."""
    return "0%" if gap <= 2 * GAP_TOLERANCE else percentage(rounded_safely(gap, 3, up=True))


def machines_used(result: Result) -> int:
    return len(set(result._choices.get("machine", ())) - {None})


def _decision(plan: Plan) -> str:
    result, machines = plan.result, plan.instance.layout.machines
    jobs = counted(plan.instance.n_jobs, "job")
    text = f"Reject {len(result.rejected):,} of {jobs}" if result.rejected else "Accept every job"
    steps = []
    if machines and result.accepted:
        whom = "the rest" if result.rejected else "them"
        used, available = machines_used(result), counted(len(machines), "machine")
        some = f"{used:,} of {available}" if used < len(machines) else available
        steps.append(f"run {whom} on {some}")
    if delayed := int(plan.delayed.sum()):
        steps.append(f"start {delayed:,} later")
    return ", ".join([text, *steps[:-1]]) + "".join(f", and {step}" for step in steps[-1:]) + "."


def _saving(plan: Plan) -> str:
    compared = plan.costed_baseline
    if compared is None or np.array_equal(compared.mode_rows, plan.result.mode_rows):
        return ""
    saved = compared.cost - plan.result.objective
    share = f" ({percentage(abs(saved) / compared.cost)})" if compared.cost else ""
    effect = "saves" if saved >= 0 else "loses"
    return f"That {effect} {plan.money(abs(saved))}{share} against {compared.name}."


def _part_months(plan: Plan) -> Iterator[str]:
    """A week's jobs that bear a whole month's charge look dearer to run than they are."""
    layout = plan.instance.layout
    named = (BILLED_PERIOD.search(peak.name or "") for peak in plan.instance.peaks)
    months = sorted({found[1] for found in named if found and not found[2]})
    times: Any = {*layout.resource_instants, *layout.mode_starts} if months else ()
    days = [np.datetime64(time.date()) for time in times if isinstance(time, datetime)]
    parts = []
    for month in np.array(months if days else [], dtype="datetime64[M]"):
        whole = np.arange(month, month + 1, dtype="datetime64[D]")
        spanned = int(((whole >= min(days)) & (whole <= max(days))).sum())
        if spanned < _ENOUGH_OF_A_MONTH * len(whole):
            parts.append(f"{counted(spanned, 'day')} of {month}")
    if parts:
        yield f"The jobs span only {_joined(parts)}, but a peak is charged for the whole month."


def _is_overloaded(plan: Plan) -> bool:
    return bool((plan.before > plan.instance.max_loads * (1 + FIT_TOLERANCE)).any())


def _overload(plan: Plan) -> str:
    """Say why running every job is no option."""
    if plan.baseline is None and plan.instance.layout.machines:
        return _shortage(plan)
    if plan.baseline is None or not _is_overloaded(plan):
        return ""
    maximums = plan.instance.max_loads
    column = int((plan.before / np.maximum(maximums, 1e-100)).argmax())
    needed, held = (
        plan.units.quantity(loads[column], plan.kind(column)) for loads in (plan.before, maximums)
    )
    return (
        f" {plan.baseline.name.capitalize()} would need {needed}{plan.place(column)}, "
        f"and the maximum is {held}."
    )


def _shortage(plan: Plan) -> str:
    if not plan.result.rejected:
        return ""
    short = [
        f"{plan.units.amount_of(demand.needed, group.kind)} "
        f"({rounded(demand.available * plan.units.unit(group.kind)[1])} available)"
        for group, demand in zip(plan.groups, overview(plan.instance).demands, strict=True)
        if demand.needed and demand.available is not None and demand.needed > demand.available
    ]
    return f" All jobs together would need {_joined(short)}." if short else ""


def _bottleneck(plan: Plan, group: ResourceGroup) -> str:
    marked = plan.in_bottleneck[group.columns]
    first = int(group.columns[marked][0])
    name = "the load" if group.kind is None else plan.units.name(group.kind)
    machines = set(group.machines[marked].tolist()) - {SHARED}
    if len(machines) > 1:
        return f"{name} on {len(machines):,} machines"
    others = len(set(group.places[marked].tolist())) - 1
    if others == 1:
        return f"{name}{plan.place(first)} and {plan.slot(int(group.columns[marked][-1]))}"
    noun = "other column" if group.kind is None and ":" not in plan.slot(first) else "other time"
    return name + plan.place(first) + (f" and {counted(others, noun)}" if others else "")


def _joined(places: list[str]) -> str:
    if not 1 < len(places) <= _MOST_NAMED:
        return listing(places, _MOST_NAMED)
    comma = "," * (len(places) > 2 or any(" and " in place for place in places))
    return f"{listing(places[:-1])}{comma} and {places[-1]}"


def _worths(plan: Plan) -> Iterator[str]:
    best: dict[object, Usage] = {}
    for usage in usages(plan) if "max_loads" in plan.instance.features else ():
        if usage.worth > (best[usage.kind].worth if usage.kind in best else 0):
            best[usage.kind] = usage
    parts = [
        f"one more {plan.units.one(usage.kind)}{' on a machine' * bool(usage.machine)} "
        f"would save {'up to' if usage.machine else 'about'} "
        f"{plan.units.money(float(f'{usage.worth:.2g}'))}"
        for usage in best.values()
    ]
    if parts:
        yield f"As an estimate of what a higher maximum is worth, {'; '.join(parts[:_MOST_NAMED])}."


def _certainty(plan: Plan) -> str:
    result = plan.result
    allowed = " that meets the model's constraints" if result._constrained else ""
    among = f", against any plan{allowed}" if allowed else ""
    if result.gap <= GAP_TOLERANCE:
        return f"This is proven optimal: no other plan{allowed} costs less."
    if result.status == Status.OPTIMAL and result.gap <= _NEGLIGIBLE_GAP:
        return f"This is proven optimal to within {gap_text(result.gap)}{among}."
    text = "No lower bound is known, so a better plan may exist."
    if result.lower_bound > 0:
        text = (
            f"No plan{allowed} can cost less than {_lower_bound(plan)}, so the room for "
            f"improvement is at most {gap_text(result.gap)}."
        )
    if result.status in (Status.TIME_LIMIT, Status.INTERRUPTED):
        cause = "was interrupted" if result.status == Status.INTERRUPTED else "ran out of time"
        text += f" The search {cause}; more time may narrow the gap."
    return text


def _lower_bound(plan: Plan) -> str:
    """Round down, to the digits that are shown."""
    result = plan.result
    if result.gap <= GAP_TOLERANCE:
        return plan.money(result.objective)
    bound, decimals = result.lower_bound, plan.units.decimals(result.lower_bound)
    if decimals is None:
        return plan.units.money(rounded_safely(bound, 4, up=False))
    return plan.units.money(np.floor(bound * 10**decimals) / 10**decimals, bound)
