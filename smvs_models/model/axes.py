"""What the rows and the columns of the loads stand for. Names are only for showing."""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, fields, replace
from datetime import datetime
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Ints, Mask
from ..base.names import Name
from ..intervals.axis import Instant, time_label

LabelT = TypeVar("LabelT", bound=Hashable)

#: The code of a row or a column that has no label on some axis.
UNLABELLED = -1


@dataclass(frozen=True, eq=False)
class Axis(Generic[LabelT]):
    """A label, or none, for each row or each column. ``codes`` are positions in ``labels``."""

    labels: tuple[LabelT, ...]
    codes: NDArray[np.signedinteger[Any]]

    @classmethod
    def of(cls, values: Iterable[LabelT | None]) -> "Axis[LabelT]":
        """Number the distinct values in order of appearance."""
        numbers: dict[Hashable, int] = {}
        labels: list[LabelT] = []
        codes = []
        for value in values:
            if value is not None and _identity(value) not in numbers:
                numbers[_identity(value)] = len(labels)
                labels.append(value)
            codes.append(numbers.get(_identity(value), UNLABELLED))
        return cls(tuple(labels), np.array(codes, dtype=np.int32))

    @classmethod
    def unlabelled(cls, length: int) -> "Axis[Any]":
        return cls((), np.broadcast_to(np.int32(UNLABELLED), length))

    @cached_property
    def values(self) -> tuple[LabelT | None, ...]:
        """The label of every row or column."""
        return tuple(map([*self.labels, None].__getitem__, self.codes.tolist()))

    def __getitem__(self, position: int) -> LabelT | None:
        code = self.codes[position]
        return None if code == UNLABELLED else self.labels[code]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Axis) and self.values == other.values

    def extended(self, values: Iterable[LabelT | None]) -> "Axis[LabelT]":
        """Return the axis with further rows or columns. Its labels keep their codes."""
        joined = Axis.of([*self.labels, *values])
        return Axis(joined.labels, np.append(self.codes, joined.codes[len(self.labels) :]))

    def take(self, positions: Ints) -> "Axis[LabelT]":
        if not self.labels:
            return Axis.unlabelled(len(positions))
        return Axis(self.labels, self.codes[positions])


def _identity(label: Hashable) -> Hashable:
    """Python takes the two halves of the hour that comes twice for equal."""
    return (label, label.utcoffset()) if isinstance(label, datetime) else label


@dataclass(frozen=True)
class _Axes:
    def take(self, positions: Ints) -> Self:
        """Return the axes of some rows or columns, which may repeat."""
        parts = {each.name: getattr(self, each.name) for each in fields(self)}
        taken = {name: a.take(positions) for name, a in parts.items() if isinstance(a, Axis)}
        return replace(self, **taken)


@dataclass(frozen=True)
class RowAxes(_Axes):
    """By row of the loads, how, where and when its job runs.

    Attributes
    ----------
    alternatives
        The user's own name for the mode. It is held only once modes are named by machine or time.
    ends
        A row with a start and no end is still running.
    named_by_time
        Whether the modes' names tell their times, as they do with windows or a tariff.
    """

    alternatives: Axis[Name]
    machines: Axis[str]
    starts: Axis[Instant]
    ends: Axis[Instant]
    named_by_time: bool = False

    @classmethod
    def plain(cls, n_rows: int) -> "RowAxes":
        nothing = Axis.unlabelled(n_rows)
        return cls(nothing, nothing, nothing, nothing)

    @property
    def make_names(self) -> bool:
        """Whether the modes' names are put together from these axes, and are not the user's."""
        return self.named_by_time or bool(self.machines.labels)


@dataclass(frozen=True)
class Meter:
    """The columns that a tariff bills.

    Attributes
    ----------
    kind, load
        The kind of the columns with each quarter hour's mean, and the load that they measure.
    demand_kinds
        The kinds of further means: over another window, or the share that a ratchet carries on.
    energy_kinds
        The kinds of the columns with a month's energy, for its tiers.
    kilowatts
        What one unit of the load is.
    left_out
        What the tariff charges for besides.
    """

    kind: Name
    load: Name
    demand_kinds: tuple[Name, ...] = ()
    energy_kinds: tuple[Name, ...] = ()
    kilowatts: float = 1.0
    left_out: tuple[str, ...] = ()

    @property
    def kinds(self) -> tuple[Name, ...]:
        return self.kind, *self.demand_kinds, *self.energy_kinds


@dataclass(frozen=True)
class ColumnAxes(_Axes):
    """By column of the loads, its kind of resource, its machine and its time.

    Attributes
    ----------
    machines
        Its labels are all the machines. A column with none is shared by them all.
    clock
        Whether the instants, here and on the rows, are times of day.
    machines_from_names
        Whether the machines were read from names that a program put together by hand.
    energy_prices, export_prices, generation
        For a meter's quarter hours, the prices of a kWh, and the generation within the base load.
        They explain the bill; the objective has them in its costs already.
    """

    kinds: Axis[Name]
    machines: Axis[str]
    instants: Axis[Instant]
    meter: Meter | None = None
    clock: bool = False
    machines_from_names: bool = False
    energy_prices: Axis[float] | None = None
    export_prices: Axis[float] | None = None
    generation: Axis[float] | None = None

    @classmethod
    def plain(cls, resources: tuple[Name, ...]) -> "ColumnAxes":
        nothing = Axis.unlabelled(len(resources))
        return cls(Axis(resources, np.arange(len(resources))), nothing, nothing)

    @cached_property
    def metered(self) -> Mask:
        """Marks the meter's quarter hours."""
        return self.of_kinds(() if self.meter is None else (self.meter.kind,))

    @cached_property
    def billed(self) -> Mask:
        """Marks all the columns that a tariff has added."""
        return self.of_kinds(() if self.meter is None else self.meter.kinds)

    def of_kinds(self, kinds: Collection[Name]) -> Mask:
        """Mark the columns of some kinds."""
        chosen = [kind in kinds for kind in self.kinds.labels]
        return np.array(chosen, dtype=bool).take(self.kinds.codes)

    def load_of(self, kind: Name) -> Name:
        """Return the user's load behind a kind, which is the kind itself but for the meter."""
        return self.meter.load if self.meter and kind in self.meter.kinds else kind

    def time_label(self, column: int) -> str | None:
        instant = self.instants[column]
        return None if instant is None else time_label(instant, self.clock)
