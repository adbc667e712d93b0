"""The order of a fleet's moves, replayed against the definition."""

from collections import Counter
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smvs_models import InputError, Instance, Linear
from smvs_models.model.plan_check import checked_solution
from smvs_solvers import solve
from smvs_solvers.results.estate import Estate


class Cluster:
    """Two random plans on tight machines. The first is the present, which may break rules."""

    def __init__(self, seed, n_jobs, n_machines):
        rng = np.random.default_rng(seed)
        self.loads = rng.integers(0, 5, (n_jobs, 2))
        self.zones = rng.integers(3, size=n_machines)
        self.now, self.then = rng.integers(n_machines, size=(2, n_jobs))
        self.now[rng.random(n_jobs) < 0.1] = -1
        self.then[rng.random(n_jobs) < 0.1] = -1
        self.sizes = np.maximum(self.held(self.then), self.held(self.now) - rng.integers(2))
        pairs = rng.integers(n_jobs, size=(n_jobs, 2)).tolist()
        self.apart = [pair for pair in pairs[::2] if self.are_apart(pair, self.then, False)]
        self.zoned = [pair for pair in pairs[1::4] if self.are_apart(pair, self.then, True)]

    def held(self, places):
        totals = np.zeros((len(self.zones) + 1, 2))
        np.add.at(totals, places, self.loads)
        return totals[:-1]

    def are_apart(self, pair, places, by_zone):
        machines = places[pair]
        return (machines < 0).any() or len(set(self.zones[machines] if by_zone else machines)) == 2

    def estate(self):
        table = [
            {"name": f"m{k}", "a": a, "b": b, "zone": int(self.zones[k])}
            for k, (a, b) in enumerate(self.sizes.tolist())
        ]
        instance = Instance(self.loads, Linear([1] * len(self.loads)), resources=["a", "b"])
        instance = instance.on_machines(
            table,
            current=[None if k < 0 else f"m{k}" for k in self.now],
            apart=self.apart,
            apart_by={"zone": self.zoned},
        )
        plan = {job: f"m{k}" for job, k in enumerate(self.then) if k >= 0}
        return Estate(instance, checked_solution(instance.data, plan, "plan"))

    def may_arrive(self, job, places):
        within = self.held(places)[places[job]] <= self.sizes[places[job]]
        groups = [(g, False) for g in self.apart] + [(g, True) for g in self.zoned]
        return within[self.loads[job] > 0].all() and all(
            self.are_apart(pair, places, by_zone) for pair, by_zone in groups if job in pair
        )

    def can_be_done(self, order):
        places = np.where(self.then < 0, -1, self.now)
        for job in order:
            places[job] = self.then[job]
            if not self.may_arrive(job, places):
                return False
        return True


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(1, 40), st.integers(1, 8))
def test_no_step_overfills_a_machine_or_breaks_a_group(seed, n_jobs, n_machines):
    cluster = Cluster(seed, n_jobs, n_machines)
    estate, places = cluster.estate(), cluster.now.copy()
    steps = list(estate.steps())
    for job, *ends in steps:
        source, target = (-1 if name is None else int(name[1:]) for name in ends)
        assert places[job] == source != target
        places[job] = target
        assert target < 0 or cluster.may_arrive(job, places)
    assert (places == cluster.then).all()
    twice = [job for job, count in Counter(job for job, *_ in steps).items() if count > 1]
    assert sorted(twice) == sorted(estate.order.stopped)


def test_few_jobs_stop_only_where_no_order_exists():
    stops = 0
    for seed in range(120):
        cluster = Cluster(seed, 6, 3)
        movers = np.flatnonzero((cluster.then >= 0) & (cluster.then != cluster.now))
        if cluster.estate().order.stopped:
            stops += 1
            assert not any(map(cluster.can_be_done, permutations(movers))), seed
    assert stops > 10


def test_a_swap_between_full_machines_names_the_job_that_stops():
    bare = Instance(
        [[4], [4]], Linear([0, 0]), jobs=["a", "b"], resources=["cpu"], mandatory=["a", "b"]
    )
    table = {"left": {"cpu": 4}, "right": {"cpu": 4}}
    allowed = {"a": ["right"], "b": ["left"]}
    result = solve(bare.on_machines(table, current=["left", "right"], allowed=allowed))
    steps = [["a", "left", None], ["b", "right", "left"], ["a", None, "right"]]
    expected = pd.DataFrame(steps, columns=["job", "from", "to"], dtype=object)
    pd.testing.assert_frame_equal(result.moves(), expected)
    assert "1 job must stop first, and start again once there is room: a." in str(result)


def test_moves_need_a_fleet():
    with pytest.raises(InputError, match="--current"):
        solve(Instance([[1]], Linear([2]))).moves()
