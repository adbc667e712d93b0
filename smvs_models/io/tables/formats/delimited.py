"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from ....base import limits
from ....base.errors import InputError
from ...decoding import count_bytes, count_lines
from ..cells.grid import Grid, check_shape, from_header
from ..cells.spelling import is_number, number_in
from ..options import TableOptions
from .aligned import aligned_rows, has_rule, looks_aligned
from .header import HEAD_ROWS, find_header, header_notes

#: From here on pandas' speed repays the time that importing it takes.
LARGE_BYTES = 4 * 2**20
_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}


def read_delimited(utf8: bytes, options: TableOptions) -> Grid:
    """Split text into cells, and find the header."""
    if b"\r" in utf8:
        utf8 = utf8.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    utf8 = utf8.rstrip(b"\x1a")
    # Excel takes its delimiter from a first line such as "sep=;".
    declared = re.match(rb'"?sep=([\t -!#-~])"?[,;\t]*(?=\n)', utf8, re.IGNORECASE)
    if declared:
        utf8 = utf8[declared.end() :]
    delimiter = _chosen_delimiter(utf8, options, declared[1].decode() if declared else None)
    if delimiter is None:
        return _read_aligned(utf8, options)
    if len(utf8) > limits.MAX_ENTRIES:
        limits.check_limit(count_bytes(utf8, delimiter), limits.MAX_ENTRIES, "cells")

    head = list(islice(_records(utf8, delimiter), HEAD_ROWS + (options.header_row or 0)))
    check_shape(1, max(map(len, head), default=0))
    header = find_header(head, options)
    width = len(from_header(head, header)[0])
    mark = options.decimal or _likely_mark(head[header + 1 :], delimiter)
    grid = None
    if len(utf8) >= LARGE_BYTES and not _has_line_breaks(head):
        from .large import read_large

        grid = read_large(utf8, delimiter, mark, head, header, options)
    if grid is None:
        grid = _read_small(utf8, delimiter, mark, header, width)
    separated = f"separated by {_DELIMITERS.get(delimiter, repr(delimiter))}"
    notes = (() if delimiter == "," else (separated,)) + header_notes(head, header)
    return replace(grid, notes=notes, delimiter=delimiter, header_width=width)


def _chosen_delimiter(utf8: bytes, options: TableOptions, declared: str | None) -> str | None:
    """Return what separates the cells, or None if they are lined up with spaces."""
    opening = utf8[: 2**16].decode(errors="replace").split("\n")[:HEAD_ROWS]
    if options.delimiter == " " and has_rule(opening):
        return None
    if stated := options.delimiter or declared:
        return stated
    likeliest = _delimiter_of(utf8)
    if not looks_aligned(opening, likeliest):
        return likeliest
    return " " if any(' "' in line or line.startswith('"') for line in opening) else None


def _read_small(utf8: bytes, delimiter: str, mark: str, header: int, width: int) -> Grid:
    n_lines = count_lines(utf8)
    check_shape(n_lines, width)
    rows = list(_records(utf8, delimiter))
    if len(rows) < n_lines or _has_line_breaks(rows[-1:]):
        _check_quotes(utf8, delimiter)
    counts = list(map(len, rows))
    return replace(Grid.of_rows(rows, header, mark), cell_count=lambda row: counts[row - 1])


def _read_aligned(utf8: bytes, options: TableOptions) -> Grid:
    check_shape(count_lines(utf8), 1)
    rows = aligned_rows(utf8.decode())
    head = rows[: HEAD_ROWS + (options.header_row or 0)]
    header = find_header(head, options)
    return replace(
        Grid.of_rows(rows, header),
        notes=("separated by spaces", *header_notes(head, header)),
        delimiter=" ",
        header_width=len(from_header(head, header)[0]),
        cell_count=lambda row: len(rows[row - 1]),
    )


def _records(utf8: bytes, delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(utf8), encoding="utf-8", errors="replace", newline="")
    count = 0
    try:
        for record in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict):
            count += 1
            yield record
    except csv.Error as error:
        raise InputError(
            f'Row {count + 1} has a quote (") that is not closed, or an endless cell: {error}.'
        ) from None


def _has_line_breaks(rows: list[list[str]]) -> bool:
    return any("\n" in "".join(row) for row in rows)


def _check_quotes(utf8: bytes, delimiter: str) -> None:
    """A cell may span lines, but a stray quote must not swallow the rows after it."""
    for _ in _records(re.sub(rb'" ++', b'"', utf8), delimiter, strict=True):
        pass


def _delimiter_of(utf8: bytes) -> str:
    """Pick the delimiter that gives the evenest rows and the most numbers."""
    sample = utf8[: 2**16]

    def merit(delimiter: str) -> float:
        rows = [row for row in islice(_records(sample, delimiter), 40) if row]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            return 0.0 if delimiter == "," else -1.0
        cells = [cell.strip() for row in rows for cell in row[:30]]
        return max(widths.values()) / len(rows) + sum(map(is_number, cells)) / len(cells)

    return max(_DELIMITERS, key=merit)


def _likely_mark(rows: list[list[str]], delimiter: str) -> str:
    """Guess which decimal mark to try first. A wrong guess costs only time."""
    if delimiter == ",":
        return "."
    readings = [number_in(cell.strip()) for row in rows for cell in row[:30] if "," in cell]
    return "," if any(point != point and comma == comma for point, comma, _ in readings) else "."
