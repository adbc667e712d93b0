"""Peaks and maximum loads as users state them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import Enum
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, amounts, as_list, frozen, signed_amounts
from ..base.errors import InputError, suggestion
from ..base.immutable import Immutable
from ..base.names import Name, as_name
from .peak_curve import PeakCurve


class Peak(Immutable):
    """A charge on the largest weighted load among some resources. Peaks may overlap.

    Parameters
    ----------
    resources
        Their names; all resources by default.
    price
        What one unit of the peak costs.
    name
        For results and reports.
    curve
        A `PeakCurve`, if the cost is no straight line. The peak then costs price × curve(level).
    """

    resources: tuple[Name, ...] | None
    price: float
    name: str | None
    curve: PeakCurve | None

    def __init__(
        self,
        resources: Iterable[Any] | None = None,
        price: float = 1,
        name: str | None = None,
        *,
        curve: PeakCurve | None = None,
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise InputError(f"A Peak's name must be text, not {name!r:.40}.")
        label = "Peak" if name is None else f"Peak {name!r}"
        listed = None if resources is None else as_list(resources, f"{label} resources")
        if any(isinstance(entry, bool | np.bool_) for entry in listed or ()):
            raise InputError(f"{label} resources must be names, not booleans.")
        if curve is not None and not isinstance(curve, PeakCurve):
            raise InputError(f"{label} curve must be a PeakCurve, not {curve!r:.40}.")
        self._store(
            resources=None if listed is None else tuple(dict.fromkeys(map(as_name, listed))),
            price=float(amounts(price, f"{label} price", ndim=0)),
            name=name,
            curve=curve,
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Peak) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self.resources, self.price, self.name, self.curve))

    def __repr__(self) -> str:
        scope = "all" if self.resources is None else f"{len(self.resources):,}"
        title = "" if self.name is None else f"{self.name!r}, "
        curve = "" if self.curve is None else ", on a curve"
        return f"Peak({title}{scope} resources, price {self.price:g}{curve})"


@dataclass(frozen=True)
class Period:
    """The local day or month that a peak is billed for. ``unit`` is "day" or "month"."""

    start: date
    unit: str

    @classmethod
    def called(cls, text: str) -> "Period":
        """Read ``2024-03`` or ``2024-03-31``, or raise `ValueError`."""
        if text.count("-") == 1:
            return cls(date.fromisoformat(f"{text}-01"), "month")
        return cls(date.fromisoformat(text), "day")

    def __str__(self) -> str:
        day = self.start.isoformat()
        return day if self.unit == "day" else day.removesuffix("-01")


class EnergyPrice(Enum):
    """The prices of energy that are no straight line, and so are peaks on one column."""

    #: What a quarter hour's import costs more than its export earns.
    IMPORTS = "imports"
    #: The tiers of a month's total.
    TIERS = "tiers"


@dataclass(frozen=True, eq=False)
class PaidPeak:
    """A `Peak` that knows its resources by position. With no ``members`` it looks at them all.

    The peaks of one ``charge`` in different billing periods share that name. A tariff also states
    some prices of energy as peaks, which ``energy`` tells from those on a level of load.
    """

    members: Ints | None = None
    price: float = 1.0
    charge: str | None = None
    period: Period | None = None
    curve: PeakCurve | None = None
    energy: EnergyPrice | None = None

    @property
    def name(self) -> str | None:
        if self.period is None:
            return self.charge
        return str(self.period) if self.charge is None else f"{self.charge}, {self.period}"

    @property
    def is_default(self) -> bool:
        plain = self.name is None and self.curve is None
        return plain and self.members is None and self.price == 1

    def columns(self, n_resources: int) -> Ints:
        return np.arange(n_resources) if self.members is None else self.members

    def named(self, resources: Sequence[Name]) -> Peak:
        names = None if self.members is None else [resources[k] for k in self.members.tolist()]
        return Peak(names, self.price, self.name, curve=self.curve)


def checked_peaks(peaks: Any, resources: Sequence[Name]) -> tuple[PaidPeak, ...]:
    listed = [peaks] if isinstance(peaks, Peak) else as_list(peaks, "peaks")
    places: dict[Name, int] = {}
    paid = []
    for number, peak in enumerate(listed):
        if not isinstance(peak, Peak):
            raise InputError(f"peaks[{number}] must be a Peak, not {peak!r:.40}.")
        members = None
        if peak.resources is not None:
            places = places or {name: place for place, name in enumerate(resources)}
            members = _located(peak.resources, places, f"peaks[{number}]")
        paid.append(PaidPeak(members, peak.price, peak.name, curve=peak.curve))
    return tuple(paid)


def taken_peaks(peaks: Sequence[PaidPeak], sources: Ints) -> tuple[PaidPeak, ...]:
    """Let each peak look at the new columns whose ``sources`` are among its members."""
    return tuple(
        peak
        if peak.members is None
        else replace(peak, members=np.flatnonzero(np.isin(sources, peak.members)))
        for peak in peaks
    )


def checked_max_loads(max_loads: Any, resources: Sequence[Name]) -> Floats:
    """Return a maximum for each resource, which is infinite where there is none."""
    if isinstance(max_loads, Mapping):
        places = {name: place for place, name in enumerate(resources)}
        values = [None] * len(resources)
        located = _located(list(map(as_name, max_loads)), places, "max_loads")
        for place, value in zip(located, max_loads.values(), strict=True):
            values[place] = value
    elif isinstance(max_loads, set | frozenset | bool):
        raise InputError(
            f"max_loads must be a number, a list or a mapping by name, not {max_loads!r:.40}."
        )
    elif np.iterable(max_loads) and not isinstance(max_loads, str | bytes):
        values = list(max_loads)
    else:
        return amounts(max_loads, "max_loads", ndim=0, infinite=True).repeat(len(resources))
    if len(values) != len(resources):
        raise InputError(
            f"max_loads has {len(values)} values, but loads has {len(resources)} resources."
        )
    return amounts(
        [np.inf if value is None else value for value in values],
        "max_loads",
        infinite=True,
        place=lambda index: f"max_loads: the maximum of resource {resources[index[0]]!r}",
    )


def checked_base_loads(base_loads: Any, resources: Sequence[Name]) -> Floats:
    """Return a base load for each resource, which is 0 where a mapping names none."""
    if isinstance(base_loads, Mapping):
        places = {name: place for place, name in enumerate(resources)}
        values: Any = np.zeros(len(resources), dtype=object)
        located = _located(list(map(as_name, base_loads)), places, "base_loads")
        values[located] = list(base_loads.values())
    elif np.iterable(base_loads) and not isinstance(base_loads, str | bytes):
        values = list(base_loads)
    else:
        return signed_amounts(base_loads, "base_loads", ndim=0).repeat(len(resources))
    if len(values) != len(resources):
        raise InputError(
            f"base_loads has {len(values)} values, but loads has {len(resources)} resources."
        )
    return signed_amounts(
        values,
        "base_loads",
        place=lambda index: f"base_loads: the base load of resource {resources[index[0]]!r}",
    )


def spelt_out_by_kind(values: Any, resources: Sequence[Name], kinds: Sequence[Name]) -> Any:
    """Spell out a mapping's kinds as their resources. A resource's own entry goes first."""
    if not isinstance(values, Mapping):
        return values
    given = {as_name(label): value for label, value in values.items()}
    # A kind that is a number shows as text within its resources' names, so both spellings count.
    given |= {k: given[str(k)] for k in set(kinds) if str(k) in given and k not in given}
    spread = {name: given[k] for name, k in zip(resources, kinds, strict=True) if k in given}
    known = {*kinds, *map(str, set(kinds) - set(resources))}
    return spread | {name: value for name, value in given.items() if name not in known}


def _located(names: Sequence[Name], places: Mapping[Name, int], field: str) -> Ints:
    for name in names:
        if name not in places:
            hint = suggestion(name, list(places)[:10_000]) if isinstance(name, str) else ""
            raise InputError(f"{field} names an unknown resource, {name!r}.{hint}")
    return frozen(np.array([places[name] for name in names], dtype=np.int64))
