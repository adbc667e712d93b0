from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smvs_models import InputError, Instance, Linear
from support import all_masks

JOB = st.tuples(
    st.integers(-3, 6), st.none() | st.integers(0, 5), st.integers(0, 4), st.integers(0, 4)
)


@given(st.lists(JOB, min_size=1, max_size=6))
def test_every_schedule_has_its_true_peak_and_no_column_is_needless(jobs):
    starts = [job[0] for job in jobs]
    ends = [None if length is None else start + length for start, length, *_ in jobs]
    demands = np.array([job[2:] for job in jobs])
    instance = Instance.from_intervals(
        starts, ends, demands, Linear([1] * len(jobs)), weights=[1, 3]
    )
    running = np.array(
        [
            [start <= now and (end is None or now < end) for now in range(-3, 13)]
            for start, end in zip(starts, ends, strict=True)
        ]
    )
    for rejected in all_masks(len(jobs)):
        assert instance.evaluate(rejected)[0] == (running.T * ~rejected @ demands * [1, 3]).max()
    columns = instance.loads.toarray().T
    owners = instance.time_axis.resources
    for first, second in np.ndindex(len(columns), len(columns)):
        if first != second and owners[first] == owners[second]:
            assert (columns[first] > columns[second]).any()


def test_columns_name_resource_and_time():
    frame = pd.DataFrame({"cpu": [4, 2], "gpu": [0, 1]}, index=["a", "b"])
    starts = pd.Series(pd.to_datetime(["2024-03-01 08:00", "2024-03-01 09:30"]))
    ends = np.array(["2024-03-01T09:30", "NaT"], dtype="datetime64[ns]")
    instance = Instance.from_intervals(starts, ends, frame, Linear([1, np.inf]))
    assert (instance.jobs, instance.mandatory) == (("a", "b"), ("b",))
    assert instance.resources[1:] == ("cpu at 2024-03-01 09:30", "gpu at 2024-03-01 09:30")
    assert instance.time_axis.resources == ("cpu", "cpu", "gpu")
    assert instance.time_axis.instants[0] == datetime(2024, 3, 1, 8)
    assert instance.replace(penalty=Linear([2, 2])).time_axis == instance.time_axis
    assert instance.replace(resources=["x", "y", "z"]).time_axis == instance.time_axis


def test_zoned_times_count_the_hour_that_comes_twice():
    times = pd.date_range("2024-10-27 02:00+02:00", periods=3, freq="h").tz_convert("Europe/Paris")
    instance = Instance.from_intervals(times[:2], times[1:], [4, 2], Linear([1, 1]))
    assert instance.resources == (
        "load at 2024-10-27 02:00+02:00",
        "load at 2024-10-27 02:00+01:00",
    )


def test_no_jobs_and_unchanged_arguments():
    assert Instance.from_intervals([], [], [], Linear([])).objective([]) == 0
    ends = np.array([np.nan])
    assert Instance.from_intervals([0], ends, [2], Linear([1])).objective([]) == 2
    assert np.isnan(ends[0])


@pytest.mark.parametrize(
    ("starts", "ends", "demands", "message"),
    [
        ([0, 5], [1, 4], [1, 1], r"ends\[1\], job 'b': the end, 4, is before the start, 5"),
        ([0, None], [1, 4], [1, 1], "job 'b': the start is missing"),
        ([0, 1], [1], [1, 1], "ends has 1"),
        ([0], [1], [1, 1], "there are 2 jobs"),
        ([0, 1], [1, 2], [1, -1], "job 'b'.*negative"),
        ([0, object()], [1, 2], [1, 1], "is not a time"),
    ],
)
def test_bad_input(starts, ends, demands, message):
    with pytest.raises(InputError, match=message):
        Instance.from_intervals(starts, ends, demands, Linear([1, 1]), jobs=["a", "b"])
