"""The check that a plan is allowed, whether a user wrote it or a result holds it."""

from typing import Any

import numpy as np

from ..base.errors import InputError
from .data import InstanceData
from .portions import Portions
from .solution import Solution


def checked_solution(data: InstanceData, schedule: Any, field: str) -> Solution:
    """Read a result, an assignment or the rejected jobs, and raise unless it is allowed."""
    if data.portions is None:
        solution = data.schedules.read(schedule, field, wider=bool(data.features))
    else:
        solution = _with_shares(data, data.portions, schedule, field)
    if dropped := data.schedules.names(solution.rejected & data.mandatory_mask):
        raise InputError(f"{field}: job {dropped[0]!r} is mandatory and cannot be rejected.")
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


def _with_shares(data: InstanceData, portions: Portions, schedule: Any, field: str) -> Solution:
    shares = getattr(schedule, "shares", None)
    if shares is None:
        shares = data.usage(data.schedules.read(schedule, field, wider=True))
    if np.shape(shares) != (data.n_rows,):
        raise InputError(f"{field} has {np.size(shares):,} shares, for {data.n_rows:,} rows.")
    if fault := portions.fault(shares):
        raise InputError(f"{field}: job {data.jobs[fault[0]]!r} {fault[1]}.")
    return portions.solution(shares)
