"""A piecewise-linear price on the total rejected size."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, Mask, amounts
from ..base.errors import InputError
from ..base.names import Name, amount
from .base import Charges, Remainder
from .curve import Curve
from .explicit import Fields


class Tiered(Curve):
    """A volume discount (falling slopes) or surcharge (rising slopes) on the total size.

    Parameters
    ----------
    sizes
        One size per job.
    breakpoints
        The increasing totals at which the price per unit changes.
    slopes
        The price per unit in each tier; one more than there are breakpoints.
    """

    fields = Fields("tiered", ("sizes", "breakpoints", "slopes"))
    smooth = False

    breakpoints: Floats
    slopes: Floats

    def __init__(self, sizes: Any, breakpoints: Any, slopes: Any) -> None:
        self._store(
            sizes=amounts(sizes, "Tiered sizes"),
            breakpoints=amounts(breakpoints, "Tiered breakpoints"),
            slopes=amounts(slopes, "Tiered slopes"),
        )
        self._keep_labels("sizes", sizes)
        if len(self.slopes) != len(self.breakpoints) + 1:
            raise InputError(
                f"Tiered has {len(self.breakpoints)} breakpoints, so slopes needs "
                f"{len(self.breakpoints) + 1} entries, not {len(self.slopes)}."
            )
        falls = np.diff(self.breakpoints) <= 0
        if falls.any():
            raise InputError(
                f"Tiered breakpoints must increase, but breakpoints[{falls.argmax() + 1}] does not."
            )

    @classmethod
    def from_valid(cls, sizes: Floats, breakpoints: Floats, slopes: Floats) -> "Tiered":
        # For the solvers' own models, whose breakpoints may coincide. Nothing is checked or copied.
        return cls._unchecked(sizes=sizes, breakpoints=breakpoints, slopes=slopes)

    def at(self, total: Floats | float) -> Floats:
        starts = np.append(0.0, self.breakpoints)
        heights = np.cumsum(np.append(0.0, np.diff(starts) * self.slopes[:-1]))
        tier = np.searchsorted(self.breakpoints, total)
        return np.asarray(heights[tier] + self.slopes[tier] * (total - starts[tier]))

    @property
    def corners(self) -> Floats:
        return self.breakpoints

    @property
    def discount_corners(self) -> Floats:
        return self.breakpoints[np.diff(self.slopes) < 0]

    def slope_at(self, total: Floats) -> Floats:
        return np.asarray(self.slopes[np.searchsorted(self.breakpoints, total, side="right")])

    def chord_slopes(self, totals: Floats) -> Floats:
        # Within one tier, use its slope free of rounding.
        first = np.searchsorted(self.breakpoints, totals[:-1], side="right")
        last = np.searchsorted(self.breakpoints, totals[1:], side="left")
        return np.where(first == last, self.slopes[first], super().chord_slopes(totals))

    def turning_points(self, slope: float) -> Floats:
        return self.breakpoints

    @property
    def concave(self) -> bool:
        _, slopes = self.reachable_tiers()
        return bool((np.diff(slopes) <= 0).all())

    @property
    def dr_ratio(self) -> float:
        _, slopes = self.reachable_tiers()
        lowest_so_far = np.minimum.accumulate(slopes)
        return float((lowest_so_far[slopes > 0] / slopes[slopes > 0]).min(initial=1.0))

    def restricted(self, places: Ints, rejected: Mask) -> Remainder:
        reached = float(self.sizes @ rejected)
        tier = np.searchsorted(self.breakpoints, reached, side="right")
        rest = self._replaced(
            sizes=self.sizes[places >= 0],
            breakpoints=self.breakpoints[tier:] - reached,
            slopes=self.slopes[tier:],
        )
        return rest, 0.0

    def distinguished_jobs(self, n_jobs: int) -> Mask:
        return np.zeros(n_jobs, dtype=bool)

    @property
    def encoding_shape(self) -> tuple[int, int]:
        return 2 * len(self.slopes), 2 * len(self.slopes)

    def charged_groups(self, rejected: Mask, jobs: Sequence[Name]) -> Charges:
        sizes = self.sizes[rejected]
        starts = np.append(0.0, self.breakpoints)
        charges = np.diff(np.minimum(np.append(starts, np.inf), sizes.sum())) * self.slopes
        for tier in np.flatnonzero(charges):
            name = f"tier from {amount(starts[tier])}, at {amount(self.slopes[tier])} a unit"
            yield name, float(charges[tier]), int(np.count_nonzero(sizes))

    def reachable_tiers(self) -> tuple[Floats, Floats]:
        # The end and the slope of each tier that some set of jobs can enter.
        edges = np.minimum(np.concatenate([[0.0], self.breakpoints, [np.inf]]), self.total_size)
        reached = np.diff(edges) > 0
        return edges[1:][reached], self.slopes[reached]
