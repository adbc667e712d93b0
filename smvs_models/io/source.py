"""An instance together with what its file said."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from ..base.arrays import Floats
from ..base.names import Name
from ..instance import Instance

Rows: TypeAlias = tuple[list[str], list[list[str]]]


@dataclass(frozen=True)
class BenchmarkValue:
    """Turns an objective, or a bound on it, into the quantity that a benchmark's authors report.

    Attributes
    ----------
    name
        ``profit``, ``cost``, ``makespan`` or ``number of bins``.
    ideal
        If the quantity is maximised, what it would be at an objective of 0; otherwise None.
    """

    name: str
    ideal: float | None = None

    def __call__(self, objective: float) -> float:
        return objective if self.ideal is None else self.ideal - objective

    def describe(self, bound: float, objective: float | None = None) -> str:
        """Say what a schedule achieves, if there is one, and what the bound leaves possible."""
        possible = f"at {'least' if self.ideal is None else 'most'} {self(bound):,.10g}"
        if objective is None:
            return f"The best {self.name} is {possible}."
        return f"The {self.name} is {self(objective):,.10g}; the best possible is {possible}."


@dataclass(frozen=True, repr=False)
class Source:
    """A file as it was understood.

    Attributes
    ----------
    instance
        The problem in the file.
    description
        Lines that say how the file was read, safe to print.
    benchmark_value
        With the option ``benchmark``, a function from the objective to the benchmark's own value.
    term_labels
        A label for each of ``instance.penalty.terms``.
    units
        The unit of each kind of resource, where a table or ``unit`` states one.
    currency
        What money is counted in, where the table, the tariff or ``currency`` states it.
    cost_period
        The time that a machine's cost is for, such as ``month``, where the table states it.
    capacities
        What ``capacity`` gave for each load. It is a weight, which a schedule may exceed.
    guessed_loads
        The columns that were taken as loads without being asked for.
    """

    instance: Instance
    description: tuple[str, ...]
    term_labels: tuple[str, ...]
    _rows: Callable[[], Rows] | None = field(default=None, repr=False, compare=False)
    units: Mapping[str, str] = field(default_factory=dict, compare=False)
    guessed_loads: tuple[str, ...] = ()
    benchmark_value: BenchmarkValue | None = None
    currency: str | None = None
    capacities: Mapping[str, float] = field(default_factory=dict, compare=False)
    #: By job, what an hour or a unit of delay costs; None if that is not known.
    _delay_rates: Floats | None = field(default=None, repr=False, compare=False)
    cost_period: str | None = None
    _loads_by_kind: Mapping[Name, str] = field(default_factory=dict, repr=False, compare=False)

    def __repr__(self) -> str:
        return "\n".join([f"Source of {self.instance!r}", *self.description])

    @property
    def is_table(self) -> bool:
        return self._rows is not None

    @property
    def delay_rates(self) -> Floats | None:
        return self._delay_rates

    def load_of(self, kind: Name) -> Name:
        """Return the table's load behind a kind of resource, such as ``cpu at week 1``."""
        return self._loads_by_kind.get(kind, kind)

    def rows(self) -> Rows | None:
        """Return the header and each job's cells as typed, or None if the file is no table."""
        return None if self._rows is None else self._rows()
