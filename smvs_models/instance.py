"""The problem: jobs, their loads, and the penalty for rejecting them."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .base.arrays import Floats, Ints, Mask, Matrix, as_list, frozen
from .base.errors import InputError
from .base.immutable import Immutable
from .base.names import Name
from .intervals.axis import TimeAxis
from .intervals.peaks import as_demand_table
from .intervals.tariff import Tariff
from .model.arguments import Parts, checked_penalty, checked_weights, named_loads
from .model.labels import changes_by_label, intervals_by_label, max_loads_by_label
from .model.layout import Layout, read_layout
from .model.load_cost import FIT_TOLERANCE, LoadCost
from .model.loads import PackedNames, is_hollow, rows_within, weighted
from .model.modes import Modes
from .model.peaks import Peak, checked_max_loads, checked_peaks, max_loads_by_kind, peak_members
from .model.placement import on_machines
from .model.schedules import ScheduleReader
from .model.solution import Assignment, Costs, Solution
from .model.timetable import Timing, over_time, read_timing
from .penalties import Penalty


class Instance(Immutable):
    """Jobs to run or reject, so that the cost of load, of modes and of rejections is least.

    Parameters
    ----------
    loads
        An n × d table: an array, lists, a SciPy matrix, which stays sparse, or a DataFrame,
        which also supplies the names. With ``modes`` it has a row for each mode.
    penalty
        The cost of a rejected set. A job with an infinite `Linear` cost becomes mandatory.
    jobs, resources
        Names; positions by default. Labels other than text and whole numbers become text.
    weights
        What one unit of each resource is worth; 1 by default.
    mandatory
        Names of the jobs that may not be rejected.
    name
        A title for reports.
    max_loads
        The most that a resource can hold, before weights: one number for all, one for each (None
        for no maximum), or a mapping by name.
    peaks
        A list of `Peak`. By default there is one over all resources, or none if ``max_loads`` is
        given without ``weights``.
    modes
        `Modes`, if jobs have a choice of machine, start or size.

    Attributes
    ----------
    mandatory_mask
        For each job, whether it is mandatory.
    time_axis
        The resource and the instant of each column if built by `from_intervals`, or None.
    """

    loads: Matrix
    penalty: Penalty
    weights: Floats
    mandatory_mask: Mask
    name: str | None
    time_axis: TimeAxis | None
    _given_jobs: tuple[Name, ...] | PackedNames | None
    _resource_names: tuple[Name, ...] | None
    # Stored only where they are given, so the paper's instances keep their keys in journals.
    _max_loads: Floats | None = None
    _peaks: tuple[Peak, ...] | None = None
    _modes: Modes | None = None

    def __init__(
        self,
        loads: Any,
        penalty: Penalty,
        *,
        jobs: Iterable[Any] | None = None,
        resources: Iterable[Any] | None = None,
        weights: Any = None,
        mandatory: Iterable[Any] = (),
        name: str | None = None,
        max_loads: Any = None,
        peaks: Iterable[Peak] | None = None,
        modes: Modes | None = None,
    ) -> None:
        named = named_loads(loads, penalty, jobs, resources, weights, modes)
        if name is not None and not isinstance(name, str):
            raise InputError(f"name must be text, not {name!r:.40}.")
        if modes is not None:
            self._store(_modes=modes)
        self._store(
            loads=named.matrix,
            name=name,
            time_axis=None,
            _given_jobs=named.jobs,
            _resource_names=named.resources,
        )
        penalty, priceless = checked_penalty(penalty, named)
        self._store(
            penalty=penalty,
            weights=checked_weights(weights, named),
            mandatory_mask=self.mask(mandatory, field="mandatory") | priceless,
        )
        max_loads = max_loads_by_label(max_loads, named.resources, named.resource_index)
        self._store_load_cost(max_loads, peaks, weights is not None)
        if is_hollow(self.loads):  # Compressing takes a while, which no time limit should pay for.
            self._store(weighted_loads=weighted(self.loads, self.weights))

    @classmethod
    def from_intervals(
        cls,
        starts: Any,
        ends: Any,
        demands: Any,
        penalty: Penalty,
        *,
        jobs: Iterable[Any] | None = None,
        resources: Iterable[Any] | None = None,
        weights: Any = None,
        mandatory: Iterable[Any] = (),
        name: str | None = None,
        day_first: bool | None = None,
        timezone: str | None = None,
        max_loads: Any = None,
        peaks: Iterable[Peak] | None = None,
        modes: Modes | None = None,
        durations: Any = None,
        step: Any = None,
        delay_cost: Any = None,
        billing: str | None = None,
        tariff: Tariff | None = None,
        metered: Name | None = None,
    ) -> "Instance":
        """Build an instance whose jobs load their resources from a start until, not at, an end.

        The result is sparse, with a column such as ``cpu at 2024-03-01 09:30`` for each resource
        and each instant at which it can peak. ``time_axis`` holds the two parts of each name.

        Parameters
        ----------
        starts, ends
            Numbers, date-times, times of day, or text that spells them. A missing end (None,
            NaN, NaT or empty text) means that the job is still running.
        demands
            One amount per job, or a table with a column for each resource.
        penalty, jobs, resources, weights, mandatory, name, max_loads, peaks, modes
            As for `Instance`, with the columns of ``demands`` as the resources. With ``modes``,
            times and durations are given for each job or for each mode.
        day_first
            How to read 01/02/2024 when no other date settles it.
        timezone
            The zone of times that carry none, such as ``Europe/Paris``.
        durations
            How long each job runs, anywhere between its start and its end: hours for dates, else
            in the times' own unit; or time differences. A job with no end runs from its start,
            and one with no duration (None or NaN) fills its window. ``ends`` may then be None.
        step
            A job can begin at its start plus any multiple of this: a number as for ``durations``,
            or text such as ``"30min"``. The default is 15 minutes for dates, and 1 for numbers.
        delay_cost
            What each hour, or unit, of delay costs: one number, or one for each job.
        billing
            ``"day"`` or ``"month"``, to pay for each peak once in every such period.
        tariff
            A `Tariff`. Its demand charges become monthly peaks on the mean load of each quarter
            hour, in place of the default peak, and energy becomes part of each mode's cost.
        metered
            The resource, in kW, that the tariff bills, if there are several.
        """
        table = as_demand_table(demands)
        if resources is None and table is not demands:
            resources = [getattr(demands, "name", None) or "load"]
        times = {"starts": starts, "ends": ends, "durations": durations, "delay_cost": delay_cost}
        times, table, penalty = intervals_by_label(times, table, penalty, jobs, modes is None)
        timeless = cls(
            table,
            penalty,
            jobs=jobs,
            resources=resources,
            weights=weights,
            mandatory=mandatory,
            name=name,
            max_loads=max_loads,
            peaks=peaks,
            modes=modes,
        )
        timing = read_timing(timeless._parts(), times, step, day_first, timezone)
        return timeless._over_time(timing._replace(billing=billing, tariff=tariff, metered=metered))

    def on_machines(
        self, machines: Any, *, allowed: Any = None, shared: Iterable[Any] = ()
    ) -> "Instance":
        """Return the instance in which each accepted job runs on one of several machines.

        Each machine gets its own copy of every resource, such as ``cpu on host 2``, with the same
        weight and maximum. A peak looks at its resources on all machines, so it pays for the
        fullest one. Each mode is repeated for every machine that its job may use.

        Parameters
        ----------
        machines
            A count of identical machines, or a table: a DataFrame, a list of mappings, or a
            mapping by machine or by column. A column named like a resource holds its maximum load.
            ``name``, ``count`` and ``speed`` are optional. A speed divides a job's loads and leaves
            its times alone; a column such as ``cpu speed`` does so for one resource.
        allowed
            Which job may use which row of the table: a function of their two names, a mapping from
            some jobs to their machines, or a table of booleans. By default all may use all.
        shared
            Resources whose maximum and peaks apply to the total over all machines, such as a
            site's power. A tariff's meter is always shared.
        """
        return self.replace(**on_machines(self._parts(), self.layout, machines, allowed, shared))

    @property
    def data(self) -> "Instance":
        """The numbers of the instance, for solvers."""
        return self

    @cached_property
    def n_jobs(self) -> int:
        """The number of jobs, n."""
        if self._modes is None:
            return int(self.loads.shape[0])
        return int(self._modes.jobs.max(initial=-1)) + 1

    @property
    def n_resources(self) -> int:
        """The number of resources, d."""
        return int(self.loads.shape[1])

    @cached_property
    def jobs(self) -> tuple[Name, ...]:
        """The names of the jobs."""
        return self._job_names or tuple(range(self.n_jobs))

    @cached_property
    def resources(self) -> tuple[Name, ...]:
        """The names of the resources."""
        return self._resource_names or tuple(range(self.n_resources))

    @cached_property
    def mandatory(self) -> tuple[Name, ...]:
        """The names of the jobs that may not be rejected."""
        return self.names(self.mandatory_mask)

    @cached_property
    def max_loads(self) -> Floats:
        """By resource, the most that it can hold; infinite where there is no maximum."""
        none = frozen(np.full(self.n_resources, np.inf))
        return none if self._max_loads is None else self._max_loads

    @property
    def peaks(self) -> tuple[Peak, ...]:
        """The peaks that are paid for."""
        return (Peak(),) if self._peaks is None else self._peaks

    @cached_property
    def modes(self) -> Modes:
        """The job, cost and name of each row of the loads; by default one row for each job."""
        return Modes(np.arange(self.n_jobs)) if self._modes is None else self._modes

    @cached_property
    def layout(self) -> Layout:
        """The machine and the times of each mode, and the kind, machine and time of each column."""
        names = None if self._modes is None else self._modes.names
        return read_layout(names, self.loads.shape[0], self.resources, self.time_axis)

    @property
    def features(self) -> tuple[str, ...]:
        """Which of ``max_loads``, ``peaks`` and ``modes`` go beyond the paper's model."""
        given = {"max_loads": self._max_loads, "peaks": self._peaks, "modes": self._modes}
        return tuple(name for name, value in given.items() if value is not None)

    @cached_property
    def weighted_loads(self) -> Matrix:
        """The matrix P of weight × amount; sparse if the loads are, or are large and mostly 0."""
        return weighted(self.loads, self.weights)

    def mask(self, names: Iterable[Any], *, field: str = "rejected") -> Mask:
        """Return a boolean array that marks the named jobs."""
        return self._schedules.mask(names, field)

    def names(self, mask: Mask) -> tuple[Name, ...]:
        """Return the names of the jobs that a boolean array marks."""
        return self._schedules.names(mask)

    def schedule(self, rejected: Any, *, field: str = "rejected") -> Mask:
        """Return the mask of the jobs that a schedule rejects, after the checks of `mode_rows`."""
        return self.mode_rows(rejected, field=field) < 0

    def mode_rows(self, schedule: Any, *, field: str = "schedule") -> Ints:
        """Return each job's row of the loads, or −1 if it is rejected.

        The schedule is a result, or a mapping from the accepted jobs to the names of their modes.
        Where no accepted job has a choice of modes, the names of the rejected jobs will do. A
        schedule that rejects a mandatory job or passes a maximum load is refused.
        """
        solution = self._schedules.read(schedule, field, wider=bool(self.features))
        for job in self.names(solution.rejected & self.mandatory_mask)[:1]:
            raise InputError(f"{field}: job {job!r} is mandatory and cannot be rejected.")
        if self._max_loads is not None:
            totals = self.resource_totals(solution.mode_rows)
            for over in np.flatnonzero(totals > self._max_loads * (1 + FIT_TOLERANCE))[:1]:
                raise InputError(
                    f"{field} overloads resource {self.resources[over]!r}: its load is "
                    f"{totals[over]:,.14g}, and its maximum is {self._max_loads[over]:,.14g}."
                )
        return solution.mode_rows

    def assignment(self, mode_rows: Ints) -> dict[Name, Name]:
        """Return the name of each accepted job's mode."""
        names = map(self.modes.names.__getitem__, mode_rows[mode_rows >= 0].tolist())
        return Assignment(zip(self.names(mode_rows >= 0), names, strict=True))

    def resource_totals(self, schedule: Mask | Ints) -> Floats:
        """Return the load on each resource before weights, given a rejected mask or mode rows."""
        return np.asarray(self._usage(schedule) @ self.loads)

    def resource_loads(self, rejected_mask: Mask | Ints) -> Floats:
        """Return the weighted load on each resource, given a rejected mask or mode rows."""
        return np.asarray(self._usage(rejected_mask) @ self.weighted_loads)

    def evaluate(self, rejected_mask: Mask | Ints) -> tuple[float, float]:
        """Return the cost of peaks and modes, and the penalty, for a rejected mask or mode rows.

        The first is infinite if a maximum load is passed.
        """
        load, mode_cost, penalty = self.costs(self.solution(rejected_mask))
        return load + mode_cost, penalty

    def objective(self, rejected: Any) -> float:
        """Return what a schedule costs: the names of the rejected jobs, or as for `mode_rows`."""
        field = "The assignment" if isinstance(rejected, Mapping) else "rejected"
        return sum(self.costs(Solution(self.mode_rows(rejected, field=field))))

    def replace(self, **changes: Any) -> "Instance":
        """Return a copy with some of the constructor's arguments changed.

        The time axis is kept unless ``resources`` changes. A mapping of ``max_loads`` may name a
        kind of resource, such as ``cpu``, for all its machines and instants.
        """
        axis = changes.pop("time_axis", None if "resources" in changes else self.time_axis)
        rows = {"jobs": self._job_names} if changes.get("modes", self._modes) is not None else {}
        changes = changes_by_label(rows | changes, self._given_jobs, self._resource_names, axis)
        if "max_loads" in changes and "resources" not in changes:
            kinds = self.layout.resource_kinds
            changes["max_loads"] = max_loads_by_kind(changes["max_loads"], self.resources, kinds)
        arguments = {
            "loads": self.loads,
            "penalty": self.penalty,
            "jobs": self._job_names,
            "resources": self._resource_names,
            "weights": self.weights if self._weights_given else None,
            "mandatory": self.mandatory,
            "name": self.name,
            "max_loads": self._max_loads,
            "peaks": self._given_peaks,
            "modes": self._modes,
        }
        if "resources" in changes and "peaks" not in changes and self._given_peaks:
            arguments["peaks"] = self._peaks_renamed(changes)
        return Instance(**(arguments | changes))._along(axis)

    def __repr__(self) -> str:
        title = "" if self.name is None else f"{self.name!r}, "
        modes = "" if self._modes is None else f" in {len(self._modes.jobs)} modes"
        peaks = "" if self._peaks is None else f", {len(self._peaks)} peaks"
        limited = int(np.isfinite(self.max_loads).sum())
        return (
            f"Instance({title}{self.n_jobs} jobs{modes}, {self.n_resources} resources"
            f"{f' ({limited} with a maximum)' if limited else ''}{peaks}, {self.penalty!r})"
        )

    def _store_load_cost(self, max_loads: Any, peaks: Any, weighted: bool) -> None:
        given = None if peaks is None else checked_peaks(peaks)
        paid = () if given is None and max_loads is not None and not weighted else given
        self._store(_given_peaks=given, _weights_given=weighted)
        if paid is not None and paid != (Peak(),):
            self._store(_peaks=paid, peak_members=peak_members(paid, self.resources))
        if max_loads is not None:
            self._store(_max_loads=checked_max_loads(max_loads, self.resources))

    def _peaks_renamed(self, changes: dict[str, Any]) -> list[Peak]:
        """Keep each peak on the same columns when the resources get new names."""
        if changes["resources"] is not None:
            changes["resources"] = as_list(changes["resources"], "resources")
        names = changes["resources"] or range(self.n_resources)
        if "loads" in changes or len(names) != self.n_resources:
            return list(self.peaks)
        return [
            peak
            if peak.resources is None
            else Peak([names[i] for i in members], peak.price, peak.name)
            for peak, members in zip(self.peaks, self.peak_members, strict=True)
        ]

    def costs(self, solution: Solution) -> Costs:
        penalty = float(self.penalty.value(solution.rejected))
        return Costs(*self.load_and_mode_cost(solution), penalty)

    def load_and_mode_cost(self, solution: Solution) -> tuple[float, float]:
        if self._peaks is None and self._max_loads is None:
            columns = self.resource_loads(solution.mode_rows)
        else:
            cost = self.load_cost
            columns = self.resource_totals(solution.mode_rows)[cost.resources] * cost.factors
        mode_cost = 0.0 if self._modes is None else float(self._modes.costs[solution.rows].sum())
        return self.load_cost.value(columns), mode_cost

    def _usage(self, schedule: Mask | Ints) -> Floats:
        if self._modes is None:
            return (~schedule if schedule.dtype == bool else schedule >= 0).astype(np.float64)
        return self.solution(schedule).usage(len(self._modes.jobs))

    def solution(self, schedule: Mask | Ints, field: str = "The schedule") -> Solution:
        return self._schedules.solution(schedule, field)

    def assigned(self, assignment: Any, field: str) -> Solution:
        return self._schedules.assigned(assignment, field)

    def _parts(self) -> Parts:
        return Parts(
            loads=self.loads,
            jobs=self.jobs,
            resources=self.resources,
            time_axis=self.time_axis,
            weights=self.weights,
            weights_given=self._weights_given,
            max_loads=self.max_loads,
            max_loads_given=self._max_loads is not None,
            modes=self.modes,
            modes_given=self._modes is not None,
            peaks=self.peaks,
            given_peaks=self._given_peaks,
        )

    def _over_time(self, timing: Timing) -> "Instance":
        return self.replace(**over_time(self._parts(), timing))

    def _along(self, axis: TimeAxis | None) -> "Instance":
        """Finish a new instance by giving it its time axis."""
        if axis is not None and set(map(len, axis)) != {self.n_resources}:
            raise InputError(
                f"time_axis needs a resource and an instant for each of {self.n_resources} columns."
            )
        self._store(time_axis=axis)
        return self

    @cached_property
    def load_cost(self) -> LoadCost:
        prices = [peak.price for peak in self.peaks]
        return LoadCost.of(self.peak_members, prices, self.weights, self.max_loads)

    @cached_property
    def peak_members(self) -> tuple[Ints, ...]:
        return (frozen(np.arange(self.n_resources)),)

    @cached_property
    def _given_peaks(self) -> tuple[Peak, ...] | None:
        return None

    @cached_property
    def _weights_given(self) -> bool:
        return bool((self.weights != 1).any())

    @cached_property
    def _schedules(self) -> ScheduleReader:
        return ScheduleReader(self._given_jobs, self.n_jobs, self._modes)

    @property
    def first_rows(self) -> Ints:
        return self._schedules.first_rows

    @cached_property
    def fitting_rows(self) -> Mask:
        """Marks the modes that fit when nothing else runs."""
        return frozen(rows_within(self.loads, self.max_loads * (1 + FIT_TOLERANCE)))

    @property
    def _job_names(self) -> tuple[Name, ...] | None:
        return self._schedules.job_names


def checked_instance(instance: Any) -> Instance:
    """Return an instance, or say that this is something else."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"instance must be an Instance, not {type(instance).__name__}. "
            "To load a file or a DataFrame, use smvs_models.read; a Source holds one in .instance."
        )
    return instance
