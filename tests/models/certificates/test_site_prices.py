"""What prices prove at a site: base loads, curves, negative costs and flexible jobs."""

from dataclasses import replace

import numpy as np
import pytest

from smvs_models import (
    Certificate,
    CertificateError,
    Instance,
    Linear,
    Modes,
    Peak,
    PeakCurve,
    Prices,
    Proof,
)
from smvs_models.model.load_cost import LevelRange


def case(instance, *by_peak, pieces=None, **more):
    levels = {} if pieces is None else {0: LevelRange(0.0, *pieces)}
    return Prices.proven(instance, None, [{}], peak_prices=by_peak, levels=levels, **more)


def proved(instance, *cases):
    certificate = Certificate(cases)
    assert certificate.check(instance, exact=True) == pytest.approx(certificate.bound, abs=1e-7)
    return pytest.approx(certificate.check(instance), abs=1e-7)


def test_a_level_may_be_negative():
    net = Peak(curve=PeakCurve([0], [1, 4]))
    instance = Instance([[2]], Linear([9]), base_loads=[-5], peaks=[net], constant=-1)
    assert proved(instance, case(instance, [1])) == instance.objective([]) == -4
    assert proved(instance, case(instance, [0])) == -6


def test_a_demand_charge_is_flat_below_zero():
    instance = Instance([[2]], Linear([9]), base_loads=[-5])
    assert proved(instance, case(instance, [0])) == 0
    assert proved(instance, case(instance, [1])) == 0


def test_the_base_load_uses_up_a_maximum():
    instance = Instance([[2], [2]], Linear([6, 6]), base_loads=[3], max_loads=5)
    assert proved(instance, case(instance, max_load_prices=[3])) == 6


@pytest.fixture
def bands():
    return Instance([[3], [3]], Linear([20, 20]), peaks=[Peak(curve=PeakCurve.bands([3], [1, 11]))])


def test_a_jump_takes_its_lower_value_and_a_case_above_it_pays(bands):
    low, high = case(bands, [9], pieces=(0, 0)), case(bands, [0], pieces=(1, 1))
    assert proved(bands, case(bands, [0])) == 1
    assert (low.bound, high.bound) == pytest.approx((14, 11))
    assert proved(bands, low, high) == bands.objective([])
    for alone in (low, high):
        with pytest.raises(CertificateError, match="leave some schedules out"):
            Certificate((alone,)).check(bands)


def test_a_piece_that_no_schedule_reaches_sets_no_bound(bands):
    instance = bands.replace(base_loads=[4])
    low, high = case(instance, [0], pieces=(0, 0)), case(instance, [0], pieces=(1, np.inf))
    assert low.bound == np.inf and proved(instance, low, high) == 11


def car(**options):
    """It needs one and a half of its three hours."""
    modes = Modes([0, 0, 0], costs=[3, -1, 2])
    arguments = {"modes": modes, "portions": [2 / 3] * 3, "peaks": []} | options
    return Instance(4 * np.eye(3), arguments.pop("penalty", Linear([30])), **arguments)


@pytest.mark.parametrize(
    ("options", "optimum"),
    [
        ({}, -1 + 2 / 2),
        ({"portions": [1 / 3] * 3}, 4),
        ({"portions": [0.3] * 3}, 30),
        ({"portions": [0.3] * 3, "partial": {0}}, 4 + 3),
        ({"penalty": Linear([1.5]), "partial": {0}}, -1 + 1.5 / 3),
    ],
)
def test_a_flexible_job_takes_its_cheapest_steps(options, optimum):
    instance = car(**options)
    assert proved(instance, case(instance)) == optimum


def test_a_flexible_job_keeps_to_one_machine():
    instance = car().on_machines(2)
    assert proved(instance, case(instance)) == 0


def test_a_negative_bound_cannot_pass_for_zero():
    instance = car(constant=-5)
    with pytest.raises(CertificateError, match="not the claimed 0"):
        Certificate((replace(case(instance), signed=False),)).check(instance)


@pytest.mark.parametrize("claim", [1.0, np.inf])
def test_a_tree_is_refused(claim):
    instance = car()
    with pytest.raises(CertificateError, match="Trees do not cover"):
        Proof((case(instance),), (None,), claim, 1.0).check(instance)
