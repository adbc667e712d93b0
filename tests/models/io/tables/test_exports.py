"""Small inputs in the forms that real exports take, each with its optimum worked out by hand."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from smvs_solvers.cli import main

FOLDER = Path(__file__).parent / "exports"
CASES = json.loads((FOLDER / "cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=[case["file"] for case in CASES])
def test_an_export_gives_its_optimum(case, monkeypatch):
    monkeypatch.chdir(FOLDER)
    outcome = CliRunner().invoke(main, ["solve", case["file"], *case["args"], "--json"])
    if "refusal" in case:
        assert outcome.exit_code != 0 and case["refusal"] in " ".join(outcome.stderr.split())
        return
    assert outcome.exit_code == 0, outcome.output
    objective = json.loads(outcome.stdout)["objective"]
    assert objective == pytest.approx(case["objective"], rel=case.get("tolerance", 1e-9))
