"""What every penalty offers, and sums of penalties."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from ..base.arrays import Floats, Ints, Mask
from ..base.errors import InputError
from ..base.immutable import Immutable
from ..base.job_sets import job_mask
from ..base.names import Name

#: A term and linear costs on the free jobs.
Remainder: TypeAlias = tuple["Penalty", Floats | float]
#: For each group that is charged: its name, its charge, and how many rejected jobs it has.
Charges: TypeAlias = Iterator[tuple[Name, float, int]]


class Penalty(ABC):
    """A set function w with w(∅) = 0 and w ≥ 0. Penalties add with ``+``.

    A subclass must define `value` and nothing else. It may declare `nondecreasing`, `submodular`
    and `dr_ratio` to get stronger bounds, and override the other methods to be faster.
    """

    @abstractmethod
    def value(self, rejected: Mask) -> float:
        """Return w(R), given a boolean array over all jobs that marks R."""

    @property
    def nondecreasing(self) -> bool:
        """Whether rejecting one more job is known never to lower the penalty."""
        return False

    @property
    def submodular(self) -> bool:
        """Whether a job's marginal penalty is known never to grow with the set."""
        return False

    @property
    def dr_ratio(self) -> float:
        """A safe lower bound on the diminishing-return ratio γ; 0 where nothing is known."""
        return 1.0 if self.submodular else 0.0

    @property
    def explicit(self) -> bool:
        """Whether solvers can see inside: False for oracles and for users' subclasses."""
        return False

    @property
    def terms(self) -> tuple["Penalty", ...]:
        """The penalties that this one is the sum of."""
        return (self,)

    def check_jobs(self, n_jobs: int) -> None:
        """Raise `InputError` unless this is a penalty on ``n_jobs`` jobs."""
        empty = self.value(np.zeros(n_jobs, dtype=bool))
        if empty != 0:
            raise InputError(
                f"{type(self).__name__} gives {empty!r} for the empty set, but w(∅) must be 0."
            )

    def marginals(self, rejected: Mask) -> Floats:
        """Return w(R with j) − w(R without j) for every job j."""
        rejected = job_mask(rejected, None, "rejected")
        current = self.value(rejected)
        changes = np.empty(len(rejected))
        for job in range(len(rejected)):
            flipped = rejected.copy()
            flipped[job] = not flipped[job]
            changes[job] = self.value(flipped) - current
        return np.where(rejected, -changes, changes)

    def greedy_vector(self, order: Ints) -> Floats:
        """Return, by job, its marginal penalty after the jobs before it in a permutation."""
        prefix = np.zeros(len(order), dtype=bool)
        vector = np.empty(len(order))
        before = 0.0
        for job in order:
            prefix[job] = True
            after = self.value(prefix.copy())
            vector[job], before = after - before, after
        return vector

    def batch_values(self, rejected: Mask) -> Floats:
        """Return w for each row of a boolean matrix."""
        return np.array([self.value(row) for row in mask_rows(rejected, None)], dtype=np.float64)

    # What solvers ask of a term, as a black box answers it. See `ExplicitPenalty`.

    def capped(self, cap: float) -> "Penalty":
        return self

    def restricted(self, places: Ints, rejected: Mask) -> Remainder:
        raise TypeError(f"{self!r} must be replaced by its underestimator to be restricted.")

    def merged(self, groups: Ints, count: int) -> "Penalty":
        raise TypeError(f"{self!r} must be replaced by its underestimator to merge jobs.")

    def distinguished_jobs(self, n_jobs: int) -> Mask:
        return np.ones(n_jobs, dtype=bool)

    @property
    def encoding_shape(self) -> tuple[int, int]:
        return 0, 0

    def __add__(self, other: "Penalty") -> "Penalty":
        if not isinstance(other, Penalty):
            return NotImplemented
        return Sum([self, other])

    def __radd__(self, other: int) -> "Penalty":
        # The built-in sum() starts from 0.
        return self if other == 0 else NotImplemented

    def __repr__(self) -> str:
        return type(self).__name__


class Sum(Immutable, Penalty):
    """Several penalties added up; usually made with ``+``."""

    _terms: tuple[Penalty, ...]

    def __init__(self, terms: Iterable[Penalty]) -> None:
        self._store(_terms=tuple(term for penalty in terms for term in penalty.terms))

    @staticmethod
    def of(terms: Iterable[Penalty]) -> Penalty:
        """Return the sum, or the term itself if there is just one."""
        total = Sum(terms)
        return total.terms[0] if len(total.terms) == 1 else total

    @property
    def terms(self) -> tuple[Penalty, ...]:
        return self._terms

    @property
    def nondecreasing(self) -> bool:
        return all(term.nondecreasing for term in self.terms)

    @property
    def submodular(self) -> bool:
        return all(term.submodular for term in self.terms)

    @property
    def dr_ratio(self) -> float:
        if self.submodular:
            return 1.0
        # A negative marginal breaks w(j | S) ≥ γ w(j | T) for any γ < 1.
        return min(term.dr_ratio for term in self.terms) if self.nondecreasing else 0.0

    @property
    def explicit(self) -> bool:
        return all(term.explicit for term in self.terms)

    def check_jobs(self, n_jobs: int) -> None:
        for term in self.terms:
            term.check_jobs(n_jobs)

    def value(self, rejected: Mask) -> float:
        rejected = job_mask(rejected, None, "rejected")
        return float(sum(term.value(rejected) for term in self.terms))

    def marginals(self, rejected: Mask) -> Floats:
        rejected = job_mask(rejected, None, "rejected")
        return sum((term.marginals(rejected) for term in self.terms), np.zeros(len(rejected)))

    def greedy_vector(self, order: Ints) -> Floats:
        return sum((term.greedy_vector(order) for term in self.terms), np.zeros(len(order)))

    def batch_values(self, rejected: Mask) -> Floats:
        rejected = mask_rows(rejected, None)
        return sum((term.batch_values(rejected) for term in self.terms), np.zeros(len(rejected)))

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms)) or "Sum([])"


def mask_rows(given: Any, n_jobs: int | None) -> Mask:
    """Return a table with one set of jobs in each row as a boolean matrix."""
    rows = np.asarray(given)
    if rows.ndim != 2:
        raise InputError(f"rejected must have a mask in each row, but has shape {rows.shape}.")
    if rows.dtype == bool and n_jobs in (None, rows.shape[1]):
        return rows
    masks = [job_mask(row, n_jobs, "A row of rejected") for row in rows]
    return np.array(masks, dtype=bool).reshape(rows.shape)


def ranks(order: Ints) -> Ints:
    """Return each job's place in a permutation."""
    places = np.empty(len(order), dtype=np.int64)
    places[order] = np.arange(len(order))
    return places
