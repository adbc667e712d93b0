"""The methods for sites, against enumeration and a plain linear program."""

from dataclasses import replace

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sites import best_plan, random_site

from black_boxes import OnlyValue, as_oracle
from smvs_models import (
    AssumptionError,
    InfeasibleError,
    Instance,
    Linear,
    Modes,
    Peak,
    PeakCurve,
)
from smvs_models.model.solution import Solution
from smvs_solvers import METHODS, build_model, export_model, lower_bound, solve, solve_model, verify
from smvs_solvers.methods import closing

seeds = st.integers(0, 10**6)


def close_to(value):
    return pytest.approx(value, rel=1e-7, abs=1e-7)


def check(instance, method, best, *, optimal=True, gap=1e-8, **options):
    if best == np.inf:
        with pytest.raises(InfeasibleError):
            solve(instance, method)
        return
    result = solve(instance, method, gap=gap, **options)
    assert result.lower_bound <= best + 1e-9 * (1 + abs(best))
    assert result.objective >= best - 1e-7 * (1 + abs(best))
    assert verify(instance, result).ok
    if optimal:
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, 10 * gap, 1e-7))


@pytest.mark.parametrize("method", ["auto", "exact"])
@settings(max_examples=40)
@given(seed=seeds)
def test_the_optimum_is_found_and_proved(method, seed):
    instance = random_site(seed)
    check(instance, method, best_plan(instance)[0])


@pytest.mark.parametrize("method", ["auto", "exact"])
@settings(max_examples=30)
@given(seed=seeds)
def test_the_path_of_large_programs_is_right_too(method, seed):
    instance = random_site(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(closing, "PARAMETERS", replace(closing.PARAMETERS, small=-1))
        more = {"without": ["plain-search"]} if method == "auto" else {}
        check(instance, method, best_plan(instance)[0], gap=1e-6, **more)


def test_counting_proves_what_prices_cannot():
    """Each hour has room for 2.5 chargers, and a third would raise the peak."""
    hours = 30
    instance = Instance(
        np.repeat(np.eye(hours + 1)[:hours], 3, axis=0),
        Linear([1.0] * 3 * hours),
        peaks=[Peak(price=1000)],
        base_loads=[0] * hours + [2.5],
    )
    result = solve(instance, gap=1e-8, without=["plain-search", "highs"])
    assert result.certificate.bound == close_to(2500 + 0.5 * hours)
    assert (result.status, result.objective) == ("optimal", close_to(2500 + hours))


def test_days_are_settled_one_by_one():
    """On each day, two cars of 3 and 4 steps or one of 6 fit in the 7 steps under the floor."""
    day = cars([3, 4, 6], 7)
    instance = Instance(
        np.kron(np.eye(3), day.loads),
        Linear([3.0, 4.0, 6.5] * 3),
        peaks=[Peak(price=1000, curve=PeakCurve.floor(1))],
        modes=Modes(np.repeat(np.arange(9), 7)),
        portions=np.tile(day.data.stated_portions, 3),
    )
    result = solve(instance, without=["highs"], statistics=True)
    assert result.rejected == (2, 5, 8)
    assert result.details["statistics"]["blocks"]["calls"] == 1


@settings(max_examples=15)
@given(seeds)
def test_local_search_and_the_bound_are_sound(seed):
    instance = random_site(seed)
    best = best_plan(instance)[0]
    check(instance, "local-search", best, optimal=False)
    if best < np.inf:
        bound = lower_bound(instance)
        assert bound.certificate.check(instance) == close_to(bound.value)
        assert bound.value <= best + 1e-9 * (1 + abs(best))


@pytest.mark.parametrize(
    "hidden", [as_oracle, lambda site: site.replace(penalty=OnlyValue(site.penalty))]
)
@settings(max_examples=15)
@given(seed=seeds)
def test_a_black_box_is_solved_too(hidden, seed):
    instance = random_site(seed)
    if instance.data.stated_partial is None and instance.penalty.nondecreasing:
        check(hidden(instance), "auto", best_plan(instance)[0])


@settings(max_examples=40)
@given(seeds)
def test_the_exported_model_has_the_same_optimum(tmp_path_factory, seed):
    instance, path = random_site(seed), tmp_path_factory.mktemp("model") / "site.lp"
    export_model(instance, path)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(path))
    highs.run()
    best = best_plan(instance)[0]
    if best == np.inf:
        assert highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
    else:
        assert highs.getInfo().objective_function_value == pytest.approx(best, rel=1e-5, abs=1e-5)


def cars(needs, steps, **more):
    """Flexible jobs of load 1 that may use every step, with needs in steps."""
    owners = np.repeat(np.arange(len(needs)), steps)
    return Instance(
        np.tile(np.eye(steps), (len(needs), 1)),
        Linear([100.0] * len(needs)),
        modes=Modes(owners),
        portions=1 / np.array(needs, dtype=float)[owners],
        **more,
    )


def test_equally_cheap_plans_run_early_and_steadily():
    floor = Peak(curve=PeakCurve.floor(1))
    result = solve(cars([2, 3], 8, peaks=[floor]))
    shares = result.shares.reshape(2, 8)
    assert result.objective == close_to(1)
    assert shares.sum(axis=0).tolist() == [1] * 5 + [0] * 3
    assert [np.abs(np.diff(job, prepend=0)).sum() for job in shares] == [2, 2]


def test_a_job_runs_evenly_through_a_demand_window():
    windows = np.repeat(np.eye(2), 2, axis=0) / 2
    result = solve(Instance(windows, Linear([9]), modes=Modes([0] * 4), portions=[0.5] * 4))
    assert result.shares.tolist() == [0.5] * 4


def test_a_plan_that_lies_on_a_jump_does_not_pay_it():
    bands = Peak(curve=PeakCurve.bands([0.7], [0, 1000]))
    result = solve(cars([1.3, 1.1, 0.9], 3, peaks=[bands], base_loads=0.1, partial=[0, 1, 2]))
    assert result.peaks[0].cost == 0
    assert result.objective == close_to(100 * (1 + (1 - 0.9 / 1.1)))


def test_a_base_load_over_its_maximum_is_named():
    instance = cars([1], 2, base_loads=[1, 5], max_loads=4, resources=["early", "late"])
    with pytest.raises(InfeasibleError, match="base load alone passes the maximum of 'late'"):
        solve(instance)


def test_mandatory_jobs_that_clash_are_named():
    instance = cars([2, 2], 3, max_loads=1, mandatory=["a", "b"], jobs=["a", "b"])
    with pytest.raises(InfeasibleError) as caught:
        solve(instance)
    assert caught.value.jobs == ("a", "b")


def test_a_start_is_never_made_worse():
    instance = cars([2, 3], 8)
    best = solve(instance)
    assert solve(instance, time_limit=0, start=best).objective == close_to(5 / 8)
    assert sum(instance.data.costs(Solution(best.mode_rows))) == close_to(2)


def test_other_methods_refuse_by_name():
    instance = cars([1], 2)
    for name in set(METHODS) - {"auto", "exact", "local-search"}:
        with pytest.raises(AssumptionError, match=f"'{name}' does not cover .*flexible jobs"):
            solve(instance, name)
    with pytest.raises(AssumptionError, match="'solve_model' does not cover flexible jobs"):
        solve_model(instance, build_model(instance))
    with pytest.raises(AssumptionError, match="'lovasz' bound does not cover"):
        lower_bound(instance, "lovasz")
