import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from fleets import random_estate
from sites import random_site

from smvs_models import InputError, Instance, Linear, NoScheduleError, Oracle, Tariff, write
from smvs_models.base.arrays import dense
from smvs_models.generate import KINDS, online_instance, random_instance, site_instance
from smvs_solvers import replay, verify
from smvs_solvers.cli.group import main
from smvs_solvers.online.arrival import Showing
from smvs_solvers.online.known_jobs import arrival_order, with_jobs
from smvs_solvers.online.rules import RULES, least_added_cost

SAMPLE = Path(__file__).with_name("replay.json")


def subsets(n):
    return (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(bool)


@pytest.mark.parametrize("kind", KINDS)
def test_some_jobs_keep_their_penalties_in_any_order(kind):
    instance = random_instance(kind, 7, 2, seed=3)
    jobs = np.array([5, 0, 6, 2])
    part = with_jobs(instance, jobs)
    for rejected in subsets(4):
        whole = np.isin(np.arange(7), jobs[rejected])
        assert part.penalty.value(rejected) == pytest.approx(instance.penalty.value(whole))
    assert part.jobs == (5, 0, 6, 2)


def seen_by_a_rule(instance, count):
    """Everything public about the first arrivals."""
    views = []

    def spy(arrival):
        if len(views) < count:
            known = arrival.instance
            views.append(
                (
                    (arrival.job, arrival.time, arrival.mandatory, arrival.rejected.tolist()),
                    (known.jobs, known.resources, dense(known.loads).tolist(), known.peaks),
                    (known.data.columns.instants.labels, known.data.rows.starts.labels),
                    known.penalty.batch_values(subsets(known.n_jobs)).round(9).tolist(),
                    (arrival.options, arrival.size, round(arrival.added_penalty, 9)),
                )
            )
        return least_added_cost(arrival)

    Showing(instance, arrival_order(instance)).run(spy)
    return repr(views)


@pytest.mark.parametrize("seed", range(12))
def test_a_rule_is_shown_the_same_whatever_comes_later(seed):
    rng = np.random.default_rng(seed)
    starts = np.sort(rng.choice(30, 8, replace=False))
    ends, loads, costs = starts + rng.integers(3, 12, 8), rng.integers(1, 9, (8, 2)), rng.random(8)

    def first(count):
        durations = {"durations": np.full(count, 2)} if seed % 2 else {}
        return Instance.from_intervals(
            starts[:count], ends[:count], loads[:count], Linear(9 * costs[:count]), **durations
        )

    assert seen_by_a_rule(first(8), 4) == seen_by_a_rule(first(4), 4)


def test_a_rule_at_a_site_is_shown_the_same_whatever_comes_later():
    starts = np.datetime64("2025-06-30T08:07") + np.array([0, 1, 2, 30]).astype("timedelta64[h]")
    tariff = Tariff([{"charge": "demand", "price": 9}, {"charge": "energy", "price": 0.1}])

    def first(count):
        times = starts[:count], starts[:count] + np.timedelta64(3, "h")
        windows = {"durations": [1] * count, "flexible": True, "tariff": tariff}
        return Instance.from_intervals(*times, [6] * count, Linear([99] * count), **windows)

    assert seen_by_a_rule(first(4), 2) == seen_by_a_rule(first(2), 2)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(4))
def test_changing_or_removing_later_jobs_changes_no_earlier_decision(rule, seed):
    shape = {"n_resources": 1, "machines": 2} if rule == "bartal" else {"n_resources": 3}
    instance = random_instance("linear" if rule == "bartal" else "groups", 7, seed=seed, **shape)
    later = instance.modes.jobs >= 4
    changed = instance.replace(
        loads=dense(instance.loads) * np.where(later, 50, 1)[:, None],
        penalty=instance.penalty + Linear([0, 0, 0, 0, 900, 0, 70]),
    )
    variants = instance, changed, with_jobs(instance, np.arange(4))
    assert len({tuple(RULES[rule].plan(each).mode_rows[:4]) for each in variants}) == 1


def test_a_black_box_is_never_asked_about_a_later_job():
    asked = []
    penalty = Oracle(lambda jobs: asked.extend(jobs.tolist()) or len(jobs) ** 0.5, submodular=True)
    instance = Instance(np.ones((5, 2)), penalty)

    def watched(arrival):
        verdict = RULES["price"].decide(arrival)
        assert max(asked) == arrival.job
        return verdict

    asked.clear()
    Showing(instance, np.arange(5)).run(watched)


@pytest.mark.parametrize("draw", [random_site, lambda seed: random_estate(seed).instance])
def test_the_added_costs_sum_to_what_the_plan_costs(draw):
    finished = 0
    for seed in range(60):
        instance, added = draw(seed), []

        def cheapest(arrival, added=added):
            assert arrival.instance.n_jobs == len(arrival.rejected)
            added.append(min(arrival.options.values(), default=0.0))
            return bool(arrival.options)

        showing = Showing(instance, arrival_order(instance))
        empty = sum(instance.data.load_and_mode_cost(showing.plan.solution()))
        try:
            solution = showing.run(cheapest)
        except NoScheduleError:
            continue
        if np.isfinite(empty):
            finished += 1
            cost = sum(instance.data.load_and_mode_cost(solution))
            assert cost == pytest.approx(empty + sum(added)), seed
    assert finished > 20


def test_a_rule_may_give_shares_of_a_flexible_job():
    def evenly(arrival):
        known = arrival.instance
        rows = np.flatnonzero(known.modes.jobs == known.n_jobs - 1)
        return {known.modes.names[row]: 2 / len(rows) for row in rows}

    instance = Instance.from_intervals(
        [0, 2], [4, 6], [4, 4], Linear([99, 99]), durations=[2, 2], flexible=True
    )
    assert replay(instance, evenly).objective == pytest.approx(4)
    with pytest.raises(InputError, match="gets only part of its need"):
        replay(instance, lambda arrival: dict(list(evenly(arrival).items())[:1]))


@pytest.mark.parametrize(
    ("rule", "options", "message"),
    [
        ("gredy", {}, "Did you mean 'greedy'"),
        (lambda arrival: None, {}, "For job 0 the rule returned None"),
        (lambda arrival: False, {}, "rejected job 1, which must be accepted"),
        ("greedy", {"order": [1]}, "each of the 2 jobs once"),
    ],
)
def test_bad_rules_and_orders_are_named(rule, options, message):
    with pytest.raises(InputError, match=message):
        replay(Instance([[1], [2]], Linear([1, 1]), mandatory=[1]), rule, **options)


def test_the_order_can_be_given():
    instance = online_instance("bundle", 9)
    assert replay(instance).objective == 9
    assert replay(instance, order=[1, 0]).objective == 1


def run(*arguments, status=0):
    outcome = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert outcome.exit_code == status, outcome.output
    return outcome


def test_the_stored_form_stays_as_it_is(tmp_path):
    run("generate", "online-greedy", "-o", tmp_path / "jobs.json")
    found = json.loads(run("replay", tmp_path / "jobs.json", "--rule", "greedy", "--json").stdout)
    sample = json.loads(SAMPLE.read_text())
    assert found.pop("plan").keys() >= sample.pop("plan").keys()
    assert {key: found[key] for key in sample} == sample
    run("verify", tmp_path / "jobs.json", SAMPLE)
    assert (found["objective"], found["hindsight"]) == pytest.approx((2.97, 1))


def test_a_site_is_replayed_with_all_its_files(tmp_path):
    site = site_instance(6, 4, seed=1)
    write(site, tmp_path / "site.json")
    page, rows, profiles = (tmp_path / name for name in ("page.html", "rows.csv", "profiles.csv"))
    text = run(
        "replay", tmp_path / "site.json", "--report", page, "-o", rows, "--profiles", profiles
    )
    assert "starting every job on arrival" in text.stdout
    for words in ("The load on the meter", "The cost so far", "counted as known"):
        assert words in page.read_text()
    assert len(rows.read_text().splitlines()) == 7
    assert len(profiles.read_text().splitlines()) > 1


def test_only_replan_takes_a_history():
    site, earlier = site_instance(6, 2, seed=1), site_instance(6, 2, seed=2)
    with pytest.raises(InputError, match="Only the rule 'replan'"):
        replay(site, "greedy", history=earlier)


@pytest.mark.parametrize("seed", range(4))
def test_replan_takes_windows_on_machines(seed):
    instance = random_instance("groups", 4, 2, machines=2, horizon=5, seed=seed)
    found = replay(instance)
    assert found.hindsight_bound <= found.objective == pytest.approx(instance.objective(found.plan))


def test_the_plan_on_machines_passes_the_checker():
    instance = random_instance("groups", 8, 2, machines=2, tightness=0.5, seed=2)
    found = replay(instance)
    assert verify(instance, found.plan).ok
    assert found.hindsight_bound <= found.hindsight <= min(found.objective, found.baseline)


def test_a_users_rule_that_raises_is_named_with_its_job(tmp_path):
    (tmp_path / "own_rule.py").write_text("def odd(arrival):\n    return 1 / arrival.job > 0\n")
    write(online_instance("greedy"), tmp_path / "jobs.json")
    failed = run(
        "replay", tmp_path / "jobs.json", "--rule", f"{tmp_path}/own_rule.py:odd", status=2
    )
    assert "For job 0, the rule odd raised ZeroDivisionError" in failed.stderr
