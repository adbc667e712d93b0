"""Belief propagation with reinforcement (Braunstein and Zecchina 2006) on knapsacks.

Where each mode loads one resource by whole steps, a dynamic program tells each job how well it
would pack there with the others. That is what prices miss when a resource holds only a few jobs.
Jobs weigh these messages against their costs, and lean ever more to what they already favour.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats, Ints
from smvs_models.formulations.problem import Problem
from smvs_models.model.load_cost import common_step
from smvs_models.model.modes import best_rows
from smvs_models.model.solution import REJECTED, Solution

from ...runtime.compiled import inlined, lean_kernel
from ..subproblem import Subproblem
from ..trajectory import Trajectory
from ..tuning import Settings
from .base import Operator
from .mode_annealing import annealed_modes


class PropagationParameters(NamedTuple):
    """A named tuple, so that compiled code can read it."""

    #: Its chance under limits alone, and where there are peaks.
    chance: float = 1.5
    chance_with_peaks: float = 0.4
    #: A round ends once less than this share of its work is left.
    least_share: float = 0.15
    #: The first and the least size of a part, and the share of a round that one should take.
    first_jobs: float = 400.0
    fewest_jobs: float = 10.0
    part_share: float = 0.7
    disorder: float = 0.6
    #: The first temperature, in typical costs, and how widely it varies, in powers of 2.
    first_temperature: float = 0.09
    temperature_spread: float = 0.8
    #: How often the levels are set just below the best solution's.
    lowering_share: float = 0.7

    sweeps: int = 100
    most_cells: int = 20_000_000
    #: The largest load in steps, and how many steps a resource may be over at what relative price.
    most_steps: int = 500
    overflow: int = 8
    overflow_price: float = 6.0
    #: In temperatures: the reduced cost of the dearest option, and the noise on each.
    reach: float = 12.0
    noise: float = 0.3
    damping: float = 0.35
    #: The sweeps end once jobs believe this much in their favourite options, on average.
    settled: float = 0.98


PARAMETERS = PropagationParameters()


class BeliefPropagation(Operator):
    """Packs jobs anew under the best solution's levels, and repairs that by cool annealing."""

    name = "belief-propagation"
    parameters = PARAMETERS

    def __init__(self, trajectory: Trajectory) -> None:
        super().__init__(trajectory)
        self._part_jobs = self.parameters.first_jobs
        self._temperature = self.parameters.first_temperature

    def chance(self) -> float:
        problem, parameters = self.subproblem.problem, self.parameters
        if not self.subproblem.is_local or resource_steps(problem) is None:
            return 0.0
        return parameters.chance_with_peaks if problem.load_cost.n_peaks else parameters.chance

    def apply(self, settings: Settings, work: int) -> None:
        trajectory, parameters, rng = self.trajectory, self.parameters, self.rng
        budget = work
        while work > parameters.least_share * budget and not trajectory.is_stopping():
            count = self._part_jobs * 0.4 ** rng.random()
            part = self._part(count)
            allowances = self._allowances(part)
            temperature = self._temperature * 2 ** rng.normal(0, parameters.temperature_spread)
            start, spent = propagated(part, allowances, temperature, rng, trajectory.is_stopping)
            self._resize_parts(count, parameters.part_share * budget / (spent + 1))
            work -= trajectory.parameters.part_work(self.subproblem.problem.n_rows, set_ups=4)
            if start is None:
                continue
            cooling = replace(
                settings.cooling(), smooth=settings.sharp, hot=temperature / 2, cold=temperature / 4
            )
            before = trajectory.objective
            repaired = annealed_modes(trajectory, part, start, cooling, spent // 4)
            if trajectory.merge(repaired) < before:
                self._temperature = (temperature * self._temperature) ** 0.5
            work -= spent + spent // 4

    def _part(self, count: float) -> Subproblem:
        whole, best = self.subproblem, self.trajectory.best
        if count >= whole.problem.n_jobs:
            return whole.itself(best)
        return whole.around(best, count, self.parameters.disorder, self.rng)

    def _allowances(self, part: Subproblem) -> Floats:
        cost, best = part.problem.load_cost, part.restriction.projected(self.trajectory.best)
        levels = cost.levels(part.problem.solution_loads(best))
        if self.rng.random() < self.parameters.lowering_share:
            # Just below a level, a resource holds one step less.
            levels = np.maximum(levels * (1 - 1e-5), cost.floors)
        return cost.allowances(levels)

    def _resize_parts(self, count: float, spare: float) -> None:
        """Move gently towards the size that takes its share of a round, ``spare`` times as long."""
        growth = 1.6 * float(np.clip(spare, 0.25, 4.0)) ** 0.3
        fewest, most = self.parameters.fewest_jobs, 4 * self.subproblem.problem.n_jobs
        self._part_jobs = float(np.clip(count * growth, fewest, most))


class Knapsacks(NamedTuple):
    """Job j's options begin at ``job_starts[j]``, and resource i's at ``users[user_starts[i]]``.

    ``rooms`` and ``sizes`` count steps, and ``prices`` are what a step is worth in temperatures.
    """

    job_starts: Ints
    owners: Ints
    sizes: Ints
    user_starts: Ints
    users: Ints
    rooms: Ints
    prices: Floats


class Beliefs(NamedTuple):
    """By option: its own ``leanings`` and its resource's ``messages``, as logarithms.

    ``weights`` is the exponential of their sum. The other arrays are scratch space.
    """

    leanings: Floats
    messages: Floats
    weights: Floats
    chances: Floats
    forward: Floats
    backward: Floats


def resource_steps(problem: Problem) -> Floats | None:
    """Return each resource's step, if every row loads at most one resource by a few steps."""
    loads = problem.sparse_loads
    if not problem.modes or np.diff(loads.indptr).max() > 1 or not loads.nnz:
        return None
    columns = loads.tocsc()
    steps = np.array([common_step(each) for each in np.split(columns.data, columns.indptr[1:-1])])
    too_fine = loads.data > PARAMETERS.most_steps * steps[loads.indices]
    return None if too_fine.any() else steps


def propagated(
    part: Subproblem,
    allowances: Floats,
    temperature: float,
    rng: np.random.Generator,
    stopping: Callable[[], bool],
) -> tuple[Solution | None, int]:
    """Return a solution that about keeps to the allowances, unless too large, and the work."""
    problem, steps = part.problem, resource_steps(part.problem)
    if steps is None:
        return None, 0
    temperature *= part.typical_cost
    owners = np.append(problem.rows.owners, np.arange(problem.n_jobs))
    reduced = np.append(part.row_costs, np.where(problem.optional, part.reject_costs, np.inf))
    reduced = (reduced - reduced[best_rows(owners, reduced, problem.n_jobs)][owners]) / temperature
    options = np.flatnonzero(reduced <= PARAMETERS.reach)
    options = options[np.argsort(owners[options], kind="stable")]
    prices = (part.resource_prices * steps / temperature).clip(0.2, 8.0)
    knapsacks = _knapsacks(problem, options, owners[options], steps, allowances, prices)

    counts, lengths = np.diff(knapsacks.user_starts), knapsacks.rooms + PARAMETERS.overflow + 1
    work = int(3 * counts @ lengths + 30 * lengths.sum() + 250 * len(options))
    if max((counts.max() + 1) * lengths.max(), work) > PARAMETERS.most_cells:
        return None, PARAMETERS.sweeps * work
    leanings = rng.normal(-reduced[options], PARAMETERS.noise)
    beliefs = Beliefs(
        leanings,
        np.zeros(len(options)),
        np.exp(leanings),
        np.zeros(counts.max()),
        np.zeros((counts.max() + 1, lengths.max())),
        np.zeros(lengths.max()),
    )
    spent = 0
    for reinforcement in np.linspace(0, rng.uniform(0.3, 0.7), PARAMETERS.sweeps):
        spent += work + 30_000
        settled = _sweep(knapsacks, beliefs, rng.permutation(len(counts)), reinforcement)
        if settled > PARAMETERS.settled or stopping():
            break
    taken = options[best_rows(knapsacks.owners, -beliefs.weights, problem.n_jobs)]
    return Solution(np.where(taken < problem.n_rows, taken, REJECTED)), spent


def _knapsacks(
    problem: Problem, options: Ints, owners: Ints, steps: Floats, allowances: Floats, prices: Floats
) -> Knapsacks:
    """An option is a row, or past the rows a rejection."""
    loads, units = problem.sparse_loads.tocoo(), np.where(steps > 0, steps, 1.0)
    resources, sizes = np.full((2, problem.n_rows + problem.n_jobs), -1)
    resources[loads.row], sizes[loads.row] = loads.col, np.rint(loads.data / units[loads.col])
    resources, sizes = resources[options], sizes[options]
    users = np.argsort(resources, kind="stable")
    totals = np.bincount(resources + 1, sizes, problem.n_resources + 1)[1:]
    rooms = np.floor((allowances - problem.base) / units + 1e-6)
    return Knapsacks(
        np.searchsorted(owners, np.arange(problem.n_jobs + 1)),
        owners,
        sizes,
        np.searchsorted(resources[users], np.arange(problem.n_resources + 1)),
        users,
        np.clip(rooms, 0, totals).astype(np.int64),
        prices,
    )


@lean_kernel
def _sweep(knapsacks: Knapsacks, beliefs: Beliefs, order: Ints, reinforcement: float) -> float:
    """Update every message, then reinforce; return the mean belief in the favourite options."""
    for resource in order:
        _pass_forward(knapsacks, beliefs, resource)
        _pass_backward(knapsacks, beliefs, resource)
    leanings, weights, settled = beliefs.leanings, beliefs.weights, 0.0
    for job in range(len(knapsacks.job_starts) - 1):
        first, end = knapsacks.job_starts[job], knapsacks.job_starts[job + 1]
        total, most, highest = 1e-300, 0.0, -1e300
        for option in range(first, end):
            total, most = total + weights[option], max(most, weights[option])
        for option in range(first, end):
            leanings[option] += reinforcement * weights[option] / total
            highest = max(highest, leanings[option])
        for option in range(first, end):
            leanings[option] -= highest
            weights[option] = math.exp(leanings[option] + beliefs.messages[option])
        settled += most / total
    return settled / (len(knapsacks.job_starts) - 1)


@inlined
def _pass_forward(knapsacks: Knapsacks, beliefs: Beliefs, resource: int) -> None:
    """Find the chance of each total load among the first so many options of a resource."""
    first = knapsacks.user_starts[resource]
    length = knapsacks.rooms[resource] + PARAMETERS.overflow + 1
    for load in range(length):
        beliefs.forward[0, load] = load == 0
    for k in range(knapsacks.user_starts[resource + 1] - first):
        option, others = knapsacks.users[first + k], 1e-100
        job = knapsacks.owners[option]
        for other in range(knapsacks.job_starts[job], knapsacks.job_starts[job + 1]):
            others += beliefs.weights[other] * (other != option)
        odds = min(max(math.exp(beliefs.leanings[option]) / others, 1e-9), 1e9)
        chance = beliefs.chances[k] = odds / (1 + odds)
        size = min(knapsacks.sizes[option], length)
        before, after = beliefs.forward[k], beliefs.forward[k + 1]
        for load in range(size):
            after[load] = (1 - chance) * before[load]
        without, into = before[size:], after[size:]
        for load in range(length - size):
            into[load] = (1 - chance) * without[load] + chance * before[load]


@inlined
def _pass_backward(knapsacks: Knapsacks, beliefs: Beliefs, resource: int) -> None:
    """Tell each option how much better the resource ends up filled with it than without."""
    first, room = knapsacks.user_starts[resource], knapsacks.rooms[resource]
    worth, length = beliefs.backward, room + PARAMETERS.overflow + 1
    for load in range(length):
        waste = max(room - load, PARAMETERS.overflow_price * (load - room))
        worth[load] = math.exp(-min(waste * knapsacks.prices[resource], 70.0))
    for k in range(knapsacks.user_starts[resource + 1] - first - 1, -1, -1):
        option, chance, before = knapsacks.users[first + k], beliefs.chances[k], beliefs.forward[k]
        size, without, within = min(knapsacks.sizes[option], length), 1e-300, 1e-300
        shifted = worth[size:]
        for load in range(length):
            without += before[load] * worth[load]
        for load in range(length - size):
            within += before[load] * shifted[load]
        # The next row of the table is no longer needed, and a copy lets the loop use vectors.
        spare = beliefs.forward[k + 1]
        for load in range(length - size):
            spare[load] = chance * shifted[load]
        for load in range(length):
            worth[load] *= 1 - chance
        for load in range(length - size):
            worth[load] += spare[load]
        message = min(max(math.log(within / without), -PARAMETERS.reach), PARAMETERS.reach)
        beliefs.messages[option] += (1 - PARAMETERS.damping) * (message - beliefs.messages[option])
        beliefs.weights[option] = math.exp(beliefs.leanings[option] + beliefs.messages[option])
