"""A quick pass of the forgeries that ``make soak`` tries at length, and two that once passed."""

import numpy as np
import pytest
from forgeries import check_forgeries, small_instance

from smvs_models import Certificate, Instance, Linear, Prices, Tiered
from smvs_solvers import verify
from smvs_solvers.api.solve import result_of, running


@pytest.mark.parametrize("first", [0, 1], ids=["plain", "sites"])
def test_nothing_false_is_accepted(first):
    seeds = range(first, 60, 2)
    assert (
        sum(check_forgeries(small_instance(s), np.random.default_rng([s, 4])) for s in seeds) > 60
    )


def test_a_range_below_zero_proves_no_more_than_one_from_zero():
    instance = Instance([[10.0]], Tiered([1.0], [5.0], [2.0, 0.0]))
    for low in (-4.0, -1e308, -np.inf):
        case = Prices.proven(instance, np.ones(1), [{"slope": 10.0}], {0: (low, 1.0)})
        assert Certificate((case,)).check(instance) == pytest.approx(instance.objective({0}))


def test_optimal_needs_a_small_gap_even_if_no_request_is_stated():
    instance = Instance([[5.0], [5.0]], Linear([1.0, 9.0]))
    with running(instance, None) as run:
        run.offer(np.array([False, False]))
        run.certify(Certificate.proven(instance, np.ones(1), [{}]))
    forged = result_of(run, "auto").to_dict() | {"status": "optimal"}
    assert "the gap is 0.4" in verify(instance, forged | {"requested_gap": None}).reasons[0]
    assert "no fraction" in verify(instance, forged | {"requested_gap": 7}).reasons[0]
    assert "only a gap of at most 50%" in str(verify(instance, forged | {"requested_gap": 0.5}))
