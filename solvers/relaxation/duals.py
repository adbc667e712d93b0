"""What every way of solving the relaxation returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from smvs_models import Instance, Prices
from smvs_models.base.arrays import Floats
from smvs_models.certificates.witnesses import SizeRange, Witness
from smvs_models.model.load_cost import LevelRange


@dataclass(frozen=True, eq=False)
class Duals:
    """Resource prices, a witness for each term of the problem, and the fractional rejections.

    With modes, ``mode_usage`` says how far each row runs. ``basis`` restarts the simplex method.
    """

    resource_prices: Floats
    witnesses: Sequence[Witness]
    point: Floats
    mode_usage: Floats | None = None
    basis: Any = None

    @property
    def usage(self) -> Floats:
        return 1.0 - self.point if self.mode_usage is None else self.mode_usage


def proven_case(
    instance: Instance,
    prices: Floats,
    witnesses: Sequence[Witness],
    ranges: Mapping[int, SizeRange] | None = None,
    levels: Mapping[int, LevelRange] | None = None,
) -> Prices:
    """Check prices on the resources of an instance's `Problem` against the instance itself."""
    cost = instance.data.load_cost
    prices = prices[: len(cost.peaks)]  # A problem with no column of its own has a spare one.
    pairs = zip(instance.peaks, cost.members, strict=True)
    return Prices.proven(
        instance,
        np.zeros(instance.n_resources),
        witnesses,
        ranges,
        peak_prices=[peak.price * prices[columns] for peak, columns in pairs],
        max_load_prices=cost.maximum_prices(prices),
        levels=levels,
    )
