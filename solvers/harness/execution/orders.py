"""Searching for the order of arrival in which an online rule does worst."""

import math
from collections.abc import Callable, Iterator
from itertools import chain, permutations, product

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Ints

from ...online.known_jobs import arrival_order, arrival_times


class OrderSearch:
    """Yields the listed order first. Only jobs that have the same start, or none, change places.

    It tries every order if there are few enough. Otherwise it tries the reverse, and then by turns
    a random order and the worst so far with one job moved.
    """

    def __init__(self, instance: Instance, most: int, seed: int) -> None:
        self.most, self.rng = most, np.random.default_rng(seed)
        self.times = arrival_times(instance)
        self.worst, self.worst_cost = arrival_order(instance), -math.inf
        ends = np.unique(self.times[self.worst], return_index=True)[1][1:]
        self.ties = np.split(self.worst, ends)
        self.is_exhaustive = math.prod(math.factorial(min(len(t), 20)) for t in self.ties) <= most
        self.tried = 0

    def run(self, cost: Callable[[Ints], float], has_time: Callable[[], bool]) -> None:
        """An infinite cost, which stands for a failure, ends the search."""
        for order in self._all_orders() if self.is_exhaustive else self._some_orders():
            if self.tried and (self.worst_cost == math.inf or not has_time()):
                self.is_exhaustive = False
                return
            self.tried += 1
            if (found := cost(order)) > self.worst_cost:
                self.worst, self.worst_cost = order, found

    def _all_orders(self) -> Iterator[Ints]:
        for parts in product(*map(permutations, self.ties)):
            yield np.fromiter(chain(*parts), dtype=np.int64)

    def _some_orders(self) -> Iterator[Ints]:
        yield from [self.worst, self._by_time(self.worst[::-1])][: self.most]
        for step in range(self.most - 2):
            if step % 2:
                source, target = self.rng.choice(len(self.worst), 2, replace=False)
                rest = np.delete(self.worst, source)
                yield self._by_time(np.insert(rest, target, self.worst[source]))
            else:
                yield self._by_time(self.rng.permutation(self.worst))

    def _by_time(self, order: Ints) -> Ints:
        return order[np.argsort(self.times[order], kind="stable")]
