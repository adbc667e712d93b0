"""Certificates, proofs and results built from nothing, and held to an enumeration.

Editing a valid result keeps most of its numbers sensible. These have any ranges, signs, cases,
nulls and extremes, and each claims all that the checker will let it.
"""

import json
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
from sites import best_plan, random_site

from smvs_models import Certificate, InputError, Prices, Proof, ProofTree
from smvs_models.certificates.arithmetic import Arithmetic
from smvs_models.certificates.curved_peaks import is_site
from smvs_models.certificates.load_pricing import LoadPricing
from smvs_models.model.load_cost import LevelRange
from smvs_models.model.solution import Solution
from smvs_models.penalties.forms import curves
from smvs_solvers import verify
from smvs_solvers.api.solve import result_of, running
from smvs_solvers.results.json_fields import plain
from smvs_solvers.results.result import relative_gap
from support import FEATURES, KINDS, optimum, wider_instance

EXTREMES = (0, -1, -5, 0.5, 1e-9, 5e-324, 1e-300, 2.0**53, 1e18, 1e308, -1e308, np.inf, -np.inf)
_WITNESS_SHAPES = {
    "Coverage": ("shares", "link_jobs"),
    "Facility": ("shares", "values"),
    "Cut": ("flows", "weights"),
    "Bundle": ("shares", "prices"),
    "Table": ("prices", "scope"),
}


class Forger:
    """Draws every part at random. ``wildness`` is the chance that a number is an extreme."""

    def __init__(self, instance, rng):
        self.instance, self.rng = instance, rng
        self.wildness = rng.choice([0, 0, 0.02, 0.15])

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def number(self, usual):
        wild = self.rng.random() < self.wildness
        return float(self.pick(*EXTREMES, np.nan) if wild else usual)

    def amounts(self, shape, signed=False):
        drawn = self.rng.integers(-2 * signed, 5, shape) * self.pick(0.1, 0.5, 1, 1, 4)
        return np.reshape([self.number(each) for each in np.ravel(drawn)], shape)

    def witness(self, term, rows=()):
        n_jobs, kind = self.instance.n_jobs, type(term).__name__
        if self.rng.random() < 0.1 or (kind == "Linear" and self.rng.random() < 0.9):
            return {}
        if self.rng.random() < 0.15 or kind == "Linear":
            orders = self.rng.permuted(np.tile(np.arange(n_jobs), (*rows, 2, 1)), axis=-1)
            return {"orders": orders, "weights": self.amounts((*rows, 2)) / 4}
        key, like = _WITNESS_SHAPES.get(kind) or self.pick(("prices", "sizes"), ("slope", None))
        shape = getattr(term, like).shape if like else ()
        return {key: self.amounts((*rows, *shape), signed=key != "shares")}

    def size_ranges(self, term):
        """Mostly a partition, which may start below 0 and end short of the total or beyond it."""
        cuts = np.sort(self.rng.uniform(-0.3, 1.2, self.rng.integers(3)) * term.total_size)
        ends = [self.pick(0, 0, -10), *cuts, term.total_size * self.pick(1, 1, 1, 0.7, 2)]
        return [(self.number(low), self.number(high)) for low, high in pairwise(ends)]

    def level_ranges(self):
        if is_site(self.instance):
            step, cuts = 0, self.pick([0, 1], [0, 1, 2], [0, 2], [1])
        else:
            step = self.pick(0.05, 0.1, 1, 2.2, 1.1)
            cuts = sorted({0, *self.rng.integers(1, 8 / step, 2).tolist()})
        spans = pairwise([*cuts, self.pick(np.inf, np.inf, np.inf, cuts[-1] + 1)])
        return [LevelRange(*map(self.number, (step, low, high - 1))) for low, high in spans]

    def splits(self):
        """Yield the ranges and the levels of each case."""
        terms, n_peaks = curves(self.instance.penalty.terms), len(self.instance.peaks)
        by_size, by_level = [{}], [{}]
        if terms and self.rng.random() < 0.7:
            index = self.pick(*terms)
            by_size = [{index: span} for span in self.size_ranges(terms[index])]
        if n_peaks and self.rng.random() < 0.6:
            peak = int(self.rng.integers(n_peaks))
            by_level = [{peak: span} for span in self.level_ranges()]
        splits = list(product(by_size, by_level))
        return [split for split in splits if self.rng.random() > 0.1] or splits

    def case(self, ranges, levels):
        """Return the best of some tries, since a forger would search too."""
        tries = []
        for _ in range(6):
            with suppress(InputError):
                tries.append(self._random_case(ranges, levels))
        return max(tries, key=lambda case: np.nan_to_num(case.bound), default=None)

    def _random_case(self, ranges, levels):
        instance, by_peak = self.instance, []
        for peak, members in zip(instance.peaks, instance.data.peak_members, strict=True):
            prices = self.amounts(members.shape)
            by_peak.append(prices * self.pick(1, *[peak.price / (prices.sum() or 1)] * 2))
        limited = np.isfinite(instance.max_loads)
        return Prices.proven(
            instance,
            None,
            [self.witness(term) for term in instance.penalty.terms],
            ranges,
            peak_prices=by_peak,
            max_load_prices=np.where(limited, self.amounts(limited.shape), 0) * self.pick(0, 1),
            levels=levels,
            machine_prices=self._machine_prices() if instance.data.fleet else None,
        )

    def _machine_prices(self):
        fleet = self.instance.data.fleet
        n_rows = self.rng.integers(len(fleet.types)) + 1
        prices = {
            "capacities": self.amounts((n_rows, self.instance.n_resources)),
            "rows": self.rng.integers(n_rows, size=len(fleet.types)),
            "moves": self.amounts((1,)) * (fleet.max_moves < np.inf),
        }
        return self.pick(None, prices)

    def tree(self, case):
        """Its nodes have prices of their own, or those of the case, which are better than most."""
        instance, branches, waiting = self.instance, [], 1
        while waiting:
            inner = len(branches) < 12 and self.rng.random() < 0.6
            option = self.rng.integers(instance.data.n_rows + instance.n_jobs) + 1
            branches.append(self.pick(-1, 1) * option * inner)
            waiting += 1 if inner else -1
        branches = branches[: len(branches) - (self.rng.random() < self.wildness)]
        prices = self.amounts((len(branches), len(instance.data.load_cost.peaks))) / 4
        witnesses = tuple(self.witness(term, (len(branches),)) for term in instance.penalty.terms)
        if branches and self.rng.random() < 0.6:
            row = LoadPricing(instance, Arithmetic.FLOATS).joined(
                case.resource_prices, case.peak_prices, case.max_load_prices
            )
            prices = np.tile(row, (len(branches), 1))
            witnesses = tuple(
                {key: np.array([part] * len(branches)) for key, part in witness.items()}
                for witness in case.witnesses
            )
        return ProofTree(np.array(branches, dtype=int), prices, witnesses)

    def certificate(self, best):
        cases = tuple(filter(None, (self.case(*split) for split in self.splits())))
        if self.rng.random() < 0.1:
            cases = tuple(replace(c, bound=self.number(best + 1), signed=False) for c in cases)
        if not cases or self.rng.random() < (0.95 if is_site(self.instance) else 0.5):
            return Certificate(cases) if cases else None
        trees = tuple(self.pick(None, *[self.tree(case)] * 3) for case in cases)
        scale = min(best, 100)
        cutoff, step = self.rng.uniform(0, 2) * scale, self.pick(0, 0, 0.001, 0.01, 1)
        proof = Proof(cases, trees, 0.0, self.number(cutoff), self.number(step))
        most = proof.proved(self.instance, 2 * scale + 1, exact=True)
        return replace(proof, claim=self.pick(most, most, self.number(scale + 1), np.inf))

    def result(self, honest, certificate):
        """Return the file of a random schedule, with any bound, status and request."""
        claim = -1.0 if certificate is None else certificate.bound
        bound = self.number(self.pick(claim, claim, honest.objective, 0))
        stored = replace(honest, certificate=certificate, lower_bound=bound).to_dict() | {
            "gap": self.number(self.pick(0, *[relative_gap(honest.objective, bound)] * 3)),
            "status": self.pick("optimal", "optimal", "feasible", "time-limit", "interrupted"),
            "requested_gap": self.pick(None, 0, 1e-4, 0.3, self.number(1)),
            "method": self.pick("auto", "rounding", "mine"),
            "history": self.pick(None, []),
        }
        return json.loads(json.dumps(plain(stored)))


def some_result(instance, rng):
    """Return the result of a run that found one schedule at random, if that fits."""
    choices = [[*instance.modes.rows(job), -1] for job in range(instance.n_jobs)]
    with running(instance, None, threads=1) as run:
        run.offer(Solution(np.array([rng.choice(rows) for rows in choices])))
    return result_of(run, "auto") if run.objective < np.inf else None


def small_instance(seed):
    """Every second one is a site."""
    if seed % 2:
        return random_site(seed)
    rng = np.random.default_rng([seed, 3])
    features = [name for name in FEATURES if rng.random() < 0.4]
    kinds = rng.choice(KINDS, rng.integers(1, 3))
    return wider_instance(seed, *rng.integers(1, 4, 2), kinds, features, mandatory=0.2)


def check_forgeries(instance, rng):
    """Raise if anything false is accepted. Return how many forgeries proved a true bound."""
    best = best_plan(instance)[0] if is_site(instance) else optimum(instance)
    return _try_forgeries(instance, best, some_result(instance, rng), rng)


def check_estate_forgeries(estate, rng):
    return _try_forgeries(estate.instance, estate.optimum(), None, rng)


def _try_forgeries(instance, best, honest, rng, count=12):
    most, accepted = best + 1e-9 * (abs(best) + 1), 0
    for _ in range(count):
        forger, certificate = Forger(instance, rng), None
        with suppress(InputError):
            with np.errstate(all="ignore"):
                certificate = forger.certificate(best)
            if certificate is not None:
                proved = certificate.check(instance, exact=bool(rng.integers(2)))
                assert proved <= most, f"{proved!r} is proved, above the optimum {best!r}"
                accepted += 1
        if honest is not None:
            with suppress(InputError):
                _check_verdict(instance, forger.result(honest, certificate), most)
    return accepted


def _check_verdict(instance, stored, best):
    if not (verdict := verify(instance, stored)):
        return
    assert verdict.certified_bound <= best, f"{verdict!r}, but the optimum is {best!r}"
    if stored["lower_bound"] > best + 1e-8:
        assert verdict.branching > 0, f"a false bound passes as certified: {verdict!r}"
    if stored["status"] == "optimal":
        gap = relative_gap(verdict.objective, stored["lower_bound"], 1e-9)
        assert gap <= max(stored["requested_gap"] or 0, 1e-4) + 1e-8, f"a gap of {gap} is optimal"
    if stored["status"] == "optimal" and relative_gap(verdict.objective, best) > 1.1e-4:
        assert "'optimal'" in " ".join(verdict.unchecked), f"a false status passes: {verdict!r}"
