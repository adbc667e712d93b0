"""Planning from a time on, and replaying that rule at each arrival."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from smvs import InputError, read, replan, solve, write
from smvs_models.io.history import read_history
from smvs_solvers.cli.group import main
from smvs_solvers.online.replan import replay_replan
from smvs_solvers.results.profiles import profiles_frame

MONDAY = pd.Timestamp("2025-06-23")
RATES = [
    {"charge": "demand", "price": 2},
    {"charge": "energy", "price": 0.1},
    {"charge": "energy", "price": 0.2, "hours": "12-18"},
]
SITE = {"start_time": "in", "end_time": "out", "duration": "hours", "loads": "kW", "tariff": RATES}
PARTIAL = SITE | {"flexible": True, "partial": True}
KINDS = {"partial": PARTIAL, "flexible": SITE | {"flexible": True}, "whole": SITE}


def at(hours):
    return MONDAY + pd.Timedelta(hours=hours)


def table(*cars):
    """Each car is its name, the hours at which it comes and goes, and those that it needs."""
    rows = [(name, at(a), at(b), hours, 6.0, 6.0 * hours) for name, a, b, hours in cars]
    return pd.DataFrame(rows, columns=["job", "in", "out", "hours", "kW", "cost"])


def done(*stretches):
    rows = [(name, at(start), at(end), power) for name, start, end, power in stretches]
    return pd.DataFrame(rows, columns=["job", "start", "end", "kW"])


def random_cars(seed, days=(0, 1), count=3, minutes=15):
    random, cars = np.random.default_rng(seed), []
    for day in days:
        for ticks in np.sort(random.integers(7 * 60 // minutes, 12 * 60 // minutes, count)):
            start, need = 24 * day + ticks * minutes / 60, random.integers(2, 9) / 4
            cars.append((f"car{len(cars)}", start, start + need + random.integers(12) / 4, need))
    cars = table(*cars)
    return cars.assign(**{side: cars[side].dt.round("s") for side in ("in", "out")})


def energy(profiles, before=None):
    """Return the kWh of each job in each quarter hour."""
    totals = {}
    for job, start, end, power in profiles.itertuples(index=False):
        for minute in pd.date_range(start, min(end, before or end), freq="min")[:-1]:
            key = job, minute.floor("15min")
            totals[key] = totals.get(key, 0) + power / 60
    return {key: amount for key, amount in totals.items() if amount > 1e-6}


def replayed(cars, options, history=None):
    instance = read(cars, **options)
    plan = replay_replan(instance, history=history)
    return profiles_frame(instance, plan), sum(instance.data.costs(plan))


HISTORY = read_history(random_cars(99, range(-7, 0)), **SITE)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=4, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 10**6), known=st.integers(1, 5), history=st.sampled_from([None, HISTORY])
)
def test_later_jobs_change_no_earlier_decision(kind, seed, known, history):
    cars = random_cars(seed)
    time = cars["in"][known]
    later = cars[cars["in"] >= time]
    changed = later.assign(kW=11.0, cost=100.0, out=later["out"] + pd.Timedelta(hours=3))
    other = pd.concat([cars[cars["in"] < time], changed[: 1 + seed % 2]])
    first, second = (replayed(each, KINDS[kind], history)[0] for each in (cars, other))
    assert energy(first, time) == pytest.approx(energy(second, time), abs=1e-6)


@pytest.mark.parametrize(("kind", "minutes"), [*((kind, 15) for kind in KINDS), ("partial", 1)])
@settings(max_examples=3, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6), history=st.sampled_from([None, HISTORY]))
def test_planning_at_each_arrival_does_what_a_replay_does(kind, minutes, seed, history):
    cars, profiles = random_cars(seed, minutes=minutes), None
    for now in cars["in"].unique():
        result = replan(cars[cars["in"] <= now], now, profiles, history, **KINDS[kind])
        profiles = result.profiles()
    expected, cost = replayed(cars, KINDS[kind], history)
    assert energy(profiles) == pytest.approx(energy(expected), abs=1e-6)
    assert result.objective == pytest.approx(cost)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("hours", [9.1, 33, 37, 60])
def test_planning_again_keeps_the_past_and_the_cost(kind, hours):
    readings = pd.Series(np.resize([3.0, -4, 1], 72), pd.date_range(MONDAY, periods=72, freq="h"))
    cars, options = random_cars(5), KINDS[kind] | {"base_load": readings, "delay_cost": 0.01}
    first = solve(read(cars, **options), gap=0)
    again = replan(cars, at(hours), first.profiles(), **options)
    assert again.objective == pytest.approx(first.objective, rel=1e-4)
    assert again.lower_bound <= again.objective
    assert "Fixed amount" not in str(again)
    before = [energy(result.profiles(), at(hours)) for result in (first, again)]
    assert before[0] == pytest.approx(before[1])


def test_the_peak_of_a_car_that_has_left_the_table_is_free():
    result = replan(table(("new", 8, 12, 2)), at(8), done(("gone", 6, 7, 9)), **PARTIAL)
    assert result.objective == pytest.approx(2 * 9 + 0.1 * (9 + 12))
    assert result.profiles().values.tolist() == [
        ["new", at(8), at(10), 6],
        ["gone", at(6), at(7), 9],
    ]
    assert result.notes == ("Not in the table, so counted as base load: gone.",)


@pytest.mark.parametrize(
    ("options", "car", "stretch", "objective", "remark"),
    [
        (PARTIAL, (6, 7, 3), (6, 7, 6), 12 + 0.6 + 120, "window is shorter"),
        (PARTIAL, (6, 9, 3), (6, 8, 3), 12 + 1.2 + 60, "no longer time"),
        (KINDS["flexible"], (6, 9, 3), (6, 8, 3), 12 + 1.2, "no longer time"),
        (SITE, (6, 7, 3), (6, 9, 6), 12 + 1.2, "after the end"),
        (SITE, (6, 11, 3), (6, 7, 6), 12 + 1.2, "only in part"),
        (PARTIAL, (6, 11, 1), (6, 8, 6), 12 + 1.2, "more than"),
        (PARTIAL | {"max_load": {"kW": 4}}, (6, 11, 3), (6, 8, 6), 12 + 1.8, "above its maximum"),
        (SITE | {"max_load": {"kW": 4}}, (6, 11, 3), (6, 9, 6), 12 + 1.8, "above its maximum"),
        (KINDS["flexible"] | {"max_load": {"kW": 4}}, (6, 9, 2), (6, 8, 3), 8 + 1 + 20, "no room"),
    ],
)
def test_an_untidy_day_gets_a_plan_and_a_remark(options, car, stretch, objective, remark):
    cars = table(("car", *car))
    cars["cost"] *= 10
    result = replan(cars, at(8), done(("car", *stretch)), **options)
    assert result.objective == pytest.approx(objective)
    assert remark in " ".join(result.notes)
    assert result.accepted == ("car",)
    assert remark in " ".join(str(result).split())


def test_a_job_whose_time_has_passed_is_rejected_even_if_mandatory():
    cars = table(("early", 5, 7, 1), ("late", 6, 8.5, 1)).drop(columns="cost")
    result = replan(cars, at(8), **SITE)
    assert result.rejected == ("early",)
    assert result.profiles().values.tolist() == [["late", at(8), at(8.5), 6]]
    assert len(result.notes) == 2


@pytest.mark.parametrize("kind", KINDS)
def test_a_job_that_was_missed_stays_rejected_and_has_no_profile(kind, tmp_path):
    result = replan(table(("car", 5, 7, 1)), at(8), **KINDS[kind])
    assert (result.rejected, result.objective, len(result.profiles())) == (("car",), 6, 0)
    write(result.instance, tmp_path / "left.json")
    assert solve(read(tmp_path / "left.json")).objective == 6
    assert "car" in str(result)


def test_a_name_that_was_guarded_from_spreadsheets_is_still_the_job():
    result = replan(table(("=car", 6, 12, 2)), at(8), done(("'=car", 6, 8, 6)), **PARTIAL)
    assert result.profiles().values.tolist() == [["=car", at(6), at(8), 6]]


def test_a_price_below_zero_does_not_make_a_job_start_over():
    options = PARTIAL | {"tariff": [{"charge": "energy", "price": -1}]}
    result = replan(table(("car", 6, 12, 3)), at(8), done(("car", 6, 8, 6)), **options)
    assert result.objective == pytest.approx(-18)
    assert sum(energy(result.profiles()).values()) == pytest.approx(18)


def test_history_makes_a_level_worth_paying_for():
    options = PARTIAL | {"tariff": [{"charge": "demand", "price": 8}]}
    history = table(*((f"car{day}", 24 * day + 8, 24 * day + 10, 2) for day in range(-7, 0)))
    cars = table(("car", 8, 10, 2))
    assert replan(cars, at(8), **options).rejected == ("car",)
    taught = replan(cars, at(8), history=history, **options)
    assert (taught.objective, taught.lower_bound) == pytest.approx((48, 12))
    # On the last day of the month, nothing is left to earn the level back.
    last = table(("car", 7 * 24 + 8, 7 * 24 + 10, 2))
    assert replan(last, last["in"][0], history=history, **options).rejected == ("car",)


@pytest.mark.parametrize(
    ("profiles", "now", "message"),
    [
        (done(("car", 6, 8, 6), ("car", 7, 9, 6)), at(8), "two loads at once"),
        (done(("car", 6, 8, -1)), at(8), "is no load"),
        (done(("car", 6, 8, 6)).drop(columns="kW"), at(8), "no column 'kW'"),
        (None, 8, "--now is a number"),
        (None, "2025-06-23 08:00+02:00", "--timezone"),
    ],
)
def test_bad_input_is_named(profiles, now, message):
    with pytest.raises(InputError, match=message):
        replan(table(("car", 6, 12, 3)), now, profiles, **PARTIAL)


@pytest.mark.parametrize("zone", [[], ["--timezone", "Europe/Berlin"]])
def test_the_command_feeds_on_its_own_profiles(tmp_path, monkeypatch, zone):
    monkeypatch.chdir(tmp_path)
    random_cars(1).to_csv("cars.csv", index=False)
    random_cars(2, range(-7, 0)).to_csv("history.csv", index=False)
    pd.DataFrame(RATES).to_csv("rates.csv", index=False)
    (tmp_path / "plan.csv").write_text("job,start,end,kW\n")
    given = "cars.csv --start-time in --end-time out --duration hours --loads kW --flexible"
    given = [*given.split(), "--partial", "--tariff", "rates.csv", "--done", "plan.csv", *zone]
    objectives = []
    for hours in (0, 10.2, 34):
        now = ["--now", str(at(hours))]
        written = ["--profiles", "plan.csv", "-o", "rows.csv", "--report", "plan.html", "--json"]
        ran = CliRunner().invoke(
            main, ["solve", *given, *now, "--history", "history.csv", *written]
        )
        assert ran.exit_code == 0, ran.output
        objectives.append(json.loads(ran.stdout)["objective"])
    assert objectives[0] + 1e-6 >= objectives[1] >= objectives[2] - 1e-6
    ran = CliRunner().invoke(main, ["solve", *given, *now, "-o", "plan.csv"])
    assert ran.exit_code != 0


def test_headers_in_capitals_are_read():
    profiles = done(("car", 6, 8, 6)).rename(columns=str.upper)
    result = replan(table(("car", 6, 12, 2)), at(8), profiles, **PARTIAL)
    assert result.objective == pytest.approx(12 + 12 * 0.1)
