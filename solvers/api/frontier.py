"""Finding the trade-off curve: how much penalty each cut in the peak load takes."""

import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal, overload

import numpy as np

from smvs_models import InputError, Instance, Linear, Modes, NoScheduleError
from smvs_models.base.arrays import Floats, frozen
from smvs_models.base.errors import suggestion
from smvs_models.base.names import Name
from smvs_models.building.energy import prices_energy
from smvs_models.certificates.certificate import plain_bound, shifted
from smvs_models.certificates.curved_peaks import is_site
from smvs_models.io.source import Source
from smvs_models.model.fleet import Fleet
from smvs_models.model.solution import REJECTED, Costs, Solution

from ..results.frontier import Frontier, FrontierPoint
from ..results.limit_frontier import LimitFrontier
from ..results.result import GAP_TOLERANCE, Result, Status, relative_gap
from ..results.units import with_units
from ..runtime import settings
from ..runtime.clock import Clock
from ..runtime.interrupt import catching_interrupts
from .limit_frontier import Solver, find_limit, trace_limit
from .registry import find_method
from .solve import solve


@dataclass(frozen=True)
class _Tracing:
    #: The time is first divided among this many solves; quick solves leave room for more.
    planned_solves: int = 24
    #: However many have run, the time that is left is divided among at least this many.
    spare_solves: int = 4
    #: A price whose solve ran out of time gets this many times as long on its next turn.
    retry_factor: float = 4.0
    shortest_seconds: float = 0.05
    #: Relative differences between costs below this are rounding error.
    noise: float = 1e-11

    def seconds(self, remaining: float, n_tried: int, last_allowed: float) -> float:
        """Return the time for the next solve."""
        share = remaining / max(self.planned_solves - n_tried, self.spare_solves)
        return min(max(share, self.retry_factor * last_allowed, self.shortest_seconds), remaining)


_TRACING = _Tracing()
_OVER = ("price", "max_load", "peak", "machines", "moves")


@overload
def frontier(
    instance: Instance | Source, method: str = ..., *, over: Literal["price"] = ..., **settings: Any
) -> Frontier: ...
@overload
def frontier(
    instance: Instance | Source,
    method: str = ...,
    *,
    over: Literal["max_load", "peak", "machines", "moves"],
    **settings: Any,
) -> LimitFrontier: ...
def frontier(
    instance: Instance | Source,
    method: str = "auto",
    *,
    time_limit: float | None = 30,
    gap: float = 1e-4,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
    over: str = "price",
    resource: Name | None = None,
    values: Iterable[float] | None = None,
    **options: Any,
) -> Frontier | LimitFrontier:
    """Find the best schedule for every price of the peak, or for every value of a limit.

    By price, it minimises price × load + the other costs, and returns a `Frontier`. That is the
    convex hull: a schedule that is best at no price is not listed. By a limit, it returns a
    `LimitFrontier`, which has those schedules too.

    Parameters
    ----------
    instance
        The problem, or a `Source`, in whose units the curve then prints. A price
        multiplies the cost of all its peaks, and of a fleet's machines.
    method, seed, threads, **options
        Passed to every `solve`.
    time_limit
        Seconds for the whole curve; None for no limit. Ctrl-C returns the curve so far.
    gap
        Stop once the curve is proven to be this close to the optimum everywhere.
    progress
        Show how far the search is on standard error.
    over
        What to vary: ``price``; ``max_load``, the maximum of one resource at all times and on each
        machine; ``peak``, which is then limited instead of paid for; ``machines``, their number;
        or ``moves``, how many jobs may move.
    resource
        For ``max_load``, which one, if there is a choice.
    values
        The limits to solve at. By default it looks for every step of the curve, or takes about
        nine numbers of machines around the instance's own.
    """
    clock = Clock(settings.checked_time_limit(time_limit))
    gap = settings.checked_gap(gap)
    if not isinstance(over, str) or over not in _OVER:
        raise InputError(
            f"over is {over!r:.40}, not one of: {', '.join(_OVER)}.{suggestion(over, _OVER)}"
        )
    instance, units = with_units(instance)
    if objection := find_method(method).objection(instance):
        raise objection

    def solver(changed: Instance, seconds: float, start: Any) -> Result:
        general = {"gap": gap, "seed": seed, "start": start, "threads": threads}
        return solve(changed, method, time_limit=seconds, **general, **options)

    def show(text: str) -> None:
        if progress:
            line = f"{clock.elapsed:6.1f} s  {text}"
            shown = f"\x1b[K{line}\r" if sys.stderr.isatty() else f"{line}\n"
            print(shown, end="", file=sys.stderr, flush=True)

    try:
        if over != "price":
            limit = find_limit(instance, over, resource)
            curve = trace_limit(instance, limit, values, method, solver, clock, gap, show)
            return replace(curve, units=units)
        if resource is not None or values is not None:
            raise InputError(
                "resource and values (--resource, --values) describe a limit. Say which with "
                "over (--over): a maximum load, the peak, the machines or the moves."
            )
        return replace(_trace_price(instance, method, solver, clock, gap, show), units=units)
    finally:
        if progress and sys.stderr.isatty():
            print("\x1b[K", end="", file=sys.stderr, flush=True)


def _trace_price(
    instance: Instance,
    method: str,
    solver: Solver,
    clock: Clock,
    gap: float,
    show: Callable[[str], None],
) -> Frontier:
    """Solve at price 1, then wherever two neighbours cost the same, least certain first."""
    curve = _Curve(instance)
    attempts: dict[float, float] = {}  # Seconds allowed so far; infinite if more would not help.
    price: float | None = 1.0
    with catching_interrupts() as interrupted:
        while price is not None:
            share = _TRACING.seconds(clock.remaining, len(attempts), attempts.get(price, 0.0))
            try:
                result = solver(_at_price(instance, price), share, curve.best_at(price))
            except NoScheduleError:
                if interrupted.is_set() or clock.remaining <= 0 or share == math.inf:
                    raise
                attempts[price] = share  # There is no curve without a first schedule.
                continue
            attempts[price] = share if result.status == Status.TIME_LIMIT else math.inf
            curve.add(result.solution)
            curve.prove(price, result.lower_bound)
            points = curve.points()
            show(f"{len(points)} points  widest gap {max(p.gap for p in points):.4%}")
            price = curve.next_price(gap, attempts)
            if interrupted.is_set() or clock.remaining <= 0:
                break

    status = Status.FEASIBLE if price is None else Status.TIME_LIMIT
    if max(point.gap for point in points) <= gap + 2 * GAP_TOLERANCE:
        status = Status.OPTIMAL
    if interrupted.is_set():
        status = Status.INTERRUPTED
    return Frontier(points, status, method, clock.elapsed, instance)


def _at_price(instance: Instance, price: float) -> Instance:
    """Multiply the price of every peak. At an infinite price, nothing but the peaks counts."""
    if price == 1:
        return instance
    if not instance.features:  # The published algorithms take no peak with a price of its own.
        return instance.replace(weights=instance.weights * price)
    data = replace(instance.data, fleet=instance.data.fleet and _priced(instance.data.fleet, price))
    if price == math.inf:
        free = Modes(data.modes.jobs, names=data.modes.names)
        data = replace(data, penalty=Linear(np.zeros(data.n_jobs)), stated_modes=free)
        peaks = tuple(peak for peak in data.peaks if not prices_energy(peak))
        return Instance.from_data(replace(data, stated_peaks=peaks, stated_constant=None))
    peaks = tuple(
        peak if prices_energy(peak) else replace(peak, price=peak.price * price)
        for peak in data.peaks
    )
    return Instance.from_data(replace(data, stated_peaks=peaks))


def _priced(fleet: Fleet, price: float) -> Fleet:
    if price == math.inf:
        return replace(fleet, move_costs=np.zeros(fleet.n_jobs))
    return replace(fleet, types=replace(fleet.types, costs=fleet.types.costs * price))


class _Curve:
    """The hull of the schedules found so far, and the bounds proven at the prices tried."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.schedules: list[tuple[Solution, Costs]] = []
        self.bounds = {0.0: plain_bound(_at_price(instance, 0.0)) if is_site(instance) else 0.0}
        self._peaks_alone = _at_price(instance, math.inf) if is_site(instance) else instance
        # The two ends, where they need no search: no penalty, and the least load.
        data = instance.data
        leanest = Solution(np.where(instance.mandatory_mask, data.first_rows, REJECTED))
        self.add(Solution(data.first_rows))
        self.add(leanest)
        choices = np.bincount(instance.modes.jobs, minlength=instance.n_jobs) > 1
        self.least_load = plain_bound(self._peaks_alone)
        choices |= data.fleet is not None
        if self.schedules and not (choices & instance.mandatory_mask).any():
            self.least_load = self._peaks_alone.data.load_and_mode_cost(leanest)[0]

    @property
    def parts(self) -> list[tuple[float, float]]:
        """For each schedule, the cost that the price multiplies, and the rest."""
        return [(costs.load, costs.mode_cost + costs.penalty) for _, costs in self.schedules]

    def add(self, solution: Solution) -> None:
        data = self.instance.data
        if data.portions:
            solution = data.portions.solution(data.usage(solution)).on(solution.machines)
            if data.portions.fault(data.usage(solution)):
                return
        if placement := data.placement(solution):
            solution = solution.on(placement.machines)
        load, mode_cost, penalty = data.costs(solution)
        if load < math.inf:
            # At a site the rest of the cost of load is that of energy, whose price stays.
            priced = self._peaks_alone.data.load_and_mode_cost(solution)[0]
            self.schedules.append((solution, Costs(priced, mode_cost + (load - priced), penalty)))
            self.schedules = [self.schedules[k] for k in lower_hull(self.parts)]

    def prove(self, price: float, bound: float) -> None:
        if price == math.inf:
            self.least_load = max(bound, self.least_load)
        else:
            self.bounds[price] = max(bound, self.bounds.get(price, -math.inf))

    def best_at(self, price: float) -> Any:
        if not self.schedules:
            return None
        best = -1 if price == math.inf else int(np.argmin(np.array(self.parts) @ (price, 1.0)))
        return self.schedules[best][0]

    def breakpoints(self) -> tuple[Floats, Floats, Floats]:
        """Return 0, the prices where neighbours tie, and ∞, with the objective and bound at each.

        At ∞ those two are per unit of the price.
        """
        prices = np.array([0.0, *(break_even(*pair) for pair in pairwise(self.parts))])
        loads, others = np.array(self.parts).T
        return (
            np.append(prices, math.inf),
            np.append(prices * loads + others, loads[-1]),
            np.append(bounds_at(prices, self.bounds, self.least_load), self.least_load),
        )

    def next_price(self, gap: float, attempts: dict[float, float]) -> float | None:
        """Choose the breakpoint where the curve, as drawn, could be furthest from the truth."""
        prices, objectives, bounds = self.breakpoints()
        highest_load, highest_rest = self.parts[0][0], self.parts[-1][1] - min(self.bounds[0], 0.0)
        spans = prices[:-1] * (highest_load - self.least_load) + highest_rest
        spans = np.append(spans, highest_load - min(self.least_load, 0.0))
        unproven = bounds < objectives - (gap + 2 * GAP_TOLERANCE) * np.abs(objectives)
        doubts = (objectives - bounds)[unproven] / np.maximum(spans[unproven], np.finfo(float).tiny)
        choices = [
            (attempts.get(price, 0.0), -doubt, price)
            for price, doubt in zip(prices[unproven].tolist(), doubts, strict=True)
            if attempts.get(price) != math.inf
        ]
        return min(choices)[2] if choices else None

    def points(self) -> tuple[FrontierPoint, ...]:
        edges, objectives, bounds = (values.tolist() for values in self.breakpoints())
        # Bound over objective is least at an end of a range, because the bound is concave.
        gaps = list(map(relative_gap, objectives, bounds))
        return tuple(
            FrontierPoint(
                **costs._asdict(),
                min_price=edges[k],
                max_price=edges[k + 1],
                gap=max(gaps[k : k + 2]),
                rejected_mask=frozen(solution.rejected),
                instance=self.instance,
                mode_rows=frozen(solution.mode_rows),
                shares=solution.shares,
                machines=solution.machines,
            )
            for k, (solution, costs) in enumerate(self.schedules)
        )


def lower_hull(points: Sequence[tuple[float, float]]) -> list[int]:
    """Return the positions of the (load, penalty) points that are alone best at some price.

    They come by rising price: loads fall and penalties rise.
    """
    hull: list[int] = []
    for index in sorted(range(len(points)), key=lambda k: points[k][::-1]):
        load, penalty = points[index]
        if hull and load >= shifted(points[hull[-1]][0], -_TRACING.noise):
            continue
        if hull and penalty <= shifted(points[hull[-1]][1], _TRACING.noise):
            hull.pop()
        while len(hull) > 1 and not _below(points[hull[-2]], points[hull[-1]], points[index]):
            hull.pop()
        hull.append(index)
    return hull


def break_even(cheap: tuple[float, float], lean: tuple[float, float]) -> float:
    """Return the price of the peak at which two (load, penalty) points cost the same."""
    return (lean[1] - cheap[1]) / (cheap[0] - lean[0])


def bounds_at(prices: Floats, proven: Mapping[float, float], least_load: float) -> Floats:
    """Extend lower bounds that were proven at a few prices to any others.

    The optimum is a minimum of lines in the price, so it is concave and lies above the chords
    between bounds. It also rises at least as fast as the least possible load.
    """
    corners = [(0.0, proven.get(0.0, 0.0))]
    for price, bound in sorted(proven.items()):
        if bound <= corners[-1][1] + (price - corners[-1][0]) * least_load:
            continue
        while len(corners) > 1 and _slope(*corners[-2:]) <= _slope(corners[-1], (price, bound)):
            corners.pop()
        corners.append((price, bound))
    known_prices, known_bounds = np.array(corners).T
    beyond = np.maximum(prices - known_prices[-1], 0.0) * least_load
    return np.asarray(np.interp(prices, known_prices, known_bounds) + beyond)


def _below(
    cheap: tuple[float, float], middle: tuple[float, float], lean: tuple[float, float]
) -> bool:
    price = break_even(cheap, lean)
    return price * middle[0] + middle[1] < shifted(price * lean[0] + lean[1], -_TRACING.noise)


def _slope(left: tuple[float, float], right: tuple[float, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])
