"""What the site's own clock and calendar show at times on the scale of the spans."""

from datetime import UTC
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats, Ints
from .spans import PER_HOUR, Spans

#: Energy is priced, and by default demand is measured, over this long.
QUARTER_HOUR = PER_HOUR // 4


def local_times(spans: Spans, times: Floats) -> NDArray[np.datetime64]:
    """Return the local dates and times. Spans with no dates may only be asked for none."""
    origin = spans.origin and spans.origin.replace(tzinfo=None)
    moments: Any = np.datetime64(origin, "us") + times.astype(np.int64).astype("m8[us]")
    if spans.zone is None:
        return np.asarray(moments)
    # Clocks change only on the quarter hour.
    quarters, of_moment = np.unique(moments.astype("M8[15m]"), return_inverse=True)
    offsets = [
        quarter.replace(tzinfo=UTC).astimezone(spans.zone).utcoffset()
        for quarter in quarters.astype("M8[us]").tolist()
    ]
    return np.asarray(moments + np.array(offsets, dtype="m8[us]")[of_moment])


def past_the_step(spans: Spans, times: Floats, step: float) -> Floats:
    """Return how far each time is past a multiple of the step, counted from midnight or from 0."""
    if spans.origin is not None:
        moments = local_times(spans, times)
        times = (moments - moments.astype("M8[D]")).astype(np.float64)
    # Rounding lets 0.3 lie on a step of 0.1.
    return np.asarray(np.maximum(times - np.floor(np.round(times / step, 10)) * step, 0.0))


def calendar_places(spans: Spans, times: Floats) -> tuple[Ints, Ints, Ints]:
    """Return each time's month, day from Monday and quarter hour, to index a tariff's calendar."""
    moments = local_times(spans, times)
    days = moments.astype("M8[D]")
    first_weekday = 3  # 1 January 1970 was a Thursday.
    return (
        month_numbers(spans, times) % 12,
        (days.astype(np.int64) + first_weekday) % 7,
        (moments - days).astype(np.int64) // QUARTER_HOUR,
    )


def month_numbers(spans: Spans, times: Floats) -> Ints:
    """Return each time's month, counted from January 1970."""
    return local_times(spans, times).astype("M8[M]").astype(np.int64)
