"""Demand charges: a peak for each charge and billing period, with its tiers, bands and ratchet."""

import calendar
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.errors import warn
from ..intervals.billing import BillingPeriods
from ..intervals.clock import QUARTER_HOUR, calendar_places, month_numbers, past_the_step
from ..intervals.rates import Charge, Ratchet
from ..intervals.spans import PER_HOUR
from ..model.data import InstanceData
from ..model.peak_curve import PeakCurve
from ..model.peaks import PaidPeak, Period
from .floors import floored
from .meter import BilledLoad, Means, leaving_out, meter_in, with_further_columns


def with_demand_charges(
    data: InstanceData, billed: BilledLoad, quarters: Means, periods: BillingPeriods
) -> InstanceData:
    """Add the peaks of the tariff. One in which no load can fall has no members."""
    windows = {QUARTER_HOUR: (quarters, np.flatnonzero(data.columns.metered))}
    for charge in billed.rates.demand_charges:
        if charge.is_free:
            continue
        minutes = billed.site.demand_window or charge.window or 15
        length = round(minutes * PER_HOUR / 60)
        if length not in windows:
            means, words = billed.means(length), f"{meter_in(data).kind} over {minutes:g} min"
            data, columns = with_further_columns(data, "demand_kinds", words, means, billed.spans)
            windows[length] = means, columns
        peaks = _peaks(charge, billed, *windows[length], periods)
        if charge.ratchet is not None and peaks:
            data, peaks = _ratcheted(
                data, peaks, charge.ratchet, billed, windows[length][0], length
            )
        data = replace(data, stated_peaks=(*data.peaks, *peaks))
    return data


def without_idle_peaks(data: InstanceData) -> InstanceData:
    """Drop the peaks of billing periods that look at no load, unless they cost money anyway."""

    def is_idle(peak: PaidPeak) -> bool:
        empty = peak.period is not None and peak.members is not None and not len(peak.members)
        return empty and not (peak.curve and peak.curve.cost(0.0))

    return replace(data, stated_peaks=tuple(peak for peak in data.peaks if not is_idle(peak)))


def days_in(period: Period) -> int:
    return 1 if period.unit == "day" else calendar.monthrange(*period.start.timetuple()[:2])[1]


def _peaks(
    charge: Charge, billed: BilledLoad, means: Means, columns: Ints, periods: BillingPeriods
) -> list[PaidPeak]:
    charged = charge.times[calendar_places(billed.spans, means.times)]
    owners = periods.of(means.times)
    price, curve = _priced(charge, billed.site.kilowatts)
    peaks = []
    for number in np.unique(owners).tolist():
        period = Period.called(periods.names[number])
        times = charge.times[period.start.month - 1]
        if (times[period.start.weekday()] if period.unit == "day" else times).any():
            days = days_in(period) if charge.period == "day" else 1
            members = columns[charged & (owners == number)]
            peaks.append(PaidPeak(members, price * days, charge.name, period, curve))
    return peaks


def _priced(charge: Charge, kilowatts: float) -> tuple[float, PeakCurve | None]:
    """Return a peak's price and curve, for a load whose unit is so many kW."""
    levels, prices, fees = np.array(charge.tiers).T
    if len(levels) == 1 and not fees[0]:
        return float(prices[0]) * kilowatts, None
    # The lowest band is paid for even with no load.
    return 1.0, PeakCurve(levels / kilowatts, [0, *prices * kilowatts], [0, *fees[1:]], fees[0])


def _ratcheted(
    data: InstanceData,
    peaks: list[PaidPeak],
    ratchet: Ratchet,
    billed: BilledLoad,
    means: Means,
    length: int,
) -> tuple[InstanceData, list[PaidPeak]]:
    """Let each peak see a share of earlier months: of the readings as a floor, and of the plan."""
    billed_months = [np.datetime64(p.period.start, "M").astype(int) for p in peaks if p.period]
    months = month_numbers(billed.spans, means.times)
    counts = ratchet.times[calendar_places(billed.spans, means.times)]
    carried = np.flatnonzero(counts & (months < max(billed_months)) & (means.loads.sum(axis=0) > 0))
    columns = np.zeros(0, dtype=np.int64)
    if len(carried):
        loads, base, times = means.take(carried)
        shares = Means(loads * ratchet.share, base * ratchet.share, times)
        words = f"{meter_in(data).kind} × {ratchet.share:g}"
        data, columns = with_further_columns(data, "demand_kinds", words, shares, billed.spans)
    read_months, readings = _past_readings(ratchet, billed, length)
    _warn_of_unknown_months(ratchet, billed, min(billed_months), read_months)
    ratcheted = []
    for peak, month in zip(peaks, billed_months, strict=True):
        earlier = np.arange(month - ratchet.n_months, month)
        members = np.append(peak.columns(0), columns[np.isin(months[carried], earlier)])
        floor = ratchet.share * readings[np.isin(read_months, earlier)].max(initial=0.0)
        ratcheted.append(floored(replace(peak, members=members), floor))
    return leaving_out(data, "what a ratchet makes a new peak cost in later months"), ratcheted


def _past_readings(ratchet: Ratchet, billed: BilledLoad, length: int) -> tuple[Ints, Floats]:
    """Return the month and the mean of each interval of the readings that a ratchet looks at."""
    if billed.base is None:
        return np.zeros(0, dtype=np.int64), np.zeros(0)
    net, spans = billed.base.net, billed.base.billed
    longest_month = 31 * 24 * PER_HOUR
    first = np.maximum(net.edges[:1], spans.starts[0] - (ratchet.n_months + 1) * longest_month)
    times = np.arange((first - past_the_step(spans, first, length))[0], spans.ends[-1], length)
    times = times[ratchet.times[calendar_places(spans, times)]]
    return month_numbers(spans, times), net.means(times, length)


def _warn_of_unknown_months(ratchet: Ratchet, billed: BilledLoad, first: int, known: Ints) -> None:
    earlier = np.arange(first - ratchet.n_months, first)
    unknown = np.setdiff1d(earlier[ratchet.times[earlier % 12].any(axis=(1, 2))], known)
    if len(unknown) and not billed.site.peak_floors:
        warn(
            f"The tariff bills at least {ratchet.share:.0%} of earlier months' peaks, but no "
            f"readings show {len(unknown)} of those months, from {unknown[0].astype('M8[M]')}. "
            "Give the level that is billed anyway with --peak-floor."
        )
