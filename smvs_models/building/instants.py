"""Time: a column for each resource at each instant at which its load can peak."""

from dataclasses import replace

import numpy as np

from ..base import limits
from ..base.arrays import Floats, dense
from ..intervals.axis import Instant
from ..intervals.peaks import BaseInstants, peak_columns
from ..intervals.spans import Spans
from ..model.axes import Axis
from ..model.data import InstanceData


def at_instants(
    data: InstanceData, spans: Spans, breaks: Floats, base: BaseInstants | None = None
) -> tuple[InstanceData, Floats]:
    """Let each row load its resources during its span. Also return the time of each new column.

    Between one of the ``breaks`` and the next, the load has a peak of its own.
    """
    most = limits.MAX_MODE_ENTRIES if data.rows.named_by_time else limits.MAX_ENTRIES
    columns = peak_columns(dense(data.loads), spans.starts, spans.ends, breaks, most, base)
    timed = data.reindexed(columns.loads, columns=columns.resources)
    axes = replace(timed.columns, instants=_instant_axis(columns.times, spans), clock=spans.clock)
    return replace(timed, stated_columns=axes), columns.times


def _instant_axis(times: Floats, spans: Spans) -> Axis[Instant]:
    distinct, codes = np.unique(times, return_inverse=True)
    return Axis(tuple(map(spans.instant, distinct.tolist())), codes)
