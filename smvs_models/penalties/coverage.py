"""A price for each item that some rejected job covers."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, Mask, amounts, as_list, nested_lists, position_lists, sum_by
from ..base.errors import InputError
from ..base.names import Name, as_name, distinct_names
from .base import Charges, Penalty, Remainder, mask_rows, ranks
from .explicit import Fields, Shares
from .graphs import node_positions, node_prices
from .links import distinct_pairs, pooled_prices, restricted_links
from .network import Network, NetworkPenalty


class Coverage(NetworkPenalty):
    """The total price of the items that at least one rejected job covers.

    Parameters
    ----------
    covers
        For each job, the positions of the items that it covers.
    prices
        The price of each item.
    items
        Names of the items, for reports.

    Attributes
    ----------
    link_jobs, link_items
        The (job, item) pairs, sorted by job and then by item.
    """

    fields = Fields(
        "coverage", ("covers", "prices"), ("items",), arrays=("prices", "link_jobs", "link_items")
    )
    nondecreasing = True

    prices: Floats
    link_jobs: Ints
    link_items: Ints
    items: tuple[Name, ...] | None
    _n_jobs: int

    def __init__(self, covers: Any, prices: Any, *, items: Iterable[Any] | None = None) -> None:
        checked = amounts(prices, "Coverage prices")
        jobs, covered, n_jobs = position_lists(covers, "Coverage covers")
        if covered.size and covered.max() >= len(checked):
            worst = covered.argmax()
            raise InputError(
                f"Coverage covers[{jobs[worst]}] refers to item {covered[worst]}, "
                f"but prices has {len(checked)} entries (positions start at 0)."
            )
        names = None if items is None else as_list(items, "Coverage items")
        if names is not None and len(names) != len(checked):
            raise InputError(f"Coverage items has {len(names)} names for {len(checked)} prices.")
        self._store(
            prices=checked,
            link_jobs=jobs,
            link_items=covered,
            items=None if names is None else distinct_names(names, len(checked), "item"),
            _n_jobs=n_jobs,
        )
        self._keep_labels("covers", covers)

    @classmethod
    def from_labels(cls, labels: Iterable[Any], prices: float | Mapping[Any, float]) -> "Coverage":
        """Charge once for each label that a rejected job carries.

        Parameters
        ----------
        labels
            For each job a label, a list or set of labels, or None (or NaN) for no label.
        prices
            One price for all labels, or a mapping from label to price.
        """
        found: dict[Hashable, int] = {}
        covers = [
            [found.setdefault(label, len(found)) for label in carried]
            for carried in _labels_by_job(labels)
        ]
        coverage = cls(covers, node_prices(list(found), prices), items=_item_names(found))
        coverage._keep_labels("labels", labels)
        return coverage

    @classmethod
    def from_bipartite(
        cls, graph: Any, jobs: Iterable[Any], prices: float | Mapping[Any, float] | str = "price"
    ) -> "Coverage":
        """Build from a networkx graph whose edges join jobs to the items that they cover.

        Parameters
        ----------
        graph
            Every node that is not a job is an item.
        jobs
            The job nodes, in the instance's order.
        prices
            One price, a mapping from item to price, or the name of a node attribute.
        """
        job_positions = node_positions(graph, jobs)
        items = [node for node in graph if node not in job_positions]
        item_positions = {item: position for position, item in enumerate(items)}
        covers: list[list[int]] = [[] for _ in job_positions]
        for first, second in graph.edges():
            if (first in job_positions) == (second in job_positions):
                raise InputError(f"The edge {first!r} – {second!r} must join a job to an item.")
            job, item = (first, second) if first in job_positions else (second, first)
            covers[job_positions[job]].append(item_positions[item])
        return cls(covers, node_prices(items, prices, graph), items=_item_names(items))

    @classmethod
    def from_dag(
        cls,
        graph: Any,
        jobs: Iterable[Any] | None = None,
        prices: float | Mapping[Any, float] | str = "price",
    ) -> "Coverage":
        """Build from a networkx dependency graph: a job covers itself and all its descendants.

        Parameters
        ----------
        graph
            A directed graph, with an edge from each node to those that depend on it.
        jobs
            The job nodes, in the instance's order; all nodes by default.
        prices
            One price, a mapping from node to price, or the name of a node attribute.
        """
        import networkx as nx

        job_positions = node_positions(graph, jobs)
        if not graph.is_directed():
            raise InputError("Coverage.from_dag needs a directed graph, such as nx.DiGraph.")
        items = node_positions(graph, None)
        covers = [
            [items[node] for node in {job} | nx.descendants(graph, job)] for job in job_positions
        ]
        return cls(covers, node_prices(list(items), prices, graph), items=_item_names(items))

    @property
    def covers(self) -> list[list[int]]:
        """For each job, the items that it covers."""
        return nested_lists(self.link_jobs, self.link_items, self._n_jobs)

    @property
    def _job_count(self) -> int:
        return self._n_jobs

    def check_jobs(self, n_jobs: int) -> None:
        self._check_length("covers", self._n_jobs, n_jobs)

    def rejected_counts(self, rejected: Mask) -> Ints:
        """Return how many rejected jobs cover each item."""
        return np.bincount(self.link_items[rejected[self.link_jobs]], minlength=len(self.prices))

    def value(self, rejected: Mask) -> float:
        rejected = self._mask(rejected)
        return float(self.prices @ (self.rejected_counts(rejected) > 0))

    def marginals(self, rejected: Mask) -> Floats:
        rejected = self._mask(rejected)
        alone = self.rejected_counts(rejected)[self.link_items] == rejected[self.link_jobs]
        return sum_by(self.link_jobs, self.prices[self.link_items] * alone, len(rejected))

    def greedy_vector(self, order: Ints) -> Floats:
        first = np.full(len(self.prices), len(order))
        np.minimum.at(first, self.link_items, ranks(order)[self.link_jobs])
        covered = first < len(order)
        return sum_by(order[first[covered]], self.prices[covered], len(order))

    def batch_values(self, rejected: Mask) -> Floats:
        rejected = mask_rows(rejected, self._job_count)
        incidence = np.zeros((self._n_jobs, len(self.prices)), dtype=np.float32)
        incidence[self.link_jobs, self.link_items] = 1
        return np.asarray((rejected.astype(np.float32) @ incidence > 0) @ self.prices)

    @property
    def summed_amounts(self) -> Floats:
        return self.prices

    @property
    def group_fees(self) -> Floats:
        return self.prices

    def greedy_shares(self, order: Ints) -> Shares:
        places = ranks(order)[self.link_jobs]
        first = np.full(len(self.prices), len(order))
        np.minimum.at(first, self.link_items, places)
        leading = places == first[self.link_items]
        return Shares("shares", np.where(leading, self.prices[self.link_items], 0.0))

    def network(self, first_node: int) -> Network:
        # Each item is a node that demands its price from the jobs that cover it.
        capacities = self.prices[self.link_items]
        items = self.link_items + first_node
        return Network(self.link_jobs, items, capacities, np.zeros(len(items)), self.prices)

    def capped(self, cap: float) -> Penalty:
        return self._lowered("prices", cap)

    def restricted(self, places: Ints, rejected: Mask) -> Remainder:
        unpaid = self.rejected_counts(rejected) == 0
        jobs, items, prices, costs = restricted_links(
            self.link_jobs, self.link_items, self.prices, unpaid, places
        )
        return self._relinked(jobs, items, prices, len(costs)), costs

    def merged(self, groups: Ints, count: int) -> Penalty:
        jobs, items = distinct_pairs(groups[self.link_jobs], self.link_items)
        return self._relinked(jobs, items, pooled_prices(jobs, items, self.prices, count), count)

    def distinguished_jobs(self, n_jobs: int) -> Mask:
        return np.bincount(self.link_jobs, minlength=n_jobs) > 0

    @property
    def encoding_shape(self) -> tuple[int, int]:
        return len(self.link_jobs), len(self.prices)

    def charged_groups(self, rejected: Mask, jobs: Sequence[Name]) -> Charges:
        counts = self.rejected_counts(rejected)
        for item in np.flatnonzero((counts > 0) & (self.prices > 0)).tolist():
            name = f"item {item}" if self.items is None else self.items[item]
            yield name, float(self.prices[item]), int(counts[item])

    def _reordered(self, field: str, order: Ints) -> dict[str, Any]:
        jobs, items = distinct_pairs(ranks(order)[self.link_jobs], self.link_items)
        return {"link_jobs": jobs, "link_items": items}

    def _relinked(self, jobs: Ints, items: Ints, prices: Floats, n_jobs: int) -> Penalty:
        return self._replaced(
            prices=prices, link_jobs=jobs, link_items=items, items=None, _n_jobs=n_jobs
        )


def _labels_by_job(labels: Any) -> Iterable[list[Hashable]]:
    if hasattr(labels, "itertuples"):  # Iterating over a DataFrame would give its column names.
        rows = labels.itertuples(index=False, name=None)
        return ([label for cell in row for label in _labels_of(cell)] for row in rows)
    return map(_labels_of, as_list(labels, "labels"))


def _labels_of(entry: Any) -> list[Hashable]:
    if isinstance(entry, set | frozenset):
        return sorted(entry, key=repr)
    if isinstance(entry, list | tuple | np.ndarray):
        return list(entry)
    # pandas marks a missing label with NaN, NA or NaT, none of which equals itself.
    missing = entry is None or str(entry == entry) != "True"
    return [] if missing else [entry]


def _item_names(labels: Iterable[Any]) -> list[Name] | None:
    names = [as_name(label) for label in labels]
    return names if len(set(names)) == len(names) else None
