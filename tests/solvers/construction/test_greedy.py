from functools import cache

import numpy as np
import pytest

from smvs_models import Instance, Linear
from smvs_models.formulations.problem import Problem
from smvs_solvers import solve
from smvs_solvers.api.solve import running
from smvs_solvers.construction import greedy
from smvs_solvers.runtime.clock import Stopped


@pytest.fixture
def instance():
    rng = np.random.default_rng(0)
    return Instance(rng.random((500, 4)), Linear(rng.random(500)), max_loads=20).on_machines(3)


def test_python_and_compiled_insertion_agree(instance, monkeypatch):
    problem, found = Problem.of(instance), []
    for most in (0, 10**9):
        monkeypatch.setattr(
            greedy.Inserter, "parameters", greedy.InserterParameters(python_loads=most)
        )
        with running(instance, None) as run:
            inserter = greedy.Inserter(run, problem)
            found.append(inserter.inserted(np.arange(500), problem.rows.costs, problem.costs, 1e-6))
    assert found[0].mode_rows.tolist() == found[1].mode_rows.tolist()
    assert 0 < found[0].rejected.sum() < 500


def test_a_limit_that_ends_while_the_kernel_loads_still_gives_a_greedy_schedule(
    instance, monkeypatch
):
    def never_in_time(run, load):
        run.time_out()
        raise Stopped

    instance = instance.replace(peaks=[])
    monkeypatch.setattr(greedy, "_compiled", cache(lambda: None))
    monkeypatch.setattr(greedy, "is_ready", never_in_time)
    monkeypatch.setattr(greedy.Inserter, "parameters", greedy.InserterParameters(short_seconds=100))
    result = solve(instance, time_limit=60)
    assert result.status == "time-limit" and len(result.accepted) > 100
