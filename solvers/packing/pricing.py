"""Finding the patterns that some prices favour, pool by pool."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from smvs_models.base.arrays import Floats, Ints

from .knapsack import Effort, Items, best_loads
from .large_knapsack import best_large_load
from .patterns import Duals, PatternModel, Patterns, Remainder


@dataclass(frozen=True)
class PricingParameters:
    #: A round looks for about this many patterns for each kind, and no more than this in a pool.
    patterns_per_kind: float = 1.0
    patterns_per_pool: int = 150
    #: A machine is large if it holds this many typical jobs, and this many for each column.
    large_jobs: float = 6.0
    large_jobs_per_column: float = 2.0
    #: The work that Python spends on each knapsack.
    overhead: int = 30_000


PARAMETERS = PricingParameters()


class Pricer:
    def __init__(self, model: PatternModel) -> None:
        self._model, self._betters = model, _better_pools(model)
        self._column_prices = np.ones(model.room.shape)
        self._most_copies = np.where(model.conflicts.diagonal(), 1, model.estate.n_jobs)
        held = model.room @ model.estate.scarcities / np.median(model.estate.sizes)
        least = max(PARAMETERS.large_jobs, PARAMETERS.large_jobs_per_column * model.room.shape[1])
        self._is_large = held >= least
        #: The work of a round is shared by as many pools as used theirs up in the last one.
        self._n_hard = len(model.counts)

    def price(
        self, duals: Duals, remainder: Remainder, work: int, slack: float
    ) -> Generator[int, None, tuple[Patterns, Floats]]:
        """Return patterns of negative reduced cost, and by pool a profit that none passes.

        Gains below the share ``slack`` of a machine's worth may be passed over.
        """
        model, is_best = self._model, self._betters == np.arange(len(self._betters))
        pools = np.flatnonzero((remainder.machines > 0) & is_best)
        floors, ceilings = model.costs + duals.machines + 1e-9 * model.unit, np.zeros(len(is_best))
        share = np.count_nonzero(remainder.jobs) / max(len(pools), 1)
        wanted = min(int(PARAMETERS.patterns_per_kind * share) + 1, PARAMETERS.patterns_per_pool)
        work, self._n_hard = work // min(self._n_hard + 1, max(len(pools), 1)), 0
        found: list[Ints] = [np.zeros((0, model.n_kinds), dtype=np.int64)]
        owners = []
        for pool, items in zip(pools.tolist(), self._items(duals, remainder, pools), strict=True):
            effort = Effort(floors[pool], slack * floors[pool], wanted, work)
            ceilings[pool], counts, spent = self._best_patterns(pool, items, effort)
            found.append(counts)
            owners += [pool] * len(counts)
            self._n_hard += spent > work / 8
            yield spent + PARAMETERS.overhead
        matrix = sparse.csr_array(np.concatenate(found), dtype=np.int64)
        return Patterns(np.array(owners, dtype=np.int64), matrix), ceilings[self._betters]

    def _items(self, duals: Duals, remainder: Remainder, pools: Ints) -> Iterator[Items]:
        """Each kind comes twice: as jobs that stay, and as jobs that arrive."""
        model, copies = self._model, np.minimum(remainder.jobs, self._most_copies)
        on_arrival = duals.jobs - model.move_costs - duals.moves * model.may_move
        profits, kinds = np.append(duals.jobs, on_arrival), np.tile(np.arange(model.n_kinds), 2)
        staying = np.minimum(model.resident_counts[pools], copies)
        arriving = (copies - staying) * (~model.may_move | (remainder.moves > 0))
        for row in np.hstack([staying, arriving]) * np.tile(model.usable[pools], 2) * (profits > 0):
            (chosen,) = row.nonzero()
            yield Items(kinds[chosen], profits[chosen], row[chosen])

    def _best_patterns(self, pool: int, items: Items, effort: Effort) -> tuple[float, Ints, int]:
        """Return a profit that no pattern passes, some above the floor, and the work."""
        model, is_large = self._model, self._is_large[pool]
        knapsack = model.loads, model.conflicts, model.room[pool], items
        first = effort._replace(work=effort.work // 8) if is_large else effort
        ceiling, earned, counts, spent = best_loads(*knapsack, self._column_prices[pool], first)
        best, counts = earned.max(), counts[earned > effort.floor]
        if is_large and ceiling > best + effort.slack:
            bound, earned, more, work = best_large_load(*knapsack, effort._replace(floor=best))
            ceiling, spent = min(ceiling, bound), spent + work + 2 * PARAMETERS.overhead
            counts = np.vstack([counts, more[earned > best]])
        return ceiling, counts, spent


def _better_pools(model: PatternModel) -> Ints:
    """Return by pool itself, or one that never runs out, costs no more, and holds all it can."""
    betters = np.arange(len(model.counts))
    is_plain = np.diff(model.residents.indptr) == 0
    for pool in np.flatnonzero(model.counts >= model.estate.n_jobs).tolist():
        if betters[pool] == pool:
            is_worse = is_plain & (model.costs >= model.costs[pool])
            is_worse &= (model.room <= model.room[pool]).all(axis=1)
            is_worse &= (model.usable <= model.usable[pool]).all(axis=1)
            betters[is_worse[betters]] = pool
    return betters
