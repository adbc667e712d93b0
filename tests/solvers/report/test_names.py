"""Names are only for showing: no text changes an answer, a file or a report beyond itself."""

import re
from tempfile import TemporaryDirectory

import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import example, given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

import smvs
from smvs_solvers.cli.group import main
from smvs_solvers.report.result_page import result_page
from smvs_solvers.results.summary.plan import Plan
from smvs_solvers.results.summary.sections import Chart, Listing, Statement

NEUTRAL = [f"Name{letter}" for letter in "ABCDEFGHI"]
MISLEADING = [
    *("metered gas", "gas", "1 to 2", "a from 8 to 10", "cpu on m1", "m1", "x at 09:30", "on"),
    *("2024-07", "demand, 2024-07", '"q"', "=1+1", "<b>", "$x$", "0", "cpu_milli", "load", "kW"),
]
TEXT = st.text(st.characters(categories=("L", "N", "P", "S")), min_size=1, max_size=6)
NAMES = st.lists(st.sampled_from(MISLEADING) | TEXT, min_size=9, max_size=9, unique=True)
RATES = [{"charge": "demand", "price": 3}, {"charge": "energy", "price": 0.3, "hours": "8-9"}]


def instance_with(names, timed):
    """Three jobs, two loads, two modes and two machines."""
    jobs, loads, modes = names[:3], names[3:5], names[5:7]
    machines = {name: {} for name in names[7:]}
    demands, penalty = [[4, 1], [2, 3], [5, 2], [6, 3]], smvs.Linear([50, 40, 3])
    stated = {
        "jobs": jobs,
        "resources": loads,
        "modes": smvs.Modes([0, 0, 1, 2], [0, 1, 0, 0], [*modes, *modes]),
        "max_loads": [7, 4],
    }
    if not timed:
        return smvs.Instance(demands, penalty, **stated).on_machines(machines)
    times = ["2024-07-01 08:00"] * 3, ["2024-07-01 10:00"] * 3
    stated |= {"durations": 1, "step": 1, "tariff": smvs.Tariff(RATES), "metered": loads[0]}
    return smvs.Instance.from_intervals(*times, demands, penalty, **stated).on_machines(machines)


def everything_said(instance):
    """Return the cells of every output, for the instance as it comes back from its file."""
    with TemporaryDirectory() as folder:
        smvs.write(instance, f"{folder}/instance.json")
        instance = smvs.read(f"{folder}/instance.json")
        smvs.write_result(smvs.solve(instance, "enumerate"), f"{folder}/result.json")
        result = smvs.read_result(f"{folder}/result.json", instance)
        smvs.write_report(result, f"{folder}/plan.xlsx")
        rows = [row for sheet in load_workbook(f"{folder}/plan.xlsx") for row in sheet.values]
    rows += result.to_frame().reset_index().values.tolist()
    if instance.time_axis:
        rows += result.profiles().values.tolist()
    for section in result_page(Plan.of(result)).sections:
        if isinstance(section, Listing | Statement):
            rows += [section.columns, *section.rows]
        elif isinstance(section, Chart):
            rows.append([section.title, section.caption])
    return [str(cell) for row in rows if row[0] != "Status" for cell in row]


@pytest.mark.filterwarnings("ignore::smvs.SmvsWarning")
@settings(max_examples=12)
@given(NAMES, st.booleans())
@example(MISLEADING[:9], True)
@example(MISLEADING[::-1][:9], True)
@example(["a", "b", "c", "metered gas", "gas on m1", "1 to 2", "x on m1", "m1", "on"], False)
@example(["a", "b", "c", "gas", "metered gas", "8 to 9", "x on m1", "m1", "m at 08:00"], True)
def test_renaming_changes_nothing_but_the_names(names, timed):
    renamed = dict(zip(NEUTRAL, names, strict=True))
    expected = [
        re.sub("Name[A-I]", lambda found: renamed[found[0]], cell)
        for cell in everything_said(instance_with(NEUTRAL, timed))
    ]
    assert everything_said(instance_with(names, timed)) == expected


def run(folder, table, command, *options):
    (folder / "jobs.csv").write_text(table)
    outcome = CliRunner().invoke(main, [command, str(folder / "jobs.csv"), *map(str, options)])
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


TIMES = ("--start-time", "in", "--end-time", "out")


def test_a_mode_that_looks_like_a_time_is_none(tmp_path):
    table = "job,crew,in,out,kW,cost\na,1 to 2,8,12,4,50\na,3 to 5,8,10,6,\nb,1 to 2,10,12,4,50\n"
    run(tmp_path, table, "solve", "--mode", "crew", *TIMES, "-o", tmp_path / "plan.csv")
    assigned = pd.read_csv(tmp_path / "plan.csv").filter(like="assigned_")
    assert assigned.values.tolist() == [[8, 10, "3 to 5"], [10, 12, "1 to 2"]]


def test_a_load_that_looks_like_a_machines_is_none(tmp_path):
    table = "job,way,hours on lathe,hours on mill,cost\n"
    table += "a,lathe,4,0,50\na,mill,0,4,\nb,lathe,4,0,50\nb,mill,0,4,\nc,lathe,4,0,50\n"
    options = "--mode", "way", "--max-load", 4, "--over", "machines", "--values", "1,2"
    printed = run(tmp_path, table, "frontier", *options)
    assert re.findall(r"^\d[ *]+(\d) +(\d+) ", printed, re.MULTILINE) == [("1", "50"), ("2", "0")]


def test_a_load_that_looks_like_a_meter_is_none(tmp_path):
    table = "job,in,out,metered water,cost\na,0,2,4,50\nb,0,2,4,40\n"
    printed = run(
        tmp_path, table, "solve", *TIMES, "--machines", 2, "--report", tmp_path / "x.html"
    )
    assert "The cost is 4." in printed and "bill" not in (tmp_path / "x.html").read_text("utf-8")
