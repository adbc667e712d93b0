"""The plan that a schedule is compared with."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.model.modes import best_rows, least_by_job
from smvs_models.model.solution import Solution


@dataclass(frozen=True, eq=False)
class Baseline:
    """What would happen with no planning.

    Attributes
    ----------
    cost, penalty
        The objective, infinite if the plan may not be allowed; and its part for rejections.
    """

    name: str
    mode_rows: Ints
    cost: float
    penalty: float = 0.0


def baseline(instance: Instance) -> Baseline | None:
    """Return the plan that accepts every job and starts it at once.

    There is none if that leaves a choice, such as a machine: any pick would be arbitrary.
    """
    earliest = earliest_modes(instance)
    if earliest.sum() > instance.n_jobs:
        return None
    rows = instance.data.first_rows
    name = "accepting everything"
    if not earliest.all():
        rows = best_rows(instance.modes.jobs, np.where(earliest, 0.0, 1.0), instance.n_jobs)
        name = "starting every job on arrival"
    return Baseline(name, rows, sum(instance.data.load_and_mode_cost(Solution(rows))))


def earliest_modes(instance: Instance) -> Mask:
    """Mark the rows that start as early as their job can; all of them if there are no starts."""
    owners = instance.modes.jobs
    if len(owners) == instance.n_jobs or instance.layout.mode_starts[0] is None:
        return np.ones(len(owners), dtype=bool)
    return np.asarray(mode_delays(instance) == 0)


def mode_delays(instance: Instance) -> Floats:
    """Return how long after its job's earliest start each row starts; for dates, in hours."""
    starts: Any = instance.layout.mode_starts
    if starts[0] is None:
        return np.zeros(len(starts))
    if isinstance(starts[0], datetime):
        # Times in one zone would be subtracted on the wall clock, which skips and repeats hours.
        moments = [start.astimezone(UTC) if start.tzinfo else start for start in starts]
        starts = [(moment - moments[0]).total_seconds() / 3600 for moment in moments]
    times, owners = np.array(starts, dtype=np.float64), instance.modes.jobs
    return np.asarray(times - least_by_job(owners, times, instance.n_jobs)[owners])


def delayed_jobs(instance: Instance, mode_rows: Ints) -> Mask:
    """Mark the accepted jobs that start later than they could."""
    return np.asarray((mode_rows >= 0) & ~earliest_modes(instance)[mode_rows])
