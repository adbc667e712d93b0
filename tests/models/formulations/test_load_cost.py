"""The one test of what fits, by resource and by column."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from smvs_models.model.load_cost import LoadCost


def cost_of(maximums):
    maximums = np.array(maximums, dtype=float)
    return LoadCost.of([np.arange(len(maximums))], [2.0], np.full(len(maximums), 3.0), maximums)


def test_rounding_fits_and_a_real_excess_does_not():
    cost = cost_of([0.3, np.inf, 2**30])
    assert cost.fits(np.array([0.1 + 0.2, 1e300, 2**30]))
    totals = np.array([0.3, 5, 2**30 + 1])
    assert not cost.fits(totals)
    assert cost.overloaded_resources(totals).tolist() == [2]
    assert (cost.room(totals) < 0).tolist() == [False, False, True]
    assert cost.limited_resources.tolist() == [0, 2]


@given(st.floats(1e-100, 1e100), st.integers(-3, 3))
def test_resources_and_columns_agree_to_the_last_digit(maximum, offset):
    cost = cost_of([maximum])
    totals = cost.capacities + offset * np.spacing(cost.capacities)
    assert cost.fits(totals) == (offset <= 0)
    assert (cost.value(cost.column_loads(totals)) < np.inf) == (offset <= 0)
