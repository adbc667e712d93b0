"""The two lines of work on an estate: local search, and patterns.

Each is a generator that yields its work, in steps of about a nanosecond, and tells its `Findings`
of plans and bounds. Lanes meet only between rounds, so the clock has no say in the result.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from smvs_models.base.arrays import Ints

from ..runtime.components import Components
from .annealing import Annealing, Heat
from .capacity_prices import CapacityPrices
from .estate import Estate
from .generation import Generation
from .patterns import Duals, PatternModel, Patterns, pattern_model
from .seating import seated
from .squeezing import Squeeze
from .targets import Targets


@dataclass(frozen=True)
class LaneParameters:
    #: The most work between two looks at the clock.
    slice: int = 10_000_000
    #: The work of the first annealing for each job, its growth, and its most.
    annealing_work: int = 50_000
    growth: float = 1.5
    most_annealing_work: int = 2_000_000
    #: The work for each job of a search for fewer moves.
    settling_work: int = 200_000
    #: The work of squeezing for that of annealing, where all machines cost the same and elsewhere.
    even_squeezing: float = 8.0
    uneven_squeezing: float = 1.0
    #: The largest table that a squeeze may have, and the most kinds, and kinds times pools.
    squeeze_entries: int = 10_000_000
    kinds: int = 1500
    pattern_entries: int = 3_000_000
    #: The dives after each turn of generation, and the turns before homes come in.
    dives: int = 4
    coarse_turns: int = 4
    #: The fewest machines that a dive from the best plan chooses again.
    freed: int = 10


PARAMETERS = LaneParameters()
#: The last is for saving moves that cost nothing.
SEARCHING, POLISHING, SETTLING = (
    Heat(0.02, 1e-3, 0.3),
    Heat(1e-3, 1e-4, 0.02),
    Heat(3e-8, 1e-8, 0.0),
)


@dataclass(eq=False)
class Findings:
    """The best plan and bound that a lane knows. A plan may leave out mandatory jobs."""

    estate: Estate
    components: Components
    plan: Ints
    bound: float
    step: float
    rank: tuple[int, float, int] = field(init=False)

    def __post_init__(self) -> None:
        self.rank = self.estate.rank(self.plan)

    @property
    def cutoff(self) -> float:
        """A cost that no better plan reaches."""
        missing, cost, _ = self.rank
        return math.inf if missing else cost - max(0.999 * self.step, 1e-9 * abs(cost))

    def offer(self, plan: Ints, source: str | None = None) -> None:
        rank = self.estate.rank(plan)
        if source:
            self.components.record(source, gain=self.rank[1] - rank[1])
        if rank < self.rank:
            self.plan, self.rank = plan, rank

    def prove(self, bound: float) -> float:
        """Return the bound that is now known, as a step would round it."""
        self.bound = max(self.bound, bound)
        return self.step * math.ceil(self.bound / self.step - 1e-6) if self.step else self.bound


def searching(found: Findings, rng: np.random.Generator) -> Iterator[int]:
    """Anneal and squeeze in turn, each for longer than before."""
    estate, components, work = found.estate, found.components, float(PARAMETERS.annealing_work)
    is_even = np.ptp(estate.costs) == 0 and not estate.move_costs.any()
    share = PARAMETERS.even_squeezing if is_even else PARAMETERS.uneven_squeezing
    may_squeeze = estate.loads.size <= PARAMETERS.squeeze_entries and components.is_on("squeezing")
    while True:
        if components.is_on("rebuilding"):
            for heat in (SEARCHING, POLISHING):
                yield from annealing(found, found.plan, int(work * estate.n_jobs / 2), heat, rng)
        left = share * work * estate.n_jobs * may_squeeze
        while left > 0:
            left -= yield from _squeezing(found, int(left if is_even else left / 8 + 1e6), rng)
        work = min(work * PARAMETERS.growth, PARAMETERS.most_annealing_work)
        yield PARAMETERS.annealing_work


def annealing(
    found: Findings,
    plan: Ints,
    work: int,
    heat: Heat,
    rng: np.random.Generator,
    source: str = "rebuilding",
) -> Iterator[int]:
    search = Annealing(found.estate, plan, heat, work, _seed(rng))
    for done in range(0, work, PARAMETERS.slice):
        if search.advance(min(PARAMETERS.slice, work - done)):
            found.offer(search.best, source)
        yield min(PARAMETERS.slice, work - done)
    found.offer(search.best)


def settling(found: Findings, rng: np.random.Generator) -> Iterator[int]:
    """Look for plans that are as cheap and move less, for as long as there are any."""
    estate, before = found.estate, None
    model = pattern_model(estate, with_homes=False)
    while found.rank != before:
        before = found.rank
        if _is_tractable(model):
            found.offer(seated(model, model.patterns_of(found.plan)))
        work = PARAMETERS.settling_work * estate.n_jobs
        yield from annealing(found, found.plan, work, SETTLING, rng, "settling")


def _squeezing(found: Findings, work: int, rng: np.random.Generator) -> Generator[int, None, int]:
    """Try to reach a target from the best plan. Return the work that counts as used."""
    estate, rank, overhead = found.estate, found.rank, 500_000 + 500 * found.estate.n_jobs
    yield overhead
    target = Targets(estate, found.plan, rng).draw()
    squeeze = target and Squeeze(estate, target, _seed(rng))
    if not (squeeze and squeeze.is_possible):
        return overhead + work // 10
    while squeeze.work < work and found.rank[:2] == rank[:2]:
        before, plan = squeeze.work, squeeze.advance(min(PARAMETERS.slice, work))
        yield squeeze.work - before
        if plan is not None:
            found.offer(plan, "squeezing")
            return 0 if found.rank[:2] < rank[:2] else overhead + squeeze.work
    return overhead + squeeze.work


def patterning(found: Findings, prices: CapacityPrices, rng: np.random.Generator) -> Iterator[int]:
    """Bound and dive, first without homes unless moves are limited, and then with them."""
    estate = found.estate
    worth, needs_homes = (
        prices.jobs,
        estate.limits_moves or estate.move_costs[estate.home >= 0].any(),
    )
    for with_homes in [False] * (not estate.limits_moves) + [True] * bool(needs_homes):
        model = pattern_model(estate, with_homes=with_homes)
        if not _is_tractable(model):
            return
        start = Duals(worth[model.examples], np.zeros(len(model.counts)), prices.moves)
        generation = Generation(model, found.plan, start, found.prove)
        for turn in count() if with_homes == needs_homes else range(PARAMETERS.coarse_turns):
            if not generation.has_converged:
                yield from generation.improve()
            elif not found.components.is_on("diving"):
                break
            for dive in range(PARAMETERS.dives * found.components.is_on("diving")):
                yield from _diving(found, generation, turn == dive == 0, rng)
        worth = np.append(generation.centre.jobs, 0.0)[model.kinds]


def _is_tractable(model: PatternModel) -> bool:
    machines = len(model.counts) + len(model.homes.entries)
    return (
        0 < model.n_kinds <= PARAMETERS.kinds
        and model.n_kinds * max(machines, model.loads.shape[1]) <= PARAMETERS.pattern_entries
    )


def _diving(
    found: Findings, generation: Generation, is_first: bool, rng: np.random.Generator
) -> Iterator[int]:
    """Dive from nothing, or from the best plan's machines of least reduced cost."""
    model, n_jobs = generation.model, found.estate.n_jobs
    patterns = model.patterns_of(found.plan)
    generation.master.add(patterns)
    kept = patterns.only(np.arange(0)) if is_first else _kept(generation, patterns, rng)
    yield 3_000_000 + 300 * n_jobs
    cutoff = math.inf if is_first else found.cutoff
    if (fixed := (yield from generation.dive(kept, cutoff, rng))) is not None:
        plan = seated(model, fixed)
        yield 15_000 * n_jobs
        found.offer(plan, "diving")
        work = PARAMETERS.annealing_work * n_jobs
        yield from annealing(found, plan, work, POLISHING, rng, "polishing")


def _kept(generation: Generation, patterns: Patterns, rng: np.random.Generator) -> Patterns:
    size, model = len(patterns.pools), generation.model
    freed = PARAMETERS.freed * max(size / PARAMETERS.freed, 1.0) ** rng.random()
    reduced = np.maximum(model.reduced_costs(patterns, generation.centre), 0.0)
    keys = (reduced + reduced.sum() / max(size, 1) + 1e-9 * model.unit) * rng.exponential(size=size)
    return patterns.only(np.argsort(-keys)[int(freed) :])


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))
