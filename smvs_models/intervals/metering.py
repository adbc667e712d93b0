"""What a meter sees of each job: its mean load in each interval on the clock."""

from typing import NamedTuple

import numpy as np

from ..base import limits
from ..base.arrays import Floats, Matrix, runs
from .clock import past_the_step
from .spans import Spans

_ADVICE = "Take a longer step, or solve a shorter period."


class Metered(NamedTuple):
    """Mean loads by interval, and when each interval begins."""

    loads: Matrix
    times: Floats


def metered(power: Floats, spans: Spans, length: int, always: Spans | None = None) -> Metered:
    """Meter spans with dates and ends.

    An interval gets a column only if some row can use it, or if it lies in a span of ``always``.
    """
    from scipy.sparse import csr_array

    # Counted from the start of the first interval, times fall into intervals by division.
    earliest = np.array([np.min((always or spans).starts, initial=0.0)])
    zero = int((earliest - past_the_step(spans, earliest, length))[0])
    starts, ends = (times.astype(np.int64) - zero for times in (spans.starts, spans.ends))
    firsts = starts // length
    counts = np.where((ends > starts) & (power > 0), -(-ends // length) - firsts, 0)
    last = max(
        (firsts + counts).max(initial=0), np.max(always.ends - zero) / length if always else 0
    )
    limits.check_limit(last, limits.MAX_PERIODS, "metering intervals", "Check the last date.")
    limits.check_limit(
        int(counts.sum()), limits.MAX_MODE_ENTRIES, "loads (modes × their quarter hours)", _ADVICE
    )
    intervals = runs(firsts, counts)
    row_ends = np.append(0, np.cumsum(counts)).astype(np.int32)
    means = np.repeat(power, counts)
    rows = np.flatnonzero(counts)
    # A job fills all its intervals but the first and the last.
    for entry in (row_ends[rows], row_ends[rows + 1] - 1):
        begins = intervals[entry].astype(np.int64) * length
        held = np.minimum(ends[rows], begins + length) - np.maximum(starts[rows], begins)
        means[entry] = power[rows] * (held / length)
    used = np.zeros(int(np.ceil(last)), dtype=bool)
    used[intervals] = True
    if always is not None:
        for start, end in zip(always.starts - zero, always.ends - zero, strict=True):
            used[int(start // length) : int(-(-end // length))] = True
    times = (np.flatnonzero(used) * length + zero).astype(np.float64)
    columns = (np.cumsum(used, dtype=np.int32) - 1)[intervals]
    return Metered(csr_array((means, columns, row_ends), shape=(len(power), len(times))), times)
