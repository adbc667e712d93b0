from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from smvs_models import Instance, Linear
from smvs_solvers import lower_bound
from smvs_solvers.api.solve import running
from smvs_solvers.construction.first_solutions import offer_quick_schedules
from smvs_solvers.relaxation import first_order, simplex, solver_choice
from smvs_solvers.relaxation.cases import relax
from support import random_instance


def windows(slack):
    """Jobs on two limited resources, which may start up to ``slack`` steps late."""
    rng = np.random.default_rng(0)
    starts, lengths = rng.integers(0, 60, 150), rng.integers(2, 16, 150)
    demands = rng.integers(1, 20, (150, 2))
    return Instance.from_intervals(
        starts,
        starts + lengths + slack,
        demands,
        Linear(demands.sum(axis=1) * lengths * rng.uniform(0.5, 1.5, 150)),
        durations=lengths,
        step=1,
        max_loads=[150, 150],
        peaks=[],
    )


def mixed_machines():
    rng = np.random.default_rng(0)
    needs = rng.integers(1, 100, (300, 3))
    jobs = Instance(needs, Linear(needs.sum(axis=1) * rng.uniform(0.6, 1.4, 300)), peaks=[])
    rooms = rng.uniform(400, 1300, (16, 3)).round()
    return jobs.replace(resources=list("abc")).on_machines(dict(zip("abc", rooms.T, strict=True)))


def tune(monkeypatch, module, **changes):
    monkeypatch.setattr(module, "PARAMETERS", replace(module.PARAMETERS, **changes))


@pytest.fixture
def gradient_solves(monkeypatch):
    calls = []

    def counted(*arguments, **options):
        calls.append(arguments)
        return first_order.solve_by_first_order(*arguments, **options)

    monkeypatch.setattr(solver_choice, "solve_by_first_order", counted)
    return calls


def test_a_slow_simplex_gives_way_to_a_bound_that_is_nearly_as_good(gradient_solves, monkeypatch):
    instance = windows(20)
    bound = lower_bound(instance)
    assert len(gradient_solves) == 1
    assert bound.certificate.check(instance) == pytest.approx(bound.value)
    monkeypatch.setattr(simplex, "_is_slow", lambda *_: False)
    exact = lower_bound(instance).value
    assert len(gradient_solves) == 1
    assert 0.998 * exact <= bound.value <= exact * (1 + 1e-9)


def test_a_quick_simplex_is_kept(gradient_solves, monkeypatch):
    tune(monkeypatch, solver_choice, doubtful_loads=0)
    assert lower_bound(windows(1)).value > 0
    assert not gradient_solves


def test_the_gradient_method_waits_out_the_swings_of_its_bound(gradient_solves, monkeypatch):
    instance = mixed_machines()
    exact = lower_bound(instance).value
    tune(monkeypatch, solver_choice, placement_loads=0, doubtful_loads=0)
    tune(monkeypatch, first_order, patience=1)
    assert 0.98 * exact <= lower_bound(instance).value <= exact * (1 + 1e-9)
    assert len(gradient_solves) == 1


def test_the_papers_model_keeps_exact_prices_only_where_they_are_asked_for(gradient_solves):
    rng = np.random.default_rng(0)
    loads = rng.integers(1, 100, (1200, 150)) * (rng.random((1200, 150)) < 0.08)
    instance = Instance(
        sparse.csr_array(loads), Linear(loads.mean(axis=1) * rng.uniform(0.6, 1.4, 1200))
    )
    exact = lower_bound(instance).value
    assert not gradient_solves
    with running(instance, None) as run:
        offer_quick_schedules(run)
        (case,) = relax(run, 1e-5)
    assert len(gradient_solves) == 1
    assert 0.9995 * exact <= case.prices.bound <= exact * (1 + 1e-9)


@pytest.mark.parametrize(
    ("name", "build"),
    [
        ("working-set", lambda: random_instance(0, 3000, 3, ("linear",))),
        ("newton", lambda: random_instance(0, 3000, 3, ("linear",))),
        ("flows", lambda: random_instance(0, 1100, 3, ("linear", "coverage", "cut"))),
        ("folding", lambda: random_instance(0, 130, 2, ("linear",)).on_machines(8)),
        ("first-order", lambda: windows(20)),
    ],
)
def test_a_method_that_is_switched_off_leaves_the_same_bound_to_the_others(name, build):
    bounds = []
    for off in ([], [name]):
        with running(build(), None) as run:
            run.components.switch_off(off)
            offer_quick_schedules(run)
            relax(run, 1e-6)
        assert (name in run.components.statistics()) == (not off)
        bounds.append(run.bound)
    assert bounds[0] == pytest.approx(bounds[1], rel=2e-3 if name == "first-order" else 1e-5)


def test_the_working_set_splits_its_groups_where_the_first_prices_are_poor():
    instance = random_instance(0, 6000, 4, ("linear",))
    exact = lower_bound(instance).value
    with running(instance, None) as run:
        run.components.switch_off(["newton"])
        offer_quick_schedules(run)
        relax(run, 1e-8)
    assert run.bound == pytest.approx(exact, rel=1e-7)
