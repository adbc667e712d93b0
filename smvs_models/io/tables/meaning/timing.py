"""Reading a table's times: when jobs start and end, and how long they and their readings last."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from ....base.arrays import Floats, Ints, Mask
from ....base.errors import InputError, RowError, warn
from ....intervals.spans import PER_HOUR, Spans, read_spans
from ....intervals.times import TimeReader, means_no_time
from ....intervals.windows import checked_step
from ..cells.column_kinds import called, first_texts, holds_dates, holds_times_of_day
from ..cells.dimensions import (
    COUNT,
    DAY,
    ENERGY,
    HOUR,
    KILOWATT_HOUR,
    MINUTE,
    SECOND,
    TIME,
    YEAR,
    Unit,
    rescaled,
)
from ..cells.grid import Amounts, Column, Grid, column_title
from ..cells.spelling import is_number
from ..cells.thresholds import THRESHOLDS
from ..cells.time_columns import TimeColumns
from ..cells.units import is_quantity
from ..options import TableOptions, amount
from .time_cells import epoch_unit, stated_zone, time_cells

EXCEL_ADVICE = "If they are Excel's serial dates, give --excel-dates."


def never_started(grid: Grid, start: TimeColumns) -> Mask:
    """Mark the rows whose start is a word such as Unknown. An empty start is a fault instead."""
    waiting = np.zeros(len(grid.row_numbers), dtype=bool)
    for column in (grid.columns[position] for position in start.parts):
        if column.values is None:
            waiting |= ~column.blank & np.array(list(map(means_no_time, column.texts)), dtype=bool)
    return waiting


def table_spans(
    grid: Grid, start: TimeColumns, end: TimeColumns | None, options: TableOptions
) -> Spans:
    """Read the starts, and the ends if there are any."""
    sides = [start] if end is None else [start, end]
    starts, *given = time_cells(grid, sides, options, dated=options.needs_dates)
    ends = given[0] if given else np.full(len(grid.row_numbers), np.nan)
    # An end that has no date of its own is on the day of its start, or else on the next.
    overnight = end is not None and len(end.parts) > 1 and end.parts[0] == start.parts[0]
    if overnight:
        ends = [None if means_no_time(cell.time_of_day) else cell for cell in ends]
    elif end is not None and _are_times_of_day(grid, start, end):
        ends = _past_midnight(starts, ends)
    try:
        spans = read_spans(
            starts,
            ends,
            day_first=options.day_first,
            timezone=options.timezone,
            excel_dates=options.excel_dates,
            overnight=overnight,
            place=lambda job, side: grid.place(job, grid.columns[sides[side].parts[-1]]),
        )
    except RowError as error:
        if end is not None and _may_hold_durations(grid, start, end, error):
            raise InputError(f"{error} {_duration_advice(grid.columns[end.parts[0]])}") from None
        raise
    if options.needs_dates and spans.may_be_excel_dates:
        flag = "--billing" if options.billing else "--tariff"
        raise InputError(f"{flag} needs dates, but the times are plain numbers. {EXCEL_ADVICE}")
    return spans


def with_whole_intervals(spans: Spans) -> tuple[Spans, str]:
    """Let 00:00–00:14 and 00:15–00:29 meet. Also return a note if the ends were moved."""
    ended = np.isfinite(spans.ends)
    if not spans.in_hours or ended.sum() < 2:
        return spans, ""
    starts, ends = spans.starts[ended], spans.ends[ended]
    for name, tick in (("minute", MINUTE), ("second", SECOND), ("millisecond", None)):
        length = _microseconds(tick) if tick else 1000
        if ((ends + length - starts) % (5 * _microseconds(MINUTE))).any():
            continue
        if 2 * np.isin(ends + length, starts).sum() >= len(ends):
            return replace(spans, ends=spans.ends + length), f"each end includes its last {name}"
    return spans, ""


def lasting(spans: Spans, durations: Amounts, start: Column) -> tuple[Spans, str]:
    """End each job after its duration. Also return the unit that the durations were read in."""
    unit, scale = _time_unit(durations), _unit_of_numbers(start)
    values = np.where(np.isnan(durations.values), np.inf, durations.values)
    if spans.in_hours:
        unit = unit or epoch_unit(start) or HOUR
        values = np.round(rescaled(values, unit, HOUR) * PER_HOUR)
        if (values[np.isfinite(values)] > 1000 * _microseconds(YEAR)).any():
            raise InputError(
                f"--duration: a job lasts over 1,000 years, counted in {unit}. If the numbers are "
                "in another unit, give it with --unit COL=UNIT."
            )
    elif unit is not None and scale is not None:
        values = rescaled(values, unit, scale)
    words = str(unit or scale or "the unit of the start")
    if not spans.in_hours and unit is not None and scale is None:
        words += ", which is taken to be the unit of the start too"
    return replace(spans, ends=spans.starts + values), words


def duration_warnings(spans: Spans, durations: Amounts, text: str, start: Column) -> Iterator[str]:
    """Doubt a column of durations if it or the start has no unit."""
    unit, scale = _time_unit(durations), _unit_of_numbers(start)
    if unit is None and scale is None and spans.in_hours:
        yield from many_hours_warnings(durations.values, text)
    elif unit is None and epoch_unit(start) and _typical(durations.values) < THRESHOLDS.many_hours:
        yield (
            f"--duration {text!r:.60} is read as {scale}, the unit of {column_title(start)}. To "
            f"settle that, give its unit, as in --unit '{text}=h'."
        )
    elif unit not in (None, HOUR) and not (scale or spans.in_hours or spans.may_be_excel_dates):
        yield (
            f"--duration {text!r:.60} is in {unit}, and {column_title(start)} states no unit, so "
            f"it is taken to count {unit} too. To settle that, give --unit '{start.name}=UNIT'."
        )


def quotient_warnings(durations: Amounts, text: str) -> Iterator[str]:
    """Doubt that ``Energy/7`` gives hours, if the energy is in Wh and the result is long."""
    unit, usual = durations.unit, _typical(durations.values)
    is_small_energy = unit and unit.dimension == ENERGY and unit.size < KILOWATT_HOUR.size
    if is_small_energy and usual >= THRESHOLDS.many_hours:
        yield (
            f"--duration {text!r:.60} is read as hours, and is typically {usual:,g}. The energy is "
            f"in {unit}; to have it converted, give the power its unit, as in /7kW."
        )


def many_hours_warnings(durations: Floats, name: str) -> Iterator[str]:
    """Doubt that a column of plain durations is in hours, if they are long."""
    if (usual := _typical(durations)) >= THRESHOLDS.many_hours:
        yield (
            f"{name!r:.60} is read as hours, and is typically {usual:,g}. If it is in minutes or "
            f"seconds, give --unit '{name}=min' or --unit '{name}=s'; else --unit '{name}=h'."
        )


def within_rounding(runs: Spans, windows: Spans) -> tuple[Spans, str]:
    """Shorten the jobs that overrun their windows by less than the times were rounded by."""
    ended = np.isfinite(runs.ends) & np.isfinite(windows.ends)
    if not runs.in_hours or not ended.any():
        return runs, ""
    minute = _microseconds(MINUTE)
    lengths, room = ((spans.ends - spans.starts)[ended] for spans in (runs, windows))
    # Durations are also rounded to hundredths of an hour.
    coarse = not ((room % minute).any() and (lengths % minute).any() and (lengths % 36e6).any())
    overrun = np.zeros(len(ended))
    overrun[ended] = lengths - room
    slight = (overrun > 0) & (overrun < (minute if coarse else _microseconds(SECOND)))
    if not slight.any():
        return runs, ""
    note = f"durations cut to their windows, which they pass only by rounding: {slight.sum():,}"
    return replace(runs, ends=np.where(slight, windows.ends, runs.ends)), note


def usual_step(times: Floats, owners: Ints) -> float | None:
    """Return the commonest gap between two readings of one job, if there are two times."""
    order = np.lexsort((times, owners))
    own_gaps = np.diff(times[order])[np.diff(owners[order]) == 0]
    step, count = _commonest(own_gaps)
    # A gap that comes only once may be a pause.
    return step if count > 1 else _commonest(np.diff(np.unique(times)))[0]


def reading_lengths(starts: Floats, owners: Ints) -> tuple[Floats, Mask]:
    """Let each reading last until its job's next. Also mark those whose next is missing."""
    if not len(starts):
        return starts, np.zeros(0, dtype=bool)
    common = usual_step(starts, owners)
    if common is None:
        raise InputError("A bill needs readings at two times at least, to see how long one holds.")
    order = np.lexsort((starts, owners))
    ordered, followed = starts[order], np.append(np.diff(owners[order]) == 0, False)
    by_job = np.split(ordered, np.flatnonzero(~followed[:-1]) + 1)
    steps = np.repeat([_own_step(times, common) for times in by_job], list(map(len, by_job)))
    gaps = np.append(np.diff(ordered), 0)
    in_time = followed & (gaps < THRESHOLDS.late_reading * steps)
    as_given = np.argsort(order)
    return np.where(in_time, gaps, steps)[as_given], (followed & ~in_time)[as_given]


def reading_ends(spans: Spans, owners: Ints) -> Floats:
    """Return the ends that `reading_lengths` gives, and warn of missing readings."""
    lengths, missed = reading_lengths(spans.starts, owners)
    if missed.any():
        warn(
            f"A reading is taken to last {timedelta(microseconds=lengths[missed][0])}, the "
            f"commonest gap, but {missed.sum():,} are followed by a longer one, in which the load "
            "counts as 0. To say how long each lasts, give --start-time and --duration in place "
            "of --time."
        )
    return spans.starts + lengths


def step_length(step: str | None, spans: Spans, start: Column) -> float:
    """Return ``--step`` in the unit of `Spans.durations`."""
    if not len(spans.starts):  # With no rows, nothing says what kind the times are.
        spans = replace(spans, clock=True)
    if step is None:
        return checked_step(None, spans, "--step")
    scale = _unit_of_numbers(start)
    if is_number(step):
        length = np.array(amount(step, "--step"))
        if spans.in_hours and (epoch := epoch_unit(start)):
            length = rescaled(length, epoch, HOUR)
        return checked_step(float(length), spans, "--step")
    if spans.in_hours:
        return checked_step(step, spans, "--step")
    hours = checked_step(step, replace(spans, clock=True), "--step")
    if scale is None:
        plain = f"Give a plain number in their unit, or name it with --unit '{start.name}=UNIT'."
        raise InputError(
            f"--step is {step}, but the times are plain numbers of no known unit. "
            + (EXCEL_ADVICE if spans.may_be_excel_dates else plain)
        )
    return float(np.round(rescaled(np.array(hours), HOUR, scale), 9))


def span_warnings(
    grid: Grid, spans: Spans, end: TimeColumns | None, options: TableOptions
) -> Iterator[str]:
    """Yield what the user should check about the times."""
    counted = options.cost_rate or options.duration or options.delay_cost
    if (counted or any("/" in load for load in options.loads)) and spans.may_be_excel_dates:
        yield (
            "The times are read as plain numbers, and --cost-rate, --duration and formulas count "
            "in their unit. If they are Excel dates, give --excel-dates."
        )
    if (empty := spans.ends == spans.starts).any():
        more = f", and so do {empty.sum() - 1:,} more" if empty.sum() > 1 else ""
        yield (
            f"The job in {grid.row_place(int(empty.argmax()))} ends when it starts{more}. "
            "A job of no length holds no load."
        )
    if spans.unsettled:
        yield (
            f"{spans.unsettled:,} of the jobs start or end in the hour that comes twice when "
            "clocks go back, and are taken to mean the first. Write an offset (+01:00) to be exact."
        )
    if spans.clock:
        yield from _next_day_warnings(grid, spans)
    if end is not None and called(column := grid.columns[end.parts[-1]], "duration"):
        yield f"{column_title(column)} is read as the time of the end. {_duration_advice(column)}"


def zone_warnings(grid: Grid, time: TimeColumns, options: TableOptions) -> Iterator[str]:
    """Point out times that may be on another clock than the user means."""
    column, zone = grid.columns[time.parts[-1]], stated_zone(grid, time)
    if options.timezone is None:
        if options.needs_dates and zone == "UTC":
            yield (
                f"{column_title(column)} is in UTC, so the bill goes by that clock. Give the "
                "site's own with --timezone, as in --timezone Europe/Paris."
            )
    elif zone is not None and zone.isalpha() and zone != "UTC":
        yield (
            f"{column_title(column)} is taken to be in {zone} all year. If it follows daylight "
            f"saving, take {zone} out of the header, so that --timezone holds for it."
        )


def _typical(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _microseconds(unit: Unit) -> int:
    return int(unit.size / HOUR.size * PER_HOUR)


def _own_step(times: Floats, common: float) -> float:
    """One meter may be read every hour, and another every quarter."""
    step, count = _commonest(np.diff(times))
    return step if step is not None and count > 1 else common


def _commonest(gaps: Floats) -> tuple[float | None, int]:
    """Return the commonest gap, the shortest among equals, and how often it comes."""
    minute = _microseconds(MINUTE)
    if not len(gaps):
        return None, 0
    if np.median(gaps) >= 2 * minute:  # Loggers are a few seconds early or late.
        gaps = np.round(gaps / minute) * minute
    values, counts = np.unique(gaps[gaps > 0], return_counts=True)
    return float(values[counts.argmax()]), int(counts.max())


def _time_unit(durations: Amounts) -> Unit | None:
    unit = durations.unit
    if unit is None or unit.dimension == TIME:
        return unit
    # In kWh/7, the plain number is a power.
    if unit.dimension == COUNT or unit.tentative:
        return None
    raise InputError(f"--duration: {unit} is not a unit of time.")


def _unit_of_numbers(start: Column) -> Unit | None:
    if start.values is None and (holds_dates(start) or holds_times_of_day(start)):
        return None
    if start.unit is not None and start.unit.dimension == TIME:
        return start.unit
    return epoch_unit(start)


def _are_times_of_day(grid: Grid, start: TimeColumns, end: TimeColumns) -> bool:
    columns = [grid.columns[position] for position in (*start.parts, *end.parts)]
    return all(map(holds_times_of_day, columns)) and not called(columns[-1], "duration")


def _past_midnight(starts: Any, ends: Any) -> list[Any]:
    """Put an end that is earlier in the day than its start on the next day."""
    day = timedelta(days=1)
    read = {cell: _time_of_day(cell) for cell in {*starts, *ends}}
    moved = []
    for start_cell, end_cell in zip(starts, ends, strict=True):
        start, end = read[start_cell], read[end_cell]
        earlier = start is not None and end is not None and end < start < day
        moved.append(end + day if earlier and end is not None else end_cell)
    return moved


def _time_of_day(cell: Any) -> timedelta | None:
    try:
        (time,) = TimeReader([cell], True, str, 1).times()
    except RowError:  # It is refused, with its place, when all times are read.
        return None
    return time if isinstance(time, timedelta) else None


def _next_day_warnings(grid: Grid, spans: Spans) -> Iterator[str]:
    latest = spans.ends[np.isfinite(spans.ends)].max(initial=0.0)
    early = spans.starts < latest - _microseconds(DAY)
    if early.any() and spans.starts.max() < _microseconds(DAY):
        yield (
            f"The job in {grid.row_place(int(early.argmax()))} is taken to start on the first "
            "morning, so it does not meet those that run past midnight. If it is on the next day, "
            "write 26:00 for 02:00, or give dates with --start-time DATE,TIME."
        )


def _may_hold_durations(grid: Grid, start: TimeColumns, end: TimeColumns, error: RowError) -> bool:
    first, last = grid.columns[start.parts[0]], grid.columns[end.parts[0]]
    # Numbers beside dates may be Excel's serial numbers, unless most of them fail.
    n_rows = len(grid.row_numbers)
    few_fail = 2 * np.arange(n_rows)[error.rows].size < n_rows
    if len(end.parts) > 1 or (few_fail and last.values is not None):
        return False
    if called(last, "duration"):
        return True
    texts = first_texts(last)
    spelled = 2 * sum(map(is_quantity, texts)) > len(texts) or last.values is not None
    other_kind = holds_dates(first) or (holds_times_of_day(first) and not holds_times_of_day(last))
    return spelled and other_kind


def _duration_advice(column: Column) -> str:
    return f"If {column_title(column)} says how long jobs run, give it as --duration instead."
