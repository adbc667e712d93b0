import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smvs_models import (
    AssumptionError,
    Coverage,
    Cut,
    Facility,
    InputError,
    Linear,
    Oracle,
    Power,
    SmvsWarning,
    Sum,
    Table,
)
from smvs_models.derived.reduction import reduce_set_function
from smvs_solvers.submodular import minimise
from smvs_solvers.submodular.mixture import Mixture
from support import SUBMODULAR_KINDS, all_masks, random_term


@settings(max_examples=150)
@given(
    st.integers(0, 2**32),
    st.integers(1, 8),
    st.lists(st.sampled_from(SUBMODULAR_KINDS), min_size=1, max_size=3),
    st.sampled_from([1e-12, 1.0, 1e16]),
)
def test_set_and_dual_match_enumeration(seed, n, kinds, unit):
    rng = np.random.default_rng(seed)
    penalty = Sum.of(random_term(kind, n, rng, unit) for kind in kinds)
    gains, forbidden = rng.uniform(-3, 6 * len(kinds), n) * unit, rng.random(n) < 0.2
    found, masks = minimise(penalty, gains, forbidden=np.flatnonzero(forbidden)), all_masks(n)
    least = (penalty.batch_values(masks) - masks @ gains)[~(masks & forbidden).any(axis=1)].min()
    assert found.exact
    assert not (found.mask & forbidden).any()
    assert [found.value, found.bound] == pytest.approx([least, least], abs=1e-8 * unit)
    assert (masks @ found.dual <= penalty.batch_values(masks) + 1e-11 * unit).all()


@pytest.mark.parametrize(
    ("kinds", "method"),
    [
        (["linear", "root"], "sort"),
        (["coverage", "discount", "root"], "minimum-cut"),
        (["coverage", "cut", "concave-table"], "minimum-norm"),
    ],
)
def test_each_algorithm_closes_its_gap_on_hundreds_of_jobs(kinds, method):
    rng = np.random.default_rng(3)
    penalty = Sum(random_term(kind, 200, rng) for kind in kinds)
    found = minimise(penalty, rng.uniform(0, 6, 200))
    assert (found.method, found.exact) == (method, True)
    assert 0 < len(found.positions) < 200


def test_iwata_function():
    n = 60
    reduction = reduce_set_function(
        lambda s: len(s) * (n - len(s)) - (5 * (s + 1) - 2 * n).sum(), n, submodular=True
    )
    found = minimise(reduction.instance.penalty, reduction.instance.loads[:, 0])
    assert found.exact
    assert found.value == min(1.5 * k**2 - (2 * n + 2.5) * k for k in range(n + 1))


@pytest.mark.parametrize("other", [Table([0, 1], [4]), Power([0, 0, 0, 0, 1], 0.5)])
@pytest.mark.parametrize(
    "huge", [Coverage([[0], [0], [], [], []], [1e18]), Cut([(0, 1, 1e18), (1, 2, 9)])]
)
def test_a_huge_price_and_a_huge_gain_beside_small_ones(huge, other):
    penalty = huge + other + Coverage([[], [], [0], [0], [0]], [2]) + Linear([0, 0, 20, 0, 0])
    found = minimise(penalty, [1, 2, 3, 1e18, 1.5])
    assert (found.positions, found.exact) == ((3, 4), True)


def test_a_false_declaration_leaves_no_proof():
    with pytest.warns(SmvsWarning, match="declared submodular"):
        found = minimise(Oracle(lambda s: len(s) ** 2, submodular=True), [2, 2, 2])
    assert not found.exact
    assert found.bound == -6


def test_no_time_still_gives_a_set_and_a_bound():
    found = minimise(Oracle(lambda s: len(s) ** 0.5, submodular=True), [1, 2], time_limit=0)
    assert (found.positions, found.bound, found.exact) == ((), -3, False)


def test_bad_input():
    assert minimise(Linear([]), []).value == 0
    with pytest.raises(AssumptionError, match="Power"):
        minimise(Power([1, 2], 2), [1, 1])
    with pytest.raises(InputError, match=r"gains\[1\] is NaN"):
        minimise(Linear([1, 2]), [1, np.nan])
    with pytest.raises(InputError, match="list of numbers"):
        minimise(Linear([1, 2]), ["a", "b"])
    with pytest.raises(InputError, match="forbidden"):
        minimise(Linear([1, 2]), [1, 1], forbidden=[2])


@pytest.mark.parametrize("seed", range(4))
def test_a_wide_facility_is_exact_though_most_links_are_left_out(seed):
    rng = np.random.default_rng(seed)
    penalty, gains = Facility(rng.random((10, 9)) ** 3), rng.uniform(-0.3, 1.3, 10)
    found, masks = minimise(penalty, gains), all_masks(10)
    assert found.exact
    assert found.value == pytest.approx((penalty.batch_values(masks) - masks @ gains).min())


def test_a_mixture_with_too_many_orders_merges_them_into_a_valid_proof():
    term, rng = Oracle(lambda jobs: len(jobs) ** 0.5, submodular=True), np.random.default_rng(0)
    mixture = Mixture(term, most_orders=4)
    for _ in range(20):
        mixture.add(rng.permutation(6), 1.0)
    witness = mixture.witness()
    assert len(witness["orders"]) <= 4
    assert witness["weights"].sum() == pytest.approx(1)
