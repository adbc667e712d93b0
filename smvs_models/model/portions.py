"""Flexible jobs, which take a share of several modes until their need is met.

A flexible job's row has a *portion*: the part of the job's need that the row meets at full load.
The job runs each row of one *group*, such as its steps on one machine, at a *share* from 0 to 1,
so that Σ share × portion = 1. A partial job may leave some of its need unmet. A whole mode is the
same thing with a portion of 1 and a group of its own.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, Mask, amounts, as_list, sum_by
from ..base.errors import InputError
from .modes import rows_by_job
from .solution import REJECTED, Solution

#: A need counts as met if no more than this part of it is missing, or given on top.
NEED_TOLERANCE = 1e-11


def checked_portions(portions: Any, owners: Ints) -> Floats | None:
    """Return a portion for each row, with NaN for a whole mode; or None if all are whole."""
    listed = as_list(portions, "portions")
    if len(listed) != len(owners):
        raise InputError(f"portions has {len(listed)} values, but loads has {len(owners)} rows.")
    whole = np.array([value is None or value != value for value in listed], dtype=bool)
    given = amounts([1 if gap else v for gap, v in zip(whole, listed, strict=True)], "portions")
    if not given.all():
        raise InputError(f"portions[{given.argmin()}] is 0; it must be more, or None.")
    mixed = np.intersect1d(owners[whole], owners[~whole])
    if len(mixed):
        raise InputError(
            f"portions: the job at position {mixed[0]} has a portion for some of its rows only. "
            "Give one for all the rows of a flexible job, and None for those of a whole one."
        )
    return None if whole.all() else np.where(whole, np.nan, given)


def taken_groups(groups: Ints, rows: Ints) -> Ints:
    """Put each further copy of a row, such as one for another machine, in a further group."""
    order = np.argsort(rows, kind="stable")
    copies = np.empty(len(rows), dtype=np.int64)
    copies[order] = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
    return np.unique(groups[rows] * (copies.max(initial=0) + 1) + copies, return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class Portions:
    """How the rows of an instance meet the needs of its jobs.

    Attributes
    ----------
    owners, sizes, groups
        By row, its job, its portion, and its group. Groups are numbered from 0 across all jobs.
    flexible, partial
        By job, whether it takes shares, and whether it may get only part of its need.
    """

    owners: Ints
    sizes: Floats
    groups: Ints
    flexible: Mask
    partial: Mask

    @classmethod
    def of(cls, owners: Ints, stated: Floats, groups: Ints | None, partial: Mask) -> "Portions":
        """Without ``groups``, all the rows of a flexible job go together."""
        whole = np.isnan(stated)
        within_job = np.zeros(len(owners), dtype=np.int64) if groups is None else groups
        within_job = np.where(whole, np.arange(len(owners)), within_job)
        pairs = owners * (within_job.max(initial=0) + 1) + within_job
        flexible = np.isin(np.arange(len(partial)), owners[~whole])
        numbers = np.unique(pairs, return_inverse=True)[1]
        return cls(owners, np.where(whole, 1.0, stated), numbers, flexible, partial)

    @classmethod
    def whole(cls, owners: Ints, n_jobs: int) -> "Portions":
        """Return the portions of jobs that all run in one mode."""
        return cls.of(owners, np.full(len(owners), np.nan), None, np.zeros(n_jobs, dtype=bool))

    @cached_property
    def group_owners(self) -> Ints:
        owners = np.zeros(self.groups.max(initial=-1) + 1, dtype=np.int64)
        owners[self.groups] = self.owners
        return owners

    def served(self, shares: Floats) -> Floats:
        """Return the part of each job's need that some shares meet."""
        return sum_by(self.owners, shares * self.sizes, len(self.flexible))

    def solution(self, shares: Floats) -> Solution:
        """Return the solution with these shares. Each job's mode is the first row that it uses."""
        used = np.flatnonzero(shares > 0)[::-1]
        rows = np.full(len(self.flexible), REJECTED)
        rows[self.owners[used]] = used
        return Solution(rows, shares)

    def filled(self, mode_rows: Ints) -> Solution:
        """Run the group of each job's row at full load, from its start until the need is met."""
        chosen = np.flatnonzero(np.isin(self.groups, self.groups[mode_rows[mode_rows >= 0]]))
        order, starts = rows_by_job(self.owners[chosen], len(self.flexible))
        shares = np.zeros(len(self.owners))
        for rows in np.split(chosen[order], starts[1:-1]):
            sizes = self.sizes[rows]
            missing = 1 - (np.cumsum(sizes) - sizes)
            whole = missing > sizes - NEED_TOLERANCE / 4
            shares[rows] = np.where(whole, 1.0, missing / sizes) * (missing > NEED_TOLERANCE / 4)
        return self.solution(shares)

    def fault(self, shares: Floats) -> tuple[int, str] | None:
        """Return the first job whose shares are not allowed, and the reason; or None."""
        n_jobs, served = len(self.flexible), self.served(shares)
        in_range = (shares >= 0) & (shares <= 1)
        in_use = np.bincount(self.groups[shares > 0], minlength=len(self.group_owners)) > 0
        groups_used = np.bincount(self.group_owners[in_use], minlength=n_jobs)
        split = ~self.flexible[self.owners] & (shares > 0) & (shares < 1)
        faults = {
            "has a share that is not from 0 to 1": self._owning(~in_range),
            "is not flexible, but has a share of a mode": self._owning(split),
            "runs in modes that do not go together": groups_used > 1,
            "gets more than it needs": served > 1 + NEED_TOLERANCE,
            "gets only part of its need": ~self.partial
            & (served > 0)
            & (served < 1 - NEED_TOLERANCE),
        }
        for reason, jobs in faults.items():
            if jobs.any():
                return int(jobs.argmax()), reason
        return None

    def _owning(self, rows: Mask) -> Mask:
        return np.bincount(self.owners[rows], minlength=len(self.flexible)) > 0

    def missing(self, shares: Floats) -> Floats:
        """Return the part of each job's need that is not met, less any rounding error."""
        missing = 1 - self.served(shares)
        return np.where(missing > NEED_TOLERANCE, missing, 0.0)
