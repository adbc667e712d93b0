"""What is said and written about plans with base loads, curves and shares."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from sites import best_plan, random_site

from smvs_models import InputError, Instance, Linear, read_source
from smvs_models.derived.flips import flip_changes
from smvs_models.model.modes import Modes
from smvs_solvers import analyse, explain, plot_loads, solve, write_report
from smvs_solvers.report.decisions import write_decisions
from smvs_solvers.results.summary.plan import Plan
from smvs_solvers.results.summary.reasons import Reasons
from smvs_solvers.results.summary.summary import Summary

CARS = pd.DataFrame(
    [
        ["a", "2024-07-01 08:00", "2024-07-01 14:00", 2, 10, 90],
        ["b", "2024-07-01 14:00", "2024-07-01 16:00", 2, 10, 8],
    ],
    columns=["job", "in", "out", "hours", "kW", "cost ($)"],
)
HOURS = pd.date_range("2024-07-01", periods=24, freq="h")
SITE = {
    "start_time": "in",
    "end_time": "out",
    "duration": "hours",
    "loads": "kW",
    "flexible": True,
    "partial": True,
    "base_load": pd.Series(np.where(HOURS.hour == 8, 24.0, 20.0), HOURS),
    "generation": pd.Series(np.where(HOURS.hour.isin([11, 12]), 30.0, 0.0), HOURS),
    "tariff": [{"charge": "demand", "price": 10}, {"charge": "energy", "price": 0.2}],
    "export_price": 0.05,
}


def plan_of(table=CARS, **changes):
    source = read_source(table, **SITE | changes)
    return Plan.of(solve(source.instance), source)


def lines_of(plan):
    charges = (line for account in Summary(plan).accounts for line in account.charges)
    return {line.item: (line.before, line.after) for line in charges}


@pytest.fixture(scope="module")
def plan():
    """Car a takes the 20 kWh that would be exported, and b the 4 kW under the building's peak."""
    return plan_of()


def test_the_bill_is_the_utilitys_and_unmet_needs_stand_apart(plan):
    assert lines_of(plan) == {
        "Demand, at $10.00 per kW": pytest.approx((340, 240)),
        "Energy, at $0.20 per kWh": pytest.approx((484 * 0.2, 452 * 0.2)),
        "Export, at $0.05 per kWh": pytest.approx((-1, 0)),
        "Total bill": pytest.approx((435.8, 330.4)),
        "Unmet needs": pytest.approx((0, 4.8)),
        "Total with the bill": pytest.approx((435.8, 335.2)),
    }
    text = Summary(plan).text()
    assert text.startswith("Accept every job, give 1 only part of its need, and run 1 later.")
    assert "Without the jobs the bill would be $327.80, so they add $2.60." in text
    assert "go without 12 kWh, which is 30% of what they asked for" in text
    assert "imported" not in text


def test_plans_and_bills_are_frames_with_dates(plan):
    jobs, bill = plan.result.to_frame(), plan.result.bill()
    assert jobs["served"].tolist() == pytest.approx([1, 0.4])
    assert jobs["end"].tolist() == [HOURS[13], HOURS[16]]
    assert jobs["change_if_flipped"].tolist() == pytest.approx([90 - 1, 3.2 - 1.6])
    assert bill["period"].tolist() == [HOURS[0]] * 3
    assert bill[["quantity_before", "quantity"]].values.ravel() == pytest.approx(
        [34, 24, 484, 452, 20, 0]
    )
    with pytest.raises(InputError, match="no bill"):
        solve(Instance([[1]], Linear([2]))).bill()


def test_the_files_say_who_got_less(plan, tmp_path):
    write_decisions(plan.result, plan.source, tmp_path / "plan.csv")
    assert pd.read_csv(tmp_path / "plan.csv")["served"].tolist() == pytest.approx([1, 0.4])
    for name in ("plan.html", "plan.xlsx"):
        write_report(plan.result, tmp_path / name, plan.source)
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert "Jobs that get less than they asked for" in page
    assert "The day that sets the peak: Monday, 1 July 2024" in page
    book = load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Summary", "Bill", "Jobs", "Profiles", "Meter"]
    header, _, b = book["Jobs"].values
    assert [b[header.index(f"{word} (kWh)")] for word in ("Asked", "Gets")] == pytest.approx(
        [20, 8]
    )
    noon = {row[0]: row[1:] for row in book["Meter"].values}[HOURS[12]]
    assert noon == pytest.approx((20, 30, 10, 0, -10, 24))


def test_an_earlier_plan_keeps_its_shares(plan):
    compared = Plan.of(plan.result, before=plan.result)
    assert compared.baseline.cost == pytest.approx(plan.result.objective)


def test_the_need_and_the_bottleneck_hold_the_building(plan):
    analysis = analyse(plan.source)
    assert [demand.needed for demand in analysis.overview.demands] == [34]
    assert analysis.overview.n_peaks == 1 and "billed power (kW)" in str(analysis)
    assert json.loads(json.dumps(analysis.to_dict(), allow_nan=False))["n_jobs"] == 2
    bottleneck = explain(plan.result, plan.source).bottleneck
    assert {time.hour for time in bottleneck["time"]} == {8, 14, 15}
    assert bottleneck["after"].to_numpy() == pytest.approx(24)


def test_a_level_under_its_floor_holds_nothing_back():
    assert plan_of(peak_floor=50).result.bottleneck == ()


def test_delay_is_the_mean_beyond_the_earliest():
    lines = lines_of(plan_of(CARS[:1], delay_cost=0.1))
    assert lines["Delay"] == pytest.approx((0, 0.3)) and "Running costs" not in lines


def test_a_rejected_flexible_job_is_priced_at_its_best():
    reason = Reasons(plan_of(partial=False)).of(1)
    assert reason == "Running it would cost $64.00, and rejecting it costs $8.00."


def test_a_negative_bill_has_room_in_money_and_no_share_saved():
    exporting = plan_of(generation=pd.Series(90.0, HOURS), mandatory="kW>0").result
    result = replace(exporting, lower_bound=exporting.objective - 5, gap=0.06)
    assert "room for improvement is at most 5 (6%)" in str(result)
    assert "The bill is -81.80." in str(result) and "Every job is mandatory" in str(result)


@pytest.mark.filterwarnings("ignore::smvs_models.SmvsWarning")
@pytest.mark.parametrize(
    "changes",
    [
        {"demand_window": "30min", "timezone": "Europe/Paris", "flexible": False, "partial": False},
        {"tariff": None, "export_price": None, "max_load": 26},
        {"billing": "day", "machines": 2, "max_load": 10, "delay_cost": 0.01},
    ],
    ids=lambda changes: "+".join(changes),
)
def test_every_output_takes_other_sites(changes, tmp_path):
    plan = plan_of(**changes)
    charges = [line for account in Summary(plan).accounts for line in account.charges[:-1]]
    assert sum(line.after for line in charges) == pytest.approx(plan.result.objective)
    for name in ("plan.html", "plan.xlsx"):
        write_report(plan.result, tmp_path / name, plan.source)
    assert plot_loads(plan.result).collections and str(explain(plan.result, plan.source))


@pytest.mark.parametrize("seed", range(60))
def test_the_costs_add_up_and_flips_match_enumeration(seed):
    instance = random_site(seed)
    data, (optimum, solution) = instance.data, best_plan(instance)
    if solution is None:
        return
    result = solve(instance, gap=0, time_limit=5)
    (account,) = Summary(Plan.of(result)).accounts
    assert sum(line.after for line in account.charges[:-1]) == pytest.approx(optimum, abs=1e-6)
    flips, usage = flip_changes(instance, solution), data.usage(solution)
    for job in np.flatnonzero(~instance.mandatory_mask):
        if solution.rejected[job]:
            change = cost_with_only(instance, job, data.totals(solution))
            change -= data.load_and_mode_cost(solution)[0]
            if not np.isnan(flips.load[job]) or not any(p.curve for p in data.peaks):
                assert flips.load[job] + flips.mode_cost[job] == pytest.approx(change, abs=1e-6)
        elif data.portions:
            without = data.portions.solution(usage * (instance.modes.jobs != job))
            assert optimum + flips.objective[job] == pytest.approx(
                sum(data.costs(without)), abs=1e-6
            )


def cost_with_only(instance, job, totals):
    """Enumerate the ways to run one job in full, with the others as base load."""
    rows = instance.modes.rows(job)
    data = instance.data.reindexed(instance.loads[rows], rows=rows)
    alone = replace(
        data,
        penalty=Linear([0]),
        mandatory_mask=np.ones(1, dtype=bool),
        stated_modes=Modes(np.zeros(len(rows), dtype=int), instance.modes.costs[rows]),
        stated_base_loads=instance.base_loads + totals,
        stated_partial=None,
        stated_jobs=None,
    )
    return best_plan(Instance.from_data(alone))[0]
