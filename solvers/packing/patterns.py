"""An estate as kinds of job and pools of equal machines. A *pattern* is what one machine holds.

This is a relaxation. It lets jobs be accepted one by one, takes zones for machines, and forgets
groups whose jobs would seldom meet. Pinned jobs are a part of their machines.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.model.fleet import NOWHERE, UNLISTED

from .estate import Estate, Lists, distinct_rows, lists_by

#: A group is kept if one of its jobs has this chance of meeting a rival on a random machine.
_LIKELY_MEETING = 0.05


class Patterns(NamedTuple):
    """By pattern, its pool, and a sparse row of its counts by kind."""

    pools: Ints
    counts: Any

    def only(self, chosen: Ints | Mask) -> "Patterns":
        return Patterns(self.pools[chosen], self.counts[chosen])

    def plus(self, more: "Patterns") -> "Patterns":
        counts = sparse.vstack([self.counts, more.counts], format="csr")
        return Patterns(np.append(self.pools, more.pools), counts)


class Remainder(NamedTuple):
    """The jobs by kind that are still to be placed, the machines by pool, and the moves."""

    jobs: Ints
    machines: Ints
    moves: int


class Duals(NamedTuple):
    """What a job of each kind is worth, and what a machine of each pool and a move are charged."""

    jobs: Floats
    machines: Floats
    moves: float

    def towards(self, other: "Duals", share: float) -> "Duals":
        return Duals(*(a + share * (b - a) for a, b in zip(self, other, strict=True)))  # type: ignore[operator]


@dataclass(frozen=True, eq=False)
class PatternModel:
    """Kinds and pools.

    Attributes
    ----------
    kinds, examples
        By job its kind, or −1 if it is pinned; and by kind one of its jobs.
    may_move
        By kind, whether a job moves unless it is among a pool's ``residents``.
    rivalries
        A sparse matrix of the groups that each kind is in.
    models, room, costs, counts, homes
        By pool. A machine with a pinned job costs nothing more, since ``constant`` has its cost.
    spare_pools
        By model, the pool of its machines that are no homes.
    """

    estate: Estate
    kinds: Ints
    examples: Ints
    may_move: Mask
    rivalries: Any
    models: Ints
    room: Floats
    costs: Floats
    counts: Ints
    homes: Lists
    spare_pools: Ints
    residents: Any
    constant: float

    @property
    def n_kinds(self) -> int:
        return len(self.examples)

    @cached_property
    def whole(self) -> Remainder:
        jobs = np.bincount(self.kinds[self.kinds >= 0], minlength=self.n_kinds)
        return Remainder(jobs, self.counts, self.estate.max_moves)

    @cached_property
    def loads(self) -> Floats:
        return self.estate.loads[self.examples]

    @cached_property
    def move_costs(self) -> Floats:
        return np.asarray(self.estate.move_costs[self.examples] * self.may_move)

    @cached_property
    def rejection_costs(self) -> Floats:
        return self.estate.rejection_costs[self.examples]

    @cached_property
    def unit(self) -> float:
        """A typical cost, by which a linear program's are divided."""
        rejections = np.abs(self.rejection_costs[np.isfinite(self.rejection_costs)])
        amounts = (self.costs, rejections, self.move_costs, np.ones(1))
        return next(float(np.median(each[each > 0])) for each in amounts if each.any())

    @cached_property
    def leaving_costs(self) -> Floats:
        """By kind, what a linear program pays to leave a job out. It is finite, and in units."""
        rejections = np.abs(self.rejection_costs[np.isfinite(self.rejection_costs)])
        dearest = np.concatenate([self.costs, self.move_costs, rejections, [self.unit]]).max()
        costs = np.minimum(self.rejection_costs, 20 * dearest) / self.unit
        return np.asarray(np.clip(costs, -1e9, 1e9))

    @cached_property
    def conflicts(self) -> Mask:
        return np.ascontiguousarray((self.rivalries @ self.rivalries.T).toarray() > 0)

    @cached_property
    def usable(self) -> Mask:
        """By pool and kind, whether one job may run there."""
        allowed = self.estate.allowed[self.estate.classes[self.examples]].T[self.models]
        return np.asarray(allowed & [(self.loads <= room).all(axis=1) for room in self.room])

    @cached_property
    def resident_counts(self) -> Ints:
        return np.asarray(self.residents.toarray(), dtype=np.int64)

    def costs_and_moves(self, patterns: Patterns) -> tuple[Floats, Floats]:
        counts, size = patterns.counts, len(patterns.pools)
        rows, kinds = np.repeat(np.arange(size), np.diff(counts.indptr)), counts.indices
        arrivals = np.maximum(counts.data - self.resident_counts[patterns.pools[rows], kinds], 0)
        costs = self.costs[patterns.pools] + np.bincount(
            rows, arrivals * self.move_costs[kinds], size
        )
        return costs, np.bincount(rows, arrivals * self.may_move[kinds], size).astype(np.float64)

    def reduced_costs(self, patterns: Patterns, duals: Duals) -> Floats:
        costs, moves = self.costs_and_moves(patterns)
        charges = duals.machines[patterns.pools] + duals.moves * moves
        return np.asarray(costs + charges - patterns.counts @ duals.jobs)

    def patterns_of(self, places: Ints) -> Patterns:
        """Return a pattern for each machine of a plan."""
        jobs = np.flatnonzero((places >= 0) & (self.kinds >= 0))
        used, rows = np.unique(places[jobs], return_inverse=True)
        pools = self.spare_pools[used % self.estate.n_models]
        _, here, there = np.intersect1d(used, self.homes.entries, return_indices=True)
        pools[here] = np.searchsorted(self.homes.starts, there, side="right") - 1
        return Patterns(pools, _counted(rows, self.kinds[jobs], (len(used), self.n_kinds)))

    def bound(self, duals: Duals, profits: Floats) -> float:
        """Return the Lagrangian bound, given a profit by pool that none of its patterns passes.

        Prices that are scaled down scale these profits at least as much, so some scales are tried.
        """
        scales = self.costs[profits > self.costs] / profits[profits > self.costs]
        scales = np.append(np.sort(scales)[:: 1 + len(scales) // 50], 1.0)[:, None]
        jobs = np.minimum(scales * duals.jobs, self.rejection_costs) * self.whole.jobs
        machines = np.minimum(self.costs - scales * profits * (1 + 1e-12), 0.0) * self.counts
        terms = np.hstack([jobs, machines, -scales * duals.moves * self.whole.moves])
        noise = 1e-11 * (np.abs(terms).sum(axis=1) + abs(self.constant))
        return float((self.constant + terms.sum(axis=1) - noise).max())


def pattern_model(estate: Estate, *, with_homes: bool, with_groups: bool = True) -> PatternModel:
    """Without homes, a job that is on some machine now moves for nothing, so pools are few."""
    may_move = estate.home != NOWHERE if with_homes else estate.home == UNLISTED
    rivalries, signatures = _rivalries(estate, with_groups)
    free, pinned = np.flatnonzero(~estate.pinned), np.flatnonzero(estate.pinned)
    traits = estate.classes, estate.rejection_costs, may_move, estate.move_costs * may_move
    firsts, free_kinds = distinct_rows(
        *(each[free] for each in (estate.loads, signatures, *traits))
    )
    kinds = np.full(estate.n_jobs, -1)
    kinds[free] = free_kinds

    # There is a row for each home, and then one for all other machines of each model.
    homes = np.unique(estate.home[estate.home >= 0])
    rows = np.searchsorted(homes, estate.home)
    models = np.append(homes % estate.n_models, np.arange(estate.n_models))
    counts = np.append(np.ones(len(homes), dtype=np.int64), estate.counts - estate.homes)
    room, is_held = estate.generous_room[models], np.isin(np.arange(len(models)), rows[pinned])
    np.subtract.at(room, rows[pinned], estate.loads[pinned])
    staying = free[(estate.home[free] >= 0) & with_homes]
    residents = _counted(rows[staying], kinds[staying], (len(models), len(firsts)))
    leaders, pools = distinct_rows(models, is_held, room, _row_numbers(residents))
    return PatternModel(
        estate=estate,
        kinds=kinds,
        examples=free[firsts],
        may_move=may_move[free[firsts]],
        rivalries=rivalries[free[firsts]],
        models=models[leaders],
        room=np.maximum(room[leaders], 0.0),
        costs=np.where(is_held, 0.0, estate.costs[models])[leaders],
        counts=np.bincount(pools, counts).astype(np.int64),
        homes=lists_by(pools[: len(homes)], homes, len(leaders)),
        spare_pools=pools[len(homes) :],
        residents=residents[leaders],
        constant=estate.constant + float(estate.costs[models[is_held]].sum()),
    )


def _rivalries(estate: Estate, with_groups: bool) -> tuple[Any, Ints]:
    """Return by job the groups that are kept, and a number that jobs with the same ones share."""
    sizes, jobs = np.diff(estate.members.starts), estate.members.entries
    groups = np.repeat(np.arange(len(sizes)), sizes)
    rivals = np.bincount(jobs, sizes[groups] - 1, estate.n_jobs)
    is_crowded = rivals > _LIKELY_MEETING * estate.sizes.sum()
    kept = np.isin(groups, groups[is_crowded[jobs]]) & with_groups
    rivalries = _counted(jobs[kept], groups[kept], (estate.n_jobs, len(sizes)))
    return rivalries, _row_numbers(rivalries)


def _counted(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Any:
    return sparse.csr_array((np.ones(len(rows), dtype=np.int64), (rows, columns)), shape)


def row_keys(matrix: Any) -> list[bytes]:
    """Return keys that equal rows of a sparse matrix share."""
    entries = np.column_stack([matrix.indices, matrix.data]).astype(np.int32).tobytes()
    ends = (8 * matrix.indptr.astype(np.int64)).tolist()
    return [entries[start:end] for start, end in pairwise(ends)]


def _row_numbers(matrix: Any) -> Ints:
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in row_keys(matrix)], np.int64)
