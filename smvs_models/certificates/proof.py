"""Certificates that cover the branching too."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import combinations

import numpy as np

from ..base import limits
from ..instance import Instance
from ..model.modes import Modes
from ..penalties import Linear
from ..penalties.forms import summed_amounts
from .arithmetic import ROUNDING, Arithmetic, drift, float_below
from .certificate import (
    Certificate,
    Prices,
    as_stated,
    best_scaling,
    checked_cases,
    confirmed,
    require_explicit,
    scaled,
)
from .curved_peaks import is_site
from .formula import Formula
from .load_pricing import LoadPricing
from .straight_peaks import load_amounts
from .tree import ProofTree, TreeChecker, node_work, stored_numbers
from .validation import CertificateError, require


@dataclass(frozen=True, eq=False, repr=False)
class Proof(Certificate):
    """A certificate whose cases go on into branching trees, so that it can reach the optimum.

    Attributes
    ----------
    trees
        For each case its tree, or None if its own prices are enough.
    claim
        No schedule costs less. It is infinite in a proof that no schedule fits.
    cutoff
        A node drops every option whose choice would lift its bound this high.
    step
        Every schedule costs a multiple of this, so the bound is rounded up to one; 0 for none.
    """

    trees: tuple[ProofTree | None, ...]
    claim: float
    cutoff: float
    step: float = 0.0

    @property
    def bound(self) -> float:
        """The lower bound that the proof claims."""
        return self.claim

    @property
    def n_nodes(self) -> int:
        """The number of nodes in all trees."""
        return sum(tree.branches.size for tree in self.trees if tree is not None)

    def check(self, instance: Instance, *, exact: bool = False) -> float:
        """Recompute the bound from the instance alone, or raise `CertificateError`.

        No operation rounds. A claim that is true but for a share of 1e-12 is returned as it is. If
        ``exact``, the float returned is never above the true bound.
        """
        if self.claim == math.inf:
            _require_no_site(instance)
            proved = self.proved(without_costs(instance), 1.0, exact=True)
            require(proved > 0, "The prices do not rule out every schedule.")
            return math.inf
        return confirmed(self.proved(instance, self.claim, exact), self.claim)

    def proved(self, instance: Instance, ceiling: float, exact: bool = False) -> float:
        """Return the bound that the cases and trees prove, up to a ceiling, as `check` does."""
        require(len(self.trees) == len(self.cases), "There must be one tree or none for each case.")
        require(0 <= ceiling < math.inf, "The claimed bound is not a number from 0 up.")
        require(math.isfinite(self.cutoff), "The cutoff is not finite.")
        _require_no_site(instance)
        require_explicit(instance, "A proof")
        self._check_size(instance)
        own_bounds = checked_cases(instance, self.cases)
        for first, second in combinations(self.cases, 2):
            require(_apart(first, second), "Two of the proof's cases overlap.")
        pricing = LoadPricing(instance, Arithmetic.EXACT)
        # Any bound above 0 shows that no schedule fits.
        enough = min(self.claim, ceiling) if self.claim < math.inf else math.ulp(0.0)
        proved = best_scaling(partial(_least_bound, self, pricing, own_bounds, ceiling), enough)
        return proved if exact else min(as_stated(proved, self.claim), ceiling)

    def _check_size(self, instance: Instance) -> None:
        stored = sum(stored_numbers(tree) for tree in self.trees if tree is not None)
        work = (self.n_nodes + len(self.cases)) * node_work(instance)
        limits.check_limit(self.n_nodes, limits.MAX_PROOF_NODES, "nodes in a proof")
        limits.check_limit(stored, limits.MAX_PROOF_PRICES, "prices in a proof")
        limits.check_limit(work, limits.MAX_PROOF_WORK, "steps in the check of a proof")

    def __repr__(self) -> str:
        return f"Proof(bound={self.claim:.10g}, cases={len(self.cases)}, nodes={self.n_nodes:,})"


def estimated_bound(proof: Proof, instance: Instance, ceiling: float) -> float:
    """Work out in floats what a solver's own proof can claim, up to a ceiling."""
    pricing = LoadPricing(instance, Arithmetic.FLOATS)
    try:
        return _least_bound(proof, pricing, [case.bound for case in proof.cases], ceiling, 1.0)
    except FloatingPointError:  # Past the range of floats, errors have no relative limit.
        return proof.proved(instance, ceiling, exact=True)


def without_costs(instance: Instance) -> Instance:
    """Return the instance in which every schedule that fits costs 0."""
    return Instance(
        instance.loads,
        Linear(np.zeros(instance.n_jobs)),
        mandatory=instance.mandatory_mask,
        max_loads=instance.max_loads,
        peaks=[],
        modes=Modes(instance.modes.jobs) if "modes" in instance.features else None,
    )


def has_cost_amounts(instance: Instance) -> bool:
    """Tell whether every objective is a sum of the instance's own numbers, as with no curve."""
    return all(summed_amounts(term) is not None for term in instance.penalty.terms)


def cost_amounts(instance: Instance) -> set[Fraction]:
    """Return the numbers of which every schedule's cost is a sum."""
    amounts = load_amounts(instance)
    for of_term in map(summed_amounts, instance.penalty.terms):
        if of_term is None:
            raise CertificateError("The costs of a curve have no common step.")
        amounts |= set(map(Fraction, np.unique(of_term).tolist()))
    return amounts


def _require_no_site(instance: Instance) -> None:
    require(
        not is_site(instance) and instance.data.fleet is None,
        "Trees do not cover base loads, curves, negative costs, flexible jobs or fleets.",
    )


def _least_bound(
    proof: Proof, pricing: LoadPricing, own_bounds: Sequence[float], ceiling: float, factor: float
) -> float:
    """Return the bound of the weakest case, with the trees' witnesses scaled by a factor."""
    least = ceiling
    for case, tree, bound in zip(proof.cases, proof.trees, own_bounds, strict=True):
        if tree is not None:
            checker = TreeChecker(Formula(pricing, case.ranges, case.levels, ceiling))
            witnesses = tuple(scaled(witness, factor) for witness in tree.witnesses)
            bound = max(bound, checker.bound(replace(tree, witnesses=witnesses), proof.cutoff))
        least = min(least, max(bound, 0.0))
    if not proof.step:
        return least
    share, step = drift(cost_amounts(pricing.instance), proof.step), Fraction(proof.step)
    # Rounding up would turn the last bit of a float sum into a whole step.
    certain = least if pricing.arithmetic.exact else least * (1 - 10 * ROUNDING)
    steps = math.ceil(Fraction(certain) / (step * (1 + share)))
    return min(max(least, float_below(steps * step * (1 - share))), ceiling)


def _apart(first: Prices, second: Prices) -> bool:
    """Tell whether two cases share at most the end of a range of totals."""
    totals = ((r, second.ranges[k]) for k, r in first.ranges.items() if k in second.ranges)
    levels = ((r, second.levels[k]) for k, r in first.levels.items() if k in second.levels)
    return any(a[1] <= b[0] or b[1] <= a[0] for a, b in totals) or any(
        a.high < b.low or b.high < a.low for a, b in levels
    )
