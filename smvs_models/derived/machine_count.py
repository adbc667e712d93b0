"""The same jobs on more or fewer machines."""

from itertools import count as counting
from itertools import islice
from typing import Any

import numpy as np

from ..base import limits
from ..base.arrays import Ints
from ..base.errors import InputError
from ..base.names import Name
from ..instance import Instance
from ..intervals.axis import TimeAxis
from ..model.layout import in_time, on_machine, timed_names
from ..model.modes import Modes, least_by_job
from ..model.peaks import Peak


def fewest_machines(instance: Instance) -> int:
    """Return how many of the first machines it takes for every job to be allowed on one."""
    if not instance.layout.machines:
        return 1
    hosts = _numbers(instance, instance.layout.mode_machines).astype(np.float64)
    return int(least_by_job(instance.modes.jobs, hosts, instance.n_jobs).max(initial=0)) + 1


def with_machine_count(instance: Instance, count: int) -> Instance:
    """Keep the first machines, or add copies of them in turn. With none yet, make equal ones."""
    from scipy.sparse import block_diag, csr_array, hstack

    layout, axis = instance.layout, instance.time_axis
    if not layout.machines:
        return instance.on_machines(count)
    if count < (fewest := fewest_machines(instance)):
        raise InputError(
            f"With {count:,} of the machines, some job is allowed on none. Take {fewest:,} or more."
        )
    limits.check_limit(count, limits.MAX_MACHINES, "machines")
    unused = (name for k in counting(1) if (name := f"added {k}") not in layout.machines)
    names = [*layout.machines[:count], *islice(unused, max(count - len(layout.machines), 0))]
    originals = np.arange(count) % len(layout.machines)
    hosts, homes = (
        _numbers(instance, layout.mode_machines),
        _numbers(instance, layout.resource_machines),
    )
    sizes = np.bincount(hosts, minlength=len(layout.machines))
    limits.check_limit(sizes[originals].sum(), limits.MAX_MODES, "modes (jobs × machines)")
    rows = [np.flatnonzero(hosts == original) for original in originals]
    columns = [np.flatnonzero(homes == original) for original in originals]
    shared, old_rows = np.flatnonzero(homes < 0), np.concatenate(rows)
    old_columns = np.concatenate([*columns, shared])

    loads = csr_array(instance.loads)
    own = block_diag([loads[each][:, theirs] for each, theirs in zip(rows, columns, strict=True)])
    timed = timed_names(instance.modes.names, axis)
    mode_names, kinds, resources = [], [], []
    for machine, original, each, theirs in zip(names, originals, rows, columns, strict=True):
        for row in each.tolist():
            placed = on_machine(layout.mode_alternatives[row], machine)
            mode_names.append(
                in_time(placed, *timed[instance.modes.names[row]][1:]) if timed else placed
            )
        for column in theirs.tolist():
            kind = layout.resource_kinds[column]
            when = str(instance.resources[column]).removeprefix(
                on_machine(kind, layout.machines[original])
            )
            kinds.append(on_machine(kind, machine))
            resources.append(kinds[-1] + when)
    every_name: list[Name] = [*resources, *(instance.resources[column] for column in shared)]
    changes: dict[str, Any] = {
        "loads": hstack([own, loads[old_rows][:, shared]], format="csr"),
        "modes": Modes(instance.modes.jobs[old_rows], instance.modes.costs[old_rows], mode_names),
        "resources": every_name,
        "weights": instance.weights[old_columns] if instance._weights_given else None,
        "max_loads": instance.max_loads[old_columns] if "max_loads" in instance.features else None,
        "peaks": [
            Peak(np.array(every_name, object)[np.isin(old_columns, members)], peak.price, peak.name)
            if peak.resources is not None
            else peak
            for peak, members in zip(instance.peaks, instance.data.peak_members, strict=True)
        ],
    }
    if axis is not None:
        changes["time_axis"] = TimeAxis(
            (*kinds, *(axis.resources[column] for column in shared)),
            tuple(axis.instants[column] for column in old_columns),
        )
    return instance.replace(**changes)


def _numbers(instance: Instance, machines: tuple[str | None, ...]) -> Ints:
    numbers: dict[str | None, int] = {name: k for k, name in enumerate(instance.layout.machines)}
    return np.array([numbers.get(name, -1) for name in machines], dtype=np.int64)
