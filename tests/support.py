"""Random instances and a brute-force reference, shared by the tests."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import sparse

from smvs_models import (
    Bundle,
    Coverage,
    Cut,
    Facility,
    Instance,
    Linear,
    Modes,
    Peak,
    Power,
    Sum,
    Table,
    Tiered,
)
from smvs_models.base.arrays import dense
from smvs_models.model.solution import Solution

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public data folder is absent")

SUBMODULAR_KINDS = ("linear", "coverage", "facility", "cut", "discount", "root", "concave-table")
KINDS = (*SUBMODULAR_KINDS, "surcharge", "mixed-tiers", "square", "bundle", "table")


def patience(work):
    """Return the parameters under which the search stalls after this much work."""
    # Not at the top, since other tests check that a small solve imports no Numba.
    from smvs_solvers.methods.auto.case_scheduler import Patience

    return Patience(least=work, most=work, most_by_bits=work)


def random_term(kind, n, rng, unit=1.0):
    """Return a term priced so that some jobs are worth rejecting and some are not."""

    def draw(high, shape=n):
        return np.round(rng.uniform(0, high, shape), 2)

    def some_jobs(most):
        pool = rng.permutation(n) if n <= 1000 else rng.choice(n, most, replace=False)
        return pool[: rng.integers(1, most + 1)]

    if kind == "linear":
        return Linear(draw(7) * unit)
    if kind == "coverage":
        items = n // 2 + 1
        covers = [rng.integers(0, items, rng.integers(0, 3)) for _ in range(n)]
        return Coverage(covers, draw(8, items) * unit)
    if kind == "facility":
        return Facility(np.floor(draw(7, (n, 2))) * unit)
    if kind == "cut":
        return Cut([(*rng.integers(0, n, 2), draw(3, None) * unit) for _ in range(n)])
    if kind in ("discount", "surcharge", "mixed-tiers"):
        slopes = np.sort(draw(2, 3))
        order = {"discount": [2, 1, 0], "surcharge": [0, 1, 2], "mixed-tiers": [1, 2, 0]}[kind]
        return Tiered(draw(5), np.cumsum(draw(n, 2) + 0.1), slopes[order] * unit)
    if kind == "root":
        return Power(draw(5), rng.uniform(0.3, 0.9), rng.uniform(0.5, 4) * unit)
    if kind == "square":
        return Power(draw(5), rng.uniform(1.2, 2.5), rng.uniform(0.1, 2) / (n + 1) * unit)
    if kind == "bundle":
        members = [some_jobs(3) for _ in range(n // 2 + 1 if n else 0)]
        return Bundle(members, draw(9, len(members)) * unit)
    scope = some_jobs(4)
    if kind == "table":
        return Table(np.append(0, draw(9, 2 ** len(scope) - 1)) * unit, scope)
    bits = (np.arange(2 ** len(scope))[:, None] >> np.arange(len(scope))) & 1
    return Table(3 * np.sqrt(bits @ draw(5, len(scope))) * unit, scope)


def random_instance(seed, n=7, d=3, kinds=("linear",), *, unit=1.0, mandatory=0.0, zeros=0.0):
    """``mandatory`` and ``zeros`` are the chances of a mandatory job and of a zero load."""
    rng = np.random.default_rng(seed)
    loads = np.round(rng.uniform(0.5, 10, (n, d)), 1) * (rng.random((n, d)) >= zeros)
    terms = [random_term(kind, n, rng, unit / len(kinds) ** 0.5) for kind in kinds]
    required = np.flatnonzero(rng.random(n) < mandatory)
    return Instance(loads * unit, Sum.of(terms), mandatory=required)


@st.composite
def instances(draw, kinds=KINDS, max_jobs=7):
    """Small instances with a random mix of penalties, zero loads and mandatory jobs."""
    return random_instance(
        draw(st.integers(0, 2**32)),
        draw(st.integers(1, max_jobs)),
        draw(st.integers(1, 4)),
        draw(st.lists(st.sampled_from(kinds), min_size=1, max_size=3)),
        mandatory=draw(st.sampled_from([0.0, 0.25])),
        zeros=draw(st.sampled_from([0.0, 0.3])),
    )


def all_masks(n):
    return np.array(list(product([False, True], repeat=n)), dtype=bool).reshape(2**n, n)


FEATURES = ("max_loads", "peaks", "modes")


def wider_instance(
    seed, n=5, d=3, kinds=("linear",), features=FEATURES, *, unit=1.0, mandatory=0.0, most_modes=3
):
    """Loads are multiples of a step, and some schedule fills each maximum exactly."""
    rng, wider = np.random.default_rng([seed, 1]), {}
    plain = random_instance(seed, n, d, kinds, unit=unit, mandatory=mandatory)
    owners = np.arange(n)
    if "modes" in features:
        owners = rng.permutation(np.repeat(owners, rng.integers(1, most_modes + 1, n)))
        costs = np.round(rng.uniform(0, 2, len(owners)), 2) * rng.integers(2)
        wider["modes"] = Modes(owners, costs * unit)
    step = rng.choice([0.1, 1.0, 2.2])
    counts = rng.integers(1, 2 + 6 / step, (len(owners), d)) * (rng.random((len(owners), d)) < 0.7)
    loads = counts * step * unit
    if "max_loads" in features:
        picked = rng.permutation(len(owners))[: rng.integers(n // 2, n + 1)]
        filled = counts[picked].sum(axis=0) * step * unit
        wider["max_loads"] = [None if rng.random() < 0.2 else amount for amount in filled]
    if "peaks" in features:
        wider["peaks"] = [
            Peak(rng.permutation(d)[: rng.integers(1, d + 1)], rng.choice([0, 0.3, 0.5, 1.5]))
            for _ in range(rng.integers(0, 4))
        ]
    weights = rng.choice([0, 0.5, 1, 2], d) if rng.random() < 0.4 else None
    loads = sparse.csr_array(loads) if rng.random() < 0.5 else loads
    return Instance(loads, plain.penalty, weights=weights, mandatory=plain.mandatory, **wider)


@st.composite
def wider_instances(draw, kinds=KINDS, max_jobs=5, mandatory=(0.0, 0.3, 1.0)):
    """Small instances with every mix of features, in units from 1e-9 to 1e12."""
    return wider_instance(
        draw(st.integers(0, 2**32)),
        draw(st.integers(1, max_jobs)),
        draw(st.integers(1, 4)),
        draw(st.lists(st.sampled_from(kinds), min_size=1, max_size=2)),
        draw(st.sets(st.sampled_from(FEATURES), min_size=1)),
        unit=draw(st.sampled_from([1.0, 1e-9, 1e12])),
        mandatory=draw(st.sampled_from(mandatory)),
    )


def all_schedules(instance):
    """Yield the mode rows of every schedule that keeps the mandatory jobs."""
    owners = instance.modes.jobs.tolist()
    options = [
        [row for row, owner in enumerate(owners) if owner == job] + [-1] * (not required)
        for job, required in enumerate(instance.mandatory_mask.tolist())
    ]
    return (np.array(rows, dtype=int) for rows in product(*options))


def plain_objective(instance, mode_rows, loads=None):
    """The definition, sharing no code with the package. It is infinite for an overload."""
    rows = mode_rows[mode_rows >= 0]
    totals = (dense(instance.loads) if loads is None else loads)[rows].sum(axis=0)
    if (totals > instance.max_loads * (1 + 1e-12)).any():
        return np.inf
    weighted = dict(zip(instance.resources, totals * instance.weights, strict=True))
    peaks = sum(
        peak.price * max((weighted[name] for name in scope), default=0.0)
        for peak in instance.peaks
        for scope in [instance.resources if peak.resources is None else peak.resources]
    )
    return peaks + instance.modes.costs[rows].sum() + instance.penalty.value(mode_rows < 0)


def optimum(instance):
    """The least objective, by the plainest possible loop; infinite if nothing fits."""
    loads = dense(instance.loads)
    return min(plain_objective(instance, rows, loads) for rows in all_schedules(instance))


def assert_sound(instance, result, best=None):
    """The check that every method's result must pass."""
    best = optimum(instance) if best is None else best
    slack = 1e-9 * best
    assert result.objective == pytest.approx(instance.objective(result), rel=1e-12, abs=0)
    assert result.objective == pytest.approx(
        plain_objective(instance, result.mode_rows), rel=1e-9, abs=0
    )
    assert result.lower_bound <= best + slack
    assert result.objective >= best - slack
    if result.guarantee is not None:
        assert result.objective <= result.guarantee.limit(best) + 10 * slack
    if result.certificate is not None:
        assert result.certificate.check(instance) <= best + slack


def least_objective(problem):
    return min(problem.objective(Solution.rejecting(mask)) for mask in all_masks(problem.n_jobs))


def damaged(document):
    """Yield a copy of a JSON document for each place in it and each kind of junk to put there."""

    def places(value):
        if isinstance(value, dict | list):
            for key in value if isinstance(value, dict) else range(len(value)):
                yield value, key
                yield from places(value[key])

    text = json.dumps(document)
    for position in range(len(list(places(document)))):
        for junk in [None, True, -1, 1e308, 10**30, "x", [], [[]], [1, [2]], {}, {"slope": []}]:
            copy = json.loads(text)
            holder, key = list(places(copy))[position]
            holder[key] = junk
            yield copy
