"""The checker never proves too much, whatever it is given."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smvs_models import (
    Certificate,
    CertificateError,
    Coverage,
    Instance,
    Linear,
    Power,
    Prices,
    Proof,
    ProofTree,
)
from smvs_models.certificates.arithmetic import Arithmetic
from smvs_models.certificates.formula import Formula
from smvs_models.certificates.load_pricing import LoadPricing
from smvs_models.certificates.tree import TreeChecker
from smvs_models.certificates.witnesses import WitnessTable, term_prices
from smvs_models.model.load_cost import LevelRange, common_step
from smvs_solvers import solve
from support import (
    KINDS,
    SUBMODULAR_KINDS,
    all_masks,
    optimum,
    random_instance,
    random_term,
    wider_instances,
)


def random_witnesses(term, count, rng):
    key, like = {
        "Linear": (None, None),
        "Coverage": ("shares", "link_jobs"),
        "Facility": ("shares", "values"),
        "Cut": ("flows", "weights"),
        "Bundle": ("shares", "prices"),
        "Table": ("prices", "scope"),
    }.get(type(term).__name__, ("prices", "sizes") if rng.integers(2) else ("slope", None))
    shape = getattr(term, like).shape if like else ()
    values = rng.uniform(0 if key == "shares" else -1, 4, (count, *shape))
    return {key: values * (term.sizes > 0 if like == "sizes" else 1)} if key else {}


LENIENT = [Arithmetic.FLOATS, Arithmetic.EXACT]


@pytest.mark.parametrize("arithmetic", LENIENT)
@pytest.mark.parametrize("kind", KINDS)
def test_any_witness_gives_prices_under_the_term(kind, arithmetic):
    rng, masks = np.random.default_rng(5), all_masks(6)
    for _ in range(6):
        term = random_term(kind, 6, rng)
        table = WitnessTable(random_witnesses(term, 8, rng), 8, 6, None, arithmetic)
        with arithmetic.active():
            bounds = term_prices(term, table)
        prices, constants = (np.array(part, dtype=float) for part in bounds)
        assert (masks @ prices.T + constants <= term.batch_values(masks)[:, None] + 1e-12).all()


@given(wider_instances(), st.integers(0, 2**32), st.sampled_from(LENIENT))
def test_any_tree_gives_a_valid_bound(instance, seed, arithmetic):
    rng, branches, waiting = np.random.default_rng(seed), [], 1
    n_options = instance.loads.shape[0] + instance.n_jobs
    while waiting:
        inner = len(branches) < 30 and rng.random() < 0.7
        branches.append(rng.choice([-1, 1]) * rng.integers(1, n_options + 1) * inner)
        waiting += 1 if inner else -1
    prices = rng.random((len(branches), len(instance.data.load_cost.peaks))) / 3
    witnesses = tuple(random_witnesses(t, len(branches), rng) for t in instance.penalty.terms)
    best = min(optimum(instance), 1e30)
    checker = TreeChecker(Formula(LoadPricing(instance, arithmetic), {}, {}, 2 * best + 1))
    bound = checker.bound(ProofTree(np.array(branches), prices, witnesses), rng.random() * best)
    assert best == 1e30 or bound <= best * (1 + 1e-13)


def test_shares_that_pass_a_price_by_rounding_are_taken_off():
    """As floats, 0.1 + 0.2 is a little more than 0.3."""
    instance = Instance([[1.0], [1.0]], Coverage([[0], [0]], [0.3]))
    certificate = Certificate.proven(instance, np.ones(1), [{"shares": np.array([0.1, 0.2])}])
    assert certificate.check(instance) > 0.3
    assert certificate.check(instance, exact=True) == 0.3


def test_resource_prices_that_pass_one_by_rounding_are_taken_off():
    instance = Instance([[1.0, 1.0]], Linear([5.0]))
    certificate = Certificate.proven(instance, np.array([0.5, 0.5 + 1e-13]), [{}])
    assert certificate.check(instance) > 1 >= certificate.check(instance, exact=True) > 1 - 1e-12


def test_a_power_is_rounded_down():
    """The float nearest to √2 is above it."""
    instance = Instance([[9.0]], Power([2.0], 0.5))
    certificate = Certificate.proven(instance, np.ones(1), [{"slope": np.array(0.75)}])
    assert (
        Fraction(2**0.5) ** 2
        > 2
        > Fraction(certificate.check(instance, exact=True)) ** 2
        > 2 - 1e-14
    )
    table = WitnessTable({"slope": np.array([0.75])}, 1, 1, None, Arithmetic.EXACT)
    with Arithmetic.EXACT.active():
        _, (constant,) = term_prices(instance.penalty, table)
        assert (constant + Decimal("1.5")) ** 2 < 2


def test_a_step_lifts_a_bound_only_if_every_cost_is_a_multiple():
    instance = Instance([[2.0]], Linear([3.0]))
    proof = Proof((Prices.proven(instance, np.array([0.6]), [{}]),), (None,), 2.0, 1.1, 1.0)
    assert proof.check(instance, exact=True) == 2
    with pytest.raises(CertificateError, match="multiples of 3"):
        replace(proof, claim=3.0, step=3.0).check(instance)
    with pytest.raises(CertificateError, match=r"prove 1\.2, not"):
        replace(proof, step=0.0).check(instance)


def test_a_step_that_dwarfs_the_loads_is_refused():
    """Load / step underflows to 0, which would pass for a level of no steps."""
    instance = Instance([[1e-30]], Linear([1.0]))
    cases = tuple(
        Prices.proven(instance, np.array([price]), [{}], levels={0: LevelRange(1e300, low, high)})
        for price, low, high in ((1e30, 0, 0), (0.0, 1, np.inf))
    )
    with pytest.raises(CertificateError, match="not all multiples"):
        Certificate(cases).check(instance)


def test_the_common_step_is_the_largest():
    assert common_step(np.array([0.37, 1.0, 2.5])) == pytest.approx(0.01)
    assert common_step(np.array([10.0, 14.0])) == 2


@pytest.mark.parametrize(
    ("method", "kinds"),
    [
        ("primal-dual", ("linear", "coverage", "facility", "discount", "root", "concave-table")),
        ("rounding", SUBMODULAR_KINDS),
        ("subgradient-rounding", ("coverage", "facility", "surcharge", "mixed-tiers", "square")),
        ("auto", KINDS),
    ],
)
def test_plain_certificates_hold_exactly(method, kinds):
    instance = random_instance(3, 9, 3, kinds, unit=1.0)
    certificate = solve(instance, method).certificate
    assert certificate.check(instance, exact=True) == pytest.approx(certificate.bound, rel=1e-9)
    assert certificate.bound > 0
