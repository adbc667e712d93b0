import json
import random

import numpy as np
import pytest
from click.testing import CliRunner

from smvs_models import InputError, Instance, Linear, write
from smvs_models.generate import online_instance, random_instance
from smvs_solvers import Heuristic, compare, replay, worst_case
from smvs_solvers.cli.group import main
from smvs_solvers.harness.execution.orders import OrderSearch
from smvs_solvers.harness.worst_case.given import GivenEncoding
from smvs_solvers.online.known_jobs import with_jobs

ONE_JOB = Instance([[1]], Linear([3]))


def row_of(instance, contender):
    (row,) = compare(instance, contender, workers=0, reference="enumerate").rows
    return row


def test_compare_finds_the_worst_order():
    harmless = with_jobs(online_instance("bundle", 9), np.array([1, 0]))
    assert (
        row_of(harmless, Heuristic(lambda a: a.added_penalty > 0, online=True, orders=1)).ratio == 1
    )
    row = row_of(harmless, "replan")
    assert (row.ratio, row.notes) == (9, "The worst of all 2 orders of arrival: 0, 1.")


def test_a_built_in_rule_is_held_to_its_guarantee_or_skipped():
    row = row_of(online_instance("greedy", 4), "greedy")
    assert (row.promised_ratio, row.promise_kept, row.ratio) == (4, True, pytest.approx(3.96))
    assert row_of(online_instance("greedy"), "bartal").status == "skipped"


@pytest.mark.parametrize(("most", "tried"), [(12, 12), (7, 7), (1, 1)])
def test_orders_keep_to_the_start_times(most, tried):
    starts = np.array([5, 0, 5, 0, 0])
    instance = Instance.from_intervals(starts, starts + 9, np.ones(5), Linear(np.ones(5)))
    orders, search = [], OrderSearch(instance, most, 0)
    search.run(lambda order: orders.append(tuple(order)) or 0.0, lambda: True)
    assert len(orders) == tried and orders[0] == (1, 3, 4, 0, 2)
    assert all(set(order[:3]) == {1, 3, 4} for order in orders)
    assert search.is_exhaustive == (len(set(orders)) == 12)


def coin(instance):
    return [0] * (random.random() < 0.5)


def seeded_coin(instance, seed):
    return [0] * (seed % 2)


@pytest.mark.parametrize(
    ("function", "online"),
    [(coin, False), (seeded_coin, False), (lambda arrival: arrival.random.random() < 0.5, True)],
)
def test_a_randomised_function_is_judged_by_its_mean(function, online):
    kept = row_of(ONE_JOB, Heuristic(function, 2, seeds=200, online=online))
    assert kept.promise_kept and kept.objective == pytest.approx(2, abs=0.2)
    broken = row_of(ONE_JOB, Heuristic(function, 1.4, seeds=200, online=online))
    assert "the mean objective" in broken.reason


@pytest.mark.parametrize(
    ("ratio", "additive", "kept"),
    [(2, 1, True), (2, 0.9, False), (None, 2, True), (None, lambda instance: 1.9, False)],
)
def test_a_claim_may_have_an_additive_term(ratio, additive, kept):
    assert row_of(ONE_JOB, Heuristic(lambda _: [0], ratio, additive=additive)).promise_kept is kept


def test_bad_settings_are_refused():
    for settings in ({"additive": -1}, {"seeds": 0}, {"orders": 0}):
        with pytest.raises(InputError, match=next(iter(settings))):
            Heuristic(coin, **settings)
    with pytest.raises(InputError, match="its own kind"):
        worst_case("greedy", start=ONE_JOB, n_jobs=4)


def test_the_worst_case_of_a_rule_can_be_replayed():
    found = worst_case("price", kind="coverage", n_jobs=3, n_resources=1, evaluations=120)
    assert found.failure is None and 1.2 < found.ratio <= 2
    assert replay(found.instance, "price").objective == pytest.approx(found.objective)


def test_changing_a_start_keeps_its_machines_identical():
    encoding = GivenEncoding.of(random_instance("groups", 4, 2, machines=2), True, 1000)
    rng = np.random.default_rng(0)
    orders = set()
    for _ in range(80):
        encoding = encoding.mutated(rng)
        orders.add(encoding.instance().jobs)
    loads = encoding.instance().loads
    totals = np.asarray(loads.sum(axis=1)).ravel()
    assert totals[::2] == pytest.approx(totals[1::2])
    assert len(orders) > 2


def test_the_search_climbs_from_a_users_instance(tmp_path):
    start = Instance([[2, 0], [0, 2]], Linear([1.2, 1.2]), jobs=["left", "right"])
    write(start, tmp_path / "mine.json")
    arguments = (
        "worst-case --rule greedy --claim 1.3 --additive 0.01 --evaluations 150 --json --start"
    )
    outcome = CliRunner().invoke(main, [*arguments.split(), str(tmp_path / "mine.json")])
    found = json.loads(outcome.stdout)
    assert outcome.exit_code == 1 and 1.3 < found["ratio"] <= 2
    assert found["rejected"] and set(found["rejected"]) <= {"left", "right"}
