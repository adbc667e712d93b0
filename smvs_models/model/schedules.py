"""Reading the schedules that users write: names of rejected jobs, or an assignment."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from ..base.arrays import Ints, Mask, frozen, pandas_index
from ..base.errors import InputError, suggestion
from ..base.job_sets import job_mask
from ..base.names import Name, as_name, listing
from .fleet import NOWHERE
from .loads import PackedNames
from .machine_types import MachineTypes
from .modes import Modes, best_rows
from .solution import REJECTED, Assignment, Solution


class ScheduleReader:
    """Translates between names and positions. Jobs with no names go by their positions."""

    def __init__(
        self, names: tuple[Name, ...] | PackedNames | None, n_jobs: int, modes: Modes | None
    ) -> None:
        self._given, self._n_jobs, self._modes = names, n_jobs, modes

    @cached_property
    def job_names(self) -> tuple[Name, ...] | None:
        given = self._given
        return tuple(given.unpacked()) if isinstance(given, PackedNames) else given

    @cached_property
    def first_rows(self) -> Ints:
        if self._modes is None:
            return frozen(np.arange(self._n_jobs))
        return frozen(best_rows(self._modes.jobs, np.zeros(len(self._modes.jobs)), self._n_jobs))

    def mask(self, names: Iterable[Any], field: str) -> Mask:
        return job_mask(names, self._n_jobs, field, lambda label: self.position(label, field))

    def names(self, mask: Mask) -> tuple[Name, ...]:
        if self.job_names is None:
            return tuple(np.flatnonzero(mask).tolist())
        return tuple(compress(self.job_names, mask.tolist()))

    def read(self, schedule: Any, field: str, *, wider: bool) -> Solution:
        """Read a result, an assignment or the rejected jobs, whether or not it is allowed."""
        if isinstance(schedule, Solution):
            return schedule
        if hasattr(schedule, "assignment") and hasattr(schedule, "rejected"):
            schedule = schedule.rejected if self._modes is None else schedule.assignment
        if self._modes is not None and self._is_series_by_job(schedule):
            schedule = dict(schedule.dropna())
        if isinstance(schedule, Mapping) and (wider or _names_modes(schedule)):
            return self.assigned(schedule, field)
        return self.solution(self.mask(schedule, field), field)

    def from_array(self, schedule: Any, field: str) -> Solution:
        """Read a result or a user's array: mode rows if it can be, and otherwise a mask."""
        if hasattr(schedule, "mode_rows"):
            return stated_solution(schedule)
        given = np.asarray(schedule)
        if given.dtype.kind in "iuf" and self._are_mode_rows(given):
            return Solution(given.astype(np.int64, copy=False))
        return self.solution(job_mask(schedule, self._n_jobs, field), field)

    def _are_mode_rows(self, rows: Any) -> bool:
        if rows.shape != (self._n_jobs,):
            return False
        if ((rows != 0) & (rows != 1)).any():
            return True
        # Zeros and ones are mode rows only if they are the rows of those very jobs.
        owners = np.arange(self._n_jobs) if self._modes is None else self._modes.jobs
        first_owners = np.append(owners[:2], REJECTED)
        return np.array_equal(first_owners[rows.astype(np.int64)], np.arange(self._n_jobs))

    def solution(self, schedule: Mask | Ints, field: str) -> Solution:
        """Take mode rows as they are, and a mask where it leaves no choice of modes."""
        if schedule.dtype != bool:
            return Solution(np.asarray(schedule, dtype=np.int64))
        rejected = schedule.astype(bool, copy=False)
        if self._modes is None:
            return Solution.rejecting(rejected)
        if undecided := self.names(~rejected & (np.bincount(self._modes.jobs) > 1)):
            raise InputError(
                f"{field} does not say in which mode job {undecided[0]!r} runs. Give an "
                "assignment: a mapping from each accepted job to the name of its mode."
            )
        return Solution(np.where(schedule, REJECTED, self.first_rows))

    def assigned(self, assignment: Mapping[Any, Any], field: str) -> Solution:
        modes = self._modes or Modes(np.arange(self._n_jobs))
        rows = np.full(self._n_jobs, REJECTED)
        for label, mode in assignment.items():
            job = self.position(label, field)
            if mode is not None:
                known = {modes.names[row]: row for row in modes.rows(job).tolist()}
                if as_name(mode) not in known:
                    raise InputError(
                        f"{field}: job {as_name(label)!r} has no mode {as_name(mode)!r}. "
                        f"Its modes are: {listing(known)}."
                    )
                rows[job] = known[as_name(mode)]
        return Solution(rows)

    def placed(self, assignment: Mapping[Any, Any], field: str, types: MachineTypes) -> Solution:
        """Read each accepted job's machine, or a pair of its mode and its machine."""
        machines, modes = np.full(self._n_jobs, NOWHERE), {}
        for label, choice in assignment.items():
            if choice is None:
                continue
            is_pair = isinstance(choice, tuple | list) and len(choice) == 2
            job = self.position(label, field)
            if not is_pair and self._modes is not None and len(self._modes.rows(job)) > 1:
                raise InputError(f"{field}: job {as_name(label)!r} needs a pair (mode, machine).")
            only_mode = self._modes.names[self.first_rows[job]] if self._modes else 0
            modes[label], name = choice if is_pair else (only_mode, choice)
            if (machine := types.find(name)) is None:
                hint = suggestion(str(name), types.names[:10_000])
                raise InputError(f"{field} names an unknown machine, {name!r}.{hint}")
            machines[job] = machine
        return self.assigned(modes, field).on(machines)

    def _is_series_by_job(self, schedule: Any) -> bool:
        """Any other Series, and one with the default index, lists the rejected jobs."""
        labels = pandas_index(schedule)
        if labels is None or schedule.ndim != 1 or labels.tolist() == list(range(len(labels))):
            return False
        return all(as_name(label) in self._positions for label in labels)

    @cached_property
    def _positions(self) -> dict[Name, int]:
        return {name: position for position, name in enumerate(self.job_names or ())}

    def position(self, label: Any, field: str) -> int:
        name = as_name(label)
        if name in self._positions:
            return self._positions[name]
        if self.job_names is None and isinstance(name, int) and 0 <= name < self._n_jobs:
            return name
        hint = suggestion(label, (self.job_names or ())[:10_000])
        raise InputError(f"{field} names an unknown job, {name!r}.{hint}")


def stated_solution(plan: Any) -> Solution:
    """Return all the decisions of a result, a frontier's point or a solution."""
    return Solution(plan.mode_rows, getattr(plan, "shares", None), getattr(plan, "machines", None))


def _names_modes(schedule: Mapping[Any, Any]) -> bool:
    """In the paper's model a mapping's keys can also be the rejected jobs."""
    modes = [value for value in schedule.values() if value is not None]
    only_first = bool(modes) and all(type(mode) is int and mode == 0 for mode in modes)
    return isinstance(schedule, Assignment) or only_first
