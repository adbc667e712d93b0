"""The check that a plan is allowed, whether a user wrote it or a result holds it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..base.arrays import pandas_index
from ..base.errors import InputError
from .data import InstanceData
from .portions import Portions
from .schedules import stated_solution
from .solution import Solution


def checked_solution(data: InstanceData, schedule: Any, field: str) -> Solution:
    """Read a result, an assignment or the rejected jobs, and raise unless it is allowed."""
    solution = _read(data, schedule, field)
    if data.portions is not None:
        solution = _with_shares(data, data.portions, solution, field)
    if dropped := data.schedules.names(solution.rejected & data.mandatory_mask):
        raise InputError(f"{field}: job {dropped[0]!r} is mandatory and cannot be rejected.")
    if placement := data.placement(solution):
        if fault := placement.fault(data.jobs, data.resources):
            raise InputError(f"{field}: {fault}.")
        solution = solution.on(placement.machines)
    if data.load_cost.has_limits:
        totals = data.totals(solution)
        if len(overloaded := data.load_cost.overloaded_resources(totals)):
            first = overloaded[0]
            raise InputError(
                f"{field} overloads resource {data.resources[first]!r}: its load is "
                f"{totals[first] + data.base_loads[first]:,.14g}, and its maximum is "
                f"{data.max_loads[first]:,.14g}."
            )
    return solution


def _read(data: InstanceData, schedule: Any, field: str) -> Solution:
    """A result is read by its names, unless it has decisions that those do not tell."""
    if (data.portions or data.fleet) and hasattr(schedule, "mode_rows"):
        solution = stated_solution(schedule)
        for decisions in (solution.mode_rows, solution.machines):
            if decisions is not None and np.shape(decisions) != (data.n_jobs,):
                raise InputError(f"{field} is for {len(decisions):,} jobs, not {data.n_jobs:,}.")
        has_fleet = getattr(getattr(schedule, "instance", None), "data", data).fleet
        if data.fleet and has_fleet and has_fleet.types.names != data.fleet.types.names:
            return data.assigned(schedule.assignment, field)
        if solution.shares is not None or solution.machines is not None:
            return solution
    if data.shown_fleet and pandas_index(schedule) is not None and schedule.dtype != bool:
        schedule = dict(schedule.dropna())
    if data.shown_fleet and isinstance(schedule, Mapping):
        return data.assigned(schedule, field)
    return data.schedules.read(schedule, field, wider=bool(data.features))


def _with_shares(data: InstanceData, portions: Portions, stated: Solution, field: str) -> Solution:
    shares = data.usage(stated)
    if np.shape(shares) != (data.n_rows,):
        raise InputError(f"{field} has {np.size(shares):,} shares, for {data.n_rows:,} rows.")
    if fault := portions.fault(shares):
        raise InputError(f"{field}: job {data.jobs[fault[0]]!r} {fault[1]}.")
    return portions.solution(shares).on(stated.machines)
