"""Laying a series on the jobs' clock: its zone, its order, its repeats and its gaps."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from ..base.arrays import Floats, Ints, Mask, sum_by
from ..base.errors import InputError, warn
from .clock import calendar_places
from .series import Series
from .spans import PER_HOUR, Spans
from .step_function import StepFunction

_MICROSECOND = timedelta(microseconds=1)


@dataclass(frozen=True)
class StepRules:
    """How the step of a series is told from a gap in it.

    Attributes
    ----------
    jitter
        Two distances between readings are the same step if they differ by less than this share.
    shortest_run
        So many equal distances in a row are a step of their own, and no gaps.
    """

    jitter: float = 0.2
    shortest_run: int = 3


_RULES = StepRules()


@dataclass(frozen=True, eq=False)
class _Readings:
    """Some values of a series, by position, at times on the scale of the spans that need them."""

    series: Series
    needed: Spans
    positions: Ints
    times: Floats
    values: Floats

    def take(self, kept: Ints | Mask) -> "_Readings":
        parts = self.positions[kept], self.times[kept], self.values[kept]
        return _Readings(self.series, self.needed, *parts)

    def matter(self, starts: Floats, ends: Floats) -> Mask:
        """Mark the stretches that touch the time from the first need to the last."""
        return np.asarray((starts < self.needed.ends.max()) & (ends >= self.needed.starts.min()))

    def place(self, index: int) -> str:
        row = self.series.rows[self.positions[index]]
        return f"{self.needed.label(float(self.times[index]))} (row {row})"

    def warn(self, message: str) -> None:
        warn(f"{self.series.source}: {message}")


def as_step_function(series: Series, needed: Spans, zone: tzinfo | None) -> StepFunction:
    """Let each value hold until the next, and the last for its usual step.

    ``zone`` is that of unmarked times, if it is not the jobs'. Flaws get a message only where they
    touch the ``needed`` spans, whose scale the result has.
    """
    readings = _without_repeats(_in_order(series, needed, series.zone or zone))
    times, distances = readings.times, np.diff(readings.times)
    if not len(distances):
        raise InputError(f"{series.source}: all its values are at one time.")
    if series.marks_ends:
        lengths = _steps(distances[::-1])[::-1]
        readings = replace(
            readings, times=np.maximum(times - lengths, np.append(-np.inf, times[:-1]))
        )
    else:
        lengths = _steps(distances)
    _warn_of_gaps(readings, lengths)
    values = readings.values * (PER_HOUR / lengths) if series.is_energy else readings.values
    return StepFunction(np.append(readings.times, readings.times[-1] + lengths[-1]), values)


def _in_order(series: Series, needed: Spans, zone: tzinfo | None) -> _Readings:
    positions = np.arange(len(series.times))
    first, last = (time.replace(tzinfo=None) for time in (series.times[0], series.times[-1]))
    if first > last:  # The order in the file says which of a repeated hour's values is the later.
        positions = positions[::-1]
    moments = [series.times[position] for position in positions.tolist()]
    if needed.zone is None:
        _warn_of_unknown_clock(series, zone)
        moments = [moment.replace(tzinfo=None) for moment in moments]
        exists = np.ones(len(moments), dtype=bool)
    else:
        moments, exists = _in_zone(moments, zone or needed.zone)
    assert needed.origin is not None
    times = np.array([(moment - needed.origin) // _MICROSECOND for moment in moments], np.float64)
    readings = _Readings(series, needed, positions, times, series.values[positions])
    if not exists.all():
        skipped = moments[int(exists.argmin())]
        readings.warn(
            f"it has a value at {skipped:%Y-%m-%d %H:%M}, which clocks in {skipped.tzinfo} skip, "
            "so that is left out. If the series is in UTC, or ignores daylight saving, give its "
            "zone with --series-timezone, such as UTC or Etc/GMT+8."
        )
    order = np.argsort(times, kind="stable")
    return readings.take(order[exists[order]])


def _warn_of_unknown_clock(series: Series, zone: tzinfo | None) -> None:
    """Times with local offsets show the local clock. Any other stated zone may be elsewhere."""
    in_utc = all(time.utcoffset() == timedelta() for time in series.times)
    if zone is not None or in_utc:
        warn(
            f"{series.source} is in {UTC if in_utc else zone}, and the jobs' times have no zone, "
            "so they are taken to be on the same clock. Give their zone with --timezone."
        )


def _in_zone(moments: list[datetime], zone: tzinfo) -> tuple[list[datetime], Mask]:
    """Give unmarked times the zone. Also mark those that its clocks show."""
    seen: set[datetime] = set()
    placed, exists = [], np.ones(len(moments), dtype=bool)
    for index, moment in enumerate(moments):
        if moment.tzinfo is not None:
            placed.append(moment)
            continue
        earlier, later = moment.replace(tzinfo=zone), moment.replace(tzinfo=zone, fold=1)
        exists[index] = later.timestamp() >= earlier.timestamp()
        placed.append(later if moment in seen else earlier)
        seen.add(moment)
    return placed, exists


def _without_repeats(readings: _Readings) -> _Readings:
    """Keep one value for each time, and refuse two that disagree."""
    _, firsts, owners = np.unique(readings.times, return_index=True, return_inverse=True)
    if len(firsts) == len(owners):
        return readings
    again = (firsts[owners] != np.arange(len(owners))) & readings.matter(*[readings.times] * 2)
    doubled = again & _may_be_clock_change(readings)
    if (differs := again & ~doubled & (readings.values != readings.values[firsts[owners]])).any():
        index = int(differs.argmax())
        first = int(firsts[owners[index]])
        raise InputError(
            f"{readings.series.source}: {readings.place(index)} has {readings.values[index]:g}, "
            f"but {readings.place(first)} has {readings.values[first]:g}. Keep one value for each "
            "time; several meters go in files or columns of their own."
        )
    if doubled.any():
        readings.warn(
            f"{readings.place(int(doubled.argmax()))} comes twice, as when clocks go back, so the "
            "mean of its values is used. To plan both hours, give --timezone."
        )
    if (copies := again & ~doubled).any():
        readings.warn(
            f"rows that repeat an earlier one count once: {copies.sum():,}, from "
            f"{readings.place(int(copies.argmax()))}."
        )
    means = sum_by(owners, readings.values, len(firsts)) / np.bincount(owners)
    return replace(readings.take(firsts), values=means)


def _may_be_clock_change(readings: _Readings) -> Mask:
    """With no zone known, mark the small hours of Sundays in the autumn of either hemisphere."""
    months, days, quarters = calendar_places(readings.needed, readings.times)
    in_autumn = np.isin(months + 1, (3, 4, 10, 11))
    return np.asarray(in_autumn & (days == 6) & (quarters < 4 * 4) & (readings.needed.zone is None))


def _steps(distances: Floats) -> Floats:
    """Return how long each reading was taken over, which a gap after it does not lengthen."""
    changes = np.abs(np.diff(distances)) > _RULES.jitter * distances[:-1]
    runs = np.append(0, np.cumsum(changes))
    steady = np.flatnonzero(np.bincount(runs)[runs] >= _RULES.shortest_run)
    if len(steady):
        latest = np.searchsorted(steady, np.arange(len(distances) + 1), side="right") - 1
        usual = distances[steady[np.maximum(latest, 0)]]
    else:
        values, counts = np.unique(distances, return_counts=True)
        usual = np.full(len(distances) + 1, values[counts.argmax()])
    following = np.append(distances, np.inf)
    return np.where(following > (1 + _RULES.jitter) * usual, usual, following)


def _warn_of_gaps(readings: _Readings, lengths: Floats) -> None:
    times = readings.times
    matter = readings.matter(times[:-1], times[1:])
    if (gaps := matter & (np.diff(times) > (1 + _RULES.jitter) * lengths[:-1])).any():
        longest = int(np.where(gaps, np.diff(times), 0).argmax())
        count = f"{gaps.sum():,} gaps, the longest" if gaps.sum() > 1 else "a gap"
        readings.warn(
            f"it has {count} from {readings.place(longest)} to {readings.place(longest + 1)}. "
            "The value before a gap is taken to hold until the next."
        )
    if (changes := matter & (np.abs(np.diff(lengths)) > _RULES.jitter * lengths[:-1])).any():
        index = int(changes.argmax())
        before, after = (f"{length * 60 / PER_HOUR:,.4g}" for length in lengths[index : index + 2])
        readings.warn(
            f"its step changes from {before} to {after} minutes at {readings.place(index + 1)}. "
            "Each value holds for its own step."
        )
