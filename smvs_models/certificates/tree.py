"""A branching tree with prices at every node, and the bound that it proves.

A job's options are its rows of the loads, and its rejection. A node allows some of them. Its prices
give every option a value, and no schedule of the node costs less than a constant plus each job's
least value. The two children of a node take and forbid one option, so they leave nothing out.
"""

import decimal
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ..base import limits
from ..base.arrays import Floats, Ints, Mask, is_sparse
from ..instance import Instance
from ..model.load_cost import FIT_TOLERANCE, LevelRange
from ..penalties import Table
from .arithmetic import NEVER_ROUNDING, Numbers, drift, float_below, lifted, sums_by
from .term_bounds import term_bounds
from .witnesses import CertificateError, SizeRange, Witness, numbers, require

#: Nodes are checked in batches of about this many numbers.
_BATCH = 2**17
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class ProofTree:
    """Nodes in depth-first order. Every array has one entry or row for each node.

    Attributes
    ----------
    branches
        0 at a leaf. Otherwise ±(option + 1), with + if the first child takes the option and the
        second forbids it. The options are the rows of the loads, and then the jobs' rejections.
    load_prices
        λ for each peak's resources in turn, and then μ for the resources that have a maximum.
    witnesses
        For each term of the penalty, its witnesses.
    """

    branches: Ints
    load_prices: Floats
    witnesses: tuple[Witness, ...]


def node_work(instance: Instance) -> int:
    """Return about how many numbers it takes to check one node."""
    loads = instance.loads
    return int(loads.size + sum(loads.shape) + instance.n_jobs + _links(instance) + 1)


def _links(instance: Instance) -> int:
    terms = instance.penalty.terms
    return sum(len(t.values) if isinstance(t, Table) else t.encoding_shape[0] for t in terms)


def peak_amounts(instance: Instance, peak: int) -> set[Fraction]:
    """Return the weighted loads of which a peak's level is a sum."""
    _, resources, loads = _entries(instance)
    inside = np.isin(resources, instance.data.peak_members[peak])
    pairs = np.unique(loads[inside] + 1j * instance.weights[resources[inside]]).tolist()
    return {Fraction(pair.real) * Fraction(pair.imag) for pair in pairs}


class TreeChecker:
    """Works out what trees prove about the schedules whose totals and levels lie in ranges."""

    def __init__(
        self,
        instance: Instance,
        ranges: Mapping[int, SizeRange],
        levels: Mapping[int, LevelRange],
        ceiling: float,
        exact: bool,
    ) -> None:
        """No bound above ``ceiling`` is reported, so dearer schedules can be ignored."""
        self.instance, self.ranges, self.ceiling, self.exact = instance, ranges, ceiling, exact
        self.rows, self.resources, loads = _entries(instance)
        self.loads, self.costs = lifted(loads, exact), lifted(instance.modes.costs, exact)
        self.owners = np.append(instance.modes.jobs, np.arange(instance.n_jobs))
        self.by_job = np.argsort(self.owners, kind="stable")
        self.starts = np.searchsorted(self.owners[self.by_job], np.arange(instance.n_jobs))
        self.limited = np.flatnonzero(np.isfinite(instance.max_loads))
        self.limits = lifted(instance.max_loads[self.limited] * (1 + FIT_TOLERANCE), exact)
        self.ends = [self._level_ends(k, levels.get(k)) for k in range(len(instance.peaks))]
        self.infinity = lifted([np.inf], exact)[0]
        # Each addition of a float sum can lose half of its last bit.
        longest_sum = instance.n_jobs + instance.n_resources + _links(instance)
        self.noise = (64 + longest_sum / 2) * _EPSILON

    def bound(self, tree: ProofTree, cutoff: float) -> float:
        """Return the least bound of any leaf, or of any option that a node drops at ``cutoff``.

        Floats raise `FloatingPointError` where they overflow or underflow.
        """
        instance, seconds = self.instance, _second_children(tree.branches, len(self.owners))
        width = sum(map(len, instance.data.peak_members)) + len(self.limited)
        prices = numbers(tree.load_prices, (len(seconds), width), "load prices")
        require(prices >= 0, "A resource price is negative.")
        terms, tables = instance.penalty.terms, [t for w in tree.witnesses for t in w.values()]
        require(len(tree.witnesses) == len(terms), "There must be one witness for each term.")
        require([np.shape(t)[:1] == seconds.shape for t in tables], "A node lacks its witness.")

        root = np.append(instance.data.fitting_rows, ~instance.mandatory_mask)
        pending = [(np.zeros(1, dtype=np.int64), root[None], np.zeros(1))]
        least, size = self.ceiling, _BATCH // node_work(instance) + 1
        while pending:
            nodes, allowed, inherited = pending.pop()
            # Where some job has no option left, there is no schedule.
            live = np.logical_or.reduceat(allowed[:, self.by_job], self.starts, axis=1).all(axis=1)
            if not live.any():
                continue
            nodes, allowed, inherited = nodes[live], allowed[live], inherited[live]
            witnesses = [{key: t[nodes] for key, t in each.items()} for each in tree.witnesses]
            inner = tree.branches[nodes] != 0
            with (
                decimal.localcontext(NEVER_ROUNDING),
                np.errstate(all="ignore" if self.exact else "raise"),
            ):
                values, constants = self._values(prices[nodes], witnesses, allowed)
                cheapest = np.minimum.reduceat(values[:, self.by_job], self.starts, axis=1)
                own = constants + cheapest.sum(axis=1)
                # Only a job that still has a choice can lose an option.
                counts = sums_by(self.owners, allowed.astype(np.int64), instance.n_jobs)
                at, options = np.nonzero(allowed & (counts > 1)[:, self.owners] & inner[:, None])
                forced = own[at] + (values[at, options] - cheapest[at, self.owners[options]])
                dropped = forced >= lifted([cutoff], self.exact)
            if not (self.exact or np.isfinite(np.append(own, forced)).all()):
                raise FloatingPointError("overflow in a sum")
            allowed[at[dropped], options[dropped]] = False
            bounds = np.maximum(inherited, [float_below(bound) for bound in own.tolist()])
            least = min(least, float_below(min(forced[dropped].tolist(), default=np.inf)))
            least = float(bounds[~inner].min(initial=least))

            nodes, allowed, bounds = nodes[inner], allowed[inner], bounds[inner]
            children = np.append(nodes + 1, seconds[nodes])
            masks, bounds = self._split(allowed, tree.branches[nodes]), np.tile(bounds, 2)
            for first in range(0, len(children), size):
                part = slice(first, first + size)
                pending.append((children[part], masks[part], bounds[part]))
        return least

    def _split(self, allowed: Mask, branches: Ints) -> Mask:
        """Return what the first children allow, and then what the second ones do."""
        options = np.abs(branches)[:, None] - 1
        chosen = np.arange(len(self.owners)) == options
        rivals = (self.owners == self.owners[options]) & ~chosen
        takes = branches[:, None] > 0
        barred = [np.where(takes, rivals, chosen), np.where(takes, chosen, rivals)]
        return np.vstack([allowed & ~each for each in barred])

    def _values(
        self, load_prices: Floats, witnesses: list[Any], allowed: Mask
    ) -> tuple[Numbers, Numbers]:
        """Return each node's value of each option, infinite if it is barred, and its constant."""
        instance, exact, members = self.instance, self.exact, self.instance.data.peak_members
        cuts = np.cumsum([len(each) for each in members], dtype=np.int64)
        *by_peak, on_maximums = np.split(lifted(load_prices, exact), cuts, axis=1)
        unit_prices = lifted(np.zeros((len(allowed), instance.n_resources)), exact)
        unit_prices[:, self.limited] = on_maximums
        constants = [-(on_maximums * self.limits).sum(axis=1)]
        for index, prices in enumerate(by_peak):
            weights = lifted(instance.weights[members[index]], exact)
            unit_prices[:, members[index]] += prices * weights
            # What λ leaves of the peak's price is paid on its level, at the cheaper end.
            rest = lifted([instance.peaks[index].price], exact) - prices.sum(axis=1)
            constants.append((rest[:, None] * self.ends[index]).min(axis=1))

        shape = len(allowed), instance.n_jobs
        rejecting, cancelled = lifted(np.zeros(shape), exact), np.zeros(len(allowed))
        for index, term in enumerate(instance.penalty.terms):
            prices, constant = term_bounds(
                term, witnesses[index], shape, self.ranges.get(index), exact
            )
            rejecting = rejecting + prices if index else prices
            constants.append(constant)
            if not exact:
                cancelled -= np.minimum(prices, 0).sum(axis=1)
                if np.size(flows := witnesses[index].get("flows", [])):
                    cancelled += np.abs(flows, dtype=np.float64).sum(axis=1)
        if not exact:  # Where large floats cancel, their rounding errors could pass for a bound.
            constants.append(-self.noise * (cancelled + np.abs(constants).sum(axis=0)))

        values = np.hstack([np.tile(self.costs, (len(allowed), 1)), rejecting])
        at, entries = np.nonzero(allowed[:, self.rows])
        charges = unit_prices[at, self.resources[entries]] * self.loads[entries]
        starts = np.flatnonzero(np.diff(at * len(self.costs) + self.rows[entries], prepend=-1))
        values[at[starts], self.rows[entries[starts]]] += np.add.reduceat(charges, starts)
        return np.where(allowed, values, self.infinity), np.sum(constants, axis=0)

    def _level_ends(self, peak: int, levels: LevelRange | None) -> Numbers:
        """Return the least and the greatest level that a schedule under the ceiling can have."""
        instance, price = self.instance, self.instance.peaks[peak].price
        # Twice a float sum or quotient is safely above the true one.
        low, high = 0.0, 2 * float(instance.weighted_loads.sum()) + 1e-200
        high = min(high, 2 * self.ceiling / price + 1e-200) if price else high
        if levels is not None:
            share, step = drift(peak_amounts(instance, peak), levels.step), Fraction(levels.step)
            low = float_below(int(levels.low) * step * (1 - share))
            if levels.high < np.inf:
                high = min(high, -float_below(-int(levels.high) * step * (1 + share)))
        return lifted([low, max(low, high)], self.exact)


def _entries(instance: Instance) -> tuple[Ints, Ints, Floats]:
    """Return the row, the resource and the amount of each load that is not 0."""
    loads = instance.loads
    if is_sparse(loads):
        return (
            np.repeat(np.arange(loads.shape[0]), np.diff(loads.indptr)),
            loads.indices,
            loads.data,
        )
    rows, resources = np.nonzero(loads)
    return rows, resources, loads[rows, resources]


def _second_children(branches: Ints, n_options: int) -> Ints:
    """Return where each node's second child is, having checked that the nodes form one tree."""
    listed = branches.ndim == 1 and branches.dtype.kind == "i"
    require(listed, "A tree's branches must be a list of whole numbers.")
    known = (-n_options <= branches) & (branches <= n_options)
    require(known, "A node branches on an option that does not exist.")
    seconds, waiting, depth = [0] * len(branches), [], 0
    for node, branch in enumerate(branches.tolist()):
        if branch:
            depth += 1
            waiting.append((node, depth))
            if depth > limits.MAX_PROOF_DEPTH:
                limits.check_limit(depth, limits.MAX_PROOF_DEPTH, "levels in a proof's tree")
        elif waiting:
            parent, depth = waiting.pop()
            seconds[parent] = node + 1
        else:
            require(node == len(branches) - 1, "A tree has nodes after its last leaf.")
            return np.array(seconds)
    raise CertificateError("A tree lacks a leaf, so it leaves some schedules out.")
