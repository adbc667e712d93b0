"""The colours, axes and labels that all plots share."""

from datetime import datetime
from importlib import import_module
from typing import Any

from ...resource_groups import time_text
from ...wording import amount, shortened

BLUE, ORANGE, GREY, INK, RED = "#1764ab", "#d9730d", "#b9c2cc", "#1c2430", "#c0392b"


def tidy_axes(ax: Any) -> Any:
    """Return the given axes, or those of a new figure, with a light frame."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(8, 4), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="#e6e9ed")
    ax.set_axisbelow(True)
    ax.yaxis.set_major_formatter(tick_text)
    return ax


def tick_text(value: float, position: int | None = None) -> str:
    """Write a tick in full, since an offset in the corner is easily missed."""
    return f"{value:,.10g}" if 1 <= abs(value) < 1e10 else amount(value)


def literal(text: object, most: int = 24) -> str:
    """Return a short label that matplotlib draws as typed."""
    return shortened(text, most).replace("$", r"\$")


def is_narrow(ax: Any) -> bool:
    """Tell whether the axes have room for only a few words across."""
    return bool(ax.get_position().width * ax.figure.get_figwidth() < 4.5)


def legend_above(ax: Any, entries: list[tuple[Any, str]]) -> None:
    """Put the legend where it hides no data. Given outright, labels may start with ``_``."""
    handles, labels = zip(*entries, strict=True)
    columns = 2 if is_narrow(ax) else 4
    if max(map(len, labels)) > (20 if is_narrow(ax) else 24):
        columns //= 2
    ax.legend(
        handles,
        labels,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.2,
        columnspacing=1.2,
    )


def time_ticks(ax: Any, first: Any, last: Any, clock: bool) -> None:
    """Label the horizontal axis with dates, times of day or plain numbers."""
    if isinstance(first, datetime):
        dates = import_module("matplotlib.dates")  # It has no type annotations.
        locator = dates.AutoDateLocator(
            first.tzinfo, minticks=3, maxticks=6 if is_narrow(ax) else 9
        )
        # The formatter's own label names the day of the last tick, which may be the next one.
        formatter = dates.ConciseDateFormatter(locator, first.tzinfo, show_offset=False)
        ax.xaxis.set(major_locator=locator, major_formatter=formatter)
        ax.set_xlabel(" to ".join(dict.fromkeys(f"{time:%Y-%m-%d}" for time in (first, last))))
    else:
        ax.locator_params(axis="x", nbins=3 if is_narrow(ax) else 7)
        ax.xaxis.set_major_formatter((lambda t, _: time_text(t, True)) if clock else tick_text)
        ax.set_xlabel("time")
