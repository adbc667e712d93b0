"""A cost set by the worst rejected job."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Mask, amounts
from ..base.names import Name
from .base import Charges, Penalty, Remainder, mask_rows, ranks
from .explicit import Fields, Shares
from .network import Network, NetworkPenalty


class Facility(NetworkPenalty):
    """For each column the largest value among the rejected jobs, added up.

    Parameters
    ----------
    values
        A table with one row per job.
    """

    fields = Fields("facility", ("values",))
    nondecreasing = True

    values: Floats

    def __init__(self, values: Any) -> None:
        self._store(values=amounts(values, "Facility values", ndim=2))
        self._keep_labels("values", values)

    @property
    def _job_count(self) -> int:
        return len(self.values)

    def check_jobs(self, n_jobs: int) -> None:
        self._check_length("values", len(self.values), n_jobs)

    def value(self, rejected: Mask) -> float:
        rejected = self._mask(rejected)
        return float(self.values[rejected].max(axis=0, initial=0.0).sum())

    def marginals(self, rejected: Mask) -> Floats:
        rejected = self._mask(rejected)
        padded = np.vstack([np.zeros((2, self.values.shape[1])), self.values[rejected]])
        second, largest = np.partition(padded, -2, axis=0)[-2:]
        others = np.where(rejected[:, None], second, largest)
        return np.asarray(np.maximum(self.values - others, 0.0).sum(axis=1))

    def greedy_vector(self, order: Ints) -> Floats:
        running = np.maximum.accumulate(self.values[order], axis=0)
        vector = np.empty(len(order))
        vector[order] = np.diff(running, axis=0, prepend=0.0).sum(axis=1)
        return vector

    def batch_values(self, rejected: Mask) -> Floats:
        rejected = mask_rows(rejected, self._job_count)
        totals = np.zeros(len(rejected))
        for column in self.values.T:
            totals += (rejected * column).max(axis=1, initial=0.0)
        return totals

    @property
    def summed_amounts(self) -> Floats:
        return self.values.ravel()

    def greedy_shares(self, order: Ints) -> Shares:
        running = np.maximum.accumulate(self.values[order], axis=0)
        return Shares("shares", np.diff(running, axis=0, prepend=0.0)[ranks(order)])

    def network(self, first_node: int) -> Network:
        # Each column is a chain of levels. A job enters at its value, and flow runs downwards.
        jobs, _, entries, heights, below = Levels.of(self)
        upper, lower = _rungs(np.cumsum(below == 0))
        tails, levels = np.append(jobs, upper + first_node), np.append(entries, lower)
        no_return = np.zeros(len(tails))
        return Network(tails, levels + first_node, heights[levels], no_return, heights - below)

    def thinned(self, links_per_job: int, exact_on: Sequence[Mask]) -> NetworkPenalty:
        if self.values.shape[1] <= links_per_job:
            return self
        # A job is likeliest to set the columns in which it stands highest above the others.
        means = self.values.mean(axis=0)
        standing = self.values / np.where(means > 0, means, 1.0)
        least_kept = np.partition(standing, -links_per_job, axis=1)[:, [-links_per_job]]
        kept = np.where(standing >= least_kept, self.values, 0.0)
        for rejected in exact_on:
            paid = kept[rejected].max(axis=0, initial=0.0)
            kept = np.where(self.values > paid, self.values, kept)
        return self._replaced(values=kept)

    def capped(self, cap: float) -> Penalty:
        return self._lowered("values", cap)

    def restricted(self, places: Ints, rejected: Mask) -> Remainder:
        paid = self.values[rejected].max(axis=0, initial=0.0)
        beyond = np.maximum(self.values[places >= 0] - paid, 0.0)
        return self._replaced(values=beyond[:, beyond.any(axis=0)]), 0.0

    def merged(self, groups: Ints, count: int) -> Penalty:
        values = np.zeros((count, self.values.shape[1]))
        np.maximum.at(values, groups, self.values)
        return self._replaced(values=values)

    def distinguished_jobs(self, n_jobs: int) -> Mask:
        return np.asarray(self.values.any(axis=1))

    @property
    def encoding_shape(self) -> tuple[int, int]:
        entries = int(np.count_nonzero(self.values))
        return 2 * entries, entries

    def charged_groups(self, rejected: Mask, jobs: Sequence[Name]) -> Charges:
        values = self.values * rejected[:, None]
        for column in np.flatnonzero(values.any(axis=0)):
            worst = int(values[:, column].argmax())
            name = f"column {column}, set by {jobs[worst]}"
            yield name, float(values[worst, column]), int(np.count_nonzero(values[:, column]))


class Levels(NamedTuple):
    """A `Facility` term as a ladder for each column: a job pays for every level up to its own.

    ``jobs``, ``columns`` and ``entries`` say at which level each positive value stands. ``heights``
    and ``below`` are by level, and ``below`` is 0 at the foot of a ladder.
    """

    jobs: Ints
    columns: Ints
    entries: Ints
    heights: Floats
    below: Floats

    @classmethod
    def of(cls, term: Facility) -> "Levels":
        columns, jobs = np.nonzero(term.values.T)
        values = term.values[jobs, columns]
        order = np.lexsort((values, columns))
        columns, jobs, values = columns[order], jobs[order], values[order]
        foot = np.diff(columns, prepend=-1) > 0
        new_level = foot | (np.diff(values, prepend=0.0) > 0)
        heights = values[new_level]
        below = np.where(foot[new_level], 0.0, np.roll(heights, 1))
        return cls(jobs, columns, np.cumsum(new_level) - 1, heights, below)


def _rungs(columns: Ints) -> tuple[Ints, Ints]:
    """Join each level to the one below, with shortcuts as in a skip list to keep paths short."""
    uppers, lowers, step = [], [], 1
    while step == 1 or step < len(columns):
        levels = np.arange(step, len(columns), step)
        uppers.append(levels[columns[levels] == columns[levels - step]])
        lowers.append(uppers[-1] - step)
        step *= 8
    return np.concatenate(uppers), np.concatenate(lowers)
