"""Families with a known optimum, on which one algorithm, or every algorithm, does badly."""

from functools import partial

import numpy as np

from ..base.arrays import Floats, Ints, Mask
from ..base.errors import InputError, SizeLimitError
from ..instance import Instance
from ..penalties import Linear, Oracle, Penalty, Table
from ..penalties.table import MAX_SCOPE, all_subsets
from .families import LARGEST_LOAD, check_between, check_shape

#: Keeps the hidden set apart from what a method draws with the same seed.
_HIDDEN_STREAM = 43


def tight_machines_instance(
    n_jobs: int = 12,
    n_resources: int = 1,
    *,
    machines: int = 3,
    seed: int = 0,
    margin: float = 0.01,
) -> Instance:
    """Return an instance on which ``list-scheduling`` costs nearly (2 − 1/m) × the optimum of 100.

    One dear job fills a machine, and the others would just fill the rest. Each costs a little less
    to reject than its size over m, so the method rejects them all.

    Parameters
    ----------
    n_jobs, n_resources
        n, which must be at least m, and d. A job loads all resources alike, so r is 1.
    machines
        m, the number of identical machines; 2 or more.
    seed
        Chooses the sizes of the jobs.
    margin
        How far each cost is from a tie, as a fraction. The ratio is 1 + (1 − margin)(1 − 1/m).
    """
    check_shape(n_jobs, n_resources, seed, None)
    check_between(margin, "margin", 1e-9, 0.5)
    if not isinstance(machines, int | np.integer) or not 2 <= machines <= n_jobs:
        raise InputError(
            f"machines must be a whole number from 2 to n_jobs ({n_jobs}), not {machines!r}."
        )
    homes = np.append(0, 1 + np.arange(n_jobs - 1) % (machines - 1))
    sizes = np.random.default_rng(seed).integers(1, 10, n_jobs).astype(np.float64)
    sizes = LARGEST_LOAD * sizes / np.bincount(homes, weights=sizes)[homes]
    costs = sizes * np.where(homes == 0, 2.0, (1 - margin) / machines)
    name = f"tight-machines-n{n_jobs}-d{n_resources}-m{machines}-seed{seed}"
    loads = np.outer(sizes, np.ones(n_resources))
    return Instance(loads, Linear(costs), name=name).on_machines(int(machines))


def hidden_set(n_jobs: int = 12, *, seed: int = 0) -> tuple[int, ...]:
    """Return the jobs that an optimal schedule of `hidden_set_instance` rejects."""
    check_shape(n_jobs, 2, seed, None)
    if n_jobs % 2:
        raise InputError(f"Half of the jobs are hidden, so n_jobs must be even, not {n_jobs}.")
    shuffled = np.random.default_rng([seed, _HIDDEN_STREAM]).permutation(n_jobs)
    return tuple(np.sort(shuffled[: n_jobs // 2]).tolist())


def hidden_set_instance(
    n_jobs: int = 12, *, seed: int = 0, margin: float = 0.25, as_table: bool = False
) -> Instance:
    """Return an instance with a submodular black box, whose optimum is (3 + margin) n/4.

    Only sets that lie mostly within `hidden_set` cost less than n, and for large n no method finds
    one by asking for values.

    Parameters
    ----------
    n_jobs
        n, an even number of jobs on the first resource. One more, mandatory, is on the second.
    seed
        Chooses the hidden half.
    margin
        δ, from 0 to 1. The larger it is, the fewer sets give the hidden one away; at 1 none does.
    as_table
        State the penalty as a `Table`, which a file can hold, for up to 20 jobs.
    """
    positions = hidden_set(n_jobs, seed=seed)
    hidden = np.isin(np.arange(n_jobs), positions)
    check_between(margin, "margin", 0, 1)
    half, allowance = n_jobs / 2, (1 + margin) * n_jobs / 4
    penalty: Penalty
    if not as_table:
        function = partial(_hidden_value, np.append(hidden, False), half, allowance)
        penalty = Oracle(function, submodular=True)
    elif n_jobs > MAX_SCOPE:
        raise SizeLimitError(
            f"A table, and so a file, holds the hidden-set penalty for at most {MAX_SCOPE} jobs, "
            f"not {n_jobs:,}. For more, call hidden_set_instance in Python, which makes an Oracle."
        )
    else:
        sets = all_subsets(np.ones(n_jobs, dtype=bool))
        values = _penalty(sets.sum(axis=1), sets[:, hidden].sum(axis=1), half, allowance)
        penalty = Table(values, range(n_jobs))
    loads = np.append(np.tile([1.0, 0.0], (n_jobs, 1)), [[0.0, half]], axis=0)
    return Instance(loads, penalty, mandatory=[n_jobs], name=f"hidden-set-n{n_jobs}-seed{seed}")


def _hidden_value(hidden: Mask, half: float, allowance: float, positions: Ints) -> float:
    return float(_penalty(len(positions), int(hidden[positions].sum()), half, allowance))


def _penalty(count: Ints | int, inside: Ints | int, half: float, allowance: float) -> Floats:
    """Return min(n/2, |S \\ H| + min(|S ∩ H|, β)), given |S| and |S ∩ H|."""
    return np.asarray(np.minimum(half, count - inside + np.minimum(inside, allowance)))
