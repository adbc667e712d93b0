"""Workbooks: .xlsx, .xlsb, .xls and .ods."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime, time
from functools import cache, partial

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from ....base import limits
from ....base.errors import InputError
from ....base.names import listing
from ...archives import ZIP_START
from ...decoding import unreadable_as
from ..cells.grid import Grid, StoredNumber
from ..cells.lookup import Names
from ..options import TableOptions
from .header import HEAD_ROWS, find_header, header_notes
from .stored import cell_text
from .workbook_markup import Cell, SheetMarkup, ods_markup, xlsx_markup

#: A cell in a time format that holds 24 hours or more comes as a date soon after this one.
_DAY_ZERO = datetime(1899, 12, 31)


def read_workbook(content: bytes, options: TableOptions) -> Grid:
    """Read the chosen sheet, or the only one that holds a table."""
    with unreadable_as("a workbook"):
        markup_of = _markup_reader(content)
        try:
            book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        except PasswordError:
            raise InputError("The workbook has a password. Save it without one.") from None
        title = _chosen_sheet(book, options.sheet, markup_of)
        markup = markup_of(title)
        markup.check_computed()
        sheet = book.get_sheet_by_name(title)
        rows = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
        for (row, column), text in markup.texts.items():
            rows += ([] for _ in range(len(rows), row + 1))
            _put(rows[row], column, text)
        _fill_merged(rows, sheet.merged_cell_ranges or markup.merged)
    while rows and not any(rows[-1]):
        rows.pop()
    head = rows[: HEAD_ROWS + (options.header_row or 0)]
    header = find_header(head, options)
    grid = Grid.of_rows(rows, header)
    columns = [replace(c, mark="") if _all_stored(c.cells) else c for c in grid.columns]
    notes = (f"sheet {title}",) if len(book.sheet_names) > 1 else ()
    return replace(grid, columns=columns, notes=notes + header_notes(head, header))


def sheet_titles(content: bytes) -> list[str]:
    """Return the titles of the sheets, or none if it is no workbook that can be read."""
    try:
        with unreadable_as("a workbook"):
            _markup_reader(content)  # It refuses a workbook that is too large.
            return CalamineWorkbook.from_filelike(io.BytesIO(content)).sheet_names
    except InputError:
        return []


def _markup_reader(content: bytes) -> Callable[[str], SheetMarkup]:
    """Return a function of a sheet's title, to be called before calamine loads that sheet."""
    if content.startswith(ZIP_START):
        archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_limit(
            unpacked, limits.MAX_WORKBOOK_BYTES, "bytes in the unpacked workbook", "Save it as CSV."
        )
        if "xl/workbook.xml" in archive.namelist():
            return cache(partial(xlsx_markup, archive))
        if "content.xml" in archive.namelist():
            return ods_markup(archive).__getitem__
    return lambda title: SheetMarkup()


def _chosen_sheet(
    book: CalamineWorkbook, wanted: str | None, markup_of: Callable[[str], SheetMarkup]
) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles = [sheet.name for sheet in sheets]
    if wanted is not None:
        names = Names(titles, "sheet")
        if not names.matching(wanted) and wanted in map(str, range(1, len(titles) + 1)):
            return titles[int(wanted) - 1]
        return titles[names.one(wanted, "--sheet")]

    def holds_table(title: str) -> bool:
        """Tell a table from a cover page or notes: it has two wide rows, and a number."""
        markup_of(title)
        head = book.get_sheet_by_name(title).to_python(nrows=HEAD_ROWS)
        wide = [row for row in head if len(row) - row.count("") > 1]
        return any(re.search(r"\d", str(cell)) for row in wide[1:] for cell in row)

    shown = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or titles
    tables = list(filter(holds_table, shown)) if len(shown) > 1 else shown
    if len(tables) > 1:
        raise InputError(
            f"Several sheets hold tables: {listing(map(repr, tables))}. Choose one with --sheet."
        )
    return (tables or shown)[0]


def _text(value: object) -> str:
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        return cell_text(moment - _DAY_ZERO if (moment.year, moment.month) == (1900, 1) else moment)
    return cell_text(value)


def _put(row: list[str], column: int, text: str) -> None:
    row += [""] * (column + 1 - len(row))
    row[column] = text


def _fill_merged(rows: list[list[str]], merged: Iterable[tuple[Cell, Cell]]) -> None:
    """Give a label that is merged down a column to each of its rows."""
    budget = sum(map(len, rows))
    for (top, left), (bottom, right) in merged:
        if left == right and top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                budget -= 1
                if budget < 0:
                    raise InputError("The sheet's merged cells overlap.")
                if any(row):
                    _put(row, left, rows[top][left])


def _all_stored(cells: Sequence[str]) -> bool:
    return all(type(cell) is StoredNumber for cell in cells if cell)
