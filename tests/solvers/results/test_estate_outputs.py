"""What is said of a plan on a fleet, against the definition and on a small cluster."""

import math
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from fleets import random_estate

from smvs_models import read
from smvs_models.derived.flips import flip_changes
from smvs_models.model.plan_check import checked_solution
from smvs_solvers import analyse, compare, explain, solve, write_report
from smvs_solvers.cli.group import main
from smvs_solvers.results.estate import Estate
from smvs_solvers.results.summary.plan import Plan
from smvs_solvers.results.summary.summary import Summary

JOBS = pd.DataFrame(
    {"job": list("abcde"), "cpu": [5, 2, 2, 1, 3], "node": ["n1", "n2", "n3", "n3", "n4"]}
)
NODES = pd.DataFrame({"node": ["n1", "n2", "n3", "n4"], "cpu": 8, "price": [100, 120, 100, 130]})
OPTIONS = {"machines": NODES, "machine_cost": "price", "current": "node", "loads": "cpu"}


def some_plan(seed):
    """Return an estate with any plan that is allowed, or None."""
    estate = random_estate(seed)
    plans = list(estate.plans())
    for number in np.random.default_rng(seed).permutation(len(plans))[:60]:
        if estate.cost(*plans[number]) < math.inf:
            instance = estate.instance
            solution = checked_solution(instance.data, estate.assignment(*plans[number]), "plan")
            return estate, instance, solution, *map(list, plans[number])
    return None


def test_a_flip_costs_what_the_best_plan_with_just_that_change_does():
    checked = 0
    for estate, instance, solution, rows, places in filter(None, map(some_plan, range(150))):
        changes = flip_changes(instance, solution).objective
        for job in np.flatnonzero(~np.isnan(changes)):
            options = [(row, name) for row in instance.modes.rows(job) for name in estate.machines]
            costs = [
                estate.cost(
                    [*rows[:job], row, *rows[job + 1 :]], [*places[:job], at, *places[job + 1 :]]
                )
                for row, at in (options if rows[job] < 0 else [(-1, None)])
            ]
            assert changes[job] == pytest.approx(min(costs) - estate.cost(rows, places))
            checked += 1
    assert checked > 60


def test_the_places_found_for_a_failed_machines_jobs_are_allowed():
    covered = 0
    for estate, instance, solution, rows, places in filter(None, map(some_plan, range(150))):
        estate.arguments.pop("max_moves", None)
        found = Estate(instance, solution)
        for name, trial in zip(found.names, found.evacuations, strict=True):
            if trial is not None and not trial.obstacle:
                after = list(places)
                for job, machine in zip(trial.jobs, trial.targets, strict=True):
                    after[job] = found.fleet.types.machine_name(machine)
                assert set(after) == set(places) - {name}
                assert estate.cost(rows, after) < math.inf
                covered += 1
    assert covered > 15


@pytest.mark.parametrize("seed", range(25))
def test_every_output_takes_any_estate(seed, tmp_path):
    estate = random_estate(seed)
    assert analyse(estate.instance).overview.demands
    if estate.optimum() == math.inf:
        return
    result = solve(estate.instance)
    *charges, total = Summary(Plan.of(result)).accounts[0].charges
    assert sum(charge.after for charge in charges) == pytest.approx(total.after)
    assert sum(charge.before for charge in charges) == pytest.approx(total.before, nan_ok=True)
    assert result.machine_table()["jobs_after"].sum() == len(result.accepted)
    assert not re.search(r"\b(nan|None|inf)\b", f"{result}\n{explain(result)}")
    write_report(result, tmp_path / "plan.xlsx")
    if seed < 4:
        write_report(result, tmp_path / "plan.html")


def test_the_summary_leads_with_machines_and_money():
    lines = str(solve(read(JOBS, **OPTIONS, move_cost=1))).splitlines()
    assert lines[0] == (
        "Keep 2 of 4 machines and move 2 jobs. That saves 250 (55.6%) of the 450 that the "
        "machines cost at present."
    )
    assert lines[1] == "The total cost goes from 450 to 202."
    assert "81.2% of their cpu" in lines[2]
    assert "too little cpu (2 machines)" in lines[3]
    assert lines[4].endswith("finds no place for some of its jobs.")


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"max_moves": 0}, "the limit on moves"),
        ({"move_cost": 500}, "the cost of moves"),
        ({"pinned": "cpu>0"}, "a pinned job"),
        ({"apart": "team"}, "jobs kept apart"),
    ],
)
def test_the_rule_that_stops_a_saving_is_named(rules, cause):
    jobs = JOBS.assign(team=["x", "x", "x", "", "x"])
    assert solve(read(jobs, **OPTIONS, **rules)).machine_table().loc["n2", "kept_by"] == cause


@pytest.mark.filterwarnings("ignore:--current names")
def test_the_machines_come_back_with_their_fullness():
    nodes = pd.DataFrame(
        {"node": ["n1", "n3", "new"], "cpu": [8, 8, 10], "price": 9, "count": [1, 1, np.inf]}
    )
    jobs = JOBS.assign(cpu=[8, 5, 2, 1, 2])
    table = solve(read(jobs, **OPTIONS | {"machines": nodes}, pinned="cpu>7")).machine_table()
    assert table["action"].to_dict() == {"n1": "keep", "n3": "drain", "new 1": "buy"}
    assert table["cpu_full_before"].tolist() == [1, 3 / 8, 0]
    assert table["cpu_full_after"].tolist() == [1, 0, 1]


def test_a_pinned_job_does_not_hide_what_a_failure_means_for_the_rest():
    result = solve(read(JOBS, **OPTIONS, pinned="cpu==1", max_moves=0))
    assert "its jobs, but for pinned ones, a place on the others." in str(result)
    assert result.machine_table()["covered_on_failure"].tolist() == [True, True, False, True]


def test_analyse_sets_all_jobs_against_all_machines():
    found = analyse(read(JOBS.assign(cpu=[9, 2, 2, 1, 3]), **OPTIONS)).overview
    assert (found.demands[0].needed, found.demands[0].available) == (17, 32)
    assert (found.fit_nowhere, found.n_machines) == (("a",), 4)


def test_a_heuristic_maps_jobs_to_machines():
    def stay(instance):
        return dict(zip(JOBS["job"], JOBS["node"], strict=True))

    def pile_up(instance):
        return dict.fromkeys(instance.jobs, "n1")

    rows = compare(read(JOBS, **OPTIONS), [stay, pile_up, "auto"], workers=1).rows
    assert [row.objective for row in rows] == [450, None, 200]
    assert rows[0].assignment == stay(None)
    assert "'n1' holds 13" in rows[1].reason


def test_the_command_writes_the_moves_and_the_sheets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    JOBS.to_csv("jobs.csv", index=False)
    NODES.to_csv("nodes.csv", index=False)
    table = "solve jobs.csv --machines nodes.csv --machine-cost price --current node"
    outputs = "--moves moves.csv -o plan.csv --report plan.xlsx"
    assert CliRunner().invoke(main, f"{table} {outputs}").exit_code == 0
    moves = pd.read_csv("moves.csv", index_col="job")
    assert moves["from"].to_dict() == {"b": "n2", "e": "n4"}
    assert (pd.read_csv("plan.csv", index_col="job").assigned_machine[["b", "e"]] == moves.to).all()
    sheets = openpyxl.load_workbook("plan.xlsx")
    assert sheets.sheetnames == ["Summary", "Machines", "Moves", "Jobs"]
    assert [cell.value for cell in sheets["Machines"][2]][:7] == ["n2", "drain", 120, 1, 0, 0.25, 0]
    assert CliRunner().invoke(main, f"{table} --apart node --max-moves 0").exit_code == 3


def test_groups_without_machines_are_told_without_any():
    jobs = JOBS.assign(cost=[1, 9, 1, 9, 1], team=["x", "x", "y", "", "y"])
    instance = read(jobs, loads="cpu", together="team")
    result = solve(instance)
    assert result.assignment == {"a": 0, "b": 0, "d": 0}
    outputs = result, explain(result), analyse(instance).overview.demands, list(result.to_frame())
    assert "machine" not in " ".join(map(str, outputs)).lower()
    assert "against accepting everything" in str(result)
    assert solve(instance, start=["c", "e"]).objective == result.objective


@pytest.mark.parametrize("flexible", [False, True])
def test_a_fleet_under_a_tariff_has_its_machines_beside_the_bill(flexible, tmp_path):
    jobs = JOBS.assign(start="2024-07-01 08:00", end="2024-07-01 10:00", cost=[1, *[500] * 4])
    rates = pd.DataFrame({"charge": ["demand", "energy"], "price": [20, 0.1]})
    times = {"start_time": "start", "end_time": "end", "duration": 1, "step": "1h"}
    site = {"tariff": rates, "unit": "cpu=kW", "flexible": flexible}
    result = solve(read(jobs, **OPTIONS, **times, **site))
    assert str(result).startswith("Keep 1 of 4 machines, move 2 jobs, ")
    assert "and reject 1 of 5 jobs." in str(result)
    assert Summary(Plan.of(result)).accounts[1].charges[0].after == 100
    assert result.moves().iloc[0].tolist() == ["a", "n1", None]
    for name in ("plan.html", "plan.xlsx"):
        write_report(result, tmp_path / name)


def test_a_plan_that_rejects_every_job_drains_every_machine(tmp_path):
    result = solve(read(JOBS.assign(cost=1), **OPTIONS))
    assert str(result).startswith("Keep 0 of 4 machines, move no job, and reject 5 of 5 jobs.")
    assert result.moves()["to"].isna().all()
    write_report(result, tmp_path / "plan.html")
