"""Stored samples of ``smvs/3`` open whole, and are written back as they were."""

import json
from pathlib import Path

import pytest

from smvs import read, solve, verify, write

SAMPLES = Path(__file__).parent / "samples"
RESULTS = Path(__file__).parents[2] / "solvers" / "results" / "samples"


@pytest.mark.parametrize(("name", "optimum"), [("site.json", 163.4), ("estate.json", 4.5)])
def test_a_sample_keeps_its_meaning(tmp_path, name, optimum):
    instance = read(SAMPLES / name)
    write(instance, tmp_path / name)
    assert json.loads((tmp_path / name).read_text()) == json.loads((SAMPLES / name).read_text())
    assert solve(instance).objective == pytest.approx(optimum)


def test_a_stored_plan_for_an_estate_verifies():
    assert verify(read(SAMPLES / "estate.json"), RESULTS / "estate-result.json").objective == 4.5
