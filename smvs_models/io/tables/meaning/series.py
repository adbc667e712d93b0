"""Tables of readings or prices by date: which column holds the times, and which the values."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ....base.arrays import Floats, pandas_index
from ....base.errors import InputError, warn
from ....base.names import amount, listing
from ....intervals.series import Series
from ....intervals.times import TimeReader, from_excel, is_date, means_no_time, zone_in_cell
from ...decoding import shown_name
from ..cells.column_kinds import called, first_texts, holds_dates, holds_days, holds_times_of_day
from ..cells.dimensions import COUNT, ENERGY, KILOWATT, KILOWATT_HOUR, POWER, Unit
from ..cells.formulas import Formula, parse_named
from ..cells.grid import Column, Grid, column_title
from ..cells.header_units import header_unit
from ..cells.lookup import Names
from ..cells.numbers import amount_share, cell_units, read_numbers
from ..cells.time_columns import TimeColumns, completed
from ..formats.layout import is_unnamed
from ..formats.opening import read_side_table
from ..options import TableOptions
from .arithmetic import Term, settled
from .evaluation import Evaluator
from .metered import register_warnings
from .time_cells import epoch_unit, stated_zone, time_cells

#: Words that help to find the header's row.
SERIES_HEADERS = ("time", "timestamp", "date", "datetime", "start", "kW", "kWh")
_RANGE = re.compile(r"(.*?\d:\d\d.*?)(?: \([A-Z]+\))?(?: [-–] | to |[-–](?=\d\d?:\d\d$)).*:\d\d.*")
_END = re.compile(r"\b(end(ing|e|s)?|to|until|bis|fin)\b")
_TOTAL = re.compile(r"(grand )?(total|sum|summe|gesamt)s?\b.*", re.IGNORECASE)
_READINGS_AN_HOUR = (2, 4, 6, 12, 60)


def read_readings(
    source: Any, flag: str, column: str | None, column_flag: str, options: TableOptions
) -> Series:
    """Read a file of power, or of energy by interval. In Python it may be a table or a mapping."""
    source = as_table(source, "kW")
    title = series_title(flag, source)

    def from_grid(grid: Grid, _: TableOptions) -> Series:
        table = DatedTable(grid, options)
        if column is None:
            name, formula = "", table.only_column(_is_load, f"Choose one with {column_flag}.")
        else:
            name, formula = parse_named(column, table.names, column_flag)
        term = table.term(formula, column_flag)
        values, unit = _power_or_energy(term, formula.text, header_unit(name), title, column_flag)
        series = table.series(title, values, is_energy=unit == KILOWATT_HOUR)
        _warn_of_running_total(series, formula.text)
        return series

    return read_side_table(source, flag, SERIES_HEADERS, options, from_grid)


def series_title(flag: str, source: Any) -> str:
    """Return what messages call the series that an option gives."""
    return f"{flag} {shown_name(source)}" if isinstance(source, str | os.PathLike) else flag


def as_table(source: Any, unit: str) -> Any:
    """Make a DataFrame of a pandas Series or a mapping, in this unit unless its name has one."""
    if not isinstance(source, dict) and (pandas_index(source) is None or source.ndim != 1):
        return source
    import pandas as pd

    series = pd.Series(source)
    return series.to_frame(series.name if header_unit(str(series.name)) else unit)


def has_dates(grid: Grid) -> bool:
    return any(map(_is_dated, grid.columns))


class DatedTable:
    """A table with a row for each time. Rows with no value are dropped once the values are read."""

    def __init__(self, grid: Grid, options: TableOptions) -> None:
        if not len(grid.row_numbers):
            raise InputError("The table has a header, but no rows.")
        grid = replace(grid, columns=list(map(_starts_of_ranges, grid.columns)))
        self._time = _time_columns(grid)
        labels = grid.columns[self._time.parts[0]].texts, grid.columns[0].texts
        totals = [any(map(_TOTAL.fullmatch, texts)) for texts in zip(*labels, strict=True)]
        self.grid = grid.keep(~np.array(totals))
        self.names = Names([column.name for column in grid.columns])
        self._options = options

    def only_column(self, fits: Callable[[Column, Unit | None], bool], advice: str) -> Formula:
        """Return the one column of numbers, or else the one of them that ``fits``."""
        columns = {
            position: column
            for position, column in enumerate(self.grid.columns)
            if position not in self._time.columns and _holds_values(column)
        }
        if len(columns) > 1:
            fitting = {k: c for k, c in columns.items() if fits(c, cell_units(self.grid, c)[0])}
            columns = fitting or columns
        if not columns:
            raise InputError("The table has no column of numbers beside its times.")
        if len(columns) > 1:
            found = listing(column.name for column in columns.values())
            raise InputError(f"Several columns could hold the values: {found}. {advice}")
        ((position, column),) = columns.items()
        return Formula(column.name, (position,))

    def term(self, formula: Formula, flag: str) -> Term:
        """Compute a formula in the rows that have a value for it. The others become gaps."""
        filled = np.ones(len(self.grid.row_numbers), dtype=bool)
        for position in formula.columns:
            texts = self.grid.columns[position].texts
            filled &= np.array([not _is_missing(text) for text in texts])
        grid = self.grid.keep(filled)
        columns = [grid.columns[position] for position in formula.columns]
        read, _ = read_numbers(grid, columns, None, fallback=self._options.decimal)
        self.grid = replace(grid, amounts=dict(zip(formula.columns, read, strict=True)))
        term = Evaluator(self.grid, TableOptions()).term(formula, flag)
        if (endless := np.isinf(term.values)).any():
            place = self.grid.row_place(int(endless.argmax()))
            raise InputError(f"In {place}, {formula.text!r:.60} must be finite.")
        return term

    def series(self, title: str, values: Floats, *, is_energy: bool = False) -> Series:
        """Put values for the rows that are left together with their times."""
        grid, column = self.grid, self.grid.columns[self._time.parts[-1]]
        zone = stated_zone(grid, self._time)
        return Series(
            title,
            self._times(column),
            values,
            grid.row_numbers,
            is_energy=is_energy,
            marks_ends=_is_end(column),
            zone=None if zone is None else zone_in_cell(zone),
        )

    def _times(self, column: Column) -> list[datetime]:
        grid = self.grid
        cells = list(time_cells(grid, [self._time], TableOptions(), dated=True)[0])

        def reader(day_first: bool | None) -> TimeReader:
            return TimeReader(cells, day_first, lambda row: grid.place(row, column), len(cells))

        try:
            times = reader(None).times()
        except InputError:  # The order of day and month that the jobs have is only a last resort.
            times = reader(self._options.day_first).times()
        times = [from_excel(time) if isinstance(time, float) else time for time in times]
        for row, time in enumerate(times):
            if not isinstance(time, datetime):
                fault = "the time is missing" if time is None else "a date is needed here"
                raise InputError(f"{grid.place(row, column)}: {fault}.")
        return [time for time in times if isinstance(time, datetime)]


def _warn_of_running_total(series: Series, name: str) -> None:
    if series.is_energy:
        times = np.array([time.replace(tzinfo=UTC).timestamp() for time in series.times])
        for message in register_warnings(series.values, np.zeros_like(series.rows), times, name):
            warn(f"{series.source}: {message}")


def _is_missing(text: str) -> bool:
    """Markets write n/e for a value that is not expected. Infinity is a fault, and no gap."""
    return text == "n/e" or (means_no_time(text) and text.lower() != "inf")


def _starts_of_ranges(column: Column) -> Column:
    """Markets write each interval as ``01.01.2019 00:00 - 01.01.2019 01:00``."""
    opening = first_texts(column)
    if not opening or not _RANGE.fullmatch(opening[0]):
        return column
    starts = [(found[1] if (found := _RANGE.fullmatch(text)) else text) for text in column.texts]
    return Column.of(column.header, column.position, starts)


def _is_dated(column: Column) -> bool:
    if column.values is None:
        return holds_dates(column)
    if column.blank.all() or not called(column, "instant", "time", "period", "start", "end"):
        return False
    first = float(np.nanmin(column.values))
    is_compact = is_date(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", f"{first:.0f}"))
    return is_compact or epoch_unit(column) is not None or isinstance(from_excel(first), datetime)


def _is_end(column: Column) -> bool:
    return _END.search(column.words) is not None


def _time_columns(grid: Grid) -> TimeColumns:
    """Take the starts of the intervals if the table has them, and else their ends."""

    def starts_first(test: Callable[[Column], bool]) -> list[int]:
        found = [position for position, column in enumerate(grid.columns) if test(column)]
        return sorted(found, key=lambda position: _is_end(grid.columns[position]))

    dated = starts_first(_is_dated)
    if not dated:
        raise InputError(
            f"No column holds dates, among {listing(map(column_title, grid.columns))}. Each row "
            "needs a time, such as 2024-03-31 14:30."
        )
    time, first = completed(grid, dated[0]), grid.columns[dated[0]]
    has_days = holds_days(first) or (first.values is not None and not epoch_unit(first))
    if len(time.parts) == 1 and has_days:
        clocks = [position for position in starts_first(_is_clock) if position not in dated]
        timed = [k for k in dated if not holds_days(grid.columns[k]) and first.values is None]
        return completed(grid, timed[0]) if timed else time._replace(parts=(dated[0], *clocks[:1]))
    return time


def _is_clock(column: Column) -> bool:
    hours = re.fullmatch(r"(start |end )?(hour|time|stunde)( (beginning|ending))?", column.words)
    return holds_times_of_day(column) or hours is not None


def _holds_values(column: Column) -> bool:
    if column.blank.all() or _is_dated(column) or _is_clock(column):
        return False
    counts_rows = column.values is not None and bool((np.diff(column.values) == 1).all())
    is_label = called(column, "identifier") or (is_unnamed(column) and counts_rows)
    return not is_label and amount_share(column) >= 0.5


def _is_load(_: Column, unit: Unit | None) -> bool:
    return unit is not None and unit.dimension in (POWER, ENERGY)


def _power_or_energy(
    term: Term, text: str, named: Unit | None, title: str, flag: str
) -> tuple[Floats, Unit]:
    """Return values in kW or in kWh. A unit in the formula's name says what its numbers are."""
    unit = term.unit
    if named is not None and not (unit and unit.converts_to(named)):
        term, unit = Term.of(term.values, named), named
    if unit is not None and unit.dimension in (POWER, ENERGY):
        wanted = KILOWATT if unit.dimension == POWER else KILOWATT_HOUR
        values, _, guess = settled(term, text, wanted)
        if wanted == KILOWATT_HOUR and not named and math.prod(term.numbers) in _READINGS_AN_HOUR:
            guess = (
                f"{text!r:.60} is read as kWh an interval. If it is kW, give {flag} 'kW={text}'."
            )
        if guess:
            warn(f"{title}: {guess}")
        return values, wanted
    if unit is not None and not term.numbers:
        size = f"Multiply it by the installed power, as in {flag} '{text}*100kW'."
        advice = size if unit.dimension == COUNT else f"Choose another column with {flag}."
        raise InputError(f"{text!r:.60} is in {unit}, which is no power or energy. {advice}")
    highest = amount(float(term.values.max(initial=0.0)))
    warn(
        f"{title}: {text!r:.60} has no unit of power or energy, and is read as kW, up to "
        f"{highest}. To settle that, give {flag} 'kW={text}', or 'kWh={text}' for the energy of "
        "each interval."
    )
    return term.values, KILOWATT
