"""Meeting in the middle (Horowitz and Sahni 1974), for linear costs on few resources.

A good solution there must nearly fill every resource at once, which is a matter of luck, so the
number of solutions tried is what counts. Two lists of N likely half-solutions make N² of them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from smvs_models.base.arrays import Floats, Ints, dense
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import REJECTED, Solution

from ..subproblem import Subproblem
from ..trajectory import Trajectory
from ..tuning import Settings
from .base import Operator
from .dominance_join import JOIN, Vectors, best_pair


@dataclass(frozen=True)
class MeetingParameters:
    chance: float = 2.0
    most_resources: int = 40
    #: Its reach grows with the square of its work, so rounds grow to this.
    wanted_work: int = 1_000_000_000
    #: A round ends once less than this share of its work is left.
    least_share: float = 0.2

    #: With more rows than this, it takes part after part. Their first and least size follow.
    most_rows: int = 10_000
    first_jobs: float = 32.0
    fewest_jobs: float = 6.0
    disorder: float = 0.6
    #: A part shrinks if its entropy is above this many logarithms of the lists' length.
    entropy_ratio: float = 3.0
    shrinking: float = 0.93
    growth: float = 1.07

    #: The lists' length, their usual length on a part, and a first guess at an entry's work.
    list_range: tuple[int, int] = (2**10, 2**18)
    part_list_size: int = 2**13
    first_work_per_entry: float = 8000.0

    newton_steps: int = 40
    #: Options less likely than e to minus this power are left out.
    most_surprise: float = 9.0
    #: What a better solution must save, and what rounding may add to a load, in typical options.
    least_saving: float = 2e-5
    rounding: float = 2e-6


PARAMETERS = MeetingParameters()


class MeetInMiddle(Operator):
    """Pairs half-solutions of the whole problem or, if it is large, of part after part."""

    name = "meet-in-middle"
    parameters = PARAMETERS

    def __init__(self, trajectory: Trajectory) -> None:
        super().__init__(trajectory)
        self._part_jobs = self.parameters.first_jobs
        self._work_per_entry = self.parameters.first_work_per_entry

    def chance(self) -> float:
        suits = not self.subproblem.is_local and suits_meeting(self.subproblem.problem)
        return self.parameters.chance if suits else 0.0

    def wanted_work(self) -> int:
        return self.parameters.wanted_work

    def apply(self, settings: Settings, work: int) -> None:
        trajectory, whole, parameters = self.trajectory, self.subproblem, self.parameters
        budget = work
        in_parts = whole.problem.n_rows > parameters.most_rows

        def stopping(spent: int) -> bool:
            return spent > 2 * budget or trajectory.is_stopping()

        while work > parameters.least_share * budget and not trajectory.is_stopping():
            part, size = self._part_and_list_size(budget, in_parts=in_parts)
            work -= trajectory.parameters.part_work(whole.problem.n_rows, set_ups=3)
            start = part.restriction.projected(trajectory.best)
            meeting = better_solution(part.problem, start, size, self.rng, stopping)
            if meeting.found is not None:
                trajectory.consider(part.lifted(meeting.found))
            elif not meeting.entropy and not in_parts:
                return  # No better solution is likely to exist.
            work -= meeting.work
            if meeting.work and not in_parts:
                self._work_per_entry = meeting.work / size
            crowded = meeting.entropy > parameters.entropy_ratio * np.log(size)
            self._resize_parts(parameters.shrinking if crowded else parameters.growth)

    def _part_and_list_size(self, budget: int, *, in_parts: bool) -> tuple[Subproblem, int]:
        whole, best, parameters = self.subproblem, self.trajectory.best, self.parameters
        size = budget / self._work_per_entry
        if in_parts:
            part = whole.around(best, self._part_jobs, parameters.disorder, self.rng)
            size = min(size, parameters.part_list_size * 2 ** self.rng.uniform(-2, 2))
        else:
            part = whole.itself(best)
        return part, int(np.clip(size, *parameters.list_range))

    def _resize_parts(self, factor: float) -> None:
        jobs = max(self._part_jobs * factor, self.parameters.fewest_jobs)
        self._part_jobs = min(jobs, self.subproblem.problem.n_jobs)


@dataclass(frozen=True)
class Choices:
    """Each job takes one of its options, so that their ``vectors`` add up to at most ``room``.

    Job j's options begin at ``starts[j]``, and ``rows`` says what they are. The first ``scored``
    columns include the costs, so they say that the objective is lower than a given one.
    """

    vectors: Floats
    room: Floats
    scored: int
    starts: Ints
    owners: Ints
    rows: Ints


@dataclass(frozen=True)
class Meeting:
    """``entropy`` is the logarithm of how many likely solutions there were to try."""

    found: Solution | None
    entropy: float
    work: int


def suits_meeting(problem: Problem) -> bool:
    """Tell whether a better solution can be described by a few linear inequalities."""
    cost = problem.load_cost
    return (
        problem.n_resources <= PARAMETERS.most_resources
        and len(problem.tiered_terms) == len(problem.terms)
        and cost.n_peaks <= 1
        and not cost.floors.any()
        and not cost.has_ceilings
    )


def better_solution(
    problem: Problem,
    best: Solution,
    size: int,
    rng: np.random.Generator,
    stopping: Callable[[int], bool],
) -> Meeting:
    """Look for a better solution with lists of a given size."""
    choices = _choices(problem, best)
    prices = _saddle_point(choices)
    if prices is None:
        return Meeting(None, 0.0, 0)
    odds = Odds(choices, prices)
    # Jobs of like doubt go to different sides, so that the two lists are equally good.
    jobs = np.argsort(-odds.entropies * np.exp(rng.normal(0, 0.2, problem.n_jobs)))
    sides = (np.arange(len(jobs)) + rng.integers(2, size=len(jobs)).repeat(2)[: len(jobs)]) % 2
    first, second = (HalfSolutions(odds, jobs[sides == k], size, stopping) for k in range(2))

    room = choices.room - choices.vectors[odds.likeliest].sum(axis=0)
    padding = 0, first.sums.shape[1] - len(room)
    first.sums -= np.pad(room, padding).astype(np.float32)
    pair, work = best_pair(
        first.sums, second.sums, np.pad(prices, padding), choices.scored, stopping
    )
    meeting = Meeting(None, float(odds.entropies.sum()), work + first.work + second.work)
    if pair is None:
        return meeting
    taken = odds.likeliest.copy()
    for option in first.options(pair[0]) + second.options(pair[1]):
        taken[choices.owners[option]] = option
    return replace(meeting, found=Solution(choices.rows[taken]))


def _choices(problem: Problem, best: Solution) -> Choices:
    """Curves count by their slopes at the best solution, and columns are scaled alike."""
    cost, rejected = problem.load_cost, best.rejected
    rejections = sum((term.marginals(rejected) for term in problem.terms), problem.costs)
    rows, jobs = np.flatnonzero(problem.rows.costs < np.inf), np.flatnonzero(problem.optional)
    owners = np.append(problem.rows.owners[rows], jobs)
    loads = np.vstack([dense(problem.loads[rows]), np.zeros((len(jobs), problem.n_resources))])
    costs = np.append(problem.rows.costs[rows], rejections[jobs])[:, None]
    level = cost.value(problem.solution_loads(best))
    objective = level + problem.mode_cost(best) + rejections @ rejected

    peak, limited = cost.in_peak, ~cost.in_peak
    scores, base = (loads[:, peak] + costs, problem.base[peak]) if peak.any() else (costs, [0.0])
    vectors = np.hstack([scores, loads[:, limited]])
    room = np.append(objective - np.array(base), (cost.limits - problem.base)[limited])
    order = np.argsort(owners, kind="stable")
    starts = np.searchsorted(owners[order], np.arange(problem.n_jobs))
    vectors, scored = vectors[order], len(base)

    spans = np.maximum.reduceat(vectors, starts) - np.minimum.reduceat(vectors, starts)
    units = np.median(spans, axis=0) + spans.mean(axis=0) / 8
    units[:scored] = units[:scored].mean()
    units[units == 0] = 1.0
    room = room / units
    room[:scored] -= PARAMETERS.least_saving
    room[scored:] += PARAMETERS.rounding
    rows = np.append(rows, np.full(len(jobs), REJECTED))[order]
    return Choices(vectors / units, room, scored, starts, owners[order], rows)


class Odds:
    """The distribution in which an option's chance falls exponentially with its price.

    ``surprises`` is −log of each option's chance over that of its job's ``likeliest``, and
    ``changes`` what it adds to the vector of that one.
    """

    def __init__(self, choices: Choices, prices: Floats) -> None:
        self.choices, self.prices = choices, prices
        starts, owners, priced = choices.starts, choices.owners, choices.vectors @ prices
        least = np.minimum.reduceat(priced, starts)
        self.surprises = priced - least[owners]
        places = np.where(self.surprises == 0, np.arange(len(owners)), 0)
        self.likeliest = np.maximum.reduceat(places, starts)
        self.changes = choices.vectors - choices.vectors[self.likeliest][owners]
        totals = np.add.reduceat(np.exp(-self.surprises), starts)
        self.chances = np.exp(-self.surprises) / totals[owners]
        self.means = np.add.reduceat(self.chances[:, None] * self.changes, starts)
        self.entropies = np.add.reduceat(self.chances * self.surprises, starts) + np.log(totals)
        #: At most e to this power of the solutions fit (Chernoff's bound).
        self.log_count = float(np.log(totals).sum() - least.sum() + prices @ choices.room)

    def total_covariance(self) -> Floats:
        """Return the covariance of all jobs and of the unused room. It is never singular."""
        return self.covariance(slice(None)) + np.diag(self.prices**-2 + 1e-8)

    def covariance(self, options: Ints | slice) -> Floats:
        """Return the covariance of the sum over the jobs that have these options."""
        deviations = self.changes[options] - self.means[self.choices.owners[options]]
        return np.asarray((self.chances[options, None] * deviations).T @ deviations)


def _saddle_point(choices: Choices) -> Floats | None:
    """Find the prices whose `Odds` resemble the solutions that fit, by Newton's method.

    The mean sum then leaves 1 / price of each column unused. None means that no solution fits.
    """
    odds = Odds(choices, np.ones(len(choices.room)))
    for _ in range(PARAMETERS.newton_steps):
        prices, total = odds.prices, choices.vectors[odds.likeliest].sum(axis=0)
        slope = choices.room - total - odds.means.sum(axis=0) - 1 / prices
        step = -np.linalg.solve(odds.total_covariance(), slope)
        if -slope @ step < 0.01:
            break
        length = 0.9 / max((-step / prices).max(), 0.9)
        before = odds.log_count - np.log(prices).sum()
        for _ in range(PARAMETERS.newton_steps):
            odds, length = Odds(choices, prices + length * step), length / 2
            if odds.log_count - np.log(odds.prices).sum() < before:
                break
        if odds.log_count < 0:
            return None
    return odds.prices


class HalfSolutions:
    """The likeliest ways to decide some jobs, found by beam search from the surest job on.

    A way is likely if its options are, and if the undecided jobs can make up for its ``sums``.
    """

    def __init__(self, odds: Odds, jobs: Ints, size: int, stopping: Callable[[int], bool]) -> None:
        choices, width = odds.choices, len(odds.prices)
        changes = np.pad(odds.changes, ((0, 0), (0, -width % JOIN.lanes))).astype(np.float32)
        ends = np.append(choices.starts[1:], len(choices.owners))
        rest = odds.total_covariance()
        # Each later job multiplies the number of likely ways by about its perplexity.
        later = np.cumsum(odds.entropies[jobs]) - odds.entropies[jobs]
        widths = np.minimum(1.5 * size * np.exp(-1.1 * later) + size / 64, size).astype(np.int64)
        self.sums: Vectors = np.zeros((1, changes.shape[1]), dtype=np.float32)
        self._steps: list[tuple[Ints, Ints]] = []
        self.work, mean, surprises = 0, np.zeros(width), np.zeros(1, dtype=np.float32)
        for job, most in zip(jobs[::-1], widths[::-1], strict=True):
            if stopping(0):
                break
            options = np.arange(choices.starts[job], ends[job])
            mean, rest = mean + odds.means[job], rest - odds.covariance(options)
            options = options[odds.surprises[options] < PARAMETERS.most_surprise]
            if len(options) < 2:
                continue
            precision = np.linalg.inv(rest).astype(np.float32)
            sums, moves = self.sums[:, :width], changes[options, :width] - mean.astype(np.float32)
            pulls = sums @ precision
            scores = moves @ pulls.T
            scores += surprises + np.einsum("ij,ij->i", pulls, sums) / 2
            own = odds.surprises[options] + ((moves @ precision) * moves).sum(axis=1) / 2
            scores += own[:, None]
            kept = np.arange(scores.size)
            if scores.size > most:
                kept = np.sort(np.argpartition(scores.ravel(), most)[:most])
            taken, parents = np.divmod(kept, len(sums))
            taken = options[taken]
            self.sums = self.sums.take(parents, axis=0)
            self.sums += changes.take(taken, axis=0)
            surprises = surprises[parents] + odds.surprises[taken].astype(np.float32)
            self._steps.append((parents.astype(np.int32), taken.astype(np.int32)))
            self.work += 250_000 + 30 * scores.size + (90 + 12 * width) * len(kept)

    def options(self, place: int) -> list[int]:
        """Return the options that one of the ways takes."""
        options = []
        for parents, taken in reversed(self._steps):
            options.append(int(taken[place]))
            place = int(parents[place])
        return options
