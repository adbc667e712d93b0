"""Writing rows as CSV or xlsx, so that text stays text."""

import csv
import io
import math
import os
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from smvs_models import SmvsWarning
from smvs_models.base.names import listing, printable
from smvs_models.io.atomic import atomic_write

#: Excel reads ``_x0041_`` as "A" unless its underscore is itself escaped.
_EXCEL_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


@dataclass(frozen=True)
class _ExcelLimits:
    rows: int = 1_048_576
    columns: int = 16_384
    #: In UTF-16 units, so an emoji is two.
    cell_length: int = 32_767
    #: Longer numbers lose their last digits, and earlier dates cannot be shown.
    digits: int = 15
    first_year: int = 1900


EXCEL = _ExcelLimits()


class Styled(NamedTuple):
    """A cell of a workbook, with Excel's number format."""

    value: Any
    number_format: str | None = None
    bold: bool = False
    right: bool = False


class Sheet(NamedTuple):
    """A worksheet. With a header, it can be filtered. ``widths`` are for the first columns."""

    title: str
    header: Sequence[str]
    rows: Iterable[Sequence[Any]]
    widths: Sequence[float] = ()


def write_sheet(
    path: str | os.PathLike[str],
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    *,
    decimal_comma: bool = False,
) -> None:
    """Write a table atomically, as the suffix says. A number that is not finite is left empty.

    With ``decimal_comma``, CSV is written with semicolons between the cells.
    """
    mark, delimiter = (",", ";") if decimal_comma else (".", ",")

    def spell(value: Any) -> str:
        if isinstance(value, datetime):
            return value.isoformat(" ")
        return f"{value:.12g}".replace(".", mark) if math.isfinite(value) else ""

    if Path(path).suffix.lower() == ".xlsx":
        write_workbook(path, [Sheet("smvs", header, rows)])
    else:  # Without the byte-order mark, Excel reads UTF-8 in the local code page.
        write_csv(path, chain([header], rows), spell, "utf-8-sig", delimiter)


def write_csv(
    path: str | os.PathLike[str],
    rows: Iterable[Iterable[Any]],
    spell: Callable[[Any], object],
    encoding: str = "utf-8",
    delimiter: str = ",",
) -> None:
    """Write CSV atomically. Text is made safe, and ``spell`` gives the cell for anything else."""
    with atomic_write(path) as temporary, temporary.open("w", encoding=encoding, newline="") as out:
        csv.writer(out, delimiter=delimiter).writerows(
            [safe_cell(v) if isinstance(v, str) else spell(v) for v in row] for row in rows
        )


def write_workbook(path: str | os.PathLike[str], sheets: Sequence[Sheet]) -> None:
    """Write xlsx atomically. Times lose their zone, which Excel has no place for."""
    from openpyxl import Workbook

    workbook = Workbook(write_only=True)
    with atomic_write(path) as temporary:
        shortened = [
            f"{sheet.title}!{address}" if len(sheets) > 1 else address
            for sheet in sheets
            for address in _fill(workbook.create_sheet(sheet.title), sheet)
        ]
        # On a full disk, openpyxl would leave its archive open, to fail again when collected.
        archive = io.BytesIO()
        workbook.save(archive)
        temporary.write_bytes(archive.getbuffer())
    if shortened:
        warnings.warn(
            f"{printable(path)}: a cell holds at most {EXCEL.cell_length:,} characters, so the "
            f"text in {listing(shortened)} was cut. Write a .csv file to keep all of it.",
            SmvsWarning,
            stacklevel=3,
        )


def _fill(target: Any, sheet: Sheet) -> list[str]:
    """Write a sheet's rows, and return the addresses of the cells that had to be cut."""
    from openpyxl.utils import get_column_letter

    by_title = [min(max(len(title) + 4, 18), 40) for title in sheet.header]
    for number, width in enumerate([*sheet.widths, *by_title[len(sheet.widths) :]], 1):
        target.column_dimensions[get_column_letter(number)].width = width
    target.freeze_panes = "B2" if sheet.header else None
    target.sheet_view.showGridLines = bool(sheet.header)
    titles = [[Styled(title, bold=True) for title in sheet.header]] if sheet.header else []
    shortened: list[str] = []
    count = 0
    for count, row in enumerate(chain(titles, sheet.rows), 1):
        cells = []
        for column, given in enumerate(row, 1):
            styled = given if isinstance(given, Styled) else Styled(given)
            value, was_cut = _storable(styled.value)
            if was_cut:
                shortened.append(f"{get_column_letter(column)}{count}")
            cells.append(_cell(target, value, styled))
        target.append(cells)
    if sheet.header:
        target.auto_filter.ref = f"A1:{get_column_letter(len(sheet.header))}{count}"
    return shortened


def _storable(value: Any) -> tuple[Any, bool]:
    """Return what a cell can hold of a value, and whether text was cut."""
    if isinstance(value, datetime):
        return value.replace(tzinfo=None), False
    if isinstance(value, date):
        return value, False
    if not isinstance(value, str):
        return (value if value is not None and math.isfinite(value) else None), False
    text = _EXCEL_ESCAPE.sub("_x005F_", without_controls(value))
    encoded, room = text.encode("utf-16-le"), 2 * EXCEL.cell_length
    if len(encoded) > room:
        return encoded[: room - 2].decode("utf-16-le", "ignore") + "…", True
    return text or None, False


def _cell(target: Any, value: Any, style: Styled) -> Any:
    number_format = "yyyy-mm-dd hh:mm" if isinstance(value, datetime) else style.number_format
    if value is None or not (isinstance(value, str) or number_format or style.bold):
        return value  # A bare value is much quicker to write.
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font

    cell = WriteOnlyCell(target, value)
    if isinstance(value, str):
        cell.data_type = "s"  # Otherwise =1+2 would be a formula, and #N/A an error.
    if number_format:
        cell.number_format = number_format
    if style.bold:
        cell.font = Font(bold=True)
    if style.right:
        cell.alignment = Alignment(horizontal="right")
    return cell


_FORMULA_STARTS = ("=", "+", "-", "@")
_SIGNED_NUMBER = re.compile(r"[+-][0-9]*[.,]?[0-9][0-9.,]*([eE][+-]?[0-9]+)?%?")
#: What XML cannot hold or a terminal would obey. Tabs and line breaks are ordinary in a cell.
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def without_controls(text: str) -> str:
    """Spell out control characters as escapes such as ``\\x1b``."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def safe_cell(text: object) -> str:
    """Return text for a CSV cell, with an apostrophe before anything that could be a formula.

    Signed numbers such as ``-1.5`` stay as they are.
    """
    cell = without_controls(str(text))
    bare = cell.strip()
    if len(bare) > 1 and bare.startswith(_FORMULA_STARTS) and not _SIGNED_NUMBER.fullmatch(bare):
        return "'" + cell
    return cell
