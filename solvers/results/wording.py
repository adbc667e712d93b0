"""Numbers, names and small tables as people read them."""

from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from html import escape
from itertools import chain, count

from smvs_models.base.names import amount as amount
from smvs_models.base.names import listing
from smvs_models.base.names import printable as printable


def percentage(fraction: float) -> str:
    """Write a fraction as a percentage that is never rounded to 0 or 100."""
    if 0 < abs(fraction) < 1e-6:
        return "under 0.0001%"
    return "over 99.9%" if 0.999 < fraction < 1 else f"{_three_digits(100 * fraction)}%"


def rounded(value: float) -> str:
    """Write a number with four significant digits, or all of its whole part."""
    if 1e3 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return amount(float(f"{value:.4g}"))


def rounded_load(load: float) -> str:
    """Write a load as `rounded` does, with two decimals at most, or two digits if it is tiny."""
    if abs(load) < 0.1:
        return amount(float(f"{load:.2g}"))
    return rounded(round(load, 2))


def rounded_safely(value: float, digits: int, *, up: bool) -> float:
    """Round a limit away from what it promises, so that the sentence that holds it stays true."""
    context = Context(prec=digits, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return float(context.create_decimal(f"{value:.12g}"))


def counted(number: int, noun: str) -> str:
    """Write a count with its noun, such as ``1 job`` or ``1,200 jobs``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def joined(parts: Sequence[str], most: int, *, compound: bool = False) -> str:
    """Write ``a, b, and c``. Two parts get a comma only if ``compound``, with an "and" inside."""
    if not 1 < len(parts) <= most:
        return listing(parts, most)
    comma = "," if compound or len(parts) > 2 else ""
    return f"{listing(parts[:-1])}{comma} and {printable(parts[-1])}"


def shortened(text: object, most: int) -> str:
    """Escape control characters, and cut the middle out of text that is too long."""
    whole = str(text)
    shown = printable(whole if len(whole) <= 2 * most else whole[:most] + whole[-most:])
    if len(shown) <= most:
        return shown
    tail = (most - 1) // 2
    return f"{shown[: most - 1 - tail]}…{shown[-tail:]}"


def unused_title(title: str, header: Sequence[str], *, ignore_case: bool = True) -> str:
    """Number a column's title if a header has it already."""
    taken = {name.strip().casefold() for name in header} if ignore_case else set(header)
    choices = chain([title], (f"{title}_{number}" for number in count(2)))
    return next(choice for choice in choices if choice not in taken)


def text_table(header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> str:
    """Align cells in columns: the first ``left`` to the left, the others to the right."""
    lines = [[shortened(cell, 48) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if k < left else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


#: The classes stop notebooks from typesetting a name such as $x$.
_NOTEBOOK_BLOCK = '<div class="tex2jax_ignore mathjax_ignore">{}</div>'
_LEFT, _RIGHT = (f'style="text-align: {side}"' for side in ("left", "right"))


def text_facts(facts: Iterable[tuple[str, str]], width: int) -> str:
    """Write labelled lines for a terminal, with the texts starting at ``width``."""
    return "\n".join(f"{label + ':':<{width - 1}} {printable(text)}" for label, text in facts)


def html_facts(facts: Iterable[tuple[str, str]]) -> str:
    """Write labelled lines for a notebook."""
    rows = "".join(
        f"<tr><th {_LEFT}>{escape(label)}</th><td {_LEFT}>{escape(printable(text))}</td></tr>"
        for label, text in facts
    )
    return _NOTEBOOK_BLOCK.format(f"<table>{rows}</table>")


def html_table(header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> str:
    """Write for a notebook what `text_table` writes for a terminal."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return "".join(
            f"<{tag} {_LEFT if k < left else _RIGHT}>{escape(shortened(cell, 200))}</{tag}>"
            for k, cell in enumerate(cells)
        )

    body = "".join(f"<tr>{line('td', row)}</tr>" for row in rows)
    table = f"<table><thead><tr>{line('th', header)}</tr></thead><tbody>{body}</tbody></table>"
    return _NOTEBOOK_BLOCK.format(table)


def html_text(text: str, tag: str = "p") -> str:
    """Write a paragraph or a heading for a notebook."""
    return _NOTEBOOK_BLOCK.format(f"<{tag}>{escape(printable(text))}</{tag}>")


def html_lines(text: str) -> str:
    """Write for a notebook lines that are already aligned."""
    return _NOTEBOOK_BLOCK.format(f"<pre>{escape(text)}</pre>")


def _three_digits(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
