"""A decision for every job, and what it costs."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Mask
from ..base.names import Name

REJECTED = -1


class Solution:
    """For each job, the row of the loads that it runs with, or −1 if it is rejected.

    Where some jobs are flexible, ``shares`` says how far each row runs, and a job's entry of
    ``mode_rows`` is the first row that it uses. On a fleet, ``machines`` holds the number of each
    job's machine, or −1.
    """

    def __init__(
        self, mode_rows: Ints, shares: Floats | None = None, machines: Ints | None = None
    ) -> None:
        self.mode_rows, self.shares, self.machines = mode_rows, shares, machines

    @classmethod
    def rejecting(cls, rejected: Mask) -> "Solution":
        """Return the solution of a problem in which job j has just the row j."""
        return cls(np.where(rejected, REJECTED, np.arange(len(rejected))))

    def on(self, machines: Ints | None) -> "Solution":
        """Return the same rows on some machines."""
        return Solution(self.mode_rows, self.shares, machines)

    @cached_property
    def rejected(self) -> Mask:
        return self.mode_rows < 0

    @property
    def rows(self) -> Ints:
        """The rows that run."""
        if self.shares is not None:
            return np.flatnonzero(self.shares)
        return self.mode_rows[~self.rejected]

    def usage(self, n_rows: int) -> Floats:
        """Return how far each row runs, from 0 to 1."""
        if self.shares is not None:
            return self.shares
        usage = np.zeros(n_rows + 1)
        usage[self.mode_rows] = 1.0
        return usage[:-1]


class Costs(NamedTuple):
    """The parts of the objective. ``load`` is infinite if a maximum or a fleet's rule is broken.

    On a fleet, ``load`` holds what the machines cost, and ``mode_cost`` what the moves do.
    """

    load: float
    mode_cost: float
    penalty: float


class Assignment(dict[Name, Name]):
    """The name of each accepted job's mode. The type tells it from a set of rejected jobs."""
