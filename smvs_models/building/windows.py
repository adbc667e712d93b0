"""Windows of time: a mode for each start that a job can choose."""

from dataclasses import replace
from datetime import datetime, timezone

import numpy as np

from ..base import limits
from ..base.arrays import Floats
from ..intervals.axis import Instant
from ..intervals.spans import Spans
from ..intervals.windows import windows
from ..model.axes import UNLABELLED, Axis
from ..model.data import InstanceData
from ..model.modes import repriced_modes
from .timing import Timing


def with_starts(data: InstanceData, timing: Timing) -> tuple[InstanceData, Spans]:
    """Repeat each row for every start in its window. Also return when each new row runs."""
    if timing.durations is None:
        return with_row_times(data, timing.spans), timing.spans
    found = windows(timing.spans, timing.durations, timing.step, timing.on_clock)
    spans = replace(timing.spans, starts=found.starts, ends=found.ends)
    if not np.isfinite(timing.spans.ends).any():  # With no ends, every job runs from its start.
        return with_row_times(data, spans), spans
    advice = "Take a longer step, or solve a shorter period."
    entries = len(found.rows) * data.n_resources
    limits.check_limit(entries, limits.MAX_MODE_ENTRIES, "loads (modes × resources)", advice)
    moved = data.reindexed(data.loads[found.rows], rows=found.rows)
    rates = np.broadcast_to(timing.delay_costs, data.n_rows)[found.rows]
    moved = replace(
        moved,
        stated_modes=repriced_modes(moved.modes, rates * found.delays),
        stated_rows=replace(moved.rows, named_by_time=True),
    )
    return with_row_times(moved, spans), spans


def with_row_times(data: InstanceData, spans: Spans) -> InstanceData:
    """Label each row with its start and its end."""
    ends = spans.ends
    if spans.in_hours:  # A duration such as 10 kWh ÷ 6.6 kW would end in six digits of noise.
        seconds = (ends - spans.starts) / 1e6
        is_step = data.portions is not None and data.portions.flexible[data.modes.jobs]
        ends = np.where(is_step | (seconds < 1), ends, spans.starts + np.round(seconds) * 1e6)
    rows = replace(data.rows, starts=_time_axis(spans.starts, spans), ends=_time_axis(ends, spans))
    return replace(data, stated_rows=rows)


def _time_axis(times: Floats, spans: Spans) -> Axis[Instant]:
    distinct, codes = np.unique(times, return_inverse=True)
    finite = distinct[np.isfinite(distinct)].tolist()
    labels = tuple(with_fixed_offset(spans.instant(time)) for time in finite)
    return Axis(labels, np.where(np.isfinite(times), codes, UNLABELLED).astype(np.int32))


def with_fixed_offset(instant: Instant) -> Instant:
    """Python subtracts and compares times of one named zone by the wall clock."""
    if isinstance(instant, datetime) and (offset := instant.utcoffset()) is not None:
        return instant.replace(tzinfo=timezone(offset), fold=0)
    return instant
