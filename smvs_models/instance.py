"""The problem: jobs, their loads, and the penalty for rejecting them."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence, Sized
from functools import cached_property
from typing import Any

import numpy as np

from .base.arrays import Floats, Ints, Mask, Matrix
from .base.errors import InputError
from .base.immutable import Immutable
from .base.job_sets import job_mask
from .base.names import Name
from .building.fleet import FleetRules, on_fleet
from .building.machine_table import are_unlimited
from .building.machines import on_machines
from .building.past import Past, from_now_on
from .building.site import checked_site
from .building.stretches import Stretches
from .building.timetable import Timetable, over_time
from .building.timing import Timing, read_timing, with_freedom
from .intervals.axis import TimeAxis
from .intervals.peaks import as_demand_table
from .intervals.tariff import Tariff
from .model.arguments import checked_data
from .model.changes import changed, with_axes_from_names
from .model.data import InstanceData
from .model.labels import intervals_by_label
from .model.layout import Layout, layout_of, time_axis_of
from .model.loads import is_hollow
from .model.modes import Modes
from .model.peaks import Peak
from .model.plan_check import checked_solution
from .model.solution import Assignment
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
    base_loads
        Load that belongs to no job, and may be negative; given as ``max_loads`` is. Peaks and
        maximums look at it together with the jobs' load.
    constant
        A cost that every schedule has.
    portions
        For each row of a flexible job, the part of the job's need that it meets at full load; None
        for the rows of other jobs. A flexible job may run any share of each of its rows.
    partial
        Names of the flexible jobs that may get part of their need, at that share of their cost.
    """

    #: The checked values, for the package's own use.
    data: InstanceData
    #: Likewise, the jobs as they were stated, if they have times and nothing has changed since.
    timetable: Timetable | None = None
    #: Likewise, what is settled, if the instance was read with ``now``.
    past: Past | None = None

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
        base_loads: Any = None,
        constant: float = 0,
        portions: Any = None,
        partial: Iterable[Any] = (),
    ) -> None:
        data = checked_data(
            loads,
            penalty,
            jobs=jobs,
            resources=resources,
            weights=weights,
            mandatory=mandatory,
            name=name,
            max_loads=max_loads,
            peaks=peaks,
            modes=modes,
            base_loads=base_loads,
            constant=constant,
            portions=portions,
            partial=partial,
        )
        self._store(data=_prepared(with_axes_from_names(data)))

    @classmethod
    def from_data(cls, data: InstanceData) -> "Instance":
        """Wrap values that are checked already, for the package's own use."""
        return cls._unchecked(data=_prepared(data))

    @classmethod
    def from_timetable(
        cls, data: InstanceData, timing: Timing, since: tuple[float, Stretches] | None = None
    ) -> "Instance":
        """Spread checked values over time, or from a time on, for the package's own use."""
        timed, past = (
            (over_time(data, timing), None) if since is None else from_now_on(data, timing, *since)
        )
        timetable = Timetable.of(data, timing)
        return cls._unchecked(data=_prepared(timed), timetable=timetable, past=past)

    def with_data(self, data: InstanceData) -> "Instance":
        """Keep the timetable and the past with changed values, for the package's own use."""
        return self._unchecked(data=data, timetable=self.timetable, past=self.past)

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
        tariff: Tariff | Sequence[Tariff] | None = None,
        metered: Name | None = None,
        flexible: bool | Iterable[Any] = False,
        partial: bool | Iterable[Any] = False,
        on_clock: bool = False,
        base_load: Any = None,
        generation: Any = None,
        series_timezone: str | None = None,
        export_price: float | None = None,
        peak_floor: float | Mapping[str, float] | None = None,
        demand_window: Any = None,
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
            A `Tariff`, or several that add up. Its demand charges become monthly peaks in place of
            the default peak, and energy becomes part of each mode's cost.
        metered
            The resource, in kW, that is on the site's meter, if there are several.
        flexible
            True, or the names of the jobs that may take their duration in any steps of the clock
            within their window, at any share of their load. ``delay_cost`` counts the mean delay.
        partial
            True, or the names of the flexible jobs that may get part of their need.
        on_clock
            Whether a job that is not flexible begins at its start or on a later step of the clock.
        base_load, generation
            What else the site draws, and what it generates, in kW by date: a pandas Series, a
            mapping, or a list of them. A reading holds until the next. The bill covers the
            readings in the months that the jobs touch.
        series_timezone
            The zone of unmarked times in readings and prices, where it is not the jobs'.
        export_price
            What an exported kWh earns; by default the tariff's sell rate, else 0.
        peak_floor
            A level that is paid for anyway: one for every peak, or a mapping by name of the charge.
        demand_window
            How long demand is a mean over, such as ``"30min"``; by default the tariff's, else 15
            minutes.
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
        timing = read_timing(timeless.data, times, step, day_first, timezone)
        timing = with_freedom(timing, timeless.data, flexible, partial, on_clock)
        site = checked_site(
            tariff=tariff,
            metered=metered,
            base_load=base_load,
            generation=generation,
            series_timezone=series_timezone,
            export_price=export_price,
            peak_floor=peak_floor,
            demand_window=demand_window,
            day_first=day_first,
        )
        timing = dataclasses.replace(timing, billing=billing, site=site)
        return Instance.from_timetable(timeless.data, timing)

    def on_machines(
        self,
        machines: Any,
        *,
        allowed: Any = None,
        shared: Iterable[Any] = (),
        machine_cost: Any = None,
        current: Any = None,
        move_cost: Any = None,
        max_moves: int | None = None,
        pinned: Iterable[Any] | None = None,
        apart: Any = None,
        apart_by: Mapping[str, Any] | None = None,
        together: Any = None,
    ) -> "Instance":
        """Return the instance in which each accepted job runs on one of several machines.

        Each machine gets its own copy of every resource, such as ``cpu on host 2``, with the same
        weight and maximum. A peak looks at its resources on all machines, so it pays for the
        fullest one. Each mode is repeated for every machine that its job may use.

        With an infinite count, or any argument from ``machine_cost`` on, the machines are a fleet.
        Resources and modes then stay as they are, and a plan names each job's machine.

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
        machine_cost
            What a machine costs if it runs any job: a number, a column of the table, or a value
            for each row.
        current
            The machine that each job is on now, in order or by job; None for a new job. A job on
            a machine that is not in the table must move.
        move_cost, max_moves, pinned
            What a move costs, for all jobs or for each; how many may move; and the jobs that stay.
        apart, together
            Groups of jobs, as a list of lists or a mapping by name. Those in ``apart`` never share
            a machine, and those in ``together`` are all accepted or all rejected.
        apart_by
            A mapping from a column of the table, such as the zone, to groups of jobs that never
            share a value of it.
        """
        rules = FleetRules(
            machine_cost, current, move_cost, max_moves, pinned, apart, apart_by, together
        )
        if not isinstance(machines, Sized | int | float) and np.iterable(machines):
            machines = list(machines)  # It is read twice.
        if rules.are_stated or are_unlimited(machines):
            return Instance.from_data(on_fleet(self.data, machines, allowed, shared, rules))
        return Instance.from_data(on_machines(self.data, machines, allowed, shared))

    @property
    def loads(self) -> Matrix:
        """The loads before weights, with a row for each mode and a column for each resource."""
        return self.data.loads

    @property
    def penalty(self) -> Penalty:
        """The cost of a rejected set."""
        return self.data.penalty

    @property
    def name(self) -> str | None:
        """The title for reports."""
        return self.data.name

    @property
    def n_jobs(self) -> int:
        """The number of jobs, n."""
        return self.data.n_jobs

    @property
    def n_resources(self) -> int:
        """The number of resources, d."""
        return self.data.n_resources

    @property
    def jobs(self) -> tuple[Name, ...]:
        """The names of the jobs."""
        return self.data.jobs

    @property
    def resources(self) -> tuple[Name, ...]:
        """The names of the resources."""
        return self.data.resources

    @property
    def weights(self) -> Floats:
        """By resource, what one unit of its load is worth."""
        return self.data.weights

    @cached_property
    def mandatory(self) -> tuple[Name, ...]:
        """The names of the jobs that may not be rejected."""
        return self.names(self.mandatory_mask)

    @property
    def mandatory_mask(self) -> Mask:
        """For each job, whether it is mandatory."""
        return self.data.mandatory_mask

    @property
    def max_loads(self) -> Floats:
        """By resource, the most that it can hold; infinite where there is no maximum."""
        return self.data.max_loads

    @property
    def base_loads(self) -> Floats:
        """By resource, the load that belongs to no job."""
        return self.data.base_loads

    @property
    def constant(self) -> float:
        """The cost that every schedule has."""
        return self.data.constant

    @cached_property
    def peaks(self) -> tuple[Peak, ...]:
        """The peaks that are paid for."""
        return tuple(peak.named(self.resources) for peak in self.data.peaks)

    @property
    def modes(self) -> Modes:
        """The job, cost and name of each row of the loads; by default one row for each job."""
        return self.data.modes

    @cached_property
    def layout(self) -> Layout:
        """The machine and the times of each mode, and the kind, machine and time of each column."""
        return layout_of(self.data)

    @cached_property
    def time_axis(self) -> TimeAxis | None:
        """The resource and the instant of each column if built by `from_intervals`, or None."""
        return time_axis_of(self.data)

    @property
    def features(self) -> tuple[str, ...]:
        """What goes beyond the paper's model, such as ``max_loads``, ``peaks`` and ``modes``."""
        return self.data.features

    @property
    def weighted_loads(self) -> Matrix:
        """The matrix P of weight × amount; sparse if the loads are, or are large and mostly 0."""
        return self.data.weighted_loads

    def mask(self, names: Iterable[Any], *, field: str = "rejected") -> Mask:
        """Return a boolean array that marks the named jobs."""
        return self.data.schedules.mask(names, field)

    def names(self, mask: Mask) -> tuple[Name, ...]:
        """Return the names of the jobs that a boolean array marks."""
        return self.data.schedules.names(job_mask(mask, self.n_jobs, "mask"))

    def schedule(self, rejected: Any, *, field: str = "rejected") -> Mask:
        """Return the mask of the jobs that a schedule rejects, after the checks of `mode_rows`."""
        return self.mode_rows(rejected, field=field) < 0

    def mode_rows(self, schedule: Any, *, field: str = "schedule") -> Ints:
        """Return each job's row of the loads, or −1 if it is rejected.

        The schedule is a result, or a mapping from the accepted jobs to the names of their modes.
        Where no accepted job has a choice of modes, the names of the rejected jobs will do. A
        schedule that rejects a mandatory job or passes a maximum load is refused. A flexible job
        has the shares that a result gives it, and otherwise runs as early as it can.
        """
        return checked_solution(self.data, schedule, field).mode_rows

    def assignment(self, mode_rows: Ints) -> dict[Name, Name]:
        """Return the name of each accepted job's mode."""
        names = map(self.modes.names.__getitem__, mode_rows[mode_rows >= 0].tolist())
        return Assignment(zip(self.names(mode_rows >= 0), names, strict=True))

    def resource_totals(self, schedule: Mask | Ints) -> Floats:
        """Return the load on each resource before weights, given a rejected mask or mode rows."""
        return self.data.totals(self.data.schedules.from_array(schedule, "schedule"))

    def resource_loads(self, rejected_mask: Mask | Ints) -> Floats:
        """Return the weighted load on each resource, given a rejected mask or mode rows."""
        solution = self.data.schedules.from_array(rejected_mask, "rejected_mask")
        return self.data.weighted_totals(solution)

    def evaluate(self, rejected_mask: Mask | Ints) -> tuple[float, float]:
        """Return the cost of peaks and modes, and the penalty, for a rejected mask or mode rows.

        The first is infinite if a maximum load is passed.
        """
        solution = self.data.schedules.from_array(rejected_mask, "rejected_mask")
        load, mode_cost, penalty = self.data.costs(solution)
        return load + mode_cost, penalty

    def objective(self, rejected: Any) -> float:
        """Return what a schedule costs: the names of the rejected jobs, or as for `mode_rows`."""
        field = "The assignment" if isinstance(rejected, Mapping) else "rejected"
        return sum(self.data.costs(checked_solution(self.data, rejected, field)))

    def replace(self, **changes: Any) -> "Instance":
        """Return a copy with some of the constructor's arguments changed.

        New names leave the machines, times, peaks and mandatory jobs in place. A mapping of
        ``max_loads`` may name a kind of resource, such as ``cpu``, for all machines and instants.
        """
        return Instance.from_data(changed(self.data, changes))

    def __repr__(self) -> str:
        title = "" if self.name is None else f"{self.name!r}, "
        modes = f" in {self.data.n_rows} modes" if self.data.has_modes else ""
        peaks = f", {len(self.data.peaks)} peaks" if "peaks" in self.features else ""
        limited = int(np.isfinite(self.max_loads).sum())
        maximums = f" ({limited} with a maximum)" if limited else ""
        shown = self.data.shown_fleet
        fleet = f", on {len(shown.types):,} types of machine" if shown else ""
        return (
            f"Instance({title}{self.n_jobs} jobs{modes}, {self.n_resources} resources"
            f"{maximums}{peaks}{fleet}, {self.penalty!r})"
        )


def _prepared(data: InstanceData) -> InstanceData:
    """Compressing large, mostly empty loads takes a while, which no time limit should pay for."""
    if is_hollow(data.loads):
        _ = data.weighted_loads
    return data


def checked_instance(instance: Any) -> Instance:
    """Return an instance, or say that this is something else."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"instance must be an Instance, not {type(instance).__name__}. "
            "To load a file or a DataFrame, use smvs.read; a Source holds one in .instance."
        )
    return instance
