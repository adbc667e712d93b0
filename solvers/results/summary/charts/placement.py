"""Plots of where and when jobs run."""

from datetime import date
from typing import Any

import numpy as np

from smvs_models.base.arrays import Floats, Ints
from smvs_models.model.solution import Solution

from ...outcome import last_rows
from ..brevity import BREVITY
from ..plan import Plan
from ..reasons import Reasons
from ..usage import usages
from .loads import busiest_day
from .site import peak_day
from .style import BLUE, GREY, INK, is_narrow, legend_above, literal, tidy_axes, time_ticks


def timeline_jobs(plan: Plan) -> tuple[Ints, date | None]:
    """Choose the jobs to draw, by arrival, and return the day if they are all of one."""
    starts: Any = np.array(plan.instance.layout.mode_starts)
    jobs = np.flatnonzero(plan.delayed)
    arrivals = starts[Reasons(plan).earliest_rows[jobs]]
    day = _day_to_draw(plan) if len(jobs) else None
    if day is not None:
        days = [arrival.date() for arrival in arrivals]
        day = day if day in days else days[0]
        within = np.array(days) == day
        jobs, arrivals = jobs[within], arrivals[within]
    ends: Any = np.array(plan.instance.layout.mode_ends)
    postponed = (
        ends[last_rows(plan.instance, _on_arrival(plan))[jobs]]
        - np.array(plan.choices["end"])[jobs]
    )
    longest = np.argsort(postponed, kind="stable")
    longest = longest[: BREVITY.timeline_jobs]
    return jobs[longest[np.argsort(arrivals[longest], kind="stable")]], day


def _day_to_draw(plan: Plan) -> date | None:
    midnight = busiest_day(plan, plan.shown_groups[-1])
    if midnight is None:
        return None
    return peak_day(plan, plan.bill) if plan.bill and plan.bill.times else midnight.date()


def _on_arrival(plan: Plan) -> Solution:
    rows, portions = Reasons(plan).earliest_rows, plan.instance.data.portions
    return portions.filled(rows) if portions else Solution(rows)


def draw_timeline(plan: Plan, ax: Any) -> Any:
    ax, layout = tidy_axes(ax), plan.instance.layout
    jobs, _ = timeline_jobs(plan)
    starts, ends = np.array(layout.mode_starts), np.array(layout.mode_ends)
    owners, places = plan.instance.modes.jobs, np.arange(len(jobs))
    place_of = np.full(plan.instance.n_jobs, -1)
    place_of[jobs] = places
    entries, drawn = [], []
    for solution, shift, colour, label in (
        (_on_arrival(plan), -0.17, GREY, "on arrival"),
        (plan.result.solution, 0.17, BLUE, "planned"),
    ):
        usage = plan.instance.data.usage(solution)
        rows = np.flatnonzero((usage > 0) & (place_of[owners] >= 0))
        # A flexible job's line is as thick as its share of full load.
        widths = 3.5 * np.maximum(usage[rows], 0.25)
        ax.hlines(place_of[owners[rows]] + shift, starts[rows], ends[rows], colour, lw=widths)
        entries.append((ax.plot([], [], color=colour, linewidth=3.5)[0], label))
        drawn += [*starts[rows], *ends[rows]]
    most = 12 if is_narrow(ax) else 24
    ax.set_yticks(places, [literal(plan.instance.jobs[job], most) for job in jobs], size="small")
    ax.set_ylim(max(len(jobs), 1) - 0.4, -0.6)
    time_ticks(ax, min(drawn or starts), max(drawn or starts), plan.clock)
    legend_above(ax, entries)
    return ax


def draw_machines(plan: Plan, ax: Any) -> Any:
    ax, machines = tidy_axes(ax), plan.instance.layout.machines
    used = [usage for usage in usages(plan) if usage.machine is not None]
    kinds = {kind: row for row, kind in enumerate(dict.fromkeys(usage.measure for usage in used))}
    numbers: dict[Any, int] = {name: number for number, name in enumerate(machines)}
    shares, loads = np.full((2, len(kinds), len(machines)), np.nan)
    for usage in used:
        cell = kinds[usage.measure], numbers[usage.machine]
        shares[cell], loads[cell] = usage.share, usage.after
    unlimited = np.isnan(shares).all(axis=1)
    shares[unlimited] = (loads / np.fmax(np.fmax.reduce(loads, axis=1), 1e-300)[:, None])[unlimited]
    order = np.argsort(-np.nansum(shares, axis=0), kind="stable")
    names = [literal(kind.name, 12) for kind in kinds]
    label = "% of the fullest machine" if unlimited.all() else "% of the maximum"
    draw_fullness(ax, 100 * shares[:, order], names, [machines[k] for k in order], label)
    return ax


def draw_fullness(
    ax: Any, percent: Floats, rows: list[str], machines: list[str], label: str
) -> None:
    # Each cell gets its machine's name and its figure only if there is room for them.
    few = len(machines) <= (6 if is_narrow(ax) else 16)
    borders = {"edgecolors": "white", "linewidth": 1 if few else 0.3} if len(machines) < 200 else {}
    ax.grid(False)
    mesh = ax.pcolormesh(percent, cmap="Blues", vmin=0, vmax=100, rasterized=not borders, **borders)
    ax.set_yticks(np.arange(len(rows)) + 0.5, rows)
    ax.invert_yaxis()
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    if few:
        _label_cells(ax, [literal(machine, 14) for machine in machines], percent)
    else:
        ax.set_xlabel("machines, fullest first")
    ax.figure.colorbar(mesh, ax=ax, location="top", shrink=0.6, aspect=30, label=label)


def _label_cells(ax: Any, machines: list[str], percent: Floats) -> None:
    tilt = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    crowded = len(machines) * (max(map(len, machines)) + 1) > (32 if is_narrow(ax) else 80)
    ax.set_xticks(np.arange(len(machines)) + 0.5, machines, **(tilt if crowded else {}))
    for row, column in zip(*np.nonzero(np.isfinite(percent)), strict=True):
        value = percent[row, column]
        style = {"ha": "center", "va": "center", "color": "white" if value > 60 else INK}
        ax.text(column + 0.5, row + 0.5, f"{value:.0f}%", size="small", **style)
