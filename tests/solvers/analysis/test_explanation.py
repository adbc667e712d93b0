from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smvs_models import (
    Coverage,
    InputError,
    Instance,
    Linear,
    Modes,
    Oracle,
    Power,
    Table,
    read_source,
)
from smvs_solvers import explain, solve
from support import instances

OLD_NOTE = "The bound holds for schedules that meet the model's constraints."


def some_schedule(instance, seed):
    return (np.random.default_rng(seed).random(instance.n_jobs) < 0.5) & ~instance.mandatory_mask


@given(instances(), st.integers(0, 99))
def test_groups_add_up_to_their_term(instance, seed):
    rejected = some_schedule(instance, seed)
    for term in instance.penalty.terms:
        charges = [charge for _, charge, _ in term.charged_groups(rejected, instance.jobs)]
        expected = 0 if isinstance(term, Linear | Power | Table) else term.value(rejected)
        assert sum(charges) == pytest.approx(expected)


def test_a_small_case_by_hand():
    instance = Instance(
        [[9, 1], [6, 1], [5, 2]],
        Linear([1, 2, 9]) + Coverage.from_labels(["red", "red", "blue"], 3),
        jobs=["a", "b", "c"],
        resources=["cpu", "disk"],
        mandatory=["c"],
    )
    result = solve(instance, "enumerate")
    why = explain(result, term_labels=["own", "team"])
    assert why.terms["penalty"].to_dict() == {"own": 3, "team": 3}
    assert why.groups.to_numpy().tolist() == [["team", "red", 3, 2]]
    assert list(why.bottleneck.itertuples()) == [("cpu", 20, 5, True, pytest.approx(1))]
    assert why.jobs["decision"].tolist() == ["reject", "reject", "accept"]
    np.testing.assert_equal(result.to_frame()["change_if_flipped"].to_numpy(), [8, 4, np.nan])
    assert "red" in str(why)
    with pytest.raises(InputError, match="one label for each of the 2 terms"):
        explain(result, term_labels=["own"])


def test_an_interval_bottleneck_has_a_kind_and_a_time():
    eight, nine, ten, noon = (datetime(2026, 1, 5, hour) for hour in (8, 9, 10, 12))
    instance = Instance.from_intervals(
        [eight, nine], [ten, noon], [[1, 5], [1, 5]], Linear([9, 9]), resources=["cpu", "gpu"]
    )
    (row,) = explain(solve(instance, "enumerate")).bottleneck.itertuples()
    assert (row.kind, row.time, row.after) == ("gpu", nine, 10)


def test_a_black_box_has_no_prices():
    why = explain(solve(Instance([[3], [1]], Oracle(lambda jobs: 2 * len(jobs))), "enumerate"))
    assert why.resources["price"].isna().all()
    assert why.jobs["change_if_flipped"].tolist() == [1, 1]
    assert "Bottleneck" in str(why)


def test_no_jobs():
    why = explain(solve(Instance([], Linear([]))))
    assert why.jobs.empty and why.groups.empty and "Linear" in str(why)


def test_names_stay_text_in_a_notebook_and_a_terminal():
    result = solve(Instance([[5]], Linear([1]), jobs=["<b>\x1b[2J"]), "enumerate")
    assert r"&lt;b&gt;\x1b[2J" in result._repr_html_()
    assert r"<b>\x1b[2J" in str(explain(result))


def test_a_flip_that_passes_a_maximum_is_never_a_close_call():
    instance = Instance([[300], [300], [150]], Linear([900, 700, 650]), max_loads=[500])
    why = explain(solve(instance, "enumerate"))
    assert why.jobs["change_if_flipped"].tolist() == [900, np.inf, 650]
    assert "reject" not in str(why)
    (row,) = why.bottleneck.itertuples()
    assert (row.load, row.max_load, row.at_peak) == (450, 500, False)
    assert row.worth == pytest.approx(700 / 300)


def test_a_maximum_with_room_to_spare_is_no_bottleneck():
    assert solve(Instance([[1]], Linear([5]), max_loads=[10]), "enumerate").bottleneck == ()


def test_the_table_and_the_summary_name_the_same_bottleneck():
    result = solve(Instance([[4, 0], [0, 3]], Linear([3, 9])), "enumerate")
    why = explain(result)
    assert (why.resources["price"] > 0).all()
    assert tuple(why.bottleneck.index) == result.bottleneck == (0,)


@pytest.mark.parametrize(
    ("marks", "flipped"),
    [
        ({"details": {"constrained": True}}, False),
        ({"notes": (OLD_NOTE,)}, False),
        ({"notes": (OLD_NOTE,), "details": {"constrained": False}}, True),
    ],
)
def test_no_flip_is_offered_under_the_users_own_constraints(marks, flipped):
    result = replace(solve(Instance([[3], [1]], Linear([2, 2])), "enumerate"), **marks)
    assert result.to_frame()["change_if_flipped"].notna().tolist() == [flipped] * 2
    assert ("Closest calls" in str(explain(result))) == flipped


def test_no_saving_is_stated_against_an_arbitrary_choice_of_modes():
    instance = Instance([[2, 0], [0, 2]] * 2, Linear([9, 9]), modes=Modes([0, 0, 1, 1]))
    result = solve(instance, "enumerate")
    assert "That saves" not in str(result)
    assert explain(result).resources["before"].isna().all()
    assert sorted(result.to_frame()["mode"]) == [0, 1]


def test_the_printed_tables_are_in_the_units_of_the_source(tmp_path):
    path = tmp_path / "jobs.csv"
    path.write_text("job,cpu_milli,cost\na,3000,2.4\nb,3000,3\nc,2000,9\n")
    source = read_source(path, max_load=5000, currency="EUR")
    result = solve(source.instance, "enumerate")
    why = explain(result, source)
    assert "cpu_milli  5 cores   5 cores  " in str(why) and "2.40 EUR" in str(why)
    worth = why.bottleneck["worth"].item()
    assert 0.00079 < worth < 0.00101 and why.bottleneck["load"].item() == 5000
    assert f"{1000 * worth:.2f} EUR per core" in str(why)
    assert why.terms.index.tolist() == ["cost"]
    with pytest.raises(InputError, match="not the file of this answer"):
        explain(solve(Instance([[1]], Linear([5])), "enumerate"), source)


@pytest.mark.parametrize("weight", [1, 2])
def test_only_a_load_with_no_weight_has_a_unit(weight):
    result = solve(Instance([[3]], Linear([50]), weights=[weight]), "enumerate")
    text = str(explain(result, units="kW", currency="$"))
    assert ("3 kW" in text, "kW" in text, "$1.00" in text) == (weight == 1, weight == 1, True)


def test_a_long_bottleneck_prints_its_dearest_resources():
    loads = np.vstack([np.eye(12), np.eye(12)])
    instance = Instance(2 * loads, Linear(np.tile(np.arange(1, 13), 2)), max_loads=3, peaks=[])
    lines = str(explain(solve(instance))).splitlines()
    assert [line.split()[0] for line in lines[2:10]] == list(map(str, range(11, 3, -1)))
