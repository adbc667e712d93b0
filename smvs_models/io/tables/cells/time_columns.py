"""Finding the columns that make up one time: a date, a time of day and a zone."""

import re
from typing import NamedTuple

import numpy as np

from ....base.errors import InputError, warn
from .column_kinds import (
    called,
    holds_dates,
    holds_days,
    holds_times_of_day,
    holds_zones,
)
from .dimensions import DAY, HOUR, TIME
from .grid import Column, Grid, column_title
from .lookup import Names

_ZONE_WORD = re.compile(r"timezone|zeitzone|^tz|tz$|(?:utc|gmt)offset")
_PART_WORD = re.compile(
    rf"{_ZONE_WORD.pattern}|zone|offset|ofday|timestamp|date|time|day|clock|hour|local"
    r"|datum|uhrzeit|zeit|tag|heure|fecha|hora"
)
_COMPACT_CLOCK = re.compile(r"([01]\d|2[0-4])([0-5]\d){1,2}")
_SAME_STEM = {"begin": "start", "finish": "end", "stop": "end", "ende": "end", "beginn": "start"}


class TimeColumns(NamedTuple):
    """The positions of the columns that hold one time.

    Attributes
    ----------
    parts
        One column, or a date and a time of day. With ``--time`` they may be any labels.
    """

    parts: tuple[int, ...]
    zone: int | None = None

    @property
    def columns(self) -> tuple[int, ...]:
        """All of the positions."""
        return self.parts if self.zone is None else (*self.parts, self.zone)


def named_time(
    grid: Grid, names: Names, text: str, flag: str, start: TimeColumns | None = None
) -> TimeColumns:
    """Follow ``COL`` or ``COL,COL``. A column that holds only part of a time is completed."""
    if names.matching(text) or "," not in text:
        position = names.one(text, flag)
        time = completed(grid, position, start)
        return time if len(time.parts) > 1 or start else _with_any_date(grid, time, flag)
    parts = [names.one(name.strip(), flag) for name in text.split(",") if name.strip()]
    zone = None
    if len(parts) > 1 and holds_zones(grid.columns[parts[-1]]):
        zone = parts.pop()
    if not parts or (len(parts) > 2 and flag != "--time"):
        raise InputError(f"{flag} takes a column, or a date and a time of day: DATE,TIME[,ZONE].")
    if len(parts) == 2 and holds_dates(grid.columns[parts[1]]):
        parts.reverse()
    return TimeColumns(tuple(parts), _zone_of(grid, parts) if zone is None else zone)


def completed(grid: Grid, position: int, start: TimeColumns | None = None) -> TimeColumns:
    """Join a column with those that are named alike; an end may take the date of its start."""
    column = grid.columns[position]
    parts = [position]
    after_split = start is not None and len(start.parts) > 1
    if _is_clock_part(column) or (after_split and _is_number_of_a_day(column)):
        dates = [k for k in _named_alike(grid, column) if _is_date_part(grid.columns[k])]
        if not dates and start is not None and _is_date_part(grid.columns[start.parts[0]]):
            dates = _adjacent_date(grid, position) or [start.parts[0]]
            if len(start.parts) == 1 and not called(column, "clock", "end"):
                dates = []
        parts = dates[:1] + parts
    elif _is_day_alone(column):
        alike = _named_alike(grid, column)
        parts += [k for k in alike if _is_clock_part(grid.columns[k])][:1]
    zone = _zone_of(grid, parts)
    if zone is None and start is not None and holds_dates(grid.columns[parts[0]]):
        zone = start.zone
    return TimeColumns(tuple(parts), zone)


def clock_texts(column: Column) -> list[str]:
    """Return the cells beside a date, with hours (``8.5``) and ``0830`` spelled as times of day."""
    values, texts = column.values, column.texts
    if values is None or column.blank.all():
        return texts
    unit, filled = column.unit, values[~column.blank]
    if unit in (None, HOUR) and all(map(_COMPACT_CLOCK.fullmatch, filter(None, texts))):
        return [":".join(re.findall("..", text)) for text in texts]
    # These may be fractions of a day, and 8.30 may be half past eight.
    dotted = all(re.fullmatch(r"\d+[.,][0-5]\d", text) for text in texts if text)
    if unit is None and (filled % 1).any() and (dotted or filled.max() <= 1):
        return texts
    unit = unit or HOUR
    seconds = np.round(values * float(unit.size))
    if unit.dimension != TIME or filled.min() < 0 or np.nanmax(seconds) > int(DAY.size):
        return texts
    return [
        f"{s // 3600:.0f}:{s // 60 % 60:02.0f}:{s % 60:02.0f}" if s == s else ""
        for s in seconds.tolist()
    ]


def _with_any_date(grid: Grid, time: TimeColumns, flag: str) -> TimeColumns:
    """Look further for the other half, because times of day alone put all jobs on one day."""
    (position,) = time.parts
    column = grid.columns[position]
    if _is_clock_part(column):
        date = _date_for(grid, position, flag)
        return (
            time
            if date is None
            else TimeColumns((date, position), _zone_of(grid, [date, position]))
        )
    if holds_days(column):
        _warn_of_unjoined_clock(grid, position, flag)
    elif column.values is not None and not (column.values > int(DAY.size)).any():
        _warn_of_unjoined_date(grid, column, flag)
    return time


def _date_for(grid: Grid, position: int, flag: str) -> int | None:
    """Return the one column of dates that can go with these times of day."""
    title = column_title(grid.columns[position])
    dates = [k for k, other in enumerate(grid.columns) if _is_day_alone(other)]
    chosen = _adjacent_date(grid, position) or dates
    if len(chosen) == 1:
        if _stem(date := grid.columns[chosen[0]]):
            warn(
                f"{title} has only times of day, so its dates are taken from "
                f"{column_title(date)}. To choose others, give {flag} DATE,TIME."
            )
        return chosen[0]
    if dates or any(other.words in ("day", "weekday") for other in grid.columns):
        warn(
            f"{title} has only times of day, so all rows count as one day. "
            f"To join it with a column of dates, give {flag} DATE,TIME."
        )
    return None


def _warn_of_unjoined_clock(grid: Grid, position: int, flag: str) -> None:
    column = grid.columns[position]
    alike = [grid.columns[k] for k in _named_alike(grid, column)]
    for other in [*alike, *grid.columns[position + 1 : position + 2]]:
        numbers = other.values is not None and re.search("time|hour", other.words)
        if (_is_clock_part(other) or numbers) and not called(other, "duration"):
            warn(
                f"{column_title(column)} has only dates, which are read as midnight. To join "
                f"it with times of day such as 08:30, give {flag} '{column.name},{other.name}'."
            )
            return


def _warn_of_unjoined_date(grid: Grid, column: Column, flag: str) -> None:
    alike = [grid.columns[k] for k in _named_alike(grid, column)]
    for other in [*alike, *(c for c in grid.columns if not _stem(c))]:
        if other is not column and _is_day_alone(other):
            warn(
                f"{column_title(column)} is read as plain numbers, without the dates in "
                f"{column_title(other)}. If it holds hours or times such as 0830, give "
                f"{flag} '{other.name},{column.name}'."
            )
            return


def _is_date_part(column: Column) -> bool:
    """A column that is called a date counts whatever it holds, so that it is read or refused."""
    named = re.search(r"(?<!up)(date|datum)\b", column.words) and not column.blank.all()
    return bool(named) or holds_dates(column)


def _is_day_alone(column: Column) -> bool:
    if column.values is None:
        return holds_days(column)
    return _is_date_part(column) and not (column.values[~column.blank] % 1).any()


def _is_clock_part(column: Column) -> bool:
    if column.values is None:
        return holds_times_of_day(column) and not called(column, "duration")
    # A time cell that has lost its format is a fraction of a day.
    values = column.values[~column.blank]
    fractions = (values % 1).any() and values.min() >= 0 and values.max() <= 1
    return bool(fractions) and "time" in column.name.lower() and not called(column, "duration")


def _is_number_of_a_day(column: Column) -> bool:
    values = column.values
    return values is not None and (clock_texts(column) is not column.texts or not any(values > 1))


def _adjacent_date(grid: Grid, position: int) -> list[int]:
    return [position - 1] if position and _is_day_alone(grid.columns[position - 1]) else []


def _stem(column: Column) -> str:
    """Return what is left of ``Start Date`` or ``start_time_zone``: the event that it dates."""
    stem = _PART_WORD.sub("", column.letters)
    return _SAME_STEM.get(stem, stem)


def _named_alike(grid: Grid, column: Column) -> list[int]:
    stem = _stem(column)
    return [k for k, c in enumerate(grid.columns) if c is not column and _stem(c) == stem]


def _zone_of(grid: Grid, parts: list[int]) -> int | None:
    if not holds_dates(grid.columns[parts[0]]):
        return None
    for stem in (*(_stem(grid.columns[k]) for k in reversed(parts)), ""):
        for position, column in enumerate(grid.columns):
            key = column.letters
            if position in parts or _stem(column) != stem or column.blank.all():
                continue
            # A zone may also be a data centre's or a tariff's, so the cells must agree.
            if _ZONE_WORD.search(key) or (key.endswith(("zone", "offset")) and holds_zones(column)):
                return position
    return None
