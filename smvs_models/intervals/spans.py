"""Start and end times on one scale."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any, TypeAlias

import numpy as np

from ..base.arrays import Floats, as_list
from ..base.errors import InputError, RowError
from .axis import Instant, time_label
from .times import Time, TimeReader, comes_twice, from_excel, zone_called

#: Words the place of a job's start (side 0) or end (side 1) for a message.
TimePlace: TypeAlias = Callable[[int, int], str]

_HOUR = timedelta(hours=1)
_MICROSECOND = timedelta(microseconds=1)
#: Dates and times of day are counted in microseconds.
PER_HOUR = _HOUR // _MICROSECOND


@dataclass(frozen=True)
class Spans:
    """When each job runs. An end is infinite if the job is still running.

    Attributes
    ----------
    starts, ends
        The numbers given; or whole microseconds, after ``origin`` or after midnight.
    unsettled
        How many jobs start or end in the hour that comes twice, with nothing to say in which.
    """

    starts: Floats
    ends: Floats
    origin: datetime | None = None
    zone: tzinfo | None = None
    clock: bool = False
    date_order: str = ""
    unsettled: int = 0

    @property
    def in_hours(self) -> bool:
        """Whether the times are dates or times of day, so that lengths of time are hours."""
        return self.origin is not None or self.clock

    @property
    def unit(self) -> str:
        """The unit of `durations`."""
        return "hours" if self.in_hours else "the unit of the time columns"

    @property
    def may_be_excel_dates(self) -> bool:
        """Whether the times are numbers that Excel would show as dates from 2000 to 2049."""
        times = np.append(self.starts, self.ends[np.isfinite(self.ends)])
        numbers = self.origin is None and not self.clock and len(times) > 0
        return numbers and times.min() >= 36_526 and times.max() < 54_789

    def durations(self) -> Floats:
        """Return how long each job runs; one that has no end, until the latest time given."""
        times = np.concatenate([self.starts, self.ends])
        latest = times[np.isfinite(times)].max(initial=-np.inf)
        scale = PER_HOUR if self.in_hours else 1
        return np.asarray((np.minimum(self.ends, latest) - self.starts) / scale)

    def instant(self, time: float) -> Instant:
        """Return a time on this scale as a date-time, as hours, or as the number given."""
        if self.origin is None:
            return time / PER_HOUR if self.clock else time
        moment = self.origin + timedelta(microseconds=time)
        return moment if self.zone is None else moment.astimezone(self.zone)

    def label(self, time: float) -> str:
        """Return a time as short text that tells it from every other."""
        return time_label(self.instant(time), self.clock)

    def remarks(self) -> str:
        """Return what was decided in reading the times, each remark after a comma."""
        running = int(np.isinf(self.ends).sum())
        remarks = (
            self.date_order,
            "" if self.zone is None else f"shown in {self.zone}",
            f"{running:,} still running" if running else "",
        )
        return "".join(f", {remark}" for remark in remarks if remark)


def read_spans(
    starts: Any,
    ends: Any,
    *,
    day_first: bool | None,
    timezone: str | None,
    place: TimePlace,
    excel_dates: bool = False,
    overnight: bool = False,
) -> Spans:
    """Put numbers, date-times or their spellings on one scale, and check their order.

    With ``overnight``, the ends have only their start's date, and an earlier one is a day later.
    """
    given = [_sequence(starts, "starts"), _sequence(ends, "ends")]
    count = len(given[0])
    if len(given[1]) != count:
        raise InputError(f"starts has {count} times, but ends has {len(given[1])}.")

    def where(index: int) -> str:
        return place(index % count, index // count)

    if not excel_dates and all(isinstance(times, np.ndarray) for times in given):
        spans = Spans(*given)
    else:
        cells = [*_listed(given[0]), *_listed(given[1])]
        reader = TimeReader(cells, day_first, where, count)
        zone = zone_called(timezone)
        read = _as_local_dates(reader.times(), zone, excel_dates)
        unsettled = _settle_ends(read, count, overnight)
        _check_alike(read, cells, where)
        times, scale = _on_one_scale(read, zone)
        spans = Spans(
            times[:count], times[count:], date_order=reader.date_order, unsettled=unsettled, **scale
        )
    if (missing := ~np.isfinite(spans.starts)).any():
        raise RowError(f"{where(int(missing.argmax()))}: the start is missing.", missing)
    spans.ends[np.isnan(spans.ends)] = np.inf
    _check_order(spans, place)
    return spans


def _as_local_dates(times: list[Time], zone: tzinfo | None, excel_dates: bool) -> list[Time]:
    """Read numbers among dates as Excel's, and give the dates that have no zone this one."""
    if excel_dates or any(isinstance(time, datetime) for time in times):
        times = [from_excel(time) if isinstance(time, float) else time for time in times]
    if zone is None:
        return times
    return [
        t.replace(tzinfo=zone) if isinstance(t, datetime) and not t.tzinfo else t for t in times
    ]


def _check_order(spans: Spans, place: TimePlace) -> None:
    if (early := spans.ends < spans.starts).any():
        job = int(early.argmax())
        end, start = spans.label(float(spans.ends[job])), spans.label(float(spans.starts[job]))
        advice = " For a job that runs past midnight, give dates too." if spans.clock else ""
        if spans.origin and not spans.zone and spans.starts[job] - spans.ends[job] < PER_HOUR:
            advice = " If the clocks went back in that hour, give --timezone."
        raise RowError(
            f"{place(job, 1)}: the end, {end}, is before the start, {start}.{advice}", early
        )


def _settle_ends(times: list[Time], count: int, overnight: bool) -> int:
    """Move the ends that can only mean a later time, and count the jobs that stay in doubt."""
    unsettled = 0
    for job, (start, end) in enumerate(zip(times[:count], times[count:], strict=True)):
        doubt = comes_twice(start) or comes_twice(end)
        if isinstance(start, datetime) and isinstance(end, datetime) and _kind(start) == _kind(end):
            if doubt and comes_twice(end) and end.timestamp() < start.timestamp():
                times[count + job], doubt = end.replace(fold=1), False
            elif overnight and end < start:
                times[count + job] = end + timedelta(days=1)
        unsettled += doubt
    return unsettled


def _sequence(times: Any, field: str) -> Any:
    """Return a new float array if the times are plain numbers, and a list otherwise."""
    kind = getattr(getattr(times, "dtype", None), "kind", "O")
    if kind in "fiu" and np.ndim(times) == 1:
        return np.array(times, dtype=np.float64)
    return as_list(times, field)


def _listed(times: Any) -> Any:
    return times.tolist() if isinstance(times, np.ndarray) else times


def _check_alike(times: list[Time], cells: list[Any], where: Callable[[int], str]) -> None:
    kinds = {index: _kind(time) for index, time in enumerate(times) if time is not None}
    if len(set(kinds.values())) > 1:
        kind = Counter(kinds.values()).most_common(1)[0][0]
        first = next(index for index in kinds if kinds[index] == kind)
        others = [index for index in kinds if kinds[index] != kind]
        other_kind = kinds[others[0]]
        zones = "zone" in kind and "zone" in other_kind
        advice = "Give the missing zone with --timezone." if zones else "Write all times alike."
        message = (
            f"{where(others[0])}: {cells[others[0]]!r:.60} is {other_kind}, "
            f"but {cells[first]!r:.60} is {kind}. {advice}"
        )
        if zones:
            raise InputError(message)
        raise RowError(message, [index % (len(times) // 2) for index in others])


def _on_one_scale(times: list[Any], zone: tzinfo | None) -> tuple[Floats, dict[str, Any]]:
    known = [time for time in times if time is not None]
    if not known or isinstance(known[0], float):
        return np.array(times, dtype=np.float64), {}
    if isinstance(known[0], timedelta):
        offsets = [None if time is None else time // _MICROSECOND for time in times]
        return np.array(offsets, dtype=np.float64), {"clock": True}
    origin = min(known)
    if origin.tzinfo is not None:
        # Python subtracts times of one zone by the wall clock, so the origin must be in another.
        origin = origin.astimezone(UTC)
        shared = all(time.tzinfo == known[0].tzinfo for time in known)
        zone = zone or (known[0].tzinfo if shared else UTC)
    offsets = [None if time is None else (time - origin) // _MICROSECOND for time in times]
    return np.array(offsets, dtype=np.float64), {"origin": origin, "zone": zone}


def _kind(time: Any) -> str:
    if isinstance(time, datetime):
        return "a date with a time zone" if time.tzinfo else "a date without a time zone"
    return "a time of day" if isinstance(time, timedelta) else "a number"
