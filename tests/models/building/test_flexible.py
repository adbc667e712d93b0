from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from smvs import Coverage, InputError, Instance, Linear, Modes, SmvsWarning, read, solve

CARS = pd.DataFrame(
    {
        "job": ["van", "car"],
        "from": ["2025-01-06 18:07", "2025-01-06 18:00"],
        "to": ["2025-01-06 19:10", "2025-01-06 19:00"],
        "hours": [0.5, 0.5],
        "kW": [10, 4],
        "cost": [100, 100],
        "smart": ["yes", "no"],
    }
)


def cars(**options):
    times = {"start_time": "from", "end_time": "to", "duration": "hours", "step": "30min"}
    return read(CARS, loads="kW", **times | options)


def spans(instance, job):
    layout = instance.layout
    rows = instance.modes.rows(job).tolist()
    return [f"{layout.mode_starts[row]:%H:%M}-{layout.mode_ends[row]:%H:%M}" for row in rows]


def test_steps_lie_on_the_clock_and_a_part_of_one_counts_for_that_part():
    instance = cars(flexible=True)
    assert spans(instance, 0) == ["18:07-18:30", "18:30-19:00", "19:00-19:10"]
    assert instance.data.portions.sizes == pytest.approx([23 / 30, 1, 1 / 3, 1, 1])


@pytest.mark.parametrize("chosen", ["smart", "kW>5", "job=van"])
def test_the_other_jobs_stay_whole(chosen):
    portions = cars(flexible_where=chosen, partial=True).data.portions
    assert portions.flexible.tolist() == portions.partial.tolist() == [True, False]


def test_a_whole_job_starts_on_arrival_or_on_the_clock():
    assert spans(cars(), 0) == ["18:07-18:37", "18:37-19:07"]
    assert spans(cars(on_clock=True), 0) == ["18:07-18:37", "18:30-19:00"]
    assert cars(on_clock=True, delay_cost=60).modes.costs == pytest.approx([0, 23, 0, 30])


def test_the_clock_is_the_local_one():
    instance = cars(flexible=True, step="1h", timezone="Asia/Kolkata")
    assert spans(instance, 0) == ["18:07-19:00", "19:00-19:10"]


def test_steps_of_plain_numbers_are_multiples_of_the_step():
    instance = Instance.from_intervals(
        [0.3], [0.65], [1], Linear([1]), durations=0.2, step=0.1, flexible=True
    )
    assert instance.layout.mode_starts == (0.3, 0.4, 0.5, 0.6)
    assert instance.data.portions.sizes == pytest.approx([0.5, 0.5, 0.5, 0.25])


def test_delay_is_the_mean_delay():
    instance = Instance.from_intervals(
        [0], [6], [1], Linear([99]), durations=2, delay_cost=10, flexible=True
    )
    shares = np.array([[1, 1, 0, 0, 0, 0], [0, 0, 0, 1, 1, 0], [1, 0, 0, 0, 0.5, 0.5]])
    assert shares @ instance.modes.costs == pytest.approx([0, 30, 17.5])


def test_pausing_and_giving_part_lower_the_cost():
    def optimum(cost, **freedom):
        instance = Instance.from_intervals(
            [0], [4], [8], Linear([cost]), durations=1, peaks=None, **freedom
        )
        return solve(instance, time_limit=20).objective

    assert optimum(100) == 8
    assert optimum(100, flexible=True) == pytest.approx(2)
    limited = Instance.from_intervals(
        [0], [4], [8], Linear([100]), durations=1, max_loads=1, flexible=True, partial=True
    )
    assert solve(limited, time_limit=20).objective == pytest.approx(50)


def test_a_flexible_job_keeps_to_one_machine_and_one_alternative():
    modes = Modes([0, 0], [0, 6], ["slow", "fast"])
    instance = Instance.from_intervals(
        [0], [2], [1, 2], Linear([9]), modes=modes, durations=[2, 1], flexible=True
    ).on_machines(2)
    layout, portions = instance.layout, instance.data.portions
    places = set(zip(layout.mode_alternatives, layout.mode_machines, portions.groups, strict=True))
    assert len(places) == len(set(portions.groups)) == 4
    for group in range(4):
        rows = np.flatnonzero(portions.groups == group)
        assert [layout.mode_starts[row] for row in rows] == [0, 1]
    assert sorted(set(instance.modes.costs)) == [0, 6]


def test_a_job_with_no_end_stays_whole_and_one_with_no_duration_fills_its_window():
    instance = Instance.from_intervals(
        [0, 0], [None, 2], [1, 1], Linear([1, 1]), durations=[1, None], flexible=True
    )
    assert instance.data.portions.flexible.tolist() == [False, True]
    assert instance.data.portions.sizes.tolist() == [1, 0.5, 0.5]


def test_a_window_across_a_change_of_the_clocks_has_its_true_length():
    night = [datetime(2025, 3, 30, 0)], [datetime(2025, 3, 30, 6)]
    instance = Instance.from_intervals(
        *night, [1], Linear([1]), durations=1, step=1, flexible=True, timezone="Europe/Paris"
    )
    assert [start.hour for start in instance.layout.mode_starts] == [0, 1, 3, 4, 5]


def test_mandatory_jobs_get_all_that_they_need():
    assert cars(flexible=True, partial=True, mandatory="smart").data.portions.partial.tolist() == [
        False,
        True,
    ]
    with pytest.warns(SmvsWarning, match="every job is mandatory"):
        cars(flexible=True, partial=True, mandatory="kW>0")


def test_refusals():
    with pytest.raises(InputError, match="--partial needs --flexible"):
        cars(partial=True)
    with pytest.raises(InputError, match="--flexible needs a window"):
        read(CARS, start_time="from", end_time="to", loads="kW", flexible=True)
    with pytest.raises(InputError, match="the term Coverage"):
        cars(flexible=True, partial=True, group="smart=5")
    jobs = [0, 0], [2, 2], [1, 1], Coverage([[0], [0]], [1])
    with pytest.raises(InputError, match="flexible needs durations"):
        Instance.from_intervals(*jobs, flexible=True)
    with pytest.raises(InputError, match="partial names job 1, which is not flexible"):
        Instance.from_intervals(*jobs, durations=1, flexible=[0], partial=[1])
