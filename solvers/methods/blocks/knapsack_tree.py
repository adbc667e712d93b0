"""Branching under the knapsacks' bound, to show that no plan is below a target.

A low target closes most options by their penalties, which keeps the tree small (Posta, Ferland
and Michelon 2012).
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats, Ints, Mask

from .knapsacks import Ascent, Options, ascend, option_penalties


@dataclass(frozen=True)
class KnapsackTreeParameters:
    """How hard a node is worked on before it is split."""

    ascent: Ascent = field(default_factory=Ascent)
    #: The steps aim this many times as far as the target.
    overshoot: float = 1.5
    #: A node gets another turn if it has closed this share of what it lacked, or of its options.
    good_rise: float = 0.2
    good_closing: float = 0.2
    #: What a node counts as, beside its knapsacks.
    node_work: int = 300_000
    #: Rounding errors stay below this share of the prices' sizes.
    rounding: float = 1e-12


PARAMETERS = KnapsackTreeParameters()


class Node(NamedTuple):
    """The positions of the options that are still open, and by job the prices to start from."""

    open_options: Ints
    prices: Floats
    bound: float = -np.inf


class Remainder(NamedTuple):
    """What is left of a node once the jobs with one option have taken it, at a ``cost``."""

    settled: Ints
    cost: float
    rooms: Ints
    jobs: Ints
    positions: Ints
    options: Options


class KnapsackTree:
    """Depth first. Plans that may be below the target are put in ``found``, as their options."""

    def __init__(self, options: Options, rooms: Ints, prices: Floats) -> None:
        self._options, self._rooms, self._n_jobs = options, rooms, len(prices)
        counts = np.bincount(options.machines, minlength=len(rooms))
        self._table = np.empty(((counts + 1) * (rooms + 1)).max())
        self._stack = [Node(np.arange(len(options.jobs)), prices)]
        self.found: list[Ints] = []
        self.work = 0

    @property
    def finished(self) -> bool:
        return not self._stack

    def raise_root(self, goal: float, enough: float, ascent: Ascent) -> Node:
        """Improve the prices for all plans, before any node is visited."""
        root = self._stack[0]
        left = self._remainder(root)
        if left is None:
            return root._replace(bound=np.inf)
        self._stack[0] = self._ascended(root, left, goal, enough, ascent)[0]
        return self._stack[0]

    def visit(self, target: float, least_lack: float) -> None:
        """Close, narrow or split the next node. The target must never rise."""
        node = self._stack.pop()
        left = None if node.bound >= target else self._remainder(node)
        if left is None:
            return
        if not len(left.jobs):
            self.found += [left.settled] if left.cost < target * (1 + PARAMETERS.rounding) else []
            return
        lack = max(target - node.bound, least_lack) if node.bound > -np.inf else least_lack
        goal = target + (PARAMETERS.overshoot - 1) * lack
        raised, taken = self._ascended(node, left, goal, target, PARAMETERS.ascent)
        if raised.bound >= target:
            return
        takers = np.bincount(left.options.jobs[taken], minlength=len(left.jobs))
        if (takers == 1).all():
            self.found.append(np.append(left.settled, left.positions[taken]))
        prices = raised.prices[left.jobs]
        bounds = raised.bound + option_penalties(left.options, left.rooms, prices, self._table)
        kept = bounds < target
        rose = raised.bound - node.bound > PARAMETERS.good_rise * lack
        if rose or (~kept).sum() > PARAMETERS.good_closing * (len(kept) - len(left.jobs)):
            self._push(raised, left, kept, raised.bound)
        else:
            self._split(raised, left, bounds, kept, takers != 1)

    def _split(self, node: Node, left: Remainder, bounds: Floats, kept: Mask, unmet: Mask) -> None:
        """Give the dearest job that is not taken just once its best option, or else forbid that."""
        jobs = left.options.jobs
        counts = np.bincount(jobs[kept], minlength=len(left.jobs))
        if not counts.all():
            return
        if (counts == 1).all():
            self._push(node, left, kept, node.bound)
            return
        order = np.lexsort((bounds, jobs))
        firsts = np.searchsorted(jobs[order], np.arange(len(left.jobs)))
        best, second = order[firsts], order[firsts + 1]
        candidates = (counts > 1) & unmet if (unmet & (counts > 1)).any() else counts > 1
        job = int(np.where(candidates, node.prices[left.jobs], -np.inf).argmax())
        is_best = np.arange(len(jobs)) == best[job]
        self._push(node, left, kept & ~is_best, bounds[second[job]])
        self._push(node, left, kept & (is_best | (jobs != job)), bounds[best[job]])

    def _push(self, node: Node, left: Remainder, kept: Mask, bound: float) -> None:
        open_options = np.sort(np.append(left.settled, left.positions[kept]))
        self._stack.append(Node(open_options, node.prices, bound))

    def _remainder(self, node: Node) -> Remainder | None:
        """Return None if a job has no option, or if the settled jobs do not fit."""
        self.work += PARAMETERS.node_work
        options = self._options
        jobs = options.jobs[node.open_options]
        counts = np.bincount(jobs, minlength=self._n_jobs)
        is_settled = counts[jobs] == 1
        settled, positions = node.open_options[is_settled], node.open_options[~is_settled]
        used = np.bincount(options.machines[settled], options.sizes[settled], len(self._rooms))
        rooms = self._rooms - used.astype(np.int64)
        if not counts.all() or (rooms < 0).any():
            return None
        rest = options.chosen(positions)
        rest = rest._replace(jobs=(np.cumsum(counts > 1) - 1)[rest.jobs])
        cost = float(options.costs[settled].sum())
        return Remainder(settled, cost, rooms, np.flatnonzero(counts > 1), positions, rest)

    def _ascended(
        self, node: Node, left: Remainder, goal: float, enough: float, ascent: Ascent
    ) -> tuple[Node, Mask]:
        """Return a node with better prices and their own bound, and what the machines take."""
        prices, moving = node.prices.copy(), node.prices[left.jobs]
        bound, taken, work = ascend(
            left.options,
            left.rooms,
            moving,
            goal - left.cost,
            enough - left.cost,
            ascent,
            self._table,
        )
        self.work += work
        prices[left.jobs] = moving
        noise = PARAMETERS.rounding * (np.abs(moving[left.options.jobs]).sum() + left.cost)
        return Node(node.open_options, prices, left.cost + bound - noise), taken
