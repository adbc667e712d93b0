"""Reading a table's times: when jobs start and end, and dates in formulas."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from ....base.arrays import Floats, Mask
from ....base.errors import InputError, RowError
from ....intervals.spans import PER_HOUR, Spans, read_spans
from ....intervals.times import SplitTime, Time, TimeReader, is_zone, means_no_time, zone_called
from ....intervals.windows import checked_step
from ..cells.column_kinds import called, first_texts, holds_dates, holds_times_of_day, unix_unit
from ..cells.conversion import rescaled
from ..cells.grid import Amounts, Column, Grid, column_title
from ..cells.numbers import number_share, read_numbers
from ..cells.spelling import is_number
from ..cells.time_columns import TimeColumns, clock_texts
from ..cells.units import HOUR, SECOND, Unit, header_unit, is_quantity
from ..options import TableOptions, amount

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_MANY_HOURS = 30


def with_date_order(grid: Grid, positions: Sequence[int], options: TableOptions) -> TableOptions:
    """Settle 01/02/2024 before rows are left out, since any one of them may be what settles it."""
    columns = [grid.columns[position] for position in dict.fromkeys(positions)]
    opening = [text for column in columns for text in first_texts(column)]
    if options.day_first is None and TimeReader(opening, True, str, 1).date_order:
        with suppress(InputError):
            texts = list({text for column in columns for text in column.texts})
            order = TimeReader(texts, None, str, 1).date_order
            return replace(options, day_first=order == "day first")
    return options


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
    cells = _cells(grid, sides, options)
    # An end that has no date of its own is on the day of its start, or else on the next.
    overnight = end is not None and len(end.parts) > 1 and end.parts[0] == start.parts[0]
    if overnight:
        cells[1] = [None if means_no_time(cell.time_of_day) else cell for cell in cells[1]]
    try:
        return read_spans(
            cells[0],
            np.full(len(grid.row_numbers), np.nan) if end is None else cells[1],
            day_first=options.day_first,
            timezone=options.timezone,
            excel_dates=options.excel_dates,
            overnight=overnight,
            place=lambda job, side: grid.place(job, grid.columns[sides[side].parts[-1]]),
        )
    except RowError as error:
        if end is not None and len(end.parts) == 1:
            last = grid.columns[end.parts[0]]
            # Numbers beside dates may be Excel's serial numbers, unless most of them fail.
            most = 2 * np.arange(len(cells[0]))[error.rows].size >= len(cells[0])
            if (most or last.values is None) and _may_hold_durations(
                last, grid.columns[start.parts[0]]
            ):
                raise InputError(f"{error} {_duration_advice(last)}") from None
        raise


def lasting(spans: Spans, durations: Amounts, start: Column) -> tuple[Spans, str]:
    """End each job after its duration. Also return the unit that the durations were read in."""
    unit = durations.unit
    if unit is not None and unit.dimension not in ("time", "count"):
        raise InputError(f"--duration: {unit.symbol} is not a unit of time.")
    unit = unit if unit is not None and unit.dimension == "time" else None
    values = np.where(np.isnan(durations.values), np.inf, durations.values)
    if spans.origin or spans.clock:
        values = np.round(rescaled(values, unit or HOUR, HOUR) * PER_HOUR)
        if (values[np.isfinite(values)] > 1000 * 8766 * PER_HOUR).any():
            raise InputError(
                f"--duration: a job lasts over 1,000 years, counted in {(unit or HOUR).symbol}. "
                "Divide by what gives hours, as in --duration 'seconds/3600'."
            )
        return replace(spans, ends=spans.starts + values), (unit or HOUR).symbol
    scale = _unit_of_numbers(start, spans)
    if unit is not None and scale is not None:
        values = rescaled(values, unit, scale)
    shown = unit or scale
    words = "the unit of the start" if shown is None else shown.symbol
    if unit is not None and scale is None:
        words += ", which is taken to be the unit of the start too"
    return replace(spans, ends=spans.starts + values), words


def duration_warnings(spans: Spans, durations: Amounts, text: str) -> Iterator[str]:
    """Doubt plain numbers that are taken as hours, if they look more like minutes or seconds."""
    known = durations.values[np.isfinite(durations.values)]
    plain = spans.in_hours and durations.unit is None and len(known) and not (known % 1).any()
    if plain and (usual := float(np.median(known))) >= _MANY_HOURS:
        yield (
            f"--duration {text!r:.60} is read as hours, and is typically {usual:,g}. If it is in "
            "minutes or seconds, divide it by 60 or 3600."
        )


def step_length(step: str | None, spans: Spans, start: Column) -> float:
    """Return ``--step`` in the unit of `Spans.durations`."""
    scale = None if spans.in_hours else _unit_of_numbers(start, spans)
    if step is None or scale is None or is_number(step):
        plain = step is not None and is_number(step)
        return checked_step(amount(step, "--step") if plain else step, spans, "--step")
    hours = checked_step(step, replace(spans, clock=True), "--step")
    return float(np.round(rescaled(np.array(hours), HOUR, scale), 9))


def span_warnings(
    grid: Grid, spans: Spans, end: TimeColumns | None, options: TableOptions
) -> Iterator[str]:
    """Yield what the user should check about the times."""
    if (options.cost_rate or options.duration) and spans.may_be_excel_dates:
        yield (
            "The times are read as plain numbers, and --cost-rate and --duration count in their "
            "unit. If they are Excel dates, give --excel-dates, which makes that unit the hour."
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
    if end is not None and called(column := grid.columns[end.parts[-1]], "duration"):
        yield f"{column_title(column)} is read as the time of the end. {_duration_advice(column)}"


def instants(grid: Grid, time: TimeColumns, options: TableOptions, literal: str = "") -> Floats:
    """Return microseconds since 1970, NaN for no time; with a ``literal``, its value comes last."""
    cells = [*_cells(grid, [time], options)[0], *([literal] if literal else [])]
    n_rows = len(grid.row_numbers)

    def where(index: int) -> str:
        return grid.place(index, grid.columns[time.parts[-1]])

    if literal:
        try:
            TimeReader([literal], options.day_first, lambda _: "In the condition", 1).times()
        except RowError as error:
            raise InputError(str(error)) from None
    times = TimeReader(cells, options.day_first, where, n_rows).times()
    stated = (t.tzinfo for t in times if isinstance(t, datetime) and t.tzinfo)
    zone = zone_called(options.timezone) or next(stated, UTC)

    def since_epoch(moment: Time) -> float:
        if not isinstance(moment, datetime):
            return np.nan
        return (moment.replace(tzinfo=moment.tzinfo or zone) - _EPOCH) // _MICROSECOND

    return np.array(list(map(since_epoch, times)), dtype=np.float64)


def span_instants(spans: Spans) -> tuple[Floats, Floats]:
    """Return the starts and ends of dated spans as `instants` would."""
    assert spans.origin is not None
    origin = (spans.origin.replace(tzinfo=UTC) - _EPOCH) // _MICROSECOND
    return spans.starts + origin, np.where(np.isinf(spans.ends), np.nan, spans.ends) + origin


def _cells(grid: Grid, sides: list[TimeColumns], options: TableOptions) -> list[Any]:
    """Return each side's times. Numbers follow the same rules as in any other column."""
    single = [grid.columns[side.parts[0]] for side in sides if len(side.columns) == 1]
    numeric = [column for column in single if number_share(column) > 0]
    amounts = dict(zip(numeric, read_numbers(grid, numeric, options.decimal)[0], strict=True))
    zones = _zones(grid, sides, options)

    def times(side: TimeColumns) -> Any:
        first, *clock = (grid.columns[position] for position in side.parts)
        if len(side.columns) > 1:
            nothing = [None] * len(grid.row_numbers)
            parts = (
                first.texts,
                clock_texts(clock[0]) if clock else nothing,
                zones.get(side.zone, nothing),
            )
            return list(map(SplitTime, *parts))
        if first not in amounts:
            return first.texts
        values = amounts[first].values
        if (np.isnan(values) == first.blank).all():
            return values
        pairs = zip(values.tolist(), first.texts, strict=True)
        return [value if value == value else text for value, text in pairs]

    return list(map(times, sides))


def _zones(grid: Grid, sides: list[TimeColumns], options: TableOptions) -> dict[int | None, Any]:
    """Return the cells of each column of zones, less those that --timezone has to stand in for."""
    columns = {side.zone: grid.columns[side.zone] for side in sides if side.zone is not None}
    found = {text for column in columns.values() for text in column.texts if text}
    meant = {text: text for text in found if is_zone(text)}
    if "CST" in found and found & {"CDT", "EST", "EDT", "MST", "MDT", "PST", "PDT"}:
        meant["CST"] = "-06:00"
    # One zone for all rows shifts every time alike, so it need not be understood.
    unknown = {text for text in found.difference(meant) if not means_no_time(text)}
    if unknown and len(found) > 1 and options.timezone is None:
        column = next(c for c in columns.values() if unknown.intersection(c.texts))
        row = next(row for row, text in enumerate(column.texts) if text in unknown)
        raise InputError(
            f"{grid.place(row, column)}: the zone {column.texts[row]!r:.40} is unknown, or several "
            "regions use it. Write an offset (+02:00), or say what it means with --timezone."
        )
    return {position: list(map(meant.get, column.texts)) for position, column in columns.items()}


def _unit_of_numbers(start: Column, spans: Spans) -> Unit | None:
    stated = header_unit(start.name)
    if stated is not None and stated.dimension == "time":
        return stated
    per_second = unix_unit(spans.starts)
    return None if per_second is None else SECOND._replace(size=SECOND.size / int(per_second))


def _may_hold_durations(end: Column, start: Column) -> bool:
    if called(end, "duration"):
        return True
    texts = first_texts(end)
    spelled = 2 * sum(map(is_quantity, texts)) > len(texts) or end.values is not None
    return spelled and (holds_dates(start) or holds_times_of_day(start) > holds_times_of_day(end))


def _duration_advice(column: Column) -> str:
    return f"If {column_title(column)} says how long jobs run, give it as --duration instead."
