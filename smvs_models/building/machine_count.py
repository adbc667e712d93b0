"""The same jobs on more or fewer machines."""

from dataclasses import replace
from itertools import count as counting
from itertools import islice

import numpy as np

from ..base import limits
from ..base.arrays import Ints
from ..base.errors import InputError
from ..model.axes import UNLABELLED, Axis
from ..model.data import InstanceData
from ..model.modes import least_by_job
from .machines import on_machines


def fewest_machines(data: InstanceData) -> int:
    """Return how many of the first machines it takes for every job to be allowed on one."""
    hosts = data.rows.machines.codes.astype(np.float64)
    return int(least_by_job(data.modes.jobs, hosts, data.n_jobs).max(initial=0)) + 1


def with_machine_count(data: InstanceData, count: int) -> InstanceData:
    """Keep the first machines, or add copies of them in turn. With none yet, make equal ones."""
    from scipy.sparse import block_diag, csr_array, hstack

    machines = data.columns.machines.labels
    if not machines:
        return on_machines(data, count)
    if count < (fewest := fewest_machines(data)):
        raise InputError(
            f"With {count:,} of the machines, some job is allowed on none. Take {fewest:,} or more."
        )
    limits.check_limit(count, limits.MAX_MACHINES, "machines")
    originals = np.arange(count) % len(machines)
    hosts, homes = data.rows.machines.codes, data.columns.machines.codes
    sizes = np.bincount(hosts, minlength=len(machines))
    limits.check_limit(sizes[originals].sum(), limits.MAX_MODES, "modes (jobs × machines)")
    rows = [np.flatnonzero(hosts == original) for original in originals]
    columns = [np.flatnonzero(homes == original) for original in originals]
    old_rows, shared = np.concatenate(rows), np.flatnonzero(homes == UNLABELLED)

    loads = csr_array(data.loads)
    own = block_diag([loads[each][:, theirs] for each, theirs in zip(rows, columns, strict=True)])
    loads = hstack([own, loads[old_rows][:, shared]], format="csr")
    placed = data.reindexed(loads, rows=old_rows, columns=np.concatenate([*columns, shared]))
    names = _names(machines, count)
    column_hosts = np.append(_owners(columns), np.full(len(shared), UNLABELLED))
    return replace(
        placed,
        stated_rows=replace(placed.rows, machines=Axis(names, _owners(rows))),
        stated_columns=replace(placed.columns, machines=Axis(names, column_hosts)),
    ).named_by_axes()


def _names(machines: tuple[str, ...], count: int) -> tuple[str, ...]:
    unused = (name for k in counting(1) if (name := f"added {k}") not in machines)
    return (*machines[:count], *islice(unused, max(count - len(machines), 0)))


def _owners(groups: list[Ints]) -> Ints:
    return np.arange(len(groups)).repeat([len(group) for group in groups])
