"""A table's cells below its header, whatever kind of file they came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np

from ....base import limits
from ....base.arrays import Floats, Ints, Mask
from ....base.errors import RowError
from ....model.loads import PackedNames
from .dimensions import Unit
from .header_units import header_unit
from .spelling import tidy, word_key

_PLAIN_CHARACTERS = b"0123456789eE+- "


class StoredNumber(str):
    """The text of a number that the file stored as a number, so its point is a decimal point."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Column:
    """One column.

    Attributes
    ----------
    header, position
        The header cell as typed, and the column's place in the file, from 0.
    load_cells
        Returns the cells as typed. Large files make text only for the columns that need it.
    values
        If every cell is empty (NaN) or a plain number, those numbers.
    mark
        The decimal mark that ``values`` assumes; empty if the file stored numbers.
    sample
        The first cells, where they are at hand without `load_cells`.
    packed
        All cells, if the reader found them fit to be names as they are.
    is_index
        Whether the file says that the column labels the rows.
    unit_text
        The unit, where a row of units, the format or an option gives it and not the header.
    """

    header: str
    position: int
    load_cells: Callable[[], Sequence[str]]
    values: Floats | None = None
    mark: str = "."
    sample: Sequence[str] = ()
    packed: PackedNames | None = None
    is_index: bool = False
    unit_text: str = ""

    @classmethod
    def of(cls, header: str, position: int, cells: Sequence[str], mark: str = ".") -> "Column":
        """Build from cells that are all at hand."""
        return cls(header, position, lambda: cells, plain_numbers(cells, mark), mark, cells[:200])

    @cached_property
    def name(self) -> str:
        """The header without stray spaces."""
        return tidy(self.header)

    @cached_property
    def words(self) -> str:
        """The header's words in lower case, without its unit."""
        return word_key(self.name)

    @cached_property
    def unit(self) -> Unit | None:
        """The unit that is stated for the whole column."""
        if self.unit_text:
            stated = header_unit(f"{self.name} ({self.unit_text.strip('()[] ')})")
            return stated or header_unit(self.name)
        return header_unit(self.name)

    @property
    def letters(self) -> str:
        """`words` without the spaces, for headers that are written both ways."""
        return self.words.replace(" ", "")

    @cached_property
    def cells(self) -> Sequence[str]:
        """The cells as typed."""
        return self.load_cells()

    @cached_property
    def texts(self) -> list[str]:
        """The cells without surrounding spaces."""
        return list(map(str.strip, self.cells))

    @cached_property
    def blank(self) -> Mask:
        """Which cells are empty."""
        if self.values is not None:
            return np.isnan(self.values)
        if self.packed is not None:
            return np.zeros(self.packed.n_names, dtype=bool)
        if all(self.texts):
            return np.zeros(len(self.texts), dtype=bool)
        return np.array([not text for text in self.texts], dtype=bool)

    @property
    def lines(self) -> str:
        """All of `texts` as one, to search quickly."""
        return "\n".join(self.texts) if self.packed is None else self.packed.lines

    def opening(self) -> "Column":
        """Return the first cells, which spares a look at each of a million names."""
        if self.values is not None:
            return self
        whole = self.cells if self.packed is None else self.lines[: 2**16].split("\n", 100)[:-1]
        return Column.of(self.header, self.position, whole[:100], self.mark or ".")

    def take(self, rows: Ints) -> "Column":
        """Return the column with only these rows."""
        return replace(
            self,
            load_cells=lambda: list(map(self.cells.__getitem__, rows.tolist())),
            values=None if self.values is None else self.values[rows],
            packed=None,
        )


@dataclass(frozen=True)
class Amounts:
    """A column or a formula as numbers: NaN where a row has none.

    Attributes
    ----------
    unit
        The unit that the cells were brought to, if they state any.
    faults
        For each text that is a number but cannot be brought to that unit, the reason.
    notes
        What was decided in the conversion, for the description.
    warning
        What was guessed.
    """

    values: Floats
    unit: Unit | None = None
    faults: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warning: str = ""

    def take(self, rows: Ints) -> "Amounts":
        """Return the amounts of only these rows."""
        return replace(self, values=self.values[rows])


@dataclass(frozen=True)
class Grid:
    """The columns of a table, and where in the file each row stands.

    Attributes
    ----------
    row_numbers
        As a spreadsheet would show them.
    header_width, cell_count
        In delimited text, the cells in the header, and in the row with a given number.
    notes
        What the reader found out, for the description.
    amounts
        The columns that have been read as numbers, by their place in ``columns``.
    """

    columns: list[Column]
    row_numbers: Ints
    notes: tuple[str, ...] = ()
    delimiter: str | None = None
    header_width: int | None = None
    cell_count: Callable[[int], int] | None = None
    transposed: bool = False
    amounts: Mapping[int, Amounts] = field(default_factory=dict)

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]], header: int, mark: str = ".") -> "Grid":
        """Build from all rows of a file, given the position of the header among them."""
        table = from_header(rows, header)
        check_shape(len(rows), max(map(len, table)))
        columns = [
            Column.of(cells[0], position, cells[1:], mark)
            for position, cells in enumerate(zip_longest(*table, fillvalue=""))
        ]
        return cls(columns, np.arange(header + 2, len(rows) + 1))

    def keep(self, rows: Mask, *notes: str) -> "Grid":
        """Return the table with only the marked rows."""
        if rows.all():
            return self
        kept = np.flatnonzero(rows)
        columns = [column.take(kept) for column in self.columns]
        amounts = {position: read.take(kept) for position, read in self.amounts.items()}
        numbers = self.row_numbers[kept]
        return replace(self, columns=columns, row_numbers=numbers, amounts=amounts).noting(*notes)

    def noting(self, *notes: str) -> "Grid":
        """Return the table with these notes added to those that it has."""
        return replace(self, notes=tuple(dict.fromkeys(self.notes + notes)))

    def row_names(self) -> list[str]:
        """Name each row by where it stands in the file."""
        noun = "column" if self.transposed else "row"
        return [f"{noun} {number}" for number in self.row_numbers.tolist()]

    def row_place(self, row: int) -> str:
        """Say where in the file a row is."""
        if self.transposed:
            return f"column {self.columns[0].texts[row]!r:.60}"
        return f"row {self.row_numbers[row]}"

    def place(self, row: int, column: Column) -> str:
        """Say where in the file a cell is."""
        if self.transposed:
            return f"Row {column.position + 1} ({column.name!r:.60}), {self.row_place(row)}"
        return f"Row {self.row_numbers[row]}, column {column_title(column)}"

    def check_reaches(self, column: Column) -> None:
        """Refuse a row that ends before this column: its other cells may have slipped."""
        if self.cell_count is None:
            return
        counts = {
            row: self.cell_count(int(self.row_numbers[row]))
            for row in np.flatnonzero(column.blank).tolist()
        }
        if short := [row for row, count in counts.items() if count <= column.position]:
            raise RowError(
                f"Row {self.row_numbers[short[0]]} has {counts[short[0]]} cells, but the header "
                f"has {self.header_width}: it ends before column {column_title(column)}.",
                short,
            )


def from_header(rows: Sequence[Sequence[str]], header: int) -> Sequence[Sequence[str]]:
    """Return the header and the rows below it. At position -1 it numbers the columns from 1."""
    if header >= 0:
        return rows[header:]
    width = max(map(len, rows[:200]), default=0)
    return [[str(number) for number in range(1, width + 1)], *rows]


def check_shape(n_rows: int, n_columns: int) -> None:
    """Refuse a table past the limits."""
    limits.check_limit(n_rows, limits.MAX_JOBS, "rows")
    limits.check_limit(n_columns, limits.MAX_TABLE_COLUMNS, "columns")
    limits.check_limit(n_rows * n_columns, limits.MAX_ENTRIES, "cells (rows × columns)")


def column_title(column: Column) -> str:
    """Return a column's quoted name, or its spreadsheet letters if it has none."""
    return f"{column.name!r:.60}" if column.name else column_letters(column.position)


def column_letters(position: int) -> str:
    """Return what a spreadsheet calls the column at a position from 0."""
    letters, number = "", position + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return letters


def plain_numbers(cells: Sequence[str], mark: str) -> Floats | None:
    """Return the cells as numbers (NaN where empty) if none needs a closer look."""
    allowed = _PLAIN_CHARACTERS + mark.encode()
    for part in (cells[:8], cells):
        if "".join(part).encode(errors="replace").translate(None, allowed):
            return None
    if mark != ".":
        cells = [cell.replace(mark, ".") for cell in cells]
    try:
        return np.array([cell.strip() or "nan" for cell in cells], dtype=np.float64)
    except ValueError:
        return None
