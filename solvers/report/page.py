"""One self-contained HTML page: the conclusion first, then sections of plots, tables and text."""

import base64
import hashlib
import io
import math
import numbers
import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from operator import length_hint
from typing import Any, NamedTuple

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup, escape

from smvs_models.io.atomic import atomic_write

from ..results.summary.brevity import BREVITY
from ..results.summary.sections import Chart, Listing, Percent, Section, Sentence, Shown
from ..results.wording import amount, shortened


@dataclass(frozen=True)
class _PageLimits:
    #: The bytes of all tables together, which keep a page under 5 MB.
    table_bytes: int = 3_000_000
    #: Rows of a table on paper.
    printed_rows: int = 50
    #: Characters of a cell and of other text; and of a cell that may wrap on a phone.
    cell_length: int = 200
    text_length: int = 2_000
    long_cell: int = 20
    #: Plots are drawn twice, in inches, so that their text is legible on a phone too.
    wide_plot: tuple[float, float] = (8.6, 3.8)
    narrow_plot: tuple[float, float] = (3.9, 3.7)
    #: For the parts of a plot that are too dense for vectors.
    dots_per_inch: int = 250


_LIMITS = _PageLimits()


@dataclass(frozen=True)
class Page:
    """A report. All text is escaped, so it may hold users' names as they are.

    Attributes
    ----------
    conclusion
        Paragraphs in plain words; the first is the headline.
    facts
        Pairs of a label and a key figure.
    notes
        Small print for the foot of the page.
    """

    title: str
    conclusion: Sequence[str]
    facts: Sequence[tuple[str, str]] = ()
    sections: Sequence[Section] = ()
    notes: Sequence[str] = ()

    def html(self) -> str:
        """Return the whole page."""
        script = _template_file("tables.js")
        environment = Environment(autoescape=True, undefined=StrictUndefined, finalize=_as_text)
        tables = iter(_all_fitted([s for s in self.sections if isinstance(s, Listing)]))

        def content(section: object) -> object:
            if isinstance(section, Chart):
                return _image(section, _LIMITS.wide_plot), _image(section, _LIMITS.narrow_plot)
            return next(tables) if isinstance(section, Listing) else None

        return environment.from_string(_template_file("page.html")).render(
            page=self,
            sections=[(type(s).__name__, s, content(s)) for s in self.sections],
            printed_rows=_LIMITS.printed_rows,
            style=Markup(_template_file("page.css")),
            script=Markup(script),
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the page atomically."""
        content = self.html().encode()
        with atomic_write(path) as temporary:
            temporary.write_bytes(content)


class _Fitted(NamedTuple):
    body: Markup
    numeric: set[int]
    shown: int
    total: int


def _all_fitted(listings: Sequence[Listing]) -> list[_Fitted]:
    """Share the bytes equally, shortest table first, so that spare room goes to the long ones."""
    rows = [list(table.rows) if table.total is None else table.rows for table in listings]
    totals = [table.total or length_hint(own) for table, own in zip(listings, rows, strict=True)]
    budget = _LIMITS.table_bytes
    fitted: dict[int, _Fitted] = {}
    for k in sorted(range(len(listings)), key=totals.__getitem__):
        fitted[k] = _fitted(rows[k], totals[k], budget // (len(listings) - len(fitted)))
        budget -= len(fitted[k].body.encode())
    return [fitted[k] for k in range(len(listings))]


def _fitted(rows: Iterable[Sequence[Any]], total: int, budget: int) -> _Fitted:
    """Render as many rows as the limits allow."""
    lines: list[str] = []
    numeric: set[int] = set()
    for row in rows:
        line = f"<tr>{''.join(map(_cell, row))}</tr>"
        budget -= len(line.encode()) + 1
        if budget < 0 or len(lines) == BREVITY.table_rows:
            break
        lines.append(line)
        numeric.update(k for k, cell in enumerate(row) if _is_number(cell))
    return _Fitted(Markup("\n".join(lines)), numeric, len(lines), total)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _cell(value: Any) -> str:
    if value is None or (_is_number(value) and math.isnan(value)):
        return "<td></td>"
    if not _is_number(value):
        style = ' class="long"' if len(str(value)) > _LIMITS.long_cell else ""
        if isinstance(value, Sentence):
            style = ' class="sentence"'
        return f"<td{style}>{escape(shortened(value, _LIMITS.cell_length))}</td>"
    shown = f"{value:.3%}" if isinstance(value, Percent) else amount(value)
    shown = (
        escape(shortened(value.text, _LIMITS.cell_length)) if isinstance(value, Shown) else shown
    )
    key = f"{float(value):.12g}".replace("inf", "Infinity")
    return f'<td data-n="{key}">{shown}</td>'


def _as_text(value: Any) -> Any:
    return value if isinstance(value, Markup) else shortened(value, _LIMITS.text_length)


def _image(chart: Chart, size: tuple[float, float]) -> Markup:
    """Return the chart as an SVG data address. As an image, it can hold no script."""
    import matplotlib
    from matplotlib.figure import Figure

    drawing = io.BytesIO()
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "smvs", "font.size": 10}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        # The browser draws the text, with more fonts than matplotlib has.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(size[0], size[1] * chart.height), layout="constrained")
        chart.draw(figure.add_subplot())
        figure.savefig(
            drawing,
            format="svg",
            dpi=_LIMITS.dots_per_inch,
            metadata={"Date": None, "Creator": None},
        )
    return Markup("data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode())


def _template_file(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text(encoding="utf-8")
