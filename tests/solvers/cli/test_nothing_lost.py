"""Failing outputs, signals and closed streams, which must not cost the user a plan."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from click.testing import CliRunner

from smvs_models import read, write
from smvs_solvers.cli import main, solving
from support import random_instance

TABLE = "job,cpu,memory,cost\nbatch,8,2,3\ncache,2,7,6\napi,5,5,7\nweb,6,1,2\n"
PROGRAM = [sys.executable, "-m", "smvs"]
QUICK = ["solve", "jobs.csv", "--method", "enumerate", "-o", "r.json"]
ENDLESS = shlex.split("solve slow.json --method enumerate --time-limit inf --progress -o r.json")
FULL = Path("/dev/full")
needs_full_device = pytest.mark.skipif(not FULL.exists(), reason="No device is always full.")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    Path("jobs.csv").write_text(TABLE)
    write(random_instance(0, n=26, d=400, kinds=("cut", "linear")), "slow.json")


def smvs(line, status):
    outcome = CliRunner().invoke(main, line, catch_exceptions=False)
    assert outcome.exit_code == status, outcome.output
    return outcome


def stored(path="r.json"):
    return json.loads(Path(path).read_text())


def test_a_folder_that_goes_during_the_search_costs_only_its_own_files(monkeypatch):
    def solve_and_remove(*arguments, solve=solving.solve, **options):
        Path("gone").rmdir()
        return solve(*arguments, **options)

    Path("gone").mkdir()
    monkeypatch.setattr(solving, "solve", solve_and_remove)
    files = "-o gone/r.json -o r.csv --report gone/r.html --report r.xlsx"
    outcome = smvs(f"solve jobs.csv {files}", 2)
    assert "optimal" in outcome.stdout and Path("r.csv").exists() and Path("r.xlsx").exists()
    assert outcome.stderr.count("the folder gone does not exist") == 2
    assert re.findall("Wrote (.*)", outcome.stderr) == ["r.csv", "r.xlsx"]

    monkeypatch.undo()
    spare = Path(re.search("add --start (.*)", outcome.stderr)[1])
    line = f"solve {spare.parent}/jobs.csv --start {spare} --time-limit 0 --json"
    assert json.loads(smvs(line, 0).stdout)["objective"] == 16


@needs_full_device
@pytest.mark.parametrize(
    "command",
    [
        "solve jobs.csv",
        "bound jobs.csv",
        "frontier jobs.csv",
        "compare jobs.csv --methods enumerate --reference enumerate --workers 0",
        "worst-case --method enumerate --evaluations 5 -n 3",
    ],
)
def test_a_full_disk_costs_only_its_own_file(command):
    Path("full.json").symlink_to(FULL)
    outcome = smvs(f"{command} -o full.json -o r.json --json", 2)
    assert outcome.stderr.endswith("Error: Cannot write full.json: No space left on device.\n")
    assert json.loads(outcome.stdout) and stored()
    assert ("To resume" in outcome.stderr) == command.startswith("compare")


@needs_full_device
@pytest.mark.parametrize(("stream", "status"), [("stdout", 2), ("stderr", 0)])
def test_a_full_stream_loses_no_file(stream, status):
    with FULL.open("w") as full:
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, stream: full}
        run = subprocess.run([*PROGRAM, *QUICK, "--progress"], **streams, text=True, check=False)
    assert run.returncode == status and stored()["objective"] == 16
    assert "Cannot write to standard output: No space" in run.stderr if status else run.stdout


def test_a_closed_pipe_loses_no_file():
    reading, writing = os.pipe()
    os.close(reading)
    run = subprocess.run([*PROGRAM, *QUICK], stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (run.returncode, run.stderr.strip()) == (0, b"Wrote r.json")
    assert stored()["objective"] == 16


def test_closed_streams_lose_no_file(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    main(QUICK, standalone_mode=False)
    assert stored()["objective"] == 16


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_the_best_plan(number):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*PROGRAM, *ENDLESS], **streams) as run:
        try:
            assert b"objective" in run.stderr.readline()
            run.send_signal(number)
            printed, _ = run.communicate(timeout=60)
        finally:
            run.kill()
    assert run.returncode == 130 and b"interrupted" in printed
    assert stored()["status"] == "interrupted"
    assert stored()["objective"] == read("slow.json").objective(stored()["rejected"])


def test_a_terminal_that_closes_loses_no_plan():
    def expect_hangups():  # The tests themselves may run under nohup.
        signal.signal(signal.SIGHUP, signal.SIG_DFL)

    window, terminal = os.openpty()
    streams = {"stdout": terminal, "stderr": terminal}
    with subprocess.Popen([*PROGRAM, *ENDLESS], **streams, preexec_fn=expect_hangups) as run:
        try:
            os.close(terminal)
            shown = b""
            while b"objective" not in shown:
                shown += os.read(window, 1000)
            os.close(window)
            run.send_signal(signal.SIGHUP)
            run.send_signal(signal.SIGHUP)  # The shell sends one, and so does the system.
            run.wait(timeout=60)
        finally:
            run.kill()
    assert run.returncode == 130 and stored()["status"] == "interrupted"


@pytest.mark.parametrize("module", ["click", "numpy", "smvs_solvers.api.solve"])
def test_ctrl_c_during_start_up_ends_with_one_line(module):
    script = f"""
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(
    lambda event, about: event == "import" and about[0] == {module!r} and signal.raise_signal(2)
)
runpy.run_module("smvs", run_name="__main__")
"""
    run = subprocess.run([sys.executable, "-c", script, *QUICK], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (130, "", "Interrupted.\n")


@pytest.mark.parametrize(
    "line",
    [
        "solve loop.json",
        "solve jobs.csv -o loop.json",
        "solve jobs.csv -o loop.json/r.json",
        "solve jobs.csv --start loop.json",
        "solve jobs.csv --config loop.json",
        "solve jobs.csv --machines loop.json",
        "verify jobs.csv loop.json",
        "convert jobs.csv loop.json",
        "generate linear -o loop.json",
        "compare jobs.csv --journal loop.json",
        "compare jobs.csv --heuristic loop.json/mine.py:rule",
    ],
)
def test_a_loop_of_links_ends_with_one_line(line):
    Path("loop.json").symlink_to("loop.json")
    last = smvs(line, 2).stderr.splitlines()[-1]
    assert last.startswith("Error: ") and "loop.json" in last
