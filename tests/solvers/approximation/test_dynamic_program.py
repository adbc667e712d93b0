import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smvs_models import AssumptionError, InputError, Instance, Linear, SizeLimitError
from smvs_solvers import solve, verify
from smvs_solvers.relaxation import cases
from smvs_solvers.runtime.run import Run
from support import assert_sound, instances, random_instance, wider_instance


def partition_like(seed, n, d):
    """Each cost is close to the job's mean load, so that prices settle few jobs."""
    rng = np.random.default_rng(seed)
    loads = rng.uniform(0, 1, (n, d)) ** 3
    return Instance(loads, Linear(loads.mean(axis=1) * rng.uniform(1.19, 1.21, n)))


def solve_by_table(instance, **options):
    """Ignore the relaxation's schedules and bound, so that the table has to supply both."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cases, "offer_rounded", lambda *arguments: None)
        patch.setattr(Run, "certify", lambda *arguments: None)
        return solve(instance, "dynamic-program", time_limit=None, **options)


@st.composite
def with_modes_and_peaks(draw):
    return wider_instance(
        draw(st.integers(0, 2**32)),
        draw(st.integers(1, 5)),
        draw(st.integers(1, 4)),
        features=draw(st.sets(st.sampled_from(["peaks", "modes"]))),
        unit=draw(st.sampled_from([1.0, 1e-9, 1e12])),
        mandatory=draw(st.sampled_from([0.0, 0.3, 1.0])),
    )


@settings(max_examples=60)
@given(instances(["linear"]) | with_modes_and_peaks(), st.sampled_from([0, 0.01, 0.1, 1]))
def test_the_ratio_is_kept(instance, epsilon):
    result = solve_by_table(instance, epsilon=epsilon)
    assert_sound(instance, result)
    assert result.guarantee.ratio == 1 + epsilon
    assert verify(instance, result).reasons == ()


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_a_coarser_grid_has_fewer_states_and_a_true_bound(seed, d):
    instance = partition_like(seed, 16, d)
    best = solve(instance, "enumerate").objective
    exact, coarse = (solve_by_table(instance, epsilon=epsilon) for epsilon in (0, 0.5))
    assert (exact.objective, exact.status) == (pytest.approx(best), "optimal")
    assert_sound(instance, coarse, best)
    assert coarse.guarantee.ratio == 1.5
    assert 0 < coarse.details["states"] < exact.details["states"]


def test_no_table_is_built_where_the_relaxation_proves_the_ratio():
    result = solve(random_instance(0, 300, 3), "dynamic-program")
    assert (result.details["states"], result.guarantee.ratio) == (0, 1.01)
    assert result.objective <= 1.01 * result.certificate.check(result.instance)


def test_a_table_that_would_not_fit_is_refused():
    with pytest.raises(
        SizeLimitError, match=r"not fit in 1 MB: with epsilon=1e-06 and 6 res.*'auto'"
    ):
        solve(partition_like(0, 60, 6), "dynamic-program", epsilon=1e-6, megabytes=1)


@pytest.mark.parametrize(
    ("instance", "error", "reason"),
    [
        (random_instance(0, kinds=["linear", "coverage"]), AssumptionError, "linear.*Coverage"),
        (random_instance(0).replace(max_loads=9), AssumptionError, "maximum loads"),
        (random_instance(0, d=13), SizeLimitError, "at most 12 resources.*has 13"),
    ],
)
def test_refusals(instance, error, reason):
    with pytest.raises(error, match=f"{reason}.*Use 'auto' or 'exact'"):
        solve(instance, "dynamic-program")


@pytest.mark.parametrize("option", ["epsilon", "megabytes"])
@pytest.mark.parametrize("value", [-1, np.nan, "small", None, [1, 2]])
def test_bad_options(option, value):
    with pytest.raises(InputError, match=option):
        solve(random_instance(0), "dynamic-program", **{option: value})
