"""A penalty listed for every subset of a few jobs."""

import operator
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, Mask, amounts, as_list, positions, sum_by
from ..base.errors import InputError, SizeLimitError
from ..base.names import Name
from .base import Charges, Penalty, Remainder, mask_rows, ranks
from .explicit import ExplicitPenalty, Fields, Shares

MAX_SCOPE = 20
#: Relative rounding error forgiven when the table's structure is read off its values.
_ROUNDING = 8 * np.finfo(float).eps


class Table(ExplicitPenalty):
    """Any set function on up to 20 jobs, given by its values.

    Parameters
    ----------
    values
        2^k values. Rejecting job ``scope[k]`` adds 2^k to the index.
    scope
        Positions of the jobs that matter; all jobs by default.
    """

    fields = Fields("table", ("values",), ("scope",))

    values: Floats
    scope: Ints
    _all_jobs: bool

    def __init__(self, values: Any, scope: Any = None) -> None:
        jobs = None if scope is None else positions(as_list(scope, "Table scope"), "Table scope")
        too_long = operator.length_hint(values) > 2**MAX_SCOPE
        if too_long or (jobs is not None and len(jobs) > MAX_SCOPE):
            raise SizeLimitError(f"A Table scope is limited to {MAX_SCOPE} jobs; use an Oracle.")
        checked = amounts(values, "Table values")
        if jobs is None:
            jobs = np.arange(max(len(checked) - 1, 0).bit_length())
        if len(checked) != 2 ** len(jobs):
            raise InputError(
                f"Table values needs {2 ** len(jobs)} entries, one for each subset of "
                f"{len(jobs)} jobs, but has {len(checked)}."
            )
        if len(np.unique(jobs)) != len(jobs):
            raise InputError("Table scope lists a job twice.")
        if checked[0] != 0:
            raise InputError(f"Table values[0] is {checked[0]:g}, but w(∅) must be 0.")
        self._store(values=checked, scope=jobs, _all_jobs=scope is None)

    @cached_property
    def nondecreasing(self) -> bool:
        return all(
            (with_job >= without * (1 - _ROUNDING)).all() for without, with_job in self._halves()
        )

    @cached_property
    def submodular(self) -> bool:
        return all(
            (
                with_job - without
                <= least_over_subsets(with_job * (1 + _ROUNDING) - without) + _ROUNDING * with_job
            ).all()
            for without, with_job in self._halves()
        )

    @cached_property
    def dr_ratio(self) -> float:
        if self.submodular or not self.nondecreasing:
            return float(self.submodular)
        ratio = 1.0
        for without, with_job in self._halves():
            gains = np.maximum(with_job - without, 0.0)
            rising = gains > 0
            ratio = (least_over_subsets(gains)[rising] / gains[rising]).min(initial=ratio)
        return float(ratio)

    @property
    def _job_count(self) -> int | None:
        return len(self.scope) if self._all_jobs else None

    def check_jobs(self, n_jobs: int) -> None:
        if self._all_jobs and len(self.scope) != n_jobs:
            raise InputError(
                f"Table values covers {len(self.scope)} jobs, but the instance has {n_jobs}; "
                "name them with scope."
            )
        self._check_positions("scope", self.scope, n_jobs)

    @property
    def bits(self) -> Ints:
        """What each job of the scope adds to the index."""
        return 1 << np.arange(len(self.scope), dtype=np.int64)

    def value(self, rejected: Mask) -> float:
        rejected = self._mask(rejected)
        return float(self.values[rejected[self.scope] @ self.bits])

    def marginals(self, rejected: Mask) -> Floats:
        rejected = self._mask(rejected)
        index = rejected[self.scope] @ self.bits
        changes = np.zeros(len(rejected))
        changes[self.scope] = self.values[index | self.bits] - self.values[index & ~self.bits]
        return changes

    def greedy_vector(self, order: Ints) -> Floats:
        sequence = np.argsort(ranks(order)[self.scope])
        vector = np.zeros(len(order))
        prefixes = np.cumsum(np.append(0, self.bits[sequence]))
        vector[self.scope[sequence]] = np.diff(self.values[prefixes])
        return vector

    def batch_values(self, rejected: Mask) -> Floats:
        rejected = mask_rows(rejected, self._job_count)
        return np.asarray(self.values[rejected[:, self.scope] @ self.bits])

    @property
    def summed_amounts(self) -> Floats:
        return self.values

    def greedy_shares(self, order: Ints) -> Shares:
        return Shares("prices", self.dr_ratio * self.greedy_vector(order)[self.scope])

    def capped(self, cap: float) -> Penalty:
        return self._lowered("values", cap)

    def restricted(self, places: Ints, rejected: Mask) -> Remainder:
        free = places[self.scope] >= 0
        indices = rejected[self.scope] @ self.bits + subset_sums(self.bits[free].astype(np.float64))
        values = self.values[indices.astype(np.int64)]
        scope = places[self.scope[free]]
        return self._replaced(values=values - values[0], scope=scope, _all_jobs=False), 0.0

    def merged(self, groups: Ints, count: int) -> Penalty:
        scope, owners = np.unique(groups[self.scope], return_inverse=True)
        indices = subset_sums(sum_by(owners, self.bits.astype(np.float64), len(scope)))
        values = self.values[indices.astype(np.int64)]
        return self._replaced(values=values, scope=scope, _all_jobs=False)

    def distinguished_jobs(self, n_jobs: int) -> Mask:
        return np.bincount(self.scope, minlength=n_jobs) > 0

    @property
    def encoding_shape(self) -> tuple[int, int]:
        return 2 * len(self.scope) + 2, len(self.values)

    def charged_groups(self, rejected: Mask, jobs: Sequence[Name]) -> Charges:
        return iter(())

    def _halves(self) -> Iterator[tuple[Floats, Floats]]:
        """Yield, for each job, the values over the other jobs' subsets without and with it."""
        for bit in self.bits:
            pairs = self.values.reshape(-1, 2, bit)
            yield pairs[:, 0].ravel(), pairs[:, 1].ravel()


def all_subsets(optional: Mask) -> Mask:
    """Return one row for each subset of the marked jobs."""
    count = int(optional.sum())
    subsets = np.zeros((2**count, len(optional)), dtype=bool)
    subsets[:, optional] = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    return subsets


def subset_sums(amounts_by_job: Floats) -> Floats:
    """Return the sum over every subset of the rows, indexed as a table is."""
    sums = np.zeros((1, *amounts_by_job.shape[1:]))
    for amount in amounts_by_job:
        sums = np.concatenate([sums, sums + amount])
    return sums


def least_over_subsets(values: Floats) -> Floats:
    """Return, for each set, the least value of its subsets. NaN marks an unknown value."""
    least = values.copy()
    for power in range(len(values).bit_length() - 1):
        pairs = least.reshape(-1, 2, 1 << power)
        np.fmin(pairs[:, 1], pairs[:, 0], out=pairs[:, 1])
    return least
