"""Following ``--allowed``: which machines each job, or each of its alternatives, may use."""

from collections.abc import Sequence

import numpy as np

from ....base.arrays import Ints, Mask
from ....base.errors import InputError, warn
from ....base.names import listing
from ....model.data import InstanceData
from ..cells.grid import Column, Grid, column_title
from ..cells.selectors import Labels, Selector, labels_in, listed


def allowed_machines(grid: Grid, wishes: Sequence[int], labels: Sequence[Column]) -> Mask:
    """Return which row of the grid may use which row of the machines."""
    allowed = np.ones((len(grid.row_numbers), len(labels[0].texts)), dtype=bool)
    for position, offers in zip(wishes, labels, strict=True):
        column = grid.columns[position]
        offered = [labels_in(text, offers.name) for text in offers.texts]
        matches = {
            text: np.array(list(map(Selector.of(text).matches, offered)))
            for text in dict.fromkeys(column.texts)
        }
        _warn_of_lists(column, list(matches), offered)
        for row, text in enumerate(column.texts):
            allowed[row] &= matches[text]
            if not allowed[row].any():
                known = sorted({label for cell in offers.texts for label in listed(cell)})
                raise InputError(
                    f"{grid.place(row, column)}: --allowed leaves no machine for {text!r:.60}; "
                    f"{column_title(offers)} has {listing(known)}. "
                    "Correct the cell, or leave the job out with --where."
                )
    return allowed


def only_allowed_modes(
    data: InstanceData, alternatives: Sequence[tuple[int, str]], allowed: Mask, types: Ints
) -> InstanceData:
    """Drop the placements that a job may use, but not in that alternative.

    ``allowed`` has a row for each job and name in ``alternatives``. ``types`` gives its column
    for each machine.
    """
    positions = {pair: position for position, pair in enumerate(alternatives)}
    pairs = zip(data.modes.jobs.tolist(), data.rows.alternatives.values, strict=True)
    of_row = [positions[job, str(name or "")] for job, name in pairs]
    kept = np.flatnonzero(allowed[of_row, types[data.rows.machines.codes]])
    if len(kept) == data.n_rows:
        return data
    return data.reindexed(data.loads[kept], rows=kept).named_by_axes()


def _warn_of_lists(column: Column, texts: Sequence[str], offered: Sequence[Labels]) -> None:
    """A list may ask for all of its labels, if some machine has them all and another only some."""
    for text in texts:
        parts = listed(text)
        any_of, all_of = Selector.of(text), Selector.of("&".join(parts))
        differs = any(any_of.matches(each) != all_of.matches(each) for each in offered)
        if differs and any(map(all_of.matches, offered)):
            warn(
                f"{text!r:.60} in {column_title(column)} is read as any one of these. To settle "
                f"that, write {'|'.join(parts)!r:.60} for any, or {'&'.join(parts)!r:.60} for all."
            )
            return
