"""The cells of a table's times, joined with their dates and zones, and dates in formulas."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from ....base.arrays import Floats
from ....base.errors import InputError, RowError
from ....intervals.spans import Spans
from ....intervals.times import (
    SplitTime,
    Time,
    TimeReader,
    from_excel,
    is_zone,
    means_no_time,
    zone_called,
)
from ..cells.column_kinds import called, first_texts, holds_dates, unix_unit
from ..cells.dimensions import DAY, SECOND, TIME, Unit
from ..cells.grid import Column, Grid, column_title
from ..cells.numbers import number_share, read_numbers
from ..cells.time_columns import TimeColumns, clock_texts
from ..options import TableOptions

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_UNIVERSAL = re.compile(
    r"(?:(?<![A-Za-z])(?i:utc|gmt|zulu)|(?<=[a-z])(?:UTC|Utc|GMT|Gmt))(?![a-z])"
    r" ?([-+]\d\d?(?::?\d\d)?)?"
)
#: A header that names both seasons' times means the local clock of that region.
_REGIONS = {
    "CET/CEST MEZ/MESZ": "Europe/Brussels",
    "EET/EEST": "Europe/Helsinki",
    "WET/WEST": "Europe/Lisbon",
    "GMT/BST": "Europe/London",
    "EST/EDT EPT": "America/New_York",
    "CST/CDT CPT": "America/Chicago",
    "MST/MDT MPT": "America/Denver",
    "PST/PDT PPT": "America/Los_Angeles",
    "AEST/AEDT": "Australia/Sydney",
}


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


def header_zone(column: Column) -> str | None:
    """Return the zone that a header states: ``Start (UTC)``, ``end_utc``, ``MTU (CET/CEST)``."""
    header = f"{column.name} {column.unit_text}"
    words = re.findall(r"[A-Z][a-z]+(?:/[\w-]+)+|[A-Z]{3,4}(?:/[A-Z]{3,4})?(?![A-Za-z])", header)
    for names, region in _REGIONS.items():
        if not set(names.split()).isdisjoint(words):
            return region
    if universal := _UNIVERSAL.search(header):
        return universal[1] or "UTC"
    if re.search(r"^utc|utc$|[ _(]Z\)?$", column.name):
        return "UTC"
    # WEST and EST are also a site and an estimate, unless they stand in brackets.
    bracketed = (word for word in words if re.search(rf"[(\[][^(\[]*{re.escape(word)}", header))
    return next(filter(is_zone, bracketed), None)


def stated_zone(grid: Grid, time: TimeColumns) -> str | None:
    """Return the zone in the header of either part of a time."""
    return next(filter(None, (header_zone(grid.columns[k]) for k in time.parts)), None)


def epoch_unit(column: Column) -> Unit | None:
    """Return the unit of a column of numbers that count from 1970."""
    per_second = None if column.values is None else unix_unit(column.values)
    if per_second is None:
        return None
    symbol = {1: "seconds", 1e3: "ms", 1e6: "µs", 1e9: "ns"}[per_second]
    return Unit(symbol, TIME, SECOND.size / int(per_second))


def unit_of_times(column: Column, options: TableOptions) -> Unit | None:
    """Return the unit of numbers that are points in time, whose difference is a length of it."""
    named = column.name in (options.start_time, options.end_time)
    if column.values is None or not (named or called(column, "instant", "clock", "time", "start")):
        return None
    if options.excel_dates and _holds_serial_dates(column):
        return DAY
    return epoch_unit(column)


def time_cells(
    grid: Grid, sides: list[TimeColumns], options: TableOptions, *, dated: bool = False
) -> list[Any]:
    """Return each side's times. With ``dated``, numbers that count from 1970 become dates."""
    single = [grid.columns[side.parts[0]] for side in sides if len(side.columns) == 1]
    numeric = [column for column in single if number_share(column) > 0]
    read = read_numbers(grid, numeric, options.decimal)[0]
    numbers = {column: amounts.values for column, amounts in zip(numeric, read, strict=True)}
    per_second = (
        unix_unit(numbers[single[0]]) if dated and single[:1] == numeric[:1] != [] else None
    )
    cells = []
    for side, zones in zip(sides, _zones(grid, sides, options), strict=True):
        first = grid.columns[side.parts[0]]
        if per_second and first in numbers:
            cells.append(_since_1970(_numbers_or_texts(first, numbers[first]), per_second))
        elif zones is not None or len(side.parts) > 1:
            cells.append(_joined(grid, side, zones))
        elif first in numbers:
            cells.append(_numbers_or_texts(first, numbers[first]))
        else:
            cells.append(first.texts)
    return cells


def instants(grid: Grid, time: TimeColumns, options: TableOptions, literal: str = "") -> Floats:
    """Return microseconds since 1970, NaN for no time; with a ``literal``, its value comes last."""
    cells = [*time_cells(grid, [time], options, dated=True)[0], *([literal] if literal else [])]
    column = grid.columns[time.parts[-1]]
    if literal:
        try:
            TimeReader([literal], options.day_first, lambda _: "In the condition", 1).times()
        except RowError as error:
            raise InputError(str(error)) from None
    reader = TimeReader(
        cells, options.day_first, lambda row: grid.place(row, column), len(grid.row_numbers)
    )
    times = _with_serial_dates(reader.times(), column, options)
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


def _with_serial_dates(times: list[Time], column: Column, options: TableOptions) -> list[Time]:
    if column.values is not None and all(isinstance(t, float | None) for t in times[:-1]):
        if not _holds_serial_dates(column):
            raise InputError(f"{column_title(column)} holds plain numbers, not dates.")
        if not options.excel_dates:
            raise InputError(
                f"{column_title(column)} holds plain numbers, not dates. If they are Excel's "
                "serial dates, give --excel-dates."
            )
    return [from_excel(time) if isinstance(time, float) else time for time in times]


def _holds_serial_dates(column: Column) -> bool:
    if column.values is None or column.blank.all():
        return False
    return isinstance(from_excel(float(np.nanmin(column.values))), datetime)


def _numbers_or_texts(column: Column, values: Floats) -> Any:
    """Numbers follow the same rules as in any other column; the rest is left to read as dates."""
    if (np.isnan(values) == column.blank).all():
        return values
    pairs = zip(values.tolist(), column.texts, strict=True)
    return [text if np.isnan(value) else value for value, text in pairs]


def _since_1970(cells: Any, per_second: float) -> list[Any]:
    def moment(cell: Any) -> Any:
        with suppress(TypeError, ValueError, OverflowError):  # Whatever is no number stays.
            return _EPOCH + timedelta(seconds=cell / per_second)
        return cell

    return list(map(moment, cells))


def _joined(grid: Grid, side: TimeColumns, zones: Sequence[str | None] | None) -> list[SplitTime]:
    date, *clock = (grid.columns[position] for position in side.parts)
    nothing = [None] * len(grid.row_numbers)
    times_of_day = clock_texts(clock[0]) if clock else nothing
    return list(map(SplitTime, date.texts, times_of_day, zones or nothing))


def _zones(
    grid: Grid, sides: list[TimeColumns], options: TableOptions
) -> list[Sequence[str | None] | None]:
    """Return the zone of each row on each side, from a column of zones or from the header."""
    by_column = _zone_columns(grid, sides, options)
    stated = [stated_zone(grid, side) for side in sides]
    # One zone for the whole table shifts every time alike, so it matters only beside another.
    if options.timezone is None and len(set(map(header_zone, grid.columns)) - {None}) < 2:
        stated = [None] * len(sides)
    zones: list[Sequence[str | None] | None] = []
    for side, zone in zip(sides, stated, strict=True):
        first = grid.columns[side.parts[0]]
        if zone is None and "local" not in first.name.lower():
            zone = next(filter(None, stated), None)
        is_dated = holds_dates(first) or (options.excel_dates and _holds_serial_dates(first))
        if side.zone is not None:
            zones.append(by_column[side.zone])
        else:
            zones.append([zone] * len(grid.row_numbers) if zone and is_dated else None)
    return zones


def _zone_columns(
    grid: Grid, sides: list[TimeColumns], options: TableOptions
) -> dict[int, list[str | None]]:
    """Return the cells of each column of zones, less those that --timezone has to stand in for."""
    columns = {side.zone: grid.columns[side.zone] for side in sides if side.zone is not None}
    found = {text for column in columns.values() for text in column.texts if text}
    meant = {text: text for text in found if is_zone(text)}
    if "CST" in found and found & {"CDT", "EST", "EDT", "MST", "MDT", "PST", "PDT"}:
        meant["CST"] = "-06:00"
    if len(found) > 1 and options.timezone is None:
        for column in columns.values():
            _refuse_unknown_zones(grid, column, found.difference(meant))
    return {position: list(map(meant.get, column.texts)) for position, column in columns.items()}


def _refuse_unknown_zones(grid: Grid, column: Column, unknown: set[str]) -> None:
    for row, text in enumerate(column.texts if unknown else ()):
        if text in unknown and not means_no_time(text):
            raise InputError(
                f"{grid.place(row, column)}: the zone {text!r:.40} is unknown, or several regions "
                "use it. Write an offset (+02:00), or say what it means with --timezone."
            )
