"""Why the mandatory jobs do not fit on a fleet: sums, counts, and the rule to blame."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from smvs_models import InfeasibleError, Instance
from smvs_models.base.arrays import Floats, Mask
from smvs_models.base.names import listing
from smvs_models.formulations.conditioning import SUM_ERROR
from smvs_models.model.axes import Axis
from smvs_models.model.fleet import NOWHERE, UNLISTED, Fleet
from smvs_models.model.modes import least_by_job
from smvs_models.model.placement import capacities
from smvs_models.model.solution import REJECTED, Solution


def required_jobs(instance: Instance, fleet: Fleet) -> Mask:
    """Mark the mandatory jobs, and those that are accepted together with one."""
    groups, mandatory = fleet.together.codes, instance.mandatory_mask
    return np.asarray(mandatory | ((groups >= 0) & np.isin(groups, groups[mandatory])))


def refuse_plain_clashes(instance: Instance, fleet: Fleet) -> None:
    """Raise `InfeasibleError` where a sum or a count shows that no plan exists."""
    required = required_jobs(instance, fleet)
    for check in (_pinned_jobs, _misfits, _excess, _crowded_groups, _forced_moves):
        check(instance, fleet, required)


def _pinned_jobs(instance: Instance, fleet: Fleet, required: Mask) -> None:
    data = instance.data
    if data.n_rows > data.n_jobs:
        return  # Other modes might fit.
    alone = replace(data, fleet=replace(fleet, together=Axis.unlabelled(data.n_jobs)))
    placement = alone.placement(Solution(np.where(fleet.pinned, data.first_rows, REJECTED)))
    fault = placement and placement.fault(data.jobs, data.resources)
    if placement and len(over := data.load_cost.overloaded_resources(placement.totals)):
        fault = fault or f"they pass the maximum of {data.resources[over[0]]!r}"
    if fault:
        message = f"The pinned jobs cannot stay where they are: {fault}."
        raise InfeasibleError(message, [], instance.names(fleet.pinned))


def _least_loads(instance: Instance) -> Floats:
    """Return, by job and column, the least that an accepted job puts there."""
    data = instance.data
    loads = data.loads.toarray() if sparse.issparse(data.loads) else data.loads
    if data.portions:  # A flexible job may avoid any one of its rows.
        loads = loads * ~data.portions.flexible[data.modes.jobs, None]
    columns = [least_by_job(data.modes.jobs, column, data.n_jobs) for column in loads.T]
    return np.reshape(columns, (data.n_resources, data.n_jobs)).T


def _room(instance: Instance, fleet: Fleet) -> Floats:
    """Return, by type and column, what a machine can hold of the jobs' own loads, rounded up."""
    types, columns = np.arange(len(fleet.types))[:, None], np.arange(instance.n_resources)
    room = capacities(fleet, instance.base_loads, types, columns)
    return np.asarray(room * fleet.types.speeds[:, fleet.column_kinds] * (1 + 2 * SUM_ERROR))


def _misfits(instance: Instance, fleet: Fleet, required: Mask) -> None:
    loads, room = _least_loads(instance), _room(instance, fleet)
    usable = fleet.allowed & (fleet.types.counts > 0)
    homeless = required.copy()
    for row in range(len(fleet.types)):
        jobs = np.flatnonzero(homeless)
        homeless[jobs] = ~(
            usable[fleet.classes[jobs], row] & (loads[jobs] <= room[row]).all(axis=1)
        )
    if not homeless.any():
        return
    job, (name, *others) = int(homeless.argmax()), instance.names(homeless)
    mine = usable[fleet.classes[job]]
    over = np.flatnonzero(loads[job] > room[mine].max(axis=0, initial=-np.inf))
    reason = "may run on none of the machines"
    if mine.any():
        which = "machine" if mine.all() else "machine that it may use"
        reason = f"fits on no {which}"
    if mine.any() and len(over):
        need, most = loads[job, over[0]], room[mine, over[0]].max()
        name_of_load = instance.resources[over[0]]
        reason += f": it needs {need:,.8g} of {name_of_load!r}, and the largest has {most:,.8g}"
    more = f" Others that fit nowhere: {listing(others)}." if others else ""
    resources = [instance.resources[column] for column in over] if mine.any() else []
    raise InfeasibleError(f"The mandatory job {name!r} {reason}.{more}", resources, [name, *others])


def _excess(instance: Instance, fleet: Fleet, required: Mask) -> None:
    loads, room, counts = _least_loads(instance), _room(instance, fleet), fleet.types.counts
    present = (counts > 0)[:, None] & (room > 0)
    held = np.multiply(counts[:, None], room, out=np.zeros_like(room), where=present).sum(axis=0)
    needs = required @ loads
    over = np.flatnonzero(needs > held * (1 + 2 * SUM_ERROR))
    if len(over):
        worst = over[np.argmin(held[over] / needs[over])]
        raise InfeasibleError(
            f"The mandatory jobs need {needs[worst]:,.8g} of {instance.resources[worst]!r}, and "
            f"all the machines together have {held[worst]:,.8g}.",
            [instance.resources[column] for column in over],
            instance.names(required & (loads[:, over] > 0).any(axis=1)),
        )


def _crowded_groups(instance: Instance, fleet: Fleet, required: Mask) -> None:
    apart, counts = fleet.apart, fleet.types.counts
    places = np.array(
        [
            len(np.unique(zones[(zones >= 0) & (counts > 0)])) + counts[zones < 0].sum()
            for zones in fleet.zone_table
        ]
    )[fleet.group_zonings]
    sizes = np.bincount(apart.groups[required[apart.jobs]], minlength=len(apart.names))
    if (sizes > places).any():
        group = int((sizes > places).argmax())
        members = np.isin(np.arange(instance.n_jobs), apart.jobs[apart.groups == group])
        jobs, place = instance.names(members & required), apart.zonings[group] or "machine"
        raise InfeasibleError(
            f"The group {apart.names[group]!r} has {sizes[group]:,} mandatory jobs that may not "
            f"share a {place}, and there are only {places[group]:,.0f}. The jobs: {listing(jobs)}.",
            [],
            jobs,
        )


def _forced_moves(instance: Instance, fleet: Fleet, required: Mask) -> None:
    barred = (fleet.current >= 0) & ~fleet.allowed[fleet.classes, fleet.types.of(fleet.current)]
    jobs = instance.names(required & (barred | (fleet.current == UNLISTED)))
    if len(jobs) > fleet.max_moves:
        raise InfeasibleError(
            f"{len(jobs):,} mandatory jobs cannot stay on their machines, and at most "
            f"{fleet.max_moves:,.0f} may move. The jobs: {listing(jobs)}.",
            [],
            jobs,
        )


def clash(
    instance: Instance, fleet: Fleet, left_out: Mask, fits: Callable[[Fleet], bool]
) -> InfeasibleError:
    """Return the error for jobs that are proved not to fit, naming the rules in their way."""
    rules = [rule for rule, without in _without_each_rule(fleet) if fits(without)]
    jobs = instance.names(left_out)
    remedy = f" All fit without {' or '.join(rules)}." if rules else ""
    return InfeasibleError(
        f"The mandatory jobs cannot all fit on these machines. The best attempt leaves out "
        f"{listing(jobs)}.{remedy}",
        [],
        jobs,
    )


def _without_each_rule(fleet: Fleet) -> Iterator[tuple[str, Fleet]]:
    none = np.zeros(0, dtype=np.int64)
    if fleet.max_moves < np.inf and (fleet.current != NOWHERE).any():
        yield "the limit on moves", replace(fleet, max_moves=np.inf)
    if fleet.pinned.any():
        yield "the pinning of jobs", replace(fleet, pinned=np.zeros_like(fleet.pinned))
    if len(fleet.apart.jobs):
        apart = fleet.apart._replace(jobs=none, groups=none, names=(), zonings=())
        yield "the groups that are kept apart", replace(fleet, apart=apart)
    if fleet.together.labels:
        yield "the groups that go together", replace(fleet, together=Axis.unlabelled(fleet.n_jobs))
    if not fleet.allowed.all():
        yield (
            "the limits on where jobs may run",
            replace(fleet, allowed=np.ones_like(fleet.allowed)),
        )
