"""Annealing by ruin and recreate: take the jobs off a few machines, and place them again.

Every plan on the way keeps all rules, except that it may leave mandatory jobs out at a high price.
"""

import math
from typing import NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats, Ints
from smvs_models.model.fleet import NOWHERE

from ..runtime.compiled import inlined, lean_kernel
from ..search.flip_moves import uniform
from .estate import Estate
from .layout import (
    END,
    MOVES,
    OFF,
    OPEN,
    WORK,
    Layout,
    below,
    empty_layout,
    empty_slot,
    fill_slots,
    fits,
    has_empty_slot,
    is_move,
    may_join,
    random_open_slot,
    recount_room,
    relocate,
)


class RebuildingParameters(NamedTuple):
    #: The most machines that lose jobs in a step, and about the most jobs that each of them loses.
    machines: int = 4
    jobs: int = 12
    #: How many machines in use a job tries, besides those of the step and its home.
    candidates: int = 24
    #: How many jobs that run nowhere are tried in a step, at most.
    newcomers: int = 3
    #: The chance that a job overlooks a machine.
    blinking: float = 0.03
    #: The price of a move that costs nothing, as a share of a typical machine's.
    tie: float = 1e-7


PARAMETERS = RebuildingParameters()

#: The entries of `Step.counts`, and in `Step.old_slots` a job that the step has not touched.
_JOBS, _SLOTS, _LEFT_OUT = range(3)
_UNTOUCHED = -3
#: The entries of `Step.changes`.
_COST, _EARNINGS, _ABOVE_BEST = range(3)


class Charges(NamedTuple):
    """What the annealing minimises, beyond the costs of machines.

    Attributes
    ----------
    rejections, moves
        By job. They are finite and positive.
    rewards
        By model, what a full machine earns. It goes by the fill squared, so that load gathers.
    """

    rejections: Floats
    moves: Floats
    rewards: Floats
    unit: float


class Step(NamedTuple):
    """What one step has touched, so that it can be valued and undone.

    Attributes
    ----------
    left_out, positions
        The jobs that ran nowhere before the step, and each job's position among them.
    changes
        What the touched machines cost and earned before the step, and how far the plan is above
        the best.
    waiting
        By column, the load that is still to be placed.
    """

    jobs: Ints
    keys: Floats
    old_slots: Ints
    slots: Ints
    is_touched: np.ndarray
    counts: Ints
    left_out: Ints
    positions: Ints
    changes: Floats
    waiting: Floats


class Heat(NamedTuple):
    """The first and the last temperature, and a full machine's reward, as shares of its cost."""

    hot: float
    cold: float
    reward: float


class Annealing:
    """One cooling, which takes about ``work`` in all."""

    def __init__(self, estate: Estate, plan: Ints, heat: Heat, work: int, seed: int) -> None:
        n_jobs, missing = estate.n_jobs, int(np.count_nonzero(plan < 0))
        self._estate, self._heat, self._work = estate, heat, work
        self._at, self._best = empty_layout(estate, plan, 3 + missing // estate.n_models, seed)
        self._charges, n_slots = _charges(estate, plan, heat.reward), len(self._at.models)
        self._step = Step(
            jobs=np.zeros(n_jobs, dtype=np.int64),
            keys=np.zeros(n_jobs),
            old_slots=np.full(n_jobs, _UNTOUCHED),
            slots=np.zeros(n_slots, dtype=np.int64),
            is_touched=np.zeros(n_slots, dtype=bool),
            counts=np.array([0, 0, missing]),
            left_out=np.argsort(plan >= 0, kind="stable"),
            positions=np.cumsum(plan < 0) - 1,
            changes=np.zeros(3),
            waiting=np.zeros(estate.loads.shape[1]),
        )
        fill_slots(estate, self._at, self._best)

    @property
    def best(self) -> Ints:
        return self._at.places(self._best)

    def advance(self, work: int) -> bool:
        """Go on for about this much work, and tell whether the best plan has changed."""
        (hot, cold, _), done = self._heat, int(self._at.tallies[WORK])
        ends = [hot * (cold / hot) ** (each / self._work) for each in (done, done + work)]
        state = self._estate, self._at, self._charges, self._step, self._best
        return _anneal(*state, work, ends[0] * self._charges.unit, ends[1] * self._charges.unit)


def _charges(estate: Estate, places: Ints, reward: float) -> Charges:
    is_optional = np.isfinite(estate.rejection_costs)
    rejections = np.abs(estate.rejection_costs[is_optional])
    in_use = estate.costs[places[places >= 0] % estate.n_models]
    amounts = (in_use, estate.costs, rejections, estate.move_costs, np.ones(1))
    unit = next(float(each[each > 0].mean()) for each in amounts if each.any())
    dearest = unit + estate.costs.max() + estate.move_costs.sum() + rejections.sum()
    mandatory = 4 * dearest * (1 + estate.sizes / estate.sizes.max())
    return Charges(
        rejections=np.where(is_optional, estate.rejection_costs, mandatory),
        moves=estate.move_costs + PARAMETERS.tie * unit,
        rewards=reward * (estate.costs if estate.costs.any() else estate.costs + unit),
        unit=unit,
    )


@lean_kernel
def _anneal(
    estate: Estate,
    at: Layout,
    charges: Charges,
    step: Step,
    best: Ints,
    work: int,
    hot: float,
    cold: float,
) -> bool:
    start, is_better = at.tallies[WORK], False
    while at.tallies[WORK] < start + work:
        temperature = hot * (cold / hot) ** ((at.tallies[WORK] - start) / work)
        _ruin(estate, at, charges, step)
        _recreate(estate, at, charges, step)
        for index in range(step.counts[_SLOTS]):
            _exchange_machine(estate, at, charges, step, step.slots[index])
        cost, earnings = _change(estate, at, charges, step)
        is_best = step.changes[_ABOVE_BEST] + cost < -PARAMETERS.tie * charges.unit / 2
        is_kept = is_best or cost - earnings < -temperature * math.log(uniform(at.random))
        _finish(estate, at, step, is_kept)
        step.changes[_ABOVE_BEST] += cost if is_kept else 0.0
        if is_best:
            step.changes[_ABOVE_BEST], is_better = 0.0, True
            at.tallies[WORK] += len(best) // 8
            for job in range(len(best)):
                best[job] = at.slots[job]
    return is_better


@lean_kernel
def _move(estate: Estate, at: Layout, charges: Charges, step: Step, job: int, slot: int) -> None:
    """Relocate a job, having noted all that this changes."""
    if step.old_slots[job] == _UNTOUCHED:
        step.old_slots[job], step.jobs[step.counts[_JOBS]] = at.slots[job], job
        step.counts[_JOBS] += 1
    for touched in (at.slots[job], slot):
        if touched >= 0 and not step.is_touched[touched]:
            step.is_touched[touched], step.slots[step.counts[_SLOTS]] = True, touched
            step.counts[_SLOTS] += 1
            if at.held[touched]:
                step.changes[_COST] += estate.costs[at.models[touched]]
                step.changes[_EARNINGS] += _earnings(estate, at, charges, touched)
    at.tallies[WORK] += 60 + 4 * estate.loads.shape[1]
    relocate(estate, at, job, slot)


@inlined
def _fill(estate: Estate, at: Layout, slot: int) -> float:
    left, whole = 0.0, 1e-300
    for column in range(estate.loads.shape[1]):
        left += at.room[slot, column] * estate.scarcities[column]
        whole += estate.room[at.models[slot], column] * estate.scarcities[column]
    return 1 - left / whole


@inlined
def _earnings(estate: Estate, at: Layout, charges: Charges, slot: int) -> float:
    return float(charges.rewards[at.models[slot]] * _fill(estate, at, slot) ** 2)


@lean_kernel
def _ruin(estate: Estate, at: Layout, charges: Charges, step: Step) -> None:
    at.tallies[WORK] += 200
    for turn in range(1 + below(at, PARAMETERS.machines)):
        if not at.tallies[OPEN]:
            break
        slot, share = _slot_to_ruin(estate, at, step), uniform(at.random) + 0.3
        share = min(share, PARAMETERS.jobs / max(at.held[slot], 1))
        share = 1.0 if turn == 0 and uniform(at.random) < 0.5 else share
        job = at.first[slot]
        while job != END:
            following = at.following[job]
            if not estate.pinned[job] and uniform(at.random) < share:
                _move(estate, at, charges, step, job, OFF)
            job = following
    for _ in range(min(step.counts[_LEFT_OUT], below(at, PARAMETERS.newcomers + 1))):
        job = step.left_out[below(at, step.counts[_LEFT_OUT])]
        teams, team = estate.team_members, estate.teams[job]
        _move(estate, at, charges, step, job, OFF)
        if team >= 0:
            for entry in range(teams.starts[team], teams.starts[team + 1]):
                _move(estate, at, charges, step, teams.entries[entry], OFF)


@inlined
def _slot_to_ruin(estate: Estate, at: Layout, step: Step) -> int:
    """Choose the home of a job of the step, or the emptier of two machines, or any."""
    chance, slot = uniform(at.random), random_open_slot(at)
    if chance < 0.3 and step.counts[_JOBS]:
        home = at.home[step.jobs[below(at, step.counts[_JOBS])]]
        return int(home if home >= 0 else slot)
    other = random_open_slot(at)
    return other if chance < 0.7 and _fill(estate, at, other) < _fill(estate, at, slot) else slot


@lean_kernel
def _recreate(estate: Estate, at: Layout, charges: Charges, step: Step) -> None:
    """Place the step's jobs, roughly from the largest down."""
    count, disorder, patience = step.counts[_JOBS], uniform(at.random) ** 2, uniform(at.random)
    for column in range(len(step.waiting)):
        step.waiting[column] = 0.0
    for index in range(count):
        job, position = step.jobs[index], index
        key = estate.sizes[job] * (1 - disorder * uniform(at.random))
        while position and step.keys[position - 1] < key:
            step.jobs[position], step.keys[position] = (
                step.jobs[position - 1],
                step.keys[position - 1],
            )
            position -= 1
        step.jobs[position], step.keys[position] = job, key
        for column in range(len(step.waiting)):
            step.waiting[column] += estate.loads[job, column]
    for index in range(count):
        job = step.jobs[index]
        slot, price = _best_slot(estate, at, charges, step, job, patience)
        # A job that does not pay by itself may still bring its team in.
        if slot >= 0 and (
            price < charges.rejections[job] or (estate.teams[job] >= 0 and patience < 0.5)
        ):
            _move(estate, at, charges, step, job, slot)
        for column in range(len(step.waiting)):
            step.waiting[column] -= estate.loads[job, column]
    for index in range(count):
        teams, team = estate.team_members, estate.teams[step.jobs[index]]
        if team >= 0 and at.slots[step.jobs[index]] < 0:
            for entry in range(teams.starts[team], teams.starts[team + 1]):
                _move(estate, at, charges, step, teams.entries[entry], OFF)


@inlined
def _best_slot(
    estate: Estate, at: Layout, charges: Charges, step: Step, job: int, patience: float
) -> tuple[int, float]:
    """Return a slot or `NOWHERE`, and its price. An empty one costs the share ``patience``."""
    home, n_touched, n_open = at.home[job], step.counts[_SLOTS], at.tallies[OPEN]
    may_move = at.tallies[MOVES] < estate.max_moves or home == NOWHERE
    n_others = n_touched + min(n_open, PARAMETERS.candidates) if may_move else 0
    best, least, position = NOWHERE, np.inf, below(at, n_open)
    at.tallies[WORK] += 8 * n_others
    for index in range(-1 if home >= 0 else 0, n_others):
        if index < n_touched:
            slot = home if index < 0 else step.slots[index]
        else:
            position = position + 1 if position + 1 < n_open else 0
            slot = at.open_first[position]
        if not fits(estate, at, job, slot) or uniform(at.random) < PARAMETERS.blinking:
            continue
        price = charges.moves[job] * is_move(at, job, slot)
        price += _tightness(estate, at, charges, job, slot)
        price += 0.0 if at.held[slot] else patience**2 * estate.costs[at.models[slot]]
        if price < least and may_join(estate, at, job, slot, END):
            best, least = slot, price
    if may_move and (best < 0 or (not at.held[best] and uniform(at.random) < 0.2)):
        slot = _new_slot(estate, at, step, job)
        if slot >= 0:
            price = patience**2 * estate.costs[at.models[slot]]
            return slot, price + charges.moves[job] * is_move(at, job, slot)
    return best, least


@inlined
def _tightness(estate: Estate, at: Layout, charges: Charges, job: int, slot: int) -> float:
    """Return what a job adds to a machine's earnings, with a minus."""
    whole = 1e-300
    for column in range(estate.loads.shape[1]):
        whole += estate.room[at.models[slot], column] * estate.scarcities[column]
    share = estate.sizes[job] / whole
    return float(-charges.rewards[at.models[slot]] * share * (2 * _fill(estate, at, slot) + share))


@inlined
def _new_slot(estate: Estate, at: Layout, step: Step, job: int) -> int:
    """Return an empty machine of a model that would hold the waiting jobs cheaply."""
    best, least = NOWHERE, np.inf
    at.tallies[WORK] += 8 * len(estate.costs)
    for model in range(len(estate.costs)):
        if estate.costs[model] >= least:
            break
        if not has_empty_slot(at, model):
            continue
        needed = 1.0
        for column in range(len(step.waiting)):
            room = estate.room[model, column]
            needed = max(needed, step.waiting[column] / (room + 1e-12))
            needed = needed if estate.loads[job, column] <= room else np.inf
        price = (estate.costs[model] + 1e-300) * needed * (1 + 0.5 * uniform(at.random))
        if price < least:
            slot = empty_slot(at, model)
            if may_join(estate, at, job, slot, END):
                best, least = slot, price
    return best


@lean_kernel
def _exchange_machine(estate: Estate, at: Layout, charges: Charges, step: Step, slot: int) -> None:
    """Move all of a machine's jobs to an empty one: a cheaper one, or else the home of one."""
    if not at.held[slot]:
        return
    at.tallies[WORK] += 4 * at.models[slot]
    for model in range(at.models[slot] + 1):
        target = NOWHERE
        if estate.costs[model] == estate.costs[at.models[slot]]:
            target = at.home[at.first[slot]]
        elif has_empty_slot(at, model) and _holds(estate, at, model, slot):
            target = empty_slot(at, model)
        if target >= 0 and not at.held[target] and _saves(estate, at, charges, slot, target):
            while at.held[slot]:
                _move(estate, at, charges, step, at.first[slot], target)
        if not at.held[slot] or estate.costs[model] == estate.costs[at.models[slot]]:
            return


@inlined
def _holds(estate: Estate, at: Layout, model: int, slot: int) -> bool:
    for column in range(estate.loads.shape[1]):
        if (
            estate.room[at.models[slot], column] - at.room[slot, column]
            > estate.room[model, column]
        ):
            return False
    return True


@inlined
def _saves(estate: Estate, at: Layout, charges: Charges, slot: int, target: int) -> bool:
    """Tell whether a machine's jobs may all go to an empty one, and cost less there."""
    change = estate.costs[at.models[target]] - estate.costs[at.models[slot]]
    job, moves = at.first[slot], at.tallies[MOVES]
    while job != END:
        if estate.pinned[job] or not may_join(estate, at, job, target, END):
            return False
        more = is_move(at, job, target) - is_move(at, job, slot)
        change, moves, job = change + more * charges.moves[job], moves + more, at.following[job]
    return change < 0 and moves <= estate.max_moves and _holds(estate, at, at.models[target], slot)


@inlined
def _change(estate: Estate, at: Layout, charges: Charges, step: Step) -> tuple[float, float]:
    """Return what the step has added to the cost, and to the earnings."""
    cost, earnings = -step.changes[_COST], -step.changes[_EARNINGS]
    for index in range(step.counts[_SLOTS]):
        slot = step.slots[index]
        if at.held[slot]:
            cost += estate.costs[at.models[slot]]
            earnings += _earnings(estate, at, charges, slot)
    for index in range(step.counts[_JOBS]):
        job = step.jobs[index]
        old, new = step.old_slots[job], at.slots[job]
        if estate.pinned[job] and old != new:
            return np.inf, 0.0
        cost += charges.moves[job] * (is_move(at, job, new) - is_move(at, job, old))
        cost += charges.rejections[job] * (int(new < 0) - int(old < 0))
    return cost, earnings


@inlined
def _finish(estate: Estate, at: Layout, step: Step, is_kept: bool) -> None:
    """Keep or undo the step, and clear its notes."""
    for index in range(step.counts[_JOBS]):
        job = step.jobs[index]
        old, step.old_slots[job] = step.old_slots[job], _UNTOUCHED
        if not is_kept and old != at.slots[job]:
            relocate(estate, at, job, old)
        elif old >= 0 > at.slots[job]:
            _list(step, job)
        elif old < 0 <= at.slots[job]:
            step.counts[_LEFT_OUT] -= 1
            last = step.left_out[step.counts[_LEFT_OUT]]
            step.left_out[step.positions[job]], step.positions[last] = last, step.positions[job]
    for index in range(step.counts[_SLOTS]):
        step.is_touched[step.slots[index]] = False
        recount_room(estate, at, step.slots[index])
    step.counts[_JOBS] = step.counts[_SLOTS] = 0
    step.changes[_COST] = step.changes[_EARNINGS] = 0.0


@inlined
def _list(step: Step, job: int) -> None:
    step.left_out[step.counts[_LEFT_OUT]], step.positions[job] = job, step.counts[_LEFT_OUT]
    step.counts[_LEFT_OUT] += 1
