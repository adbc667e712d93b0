"""A fixed cost for each rejected job."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, Mask, amounts, sum_by
from ..base.names import Name
from .base import Charges, Penalty, Remainder, mask_rows
from .explicit import ExplicitPenalty, Fields


class Linear(ExplicitPenalty):
    """The sum of the rejected jobs' costs.

    Parameters
    ----------
    costs
        One cost per job. An infinite cost makes the job mandatory.
    """

    fields = Fields("linear", ("costs",))
    nondecreasing = submodular = True

    costs: Floats

    def __init__(self, costs: Any) -> None:
        self._store(costs=amounts(costs, "Linear costs", infinite=True, place=_place))
        self._keep_labels("costs", costs)

    @property
    def _job_count(self) -> int:
        return len(self.costs)

    def check_jobs(self, n_jobs: int) -> None:
        self._check_length("costs", len(self.costs), n_jobs)

    def value(self, rejected: Mask) -> float:
        rejected = self._mask(rejected)
        return float(np.where(rejected, self.costs, 0.0).sum())

    def marginals(self, rejected: Mask) -> Floats:
        rejected = self._mask(rejected)
        return self.costs.copy()

    def greedy_vector(self, order: Ints) -> Floats:
        return self.costs.copy()

    def batch_values(self, rejected: Mask) -> Floats:
        rejected = mask_rows(rejected, self._job_count)
        return np.asarray(np.where(rejected, self.costs, 0.0).sum(axis=1))

    @property
    def linear_costs(self) -> Floats:
        return self.costs

    @property
    def summed_amounts(self) -> Floats:
        return self.costs

    def capped(self, cap: float) -> Penalty:
        return self._lowered("costs", cap)

    def restricted(self, places: Ints, rejected: Mask) -> Remainder:
        return self._replaced(costs=self.costs[places >= 0]), 0.0

    def merged(self, groups: Ints, count: int) -> Penalty:
        return self._replaced(costs=sum_by(groups, self.costs, count))

    def distinguished_jobs(self, n_jobs: int) -> Mask:
        return np.zeros(n_jobs, dtype=bool)

    @property
    def encoding_shape(self) -> tuple[int, int]:
        return 0, 0

    def charged_groups(self, rejected: Mask, jobs: Sequence[Name]) -> Charges:
        return iter(())


def _place(index: tuple[int, ...]) -> str:
    return f"Linear costs[{index[0]}], the cost of job {index[0]},"
