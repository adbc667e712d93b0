"""Computing formulas and conditions over a table's rows."""

import ast
import operator
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from ....base.arrays import Floats, Mask
from ....base.errors import InputError, RowError, suggestion
from ....base.names import listing
from ....intervals.times import is_date, means_no_time
from ..cells.column_kinds import called, holds_dates
from ..cells.dimensions import HOUR, MAIN_MONEY, MONEY, ONE, TIME, Unit
from ..cells.formulas import Comparison, Condition, Formula
from ..cells.grid import Amounts, Column, Grid, column_title
from ..cells.numbers import check_numbers
from ..cells.spelling import NO, YES, look
from ..cells.time_columns import completed
from ..options import TableOptions, quantity
from ..options.values import is_unlimited
from .arithmetic import (
    INSTANT,
    PRICE_FLAGS,
    Term,
    added,
    alike,
    multiplied,
    price_doubt,
    resolved,
    settled,
)
from .money import money_meets
from .time_cells import instants, unit_of_times
from .timing import many_hours_warnings

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "ceil": np.ceil,
    "floor": np.floor,
}
_CONDITION_FLAGS = ("--where", "--mandatory", "--pinned")
_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Evaluator:
    """Computes on the rows of one grid, whose columns of numbers have been read.

    Attributes
    ----------
    empty
        For each column used so far, which of its cells are empty.
    remarks
        Warnings about the formulas and conditions computed so far.
    """

    def __init__(
        self, grid: Grid, options: TableOptions, dates: Mapping[int, Floats] | None = None
    ) -> None:
        self.grid = grid
        self.empty: dict[int, Mask] = {}
        self.remarks: list[str] = []
        self.options = options
        self._dates = dates or {}

    def amounts(self, formula: Formula, flag: str, *, empty: float = np.nan) -> Amounts:
        """Return a formula's value in each row, with ``empty`` in place of an empty cell."""
        term, wanted = self.term(formula, flag, empty=empty), None
        if flag in PRICE_FLAGS:
            wanted = MAIN_MONEY if money_meets(self.options) else None
            if doubt := price_doubt(term, formula.text):
                self.remarks.append(doubt)
        return self.settled(term, formula, wanted)

    def settled(self, term: Term, formula: Formula, wanted: Unit | None = None) -> Amounts:
        """Decide the unit of a formula's value, which is ``wanted`` if it can be."""
        values, unit, guess = settled(term, formula.text, wanted)
        if guess:
            self.remarks.append(guess)
        return Amounts(values, unit)

    def term(self, formula: Formula, flag: str, *, empty: float = np.nan) -> Term:
        """Do as `amounts`, but leave the numbers as they are written."""
        term = resolved(self._value(formula, flag, empty), HOUR if flag == "--duration" else ONE)
        if term.unit == INSTANT:
            raise InputError(
                f"{flag}: {formula.text!r:.60} gives dates, not amounts. "
                "The difference of two dates is a number of hours."
            )
        if term.unit is not None:
            self.doubt_durations(formula)
        values = np.array(np.broadcast_to(term.values, len(self.grid.row_numbers)))
        missing = np.zeros(len(values), dtype=bool)
        if np.isnan(empty):
            missing = reduce(np.logical_or, map(self.empty.__getitem__, formula.columns), missing)
        if (undefined := np.isnan(values) & ~missing).any():
            raise RowError(
                f"In {self.grid.row_place(int(undefined.argmax()))}, {formula.text!r:.60} has no "
                "value: it divides by 0, or uses a time that is missing.",
                undefined,
            )
        return replace(term, values=values)

    def doubt_durations(self, formula: Formula) -> None:
        """Remark on long durations of no unit, which count as hours in ``kWh/Duration``."""
        if formula.tree is None or len(formula.columns) < len(formula.operands):
            return
        for position in sorted(set(formula.columns).intersection(self.grid.amounts)):
            column, read = self.grid.columns[position], self.grid.amounts[position]
            if called(column, "duration") and not (read.unit or column.unit):
                self.remarks += many_hours_warnings(read.values, column.name)

    def holds(self, condition: Condition) -> Mask:
        """Return the rows in which a condition is true."""
        tests = [
            [self._test(c, condition.flag) for c in all_of] for all_of in condition.alternatives
        ]
        return np.asarray(np.any([np.all(all_of, axis=0) for all_of in tests], axis=0))

    def _test(self, test: Comparison, flag: str) -> Mask:
        if (position := test.left.column) is not None:
            column = self.grid.columns[position]
            if not test.operator:
                return _yes_or_no(self.grid, column)
            if is_date(test.value):
                return self._test_of_dates(position, test, flag)
            if test.operator not in _TESTS and self._compares_text(position, test):
                return self._same_text(column, test, flag) ^ (test.operator == "!=")
        if test.right is None:
            raise InputError(
                f"{flag}: {test.value!r:.60} is not a number, a date or a column, so it cannot "
                f"follow {test.left.text + test.operator!r:.60}."
            )
        sides = [self._value(side, flag, np.nan) for side in (test.left, test.right)]
        (first, second), _ = alike(sides, flag)
        return np.broadcast_to(_compared(first, test.operator, second), len(self.grid.row_numbers))

    def _test_of_dates(self, position: int, test: Comparison, flag: str) -> Mask:
        column = self.grid.columns[position]
        is_text = position not in self.grid.amounts and not self._is_dated(position)
        if is_text and test.operator not in _TESTS:
            return self._same_text(column, test, flag) ^ (test.operator == "!=")
        time = completed(self.grid, position)
        *times, literal = instants(self.grid, time, self.options, test.value)
        return _compared(np.array(times), test.operator, np.array(literal))

    def _compares_text(self, position: int, test: Comparison) -> bool:
        is_text = position not in self.grid.amounts and not self._is_dated(position)
        is_code = test.value[:1] == "0" and test.value.isdecimal() and len(test.value) > 1
        return is_text or is_code or test.right is None

    def _same_text(self, column: Column, test: Comparison, flag: str) -> Mask:
        """Compare whatever the case. A value that the column holds wins over a column's name."""
        keys = {text: look(text).casefold() for text in dict.fromkeys(column.texts)}
        value, title = look(test.value).casefold(), column_title(column)
        if value not in keys.values() and test.right and test.right.column is not None:
            others = [look(text).casefold() for text in self.grid.columns[test.right.column].texts]
            if not set(keys.values()).isdisjoint(others):
                pairs = zip(column.texts, others, strict=True)
                return np.array([keys[text] == other for text, other in pairs], dtype=bool)
        near = [text for text, key in keys.items() if key != value == key.rstrip(".,;")]
        if near:
            self.remarks.append(f"{flag}: {near[0]!r:.60} in {title} is not {test.value!r:.60}.")
        elif value and value not in keys.values():
            known = list(filter(None, keys))[:5000]
            hint = suggestion(test.value, known) or f" It holds {listing(known)}."
            self.remarks.append(f"{flag}: no row has {test.value!r:.60} in {title}.{hint}")
        return np.array([keys[text] == value for text in column.texts], dtype=bool)

    def _is_dated(self, position: int) -> bool:
        first = completed(self.grid, position).parts[0]
        return position in self._dates or holds_dates(self.grid.columns[first])

    def _value(self, formula: Formula, flag: str, empty: float) -> Term:
        terms = [
            self._column(operand, flag, empty)
            if isinstance(operand, int)
            else _constant(operand, flag)
            for operand in formula.operands
        ]
        with np.errstate(all="ignore"):
            return terms[0] if formula.tree is None else _computed(formula.tree, terms, flag)

    def _column(self, position: int, flag: str, empty: float) -> Term:
        grid, column = self.grid, self.grid.columns[position]
        if column.values is None and self._is_dated(position):
            values = self._dates.get(position)
            if values is None:
                values = instants(grid, completed(grid, position), self.options)
            self.empty[position] = np.isnan(values) & np.isnan(empty)
            return Term.of(values, INSTANT)
        if position not in grid.amounts:
            raise InputError(f"{flag}: {column_title(column)} holds text, not numbers or dates.")
        # A job that still runs has no duration yet, and an unknown value passes no test.
        absent = means_no_time if flag in ("--duration", *_CONDITION_FLAGS) else None
        infinite = may_be_infinite(grid, position, flag)
        blank = check_numbers(grid, position, signed=True, infinite=infinite, absent=absent)
        self.empty[position] = blank
        amounts = grid.amounts[position]
        values = np.where(blank, empty, amounts.values)
        unit = amounts.unit or column.unit or unit_of_times(column, self.options)
        if amounts.unit is not None and amounts.unit.symbol == "%":  # 45% was read as 0.45.
            unit = ONE
        return Term.of(values, unit, in_cells=amounts.unit is not None)


def may_be_infinite(grid: Grid, position: int, flag: str) -> bool:
    """A price, a time or a maximum may be infinite, but not the energy or memory of a job."""
    if flag == "--loads":
        return False
    if flag in ("--machines", "--machine-where", *_CONDITION_FLAGS):
        return True
    column = grid.columns[position]
    unit = grid.amounts[position].unit or column.unit
    if unit is not None and unit.dimension in (MONEY, TIME):
        return True
    return called(column, "money") or not (unit or called(column, "resource", "energy"))


def _yes_or_no(grid: Grid, column: Column) -> Mask:
    """Read a column of flags, in which an empty cell means no."""
    answers = {text: text.casefold() in YES for text in set(column.texts)}
    unclear = {text for text, yes in answers.items() if not yes and text.casefold() not in NO}
    if unclear:
        rows = [row for row, text in enumerate(column.texts) if text in unclear]
        raise RowError(
            f"{grid.place(rows[0], column)}: {column.texts[rows[0]]!r:.60} is neither yes "
            "(yes, x, true, 1) nor no (no, false, 0, empty).",
            rows,
        )
    return np.fromiter(map(answers.__getitem__, column.texts), bool, len(column.texts))


def _compared(left: Floats, sign: str, right: Floats) -> Mask:
    # A converted unit, or 0.1 + 0.2, is off in the last digit.
    equal = np.isclose(left, right, rtol=4e-16, atol=0)
    if sign in _TESTS:
        return np.where(equal, "=" in sign, _TESTS[sign](left, right))
    return np.asarray(equal == (sign == "="))


def _constant(text: str, flag: str) -> Term:
    if flag == "--machines" and is_unlimited(text):
        return Term.constant(np.inf, "")
    number, symbol = quantity(text.lstrip("-−"), flag)
    return Term.constant(-number if text[0] in "-−" else number, symbol)


def _computed(node: ast.expr, terms: list[Term], flag: str) -> Term:
    if isinstance(node, ast.Name):
        return terms[int(node.id[1:])]
    if isinstance(node, ast.UnaryOp):
        term = _computed(node.operand, terms, flag)
        return replace(term, values=-term.values) if isinstance(node.op, ast.USub) else term
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        values, like = alike([_computed(argument, terms, flag) for argument in node.args], flag)
        function = _FUNCTIONS[node.func.id]
        return replace(like, values=reduce(function, values) if values[1:] else function(values[0]))
    assert isinstance(node, ast.BinOp)
    left, right = (_computed(side, terms, flag) for side in (node.left, node.right))
    if isinstance(node.op, ast.Add | ast.Sub):
        return added(left, right, 1 if isinstance(node.op, ast.Add) else -1, flag)
    return multiplied(left, right, flag, divide=isinstance(node.op, ast.Div))
