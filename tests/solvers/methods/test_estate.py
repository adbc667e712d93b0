"""The methods for estates, against a trial of every plan."""

import math
from dataclasses import replace

import highspy
import numpy as np
import pytest
from fleets import random_estate
from hypothesis import given, settings
from hypothesis import strategies as st

from smvs_models import AssumptionError, Coverage, InfeasibleError, Instance, Linear, Modes
from smvs_solvers import export_model, lower_bound, read_result, solve, verify, write_result
from smvs_solvers.methods.estate import exact_model
from smvs_solvers.results.result_file import read_schedule

seeds = st.integers(0, 10**6)


def check(estate, method, *, optimal=True, **options):
    instance, best = estate.instance, estate.optimum()
    if best == math.inf:
        with pytest.raises(InfeasibleError):
            solve(instance, method)
        return None
    result = solve(instance, method, gap=1e-8, **options)
    assert result.lower_bound <= best * (1 + 1e-9) <= result.objective * (1 + 2e-9)
    assert instance.objective(result.assignment) == pytest.approx(result.objective)
    assert verify(instance, result).ok
    if optimal:
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    return result


@pytest.mark.parametrize("method", ["auto", "exact"])
@settings(max_examples=25)
@given(seed=seeds)
def test_the_optimum_is_proved_and_moves_least(method, seed):
    estate = random_estate(seed)
    result = check(estate, method)
    if result is not None and (current := estate.arguments.get("current")):

        def moves(places):
            return sum(bool(a and b and a != b) for a, b in zip(current, places, strict=True))

        optima = [p for p in estate.plans() if estate.cost(*p) <= result.objective + 1e-9]
        found = result.to_frame()["machine"]
        assert moves(found.where(found.notna(), "")) == min(moves(places) for _, places in optima)


@settings(max_examples=12)
@given(seeds)
def test_the_path_of_large_estates_is_sound(seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(exact_model, "PARAMETERS", replace(exact_model.PARAMETERS, few_variables=0))
        check(random_estate(seed), "auto", optimal=False, without=["highs"])


@settings(max_examples=30)
@given(seeds)
def test_the_exported_model_has_the_same_optimum(tmp_path_factory, seed):
    estate, path = random_estate(seed), tmp_path_factory.mktemp("model") / "estate.mps"
    export_model(estate.instance, path)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(path))
    highs.run()
    if (best := estate.optimum()) == math.inf:
        assert highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
    else:
        assert highs.getInfo().objective_function_value == pytest.approx(best, abs=1e-5)


def jobs(sizes):
    names = list("abcdef"[: len(sizes)])
    loads = np.array(sizes)[:, None]
    return Instance(loads, Linear([math.inf] * len(sizes)), jobs=names, resources=["cpu"])


TWO = [{"name": "east", "cpu": 10, "zone": "a"}, {"name": "west", "cpu": 10, "zone": "a"}]


@pytest.mark.parametrize(
    ("sizes", "rules", "reason"),
    [
        ([11, 1], {}, "'a' fits on no machine: it needs 11 of 'cpu', and the largest has 10"),
        ([8, 8, 8], {}, "need 24 of 'cpu', and all the machines together have 20"),
        ([6, 6, 6], {}, "cannot all fit on these machines. The best attempt leaves out"),
        ([1, 1, 1], {"apart": {"web": ["a", "b", "c"]}}, "'web' has 3 .* there are only 2"),
        ([1, 1], {"apart_by": {"zone": [["a", "b"]]}}, "may not share a zone"),
        ([1, 1], {"current": ["old", "old"], "max_moves": 1}, "2 mandatory jobs cannot stay"),
        ([6, 6], {"current": ["east"] * 2, "pinned": ["a", "b"]}, "pinned jobs .* holds 12"),
        ([6, 6], {"current": ["east"] * 2, "max_moves": 0}, "All fit without the limit on moves"),
        ([9, 2, 2], {"apart": [["b", "c"]]}, "All fit without the groups that are kept apart"),
    ],
)
def test_what_clashes_is_named(sizes, rules, reason):
    with pytest.raises(InfeasibleError, match=reason):
        solve(jobs(sizes).on_machines(TWO, machine_cost=1, **rules))


def test_times_and_machines_are_chosen_together():
    """Two jobs fill a machine each, so one machine does only if they run in turn."""
    timed = Instance.from_intervals([0, 0], [4, 4], [3, 3], Linear([9, 9]), durations=[2, 2])
    result = solve(timed.replace(max_loads=4).on_machines(math.inf, machine_cost=5))
    assert result.objective == 5
    assert sorted(result.to_frame()["start"]) == [0, 2]


def test_flexible_jobs_stay_on_one_machine():
    flexible = Instance(
        np.tile(4 * np.eye(2), (3, 1)),
        Linear([9, 9, 9]),
        modes=Modes([0, 0, 1, 1, 2, 2]),
        portions=[1] * 6,
        max_loads=3,
    )
    assert solve(flexible.on_machines(2, machine_cost=1)).objective == pytest.approx(2 + 9)
    assert solve(flexible.replace(max_loads=6).on_machines(2, machine_cost=1)).objective == 1


def test_a_stored_result_keeps_its_machines(tmp_path):
    estate = jobs([6, 6, 3]).on_machines(TWO, machine_cost=1, current=["west", "old", "west"])
    result = solve(estate)
    write_result(result, tmp_path / "plan.json")
    stored = read_result(tmp_path / "plan.json", estate)
    assert stored.assignment == {"a": "west", "b": "east", "c": "west"}
    assert solve(estate, time_limit=0, start=stored).assignment == stored.assignment
    overfull = replace(stored, machines=np.array([0, 0, 0]))
    assert "holds 15 of 'cpu'" in verify(estate, overfull).reasons[0]


def test_shared_fees_are_packed_at_their_prices():
    """Each team's two jobs fill a machine, which costs more than the fee of only the first team."""
    fees = Coverage.from_labels([0, 0, 1, 1, 2, 2], prices={0: 3, 1: 20, 2: 20})
    estate = Instance([[5]] * 6, fees, max_loads=10).on_machines(math.inf, machine_cost=8)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(exact_model, "PARAMETERS", replace(exact_model.PARAMETERS, few_variables=0))
        result = solve(estate, without=["highs"])
    assert (result.status, result.objective, result.rejected) == ("optimal", 19, (0, 1))
    assert solve(estate, "local-search").objective == 19


def test_a_bound_alone_and_a_start_from_a_file(tmp_path):
    estate = jobs([6, 6, 4]).on_machines(TWO, machine_cost=1)
    assert 1.6 - 1e-9 <= lower_bound(estate).value <= 2
    write_result(solve(estate), tmp_path / "plan.json")
    assert estate.objective(read_schedule(tmp_path / "plan.json", estate)) == 2


def test_other_methods_refuse_by_name():
    with pytest.raises(AssumptionError, match="'enumerate' does not cover a fleet"):
        solve(jobs([1]).on_machines(math.inf), "enumerate")
