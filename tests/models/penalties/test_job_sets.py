"""A set of jobs may come as a mask or as a list, and no doubt between them is kept quiet."""

import numpy as np
import pandas as pd
import pytest

from smvs_models import Coverage, InputError, Linear, Oracle, SmvsWarning
from smvs_models.base.job_sets import job_mask
from support import KINDS, random_term

pytestmark = pytest.mark.filterwarnings("error")
CONTAINERS = [list, tuple, np.array, pd.Series]


def rejected_names(given, names):
    def position(name):
        if isinstance(name, bool | np.bool_ | float) or name not in names:
            raise InputError(f"unknown job {name}")
        return names.index(name)

    return [names[k] for k in np.flatnonzero(job_mask(given, len(names), "rejected", position))]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("number", [bool, int, float, np.uint8])
def test_every_penalty_reads_zeros_and_ones_as_a_mask(kind, number):
    term = random_term(kind, 4, np.random.default_rng(1))
    mask = np.array([True, False, True, True])
    for penalty in (term, term + Oracle(len)):
        for container in CONTAINERS:
            given = container([number(flag) for flag in mask])
            assert penalty.value(given) == penalty.value(mask)
            assert (penalty.marginals(given) == penalty.marginals(mask)).all()
            assert penalty.batch_values([given]) == penalty.batch_values(mask[None])


@pytest.mark.parametrize("given", [[0, 2], [0, 1, 2], [0.5, 0, 1], [True], {0, 1}, "abc", [[1]]])
def test_a_penalty_refuses_what_is_no_mask_of_its_jobs(given):
    with pytest.raises(InputError, match="rejected"):
        Coverage([[0], [1], [2]], [1, 10, 100]).value(given)


def test_a_penalty_warns_of_a_mask_that_could_be_positions():
    with pytest.warns(SmvsWarning, match="read as a mask"):
        assert Linear([1, 10]).value([0, 1]) == 10


def test_a_penalty_from_pandas_matches_a_series_by_label():
    costs = Linear(pd.Series({"a": 1, "b": 10, "c": 100}))
    assert costs.value(pd.Series({"c": True, "a": False, "b": False})) == 100


@pytest.mark.parametrize(
    ("given", "names", "expected"),
    [
        ([0, 1], [0, 1], [0, 1]),
        ((1, 0), [0, 1], [0, 1]),
        ({0, 1}, [0, 1], [0, 1]),
        (np.array([1, 0]), [0, 1, 2], [0, 1]),
        ([], [0, 1], []),
        ([False, True], [0, 1], [1]),
        (np.array([1.0, 0.0, 1.0]), [0, 1, 2], [0, 2]),
        ([1, 0, 1], ["a", "b", "c"], ["a", "c"]),
        ([1, 0, 1], [1, 2, 3], [1, 3]),
        (pd.Series({"c": 1, "a": 0, "b": 0}), ["a", "b", "c"], ["c"]),
        (pd.Series({"x": True, "y": False}), [0, 1], [0]),
    ],
)
def test_a_clear_set_is_read_without_a_word(given, names, expected):
    assert rejected_names(given, names) == expected


@pytest.mark.parametrize(
    ("given", "n_jobs", "expected", "reading"),
    [
        (np.array([1, 0, 1]), 3, [0, 2], "a mask"),
        ([0, 0], 2, [], "a mask"),
        (np.array([0, 1]), 2, [0, 1], "a list of jobs"),
        ([1, 0], 2, [0, 1], "a list of jobs"),
        (pd.Series([1, 0, 1]), 4, [0, 1], "a list of jobs with repeats"),
    ],
)
def test_a_doubtful_set_gets_a_warning_that_names_the_reading(given, n_jobs, expected, reading):
    with pytest.warns(SmvsWarning, match=f"is read as {reading}"):
        assert rejected_names(given, list(range(n_jobs))) == expected


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([True, False], "mask of length 2, but there are 3 jobs"),
        ([1], "unknown job 1"),
        (pd.Series([True, False, True], ["a", "b", "b"]), "a job twice"),
        (pd.Series([True, False, True], ["a", "b", "z"]), "unknown job z"),
    ],
)
def test_a_set_that_fits_neither_reading_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        rejected_names(given, ["a", "b", "c"])
