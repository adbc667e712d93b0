"""What a summary reads of a result, and what follows from that alone."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any, NamedTuple, Protocol
from weakref import WeakKeyDictionary

import numpy as np

from smvs_models import Certificate, Instance
from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.base.names import Name
from smvs_models.derived.flips import Flips, flip_changes, shortfalls

from .guarantees import Guarantee

#: Gaps below this are rounding error, and count as closed.
GAP_TOLERANCE = 1e-9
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
    """A peak's name, the largest weighted load among its resources, and price × that level."""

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
        _FLIPS[result] = flip_changes(result.instance, result.mode_rows)
    return _FLIPS[result]


def choices_of(result: Outcome) -> dict[str, list[Any]]:
    """Return by job its ``machine``, ``start``, ``end`` and ``mode``, as far as they apply.

    A rejected job has None.
    """
    instance = result.instance
    if not instance.data.has_modes:
        return {}
    layout = instance.layout
    by_row: dict[str, Any] = {
        "machine": layout.mode_machines,
        "start": layout.mode_starts,
        "end": layout.mode_ends,
        "mode": layout.mode_alternatives,
    }
    stated = {name: cells for name, cells in by_row.items() if set(cells) - {None}}
    return {
        name: [None if row < 0 else cells[row] for row in result.mode_rows.tolist()]
        for name, cells in (stated or {"mode": instance.modes.names}).items()
    }


def max_load_prices(instance: Instance, certificate: Certificate | None) -> Floats:
    """Return by resource what the certificate expects one more unit of its maximum to save."""
    prices = None if certificate is None else certificate._weakest.max_load_prices
    return np.full(instance.n_resources, np.nan) if prices is None else prices


def bottleneck(instance: Instance, mode_rows: Ints) -> tuple[Name, ...]:
    """Return the names of the resources that set a peak or whose maximum binds."""
    marked = setting_peaks(instance, mode_rows) | binding_maximums(instance, mode_rows)
    return tuple(instance.resources[i] for i in np.flatnonzero(marked))


def setting_peaks(instance: Instance, mode_rows: Ints) -> Mask:
    """Mark the resources that set a peak which costs something."""
    loads, marked = instance.resource_loads(mode_rows), np.zeros(instance.n_resources, dtype=bool)
    for peak, members in zip(instance.peaks, instance.data.peak_members, strict=True):
        costs = peak.price * loads[members]
        marked[members] |= _reaching(costs, costs.max(initial=0.0))
    return marked


def binding_maximums(instance: Instance, mode_rows: Ints) -> Mask:
    """Mark the resources whose maximum is reached, or keeps a rejected job out."""
    if not instance.data.load_cost.has_limits:
        return np.zeros(instance.n_resources, dtype=bool)
    marked = _reaching(instance.resource_totals(mode_rows), instance.max_loads)
    marked[shortfalls(instance, mode_rows).resources] = True
    return marked


def _reaching(loads: Floats, levels: Floats | float) -> Mask:
    return np.asarray((loads >= levels * (1 - GAP_TOLERANCE)) & (loads > 0))
