"""A branching tree with prices at every node, and the bound that it proves.

A node allows some of the jobs' options, and its prices bound the schedules that keep to them. The
two children of a node take and forbid one option, so they leave nothing out.
"""

from dataclasses import dataclass

import numpy as np

from ..base import limits
from ..base.arrays import Floats, Ints, Mask
from ..instance import Instance
from .arithmetic import float_below, sums_by
from .formula import Evaluation, Formula
from .validation import CertificateError, numbers, require
from .witnesses import Witness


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


def stored_numbers(tree: ProofTree) -> int:
    """Return how many prices and amounts a tree holds."""
    tables = [table for witness in tree.witnesses for table in witness.values()]
    return sum(map(np.size, [tree.load_prices, *tables]))


def node_work(instance: Instance) -> int:
    """Return about how many numbers it takes to check one node."""
    loads, links = instance.loads, sum(max(term.encoding_shape) for term in instance.penalty.terms)
    return int(loads.size + sum(loads.shape) + instance.n_jobs + links + 1)


class TreeChecker:
    """Works out what trees prove about the schedules that a formula speaks for."""

    def __init__(self, formula: Formula, batch_work: int = 2**17) -> None:
        """Nodes are checked in batches, of about ``batch_work`` numbers each."""
        self._formula, instance = formula, formula.pricing.instance
        self._n_jobs = instance.n_jobs
        self._owners = np.append(instance.modes.jobs, np.arange(instance.n_jobs))
        self._batch = batch_work // node_work(instance) + 1

    def bound(self, tree: ProofTree, cutoff: float) -> float:
        """Return the least bound of any leaf, or of any option that a node drops at ``cutoff``.

        Floats raise `FloatingPointError` where they overflow or underflow.
        """
        formula, seconds = self._formula, _second_children(tree.branches, len(self._owners))
        prices = numbers(tree.load_prices, (len(seconds), formula.pricing.n_prices), "load prices")
        tables = [table for witness in tree.witnesses for table in witness.values()]
        require([np.shape(t)[:1] == seconds.shape for t in tables], "A node lacks its witness.")

        pending = [(np.zeros(1, dtype=np.int64), formula.options[None], np.zeros(1))]
        least = formula.ceiling
        while pending:
            nodes, allowed, inherited = pending.pop()
            counts = sums_by(self._owners, allowed.astype(np.int64), self._n_jobs)
            live = counts.all(axis=1)  # Where some job has no option left, there is no schedule.
            if not live.any():
                continue
            nodes, allowed, inner = nodes[live], allowed[live], tree.branches[nodes[live]] != 0
            witnesses = [{key: t[nodes] for key, t in each.items()} for each in tree.witnesses]
            found = formula.evaluate(prices[nodes], witnesses, allowed)
            bounds = np.maximum(inherited[live], [*map(float_below, found.bounds.tolist())])
            # Only a job that still has a choice can lose an option.
            open_options = allowed & (counts[live] > 1)[:, self._owners] & inner[:, None]
            dropped, least_dropped = self._dropped(found, open_options, cutoff)
            least = float(bounds[~inner].min(initial=min(least, least_dropped)))

            nodes, allowed = nodes[inner], (allowed & ~dropped)[inner]
            children = np.append(nodes + 1, seconds[nodes])
            masks, bounds = self._split(allowed, tree.branches[nodes]), np.tile(bounds[inner], 2)
            for first in range(0, len(children), self._batch):
                part = slice(first, first + self._batch)
                pending.append((children[part], masks[part], bounds[part]))
        return least

    def _dropped(self, found: Evaluation, candidates: Mask, cutoff: float) -> tuple[Mask, float]:
        """Mark the options that would lift a bound to the cutoff. Return the least such bound."""
        arithmetic = self._formula.pricing.arithmetic
        nodes, options = np.nonzero(candidates)
        values = np.hstack([found.mode_values, found.job_prices])[nodes, options]
        with arithmetic.active():
            rises = values - found.least_values[nodes, self._owners[options]]
            forced = found.bounds[nodes] + rises
            reached = forced >= arithmetic.lift([cutoff])
        if not (arithmetic.exact or np.isfinite(np.append(found.bounds, forced)).all()):
            raise FloatingPointError("overflow in a sum")
        dropped = np.zeros(candidates.shape, dtype=bool)
        dropped[nodes, options] = reached
        return dropped, float_below(min(forced[reached].tolist(), default=np.inf))

    def _split(self, allowed: Mask, branches: Ints) -> Mask:
        """Return what the first children allow, and then what the second ones do."""
        options = np.abs(branches)[:, None] - 1
        chosen = np.arange(len(self._owners)) == options
        rivals = (self._owners == self._owners[options]) & ~chosen
        takes = branches[:, None] > 0
        barred = [np.where(takes, rivals, chosen), np.where(takes, chosen, rivals)]
        return np.vstack([allowed & ~each for each in barred])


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
