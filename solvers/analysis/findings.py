"""Monotonicity, submodularity and γ of a penalty: the tests, and the grounds for each finding."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from smvs_models import Penalty
from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.penalties.table import all_subsets

from ..oracles.violations import NOISE, Violation, largest_fall, rise_ratio, steepest_rise
from ..results.guarantees import usable_ratio


@dataclass(frozen=True)
class ProbeParameters:
    """How much of a penalty is looked at."""

    #: Every subset is tried up to this many jobs, or the second number for a black box.
    exact_jobs: int = 16
    exact_black_box_jobs: int = 12
    #: How many subsets are valued between two looks at the clock.
    block: int = 256
    #: How many jobs one sample asks a black box about.
    jobs_per_sample: int = 16


PARAMETERS = ProbeParameters()


@dataclass
class Probe:
    """The worst violations found so far. ``complete`` says that every subset was seen."""

    fall: Violation | None = None
    rise: Violation | None = None
    complete: bool = False

    @property
    def ratio(self) -> float:
        """The largest γ that what was seen allows."""
        if self.rise is None:
            return 1.0
        return 0.0 if self.fall else float(rise_ratio(self.rise.at_smaller, self.rise.at_larger))

    def exhaust(self, penalty: Penalty, n_jobs: int, check: Callable[[], None]) -> None:
        sets = all_subsets(np.ones(n_jobs, dtype=bool))
        values = np.full(len(sets), np.nan)
        try:
            for start in range(0, len(sets), PARAMETERS.block):
                check()
                block = slice(start, start + PARAMETERS.block)
                values[block] = penalty.batch_values(sets[block])
            self.complete = True
        finally:
            self.fall, self.rise = largest_fall(values), steepest_rise(values)

    def sample(self, penalty: Penalty, n_jobs: int, rng: np.random.Generator, ends: bool) -> None:
        """Compare marginal penalties on two nested sets; with ``ends``, on nothing and on all."""
        ranks = rng.permutation(n_jobs)
        # Sizes are spread over all magnitudes, since rare violations sit at either end.
        sizes = np.floor((n_jobs + 1.0) ** rng.random(2)) - 1
        sizes = np.sort(np.where(rng.random(2) < 0.5, sizes, n_jobs - sizes))
        inner, outer = (ranks < size for size in ((0, n_jobs) if ends else sizes))
        jobs = np.arange(n_jobs)
        if not penalty.explicit:
            jobs = rng.permutation(n_jobs)[: PARAMETERS.jobs_per_sample]
        early, late = (_marginals(penalty, rejected, jobs) for rejected in (inner, outer))
        scale = max(penalty.value(inner), penalty.value(outer))
        noise = NOISE * (scale + np.abs(early) + np.abs(late))

        for rejected, gains in ((inner, early), (outer, late)):
            if self.fall is None and (gains < -noise).any():
                job = int(jobs[(gains + noise).argmin()])
                without, with_job = (_setting(rejected, job, state) for state in (False, True))
                values = penalty.value(without), penalty.value(with_job)
                self.fall = Violation(_members(without), _members(with_job), None, *values)
        ratios = np.where(early + noise < late, rise_ratio(early, late), np.inf)
        worst = int(ratios.argmin())
        if ratios[worst] < self.ratio:
            job = int(jobs[worst])
            smaller, larger = (_members(_setting(part, job, False)) for part in (inner, outer))
            self.rise = Violation(smaller, larger, job, float(early[worst]), float(late[worst]))


def _marginals(penalty: Penalty, rejected: Mask, jobs: Ints) -> Floats:
    if penalty.explicit:
        return np.asarray(penalty.marginals(rejected)[jobs])
    flipped = [penalty.value(_setting(rejected, job, not rejected[job])) for job in jobs]
    changes = np.array(flipped) - penalty.value(rejected)
    return np.asarray(np.where(rejected[jobs], -changes, changes))


def _setting(rejected: Mask, job: int, state: bool) -> Mask:
    changed = rejected.copy()
    changed[job] = state
    return changed


def _members(rejected: Mask) -> tuple[int, ...]:
    return tuple(np.flatnonzero(rejected).tolist())


Basis: TypeAlias = Literal["structure", "exact", "declared", "sampled"]
_GROUNDS = {
    "structure": "by its structure",
    "exact": "exact",
    "declared": "declared, and not contradicted by a sample",
    "sampled": "sampled, not proven",
}


@dataclass(frozen=True)
class Finding:
    """Whether a property holds.

    Attributes
    ----------
    holds
        False only if there is a ``witness``.
    basis
        ``structure`` and ``exact`` are proofs. ``declared`` is the user's word, and ``sampled``
        means only that no violation was found.
    witness
        The sets that violate the property, or None.
    """

    holds: bool
    basis: Basis
    witness: Violation | None = None

    def __str__(self) -> str:
        return f"yes ({_GROUNDS[self.basis]})" if self.holds else f"no: {self.witness}"


@dataclass(frozen=True)
class RatioFinding:
    """The diminishing-return ratio γ.

    Attributes
    ----------
    value, basis
        γ, or if ``sampled`` the least ratio seen, which γ can only be below.
    promised
        The lower bound on γ that methods rely on. It comes from structure and declarations alone.
    """

    value: float
    basis: Basis
    promised: float

    def __str__(self) -> str:
        if self.basis == "sampled":
            return f"at most {self.value:.6g} (sampled); promises use {self.promised:.6g}"
        lower = self.promised < self.value * (1 - 1e-6)
        used = f"; promises use {self.promised:.6g}" if lower else ""
        return f"{self.value:.6g} ({_GROUNDS[self.basis]}){used}"


def findings(penalty: Penalty, probe: Probe) -> tuple[Finding, Finding, RatioFinding]:
    """Weigh what was seen against what is known: nondecreasing, submodular and γ."""

    def finding(claimed: bool, witness: Violation | None) -> Finding:
        if claimed and penalty.explicit:
            return Finding(True, "structure")
        if witness or probe.complete:
            return Finding(witness is None, "exact", witness)
        return Finding(True, "declared" if claimed else "sampled")

    nondecreasing = finding(penalty.nondecreasing, probe.fall)
    submodular = finding(penalty.submodular, probe.rise)
    promised, seen = usable_ratio(penalty), probe.ratio
    if submodular.holds and submodular.basis != "sampled":
        return nondecreasing, submodular, RatioFinding(1.0, submodular.basis, promised)
    if not penalty.explicit and seen < promised * (1 - 1e3 * NOISE):
        promised = 0.0
    proven = probe.complete or seen == 0 or (penalty.explicit and seen <= promised * (1 + 1e-6))
    return nondecreasing, submodular, RatioFinding(seen, "exact" if proven else "sampled", promised)
