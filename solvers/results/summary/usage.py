"""How full each resource is, and what more of it would be worth."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..outcome import binding_maximums, max_load_prices
from ..resource_groups import SHARED
from ..units import Measure
from .plan import Plan

USAGE_TITLES = (
    "Resource",
    "Machine",
    "Before",
    "Planned",
    "Maximum",
    "Full",
    "Fullest at",
    "Bottleneck",
    "One more unit (estimate)",
)


class Usage(NamedTuple):
    """One resource on one machine at its fullest, in the unit that is shown. NaN is unknown.

    Attributes
    ----------
    column
        Where it is fullest.
    share
        The load as a part of the maximum.
    worth
        If the maximum binds, the saving that the certificate's prices expect of one more unit.
    """

    measure: Measure
    machine: str | None
    column: int
    before: float
    after: float
    maximum: float
    share: float
    in_bottleneck: bool
    binds: bool
    worth: float


def usages(plan: Plan) -> Iterator[Usage]:
    """Yield one for each kind of resource and each machine that has it."""
    instance = plan.instance
    maximums = np.where(np.isfinite(instance.max_loads), instance.max_loads, np.nan)
    shares = plan.after / np.where(maximums > 0, maximums, np.nan)
    binding = binding_maximums(instance, plan.result.solution)
    worths = max_load_prices(instance, plan.result.certificate)
    for group in plan.shown_groups:
        if plan.is_on_estate(group):
            continue
        measure = plan.units.measure(group.kind)
        size = measure.size
        for machine, columns in group.by_machine():
            fullness = plan.after[columns] if np.isnan(shares[columns]).all() else shares[columns]
            column, binds = int(columns[np.nanargmax(fullness)]), bool(binding[columns].any())
            yield Usage(
                measure=measure,
                machine=None if machine == SHARED else instance.layout.machines[machine],
                column=column,
                before=plan.before[columns].max() * size,
                after=plan.after[column] * size,
                maximum=maximums[column] * size,
                share=shares[column],
                in_bottleneck=bool(plan.in_bottleneck[columns].any()),
                binds=binds,
                # One maximum holds at all times, so raising it gains at each of them.
                worth=worths[columns].sum() / size if binds else np.nan,
            )
