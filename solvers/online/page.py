"""The page on a replay: the rule's plan, hindsight's and the one on arrival, side by side."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.base.names import Name
from smvs_models.model.solution import Solution

from ..report.page import Page
from ..report.result_page import reading
from ..results.profiles import QUARTER
from ..results.result import Result
from ..results.summary.charts import style
from ..results.summary.sections import Chart, Listing, Remarks, Section, Statement
from ..results.wording import amount
from .known_jobs import rows_of, time_numbers, with_jobs


@dataclass(frozen=True)
class _PageParameters:
    #: The most kinds of load that get a plot, and the most points of the plot of costs.
    most_kinds: int = 3
    most_points: int = 60
    #: A plot of more days than this is followed by one of its busiest day.
    short_days: int = 2
    #: For the rule, hindsight and the plan on arrival.
    colours: tuple[str, ...] = (style.BLUE, style.ORANGE, style.GREY)


_PARAMETERS = _PageParameters()
_KNOWN = (
    "The rule saw each job only when it arrived, and no penalty of a set that holds a later job.",
    "Prices, base loads, machines and maximums counted as known from the start.",
    "Hindsight's plan is the best that was found with every job known. The optimum lies between "
    "its cost and the bound.",
)


def replay_page(
    facts: Sequence[tuple[str, str]],
    plan: Result,
    others: Mapping[str, Solution],
    order: Sequence[Name],
    description: Sequence[str],
) -> Page:
    instance = plan.instance
    plans = {f"rule {plan.method}": plan.solution, **others}
    positions = {name: job for job, name in enumerate(instance.jobs)}
    jobs = np.array([positions[name] for name in order], dtype=np.int64)
    sections: list[Section] = [
        _costs(instance, plans),
        *_load_charts(instance, plans),
        *_cost_charts(instance, plans, jobs),
        Remarks("Assumptions", _KNOWN, terms=reading(description)),
        _decisions(instance, plans, jobs),
    ]
    said = dict(facts)
    return Page(
        title=f"Replay of {instance.name}" if instance.name else "Replay",
        conclusion=[
            f"Deciding as the jobs arrived cost {said.pop('Rule')}.",
            *(f"{label}: {text.removesuffix('.')}." for label, text in said.items()),
        ],
        sections=sections,
    )


def _costs(instance: Instance, plans: Mapping[str, Solution]) -> Statement:
    costs = np.array([instance.data.costs(solution) for solution in plans.values()])
    items = ("Peaks and machines", "Energy, delays and other costs of running", "Rejections")
    lines = [(item, part) for item, part in zip(items, costs.T, strict=True) if part.any()]
    rows = [[item, "", *map(amount, part)] for item, part in [*lines, ("Total", costs.sum(axis=1))]]
    return Statement("What each plan costs", ["Item", "", *plans], rows)


class _Curves(NamedTuple):
    """By plan, a load at each of some times."""

    times: list[Any]
    loads: dict[str, Floats]

    def at(self, steps: Sequence[int]) -> "_Curves":
        loads = {name: curve[list(steps)] for name, curve in self.loads.items()}
        return _Curves([self.times[step] for step in steps], loads)

    def with_idle_quarters(self) -> "_Curves":
        """With no base load, a meter lacks the quarter hours that no job can use."""
        gaps = [k for k in range(1, len(self.times)) if self.times[k] - self.times[k - 1] > QUARTER]
        times = list(self.times)
        for step in reversed(gaps):
            times.insert(step, times[step - 1] + QUARTER)
        return _Curves(times, {name: np.insert(c, gaps, 0.0) for name, c in self.loads.items()})

    def busiest_day(self) -> "_Curves | None":
        first, last = self.times[0], self.times[-1]
        if not isinstance(first, datetime) or (last - first).days <= _PARAMETERS.short_days:
            return None
        day = self.times[int(np.max([*self.loads.values()], axis=0).argmax())].date()
        return self.at([step for step, time in enumerate(self.times) if time.date() == day])

    def draw(self, label: str, clock: bool, ax: Any) -> None:
        _draw(ax, self.times, self.loads)
        ax.set_ylabel(style.literal(label))
        style.time_ticks(ax, self.times[0], self.times[-1], clock)


def _load_charts(instance: Instance, plans: Mapping[str, Solution]) -> Iterator[Chart]:
    data, axes = instance.data, instance.data.columns
    totals = {name: data.totals(solution) + data.base_loads for name, solution in plans.items()}
    for load, marked in list(_timed_loads(instance).items())[: _PARAMETERS.most_kinds]:
        curves = _curves(instance, np.flatnonzero(marked), totals)
        title, caption = f"The load of {load}", "At each instant at which it can peak."
        if (marked & axes.metered).any():
            curves, title, caption = curves.with_idle_quarters(), "The load on the meter", ""
        yield Chart(title, partial(curves.draw, str(load), axes.clock), caption)
        if day := curves.busiest_day():
            draw = partial(day.draw, str(load), axes.clock)
            yield Chart(f"{title} on the busiest day", draw, caption)


def _timed_loads(instance: Instance) -> dict[Name, Mask]:
    """Mark the columns of each load that has times, with the meter's first."""
    axes = instance.data.columns
    loads = {axes.meter.load: axes.metered} if axes.meter else {}
    for kind in axes.kinds.labels:
        loads.setdefault(axes.load_of(kind), axes.of_kinds([kind]) & (axes.instants.codes >= 0))
    return {load: marked for load, marked in loads.items() if marked.any()}


def _curves(instance: Instance, columns: Ints, totals: Mapping[str, Floats]) -> _Curves:
    """Take the fullest machine at each instant."""
    instants = instance.data.columns.instants
    moments = time_numbers(instants)[columns]
    _, firsts, steps = np.unique(moments, return_index=True, return_inverse=True)
    loads = {name: np.full(len(firsts), -np.inf) for name in totals}
    for name, curve in loads.items():
        np.maximum.at(curve, steps, totals[name][columns])
    return _Curves([instants[column] for column in columns[firsts]], loads)


def _cost_charts(instance: Instance, plans: Mapping[str, Solution], order: Ints) -> Iterator[Chart]:
    if not len(order):
        return
    counts = np.unique(np.linspace(1, len(order), _PARAMETERS.most_points).round().astype(int))
    costs = np.array([_costs_so_far(instance, plans, order[:count]) for count in counts])

    def draw(ax: Any) -> None:
        _draw(ax, counts, dict(zip(plans, costs.T, strict=True)))
        ax.xaxis.get_major_locator().set_params(integer=True)
        ax.set(xlabel="jobs that have arrived", ylabel="cost")

    yield Chart("The cost so far", draw, "What each plan pays for the jobs that have arrived.")


def _costs_so_far(instance: Instance, plans: Mapping[str, Solution], jobs: Ints) -> list[float]:
    data, rows = with_jobs(instance, jobs).data, rows_of(instance.data, jobs)
    places = np.full(instance.data.n_rows + 1, -1)  # The last is for a rejected job.
    places[rows] = np.arange(len(rows))
    parts = (
        Solution(
            places[solution.mode_rows[jobs]],
            instance.data.usage(solution)[rows] if data.portions else None,
            None if solution.machines is None else solution.machines[jobs],
        )
        for solution in plans.values()
    )
    return [sum(data.costs(part)) for part in parts]


def _draw(ax: Any, places: Any, curves: Mapping[str, Floats]) -> None:
    """Earlier curves lie on top, and are thinner, so that equal ones can all be seen."""
    style.tidy_axes(ax)
    entries = []
    for layer, (name, values) in enumerate(curves.items()):
        look = {"color": _PARAMETERS.colours[layer], "zorder": 5 - layer}
        (line,) = ax.step(places, values, where="post", linewidth=0.9 + 0.6 * layer, **look)
        entries.append((line, style.literal(name)))
    style.legend_above(ax, entries)


def _decisions(instance: Instance, plans: Mapping[str, Solution], order: Ints) -> Listing:
    portions = instance.data.portions
    columns = []
    for solution in plans.values():
        served = ~solution.rejected * 1.0
        if portions is not None:
            served = 1 - portions.missing(instance.data.usage(solution))
        words = {0.0: "reject", 1.0: "accept"}
        columns.append([words.get(share, f"{share:.1%} of its need") for share in served.tolist()])
    rows = (
        [place, str(instance.jobs[job]), *(column[job] for column in columns)]
        for place, job in enumerate(order.tolist(), 1)
    )
    return Listing("The decisions", ["Arrival", "Job", *plans], rows, total=len(order))
