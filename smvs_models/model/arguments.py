"""Checking the arguments of `Instance`."""

from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import (
    Floats,
    Mask,
    Matrix,
    amounts,
    as_list,
    frozen,
    pandas_index,
    signed_amounts,
)
from ..base.errors import InputError
from ..base.names import Name, as_name, distinct_names
from ..penalties import Linear, Penalty, Sum, forms
from .data import InstanceData
from .labels import by_label, job_labels, penalty_by_label, some_by_label, table_by_label
from .loads import OwnedLoads, PackedNames, frame_labels, load_matrix
from .modes import Modes
from .peaks import checked_base_loads, checked_max_loads, checked_peaks
from .portions import checked_portions
from .schedules import ScheduleReader


def checked_data(loads: Any, penalty: Penalty, **arguments: Any) -> InstanceData:
    """Check the arguments of `Instance`, and take all names as plain names."""
    return checked_together(InstanceData(**checked_fields(loads, penalty, **arguments)))


def checked_together(data: InstanceData) -> InstanceData:
    """Refuse the fields that are valid alone, but make no sense together."""
    if (fleet := data.fleet) and (fleet.n_jobs, len(fleet.shared)) != (
        data.n_jobs,
        data.n_resources,
    ):
        raise InputError(
            "On a fleet of machines, the numbers of jobs and resources cannot change. Change the "
            "instance without machines, and then call on_machines."
        )
    if data.stated_partial is None:
        return data
    flexible = data.portions.flexible if data.portions else np.zeros(data.n_jobs, dtype=bool)
    if whole := data.schedules.names(data.stated_partial & ~flexible):
        raise InputError(f"partial names job {whole[0]!r}, which is not flexible.")
    if others := list(forms.shared_terms(data.penalty.terms).values()):
        raise InputError(
            f"Partial jobs need a cost for each job, but the penalty has the term {others[0]!r}. "
            "A missing share of a job has no price under it."
        )
    return data


def checked_fields(
    loads: Any,
    penalty: Penalty,
    *,
    jobs: Any = None,
    resources: Any = None,
    weights: Any = None,
    mandatory: Any = (),
    name: str | None = None,
    max_loads: Any = None,
    peaks: Any = None,
    modes: Modes | None = None,
    base_loads: Any = None,
    constant: float = 0,
    portions: Any = None,
    partial: Any = (),
) -> dict[str, Any]:
    """Return the fields of `InstanceData` that the arguments of `Instance` state."""
    named = named_loads(loads, penalty, jobs, resources, weights, modes)
    if name is not None and not isinstance(name, str):
        raise InputError(f"name must be text, not {name!r:.40}.")
    penalty, priceless = checked_penalty(penalty, named)
    if weights is not None:
        weights = checked_weights(weights, named)
    jobs_by_name = ScheduleReader(named.jobs, named.n_jobs, modes)
    required = jobs_by_name.mask(mandatory, "mandatory")
    names = named.resources or range(named.matrix.shape[1])
    if peaks is not None:
        peaks = checked_peaks(peaks, names)
    if max_loads is not None:
        max_loads = some_by_label(max_loads, named.resources, "max_loads", named.resource_index)
        max_loads = checked_max_loads(max_loads, names)
    if base_loads is not None:
        base_loads = some_by_label(base_loads, named.resources, "base_loads", named.resource_index)
        base_loads = checked_base_loads(base_loads, names)
    if portions is not None:
        portions = checked_portions(portions, modes.jobs if modes else np.arange(named.n_jobs))
    partial = jobs_by_name.mask(partial, "partial")
    return {
        "loads": named.matrix,
        "penalty": penalty,
        "mandatory_mask": required | priceless,
        "stated_weights": weights,
        "stated_max_loads": max_loads,
        "stated_peaks": peaks,
        "stated_modes": modes,
        "stated_base_loads": base_loads,
        "stated_constant": float(signed_amounts(constant, "constant", ndim=0)) or None,
        "stated_portions": portions,
        "stated_partial": partial.copy() if partial.any() else None,
        "name": name,
        "stated_jobs": named.jobs,
        "stated_resources": named.resources,
    }


class NamedLoads(NamedTuple):
    """Valid loads with their names, and what pandas called the jobs and the resources."""

    matrix: Matrix
    jobs: tuple[Name, ...] | PackedNames | None
    resources: tuple[Name, ...] | None
    n_jobs: int
    job_index: Any
    resource_index: Any


def named_loads(
    loads: Any, penalty: Any, jobs: Any, resources: Any, weights: Any, modes: Any
) -> NamedLoads:
    """Check the loads against the names and the modes."""
    if modes is not None and not isinstance(modes, Modes):
        raise InputError(f"modes must be Modes(jobs, costs, names), not {type(modes).__name__}.")
    loads, job_index, resource_index = table_by_label(
        loads, jobs if modes is None else None, resources
    )
    row_labels, column_labels = frame_labels(loads)
    resources = column_labels if resources is None else resources
    if modes is None:
        jobs = row_labels if jobs is None else jobs
    else:
        by_job = job_labels(job_index, modes.jobs)
        job_index = by_job if pandas_index(jobs) is None else pandas_index(jobs)
        jobs = jobs if jobs is None or isinstance(jobs, PackedNames) else as_list(jobs, "jobs")
    if isinstance(loads, OwnedLoads):
        matrix = loads.table
    else:
        matrix = load_matrix(loads, jobs, resources, None if modes is None else modes.jobs)
    if matrix.shape == (0, 0):
        resources = None if resources is None else as_list(resources, "resources")
        matrix = _no_loads(weights if resources is None else resources)
    if not isinstance(penalty, Penalty):
        raise InputError(
            f"penalty must be a Penalty such as Linear(costs) or Oracle(function), "
            f"not {type(penalty).__name__}."
        )
    n_rows, n_resources = matrix.shape
    n_jobs = n_rows if modes is None else _jobs_with_modes(modes, n_rows, jobs, penalty)
    if jobs is not None and not isinstance(jobs, PackedNames):
        jobs = distinct_names(jobs, n_jobs, "job")
    if resources is not None:
        resources = distinct_names(resources, n_resources, "resource")
    return NamedLoads(matrix, jobs, resources, n_jobs, job_index, resource_index)


def _no_loads(by_resource: Any) -> Matrix:
    """An empty list cannot show how many resources there are, but their names or weights can."""
    return np.zeros((0, len(by_resource) if hasattr(by_resource, "__len__") else 0))


def checked_weights(weights: Any, loads: NamedLoads) -> Floats:
    n_resources = loads.matrix.shape[1]
    ordered = by_label(weights, loads.resources, "weights", index=loads.resource_index)
    checked = amounts(ordered, "weights")
    if len(checked) != n_resources:
        raise InputError(
            f"weights has {len(checked)} values, but loads has {n_resources} resources."
        )
    return checked


def checked_penalty(penalty: Penalty, loads: NamedLoads) -> tuple[Penalty, Mask]:
    """Also trade infinite costs for mandatory jobs, so that no solver meets an infinity."""
    penalty = penalty_by_label(penalty, loads.jobs, loads.job_index)
    penalty.check_jobs(loads.n_jobs)
    priceless = np.zeros(loads.n_jobs, dtype=bool)
    terms = list(penalty.terms)
    for index, term in enumerate(terms):
        costs = forms.linear_costs(term)
        if costs is not None and (infinite := np.isinf(costs)).any():
            priceless |= infinite
            terms[index] = Linear(np.where(infinite, 0.0, costs))
    return (Sum.of(terms) if priceless.any() else penalty), frozen(priceless)


def _jobs_with_modes(modes: Modes, n_rows: int, names: Any, penalty: Penalty) -> int:
    """Return the number of jobs, having checked that every row has a job and every job a row."""
    if len(modes.jobs) != n_rows:
        raise InputError(f"modes has {len(modes.jobs)} entries, but loads has {n_rows} rows.")
    names = names.unpacked() if isinstance(names, PackedNames) else names
    used = np.unique(modes.jobs)
    if names is not None and used.max(initial=-1) >= len(names):
        raise InputError(
            f"Modes jobs[{modes.jobs.argmax()}] is {used[-1]}, but there are {len(names)} jobs "
            "(positions start at 0)."
        )
    priced = [len(costs) for costs in map(forms.linear_costs, penalty.terms) if costs is not None]
    stated = max(priced, default=0) if names is None else len(names)
    bare = int(np.append(used == np.arange(len(used)), False).argmin())
    if bare < max(stated, len(used)):
        raise InputError(
            f"Job {bare if names is None else as_name(names[bare])!r} has no mode: Modes jobs "
            f"never holds its position, {bare}. Give it a row of loads, or leave the job out."
        )
    return len(used)
