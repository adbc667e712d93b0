"""Choosing what a squeeze is to achieve: more jobs on the machines, or cheaper machines."""

from typing import NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.model.fleet import NOWHERE

from .estate import Estate

#: The most machines, or jobs, that are looked at for one target.
_CANDIDATES = 50


class Target(NamedTuple):
    """A plan less its ``homeless`` jobs, and the empty machines that they may also use."""

    plan: Ints
    homeless: Ints
    added: Ints


class Targets:
    """The ways to improve a plan. Each is drawn by chance, if there is room for it in sum."""

    def __init__(self, estate: Estate, plan: Ints, rng: np.random.Generator) -> None:
        self._estate, self._plan, self._rng = estate, plan, rng
        self._placed = np.flatnonzero(plan >= 0)
        self._used, self._positions = np.unique(plan[self._placed], return_inverse=True)
        self._room = estate.generous_room[self._used % estate.n_models]
        self._slack = self._room.sum(axis=0) - (plan >= 0) @ estate.loads

    def draw(self) -> Target | None:
        missing = self._with_teams((self._plan < 0) & np.isinf(self._estate.rejection_costs))
        if len(missing):
            empty = self._rng.permutation(self._empty_machines(len(missing)))
            return Target(self._plan, missing, empty[: len(missing)])
        ways = [self._one_more_job, self._cheaper_machine][:: self._rng.choice([1, -1])]
        return ways[0]() or ways[1]()

    def _one_more_job(self) -> Target | None:
        """Accept a job that is worth much for its size. Machines that cost nothing may help."""
        estate, empty = self._estate, self._empty_machines(_CANDIDATES)
        free = self._rng.permutation(empty[estate.costs[empty % estate.n_models] == 0])[
            :_CANDIDATES
        ]
        slack = self._slack + estate.generous_room[free % estate.n_models].sum(axis=0)
        jobs = np.flatnonzero((self._plan < 0) & (estate.rejection_costs > estate.move_costs))
        jobs = jobs[(estate.loads[jobs] <= slack).all(axis=1)]
        if not len(jobs):
            return None
        worth = estate.rejection_costs[jobs] / estate.sizes[jobs]
        job = jobs[(worth * self._rng.uniform(1, 1.5, len(jobs))).argmax()]
        return Target(self._plan, self._with_teams(np.arange(estate.n_jobs) == job), free)

    def _cheaper_machine(self) -> Target | None:
        """Drop a machine that is poorly used, for a cheaper one or for none."""
        estate, plan, empty = self._estate, self._plan, self._empty_machines(1)
        savings = estate.costs[self._used % estate.n_models]
        savings = savings - self._by_machine(estate.move_costs * (plan == estate.home))
        machines = np.flatnonzero((savings > 0) & (self._by_machine(estate.pinned) == 0))
        burdens = self._by_machine(estate.sizes)[machines] / savings[machines]
        order = np.argsort(burdens * self._rng.uniform(1, 2, len(machines)))
        costs, room = estate.costs[empty % estate.n_models], estate.room[empty % estate.n_models]
        for machine in machines[order[:_CANDIDATES]].tolist():
            lacking = self._room[machine] - self._slack
            suffices = (costs < savings[machine]) & (room >= lacking).all(axis=1)
            if options := [*empty[suffices].tolist(), *[NOWHERE] * int((lacking <= 0).all())]:
                added, is_dropped = self._rng.choice(options, 1), plan == self._used[machine]
                kept = np.where(is_dropped, NOWHERE, plan)
                return Target(kept, np.flatnonzero(is_dropped), added[added >= 0])
        return None

    def _by_machine(self, amounts: Floats | Mask) -> Floats:
        sums = np.bincount(self._positions, amounts[self._placed], len(self._used))
        return sums.astype(np.float64)

    def _with_teams(self, jobs: Mask) -> Ints:
        """Return some jobs, and those that must be accepted with them."""
        teams = self._estate.teams
        return np.flatnonzero(jobs | ((teams >= 0) & np.isin(teams, teams[jobs])))

    def _empty_machines(self, most: int) -> Ints:
        """Return the places of up to ``most`` empty machines of each model."""
        n_models, used = self._estate.n_models, self._used
        in_use = np.bincount(used % n_models, minlength=n_models)
        tried = np.minimum(in_use + most, self._estate.counts)
        models = np.repeat(np.arange(n_models), tried)
        places = models + n_models * (np.arange(len(models)) - (np.cumsum(tried) - tried)[models])
        is_empty = ~np.isin(places, used)
        places, models = places[is_empty], models[is_empty]
        return np.asarray(places[np.arange(len(places)) - np.searchsorted(models, models) < most])
