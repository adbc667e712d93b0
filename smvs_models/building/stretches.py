"""Stretches of steady load, as a file of profiles holds them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Ints, Mask
from ..base.names import Name


@dataclass(frozen=True, eq=False)
class Stretches:
    """By stretch, its job's name, its times on the scale of the jobs' spans, and its loads."""

    jobs: tuple[str, ...]
    starts: Floats
    ends: Floats
    loads: Floats

    @classmethod
    def none(cls, n_loads: int) -> "Stretches":
        return cls((), np.zeros(0), np.zeros(0), np.zeros((0, n_loads)))

    def owners(self, jobs: Sequence[Name]) -> Ints:
        """Return the position of each stretch's job, or −1 if it is not among them."""
        positions = {str(job): position for position, job in enumerate(jobs)}
        return np.array([positions.get(job, -1) for job in self.jobs], dtype=np.int64)

    def take(self, chosen: Ints | Mask) -> "Stretches":
        jobs = tuple(np.array(self.jobs, dtype=object)[chosen])
        return Stretches(jobs, self.starts[chosen], self.ends[chosen], self.loads[chosen])

    def between(self, start: float, end: float) -> "Stretches":
        """Return what lies between two times."""
        cut = replace(self, starts=np.maximum(self.starts, start), ends=np.minimum(self.ends, end))
        return cut.take(cut.starts < cut.ends)

    def joined(self, other: "Stretches") -> "Stretches":
        return Stretches(
            self.jobs + other.jobs,
            np.append(self.starts, other.starts),
            np.append(self.ends, other.ends),
            np.vstack([self.loads, other.loads]),
        )

    def merged(self) -> "Stretches":
        """Sort by job and time, and make one stretch of those that meet at the same load."""
        if not self.jobs:
            return self
        numbers = np.unique(self.jobs, return_inverse=True)[1]
        order = np.lexsort((self.starts, numbers))
        own = self.take(order)
        goes_on = (np.diff(numbers[order]) == 0) & (own.starts[1:] == own.ends[:-1])
        goes_on &= (own.loads[1:] == own.loads[:-1]).all(axis=1)
        return replace(
            own.take(np.append(True, ~goes_on)), ends=own.ends[np.append(~goes_on, True)]
        )
