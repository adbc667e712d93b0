"""The plots of a comparison, on an axis where ratios of 1.001 and of 10 can both be read."""

import io
import math
from collections.abc import Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from smvs_models import InputError
from smvs_models.base.arrays import Floats

from ...results.summary.charts.style import (
    BLUE,
    INK,
    ORANGE,
    is_narrow,
    legend_above,
    literal,
    tick_text,
    tidy_axes,
)
from ...results.summary.sections import Chart
from .checks import Row
from .presentation import PRESENTATION
from .summary import MethodSummary, by_method, tried


def charts(rows: Sequence[Row], methods: Sequence[str]) -> dict[str, Chart]:
    """Return the plots by name, without the methods that were skipped throughout."""
    methods = tried(rows, methods) or methods
    return {
        "ratios": Chart(
            "Distance from the optimum",
            partial(plot_ratios, rows, methods),
            "A ratio of 1 is optimal. The bar spans the ratios that the method promised.",
        ),
        "quality": Chart(
            "Quality profile",
            partial(plot_profile, rows, methods, metric="objective"),
            "How often each method is within a factor of the best schedule. Higher is better."
            " A run that failed, was skipped or found no schedule is never within it.",
        ),
        "time": Chart(
            "Time profile",
            partial(plot_profile, rows, methods),
            "How often each method ends within a factor of the fastest. Higher is better.",
        ),
    }


def plot_file(panels: Sequence[Chart], file_format: str) -> bytes:
    """Draw the plots above each other, as wide as a page's text."""
    import matplotlib
    from matplotlib.figure import Figure

    # Publishers refuse Type 3 fonts, the default. Without a date, a rerun gives equal bytes.
    settings: Any = {"pdf.fonttype": 42, "svg.hashsalt": "smvs", "font.size": 9}
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(file_format)
    drawing = io.BytesIO()
    with matplotlib.rc_context(settings):
        figure = Figure(figsize=(6.3, 2.8 * len(panels)), layout="constrained")
        for chart, ax in zip(panels, figure.subplots(len(panels), squeeze=False).flat, strict=True):
            chart.draw(ax)
        figure.savefig(drawing, format=file_format, metadata=undated, dpi=200)
    return drawing.getvalue()


def use_ratio_axis(ax: Any, largest: float) -> float:
    """Label x with ratios, for data plotted as ratio − 1, and return the last ratio in view."""
    largest = max(largest, 1.1)
    ax.set_xscale("symlog", linthresh=PRESENTATION.linear_below, linscale=0.5)
    ticks = [1, 1.01, 1.1, 2] if is_narrow(ax) else [1, 1.001, 1.01, 1.1, 1.5, 2, 4]
    decades = math.ceil(math.log10(largest))
    ticks += [10.0**power for power in range(1, decades + 1, decades // 3 + 1)]
    ax.set_xticks([tick - 1 for tick in ticks], [f"{tick:g}" for tick in ticks])
    ax.minorticks_off()
    ax.set_xlim(-0.4 * PRESENTATION.linear_below, 1.5 * (largest - 1))
    return 1 + 1.5 * (largest - 1)


_RED = "#c22f2f"


def plot_ratios(rows: Sequence[Row], methods: Sequence[str], ax: Any = None) -> Any:
    """Draw a dot per run, a diamond at each mean, and a bar over the promised ratios."""
    ax = tidy_axes(ax)
    legend: dict[str, Any] = {}
    largest = 1.0
    groups = by_method(rows, methods)
    for line, method in enumerate(methods):
        runs = groups[method]
        for label, status, style in (
            ("run", "ok", {"color": BLUE, "marker": "o", "alpha": 0.35, "markeredgewidth": 0}),
            ("failed check", "failed", {"color": _RED, "marker": "x"}),
        ):
            ratios = _thinned([row.ratio for row in runs if row.status == status])
            if len(ratios):
                # Jitter keeps equal ratios apart, and its seed keeps the picture repeatable.
                heights = line + np.random.default_rng(line).uniform(-0.22, 0.22, len(ratios))
                (legend[label],) = ax.plot(ratios - 1, heights, ls="", markersize=4, **style)
                largest = max(largest, ratios.max())
        if len(mean := _thinned([MethodSummary.of(method, runs).mean_ratio])):
            style = {"marker": "D", "markerfacecolor": "white", "color": INK, "markersize": 5}
            (legend["mean"],) = ax.plot(mean - 1, [line], ls="", zorder=4, **style)
        if len(promises := _thinned([row.promised_ratio for row in runs])):
            style = {"marker": "|", "markersize": 16, "markeredgewidth": 2.5, "color": ORANGE}
            (legend["promise"],) = ax.plot(promises[[0, -1]] - 1, [line, line], **style)
            largest = max(largest, promises[-1])

    narrow = is_narrow(ax)
    use_ratio_axis(ax, largest)
    labels = [literal(method, 20 if narrow else 32) for method in methods]
    ax.set_yticks(range(len(labels)), labels, fontsize="small" if narrow else None)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    estimated = any(row.upper_estimate for row in rows)
    ax.set_xlabel("Objective ÷ optimum" + (" or bound" if estimated else ""))
    if legend:
        legend_above(ax, [(handle, label) for label, handle in legend.items()])
    return ax


def _thinned(values: list[float | None]) -> Any:
    """Return evenly spaced order statistics of the finite values, with both extremes."""
    finite = np.sort([value for value in values if value is not None and value < math.inf])
    count = min(len(finite), PRESENTATION.most_dots)
    return finite[np.linspace(0, len(finite) - 1, count).round().astype(int)]


_AXIS_LABELS = {"seconds": "Time ÷ the fastest method's", "objective": "Objective ÷ the best found"}


def profile_factors(rows: Sequence[Row], methods: Sequence[str], metric: str) -> dict[str, Floats]:
    """Return each method's sorted factors over the best method, one for each instance.

    A run without an answer is infinitely far behind; so is, for time, one that reached the limit.
    Infeasible instances, and those with a negative reference, count for time only.
    """
    if metric not in _AXIS_LABELS:
        raise InputError(f"metric must be 'seconds' or 'objective', not {metric!r}.")
    rows = [row for row in rows if metric == "seconds" or 0 <= row.reference < math.inf]
    names = dict.fromkeys(row.instance for row in rows)
    columns = {name: column for column, name in enumerate(names)}
    costs = np.full((len(methods), len(columns)), math.inf)
    groups = by_method(rows, methods)
    for line, method in enumerate(methods):
        for row in groups[method]:
            if row.status in ("ok", "infeasible") and not (metric == "seconds" and row.timed_out):
                costs[line, columns[row.instance]] = getattr(row, metric)
    best = costs.min(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = np.where(np.isinf(costs), math.inf, np.where(costs == best, 1.0, costs / best))
    return dict(zip(methods, np.sort(factors), strict=True))


def plot_profile(
    rows: Sequence[Row], methods: Sequence[str], ax: Any = None, metric: str = "seconds"
) -> Any:
    """Draw, per method, the share of instances on which it is within each factor of the best."""
    profiles = profile_factors(rows, methods, metric)
    ax = tidy_axes(ax)
    finite = {method: factors[np.isfinite(factors)] for method, factors in profiles.items()}
    largest = max(float(factors.max(initial=1.0)) for factors in finite.values())
    if metric == "objective":
        origin, edge = 1.0, use_ratio_axis(ax, largest)
    else:
        origin, edge = 0.0, max(1.3 * largest, 10)
        ax.set(xscale="log", xlim=(1, edge))
        ax.xaxis.set_major_formatter(tick_text)
        ax.minorticks_off()
    curves = []
    for (method, factors), dashes in zip(finite.items(), cycle(["-", "--", "-."])):
        steps = np.unique(np.concatenate([[1.0], factors, [edge]]))
        shares = np.searchsorted(factors, steps, side="right") / max(len(profiles[method]), 1)
        curves += ax.step(steps - origin, shares, where="post", linestyle=dashes)
    ax.yaxis.set_major_formatter("{x:.0%}")
    ax.set(ylim=(-0.02, 1.02), ylabel="Instances within the factor")
    ax.set_xlabel(_AXIS_LABELS[metric])
    place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "fontsize": "small"}
    if is_narrow(ax):
        place = {"loc": "lower center", "bbox_to_anchor": (0.45, 1), "ncols": 2, "fontsize": 7}
    ax.legend(curves, [literal(method, 20) for method in profiles], frameon=False, **place)
    return ax
