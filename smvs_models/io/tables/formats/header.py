"""Finding the header among titles, notes and data."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median_high

from ....base.errors import InputError
from ..cells.spelling import bare_key, is_number, name_key, number_in, word_key
from ..options import TableOptions

#: The header is looked for in this many rows.
HEAD_ROWS = 200
ID_NAMES = ("id", "job", "name")
COST_NAMES = ("cost", "penalty", "costs", "penalties")
MANDATORY_NAMES = ("mandatory",)


def find_header(head: Sequence[Sequence[str]], options: TableOptions) -> int:
    """Return the position of the header among the first rows of a file; -1 if it has none."""
    filled = {
        position: cells
        for position, row in enumerate(head)
        if (cells := [cell.strip() for cell in row if cell.strip()])
    }
    if options.header_row == 0 and filled:
        return -1
    if options.header_row:
        if options.header_row - 1 not in filled:
            raise InputError(f"--header-row {options.header_row}: that row is empty.")
        return options.header_row - 1
    if not filled:
        raise InputError("The file is empty." if len(head) < HEAD_ROWS else _NOT_FOUND)
    header, has_known_names = _likeliest_header(filled, options)
    if not has_known_names and _is_data(filled[header]):
        raise InputError(
            f"Row {header + 1} looks like data, but the table needs a header that names its "
            f"columns. Add one, give --header-row 0 to number the columns from 1, or give "
            f"--header-row {header + 1} if this row is the header."
        )
    return header


def _likeliest_header(filled: dict[int, list[str]], options: TableOptions) -> tuple[int, bool]:
    """Rank the rows by their cells that are not empty. Also tell if the best has expected names."""
    expected = {*ID_NAMES, *COST_NAMES, *MANDATORY_NAMES, *map(bare_key, options.named_columns())}
    widths = [len(cells) for cells in filled.values() if len(cells) > 1]
    usual = median_high(widths) if widths else 1
    ranks = {}
    data_seen = False
    for position, cells in filled.items():
        if 2 * len(cells) <= usual:
            continue
        worded = not any(map(is_number, cells))
        if data_seen and not worded:
            continue
        known = len(expected.intersection(map(bare_key, cells)))
        if known or not data_seen:
            full = len(cells) >= usual - 1
            followed = position + 1 in filled
            ranks[position] = (full and worded, known, min(len(cells), usual), followed)
        data_seen |= not worded and len(cells) >= usual
    header = max(ranks, key=ranks.__getitem__)
    return header, ranks[header][1] > 0


def header_notes(head: Sequence[Sequence[str]], header: int) -> tuple[str, ...]:
    """Say so if something above the header was passed over."""
    titled = any(cell.strip() for row in head[: max(header, 0)] for cell in row)
    return (f"header in row {header + 1}",) if titled else ()


def is_label_column(header: str, options: TableOptions) -> bool:
    """Tell whether a column will be needed as text even if it holds only digits."""
    named = name_key(header) in map(name_key, options.label_columns())
    return named or word_key(header) in (*ID_NAMES, *MANDATORY_NAMES, "jobid", "job id")


_NOT_FOUND = f"The first {HEAD_ROWS} rows are empty. Give the header's row with --header-row."


def _is_data(cells: list[str]) -> bool:
    """Numbers make a header only if they count up evenly, as hours or periods do."""
    numbers = [number_in(cell)[0] for cell in cells if is_number(cell)]
    if 2 * len(numbers) < len(cells):
        return False
    steps = {round(after - before, 6) for before, after in pairwise(numbers)}
    return not (len(numbers) > 2 and len(steps) == 1 and steps.pop() > 0)
