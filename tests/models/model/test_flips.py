import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from smvs_models import Instance, Linear, Modes
from smvs_models.derived.flips import flip_changes, least_flip_peaks, shortfalls
from support import all_schedules, instances, plain_objective, wider_instances


@given(instances(), st.integers(0, 99), st.booleans())
def test_flips_match_evaluating_each_one(instance, seed, as_sparse):
    if as_sparse:
        instance = instance.replace(loads=sparse.csr_array(instance.loads * (instance.loads > 4)))
    rejected = np.random.default_rng(seed).random(instance.n_jobs) < 0.5
    rejected &= ~instance.mandatory_mask
    flipped = [instance.evaluate(rejected ^ one) for one in np.eye(instance.n_jobs, dtype=bool)]
    expected = np.array(flipped) - instance.evaluate(rejected)
    if instance.n_resources:
        totals = instance.resource_loads(rejected)
        least = least_flip_peaks(instance, totals, np.where(rejected, 1.0, -1.0)) - totals.max()
        np.testing.assert_allclose(least[rejected], expected[rejected, 0], atol=1e-9)
        assert (least <= expected[:, 0] + 1e-9).all()
    expected[instance.mandatory_mask] = np.nan
    flips = flip_changes(instance, rejected)
    np.testing.assert_allclose(np.column_stack([flips.load, flips.penalty]), expected, atol=1e-9)
    np.testing.assert_allclose(flips.objective, expected.sum(axis=1), atol=1e-9)


@given(wider_instances(max_jobs=4, mandatory=(0.0, 0.3)), st.integers(0, 999))
def test_a_flip_takes_the_best_mode_that_fits(instance, pick):
    fitting = [rows for rows in all_schedules(instance) if plain_objective(instance, rows) < np.inf]
    if not fitting:
        return
    rows = fitting[pick % len(fitting)]
    flips, now = flip_changes(instance, rows), plain_objective(instance, rows)
    for job in np.flatnonzero(~instance.mandatory_mask):
        others = instance.modes.rows(job) if rows[job] < 0 else [-1]
        tried = [np.where(np.arange(len(rows)) == job, row, rows) for row in others]
        best = min(plain_objective(instance, each) for each in tried)
        parts = flips.load[job] + flips.mode_cost[job] + flips.penalty[job]
        assert [now + flips.objective[job], now + parts] == pytest.approx(
            [best, best], rel=1e-9, abs=1e-9 * now
        )
    kept_out = np.flatnonzero(np.isinf(flips.objective))
    assert shortfalls(instance, rows).jobs.tolist() == kept_out.tolist()


def test_a_shortfall_is_where_the_job_comes_closest_to_fitting():
    loads = [[8, 50, 0], [3, 90, 0], [0, 0, 12]]
    instance = Instance(loads, Linear([9, 9]), modes=Modes([0, 1, 1]), max_loads=[10, 100, 10])
    assert [part.tolist() for part in shortfalls(instance, np.array([0, -1]))] == [[1], [2], [2]]
