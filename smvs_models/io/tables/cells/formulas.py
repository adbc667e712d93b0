"""Parsing formulas of columns and conditions on them. Nothing that the user wrote is executed."""

import ast
import re
from typing import NamedTuple

from ....base.errors import InputError
from .lookup import Names
from .units import is_quantity

FUNCTIONS = ("min", "max", "abs", "ceil", "floor")
_LONGEST = 2000
_SIGNS = {"×": "*", "÷": "/", "−": "-"} | {sign: sign for sign in "+-*/(),"}
_QUOTED = re.compile(r"\"([^\"]*)\"|'([^']*)'|`([^`]*)`")
_CALL = re.compile(rf"({'|'.join(FUNCTIONS)})\s*\(", re.IGNORECASE)
_OPERAND = re.compile(r"[\d.]+[eE][-+]?\d+|[^-+*/(),×÷−]+")
_RATE = re.compile(r"[^-+*/(),×÷−]+/(\w+)(?=\s*(?:[-+*/),×÷−]|$))")
_COMPARISON = re.compile(r"<=|>=|!=|<>|==|[=<>≤≥≠]")
_SAME_COMPARISON = {"==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
_ALLOWED = (ast.Name, ast.Load, ast.BinOp, ast.UnaryOp, ast.Call, ast.unaryop)
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div)


class Formula(NamedTuple):
    """Arithmetic on columns.

    Attributes
    ----------
    operands
        The position of a column, or the text of a constant.
    tree
        The name ``_k`` in it stands for ``operands[k]``. None if the formula is a column alone.
    """

    text: str
    operands: tuple[int | str, ...]
    tree: ast.expr | None = None

    @property
    def column(self) -> int | None:
        """The position of the column, if the formula is nothing more."""
        return self.columns[0] if self.tree is None else None

    @property
    def columns(self) -> tuple[int, ...]:
        """The positions of the columns that it uses."""
        return tuple(operand for operand in self.operands if isinstance(operand, int))


class Comparison(NamedTuple):
    """A test of each row; with no operator, ``left`` is a column of yes and no.

    Attributes
    ----------
    value, right
        The right side as text, and as a formula if it can be read as one.
    """

    left: Formula
    operator: str = ""
    value: str = ""
    right: Formula | None = None


class Condition(NamedTuple):
    """Holds where all comparisons of one of its alternatives do."""

    text: str
    flag: str
    alternatives: tuple[tuple[Comparison, ...], ...]

    @property
    def comparisons(self) -> list[Comparison]:
        """Every comparison in it."""
        return [comparison for all_of in self.alternatives for comparison in all_of]

    @property
    def columns(self) -> tuple[int, ...]:
        """The positions of the columns that it uses."""
        sides = (side for test in self.comparisons for side in (test.left, test.right) if side)
        return tuple(position for side in sides for position in side.columns)

    @property
    def column(self) -> int | None:
        """The position of the column of yes and no, if the condition is nothing more."""
        first, *others = self.comparisons
        return None if others or first.operator else first.left.column


def parse_formula(text: str, names: Names, flag: str) -> Formula:
    """Read a column's name, or arithmetic on columns and numbers."""
    text = text.strip()
    if names.matching(text):
        position = names.one(text, flag)
        return Formula(names[position], (position,))
    if len(text) > _LONGEST:
        raise InputError(f"{flag}: a formula has at most {_LONGEST:,} characters.")
    tokens, operands = _tokens(text, names, flag)
    # Python's parser sees only signs and placeholders, and its tree is walked, never compiled.
    try:
        tree = ast.parse(" ".join(tokens), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        tree = ast.Constant(None)
    if not all(map(_is_arithmetic, ast.walk(tree))) or len(tokens) > 400:
        raise InputError(
            f"{flag}: {text!r:.80} is neither a column nor a formula. A formula has columns, "
            f"numbers, + - * /, brackets and the functions {', '.join(FUNCTIONS)}."
        )
    if isinstance(tree, ast.Name) and isinstance(operands[0], int):
        return Formula(names[operands[0]], (operands[0],))
    return Formula(text, tuple(operands), tree)


def parse_named(text: str, names: Names, flag: str) -> tuple[str, Formula]:
    """Read ``NAME=FORMULA``, or a formula alone, whose name is then empty."""
    name, equals, formula = text.partition("=")
    if not equals or names.matching(text):
        name, formula = "", text
    return name.strip(), parse_formula(formula, names, flag)


def parse_condition(text: str, names: Names, flag: str) -> Condition:
    """Read a column of yes and no, or comparisons joined by ``and`` and ``or``."""

    def split(whole: str, word: str) -> list[str]:
        parts = re.split(rf"\s+{word}\s+", whole, flags=re.IGNORECASE)
        # In team=research and development, the word is part of the value.
        joined = parts[:1]
        for part, gap in zip(parts[1:], re.findall(rf"(?i)\s+{word}\s+", whole), strict=True):
            if _COMPARISON.search(part) and _COMPARISON.search(joined[-1]):
                joined.append(part)
            else:
                joined[-1] += gap + part
        return [whole] if names.matching(whole) else joined

    alternatives = tuple(
        tuple(_comparison(part.strip(), names, flag) for part in split(any_of, "and"))
        for any_of in split(text, "or")
    )
    return Condition(text, flag, alternatives)


def split_list(text: str) -> list[str]:
    """Split at the commas that stand outside brackets."""
    parts: list[str] = []
    for part in text.split(","):
        if parts and parts[-1].count("(") > parts[-1].count(")"):
            parts[-1] += "," + part
        else:
            parts.append(part)
    return [part.strip() for part in parts]


def _comparison(text: str, names: Names, flag: str) -> Comparison:
    signs = [] if names.matching(text) else list(_COMPARISON.finditer(text))
    if not signs:
        left = parse_formula(text, names, flag)
        if left.column is None:
            raise InputError(f"{flag}: {text!r:.80} needs a comparison: =, !=, <, <=, > or >=.")
        return Comparison(left)
    sign = next((s for s in signs if names.matching(text[: s.start()].strip())), signs[0])
    left = parse_formula(text[: sign.start()], names, flag)
    operator = _SAME_COMPARISON.get(sign[0], sign[0])
    value = text[sign.end() :].strip()
    if quoted := _QUOTED.fullmatch(value):
        return Comparison(left, operator, quoted[quoted.lastindex or 0])
    if is_quantity(value):
        return Comparison(left, operator, value, Formula(value, (value,), ast.Name("_0")))
    try:
        return Comparison(left, operator, value, parse_formula(value, names, flag))
    except InputError:
        return Comparison(left, operator, value)


def _tokens(text: str, names: Names, flag: str) -> tuple[list[str], list[int | str]]:
    tokens: list[str] = []
    operands: list[int | str] = []
    while text := text.lstrip():
        end, call = _end_of_name(text, names), _CALL.match(text)
        follows_operand = tokens[-1:] == [f"_{len(operands) - 1}"]
        if call and end < call.end():
            token, end = f"{call[1].lower()} (", call.end()
        elif text[0] in _SIGNS and (not end or follows_operand):
            token, end = _SIGNS[text[0]], 1
        else:
            token = f"_{len(operands)}"
            operand, end = _operand(text, end, names, operands, flag)
            operands.append(operand)
        tokens.append(token)
        text = text[end:]
    return tokens, operands


def _end_of_name(text: str, names: Names) -> int:
    """A name may hold signs itself, so the longest one that ends before a sign is taken."""
    ends = [k for k, character in enumerate(text + "+") if k and character in _SIGNS]
    return next((k for k in reversed(ends) if _is_name(text[:k].strip(), names)), 0)


def _operand(
    text: str, end: int, names: Names, earlier: list[int | str], flag: str
) -> tuple[int | str, int]:
    """Return the column or the constant that the text begins with, and where it ends."""
    if end:
        return names.one(text[:end].strip(), flag), end
    if quoted := _QUOTED.match(text):
        return names.one(quoted[quoted.lastindex or 0], flag), quoted.end()
    # In kWh*0.3EUR/kWh, the second kWh is part of the price's unit.
    if (rate := _RATE.match(text)) and is_quantity(rate[0]):
        divisors = names.matching(rate[1])
        if not divisors or divisors[0] in earlier:
            return rate[0], rate.end()
    word = next(_OPERAND.finditer(text))
    constant = word[0].strip()
    return constant if is_quantity(constant) else names.one(constant, flag), word.end()


def _is_name(text: str, names: Names) -> bool:
    return bool(text and names.matching(text))


def _is_arithmetic(node: ast.AST) -> bool:
    if isinstance(node, ast.Call):
        name = getattr(node.func, "id", "")
        return name in FUNCTIONS and (len(node.args) > 1 if name[0] == "m" else len(node.args) == 1)
    return isinstance(node, _ALLOWED + _ARITHMETIC)
