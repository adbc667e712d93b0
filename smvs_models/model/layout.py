"""The axes of an instance as users see them: a plain tuple for each."""

from dataclasses import dataclass
from typing import cast

from ..base.names import Name
from ..intervals.axis import Instant, TimeAxis
from .data import InstanceData
from .naming import placed_kinds


@dataclass(frozen=True, repr=False)
class Layout:
    """What the rows and columns of an instance's loads stand for; None where a part does not apply.

    Attributes
    ----------
    machines
        The names of the machines; empty if there are none.
    mode_machines, mode_starts, mode_ends
        By row, where and when the job runs. Only windows and tariffs list the times.
    mode_alternatives
        By row, the name that the mode had before machines and starts were added to it.
    resource_kinds, resource_machines, resource_instants
        By column, the resource as it was first named, its machine, and its time.
    """

    machines: tuple[str, ...]
    mode_machines: tuple[str | None, ...]
    mode_starts: tuple[Instant | None, ...]
    mode_ends: tuple[Instant | None, ...]
    mode_alternatives: tuple[Name | None, ...]
    resource_kinds: tuple[Name, ...]
    resource_machines: tuple[str | None, ...]
    resource_instants: tuple[Instant | None, ...]

    def __repr__(self) -> str:
        return (
            f"Layout({len(self.mode_machines):,} modes, {len(self.resource_kinds):,} resources of "
            f"{len(set(self.resource_kinds)):,} kinds, {len(self.machines):,} machines)"
        )


def layout_of(data: InstanceData) -> Layout:
    rows, columns = data.rows, data.columns
    no_times = (None,) * data.n_rows
    return Layout(
        machines=columns.machines.labels,
        mode_machines=rows.machines.values,
        mode_starts=rows.starts.values if rows.named_by_time else no_times,
        mode_ends=rows.ends.values if rows.named_by_time else no_times,
        mode_alternatives=data.alternatives.values,
        resource_kinds=cast(tuple[Name, ...], columns.kinds.values),
        resource_machines=columns.machines.values,
        resource_instants=columns.instants.values,
    )


def time_axis_of(data: InstanceData) -> TimeAxis | None:
    if not data.has_times:
        return None
    instants = cast(tuple[Instant, ...], data.columns.instants.values)
    return TimeAxis(placed_kinds(data.columns), instants)
