"""The sparse load matrix over the instants at which a peak can occur."""

from typing import Any, NamedTuple

import numpy as np

from ..base import limits
from ..base.arrays import Floats, Ints, Matrix, runs

_ADVICE = "Round the times to a coarser step, or solve a shorter period."


def as_demand_table(demands: Any) -> Any:
    """Turn one amount per job into a table with one column; return a table as it is."""
    if hasattr(demands, "to_frame"):
        return demands.to_frame()
    if isinstance(demands, list | tuple):
        flat = not any(map(np.iterable, demands))
        return [[amount] for amount in demands] if flat else demands
    return demands[:, None] if getattr(demands, "ndim", 2) == 1 else demands


class Columns(NamedTuple):
    """Loads with a column for each pair of a resource, by position, and a time."""

    loads: Matrix
    resources: Ints
    times: Floats


class BaseInstants(NamedTuple):
    """When the base load of one resource changes, and when it alone may set a peak."""

    resource: int
    changes: Floats
    highest: Floats


def peak_columns(
    demands: Floats,
    starts: Floats,
    ends: Floats,
    breaks: Floats,
    most_entries: int,
    base: BaseInstants | None = None,
) -> Columns:
    """Give each resource a column for every instant at which its load can peak.

    Between one of the ``breaks`` and the next, the load has a peak of its own.
    """
    from scipy.sparse import csr_array

    lasting = ends > starts
    # Each job holds each resource over one run of adjacent columns.
    firsts = np.zeros(demands.shape, dtype=np.int64)
    lengths = np.zeros(demands.shape, dtype=np.int64)
    owners: list[int] = []
    times: list[float] = []
    for resource, demand in enumerate(demands.T):
        users = lasting & (demand > 0)
        if base is None or resource != base.resource:
            instants = _peak_instants(starts[users], ends[users], breaks)
        else:
            instants = _peak_instants(starts[users], ends[users], np.union1d(breaks, base.changes))
            instants = np.union1d(instants, base.highest)
        first = np.searchsorted(instants, starts[users])
        firsts[users, resource] = first + len(times)
        lengths[users, resource] = np.searchsorted(instants, ends[users]) - first
        limits.check_limit(
            len(times) + len(instants), limits.MAX_RESOURCES, "possible peaks", _ADVICE
        )
        owners += [resource] * len(instants)
        times += instants.tolist()
    limits.check_limit(
        int(lengths.sum()), most_entries, "loads (jobs × the peaks they span)", _ADVICE
    )

    columns = runs(firsts.ravel(), lengths.ravel())
    row_ends = np.append(0, np.cumsum(lengths.sum(axis=1))).astype(np.int32)
    loads = csr_array(
        (np.repeat(demands.ravel(), lengths.ravel()), columns, row_ends),
        shape=(len(demands), len(times)),
    )
    return Columns(loads, np.array(owners, dtype=np.int64), np.array(times, dtype=np.float64))


def _peak_instants(starts: Floats, ends: Floats, breaks: Floats) -> Floats:
    """Return the starts and breaks that an end or a break follows before the next start.

    At any other instant, the running jobs are among those running at one of these.
    """
    candidates = np.union1d(starts, breaks)
    ordered = np.sort(ends)
    ended = np.searchsorted(ordered, candidates, side="right")
    running = np.searchsorted(np.sort(starts), candidates, side="right") > ended
    following = np.append(candidates[1:], np.inf)
    last = (np.append(ordered, np.inf)[ended] <= following) | np.isin(following, breaks)
    return np.asarray(candidates[running & last])
