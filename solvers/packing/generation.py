"""Column generation, which gives the bound, and diving, which gives plans.

Both are generators that yield their work as they do it, so that they can pause for other work.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from smvs_models.base.arrays import Ints

from .master import Master
from .patterns import Duals, PatternModel, Patterns, Remainder
from .pricing import Pricer


@dataclass(frozen=True)
class GenerationParameters:
    #: Patterns are priced this far from the program's prices towards the best that are known.
    smoothing: float = 0.7
    #: The work of a round of pricing at first and at most, and its growth when it finds nothing.
    least_work: int = 4_000_000
    most_work: int = 300_000_000
    growth: int = 4
    #: Generation ends when the bound is within this share of the program's value.
    tolerance: float = 5e-4
    #: The program keeps this many patterns for each of its rows, and some more.
    patterns_per_row: int = 8
    more_patterns: int = 1000
    #: The rounds of pricing after each step of a dive.
    dive_rounds: int = 3
    #: A step of a dive rounds up one pattern, and one more for this many that are in use.
    patterns_per_rounding: int = 40


PARAMETERS = GenerationParameters()


class Generation:
    """The patterns of a model, and the prices with the best bound so far."""

    def __init__(self, model: PatternModel, plan: Ints, start: Duals) -> None:
        self.model, self.centre, self.bound = model, start, -np.inf
        self.master = Master(model, model.whole, model.patterns_of(plan))
        self._pricer, self._work = Pricer(model), PARAMETERS.least_work

    def converge(self, report: Callable[[float], float]) -> Iterator[int]:
        """Report each better bound, and hear in return what is now proved."""
        model, master, smoothing, proved = self.model, self.master, 1.0, -np.inf
        most = PARAMETERS.patterns_per_row * (model.n_kinds + len(model.counts))
        yield from master.solve()
        while self._work <= PARAMETERS.most_work:
            duals = master.duals.towards(self.centre, smoothing)
            found, profits = yield from self._pricer.price(
                duals, model.whole, self._work, PARAMETERS.tolerance / 2
            )
            if (bound := model.bound(duals, profits)) > self.bound:
                self.bound, proved = bound, report(bound)
                self.centre = duals._replace(machines=np.maximum(profits - model.costs, 0.0))
            value = model.constant + master.value
            if min(self.bound + 10 * PARAMETERS.tolerance * abs(value), proved) >= value or (
                self.bound >= value - PARAMETERS.tolerance * abs(value)
            ):
                return
            master.thin(most + PARAMETERS.more_patterns)
            helps = self._helps(master, master.add(found))
            if not (helps or smoothing):
                self._work *= PARAMETERS.growth
            smoothing = PARAMETERS.smoothing if helps or smoothing == 1 else 0.0
            yield from master.solve()
        yield 0

    def dive(
        self, kept: Patterns, cutoff: float, rng: np.random.Generator
    ) -> Generator[int, None, Patterns | None]:
        """Complete some machines' patterns to a plan's, unless its cost would reach the cutoff."""
        model = self.model
        fixed, remainder = _fixed(model, kept, model.whole)
        master = Master(model, remainder, self.master.patterns)
        while master.remainder.jobs.any():
            yield from self._reoptimise(master)
            spent = model.constant + model.costs_and_moves(fixed)[0].sum()
            if spent + master.value >= cutoff:
                return None
            more, remainder = _fixed(model, _rounded(master, rng), master.remainder)
            if not len(more.pools):
                break
            fixed = fixed.plus(more)
            master.restrict(remainder)
            yield 1_500_000
        return fixed

    def _reoptimise(self, master: Master) -> Iterator[int]:
        yield from master.solve()
        for _ in range(PARAMETERS.dive_rounds):
            found, _ = yield from self._pricer.price(
                master.duals, master.remainder, PARAMETERS.least_work, PARAMETERS.tolerance
            )
            if not self._helps(master, master.add(found)):
                return
            yield from master.solve()

    def _helps(self, master: Master, added: Patterns) -> bool:
        reduced = self.model.reduced_costs(added, master.duals)
        return bool((reduced < -1e-6 * self.model.unit).any())


def _rounded(master: Master, rng: np.random.Generator) -> Patterns:
    """Return the whole machines of a solution, or else the patterns that are nearest to one."""
    wholes = (master.amounts + 1e-6).astype(np.int64)
    if wholes.any():
        return master.patterns.only(np.repeat(np.arange(len(wholes)), wholes))
    used = np.flatnonzero(master.amounts > 1e-6)
    used = used[np.argsort(-master.amounts[used] * rng.uniform(0.8, 1.0, len(used)))]
    used = used[: 1 + len(used) // PARAMETERS.patterns_per_rounding]
    # No two patterns above a half can need the same job.
    return master.patterns.only(np.append(used[:1], used[1:][master.amounts[used[1:]] > 0.5]))


def _fixed(model: PatternModel, wanted: Patterns, left: Remainder) -> tuple[Patterns, Remainder]:
    """Take each pattern in turn, less the jobs that have run out. Return them, and what is left."""
    jobs, machines, moves = left.jobs.copy(), left.machines.copy(), left.moves
    counts, taken = wanted.counts.toarray(), []
    for row, pool in enumerate(wanted.pools.tolist()):
        counts[row] = np.minimum(counts[row], jobs)
        arrivals = np.maximum(counts[row] - model.resident_counts[pool], 0) @ model.may_move
        if machines[pool] and arrivals <= moves and counts[row].any():
            jobs, moves = jobs - counts[row], moves - int(arrivals)
            machines[pool] -= 1
            taken.append(row)
    patterns = Patterns(wanted.pools[taken], sparse.csr_array(counts[taken]))
    return patterns, Remainder(jobs, machines, moves)
