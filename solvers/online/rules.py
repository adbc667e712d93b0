"""The online rules by name, and running one over an instance."""

from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

from smvs_models import InputError, Instance
from smvs_models.base.arrays import Ints
from smvs_models.base.errors import suggestion
from smvs_models.model.plan_check import checked_solution
from smvs_models.model.solution import Solution

from ..results.guarantees import Guarantee
from . import competitive
from .arrival import Arrival, Decider, Showing
from .known_jobs import arrival_order


def _no_guarantee(instance: Instance) -> str:
    return "none is known"


@dataclass(frozen=True)
class Rule:
    """A way to decide as jobs arrive.

    Attributes
    ----------
    guarantee
        Returns the promise on an instance, or why there is none. It raises `AssumptionError` if
        the rule cannot run there.
    """

    name: str
    decide: Decider
    guarantee: Callable[[Instance], Guarantee | str] = _no_guarantee

    def __call__(self, arrival: Arrival) -> Any:
        return self.decide(arrival)

    def plan(self, instance: Instance, order: Ints | None = None, seed: int = 0) -> Solution:
        """Return the rule's final plan, after checking that it is allowed."""
        order = arrival_order(instance) if order is None else order
        solution = Showing(instance, order, seed).run(self.decide)
        if solution.shares is None and solution.machines is None:
            return solution
        return checked_solution(instance.data, SimpleNamespace(**vars(solution)), "The rule's plan")


def least_added_cost(arrival: Arrival) -> bool:
    """The best plan for the jobs so far, where the earlier decisions are final."""
    costs = arrival.options.values()
    return bool(costs) and min(costs) <= arrival.added_penalty


RULES = {
    rule.name: rule
    for rule in (
        Rule("replan", least_added_cost),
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
