from dataclasses import replace

import numpy as np
import pytest

from smvs_models import Coverage, Instance, Linear, Modes, Peak
from smvs_solvers import solve
from smvs_solvers.api.solve import running
from smvs_solvers.construction.first_solutions import offer_quick_schedules
from smvs_solvers.relaxation import level_ranges
from smvs_solvers.relaxation.cases import relax


def site(seed, cars=7, slots=6, starts=3):
    """Chargers beside a building, which is the last job. The seed picks the complications."""
    rng = np.random.default_rng(seed)
    part_slots, capped, fees, must_charge, on_arrival = rng.random(5) < 0.3
    rows, owners = [], []
    for car in range(cars):
        length, first = rng.integers(1, 4), rng.integers(slots - 2)
        profile = np.full(length, rng.choice([6.6, 6.6, 13.2]))
        profile[-1] *= rng.random() if part_slots else 1.0
        for start in range(first, min(first + (1 if on_arrival else starts), slots - length + 1)):
            rows.append(np.pad(profile, (start, slots - start - length)))
            owners.append(car)
    penalty = Linear(np.append(rng.uniform(2, 14, cars), 0.0))
    if fees:
        penalty += Coverage([[car % 2] for car in range(cars)] + [[]], [3.0, 2.0])
    return Instance(
        np.array([*rows, rng.uniform(0, 15, slots)]),
        penalty,
        modes=Modes([*owners, cars], np.append(rng.random(len(rows)) * (not on_arrival), 0.0)),
        mandatory={0, 1, cars} if must_charge else {cars},
        peaks=[Peak(price=1.3), Peak(list(range(slots // 2, slots)), 0.7)],
        max_loads=45.0 if capped else None,
    )


def bounds(instance):
    """Return the bound before and after, without the plans that would hide a false one."""
    with running(instance, None) as run, pytest.MonkeyPatch.context() as patch:
        patch.setattr(level_ranges, "offer_rounded", lambda *_: None)
        patch.setattr(level_ranges, "PARAMETERS", replace(level_ranges.PARAMETERS, most_splits=300))
        offer_quick_schedules(run)
        cases = relax(run, 1e-8)
        before = run.bound
        level_ranges.branch_on_levels(run, cases)
    return before, run.incumbent.reported_bound


def test_no_plan_is_under_the_bound_and_most_of_the_gap_closes():
    gaps = np.zeros(2)
    for seed in range(60):
        instance = site(seed)
        best = solve(instance, "enumerate").objective
        before, after = bounds(instance)
        assert before <= after <= best * (1 + 1e-9), seed
        gaps += best - before, best - after
    assert gaps[1] < 0.4 * gaps[0]


def test_the_result_does_not_pass_the_bound_off_as_certified():
    instance = site(1, cars=60, slots=30)
    result = solve(instance, gap=0.005, statistics=True)
    assert result.details["statistics"]["level-ranges"]["gain"] > 0
    assert result.certificate.check(instance) < result.lower_bound
