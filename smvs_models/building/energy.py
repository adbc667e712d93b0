"""Energy: a cost of modes, a bend where the site may export, and tiers on a month's total."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Mask
from ..base.errors import InputError, warn
from ..intervals.billing import BillingPeriods
from ..intervals.clock import QUARTER_HOUR, calendar_places
from ..intervals.rates import Charge
from ..intervals.series import Series
from ..intervals.series_timing import as_step_function
from ..intervals.spans import PER_HOUR
from ..model.data import InstanceData
from ..model.modes import repriced_modes
from ..model.peak_curve import PeakCurve
from ..model.peaks import EnergyPrice, PaidPeak, Period
from .demand import days_in
from .meter import BilledLoad, Means, leaving_out, with_further_columns, with_readings

_HOURS = QUARTER_HOUR / PER_HOUR


def with_energy(
    data: InstanceData, billed: BilledLoad, quarters: Means, months: BillingPeriods
) -> InstanceData:
    """Price each quarter hour's net energy.

    Where the base exports, all energy is priced as export, and a peak on that one column, which
    is flat below 0, adds what import costs more.
    """
    buy, sell = _prices(billed, quarters.times)
    kilowatt_hours = billed.site.kilowatts * _HOURS
    exports = quarters.base < 0
    prices = np.where(exports, sell, buy) * kilowatt_hours
    may_import = quarters.base + quarters.loads.sum(axis=0) > 0
    bent = exports & may_import & (buy > sell)
    columns = np.flatnonzero(data.columns.metered)
    extra = (buy - sell) * kilowatt_hours
    bends = [
        PaidPeak(columns[k : k + 1], float(extra[k]), "imported energy", energy=EnergyPrice.IMPORTS)
        for k in np.flatnonzero(bent).tolist()
    ]
    data = replace(
        with_readings(data, energy_prices=buy, export_prices=sell),
        stated_peaks=(*data.peaks, *bends),
        stated_modes=repriced_modes(data.modes, quarters.loads @ prices),
        stated_constant=(data.constant + float(quarters.base @ prices)) or None,
    )
    if exports.any() and (rules := billed.rates.left_out_of_exports):
        warn(f"Exports are netted in each quarter hour, whatever {' and '.join(rules)} says.")
        data = leaving_out(data, *rules)
    # Under net metering exports count against the tiers. Otherwise only imports count.
    netted = ~exports | (sell == buy)
    counted = Means(quarters.loads, np.where(netted, quarters.base, 0.0), quarters.times)
    for charge in billed.rates.energy_tiers:
        charged = charge.times[calendar_places(billed.spans, quarters.times)]
        if (charged & bent).any():
            words = "the tiers that are saved where jobs use generation that would be exported"
            warn(
                f"The tariff's energy tiers count the jobs' energy in full, and leave out {words}."
            )
            data = leaving_out(data, words)
        data = _with_tiers(data, charge, billed, counted, charged & (netted | bent), months)
    return data


def prices_imports(peak: PaidPeak) -> bool:
    """Tell whether a peak is the bend in one quarter hour's price of energy."""
    return peak.energy is EnergyPrice.IMPORTS


def prices_energy(peak: PaidPeak) -> bool:
    """Tell whether a peak is such a bend or a month's tiers, and so no level of load."""
    return peak.energy is not None


def _prices(billed: BilledLoad, times: Floats) -> tuple[Floats, Floats]:
    """Return what a kWh costs in each quarter hour, and what an exported one earns."""
    rates, stated = billed.rates, billed.site.export_price
    places = calendar_places(billed.spans, times)
    buy = rates.energy_prices[places]
    for series in rates.price_series if len(times) else ():
        buy = buy + _prices_by_date(series, billed, times)
    return buy, np.minimum(rates.export_prices[places] if stated is None else stated, buy)


def _prices_by_date(series: Series, billed: BilledLoad, times: Floats) -> Floats:
    needed = replace(billed.spans, starts=times, ends=times + QUARTER_HOUR)
    prices = as_step_function(series, needed, billed.site.series_zone)
    first, last = float(prices.edges[0]), float(prices.edges[-1])
    if (outside := (needed.starts < first) | (needed.ends > last)).any():
        users = "the jobs" if billed.base is None else "the readings in the months of the jobs"
        raise InputError(
            f"{series.source} has no price for {needed.label(float(times[outside.argmax()]))}. Its "
            f"prices run from {needed.label(first)} to {needed.label(last)}, and must cover "
            f"{users}."
        )
    return prices.means(times, QUARTER_HOUR)


def _with_tiers(
    data: InstanceData,
    charge: Charge,
    billed: BilledLoad,
    quarters: Means,
    counted: Mask,
    months: BillingPeriods,
) -> InstanceData:
    """Add a column with the counted kWh of each month, and a peak on it."""
    from scipy.sparse import csr_array

    if not counted.any() or charge.is_free:
        return data
    numbers, owners = np.unique(months.of(quarters.times[counted]), return_inverse=True)
    adding = csr_array(
        (np.full(len(owners), billed.site.kilowatts * _HOURS), (np.flatnonzero(counted), owners)),
        shape=(len(counted), len(numbers)),
    )
    totals = Means(quarters.loads @ adding, quarters.base @ adding, months.starts[numbers])
    words = f"{charge.name} (kWh)"
    data, columns = with_further_columns(data, "energy_kinds", words, totals, billed.spans)
    limits, prices, _ = np.array(charge.tiers).T
    peaks = []
    for column, number in zip(columns, numbers.tolist(), strict=True):
        month = Period.called(months.names[number])
        curve = PeakCurve.tiers(limits * (days_in(month) if charge.period == "day" else 1), prices)
        peaks.append(
            PaidPeak(np.array([column]), 1.0, charge.name, month, curve, EnergyPrice.TIERS)
        )
    return replace(data, stated_peaks=(*data.peaks, *peaks))
