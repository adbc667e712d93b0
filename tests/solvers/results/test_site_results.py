"""Plans with shares and with objectives of any sign, from the offer to the check of the file."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from smvs_models import (
    Certificate,
    InputError,
    Instance,
    Linear,
    Modes,
    Peak,
    PeakCurve,
    Prices,
    SolverError,
)
from smvs_models.model.plan_check import checked_solution
from smvs_models.model.solution import Solution
from smvs_solvers import read_result, verify, write_result
from smvs_solvers.api.solve import result_of, running
from smvs_solvers.results.result import relative_gap
from smvs_solvers.results.result_file import read_schedule
from support import damaged

SAMPLE = Path(__file__).parent / "samples" / "site-result.json"
#: The car needs one and a half of three hours. The sun shines in the second.
SITE = Instance(
    4 * np.eye(3),
    Linear([30]),
    modes=Modes([0, 0, 0], costs=[9, 0, 1]),
    portions=[2 / 3] * 3,
    partial={0},
    base_loads=[1, -6, 1],
    max_loads=[None, None, 3],
    peaks=[Peak([1], curve=PeakCurve([0], [1, 4]))],
)


@pytest.fixture
def optimal():
    with running(SITE, None, gap=1e-6) as run:
        run.offer(SITE.data.portions.solution(np.array([0, 1, 0.5])))
        prices = Prices.proven(SITE, np.array([0, 1, 0]), [{}], max_load_prices=[0, 0, 0.75])
        run.certify(Certificate((prices,)))
    return result_of(run, "auto")


def test_a_result_has_shares_and_a_negative_objective(optimal):
    assert optimal.shares.tolist() == [0, 1, 0.5] and optimal.mode_rows.tolist() == [1]
    assert (optimal.objective, optimal.status) == (-1.5, "optimal")
    assert optimal.peaks == ((None, -2, -2),) and optimal.bottleneck == (2,)


def test_the_stored_sample_is_still_verified():
    verdict = verify(SITE, SAMPLE, exact=True)
    assert verdict and verdict.certified_bound == pytest.approx(-1.5) and not verdict.branching


def test_junk_anywhere_in_the_file_is_refused_cleanly_or_proves_nothing_false():
    for stored in damaged(json.loads(SAMPLE.read_text())):
        with suppress(InputError):
            verdict = verify(SITE, stored)
            assert not verdict or (verdict.objective == -1.5 >= verdict.certified_bound)


def test_the_file_keeps_the_shares(optimal, tmp_path):
    write_result(optimal, tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["format"] == "smvs-result/4"
    assert verify(SITE, tmp_path / "plan.json")
    assert read_result(tmp_path / "plan.json", SITE).shares.tolist() == [0, 1, 0.5]
    start = checked_solution(SITE.data, read_schedule(tmp_path / "plan.json", SITE), "start")
    assert start.shares.tolist() == [0, 1, 0.5]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"shares": [1, 0.6]}, "gets more than it needs"),
        ({"shares": [1, 0.25]}, "The penalty is stated as 0"),
        ({"shares": [1, -0.5]}, "not from 0 to 1"),
        ({"share_rows": [1, 1]}, "each at most once"),
        ({"share_rows": [1, 3]}, "rows of the loads"),
        ({"share_rows": [1, 0]}, "first row"),
        ({"lower_bound": -3.0}, "The gap is stated"),
        ({"lower_bound": -3.0, "gap": 1.0}, "The status is 'optimal'"),
        ({"lower_bound": 0.0}, "not between"),
    ],
)
def test_a_changed_plan_fails(optimal, changes, reason):
    assert reason in " ".join(verify(SITE, optimal.to_dict() | changes).reasons)


def test_an_objective_of_zero_can_be_optimal():
    instance = Instance([[2]], Linear([9]), base_loads=[-5])
    for constant in (0, -7):
        with running(instance.replace(constant=constant), None) as run:
            run.offer(np.array([False]))
        result = result_of(run, "auto")
        assert (result.objective, result.gap, result.status) == (constant, 0, "optimal")
        assert verify(result.instance, result.to_dict())


def test_the_gap_is_over_the_size_of_the_objective():
    assert [relative_gap(*pair) for pair in [(4, 3), (-4, -5), (2, -2), (0, -3)]] == [
        0.25,
        0.25,
        2,
        1,
    ]


def test_offers_are_checked_and_ties_are_taken_on_request():
    free = SITE.replace(modes=Modes([0, 0, 0]), mandatory={0}, max_loads=None)
    late, early = (free.data.portions.solution(np.array(s)) for s in ([0.5, 0, 1], [1, 0, 0.5]))
    with running(free, None) as run:
        assert run.offer(Solution(np.array([0]), np.array([0.5, 0, 0]))) == np.inf
        assert run.offer(np.array([True])) == pytest.approx(-4)
        assert run.offer(late) == run.offer(early) == -6 and run.solution.shares[0] == 0.5
        run.fork(reporting=True).offer(early, on_tie=True)
        assert run.solution.shares[0] == 1
        with pytest.raises(SolverError, match="bound is false"):
            run.prove(-5.999)
