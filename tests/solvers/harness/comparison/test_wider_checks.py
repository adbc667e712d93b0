"""Maximum loads, peaks and modes: assignments, overloads, and runs without a schedule."""

import csv
import json
import math

import pandas as pd
import pytest
from hypothesis import given, settings

from smvs_models import InfeasibleError, Instance, Linear, Modes, NoScheduleError
from smvs_solvers import Heuristic, assert_heuristic, compare, solve
from smvs_solvers.harness.comparison.checks import Reference, judge
from smvs_solvers.harness.comparison.plots import profile_factors
from smvs_solvers.harness.execution.trial import TrialOutcome
from support import optimum, wider_instances

HERE = {"workers": 0, "reference": "enumerate"}
# Each host holds one job. The optimum, 3, runs 7 on the left and 8 on the right, and rejects 9.
HOSTS = Instance(
    [[4, 0], [0, 4], [3, 0], [0, 3], [3, 0]],
    Linear([20, 9, 2]),
    jobs=[7, 8, 9],
    resources=["left cpu", "right cpu"],
    modes=Modes([0, 0, 1, 1, 2], [0, 3, 0, 1, 0], ["left", "right", "left", "right", "left"]),
    max_loads=5,
    mandatory=[7],
    name="hosts",
)
CROWDED = HOSTS.replace(mandatory=[7, 8, 9], name="crowded")
BEST = {7: "left", 8: "right"}


def only_row(heuristic, instance=HOSTS, **options):
    (row,) = compare(instance, heuristic, **HERE | options).rows
    return row


def denies(instance):
    raise InfeasibleError("Too tight.")


def gives_up(instance):
    raise NoScheduleError("First fit is stuck.")


@settings(max_examples=15)
@given(wider_instances(max_jobs=4))
def test_the_reference_is_the_optimum_or_infeasibility(instance):
    comparison = compare(instance, ["enumerate", lambda i: solve(i, "enumerate")], **HERE)
    best = optimum(instance)
    assert comparison.ok, comparison
    for row in comparison.rows:
        assert row.reference == pytest.approx(best, rel=1e-9, abs=0)
        assert row.status == ("infeasible" if best == math.inf else "ok")
        if row.assignment is not None:
            assert instance.objective(row.assignment) == pytest.approx(best, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "answer",
    [BEST, BEST | {9: None}, pd.Series(BEST | {9: None}), solve(HOSTS.replace(), "enumerate")],
)
def test_an_assignment_comes_in_any_form(answer):
    row = only_row(lambda instance: answer)
    assert (row.status, row.objective, row.optimal) == ("ok", 3, True)
    assert (row.assignment, row.rejected) == (BEST, (9,))


@pytest.mark.parametrize(("answer", "objective"), [({}, 5), ({1: 0}, 3)])
def test_an_assignment_is_taken_without_modes_too(answer, objective):
    row = only_row(lambda instance: answer, Instance([[4], [1]], Linear([2, 3])))
    assert (row.objective, row.assignment) == (objective, None)


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        ({7: "right", 8: "right"}, "overloads resource 'right cpu': its load is 7"),
        ({7: "middle"}, "has no mode 'middle'"),
        ({8: "left"}, "job 7 is mandatory"),
        ({7: "left", 1: "left"}, "unknown job, 1"),
        ([9], "does not say in which mode job 7 runs"),
    ],
)
def test_a_bad_assignment_fails_with_its_place(answer, reason):
    row = only_row(lambda instance: answer)
    assert (row.status, row.ratio) == ("failed", None)
    assert reason in row.reason


def test_one_byte_too_many_is_an_overload():
    disk = Instance([[2**35], [1]], Linear([5, 5]), resources=["disk"], max_loads=2**35)
    assert "overloads resource 'disk'" in only_row(lambda instance: [], disk).reason


def test_a_schedule_for_an_infeasible_instance_fails():
    row = only_row(lambda instance: BEST | {9: "left"}, CROWDED)
    assert row.status == "failed"
    assert "overloads resource 'left cpu'" in row.reason
    assert "the instance is infeasible" in row.reason


@pytest.mark.parametrize(
    ("heuristic", "instance", "status", "reason"),
    [
        (denies, CROWDED, "infeasible", "Too tight."),
        (denies, HOSTS, "failed", "claimed infeasibility, but a schedule of cost 3 fits"),
        (gives_up, CROWDED, "no-schedule", "none exists"),
        (Heuristic(gives_up, 2), CROWDED, "no-schedule", "none exists"),
        (gives_up, HOSTS, "no-schedule", "one exists"),
        (Heuristic(gives_up, 2), HOSTS, "failed", "broke its promise: it found no schedule"),
        (gives_up, HOSTS.replace(mandatory=[]), "failed", "rejecting every optional job"),
    ],
)
def test_a_run_without_a_schedule_is_judged(heuristic, instance, status, reason):
    row = only_row(heuristic, instance)
    assert (row.status, row.ratio, row.optimal) == (status, None, False)
    assert reason in row.reason


def test_a_reference_that_denies_a_known_schedule_is_caught():
    wrong, found = TrialOutcome(infeasible="No."), TrialOutcome(3.0, (2,))
    reference = Reference.of([wrong], [wrong, found])
    assert (reference.clash, reference.best) == (None, 3)
    assert judge("x", HOSTS, "exact", wrong, reference).status == "failed"


def test_where_time_runs_out_nothing_is_decided(monkeypatch):
    monkeypatch.setattr(
        "smvs_solvers.methods.feasibility.stages.fit_mandatory_jobs", lambda run: None
    )
    comparison = compare(CROWDED, ["enumerate", denies], **HERE)
    assert [(row.status, row.timed_out) for row in comparison.rows] == [
        ("no-schedule", True),
        ("no-schedule", False),
    ]
    assert "nothing confirms or refutes" in repr(comparison)
    with pytest.raises(AssertionError, match="undecided"):
        assert_heuristic(denies, CROWDED, **HERE)


def test_giving_up_everywhere_checks_nothing():
    with pytest.raises(AssertionError, match="Nothing was checked"):
        assert_heuristic(gives_up, HOSTS, **HERE)


def test_infeasible_instances_count_for_time_but_not_for_quality():
    comparison = compare([HOSTS, CROWDED], ["enumerate", gives_up], **HERE)
    summary = comparison.summary()
    assert summary.loc["enumerate", ["runs", "infeasible", "share_optimal"]].tolist() == [2, 1, 1]
    assert summary.loc["gives_up", ["no_schedule", "share_optimal"]].tolist() == [2, 0]
    for metric, factors in {"objective": [1], "seconds": [1, 1]}.items():
        profile = profile_factors(comparison.rows, comparison.methods, metric)
        assert profile["enumerate"].tolist() == factors
    assert "Proved infeasible, and so without ratios: crowded" in repr(comparison)


def test_the_papers_methods_are_skipped_with_their_reason():
    row = only_row("primal-dual")
    assert row.status == "skipped"
    assert "does not cover maximum loads" in row.reason


def test_journals_and_files_keep_the_assignment(tmp_path):
    def study():
        return compare([HOSTS, CROWDED], "enumerate", journal=tmp_path / "journal", **HERE)

    first, again = study(), study()
    assert (again.resumed, again.rows) == (2, first.rows)
    for name in ("runs.json", "runs.csv"):
        again.write(tmp_path / name)
    rows = json.loads((tmp_path / "runs.json").read_bytes(), parse_constant=pytest.fail)["rows"]
    assert dict(rows[0]["assignment"]) == BEST
    assert (rows[1]["status"], rows[1]["reference"]) == ("infeasible", "inf")
    with (tmp_path / "runs.csv").open(newline="", encoding="utf-8") as file:
        assert dict(json.loads(next(csv.DictReader(file))["assignment"])) == BEST


def test_a_journal_tells_maximum_loads_apart(tmp_path):
    for most, objective in ((5, 3), (10, 0)):
        row = only_row("enumerate", HOSTS.replace(max_loads=most), journal=tmp_path / "journal")
        assert row.objective == objective
