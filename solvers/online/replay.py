"""`replay`: a rule's plan, beside hindsight's and the plan of running everything on arrival."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from smvs_models import InputError, Instance, NoScheduleError
from smvs_models.base.arrays import Ints, as_list
from smvs_models.base.names import as_name
from smvs_models.instance import checked_instance
from smvs_models.model.solution import Solution

from ..api.solve import result_of, running, solve
from ..results.baseline import Baseline, baseline
from ..results.guarantees import Guarantee
from ..results.result import Result, Status, relative_gap
from ..runtime import settings
from ..runtime.clock import Clock
from .arrival import Arrival
from .known_jobs import arrival_order, arrival_times
from .outcome import Replay
from .rules import Rule, as_rule


def replay(
    instance: Instance,
    rule: str | Callable[[Arrival], Any] = "replan",
    *,
    history: Instance | None = None,
    order: Iterable[Any] | None = None,
    time_limit: float | None = 30,
    gap: float = 1e-4,
    seed: int = 0,
    threads: int | None = None,
) -> Replay:
    """Show the jobs to a rule one at a time, and compare its plan with hindsight.

    Parameters
    ----------
    instance
        All the jobs. They arrive at their earliest start, or else in the order of the list.
    rule
        ``replan``, ``greedy``, ``price``, ``exponential``, ``bartal``, or a function of an
        `Arrival`.
    history
        Earlier jobs, from which ``replan`` learns what is still to come.
    order
        The names of all the jobs, in another order of arrival. It must keep to their start times.
    time_limit, gap, threads
        As for `solve`, in the search for hindsight's plan.
    seed
        For that search, and for a rule's random choices.

    Raises
    ------
    AssumptionError
        If the rule does not cover the instance.
    NoScheduleError
        If the rule's decisions leave no room for a mandatory job.
    """
    chosen = as_rule(rule)
    promise = chosen.guarantee(checked_instance(instance))
    if instance.past is not None:
        raise InputError("A replay starts from the first job, so it takes no --now or --done.")
    history = None if history is None else checked_instance(history)
    jobs = arrival_order(instance) if order is None else _checked_order(instance, order)
    search: dict[str, Any] = {
        "time_limit": settings.checked_time_limit(time_limit),
        "gap": settings.checked_gap(gap),
        "seed": settings.checked_count(seed, "seed", 0),
        "threads": settings.checked_threads(threads),
    }
    clock = Clock(None)
    solution = chosen.plan(instance, jobs, seed, history)
    plan = replace(_valued(instance, solution, chosen.name), seconds=clock.elapsed)
    hindsight = solve(instance, start=plan, **search)
    return Replay(
        plan=_judged(plan, hindsight, promise),
        hindsight_plan=hindsight,
        on_arrival=_on_arrival(instance, jobs),
        order=tuple(instance.jobs[job] for job in jobs.tolist()),
    )


def _checked_order(instance: Instance, order: Iterable[Any]) -> Ints:
    names = list(map(as_name, as_list(order, "order")))
    if not instance.mask(set(names), field="order").all() or len(names) != instance.n_jobs:
        raise InputError(f"order must name each of the {instance.n_jobs:,} jobs once.")
    jobs = np.array([instance.mask({name}).argmax() for name in names], dtype=np.int64)
    times = arrival_times(instance)[jobs]
    if len(early := np.flatnonzero(times[1:] < times[:-1])):
        raise InputError(
            f"order has job {names[early[0]]!r} before {names[early[0] + 1]!r}, which comes first."
        )
    return jobs


def _valued(instance: Instance, solution: Solution, rule: str) -> Result:
    with running(instance, None, threads=1) as run:
        if run.offer(solution) == np.inf:
            raise NoScheduleError(f"The plan of the rule {rule!r} does not fit.")
    return result_of(run, rule)


def _judged(plan: Result, hindsight: Result, promise: Guarantee | str) -> Result:
    """Give the rule's plan hindsight's bound, which holds for every plan."""
    bound = min(hindsight.lower_bound, plan.objective)
    gap = relative_gap(plan.objective, bound)
    return replace(
        plan,
        lower_bound=bound,
        gap=gap,
        requested_gap=hindsight.requested_gap,
        status=Status.OPTIMAL if gap <= (hindsight.requested_gap or 0.0) else Status.FEASIBLE,
        certificate=hindsight.certificate,
        guarantee=promise if isinstance(promise, Guarantee) else None,
        history=(),
        notes=() if isinstance(promise, Guarantee) else (promise,),
    )


def _on_arrival(instance: Instance, order: Ints) -> Baseline | None:
    """Where running everything at once does not fit, or leaves a choice, take what fits."""
    at_once = baseline(instance)
    if at_once is not None and at_once.cost < np.inf:
        return at_once
    try:
        solution = Rule("on arrival", _first_fit).plan(instance, order)
    except NoScheduleError:
        return None
    costs = instance.data.costs(solution)
    return Baseline("accepting each job that fits", solution, sum(costs), costs.penalty)


def _first_fit(arrival: Arrival) -> Any:
    """Take the earliest start that fits, or with no times the cheapest mode."""
    if arrival.time is None:
        return bool(arrival.options)
    return next(iter(arrival.options), False)
