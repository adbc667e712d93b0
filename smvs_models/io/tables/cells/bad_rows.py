"""Leaving rows out, and counting the bad ones."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from ....base.arrays import Mask
from ....base.errors import InputError, RowError
from .grid import Grid

Reading = TypeVar("Reading")
_SHOWN = 4


def left_out(grid: Grid, rows: Mask, reason: str) -> Grid:
    """Return the table without the marked rows, and with a note of which they were and why."""
    if not rows.any():
        return grid
    first = list(map(grid.row_place, np.flatnonzero(rows)[:_SHOWN].tolist()))
    return grid.keep(~rows, f"left out {reason}: {_places(first, int(rows.sum()))}")


class BadRows:
    """Takes out the rows that a step refuses and tries it again, so that all are counted."""

    def __init__(self, skip: bool) -> None:
        self._skip = skip
        self._first: RowError | None = None
        self._places: list[tuple[int, str]] = []
        self._count = 0
        self._noun = "row"

    def without(self, grid: Grid, step: Callable[[Grid], Reading]) -> tuple[Grid, Reading]:
        """Return the rows on which a step succeeds, and what it returns for them."""
        while True:
            try:
                return grid, step(grid)
            except RowError as error:
                self._first = self._first or error
                bad = np.zeros(len(grid.row_numbers), dtype=bool)
                bad[error.rows] = True
                if bad.all():
                    others = " No other row is good either." * (self._count + len(bad) > 1)
                    first, self._first = self._first, None
                    raise InputError(f"{first}{others}") from None
                shown = np.flatnonzero(bad)[:_SHOWN].tolist()
                self._places += [(grid.row_numbers[row], grid.row_place(row)) for row in shown]
                self._noun = "column" if grid.transposed else "row"
                self._count += int(bad.sum())
                grid = grid.keep(~bad)

    @contextmanager
    def counted_first(self) -> Iterator[None]:
        """Report bad rows, not an error that may only follow from taking them out."""
        try:
            yield
        except InputError:
            self.notes()
            raise

    def notes(self) -> tuple[str, ...]:
        """Return a note on the bad rows, or refuse the table if they may not be skipped."""
        if self._first is None:
            return ()
        count = f"{self._count:,} bad {self._noun}{'' if self._count == 1 else 's'}"
        places = _places([place for _, place in sorted(self._places)[:_SHOWN]], self._count)
        if not self._skip:
            raise InputError(
                f"{self._first} The table has {count} ({places}); --skip-bad-rows leaves "
                f"{'it' if self._count == 1 else 'them'} out."
            ) from None
        return (f"left out {count}: {places}",)


def _places(first: list[str], count: int) -> str:
    more = f" and {count - len(first):,} more" if count > len(first) else ""
    return ", ".join(first) + more
