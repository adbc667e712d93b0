"""Edited files that aim at the limits of floats, or at the time of a check, prove nothing false."""

import json
from contextlib import suppress
from itertools import product
from random import Random

import numpy as np
import pytest

from smvs_models import (
    Certificate,
    InfeasibleError,
    InputError,
    Instance,
    Linear,
    Peak,
    Power,
    Prices,
    Proof,
    ProofTree,
    SizeLimitError,
)
from smvs_models.base import limits
from smvs_models.certificates.proof import without_costs
from smvs_models.model.load_cost import LevelRange
from smvs_solvers import solve, verify, write_result
from smvs_solvers.results.certificate_file import certificate_from_dict, certificate_to_dict
from support import optimum, wider_instance

both_checks = pytest.mark.parametrize("exact", [False, True])


def no_prices(instance, **case):
    peaks = [np.zeros(len(members)) for members in instance.data.peak_members]
    zeros, witnesses = np.zeros(instance.n_resources), [{}] * len(instance.penalty.terms)
    return Prices.proven(instance, zeros, witnesses, peak_prices=peaks, **case)


def one_leaf(instance, load_prices, claim, witness=None):
    tree = ProofTree(np.zeros(1, dtype=int), np.array([load_prices]), (witness or {},))
    return Proof((no_prices(instance),), (tree,), claim, claim if claim < np.inf else 1.0)


def false_optimum(instance, start, certificate):
    """Return the file that calls a poor schedule optimal."""
    stored = solve(instance, "local-search", start=start, time_limit=0).to_dict()
    assert stored["objective"] > 1.1 * optimum(instance)
    stored |= {"lower_bound": stored["objective"], "gap": 0.0, "status": "optimal", "history": []}
    stored |= {"method": "auto", "certificate": certificate_to_dict(certificate)}
    return json.loads(json.dumps(stored | {"format": "smvs-result/3"}))


@both_checks
def test_a_price_that_overflows_proves_nothing(exact):
    """λ × weight is infinite as a float, while λ × the highest level is not."""
    instance = Instance([[1e-6], [1e-6]], Linear([9.0, 9.0]), weights=[1e6], mandatory=[0])
    with pytest.raises(InputError, match="not the claimed"):
        one_leaf(instance, [1e305], 10.0).check(instance, exact=exact)


@both_checks
def test_prices_that_underflow_prove_no_infeasibility(exact, tmp_path):
    """At the smallest float, three loads of 0.6 cost three units, and their maximum earns two."""
    instance = Instance([[0.6]] * 3, Linear([np.inf] * 3), max_loads=2)
    error = InfeasibleError("Nothing fits.")
    error.instance, error.certificate = (
        instance,
        one_leaf(without_costs(instance), [5e-324], np.inf),
    )
    write_result(error, tmp_path / "none.json")
    assert "do not rule out" in verify(instance, tmp_path / "none.json", exact=exact).reasons[0]


def absorbing_prices(n_jobs=2000):
    """The first job fits nowhere and has a huge price, which swallows the others in a sum."""
    loads = np.vstack([[0.0, 2.0], np.tile([1.0, 0.0], (n_jobs - 1, 1))])
    penalty = Power(np.ones(n_jobs), 0.5, 1e-3)
    instance = Instance(loads, penalty, max_loads={1: 1}, peaks=[Peak([0])])
    return instance, np.append(2.0**53, np.full(n_jobs - 1, 0.99))


def test_small_prices_that_a_huge_one_swallows_prove_nothing_in_a_case():
    instance, prices = absorbing_prices()
    certificate = Certificate.proven(instance, np.array([1.0, 0.0]), [{"prices": prices}])
    assert certificate.check(instance) <= instance.objective(instance.jobs)


@both_checks
def test_small_prices_that_a_huge_one_swallows_prove_nothing_in_a_tree(exact):
    instance, prices = absorbing_prices()
    proof = one_leaf(instance, [1.0, 0.0], 100.0, {"prices": prices[None]})
    assert proof.proved(instance, 100.0, exact) <= instance.objective(instance.jobs)


@both_checks
def test_a_result_may_state_no_more_than_its_proof(exact):
    instance = Instance([[5.0], [5.0]], Linear([1.0, 9.0]))
    check = verify(
        instance, false_optimum(instance, [1], one_leaf(instance, [1.0], 6.0)), exact=exact
    )
    assert "its proof reaches only 6" in check.reasons[0]


@both_checks
def test_a_range_of_levels_past_the_largest_float_is_harmless(exact):
    instance = Instance([[4.0]], Linear([9.0]))
    case = no_prices(instance, levels={0: LevelRange(4.0, 0.0, 1e308)})
    rest = no_prices(instance, levels={0: LevelRange(4.0, 0.0, np.inf)})
    assert Certificate((case, rest)).check(instance, exact=True) == 0


def test_cases_that_are_too_tangled_to_cover_are_refused(monkeypatch):
    """Whether boxes cover a cube is a hard question, so the check has a budget."""
    instance = Instance(np.ones((1, 4)), Linear([9.0]), peaks=[Peak([k]) for k in range(4)])
    halves = LevelRange(1.0, 0.0, 0.0), LevelRange(1.0, 1.0, np.inf)
    cases = [no_prices(instance, levels=dict(enumerate(box))) for box in product(halves, repeat=4)]
    assert Certificate(tuple(cases)).check(instance) == 0
    monkeypatch.setattr(limits, "MAX_COVER_WORK", 100)
    with pytest.raises(SizeLimitError, match="cases cover"):
        Certificate(tuple(cases)).check(instance)


def figures(holder):
    for key in holder if isinstance(holder, dict) else range(len(holder)):
        if isinstance(holder[key], dict | list):
            yield from figures(holder[key])
        else:
            yield holder, key


@both_checks
def test_extreme_figures_never_raise_the_bound(exact):
    instance, rng = wider_instance(13, 3, 2, ("cut", "discount"), most_modes=2), Random(exact)
    text, best = json.dumps(solve(instance, proof=True).to_dict()["certificate"]), optimum(instance)
    extremes, checked = [0, 1, -1, 5e-324, 1e-300, 2**53, 2**63 - 1, -(2**63), 1e308, -1e308], 0
    for _ in range(60):
        stored = json.loads(text)
        part = stored["proof"] if rng.random() < 0.7 else stored
        for holder, key in rng.sample(list(figures(part)), 2):
            holder[key] = rng.choice(extremes)
        with suppress(InputError):
            assert certificate_from_dict(stored).proved(instance, 2 * best, exact) <= best
            checked += 1
    assert checked > 5
