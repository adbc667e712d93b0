"""When the rows of an instance run, and how time is billed, as the user states it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..base.arrays import Floats, Mask, amounts, as_list
from ..base.errors import InputError
from ..intervals.spans import Spans, TimePlace, read_spans
from ..intervals.windows import checked_durations, checked_step
from ..model.data import InstanceData
from .site import Site

#: The arguments that give a value for each row, in the order of a `TimePlace`'s sides.
_SIDES = ("starts", "ends", "durations", "delay_cost")


@dataclass(frozen=True)
class Timing:
    """The times of each row, and their prices.

    Attributes
    ----------
    place
        Words a row's start (side 0), end (1) or duration (2) for a message.
    durations, step, delay_costs
        In the unit of `Spans.durations`. With durations, the spans are windows.
    flexible, partial
        By job, whether it takes shares of the steps in its window, and may get only part.
    on_clock
        Whether a whole job's later starts are the clock's steps.
    """

    spans: Spans
    place: TimePlace
    durations: Floats | None = None
    step: float = 1.0
    delay_costs: Floats | float = 0.0
    billing: str | None = None
    site: Site = field(default_factory=Site)
    flexible: Mask | None = None
    partial: Mask | None = None
    on_clock: bool = False


def read_timing(
    data: InstanceData,
    given: dict[str, Any],
    step: Any,
    day_first: bool | None,
    timezone: str | None,
) -> Timing:
    """Check the starts, ends, durations and delay costs that `Instance.from_intervals` takes."""
    if given["durations"] is None:
        _refuse_what_needs_durations(given, step)
    rows = _RowValues(data, given)
    starts = rows.values("starts")
    ends = np.full(data.n_rows, np.nan) if given["ends"] is None else rows.values("ends")
    spans = read_spans(starts, ends, day_first=day_first, timezone=timezone, place=rows.place)
    if given["durations"] is None:
        return Timing(spans, rows.place)
    durations = checked_durations(rows.values("durations"), spans, lambda row: rows.place(row, 2))
    delay_costs: Floats | float = 0.0
    if given["delay_cost"] is not None:
        rates = rows.values("delay_cost")
        delay_costs = amounts(rates, "delay_cost", place=lambda index: rows.place(index[0], 3))
    return Timing(spans, rows.place, durations, checked_step(step, spans), delay_costs)


def with_freedom(
    timing: Timing, data: InstanceData, flexible: Any, partial: Any, on_clock: bool
) -> Timing:
    """Check the arguments of `Instance.from_intervals` that say how jobs may use their windows."""

    def marked(jobs: Any, name: str) -> Mask:
        if isinstance(jobs, bool | np.bool_):
            return np.full(data.n_jobs, jobs)
        return data.schedules.mask(jobs, name)

    shared, in_part = marked(flexible, "flexible"), marked(partial, "partial")
    if timing.durations is None and (shared.any() or on_clock):
        name = "on_clock" if on_clock else "flexible"
        raise InputError(f"{name} needs durations: without them no job has a window.")
    if partial is True and not shared.any():
        raise InputError("partial needs flexible jobs.")
    if partial is not True and (whole := data.schedules.names(in_part & ~shared)):
        raise InputError(f"partial names job {whole[0]!r}, which is not flexible.")
    return replace(timing, flexible=shared, partial=in_part, on_clock=bool(on_clock))


def _refuse_what_needs_durations(given: dict[str, Any], step: Any) -> None:
    if given["ends"] is None:
        raise InputError("ends is None, so durations must say how long the jobs run.")
    if step is not None or given["delay_cost"] is not None:
        field = "step" if step is not None else "delay_cost"
        raise InputError(f"{field} needs durations: without them no job can start later.")


class _RowValues:
    """Spells out arguments that were given by job, or once for all, with a value for each row."""

    def __init__(self, data: InstanceData, given: dict[str, Any]) -> None:
        self._data, self._given = data, given
        self._by_job: set[str] = set()

    def values(self, field: str) -> Any:
        data, values = self._data, self._given[field]
        is_time = field in ("starts", "ends")
        if not is_time and (isinstance(values, str) or not np.iterable(values)):
            return [values] * data.n_rows
        values = values if hasattr(values, "__len__") else as_list(values, field)
        if len(values) == data.n_rows:
            return values
        if len(values) != data.n_jobs:
            modes = f" in {data.n_rows} modes" if data.has_modes else ""
            noun = "times" if is_time else "values"
            raise InputError(
                f"{field} has {len(values)} {noun}, but there are {data.n_jobs} jobs{modes}."
            )
        self._by_job.add(field)
        return list(map(as_list(values, field).__getitem__, data.modes.jobs.tolist()))

    def place(self, row: int, side: int) -> str:
        field, job = _SIDES[side], self._data.modes.jobs[row]
        index = job if field in self._by_job else row
        # A message about a time goes on with a colon, and one about a number with a verb.
        comma = "" if field in ("starts", "ends") else ","
        return f"{field}[{index}], job {self._data.jobs[job]!r}{comma}"
