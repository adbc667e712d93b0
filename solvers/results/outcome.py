"""What a summary reads of a result, and what follows from that alone."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any, NamedTuple, Protocol
from weakref import WeakKeyDictionary

import numpy as np

from smvs_models import Certificate, Instance
from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.base.names import Name
from smvs_models.building.energy import prices_imports
from smvs_models.certificates.curved_peaks import cancelling_size, peak_levels
from smvs_models.derived.flips import Flips, flip_changes, shortfalls
from smvs_models.model.curved_cost import CurvedLoadCost
from smvs_models.model.peaks import PaidPeak
from smvs_models.model.solution import Assignment, Solution

from .guarantees import Guarantee

#: Gaps below this are rounding error, and count as closed.
GAP_TOLERANCE = 1e-9
#: Where costs cancel, this share of their size is rounding error too.
_CANCELLATION_TOLERANCE = 1e-11
#: The only sign, in the oldest files, that the model may have had constraints of its own.
_CONSTRAINT_NOTE = "The bound holds for schedules that meet the model's constraints."


class Status(StrEnum):
    """Why a run ended."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    TIME_LIMIT = "time-limit"
    INTERRUPTED = "interrupted"


class Improvement(NamedTuple):
    """The state of a run just after its objective or its bound improved."""

    seconds: float
    objective: float
    bound: float


class PeakCost(NamedTuple):
    """A peak's name, the largest weighted load among its resources, and what that level costs."""

    name: str | None
    level: float
    cost: float


class Outcome(Protocol):
    """What a summary needs of a `Result`, which imports the summary in order to print itself."""

    @property
    def instance(self) -> Instance: ...
    @property
    def mode_rows(self) -> Ints: ...
    @property
    def solution(self) -> Solution: ...
    @property
    def accepted(self) -> tuple[Name, ...]: ...
    @property
    def rejected(self) -> tuple[Name, ...]: ...
    @property
    def rejected_mask(self) -> Mask: ...
    @property
    def objective(self) -> float: ...
    @property
    def penalty(self) -> float: ...
    @property
    def peaks(self) -> tuple[PeakCost, ...]: ...
    @property
    def bottleneck(self) -> tuple[Name, ...]: ...
    @property
    def lower_bound(self) -> float: ...
    @property
    def gap(self) -> float: ...
    @property
    def status(self) -> Status: ...
    @property
    def guarantee(self) -> Guarantee | None: ...
    @property
    def certificate(self) -> Certificate | None: ...
    @property
    def method(self) -> str: ...
    @property
    def seconds(self) -> float: ...
    @property
    def history(self) -> tuple[Improvement, ...]: ...
    @property
    def notes(self) -> tuple[str, ...]: ...
    @property
    def details(self) -> Mapping[str, Any]: ...


def rounding_noise(instance: Instance) -> float:
    """Return the rounding error that an objective can hold beyond a share of its own size."""
    return _CANCELLATION_TOLERANCE * cancelling_size(instance)


def relative_gap(objective: float, bound: float, noise: float = 0.0) -> float:
    """Return (objective − bound) / |objective|. Any gap under an objective of 0 counts as 1."""
    if bound >= objective - noise:
        return 0.0
    return abs(1.0 - bound / objective) if abs(objective) > noise else 1.0


def is_constrained(result: Outcome) -> bool:
    """Tell whether the user's model had constraints of its own, which a result does not keep."""
    return bool(result.details.get("constrained", _CONSTRAINT_NOTE in result.notes))


#: Kept while a result lives, because a black box is called once for each job.
_FLIPS: WeakKeyDictionary[Outcome, Flips] = WeakKeyDictionary()


def flips_of(result: Outcome) -> Flips:
    """Return what reversing each decision alone would change; NaN if it might not be allowed."""
    if is_constrained(result):
        return Flips(*np.full((4, result.instance.n_jobs), np.nan))
    if result not in _FLIPS:
        _FLIPS[result] = flip_changes(result.instance, result.solution)
    return _FLIPS[result]


def machine_names(instance: Instance, machines: Ints) -> list[str | None]:
    """Return the name of each job's machine on a fleet, or None."""
    assert instance.data.fleet is not None
    used, codes = np.unique(machines, return_inverse=True)
    names = [None if each < 0 else instance.data.fleet.types.machine_name(each) for each in used]
    return [names[code] for code in codes.tolist()]


def assignment_of(instance: Instance, solution: Solution) -> dict[Name, Any]:
    """Return each accepted job's mode; on a fleet its machine, or with modes a pair of both."""
    modes = instance.assignment(solution.mode_rows)
    if solution.machines is None or instance.data.shown_fleet is None:
        return modes
    machines: list[Any] = machine_names(instance, solution.machines[~solution.rejected])
    if instance.data.has_modes:
        machines = list(zip(modes.values(), machines, strict=True))
    return Assignment(zip(modes, machines, strict=True))


def choices_of(result: Outcome) -> dict[str, list[Any]]:
    """Return by job its ``machine``, ``start``, ``end`` and ``mode``, as far as they apply.

    A rejected job has None. A flexible job starts with its first step and ends with its last.
    """
    instance, machines = result.instance, result.solution.machines
    on_fleet = {}
    if machines is not None and instance.data.shown_fleet:
        on_fleet = {"machine": machine_names(instance, machines)}
    if not instance.data.has_modes:
        return on_fleet
    layout, axes = instance.layout, instance.data.rows
    timed = axes.named_by_time or _modes_differ_in_time(instance)
    by_row: dict[str, Any] = {
        "machine": layout.mode_machines,
        "start": axes.starts.values if timed else (),
        "end": axes.ends.values if timed else (),
        "mode": layout.mode_alternatives,
    }
    stated = {name: cells for name, cells in by_row.items() if set(cells) - {None}}
    rows = {"end": last_rows(instance, result.solution)}
    return on_fleet | {
        name: [None if row < 0 else cells[row] for row in rows.get(name, result.mode_rows).tolist()]
        for name, cells in (stated or {"mode": instance.modes.names}).items()
    }


def _modes_differ_in_time(instance: Instance) -> bool:
    axes, firsts = instance.data.rows, instance.data.first_rows[instance.modes.jobs]
    return any((axis.codes != axis.codes[firsts]).any() for axis in (axes.starts, axes.ends))


def last_rows(instance: Instance, solution: Solution) -> Ints:
    rows = solution.mode_rows.copy()
    np.maximum.at(rows, instance.modes.jobs[solution.rows], solution.rows)
    return rows


def served_shares(result: Outcome) -> Floats | None:
    """Return the part of its need that each job gets, or None if no job may get just a part."""
    data = result.instance.data
    if data.portions is None or not data.portions.partial.any():
        return None
    return 1 - data.portions.missing(data.usage(result.solution))


def max_load_prices(instance: Instance, certificate: Certificate | None) -> Floats:
    """Return by resource what the certificate expects one more unit of its maximum to save."""
    prices = None if certificate is None else certificate.weakest_case.max_load_prices
    return np.full(instance.n_resources, np.nan) if prices is None else prices


def peak_costs(instance: Instance, solution: Solution) -> tuple[PeakCost, ...]:
    """Return each peak's level, base load included, and its cost."""
    _, levels = _loads_and_levels(instance, solution)
    cost, peaks = instance.data.load_cost, instance.data.peaks
    if isinstance(cost, CurvedLoadCost):
        costs = cost.peak_costs(levels)
    else:
        costs = levels * [peak.price for peak in peaks]
    return tuple(map(PeakCost, (peak.name for peak in peaks), levels.tolist(), costs.tolist()))


def bottleneck(instance: Instance, schedule: Solution | Ints) -> tuple[Name, ...]:
    """Return the names of the resources that set a peak or whose maximum binds."""
    marked = setting_peaks(instance, schedule) | binding_maximums(instance, schedule)
    return tuple(instance.resources[i] for i in np.flatnonzero(marked))


def setting_peaks(instance: Instance, schedule: Solution | Ints) -> Mask:
    """Mark the resources that set a peak which costs something."""
    data, cost = instance.data, instance.data.load_cost
    loads, levels = _loads_and_levels(instance, _solution(schedule))
    peaks, resources = cost.peaks[cost.in_peak], cost.resources[cost.in_peak]
    prices = np.array(list(map(_setting_price, data.peaks, levels)))[peaks]
    marked = np.zeros(instance.n_resources, dtype=bool)
    meter = data.stated_columns and data.columns.meter
    marked[resources[_reaching(prices * loads[resources], prices * levels[peaks])]] = True
    return marked & ~data.columns.of_kinds(meter.energy_kinds) if meter else marked


def _setting_price(peak: PaidPeak, level: float) -> float:
    """Nothing is held back by a level under its floor, or by the bend in a price of energy."""
    curve = peak.curve
    under_floor = (
        curve is not None and not curve.slopes[0] and level < _nearly(curve.breakpoints[0])
    )
    return 0.0 if under_floor or prices_imports(peak) else peak.price


def binding_maximums(instance: Instance, schedule: Solution | Ints) -> Mask:
    """Mark the resources whose maximum is reached, or keeps a rejected job out."""
    if not instance.data.load_cost.has_limits:
        return np.zeros(instance.n_resources, dtype=bool)
    solution = _solution(schedule)
    marked = _reaching(instance.data.totals(solution) + instance.base_loads, instance.max_loads)
    marked[shortfalls(instance, solution).resources] = True
    return marked


def _solution(schedule: Solution | Ints) -> Solution:
    return schedule if isinstance(schedule, Solution) else Solution(schedule)


def _loads_and_levels(instance: Instance, solution: Solution) -> tuple[Floats, Floats]:
    """Return the weighted load on each resource, base load included, and each peak's largest."""
    data = instance.data
    loads = data.weighted_totals(solution) + data.weights * data.base_loads
    return loads, peak_levels(data, loads)


def _reaching(loads: Floats, levels: Floats | float) -> Mask:
    return np.asarray((loads >= _nearly(levels)) & (loads > 0))


def _nearly(levels: Any) -> Any:
    return levels * (1 - GAP_TOLERANCE)
