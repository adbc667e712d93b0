"""Reading columns as numbers, with the decimal mark decided from the whole table."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from itertools import compress

import numpy as np

from ....base.arrays import LARGEST_VALUE, Floats, Mask
from ....base.errors import RowError, warn
from .column_kinds import called, first_texts
from .conversion import in_one_unit, is_from_kubernetes
from .decimal_marks import Readings, mark_of, shows_mark
from .dimensions import Unit
from .grid import Amounts, Column, Grid, column_title
from .spelling import DASHES, NUMBER_LIKE, UNKNOWN, is_number
from .unit_columns import stated_symbols
from .units import is_quantity, quantity_in, unit_called

#: Whole cores, and then thousandths, of which kubectl never writes a fraction.
_CORES_AND_THOUSANDTHS = re.compile(r"(?:\d+,)+\d+m")
_WHOLE_CORES = re.compile(r"[1-9]\d?(?:,[1-9]\d?)+")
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


def read_numbers(
    grid: Grid,
    columns: Sequence[Column],
    decimal: str | None,
    durations: Collection[Column] = (),
    *,
    fallback: str | None = None,
) -> tuple[list[Amounts], list[str]]:
    """Return each column's amounts, and notes on the reading. ``5m`` is a time in ``durations``.

    ``fallback`` is the decimal mark where the table itself leaves it open.
    """
    spelled, shown = _spelled_columns(grid, columns, decimal)
    read: dict[Column, tuple[Floats, Sequence[str]]] = {
        column: (column.values, ()) for column in columns if column.values is not None
    }
    notes = {"decimal commas"} if decimal == "," or (decimal is None and "," in shown) else set()
    for column, readings in spelled.items():
        mark = decimal or mark_of(grid, column, readings, shown, fallback)
        read[column] = readings.by_mark[mark], readings.symbols
        if mark == ",":
            notes.add("decimal commas")
        elif "," in "".join(compress(column.cells, readings.ambiguous)):
            notes.add("commas in numbers separate thousands")
    for column, stated in stated_symbols(grid, columns).items():
        values, own = read[column]
        read[column] = values, _either(own, stated)
    amounts = in_one_unit(grid, read, durations)
    return [amounts[column] for column in columns], sorted(notes)


def cell_units(grid: Grid, column: Column) -> list[Unit | None]:
    """Return each row's own unit: that of its cell, of a column of units, or of the header."""
    symbols = [quantity_in(text)[2] for text in column.texts]
    if stated := stated_symbols(grid, [column]):
        symbols = _either(symbols, stated[column])
    return [(unit_called(s) or Unit.unknown(s)) if s else column.unit for s in symbols]


def _either(own: Sequence[str], stated: Sequence[str]) -> list[str]:
    if not own:
        return list(stated)
    return [first or second for first, second in zip(own, stated, strict=True)]


def _spelled_columns(
    grid: Grid, columns: Sequence[Column], decimal: str | None
) -> tuple[dict[Column, Readings], set[str]]:
    """Read the columns that need a closer look, and return the decimal marks that cells show."""
    spelled = {c: Readings.of(_cells(grid, c, decimal)) for c in columns if c.values is None}
    shown = {mark for readings in spelled.values() for mark in readings.marks}
    settled = decimal or _trusted_mark(grid, shown, bool(spelled))
    for column in columns:
        if column.values is None or column.mark in ("", settled):
            continue
        if decimal is None and shows_mark(column.sample, column.mark):
            shown.add(column.mark)
        elif re.search("[.,]", "".join(column.cells)):
            spelled[column] = Readings.of(column.cells)
            shown |= spelled[column].marks
    return spelled, shown


def _trusted_mark(grid: Grid, shown: set[str], any_spelled: bool) -> str:
    """Even a plain 1.234 is in doubt beside semicolons or decimal commas, or may settle 1,234."""
    if grid.delimiter == ";" or "," in shown:
        return ""
    return "." if grid.delimiter == "," or not any_spelled else ""


def _cells(grid: Grid, column: Column, decimal: str | None) -> Sequence[str]:
    """Return the cells, with the CPUs of a pod's containers added up where they look like 1,5."""
    if not called(column, "processor") or "," not in column.lines:
        return column.cells
    lists = set(filter(_CORES_AND_THOUSANDTHS.fullmatch, column.texts))
    symbols = (quantity_in(text)[2] for each in grid.columns for text in first_texts(each))
    if decimal is None and grid.delimiter != ";" and is_from_kubernetes(grid, symbols):
        whole = sorted(set(filter(_WHOLE_CORES.fullmatch, column.texts)))
        if whole:
            warn(
                f"{whole[0]!r} in {column_title(column)} is read as the requests of several "
                "containers, which add up. If it is one number, give --decimal comma."
            )
        lists.update(whole)
    # With a letter on its first part, a list cannot be taken for one number.
    pairs = zip(column.cells, column.texts, strict=True)
    return [f"0m,{text}" if text in lists else cell for cell, text in pairs]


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
        unfilled = _NOTHING.union(filter(absent, set(column.texts)) if absent else ())
        empty = (empty | np.array([text in unfilled for text in column.texts])) & np.isnan(values)
    fine = empty | ((values >= least) & (values <= LARGEST_VALUE)) | (infinite & (values == np.inf))
    if fine.all():
        return empty
    row = int(fine.argmin())
    text = column.texts[row]
    if np.isnan(values[row]):
        fault = amounts.faults.get(text) or _spelling_fault(text, advice)
    else:
        fault = range_fault(values[row], is_load=not infinite)
    raise RowError(f"{grid.place(row, column)}: {text!r:.60} {fault}", ~fine)


def _spelling_fault(text: str, advice: str) -> str:
    if is_number(text):
        return "does not fit the decimal mark given by --decimal."
    return f"is not a number. {advice}".strip()


def range_fault(value: float, *, is_load: bool) -> str:
    """Say why a number is no amount."""
    if value >= 0:
        return "is too large; it must be finite, at most 1e150."
    advice = " Give --negative zero to count a negative load as 0." if is_load else ""
    return f"is negative; it must be 0 or more.{advice}"
