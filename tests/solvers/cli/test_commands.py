import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from smvs_models import write
from smvs_solvers.cli import main
from smvs_solvers.cli.command import Command
from smvs_solvers.cli.group import COMMANDS
from support import random_instance

TABLE = "job,cpu,memory,cost,team\ncafé\x1b,8,2,3,a\n[bold],2,7,6,b\napi,5,5,7,b\nweb,6,1,2,a\n"
PROGRAM = [sys.executable, "-m", "smvs_solvers"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("jobs.csv").write_text(TABLE, encoding="utf-8")


def smvs(line, status=0, **options):
    outcome = CliRunner().invoke(main, line, catch_exceptions=False, **options)
    assert outcome.exit_code == status, outcome.output
    return outcome


def test_solve_prints_the_reading_and_the_decision():
    printed = smvs("solve jobs.csv --group team=1 --explain").stdout
    assert printed.index("cpu, memory") < printed.index("Objective:   17\n")
    assert r"Rejected:    café\x1b" in printed and "[bold]" in printed and "\x1b" not in printed


def test_json_is_alone_on_standard_output():
    outcome = smvs("solve - --json --explain --progress --gap 0", input=TABLE)
    document = json.loads(outcome.stdout)
    assert (document["objective"], document["requested_gap"]) == (16, 0)
    assert "objective 16" in outcome.stderr and "Closest calls" in outcome.stderr


def test_solve_writes_and_verify_checks():
    smvs("solve jobs.csv --group team=1 -o r.json -o r.csv -o r.XLSX --report r.html")
    assert {path.name for path in Path().iterdir()} == {
        "jobs.csv", "r.json", "r.csv", "r.XLSX", "r.html"
    }  # fmt: skip
    assert ">team</button>" in Path("r.html").read_text(encoding="utf-8")
    assert "Verified" in smvs("verify jobs.csv r.json --group team=1").stdout
    assert "another instance" in smvs("verify jobs.csv r.json", 1).stdout
    smvs("convert jobs.csv jobs.json --group team=1")
    assert json.loads(smvs("verify jobs.json r.json --json").stdout)["ok"] is True

    Path("r.json").write_text(json.dumps(json.loads(Path("r.json").read_text()) | {"load": 11}))
    assert "load is stated as 11" in smvs("verify jobs.json r.json", 1).stdout


def test_a_start_from_other_prices_is_kept():
    smvs("solve jobs.csv --group team=1 -o r.json")
    line = "solve jobs.csv --method enumerate --time-limit 0 --json"
    assert json.loads(smvs(line).stdout)["objective"] == 21
    assert json.loads(smvs(f"{line} --start r.json").stdout)["objective"] == 16


def test_statistics_are_shown_on_request():
    write(random_instance(0, n=60, d=5, kinds=("coverage", "linear")), "wide.json")
    line = "solve wide.json --statistics --gap 0"
    tallies = json.loads(smvs(f"{line} --json").stdout)["details"]["statistics"]
    printed = smvs(line).stdout
    assert tallies and all(f"{name}: " in printed for name in tallies)
    assert " call" not in smvs("solve wide.json --gap 0").stdout


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ("--gap 0.5 --gap=0", "Only the last, '0', is used, and not '0.5'"),
        ("--id team --id job", "--id takes one value"),
        ("--progress --no-progress", "Only the last, --no-progress, is used"),
        ("--option statistics=true --option statistics=false", "sets statistics more than once"),
        ("--gap 0 --gap 0 --loads cpu --loads memory", None),
    ],
)
def test_a_value_that_is_dropped_gets_a_warning(options, warning):
    outcome = smvs(f"solve jobs.csv --json {options}")
    assert json.loads(outcome.stdout)["objective"] == 16
    assert warning in outcome.stderr if warning else "Warning" not in outcome.stderr


def test_every_command_warns_of_a_dropped_value():
    assert all(isinstance(main.get_command(None, name), Command) for name in COMMANDS)
    assert "--jobs takes one value" in smvs("generate linear -n 3 --jobs 4").stderr


def test_repeated_costs_and_lists_are_combined():
    def answer(line):
        return json.loads(smvs(f"{line} --json").stdout)

    apart = answer("solve jobs.csv --loads cpu,memory --cost cost --cost cost/4")
    together = answer("solve jobs.csv --loads cpu,memory --cost 1.25*cost")
    assert apart["objective"] == together["objective"] > 16
    curve = answer("frontier jobs.csv --max-load cpu=9 --values 5,9 --values 14")
    assert len(curve["points"]) == 3
    methods = "--methods enumerate --methods primal-dual"
    study = answer(f"compare jobs.csv {methods} --reference enumerate --workers 0")
    assert {row["method"] for row in study["rows"]} == {"enumerate", "primal-dual"}


def test_bound():
    document = json.loads(smvs("bound jobs.csv --json -o b.json").stdout)
    assert 14 < document["value"] == document["certificate"]["bound"] <= 16
    assert json.loads(Path("b.json").read_text()) == document
    assert f"Lower bound: {document['value']:.8g}" in smvs("bound jobs.csv").stdout


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_model_files_solve_to_the_optimum_and_hold_no_names(name, caplog):
    import highspy

    smvs(f"convert jobs.csv {name}")
    assert not caplog.messages
    text = Path(name).read_text()
    assert "reject(0)" in text and "bold" not in text
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(name)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(16)


def test_frontier():
    outcome = smvs("frontier jobs.csv --gap 0 -o f.json -o f.csv --report f.html")
    points = json.loads(Path("f.json").read_text())["points"]
    assert (points[0]["load"], points[-1]["penalty"]) == (21, 18)
    assert len(Path("f.csv").read_text().splitlines()) == len(points) + 1
    assert "convex hull" in outcome.stdout and "convex hull" in Path("f.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solv jobs.csv", "Did you mean 'solve'"),
        ("solve absent.csv", "absent.csv"),
        ("solve jobs.csv --method exat", "Did you mean 'exact'"),
        ("solve jobs.csv --time-limit nan", "time_limit must be"),
        ("solve jobs.csv --method enumerate --solver scip", "has no option 'solver'"),
        ("solve jobs.csv --option tries", "not KEY=VALUE"),
        ("solve jobs.csv --option gap=1", "set elsewhere"),
        ("solve jobs.csv --start jobs.csv", "Not valid JSON"),
        ("verify jobs.csv absent.json", "absent.json"),
    ],
)
def test_bad_input_gets_one_message(line, message):
    assert message in smvs(line, 2).stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve jobs.csv -o jobs.csv", "is an input"),
        ("solve jobs.csv -o link.csv", "is an input"),
        ("solve jobs.csv --start r.json -o r.json", "is an input"),
        ("solve jobs.csv -o absent/r.json", "does not exist"),
        ("solve jobs.csv -o r.txt", "must end in"),
        ("solve jobs.csv -o a.csv -o ./a.csv", "twice"),
        ("solve jobs.csv --report r.pdf", "must end in .html"),
        ("frontier jobs.csv --report absent/r.html", "does not exist"),
        ("bound r.json -o r.json", "is an input"),
        ("convert r.json r.json", "is an input"),
    ],
)
def test_outputs_are_refused_before_any_work(line, message):
    Path("r.json").write_text("kept")
    Path("link.csv").symlink_to("jobs.csv")
    outcome = smvs(line, 2)
    assert message in outcome.stderr and not outcome.stdout
    assert (Path("jobs.csv").read_text("utf-8"), Path("r.json").read_text()) == (TABLE, "kept")


def test_an_ascii_terminal_gets_escapes_and_heavy_libraries_stay_unloaded():
    line = [sys.executable, "-X", "importtime", *PROGRAM[1:], "solve", "jobs.csv"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    run = subprocess.run(line, env=environment, capture_output=True, text=True, check=True)
    assert r"caf\xe9" in run.stdout
    imported = {entry.split("|")[-1].strip() for entry in run.stderr.splitlines()}
    assert "numpy" in imported and not imported & {"matplotlib", "jinja2", "pyomo", "cvxpy"}


def test_a_proof_is_written_and_checked_exactly():
    smvs("solve jobs.csv --group team=1 --proof --explain -o result.json --report page.html")
    printed = smvs("verify jobs.csv result.json --group team=1 --exact").stdout
    assert "in rational arithmetic" in printed and "the whole bound is certified" in printed


def test_a_proof_of_infeasibility_takes_the_place_of_the_result():
    crowded = random_instance(0).replace(mandatory=range(7), max_loads=12)
    write(crowded, "crowded.json")
    printed = smvs("solve crowded.json --proof --json -o none.json", status=3).stdout
    assert json.loads(printed) == json.loads(Path("none.json").read_bytes())
    checked = json.loads(smvs("verify crowded.json none.json --exact --json").stdout)
    assert checked["ok"] and checked["certified_bound"] == "infeasible"
