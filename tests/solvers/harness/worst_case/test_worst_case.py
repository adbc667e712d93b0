import math
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smvs_models import InfeasibleError, InputError, Oracle, generate, read
from smvs_models.generate.wider import Extensions
from smvs_solvers import Heuristic, assert_heuristic, worst_case
from smvs_solvers.cli.writing import generate_command
from smvs_solvers.harness.worst_case.encoding import InstanceEncoding
from smvs_solvers.harness.worst_case.kinds import KINDS
from smvs_solvers.harness.worst_case.space import SearchSpace
from support import all_masks, optimum


def selfish(instance):
    return instance.names(instance.penalty.costs < instance.loads.max(axis=1))


def test_a_false_claim_is_refuted_by_a_small_round_instance(tmp_path):
    claim = Heuristic(selfish, ratio=1.2)
    found = worst_case(claim, n_resources=2, n_jobs=5, evaluations=700, time_limit=600)
    found.write(tmp_path / "worst.json")
    instance = read(tmp_path / "worst.json")
    assert "broke its promise" in found.failure
    assert found.ratio == pytest.approx(instance.objective(selfish(instance)) / optimum(instance))
    assert 1.7 < found.ratio < 2  # The rule's true ratio is d.
    assert instance.n_jobs <= 3
    assert (instance.loads % 1 == 0).all()
    assert instance.loads.max() <= 20
    assert "before shrinking" in repr(found)


def test_a_true_claim_stands_and_the_seed_fixes_the_search():
    claim = Heuristic(selfish, ratio=lambda instance: instance.n_resources)
    first, second = (worst_case(claim, evaluations=60, n_jobs=3, seed=4) for _ in range(2))
    assert first.failure is None
    assert repr(first) == repr(second)


def test_an_error_is_the_worst_case():
    def picky(instance):
        if (instance.loads == 0).any():
            raise ValueError("a zero load")
        return instance.jobs

    found = worst_case(picky, n_jobs=4, kind="cut")
    assert "a zero load" in found.failure
    assert '"type": "cut"' in repr(found)
    assert found.instance.loads.tolist() == [[0]]


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=3)
@given(n_jobs=st.integers(1, 4), seed=st.integers(0, 999))
def test_every_sketch_is_an_instance_and_simplifying_ends(kind, n_jobs, seed):
    rng = np.random.default_rng(seed)
    encoding = InstanceEncoding.random(SearchSpace(kind, n_jobs, 2), rng).mutated(rng)
    for _ in range(500):
        assert encoding.instance().n_jobs == len(encoding.jobs)
        if not (simpler := list(islice(encoding.simpler(), 6))):
            break
        encoding = simpler[rng.integers(len(simpler))]
    assert encoding.instance().loads.tolist() == [[0]]


@settings(max_examples=8)
@given(
    extensions=st.builds(
        Extensions,
        st.sampled_from([2, 3]),
        st.sampled_from(["identical", "related", "unrelated"]),
        st.sampled_from([None, 3]),
        st.sampled_from([None, 1, 3]),
        st.booleans(),
    ),
    seed=st.integers(0, 999),
)
def test_positive_data_stay_positive_until_they_are_all_ones(extensions, seed):
    rng = np.random.default_rng(seed)
    encoding = InstanceEncoding.random(SearchSpace("linear", 3, 2, extensions, True, True), rng)
    for _ in range(20):
        encoding = encoding.mutated(rng)
    assert len(encoding.instance().layout.machines) == extensions.machines
    while simpler := list(islice(encoding.simpler(), 6)):
        encoding = simpler[rng.integers(len(simpler))]
        assert min(encoding.data().loads.min(), encoding.data().penalty.costs.min()) >= 1
    instance = encoding.instance()
    assert (instance.loads.toarray().tolist(), instance.mandatory) == ([[1, 0], [0, 1]], ())


def test_every_generated_kind_can_be_searched():
    on_the_command_line = generate_command.params[0].type.choices
    # The optimum of a site can be negative, which leaves no ratio to raise.
    others = {*generate.KINDS, *on_the_command_line} - set(KINDS)
    # An online family is searched from its file, with --start.
    assert {kind for kind in others if not kind.startswith("online-")} == {"site", "estate"}


@pytest.mark.parametrize("kind", ["oracle", "hidden-set"])
def test_a_black_box_is_submodular_as_declared(kind):
    for seed in range(5):
        encoding = InstanceEncoding.random(SearchSpace(kind, 4, 1), np.random.default_rng(seed))
        assert encoding.instance().penalty.submodular and encoding.data().penalty.submodular


def test_positive_data_give_a_finite_ratio():
    free, positive = (
        worst_case(lambda instance: [], n_jobs=2, n_resources=1, evaluations=80, positive=flag)
        for flag in (False, True)
    )
    assert free.ratio == math.inf
    assert 10 < positive.ratio <= 100
    assert min(positive.instance.loads.min(), positive.instance.penalty.costs.min()) >= 1


def test_a_climb_starts_from_the_tight_family():
    found = worst_case("primal-dual", kind="tight", n_jobs=2, n_resources=2, evaluations=1)
    assert found.largest_ratio == pytest.approx(1.98)


def test_a_climb_starts_from_the_tight_family_on_machines():
    found = worst_case(
        "list-scheduling", kind="tight-machines", n_jobs=3, n_resources=1, evaluations=1
    )
    assert 1.6 < found.largest_ratio <= 2 - 1 / 3
    assert found.failure is None


def test_a_black_box_is_saved_as_the_penalty_that_it_hides(tmp_path):
    found = worst_case(lambda i: i.jobs, kind="oracle", n_jobs=2, evaluations=5, positive=True)
    found.write(tmp_path / "worst.json")
    saved = read(tmp_path / "worst.json")
    assert isinstance(found.instance.penalty, Oracle)
    for mask in all_masks(saved.n_jobs):
        assert saved.evaluate(mask) == found.instance.evaluate(mask)


def first_machine(instance):
    return dict.fromkeys(instance.jobs, "machine 1")


def test_on_machines_the_ratio_is_that_of_the_saved_instance(tmp_path):
    def list_scheduling(instance):
        totals, chosen = np.zeros(2), {}
        for job, size in enumerate(instance.loads.sum(axis=1)[::2]):
            chosen[job] = f"machine {totals.argmin() + 1}"
            totals[totals.argmin()] += size
        return chosen

    found = worst_case(
        list_scheduling, n_jobs=3, n_resources=1, machines=2, evaluations=30, positive=True
    )
    found.write(tmp_path / "worst.json")
    saved = read(tmp_path / "worst.json")
    assert found.assignment == list_scheduling(saved)
    assert saved.objective(found.optimal_assignment) == optimum(saved)
    assert 1 < found.ratio == pytest.approx(saved.objective(found.assignment) / optimum(saved))
    assert "On 2 identical machines" in repr(found)


def test_an_overload_is_shrunk_and_named():
    found = worst_case(first_machine, n_jobs=3, machines=2, max_loads=True, evaluations=20)
    assert "overloads resource 'r0 on machine 1'" in found.failure
    assert (found.instance.n_jobs, found.instance.n_resources) == (1, 2)


def test_a_false_claim_of_infeasibility_is_found():
    def denies(instance):
        raise InfeasibleError("No room.")

    found = worst_case(denies, n_jobs=3, max_loads=True, mandatory=True, evaluations=30)
    assert "claimed infeasibility" in found.failure
    assert optimum(found.instance) == found.optimum < math.inf


def test_the_assertion_helper_makes_wider_instances():
    with pytest.raises(AssertionError, match=r"overloads resource 'r\d on machine 1 at"):
        assert_heuristic(first_start, machines=2, horizon=2, max_loads=True, workers=0)
    with pytest.raises(InputError, match="either them or instances"):
        assert_heuristic(first_machine, generate.random_instance(), machines=2)


def first_start(instance):
    return {job: instance.modes.names[instance.modes.rows(job)[0]] for job in instance.jobs}


def test_a_search_that_is_too_large_to_enumerate_is_refused():
    with pytest.raises(InputError, match="Take fewer jobs or machines"):
        worst_case(first_machine, n_jobs=12, machines=3)


@pytest.mark.parametrize(
    "arguments",
    [{"kind": "lineal"}, {"n_jobs": 40}, {"evaluations": 0}, {"machines": 0}, {"horizon": 1.5}],
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        worst_case(selfish, **arguments)
