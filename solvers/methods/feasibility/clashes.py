"""Proving by sums and counts that mandatory jobs cannot fit, and naming what clashes.

``rows`` are always the modes of mandatory jobs that fit when nothing else runs.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from smvs_models import InfeasibleError, Instance
from smvs_models.base.arrays import Floats, Ints, Mask, row_maxima
from smvs_models.base.names import Name, listing
from smvs_models.formulations.conditioning import SUM_ERROR, reachable_limits
from smvs_models.model.load_cost import with_tolerance
from smvs_models.model.modes import least_by_job


def surely_enough(maximums: Any) -> Any:
    """Return what a sum must pass to be an overload in whatever order it is added up."""
    return with_tolerance(maximums) * (1 + 2 * SUM_ERROR)


def refuse_misfits(instance: Instance, rows: Ints) -> None:
    """Raise if a mandatory job fits in none of its modes."""
    homeless = instance.mandatory_mask.copy()
    homeless[instance.modes.jobs[rows]] = False
    if not homeless.any():
        return
    cost, job = instance.data.load_cost, int(homeless.argmax())
    loads = instance.loads[instance.modes.rows(job)]
    most = row_maxima(loads.T)
    over = cost.overloaded_resources(most)
    names, name = [instance.resources[i] for i in over], instance.jobs[job]
    reason = f"{_title(names)}: the mandatory job {name!r} fits in none of its modes."
    if loads.shape[0] == 1:
        need = _amounts(most[over[0]], cost.maximums[over[0]])
        reason = f"{_title(names[:1])}: the mandatory job {name!r} needs {need}."
    others = instance.names(homeless)[1:]
    more = f" Others that fit nowhere: {listing(others)}." if others else ""
    raise InfeasibleError(reason + more, names, instance.names(homeless))


def refuse_excess(instance: Instance, rows: Ints) -> None:
    """Add up, on each resource, the least that each mandatory job puts there in any mode."""
    entries, owners = sparse.coo_array(instance.loads[rows]), instance.modes.jobs[rows]
    keys = owners[entries.row] * instance.n_resources + entries.col
    pairs, places, counts = np.unique(keys, return_inverse=True, return_counts=True)
    jobs, resources = np.divmod(pairs, max(instance.n_resources, 1))
    in_every_mode = counts == np.bincount(owners)[jobs]
    least = np.where(in_every_mode, least_by_job(places, entries.data, len(pairs)), 0.0)
    needs = np.bincount(resources, least, instance.n_resources)
    maximums = instance.data.load_cost.maximums
    over = np.flatnonzero(needs > surely_enough(maximums))
    if len(over):
        worst = over[np.argsort(maximums[over] / needs[over], kind="stable")]
        names = [instance.resources[i] for i in worst]
        culprits = _job_names(instance, jobs[np.isin(resources, over) & (least > 0)])
        need = _amounts(needs[worst[0]], maximums[worst[0]])
        more = f" Also overloaded: {listing(names[1:])}." if len(names) > 1 else ""
        raise InfeasibleError(
            f"{_title(names[:1])}: the mandatory jobs need {need}.{more} "
            f"The jobs: {listing(culprits)}.",
            names,
            culprits,
        )


def refuse_pooled_excess(instance: Instance, rows: Ints, check: Callable[[], None]) -> None:
    """Add up and count over machines, which settles what branching among them takes ages to.

    ``check`` is called between pools, and may raise to stop.
    """
    loads = sparse.csc_array(instance.loads[rows])
    jobs, owners = np.unique(instance.modes.jobs[rows], return_inverse=True)
    for pool in _pools(instance):
        check()
        part, maximums = loads[:, pool], instance.data.load_cost.maximums[pool]
        names = [instance.resources[i] for i in pool]
        needs = least_by_job(owners, part @ np.ones(len(pool)), len(jobs))
        if reason := _sum_fault(part, needs, maximums):
            culprits = _job_names(instance, jobs[needs > 0])
        else:
            sizes = least_by_job(owners, row_maxima(part.tocsr()), len(jobs))
            order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
            places = _places(sizes[order], maximums)
            crowded = np.flatnonzero(places <= np.arange(len(order)))
            if not len(crowded):
                continue
            count = int(crowded[0]) + 1
            culprits = _job_names(instance, jobs[order[:count]])
            reason = (
                f"the mandatory jobs include {count:,} that need {sizes[order[count - 1]]:,.14g} "
                f"or more, and there is room for {places[count - 1]:,} of those"
            )
        message = f"{_title(names)}: {reason}. The jobs: {listing(culprits)}."
        raise InfeasibleError(message, names, culprits)


def clash(instance: Instance, rows: Ints, resources: Mask) -> InfeasibleError:
    """Return the error for resources that are known not to hold the mandatory jobs."""
    using = rows[instance.loads[rows] @ resources.astype(np.float64) > 0]
    jobs = _job_names(instance, instance.modes.jobs[using])
    names = [instance.resources[i] for i in np.flatnonzero(resources)]
    return InfeasibleError(
        f"{_title(names)}: the mandatory jobs {listing(jobs)} cannot all fit under these maximum "
        "loads, whichever modes they take.",
        names,
        jobs,
    )


def _pools(instance: Instance) -> Iterator[Ints]:
    """Yield each resource's limited copies on all machines; without machines, all that are."""
    axes, pools = instance.data.columns, dict[Any, list[int]]()
    for column in instance.data.load_cost.limited_resources.tolist():
        kind = axes.kinds.codes[column], axes.instants.codes[column]
        pools.setdefault(kind if axes.machines.labels else None, []).append(column)
    return (np.array(pool) for pool in pools.values() if len(pool) > 1)


def _sum_fault(loads: Any, needs: Floats, maximums: Floats) -> str:
    need, held = float(needs.sum()), float(maximums.sum())
    if need > surely_enough(held):
        return f"the mandatory jobs need {_amounts(need, held)} in all"
    reachable = float(reachable_limits(loads, surely_enough(maximums))[0].sum())
    if need > surely_enough(reachable):
        return f"the mandatory jobs need {_amounts(need, reachable)} that whole jobs can fill"
    return ""


def _places(sizes: Floats, maximums: Floats) -> Ints:
    """For each count of the largest jobs, return how many of them the resources can hold."""
    sums, counts = np.append(0.0, np.cumsum(sizes)), np.arange(1, len(sizes) + 1)
    noise = 2 * np.finfo(float).eps * counts * sums[1:]
    places = np.zeros(len(sizes), dtype=np.int64)
    for maximum, copies in zip(*np.unique(maximums, return_counts=True), strict=True):
        places += copies * (
            counts - np.searchsorted(sums, sums[1:] - surely_enough(maximum) - noise)
        )
    return places


def _job_names(instance: Instance, jobs: Ints) -> list[Name]:
    return [instance.jobs[job] for job in np.unique(jobs)]


def _title(resources: list[Name]) -> str:
    return listing(f"resource {name}" if isinstance(name, int) else name for name in resources)


def _amounts(need: float, maximum: float) -> str:
    digits = 8 if need > maximum * (1 + 1e-6) else 16
    return f"{need:,.{digits}g} of {maximum:,.{digits}g}".replace("e+", "e")
