"""Matching pandas objects to jobs and resources by label. Nothing here imports pandas.

``names`` are those of the jobs or of the resources, or None where there are only positions. An
``index`` is what pandas called the same rows before they were named: a Series that shares it comes
from the same table, and is in the right order already.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Sized
from typing import Any

import numpy as np

from ..base.arrays import Ints, pandas_index
from ..base.errors import InputError, SmvsWarning
from ..base.names import Name, as_name, listing
from ..intervals.axis import TimeAxis
from ..penalties import Penalty, Sum
from ..penalties.explicit import labelled_part
from .loads import PackedNames, frame_labels


def by_label(values: Any, names: Any, field: str, *, index: Any = None) -> Any:
    """Return a Series or DataFrame with its rows in the order of ``names``.

    Anything else is returned as it is, and so are rows whose labels say nothing about the names.
    Labels that match only in part raise `InputError`, which calls the values ``field``.
    """
    order = _order(pandas_index(values), names, field, index)
    return values if order is None else values.iloc[order]


def some_by_label(values: Any, names: Any, field: str, index: Any) -> Any:
    """Do as `by_label`, but let a Series name only some of the resources."""
    labels = pandas_index(values)
    if labels is not None and labels.is_unique and set(_as_names(labels)) < set(names or ()):
        return dict(values)
    return by_label(values, names, field, index=index)


def penalty_by_label(penalty: Penalty, names: Any, index: Any = None) -> Penalty:
    """Put each term that was built from pandas in the jobs' order, and drop its labels."""
    parts = [labelled_part(term) for term in penalty.terms]
    if not any(parts):
        return penalty
    terms = list(penalty.terms)
    for place, part in enumerate(parts):
        if part is not None:
            term, field, labels = part
            terms[place] = term.in_job_order(_order(labels, names, f"{term!r} {field}", index))
    return Sum(terms) if isinstance(penalty, Sum) or len(terms) > 1 else terms[0]


def table_by_label(table: Any, jobs: Any, resources: Any) -> tuple[Any, Any, Any]:
    """Return a table of loads in the order of the names, with its row index and column index.

    An axis is reordered only if its labels are the very names. Other names rename it.
    """
    if pandas_index(table) is None or table.ndim != 2:
        return table, pandas_index(jobs), pandas_index(resources)
    for axis, (labels, names) in enumerate(
        zip(frame_labels(table), (jobs, resources), strict=True)
    ):
        if labels is None or not isinstance(names, Sized) or _is_same(labels, pandas_index(names)):
            continue
        if (order := _permutation(_as_names(labels), _as_names(names))) is not None:
            table = table.take(order, axis=axis)
    return table, table.index, table.columns


def job_labels(index: Any, owners: Ints) -> Any:
    """Return an index of modes as an index of jobs, if it gives each job a label of its own."""
    if index is None or len(index) != len(owners) or index.is_unique:
        return None
    _, firsts, places = np.unique(owners, return_index=True, return_inverse=True)
    labels = index[firsts]
    return labels if labels.is_unique and labels[places].equals(index) else None


def intervals_by_label(
    times: dict[str, Any], demands: Any, penalty: Penalty, jobs: Any, row_per_job: bool
) -> tuple[dict[str, Any], Any, Penalty]:
    """Put the times, the table of demands and the penalty in one order of jobs.

    With modes, the times are labelled either like the demands or by job.
    """
    if not row_per_job:
        index = pandas_index(demands)
        rows = None if index is None else _as_names(index)
        for field, values in times.items():
            by_mode = pandas_index(values) is not None and len(values) == np.shape(demands)[0]
            names = rows if by_mode else jobs if isinstance(jobs, Sized) else None
            own = index if by_mode else pandas_index(jobs)
            times = times | {field: by_label(values, names, field, index=own)}
        return times, demands, penalty
    own_names, _ = frame_labels(demands)
    if own_names is not None and isinstance(jobs, Sized):
        demands = by_label(demands, jobs, "demands", index=pandas_index(jobs))
    names = jobs if isinstance(jobs, Sized) else own_names
    index = _first_index(demands, jobs)
    if names is None and index is None:
        index = _first_index(*times.values())
    times = {field: by_label(values, names, field, index=index) for field, values in times.items()}
    if index is None:
        index = _first_index(*times.values())
    if isinstance(penalty, Penalty):
        penalty = penalty_by_label(penalty, names, index)
    return times, demands, penalty


def changes_by_label(
    changes: dict[str, Any], jobs: Any, resources: Any, axis: TimeAxis | None
) -> dict[str, Any]:
    """Match the arguments of `Instance.replace` to the jobs and resources that stay."""
    changes = dict(changes)
    loads: Any = changes.get("loads")
    if pandas_index(loads) is not None and loads.ndim == 2:
        # An instance with no names takes the new table's, unless it keeps data in the old order.
        if "jobs" not in changes and (jobs is not None or "penalty" not in changes):
            loads = by_label(loads, jobs, "loads")
        if "resources" not in changes and (resources is not None or "weights" not in changes):
            columns = _order(loads.columns, resources, "The header of loads", None)
            loads = loads if columns is None else loads.iloc[:, columns]
        changes["loads"] = loads
    labels = pandas_index(changes.get("weights"))
    if axis is not None and labels is not None and set(_as_names(labels)) & set(axis.resources):
        places = {name: place for place, name in enumerate(dict.fromkeys(axis.resources))}
        weights = np.asarray(by_label(changes["weights"], list(places), "weights"))
        if len(weights) == len(places):
            changes["weights"] = weights[[places[name] for name in axis.resources]]
    return changes


def _order(labels: Any, names: Any, field: str, index: Any) -> Ints | None:
    """Return the row that belongs to each name, or None to take the rows as they come."""
    if labels is None or _is_same(labels, index):
        return None
    given = _as_names(labels)
    known = [_as_names(other) for other in (names, index) if other is not None]
    for wanted in known:
        if given == wanted:
            return None
        if (order := _permutation(given, wanted)) is not None:
            return order
    if labels.equals(sys.modules["pandas"].RangeIndex(len(labels))):
        return None
    if known and not set(given).isdisjoint(known[0]):
        raise InputError(_mismatch(given, known[0], field))
    if known or (order := _permutation(given, list(range(len(given))))) is None:
        return None
    # Loads made by to_numpy() from a sorted table would look just the same.
    warnings.warn(
        f"{field} is labelled by positions in another order, and is matched by those labels. "
        "To take its rows as they come, pass .to_numpy().",
        SmvsWarning,
        stacklevel=4,
    )
    return order


def _permutation(given: list[Name], wanted: list[Name]) -> Ints | None:
    rows = {label: row for row, label in enumerate(given)}
    if not len(rows) == len(given) == len(wanted) or rows.keys() != set(wanted):
        return None
    return np.array([rows[name] for name in wanted], dtype=np.int64)


def _mismatch(given: list[Name], wanted: list[Name], field: str) -> str:
    counts, names = Counter(given), set(wanted)
    faults = {
        "missing": [name for name in wanted if name not in counts],
        "unknown": [label for label in counts if label not in names],
        "repeated": [label for label, count in counts.items() if count > 1],
    }
    found = "; ".join(f"{kind}: {listing(map(repr, v), 3)}" for kind, v in faults.items() if v)
    return (
        f"{field} has labels that match the names only in part ({found}). "
        "Give each name once, or pass .to_numpy() to go by position."
    )


def _is_same(labels: Any, index: Any) -> bool:
    """Equal numbers under another heading, as after ``set_index("id")``, mean something else."""
    return index is not None and labels.names == index.names and bool(labels.equals(index))


def _first_index(*candidates: Any) -> Any:
    return next((index for index in map(pandas_index, candidates) if index is not None), None)


def _as_names(labels: Any) -> list[Name]:
    if isinstance(labels, PackedNames):
        return list(labels.unpacked())
    listed = labels.tolist() if hasattr(labels, "tolist") else list(labels)
    return listed if set(map(type, listed)) <= {str, int} else list(map(as_name, listed))
