"""What a planner asks first: how much is needed, how much there is, and over what time."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Floats, Mask, sum_by
from smvs_models.base.names import Name, listing
from smvs_models.model.modes import best_rows

from .baseline import earliest_modes
from .resource_groups import (
    SHARED,
    ResourceGroup,
    has_clock_times,
    resource_groups,
    time_text,
)
from .units import Units
from .wording import percentage, rounded


@dataclass(frozen=True)
class Demand:
    """One resource, with all machines together. A figure that does not apply is None.

    Attributes
    ----------
    resource
        Its name; ``load`` stands for many columns, such as the slots of a day.
    needed, mandatory
        The highest load if all jobs, or just the mandatory ones, start on arrival, each in its
        lightest mode.
    available
        The maximum load, at the time when the need is greatest against it.
    """

    resource: str
    needed: float | None
    mandatory: float | None
    available: float | None


@dataclass(frozen=True)
class Overview:
    """An instance as a planner sees it.

    Attributes
    ----------
    demands
        A `Demand` for each resource.
    fit_nowhere
        The jobs that pass a maximum load in every mode, even when nothing else runs.
    first_time, last_time
        The time span as text, or None. Without windows, it spans the instants that can be a peak.
    n_machines, n_modes, n_peaks
        How many there are of each.
    """

    demands: tuple[Demand, ...]
    fit_nowhere: tuple[Name, ...]
    first_time: str | None
    last_time: str | None
    n_machines: int
    n_modes: int
    n_peaks: int

    def _facts(self, n_jobs: int) -> list[tuple[str, str]]:
        facts = []
        if any(demand.available is not None for demand in self.demands):
            count = f"{len(self.fit_nowhere):,}: " if self.fit_nowhere else ""
            facts.append(("Fit nowhere", count + listing(self.fit_nowhere)))
        if self.first_time is not None:
            facts.append(("Time span", f"{self.first_time} to {self.last_time}"))
        if self.n_machines:
            facts.append(("Machines", f"{self.n_machines:,}"))
        if self.n_modes > n_jobs:
            facts.append(("Modes", f"{self.n_modes:,}"))
        return facts + [("Peaks paid for", f"{self.n_peaks or 'none'}")] * (self.n_peaks != 1)

    def _table(self, units: Units) -> tuple[list[str], list[list[str]]]:
        def shown(value: float | None, resource: str) -> str:
            return "" if value is None else rounded(value * units.unit(resource)[1])

        columns = {
            "Resource": [units.title(d.resource) for d in self.demands],
            "All jobs need": [shown(d.needed, d.resource) for d in self.demands],
            "Mandatory jobs need": [shown(d.mandatory or None, d.resource) for d in self.demands],
            "Available": [shown(d.available, d.resource) for d in self.demands],
            "Need ÷ available": [
                percentage(d.needed / d.available) if d.needed and d.available else ""
                for d in self.demands
            ],
        }
        columns = {title: cells for title, cells in columns.items() if any(cells)}
        return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def overview(instance: Instance) -> Overview:
    layout, earliest = instance.layout, earliest_modes(instance)
    fits = np.zeros(instance.n_jobs, dtype=bool)
    fits[instance.modes.jobs[instance.data.fitting_rows]] = True
    times: Any = {*layout.mode_starts, *layout.mode_ends} - {None} or {
        *layout.resource_instants
    } - {None}
    span = [
        time_text(end(times), has_clock_times(instance)) if times else None for end in (min, max)
    ]
    return Overview(
        tuple(_demand(instance, group, earliest) for group in resource_groups(instance)),
        instance.names(~fits),
        span[0],
        span[1],
        len(layout.machines),
        len(instance.modes.jobs),
        len(instance.peaks),
    )


def _demand(instance: Instance, group: ResourceGroup, earliest: Mask) -> Demand:
    available = group.totals(instance.max_loads)
    own = group.machines != SHARED
    if group.is_shared and own.any():
        by_slot = sum_by(group.places[own], instance.max_loads[group.columns[own]], len(available))
        available = np.minimum(available, by_slot)
    rows = instance.data.first_rows
    if earliest.sum() > instance.n_jobs or not earliest.all():
        counted = np.zeros(instance.n_resources)
        counted[group.columns] = 1.0
        sizes = np.where(earliest, instance.loads @ counted, np.inf)
        rows = best_rows(instance.modes.jobs, sizes, instance.n_jobs)
    layout = instance.layout
    choices = (
        set(zip(instance.modes.jobs.tolist(), layout.mode_alternatives, strict=True))
        if "modes" in instance.features
        else ()
    )
    known_choices = len(choices) <= instance.n_jobs and (
        layout.machines or earliest.sum() == instance.n_jobs
    )
    # Where modes of the user's own put the load in different slots, no one sum is the need.
    if len(group.slots) > 1 and not known_choices:
        return Demand(group.name, None, None, None)
    needed, mandatory = (
        group.totals(instance.resource_totals(each))
        for each in (rows, np.where(instance.mandatory_mask, rows, -1))
    )
    slot = int(_pressure(needed, available).argmax())
    most = float(available[slot])
    return Demand(
        group.name, float(needed[slot]), float(mandatory.max()), most if most < math.inf else None
    )


def _pressure(needed: Floats, available: Floats) -> Floats:
    return needed if np.isinf(available).all() else needed / np.maximum(available, 1e-100)
