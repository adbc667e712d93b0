"""Spreading an instance over time: windows, instants, billing periods and a tariff, in turn."""

from dataclasses import replace
from datetime import UTC

import numpy as np

from ..base.errors import warn
from ..intervals.billing import billing_periods
from ..model.data import InstanceData
from ..model.peaks import PaidPeak
from .billing import billed_by_period
from .instants import at_instants
from .tariff import billed_column, split_off, with_meter
from .timing import Timing
from .windows import with_starts


def over_time(data: InstanceData, timing: Timing) -> InstanceData:
    """Return the instance in which each row holds its loads only while it runs."""
    timeless = _with_default_peak(data, timing)
    data, spans = with_starts(timeless, timing)
    periods = None if timing.billing is None else billing_periods(timing.billing, spans)
    billed = None
    if timing.tariff is not None:
        data, billed = split_off(data, timing.tariff, billed_column(timeless, timing))
    if spans.zone == UTC and (billed or periods):
        warn(
            "Days and hours are counted in UTC, because the times are in UTC or have several "
            "offsets. Give the local zone with --timezone, or timezone= in Python."
        )
    data, times = at_instants(data, spans, periods.starts if periods else np.zeros(0))
    if periods:
        data = billed_by_period(data, periods, times)
    if billed:
        data = with_meter(data, billed, spans, periods or billing_periods("month", spans))
    return data.named_by_axes()


def _with_default_peak(data: InstanceData, timing: Timing) -> InstanceData:
    """A tariff's charges take the place of the default peak, and billing asks for that peak."""
    if data.stated_peaks is not None or data.stated_weights is not None:
        return data
    if timing.tariff is not None:
        return replace(data, stated_peaks=())
    if timing.billing is not None:
        return replace(data, stated_peaks=(PaidPeak(),))
    return data
