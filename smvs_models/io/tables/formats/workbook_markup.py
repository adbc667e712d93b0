"""What calamine does not report about a sheet, taken from the XML of .xlsx and .ods files.

It returns an error value and a formula without a result as empty cells. It also takes the memory
for a sheet's whole area at once, and ends the process if that fails.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias
from xml.etree import ElementTree
from zipfile import ZipFile

from ....base import limits
from ....base.errors import InputError
from ..cells.grid import StoredNumber, column_letters

#: Row and column, from 0.
Cell: TypeAlias = tuple[int, int]

_FILLED_CELL = re.compile(
    rb'<(?:\w+:)?c (?=[^<>]*?\br="([A-Z]+)(\d+)")([^<>]*)(?<!/)>'
    rb"\s*(<(?:\w+:)?f\b[^<>]*>(?:[^<]*</(?:\w+:)?f>)?)?\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_STYLE = re.compile(rb'\bs="(\d+)"')
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


@dataclass
class SheetMarkup:
    """A sheet's cells whose text calamine loses, its merged ranges, and its first bare formula."""

    texts: dict[Cell, str] = field(default_factory=dict)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    uncomputed: Cell | None = None

    def check_computed(self) -> None:
        """Refuse a sheet that was written by a program that does not compute formulas."""
        if self.uncomputed is not None:
            row, column = self.uncomputed
            raise InputError(
                f"Cell {column_letters(column)}{row + 1} holds a formula without its result. "
                "Open the workbook in a spreadsheet program, recalculate it and save it again."
            )


def xlsx_markup(archive: ZipFile, sheet: str) -> SheetMarkup:
    """Look through one sheet of an .xlsx workbook, and refuse it if it is too large."""
    book = archive.read("xl/workbook.xml")
    paddings = _zero_paddings(archive)
    markup = SheetMarkup()
    columns: dict[bytes, int] = {}
    results: dict[int, dict[bool, Cell]] = defaultdict(dict)
    height = 0
    for match in _FILLED_CELL.finditer(archive.read(_sheet_path(archive, book, sheet))):
        letters, number, attributes, formula, value = match.groups()
        if letters not in columns:
            columns[letters] = sum((c - 64) * 26**k for k, c in enumerate(letters[::-1])) - 1
        cell = int(number) - 1, columns[letters]
        height = max(height, cell[0] + 1)
        if formula and not value and b't="str"' not in attributes:
            markup.uncomputed = markup.uncomputed or cell
        elif formula:
            results[cell[1]].setdefault(value == b"0" and b't="b"' not in attributes, cell)
        if value and (text := _lost_text(value, attributes, paddings)):
            markup.texts[cell] = text
    _check_area(height, max(columns.values(), default=0) + 1)
    if markup.uncomputed is None and _RECALCULATE.search(book):
        # XlsxWriter stores 0 for every result, and asks for a recalculation on opening.
        zeros = (firsts[True] for firsts in results.values() if False not in firsts)
        markup.uncomputed = min(zeros, default=None)
    return markup


def _lost_text(value: bytes, attributes: bytes, paddings: dict[int, int]) -> str | None:
    """Return a cell's error value, or its number with the zeros that its style puts before it."""
    if b't="e"' in attributes:
        return value.decode()
    if paddings and value.isdigit() and (style := _STYLE.search(attributes)):
        width = paddings.get(int(style[1]))
        if width and (b't="n"' in attributes or b't="' not in attributes):
            return StoredNumber(value.decode().zfill(width))
    return None


def ods_markup(archive: ZipFile) -> dict[str, SheetMarkup]:
    """Look through every sheet of an .ods workbook, because calamine loads them all."""
    sheets: dict[str, SheetMarkup] = {}
    markup, row, height, width, earlier = SheetMarkup(), 0, 0, 0, 0
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag.endswith("}table-row"):
                repeats = int(_attributes(element).get("number-rows-repeated", 1))
                for columns, cell, text in _ods_cells(element):
                    height, width = row + repeats, max(width, columns.stop)
                    _check_area(height, width, earlier)
                    _note_ods_cell(markup, range(row, height), columns, cell, text)
                row += repeats
                element.clear()
            elif element.tag.endswith("}table"):
                sheets[_attributes(element).get("name", "")] = markup
                earlier += height * width
                markup, row, height, width = SheetMarkup(), 0, 0, 0
    return sheets


def _ods_cells(row: ElementTree.Element) -> Iterator[tuple[range, dict[str, str], str | None]]:
    """Yield the columns, the attributes and any text shown for each run of filled cells."""
    columns = range(0)
    for element in row:
        cell = _attributes(element)
        columns = range(columns.stop, columns.stop + int(cell.get("number-columns-repeated", 1)))
        if "value-type" in cell or "formula" in cell:
            yield columns, cell, "".join(element.itertext()).strip() if len(element) else None


def _note_ods_cell(
    markup: SheetMarkup, rows: range, columns: range, cell: dict[str, str], text: str | None
) -> None:
    first = rows.start, columns.start
    if text is None:
        if "value-type" not in cell:
            markup.uncomputed = markup.uncomputed or first
        text = ""
    if cell.get("value-type") == "error" or ("formula" in cell and text.startswith("#")):
        markup.texts |= {(row, column): text for row in rows for column in columns}
    elif re.fullmatch(r"0\d+", text) and text.lstrip("0") == cell.get("value"):
        markup.texts[first] = StoredNumber(text)
    down, across = (int(cell.get(f"number-{side}-spanned", 1)) for side in ("rows", "columns"))
    if down > 1:
        markup.merged.append((first, (rows.start + down - 1, columns.start + across - 1)))


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _check_area(height: int, width: int, earlier: int = 0) -> None:
    what = f"cells in the sheet, which reaches to {column_letters(width - 1)}{height}"
    limits.check_limit(earlier + height * width, limits.MAX_SHEET_CELLS, what, "Save it as CSV.")


def _sheet_path(archive: ZipFile, book: bytes, sheet: str) -> str:
    sheets = map(_attributes, ElementTree.fromstring(book).iterfind(".//{*}sheet"))
    link = next(entry["id"] for entry in sheets if entry["name"] == sheet)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _zero_paddings(archive: ZipFile) -> dict[int, int]:
    """Return the width of each style such as 000, which shows the number 7 as the id 007."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    widths = {
        entry.get("numFmtId"): len(code)
        for entry in styles.iterfind("{*}numFmts/*")
        if set(code := entry.get("formatCode", "")) == {"0"}
    }
    formats = (style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/*"))
    return {style: widths[number] for style, number in enumerate(formats) if number in widths}
