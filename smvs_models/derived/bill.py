"""The utility's bill for a plan, line by line, from what an instance holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, cast

import numpy as np

from ..base.arrays import Floats, Ints, Mask
from ..intervals.clock import QUARTER_HOUR
from ..intervals.spans import PER_HOUR
from ..model.axes import Axis, Meter
from ..model.data import InstanceData
from ..model.peak_curve import PeakCurve
from ..model.peaks import PaidPeak, Period

#: A month with more prices than this has them by date, and gets one line for them all.
_MOST_PRICE_LINES = 8


class BillLine(NamedTuple):
    """One line of a bill.

    Attributes
    ----------
    period
        The month, or for a demand charge under daily billing the day.
    quantity, unit
        What is billed, in ``"kW"`` or ``"kWh"``. A floor may lift it above what was measured.
    price
        The price of one unit, or None for a band and for prices by date.
    cost
        Negative for a credit.
    peak
        For a demand charge, the position of its peak in the instance.
    """

    period: Period
    charge: str
    quantity: float
    unit: str
    price: float | None
    cost: float
    peak: int | None = None

    @property
    def month(self) -> Period:
        return Period(self.period.start.replace(day=1), "month")


@dataclass(frozen=True, eq=False)
class Bill:
    """What the utility charges for the base load and the jobs together.

    Attributes
    ----------
    lines
        In order of month, with demand before energy.
    left_out
        What the tariff charges for besides, such as fixed charges.
    times, building, generation, jobs
        When each billed quarter hour begins, and its mean kW of each part of the load.
    """

    lines: tuple[BillLine, ...]
    left_out: tuple[str, ...]
    times: tuple[datetime, ...]
    building: Floats
    generation: Floats
    jobs: Floats

    @property
    def total(self) -> float:
        """The objective, less penalties, the modes' own costs and any peak of the user's."""
        return sum(line.cost for line in self.lines)

    @property
    def net(self) -> Floats:
        """The mean kW at the meter, which is negative for export."""
        return self.building - self.generation + self.jobs

    def by_month(self) -> dict[Period, list[BillLine]]:
        months: dict[Period, list[BillLine]] = {}
        for line in self.lines:
            months.setdefault(line.month, []).append(line)
        return months


def utility_bill(data: InstanceData, totals: Floats | None = None) -> Bill | None:
    """Bill the jobs' load on each resource, or with no ``totals`` the site without its jobs.

    Return None if the instance holds no tariff's prices.
    """
    axes, meter = data.columns, data.columns.meter
    if meter is None or axes.energy_prices is None:
        return None
    totals = np.zeros(data.n_resources) if totals is None else totals
    loads, quarters = data.base_loads + totals, np.flatnonzero(axes.metered)
    times = cast(tuple[datetime, ...], axes.instants.take(quarters).values)
    buy, sell, generation = (
        _numbers(axis, quarters)
        for axis in (axes.energy_prices, axes.export_prices, axes.generation)
    )
    energy = loads[quarters] * meter.kilowatts * (QUARTER_HOUR / PER_HOUR)
    months = Axis.of(Period(time.date().replace(day=1), "month") for time in times)
    lines = list(_demand_lines(data, meter, loads))
    for number, month in enumerate(months.labels):
        within = months.codes == number
        imports = _energy_lines(month, "energy", np.maximum(energy[within], 0.0), buy[within])
        lines += _with_tiers(imports, _tier_lines(data, meter, loads, month))
        lines += _energy_lines(month, "export", np.minimum(energy[within], 0.0), sell[within])
    return Bill(
        tuple(sorted(lines, key=lambda line: line.month.start)),
        meter.left_out,
        times,
        (data.base_loads[quarters] + generation) * meter.kilowatts,
        generation * meter.kilowatts,
        totals[quarters] * meter.kilowatts,
    )


def _numbers(axis: Axis[float] | None, columns: Ints) -> Floats:
    if axis is None:
        return np.zeros(len(columns))
    return np.asarray(np.append(axis.labels, 0.0)[axis.codes[columns]])


def _periodic_peaks(data: InstanceData, among: Mask) -> Iterator[tuple[int, PaidPeak, Ints]]:
    """Yield the peaks of billing periods that look only at the marked columns."""
    for number, (peak, members) in enumerate(zip(data.peaks, data.peak_members, strict=True)):
        if peak.period is not None and among[members].all():
            yield number, peak, members


def _demand_lines(data: InstanceData, meter: Meter, loads: Floats) -> Iterator[BillLine]:
    means = data.columns.of_kinds((meter.kind, *meter.demand_kinds))
    for number, peak, members in _periodic_peaks(data, means):
        for line in _block_lines(peak, loads[members].max(initial=0.0), "kW", meter.kilowatts):
            yield line._replace(peak=number)


def _tier_lines(data: InstanceData, meter: Meter, loads: Floats, month: Period) -> list[BillLine]:
    return [
        line
        for _, peak, members in _periodic_peaks(data, data.columns.of_kinds(meter.energy_kinds))
        if len(members) and peak.period == month
        for line in _block_lines(peak, loads[members].max(initial=0.0), "kWh", 1.0)
    ]


def _block_lines(peak: PaidPeak, level: float, unit: str, size: float) -> Iterator[BillLine]:
    """Yield a line for each tier that a level reaches. One unit of the level is ``size``."""
    assert peak.period is not None
    name, curve = peak.charge or "demand", peak.curve or PeakCurve.floor(0)
    billed = max(float(level), float(curve.breakpoints[0]))
    if curve.jumps.any() or not curve.slopes.any():
        cost = peak.price * float(curve.cost(billed))
        yield BillLine(peak.period, name, billed * size, unit, None, cost)
        return
    tops = [*(top for top in curve.breakpoints[1:].tolist() if top < billed), billed]
    costs = np.diff([0.0, *curve.cost(np.array(tops))]) * peak.price
    for tier, (bottom, top) in enumerate(zip([0.0, *tops], tops, strict=False)):
        quantity, price = (top - bottom) * size, peak.price * float(curve.slopes[tier + 1]) / size
        # A floor in a later tier has merged the tiers below it.
        is_uniform = bool(np.isclose(quantity * price, costs[tier]))
        title = f"{name} above {bottom * size:,.10g} {unit}" if tier else name
        yield BillLine(
            peak.period, title, quantity, unit, price if is_uniform else None, float(costs[tier])
        )


def _energy_lines(month: Period, charge: str, energy: Floats, prices: Floats) -> list[BillLine]:
    """Return a line for each price at which energy flows. Exports are negative in ``energy``."""
    distinct = np.unique(prices[energy != 0]).tolist()
    groups: list[tuple[float | None, Mask]] = [(price, prices == price) for price in distinct]
    if len(distinct) > _MOST_PRICE_LINES:
        groups = [(None, energy != 0)]
    return [
        BillLine(
            month,
            charge,
            abs(float(energy[at].sum())),
            "kWh",
            price,
            float(energy[at] @ prices[at]),
        )
        for price, at in groups
    ]


def _with_tiers(imports: list[BillLine], tiers: list[BillLine]) -> list[BillLine]:
    """Tiers hold what comes on top of the cheapest price. Add that to them where it is one."""
    price = imports[0].price if len(imports) == 1 else None
    counted = sum(line.quantity for line in tiers)
    if price is None or not np.isclose(counted, imports[0].quantity, rtol=1e-12):
        return imports + [t._replace(charge=f"surcharge on {t.charge}") for t in tiers if t.cost]
    return [
        tier._replace(price=(tier.price or 0.0) + price, cost=tier.cost + price * tier.quantity)
        for tier in tiers
    ]
