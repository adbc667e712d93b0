"""Clearing away what surrounds a table, and turning it if its jobs are columns."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from ....base.arrays import Floats, Mask
from ....base.errors import InputError, RowError
from ....base.names import listing
from ..cells.column_kinds import holds_times_of_day
from ..cells.grid import Column, Grid, column_title
from ..cells.numbers import amount_share, number_share, read_numbers
from ..cells.spelling import bare_key, number_in
from ..cells.units import is_quantity, unit_called

_UNNAMED = re.compile(r"|Unnamed: \d+(\.\d+)?|__index_level_\d+__")
_TIME_NAME = re.compile(
    r"time(stamp)?|date(time)?|(hour|minute|day|week|month|period|slot|step)s?|t"
)
#: What databases and Markdown draw under a header, and above and below a table.
_RULE = re.compile(r"[-=+:]*[-=]{3}[-=+:]*")
_UNIT = re.compile(r"[^\d]{1,20}")


def is_unnamed(column: Column) -> bool:
    """Tell whether a column has no header, or only one that pandas made up."""
    return _UNNAMED.fullmatch(column.name) is not None


def trimmed(grid: Grid) -> Grid:
    """Drop empty rows and columns, comments, rules and footnotes, and take in a row of units."""
    grid = without_empty_columns(grid)
    if not grid.columns:
        raise InputError("The table has no named columns.")
    filled = np.full(len(grid.row_numbers), len(grid.columns), dtype=np.int32)
    for column in grid.columns:
        if column.blank.any():
            filled -= column.blank
    remarks = _remarks(grid, filled)
    rows = np.flatnonzero((filled > 0) & ~remarks)
    if len(rows) > 1 and len(grid.columns) > 1 and _states_units(grid, rows[0]):
        filled[rows[0]] = 0
        grid = _with_units(grid, rows[0])
    numbers = listing(grid.row_numbers[remarks].tolist(), most=4)
    notes = [f"left out as text without numbers: row {numbers}"] if remarks.any() else []
    return grid.keep((filled > 0) & ~remarks, *notes)


def without_empty_columns(grid: Grid) -> Grid:
    """Drop the columns that have neither a header nor a cell."""
    return replace(grid, columns=[c for c in grid.columns if not (is_unnamed(c) and c.blank.all())])


def check_widths(grid: Grid) -> None:
    """Refuse the rows that have more cells than the header."""
    for column in grid.columns:
        surplus = grid.header_width is not None and column.position >= grid.header_width
        if surplus and not column.blank.all():
            row = int(column.blank.argmin())
            raise RowError(
                f"Row {grid.row_numbers[row]} has more cells than the header's "
                f"{grid.header_width}: {column.texts[row]!r:.40} stands under no name. Put quotes "
                f"around any cell that holds a {grid.delimiter!r}, or check --delimiter and "
                "--header-row.",
                ~column.blank,
            )


def transposed(grid: Grid, decimal: str | None) -> Grid:
    """Turn the table: its leading labels become the header, and its header the job names."""
    labels, jobs, unused = _labels_and_jobs(grid)
    if jobs:
        grid.check_reaches(jobs[-1])
    names = _told_apart([" ".join(p).strip() for p in zip(*(c.texts for c in labels), strict=True)])
    notes = ["jobs in columns"]
    if unused:
        notes.append(f"left out as text: {listing(column.name for column in unused)}")
    matrix, found = _as_numbers(grid, jobs, decimal)

    def cells_of(row: int) -> list[str]:
        return [job.cells[row] for job in jobs]

    turned = [Column(labels[0].header, 0, lambda: [job.name for job in jobs])]
    if any(job.unit_text for job in jobs):
        turned.append(Column.of("unit", 0, [job.unit_text.strip("()[] ") for job in jobs]))
    for row, name in enumerate(names):
        position = int(grid.row_numbers[row]) - 1
        if matrix is None:
            turned.append(Column.of(name, position, cells_of(row)))
        else:
            turned.append(Column(name, position, partial(cells_of, row), matrix[row], mark=""))
    places = np.array([job.position + 1 for job in jobs], dtype=np.int64)
    return Grid(turned, places, (*grid.notes, *notes, *found), grid.delimiter, transposed=True)


def _labels_and_jobs(grid: Grid) -> tuple[list[Column], list[Column], list[Column]]:
    """Sort the columns into those that name the rows, the jobs, and other text."""
    columns = [column for column in grid.columns if not column.blank.all()] or grid.columns
    is_numbering = len(columns) > 1 and is_unnamed(columns[0]) and _counts_up(columns[0])
    if is_numbering and (_is_wordy(columns[1]) or _is_time(columns[1])):
        columns = columns[1:]
    labels = _label_columns(columns)
    jobs: list[Column] = []
    unused: list[Column] = []
    for column in columns:
        if column not in labels:
            (unused if _is_wordy(column) else jobs).append(column)
    return labels, jobs, unused


def _as_numbers(
    grid: Grid, jobs: list[Column], decimal: str | None
) -> tuple[Floats | None, list[str]]:
    """Return the jobs' cells side by side, and notes on the reading, if all are plain numbers."""
    if not jobs or any(job.values is None for job in jobs):
        return None, []
    amounts, notes = read_numbers(grid, jobs, decimal)
    matrix = np.column_stack([read.values for read in amounts])
    if (np.isnan(matrix) != np.column_stack([job.blank for job in jobs])).any():
        return None, []
    return matrix, notes


def _remarks(grid: Grid, filled: NDArray[np.int32]) -> Mask:
    """Mark the rows that are text about the table and not part of it."""
    remarks = np.zeros(len(filled), dtype=bool)
    first = grid.columns[0]
    rows = np.flatnonzero(filled)
    if len(grid.columns) < 2 or not len(rows):
        return remarks
    if first.values is None:
        lone = np.flatnonzero((filled == 1) & ~first.blank).tolist()
        remarks[[row for row in lone if first.texts[row].startswith(("#", "```"))]] = True
    end = len(rows)
    while end > 1 and filled[rows[end - 1]] <= 2 and _only_words(grid, rows[end - 1]):
        end -= 1
    # Below a gap, words are a footnote. Right under the table, a lone name may be a job.
    gaps = np.flatnonzero(np.diff(rows[end - 1 :]) > 1)
    if len(gaps):
        remarks[rows[end + gaps[0] :]] = True
    for row in rows[end:].tolist():
        remarks[row] |= filled[row] == 1 and " " in "".join(_words(grid, row))
    for row in (rows[0], rows[-1]):
        remarks[row] |= _only_words(grid, row) and all(map(_RULE.fullmatch, _words(grid, row)))
    return remarks


def _states_units(grid: Grid, row: int) -> bool:
    if not _only_words(grid, row) or not all(map(_UNIT.fullmatch, _words(grid, row))):
        return False
    if grid.columns[0].blank[row]:
        return True
    stating = (c for c in grid.columns[1:] if not c.blank[row] and number_share(c) >= 0.5)
    return any(unit_called(column.texts[row].strip("()[] ")) for column in stating)


def _with_units(grid: Grid, row: int) -> Grid:
    columns = [c if c.blank[row] else replace(c, unit_text=c.texts[row]) for c in grid.columns]
    return replace(grid, columns=columns).noting(f"units in row {grid.row_numbers[row]}")


def _words(grid: Grid, row: int) -> list[str]:
    return [column.texts[row] for column in grid.columns if not column.blank[row]]


def _only_words(grid: Grid, row: int) -> bool:
    if any(column.values is not None and not column.blank[row] for column in grid.columns):
        return False
    return not any(map(is_quantity, _words(grid, row)))


def _counts_up(column: Column) -> bool:
    """Tell whether the numbers in a column increase; a row called cost may stand among them."""
    readings = np.array([number_in(text)[:2] for text in column.texts]).reshape(-1, 2)
    numbers = np.fmin(*readings.T)
    return bool((np.diff(numbers[~np.isnan(numbers)]) > 0).all())


def _is_time(column: Column) -> bool:
    return _TIME_NAME.fullmatch(bare_key(column.name)) is not None


def _is_wordy(column: Column) -> bool:
    return number_share(column) == 0 and (holds_times_of_day(column) or amount_share(column) == 0)


def _label_columns(columns: list[Column]) -> list[Column]:
    """Return the columns that name the rows. A date and a time of day often stand in two."""
    first = columns[0]
    if not (number_share(first) < 0.5 or _is_time(first) or is_unnamed(first)):
        elsewhere = [column for column in columns if _is_time(column)]
        if elsewhere:
            return elsewhere
        if not _counts_up(first):
            raise InputError(
                "With --jobs-in-columns the first column must name the rows (times or resources), "
                f"but {column_title(first)} looks like a job. Add such a column."
            )
    return [first, *takewhile(lambda column: _is_wordy(column) or _is_time(column), columns[1:3])]


def _told_apart(labels: list[str]) -> list[str]:
    """Number repeated labels, such as the hour that comes twice when clocks go back."""
    seen: Counter[str] = Counter()
    names = []
    for label in labels:
        seen[label] += 1
        names.append(f"{label} #{seen[label]}" if label and seen[label] > 1 else label)
    return names
