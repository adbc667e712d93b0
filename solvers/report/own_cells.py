"""The user's own cells, with the numbers and dates among them told from text."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from itertools import islice

from smvs_models import Instance

from .sheets import EXCEL

#: No leading zeros, which mark a code such as 007.
_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(?:([.,])[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")
#: Year first, so that the day and the month cannot be swapped. A sheet has no place for a zone.
_PLAIN_DATE = re.compile(r"[12][0-9]{3}-[0-9]{2}-[0-9]{2}(?:[ T][0-9]{2}:[0-9]{2}[:.0-9]*)?")


class OwnCells:
    """One row of text for each job. A name is never taken for a date or a decimal."""

    #: The decimal mark is decided on this many cells.
    sampled_cells = 100_000

    def __init__(self, rows: Sequence[Sequence[str]], instance: Instance) -> None:
        self._rows = rows
        self._name_columns = _name_columns(rows, instance)

    @cached_property
    def decimal_mark(self) -> str | None:
        """The decimal mark that the cells show beyond doubt, if there is just one."""
        cells = (c for row in self._rows for k, c in enumerate(row) if k not in self._name_columns)
        found = (_PLAIN_NUMBER.fullmatch(c.strip()) for c in islice(cells, self.sampled_cells))
        marks = {n[1] for n in found if n and n[1] and not _MAYBE_THOUSANDS.fullmatch(n[0])}
        return marks.pop() if len(marks) == 1 else None

    def typed(self) -> Iterator[list[str | float | datetime]]:
        """Yield each job's cells for a workbook, so that they can be summed and sorted."""
        for row in self._rows:
            yield [self._typed(cell, k in self._name_columns) for k, cell in enumerate(row)]

    def _typed(self, cell: str, is_name: bool) -> str | float | datetime:
        """Anything in doubt stays text. A whole number reads the same, even as a name."""
        text = cell.strip()
        number = _PLAIN_NUMBER.fullmatch(text)
        if number and number[1] is None:
            return int(text) if len(text) <= EXCEL.digits else cell
        if is_name:
            return cell
        if number and number[1] == self.decimal_mark and len(text) <= 2 * EXCEL.digits:
            return float(text.replace(",", "."))
        if _PLAIN_DATE.fullmatch(text):
            with suppress(ValueError):
                moment = datetime.fromisoformat(text)
                return moment if moment.year >= EXCEL.first_year else cell
        return cell


def _name_columns(rows: Sequence[Sequence[str]], instance: Instance) -> set[int]:
    """Return the columns that hold nothing but the names of jobs, or of their modes."""
    names = {str(name) for name in (*instance.jobs, *instance.layout.mode_alternatives)}
    columns = range(len(rows[0]) if rows else 0)
    return {k for k in columns if all(row[k].strip() in names for row in rows)}
