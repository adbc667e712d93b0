"""Tabu search over the items of a coverage penalty (Wei and Hao 2021, for set-union knapsacks).

An item's price is saved only if all of its jobs run, so where items share many jobs, moving one
job changes nothing. This search chooses the items to save, and runs the jobs that they need.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from smvs_models.base.arrays import Floats, Ints, Mask, dense
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import Solution
from smvs_models.penalties.forms import group_fees, network_form

from ...runtime.compiled import inlined, lean_kernel
from ..flip_moves import uniform
from ..tuning import Settings
from .base import Operator


class TabuParameters(NamedTuple):
    """A named tuple, so that compiled code can read it."""

    chance: float = 2.0
    most_items: int = 4000
    most_resources: int = 40
    #: Below this many items per job, single jobs are as good a move.
    fewest_links: int = 4
    #: A run ends after this many moves without a new best, or after this much work.
    depth: int = 250
    longest_run: int = 200_000_000
    #: A job is rejected after every so many of those moves.
    stall: int = 60
    #: A move weighs giving up this many items.
    most_drops: int = 96
    #: How many moves an item that was given up stays out: a draw from this range for each run.
    tenure_range: tuple[int, int] = (2, 6)


PARAMETERS = TabuParameters()


class ItemTabuSearch(Operator):
    """Chooses which items of a coverage penalty to save."""

    name = "item-tabu"
    parameters = PARAMETERS

    def chance(self) -> float:
        return self.parameters.chance if suits_item_search(self.subproblem.problem) else 0.0

    def apply(self, settings: Settings, work: int) -> None:
        whole, stopping = self.subproblem, self.trajectory.is_stopping
        found = search_items(whole.problem, whole.resource_prices, work, self.rng, stopping)
        self.trajectory.consider(found)


class Items(NamedTuple):
    """Each item's jobs and each job's items. ``sizes`` are ``loads`` as shares of the room."""

    prices: Floats
    job_starts: Ints
    jobs: Any
    item_starts: Ints
    items: Any
    loads: Floats
    sizes: Any


class TabuState(NamedTuple):
    """``counts`` says how many saved items need a job, and ``wants`` what size an item still needs.

    ``room`` is left by resource, and then in size. An item may not move before its ``release``.
    """

    saved: Mask
    counts: Ints
    wants: Any
    room: Floats
    release: Ints
    best_counts: Ints
    trial_wants: Any
    trial_room: Floats
    random: np.ndarray


def suits_item_search(problem: Problem) -> bool:
    """Tell whether the penalty is a coverage whose items overlap much, under maximum loads."""
    if problem.modes or problem.load_cost.n_peaks:
        return False
    coverages = _coverages(problem)
    n_items = problem.n_jobs + sum(len(prices) for _, _, prices in coverages)
    return (
        0 < len(coverages) == len(problem.terms)
        and problem.n_resources <= PARAMETERS.most_resources
        and n_items <= PARAMETERS.most_items
        and sum(len(jobs) for jobs, _, _ in coverages) >= PARAMETERS.fewest_links * problem.n_jobs
    )


def _coverages(problem: Problem) -> list[tuple[Ints, Ints, Floats]]:
    """Return the links' jobs, their items and the items' prices, for each coverage.

    A coverage is a network whose own nodes are groups with a fee.
    """
    coverages = []
    for term in problem.terms:
        form, fees = network_form(term), group_fees(term)
        if form is not None and fees is not None:
            network = form.network(0)
            coverages.append((network.tails, network.heads, fees))
    return coverages


def search_items(
    problem: Problem,
    resource_prices: Floats,
    work: int,
    rng: np.random.Generator,
    stopping: Callable[[], bool],
) -> Solution:
    """Return the best solution of several runs, each from a random greedy start."""
    room = problem.load_cost.limits - problem.resource_loads(~problem.optional)
    blend = resource_prices + 0.01 * (resource_prices.mean() or 1.0)
    items = _items(problem, blend / max(float(blend @ room), 1e-100))
    wants = _links(items, problem.n_jobs) @ items.sizes
    most, needed, count = -np.inf, np.zeros(problem.n_jobs, dtype=bool), len(items.prices)
    while work > 0 and not stopping():
        state = TabuState(
            saved=np.zeros(count, dtype=bool),
            counts=np.zeros(problem.n_jobs, dtype=np.int64),
            wants=wants.astype(np.float32),
            room=np.append(room, 1.0),
            release=np.zeros(count, dtype=np.int64),
            best_counts=np.zeros(problem.n_jobs, dtype=np.int64),
            trial_wants=np.zeros(count, dtype=np.float32),
            trial_room=np.zeros(len(room)),
            random=rng.integers(2**63, size=1).astype(np.uint64),
        )
        tenure = int(rng.integers(*PARAMETERS.tenure_range))
        saving, spent = _tabu_run(items, state, tenure, PARAMETERS.longest_run)
        work -= spent + 100_000
        if saving > most:
            most, needed = saving, state.best_counts > 0
    return Solution.rejecting(problem.optional & ~needed)


def _items(problem: Problem, blend: Floats) -> Items:
    """A job's own cost is one more item. Mandatory jobs run anyway, so no item lists them."""
    own = np.flatnonzero(problem.costs > 0)
    prices, owners, jobs = [problem.costs[own]], [np.arange(len(own))], [own]
    for link_jobs, link_items, item_prices in _coverages(problem):
        owners.append(link_items + sum(map(len, prices)))
        prices.append(item_prices)
        jobs.append(link_jobs)
    owner, job, price = np.concatenate(owners), np.concatenate(jobs), np.concatenate(prices)
    owner, job = owner[problem.optional[job]], job[problem.optional[job]]
    used, owner = np.unique(owner, return_inverse=True)
    links = sparse.csr_array((np.ones(len(job)), (owner, job)), (len(used), problem.n_jobs))
    by_job, loads = links.tocsc(), np.array(dense(problem.loads), order="C")
    return Items(
        price[used],
        links.indptr.astype(np.int64),
        links.indices.astype(np.uint32),
        by_job.indptr.astype(np.int64),
        by_job.indices.astype(np.uint32),
        loads,
        (loads @ blend).astype(np.float32),
    )


def _links(items: Items, n_jobs: int) -> Any:
    entries = np.ones(len(items.jobs)), items.jobs.astype(np.int64), items.job_starts
    return sparse.csr_array(entries, (len(items.prices), n_jobs))


@lean_kernel
def _tabu_run(items: Items, state: TabuState, tenure: int, budget: int) -> tuple[float, int]:
    """Fill greedily, then always make the best move that is not tabu; return the best saving."""
    saving = best = 0.0
    work = step = last = 0
    filling = True
    while step - last < PARAMETERS.depth and work < budget:
        step += 1
        if (step - last) % PARAMETERS.stall == 0:
            saving -= _reject_some_job(items, state, step + 2 * tenure)
        taken = dropped = -1
        if filling:
            taken = _greedy_item(items, state, step == 1)
            filling = taken >= 0
        if filling:
            work += 20 * len(items.prices)
        else:
            taken, dropped, spent = _best_move(items, state, step)
            work += spent
        if dropped >= 0:
            work += _toggle(items, state, dropped, -1)
            saving -= items.prices[dropped]
            _make_tabu(state, dropped, step, tenure)
        if taken >= 0:
            work += _toggle(items, state, taken, 1)
            saving += items.prices[taken]
            _make_tabu(state, taken, step, 0 if filling else 1)
        if saving > best * (1 + 1e-12):
            best, last = saving, step
            for job in range(len(state.counts)):
                state.best_counts[job] = state.counts[job]
    return best, work


@inlined
def _make_tabu(state: TabuState, item: int, step: int, tenure: int) -> None:
    """Hold an item for one to two tenures. Chance keeps the search from going in circles."""
    state.release[item] = step + 1 + tenure + int(uniform(state.random) * (tenure + 1))


@inlined
def _reject_some_job(items: Items, state: TabuState, release: int) -> float:
    """Give up all items of one job, which exchanges seldom do; return their price."""
    job, price = int(uniform(state.random) * len(state.counts)), 0.0
    for link in range(items.item_starts[job], items.item_starts[job + 1]):
        item: Any = np.int64(items.items[link])
        if state.saved[item]:
            _toggle(items, state, item, -1)
            state.release[item], price = release, price + items.prices[item]
    return price


@inlined
def _greedy_item(items: Items, state: TabuState, first: bool) -> int:
    """Return an item that fits and saves much for its size, or −1. The first is left to chance."""
    chosen, most = -1, -1.0
    for item in range(len(items.prices)):
        if not state.saved[item] and state.wants[item] <= state.room[-1] + 1e-5:
            luck = uniform(state.random)
            worth = luck
            if not first:
                worth = luck**2 * items.prices[item] / (abs(state.wants[item]) + 1e-6)
            if worth > most and _fits(items, state, item, -1):
                chosen, most = item, worth
    return chosen


@inlined
def _best_move(items: Items, state: TabuState, step: int) -> tuple[int, int, int]:
    """Return the item to save and the item to give up, either of which may be −1, and the work."""
    count, wants, work = len(items.prices), state.trial_wants, 0
    taken, dropped, most, drops = -1, -1, -np.inf, 0
    offset = int(uniform(state.random) * count)
    for place in range(-1, count):
        out = -1 if place < 0 else (place + offset) % count
        if out >= 0 and not _may_drop(state, out, step, drops):
            continue
        for item in range(count):
            wants[item] = state.wants[item]
        room, loss, drops = state.room[-1] + 1e-5, 0.0, drops + 1
        if out >= 0:
            loss = items.prices[out]
            room, spent = _try_dropping(items, state, out, room)
            work += spent
            if taken < 0 and -loss > most:
                dropped, most = out, -loss
        for item in range(count):
            if wants[item] <= room and not state.saved[item] and state.release[item] <= step:
                gain = items.prices[item] - loss
                if taken < 0 or gain > most:
                    work += 100 + 40 * len(state.trial_room)
                    if _fits(items, state, item, out):
                        taken, dropped, most = item, out, gain
        work += 100 + 2 * count
    return taken, dropped, work + 4 * count


@inlined
def _may_drop(state: TabuState, item: int, step: int, drops: int) -> bool:
    return state.saved[item] and state.release[item] <= step and drops <= PARAMETERS.most_drops


@inlined
def _try_dropping(items: Items, state: TabuState, item: int, room: float) -> tuple[float, int]:
    """Free the jobs that only this item needs, in ``trial_wants``; return the room and the work."""
    work = 0
    for link in range(items.job_starts[item], items.job_starts[item + 1]):
        job = items.jobs[link]
        if state.counts[job] == 1:
            room += items.sizes[job]
            work += _spread(items, state.trial_wants, job, items.sizes[job])
    return room, work


@inlined
def _fits(items: Items, state: TabuState, item: int, out: int) -> bool:
    """Tell whether an item fits on every resource once another, or none, is given up."""
    room = state.trial_room
    for i in range(len(room)):
        room[i] = state.room[i]
    if out >= 0:
        _count_jobs(items, state, out, -1, True)
    _count_jobs(items, state, item, 1, True)
    # Take back what that did to the counts.
    _count_jobs(items, state, item, -1, False)
    if out >= 0:
        _count_jobs(items, state, out, 1, False)
    least = 0.0
    for i in range(len(room)):
        least = min(least, room[i])
    return least == 0


@inlined
def _count_jobs(items: Items, state: TabuState, item: int, sign: int, loading: bool) -> None:
    """Count an item's jobs in or out. With ``loading``, ``trial_room`` follows the changes."""
    for link in range(items.job_starts[item], items.job_starts[item + 1]):
        job = items.jobs[link]
        state.counts[job] += sign
        if loading and state.counts[job] == max(sign, 0):
            for i in range(len(state.trial_room)):
                state.trial_room[i] -= sign * items.loads[job, i]


@inlined
def _toggle(items: Items, state: TabuState, item: int, sign: int) -> int:
    """Save an item or give it up, and return the work."""
    state.saved[item], work = sign > 0, 0
    for link in range(items.job_starts[item], items.job_starts[item + 1]):
        job = items.jobs[link]
        state.counts[job] += sign
        if state.counts[job] == max(sign, 0):
            for i in range(len(state.trial_room)):
                state.room[i] -= sign * items.loads[job, i]
            state.room[-1] -= sign * items.sizes[job]
            work += _spread(items, state.wants, job, np.float32(-sign) * items.sizes[job])
    return work


@inlined
def _spread(items: Items, wants: Any, job: Any, size: Any) -> int:
    """Add a size to every item of a job, and return the work."""
    for link in range(items.item_starts[job], items.item_starts[job + 1]):
        wants[items.items[np.uint64(link)]] += size
    return int(10 + 2 * (items.item_starts[job + 1] - items.item_starts[job]))
