"""The paper's Algorithm 2 step by step, and a quicker way to the prices that it ends with."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Floats, Mask, frozen
from smvs_models.base.names import Name
from smvs_models.instance import checked_instance

from ..results.guarantees import primal_dual_ratio, why_not_covered, why_not_submodular
from ..submodular.minimiser import find_minimiser
from .primal_dual import auxiliary_times

#: A set is over its limit only if it passes it by more than this share.
_NOISE = 1e-11


class Freeze(NamedTuple):
    """One step: at this level, these jobs froze because a ``job`` or a ``set`` became tight.

    For a set, ``tight_set`` holds all of it, with the jobs that were frozen already.
    """

    level: float
    cause: str
    jobs: tuple[Name, ...]
    tight_set: tuple[Name, ...]


@dataclass(frozen=True, eq=False)
class PrimalDualTrace:
    """A whole run of Algorithm 2.

    Attributes
    ----------
    steps
        What froze when.
    times, prices
        By job, the auxiliary time p' and the final dual variable y.
    rejected, objective
        The schedule.
    lower_bound, ratio
        Σy or Σy/d, and min{r, d}.
    """

    steps: tuple[Freeze, ...]
    times: Floats
    prices: Floats
    rejected: tuple[Name, ...]
    objective: float
    lower_bound: float
    ratio: float


def primal_dual_trace(instance: Instance) -> PrimalDualTrace:
    """Run Algorithm 2 as published. It takes up to n steps of several minimisations each."""
    times, divisor = auxiliary_times(_checked(instance))
    prices = np.zeros(instance.n_jobs)
    rising = np.ones(instance.n_jobs, dtype=bool)
    rejected, steps = ~rising, []
    while rising.any():
        job = int(np.where(rising, times, np.inf).argmin())
        level, tight = _first_tight_set(instance, prices, rising, float(times[job]))
        prices[rising] = level
        stopping = tight & rising if tight.any() else np.arange(len(rising)) == job
        cause = "set" if tight.any() else "job"
        steps.append(Freeze(level, cause, instance.names(stopping), instance.names(tight)))
        rising &= ~stopping
        rejected |= tight
    return PrimalDualTrace(
        steps=tuple(steps),
        times=frozen(times),
        prices=frozen(prices),
        rejected=instance.names(rejected),
        objective=sum(instance.evaluate(rejected)),
        lower_bound=float(prices.sum()) / divisor,
        ratio=primal_dual_ratio(instance),
    )


def primal_dual_prices(instance: Instance) -> Floats:
    """Return the final y of Algorithm 2 by divide and conquer, without its steps.

    The minimisers of w(S) − Σ_{j∈S} min(p'_j, t) grow with t, and y_j = min(p'_j, t) for the t at
    which job j joins them. Between two of them, try the one level that pays the difference.
    """
    times, _ = auxiliary_times(_checked(instance))
    prices, value = times.copy(), instance.penalty.value
    pending = [(np.zeros(len(times), dtype=bool), _least_set(instance, times))]
    while pending:
        inner, outer = pending.pop()
        between = outer & ~inner
        if not between.any():
            continue
        level = _water_level(times[between], value(outer) - value(inner))
        trial = np.minimum(times, level)
        middle = (_least_set(instance, trial) | inner) & outer
        paid = value(inner) + trial[middle & between].sum()
        if value(middle) < paid * (1 - _NOISE) and (middle != outer).any():
            pending += [(inner, middle), (middle, outer)]
        else:
            prices[between] = trial[between]
    return prices


def _first_tight_set(
    instance: Instance, prices: Floats, rising: Mask, level: float
) -> tuple[float, Mask]:
    """Return min(Δ1, Δ2) and the set that is tight at Δ2, by Dinkelbach's iteration from Δ1."""
    tight = np.zeros(len(prices), dtype=bool)
    while True:
        trial = np.where(rising, level, prices)
        over = _least_set(instance, trial)
        cost, count = instance.penalty.value(over), np.count_nonzero(over & rising)
        lower = (cost - prices[over & ~rising].sum()) / max(count, 1)
        lower = max(float(lower), float(prices[rising].max()))
        if not count or cost >= trial[over].sum() * (1 - _NOISE) or lower >= level:
            return level, tight
        level, tight = lower, over


def _least_set(instance: Instance, gains: Floats) -> Mask:
    return find_minimiser(instance.penalty, gains, instance.mandatory_mask, lambda: None).chosen


def _water_level(limits: Floats, total: float) -> float:
    """Return the t at which Σ min(limit, t) reaches the total."""
    below = np.cumsum(np.append(0.0, np.sort(limits)))[:-1]
    return max(float(((total - below) / np.arange(len(limits), 0, -1)).max()), 0.0)


def _checked(instance: Instance) -> Instance:
    for why_not in (why_not_covered, why_not_submodular):
        if objection := why_not("primal-dual", checked_instance(instance)):
            raise objection
    return instance
