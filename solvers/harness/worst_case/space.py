"""The instances that a search may visit, and where each of their numbers is kept."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smvs_models.base.arrays import Ints
from smvs_models.generate.wider import SLOWEST, Extensions

from .kinds import TERMS

_MOST_SLACK, _DEAREST_PEAK = 2, 4


@dataclass(frozen=True)
class SearchSpace:
    """A size and a shape. ``positive`` keeps loads and own costs above 0.

    ``reorders`` lets jobs change places, which matters to an online rule.
    """

    kind: str
    n_jobs: int
    n_resources: int
    extensions: Extensions = Extensions()  # noqa: RUF009 (it is frozen)
    mandatory: bool = False
    positive: bool = False
    reorders: bool = False

    @property
    def most_schedules(self) -> int:
        """How many schedules an instance can have."""
        starts = min(self.extensions.horizon or 1, _MOST_SLACK + 1)
        return int((int(self.extensions.machines or 1) * int(starts) + 1) ** int(self.n_jobs))

    @property
    def traits(self) -> slice:
        """The columns of the numbers that the kind's term reads."""
        count = self.n_jobs if self.kind == "cut" else 3 * (self.kind in TERMS)
        return slice(self.n_resources + 1, self.n_resources + 1 + count)

    @property
    def load_columns(self) -> Ints:
        """By machine and resource, the column of the numbers; one row unless they are unrelated."""
        unrelated = self.extensions.machine_kind == "unrelated"
        count = (self.extensions.machines or 1) if unrelated else 1
        columns = np.arange(count * self.n_resources).reshape(count, -1)
        columns[1:] += self.traits.stop - self.n_resources
        return columns

    def least_numbers(self) -> Ints:
        width = self.traits.stop + self.load_columns[1:].size
        least = np.full((self.n_jobs + 1, width), int(self.positive))
        least[:, self.traits] = 0
        return least

    def largest_choices(self) -> Ints:
        """The choices of a part that the space lacks can only be 0."""
        extensions = self.extensions
        last = (extensions.horizon or 1) - 1
        job = [self.mandatory, last, last, min(last, _MOST_SLACK)]
        machine = [(SLOWEST - 1) * (extensions.machine_kind == "related")]
        peak = [_DEAREST_PEAK - 1, *[1] * self.n_resources]
        further = max((extensions.n_peaks or 0) - 1, 0)
        choices = job * self.n_jobs + machine * (extensions.machines or 1) + peak * further
        return np.array(choices, dtype=np.int64)


class Choices(NamedTuple):
    """Small numbers that shape an instance, in the order of `SearchSpace.largest_choices`.

    Attributes
    ----------
    jobs
        A row for each: whether it is mandatory, its earliest start, its duration − 1, its slack.
    machines
        What each one multiplies loads by, less 1.
    peaks
        A row for each but the first: its price − 1, and which resources it leaves out.
    """

    jobs: Ints
    machines: Ints
    peaks: Ints

    @classmethod
    def of(cls, choices: Ints, space: SearchSpace) -> "Choices":
        ends = np.cumsum([4 * space.n_jobs, space.extensions.machines or 1])
        jobs, machines, peaks = np.split(choices, ends)
        return cls(jobs.reshape(-1, 4), machines, peaks.reshape(-1, space.n_resources + 1))
