"""The figures of a plan's page, workbook and terminal text, against sums done by hand."""

import html
import json
import re
from dataclasses import replace
from datetime import datetime

import pandas as pd
import pytest
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from openpyxl import load_workbook

from smvs_models import read_source
from smvs_solvers import plot_loads, solve, write_report
from smvs_solvers.results.summary.plan import Plan
from smvs_solvers.results.summary.reasons import Reasons
from smvs_solvers.results.summary.summary import Summary

RATES = [
    {"charge": "demand", "price": 20},
    {"charge": "demand", "price": 30, "hours": "16-21", "name": "evenings"},
    {"charge": "energy", "price": 0.1},
    {"charge": "energy", "price": 0.3, "hours": "16-21"},
]
CARS = pd.DataFrame(
    [
        ["a", "2024-07-01 15:00", "2024-07-01 23:00", 2, 10, 500],
        ["b", "2024-07-01 16:00", "2024-07-02 03:00", 3, 7, 300],
        ["c", "2024-07-02 16:00", "2024-07-02 19:00", 3, 7, 20],
    ],
    columns=["job", "Start", "End", "hours", "kW", "cost ($)"],
)
WINDOWS = {"start_time": "Start", "end_time": "End", "duration": "hours", "step": "1h"}


def plan_of(table, **options):
    source = read_source(table, **options)
    return Plan.of(solve(source.instance, "enumerate"), source)


def plan_text(plan):
    return Summary(plan).text()


def bill(plan):
    return [line for account in Summary(plan).accounts for line in account.charges]


@pytest.fixture(scope="module")
def charging():
    return plan_of(CARS, **WINDOWS, tariff=RATES, delay_cost=0.5)


def sheets_of(plan, folder):
    write_report(plan.result, folder / "plan.xlsx", plan.source)
    return load_workbook(folder / "plan.xlsx")


def test_the_bill_keeps_energy_and_delay_apart(charging):
    # a waits 6 hours for the evening's end, b waits 7 for a's, and c is rejected.
    assert {line.item: (line.before, line.after) for line in bill(charging)} == {
        "Demand, at $20.00 per kW": pytest.approx((17 * 20, 10 * 20)),
        "Evenings, at $30.00 per kW": pytest.approx((17 * 30, 0)),
        "Energy, at $0.10 per kWh": pytest.approx((10 * 0.1, 41 * 0.1)),
        "Energy, at $0.30 per kWh": pytest.approx((52 * 0.3, 0)),
        "Total bill": pytest.approx((866.6, 204.1)),
        "Delay": pytest.approx((0, 13 * 0.5)),
        "Rejected jobs": (0, 20),
        "Total with the bill": pytest.approx((866.6, 230.6)),
    }


def test_delay_counts_the_hour_that_the_clock_skips():
    night = CARS[:1].assign(Start="2024-03-31 01:00", End="2024-03-31 05:00", hours=1)
    rates = [{"charge": "energy", "price": 1}, {"charge": "energy", "price": 0, "hours": "4-5"}]
    plan = plan_of(night, **WINDOWS, tariff=rates, delay_cost=1, timezone="Europe/Paris")
    assert [line.after for line in bill(plan)] == pytest.approx([0, 0, 0, 2, 0, 2])


def test_the_terminal_leads_with_the_decision_in_money(charging):
    text = plan_text(charging)
    assert text.startswith("Reject 1 of 3 jobs, and start 2 later. That takes $662.50 (76.4%) off")
    assert "The bill goes from $866.60 to $204.10." in text
    assert "not on the bill, count for $26.50. That makes $230.60 in total." in text
    assert text.index("Total bill") < text.index("Not on the bill") < text.index("\nDelay")
    assert re.search(r"at \$20.00 per kW +17 → 10 kW", text)


def test_every_output_has_the_same_conclusion(charging, tmp_path):
    result = charging.result
    write_report(result, tmp_path / "plan.html")
    write_report(result, tmp_path / "plan.xlsx")
    cells = [row[0] for row in load_workbook(tmp_path / "plan.xlsx")["Summary"].values]
    pages = (tmp_path / "plan.html").read_text("utf-8"), result._repr_html_()
    sentences = str(result).split("\n\n")[0].splitlines()
    assert len(sentences) > 3
    for sentence in sentences:
        assert sentence in cells and all(sentence in html.unescape(page) for page in pages)


def test_a_manager_meets_no_internal_words(charging, tmp_path):
    write_report(charging.result, tmp_path / "plan.html", charging.source)
    cells = [cell for sheet in sheets_of(charging, tmp_path) for cell in sheet.values]
    for text in ((tmp_path / "plan.html").read_text("utf-8"), str(cells), plan_text(charging)):
        assert "Total bill" in text and not re.search("metered|flipped|possible peaks", text)
    assert charging.measure(0).quantity(0.5127) == "0.51 kW"


def test_the_workbook_has_real_dates_and_formatted_loads(charging, tmp_path):
    book = sheets_of(charging, tmp_path)
    header, first, *_ = book["Jobs"].values
    assert first[header.index("Start")] == datetime(2024, 7, 1, 15)
    assert all(cell.number_format != "General" for cell in book["Meter"]["B"][1:])


def test_the_workbook_has_the_choices_beside_the_name(charging, tmp_path):
    book = sheets_of(charging, tmp_path)
    assert book.sheetnames == ["Summary", "Bill", "Jobs", "Meter"]
    header, first, *_ = book["Jobs"].values
    assert header[:4] == ("Job", "Decision", "Planned start", "Planned end")
    assert len(set(header)) == len(header)
    assert first[:4] == ("a", "accept", datetime(2024, 7, 1, 21), datetime(2024, 7, 1, 23))
    header, *rows = book["Meter"].values
    loads = {row[0]: dict(zip(header, row, strict=True)) for row in rows}
    evening = loads[datetime(2024, 7, 1, 16, 15)]
    assert (evening["Meter before (kW)"], evening["Meter (kW)"]) == (17, 0)


def test_the_page_says_what_the_bill_leaves_out(tmp_path):
    record = {"flatdemandstructure": [[{"rate": 2}]], "fixedchargefirstmeter": 9, "mincharge": 5}
    (tmp_path / "tariff.json").write_text(json.dumps(record))
    with pytest.warns(match="a minimum charge"):
        plan = plan_of(CARS, **WINDOWS, tariff=tmp_path / "tariff.json")
    write_report(plan.result, tmp_path / "plan.html", plan.source)
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert "<dt>Left out of the bill</dt><dd>fixed charges; a minimum charge</dd>" in page
    assert "The bill leaves out fixed charges; a minimum charge." in page


def test_a_full_cluster_says_what_is_short():
    pods = pd.DataFrame({"job": [*"abc"], "cpu_milli": [3000, 3000, 2000], "cost": [9, 7, 6]})
    plan = plan_of(pods, machines=2, max_load=3500)
    assert "All jobs together would need 8 cores (7 available)." in " ".join(
        Summary(plan).conclusion()
    )
    assert Reasons(plan).of(2).startswith("No room: it would pass the maximum by 1.5 cores on")


def test_names_stay_text(tmp_path):
    names = ["=1+1", "<script>alert(1)</script>", r"$\oops$"]
    plan = plan_of(
        CARS.assign(job=names),
        **WINDOWS | {"step": "3h"},
        machines=pd.DataFrame({"machine": names[:2], "kW": 10}),
        tariff=[{"charge": "demand", "price": 1, "name": name} for name in names],
        currency="<b>",
    )
    cells = [cell for sheet in sheets_of(plan, tmp_path) for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    write_report(plan.result, tmp_path / "plan.html", plan.source)
    for page in ((tmp_path / "plan.html").read_text("utf-8"), plan.result._repr_html_()):
        assert html.escape(names[1]) in page
        assert names[1] not in page
        assert "<b>" not in page


def test_part_of_a_month_is_pointed_out(charging):
    assert "The jobs span only 2 days of 2024-07, but" in plan_text(charging)
    assert "span only" not in plan_text(plan_of(CARS, **WINDOWS, tariff=RATES, billing="day"))
    month = CARS.replace("2024-07-02", "2024-07-30", regex=True).drop(index=1)
    assert "span only" not in plan_text(plan_of(month, **WINDOWS, tariff=RATES))


def test_the_plot_of_a_load_is_empty_while_nothing_runs():
    plan = plan_of(CARS.assign(**{"cost ($)": 900}), **WINDOWS, max_load=12)
    before = plot_loads(plan.result, Figure().add_subplot()).collections[0].get_paths()[0]

    def reaches(time, load):
        return before.contains_point((date2num(datetime.fromisoformat(time)), load))

    assert reaches("2024-07-01 16:30", 16.9) and not reaches("2024-07-01 16:30", 17.1)
    assert reaches("2024-07-02 18:30", 6.9) and not reaches("2024-07-02 12:00", 0.1)


def test_a_gap_within_the_request_is_stated_as_such(charging):
    result = replace(charging.result, gap=5e-5, lower_bound=230.6 * (1 - 5e-5))
    assert "This is proven optimal to within 0.0116 (0.005%)." in plan_text(Plan.of(result))


@pytest.mark.parametrize(
    ("options", "constrained", "reason"),
    [
        ({"machines": 2}, False, "there is no one obvious way to run every job"),
        ({"machines": 1, "max_load": 12}, False, "that does not fit"),
        ({"max_load": 12, "peak_price": 1}, False, "that does not fit"),
        ({**WINDOWS, "max_load": 12, "tariff": RATES}, False, "that does not fit"),
        ({"peak_price": 10}, True, "that may break the model's constraints"),
    ],
)
def test_nothing_is_saved_on_a_plan_that_is_no_option(options, constrained, reason, tmp_path):
    source = read_source(CARS, loads="kW", **options)
    result = replace(solve(source.instance, "enumerate"), details={"constrained": constrained})
    plan = Plan.of(result, source)
    assert f"No saving is stated, because {reason}." in Summary(plan).assumptions()
    assert pd.isna([line.before for line in bill(plan)]).all()
    summary = [str(cell) for row in sheets_of(plan, tmp_path)["Summary"].values for cell in row]
    assert "Change" not in summary
    assert not re.search(
        "Saving|That (saves|loses|takes|adds)", f"{result} {plan_text(plan)} {summary}"
    )
    assert ("would need" in plan_text(plan)) == ("max_load" in options)
