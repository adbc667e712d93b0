"""The check that a plan is allowed, whether it is a start or a stored result."""

from typing import Any

import numpy as np

from smvs_models import InputError, Instance
from smvs_models.model.solution import Solution


def checked_solution(instance: Instance, schedule: Any, field: str) -> Solution:
    """Read whatever `Instance.mode_rows` does, and keep the shares of a result or a solution."""
    data, shares = instance.data, getattr(schedule, "shares", None)
    if data.portions is None:
        return Solution(instance.mode_rows(schedule, field=field))
    if shares is None:
        shares = data.usage(data.schedules.read(schedule, field, wider=True))
    if np.shape(shares) != (data.n_rows,):
        raise InputError(f"{field} has {np.size(shares):,} shares, for {data.n_rows:,} rows.")
    if fault := data.portions.fault(shares):
        raise InputError(f"{field}: job {instance.jobs[fault[0]]!r} {fault[1]}.")
    solution = data.portions.solution(shares)
    if dropped := instance.names(solution.rejected & data.mandatory_mask):
        raise InputError(f"{field}: job {dropped[0]!r} is mandatory and cannot be rejected.")
    if len(overloaded := data.load_cost.overloaded_resources(data.totals(solution))):
        raise InputError(f"{field} overloads resource {instance.resources[overloaded[0]]!r}.")
    return solution
