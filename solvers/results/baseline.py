"""The plan that a schedule is compared with."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Floats, Ints, Mask, sum_by
from smvs_models.model.axes import Axis
from smvs_models.model.modes import best_rows, least_by_job
from smvs_models.model.solution import REJECTED, Solution

from .outcome import GAP_TOLERANCE


@dataclass(frozen=True, eq=False)
class Baseline:
    """What would happen with no planning.

    Attributes
    ----------
    cost, penalty
        The objective, infinite if the plan may not be allowed; and its part for rejections.
    """

    name: str
    solution: Solution
    cost: float
    penalty: float = 0.0


def baseline(instance: Instance) -> Baseline | None:
    """Return the plan that accepts every job and starts it at once.

    A flexible job runs at full load until its need is met. There is none if that leaves a choice,
    such as a machine: any pick would be arbitrary. On a fleet every job stays where it is, and
    there is none unless that is allowed.
    """
    earliest = earliest_modes(instance)
    if earliest.sum() > instance.n_jobs:
        return None
    rows = instance.data.first_rows
    name = "accepting everything"
    if not earliest.all():
        rows = best_rows(instance.modes.jobs, np.where(earliest, 0.0, 1.0), instance.n_jobs)
        name = "starting every job on arrival"
    data = instance.data
    if data.shown_fleet:
        return _present(instance, rows, earliest.all())
    if instance.past is not None:
        return _from_now(instance, np.where(instance.past.missed, REJECTED, rows))
    if data.portions is None:
        return Baseline(name, Solution(rows), sum(data.load_and_mode_cost(Solution(rows))))
    solution = data.portions.filled(rows)
    usage = data.usage(solution)
    # A job's steps may be too few for its need.
    penalty = data.penalty_of(solution) if data.portions.partial.any() else 0.0
    cost = np.inf if data.portions.fault(usage) else sum(data.load_and_mode_cost(solution))
    return Baseline(name, solution, cost + penalty, penalty)


def _from_now(instance: Instance, rows: Ints) -> Baseline:
    data = instance.data
    solution = data.portions.filled(rows) if data.portions else Solution(rows)
    costs = data.costs(solution)
    return Baseline("running what is left at once", solution, sum(costs), costs.penalty)


def _present(instance: Instance, rows: Ints, has_no_later_starts: np.bool_) -> Baseline | None:
    data = instance.data
    solution = data.portions.filled(rows) if data.portions else Solution(rows)
    placement = data.placement(solution)
    if placement is None or placement.fault(data.jobs, data.resources):
        return None
    name = "leaving every job where it is" + ("" if has_no_later_starts else ", with no delay")
    return Baseline(name, solution.on(placement.machines), sum(data.load_and_mode_cost(solution)))


def earliest_modes(instance: Instance) -> Mask:
    """Mark the rows that start as early as their job can; all of them if there are no starts."""
    owners = instance.modes.jobs
    if len(owners) == instance.n_jobs or instance.layout.mode_starts[0] is None:
        return np.ones(len(owners), dtype=bool)
    return np.asarray(mode_delays(instance) == 0)


def mode_delays(instance: Instance) -> Floats:
    """Return how long after its job's earliest start each row starts; for dates, in hours."""
    data, owners = instance.data, instance.modes.jobs
    if instance.layout.mode_starts[0] is None:
        return np.zeros(len(owners))
    times = _as_numbers(data.rows.starts, data.rows.starts[0])
    return np.asarray(times - least_by_job(owners, times, instance.n_jobs)[owners])


def charged_delays(instance: Instance) -> Floats:
    """Return the delay that each row adds. A flexible job's is its mean time, less the earliest."""
    data, delays = instance.data, mode_delays(instance)
    if data.portions is None or instance.layout.mode_starts[0] is None:
        return delays
    portions, origin = data.portions, data.rows.starts[0]
    middles = (_as_numbers(data.rows.starts, origin) + _as_numbers(data.rows.ends, origin)) / 2
    before = np.cumsum(portions.sizes) - portions.sizes
    before -= least_by_job(portions.groups, before, len(portions.group_owners))[portions.groups]
    at_once = np.clip(1 - before, 0, portions.sizes)
    earliest = sum_by(portions.groups, at_once * middles, len(portions.group_owners))
    steps = portions.sizes * (middles - earliest[portions.groups])
    return np.where(portions.flexible[portions.owners], steps, delays)


def _as_numbers(axis: Axis[Any], origin: Any) -> Floats:
    """Count from an origin; for dates, in hours. A row with no time gets NaN."""
    if isinstance(origin, datetime):
        # Times in one zone would be subtracted on the wall clock, which skips and repeats hours.
        first, *times = (t.astimezone(UTC) if t.tzinfo else t for t in (origin, *axis.labels))
        numbers = [(time - first).total_seconds() / 3600 for time in times]
    else:
        numbers = [time - origin for time in axis.labels]
    return np.array([*numbers, np.nan]).take(axis.codes)


def delayed_jobs(instance: Instance, solution: Solution) -> Mask:
    """Mark the accepted jobs that start later than they could, or that run some of it later."""
    rows, portions = solution.mode_rows, instance.data.portions
    late = np.asarray((rows >= 0) & ~earliest_modes(instance)[rows])
    if portions is not None and instance.layout.mode_starts[0] is not None:
        at_once = instance.data.usage(portions.filled(rows))
        late[portions.owners[instance.data.usage(solution) > at_once + GAP_TOLERANCE]] = True
    return late
