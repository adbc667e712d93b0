"""Text whose columns are lined up with spaces, as sacct and kubectl print it."""

import re
from itertools import pairwise

import numpy as np

from ..cells.grid import check_shape

_RULE = re.compile(r" *[-=]+(?: +[-=]+)+ *")
_UNBROKEN_RULE = re.compile(r" *[-=]{5,} *")
#: A remark in brackets belongs to the word before it, as in ``500m (12%)``.
_WORD = re.compile(r"\S+(?: \([^()]*\))?")
_WIDE_GAP = re.compile(r"(?<=[^\s,;|])  +(?=[^\s,;|])")
_PHRASE = re.compile(r"\S+(?: \S+)*")


def has_rule(lines: list[str]) -> bool:
    """Tell whether a rule of dashes, with a run for each column, stands among the lines."""
    return any(map(_RULE.fullmatch, lines))


def looks_aligned(lines: list[str], delimiter: str) -> bool:
    """Tell whether spaces separate the columns, given the likeliest other delimiter."""
    lines = [line for line in lines if line.strip()]
    wide = [_WIDE_GAP.search(line) is not None for line in lines]
    counts = [0 if gap else line.count(delimiter) for line, gap in zip(lines, wide, strict=True)]
    # Two like lines are a delimited table, however many lines of titles stand around them.
    if len(lines) < 2 or any(0 < above == below for above, below in pairwise(counts)):
        return False
    if has_rule(lines) or sum(wide) > max(1, len(lines) / 2):
        # Cells such as cpu=4,mem=8G put a comma into every line but the header.
        delimited = sum(delimiter in line for line in lines)
        return 2 * delimited < len(lines) or (wide[0] and delimiter not in lines[0])
    spaced = [delimiter not in line and len(line.split()) > 1 for line in lines]
    return spaced[0] and sum(spaced) > max(1, len(lines) / 2)


def aligned_rows(text: str) -> list[list[str]]:
    """Return the cells of each line. A rule is an empty row, and a title or footnote one cell."""
    lines = text.expandtabs().rstrip().split("\n")
    rule = next(filter(_RULE.fullmatch, lines), "")
    lines = ["" if _is_rule(line) else line.rstrip() for line in lines]
    words = list(map(_WORD.findall, lines))
    counts = sorted(len(row) for row in words if row)
    if not counts:
        return []
    usual = counts[len(counts) // 2]
    tabular = [k for k, row in enumerate(words) if len(row) == usual or _WIDE_GAP.search(lines[k])]
    inside = _without_remarks(lines, range(tabular[0], tabular[-1] + 1))
    if not rule and not any(_WIDE_GAP.search(lines[k]) for k in inside):
        return words
    inside = inside or tabular
    rows = [[line.strip()] for line in lines]
    for k, row in zip(inside, _cells([lines[k] for k in inside], rule, usual), strict=True):
        rows[k] = row
    return rows


def _is_rule(line: str) -> bool:
    return bool(_RULE.fullmatch(line) or _UNBROKEN_RULE.fullmatch(line))


def _without_remarks(lines: list[str], positions: range) -> list[int]:
    return [k for k in positions if lines[k] and not lines[k].startswith("#")]


def _cells(table: list[str], rule: str, usual_words: int) -> list[list[str]]:
    """Split into words, else at wide gaps, else by position: whichever first gives even rows."""

    def is_uneven(cells: list[list[str]], width: int) -> bool:
        return len(set(map(len, cells))) > 1 or (bool(rule) and len(rule.split()) != width)

    cells = list(map(_WORD.findall, table))
    if is_uneven(cells, usual_words):
        cells = list(map(_PHRASE.findall, table))
    if is_uneven(cells, len(cells[0])):
        bounds = list(pairwise([*_column_starts(table, rule), None]))
        cells = [[line[start:end].strip() for start, end in bounds] for line in table]
    return cells


def _column_starts(table: list[str], rule: str) -> list[int]:
    """Cut where every line has a space, unless the words on both sides share one header."""
    width = max(map(len, table))
    check_shape(len(table), width // 8)
    header, *body = table
    below = np.zeros(width, dtype=bool)
    for line in body:
        below[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != ord(" ")
    inked = "".join(
        "x" if ink else cell for ink, cell in zip(below, header.ljust(width), strict=True)
    )
    starts = [0]
    for before, run in pairwise(re.finditer(r"\S+", inked)):
        start, end = run.span()
        if rule:
            cut = bool(rule[start:end].strip()) and " " in rule[before.end() - 1 : start + 1]
        else:
            second_word = start - before.end() == 1 and not below[start:end].any()
            # Numbers that end where the first word does show that their header ends there too.
            complete = below[before.end() - 1] and not below[before.start()]
            cut = bool(header[start:end].strip()) and (complete or not second_word)
        if cut:
            starts.append(start)
    return starts
