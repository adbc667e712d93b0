"""The online rules by name, and running one over an instance."""

from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

from smvs_models import InfeasibleError, InputError, Instance, NoScheduleError
from smvs_models.base.arrays import Ints
from smvs_models.base.errors import suggestion
from smvs_models.model.plan_check import checked_solution
from smvs_models.model.solution import Solution

from ..results.guarantees import Guarantee
from . import competitive
from .arrival import Arrival, Decider, Showing
from .known_jobs import arrival_order


def _no_guarantee(instance: Instance) -> str:
    return "This rule promises no ratio."


@dataclass(frozen=True)
class Rule:
    """A way to decide as jobs arrive.

    Attributes
    ----------
    guarantee
        Returns the promise on an instance, or why there is none. It raises `AssumptionError` if
        the rule cannot run there.
    replans
        Whether, for jobs with times, it plans all that has not yet happened again at each arrival.
    """

    name: str
    decide: Decider
    guarantee: Callable[[Instance], Guarantee | str] = _no_guarantee
    replans: bool = False

    def __call__(self, arrival: Arrival) -> Any:
        return self.decide(arrival)

    def replans_on(self, instance: Instance) -> bool:
        """If so, jobs with the same start are shown together, and their order does not matter."""
        data = instance.data
        is_timed = bool(data.rows.starts.labels)
        return self.replans and is_timed and data.fleet is None and data.penalty.explicit

    def plan(
        self,
        instance: Instance,
        order: Ints | None = None,
        seed: int = 0,
        history: Instance | None = None,
    ) -> Solution:
        """Return the rule's final plan, after checking that it is allowed."""
        if self.replans_on(instance):
            return _replanned(instance, history)
        if history is not None:
            raise InputError(
                "Only the rule 'replan' learns from a history, and only for jobs with times that "
                "are not on a fleet."
            )
        order = arrival_order(instance) if order is None else order
        solution = Showing(instance, order, seed).run(self.decide)
        if solution.shares is None and solution.machines is None:
            return solution
        return checked_solution(instance.data, SimpleNamespace(**vars(solution)), "The rule's plan")


def _replanned(instance: Instance, history: Instance | None) -> Solution:
    from .replan import replay_replan  # Its imports take a while.

    try:
        return replay_replan(instance, history=history)
    except InfeasibleError as error:  # That proves nothing about the instance.
        raise NoScheduleError(
            f"The rule's earlier decisions leave no room for a mandatory job. {error}"
        ) from None


def least_added_cost(arrival: Arrival) -> bool:
    """The best plan for the jobs so far, where the earlier decisions are final."""
    costs = arrival.options.values()
    return bool(costs) and min(costs) <= arrival.added_penalty


RULES = {
    rule.name: rule
    for rule in (
        Rule("replan", least_added_cost, replans=True),
        Rule("greedy", competitive.greedy, competitive.greedy_guarantee),
        Rule("price", competitive.price, competitive.price_guarantee),
        Rule("exponential", competitive.exponential, competitive.exponential_guarantee),
        Rule("bartal", competitive.bartal, competitive.bartal_guarantee),
    )
}


def as_rule(rule: Any) -> Rule:
    """Return the built-in rule of that name, or wrap a function."""
    if isinstance(rule, Rule):
        return rule
    if isinstance(rule, str):
        if rule not in RULES:
            raise InputError(
                f"Unknown rule {rule!r}.{suggestion(rule, RULES)} The rules are: "
                f"{', '.join(RULES)}, or your own function."
            )
        return RULES[rule]
    if not callable(rule):
        raise InputError(f"A rule must be a name or a function of an arrival, not {rule!r:.40}.")
    return Rule(str(getattr(rule, "__name__", type(rule).__name__)), rule)
