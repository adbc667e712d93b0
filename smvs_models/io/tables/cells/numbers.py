"""Reading columns as numbers, with the decimal mark decided from the whole table."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ....base.arrays import LARGEST_VALUE, Floats, Mask
from ....base.errors import InputError, RowError
from .column_kinds import first_texts
from .conversion import in_one_unit
from .grid import Amounts, Column, Grid, StoredNumber, plain_numbers
from .spelling import DASHES, NUMBER_LIKE, UNKNOWN, is_number, number_in
from .units import is_quantity, quantity_in

_MARK_NAMES = {".": "point", ",": "comma"}
#: kubectl prints <none> for a resource that a pod does not request.
_NOTHING = DASHES | {"<none>"}
_NEUTRAL = UNKNOWN | _NOTHING | {"", "inf", "unknown", "<unknown>"}


def number_share(column: Column) -> float:
    """Return the share of a column's meaningful cells that are numbers, or nearly so."""
    if column.values is not None:
        return 1.0
    texts = column.texts
    near = Counter(filter(NUMBER_LIKE.fullmatch, texts))
    # Dates such as 01.02.2024 and addresses such as 10.0.0.1 pass the pattern too.
    numbers = sum(
        count
        for text, count in near.items()
        if is_number(text) or text.count(".") + text.count(",") < 2
    )
    if not numbers:
        return 0.0
    return numbers / sum(n for text, n in Counter(texts).items() if text.lower() not in _NEUTRAL)


def amount_share(column: Column) -> float:
    """Do as `number_share`, but also count durations and any quantity with a unit."""
    share = number_share(column)
    if share >= 0.5 or not any(map(is_quantity, first_texts(column))):
        return share
    counts = {text: n for text, n in Counter(column.texts).items() if text.lower() not in _NEUTRAL}
    return sum(n for text, n in counts.items() if is_quantity(text)) / max(sum(counts.values()), 1)


@dataclass(frozen=True)
class _Readings:
    """A column's values with each decimal mark; NaN where a cell cannot be read that way."""

    by_mark: dict[str, Floats]
    units: Sequence[str] = ()

    @classmethod
    def of(cls, cells: Sequence[str]) -> "_Readings":
        known = {cell: quantity_in(cell.strip()) for cell in set(cells)}
        read = [
            (float(cell), float(cell), "") if type(cell) is StoredNumber else known[cell]
            for cell in cells
        ]
        point, comma, units = zip(*read, strict=True) if read else ((), (), ())
        return cls({".": np.array(point), ",": np.array(comma)}, units)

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


def read_numbers(
    grid: Grid, columns: Sequence[Column], decimal: str | None, durations: Collection[Column] = ()
) -> tuple[list[Amounts], list[str]]:
    """Return each column's amounts, and notes on the reading. ``5m`` is a time in ``durations``."""
    spelled = {c: _Readings.of(c.cells) for c in columns if c.values is None}
    shown = {mark for readings in spelled.values() for mark in readings.marks}
    # Even a plain 1.234 is in doubt beside semicolons or decimal commas, or may settle a 1,234.
    trusted = grid.delimiter != ";" and "," not in shown and (grid.delimiter == "," or not spelled)
    settled = ("", decimal or ("." if trusted else ""))
    for column in columns:
        if column.values is None or column.mark in settled:
            continue
        if decimal is None and _shows_mark(column.sample, column.mark):
            shown.add(column.mark)
        elif "." in (joined := "".join(column.cells)) or "," in joined:
            spelled[column] = _Readings.of(column.cells)
            shown |= spelled[column].marks

    notes = {"decimal commas"} if decimal == "," or (decimal is None and "," in shown) else set()
    read = {}
    for column, readings in spelled.items():
        mark = decimal or _own_mark(grid, column, readings)
        if mark is None and readings.ambiguous.any():
            mark = min(shown) if len(shown) == 1 else _usual_mark(grid, column, readings)
        read[column] = readings.by_mark[mark or "."], readings.units
        if mark == "." and "," in "".join(compress(column.cells, readings.ambiguous)):
            notes.add("commas in numbers separate thousands")
    amounts = {column: Amounts(column.values) for column in columns if column.values is not None}
    amounts |= in_one_unit(grid, read, durations)
    return [amounts[column] for column in columns], sorted(notes)


def check_numbers(
    grid: Grid,
    position: int,
    *,
    infinite: bool = False,
    signed: bool = False,
    absent: Callable[[str], bool] | None = None,
    advice: str = "",
) -> Mask:
    """Refuse the cells of a column that hold no amount, and return which cells are empty.

    A dash is an empty cell, and so is any text for which ``absent`` is true.
    """
    column, amounts = grid.columns[position], grid.amounts[position]
    values, least = amounts.values, -LARGEST_VALUE if signed else 0
    if not len(values) or (values.min() >= least and values.max() <= LARGEST_VALUE):
        return np.zeros(len(values), dtype=bool)
    empty = column.blank
    if column.values is None:
        unfilled = {text for text in set(column.texts) if absent and absent(text)} | _NOTHING
        empty = (empty | np.array([text in unfilled for text in column.texts])) & np.isnan(values)
    fine = empty | ((values >= least) & (values <= LARGEST_VALUE)) | (infinite & (values == np.inf))
    if fine.all():
        return empty
    row = int(fine.argmin())
    text, value = column.texts[row], values[row]
    if value == value:
        fault = range_fault(value, is_load=not infinite)
    elif text in amounts.faults:
        fault = amounts.faults[text]
    elif is_number(text):
        fault = "does not fit the decimal mark given by --decimal."
    else:
        fault = f"is not a number. {advice}".strip()
    raise RowError(f"{grid.place(row, column)}: {text!r:.60} {fault}", ~fine)


def range_fault(value: float, *, is_load: bool) -> str:
    """Say why a number is no amount."""
    if value >= 0:
        return "is too large; it must be finite, at most 1e150."
    advice = " Give --negative zero to count a negative load as 0." if is_load else ""
    return f"is negative; it must be 0 or more.{advice}"


def _shows_mark(cells: Sequence[str], mark: str) -> bool:
    readings = (number_in(cell.strip()) for cell in cells if mark in cell)
    return any((point != point) != (comma != comma) for point, comma, _ in readings)


def _own_mark(grid: Grid, column: Column, readings: _Readings) -> str | None:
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


def _usual_mark(grid: Grid, column: Column, readings: _Readings) -> str:
    plain = plain_numbers(column.cells, ".") is not None
    english = plain or not {"$", "£"}.isdisjoint(readings.units)
    if grid.delimiter == "," or (english and grid.delimiter != ";"):
        return "."
    row = int(readings.ambiguous.argmax())
    point, comma = (readings.by_mark[mark][row] for mark in ".,")
    raise InputError(
        f"{grid.place(row, column)}: {column.texts[row]!r:.40} may mean {point:g} or {comma:g}, "
        f"and no other cell settles it. Give --decimal point for {point:g} or --decimal comma "
        f"for {comma:g}."
    )
