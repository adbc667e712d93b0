"""The ways in which a job can run: on some machine, from some time, at some size."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, as_list, positions, signed_amounts
from ..base.errors import InputError
from ..base.immutable import Immutable
from ..base.names import Name, as_name


class Modes(Immutable):
    """Says which job each row of the loads belongs to. A job runs with exactly one of its rows.

    Parameters
    ----------
    jobs
        For each row, the position of its job.
    costs
        For each row, what it costs to run the job that way; 0 by default. It may be negative.
    names
        For each row, a name that no other mode of the same job has. By default a job's modes are
        numbered from 0.
    """

    jobs: Ints
    costs: Floats
    _names: tuple[Name, ...] | None

    def __init__(self, jobs: Any, costs: Any = None, names: Iterable[Any] | None = None) -> None:
        owners = positions(jobs, "Modes jobs")

        def place(index: tuple[int, ...]) -> str:
            job = f", a mode of job {owners[index[0]]}," if index[0] < len(owners) else ""
            return f"Modes costs[{index[0]}]{job}"

        listed = None if names is None else tuple(as_list(names, "Modes names"))
        if listed is not None and not set(map(type, listed)) <= {str, int}:
            listed = tuple(map(as_name, listed))
        prices = np.zeros(len(owners))
        if costs is not None:
            prices = signed_amounts(costs, "Modes costs", place=place)
        for field, values in (("costs", prices), ("names", listed)):
            if values is not None and len(values) != len(owners):
                raise InputError(
                    f"Modes {field} has {len(values)} entries, but jobs has {len(owners)}. "
                    "Both need one for each row of the loads."
                )
        self._store(jobs=owners, costs=prices, _names=listed)
        if listed is not None:
            self._check_names_differ(listed)

    @cached_property
    def names(self) -> tuple[Name, ...]:
        """For each row, the name of its mode."""
        if self._names is not None:
            return self._names
        order, starts = self._by_job
        numbers = np.empty(len(order), dtype=np.int64)
        numbers[order] = np.arange(len(order)) - starts[self.jobs[order]]
        return tuple(numbers.tolist())

    def rows(self, job: int) -> Ints:
        """Return the rows of the job at a position."""
        order, starts = self._by_job
        return order[starts[job] : starts[job + 1]]

    def __repr__(self) -> str:
        return f"Modes({len(self.jobs):,} rows for {self.jobs.max(initial=-1) + 1:,} jobs)"

    @cached_property
    def _by_job(self) -> tuple[Ints, Ints]:
        return rows_by_job(self.jobs, int(self.jobs.max(initial=-1)) + 1)

    def _check_names_differ(self, names: tuple[Name, ...]) -> None:
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        codes = np.fromiter(map(numbers.__getitem__, names), np.int64, len(names))
        order = np.lexsort((codes, self.jobs))
        repeats = order[1:][(np.diff(self.jobs[order]) == 0) & (np.diff(codes[order]) == 0)]
        if len(repeats):
            row = repeats[0]
            raise InputError(
                f"Modes names[{row}]: job {self.jobs[row]} has two modes named {names[row]!r}."
            )


def taken_modes(modes: Modes, rows: Ints) -> Modes:
    """Return the modes of some rows, which may repeat and so are numbered afresh."""
    return Modes(modes.jobs[rows], modes.costs[rows])


def repriced_modes(modes: Modes, extra_costs: Floats) -> Modes:
    """Return the modes at higher costs, numbered afresh."""
    return Modes(modes.jobs, modes.costs + extra_costs)


def renamed_modes(modes: Modes, names: tuple[Name, ...]) -> Modes:
    return Modes(modes.jobs, modes.costs, names)


def stated_names(modes: Modes) -> tuple[Name, ...] | None:
    """Return the modes' names, unless they are just each job's modes numbered from 0."""
    return None if modes.names == Modes(modes.jobs).names else modes.names


def rows_by_job(owners: Ints, n_jobs: int) -> tuple[Ints, Ints]:
    """Return the rows in order of job, and where each job's rows start in that order."""
    starts = np.append(0, np.cumsum(np.bincount(owners, minlength=n_jobs)))
    return np.argsort(owners, kind="stable"), starts


def least_by_job(owners: Ints, values: Floats, n_jobs: int) -> Floats:
    """Return each job's least value; infinity for a job with no row."""
    least = np.full(n_jobs, np.inf)
    np.minimum.at(least, owners, values)
    return least


def best_rows(owners: Ints, values: Floats, n_jobs: int) -> Ints:
    """Return each job's first row of least value; −1 for a job with no row."""
    best = np.flatnonzero(values == least_by_job(owners, values, n_jobs)[owners])[::-1]
    rows = np.full(n_jobs, -1)
    rows[owners[best]] = best
    return rows
