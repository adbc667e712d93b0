"""A power of the total rejected size."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, Mask, amounts
from ..base.errors import InputError
from ..base.names import Name
from .base import Charges, Penalty, Remainder
from .curve import Curve
from .explicit import Fields


class Power(Curve):
    """scale × (total size of the rejected jobs) ^ exponent.

    Parameters
    ----------
    sizes
        One size per job.
    exponent
        Above 0. Up to 1 the penalty is submodular; above 1 rejections compound.
    scale
        The penalty at a total size of 1.
    """

    fields = Fields("power", ("sizes", "exponent"), ("scale",))
    smooth = True

    exponent: float
    scale: float

    def __init__(self, sizes: Any, exponent: float, scale: float = 1.0) -> None:
        self._store(
            sizes=amounts(sizes, "Power sizes"),
            exponent=float(amounts(exponent, "Power exponent", ndim=0)),
            scale=float(amounts(scale, "Power scale", ndim=0)),
        )
        self._keep_labels("sizes", sizes)
        if self.exponent == 0:
            raise InputError("Power exponent must be above 0, because w(∅) must be 0.")
        with np.errstate(over="ignore", invalid="ignore"):
            largest = self.at(self.total_size)
        if not largest <= 1e300:
            raise InputError("Power overflows when all jobs are rejected; use smaller sizes.")

    def at(self, total: Floats | float) -> Floats:
        return np.asarray(self.scale * np.power(np.maximum(total, 0.0), self.exponent))

    def slope_at(self, total: Floats) -> Floats:
        return np.asarray(self.scale * self.exponent * np.power(total, self.exponent - 1))

    @property
    def corners(self) -> Floats:
        return np.zeros(0)

    @property
    def discount_corners(self) -> Floats:
        return np.zeros(0)

    def total_within(self, cap: float) -> float:
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            reaches_cap = np.power(np.divide(cap, self.scale), 1 / self.exponent)
        return float(np.fmin(self.total_size, reaches_cap))

    def turning_points(self, slope: float) -> Floats:
        if self.concave or slope <= 0:
            return np.zeros(0)
        with np.errstate(over="ignore"):
            return np.power([slope / (self.scale * self.exponent)], 1 / (self.exponent - 1))

    @property
    def concave(self) -> bool:
        return self.exponent <= 1 or self.scale == 0

    @property
    def dr_ratio(self) -> float:
        sizes = self.sizes[self.sizes > 0]
        if self.concave or len(sizes) < 2:
            return 1.0
        # The worst case is the smallest job, alone against last of all.
        share = sizes.min() / sizes.sum()
        last = -np.expm1(self.exponent * np.log1p(-share))
        return float(share**self.exponent / last) * (1 - 1e-12) if last > 0 else 0.0

    def restricted(self, places: Ints, rejected: Mask) -> Remainder:
        return Penalty.restricted(self, places, rejected)  # What remains is not a power.

    def distinguished_jobs(self, n_jobs: int) -> Mask:
        return self.sizes > 0

    @property
    def encoding_shape(self) -> tuple[int, int]:
        return 0, 0  # Only its underestimator is encoded.

    def charged_groups(self, rejected: Mask, jobs: Sequence[Name]) -> Charges:
        return iter(())
