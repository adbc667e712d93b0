"""What every way of solving the relaxation returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from smvs_models import Instance, Prices
from smvs_models.base.arrays import Floats
from smvs_models.certificates.witnesses import SizeRange, Witness
from smvs_models.formulations.outer_approximation import OuterApproximation
from smvs_models.model.load_cost import LevelRange
from smvs_models.penalties.forms import shared_terms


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


def term_witnesses(
    instance: Instance, approximation: OuterApproximation, of_model: Sequence[Witness]
) -> list[Witness]:
    """Return a witness for each term of the penalty, given one for each term of its model."""
    terms = instance.penalty.terms
    witnesses: list[Witness] = [{} for _ in terms]
    for index, (origin, witness) in enumerate(zip(shared_terms(terms), of_model, strict=True)):
        if "weights" in witness:
            used = np.flatnonzero(witness["weights"])
            orders = np.array([approximation.cuts[index][k][0] for k in used])
            witness = {"orders": orders, "weights": witness["weights"][used]} if len(used) else {}
        witnesses[origin] = witness
    return witnesses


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
