"""Machines: a copy of each mode and of each resource for every machine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..base import limits
from ..base.arrays import Floats, Ints, Mask, Matrix, as_list, is_sparse
from ..base.errors import InputError, suggestion
from ..base.names import Name, as_name
from ..model.axes import UNLABELLED, Axis
from ..model.data import InstanceData
from ..model.naming import placed_alternatives, placed_kinds
from ..model.peaks import PaidPeak
from .machine_table import Machines, allowed_types, checked_machines

_ADVICE = "Use fewer machines, allow each job fewer of them, or solve fewer jobs at once."


@dataclass(frozen=True, eq=False)
class _Columns:
    """The old columns that each machine gets a copy of, and those that stay whole.

    A shared resource is in both if the machines have maximums of their own for it. ``kinds`` gives
    each old column's place in the machines' table.
    """

    copied: Ints
    shared: Ints
    kinds: Ints
    n_machines: int

    @property
    def sources(self) -> Ints:
        """By new column, the old one that it stands for."""
        return np.append(np.tile(self.copied, self.n_machines), self.shared)

    @property
    def hosts(self) -> Ints:
        """By new column, its machine."""
        own = np.arange(self.n_machines).repeat(len(self.copied))
        return np.append(own, np.full(len(self.shared), UNLABELLED))

    @property
    def in_peaks(self) -> Mask:
        """The machines' own copies of a shared resource only hold their maximums."""
        return np.asarray((self.hosts == UNLABELLED) | ~np.isin(self.sources, self.shared))


def on_machines(
    data: InstanceData, table: Any, allowed: Any = None, shared: Any = ()
) -> InstanceData:
    """Return the instance in which each accepted job runs on one of the table's machines."""
    data = without_machines(data)
    kinds = Axis.of(data.columns.kinds.values)
    machines = checked_machines(table, kinds.labels, data.columns.meter)
    columns = _split_columns(data, machines, shared_columns(data, kinds, shared))
    may_run = allowed_types(allowed, data.jobs, machines)
    return _expanded(data, machines, columns, may_run).data.named_by_axes()


class Expansion(NamedTuple):
    """An instance on machines. By row, ``rows`` and ``hosts`` give its old row and its machine."""

    data: InstanceData
    rows: Ints
    hosts: Ints


def expanded(data: InstanceData, machines: Machines, may_run: Mask, shared: Mask) -> Expansion:
    """Copy the modes and the resources that are not ``shared``, and leave them unnamed."""
    return _expanded(data, machines, _split_columns(data, machines, shared), may_run)


def _expanded(
    data: InstanceData, machines: Machines, columns: _Columns, may_run: Mask
) -> Expansion:
    own, common = _checked_size(data, may_run, machines, columns)
    rows, hosts = _pairs(may_run, data.modes.jobs, machines.types)
    speeds = machines.speeds[machines.types][:, columns.kinds[columns.copied]].ravel()
    loads = _loads(own, common, rows, hosts, speeds, columns.n_machines)

    placed = data.reindexed(loads, rows=rows, columns=columns.sources)
    names = tuple(machines.names)
    placed = replace(
        placed,
        stated_rows=replace(placed.rows, machines=Axis(names, hosts)),
        stated_columns=replace(placed.columns, machines=Axis(names, columns.hosts)),
        stated_max_loads=_max_loads(data, machines, columns),
    )
    if placed.stated_base_loads is not None:  # A shared resource's base is on no machine.
        placed = replace(placed, stated_base_loads=placed.base_loads * columns.in_peaks)
    return Expansion(_with_peaks_on(placed, columns.in_peaks), rows, hosts)


def without_machines(data: InstanceData) -> InstanceData:
    """Names that only looked like machines, such as "hours on lathe", become plain names again."""
    if not data.columns.machines.labels and data.fleet is None:
        return data
    if not data.columns.machines_from_names:
        raise InputError("The instance is on machines already. Start from the one without them.")
    rows = replace(
        data.rows,
        alternatives=Axis.of(placed_alternatives(data.rows)),
        machines=Axis.unlabelled(data.n_rows),
    )
    columns = replace(
        data.columns,
        kinds=Axis.of(placed_kinds(data.columns)),
        machines=Axis.unlabelled(data.n_resources),
        machines_from_names=False,
    )
    return replace(data, stated_rows=rows, stated_columns=columns)


def _split_columns(data: InstanceData, machines: Machines, is_shared: Mask) -> _Columns:
    kinds = Axis.of(data.columns.kinds.values)
    has_maximum = np.asarray(~np.isnan(machines.max_loads).all(axis=0))[kinds.codes]
    copied = np.flatnonzero(~is_shared | has_maximum)
    if is_shared.any() and not len(copied):
        raise InputError(
            "machines: every resource is shared, so it would not matter where a job runs. "
            "Give the machines a maximum load of their own."
        )
    width = len(machines.names) * len(copied) + is_shared.sum()
    limits.check_limit(width, limits.MAX_RESOURCES, "resources (machines × resources)", _ADVICE)
    places = kinds.codes.astype(np.int64)
    return _Columns(copied, np.flatnonzero(is_shared), places, len(machines.names))


def shared_columns(data: InstanceData, kinds: Axis[Name], shared: Any) -> Mask:
    """Mark the columns of the kinds that are named, and those that a tariff bills."""
    return np.asarray(_marked_kinds(shared, kinds.labels)[kinds.codes] | data.columns.billed)


def _marked_kinds(shared: Any, kinds: Sequence[Name]) -> Mask:
    names = list(map(as_name, as_list(shared, "shared")))
    for name in names:
        if name not in kinds:
            hint = suggestion(name, kinds)
            raise InputError(f"shared names an unknown resource, {name!r}.{hint}")
    return np.array([kind in names for kind in kinds], dtype=bool)


def _checked_size(
    data: InstanceData, may_run: Mask, machines: Machines, columns: _Columns
) -> tuple[Matrix, Matrix]:
    """Return the loads that each machine gets a copy of, and the shared ones, if all will fit."""
    from scipy.sparse import csr_array

    counts = np.bincount(machines.types, minlength=may_run.shape[1])
    copies = np.einsum("jt,t->j", may_run, counts)[data.modes.jobs]
    limits.check_limit(copies.sum(), limits.MAX_MODES, "modes (jobs × machines)", _ADVICE)
    loads = data.loads if is_sparse(data.loads) else csr_array(data.loads)
    own, common = loads[:, columns.copied], loads[:, columns.shared]
    entries = copies @ (np.diff(own.indptr) + np.diff(common.indptr))
    limits.check_limit(entries, limits.MAX_MODE_ENTRIES, "loads (modes × their resources)", _ADVICE)
    return own, common


def _pairs(may_run: Mask, owners: Ints, types: Ints) -> tuple[Ints, Ints]:
    """Return the row and the machine of each new mode."""
    from scipy.sparse import csr_array

    machines = np.arange(len(types))
    of_type = csr_array((np.ones(len(types)), (types, machines)), (may_run.shape[1], len(types)))
    pairs = (csr_array(may_run & np.isin(range(may_run.shape[1]), types)) @ of_type)[owners]
    pairs.sort_indices()
    return np.repeat(np.arange(len(owners)), np.diff(pairs.indptr)), pairs.indices.astype(np.int64)


def _loads(
    own: Matrix, common: Matrix, rows: Ints, hosts: Ints, speeds: Floats, n_machines: int
) -> Matrix:
    from scipy.sparse import csr_array, hstack

    picked, width = own[rows], own.shape[1]
    picked.indices += np.repeat((hosts * width).astype(np.int32), np.diff(picked.indptr))
    if (speeds != 1).any():
        picked.data /= speeds[picked.indices]
    loads = csr_array(
        (picked.data, picked.indices, picked.indptr), shape=(len(rows), n_machines * width)
    )
    return hstack([loads, common[rows]], format="csr") if common.shape[1] else loads


def _max_loads(data: InstanceData, machines: Machines, columns: _Columns) -> Floats | None:
    """A machine with no maximum in the table has the instance's own, unless that is shared."""
    if data.stated_max_loads is None and np.isnan(machines.max_loads).all():
        return None
    stated = machines.max_loads[machines.types][:, columns.kinds[columns.copied]]
    is_shared = np.isin(columns.copied, columns.shared)
    inherited = np.where(is_shared, np.inf, data.max_loads[columns.copied])
    own = np.where(np.isnan(stated), inherited, stated)
    return np.append(own, data.max_loads[columns.shared])


def _with_peaks_on(data: InstanceData, in_peaks: Mask) -> InstanceData:
    if in_peaks.all() or not data.peaks:
        return data
    peaks: list[PaidPeak] = [
        replace(peak, members=members[in_peaks[members]])
        for peak, members in zip(data.peaks, data.peak_members, strict=True)
    ]
    return replace(data, stated_peaks=tuple(peaks))
