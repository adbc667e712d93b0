"""`list-scheduling`, and `rounding` on unrelated machines."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from black_boxes import as_oracle
from smvs_models import AssumptionError, Cut, Instance, Linear, Modes, Peak, Power, read, write
from smvs_models.base.arrays import dense
from smvs_models.derived.makespan import Makespan
from smvs_models.generate import tight_machines_instance
from smvs_solvers import analyse, compare, solve, verify
from smvs_solvers.approximation.matching import matched_rows
from smvs_solvers.results.guarantees import ROUNDING_RATIO, primal_dual_ratio
from support import SUBMODULAR_KINDS, assert_sound, random_instance, wider_instances


def shuffled(instance, rng):
    """The same numbers as a user might write them: no names, and in any order."""
    rows, columns = map(rng.permutation, instance.loads.shape)
    return Instance(
        dense(instance.loads)[rows][:, columns],
        instance.penalty,
        mandatory=instance.mandatory,
        modes=Modes(instance.modes.jobs[rows], instance.modes.costs[rows]),
    )


def on_machines(seed, n, d, m, kinds, *, unrelated=False, unit=1.0, mandatory=0.0, zeros=0.0):
    """Return one machine's instance, and that on m. Lengths vary widely, so that limits matter."""
    rng = np.random.default_rng([seed, 2])
    single = random_instance(seed, n, d, kinds, unit=unit, mandatory=mandatory, zeros=zeros)
    single = single.replace(loads=single.loads * rng.choice([0.3, 1, 3], (n, 1)))
    owners, loads = np.tile(np.arange(n), m), np.kron(np.eye(m), single.loads)
    costs = (rng.uniform(0, 1, n) * rng.integers(2) * unit)[owners]
    if unrelated:
        rows = np.flatnonzero((rng.random(n * m) < 0.8) | (np.arange(n * m) < n))
        loads, costs = loads * rng.uniform(0.5, 2, loads.shape), costs * rng.uniform(0, 2, n * m)
        owners, loads, costs = owners[rows], loads[rows], costs[rows]
    return single, shuffled(single.replace(loads=loads, modes=Modes(owners, costs)), rng)


SHAPES = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 2**32),
        "n": st.integers(1, 5),
        "d": st.integers(1, 3),
        "m": st.integers(1, 3),
        "kinds": st.lists(st.sampled_from(SUBMODULAR_KINDS), min_size=1, max_size=2),
        "unit": st.sampled_from([1.0, 1e-9, 1e12]),
        "mandatory": st.sampled_from([0.0, 0.3]),
        "zeros": st.sampled_from([0.0, 0.4]),
    }
)


def checked(instance, method):
    result = solve(instance, method, time_limit=None)
    assert_sound(instance, result)
    assert result.guarantee is not None, result.notes
    assert verify(instance, json.loads(json.dumps(result.to_dict()))).reasons == ()
    return result


@settings(max_examples=50)
@given(SHAPES)
def test_list_scheduling_keeps_its_ratio(shape):
    single, instance = on_machines(**shape)
    ratio = checked(instance, "list-scheduling").guarantee.ratio
    proved = primal_dual_ratio(single) + 1 - 1 / shape["m"]
    assert ratio <= proved * (1 + 1e-12)
    assert shape["zeros"] or ratio == pytest.approx(proved)


@settings(max_examples=25)
@given(SHAPES)
def test_rounding_keeps_its_ratio_on_unrelated_machines(shape):
    _, instance = on_machines(**shape, unrelated=True)
    assert checked(instance, "rounding").guarantee.ratio <= 1 + shape["d"] * ROUNDING_RATIO


@pytest.mark.parametrize("method", ["list-scheduling", "rounding"])
@settings(max_examples=20)
@given(instance=wider_instances(SUBMODULAR_KINDS, max_jobs=4))
def test_any_instance_gets_the_listed_promise_or_the_listed_refusal(method, instance):
    fit = next(fit for fit in analyse(instance).methods if fit.name == method)
    if fit.applies:
        assert str(checked(instance, method).guarantee) == fit.promise
    else:
        with pytest.raises(AssumptionError, match="'auto' or 'exact'") as caught:
            solve(instance, method)
        assert str(caught.value) == fit.reason


@pytest.mark.parametrize("method", ["list-scheduling", "rounding"])
@pytest.mark.parametrize("seed", range(3))
def test_black_boxes(method, seed):
    _, instance = on_machines(seed, 5, 2, 3, ["coverage", "root"], mandatory=0.2)
    assert checked(as_oracle(instance), method).details["oracle_calls"] > 0


@pytest.mark.parametrize("method", ["list-scheduling", "rounding"])
def test_a_long_job_takes_its_partner_with_it(method):
    # Pooled over four machines the long job looks cheap. Once it goes, the cut makes job 1 go too.
    penalty = Linear([3, 0.5, 9]) + Cut([(0, 1, 50)])
    result = checked(Instance([[10], [0.1], [1]], penalty).on_machines(4), method)
    assert (result.rejected, result.objective) == ((0, 1), 4.5)
    assert result.lower_bound > result.certificate.bound


@pytest.mark.parametrize(("n", "d", "m"), [(2, 1, 2), (5, 2, 3), (60, 1, 20)])
def test_the_tight_family(n, d, m):
    instance = tight_machines_instance(n, d, machines=m, margin=1e-6)
    result = solve(instance, "list-scheduling")
    assert result.guarantee.ratio == pytest.approx(2 - 1 / m)
    assert result.objective == pytest.approx(100 * (2 - 1 / m), rel=1e-5)
    homes = [0] + [1 + job % (m - 1) for job in range(n - 1)]
    rows = np.array([instance.modes.rows(job)[home] for job, home in enumerate(homes)])
    assert sum(instance.evaluate(rows)) == pytest.approx(100) == result.lower_bound


def test_machines_are_recognised_however_they_were_made(tmp_path):
    # No job loads both resources, so nothing but the modes ties them into one machine.
    single = Instance([[4, 0], [0, 3], [2, 0], [0, 0]], Linear([9, 9, 9, 1]), weights=[1, 2])
    built = single.replace(peaks=[Peak(price=2)]).on_machines(3)
    write(built, tmp_path / "machines.json")
    for instance in (built, read(tmp_path / "machines.json")):
        result = checked(instance, "list-scheduling")
        assert result.details["machines"] == 3
        assert result.guarantee.ratio == pytest.approx(2 + 2 / 3)


def two_jobs(loads, jobs=(0, 0, 1, 1), costs=None):
    return Instance(loads, Linear([5, 5]), jobs=["a", "b"], modes=Modes(jobs, costs))


@pytest.mark.parametrize(
    ("instance", "reason"),
    [
        (two_jobs([[1, 0], [0, 1], [2, 0], [0, 3]]), "'b' has modes that differ in load"),
        (two_jobs([[1, 0], [0, 1]] * 2, costs=[0, 1, 0, 0]), "'a' has modes that differ in cost"),
        (two_jobs([[1, 0], [0, 1], [2, 0]], [0, 0, 1]), "'b' has fewer modes than job 'a'"),
        (two_jobs([[1, 1], [0, 1], [1, 0], [0, 1]]), "'a' has two modes on one machine"),
        (two_jobs([[1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1]]), "has other machines"),
        (
            two_jobs([[2, 1, 0, 0], [0, 0, 2, 1], [3, 1, 0, 0], [0, 0, 1, 3]]),
            "differ from one machine to another",
        ),
    ],
)
def test_machines_that_differ_are_sent_to_rounding(instance, reason):
    with pytest.raises(AssumptionError, match=f"identical machines.*{reason}.*Use 'rounding'"):
        solve(instance, "list-scheduling")
    checked(instance, "rounding")


@pytest.mark.parametrize("method", ["list-scheduling", "rounding"])
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"max_loads": 9}, "maximum loads"),
        ({"peaks": [Peak([0]), Peak([1])]}, "pays for 2 peaks"),
        ({"penalty": Power([1, 1], 2)}, "submodular"),
    ],
)
def test_what_neither_covers(method, change, reason):
    instance = Instance([[1, 2], [2, 1]], Linear([3, 3])).replace(**change).on_machines(2)
    with pytest.raises(AssumptionError, match=f"{reason}.*Use 'auto' or 'exact'"):
        solve(instance, method)


@given(st.integers(0, 2**32))
def test_the_matching_adds_one_job_to_a_machine_and_nothing_to_the_cost(seed):
    rng, (n, m) = np.random.default_rng(seed), (12, 3)
    owners, machines = np.repeat(np.arange(n), 4), rng.integers(m, size=4 * n)
    times, costs = rng.uniform(0.1, 3, 4 * n) ** 2, rng.integers(0, 4, 4 * n).astype(float)
    loads = sparse.csr_array((times, (np.arange(4 * n), machines)), (4 * n, m))
    shares = (rng.multinomial(rng.choice([2, 3, 50]), [0.25] * 4, n)).astype(float)
    shares = (shares / shares.sum(axis=1, keepdims=True)).ravel()
    makespan = Makespan.of(Instance(loads, Linear(np.ones(n)), modes=Modes(owners)))
    rows = matched_rows(makespan, shares, costs)
    assert owners[rows].tolist() == list(range(n)) and shares[rows].all()
    assert costs[rows].sum() <= costs @ shares + 1e-9
    placed = dense(loads)[rows]
    assert (placed.sum(axis=0) - placed.max(axis=0) <= shares @ loads + 1e-9).all()


@pytest.mark.parametrize("method", ["list-scheduling", "rounding"])
def test_no_time_still_gives_a_sound_schedule(method):
    _, instance = on_machines(0, 5, 2, 3, ["coverage"], mandatory=0.3)
    assert_sound(instance, solve(instance, method, time_limit=0))


def test_a_random_threshold_on_machines():
    _, instance = on_machines(1, 5, 1, 2, ["linear", "cut"], unrelated=True, mandatory=0.3)
    for seed in range(3):
        result = solve(instance, "rounding", threshold="random", seed=seed)
        assert_sound(instance, result)
        assert 0 < result.details["threshold"] <= 1 / ROUNDING_RATIO


def test_compare_skips_what_does_not_apply():
    instances = [on_machines(0, 4, 1, 2, ["coverage"], unrelated=u)[1] for u in (False, True)]
    methods = ["list-scheduling", "rounding", "dynamic-program"]
    study = compare(instances, methods, reference="enumerate", workers=0)
    assert [row.method for row in study.rows if row.objective is not None] == [
        "list-scheduling",
        "rounding",
        "rounding",
    ]
    assert study.ok
