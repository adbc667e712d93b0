"""Reading axes from names, for ``smvs/1`` and ``smvs/2`` files and for names built by hand.

Those hold machines and times in no other form. This is the only place that parses a name, and it
takes names as the user's own unless they all follow the grammar of `naming`.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from ..base.names import Name
from ..intervals.axis import Instant, TimeAxis
from .axes import Axis, ColumnAxes, Meter, RowAxes
from .naming import METER_PREFIX, NO_END
from .peaks import PaidPeak, Period

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_ON_MACHINE = re.compile(rf'({_QUOTED}|[^"]+?)(?: on ({_QUOTED}|[^"]+))?')
_TIME = r"-?\d[-+:.\de]*(?: \d[-+:.\d]*)?"
_IN_TIME = re.compile(rf"(?:(.+) from )?({_TIME}) to ({_TIME}|{NO_END})", re.DOTALL)
_IN_PERIOD = re.compile(r"(?:(.*), )?([0-9]{4}-[0-9]{2}(?:-[0-9]{2})?)", re.DOTALL)
_AT_TIME_OF_DAY = re.compile(r" at \d+:\d\d[:.\d]*\Z")


def axes_from_names(
    mode_names: Sequence[Name] | None, resources: Sequence[Name], times: TimeAxis | None
) -> tuple[RowAxes | None, ColumnAxes | None]:
    """Return the axes that the names spell, and None for those that they do not."""
    rows, columns = None, None
    if times is not None:
        columns = _in_time(resources, times)
        rows = None if mode_names is None else _timed_rows(mode_names)
    if mode_names is None:
        return rows, columns
    if placed := _on_machines(mode_names, resources, rows, columns):
        rows, columns = placed
    elif rows is not None:
        rows = replace(rows, alternatives=_unquoted_axis(rows.alternatives))
    return rows, columns and replace(columns, meter=_meter(columns))


def peak_from_name(peak: PaidPeak) -> PaidPeak:
    """Split the billing period off the name of a peak over dated columns."""
    match = _IN_PERIOD.fullmatch(peak.charge or "")
    if not match or peak.period is not None:
        return peak
    try:
        return replace(peak, charge=match[1], period=Period.called(match[2]))
    except ValueError:
        return peak


def _in_time(resources: Sequence[Name], times: TimeAxis) -> ColumnAxes:
    clock = len(resources) > 0 and all(
        not isinstance(instant, datetime) and _AT_TIME_OF_DAY.search(str(name))
        for name, instant in zip(resources, times.instants, strict=True)
    )
    no_machines = Axis.unlabelled(len(resources))
    return ColumnAxes(Axis.of(times.resources), no_machines, Axis.of(times.instants), clock=clock)


def _timed_rows(mode_names: Sequence[Name]) -> RowAxes | None:
    """The alternatives of the answer are still quoted, and may hold machines."""
    names = Axis.of(mode_names)
    parts = []
    for name in names.labels:
        match = _IN_TIME.fullmatch(name) if isinstance(name, str) else None
        if not match or _instant(match[2]) is None:
            return None
        parts.append((match[1], _instant(match[2]), _instant(match[3])))
    if not parts:
        return None
    rest, starts, ends = (Axis.of(part) for part in zip(*parts, strict=True))
    distinct = RowAxes(rest, Axis.unlabelled(len(parts)), starts, ends, named_by_time=True)
    return distinct.take(names.codes)


def _on_machines(
    mode_names: Sequence[Name],
    resources: Sequence[Name],
    rows: RowAxes | None,
    columns: ColumnAxes | None,
) -> tuple[RowAxes, ColumnAxes] | None:
    """Split the machines off, if some resource is on one and every mode names one of those."""
    columns = columns or ColumnAxes.plain(tuple(resources))
    kinds = [_split(kind) for kind in columns.kinds.labels]
    machines = Axis.of(machine for _, machine in kinds)
    if not machines.labels:
        return None
    rows = rows or replace(RowAxes.plain(len(mode_names)), alternatives=Axis.of(mode_names))
    split = map(_split, rows.alternatives.labels)
    modes = [(None, name) if machine is None else (name, machine) for name, machine in split]
    if (rows.alternatives.codes < 0).any() or {m for _, m in modes} - set(machines.labels):
        return None
    # Listing all machines first gives the rows the same labels as the columns.
    hosts = Axis.of([*machines.labels, *(str(machine) for _, machine in modes)])
    by_row, by_column = rows.alternatives.codes, columns.kinds.codes
    rows = replace(
        rows,
        alternatives=Axis.of(name for name, _ in modes).take(by_row),
        machines=hosts.take(by_row + len(machines.labels)),
    )
    return rows, replace(
        columns,
        kinds=Axis.of(kind for kind, _ in kinds).take(by_column),
        machines=machines.take(by_column),
    )


def _meter(columns: ColumnAxes) -> Meter | None:
    """A tariff's columns are the last, and begin on the quarter hours of dates."""
    if not len(columns.kinds.codes):
        return None
    kind = columns.kinds[-1]
    if not isinstance(kind, str) or not kind.startswith(METER_PREFIX):
        return None
    pairs = zip(columns.kinds.values, columns.instants.values, strict=True)
    instants = [instant for each, instant in pairs if each == kind]
    if all(isinstance(time, datetime) and time.minute % 15 == 0 for time in instants):
        return Meter(kind, kind.removeprefix(METER_PREFIX))
    return None


def _split(name: Name) -> tuple[Name, str | None]:
    match = _ON_MACHINE.fullmatch(name) if isinstance(name, str) else None
    if not match:
        return name, None
    return _unquoted(match[1]), match[2] and _unquoted(match[2])


def _unquoted_axis(names: Axis[Name]) -> Axis[Name]:
    return Axis(tuple(_unquoted(str(name)) for name in names.labels), names.codes)


def _unquoted(text: str) -> str:
    try:
        return str(json.loads(text)) if re.fullmatch(_QUOTED, text) else text
    except ValueError:
        return text


def _instant(label: str) -> Instant | None:
    """Undo `time_label`."""
    try:
        if " " in label:
            return datetime.fromisoformat(label)
        return sum(float(part) / 60**place for place, part in enumerate(label.split(":", 2)))
    except ValueError:
        return None
