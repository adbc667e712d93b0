"""The Fujishige–Wolfe algorithm: the point of the base polytope nearest the origin.

For F(S) = w(S) − gains(S), the jobs on which that point is negative minimise F. Every point x of
the polytope proves F ≥ Σ min(x_j, 0), so the run can stop as soon as a set meets that bound.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, qr, qr_delete, qr_insert, solve_triangular

from smvs_models import Penalty
from smvs_models.base.arrays import Floats, Ints, Mask, suffix_sums
from smvs_models.certificates.witnesses import Witness
from smvs_models.penalties.forms import capped_greedy_vector

from ..runtime.clock import Stopped
from .mixture import Mixture


@dataclass(frozen=True)
class MinNormParameters:
    """When the algorithm stops, and how much it may hold."""

    #: The duality gap at which to stop, as a share of the best set's cost plus the gains it leaves.
    gap: float = 1e-11
    #: Prices and gains are cut off at this many times that amount.
    headroom: float = 16
    #: The most numbers in the vertices of the corral, which may always have ``least_vertices``.
    most_entries: int = 2**23
    least_vertices: int = 16
    #: The most positions in the orders of a proof that is checked after the time is up.
    late_positions: int = 2**18
    #: Iterations in a row that may improve neither the bound nor the norm.
    patience: int = 20


PARAMETERS = MinNormParameters()


class _Corral:
    """Affinely independent vertices, and the nearest point of their convex hull."""

    def __init__(self, order: Ints, vertex: Floats) -> None:
        self.orders, self.weights, self._vertices = [order], np.ones(1), [vertex]
        self.point = vertex
        # With a constant on top of each vertex, the affine problem is plain least squares.
        self._lift = float(np.linalg.norm(vertex)) or 1.0
        self._q, self._r = qr(np.append(self._lift, vertex)[:, None], mode="economic")

    def add(self, order: Ints, vertex: Floats) -> bool:
        """Take in a vertex and move to the new nearest point; False if it adds nothing."""
        if len(self.orders) > len(vertex):
            return False
        try:
            column = np.append(self._lift, vertex)
            q, r = qr_insert(self._q, self._r, column, len(self.orders), "col", check_finite=False)
        except LinAlgError:
            return False
        if not abs(r[-1, -1]) > 1e-15 * np.abs(column).max():
            return False
        self.orders.append(order)
        self._vertices.append(vertex)
        weights = np.append(self.weights, 0.0)
        while (target := solve_triangular(r, q[0], check_finite=False)).min() <= 0:
            # Walk towards the affine minimiser until a vertex loses all its weight.
            target /= target.sum()
            blocking = np.flatnonzero(target <= 0)
            steps = weights[blocking] / np.maximum(weights - target, 1e-300)[blocking]
            gone = int(blocking[steps.argmin()])
            weights = np.delete(np.maximum(weights + steps.min() * (target - weights), 0.0), gone)
            q, r = qr_delete(q, r, gone, which="col", check_finite=False)
            q, r = q[:, : len(weights)], r[: len(weights)]
            del self.orders[gone], self._vertices[gone]
        self._q, self._r, self.weights = q, r, target / target.sum()
        self.point = self.weights @ np.array(self._vertices)
        return True


class _Search:
    """The state of one minimisation, so that a stop finds a set and a proof at hand."""

    def __init__(self, terms: Sequence[Penalty], gains: Floats, forbidden: Mask) -> None:
        self._terms, self._gains = terms, gains
        self._free, self._last = np.flatnonzero(~forbidden), np.flatnonzero(forbidden)
        self.chosen = np.zeros(len(gains), dtype=bool)
        self._cost = float(np.maximum(gains[self._free], 0.0).sum())
        self._cap = self._cost
        self._proof: list[tuple[Ints, float]] = []

    def run(self, check: Callable[[], object]) -> None:
        """Start again whenever the best cost falls so far that the cap no longer suits it."""
        while self._cost > 0:
            self._cap, self._proof = PARAMETERS.headroom * self._cost, []
            self._descend(check)
            if self._cost * PARAMETERS.headroom**2 >= self._cap:
                return

    def shorten_proof(self) -> None:
        """Keep only the weightiest orders, since each costs time that there no longer is."""
        self._proof.sort(key=lambda entry: -entry[1])
        del self._proof[PARAMETERS.late_positions // len(self._gains) + 1 :]

    def witnesses(self) -> list[Witness]:
        mixtures = [Mixture(term, self._cap) for term in self._terms]
        for mixture in mixtures:
            for order, weight in self._proof:
                mixture.add(order, weight)
        return [mixture.witness() for mixture in mixtures]

    def _descend(self, check: Callable[[], object]) -> None:
        gains = np.clip(self._gains[self._free], -self._cap, self._cap)
        corral = _Corral(*self._vertex(-gains, gains))
        most = max(PARAMETERS.most_entries // len(self._gains), PARAMETERS.least_vertices)
        best_bound, least_norm, stalled = -np.inf, np.inf, 0
        while stalled < PARAMETERS.patience and self._cost * PARAMETERS.headroom**2 >= self._cap:
            point = corral.point * self._cap
            bound = np.minimum(point + np.maximum(gains, 0.0), np.maximum(gains, 0.0)).sum()
            norm = float(corral.point @ corral.point)
            stalled = 0 if bound > best_bound or norm < least_norm else stalled + 1
            least_norm = min(least_norm, norm)
            if bound > best_bound:
                best_bound = bound
                self._proof = list(zip(corral.orders, corral.weights, strict=True))
            if best_bound >= self._cost * (1 - PARAMETERS.gap):
                return
            check()
            if len(corral.orders) > most or not corral.add(*self._vertex(point, gains)):
                return

    def _vertex(self, point: Floats, gains: Floats) -> tuple[Ints, Floats]:
        """Return the vertex that goes furthest against a point, and try its prefixes as sets."""
        ranking = np.argsort(point, kind="stable")
        order = np.concatenate([self._free[ranking], self._last])
        vectors = (capped_greedy_vector(term, order, self._cap) for term in self._terms)
        prices = sum(vectors, np.zeros(len(order)))[self._free]
        paid = np.cumsum(np.append(0.0, (prices + np.maximum(-gains, 0.0))[ranking]))
        costs = paid + suffix_sums(np.maximum(gains, 0.0)[ranking])
        if costs.min() < self._cost:
            chosen = np.zeros(len(order), dtype=bool)
            chosen[order[: costs.argmin()]] = True
            cost = sum(term.value(chosen) for term in self._terms)
            cost += np.maximum(np.where(chosen, -self._gains, self._gains)[self._free], 0.0).sum()
            if cost < self._cost:
                self.chosen, self._cost = chosen, cost
        return order, (prices - gains) / self._cap


def minimum_norm(
    terms: Sequence[Penalty], gains: Floats, forbidden: Mask, check: Callable[[], object]
) -> tuple[Mask, list[Witness]]:
    """Return the best set found and a witness for each term, also if ``check`` stops the run."""
    search = _Search(terms, gains, forbidden)
    try:
        search.run(check)
    except Stopped:
        search.shorten_proof()
    return search.chosen, search.witnesses()
