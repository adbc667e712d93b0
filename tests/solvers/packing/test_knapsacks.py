"""Both knapsack searches against enumeration, with enough work and with far too little."""

from itertools import product

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from smvs_solvers.packing.knapsack import Effort, Items, best_loads
from smvs_solvers.packing.large_knapsack import best_large_load


def random_knapsack(rng):
    n_kinds, n_columns = rng.integers(1, 6), rng.integers(1, 4)
    loads = rng.integers(0, 7, (n_kinds, n_columns)) * rng.choice([0.1, 0.125, 1 / 3])
    room = (loads.max(axis=0) + rng.integers(0, 12, n_columns) * 0.1) * (1 + 1e-10)
    groups = rng.random((n_kinds, 2)) < rng.choice([0, 0.4])
    conflicts = groups @ groups.T
    kinds = np.append(np.arange(n_kinds), np.flatnonzero(~conflicts.diagonal())[:1])
    copies = np.where(conflicts.diagonal()[kinds], 1, rng.integers(1, 4, len(kinds)))
    profits = loads[kinds].sum(axis=1) + 0.01 + rng.choice([0, 1]) * rng.random(len(kinds))
    return loads, conflicts, room, Items(kinds, profits, copies)


def fits(counts, loads, conflicts, room):
    taken = np.flatnonzero(counts)
    return (counts @ loads <= room).all() and not np.triu(conflicts[taken][:, taken], 1).any()


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.integers(0, 2**32),
    st.sampled_from([0, 300, 2000, 10**9]),
    st.sampled_from([0, 0.2]),
    st.booleans(),
)
def test_no_load_passes_the_bound_and_enough_work_finds_the_best(seed, work, slack, is_large):
    rng = np.random.default_rng(seed)
    loads, conflicts, room, items = knapsack = random_knapsack(rng)
    best = max(
        items.profits @ amounts
        for amounts in product(*map(range, items.copies + 1))
        if fits(np.bincount(items.kinds, amounts), loads, conflicts, room)
    )
    effort = Effort(float(best * rng.choice([0, 0.9])), float(slack), int(rng.integers(1, 4)), work)
    bound, profits, counts, _ = (
        best_large_load(*knapsack, effort)
        if is_large
        else best_loads(*knapsack, np.ones(len(room)), effort)
    )
    assert bound >= best - 1e-12
    assert all(fits(each, loads, conflicts, room) for each in counts)
    assert profits.max() <= best + 1e-12
    if work == 10**9 and not (is_large and conflicts.any()):
        assert best - slack - 1e-9 <= profits.max() and bound <= best + slack + 1e-9
