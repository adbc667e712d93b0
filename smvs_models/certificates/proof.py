"""Certificates that cover the branching too, and the exact check of any certificate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import combinations

import numpy as np

from ..base import limits
from ..base.arrays import Floats
from ..base.errors import AssumptionError
from ..derived.steps import SUMMED_AMOUNTS
from ..instance import Instance
from ..model.modes import Modes
from ..penalties import Linear
from .arithmetic import drift, float_below
from .certificate import CLAIM_TOLERANCE, Certificate, Prices
from .single_node import single_node
from .tree import ProofTree, TreeChecker, node_work, peak_amounts
from .witnesses import require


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

        If ``exact``, no operation rounds, and the float returned is not above the true bound.
        """
        if self.claim == math.inf:
            proved = self.proved(without_costs(instance), 1.0, exact)
            require(proved > 0, "The prices do not rule out every schedule.")
            return math.inf
        return _as_claimed(self.proved(instance, self.claim, exact), self.claim)

    def proved(self, instance: Instance, ceiling: float, exact: bool = False) -> float:
        """Return the bound that the cases and trees prove, up to a ceiling."""
        require(len(self.trees) == len(self.cases), "There must be one tree or none for each case.")
        require(0 <= ceiling < math.inf, "The claimed bound is not a number from 0 up.")
        require(math.isfinite(self.cutoff), "The cutoff is not finite.")
        require_explicit(instance, "A proof")
        self._check_size(instance)
        Certificate.check(self, instance)
        for first, second in combinations(self.cases, 2):
            require(_apart(first, second), "Two of the proof's cases overlap.")
        least = _least_bound(instance, self.cases, self.trees, self.cutoff, ceiling, exact)
        if not self.step:
            return least
        share, step = drift(cost_amounts(instance), self.step), Fraction(self.step)
        # Rounding up would turn the last bit of a float sum into a whole step.
        steps = math.ceil(Fraction(least if exact else least * (1 - 1e-11)) / (step * (1 + share)))
        return min(max(least, float_below(steps * step * (1 - share))), ceiling)

    def _check_size(self, instance: Instance) -> None:
        trees = [tree for tree in self.trees if tree is not None]
        tables = [t for tree in trees for witness in tree.witnesses for t in witness.values()]
        stored = sum(map(np.size, tables + [tree.load_prices for tree in trees]))
        work = (self.n_nodes + len(self.cases)) * node_work(instance)
        limits.check_limit(self.n_nodes, limits.MAX_PROOF_NODES, "nodes in a proof")
        limits.check_limit(stored, limits.MAX_PROOF_PRICES, "prices in a proof")
        limits.check_limit(work, limits.MAX_PROOF_WORK, "steps in the check of a proof")

    def __repr__(self) -> str:
        return f"Proof(bound={self.claim:.10g}, cases={len(self.cases)}, nodes={self.n_nodes:,})"


def exact_bound(certificate: Certificate, instance: Instance) -> float:
    """Check any certificate with no rounding, and return a float that is not above its bound."""
    if isinstance(certificate, Proof):
        return certificate.check(instance, exact=True)
    require_explicit(instance, "An exact check")
    claim, cases = certificate.check(instance), certificate.cases
    if claim == math.inf:
        placed = np.bincount(instance.modes.jobs, instance.data.fitting_rows, instance.n_jobs) > 0
        require(np.any(instance.mandatory_mask & ~placed), "The prices overflow.")
        return claim
    return _as_claimed(_least_bound(instance, cases, [None] * len(cases), 0, claim, True), claim)


def require_explicit(instance: Instance, subject: str) -> None:
    """Refuse a black box, about which nothing can be proved from numbers alone."""
    for term in instance.penalty.terms:
        if not term.explicit:
            raise AssumptionError(
                f"{subject} needs a penalty that is given by data, and the {term!r} term is a "
                "black box. On up to 20 jobs, state it as a Table."
            )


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
    return all(isinstance(term, tuple(SUMMED_AMOUNTS)) for term in instance.penalty.terms)


def cost_amounts(instance: Instance) -> set[Fraction]:
    """Return the numbers of which every schedule's cost is a sum."""
    require(has_cost_amounts(instance), "The costs of a curve have no common step.")
    parts: list[Floats] = [instance.modes.costs]
    for term in instance.penalty.terms:
        parts += [
            getattr(term, key) for kind, key in SUMMED_AMOUNTS.items() if isinstance(term, kind)
        ]
    amounts = set(map(Fraction, np.unique(np.concatenate(parts, axis=None)).tolist()))
    for index, peak in enumerate(instance.peaks):
        amounts |= {Fraction(peak.price) * load for load in peak_amounts(instance, index)}
    return amounts


def _least_bound(
    instance: Instance,
    cases: Sequence[Prices],
    trees: Sequence[ProofTree | None],
    cutoff: float,
    ceiling: float,
    exact: bool,
) -> float:
    least = ceiling
    for case, tree in zip(cases, trees, strict=True):
        own_and_tree = [single_node(instance, case)] + ([] if tree is None else [tree])
        checker = partial(TreeChecker, instance, case.ranges, case.levels, ceiling)
        try:
            bounds = [checker(exact).bound(each, cutoff) for each in own_and_tree]
        except FloatingPointError:  # Past the range of floats, errors have no relative limit.
            bounds = [checker(True).bound(each, cutoff) for each in own_and_tree]
        least = min(least, max(bounds))
    return max(least, 0.0)


def _as_claimed(proved: float, claim: float) -> float:
    require(
        proved >= claim * (1 - CLAIM_TOLERANCE),
        f"The prices prove {proved:.12g}, not the claimed {claim:.12g}.",
    )
    return proved


def _apart(first: Prices, second: Prices) -> bool:
    """Tell whether two cases share at most the end of a range of totals."""
    totals = ((r, second.ranges[k]) for k, r in first.ranges.items() if k in second.ranges)
    levels = ((r, second.levels[k]) for k, r in first.levels.items() if k in second.levels)
    return any(a[1] <= b[0] or b[1] <= a[0] for a, b in totals) or any(
        a.high < b.low or b.high < a.low for a, b in levels
    )
