"""Saying how a table was understood, so that a wrong guess is seen at once."""

from collections.abc import Iterator, Sequence

from ....base.arrays import Floats
from ....base.names import amount, listing
from ....building.energy import prices_imports
from ....building.site import Site
from ....instance import Instance
from ....intervals.spans import Spans
from ....model.peaks import PaidPeak
from ..cells.dimensions import COUNT, MONEY, TIME
from ..cells.grid import Grid, column_title
from ..cells.spelling import is_number, look
from ..cells.time_columns import TimeColumns
from ..cells.units import unit_called
from ..options import TableOptions
from .jobs import RowValues
from .roles import Load, Roles, prices_rejection
from .site import describe_site
from .table import Table


def describe(table: Table, instance: Instance, weights: Floats) -> Iterator[str]:
    """Yield one line for each meaning that columns were given."""
    grid, roles, options, rows, _ = table
    names = _column_names(grid)
    topics = {
        "file": "; ".join(grid.notes),
        "jobs": f"{instance.n_jobs:,}, {_naming(grid, roles, names)}",
        "loads": _some(list(map(_load, roles.loads))),
        "units": _units(grid, roles, names),
        "weights": _weights(roles.loads, weights, options),
        "time": _time(roles, names, instance, rows),
    }
    yield from (f"{topic}: {text}" for topic, text in topics.items() if text)
    yield from _costs(table)
    yield from _shared_costs(table, names)
    if roles.mode is not None and rows.modes is not None:
        price = "" if roles.mode_cost is None else f", costing {roles.mode_cost.text}"
        count = int(rows.modes.max(initial=-1)) + 1
        yield f"alternatives: {count:,}, named by {names[roles.mode]}{price}"
    if rows.windows is not None:
        yield from _windows(instance, options, *_steps_and_delay(rows.windows, roles, options))
    yield from _mandatory(roles, options, instance, names)


def _naming(grid: Grid, roles: Roles, names: list[str]) -> str:
    if roles.named_by_row:
        return f"named by their {'column' if grid.transposed else 'row'} in the file"
    if roles.id is None:
        return "numbered from 0"
    if roles.scope is not None:
        return f"named by {names[roles.scope]} and {names[roles.id]}"
    return f"named by {'the header' if grid.transposed else names[roles.id]}"


def _weights(loads: list[Load], weights: Floats, options: TableOptions) -> str:
    if (weights == 1).all():
        return ""
    shown = [
        f"{load.name} × 1/{1 / weight:.7g}"
        if options.capacity and 0 < weight < 1
        else f"{load.name} × {weight:g}"
        for load, weight in zip(loads, weights, strict=True)
    ]
    return _some(shown)


def _costs(table: Table) -> Iterator[str]:
    grid, roles, options, rows, _ = table
    if roles.cost is not None:
        yield f"cost: {roles.cost.text}"
    if options.cost_rate is None:
        return
    duration = ""
    if rows.spans is not None and roles.start is not None:
        stated, unit = grid.columns[roles.start.parts[0]].unit, rows.spans.unit
        if stated is not None and stated.dimension == TIME and not rows.spans.in_hours:
            unit = stated.symbol
        duration = f" × its duration in {unit}"
    added = "" if roles.cost is None else "plus "
    yield f"cost: {added}{options.cost_rate:g} × the job's mean weighted load{duration}"


def _shared_costs(table: Table, names: list[str]) -> Iterator[str]:
    for group in table.roles.groups:
        fee = f"{group.fee:g}" if group.fee_column is None else names[group.fee_column]
        gone = " that loses every job" if group.bundle else ""
        count = len(set(map(look, set(table.grid.columns[group.labels].texts))) - {""})
        yield f"fee: {fee} once per {names[group.labels]}{gone} ({count:,} groups)"
    for size, (_, tiers) in zip(table.roles.tier_sizes, table.options.tiers, strict=True):
        prices = ", ".join(f"{price:g} from {start:g}" for start, price in tiers)
        yield f"tiers: each rejected unit of {size.text} costs {prices}"


def _steps_and_delay(windows: Spans, roles: Roles, options: TableOptions) -> tuple[str, str]:
    unit, usual = ("hour", "15min") if windows.in_hours else ("unit", "1")
    step = options.step or usual
    if windows.in_hours and is_number(step):
        step += " hours"
    price = "free" if roles.delay_cost is None else f"{roles.delay_cost.text} for each {unit}"
    return f"steps of {step}", f"delay is {price}"


def _mandatory(
    roles: Roles, options: TableOptions, instance: Instance, names: list[str]
) -> Iterator[str]:
    count, rule = int(instance.mandatory_mask.sum()), roles.mandatory
    if not prices_rejection(roles, options):
        yield "mandatory: every job, because no cost of rejection is given"
    elif rule is not None:
        yield f"mandatory: {count:,}, by {rule.text if rule.column is None else names[rule.column]}"
    elif count:
        yield f"mandatory: {count:,}, by an infinite cost"


def describe_limits(
    instance: Instance,
    options: TableOptions,
    loads: Sequence[str],
    maximums: Floats,
    site: Site,
) -> Iterator[str]:
    """Yield the lines on maximum loads and on what is paid for, if they are not the defaults."""
    limited = {name: m for name, m in zip(loads, maximums.tolist(), strict=True) if m == m}
    if len(limited) == len(loads) > 3 and len(set(limited.values())) == 1:
        yield f"maximum: {amount(maximums[0])} for each load"
    elif limited:
        yield f"maximum: {_some([f'{name} {amount(most)}' for name, most in limited.items()])}"
    yield from describe_site(site)
    if "peaks" in instance.features:
        prices = [_peak(peak) for peak in instance.data.peaks if not prices_imports(peak)]
        hint = (
            "" if options.peak_price is not None or site.tariff else "; --peak-price X sets a price"
        )
        more = f" and {len(prices) - 4:,} more" if len(prices) > 4 else ""
        yield f"peaks: {'; '.join(prices[:4])}{more}" if prices else f"peaks: not paid for{hint}"


def _windows(instance: Instance, options: TableOptions, steps: str, delay: str) -> Iterator[str]:
    portions, n_starts = instance.data.portions, instance.data.n_rows
    if portions is not None:
        n_starts -= int(portions.flexible[portions.owners].sum())
        partial = f"; {portions.partial.sum():,} may get part" if portions.partial.any() else ""
        yield f"flexible: {portions.flexible.sum():,} jobs, in {steps}{partial}; {delay}"
    if n_starts or portions is None:
        clock = " on the clock" if options.on_clock else ""
        yield f"starts: {n_starts:,} in all, in {steps}{clock}; {delay}"


def _peak(peak: PaidPeak) -> str:
    name, curve = peak.name or "the peak", peak.curve
    if curve is None:
        return f"{name} at {amount(peak.price)}"
    prices = [amount(peak.price * slope) for slope in curve.slopes[1:]]
    kind = "in bands" if curve.jumps.any() else f"at {', then '.join(prices)}"
    floor = curve.breakpoints[0]
    return f"{name} {kind}" + (f", for {amount(floor)} at least" if floor else "")


def unused_columns(grid: Grid, roles: Roles) -> str:
    used = roles.used()
    names = [name for k, name in enumerate(_column_names(grid)) if k not in used]
    return f"not used: {listing(names)}" if names else ""


def _column_names(grid: Grid) -> list[str]:
    return [column.name or f"column {column_title(column)}" for column in grid.columns]


def _load(load: Load) -> str:
    return load.name if load.formula.text == load.name else f"{load.name} = {load.formula.text}"


def _units(grid: Grid, roles: Roles, names: list[str]) -> str:
    """Name the unit that each column of quantities was brought to; a currency is not one."""
    clocks = {k for time in (roles.start, roles.end, roles.time) if time for k in time.parts}
    amounts = {position: read for position, read in grid.amounts.items() if position not in clocks}
    units = [
        f"{names[position]} in {read.unit.symbol or 'plain numbers'}"
        for position, read in amounts.items()
        if read.unit is not None
        and (read.unit.dimension == COUNT or unit_called(read.unit.symbol))
        and not (read.unit.dimension == MONEY and read.unit.size == 1)
    ]
    notes = list(dict.fromkeys(note for read in amounts.values() for note in read.notes))
    return "; ".join([_some(units), *notes[:6]]) if units else ""


def _time(roles: Roles, names: list[str], instance: Instance, rows: RowValues) -> str:
    def joined(time: TimeColumns) -> str:
        zone = "" if time.zone is None else f" in the zone of {names[time.zone]}"
        return " joined with ".join(names[position] for position in time.parts) + zone

    if roles.time is not None and rows.periods is not None:
        count = len(rows.periods.labels)
        missing = instance.loads.shape[0] * count - len(rows.periods.of_row)
        gaps = f"; readings that are missing and count as 0: {missing:,}" if missing else ""
        return f"a row per job and {joined(roles.time)}, {count:,} times{gaps}"
    if roles.start is None or rows.spans is None:
        return ""
    length = "" if roles.end is None else f" to {joined(roles.end)}"
    if roles.duration is not None:
        length += f" for {roles.duration.text} in {rows.duration_unit}"
    return f"from {joined(roles.start)}{length}{rows.spans.remarks()}"


def _some(names: Sequence[str]) -> str:
    if len(names) <= 10:
        return ", ".join(names)
    return f"{', '.join(names[:3])} … {', '.join(names[-2:])} ({len(names):,} in all)"
