"""Finding what more of a resource, or more machines, would save."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from smvs_models import InfeasibleError, InputError, Instance, NoScheduleError
from smvs_models.base.arrays import Floats, Ints, Matrix, amounts, as_list, is_sparse
from smvs_models.base.errors import suggestion
from smvs_models.base.names import Name, as_name, listing
from smvs_models.building.machine_count import fewest_machines, with_machine_count
from smvs_models.certificates.certificate import plain_bound, shifted
from smvs_models.io.tables.cells.lookup import Names
from smvs_models.model.fleet import NOWHERE, Fleet
from smvs_models.model.load_cost import common_step

from ..results.limit_frontier import INFEASIBLE, NO_SCHEDULE, LimitFrontier, LimitPoint
from ..results.resource_groups import SHARED, resource_groups
from ..results.result import GAP_TOLERANCE, Improvement, Result, Status, bottleneck, relative_gap
from ..runtime.clock import Clock
from ..runtime.interrupt import catching_interrupts

#: The time is first divided among this many solves; quick solves leave room for more.
_PLANNED_SOLVES = 12
#: Where loads share no step, two limits closer than this share of the highest count as one.
_RESOLUTION = 1e-7
#: Solves an instance, given the seconds and a start.
Solver = Callable[[Instance, float, Any], Result]


@dataclass(frozen=True)
class Limit:
    """Something that can be varied. Whatever fits under one value also fits under a higher one.

    Attributes
    ----------
    instance_at
        Returns the instance with a value of the limit.
    needed_by
        Returns the least value under which a schedule fits; None for machines that are copied.
    step
        Divides every value that a schedule can need, or is 0.
    is_smooth
        Whether jobs take shares, so that the cost falls along slopes and not only in steps.
    """

    over: str
    resource: Name | None
    own: float | None
    instance_at: Callable[[float], Instance]
    needed_by: Callable[[Result], float] | None = None
    step: float = 0.0
    is_smooth: bool = False


def find_limit(instance: Instance, over: Any, resource: Any) -> Limit:
    """Check what `frontier` is asked to vary."""
    if over == "max_load":
        return _max_load(instance, resource)
    if resource is not None:
        raise InputError("resource (--resource) goes with over='max_load' (--over max-load).")
    if over == "peak":
        return _peak(instance)
    if over == "moves":
        return _moves(instance)
    if instance.data.fleet:
        return _fleet_size(instance, instance.data.fleet)
    own = len(instance.layout.machines) or 1

    def instance_at(count: float) -> Instance:
        return Instance.from_data(with_machine_count(instance.data, int(count)))

    return Limit(over, None, own, instance_at)


def trace_limit(
    instance: Instance,
    limit: Limit,
    values: Iterable[Any] | None,
    method: str,
    solver: Solver,
    clock: Clock,
    gap: float,
    show: Callable[[str], None],
) -> LimitFrontier:
    """Solve at each value. With none given, look for every step of the curve."""
    listed = _values(instance, limit, values)
    pending = listed or [math.inf, *filter(None, [limit.own]), 0.0]
    curve = _Curve(limit, solver)
    with catching_interrupts() as interrupted:
        while pending and not (curve.points and interrupted.is_set()):
            left = len(pending) if listed else max(_PLANNED_SOLVES - len(curve.points), 3)
            seconds = max(clock.remaining / left, 2 * curve.seconds.get(pending[0], 0.0))
            curve.solve(pending[0], max(min(seconds, clock.remaining), 0.0))
            pending = pending[1:]
            show(f"{len(curve.points)} solved")
            if not pending:
                pending = curve.next_value(gap, may_add=not listed)
                if clock.remaining <= 0:
                    break
        # A later solve may have found a better schedule that fits under an earlier limit.
        for point in curve.points:
            best = curve.best_within(point.limit)
            if best and best.objective < point.objective and point.limit in (*listed, limit.own):
                curve.solve(point.limit, 0.0)
    points = curve.points
    status = Status.INTERRUPTED if interrupted.is_set() else _status(points, bool(pending))
    kept = tuple(points if listed else _steps(limit, points))
    return LimitFrontier(
        kept, limit.over, limit.resource, limit.own, status, method, clock.elapsed, instance
    )


def _status(points: list[LimitPoint], is_unfinished: bool) -> Status:
    statuses = {point.status for point in points}
    if is_unfinished or statuses & {Status.TIME_LIMIT, NO_SCHEDULE}:
        return Status.TIME_LIMIT
    return Status.OPTIMAL if statuses <= {Status.OPTIMAL, INFEASIBLE} else Status.FEASIBLE


class _Curve:
    """The points solved so far, by rising limit, and the seconds that each was last given."""

    def __init__(self, limit: Limit, solver: Solver) -> None:
        self.limit, self.solver = limit, solver
        self.points: list[LimitPoint] = []
        self.seconds: dict[float, float] = {}

    def best_within(self, value: float) -> Result | None:
        fitting = [p.result for p in self.points if p.result and _needed(self.limit, p) <= value]
        return min(fitting, key=lambda result: result.objective, default=None)

    def solve(self, value: float, seconds: float) -> None:
        """Add a point, or improve one. It starts from the best schedule that fits."""
        others = [point for point in self.points if point.limit != value]
        earlier = next((point.result for point in self.points if point.limit == value), None)
        self.seconds[value] = seconds
        limited = self.limit.instance_at(value)
        try:
            result = self.solver(limited, seconds, self.best_within(value))
        except InfeasibleError:
            point = LimitPoint(value, math.inf, math.inf, INFEASIBLE, None)
        except NoScheduleError:
            point = LimitPoint(value, math.inf, plain_bound(limited), NO_SCHEDULE, None)
        else:
            if earlier is not None and earlier.lower_bound > result.lower_bound:
                result = _with_bound_of(earlier, result)
            status = str(result.status)
            point = LimitPoint(value, result.objective, result.lower_bound, status, result)
        self.points = sorted([*others, point], key=lambda point: point.limit)

    def next_value(self, gap: float, may_add: bool) -> list[float]:
        """Choose where the curve could be furthest from the truth; nowhere once it is known."""
        scale = max((abs(point.objective) for point in self.points if point.result), default=1.0)
        choices = [
            (min(point.objective - point.lower_bound, scale) / len(self.points), point.limit)
            for point in self.points
            if point.status in (Status.TIME_LIMIT, NO_SCHEDULE)
        ]
        if may_add and self.points[-1].result:
            choices += self._new_values(gap, scale)
        return [max(choices)[1]] if choices else []

    def _new_values(self, gap: float, scale: float) -> Iterator[tuple[float, float]]:
        """Yield a value in each stretch that may hide a step, with the size of the doubt.

        A schedule is also the best for all limits down to what it needs. So a stretch is halved,
        and when that finds nothing new, the next solve is just below its upper end.
        """
        points, highest = self.points, _needed(self.limit, self.points[-1])
        resolution = max(gap, _RESOLUTION) if self.limit.is_smooth else _RESOLUTION
        step = self.limit.step or resolution * highest
        for k, (lower, upper) in enumerate(pairwise(points)):
            width = _needed(self.limit, upper) - lower.limit
            if (
                upper.objective >= shifted(lower.objective, -gap - GAP_TOLERANCE)
                or width <= 1.5 * step
            ):
                continue
            known = k > 0 and lower.objective >= shifted(points[k - 1].objective, -GAP_TOLERANCE)
            in_vain = known and lower.status not in (Status.TIME_LIMIT, NO_SCHEDULE)
            half = max(round(width / 2 / step), 1) * step
            below = step if in_vain and not self.limit.is_smooth else half
            drop = min(lower.objective - upper.objective, scale)
            yield drop * width / highest, lower.limit + width - below


def _with_bound_of(earlier: Result, result: Result) -> Result:
    bound = min(earlier.lower_bound, result.objective)
    gap = relative_gap(result.objective, bound)
    closed = gap <= (result.requested_gap or 0.0) + GAP_TOLERANCE
    return replace(
        result,
        lower_bound=bound,
        gap=gap,
        status=Status.OPTIMAL if closed else earlier.status,
        certificate=earlier.certificate,
        history=(*result.history, Improvement(result.seconds, result.objective, bound)),
    )


def _needed(limit: Limit, point: LimitPoint) -> float:
    if point.result is None or limit.needed_by is None:
        return point.limit
    return min(limit.needed_by(point.result), point.limit)


def _steps(limit: Limit, points: list[LimitPoint]) -> list[LimitPoint]:
    """Move each schedule down to the limit that it needs, and keep those that save something."""
    steps: list[LimitPoint] = []
    found = [point for point in points if point.result]
    for point in sorted(found, key=lambda point: (_needed(limit, point), point.objective)):
        if not steps or point.objective < shifted(steps[-1].objective, -GAP_TOLERANCE):
            steps.append(_moved(limit, point, _needed(limit, point)))
    least = steps[0].limit if steps else math.inf
    unfit = [point for point in points if not point.result and point.limit <= least][-1:]
    listed = [point.limit for point in steps + unfit]
    own = [point for point in points if point.limit == limit.own and point.limit not in listed]
    return sorted([*unfit, *steps, *own], key=lambda point: point.limit)


def _moved(limit: Limit, point: LimitPoint, value: float) -> LimitPoint:
    """A bound that was proved under one limit holds under any lower one."""
    assert point.result is not None
    instance = limit.instance_at(value)
    names = bottleneck(instance, point.result.solution)
    result = replace(point.result, instance=instance, bottleneck=names)
    return replace(point, limit=value, result=result)


def _values(instance: Instance, limit: Limit, values: Iterable[Any] | None) -> list[float]:
    field = "values (--values)"
    if values is None:
        if limit.needed_by is not None:
            return []
        own = int(limit.own or 1)
        spread = np.linspace(max(own // 2, fewest_machines(instance.data)), max(3 * own // 2, 8), 9)
        return sorted({own, *map(round, spread.tolist())})
    listed = sorted(set(amounts(as_list(values, field), field).tolist()))
    if not listed:
        raise InputError(f"{field} is empty. List some limits, or leave it out.")
    if limit.over != "machines":
        return listed
    if any(value < 1 or value % 1 for value in listed):
        raise InputError(f"{field} must be whole numbers of machines, from 1.")
    return [int(value) for value in listed]


def _max_load(instance: Instance, resource: Any) -> Limit:
    name, columns = _limited_columns(instance, resource)
    if instance.data.fleet and not instance.data.fleet.shared[columns].all():
        raise InputError(
            "On a fleet, over='max_load' (--over max-load) can vary only a shared resource. The "
            "others have their maximums in the table of machines."
        )

    def instance_at(value: float) -> Instance:
        max_loads = instance.max_loads.copy()
        max_loads[columns] = value
        return instance.replace(max_loads=max_loads)

    def needed_by(result: Result) -> float:
        return _tidy((instance.base_loads + instance.data.totals(result.solution))[columns])

    stated = set(instance.max_loads[columns].tolist())
    own = stated.pop() if len(stated) == 1 and max(stated) < math.inf else None
    step, is_smooth = _step(instance, instance.loads, columns), instance.data.portions is not None
    return Limit("max_load", name, own, instance_at, needed_by, step, is_smooth)


def _limited_columns(instance: Instance, resource: Any) -> tuple[Name | None, Ints]:
    """On machines, a resource's maximum is the one that each of them has."""
    groups = resource_groups(instance)
    limited = [g for g in groups if np.isfinite(instance.max_loads[g.columns]).any()]
    if resource is None:
        if len(limited or groups) != 1:
            raise InputError(
                "Say which maximum to vary with resource (--resource): "
                f"{listing(group.name for group in limited or groups)}."
            )
        chosen = (limited or groups)[0]
    else:
        name = str(as_name(resource))
        by_name = {
            str(instance.data.columns.load_of(g.kind)): g for g in groups if g.kind is not None
        }
        by_name |= {group.name: group for group in groups}
        columns = [k for k, known in enumerate(instance.resources) if str(known) == name]
        if not columns and len(alike := Names([*by_name]).matching(name)) == 1:
            name = [*by_name][alike[0]]
        if name not in by_name:
            if not columns:
                raise InputError(
                    f"resource (--resource) is {name!r}, which is none of: {listing(by_name)}."
                    f"{suggestion(name, by_name)}"
                )
            return instance.resources[columns[0]], np.array(columns)
        chosen = by_name[name]
    on_machines = chosen.machines != SHARED
    return chosen.kind, chosen.columns[on_machines] if on_machines.any() else chosen.columns


def _peak(instance: Instance) -> Limit:
    if len(instance.peaks) != 1:
        raise InputError(
            f"over='peak' (--over peak) needs one peak, and there are {len(instance.peaks)}. "
            "Vary a maximum load instead, with over='max_load' (--over max-load)."
        )
    members = instance.data.peak_members[0]
    members, base = members[instance.weights[members] > 0], instance.weights * instance.base_loads

    def instance_at(value: float) -> Instance:
        max_loads = instance.max_loads.copy()
        max_loads[members] = np.minimum(max_loads[members], value / instance.weights[members])
        return instance.replace(max_loads=max_loads, peaks=[])

    def needed_by(result: Result) -> float:
        return _tidy((base + instance.data.weighted_totals(result.solution))[members])

    step = _step(instance, instance.weighted_loads, members)
    is_smooth = instance.data.portions is not None
    return Limit("peak", None, None, instance_at, needed_by, step, is_smooth)


def _moves(instance: Instance) -> Limit:
    fleet = instance.data.fleet
    if fleet is None or (fleet.current == NOWHERE).all():
        raise InputError(
            "over='moves' (--over moves) needs to know where the jobs are now: give current "
            "(--current)."
        )

    def instance_at(value: float) -> Instance:
        limited = replace(fleet, max_moves=float(np.floor(value)))
        return Instance.from_data(replace(instance.data, fleet=limited))

    def needed_by(result: Result) -> float:
        assert result.machines is not None
        return int(fleet.moved(result.machines).sum())

    own = fleet.max_moves if fleet.max_moves < math.inf else None
    return Limit("moves", None, own, instance_at, needed_by, 1.0)


def _fleet_size(instance: Instance, fleet: Fleet) -> Limit:
    if len(fleet.types) > 1 or (fleet.current >= 0).any():
        raise InputError(
            "over='machines' (--over machines) needs machines of one type that are empty now. With "
            "other machines, the price of machines or the number of moves can be varied."
        )

    def instance_at(count: float) -> Instance:
        types = replace(fleet.types, counts=np.array([float(count)]))
        return Instance.from_data(replace(instance.data, fleet=replace(fleet, types=types)))

    def needed_by(result: Result) -> float:
        assert result.machines is not None
        return int(result.machines.max(initial=-1)) + 1

    own = float(fleet.types.counts[0])
    return Limit("machines", None, own if own < math.inf else None, instance_at, needed_by, 1.0)


def _tidy(loads: Floats) -> float:
    """Return the highest load, less the rounding error of its sum."""
    return float(f"{loads.max(initial=0.0):.14g}")


def _step(instance: Instance, loads: Matrix, columns: Ints) -> float:
    if instance.data.portions or instance.base_loads[columns].any():
        return 0.0
    chosen = loads[:, columns]
    return common_step(np.unique(chosen.data if is_sparse(chosen) else chosen))
