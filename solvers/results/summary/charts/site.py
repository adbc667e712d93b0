"""A plot of what a site's meter sees: the building, its generation and the jobs."""

from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats, Mask
from smvs_models.derived.bill import Bill

from ..plan import Plan
from .style import BLUE, GREY, INK, RED, legend_above, literal, tidy_axes, time_ticks

_LEVEL_COLOURS = (INK, "#8e5bb5", "#2a9d6f", "#7a5230")
_YELLOW = "#e0a100"
_QUARTER, _DAY = np.timedelta64(15, "m"), np.timedelta64(1, "D")


class Days(NamedTuple):
    """Local days, from the first up to the one that is no longer drawn."""

    first: date
    end: date


def month_of(day: date) -> Days:
    first = day.replace(day=1)
    return Days(first, (first + timedelta(days=31)).replace(day=1))


def peak_day(plan: Plan, bill: Bill) -> date:
    """Return the day that sets the dearest demand charge, or with none the highest load.

    A good plan reaches its level on many days. Of those, take the one that was worst before.
    """
    net, charged = bill.net, np.ones(len(bill.times), dtype=bool)
    for line in sorted(bill.lines, key=lambda line: line.cost):
        if line.peak is not None and (times := _charged_quarters(plan, bill, line.peak)).any():
            charged = times
    highest = charged & np.isclose(net, net[charged].max())
    days = _wall_clock(bill.times).astype("datetime64[D]")
    candidates = np.flatnonzero(charged & np.isin(days, days[highest]))
    worst = int(candidates[np.fmax(meter_before(plan), net)[candidates].argmax()])
    return bill.times[worst].date()


def paid_levels(plan: Plan, bill: Bill) -> dict[str, Floats]:
    """Return for each demand charge the kW that are billed, in the quarter hours that it counts."""
    quantities: dict[int, float] = {}
    for line in bill.lines:
        if line.peak is not None:
            quantities[line.peak] = quantities.get(line.peak, 0.0) + line.quantity
    levels: dict[str, Floats] = {}
    for number, quantity in quantities.items():
        name = plan.instance.data.peaks[number].charge or "demand"
        level = levels.setdefault(name, np.full(len(bill.times), np.nan))
        level[_charged_quarters(plan, bill, number)] = quantity
    return levels


def _charged_quarters(plan: Plan, bill: Bill, number: int) -> Mask:
    """A peak may look at means over other windows, and through a ratchet at earlier months."""
    data = plan.instance.data
    members, period = data.peak_members[number], data.peaks[number].period
    if not len(members) or period is None:
        return np.zeros(len(bill.times), dtype=bool)
    if data.columns.metered[members[0]]:
        return np.isin(np.flatnonzero(data.columns.metered), members)
    windows = np.flatnonzero(data.columns.kinds.codes == data.columns.kinds.codes[members[0]])
    times = _wall_clock(bill.times)
    begun = np.maximum.accumulate(_wall_clock(data.columns.instants.take(windows).values))
    latest = windows[np.maximum(np.searchsorted(begun, times, side="right") - 1, 0)]
    start = np.datetime64(str(period))
    return np.asarray(np.isin(latest, members) & (times.astype(start.dtype) == start))


def draw_site(plan: Plan, ax: Any, days: Days | None = None) -> Any:
    """Draw the jobs on top of the rest of the site, so that their top is what the meter sees."""
    ax, bill = tidy_axes(ax), plan.bill
    assert bill is not None
    grid = _Grid(bill, days)
    times, base, net = grid.edges, grid.steps(bill.net - bill.jobs), grid.steps(bill.net)
    # As vectors, a month of quarter hours would take up most of a page's bytes.
    area = {"step": "post", "linewidth": 0, "rasterized": not grid.is_short}
    line = {"where": "post", "linewidth": 1.3 if grid.is_short else 0.7}
    entries = []
    if bill.building.any() or bill.generation.any():
        label = "building less generation" if bill.generation.any() else "building"
        entries.append((ax.fill_between(times, base, color=GREY, **area), label))
    entries.append((ax.fill_between(times, base, net, color=BLUE, **area), "jobs, as planned"))
    curves = [(meter_before(plan), RED, "meter before")] if plan.baseline else []
    if bill.generation.any():
        curves += [(bill.building, "#66717e", "building"), (bill.generation, _YELLOW, "generation")]
    for values, colour, label in curves:
        entries.append((ax.step(times, grid.steps(values), color=colour, **line)[0], label))
    for number, (name, level) in enumerate(paid_levels(plan, bill).items()):
        if np.isfinite(drawn := grid.level(level)).any():
            colour = _LEVEL_COLOURS[number % len(_LEVEL_COLOURS)]
            (mark,) = ax.step(times, drawn, where="post", color=colour, linewidth=1.8)
            entries.append((mark, f"paid: {literal(name, 24)}"))
    ax.set_xlim(times[0], times[-1])
    ax.set_ylabel("kW")
    time_ticks(ax, times[0].item(), times[-2].item(), clock=False)
    legend_above(ax, entries)
    return ax


class _Grid:
    """Every quarter hour of some days. With no base load, the bill omits those that no job uses."""

    def __init__(self, bill: Bill, days: Days | None) -> None:
        times = _wall_clock(bill.times)
        first, end = times.min().astype("M8[D]"), times.max().astype("M8[D]") + _DAY
        if days is not None:
            first, end = max(first, np.datetime64(days.first)), min(end, np.datetime64(days.end))
        self.edges = np.arange(first, end + _QUARTER, _QUARTER).astype("datetime64[s]")
        self.is_short = bool(end - first <= 7 * _DAY)
        self._within = (times >= first) & (times < end)
        self._places = (times[self._within] - first) // _QUARTER

    def steps(self, values: Floats) -> Floats:
        """In the hour that comes twice, the higher load is drawn."""
        return np.nan_to_num(self._laid_out(values))

    def level(self, values: Floats) -> Floats:
        """A charge that counts every quarter hour of the bill also holds between them."""
        laid = self._laid_out(values)
        if len(set(known := values[self._within].tolist())) == 1 and np.isfinite(known[0]):
            return np.full(len(laid), known[0])
        return laid

    def _laid_out(self, values: Floats) -> Floats:
        laid = np.full(len(self.edges), np.nan)
        np.fmax.at(laid, self._places, values[self._within])
        laid[-1] = laid[-2]
        return laid


def meter_before(plan: Plan) -> Floats:
    axes = plan.instance.data.columns
    return plan.before[axes.metered] * (axes.meter.kilowatts if axes.meter else 1.0)


def _wall_clock(times: Any) -> Any:
    local: list[datetime] = [time.replace(tzinfo=None) for time in times]
    return np.array(local, dtype="datetime64[s]")
