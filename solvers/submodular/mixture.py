"""A weighted mean of greedy vectors, kept in the smallest form that proves it."""

import numpy as np

from smvs_models import Penalty
from smvs_models.base.arrays import Ints
from smvs_models.certificates.witnesses import Witness
from smvs_models.formulations.decompositions import mean_witness
from smvs_models.penalties import forms
from smvs_models.penalties.explicit import Shares

from ..results.guarantees import usable_ratio


class Mixture:
    """Collects orders for one term.

    A term with structure needs one array however many orders there are. For the others the orders
    are the witness; beyond ``most_orders`` neighbours are merged, which leaves a valid mean.
    ``cap`` is the one that the greedy vectors were cut off at.
    """

    def __init__(self, term: Penalty, cap: float = np.inf, most_orders: float = np.inf) -> None:
        self._term = forms.capped_edges(term, cap)
        self._most_orders = most_orders
        self._useful = forms.linear_costs(term) is None and usable_ratio(term) > 0
        self._total = 0.0
        self._sum: Shares | None = None
        self._orders: dict[bytes, float] = {}

    def add(self, order: Ints, weight: float) -> None:
        if weight <= 0 or not self._useful:
            return
        self._total += weight
        if shares := forms.greedy_shares(self._term, order):
            before = self._sum.amounts if self._sum else 0.0
            self._sum = Shares(shares.key, before + weight * shares.amounts)
            return
        key = order.astype(np.int64, copy=False).tobytes()
        self._orders[key] = self._orders.get(key, 0.0) + weight
        if len(self._orders) > self._most_orders:
            keys, weights = list(self._orders), list(self._orders.values())
            self._orders = {keys[k]: sum(weights[k : k + 2]) for k in range(0, len(keys), 2)}

    def witness(self, factor: float = 1.0) -> Witness:
        """Return the proof of ``factor`` × γ × the mean."""
        if not self._total:
            return {}
        if self._sum is None:
            weights = np.array(list(self._orders.values()))
            orders = np.array([np.frombuffer(key, np.int64) for key in self._orders])
            return {"orders": orders, "weights": factor * weights / weights.sum()}
        key, total = self._sum
        return mean_witness(self._term, Shares(key, factor * total / self._total))
