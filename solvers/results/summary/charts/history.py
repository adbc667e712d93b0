"""The course of a search."""

from typing import Any

import numpy as np

from ...outcome import Outcome
from ..brevity import BREVITY
from .style import BLUE, ORANGE, legend_above, tidy_axes


def draw_history(result: Outcome, ax: Any) -> Any:
    ax = tidy_axes(ax)
    steps = np.array([*result.history, (result.seconds, result.objective, result.lower_bound)])
    kept = np.unique(np.linspace(0, len(steps) - 1, BREVITY.curve_points).round().astype(int))
    seconds, objectives, bounds = steps[kept].T
    style = {"where": "post", "marker": "o", "markevery": [-1], "markersize": 4}
    entries = [(ax.step(seconds, objectives, color=BLUE, **style)[0], "objective")]
    if result.lower_bound > 0:
        bounds = np.where(bounds > 0, bounds, np.nan)
        line = ax.step(seconds, bounds, color=ORANGE, linestyle="--", **style)[0]
        entries.append((line, "lower bound"))
        reach = max(10 * (result.objective - result.lower_bound), 0.01 * result.objective)
        top = min(objectives.max(), result.objective + reach)
        bottom = max(np.nanmin(bounds), result.lower_bound - reach)
        margin = 0.08 * max(top - bottom, 1e-4 * top)
        ax.set_ylim(bottom - margin, top + margin)
    ax.set_xlim(left=0)
    ax.locator_params(axis="x", nbins=5)
    ax.set(xlabel="seconds", ylabel="total cost")
    legend_above(ax, entries)
    return ax
