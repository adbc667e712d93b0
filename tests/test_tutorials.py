"""Runs each tutorial's command, as the page gives it, on the made-up files."""

import json
import runpy
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from smvs_solvers.cli.group import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = runpy.run_path(ROOT / "docs" / "build_pictures.py")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("tutorials")
    PAGES["write_data"](path)
    return path


@pytest.mark.parametrize("tutorial", PAGES["TUTORIALS"])
def test_the_command_gives_a_plan_that_verifies(tutorial, folder, monkeypatch):
    monkeypatch.chdir(folder)
    command = PAGES["command_of"](tutorial)
    solved = CliRunner().invoke(main, [*command, "--time-limit", "1", "-o", "result.json"])
    assert solved.exit_code == 0, solved.output
    assert "Warning" not in solved.stderr
    assert json.loads(Path("result.json").read_text())["accepted"]
    table = command[1 : command.index("--report")]
    checked = CliRunner().invoke(main, ["verify", *table, "result.json"])
    assert checked.exit_code == 0, checked.output


def test_the_pods_tutorial_drains_nodes_by_the_moves_that_it_writes(folder, monkeypatch):
    monkeypatch.chdir(folder)
    CliRunner().invoke(main, [*PAGES["command_of"]("pods"), "--time-limit", "1"])
    pods = json.loads(Path("pods.json").read_text())["items"]
    places = {
        f"shop/{pod['metadata']['name']}": pod["spec"]["nodeName"]
        for pod in pods
        if pod["metadata"]["ownerReferences"][0]["kind"] != "DaemonSet"
    }
    assert (len(places), len(set(places.values()))) == (154, 40)
    for job, source, target in pd.read_csv("moves.csv").fillna("").to_numpy():
        assert places[job] == source
        places[job] = target
    machines = pd.read_excel("plan.xlsx", "Machines", index_col="Machine", engine="openpyxl")
    assert set(places.values()) == set(machines.index[machines["Action"] == "keep"])
    assert len(set(places.values())) < 35
