"""Finding the patterns that some prices favour, pool by pool."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from smvs_models.base.arrays import Floats

from .knapsack import Effort, Items, best_loads
from .patterns import Duals, PatternModel, Patterns, Remainder


@dataclass(frozen=True)
class PricingParameters:
    #: A round looks for about this many patterns for each kind, and no more than this in a pool.
    patterns_per_kind: float = 0.5
    patterns_per_pool: int = 150
    #: The work that Python spends on each pool.
    overhead: int = 40_000


PARAMETERS = PricingParameters()


class Pricer:
    def __init__(self, model: PatternModel) -> None:
        self._model = model
        self._column_prices = np.ones(model.room.shape)
        self._most_copies = np.where(model.conflicts.diagonal(), 1, model.estate.n_jobs)

    def price(
        self, duals: Duals, remainder: Remainder, work: int, slack: float
    ) -> Generator[int, None, tuple[Patterns, Floats]]:
        """Return patterns of negative reduced cost, and by pool a profit that none passes.

        Gains below the share ``slack`` of a machine's worth may be passed over.
        """
        model, pools = self._model, np.flatnonzero(remainder.machines)
        floors, ceilings = model.costs + duals.machines, np.zeros(len(model.counts))
        share = np.count_nonzero(remainder.jobs) / max(len(pools), 1)
        wanted = min(int(PARAMETERS.patterns_per_kind * share) + 1, PARAMETERS.patterns_per_pool)
        copies = np.minimum(remainder.jobs, self._most_copies)
        # Each kind comes twice: as jobs that stay, and as jobs that arrive.
        on_arrival = duals.jobs - model.move_costs - duals.moves * model.may_move
        profits, kinds = np.append(duals.jobs, on_arrival), np.tile(np.arange(model.n_kinds), 2)
        staying = np.minimum(model.resident_counts[pools], copies)
        arriving = (copies - staying) * (~model.may_move | (remainder.moves > 0))
        offered = np.hstack([staying, arriving]) * np.tile(model.usable[pools], 2) * (profits > 0)
        found, owners = [np.zeros((0, model.n_kinds), dtype=np.int32)], []
        for pool, row in zip(pools.tolist(), offered, strict=True):
            (chosen,) = row.nonzero()
            floor = floors[pool] + 1e-9 * model.unit
            ceilings[pool], earned, counts, spent = best_loads(
                model.loads,
                model.conflicts,
                model.room[pool],
                Items(kinds[chosen], profits[chosen], row[chosen]),
                self._column_prices[pool],
                Effort(floor, slack * floor, wanted, work // len(pools)),
            )
            found.append(counts[earned > floor])
            owners += [pool] * len(found[-1])
            yield spent + PARAMETERS.overhead
        matrix = sparse.csr_array(np.concatenate(found), dtype=np.int64)
        return Patterns(np.array(owners, dtype=np.int64), matrix), ceilings
