"""Flexible jobs: a row for each step of the clock in a job's window, of which it takes shares."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints, Mask, sum_by
from ..base.errors import warn
from ..intervals.spans import PER_HOUR
from ..intervals.windows import clock_steps
from ..model.arguments import checked_together
from ..model.data import InstanceData
from ..model.modes import Modes
from .timing import Timing


def with_steps(data: InstanceData, timing: Timing) -> tuple[InstanceData, Timing]:
    """Cut the windows of flexible jobs into steps, in order of time. Also return the new times.

    A step has no duration of its own, and so fills its span.
    """
    if timing.flexible is None or timing.durations is None:
        return data, timing
    spans, scale = timing.spans, PER_HOUR if timing.spans.in_hours else 1
    needs = np.fmin(timing.durations * scale, spans.ends - spans.starts)
    flexible = _with_windows(data, timing.flexible, np.isfinite(spans.ends) & (needs > 0))
    if not flexible.any():
        return data, timing
    divided = flexible[data.modes.jobs]
    steps = clock_steps(spans, timing.step, divided)
    rows, is_step = steps.rows, divided[steps.rows]
    portions = np.full(len(rows), np.nan)
    portions[is_step] = (steps.ends - steps.starts)[is_step] / needs[rows[is_step]]

    rates = np.broadcast_to(timing.delay_costs, data.n_rows)[rows]
    costs = data.modes.costs[rows]
    delays = _beyond_earliest(rows[is_step], portions[is_step], steps.delays[is_step])
    costs[is_step] = portions[is_step] * (costs[is_step] + rates[is_step] * delays)
    partial = (
        flexible & ~data.mandatory_mask & (False if timing.partial is None else timing.partial)
    )
    cut = data.reindexed(data.loads[rows], rows=rows)
    cut = replace(
        cut,
        stated_modes=Modes(cut.modes.jobs, costs),
        stated_rows=replace(cut.rows, named_by_time=True),
        stated_portions=portions,
        portion_groups=rows,
        stated_partial=partial if partial.any() else None,
    )
    return checked_together(cut), replace(
        timing,
        spans=replace(spans, starts=steps.starts, ends=steps.ends),
        place=lambda row, side: timing.place(int(rows[row]), side),
        durations=np.where(is_step, np.nan, timing.durations[rows]),
        delay_costs=rates,
    )


def _with_windows(data: InstanceData, wanted: Mask, has_window: Mask) -> Mask:
    """Mark the wanted jobs that have an end and something to do, in all their alternatives."""
    flexible = wanted.copy()
    flexible[data.modes.jobs[~has_window]] = False
    if wanted.any() and not flexible.any():
        warn("No job is flexible, because none has both an end and a duration above 0.")
    return flexible


def _beyond_earliest(windows: Ints, portions: Floats, delays: Floats) -> Floats:
    """Count delays from the mean time of a job that runs at once, which then has none."""
    if not len(windows):
        return delays
    before = np.cumsum(portions) - portions
    before -= before[np.searchsorted(windows, windows)]
    at_once = np.clip(1 - before, 0, portions)
    return np.asarray(delays - sum_by(windows, at_once * delays, windows[-1] + 1)[windows])
