"""Plans on a fleet are valued as the definition says, in memory and from a file."""

import math
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from fleets import random_estate
from hypothesis import given, settings
from hypothesis import strategies as st

from smvs_models import InputError, Instance, Linear, read, write
from smvs_solvers.results.fingerprint import fingerprint

JOBS = Instance([[2], [3], [4]], Linear([5, 6, 7]), jobs=["a", "b", "c"], resources=["cpu"])
HOSTS = pd.DataFrame(
    {"cpu": [5, 9], "price": [1.0, 3.0], "count": [2, math.inf], "zone": ["x", "y"]},
    index=["small", "large"],
)


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_every_plan_is_valued_or_refused_as_the_definition_says(tmp_path_factory, seed):
    estate, path = random_estate(seed), tmp_path_factory.mktemp("fleet") / "estate.json"
    write(estate.instance, path)
    stored = read(path)
    assert fingerprint(stored) == fingerprint(estate.instance)
    for plan in islice(estate.plans(), 0, None, 1 + seed % 2 + 6 * estate.bare.n_jobs // 3):
        cost, assignment = estate.cost(*plan), estate.assignment(*plan)
        if cost < math.inf:
            assert stored.objective(assignment) == pytest.approx(cost)
        else:
            with pytest.raises(InputError):
                stored.objective(assignment)


def test_memory_does_not_grow_with_jobs_times_machines():
    estate = JOBS.on_machines(10**9, machine_cost=1)
    assert estate.loads.shape == (3, 1)
    assert estate.objective({"a": "machine 1", "b": "machine 999999999"}) == 2 + 3 + 7


def test_an_unlimited_count_alone_makes_a_fleet():
    assert "fleet" in JOBS.replace(max_loads=5).on_machines(math.inf).features
    assert "fleet" not in JOBS.on_machines(2).features


@pytest.mark.parametrize(
    ("rules", "plan", "complaint"),
    [
        ({}, {"b": "small 1", "c": "small 1"}, "'small 1' holds 7 of 'cpu', and its maximum is 5"),
        ({}, {"a": "small 3"}, "unknown machine, 'small 3'"),
        ({"apart": {"web": ["a", "b"]}}, {"a": "small 1", "b": "small 1"}, "'web' share a machine"),
        ({"apart_by": {"zone": [["a", "b"]]}}, {"a": "small 1", "b": "small 2"}, "share a zone"),
        (
            {"together": [["a", "b"], ["b", "c"]]},
            {"a": "large 1", "b": "large 1"},
            "'c' is rejected",
        ),
        ({"current": {"a": "old"}, "max_moves": 0}, {"a": "small 1"}, "1 jobs move"),
        ({"current": {"a": "large 2"}, "pinned": ["a"]}, {"a": "large 1"}, "'a' is pinned"),
        ({"allowed": {"a": "small"}}, {"a": "large 1"}, "'a' may not run on its machine"),
    ],
)
def test_a_broken_rule_is_named(rules, plan, complaint):
    with pytest.raises(InputError, match=complaint):
        JOBS.on_machines(HOSTS, machine_cost="price", **rules).objective(plan)


@pytest.mark.parametrize(
    ("rules", "complaint"),
    [
        ({"machine_cost": "prize"}, "no column 'prize'.*price"),
        ({"move_cost": 1}, "move_cost needs current"),
        ({"current": ["small", None, None]}, "Say which one each job is on, such as 'small 1'"),
        (
            {"current": ["old", None, None], "pinned": ["a"]},
            "'a' is pinned to a machine that is not",
        ),
        ({"current": ["old"]}, "current has 1 values, but there are 3 jobs"),
        ({"apart": ["a", "b"]}, "apart must hold groups of jobs"),
        ({"apart": [["a", "z"]]}, "unknown job, 'z'"),
    ],
)
def test_bad_rules_are_refused(rules, complaint):
    with pytest.raises(InputError, match=complaint):
        JOBS.on_machines(HOSTS, **{"machine_cost": "price"} | rules)


def test_the_fingerprint_sees_every_rule():
    stated = [
        {},
        {"machine_cost": 2},
        {"current": ["large 1"] * 3},
        {"current": ["large 1"] * 3, "move_cost": 1},
        {"current": ["large 1"] * 3, "max_moves": 1},
        {"apart": [["a", "b"]]},
        {"apart_by": {"zone": [["a", "b"]]}},
        {"together": [["a", "b"]]},
        {"allowed": {"a": "small"}},
    ]
    hosts = HOSTS.drop(columns="price")
    digests = [
        fingerprint(JOBS.on_machines(hosts, **{"machine_cost": 1} | each)) for each in stated
    ]
    assert len(np.unique(digests)) == len(stated)


def test_a_copy_keeps_its_fleet():
    estate = JOBS.on_machines(HOSTS, machine_cost="price")
    assert estate.replace(penalty=Linear([1, 1, 1])).objective({"a": "large 7"}) == 3 + 2
    with pytest.raises(InputError, match="numbers of jobs and resources cannot change"):
        estate.replace(loads=[[1]], penalty=Linear([1]), jobs=["a"])
