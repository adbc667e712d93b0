"""A price for each group of jobs that is rejected whole."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, Mask, amounts, nested_lists, position_lists, sum_by
from ..base.errors import InputError
from ..base.names import Name, listing
from .base import Charges, Penalty, Remainder, mask_rows, ranks
from .explicit import ExplicitPenalty, Fields, Shares
from .links import distinct_pairs, pooled_prices, restricted_links


class Bundle(ExplicitPenalty):
    """The total price of the bundles whose members are all rejected.

    Parameters
    ----------
    members
        For each bundle, the positions of its jobs.
    prices
        The price of each bundle.

    Attributes
    ----------
    link_bundles, link_jobs
        The (bundle, job) pairs, sorted by bundle and then by job.
    """

    fields = Fields("bundle", ("members", "prices"), arrays=("prices", "link_bundles", "link_jobs"))
    nondecreasing = True

    prices: Floats
    link_bundles: Ints
    link_jobs: Ints

    def __init__(self, members: Any, prices: Any) -> None:
        checked = amounts(prices, "Bundle prices")
        bundles, jobs, count = position_lists(members, "Bundle members")
        if count != len(checked):
            raise InputError(f"Bundle has {count} lists of members but {len(checked)} prices.")
        self._store(prices=checked, link_bundles=bundles, link_jobs=jobs)
        if (self.lengths == 0).any():
            raise InputError(
                f"Bundle members[{self.lengths.argmin()}] is empty, so it would be charged with "
                "nothing rejected, but w(∅) must be 0."
            )

    @property
    def members(self) -> list[list[int]]:
        """For each bundle, its jobs."""
        return nested_lists(self.link_bundles, self.link_jobs, len(self.prices))

    @property
    def lengths(self) -> Ints:
        """The number of jobs in each bundle."""
        return np.bincount(self.link_bundles, minlength=len(self.prices))

    @property
    def submodular(self) -> bool:
        return not self.prices[self.lengths > 1].any()

    def check_jobs(self, n_jobs: int) -> None:
        self._check_positions("members", self.link_jobs, n_jobs)

    def kept_counts(self, rejected: Mask) -> Ints:
        """Return how many jobs of each bundle are accepted."""
        return np.bincount(self.link_bundles[~rejected[self.link_jobs]], minlength=len(self.prices))

    def value(self, rejected: Mask) -> float:
        rejected = self._mask(rejected)
        return float(self.prices @ (self.kept_counts(rejected) == 0))

    def marginals(self, rejected: Mask) -> Floats:
        rejected = self._mask(rejected)
        last = self.kept_counts(rejected)[self.link_bundles] == ~rejected[self.link_jobs]
        return sum_by(self.link_jobs, self.prices[self.link_bundles] * last, len(rejected))

    def greedy_vector(self, order: Ints) -> Floats:
        last = np.zeros(len(self.prices), dtype=np.int64)
        np.maximum.at(last, self.link_bundles, ranks(order)[self.link_jobs])
        return sum_by(order[last], self.prices, len(order))

    def batch_values(self, rejected: Mask) -> Floats:
        rejected = mask_rows(rejected, self._job_count)
        incidence = np.zeros((rejected.shape[1], len(self.prices)), dtype=np.float32)
        incidence[self.link_jobs, self.link_bundles] = 1
        return np.asarray(((~rejected).astype(np.float32) @ incidence == 0) @ self.prices)

    @property
    def summed_amounts(self) -> Floats:
        return self.prices

    @property
    def group_fees(self) -> Floats:
        return self.prices

    def greedy_shares(self, order: Ints) -> Shares | None:
        # If it is submodular, each bundle with a price has one job, which pays it in any order.
        return Shares("shares", self.prices) if self.submodular else None

    def capped(self, cap: float) -> Penalty:
        return self._lowered("prices", cap)

    def restricted(self, places: Ints, rejected: Mask) -> Remainder:
        possible = self.kept_counts(rejected | (places >= 0)) == 0
        jobs, bundles, prices, costs = restricted_links(
            self.link_jobs, self.link_bundles, self.prices, possible, places
        )
        return self._replaced(prices=prices, link_jobs=jobs, link_bundles=bundles), costs

    def merged(self, groups: Ints, count: int) -> Penalty:
        bundles, jobs = distinct_pairs(self.link_bundles, groups[self.link_jobs])
        prices = pooled_prices(jobs, bundles, self.prices, count)
        return self._replaced(prices=prices, link_jobs=jobs, link_bundles=bundles)

    def distinguished_jobs(self, n_jobs: int) -> Mask:
        return np.bincount(self.link_jobs, minlength=n_jobs) > 0

    @property
    def encoding_shape(self) -> tuple[int, int]:
        return len(self.prices), len(self.prices)

    def charged_groups(self, rejected: Mask, jobs: Sequence[Name]) -> Charges:
        members = self.members
        for bundle in np.flatnonzero((self.kept_counts(rejected) == 0) & (self.prices > 0)):
            names = listing((jobs[job] for job in members[bundle]), most=3)
            yield f"bundle of {names}", float(self.prices[bundle]), len(members[bundle])
