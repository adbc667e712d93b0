"""Billing periods: a peak that is paid for once in every day or month."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..intervals.billing import BillingPeriods
from ..model.data import InstanceData
from ..model.peaks import PaidPeak, Period


def billed_by_period(data: InstanceData, periods: BillingPeriods, times: Floats) -> InstanceData:
    """Split every peak by the periods that the ``times`` of its columns lie in."""
    peaks = [part for peak in data.peaks for part in peak_by_period(peak, periods, times)]
    return replace(data, stated_peaks=tuple(peaks))


def peak_by_period(peak: PaidPeak, periods: BillingPeriods, times: Floats) -> list[PaidPeak]:
    """Return a peak for each period that holds some of the given peak's columns."""
    columns = peak.columns(len(times))
    of_column = periods.of(times[columns])
    return [
        replace(
            peak, members=columns[of_column == period], period=Period.called(periods.names[period])
        )
        for period in np.unique(of_column).tolist()
    ]
