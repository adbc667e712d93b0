"""A plot of how full a fleet's machines are, before and after."""

from typing import Any

import numpy as np

from ..brevity import BREVITY
from ..plan import Plan
from .placement import draw_fullness
from .style import GREY, is_narrow, literal, tidy_axes


def draw_estate(plan: Plan, ax: Any) -> Any:
    ax, estate = tidy_axes(ax), plan.estate
    assert estate is not None
    sides = {" now": estate.before, " planned": estate.after}
    if not len(estate.before.used):
        sides = {"": estate.after}
    fullest = np.argsort(-np.nan_to_num(estate.overall_fullness(estate.after)), kind="stable")
    kinds = np.sort(fullest[: BREVITY.load_charts])
    shares = np.vstack([estate.fullness(side)[:, kinds].T for side in sides.values()])
    jobs = np.array([estate.job_counts(side) for side in sides.values()])
    order = np.lexsort((-np.nansum(shares[-len(kinds) :], axis=0), jobs[0] == 0, jobs[-1] == 0))
    is_empty = np.repeat(jobs == 0, len(kinds), axis=0)[:, order]
    names = [plan.units.measure(estate.groups[kind].kind).name for kind in kinds]
    labels = [literal(name, 8 if is_narrow(ax) else 14) + side for side in sides for name in names]
    percent = np.where(is_empty, np.nan, 100 * shares[:, order])
    draw_fullness(ax, percent, labels, [estate.names[k] for k in order], "% of the maximum")
    if is_empty.any():
        from matplotlib.colors import ListedColormap

        grey = ListedColormap([GREY])
        ax.pcolormesh(np.where(is_empty, 1, np.nan), cmap=grey, rasterized=True, zorder=0)
    if len(sides) > 1:
        ax.axhline(len(kinds), color="white", linewidth=5)
    return ax
