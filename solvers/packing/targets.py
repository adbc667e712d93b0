"""Choosing the machines that a plan's jobs are to be squeezed onto."""

from typing import NamedTuple

import numpy as np

from smvs_models.base.arrays import Ints
from smvs_models.model.fleet import NOWHERE

from .estate import Estate


class Target(NamedTuple):
    """A plan less its ``homeless`` jobs, and the empty machines that they may also use."""

    plan: Ints
    homeless: Ints
    added: Ints


def cheaper_machines(estate: Estate, plan: Ints, rng: np.random.Generator) -> Target | None:
    """Drop a machine that is poorly used, for a cheaper one if need be, or for none.

    A plan that leaves out mandatory jobs gets more machines instead.
    """
    placed = np.flatnonzero(plan >= 0)
    used, positions = np.unique(plan[placed], return_inverse=True)
    if (missing := _missing_jobs(estate, plan)).any():
        empty = _empty_machines(estate, used, int(missing.sum()))
        return Target(plan, np.flatnonzero(missing), rng.permutation(empty)[: missing.sum()])
    models = used % estate.n_models
    costs, room = estate.costs[models], estate.generous_room[models]
    slack = room.sum(axis=0) - estate.loads[placed].sum(axis=0)
    savings = costs - np.bincount(
        positions, estate.move_costs[placed] * (plan == estate.home)[placed], len(used)
    )
    savings[positions[estate.pinned[placed]]] = 0.0
    empty = _empty_machines(estate, used, 1)
    burdens = np.bincount(positions, estate.sizes[placed], len(used)) * rng.uniform(1, 2, len(used))
    candidates = np.flatnonzero(savings > 0)
    for machine in candidates[np.argsort(burdens[candidates] / savings[candidates])][:50].tolist():
        lacking, others = room[machine] - slack, empty % estate.n_models
        suffice = (estate.costs[others] < savings[machine]) & (estate.room[others] >= lacking).all(
            axis=1
        )
        options = [*empty[suffice].tolist(), *[NOWHERE] * int((lacking <= 0).all())]
        if options:
            added, is_dropped = rng.choice(options, 1), plan == used[machine]
            return Target(
                np.where(is_dropped, NOWHERE, plan), np.flatnonzero(is_dropped), added[added >= 0]
            )
    return None


def _missing_jobs(estate: Estate, plan: Ints) -> np.ndarray:
    """Marks the mandatory jobs that are left out, and those that must be accepted with them."""
    missing = (plan < 0) & np.isinf(estate.rejection_costs)
    return np.asarray(
        missing | ((estate.teams >= 0) & np.isin(estate.teams, estate.teams[missing]))
    )


def _empty_machines(estate: Estate, used: Ints, most: int) -> Ints:
    """Return the places of up to ``most`` empty machines of each model."""
    n_models = estate.n_models
    tried = np.minimum(np.bincount(used % n_models, minlength=n_models) + most, estate.counts)
    models = np.repeat(np.arange(n_models), tried)
    copies = np.arange(len(models)) - (np.cumsum(tried) - tried)[models]
    empty = np.setdiff1d(models + n_models * copies, used)
    empty = empty[np.argsort(empty % n_models, kind="stable")]
    ranks = np.arange(len(empty)) - np.searchsorted(empty % n_models, empty % n_models)
    return np.asarray(empty[ranks < most])
