"""Groups of jobs that share a value in a column, for ``--apart`` and ``--together``."""

from collections.abc import Sequence
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from ....base.arrays import Ints
from ....model.fleet import ApartGroups
from ..cells.grid import Column
from ..cells.spelling import DASHES, UNKNOWN, look
from .long_format import numbered
from .prices import warn_of_twins

#: What exports write in place of an empty cell. NA may well be a region.
_NO_LABEL = DASHES | (UNKNOWN - {"na"}) | {"<none>", "(null)"}


class Groups(NamedTuple):
    """A pair of a job and a group for each member, and the groups' names."""

    jobs: Ints
    groups: Ints
    names: Sequence[str]

    def of_several(self) -> "Groups":
        """Return the groups that have more than one job, each job once and in order."""
        width = int(self.jobs.max(initial=0)) + 1
        groups, jobs = np.divmod(np.unique(self.groups * width + self.jobs), width)
        kept = np.bincount(groups, minlength=len(self.names)) > 1
        numbers, members = np.cumsum(kept) - 1, kept[groups]
        return Groups(jobs[members], numbers[groups[members]], list(compress(self.names, kept)))


def label_in(text: str) -> str:
    """Return a cell as it looks, or nothing if it only says that there is no value."""
    label = text.strip() if text.isascii() and "  " not in text else look(text)
    return "" if label.casefold() in _NO_LABEL else label


def groups_in(column: Column) -> Groups:
    """Read a column whose cells may list several values, with bars between them."""
    cells = [text.split("|") for text in column.texts]
    spellings, distinct = numbered(list(chain.from_iterable(cells)))
    codes, names = numbered(["", *map(label_in, distinct)])
    warn_of_twins(column, names)
    groups = codes[1:][spellings] - 1
    jobs = np.repeat(np.arange(len(cells)), list(map(len, cells)))
    return Groups(jobs[groups >= 0], groups[groups >= 0], names[1:]).of_several()


def kept_apart(rules: Sequence[tuple[Groups, str | None]]) -> ApartGroups:
    """Join sets of groups, each of which has its zoning or None."""
    jobs, groups = [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]
    names: list[str] = []
    zonings: list[str | None] = []
    for found, zoning in rules:
        jobs.append(found.jobs)
        groups.append(found.groups + len(names))
        names += found.names
        zonings += [zoning] * len(found.names)
    return ApartGroups(np.concatenate(jobs), np.concatenate(groups), tuple(names), tuple(zonings))
