"""Fitting the mandatory jobs under the maximum loads, or proving that they clash.

This is the problem in which nothing costs but to turn a mandatory job away. Its optimum is 0 if
they fit, and at least 1 if not.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from smvs_models import InfeasibleError, Instance, Linear, Modes
from smvs_models.model.solution import REJECTED, Solution

from ...runtime.clock import Stopped
from ...runtime.run import Run
from ..feasibility.clashes import clash

#: A bound from here on rules out an optimum of 0, clear of any rounding.
CLEARLY_POSITIVE = 1e-6


def refuse_excess_base(instance: Instance) -> None:
    over = instance.data.load_cost.overloaded_resources(np.zeros(instance.n_resources))
    if len(over):
        first = over[np.argmax((instance.base_loads - instance.max_loads)[over])]
        others = f" So it does on {len(over) - 1:,} more." if len(over) > 1 else ""
        raise InfeasibleError(
            f"The base load alone passes the maximum of {instance.resources[first]!r}: it is "
            f"{instance.base_loads[first]:,.8g} of {instance.max_loads[first]:,.8g}.{others}",
            [instance.resources[resource] for resource in over],
            [],
        )


def fit_mandatory_jobs(run: Run, solve: Callable[[Run], None]) -> None:
    """Offer a plan that fits, or raise `InfeasibleError`, unless the run must stop first."""
    instance, mandatory = run.instance, run.instance.mandatory_mask
    inner = Run.of(
        _without_costs(instance),
        run.deadline,
        gap=1 - CLEARLY_POSITIVE,
        seed=run.seed,
        threads=run.threads,
    )
    with suppress(Stopped):
        solve(inner)
    if inner.objective == 0:
        rows, shares = inner.solution.mode_rows, inner.solution.shares
        kept = None if shares is None else shares * mandatory[instance.modes.jobs]
        with run.overtime():
            run.offer(Solution(np.where(mandatory, rows, REJECTED), kept))
    elif inner.bound >= CLEARLY_POSITIVE / 2:
        rows = np.flatnonzero(mandatory[instance.modes.jobs])
        contested = instance.data.load_cost.room(np.ones(len(rows)) @ instance.loads[rows]) < 0
        prices = inner.certificate.cases[0].max_load_prices if inner.certificate else None
        priced = contested if prices is None or not np.any(prices) else np.asarray(prices) > 0
        raise clash(instance, rows, priced)


def _without_costs(instance: Instance) -> Instance:
    data = instance.data
    return Instance.from_data(
        replace(
            data,
            penalty=Linear(data.mandatory_mask.astype(np.float64)),
            mandatory_mask=np.zeros(data.n_jobs, dtype=bool),
            stated_peaks=(),
            stated_modes=Modes(data.modes.jobs),
            stated_constant=None,
            stated_partial=None,
        )
    )
