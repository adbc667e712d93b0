"""Studies of sites, where jobs have shares and the optimum may be 0 or negative."""

import math

import pytest
from sites import best_plan, random_site

from smvs_models import Instance, Linear
from smvs_solvers import Heuristic, compare, solve
from smvs_solvers.harness.comparison.checks import Reference, judge
from smvs_solvers.harness.execution.trial import TrialOutcome

HERE = {"workers": 0, "reference": "exact"}
# The optimum rejects job 0, for 4 - 10. Accepting all costs 7 - 10.
EXPORTER = Instance([[4], [3]], Linear([1, 9]), constant=-10, name="exporter")


def test_plans_are_valued_with_their_shares(tmp_path):
    sites = {f"site {seed}": random_site(seed) for seed in range(25)}
    optima = {name: best_plan(site)[0] for name, site in sites.items()}
    study = compare(sites, ["auto", lambda site: solve(site, gap=0)], **HERE)
    assert study.ok and min(optima.values()) < 0
    for row in study.rows:
        assert row.reference == pytest.approx(optima[row.instance], abs=1e-6)
        if row.reference < math.inf:
            assert row.objective == pytest.approx(row.reference, abs=1e-6) and row.optimal
            assert row.ratio == (None if row.reference < -1e-6 else pytest.approx(1))
    for ending in ("html", "md", "json", "csv"):
        study.write(tmp_path / f"study.{ending}")
    assert (
        "failed |" not in (tmp_path / "study.md").read_text(encoding="utf-8").partition("site")[2]
    )


@pytest.mark.parametrize(("claim", "kept"), [(1.4, False), (1.5, True)])
def test_a_claim_is_a_share_of_a_negative_optimum(claim, kept):
    study = compare(EXPORTER, [Heuristic(lambda site: [], ratio=claim)], **HERE)
    (row,) = study.rows
    assert (row.objective, row.reference, row.ratio, row.optimal) == (-3, -6, None, False)
    assert row.promise_kept is study.ok is kept
    assert "negative: exporter" in str(study)


def test_without_a_bound_a_negative_plan_is_not_called_optimal():
    outcome = TrialOutcome(objective=-3.0, rejected=(), promised_ratio=3.0)
    row = judge("exporter", EXPORTER, "mine", outcome, Reference.of([], [outcome], noise=1e-12))
    assert row.upper_estimate and not row.optimal and row.promise_kept is None
