"""Deciding from the whole table whether 1,200 is a thousand and two hundred."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....base.arrays import Floats, Mask
from ....base.errors import InputError
from .column_kinds import called, first_texts
from .grid import Column, Grid, StoredNumber, plain_numbers
from .spelling import number_in
from .units import quantity_in

_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Readings:
    """A column's values with each decimal mark, NaN where a cell cannot be read that way."""

    by_mark: dict[str, Floats]
    symbols: Sequence[str] = ()

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Readings":
        known = {cell: quantity_in(cell.strip()) for cell in set(cells)}
        read = [
            (float(cell), float(cell), "") if type(cell) is StoredNumber else known[cell]
            for cell in cells
        ]
        point, comma, symbols = zip(*read, strict=True) if read else ((), (), ())
        return cls({".": np.array(point), ",": np.array(comma)}, symbols)

    def only(self, mark: str) -> Mask:
        """Which cells can be read with this mark alone."""
        other = self.by_mark["," if mark == "." else "."]
        return np.isnan(other) & ~np.isnan(self.by_mark[mark])

    @property
    def ambiguous(self) -> Mask:
        point, comma = self.by_mark["."], self.by_mark[","]
        return (point < comma) | (point > comma)

    @property
    def marks(self) -> set[str]:
        return {mark for mark in ".," if self.only(mark).any()}


def shows_mark(cells: Sequence[str], mark: str) -> bool:
    """Tell whether a cell with this mark can be read in one way only."""
    readings = (number_in(cell.strip()) for cell in cells if mark in cell)
    return any(np.isnan(point) != np.isnan(comma) for point, comma, _ in readings)


def mark_of(
    grid: Grid, column: Column, readings: Readings, shown: set[str], fallback: str | None
) -> str:
    """Return a column's decimal mark, given those that the other columns in use have shown."""
    if own := _own_mark(grid, column, readings):
        return own
    if not readings.ambiguous.any():
        return "."
    if len(shown) == 1:
        return min(shown)
    if mark := fallback or _usual_mark(grid, column, readings) or _mark_elsewhere(grid):
        return mark
    row = int(readings.ambiguous.argmax())
    point, comma = (readings.by_mark[mark][row] for mark in ".,")
    raise InputError(
        f"{grid.place(row, column)}: {column.texts[row]!r:.40} may mean {point:g} or {comma:g}, "
        f"and no other cell settles it. Give --decimal point for {point:g} or --decimal comma "
        f"for {comma:g}."
    )


def _own_mark(grid: Grid, column: Column, readings: Readings) -> str | None:
    marks = readings.marks
    if len(marks) == 2:
        # The rarer spelling is the likelier slip.
        odd, common = sorted(".,", key=lambda mark: (readings.only(mark).sum(), mark))
        row, other = int(readings.only(odd).argmax()), int(readings.only(common).argmax())
        raise InputError(
            f"{grid.place(row, column)}: {column.texts[row]!r:.40} has a decimal "
            f"{_MARK_NAMES[odd]}, but {column.texts[other]!r:.40} in {grid.row_place(other)} has "
            f"a decimal {_MARK_NAMES[common]}. Write them alike."
        )
    return marks.pop() if marks else None


def _usual_mark(grid: Grid, column: Column, readings: Readings) -> str | None:
    plain = plain_numbers(column.cells, ".") is not None
    english = plain or not {"$", "£"}.isdisjoint(readings.symbols)
    return "." if grid.delimiter == "," or (english and grid.delimiter != ";") else None


def _mark_elsewhere(grid: Grid) -> str | None:
    """Ask the unused columns too, except versions and times, which have points of their own."""
    marks: set[str] = set()
    for column in grid.columns:
        if called(column, "identifier", "label", "instant", "period", "clock", "time"):
            continue
        cells = first_texts(column) or column.sample
        if column.mark and not any(type(cell) is StoredNumber for cell in cells):
            marks |= Readings.of(cells).marks
    return marks.pop() if len(marks) == 1 else None
