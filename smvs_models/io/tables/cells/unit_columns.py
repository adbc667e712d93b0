"""Columns that state the unit of another column's numbers, row by row."""

import re
from collections.abc import Sequence

from .column_kinds import called
from .grid import Column, Grid
from .header_units import header_unit
from .units import unit_called

_UNIT_WORD = re.compile(
    r"units?(?:ofmeasure(?:ment)?)?|uom|(?:maß|mass)?einheit|unité|unidad|eenheid|currency|währung"
)
#: What a column of numbers is called when another column says what they measure.
_VALUE_WORD = re.compile(r"value|amount|quantity|qty|reading|usage|consumption|wert|valeur|price")
_CURRENCY_WORD = re.compile("currency|währung")
_MONEY_WORD = re.compile(r"cost|penalt|price|fee|kosten|preis")


def stated_symbols(grid: Grid, columns: Sequence[Column]) -> dict[Column, Sequence[str]]:
    """Return each row's symbol, for the columns whose unit stands elsewhere in the row."""
    if grid.transposed:
        return _symbols_in_job_names(grid, columns)
    stating = [column for column in grid.columns if column.values is None and _holds_units(column)]
    return {
        column: units.texts
        for units in stating
        for column in _described(grid, units)
        if column in columns
    }


def _symbols_in_job_names(grid: Grid, columns: Sequence[Column]) -> dict[Column, Sequence[str]]:
    """Where jobs are columns, ``office (kW)`` or a row of units gives that of a job's readings."""
    names = grid.columns[0]
    units = [header_unit(name) for name in names.texts]
    for stating in filter(_holds_units, grid.columns[1:3]):
        units = [unit_called(text) for text in stating.texts]
    if 2 * sum(unit is not None for unit in units) < len(units) or not any(units):
        return {}
    symbols = [str(unit or "") for unit in units]
    readings = (c for c in columns if c.unit is None and not called(c, "money") and c is not names)
    return dict.fromkeys(readings, symbols)


def _holds_units(column: Column) -> bool:
    if not _UNIT_WORD.search(column.letters):
        return False
    # A unit may also be a flat or a generator, called A or B.
    texts = [text for text in column.opening().texts if text]
    known = [text for text in texts if unit_called(text)]
    is_label = len(set(texts)) > 1 and all(len(text) == 1 for text in known)
    return 2 * len(known) > len(texts) and not is_label


def _described(grid: Grid, units: Column) -> list[Column]:
    others = [column for column in grid.columns if not _UNIT_WORD.fullmatch(column.letters)]
    others = [column for column in others if column is not units]
    stem = _UNIT_WORD.sub("", units.letters)
    if _CURRENCY_WORD.search(units.letters):
        priced = [c for c in others if _MONEY_WORD.search(c.letters) and c.unit is None]
        return [column for column in priced if stem in column.letters] or priced
    if stem:
        return [c for c in others if stem in (c.letters, _VALUE_WORD.sub("", c.letters))]
    # The unit follows its number, unless a column is plainly the one that lacks a unit.
    before = [column for column in others if column.position == units.position - 1]
    named = [column for column in others if _VALUE_WORD.fullmatch(column.letters)]
    return named if len(named) == 1 else before
