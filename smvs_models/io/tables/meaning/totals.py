"""Recognising rows and columns that only sum up the others."""

import re
from collections.abc import Sequence

import numpy as np

from ....base.arrays import Floats, Mask
from ....base.errors import InputError, warn
from ..cells.grid import Column, Grid
from ..cells.spelling import bare_key
from ..cells.thresholds import THRESHOLDS

_STEMS = ("tota", "sum", "som", "gesamt", "итог", "всего", "計", "计")
_WORD = (
    r"(?:grand |sub[- ]?)?(?:totals?|totale|totaal|totalt|totaux|sum|summe|summa|suma|somme|soma"
    r"|gesamt|gesamtsumme|gesamtergebnis|zwischensumme|insgesamt|итого?|всего|[合総总小][計计])"
)
_BARE_TOTAL = re.compile(rf"\W*{_WORD}\W*", re.IGNORECASE)
_TOTAL = re.compile(rf"\W*{_WORD}(?:\W*|[ :].*)|.* {_WORD}\W*", re.IGNORECASE)
_STATISTIC = re.compile(r"(average|avg|mean|median|max|maximum|min|minimum|count)\W*", re.I)


def total_rows(
    grid: Grid, names: Column | None, values: Sequence[Floats], choice: str | None
) -> Mask:
    """Mark the rows that are sums or averages of the others, given the columns of numbers."""
    n_rows = len(grid.row_numbers)
    dropped = np.zeros(n_rows, dtype=bool)
    if choice == "keep" or n_rows < 2:
        return dropped
    labels = _labelled_rows(grid, names)
    end = _statistics_start(grid, names, values, labels)
    dropped[end:] = True
    above = np.zeros(len(values))
    section = np.zeros(len(values))
    done = 0
    for row in sorted({row for row in labels if row < end} | {end - 1}):
        between = _sums(values, done, row)
        above, section, done = above + between, section + between, row + 1
        own = _row(values, row)
        sums = [above, section] if row else [_sums(values, 1, end)]
        if row in labels:
            dropped[row] = choice == "drop" or _is_total(grid, row, labels[row], own, sums, values)
        elif row > 1 and _agrees(own, above, 1e-9).all() and np.nansum(own) > 0:
            dropped[row] = choice == "drop" or _is_unlabelled_total(grid, row, names, own)
        if dropped[row]:
            section = np.zeros(len(values))
        else:
            above, section = above + np.nan_to_num(own), section + np.nan_to_num(own)
    return dropped


def total_columns(names: Sequence[str], values: Sequence[Floats]) -> list[int]:
    """Return the positions of the loads that are called a total and are the sum of the others."""
    called = {k for k, name in enumerate(names) if _TOTAL.fullmatch(bare_key(name))}
    others = [column for k, column in enumerate(values) if k not in called]
    if not called or len(others) < 2:
        return []
    sums = np.nansum(others, axis=0)
    found = [k for k in sorted(called) if _agrees(values[k], sums).all()]
    for k in sorted(called.difference(found)):
        if _BARE_TOTAL.fullmatch(names[k]):
            warn(f"{names[k]!r} is not the sum of the other loads, so it is a load too.")
    return found


def _labelled_rows(grid: Grid, names: Column | None) -> dict[int, str]:
    labels = {}
    unnamed = names is not None and names.blank.any()
    for column in grid.columns:
        if column.values is None and (unnamed or column is names or column is grid.columns[0]):
            folded = column.lines.lower()
            # Single letters are found many times faster than words, and rule out most columns.
            if any(all(map(folded.__contains__, [*stem, stem])) for stem in _STEMS):
                for row, text in enumerate(column.texts):
                    own = names is None or column in (names, grid.columns[0]) or names.blank[row]
                    if own and len(text) < 200 and _TOTAL.fullmatch(text):
                        labels[row] = text
    return labels


def _statistics_start(
    grid: Grid, names: Column | None, values: Sequence[Floats], labels: dict[int, str]
) -> int:
    """Return where a closing block of averages and the like begins; the row count if none."""
    n_rows = start = len(grid.row_numbers)
    column = names or grid.columns[0]
    if column.values is not None or not _STATISTIC.search(column.lines[-1000:]):
        return n_rows
    while start > 2 and (start - 1 in labels or _STATISTIC.fullmatch(column.texts[start - 1])):
        start -= 1
    block = [row for row in range(start, n_rows) if row not in labels]
    if not block:
        return n_rows
    # Max and Min are people too, so the block must hold a true mean or a true sum.
    sums = _sums(values, 0, start)
    for row in range(start, n_rows):
        if _agrees(_row(values, row), sums if row in labels else sums / start).all():
            return start
    return n_rows


def _is_total(
    grid: Grid, row: int, label: str, own: Floats, sums: list[Floats], values: Sequence[Floats]
) -> bool:
    if any(_agrees(own, candidate).all() for candidate in sums):
        return True
    last = row == len(grid.row_numbers) - 1
    if not (last or _BARE_TOTAL.fullmatch(label)):
        return False
    if last:
        if row > 1 and (_agrees(own, sums[0]) & (own > 0)).any():
            return True
        largest = np.array([np.fmax.reduce(column[:row]) for column in values])
        if not (own < largest).any():
            raise InputError(
                f"{label!r:.60} in {grid.row_place(row)} looks like a total, but is not the sum "
                "of the jobs. Give --totals drop to leave it out, or --totals keep if it is a job."
            )
    warn(
        f"{label!r:.60} in {grid.row_place(row)} is not the sum of other jobs, so it is read as "
        "a job. Give --totals drop to leave it out."
    )
    return False


def _is_unlabelled_total(grid: Grid, row: int, names: Column | None, own: Floats) -> bool:
    if names is not None and names.blank[row]:
        return True
    if row > 2 and (own > 0).sum() > 1:
        warn(
            f"The last job, in {grid.row_place(row)}, equals the sum of all others. "
            "If it is a total, give --totals drop."
        )
    return False


def _row(values: Sequence[Floats], row: int) -> Floats:
    return np.array([column[row] for column in values])


def _sums(values: Sequence[Floats], start: int, end: int) -> Floats:
    parts = [column[start:end] for column in values]
    return np.array([s if (s := part.sum()) == s else np.nansum(part) for part in parts])


def _agrees(own: Floats, sums: Floats, tolerance: float = THRESHOLDS.total_tolerance) -> Mask:
    return np.asarray(np.isnan(own) | np.isclose(own, sums, rtol=tolerance, atol=0))
