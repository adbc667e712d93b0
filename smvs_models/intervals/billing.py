"""Days and months as periods that each pay for a peak of their own."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from ..base import limits
from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from .spans import PER_HOUR, Spans

_MICROSECOND = timedelta(microseconds=1)


class BillingPeriods(NamedTuple):
    """When each period begins, on the scale of the spans, and its name, such as ``2024-03``."""

    starts: Floats
    names: list[str]

    def of(self, times: Floats) -> Ints:
        """Return the period that each time is in."""
        return np.searchsorted(self.starts, times, side="right") - 1


def billing_periods(billing: Any, spans: Spans) -> BillingPeriods:
    """Return the local days or months from the first time given to the last."""
    if not isinstance(billing, str) or billing not in ("day", "month"):
        raise InputError(f"billing is {billing!r:.40}; it must be 'day' or 'month'.")
    if not len(spans.starts):
        return BillingPeriods(np.zeros(0), [])
    require_dates(spans, f"Billing by {billing}")
    last = np.append(spans.starts, spans.ends[np.isfinite(spans.ends)] - 1).max()
    limits.check_limit(last / PER_HOUR / 24, limits.MAX_PERIODS, "days", "Check the last date.")
    unit: Any = "D" if billing == "day" else "M"
    first, final = (
        np.datetime64(local_time(spans, time).date(), unit) for time in (spans.starts.min(), last)
    )
    periods = np.arange(first, final + np.timedelta64(1, unit), np.timedelta64(1, unit))
    midnights = periods.astype("datetime64[us]").tolist()
    origin: Any = spans.origin
    starts = [(day.replace(tzinfo=spans.zone) - origin) // _MICROSECOND for day in midnights]
    return BillingPeriods(np.array(starts, dtype=np.float64), list(map(str, periods)))


def require_dates(spans: Spans, feature: str) -> None:
    if spans.origin is None and len(spans.starts):
        raise InputError(
            f"{feature} needs dates, but the times are "
            f"{'times of day' if spans.clock else 'plain numbers'}. Write them as 2024-03-31 14:30."
        )


def local_time(spans: Spans, time: float) -> datetime:
    moment = spans.instant(float(time))
    assert isinstance(moment, datetime)
    return moment
