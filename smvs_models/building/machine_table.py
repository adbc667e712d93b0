"""Machines as users state them, and the rule for which job may go where."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..base import limits
from ..base.arrays import Floats, Ints, Mask, amounts, as_list, dense, pandas_index
from ..base.errors import InputError, suggestion
from ..base.names import Name, as_name, listing
from ..model.axes import Meter
from ..model.labels import by_label
from ..model.loads import frame_labels


class Machines(NamedTuple):
    """A table with a row for each type of machine and a column for each kind of resource.

    Attributes
    ----------
    names, types
        By machine, its name and its row.
    type_names
        By row, the name in the table.
    max_loads, speeds
        By row and kind. A maximum that the table does not state is NaN.
    """

    names: list[str]
    types: Ints
    type_names: list[Name]
    max_loads: Floats
    speeds: Floats


@dataclass(frozen=True, eq=False)
class MachineType:
    """One row of the table. Its maximums and speeds are by kind of resource.

    ``others`` holds its cells in the further columns that were asked for.
    """

    name: Name
    count: float
    max_loads: Floats
    speeds: Floats
    others: Mapping[str, Any]


def checked_types(
    machines: Any, kinds: Sequence[Name], meter: Meter | None, others: Sequence[str] = ()
) -> list[MachineType]:
    """Read a count, a DataFrame, a mapping by machine or by column, or a list of mappings."""
    if isinstance(machines, list) and machines and isinstance(machines[0], MachineType):
        return [replace(row, others=dict.fromkeys(others) | dict(row.others)) for row in machines]
    rows = _rows(machines)
    limits.check_limit(len(rows) * len(kinds), limits.MAX_RESOURCES, "resources on machines")
    for column in others:
        if rows and not any(column in row for _, row in rows):
            hint = suggestion(column, [str(key) for key in rows[0][1]])
            raise InputError(f"machines has no column {column!r}.{hint}")
    reader = _TypeReader(kinds, meter, others)
    types = [
        reader.machine_type(row, f"machine {number + 1}" if label is None else label)
        for number, (label, row) in enumerate(rows)
    ]
    if not sum(each.count for each in types):
        raise InputError("machines has no machine; give at least one.")
    return types


def are_unlimited(machines: Any) -> bool:
    """Tell whether a count or a table offers as many machines of some type as it takes."""
    counts = (row.get("count") for _, row in _rows(machines))
    return any(_is_number(count) and count == math.inf for count in counts)


def checked_machines(machines: Any, kinds: Sequence[Name], meter: Meter | None) -> Machines:
    """Read a table of machines that are listed one by one."""
    if _is_number(machines):
        limits.check_limit(checked_count(machines, "machines"), limits.MAX_MACHINES, "machines")
        machines = [{}] * int(machines)
    types = checked_types(machines, kinds, meter)
    limits.check_limit(sum(each.count for each in types), limits.MAX_MACHINES, "machines")
    return Machines(
        names=_machine_names(types),
        types=np.repeat(np.arange(len(types)), [int(each.count) for each in types]),
        type_names=[each.name for each in types],
        max_loads=np.array([each.max_loads for each in types]),
        speeds=np.array([each.speeds for each in types]),
    )


class _TypeReader:
    """Reads the rows of a table whose columns may be called after the kinds of resource."""

    def __init__(self, kinds: Sequence[Name], meter: Meter | None, others: Sequence[str]) -> None:
        self._kinds, self._meter, self._others = kinds, meter, others
        places = {kind: place for place, kind in enumerate(kinds)}
        self._maximums = {str(kind): place for kind, place in places.items()} | places
        self._speeds = {f"{kind} speed": place for kind, place in places.items()}

    def machine_type(self, row: Mapping[Any, Any], default_name: Any) -> MachineType:
        stated = {key: value for key, value in row.items() if value is not None}
        maximums = {key: stated.pop(key) for key in list(stated) if key in self._maximums}
        name = as_name(stated.pop("name", default_name))
        where = f"machines: machine {name!r}"
        count = checked_count(stated.pop("count", 1), f"{where}: count")
        speeds = np.full(len(self._kinds), _speed(stated.pop("speed", 1), f"{where}: speed"))
        for key, value in stated.items():
            if key in self._others:
                continue
            if key in self._speeds:
                speeds[self._speeds[key]] = _speed(value, f"{where}: {key}")
            elif _is_number(value) or suggestion(key, self._kinds):
                raise InputError(f"{where} has {self._unknown_column(key)}")
        max_loads = np.full(len(self._kinds), np.nan)
        for key, value in maximums.items():
            field = f"{where}: the maximum of {key!r}"
            max_loads[self._maximums[key]] = amounts(value, field, ndim=0, infinite=True)
        others = {key: row.get(key) for key in self._others}
        return MachineType(name, count, max_loads, speeds, others)

    def _unknown_column(self, key: Any) -> str:
        if self._meter is not None and key == self._meter.load:
            return (
                f"a maximum of {key!r}, of which the tariff kept only means over quarter hours. "
                f"Build the instance with max_loads={{{key!r}: math.inf}} to keep the load itself."
            )
        hint = suggestion(key, [*self._kinds[:10_000], "count", "speed"])
        return (
            f"{key!r:.60}, which is not count, speed or a resource ({listing(self._kinds)}).{hint}"
        )


def _machine_names(types: Sequence[MachineType]) -> list[str]:
    names = [
        str(each.name) if each.count == 1 else f"{each.name} {copy + 1}"
        for each in types
        for copy in range(int(each.count))
    ]
    uses = Counter(names) | Counter(str(each.name) for each in types)
    name, times = uses.most_common(1)[0]
    if times > 1:
        raise InputError(f"machines: two machines are called {name!r}; each needs its own name.")
    return names


def allowed_types(allowed: Any, jobs: Sequence[Name], machines: Machines) -> Mask:
    """Return, by job and row of the table, whether the job may run there."""
    types = machines.type_names
    shape = len(jobs), len(types)
    if allowed is None:
        return np.broadcast_to(True, shape)
    limits.check_limit(math.prod(shape), limits.MAX_ENTRIES, "pairs of a job and a machine")
    if isinstance(allowed, Mapping) or (pandas_index(allowed) is not None and allowed.ndim == 1):
        marks = _listed_types(allowed, jobs, types)
    elif callable(allowed):
        answers = (bool(allowed(job, name)) for job in jobs for name in types)
        marks = np.fromiter(answers, bool, math.prod(shape)).reshape(shape)
    else:
        marks = _marked_types(allowed, jobs, types)
    homeless = ~(marks & np.isin(range(len(types)), machines.types)).any(axis=1)
    if homeless.any():
        job = jobs[int(homeless.argmax())]
        raise InputError(
            f"allowed: job {job!r} may run on no machine. Allow one, or leave the job out."
        )
    return marks


def _rows(machines: Any) -> list[tuple[Any, Mapping[Any, Any]]]:
    """Return each row with its label, if it has one."""
    if _is_number(machines):
        count = checked_count(machines, "machines")
        return [(None if count == 1 else "machine", {"count": count})]
    labels = None
    if hasattr(machines, "columns") and hasattr(machines, "to_dict"):
        if len(repeated := machines.columns[machines.columns.duplicated()]):
            raise InputError(f"machines has two columns called {repeated[0]!r}.")
        labels, rows = frame_labels(machines)[0], machines.to_dict("records")
    elif not isinstance(machines, Mapping):
        if isinstance(machines, str | bytes) or not np.iterable(machines):
            raise InputError(f"machines must be a count or a table, not {machines!r:.40}.")
        rows = list(machines)
    elif any(isinstance(value, Mapping) for value in machines.values()):
        labels, rows = list(machines), list(machines.values())
    else:
        rows = _by_column(machines)
    for number, row in enumerate(rows):
        if not isinstance(row, Mapping):
            raise InputError(
                f"machines[{number if labels is None else labels[number]!r}] must be a mapping "
                f"from resources to maximum loads, not {row!r:.40}."
            )
    return list(zip([None] * len(rows) if labels is None else labels, rows, strict=True))


def _by_column(table: Mapping[Any, Any]) -> list[dict[Any, Any]]:
    """A single value holds for every row."""
    lists = {k: list(v) for k, v in table.items() if np.iterable(v) and not isinstance(v, str)}
    length = max(map(len, lists.values()), default=int(bool(table)))
    for key, values in lists.items():
        if len(values) != length:
            raise InputError(
                f"machines[{key!r}] has {len(values)} values, but others have {length}."
            )
    return [dict(table) | {key: lists[key][row] for key in lists} for row in range(length)]


def _is_number(value: Any) -> bool:
    number = isinstance(value, int | float | np.integer | np.floating)
    return number and not isinstance(value, bool) and value == value


def checked_count(value: Any, field: str) -> float:
    """Return a whole number of machines, or infinity."""
    count = float(amounts(value, field, ndim=0, infinite=True))
    if count < math.inf and count % 1:
        raise InputError(f"{field} is {count:g}; it must be a whole number.")
    return count


def _speed(value: Any, field: str) -> float:
    speed = float(amounts(value, field, ndim=0))
    if speed < 1e-100:
        raise InputError(f"{field} is {speed:g}; it must be more than 0.")
    return speed


def _listed_types(allowed: Any, jobs: Sequence[Name], types: Sequence[Name]) -> Mask:
    job_at, type_at = _finder(jobs, "job"), _finder(types, "machine")
    marks = np.ones((len(jobs), len(types)), dtype=bool)
    for job, names in allowed.items():
        row = job_at(job)
        marks[row] = False
        listed = [names] if isinstance(names, str | int) else as_list(names, f"allowed[{job!r}]")
        marks[row, list(map(type_at, listed))] = True
    return marks


def _finder(names: Sequence[Name], kind: str) -> Callable[[Any], int]:
    places = {name: place for place, name in enumerate(names)}

    def find(label: Any) -> int:
        if (name := as_name(label)) not in places:
            hint = suggestion(name, names[:10_000])
            raise InputError(f"allowed names an unknown {kind}, {name!r}.{hint}")
        return places[name]

    return find


def _marked_types(allowed: Any, jobs: Sequence[Name], types: Sequence[Name]) -> Mask:
    if pandas_index(allowed) is not None:
        allowed = by_label(by_label(allowed, jobs, "allowed").T, types, "The header of allowed").T
    try:
        marks = dense(allowed)
    except ValueError:
        marks = np.zeros(0)
    if marks.shape != (len(jobs), len(types)) or not ((marks == 0) | (marks == 1)).all():
        raise InputError(
            "allowed must be a function of a job and a machine, a mapping from jobs to their "
            f"machines, or a table of booleans with {len(jobs)} rows and {len(types)} columns."
        )
    return marks.astype(bool)
