"""What a planner asks first: how much is needed, how much there is, and over what time."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Floats, Mask, sum_by
from smvs_models.base.names import Name, listing
from smvs_models.building.energy import prices_imports
from smvs_models.derived.fleet_flips import fit_some_machine
from smvs_models.model.fleet import Fleet
from smvs_models.model.modes import best_rows
from smvs_models.model.solution import Solution

from .baseline import earliest_modes
from .resource_groups import (
    SHARED,
    ResourceGroup,
    resource_groups,
    time_text,
)
from .units import Units
from .wording import percentage, rounded_load


@dataclass(frozen=True)
class Demand:
    """One resource, with all machines together. A figure that does not apply is None.

    Attributes
    ----------
    resource
        Its name; ``load`` stands for many columns, such as the slots of a day.
    needed, mandatory
        The highest load if all jobs, or just the mandatory ones, start on arrival, each in its
        lightest mode. Any base load is included.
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
        How many there are of each. The machines of a fleet may be None, for no limit.
    """

    demands: tuple[Demand, ...]
    fit_nowhere: tuple[Name, ...]
    first_time: str | None
    last_time: str | None
    n_machines: int | None
    n_modes: int
    n_peaks: int


def overview_facts(found: Overview, n_jobs: int) -> list[tuple[str, str]]:
    """Return labelled lines on what goes beyond the simple case."""
    facts = []
    if found.fit_nowhere or any(demand.available is not None for demand in found.demands):
        count = f"{len(found.fit_nowhere):,}: " if found.fit_nowhere else ""
        facts.append(("Fit nowhere", count + listing(found.fit_nowhere)))
    if found.first_time is not None:
        facts.append(("Time span", f"{found.first_time} to {found.last_time}"))
    if found.n_machines != 0:
        facts.append(("Machines", f"{found.n_machines:,}" if found.n_machines else "no limit"))
    if found.n_modes > n_jobs:
        facts.append(("Modes", f"{found.n_modes:,}"))
    if found.n_peaks != 1:
        facts.append(("Peaks paid for", f"{found.n_peaks or 'none'}"))
    return facts


def demand_table(found: Overview, units: Units) -> tuple[list[str], list[list[str]]]:
    """Return a header and a row for each demand, without the columns that would be empty."""
    rows = []
    for demand in found.demands:
        # Many slots go by a name that is no load's, and have the unit that they all share.
        is_slots = units.common and demand.resource not in units.by_kind
        measure = units.measure(None if is_slots else demand.resource)
        loads = (demand.needed, demand.mandatory or None, demand.available)
        cells = ["" if load is None else rounded_load(load * measure.size) for load in loads]
        share = ""
        if demand.needed and demand.available:
            share = percentage(demand.needed / demand.available)
        rows.append([measure.title, *cells, share])
    titles = ["Resource", "All jobs need", "Mandatory jobs need", "Available", "Need ÷ available"]
    kept = [k for k in range(len(titles)) if any(row[k] for row in rows)]
    return [titles[k] for k in kept], [[row[k] for k in kept] for row in rows]


def overview(instance: Instance) -> Overview:
    layout, earliest = instance.layout, earliest_modes(instance)
    fits = np.zeros(instance.n_jobs, dtype=bool)
    fits[instance.modes.jobs[instance.data.fitting_rows]] = True
    fleet = instance.data.shown_fleet
    if fleet:
        fits &= fit_some_machine(instance.data, fleet)
    times: Any = {*layout.mode_starts, *layout.mode_ends} - {None}
    if not times:
        times = set(layout.resource_instants) - {None}
    span = [
        time_text(end(times), instance.data.columns.clock) if times else None for end in (min, max)
    ]
    return Overview(
        tuple(
            _demand(instance, group, earliest)
            for group in resource_groups(instance)
            if group.is_shown
        ),
        instance.names(~fits),
        span[0],
        span[1],
        _machine_count(fleet) if fleet else len(layout.machines),
        len(instance.modes.jobs),
        sum(not prices_imports(peak) for peak in instance.data.peaks),
    )


def _machine_count(fleet: Fleet) -> int | None:
    count = fleet.types.counts.sum()
    return int(count) if count < math.inf else None


def _maximums(instance: Instance) -> Floats:
    """Return each column's maximum; on a fleet, for all the machines together."""
    fleet = instance.data.fleet
    if fleet is None:
        return instance.max_loads
    types = fleet.types
    is_there = (types.counts[:, None] > 0) & (types.max_loads > 0)
    each = np.where(is_there, types.max_loads * types.speeds, 0.0)
    totals = (np.where(is_there, types.counts[:, None], 0.0) * each).sum(axis=0)
    return np.asarray(np.minimum(instance.max_loads, totals[fleet.column_kinds]))


def _demand(instance: Instance, group: ResourceGroup, earliest: Mask) -> Demand:
    available = group.totals(_maximums(instance))
    own = group.machines != SHARED
    if group.is_shared and own.any():
        by_slot = sum_by(group.places[own], instance.max_loads[group.columns[own]], len(available))
        available = np.minimum(available, by_slot)
    rows = instance.data.first_rows
    if earliest.sum() > instance.n_jobs or not earliest.all():
        counted = np.zeros(instance.n_resources)
        counted[group.columns] = 1.0
        sizes = instance.loads @ counted
        if instance.data.portions:
            sizes = sizes / instance.data.portions.sizes
        sizes = np.where(earliest, sizes, np.inf)
        rows = best_rows(instance.modes.jobs, sizes, instance.n_jobs)
    # Where modes of the user's own put the load in different slots, no one sum is the need.
    if len(group.slots) > 1 and not _has_one_profile(instance, earliest):
        return Demand(group.name, None, None, None)
    needed, mandatory = (
        group.totals(instance.data.usage(Solution(each)) @ instance.loads + instance.base_loads)
        for each in (rows, np.where(instance.mandatory_mask, rows, -1))
    )
    slot = int(_pressure(needed, available).argmax())
    most = float(available[slot])
    required = float(mandatory.max()) if instance.mandatory_mask.any() else 0.0
    return Demand(group.name, float(needed[slot]), required, most if most < math.inf else None)


def _has_one_profile(instance: Instance, earliest: Mask) -> bool:
    """Tell whether each job's earliest modes differ in nothing but the machine."""
    if earliest.sum() > instance.n_jobs and not instance.layout.machines:
        return False
    if len(earliest) == instance.n_jobs:
        return True
    owners = instance.modes.jobs.tolist()
    return len(set(zip(owners, instance.layout.mode_alternatives, strict=True))) == instance.n_jobs


def _pressure(needed: Floats, available: Floats) -> Floats:
    return needed if np.isinf(available).all() else needed / np.maximum(available, 1e-100)
