"""What earlier days teach about the jobs that are still to come.

Recent days are laid on the days that are left of the month, and planned under the site's own
tariff and readings. The peaks of that plan are the levels that are worth paying for. As days pass
fewer are left to earn a level back, which is the choice between renting skis and buying them.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from smvs_models import InputError, Instance, Linear, SmvsWarning
from smvs_models.base.arrays import Floats, Ints, Mask, dense
from smvs_models.base.names import listing
from smvs_models.building.base_load import base_load
from smvs_models.building.meter import metered_position
from smvs_models.building.timetable import Timetable, in_windows, on_time_axis
from smvs_models.intervals.billing import billing_periods
from smvs_models.intervals.clock import local_times
from smvs_models.intervals.series_timing import as_step_function
from smvs_models.intervals.spans import PER_HOUR
from smvs_models.model.data import InstanceData
from smvs_models.model.peaks import PaidPeak, Period
from smvs_models.penalties.forms import linear_part

from ..runtime.run import Run
from .replan_program import relaxed_levels

_DAY = 24 * PER_HOUR
PeakKey = tuple[str | None, Period | None]


@dataclass(frozen=True)
class ForecastParameters:
    #: How many of the latest days are learnt from.
    sample_days: int = 28
    #: The step of the forecast's plan, in hours. Its levels hardly depend on it.
    step: float = 1.0


PARAMETERS = ForecastParameters()


class Sample(NamedTuple):
    """Earlier jobs. ``days`` count from 1970, ``starts`` from midnight, and lengths are hours."""

    days: Ints
    starts: Floats
    stays: Floats
    durations: Floats
    loads: Floats
    costs: Floats
    mandatory: Mask

    @classmethod
    def of(cls, timetable: Timetable) -> "Sample":
        """Take each job in its first alternative. One that never ends teaches nothing."""
        data, timing = timetable
        rows, spans = data.first_rows, timing.spans
        moments = local_times(spans, spans.starts[rows])
        days = moments.astype("M8[D]")
        stays = (spans.ends - spans.starts)[rows] / PER_HOUR
        durations = stays if timing.durations is None else np.fmin(timing.durations[rows], stays)
        stays = np.where(np.isinf(stays), durations, stays)
        sample = cls(
            days.astype(np.int64),
            (moments - days).astype(np.float64),
            stays,
            durations,
            dense(data.loads)[rows],
            linear_part(data.penalty.terms, data.n_jobs),
            data.mandatory_mask,
        )
        return sample.take(np.isfinite(stays) & (durations > 0))

    def take(self, jobs: Ints | Mask) -> "Sample":
        return Sample._make(part[jobs] for part in self)

    @property
    def spanned_days(self) -> Ints:
        """A day with no job among those with jobs is a sample too."""
        return np.arange(self.days.min(), self.days.max() + 1) if len(self.days) else self.days


class Outlook(NamedTuple):
    """The levels that are worth paying for, and the load to expect of the jobs to come.

    Each expected job has a start, an end and a steady power on the meter.
    """

    levels: dict[PeakKey, float]
    starts: Floats
    ends: Floats
    powers: Floats

    def after(self, time: float) -> "Outlook":
        later = self.starts > time
        return Outlook(self.levels, self.starts[later], self.ends[later], self.powers[later])

    def expected_load(self, times: Floats) -> Floats:
        present = (self.starts <= times[:, None]) & (times[:, None] < self.ends)
        return np.asarray(present @ self.powers)


class Forecaster:
    """Learns from the history and from the table's own earlier days, once for each day."""

    def __init__(self, timetable: Timetable, history: Sample | None) -> None:
        self._timetable, self._spans = timetable, timetable.timing.spans
        self._own, self._history = Sample.of(timetable), history
        self._learnt: tuple[tuple[int, float], Outlook | None] | None = None

    @classmethod
    def of(cls, instance: Instance, history: Instance | None) -> "Forecaster | None":
        """Return None if there is no billing period whose peaks could be learnt."""
        timetable = instance.timetable
        if timetable is None or not (timetable.timing.site.tariff or timetable.timing.billing):
            if history is not None:
                raise InputError(
                    "A history teaches the levels of billed peaks. It needs a table of jobs with "
                    "--tariff or --billing, and without --machines."
                )
            return None
        return cls(timetable, _history_sample(history, timetable.data) if history else None)

    def outlook(self, run: Run, now: float, last_arrival: float) -> Outlook | None:
        """Return what to expect after the last job that is known, or None if nothing tells.

        Without a history, a table that lists jobs after ``now`` is taken to be complete.
        """
        if last_arrival > now and self._history is None:
            return None
        today = self._day_of(now)
        key = today, last_arrival if last_arrival > now else -np.inf
        if self._learnt is None or self._learnt[0] != key:
            self._learnt = key, self._learn(run, now, *key)
        outlook = self._learnt[1]
        return outlook and outlook.after(max(now, last_arrival))

    def _learn(self, run: Run, now: float, today: int, after: float) -> Outlook | None:
        sample, days = self._sample_before(today)
        if not len(sample.days):
            return None
        midnights = self._midnights(max(now, after))
        first = self._day_of(max(now, after))
        alike = [_days_like(day, days) for day in range(first, first + len(midnights) - 1)]
        # Each day in turn takes the next latest day of its kind.
        turns = _turns(first + np.arange(len(alike)))
        chosen = [np.roll(like, -turn)[:1] for like, turn in zip(alike, turns, strict=True)]
        coming, _ = _laid_on(sample, chosen, midnights)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SmvsWarning)  # The table's own reading has said it all.
            levels = self._levels(run, coming.take(coming.starts > after), midnights)
        # A job that is here now may stay overnight, and meet those of tomorrow.
        soon, weights = _laid_on(sample, alike[:2], midnights)
        data, timing = self._timetable
        column = metered_position(data, timing.site) if timing.site.tariff else 0
        powers = weights * soon.loads[:, column] * soon.durations / soon.stays
        outlook = Outlook(levels, soon.starts, soon.starts + soon.stays * PER_HOUR, powers)
        return outlook if levels else None

    def _sample_before(self, today: int) -> tuple[Sample, Ints]:
        """Return the jobs of the latest days that are over, and those days from the latest back."""
        own = self._own.take(self._own.days < today)
        first = own.days.min(initial=today)
        parts, days = [own], np.arange(first, today)
        if self._history is not None:
            earlier = self._history.take(self._history.days < first)
            parts, days = [earlier, own], np.append(earlier.spanned_days, days)
        days = days[::-1][: PARAMETERS.sample_days]
        sample = Sample(*map(np.concatenate, zip(*parts, strict=True)))
        return sample.take(np.isin(sample.days, days)), days

    def _levels(self, run: Run, coming: Sample, midnights: Floats) -> dict[PeakKey, float]:
        start, end = self._covered(midnights)
        stays = np.minimum(coming.stays, (end - coming.starts) / PER_HOUR)
        coming = coming._replace(stays=stays, durations=np.minimum(coming.durations, stays))
        coming = coming.take((stays > 0) & (coming.starts >= start))
        if not len(coming.days):
            return {}
        data = self._instance_of(coming)
        # Where prices or readings end early, the days that they cover stand for all the rest.
        share = (end - start) / (midnights[-1] - midnights[0])
        peaks = tuple(_for_share_of_month(peak, share) for peak in data.peaks)
        data = replace(data, stated_peaks=peaks)
        levels = relaxed_levels(run, data)
        if levels is None:
            return {}
        pairs = zip(peaks, levels.tolist(), strict=True)
        return {(peak.charge, peak.period): level for peak, level in pairs if peak.energy is None}

    def _instance_of(self, coming: Sample) -> InstanceData:
        """State the expected jobs as flexible and partial, which makes their plan linear."""
        stated, timing = self._timetable
        every = np.ones(len(coming.days), dtype=bool)
        ends = coming.starts + np.round(coming.stays * PER_HOUR)
        timing = replace(
            timing,
            spans=replace(self._spans, starts=coming.starts, ends=ends),
            durations=coming.durations,
            step=PARAMETERS.step,
            delay_costs=0.0,
            flexible=every,
            partial=every,
        )
        jobs = replace(
            stated,
            loads=coming.loads,
            penalty=Linear(coming.costs),
            mandatory_mask=coming.mandatory,
            stated_modes=None,
            stated_jobs=None,
            stated_rows=None,
        )
        return on_time_axis(*in_windows(jobs, timing), timing, base_load(timing), since=np.inf)

    def _covered(self, midnights: Floats) -> tuple[float, float]:
        """Return the part of the days left for which there are readings and prices."""
        site = self._timetable.timing.site
        prices = site.tariff.rates.price_series if site.tariff else ()
        left = replace(self._spans, starts=midnights[:1], ends=midnights[-1:])
        start, end = float(midnights[0]), float(midnights[-1])
        for series in (*site.base_loads, *site.generation, *prices):
            edges = as_step_function(series, left, site.series_zone).edges
            start, end = max(start, float(edges[0])), min(end, float(edges[-1]))
        return start, end

    def _midnights(self, time: float) -> Floats:
        """Return when each day begins, from that of ``time`` to the first of the next month."""
        ahead = replace(self._spans, starts=np.array([time]), ends=np.array([time + 33 * _DAY]))
        next_month = billing_periods("month", ahead).starts[1]
        midnights = billing_periods("day", ahead).starts
        return midnights.compress(midnights <= next_month)

    def _day_of(self, time: float) -> int:
        return int(local_times(self._spans, np.array([time])).astype("M8[D]").astype(np.int64)[0])


def _history_sample(history: Instance, jobs: InstanceData) -> Sample:
    timetable = history.timetable
    if timetable is None or timetable.timing.spans.origin is None:
        raise InputError("The history must be a table of jobs whose starts are dates.")
    if timetable.data.resources != jobs.resources:
        raise InputError(
            f"The history has the loads {listing(timetable.data.resources)}, but the jobs have "
            f"{listing(jobs.resources)}. Name them with --loads."
        )
    return Sample.of(timetable)


def _is_weekday(days: Any) -> Any:
    return np.is_busday(np.asarray(days).astype("M8[D]"))


def _days_like(day: int, days: Ints) -> Ints:
    """A weekend is some guide to a weekday, but a weekday would overstate a weekend."""
    like: Ints = days[_is_weekday(days) == _is_weekday(day)]
    return days if _is_weekday(day) and not len(like) else like


def _turns(days: Ints) -> Ints:
    """Count, for each day, the earlier ones of its kind."""
    weekdays = _is_weekday(days)
    return np.asarray(np.where(weekdays, np.cumsum(weekdays), np.cumsum(~weekdays)) - 1)


def _laid_on(sample: Sample, sources: list[Ints], midnights: Floats) -> tuple[Sample, Floats]:
    """Move the jobs of some sample days to each day. A job's weight is 1 over their number."""
    by_day = [np.flatnonzero(np.isin(sample.days, days)) for days in sources]
    targets = np.repeat(np.arange(len(by_day)), [len(jobs) for jobs in by_day])
    laid = sample.take(np.concatenate(by_day))
    counts = np.array([len(days) for days in sources])
    return laid._replace(starts=laid.starts + midnights[targets]), 1 / counts[targets]


def _for_share_of_month(peak: PaidPeak, share: float) -> PaidPeak:
    is_monthly = peak.energy is None and peak.period is not None and peak.period.unit == "month"
    return replace(peak, price=peak.price * share) if is_monthly else peak
