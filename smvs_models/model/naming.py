"""The names that machines and times give to resources and modes.

A resource is ``KIND on MACHINE at INSTANT`` and a mode ``ALTERNATIVE on MACHINE from START to
END``, less the parts that do not apply. Users' text that holds those words is put in JSON quotes,
so that different columns and rows get different names.
"""

import json
import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from ..base.names import Name
from ..intervals.axis import Instant, time_label
from .axes import Axis, ColumnAxes, Meter, RowAxes

METER_PREFIX = "metered "
NO_END = "no end"
_NEEDS_QUOTES = re.compile(r'"|(?:^| )(?:on|from|to)(?: |\Z)|\A\Z')


def meter_of(load: Name, kinds: Collection[Name]) -> Meter:
    """Return the meter of a load, under a name that none of the user's kinds has."""
    kind = f"{METER_PREFIX}{load}"
    while kind in kinds:
        kind = METER_PREFIX + kind
    return Meter(kind, load)


def placed_kinds(columns: ColumnAxes) -> tuple[Name, ...]:
    """Name each column by its kind and its machine."""
    name = _on_machine if columns.machines.labels else lambda kind: kind
    parts = (columns.kinds, columns.machines) if columns.machines.labels else (columns.kinds,)
    return _combined(name, *parts)


def resource_names(columns: ColumnAxes) -> tuple[Name, ...]:
    kinds = placed_kinds(columns)
    if not columns.instants.labels:
        return kinds
    times = _time_labels(columns.instants, columns.clock).values
    return tuple(f"{kind} at {time}" for kind, time in zip(kinds, times, strict=True))


def placed_alternatives(rows: RowAxes) -> tuple[Name, ...]:
    """Name each row by its alternative and its machine."""
    return _combined(_on_machine, rows.alternatives, rows.machines)


def mode_names(rows: RowAxes, clock: bool) -> tuple[Name, ...]:
    if not rows.named_by_time:
        return placed_alternatives(rows)
    starts, ends = _time_labels(rows.starts, clock), _time_labels(rows.ends, clock)
    return _combined(_in_time, rows.alternatives, rows.machines, starts, ends)


def _on_machine(name: Name | None, machine: str | None) -> str:
    return " on ".join(_quoted(part) for part in (name, machine) if part is not None)


def _in_time(name: Name | None, machine: str | None, start: str, end: str | None) -> str:
    span = f"{start} to {end or NO_END}"
    return " from ".join(filter(None, (_on_machine(name, machine), span)))


def _quoted(name: Name) -> str:
    text = str(name)
    return json.dumps(text, ensure_ascii=False) if _NEEDS_QUOTES.search(text) else text


def _time_labels(times: Axis[Instant], clock: bool) -> Axis[str]:
    return Axis(tuple(time_label(time, clock) for time in times.labels), times.codes)


def _combined(name: Callable[..., Name], *axes: Axis[Any]) -> tuple[Name, ...]:
    """Make the name of each mixture of labels once, however many rows or columns share it."""
    mixtures = np.zeros(len(axes[0].codes), dtype=np.int64)
    for axis in axes:
        if axis.labels:
            # Numbering the mixtures afresh keeps the product from overflowing.
            joined = mixtures * (len(axis.labels) + 1) + axis.codes
            mixtures = np.unique(joined, return_inverse=True)[1]
    firsts = np.unique(mixtures, return_index=True)[1]
    names = list(map(name, *(axis.take(firsts).values for axis in axes)))
    return tuple(map(names.__getitem__, mixtures.tolist()))
