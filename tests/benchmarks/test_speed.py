import importlib.util
import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from smvs_models import Instance, Linear, Modes, Peak
from support import optimum

SPEED = Path(__file__).resolve().parents[2] / "benchmarks" / "speed"
sys.path.append(str(SPEED))

import ablation  # noqa: E402
import contestants  # noqa: E402
import markdown_tables  # noqa: E402
import outcomes  # noqa: E402
import suites  # noqa: E402
import synthetic  # noqa: E402
from plain_model import PlainModel  # noqa: E402
from worker import Request  # noqa: E402


def wider(seed):
    rng = np.random.default_rng(seed)
    return Instance(
        rng.integers(0, 5, (10, 3)) * 6.6,
        Linear(rng.uniform(20, 60, 5)),
        modes=Modes(np.arange(10) // 2, rng.uniform(0, 5, 10)),
        peaks=[Peak(price=0.7), Peak([1, 2], 1.3)],
        max_loads=[33, None, 40],
        weights=[1, 2, 0.5],
        mandatory=[0],
    )


SMALL = {
    **{
        kind: lambda seed, kind=kind: synthetic.dense(kind, 8, 3, seed)
        for kind in ("linear", "coverage", "tiered", "cut", "bundles")
    },
    "orders": lambda seed: synthetic.orders(8, 4, 2, seed),
    "cluster": lambda seed: synthetic.cluster(5, 2, True, seed),
    "no common step": lambda seed: synthetic.dense("linear", 8, 2, seed).replace(
        weights=[1 / 3000, 1 / 7000], penalty=Linear(np.full(8, 0.15))
    ),
    "wider": wider,
}


@pytest.mark.parametrize("kind", SMALL)
@pytest.mark.parametrize("whole", [False, True])
def test_the_plain_model_has_the_optimum_of_enumeration(kind, whole):
    for instance in map(SMALL[kind], (1, 2)):
        model = PlainModel(instance, whole)
        rows = LinearConstraint(model.matrix, model.floors, model.ceilings)
        found = milp(
            model.costs * 1e6,  # A fine step costs less than the solver's tolerance.
            integrality=model.binary,
            bounds=Bounds(0, model.upper),
            constraints=rows,
            options={"mip_rel_gap": 0},
        )
        assert found.fun / 1e6 == pytest.approx(optimum(instance), rel=1e-6)
        assert sum(instance.evaluate(model.mode_rows(found.x))) == pytest.approx(found.fun / 1e6)
        assert not whole or (model.matrix.data % 1 == 0).all()


@pytest.mark.parametrize("name", ["SCIP", "CP-SAT"])
def test_an_optional_rival_finds_and_proves_the_optimum(name):
    if not importlib.util.find_spec(contestants.PACKAGES[name]):
        pytest.skip("needs the bench extra")
    run = contestants.measure(wider(1), Request(name, 30, 0.0, 1, 2))
    assert outcomes.state_at(run, 30) == pytest.approx((optimum(wider(1)),) * 2)


def test_a_schedule_that_does_not_fit_does_not_count():
    instance = Instance([[3], [3], [1]], Linear([5, 7, 1]), max_loads=4, mandatory=[2])
    schedules = [[0, 1, 2], [0, -1, 2], [-1, 1, -1], [-1, 1, 2], [-1, -1, 2]]
    events = [{"seconds": k, "mode_rows": rows} for k, rows in enumerate(schedules)]
    assert contestants.trace_of(instance, events) == ([[1, 7, 0], [3, 5, 0]], 2)


def saved_run(contestant, trace, seconds=10, limit=10, **more):
    labels = {"row": "a", "instance": "b", "seed": 1, "contestant": contestant, "refused": 0}
    return labels | {"limit": limit, "gap": 1e-4, "seconds": seconds, "trace": trace} | more


def test_sides_are_compared_at_one_objective_and_at_equal_times():
    runs = [
        saved_run("smvs", [[0.1, 120, 0], [0.5, 100, 90], [4, 99, 90]]),
        saved_run("SCIP", [[8, 110, 99], [15, 100, 99]], 20, 20),
        saved_run("HiGHS", [[1, 105, 50], [30, 99, 50]], 30, 20),
    ]
    line = "| a | 1 | SCIP | 0.5 s | 15 s | 30× | 10 s | -10.000% | 9.091% | 10.000% |"
    assert markdown_tables.comparison_table(runs).endswith(line)
    assert not list(markdown_tables.doubts(runs))
    runs.append(saved_run("CP-SAT", [[2, 101, 101]], seconds=2))
    assert outcomes.strongest(runs[1:]) is runs[-1]
    assert "CP-SAT on a (b, seed 1): its bound, 101," in next(markdown_tables.doubts(runs))
    assert outcomes.times_to_common_objective(runs[0], saved_run("SCIP", [])) == (0.1, math.inf)


def test_the_shortfall_is_a_share_of_the_published_value():
    profit = saved_run("smvs", [[1, 802, 0]], published=200, ideal=1000)
    cost = saved_run("smvs", [[1, 204, 0]], published=200, ideal=None)
    assert [outcomes.shortfall(run, 10) for run in (profit, cost)] == [0.01, 0.02]
    assert outcomes.shortfall(cost, 0.5) is None


def test_instances_used_for_tuning_are_left_out(tmp_path):
    (tmp_path / "tkp").mkdir()
    names = ["I5", "I25", "I72", "U2", "U100"]
    for name in names:
        (tmp_path / "tkp" / name).touch()
    lines = "".join(f"{name},1\n" for name in [*names, "absent"])
    (tmp_path / "tkp" / "values.csv").write_text("instance,value\n" + lines)
    (row,) = (row for row in suites.ROWS if row.name == "temporal knapsack")
    assert sorted(trial.name for trial in row.trials(tmp_path, 1, 9)) == ["I5", "I72", "U2"]


def test_a_run_is_saved_and_not_made_again(tmp_path):
    (tmp_path / "pcmax").mkdir()
    (tmp_path / "pcmax" / "tiny").write_text("2\n4\n5 4 3 3\n")
    (tmp_path / "pcmax" / "values.csv").write_text("instance,value\ntiny,8\n")
    command = [sys.executable, "-X", "utf8", SPEED, "--data", ".", "--results", "runs.json"]
    command += ["--suites", "published", "--seeds", "1", "--contestants", "highs"]
    first, second = (
        subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=True)
        for _ in range(2)
    )
    assert "| identical machines | 1 | 1 | 10 s | 0.000% (1 of 1) |" in first.stdout
    assert "Skipped temporal knapsack" in first.stderr
    assert "0 runs" in second.stderr
    assert second.stdout == first.stdout
    assert len(json.loads((tmp_path / "runs.json").read_text())["runs"]) == 1


def test_an_ablation_switches_off_only_what_ran_and_shows_the_noise(tmp_path):
    store, labels = outcomes.Store(tmp_path / "runs.json"), dict.fromkeys(outcomes.KEY, "a")
    instance, request = synthetic.dense("linear", 30, 3, 1), Request("smvs", 60, 0.0, 1, 1)
    ablation.ablate(instance, request, ["descent", "pieces"], store, labels)
    usual, reseeded, changed = store.runs
    assert "descent" in usual["statistics"].keys() - changed["statistics"].keys()
    assert (reseeded["contestant"], changed["contestant"]) == ("another seed", "descent")

    changed["trace"] = [[0.1, 1.01 * outcomes.final_objective(usual), 0.0]]
    assert "| a | descent | 1 | +1.0000% | 1 : 0 |" in ablation.ablation_table(store.runs)
