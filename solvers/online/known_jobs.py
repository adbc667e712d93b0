"""The order in which jobs arrive, and the instance that some of the jobs make on their own."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
from scipy import sparse

from smvs_models import Instance, Linear, Modes, Penalty, Power
from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.model.axes import Axis
from smvs_models.model.data import InstanceData
from smvs_models.model.fleet import ApartGroups, Fleet
from smvs_models.model.modes import least_by_job
from smvs_models.penalties.base import Sum, ranks


def time_numbers(times: Axis[Any]) -> Floats:
    """Return numbers that sort as the times do, and −∞ where there is none."""

    def number(time: Any) -> float:
        if isinstance(time, datetime):
            return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
        return float(time)

    return np.array([*map(number, times.labels), -np.inf]).take(times.codes)


def arrival_times(instance: Instance) -> Floats:
    """Return each job's earliest start, as `time_numbers` counts it."""
    starts = time_numbers(instance.data.rows.starts)
    return least_by_job(instance.modes.jobs, starts, instance.n_jobs)


def arrival_order(instance: Instance) -> Ints:
    """Return the jobs by their earliest start, and otherwise as they are listed."""
    return np.argsort(arrival_times(instance), kind="stable")


def rows_of(data: InstanceData, jobs: Ints) -> Ints:
    """Return the rows of some jobs, job after job."""
    places = _places(jobs, data.n_jobs)[data.modes.jobs]
    rows = np.flatnonzero(places >= 0)
    return rows[np.argsort(places[rows], kind="stable")]


def with_jobs(instance: Instance, jobs: Ints) -> Instance:
    """Return the instance of these jobs alone, in this order. The resources stay as they are."""
    data = instance.data
    rows = rows_of(data, jobs)
    taken = data.reindexed(data.loads[rows], rows=rows)
    modes = None
    if data.has_modes:
        owners = _places(jobs, data.n_jobs)[data.modes.jobs[rows]]
        modes = Modes(owners, data.modes.costs[rows], [data.modes.names[k] for k in rows.tolist()])
    flexible = data.portions is not None and data.portions.flexible[jobs].any()
    partial = data.stated_partial if flexible else None
    return Instance.from_data(
        replace(
            taken,
            penalty=penalty_on(data.penalty, jobs, data.n_jobs),
            mandatory_mask=data.mandatory_mask[jobs],
            stated_jobs=tuple(data.jobs[job] for job in jobs.tolist()),
            stated_modes=modes,
            stated_rows=_without_spare_labels(taken.rows) if data.stated_rows else None,
            stated_portions=taken.stated_portions if flexible else None,
            portion_groups=taken.portion_groups if flexible else None,
            stated_partial=None if partial is None else partial[jobs],
            fleet=data.fleet and _fleet_of(data.fleet, jobs),
        )
    )


def known_instance(instance: Instance, jobs: Ints) -> Instance:
    """Return `with_jobs`, less the instants that are there only because of other jobs."""
    known = with_jobs(instance, jobs)
    data = replace(known.data, name=None)
    if not data.columns.instants.labels:
        return Instance.from_data(data)
    columns, instants = _own_instants(data)
    data = data.reindexed(data.loads[:, columns], columns=columns)
    peaks = data.stated_peaks and tuple(
        peak for peak in data.stated_peaks if peak.members is None or len(peak.members)
    )
    fleet = data.fleet and replace(
        data.fleet, column_kinds=data.fleet.column_kinds[columns], shared=data.fleet.shared[columns]
    )
    axes = replace(data.columns, instants=instants)
    return Instance.from_data(
        replace(data, stated_columns=axes, stated_resources=None, stated_peaks=peaks, fleet=fleet)
    )


def penalty_on(penalty: Penalty, jobs: Ints, n_jobs: int) -> Penalty:
    """Return the penalty of the sets that hold only these jobs, which it numbers in this order."""
    ascending = np.argsort(jobs)
    places, nobody = _places(jobs[ascending], n_jobs), np.zeros(n_jobs, dtype=bool)
    terms: list[Penalty] = []
    for term in penalty.terms:
        if not term.explicit:
            terms.append(_BlackBoxOn(term, jobs, n_jobs))
        elif isinstance(term, Power):  # It has no `restricted`.
            terms.append(Power(term.sizes[jobs], term.exponent, term.scale))
        else:
            rest, costs = term.restricted(places, nobody)
            terms.append(rest.merged(ascending, len(jobs)) if len(jobs) else rest)
            if np.any(costs):
                terms.append(Linear(np.asarray(costs)[ranks(ascending)]))
    return Sum.of(terms)


class _BlackBoxOn(Penalty):
    """A black box that can be asked only about some jobs."""

    def __init__(self, term: Penalty, jobs: Ints, n_jobs: int) -> None:
        self._term, self._jobs, self._n_jobs = term, jobs, n_jobs

    nondecreasing = property(lambda self: self._term.nondecreasing)
    submodular = property(lambda self: self._term.submodular)
    dr_ratio = property(lambda self: self._term.dr_ratio)

    def value(self, rejected: Mask) -> float:
        whole = np.zeros(self._n_jobs, dtype=bool)
        whole[self._jobs[rejected]] = True
        return self._term.value(whole)

    def __repr__(self) -> str:
        return repr(self._term)


def _places(jobs: Ints, n_jobs: int) -> Ints:
    places = np.full(n_jobs, -1)
    places[jobs] = np.arange(len(jobs))
    return places


def _own_labels(axis: Axis[Any]) -> Axis[Any]:
    return Axis.of(axis.values) if axis.labels else axis


def _without_spare_labels(rows: Any) -> Any:
    names = ("alternatives", "starts", "ends")
    return replace(rows, **{name: _own_labels(getattr(rows, name)) for name in names})


def _fleet_of(fleet: Fleet, jobs: Ints) -> Fleet:
    places, apart = _places(jobs, fleet.n_jobs), fleet.apart
    members = np.flatnonzero(places[apart.jobs] >= 0)
    groups, numbers = np.unique(apart.groups[members], return_inverse=True)
    classes, class_numbers = np.unique(fleet.classes[jobs], return_inverse=True)
    return replace(
        fleet,
        classes=class_numbers,
        allowed=fleet.allowed[classes],
        current=fleet.current[jobs],
        unlisted=_own_labels(fleet.unlisted.take(jobs)),
        move_costs=fleet.move_costs[jobs],
        pinned=fleet.pinned[jobs],
        together=_own_labels(fleet.together.take(jobs)),
        apart=ApartGroups(
            places[apart.jobs[members]],
            numbers,
            tuple(apart.names[group] for group in groups),
            tuple(apart.zonings[group] for group in groups),
        ),
    )


def _own_instants(data: InstanceData) -> tuple[Ints, Axis[Any]]:
    """Return the columns that the jobs call for, each dated by the latest start that loads it.

    A meter's columns lie on the clock, and so tell nothing of other jobs.
    """
    axes, loads = data.columns, sparse.csc_array(data.loads)
    loaded = np.diff(loads.indptr) > 0
    on_clock = axes.billed | (axes.instants.codes < 0) | (data.base_loads != 0)
    kept = on_clock & (loaded | (axes.instants.codes < 0) | (data.base_loads != 0))
    instants = list(axes.instants.values)
    starts = time_numbers(data.rows.starts)
    for series in _series(data, np.flatnonzero(loaded & ~on_clock)):
        for column in _local_maxima(loads, series).tolist():
            rows = loads.indices[loads.indptr[column] : loads.indptr[column + 1]]
            kept[column], instants[column] = True, data.rows.starts[rows[starts[rows].argmax()]]
    columns = np.flatnonzero(kept)
    return columns, Axis.of(instants[column] for column in columns.tolist())


def _series(data: InstanceData, columns: Ints) -> list[Ints]:
    """Group the columns that differ only in their instants, each group in order of time."""
    axes = data.columns
    columns = columns[np.argsort(time_numbers(axes.instants)[columns], kind="stable")]
    traits = [axes.kinds.codes, axes.machines.codes, data.max_loads, data.weights]
    table: list[Any] = [trait[columns] for trait in traits]
    table += [np.isin(columns, members) for members in data.peak_members]
    groups = np.unique(np.column_stack(table), axis=0, return_inverse=True)[1].ravel()
    return [columns[groups == group] for group in np.unique(groups)]


def _local_maxima(loads: Any, series: Ints) -> Ints:
    """Return the instants at which a job has started, and after which one ends before any other."""
    block, nothing = loads[:, series], sparse.csc_array((loads.shape[0], 1))
    steps = sparse.hstack([block, nothing]) - sparse.hstack([nothing, block])
    rises, falls = (np.flatnonzero(signs.sum(axis=0)) for signs in (steps > 0, steps < 0))
    return series[np.unique(rises[np.searchsorted(rises, falls) - 1])]
