"""The weight of the edges between kept and rejected jobs."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, Mask, amounts, as_list, positions, sum_by
from ..base.errors import InputError
from ..base.names import Name
from .base import Charges, Penalty, Remainder, mask_rows, ranks
from .explicit import Fields, Shares
from .graphs import is_graph, node_positions
from .network import Network, NetworkPenalty


class Cut(NetworkPenalty):
    """The total weight of the edges with exactly one rejected end. Submodular, not monotone.

    Parameters
    ----------
    edges
        Triples (position, position, weight), or a networkx graph as in `from_graph`.
    """

    fields = Fields("cut", ("edges",), arrays=("tails", "heads", "weights"))

    tails: Ints
    heads: Ints
    weights: Floats

    def __init__(self, edges: Any) -> None:
        if is_graph(edges):
            edges = _graph_edges(edges, None, "weight")
        listed = edges if isinstance(edges, np.ndarray) else as_list(edges, "Cut edges")
        table = amounts(listed, "Cut edges", ndim=2)
        if len(table) and table.shape[1] != 3:
            raise InputError("Cut edges must be triples: [job position, job position, weight].")
        table = table.reshape(-1, 3)
        self._store(
            tails=positions(table[:, 0], "Cut edges"),
            heads=positions(table[:, 1], "Cut edges"),
            weights=table[:, 2].copy(),
        )

    @classmethod
    def from_graph(
        cls, graph: Any, jobs: Iterable[Any] | None = None, weight: str = "weight"
    ) -> "Cut":
        """Build from a networkx graph on the jobs. Directions are ignored.

        Parameters
        ----------
        graph
            Any networkx graph.
        jobs
            The nodes in the instance's order. By default whole-number nodes are positions, and
            other nodes are taken in the graph's order.
        weight
            The edge attribute with the weight; 1 where it is missing.
        """
        return cls(_graph_edges(graph, jobs, weight))

    @property
    def edges(self) -> list[tuple[int, int, float]]:
        """The triples (position, position, weight)."""
        columns = self.tails.tolist(), self.heads.tolist(), self.weights.tolist()
        return list(zip(*columns, strict=True))

    @property
    def nondecreasing(self) -> bool:
        return not self.weights[self.tails != self.heads].any()

    def check_jobs(self, n_jobs: int) -> None:
        self._check_positions("edges", np.maximum(self.tails, self.heads), n_jobs)

    def value(self, rejected: Mask) -> float:
        rejected = self._mask(rejected)
        return float(self.weights @ (rejected[self.tails] != rejected[self.heads]))

    def marginals(self, rejected: Mask) -> Floats:
        rejected = self._mask(rejected)
        weights = self.weights * (self.tails != self.heads)
        sign = np.where(rejected, -1.0, 1.0)
        at_tails = sum_by(self.tails, weights * sign[self.heads], len(rejected))
        return at_tails + sum_by(self.heads, weights * sign[self.tails], len(rejected))

    def greedy_vector(self, order: Ints) -> Floats:
        flows = self.greedy_shares(order).amounts
        return sum_by(self.tails, flows, len(order)) - sum_by(self.heads, flows, len(order))

    def batch_values(self, rejected: Mask) -> Floats:
        rejected = mask_rows(rejected, self._job_count)
        return np.asarray((rejected[:, self.tails] != rejected[:, self.heads]) @ self.weights)

    @property
    def summed_amounts(self) -> Floats:
        return self.weights

    def greedy_shares(self, order: Ints) -> Shares:
        places = ranks(order)
        return Shares("flows", self.weights * np.sign(places[self.heads] - places[self.tails]))

    def network(self, first_node: int) -> Network:
        weights = np.where(self.tails == self.heads, 0.0, self.weights)
        return Network(self.tails, self.heads, weights, weights, np.zeros(0))

    def capped(self, cap: float) -> Penalty:
        return self._lowered("weights", cap)

    def restricted(self, places: Ints, rejected: Mask) -> Remainder:
        free = places >= 0
        costs = np.zeros(np.count_nonzero(free))
        for near, far in ((self.tails, self.heads), (self.heads, self.tails)):
            leaving = free[near] & ~free[far]
            signed = np.where(rejected[far[leaving]], -1.0, 1.0) * self.weights[leaving]
            costs += sum_by(places[near[leaving]], signed, len(costs))
        inner = (
            free[self.tails] & free[self.heads] & (self.tails != self.heads) & (self.weights > 0)
        )
        tails, heads = places[self.tails[inner]], places[self.heads[inner]]
        return self._replaced(tails=tails, heads=heads, weights=self.weights[inner]), costs

    def merged(self, groups: Ints, count: int) -> Penalty:
        low, high = np.sort([groups[self.tails], groups[self.heads]], axis=0)
        pairs, edges = np.unique(low * count + high, return_inverse=True)
        weights = sum_by(edges, self.weights, len(pairs))
        return self._replaced(tails=pairs // count, heads=pairs % count, weights=weights)

    def distinguished_jobs(self, n_jobs: int) -> Mask:
        return np.bincount(np.append(self.tails, self.heads), minlength=n_jobs) > 0

    @property
    def encoding_shape(self) -> tuple[int, int]:
        return len(self.weights), len(self.weights)

    def charged_groups(self, rejected: Mask, jobs: Sequence[Name]) -> Charges:
        split = rejected[self.tails] != rejected[self.heads]
        ends = np.where(rejected[self.tails], self.tails, self.heads)
        charges = sum_by(ends[split], self.weights[split], len(rejected))
        for job in np.flatnonzero(charges).tolist():
            yield f"edges at {jobs[job]}", float(charges[job]), 1


def _graph_edges(graph: Any, jobs: Iterable[Any] | None, weight: str) -> list[tuple[Any, ...]]:
    known = node_positions(graph, jobs)
    if jobs is None and all(isinstance(node, int | np.integer) for node in known):
        known = {node: int(node) for node in known}
    edges = list(graph.edges(data=weight, default=1.0))
    for edge in edges:
        for node in edge[:2]:
            if node not in known:
                raise InputError(f"The graph has an edge at {node!r}, which is not among the jobs.")
    return [(known[tail], known[head], amount) for tail, head, amount in edges]
