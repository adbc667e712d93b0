"""Copying an instance with some of its arguments changed, and keeping all else in place."""

from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from ..intervals.axis import TimeAxis, check_time_axis
from .arguments import checked_fields, checked_together
from .data import InstanceData
from .labels import changes_by_label
from .layout import time_axis_of
from .named_axes import axes_from_names, peak_from_name
from .peaks import PaidPeak, spelt_out_by_kind


def changed(data: InstanceData, changes: dict[str, Any]) -> InstanceData:
    """Apply the arguments of `Instance.replace`."""
    changes = dict(changes)
    new_times = "time_axis" in changes
    times = changes.pop("time_axis", None)
    if changes.get("modes", data.stated_modes) is not None:
        # The rows of a table of loads are then modes, and their labels do not name the jobs.
        changes.setdefault("jobs", data.schedules.job_names)
    old_times = None if "resources" in changes else time_axis_of(data)
    changes = changes_by_label(changes, data.stated_jobs, data.stated_resources, old_times)
    for key in ("max_loads", "base_loads"):
        if key in changes and "resources" not in changes:
            kinds: Any = data.columns.kinds.values
            changes[key] = spelt_out_by_kind(changes[key], data.resources, kinds)

    # Starting from the old data keeps every field that no argument states.
    new = replace(data, **checked_fields(**_arguments(data, changes)))
    if "loads" not in changes:
        new = _by_position(new, data, changes)
    if "portions" in changes or new.stated_portions is None or new.n_rows != data.n_rows:
        new = replace(new, portion_groups=None)
    new = checked_together(new)
    same_columns = _has_same_columns(new, data, changes)
    if same_columns:
        new = replace(new, stated_peaks=_with_periods(new, data))
    if new_times or not same_columns:
        return with_axes_from_names(new, times)
    if _has_same_rows(new, data, changes):
        return new
    return _with_rows_from_names(new, data)


def with_axes_from_names(data: InstanceData, times: TimeAxis | None = None) -> InstanceData:
    """Give an instance the machines and times that a program spelt out in its names."""
    if times is not None:
        check_time_axis(times, data.n_resources)
    rows, columns = None, None
    if times is not None or (data.has_modes and data.stated_resources):
        names = data.modes.names if data.has_modes else None
        rows, columns = axes_from_names(names, data.resources, times)
    if columns is not None and columns.machines.labels:
        columns = replace(columns, machines_from_names=True)
    peaks = data.stated_peaks
    if peaks and times is not None and all(isinstance(t, datetime) for t in times.instants):
        peaks = tuple(map(peak_from_name, peaks))
    return replace(data, stated_rows=rows, stated_columns=columns, stated_peaks=peaks)


def _arguments(data: InstanceData, changes: dict[str, Any]) -> dict[str, Any]:
    arguments = {
        "loads": data.loads,
        "penalty": data.penalty,
        "jobs": data.schedules.job_names,
        "resources": data.stated_resources,
        "weights": data.stated_weights,
        "name": data.name,
        "max_loads": data.stated_max_loads,
        "modes": data.stated_modes,
        "base_loads": data.stated_base_loads,
        "constant": data.constant,
        "portions": data.stated_portions,
        "partial": () if data.stated_partial is None else data.stated_partial,
    }
    if "loads" in changes:
        # New loads may come in another order, so mandatory jobs and peaks are found by name.
        arguments["mandatory"] = data.schedules.names(data.mandatory_mask)
        if data.stated_peaks is not None:
            arguments["peaks"] = [peak.named(data.resources) for peak in data.stated_peaks]
    return arguments | changes


def _by_position(new: InstanceData, old: InstanceData, changes: dict[str, Any]) -> InstanceData:
    """Keep the mandatory jobs and the peaks where they were, whatever they are called now."""
    if "peaks" not in changes:
        new = replace(new, stated_peaks=old.stated_peaks)
    if "mandatory" in changes:
        return new
    if new.n_jobs == old.n_jobs:
        required = old.mandatory_mask
    else:
        required = new.schedules.mask(old.schedules.names(old.mandatory_mask), "mandatory")
    return replace(new, mandatory_mask=new.mandatory_mask | required)


def _with_periods(new: InstanceData, old: InstanceData) -> tuple[PaidPeak, ...] | None:
    """A `Peak` that keeps the name of an old one takes over its period, and what it prices."""
    billed = {peak.name: peak for peak in old.peaks if peak.period or peak.energy}
    if new.stated_peaks is None or not billed:
        return new.stated_peaks
    return tuple(
        replace(billed[peak.name], members=peak.members, price=peak.price, curve=peak.curve)
        if peak.name in billed
        else peak
        for peak in new.stated_peaks
    )


def _has_same_columns(new: InstanceData, old: InstanceData, changes: dict[str, Any]) -> bool:
    return "loads" not in changes or new.resources == old.resources


def _has_same_rows(new: InstanceData, old: InstanceData, changes: dict[str, Any]) -> bool:
    if new.has_modes != old.has_modes or not np.array_equal(new.modes.jobs, old.modes.jobs):
        return False
    return "loads" not in changes or new.modes.names == old.modes.names


def _with_rows_from_names(new: InstanceData, old: InstanceData) -> InstanceData:
    """A program that picks some of the modes by hand passes their names, and nothing else."""
    if old.stated_columns is None:
        return with_axes_from_names(new)
    named = with_axes_from_names(new, time_axis_of(old))
    if named.columns.machines.labels == old.columns.machines.labels:
        return replace(named, stated_columns=old.stated_columns)
    return named
