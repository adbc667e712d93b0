"""Mandatory jobs under maximum loads: a schedule, or a true account of why there is none."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smvs_models import InfeasibleError, Instance, Linear, Modes
from smvs_solvers import solve
from smvs_solvers.methods.feasibility import clashes, packing
from support import optimum, plain_objective

GIB = 2**30


def on_machines(sizes, count, capacity, **options):
    loads, n = np.array(sizes, dtype=float).reshape(len(sizes), -1), len(sizes)
    names = ["cpu", "memory"][: loads.shape[1]]
    jobs = Instance(loads, Linear([1] * n), resources=names, mandatory=range(n), max_loads=capacity)
    return jobs.on_machines(count, **options)


def tight_instance(seed):
    """Some assignment fills a machine exactly, or is one unit over."""
    rng = np.random.default_rng(seed)
    n, d, count = rng.integers(2, 6), rng.integers(1, 3), int(rng.integers(2, 4))
    sizes = rng.integers(1, 5, (n, d)) * rng.choice([1, GIB]) + rng.integers(0, 2, (n, d))
    used = np.zeros((count, d))
    np.add.at(used, rng.permutation(n) % count, sizes)
    unit = rng.choice([1, 0.1, 1e-9, 1e12])
    capacity = (used.max(axis=0) - rng.integers(0, 2, d)) * unit
    allowed = rng.random((n, count)) < rng.choice([0.7, 1])
    allowed[np.arange(n), rng.integers(count, size=n)] = True
    instance = on_machines(sizes * unit, [{}] * count, capacity, allowed=allowed)
    if rng.random() < 0.3:  # The same modes, with nothing to say which columns are machines.
        instance = instance.replace(modes=Modes(instance.modes.jobs))
    return instance


@given(st.integers(0, 2**32))
def test_sums_counts_and_packings_agree_with_enumeration(seed):
    instance = tight_instance(seed)
    fits, rows = optimum(instance) < np.inf, np.arange(instance.loads.shape[0])
    packed = packing.pack(instance, rows, lambda: None)
    assert len(packed) == fits * instance.n_jobs
    if fits:
        assert plain_objective(instance, np.sort(packed)) == 0
        clashes.refuse_pooled_excess(instance, rows, lambda: None)


@pytest.mark.parametrize(
    ("sizes", "count", "capacity", "reason", "culprits"),
    [
        ([40 * GIB + 1, 24 * GIB - 1] * 10, 10, 64 * GIB - 1, "of 687,194,767,350 in all", 20),
        ([GIB] * 39 + [8 * GIB] * 75, 10, 64 * GIB - 1, "that whole jobs can fill", 114),
        ([34] * 21 + [1.5] * 7, 10, 100, "21 that need 34 or more, and there is room for 20", 21),
        ([[6, 1]] * 5 + [[1, 6]] * 5 + [[4, 4]] * 3, 5, 10, "cannot all fit", 13),
    ],
)
def test_clashes_on_many_machines_are_explained(sizes, count, capacity, reason, culprits):
    with pytest.raises(InfeasibleError, match=f"^cpu on machine 1, .*{reason}") as caught:
        solve(on_machines(sizes, count, capacity))
    assert caught.value.jobs == tuple(range(culprits))


def test_one_byte_below_the_least_makespan():
    sizes = np.random.default_rng(0).integers(10 * GIB, 30 * GIB, 10)
    least = solve(on_machines(sizes, 3, None), "enumerate").objective
    assert solve(on_machines(sizes, 3, least)).rejected == ()
    with pytest.raises(InfeasibleError):
        solve(on_machines(sizes, 3, least - 1))


def test_branching_decides_where_the_packings_are_too_many(monkeypatch):
    monkeypatch.setattr(packing, "PARAMETERS", packing.PackingParameters(most_work=0))
    with pytest.raises(InfeasibleError, match="cannot all fit"):
        solve(on_machines([7, 7, 4, 4, 4, 2], 3, 10))


def test_a_resource_without_a_name_is_called_one():
    with pytest.raises(InfeasibleError, match=r"^resource 0: the mandatory jobs need 6 of 5"):
        solve(Instance([[3], [3]], Linear([1, 1]), mandatory=[0, 1], max_loads=5))
