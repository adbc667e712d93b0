"""Trade-off curves of estates, against a trial of every plan."""

import math
from dataclasses import replace

import pytest
from fleets import random_estate

from smvs_models import InputError, Instance, Linear
from smvs_solvers import frontier

ESTATES = [estate for estate in map(random_estate, range(30)) if "current" in estate.arguments]
JOBS = Instance([[3], [3], [4], [6]], Linear([4, 5, 6, 20]), max_loads=10)


@pytest.mark.parametrize("estate", [e for e in ESTATES if any(e.arguments["current"])][:8])
def test_cost_against_the_number_of_moves(estate):
    curve = frontier(estate.instance, over="moves", gap=1e-8)
    for moves in range(estate.bare.n_jobs + 1):
        best = replace(estate, arguments=estate.arguments | {"max_moves": moves}).optimum()
        found = curve.at(moves).objective if moves >= curve[0].limit else math.inf
        assert found == pytest.approx(best)


def test_cost_against_the_number_of_machines():
    curve = frontier(JOBS.on_machines(math.inf, machine_cost=1), over="machines")
    assert [(point.limit, point.objective) for point in curve] == [(0, 35), (1, 10), (2, 2)]


def test_a_price_multiplies_the_cost_of_machines():
    curve = frontier(JOBS.on_machines(math.inf, machine_cost=1))
    assert [(point.load, point.penalty, point.min_price) for point in curve] == [
        (2, 0, 0),
        (1, 9, 9),
        (0, 35, 26),
    ]
    assert curve[1].assignment == {2: "machine 1", 3: "machine 1"}


def test_moves_need_present_places():
    with pytest.raises(InputError, match="needs to know where the jobs are now"):
        frontier(JOBS.on_machines(2), over="moves")
