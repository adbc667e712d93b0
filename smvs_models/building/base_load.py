"""The base load: what the site draws, less what it generates, in the months that the jobs touch."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Mask
from ..base.errors import InputError, warn
from ..base.names import Name, amount
from ..intervals.billing import BillingPeriods, billing_periods, require_dates
from ..intervals.clock import month_numbers
from ..intervals.peaks import BaseInstants
from ..intervals.series import Series
from ..intervals.series_timing import as_step_function
from ..intervals.spans import PER_HOUR, Spans
from ..intervals.step_function import StepFunction, total_of
from ..model.data import InstanceData
from .timing import Timing


@dataclass(frozen=True, eq=False)
class BaseLoad:
    """The readings in the unit of the jobs' load, and the spans of them that are billed."""

    net: StepFunction
    generation: StepFunction | None
    billed: Spans

    def is_billed(self, times: Floats) -> Mask:
        latest = np.searchsorted(self.billed.starts, times, side="right") - 1
        return np.asarray((latest >= 0) & (times < self.billed.ends[latest]))


def base_load(timing: Timing) -> BaseLoad | None:
    """Lay the site's readings on the jobs' clock, and refuse a job that lies outside them."""
    site = timing.site
    if not site.has_readings or not len(timing.spans.starts):
        return None
    require_dates(timing.spans, "A base load")
    jobs = _occupied(timing)
    months = _touched_months(jobs)

    def laid(series: Series, sign: int) -> StepFunction:
        function = as_step_function(series, months, site.series_zone)
        _check_covers(function, series, jobs, timing)
        return function.scaled(sign / site.kilowatts)

    for series in site.generation:
        if series.values.sum() < 0:
            warn(
                f"{series.source} is mostly negative, and so adds to the load. If its sign marks "
                "export, give it as a base load."
            )
    drawn = [laid(series, 1) for series in site.base_loads]
    generated = [laid(series, -1) for series in site.generation]
    net = total_of(drawn + generated)
    billed = _within(months, net)
    hours = [np.sum(s.ends - s.starts) for s in (_within(months, f) for f in (*drawn, net))]
    if max(hours) > hours[-1]:
        warn(
            f"The readings cover different times, so the bill covers only those that all have: "
            f"{billed.label(billed.starts[0])} to {billed.label(billed.ends[-1])}."
        )
    return BaseLoad(net, total_of(generated).scaled(-1) if generated else None, billed)


def base_instants(
    data: InstanceData, base: BaseLoad, column: int, periods: BillingPeriods | None, since: float
) -> BaseInstants | None:
    """Say when the base bears on the load's own maximum or peaks, if the load has any."""
    in_peak = any(column in members for members in data.peak_members)
    if not in_peak and np.isinf(data.max_loads[column]):
        return None
    breaks = np.append(base.billed.starts, periods.starts if periods else [])
    changes = np.union1d(base.net.edges, breaks)
    changes = changes[base.is_billed(changes)]
    levels = base.net.at(changes)
    ahead = np.where(np.append(changes[1:], np.inf) > since, levels, -np.inf)
    if ahead.max() > data.max_loads[column]:
        raise InputError(
            f"The base load alone is {amount(ahead.max())} at "
            f"{base.billed.label(changes[ahead.argmax()])}, above the maximum of "
            f"{amount(data.max_loads[column])}. A maximum holds for the base and the jobs together."
        )
    owners = periods.of(changes) if periods else np.zeros(len(changes), dtype=np.int64)
    order = np.lexsort((-levels, owners))
    highest = changes[order[np.unique(owners[order], return_index=True)[1]]]
    return BaseInstants(column, changes, highest if in_peak else np.zeros(0))


def with_base_load(
    data: InstanceData, base: BaseLoad, kind: Name | None, times: Floats
) -> InstanceData:
    """Put the base on the columns of one kind, each of which stands for one of the ``times``."""
    own = np.array([each == kind for each in data.columns.kinds.values], dtype=bool)
    return replace(data, stated_base_loads=data.base_loads + own * base.net.at(times))


def _occupied(timing: Timing) -> Spans:
    """A job with no end runs from its start for its duration."""
    spans = timing.spans
    if timing.durations is None:
        return spans
    at_once = spans.starts + np.round(timing.durations * PER_HOUR)
    return replace(spans, ends=np.where(np.isinf(spans.ends), at_once, spans.ends))


def _touched_months(jobs: Spans) -> Spans:
    months = billing_periods("month", jobs)
    # A start in the month after the last gives that one's end.
    beyond = months.starts[-1:] + 32 * 24 * PER_HOUR
    following = billing_periods("month", replace(jobs, starts=beyond, ends=beyond)).starts
    edges = np.append(months.starts, following[0])
    numbers = month_numbers(jobs, months.starts)
    firsts = month_numbers(jobs, jobs.starts)
    lasts = month_numbers(jobs, np.maximum(jobs.ends - 1, jobs.starts))
    touched = np.array([((firsts <= month) & (month <= lasts)).any() for month in numbers])
    return replace(jobs, starts=edges[:-1][touched], ends=edges[1:][touched])


def _within(months: Spans, function: StepFunction) -> Spans:
    first, last = function.edges[0], function.edges[-1]
    return replace(
        months, starts=months.starts.clip(first, last), ends=months.ends.clip(first, last)
    )


def _check_covers(function: StepFunction, series: Series, jobs: Spans, timing: Timing) -> None:
    first, last = float(function.edges[0]), float(function.edges[-1])
    outside = (jobs.starts < first) | (jobs.ends > last) | (jobs.starts >= last)
    if outside.any():
        row = int(outside.argmax())
        more = f", and so are {outside.sum() - 1:,} more" if outside.sum() > 1 else ""
        raise InputError(
            f"{timing.place(row, 0)}: the job from {jobs.label(float(jobs.starts[row]))} to "
            f"{jobs.label(float(jobs.ends[row]))} is outside the readings{more}. {series.source} "
            f"runs from {jobs.label(first)} to {jobs.label(last)}. Give readings for the whole "
            "time, or leave such jobs out, as with --where."
        )
