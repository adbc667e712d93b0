"""Annealing by ruin and recreate.

Every plan on the way keeps all rules, except that it may leave mandatory jobs out at a high price.
"""

import math
from typing import NamedTuple

import numpy as np

from smvs_models.base.arrays import Ints

from ..runtime.compiled import lean_kernel
from ..search.flip_moves import uniform
from .estate import Estate
from .layout import (
    WORK,
    Layout,
    empty_layout,
    fill_slots,
)
from .rebuilding import exchange_machine, recreate, ruin
from .steps import ABOVE_BEST, SLOTS, UNTOUCHED, Charges, Step, finish, step_change

#: The price of a move that costs nothing, as a share of a typical machine's.
_TIE = 1e-7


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
            old_slots=np.full(n_jobs, UNTOUCHED),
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
        moves=estate.move_costs + _TIE * unit,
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
        ruin(estate, at, charges, step)
        recreate(estate, at, charges, step)
        for index in range(step.counts[SLOTS]):
            exchange_machine(estate, at, charges, step, step.slots[index])
        cost, earnings = step_change(estate, at, charges, step)
        is_best = step.changes[ABOVE_BEST] + cost < -_TIE * charges.unit / 2
        is_kept = is_best or cost - earnings < -temperature * math.log(uniform(at.random))
        finish(estate, at, step, is_kept)
        step.changes[ABOVE_BEST] += cost if is_kept else 0.0
        if is_best:
            step.changes[ABOVE_BEST], is_better = 0.0, True
            at.tallies[WORK] += len(best) // 8
            for job in range(len(best)):
                best[job] = at.slots[job]
    return is_better
