"""The starts that a job can choose from, between its earliest start and its latest end."""

import math
from collections.abc import Callable
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from ..base import limits
from ..base.arrays import Floats, Ints, Mask, amounts, runs
from ..base.durations import duration_in
from ..base.errors import InputError, RowError
from ..base.names import amount
from .clock import past_the_step
from .spans import PER_HOUR, Spans


class Windows(NamedTuple):
    """For each possible run: the span that it was cut from, its times, and its delay in hours."""

    rows: Ints
    starts: Floats
    ends: Floats
    delays: Floats


def length_of_time(value: Any, field: str, spans: Spans) -> Any:
    """Turn a time difference or text such as ``15min`` into hours; leave a number as it is."""
    if value is None or str(value) in ("NaT", "<NA>"):
        return math.nan
    if isinstance(value, np.timedelta64):
        hours = float(value / np.timedelta64(1, "h"))
    elif isinstance(value, timedelta):
        hours = value / timedelta(hours=1)
    elif not isinstance(value, str):
        return value
    elif (duration := duration_in(value)) is not None:
        hours = duration.hours
    else:
        try:
            return float(value)
        except ValueError:
            raise InputError(
                f"{field} is {value!r:.40}, which is not a length of time. Write a number, or "
                "text such as 15min, 1h30m or 1d."
            ) from None
    if not spans.in_hours:
        raise InputError(
            f"{field} is {value!s:.40}, but the times are plain numbers of no known unit. "
            "Give a plain number in their unit."
        )
    return hours


def checked_durations(values: Any, spans: Spans, place: Callable[[int], str]) -> Floats:
    """Return durations in the unit of `Spans.durations`, with NaN where there is none."""
    if getattr(getattr(values, "dtype", None), "kind", "O") not in "fiu":
        values = [length_of_time(value, place(row), spans) for row, value in enumerate(values)]
    else:
        values = np.asarray(values, dtype=np.float64).tolist()
    missing = [isinstance(value, float | np.floating) and math.isnan(value) for value in values]
    stated = [0.0 if gap else value for gap, value in zip(missing, values, strict=True)]
    checked = amounts(stated, "durations", place=lambda index: place(index[0]))
    hours_in_a_year = 365.25 * 24
    if spans.in_hours and checked.max(initial=0) > 100 * hours_in_a_year:
        raise InputError(f"{place(int(checked.argmax()))} is over 100 years; it counts hours.")
    return np.where(missing, np.nan, checked)


def checked_step(step: Any, spans: Spans, field: str = "step") -> float:
    """Return the distance between starts, in the unit of `Spans.durations`."""
    if step is None:
        return 0.25 if spans.in_hours else 1.0
    length = float(amounts(length_of_time(step, field, spans), field, ndim=0))
    below_resolution = spans.in_hours and length * PER_HOUR < 1
    if not length or below_resolution:
        raise InputError(f"{field} is {length:g}; it must be more than 0.")
    return length


def check_windows(spans: Spans, durations: Floats, place: Callable[[int], str]) -> None:
    """Refuse the spans that are shorter than their durations."""
    scale = PER_HOUR if spans.in_hours else 1
    lengths = np.nan_to_num(durations) * scale
    on_grid = _rounding(spans, lengths, 1.0)
    if (short := on_grid(spans.starts + lengths) > on_grid(spans.ends)).any():
        row = int(short.argmax())
        window = (spans.ends[row] - spans.starts[row]) / scale
        raise RowError(
            f"{place(row)} is {durations[row]:.10g}{' hours' if spans.in_hours else ''}, but the "
            f"window from {spans.label(float(spans.starts[row]))} to "
            f"{spans.label(float(spans.ends[row]))} is only {window:.10g} long.",
            short,
        )


def windows(spans: Spans, durations: Floats, step: float, on_clock: bool = False) -> Windows:
    """List every start of every span: its own, and then one every ``step``, or the clock's steps.

    A span with no duration is filled. One with no end leaves no choice but its start.
    """
    scale = PER_HOUR if spans.in_hours else 1
    stated = ~np.isnan(durations)
    lengths, stride = np.where(stated, durations, 0.0) * scale, step * scale
    on_grid = _rounding(spans, lengths, stride)
    earliest, latest = on_grid(spans.starts), on_grid(spans.ends)
    movable = (lengths > 0) & np.isfinite(latest)
    past = past_the_step(spans, spans.starts, stride) if on_clock else np.zeros(len(lengths))
    anchors = spans.starts - past
    with np.errstate(over="ignore"):
        moves = np.round(np.where(movable, spans.ends - anchors - lengths, 0.0) / stride)
    moves = np.maximum(moves - (on_grid(anchors + moves * stride + lengths) > latest), 0)
    rows, numbers = _numbered(moves + 1, step)
    delays = np.maximum(numbers * step - past[rows] / scale, 0.0)
    exact = spans.starts[rows] + delays * scale
    starts = on_grid(exact)
    if ((np.diff(starts) == 0) & (np.diff(rows) == 0)).any():
        raise InputError(
            f"The step, {step:g}, is too short to tell starts apart at times as large as "
            f"{np.abs(earliest).max():g}. Count the times from a nearer origin."
        )
    ends = np.where(stated[rows], on_grid(exact + lengths[rows]), latest[rows])
    return Windows(rows, starts, ends, delays)


def clock_steps(spans: Spans, step: float, divided: Mask) -> Windows:
    """Cut the ``divided`` spans at the clock's steps. A piece's delay is that of its middle."""
    scale = PER_HOUR if spans.in_hours else 1
    stride = step * scale
    on_grid = _rounding(spans, np.zeros(0), stride)
    anchors = spans.starts - past_the_step(spans, spans.starts, stride)
    with np.errstate(over="ignore"):
        counts = np.ceil(np.round(np.where(divided, spans.ends - anchors, 0.0) / stride, 10))
    rows, numbers = _numbered(np.maximum(counts, 1), step)
    starts = np.where(numbers > 0, on_grid(anchors[rows] + numbers * stride), spans.starts[rows])
    ends = np.where(numbers + 1 < counts[rows], np.roll(starts, -1), spans.ends[rows])
    return Windows(rows, starts, ends, ((starts + ends) / 2 - spans.starts[rows]) / scale)


def _numbered(counts: Floats, step: float) -> tuple[Ints, Floats]:
    """Repeat each row so many times, and number its copies from 0."""
    advice = f"Take a longer step than {amount(step)}, or solve a shorter period."
    limits.check_limit(counts.sum(), limits.MAX_MODES, "modes (jobs × their starts)", advice)
    whole = counts.astype(np.int64)
    numbers = runs(np.zeros_like(whole), whole).astype(np.float64)
    return np.repeat(np.arange(len(whole)), whole), numbers


def _rounding(spans: Spans, lengths: Floats, stride: float) -> Callable[[Floats], Floats]:
    """Return a rounding under which a job that ends at 0.1 + 0.2 is gone at 0.3."""
    known = np.concatenate([spans.starts, spans.ends[np.isfinite(spans.ends)], lengths])
    if spans.in_hours or not (np.append(known, stride) % 1).any():
        return np.round
    digits = 13 - math.floor(math.log10(max(np.abs(known).max(initial=0.0), 1e-200)))
    return lambda times: np.round(times, digits)
