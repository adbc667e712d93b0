"""Deciding whether a few mandatory jobs fit, by dynamic programming over the loads they can make.

No tolerance plays a part, so it tells a packing from one that is a byte over. Loads that differ
only by a swap of identical machines are kept once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Floats, Ints, dense
from smvs_models.model.modes import least_by_job

from .clashes import surely_enough


@dataclass(frozen=True)
class PackingParameters:
    """When the dynamic program gives up."""

    #: How many loads may be written down in all.
    most_work: int = 5_000_000
    #: How many loads the modes may hold.
    most_loads: int = 100_000


PARAMETERS = PackingParameters()


def pack(instance: Instance, rows: Ints, check: Callable[[], None]) -> Ints | None:
    """Return one of ``rows`` for each of their jobs, none if nothing fits, or None if unsure."""
    cost = instance.data.load_cost
    limited = cost.limited_resources
    if len(rows) * len(limited) > PARAMETERS.most_loads:
        return None
    loads, maximums = dense(instance.loads[rows][:, limited]), cost.maximums[limited]
    jobs, owners = np.unique(instance.modes.jobs[rows], return_inverse=True)
    alike = _identical_machines(instance, limited, owners, loads)
    sizes = least_by_job(owners, loads @ (1 / np.maximum(maximums, 1e-150)), len(jobs))
    states, steps, work = np.zeros((1, len(limited))), [], 0
    for job in np.argsort(-sizes, kind="stable"):
        check()
        modes = np.flatnonzero(owners == job)
        work += states.size * len(modes)
        if work > PARAMETERS.most_work:
            return None
        states = (states[:, None] + loads[modes]).reshape(-1, len(limited))
        kept = np.flatnonzero((states <= surely_enough(maximums)).all(axis=1))
        if not len(kept):
            return rows[:0]
        kept = kept[_distinct(states[kept], alike)]
        states = states[kept]
        steps.append((kept // len(modes), modes[kept % len(modes)]))
    # Walk back from the packing that leaves most room, which rounding is least likely to spoil.
    state, chosen = int((states / np.maximum(maximums, 1e-150)).max(axis=1).argmin()), []
    for parents, modes in reversed(steps):
        chosen.append(modes[state])
        state = parents[state]
    return rows[chosen]


def _identical_machines(
    instance: Instance, limited: Ints, owners: Ints, loads: Floats
) -> list[Ints]:
    """Return the columns, machine by machine, of each run of machines that can be swapped."""
    machines, maximums = instance.data.columns.machines, instance.data.load_cost.maximums[limited]
    blocks: dict[Any, list[int]] = {}
    for place, column in enumerate(limited.tolist()):
        # A resource on no machine is a block of its own, and may still be another's twin.
        machine = machines[column]
        blocks.setdefault(column if machine is None else machine, []).append(place)

    def listed(order: Ints) -> Any:
        return np.sort(_as_keys(np.column_stack([owners, loads[:, order]])))

    same = np.arange(len(limited))
    runs, unswapped = [[block] for block in list(blocks.values())[:1]], listed(same)
    for first, second in pairwise(blocks.values()):
        swapped = same.copy()
        if len(first) == len(second) and (maximums[first] == maximums[second]).all():
            swapped[first + second] = second + first
            if (listed(swapped) == unswapped).all():
                runs[-1].append(second)
                continue
        runs.append([second])
    return [np.array(run) for run in runs]


def _distinct(states: Floats, alike: list[Ints]) -> Ints:
    parts = [
        np.ascontiguousarray(np.sort(_as_keys(states[:, run]), axis=1)).view(np.float64)
        for run in alike
    ]
    return np.unique(_as_keys(np.hstack(parts)), return_index=True)[1]


def _as_keys(values: Floats) -> Any:
    """Turn the last axis into single values that can be sorted and compared."""
    values = np.ascontiguousarray(values)
    return values.view(f"V{8 * values.shape[-1]}")[..., 0]
