"""Spreading an instance over time: windows, instants, billing periods and a site, in turn."""

from dataclasses import replace
from datetime import UTC
from typing import NamedTuple

import numpy as np

from ..base.arrays import dense
from ..base.errors import warn
from ..base.names import Name
from ..intervals.billing import BillingPeriods, billing_periods
from ..intervals.clock import QUARTER_HOUR
from ..intervals.spans import Spans
from ..intervals.windows import check_windows
from ..model.data import InstanceData
from ..model.peaks import PaidPeak
from .base_load import BaseLoad, base_instants, base_load, with_base_load
from .billing import billed_by_period
from .demand import with_demand_charges, without_idle_peaks
from .energy import with_energy
from .flexible import with_steps
from .floors import with_floors
from .instants import at_instants
from .meter import BilledLoad, check_metered, metered_position, with_meter, without_load
from .timing import Timing
from .windows import with_starts


class Timetable(NamedTuple):
    """The jobs and their times as they were stated, from which other plans can be built."""

    data: InstanceData
    timing: Timing

    @classmethod
    def of(cls, data: InstanceData, timing: Timing) -> "Timetable":
        """Let go of the table that the times came from."""
        return cls(data, replace(timing, place=_no_place))


def over_time(data: InstanceData, timing: Timing) -> InstanceData:
    """Return the instance in which each row holds its loads only while it runs."""
    check_times(data, timing)
    base = base_load(timing)
    return on_time_axis(*in_windows(data, timing), timing, base).named_by_axes()


def in_windows(data: InstanceData, timing: Timing) -> tuple[InstanceData, Spans]:
    """Give each job a row for each of its steps or starts, and return when those run."""
    return with_starts(*with_steps(_with_default_peak(data, timing), timing))


def on_time_axis(
    data: InstanceData,
    spans: Spans,
    timing: Timing,
    base: BaseLoad | None,
    since: float = -np.inf,
) -> InstanceData:
    """Lay the loads over time, and bill them. The base may pass a maximum before ``since``."""
    site, tariff = timing.site, timing.site.tariff
    column = metered_position(data, site) if tariff or site.has_readings else 0
    if tariff is None:
        return with_floors(_in_periods(data, spans, timing, base, column, since), site.peak_floors)
    tariff.rates.check_billing(timing.billing)
    load = data.resources[column]
    billed = BilledLoad(site, tariff.rates, dense(data.loads)[:, column], spans, base)
    data = _in_periods(without_load(data, column), spans, timing, base, column, since)
    return _under_tariff(data, billed, load, timing.billing or "month")


def _no_place(row: int, side: int) -> str:
    return f"Row {row}"


def check_times(data: InstanceData, timing: Timing) -> None:
    """Refuse the times that cannot be planned or billed."""
    if timing.durations is not None:
        check_windows(timing.spans, timing.durations, lambda row: timing.place(row, 2))
    if timing.spans.zone == UTC and (timing.site.tariff or timing.billing):
        warn(
            "Days and hours are counted in UTC, because the times are in UTC or have several "
            "offsets. Give the local zone with --timezone, or timezone= in Python."
        )
    if timing.site.tariff or timing.site.has_readings:
        check_metered(data, timing)


def _in_periods(
    data: InstanceData,
    spans: Spans,
    timing: Timing,
    base: BaseLoad | None,
    column: int,
    since: float,
) -> InstanceData:
    """Give the user's own resources their instants, their base load and their billing periods."""
    periods = None if timing.billing is None else _periods(timing.billing, spans, base)
    instants = None
    if base is not None and not timing.site.is_on_machines:
        instants = base_instants(data, base, column, periods, since)
    timed, times = at_instants(data, spans, periods.starts if periods else np.zeros(0), instants)
    if base is not None and instants is not None:
        timed = with_base_load(timed, base, data.columns.kinds[column], times)
    return billed_by_period(timed, periods, times) if periods else timed


def _under_tariff(data: InstanceData, billed: BilledLoad, load: Name, billing: str) -> InstanceData:
    quarters = billed.means(QUARTER_HOUR)
    periods, months = (_periods(unit, billed.spans, billed.base) for unit in (billing, "month"))
    data = with_meter(data, billed, load, quarters)
    data = with_demand_charges(data, billed, quarters, periods)
    data = without_idle_peaks(with_floors(data, billed.site.peak_floors))
    return with_energy(data, billed, quarters, months)


def _periods(billing: str, spans: Spans, base: BaseLoad | None) -> BillingPeriods:
    """The billed readings take in all the jobs."""
    return billing_periods(billing, spans if base is None else base.billed)


def _with_default_peak(data: InstanceData, timing: Timing) -> InstanceData:
    """A tariff's charges take the place of the default peak, and billing asks for that peak."""
    if data.stated_peaks is not None or data.stated_weights is not None:
        return data
    if timing.site.tariff is not None:
        return replace(data, stated_peaks=())
    if timing.billing is not None:
        return replace(data, stated_peaks=(PaidPeak(),))
    return data
