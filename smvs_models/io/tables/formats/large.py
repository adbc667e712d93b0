"""Large delimited files, read in parallel pieces into the same grid that small ones give."""

import csv
from collections.abc import Iterator
from functools import cache, partial
from itertools import chain, pairwise, zip_longest
from typing import Any

import numpy as np

from ....model.loads import PackedNames
from ...decoding import count_lines
from ..cells.grid import Column, Grid, check_shape, from_header, plain_numbers
from ..cells.threads import map_in_threads
from ..options import TableOptions
from .header import is_label_column
from .pieces import IrregularError, PieceParser, Texts

#: Pieces bound the memory, and a stray word slows only the piece that it is in.
PIECE_BYTES = 4 * 2**20
_LONGEST_GUESS = 256


def read_large(
    utf8: bytes,
    delimiter: str,
    mark: str,
    head: list[list[str]],
    header: int,
    options: TableOptions,
) -> Grid | None:
    """Return the grid, or None if the file is too irregular for pandas to be trusted."""
    table = from_header(head, header)
    check_shape(len(head), max(map(len, table)))
    samples = list(zip_longest(*table, fillvalue=""))
    text_bytes = {
        position: _room_for(cells)
        for position, (name, *cells) in enumerate(samples)
        if plain_numbers(cells, mark) is None or is_label_column(name, options)
    }
    parser = PieceParser(delimiter, mark, len(samples), text_bytes)
    pieces = [memoryview(utf8)[a:b] for a, b in pairwise(_cuts(utf8, header + 1, len(samples)))]
    lengths = map_in_threads(count_lines, pieces)
    offsets = np.cumsum([0, *lengths]).tolist()
    check_shape(offsets[-1], len(samples))
    numbers = {k: np.empty(offsets[-1]) for k in range(len(samples)) if k not in text_bytes}
    spelled: set[int] = set()

    def read_piece(index: int) -> dict[int, Texts]:
        columns = parser.columns(pieces[index], lengths[index])
        for position, values in numbers.items():
            if columns[position] is None:
                spelled.add(position)
            else:
                values[offsets[index] : offsets[index + 1]] = columns[position]
        return {position: columns[position] for position in text_bytes}

    try:
        labels = map_in_threads(read_piece, range(len(pieces)))
    except IrregularError:
        return None

    @cache
    def all_texts() -> list[Any]:
        return list(map(parser.texts, pieces, lengths))

    def cells_of(position: int) -> list[str]:
        if position in text_bytes:
            return "".join(part[position].lines for part in labels).split("\n")[:-1]
        return list(chain.from_iterable(part[position] for part in all_texts()))

    @cache
    def lines() -> list[bytes]:
        return utf8.split(b"\n")

    def cell_count(row_number: int) -> int:
        line = lines()[row_number - 1].decode()
        return len(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))

    columns = []
    for k, (name, *cells) in enumerate(samples):
        values = None if k in spelled else numbers.get(k)
        packed = _as_names([part[k] for part in labels]) if k in text_bytes else None
        columns.append(Column(name, k, partial(cells_of, k), values, mark, cells, packed))
    return Grid(columns, np.arange(offsets[-1]) + header + 2, cell_count=cell_count)


def _room_for(cells: list[str]) -> int:
    longest = max((len(cell.encode()) for cell in cells), default=0)
    return min(longest // 8 * 8 + 16, _LONGEST_GUESS)


def _as_names(parts: list[Texts]) -> PackedNames | None:
    """Return the cells packed, if they are surely all different and need no trimming."""
    known = [part.hashes for part in parts if part.hashes is not None]
    if not parts or len(known) < len(parts):
        return None
    hashes = np.sort(np.concatenate(known))
    if (hashes[1:] == hashes[:-1]).any():
        return None
    return PackedNames("".join(part.lines for part in parts), len(hashes))


def _cuts(utf8: bytes, skipped_lines: int, width: int) -> Iterator[int]:
    """Yield the line starts that bound the pieces."""
    # pandas has a cost per column and call, so wide tables take larger pieces.
    size = PIECE_BYTES * (1 + width // 64)
    start = 0
    for _ in range(skipped_lines):
        start = utf8.find(b"\n", start) + 1 or len(utf8)
    yield start
    while start < len(utf8):
        start = utf8.find(b"\n", start + size) + 1 or len(utf8)
        yield start
