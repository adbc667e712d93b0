"""Proofs reach the optimum that enumeration finds, and never pass it."""

import json
from itertools import count
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings

from smvs_models import (
    AssumptionError,
    InfeasibleError,
    InputError,
    Instance,
    Linear,
    Modes,
    Oracle,
    Proof,
)
from smvs_models.base import limits
from smvs_models.generate import KINDS, hidden_set_instance, random_instance
from smvs_solvers import solve, verify, write_result
from smvs_solvers.api.solve import result_of, running
from smvs_solvers.methods import proof_budget, proving
from smvs_solvers.methods.proof_budget import BudgetParameters
from support import instances, optimum, wider_instances


def assert_proved(instance):
    best = optimum(instance)
    if best == np.inf:
        with pytest.raises(InfeasibleError) as raised:
            solve(instance, proof=True)
        assert verify(instance, raised.value, exact=True).certified_bound == np.inf
        return
    result = solve(instance, proof=True, gap=0)
    assert result.status == "optimal" and isinstance(result.certificate, Proof)
    stored = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    for exact in (False, True):
        check = verify(instance, stored, exact=exact)
        assert check.ok, check.reasons
        assert check.branching == 0
        assert check.certified_bound == pytest.approx(best, rel=1e-9, abs=0)
        # Without the objective as a ceiling, nothing hides a bound that is too high.
        assert result.certificate.proved(instance, 2 * best + 1, exact) <= best * (1 + 1e-13)


@settings(max_examples=40)
@given(instances())
def test_the_papers_model_is_proved(instance):
    assert_proved(instance)


@settings(max_examples=60)
@given(wider_instances())
def test_the_wider_model_is_proved(instance):
    assert_proved(instance)


@pytest.mark.parametrize("machines", [1, 2])
@pytest.mark.parametrize("seed", range(6))
def test_maximums_that_are_one_byte_short_are_proved(seed, machines):
    rng = np.random.default_rng(seed)
    loads = rng.integers(1, 9, (6, 2)) * 2.0**30
    limit = np.ceil(loads.sum(axis=0) / 2**31 / machines) * 2**30 - 1
    instance = Instance(loads, Linear(rng.integers(1, 20, 6)), max_loads=limit)
    assert_proved(instance.on_machines(machines) if machines > 1 else instance)


def test_mandatory_jobs_that_are_one_byte_short_are_proved_infeasible():
    loads = np.array([[3.0], [2.0], [2.0], [1.0]]) * 2**33
    assert_proved(Instance(loads, Linear([np.inf] * 4), max_loads=2**35 - 1).on_machines(2))


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "oracle"])
def test_the_tree_finds_the_optimum_from_a_poor_schedule(kind):
    instance = random_instance(kind, 18, 5, seed=1)
    with running(instance, None) as run:
        run.offer(np.zeros(18, dtype=bool))
        proving.prove_bound(run)
    result, best = result_of(run, "auto"), solve(instance, "enumerate").objective
    assert result.certificate.n_nodes > 1
    assert verify(instance, result, exact=True).certified_bound == pytest.approx(best, rel=1e-9)
    assert result.certificate.proved(instance, 2 * best, True) <= best * (1 + 1e-13)


def cut_short(monkeypatch, **more):
    """Small spells, and a check so slow that the second finds no time left for it."""
    parameters = proving.ProofParameters(steps_per_spell=100_000, **more)
    monkeypatch.setattr(proving, "PARAMETERS", parameters)
    monkeypatch.setattr(proof_budget, "PARAMETERS", BudgetParameters(seconds_per_work=1.0))


def test_the_time_to_finish_a_proof_is_measured_on_a_part_of_it(monkeypatch):
    """The guess leaves time for the whole tree, but this machine turns out to be slow."""
    instance = random_instance("linear", 50, 8, seed=2)
    monkeypatch.setattr(proving, "PARAMETERS", proving.ProofParameters(steps_per_spell=100_000))
    monkeypatch.setattr(proof_budget, "PARAMETERS", BudgetParameters(negligible_share=0))
    assert solve(instance, proof=True).status == "optimal"
    monkeypatch.setattr(proof_budget, "time", Mock(perf_counter=count(step=100).__next__))
    result = solve(instance, proof=True)
    assert result.status == "time-limit" and verify(instance, result)


def test_a_tree_that_time_cuts_short_certifies_its_bound(monkeypatch):
    instance = random_instance("linear", 50, 8, seed=2)
    whole = solve(instance, proof=True)
    cut_short(monkeypatch)
    result = solve(instance, proof=True)
    check = verify(instance, result, exact=True)
    assert result.status == "time-limit" and check.ok and check.branching == 0
    assert 1 < result.certificate.n_nodes < whole.certificate.n_nodes
    assert result.certificate.cases[0].bound + 0.01 < result.lower_bound < whole.objective
    assert max(step.bound for step in result.history) == result.lower_bound


def test_open_nodes_that_there_is_no_time_to_solve_keep_their_parents_bound(monkeypatch):
    instance = random_instance("coverage", 50, 8, seed=2)
    whole = solve(instance, proof=True)
    cut_short(monkeypatch, quick_tableau=0)
    result = solve(instance, proof=True)
    check = verify(instance, result, exact=True)
    assert result.status == "time-limit" and check.ok and check.branching == 0
    assert not result.certificate.trees[0].load_prices[-1].any()
    assert result.certificate.n_nodes > 1 and 0 < result.lower_bound < whole.objective


def test_a_table_with_many_product_terms_is_proved():
    instance = hidden_set_instance(12, as_table=True)
    assert verify(instance, solve(instance, proof=True), exact=True).certified_bound == 9.75


def test_a_tree_stops_within_the_limits_and_says_so(monkeypatch):
    instance = random_instance("linear", 50, 8, seed=2)
    monkeypatch.setattr(proving, "PARAMETERS", proving.ProofParameters(steps_per_spell=1))
    monkeypatch.setattr(limits, "MAX_PROOF_NODES", 200)
    result = solve(instance, proof=True)
    assert result.status == "feasible" and "limit of 200 nodes" in result.notes[-1]
    assert verify(instance, result).ok


def test_no_time_at_all_leaves_nothing_unchecked():
    instance = random_instance("tiered", 30, 4)
    check = verify(instance, solve(instance, proof=True, time_limit=0), exact=True)
    assert check.ok and check.branching == 0


def test_prices_from_the_method_serve_when_no_time_is_left_for_others():
    instance = random_instance("coverage", 30, 4)
    earlier = solve(instance, "rounding")
    with running(instance, 0) as run:
        run.offer(earlier.rejected_mask)
        run.certify(earlier.certificate)
        proving.prove_bound(run)
    assert isinstance(run.certificate, Proof)
    assert run.certificate.check(instance, exact=True) >= earlier.certificate.bound * (1 - 1e-9)


def test_a_wide_gap_gives_a_smaller_proof():
    instance = random_instance("linear", 50, 8, seed=2)
    whole, rough = (solve(instance, proof=True, gap=gap) for gap in (1e-4, 0.002))
    assert whole.gap < 1e-9 and rough.status == "optimal"
    assert rough.certificate.n_nodes < whole.certificate.n_nodes


@pytest.mark.parametrize("n_jobs", [0, 3])
def test_an_optimum_of_nothing_is_proved(n_jobs):
    instance = Instance(np.zeros((n_jobs, 2)), Linear(np.ones(n_jobs)))
    assert verify(instance, solve(instance, proof=True), exact=True).ok


def test_infeasibility_that_needs_branching_is_written_and_checked(tmp_path):
    """Three jobs of size 2 fit two machines of size 3 only in fractions."""
    loads, modes = [[2, 0], [0, 2]] * 3, Modes([0, 0, 1, 1, 2, 2])
    instance = Instance(loads, Linear([np.inf] * 3), modes=modes, max_loads=3)
    with pytest.raises(InfeasibleError) as raised:
        solve(instance, proof=True)
    proof, path = raised.value.certificate, tmp_path / "none.json"
    assert proof.n_nodes > 1
    write_result(raised.value, path)
    assert "no schedule fits" in repr(verify(instance, path, exact=True))
    roomier = instance.replace(max_loads=4)
    assert not verify(roomier, path)
    with pytest.raises(InputError, match="do not rule out"):
        proof.check(roomier)

    with pytest.raises(InfeasibleError) as unproved:
        solve(instance)
    assert not verify(instance, unproved.value)
    with pytest.raises(InputError, match="proof=True"):
        write_result(unproved.value, path)


def test_a_black_box_is_refused():
    instance = Instance([[1.0], [2.0]], Oracle(len, submodular=True))
    with pytest.raises(AssumptionError, match="black box"):
        solve(instance, proof=True)
    with pytest.raises(AssumptionError, match="black box"):
        verify(instance, solve(instance, "primal-dual"), exact=True)
