"""Computing formulas and conditions over a table's rows."""

import ast
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ....base.arrays import Floats, Mask
from ....base.errors import InputError, RowError, suggestion
from ....base.names import listing
from ....intervals.spans import PER_HOUR
from ....intervals.times import is_date, means_no_time
from ..cells.column_kinds import holds_dates
from ..cells.conversion import option_amount, rescaled
from ..cells.formulas import Comparison, Condition, Formula
from ..cells.grid import Amounts, Column, Grid, column_title
from ..cells.numbers import check_numbers
from ..cells.spelling import NO, YES, look
from ..cells.time_columns import completed
from ..cells.units import HOUR, ONE, Unit, header_unit, unit_called
from ..options import TableOptions, quantity
from .timing import instants

_INSTANT = Unit("dates", "instant")
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "ceil": np.ceil,
    "floor": np.floor,
}
_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class _Term(NamedTuple):
    """The value of a part of a formula.

    Attributes
    ----------
    by_header
        Whether only a header states the unit. Such numbers are multiplied as they are.
    symbol
        For a constant, the symbol after it, whose meaning may depend on the other operand.
    factors
        For a product, the units of what was multiplied. In ``2*memory_mib/1GiB``, they say what
        the last constant is to be converted to.
    """

    values: Floats
    unit: Unit | None = None
    by_header: bool = False
    symbol: str | None = None
    factors: tuple[Unit, ...] = ()


class Evaluator:
    """Computes on the rows of one grid, whose columns of numbers have been read.

    Attributes
    ----------
    empty
        For each column used so far, which of its cells are empty.
    remarks
        Warnings about the conditions computed so far.
    """

    def __init__(
        self, grid: Grid, options: TableOptions, dates: Mapping[int, Floats] | None = None
    ) -> None:
        self.grid = grid
        self.empty: dict[int, Mask] = {}
        self.remarks: list[str] = []
        self._options = options
        self._dates = dates or {}

    def amounts(self, formula: Formula, flag: str, *, empty: float = np.nan) -> Amounts:
        """Return a formula's value in each row, with ``empty`` in place of an empty cell."""
        term = self._value(formula, flag, empty)
        if term.unit == _INSTANT:
            raise InputError(
                f"{flag}: {formula.text!r:.60} gives dates, not amounts. "
                "The difference of two dates is a number of hours."
            )
        values = np.array(np.broadcast_to(term.values, len(self.grid.row_numbers)))
        missing = np.zeros(len(values), dtype=bool)
        if empty != empty:
            missing = reduce(np.logical_or, map(self.empty.__getitem__, formula.columns), missing)
        if (undefined := np.isnan(values) & ~missing).any():
            raise RowError(
                f"In {self.grid.row_place(int(undefined.argmax()))}, {formula.text!r:.60} has no "
                "value: it divides by 0, or uses a time that is missing.",
                undefined,
            )
        return Amounts(values, term.unit)

    def holds(self, condition: Condition) -> Mask:
        """Return the rows in which a condition is true."""
        tests = [
            [self._test(c, condition.flag) for c in all_of] for all_of in condition.alternatives
        ]
        return np.asarray(np.any([np.all(all_of, axis=0) for all_of in tests], axis=0))

    def _test(self, test: Comparison, flag: str) -> Mask:
        position, right = test.left.column, test.right
        if position is not None:
            column = self.grid.columns[position]
            if not test.operator:
                return _yes_or_no(self.grid, column)
            if is_date(test.value) and self._is_dated(position):
                time = completed(self.grid, position)
                *times, literal = instants(self.grid, time, self._options, test.value)
                return _compared(np.array(times), test.operator, np.array(literal))
            textual = position not in self.grid.amounts and not self._is_dated(position)
            coded = test.value[:1] == "0" and test.value.isdecimal() and len(test.value) > 1
            if test.operator not in _TESTS and (textual or coded or right is None):
                return self._same_text(column, test, flag) ^ (test.operator == "!=")
        if right is None:
            raise InputError(
                f"{flag}: {test.value!r:.60} is not a number, a date or a column, so it cannot "
                f"follow {test.left.text + test.operator!r:.60}."
            )
        sides = [self._value(side, flag, np.nan, resolved=False) for side in (test.left, right)]
        (first, second), _ = _alike(sides, flag)
        return np.broadcast_to(_compared(first, test.operator, second), len(self.grid.row_numbers))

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

    def _value(self, formula: Formula, flag: str, empty: float, *, resolved: bool = True) -> _Term:
        terms = [
            self._column(operand, flag, empty)
            if isinstance(operand, int)
            else _constant(operand, flag)
            for operand in formula.operands
        ]
        with np.errstate(all="ignore"):
            term = terms[0] if formula.tree is None else _computed(formula.tree, terms, flag)
        return _resolved(term, flag) if resolved else term

    def _column(self, position: int, flag: str, empty: float) -> _Term:
        grid, column = self.grid, self.grid.columns[position]
        if column.values is None and self._is_dated(position):
            values = self._dates.get(position)
            if values is None:
                values = instants(grid, completed(grid, position), self._options)
            self.empty[position] = np.isnan(values) & (empty != empty)
            return _Term(values, _INSTANT)
        if position not in grid.amounts:
            raise InputError(f"{flag}: {column_title(column)} holds text, not numbers or dates.")
        # A job that still runs has no duration yet, and an unknown value passes no test.
        absent = means_no_time if flag in ("--duration", "--where", "--mandatory") else None
        blank = check_numbers(
            grid, position, signed=True, infinite=flag != "--loads", absent=absent
        )
        self.empty[position] = blank
        amounts = grid.amounts[position]
        values = np.where(blank, empty, amounts.values)
        return _Term(values, amounts.unit or header_unit(column.name), amounts.unit is None)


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


def _constant(text: str, flag: str) -> _Term:
    number, symbol = quantity(text.lstrip("-−"), flag)
    return _Term(np.array(-number if text[0] in "-−" else number), symbol=symbol)


def _resolved(term: _Term, flag: str) -> _Term:
    """Give a constant the unit that it has when nothing stands beside it."""
    if not term.symbol:
        return term
    unit = unit_called(term.symbol, HOUR if flag == "--duration" else ONE) or ONE
    if unit.dimension == "count":
        return _Term(rescaled(term.values, unit, ONE), symbol="")
    return _Term(term.values, unit)


def _computed(node: ast.expr, terms: list[_Term], flag: str) -> _Term:
    if isinstance(node, ast.Name):
        return terms[int(node.id[1:])]
    if isinstance(node, ast.UnaryOp):
        term = _computed(node.operand, terms, flag)
        return term._replace(values=-term.values) if isinstance(node.op, ast.USub) else term
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        values, like = _alike([_computed(argument, terms, flag) for argument in node.args], flag)
        function = _FUNCTIONS[node.func.id]
        return like._replace(values=reduce(function, values) if values[1:] else function(values[0]))
    assert isinstance(node, ast.BinOp)
    left, right = (_computed(side, terms, flag) for side in (node.left, node.right))
    if isinstance(node.op, ast.Add | ast.Sub):
        return _sum(left, right, 1 if isinstance(node.op, ast.Add) else -1, flag)
    return _product(left, right, isinstance(node.op, ast.Div), flag)


def _sum(left: _Term, right: _Term, sign: int, flag: str) -> _Term:
    if left.unit == _INSTANT != right.unit:
        later = _resolved(right, "--duration")
        hours = _alike([_Term(np.array(0.0), HOUR), later], flag)[0][1]
        return left._replace(values=left.values + sign * hours * PER_HOUR)
    (first, second), like = _alike([left, right], flag)
    if like.unit == _INSTANT and sign < 0:
        return _Term((first - second) / PER_HOUR, HOUR)
    return like._replace(values=first + sign * second)


def _product(left: _Term, right: _Term, divide: bool, flag: str) -> _Term:
    if _INSTANT in (left.unit, right.unit):
        raise InputError(f"{flag}: dates can be subtracted and compared, but not multiplied.")
    factors = _factors(left)
    for k, unit in enumerate(factors if divide else ()):
        over = unit_called(right.symbol, unit) if right.symbol else right.unit
        if over and unit.dimension == over.dimension != "count":
            (first, second), _ = _alike([left._replace(unit=unit), right], flag)
            ratio = np.where(second == 0, np.nan, first / second)
            return _Term(ratio, factors=factors[:k] + factors[k + 1 :])
    left, right = (_in_hours(_resolved(term, flag)) for term in (left, right))
    factors = _factors(left) + (() if divide else _factors(right))
    # Dividing by a plain number, as in memory_mib/1024, may be a conversion of the user's own.
    factors = () if divide and right.symbol is not None and right.unit is None else factors
    if divide:
        values = np.where(right.values == 0, np.nan, left.values / right.values)
    else:
        values = left.values * right.values
    measured = [t for t in (left, right) if t.unit is not None and t.unit.dimension != "count"]
    if len(measured) != 1 or (divide and measured[0] is right):
        return _Term(values, factors=factors)
    # In minutes/60 the number is a conversion, after which the header's unit no longer holds.
    converts = measured[0].by_header and (left.symbol, right.symbol) != (None, None)
    product = _Term(values) if converts else measured[0]._replace(values=values)
    return product._replace(factors=factors)


def _factors(term: _Term) -> tuple[Unit, ...]:
    return term.factors or (() if term.unit is None else (term.unit,))


def _in_hours(term: _Term) -> _Term:
    if term.unit is None or term.unit.dimension != "time" or term.by_header:
        return term
    return _Term(rescaled(term.values, term.unit, HOUR), HOUR)


def _alike(terms: list[_Term], flag: str) -> tuple[list[Floats], _Term]:
    """Bring terms to the unit of the first that has one, and return that term too."""
    if all(term.symbol is not None for term in terms) or flag == "--duration":
        terms = [_resolved(term, flag) for term in terms]
    like = next((term for term in terms if term.unit), _Term(terms[0].values))
    values = []
    for term in terms:
        if term.symbol:
            values.append(np.array(option_amount(float(term.values), term.symbol, like.unit, flag)))
        elif (term.unit == _INSTANT) != (like.unit == _INSTANT):
            raise InputError(f"{flag}: a date cannot be compared with a number.")
        elif term.unit is None or like.unit is None:
            values.append(term.values)
        elif term.unit.dimension == like.unit.dimension:
            values.append(rescaled(term.values, term.unit, like.unit))
        else:
            first, second = (unit.symbol or "a count" for unit in (like.unit, term.unit))
            raise InputError(f"{flag}: {first} and {second} cannot be added or compared.")
    return values, like
