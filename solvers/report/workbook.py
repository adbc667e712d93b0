"""A workbook to pass on: the summary, the jobs, the resources, and every load."""

import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from smvs_models.base.arrays import Floats
from smvs_models.derived.bill import Bill

from ..results.estate import Estate, has_present
from ..results.outcome import flips_of
from ..results.profiles import profiles
from ..results.resource_groups import ResourceGroup
from ..results.summary.bill import Charge, amount_titles, amounts
from ..results.summary.brevity import BREVITY
from ..results.summary.charts.site import meter_before, paid_levels
from ..results.summary.plan import Plan
from ..results.summary.reasons import Reasons
from ..results.summary.summary import Summary
from ..results.summary.topics.estate import machine_rows, machine_titles
from ..results.summary.topics.jobs import CHOICE_TITLES, FLIP_TITLE
from ..results.summary.topics.moves import STEP_TITLES, step_rows
from ..results.summary.topics.peaks import peak_charges
from ..results.summary.topics.search import Search
from ..results.summary.topics.shares import SERVED_TITLE, energy_columns
from ..results.summary.topics.tariff import LINE_TITLES
from ..results.summary.usage import USAGE_TITLES, usages
from .own_cells import OwnCells
from .result_page import reading
from .sheets import EXCEL, Sheet, Styled, write_workbook


def write_plan_workbook(plan: Plan, path: str | os.PathLike[str]) -> None:
    """Write Summary and Jobs, and whichever of the other sheets apply."""
    sheets = [Sheet("Summary", (), _summary(plan), widths=(48, 36, 15, 15, 15))]
    if plan.bill:
        sheets.append(_bill(plan))
    if plan.estate:
        sheets += _estate(plan, plan.estate)
    sheets.append(_jobs(plan))
    if plan.instance.data.portions and plan.instance.data.rows.starts.labels:
        sheets.append(_profiles(plan))
    if plan.bill:
        sheets.append(_meter(plan, plan.bill))
    groups = plan.load_groups
    if groups or not (plan.bill or plan.estate):
        sheets.append(_resources(plan))
    if any(group.has_slots for group in groups):
        sheets.append(_loads(plan, groups))
    write_workbook(path, sheets)


def _summary(plan: Plan) -> Iterator[list[Any]]:
    summary = Summary(plan)
    yield [Styled(summary.title, bold=True)]
    for number, sentence in enumerate(summary.conclusion()):
        yield [Styled(sentence, bold=not number)]
    for account in summary.accounts:
        yield from _account(plan, account.title, account.charges[:-1], account.total)
    if len(peaks := list(peak_charges(plan))) > BREVITY.peak_lines:
        yield from _account(plan, "Each peak", peaks, Charge.total("All peaks", peaks))
    yield from ([], [Styled("Assumptions", bold=True)])
    yield from ([sentence] for sentence in summary.assumptions())
    if plan.source and plan.source.description:
        yield from ([], [Styled("How the file was read", bold=True)])
        yield from map(list, reading(plan.source.description))
    yield from ([], [Styled("The search", bold=True)])
    yield from map(list, Search(plan).facts())


def _account(
    plan: Plan, title: str, charges: Sequence[Charge], total: Charge
) -> Iterator[list[Any]]:
    yield []
    titles = [Styled(each, bold=True, right=True) for each in amount_titles(plan)]
    yield [Styled(title, bold=True), "", *titles]
    style = _money_format(plan, plan.statement_scale)
    for charge in (*charges, total):
        bold = charge is total
        costs = [Styled(cost, style, bold) for cost in amounts(plan, charge)]
        yield [Styled(charge.item, bold=bold), charge.detail, *costs]


def _bill(plan: Plan) -> Sheet:
    money = _money_format(plan, plan.statement_scale)
    rows = [
        [
            Styled(line.period.start, "yyyy-mm-dd" if line.period.unit == "day" else "mmm yyyy"),
            line.charge,
            line.unit,
            Styled(line.price, "0.00###"),
            *map(_load, (line.quantity_before, line.quantity)),
            *(Styled(cost, money) for cost in (line.cost_before, line.cost)),
        ]
        for line in plan.bill_lines
    ]
    return Sheet("Bill", LINE_TITLES, rows, (12, 36, 8, 12))


def _estate(plan: Plan, estate: Estate) -> Iterator[Sheet]:
    rows = (
        [
            *(row.name, row.action, Styled(row.cost, _money_format(plan, row.cost)), *row.jobs),
            *(Styled(share, "0.0%") for shares in row.shares for share in shares),
            *(row.on_failure, row.kept_by),
        ]
        for row in machine_rows(estate)
    )
    titles = machine_titles(estate)
    figures = [max(len(title) + 4, 12) for title in titles[1:-2]]
    yield Sheet("Machines", titles, rows, (28, *figures, 44, 30))
    if has_present(plan.instance):
        steps = _within_a_sheet(map(list, step_rows(estate)), len(estate.order.steps))
        yield Sheet("Moves", STEP_TITLES, steps, (8, 40, 28, 28, 22))


def _meter(plan: Plan, bill: Bill) -> Sheet:
    columns = {
        "Building": bill.building,
        "Generation": bill.generation,
        "Jobs": bill.jobs,
        "Meter": bill.net,
        "Meter before": meter_before(plan),
        **{f"Paid: {name}": level for name, level in paid_levels(plan, bill).items()},
    }
    kept = {f"{title} (kW)": kw for title, kw in columns.items() if np.nan_to_num(kw).any()}
    rows = (
        [time, *(Styled(round(kw, 9), "#,##0.00") for kw in loads)]
        for time, *loads in zip(bill.times, *(kw.tolist() for kw in kept.values()), strict=True)
    )
    return Sheet("Meter", ["Quarter hour", *kept], rows, (20,))


def _profiles(plan: Plan) -> Sheet:
    header, stretches = profiles(plan.instance, plan.result.solution)
    rows = _within_a_sheet(
        (
            [str(job), _when(plan, start), _when(plan, end), *map(_load, loads)]
            for job, start, end, *loads in stretches
        ),
        len(stretches),
    )
    return Sheet("Profiles", ["Job", "From", "To", *header[3:]], rows, (20, 20, 20))


def _within_a_sheet(rows: Iterable[list[Any]], count: int) -> Iterator[list[Any]]:
    room = EXCEL.rows - 2
    yield from islice(rows, room)
    if count > room:
        yield [f"A sheet has no room for the other {count - room:,} rows."]


def _jobs(plan: Plan) -> Sheet:
    result, reasons = plan.result, Reasons(plan)
    names = [str(job) for job in plan.instance.jobs]
    header, own = plan.own_table
    own_cells = OwnCells(own, plan.instance).typed() if header else ([] for _ in names)
    changes, shares = flips_of(result).objective, _shares(plan)
    rows = (
        [
            name,
            "reject" if result.rejected_mask[job] else "accept",
            *(
                _when(plan, values[job]) if title in ("start", "end") else values[job]
                for title, values in plan.choices.items()
            ),
            *(Styled(values[job], style) for values, style in shares.values()),
            reasons.of(job),
            Styled(changes[job], _money_format(plan, abs(changes[job]))),
            *cells,
        ]
        for job, (name, cells) in enumerate(zip(names, own_cells, strict=True))
    )
    chosen = [*(CHOICE_TITLES[name] for name in plan.choices), *shares]
    longest = min(max(map(len, names), default=0) + 2, 40)
    widths = (max(longest, 12), 12, *[20] * len(chosen), 70)
    return Sheet("Jobs", ["Job", "Decision", *chosen, "Reason", FLIP_TITLE, *header], rows, widths)


def _shares(plan: Plan) -> dict[str, tuple[Floats, str]]:
    """Return the columns on what partial jobs get, each with its number format."""
    if plan.served is None:
        return {}
    energies = {title: (kwh, "#,##0.00") for title, kwh in energy_columns(plan).items()}
    return {SERVED_TITLE: (plan.served, "0%"), **energies}


def _resources(plan: Plan) -> Sheet:
    rows = [
        [
            usage.measure.title,
            usage.machine,
            *map(_load, (usage.before, usage.after, usage.maximum)),
            Styled(usage.share, "0.0%"),
            _slot(plan, usage.column),
            "yes" if usage.in_bottleneck else "",
            Styled(usage.worth, _money_format(plan, usage.worth)),
        ]
        for usage in usages(plan)
    ]
    return Sheet("Resources", USAGE_TITLES, rows, (24, 24, 12, 12, 12, 12, 20))


def _loads(plan: Plan, groups: Sequence[ResourceGroup]) -> Sheet:
    instance = plan.instance

    def rows() -> Iterator[list[Any]]:
        for group in groups:
            measure = plan.units.measure(group.kind)
            for column in group.columns.tolist():
                loads = plan.before[column], plan.after[column], instance.max_loads[column]
                yield [
                    measure.title,
                    instance.layout.resource_machines[column],
                    _slot(plan, column),
                    *(_load(float(f"{load * measure.size:.12g}")) for load in loads),
                    "yes" if plan.in_bottleneck[column] else "",
                ]

    count = sum(len(group.columns) for group in groups)
    header = ["Resource", "Machine", "At", "Before", "Planned", "Maximum", "Bottleneck"]
    return Sheet("Loads", header, _within_a_sheet(rows(), count), (24, 24, 20))


def _load(value: float) -> Styled:
    if abs(value) >= 1e3 or value % 1 == 0:
        return Styled(value, "#,##0")
    return Styled(value, "0.00" if abs(value) >= 0.1 else "0.0000####")


def _slot(plan: Plan, column: int) -> Any:
    instant = plan.instance.layout.resource_instants[column]
    return plan.slot(column) if instant is None else _when(plan, instant)


def _when(plan: Plan, instant: Any) -> Any:
    return Styled(instant / 24, "[hh]:mm") if plan.clock and instant is not None else instant


def _money_format(plan: Plan, scale: float) -> str | None:
    decimals = plan.units.decimals(scale)
    if decimals is None:
        return None
    # Only a few plain characters go into the format, so that a currency cannot break it.
    currency = "".join(c for c in plan.units.currency[:8] if c.isalpha() or c in "$€£¥₹₩")
    number = "#,##0.00" if decimals else "#,##0"
    if not currency:
        return number
    return f'{number} "{currency}"' if currency[-1].isalpha() else f'"{currency}"{number}'
