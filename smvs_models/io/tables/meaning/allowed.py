"""Following ``--allowed``: which machines each job, or each of its alternatives, may use."""

from collections.abc import Sequence

import numpy as np

from ....base.arrays import Ints, Mask
from ....base.errors import InputError, warn
from ....base.names import listing
from ....building.fleet import AllowedByClass
from ....model.data import InstanceData
from ..cells.grid import Column, Grid, column_title
from ..cells.selectors import Offers, Selector, listed
from .long_format import numbered


def allowed_machines(grid: Grid, wishes: Sequence[int], labels: Sequence[Column]) -> AllowedByClass:
    """Return which row of the grid may use which row of the machines."""
    columns = [grid.columns[position] for position in wishes]
    classes, cells = numbered(list(zip(*(column.texts for column in columns), strict=True)))
    allowed = np.ones((len(cells), len(labels[0].texts)), dtype=bool)
    for k, (column, label) in enumerate(zip(columns, labels, strict=True)):
        offers = Offers(label.texts, label.name)
        _warn_of_lists(column, offers)
        for number, texts in enumerate(cells):
            allowed[number] &= Selector.of(texts[k]).matches(offers)
            if not allowed[number].any():
                known = sorted({part for cell in label.texts for part in listed(cell)})
                raise InputError(
                    f"{grid.place(int((classes == number).argmax()), column)}: --allowed leaves no "
                    f"machine for {texts[k]!r:.60}; {column_title(label)} has {listing(known)}. "
                    "Correct the cell, or leave the job out with --where."
                )
    return AllowedByClass(classes, allowed)


def both_allow(
    first: AllowedByClass | None, second: AllowedByClass | None
) -> AllowedByClass | None:
    """Return what two rules allow together. None allows everything."""
    if first is None or second is None:
        return first or second
    pairs, classes = np.unique([first.classes, second.classes], axis=1, return_inverse=True)
    return AllowedByClass(classes.ravel(), first.allowed[pairs[0]] & second.allowed[pairs[1]])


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


def _warn_of_lists(column: Column, offers: Offers) -> None:
    """A list may ask for all of its labels, if some machine has them all and another only some."""
    for text in dict.fromkeys(column.texts):
        parts = listed(text)
        any_of, all_of = (Selector.of(each).matches(offers) for each in (text, "&".join(parts)))
        if all_of.any() and (any_of != all_of).any():
            warn(
                f"{text!r:.60} in {column_title(column)} is read as any one of these. To settle "
                f"that, write {'|'.join(parts)!r:.60} for any, or {'&'.join(parts)!r:.60} for all."
            )
            return
