"""Base loads, curves and flexible jobs, valued by hand."""

import numpy as np
import pytest

from smvs_models import Coverage, InputError, Instance, Linear, Modes, Peak, PeakCurve


@pytest.mark.parametrize(
    ("curve", "levels", "costs"),
    [
        (PeakCurve.floor(10, 2), [-5, 10, 12], [20, 20, 24]),
        (PeakCurve.tiers([0, 10], [3, 1]), [-1, 4, 10, 15], [0, 12, 30, 35]),
        (PeakCurve.bands([0.3, 5], [7, 9, 20]), [0.1 + 0.2, 0.31, 5, 6], [7, 9, 9, 20]),
        (PeakCurve([0], [1, 4]), [-2, 0, 3], [-2, 0, 12]),
    ],
)
def test_a_curve_costs_what_it_says(curve, levels, costs):
    assert curve.cost(np.array(levels)) == pytest.approx(costs)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], [1]), "one or more levels"),
        (([2, 1], [0, 1, 2]), "rising order"),
        (([1], [1]), "slopes has 1 values, but needs 2"),
        (([1], [0, -1]), r"slopes\[1\] is negative"),
        (([1], [0, 1], [1, 1]), "jumps has 2 values"),
    ],
)
def test_a_bad_curve_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        PeakCurve(*arguments)


def test_peaks_and_maximums_see_the_base_load():
    instance = Instance(
        [[4, 0], [0, 5]],
        Linear([10, 20]),
        resources=["noon", "night"],
        base_loads={"noon": -6, "night": 2},
        max_loads=[None, 6],
        peaks=[Peak(["noon"], 3), Peak(["noon"], curve=PeakCurve([0], [0.5, 1])), Peak(["night"])],
        constant=-1,
    )
    assert instance.objective([1]) == 0 + 0.5 * -2 + 2 - 1 + 20
    with pytest.raises(InputError, match="overloads resource 'night': its load is 7"):
        instance.objective([0])


def car(**options):
    """It needs one and a half of its three hours."""
    modes = Modes([0, 0, 0], costs=[3, 1, 2])
    return Instance(4 * np.eye(3), Linear([30]), modes=modes, portions=[2 / 3] * 3, **options)


def test_a_flexible_job_with_no_shares_runs_as_early_as_it_can():
    assert car().resource_totals(np.array([0])) == pytest.approx([4, 2, 0])


def test_a_partial_job_pays_for_what_it_misses():
    data = car(partial=[0]).data
    solution = data.portions.solution(np.array([0, 0.5, 0.25]))
    assert data.portions.fault(solution.shares) is None
    assert data.costs(solution) == pytest.approx((2, 0.5 + 0.5, 15))


@pytest.mark.parametrize(
    ("shares", "reason"),
    [
        ([1, 0, 0.5, 0, 0, 0], None),
        ([1, 0, 0, 0.5, 0, 0], "do not go together"),
        ([1, 0, 1, 0, 0, 0], "more than it needs"),
        ([1, 0, 0, 0, 0, 0], "only part"),
        ([1.5, 0, 0, 0, 0, 0], "not from 0 to 1"),
    ],
)
def test_a_flexible_job_stays_on_one_machine_and_gets_its_need(shares, reason):
    fault = car().on_machines(2).data.portions.fault(np.array(shares, dtype=float))
    assert fault is None if reason is None else reason in fault[1]


def test_partial_jobs_need_to_be_flexible_and_to_have_their_own_costs():
    with pytest.raises(InputError, match="job 0, which is not flexible"):
        Instance([[1]], Linear([1]), partial={0})
    with pytest.raises(InputError, match="has the term Coverage"):
        car(partial=[0]).replace(penalty=Coverage([[0]], [1]))
