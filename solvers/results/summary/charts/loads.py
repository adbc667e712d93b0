"""Plots of loads against their peaks and maximums."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from smvs_models.base.arrays import Floats, Ints
from smvs_models.building.energy import prices_imports

from ...resource_groups import MOST_KINDS, SHARED, ResourceGroup
from ..brevity import BREVITY
from ..plan import Plan
from .style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    is_narrow,
    legend_above,
    literal,
    tidy_axes,
    time_ticks,
)

#: A level is drawn across a gap in the meter's readings up to this long.
_BRIDGED_GAP = timedelta(hours=2)
_KIND_COLOURS = (BLUE, ORANGE, "#2a9d6f", "#8e5bb5")
_PEAK_COLOURS = (INK, ORANGE, "#2a9d6f", "#8e5bb5")
_QUARTER, _DAY = timedelta(minutes=15), timedelta(days=1)
_Legend = list[tuple[Any, str]]


def draw_overview(plan: Plan, ax: Any) -> Any:
    """Draw all resources on one scale."""
    ax, instance = tidy_axes(ax), plan.instance
    limited = np.isfinite(instance.max_loads) & (instance.max_loads > 0)
    maximums = np.where(limited, instance.max_loads, np.nan)
    in_percent = not instance.data.peaks and limited.any() and instance.n_resources > 1
    scales, label = (100 / maximums, "% of the maximum") if in_percent else _weighted_scale(plan)
    before, after = plan.before * scales, plan.after * scales
    # One peak over everything is a single line; other peaks are marked resource by resource.
    one_peak = len(instance.data.peaks) == 1 and len(instance.data.peak_members[0]) == len(after)
    if instance.time_axis is not None and instance.n_resources:
        entries = _kinds_over_time(ax, plan, before, after)
        if in_percent:
            entries.append((ax.axhline(100, color=RED, linewidth=1), "maximum"))
    else:
        entries = _side_by_side(ax, plan, before, after)
        entries += _marks(ax, maximums * scales, RED, "maximum")
        if instance.data.peaks and not one_peak:
            levels = np.fmin.reduce([levels for _, levels in _peak_levels(plan)], initial=np.nan)
            entries += _marks(ax, levels * scales, INK, "peak")
    if one_peak:
        peak = ax.axhline(after.max(initial=0.0), color=INK, linestyle="--", linewidth=1)
        entries.append((peak, "new peak"))
    return _finished(ax, label, entries)


def _weighted_scale(plan: Plan) -> tuple[Floats, str]:
    """Return by resource what its load is multiplied by, and the title of that axis."""
    weights = plan.instance.weights
    is_one_named_load = len(plan.groups) == 1 and not isinstance(plan.groups[0].kind, int)
    if is_one_named_load and len(set(weights.tolist())) == 1:
        measure = plan.measure(0)
        return np.full(len(weights), measure.size), literal(measure.title, 40)
    return weights, "load" if (weights == 1).all() else "weighted load"


def _side_by_side(ax: Any, plan: Plan, before: Floats, after: Floats) -> _Legend:
    if len(after) <= MOST_KINDS:
        return _bars(ax, plan, before, after)
    entries = _areas(ax, plan, np.arange(len(after)), before, after)
    _name_ticks(ax, list(plan.instance.resources))
    return entries


def _marks(ax: Any, levels: Floats, colour: str, label: str) -> _Legend:
    """Draw a short line across each resource that has a level."""
    if not np.isfinite(levels).any():
        return []
    places = np.arange(len(levels))
    return [(ax.hlines(levels, places - 0.5, places + 0.5, colour), label)]


def draw_group(plan: Plan, group: ResourceGroup, ax: Any, day: datetime | None = None) -> Any:
    """Draw one resource over its slots, or over one day of them, in its own unit."""
    ax, measure = tidy_axes(ax), plan.units.measure(group.kind)
    peaks = [(name, group.highest(levels)) for name, levels in _peak_levels(plan, group)]
    # A peak on machines is set by the fullest of them; a maximum is met by all together.
    combine = group.highest if peaks and not group.is_shared else group.totals
    curves = [combine(loads) for loads in (plan.before, plan.after, plan.instance.max_loads)]
    table = np.array([*curves, *(levels for _, levels in peaks)]) * measure.size
    slots, table = _as_drawn(plan, group, table, day)
    before, after, maximums, *levels = np.where(np.isinf(table), np.nan, table)
    entries = _areas(ax, plan, slots, before, after)
    marks = list(zip((name for name, _ in peaks), levels, _PEAK_COLOURS, strict=False))
    if len(peaks) > len(_PEAK_COLOURS):
        marks = [("peak paid for", np.fmin.reduce(levels), INK)]
    for name, level, colour in [*marks, ("maximum", maximums, RED)]:
        entries += _level_line(ax, slots, level, colour, name)
    if group.kind is None:
        _name_ticks(ax, group.slots)
    else:
        time_ticks(ax, slots[0], slots[-1], plan.clock)
        ax.margins(x=0.01)
    label = literal(measure.title, 30)
    if (group.machines != SHARED).all():
        label += ", fullest machine" if peaks else ", all machines"
    return _finished(ax, label, entries)


def _as_drawn(
    plan: Plan, group: ResourceGroup, table: Floats, day: datetime | None
) -> tuple[Any, Floats]:
    """Return the places along the axis, and the columns of the table at each."""
    slots: Any = np.arange(len(group.slots)) if group.kind is None else np.array(group.slots)
    if day is not None:
        within = (slots >= day) & (slots < day + _DAY)
        slots, table = slots[within], table[:, within]
    if group.is_meter:
        return _every_quarter(slots, table)
    if has_run_times(plan, group):
        return _as_run(plan, group, slots, table, day)
    return slots, table


def _level_line(ax: Any, slots: Any, level: Floats, colour: str, name: str) -> _Legend:
    if not np.isfinite(level).any():
        return []
    # A run of equal values needs only its ends.
    changes = np.flatnonzero(np.diff(np.nan_to_num(level, nan=-1.0)))
    kept = np.unique([0, *changes, *changes + 1, len(level) - 1])[: 4 * BREVITY.curve_points]
    marker = "_" if len(slots) == 1 else ""
    (line,) = ax.step(slots[kept], level[kept], where="mid", color=colour, marker=marker)
    return [(line, literal(name, 30))]


def busiest_day(plan: Plan, group: ResourceGroup) -> datetime | None:
    """Return the midnight before the highest load, if the times are dates that span many days."""
    if not isinstance(group.slots[0], datetime) or group.slots[-1] - group.slots[0] < 3 * _DAY:
        return None
    highest: datetime = group.slots[int(group.totals(np.fmax(plan.before, plan.after)).argmax())]
    return highest.replace(hour=0, minute=0, second=0, microsecond=0)


def _peak_levels(plan: Plan, group: ResourceGroup | None = None) -> list[tuple[str, Floats]]:
    """Return each peak that looks at a group, with the load at which its resources reach it."""
    instance = plan.instance
    found: dict[str, Floats] = {}
    for number, paid in enumerate(instance.data.peaks):
        if prices_imports(paid):
            continue
        peak, members = plan.result.peaks[number], instance.data.peak_members[number]
        counted = members[instance.weights[members] > 0]
        if group is None or np.isin(counted, group.columns, kind="table").any():
            name = peak.name or (
                f"peak {number + 1}" if len(instance.data.peaks) > 1 else "new peak"
            )
            if paid.period is not None:  # One charge is one line, through all its days or months.
                name = paid.charge or "peak paid for"
            levels = found.setdefault(name, np.full(instance.n_resources, np.nan))
            levels[counted] = np.fmin(levels[counted], peak.level / instance.weights[counted])
    return list(found.items())


def has_run_times(plan: Plan, group: ResourceGroup) -> bool:
    """Tell whether the curve is the sum of jobs whose starts and ends are known."""
    if not plan.has_starts or group.kind is None:
        return False
    if plan.instance.base_loads[group.columns].any():
        return False
    return group.is_shared or not _peak_levels(plan, group)


def _as_run(
    plan: Plan, group: ResourceGroup, slots: Any, table: Floats, day: datetime | None
) -> tuple[Any, Floats]:
    """Replace the instants that can be a peak by even stretches, each at its highest load.

    Those instants are far apart while few jobs run, and a curve through them would fill the night.
    The first two rows are loads; the levels below them are taken from the nearest instant.
    """
    from scipy.sparse import csr_array

    layout, origin = plan.instance.layout, slots[0]
    unit: Any = timedelta(seconds=1) if isinstance(origin, datetime) else 1.0

    def numbers(times: Any) -> Floats:
        return np.array([np.inf if time is None else (time - origin) / unit for time in times])

    starts, ends = numbers(layout.mode_starts), numbers(layout.mode_ends)
    span = starts.min(), np.append(starts, ends[np.isfinite(ends)]).max()
    first, last = span if day is None else numbers([day, day + _DAY])
    edges = np.linspace(first, last, BREVITY.curve_points + 1)
    middles = (edges[:-1] + edges[1:]) / 2
    known = numbers(slots)
    filled = table[:, np.searchsorted((known[:-1] + known[1:]) / 2, middles)]
    held = csr_array(plan.instance.loads)[:, group.columns].max(axis=1).toarray().ravel()
    held = held * plan.units.measure(group.kind).size
    for line, schedule in enumerate((plan.baseline, plan.result)):
        if schedule is not None:
            usage = plan.instance.data.usage(schedule.solution)
            rows = np.flatnonzero(usage)
            times = np.append(edges[:-1], starts[rows])
            times = times[(times >= first) & (times < last)]
            loads = held[rows] * usage[rows]
            begun, ended = (_total_by(each[rows], loads, times) for each in (starts, ends))
            filled[line] = 0.0
            np.maximum.at(filled[line], np.searchsorted(edges, times, "right") - 1, begun - ended)
    return np.array([origin + middle * unit for middle in middles.tolist()]), filled


def _total_by(events: Floats, amounts: Floats, times: Floats) -> Floats:
    """Return, for each time, the sum of the amounts whose event is no later."""
    order = np.argsort(events)
    totals = np.append(0.0, np.cumsum(amounts[order]))
    return np.asarray(totals[np.searchsorted(events[order], times, "right")])


def _every_quarter(times: Any, table: Floats) -> tuple[Any, Floats]:
    """A meter has no column while no job can run, and its load is then 0.

    The first two rows are loads. Of the levels below them, one that holds throughout, or on both
    sides of a short gap, still does.
    """
    steps = np.array([round((time - times[0]) / _QUARTER) for time in times])
    filled = np.full((len(table), steps.max() + 1), np.nan)
    filled[:2] = table[:2, :1] * 0
    constant = np.flatnonzero((table == table[:, :1]).all(axis=1))
    constant = constant[constant >= 2]
    filled[constant] = table[constant, :1]
    filled[:, steps] = table
    for k in np.flatnonzero((np.diff(steps) > 1) & (np.diff(steps) <= _BRIDGED_GAP // _QUARTER)):
        levels = np.where(table[2:, k] == table[2:, k + 1], table[2:, k], np.nan)
        filled[2:, steps[k] + 1 : steps[k + 1]] = levels[:, None]
    return np.array([times[0] + (k + 0.5) * _QUARTER for k in range(filled.shape[1])]), filled


def _labels(plan: Plan) -> tuple[str, str]:
    only_rejects = plan.baseline and not plan.choices and not plan.baseline.solution.rejected.any()
    return ("all jobs", "accepted jobs") if only_rejects else ("before", "planned")


def _bars(ax: Any, plan: Plan, before: Floats, after: Floats) -> _Legend:
    places = np.arange(len(after))
    if plan.baseline is None:
        entries = [(ax.bar(places, after, 0.6, color=BLUE), "planned")]
    else:
        bars = (
            ax.bar(places - 0.2, before, 0.4, color=GREY),
            ax.bar(places + 0.2, after, 0.4, color=BLUE),
        )
        entries = list(zip(bars, _labels(plan), strict=True))
    labels = [literal(name) for name in plan.instance.resources]
    room = (32 if is_narrow(ax) else 80) / max(len(labels), 1)
    tilt = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    if len(labels) > 10 and is_narrow(ax):
        tilt = {"rotation": 90, "fontsize": "small"}
    ax.set_xticks(places, labels, **(tilt if any(len(text) >= room for text in labels) else {}))
    return entries if labels else []


def _areas(ax: Any, plan: Plan, slots: Any, before: Floats, after: Floats) -> _Legend:
    entries = []
    for loads, colour, label in zip((before, after), (GREY, BLUE), _labels(plan), strict=True):
        if not np.isnan(loads).all():
            kept = _highest(loads)
            area = ax.fill_between(slots[kept], loads[kept], color=colour, step="mid", linewidth=0)
            entries.append((area, label))
            if len(slots) < 3:  # An area between so few points shows next to nothing.
                ax.plot(slots, loads, "o", color=colour)
    return entries


def _name_ticks(ax: Any, names: list[Any]) -> None:
    count = 3 if is_narrow(ax) else 7
    ticks = np.minimum(np.arange(count) * len(names) // (count - 1), len(names) - 1)
    ax.set_xticks(ticks, [literal(names[k], 11) for k in ticks])
    ax.set_xlim(0, len(names) - 1)


def _kinds_over_time(ax: Any, plan: Plan, before: Floats, after: Floats) -> _Legend:
    highest = np.nan_to_num(np.fmax(before, after))
    fullest = sorted(plan.shown_groups, key=lambda group: -highest[group.columns].max())
    entries = []
    for group, colour in zip(fullest, _KIND_COLOURS, strict=False):
        for loads, alpha, label in zip((before, after), (0.35, 1.0), _labels(plan), strict=True):
            if not np.isnan(curve := group.highest(loads)).all():
                kept = _highest(curve)
                marker = "o" if len(kept) < 40 else ""
                style = {"color": colour, "alpha": alpha, "linewidth": 1.2, "markersize": 3}
                (line,) = ax.plot(np.array(group.slots)[kept], curve[kept], marker=marker, **style)
                name = plan.units.measure(group.kind).name if group.is_meter else group.name
                entries.append((line, f"{literal(name, 14)}, {label}"))
    time_ticks(ax, fullest[0].slots[0], fullest[0].slots[-1], plan.clock)
    return entries


def _highest(loads: Floats) -> Ints:
    """Thin a long curve to the highest point of each stretch, so that no peak is lost."""
    stretches = np.array_split(np.arange(len(loads)), min(len(loads), BREVITY.curve_points))
    return np.array([stretch[np.nan_to_num(loads[stretch]).argmax()] for stretch in stretches])


def _finished(ax: Any, label: str, entries: _Legend) -> Any:
    if ax.dataLim.ymin >= 0:
        ax.set_ylim(bottom=0)
    ax.set_ylabel(label)
    if entries:
        legend_above(ax, entries)
    return ax
