"""Drawings of the curves that `frontier` finds."""

from typing import Any

import numpy as np

from ..results.frontier import Frontier, cost_titles
from ..results.limit_frontier import COUNTED, LimitFrontier, limit_scale, limit_title
from ..results.summary.charts.style import (
    BLUE,
    INK,
    ORANGE,
    RED,
    is_narrow,
    legend_above,
    literal,
    tick_text,
    tidy_axes,
)
from ..results.units import Units


def draw_frontier(curve: Frontier | LimitFrontier, units: Units, ax: Any) -> Any:
    ax = tidy_axes(ax)
    ax.xaxis.set_major_formatter(tick_text)
    ax.locator_params(axis="x", nbins=4 if is_narrow(ax) else 7)
    if isinstance(curve, LimitFrontier):
        return _cost_by_limit(curve, units, ax)
    loads, penalties = [p.load for p in curve], [p.mode_cost + p.penalty for p in curve]
    size = 5 if len(curve) < 40 else 2.5
    (line,) = ax.plot(loads, penalties, "o-", color=BLUE, markersize=size, linewidth=1.2)
    own = curve.at(1.0)
    (mark,) = ax.plot(
        own.load, own.mode_cost + own.penalty, "D", color=ORANGE, markeredgecolor=INK, markersize=8
    )
    across, up = (_label(title) for title in cost_titles(curve.instance, units))
    ax.set(xlabel=across, ylabel=up)
    legend_above(ax, [(line, "convex hull"), (mark, "best at the stated price")])
    return ax


def _cost_by_limit(curve: LimitFrontier, units: Units, ax: Any) -> Any:
    limits, costs, bounds = np.array([(p.limit, p.objective, p.lower_bound) for p in curve]).T
    scale, title = limit_scale(curve, units), limit_title(curve, units)
    limits, fits = limits * scale, np.isfinite(costs)
    size = 5 if len(curve) < 40 else 2.5
    # Between two points only the schedule of the lower limit is known to fit.
    (line,) = ax.step(limits[fits], costs[fits], "o-", where="post", color=BLUE, markersize=size)
    entries = [(line, "best found")]
    if (bounds[fits] < 0.995 * costs[fits]).any():
        entries.append((ax.plot(limits[fits], bounds[fits], "_", color=ORANGE)[0], "lower bound"))
    if not fits.all():
        place = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        (marks,) = ax.plot(limits[~fits], np.zeros((~fits).sum()), "x", color=RED, **place)
        entries.append((marks, "no schedule"))
    if curve.own_limit is not None:
        entries.append((ax.axvline(curve.own_limit * scale, color=INK, linestyle=":"), "as stated"))
    if curve.over in COUNTED:
        ax.locator_params(axis="x", integer=True)
    ax.set(xlabel=_label(title), ylabel=_label(units.priced("Total cost")))
    legend_above(ax, entries)
    return ax


def _label(title: str) -> str:
    return literal(title[0].lower() + title[1:], 40)
