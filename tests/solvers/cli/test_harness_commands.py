import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from click.testing import CliRunner

from smvs_models import read
from smvs_models.generate import random_instance
from smvs_solvers.cli import main
from support import all_masks

QUICK = "--methods none --reference enumerate"
RULES = """
import os, time
print("loading")

def selfish(instance):
    return instance.names(instance.penalty.costs < instance.loads.max(axis=1))

def logged(instance):
    while instance.name.endswith("seed2") and not os.path.exists("go"):
        open("stuck", "w").close()
        time.sleep(0.02)
    with open("calls", "a") as log:
        print(instance.name[-1], file=log)
    return []
"""


@pytest.fixture
def smvs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("rules.py").write_text(RULES)

    def run(line):
        return CliRunner().invoke(main, line.split(), catch_exceptions=False)

    assert run("generate linear -n 6 --count 4 -o i.json").exit_code == 0
    yield run
    sys.modules.pop("rules", None)


def test_generate_prints_the_python_instance(smvs):
    Path("a.json").write_text(smvs("generate cut -n 5 -d 2 --seed 3 -r 4").stdout)
    expected = random_instance("cut", 5, 2, seed=3, r=4)
    assert read("a.json").objective([1, 2]) == expected.objective([1, 2])


def test_the_hard_families_are_written_with_their_known_values(smvs):
    assert smvs("generate tight-machines -n 6 -m 4 -o a.json").exit_code == 0
    tight = json.loads(smvs("solve a.json --method list-scheduling --json").stdout)
    assert (tight["objective"], tight["lower_bound"]) == pytest.approx((174.25, 100))
    assert smvs("generate hidden-set -n 8 -o b.json").exit_code == 0
    assert json.loads(smvs("solve b.json --method enumerate --json").stdout)["objective"] == 6.5


def test_the_wider_model_goes_from_generate_to_compare(smvs):
    shape = "-n 3 -d 2 -m 2 --machine-kind unrelated --horizon 3 --peaks 2"
    assert smvs(f"generate groups {shape} --tightness 0.5 --slack 1 -o a.json").exit_code == 0
    done = smvs(
        "compare a.json --methods enumerate,primal-dual --reference enumerate --workers 0 --json"
    )
    solved, skipped = json.loads(done.stdout)["rows"]
    assert read("a.json").features == ("max_loads", "peaks", "modes")
    assert read("a.json").objective(dict(solved["assignment"])) == solved["reference"]
    assert skipped["status"] == "skipped"
    found = smvs(
        f"worst-case --method enumerate --kind oracle {shape} --positive --evaluations 2 --json"
    )
    assert json.loads(found.stdout)["instance"]["format"] == "smvs/3"


def test_a_generated_table_reads_back_with_the_printed_options(smvs):
    assert "--group team=team_fee" in smvs("generate groups -n 6 -o a.csv").stderr
    table, expected = read("a.csv", group="team=team_fee"), random_instance("groups", 6)
    for mask in all_masks(6):
        assert table.evaluate(mask) == pytest.approx(expected.evaluate(mask))


def test_compare_finds_the_heuristic_and_writes_its_outputs(smvs):
    line = f"compare i-0.json i-1.json {QUICK} --workers 0 --heuristic rules:selfish"
    passed = smvs(f"{line} --json -o runs.csv --report runs.html")
    assert passed.exit_code == 0
    assert [row["instance"] for row in json.loads(passed.stdout)["rows"]] == [
        "i-0.json",
        "i-1.json",
    ]
    assert len(Path("runs.csv").read_text().splitlines()) == 3
    assert "Every run passed" in Path("runs.html").read_text(encoding="utf-8")
    failed = smvs(f"{line} --claim 1.0001")
    assert failed.exit_code == 1
    assert "broke its promise" in failed.stdout


def test_every_input_is_described_and_tables_and_plots_are_written(smvs):
    Path("a.csv").write_text("job,cpu,cost\netl,6,2\n")
    Path("b.csv").write_text("job,memory,cost\nweb,1,6\n")
    line = f"compare a.csv b.csv i-0.json {QUICK} --workers 0 --heuristic rules:selfish"
    done = smvs(f"{line} -o t.tex -o t.md -o p.svg --part instances --part ratios --json")
    first, second = done.stderr.split("b.csv:")
    assert "cpu" in first and "memory" in second
    descriptions = json.loads(done.stdout)["descriptions"]
    assert "memory" in " ".join(descriptions["b.csv"])
    assert descriptions["i-0.json"][0].startswith("6 jobs, 3 resources, 1 peak")
    assert "| b.csv | 1 | 1 | 1 | 1.0000 |" in Path("t.md").read_text(encoding="utf-8")
    assert "b.csv & 1 & 1 & 1 & 1.0000" in Path("t.tex").read_text(encoding="utf-8")
    assert "<svg" in Path("p.svg").read_text(encoding="utf-8")


def test_compare_says_when_its_optima_are_proved(smvs):
    done = smvs("compare i-0.json --methods primal-dual --workers 0 --proof -o t.md")
    assert "checked in rational arithmetic" in done.stdout
    assert "checked in rational arithmetic" in Path("t.md").read_text(encoding="utf-8")
    assert "Upper estimate" not in done.stdout


def test_a_module_named_like_a_standard_one_is_still_found(smvs):
    Path("random.py").write_text(RULES)
    assert smvs(f"compare i-0.json {QUICK} --workers 1 --heuristic random:selfish").exit_code == 0


def test_worst_case_saves_its_refutation(smvs):
    done = smvs(
        "worst-case --heuristic rules:selfish --claim 1.2 --evaluations 80 -o w.json --json"
    )
    assert done.exit_code == 1
    assert json.loads(done.stdout)["instance"] == json.loads(Path("w.json").read_text())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("generate hidden-set -d 3", "has two resources"),
        ("generate hidden-set -n 22", "at most 20 jobs"),
        ("generate tight-machines -r 2", "-n, -d and -m only"),
        ("generate cut -o a.csv", "A table cannot hold"),
        ("generate linear -m 2 -o a.csv", "Write the instance as .json"),
        ("generate tight -m 2", "takes no correlation, machines"),
        ("generate tight -n 2 -d 3", "at least"),
        ("generate linear --count 2", "needs -o"),
        ("compare i-0.json --heuristic rules", "MODULE:FUNCTION"),
        ("compare i-0.json --heuristic rulez:selfish", "Did you mean 'rules'"),
        ("compare i-0.json --heuristic rules:selfis", "Did you mean 'selfish'"),
        ("compare i-0.json --heuristic rules:selfish --claim 0.5", "1 or more"),
        ("compare i-0.json -o i-0.json", "input file"),
        ("compare i-0.json --journal i-1.json", "not a study's journal"),
        ("worst-case", "--method NAME or --heuristic"),
    ],
)
def test_bad_input_gets_one_message(smvs, line, message):
    done = smvs(line)
    assert done.exit_code == 2
    assert message in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_a_stopped_study_resumes_without_repeating_or_losing_runs(smvs, tmp_path, ending):
    line = f"compare i-0.json i-1.json i-2.json i-3.json {QUICK} --heuristic rules:logged"
    command = [sys.executable, "-c", "from smvs_solvers.cli import main; main()", *line.split()]
    with subprocess.Popen(
        [*command, "--workers", "1", "-o", "runs.csv"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path)},
    ) as process:
        deadline = time.monotonic() + 100
        while not Path("stuck").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        (journal,) = tmp_path.glob("smvs-study-*")
        while len(journal.read_text().splitlines()) < 6 and time.monotonic() < deadline:
            time.sleep(0.02)
        process.send_signal(getattr(signal, ending))
        # The workers share standard error, so this also waits until they are gone.
        printed, warned = process.communicate(timeout=60)
    if ending == "SIGINT":
        assert process.returncode == 130
        assert "Interrupted, with 2 runs still to do" in printed
        assert f"--journal {journal}" in warned
        assert len(Path("runs.csv").read_text().splitlines()) == 3
    Path("go").touch()
    assert "Took 2 runs" in smvs(f"{line} --workers 0 --journal {journal.name}").stdout
    assert Path("calls").read_text().split() == ["0", "1", "2", "3"]
