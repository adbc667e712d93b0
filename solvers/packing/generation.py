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
    #: The work of a round of pricing at first and at most, and its growth at each stall.
    least_work: int = 4_000_000
    most_work: int = 100_000_000
    growth: int = 4
    #: Generation ends when the bound is within this share of the program's value.
    tolerance: float = 5e-4
    #: It also ends within this gap, if no more could be proved.
    rounded_gap: float = 5e-3
    #: The value has stalled if it falls by less than the tolerance in this many rounds.
    stalled_rounds: int = 8
    #: The shares of the gap that the rounds after a stall pass over.
    proving_shares: tuple[float, ...] = (0.4, 0.4, 0.4)
    #: Pricing passes over gains below this share of the gap, which counts up to a limit.
    slack_share: float = 0.1
    widest_gap: float = 0.05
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

    def __init__(
        self, model: PatternModel, plan: Ints, start: Duals, report: Callable[[float], float]
    ) -> None:
        """``report`` hears of each better bound, and tells what is proved then."""
        self.model, self.centre, self._report = model, start, report
        self.master = Master(model, model.whole, model.patterns_of(plan))
        self._pricer, self._work = Pricer(model), PARAMETERS.least_work
        self._bound = self._proved = -np.inf

    @property
    def has_converged(self) -> bool:
        is_rounded = self._proved >= self._value and self._gap < PARAMETERS.rounded_gap
        return is_rounded or self._gap <= PARAMETERS.tolerance or self._work > PARAMETERS.most_work

    def improve(self) -> Iterator[int]:
        """Add patterns until the program's value stalls. The next call will look harder."""
        model, master, smoothing, values = self.model, self.master, 1.0, []
        most = PARAMETERS.patterns_per_row * (model.n_kinds + len(model.counts))
        yield from master.solve()
        while not self.has_converged:
            slack = PARAMETERS.slack_share * self._gap * (smoothing > 0)
            duals = master.duals.towards(self.centre, smoothing)
            master.thin(most + PARAMETERS.more_patterns)
            helps = yield from self._round(duals, self._work, slack)
            values.append(self._value)
            recent = values[-PARAMETERS.stalled_rounds :]
            is_slow = recent[0] - recent[-1] < PARAMETERS.tolerance * abs(self._value)
            if not (helps or smoothing) or (is_slow and len(values) > len(recent)):
                break
            smoothing = PARAMETERS.smoothing if helps or smoothing == 1 else 0.0
        self._work *= PARAMETERS.growth
        # A search that passes over more is likelier to finish, and only one that does proves much.
        for share in PARAMETERS.proving_shares:
            if self._gap > PARAMETERS.tolerance and self._proved < self._value:
                yield from self._round(
                    master.duals, PARAMETERS.growth * self._work, share * self._gap
                )

    @property
    def _value(self) -> float:
        return self.model.constant + self.master.value

    @property
    def _gap(self) -> float:
        if self._value == np.inf:
            return PARAMETERS.widest_gap
        return min((self._value - self._bound) / (abs(self._value) or 1.0), PARAMETERS.widest_gap)

    def _round(self, duals: Duals, work: int, slack: float) -> Generator[int, None, bool]:
        """Price, bound and solve again. Tell whether a pattern could improve the program."""
        model, slack = self.model, max(slack, PARAMETERS.tolerance / 2)
        found, profits = yield from self._pricer.price(duals, model.whole, work, slack)
        if (bound := model.bound(duals, profits)) > self._bound:
            self._bound, self._proved = bound, self._report(bound)
            self.centre = duals._replace(machines=np.maximum(profits - model.costs, 0.0))
        helps = self._helps(self.master, self.master.add(found))
        yield from self.master.solve()
        return helps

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
