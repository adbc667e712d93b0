"""The tables of a comparison, in LaTeX and in Markdown."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from smvs_models.base.names import amount, printable

from ...results.wording import counted
from .checks import Row
from .presentation import PRESENTATION
from .summary import HEADER, ratio_text, summarise, tried

_INSTEAD_OF_RATIO = {"infeasible": "infeasible", "no-schedule": "none", "skipped": "-", "ok": "-"}


class Table(NamedTuple):
    """Plain text in columns, of which the first holds names.

    ``fixed`` is None for a table with a line for each method. A table with a column for each
    method may have to be cut, and repeats that many columns in each piece.
    """

    caption: str
    header: Sequence[str]
    lines: Sequence[Sequence[str]]
    fixed: int | None = None


def methods_table(rows: Sequence[Row], methods: Sequence[str], remark: str) -> Table:
    """Return a line for each method that ran. ``remark`` ends the caption."""
    ran = tried(rows, methods)
    summaries = summarise(rows, ran)
    instances = {row.instance: row for row in rows}
    caption = (
        "Mean and worst objective over optimum, and mean time, "
        f"on {counted(len(instances), 'instance')}."
    )
    if infeasible := sum(row.reference == math.inf for row in instances.values()):
        caption += f" Ratios leave out {counted(infeasible, 'infeasible instance')}."
    if any(summary.upper_estimates for summary in summaries):
        caption += " A star marks an upper estimate: some ratios are against a lower bound."
    present = {row.method for row in rows}
    if skipped := [method for method in methods if method in present and method not in ran]:
        caption += f" Not applicable: {', '.join(skipped)}."
    header = [title.removesuffix(" ratio") for title in HEADER]
    lines = [summary.cells() for summary in summaries]
    if any(summary.no_schedule for summary in summaries):
        header.insert(3, "no schedule")
        for line, summary in zip(lines, summaries, strict=True):
            line.insert(3, f"{summary.no_schedule:,}")
    return Table(caption + remark, header, lines)


def instances_table(rows: Sequence[Row], methods: Sequence[str], remark: str) -> Table:
    """Return a line for each instance, with its optimum and each method's ratio."""
    ran = tried(rows, methods)
    cells = {(row.instance, row.method): _ratio_cell(row) for row in rows}
    lines = [
        [
            *(name, f"{row.n_jobs:,}", f"{row.n_resources:,}", _reference_cell(row)),
            *(cells.get((name, method), "") for method in ran),
        ]
        for name, row in {row.instance: row for row in rows}.items()
    ]
    caption = "Objective over optimum on each instance, with n jobs and d resources."
    if any(row.upper_estimate for row in rows):
        caption += " A star marks a lower bound in place of the optimum."
    if any(row.status == "failed" and row.ratio is not None for row in rows):
        caption += " A dagger marks a run that failed a check."
    return Table(caption + remark, ["instance", "n", "d", "optimum", *ran], lines, 4)


def _reference_cell(row: Row) -> str:
    if row.reference == math.inf:
        return "infeasible"
    if row.reference == -math.inf:
        return "unknown"
    return amount(row.reference) + "*" * row.upper_estimate


def _ratio_cell(row: Row) -> str:
    if row.ratio is None:
        return _INSTEAD_OF_RATIO.get(row.status, "failed")
    return ratio_text(row.ratio) + "†" * (row.status == "failed")


def markdown(tables: Sequence[Table]) -> str:
    """Return each table in GitHub's Markdown, under its caption."""
    blocks = []
    for table in tables:
        header, *lines = ([*map(markdown_text, line)] for line in (table.header, *table.lines))
        rule = ["---", *["---:"] * (len(header) - 1)]
        grid = "\n".join(f"| {' | '.join(line)} |" for line in (header, rule, *lines))
        blocks += [markdown_text(table.caption), grid]
    return "\n\n".join(blocks) + "\n"


def markdown_text(text: str) -> str:
    """Escape whatever could become markup, a formula, an emoji or a link."""
    return re.sub(r"[\\`*_\[\]<>|&~$#@]|:(?! )|(?<=www)\.", r"\\\g<0>", printable(text))


def latex(tables: Sequence[Table]) -> str:
    """Return the tables as a fragment for ``\\input``."""
    pieces = [piece for table in tables for piece in _pieces(table)]
    packages = "booktabs" + ",longtable" * any(piece.fixed for piece in pieces)
    return "\n\n".join([f"% Needs \\usepackage{{{packages}}}", *map(_latex_table, pieces)]) + "\n"


def _pieces(table: Table) -> Iterator[Table]:
    fixed, width = table.fixed or len(table.header), len(table.header)
    across = PRESENTATION.methods_across
    for first in range(fixed, max(width, fixed + 1), across):
        header, *lines = (
            [*line[:fixed], *line[first : first + across]] for line in (table.header, *table.lines)
        )
        caption = table.caption if first == fixed else "The same instances, with further methods."
        yield Table(caption, header, lines, table.fixed)


def _latex_table(table: Table) -> str:
    header, *body = (
        " & ".join(map(latex_text, line)) + r" \\" for line in (table.header, *table.lines)
    )
    columns = "{@{}l" + "r" * (len(table.header) - 1) + "@{}}"
    caption = rf"\caption{{{latex_text(table.caption)}}}"
    head = [r"\toprule", header, r"\midrule"]
    compact = r"\footnotesize\setlength{\tabcolsep}{4pt}"
    if table.fixed:  # A line for each instance can fill several pages.
        opening = [r"\begingroup" + compact, r"\begin{longtable}" + columns, caption + r" \\"]
        head = [*head, r"\endfirsthead", *head, r"\endhead"]
        closing = [r"\end{longtable}", r"\endgroup"]
    else:
        opening = [r"\begin{table}[htbp]", r"\centering", caption, r"\smallskip" + compact]
        opening.append(r"\begin{tabular}" + columns)
        closing = [r"\end{tabular}", r"\end{table}"]
    return "\n".join([*opening, *head, *body, r"\bottomrule", *closing])


_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_FORMULAS = {"∞": r"\infty", "−": "-", "≤": r"\le", "≥": r"\ge", "†": r"^\dagger"} | {
    unicodedata.lookup(
        f"greek {'small' if name.islower() else 'capital'} letter {name}".replace("mbda", "mda")
    ): f"\\{name}"
    for name in _GREEK.split()
}
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    # After the end of a line, a bare bracket or star would be read as its argument.
    | {character: f"{{{character}}}" for character in "[]*"}
    | {character: f"${formula}$" for character, formula in _FORMULAS.items()}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "'": r"\textquotesingle{}",
        '"': r"\texttt{\char34}",
    }
)


def latex_text(text: str) -> str:
    """Escape text so that it is set as typed, with no command and no ligature of dashes."""
    return re.sub(r"([-,])(?=\1)", r"\1{}", printable(text).translate(_LATEX))
