"""What the rows and the columns of the loads stand for. Names are only for showing."""

from collections.abc import Hashable, Iterable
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
    """The ``kind`` of the columns that hold a tariff's means, and the ``load`` that it measures."""

    kind: Name
    load: Name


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
    """

    kinds: Axis[Name]
    machines: Axis[str]
    instants: Axis[Instant]
    meter: Meter | None = None
    clock: bool = False
    machines_from_names: bool = False

    @classmethod
    def plain(cls, resources: tuple[Name, ...]) -> "ColumnAxes":
        nothing = Axis.unlabelled(len(resources))
        return cls(Axis(resources, np.arange(len(resources))), nothing, nothing)

    @cached_property
    def metered(self) -> Mask:
        """Marks the meter's columns."""
        is_meter = [self.meter is not None and k == self.meter.kind for k in self.kinds.labels]
        return np.array(is_meter, dtype=bool).take(self.kinds.codes)

    def load_of(self, kind: Name) -> Name:
        """Return the user's load behind a kind, which is the kind itself but for the meter."""
        return self.meter.load if self.meter and kind == self.meter.kind else kind

    def time_label(self, column: int) -> str | None:
        instant = self.instants[column]
        return None if instant is None else time_label(instant, self.clock)
