"""What penalties share that depend on one total size."""

from abc import abstractmethod

import numpy as np

from ..base.arrays import Floats, Ints, Mask, sum_by
from .base import Penalty, mask_rows
from .explicit import ExplicitPenalty, Shares


class Curve(ExplicitPenalty):
    """A nondecreasing function f of the total size of the rejected jobs."""

    nondecreasing = True

    sizes: Floats

    @abstractmethod
    def at(self, total: Floats | float) -> Floats:
        """Return f at each total size."""

    @abstractmethod
    def turning_points(self, slope: float) -> Floats:
        """Return every size at which f(s) − slope × s can have a local minimum."""

    @property
    @abstractmethod
    def concave(self) -> bool:
        """Whether the slope of f never rises."""

    @property
    @abstractmethod
    def smooth(self) -> bool:
        """Whether f bends between its corners, so that segments can only approach it."""

    @property
    @abstractmethod
    def corners(self) -> Floats:
        """The totals at which the slope of f jumps."""

    @property
    @abstractmethod
    def discount_corners(self) -> Floats:
        """The corners at which the slope falls."""

    @abstractmethod
    def slope_at(self, total: Floats) -> Floats:
        """Return the slope of f just above each total size."""

    def total_within(self, cap: float) -> float:
        """Return a total, at most `total_size`, beyond which every set costs ``cap`` or more."""
        return self.total_size

    @property
    def strictly_convex(self) -> bool:
        """Whether the slope rises everywhere, so that tangents lie under f, and chords do not."""
        return self.smooth and not self.concave

    def chord_slopes(self, totals: Floats) -> Floats:
        """Return the slope of the chord between each two neighbours of some rising totals."""
        return np.asarray(np.diff(self.at(totals)) / np.diff(totals))

    @property
    def total_size(self) -> float:
        """The size of all jobs together."""
        return float(self.sizes.sum())

    @property
    def submodular(self) -> bool:
        return self.concave

    @property
    def _job_count(self) -> int:
        return len(self.sizes)

    def check_jobs(self, n_jobs: int) -> None:
        self._check_length("sizes", len(self.sizes), n_jobs)

    def value(self, rejected: Mask) -> float:
        rejected = self._mask(rejected)
        return float(self.at(float(self.sizes @ rejected)))

    def marginals(self, rejected: Mask) -> Floats:
        rejected = self._mask(rejected)
        # Summing from both sides avoids subtracting a size that dwarfs the others.
        counted = self.sizes * rejected
        before = np.cumsum(np.append(0.0, counted))[:-1]
        after = np.cumsum(np.append(0.0, counted[::-1]))[:-1][::-1]
        return self.at(before + after + self.sizes) - self.at(before + after)

    def greedy_vector(self, order: Ints) -> Floats:
        vector = np.empty(len(order))
        vector[order] = np.diff(self.at(np.cumsum(np.append(0.0, self.sizes[order]))))
        return vector

    def batch_values(self, rejected: Mask) -> Floats:
        rejected = mask_rows(rejected, self._job_count)
        return self.at(rejected @ self.sizes)

    def greedy_shares(self, order: Ints) -> Shares | None:
        return Shares("prices", self.greedy_vector(order)) if self.concave else None

    def capped(self, cap: float) -> Penalty:
        return self  # A curve is cut off when it is encoded.

    def merged(self, groups: Ints, count: int) -> Penalty:
        return self._replaced(sizes=sum_by(groups, self.sizes, count))
