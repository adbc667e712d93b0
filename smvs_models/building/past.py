"""A plan for now: what has happened becomes base load, and each job keeps what is left to do.

Every job keeps its place. One that has started gets a row with no load, which stands for what it
has had. One whose time has passed unused gets a row that costs more than rejecting it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Mask, dense, sum_by
from ..base.names import amount, listing
from ..intervals.billing import billing_periods
from ..intervals.spans import PER_HOUR, Spans
from ..model.data import InstanceData
from ..model.modes import Modes, repriced_modes
from ..model.portions import Portions
from ..penalties.forms import linear_part, shared_terms
from .base_load import BaseLoad, base_load
from .stretches import Stretches
from .timetable import check_times, in_windows, on_time_axis
from .timing import Timing
from .windows import with_row_times

#: Profiles are rounded, so amounts that differ by no more than this share are the same.
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Past:
    """What is settled at the time ``now``, on the scale of the jobs' spans.

    Attributes
    ----------
    settled
        All that has happened, and the rest of the whole jobs that have started.
    planned
        What the profiles showed after ``now``.
    missed
        Marks the jobs that have had nothing, and can no longer run.
    remarks
        What did not go as the table says, and what was done about it.
    """

    now: float
    settled: Stretches
    planned: Stretches
    missed: Mask
    remarks: tuple[str, ...]


class _Rows(NamedTuple):
    """Some rows of the instance from now on, each like an old one. A whole row's portion is NaN."""

    sources: Ints
    starts: Floats
    ends: Floats
    portions: Floats
    costs: Floats
    loads: Floats

    def take(self, rows: Ints | Mask) -> "_Rows":
        return _Rows._make(part[rows] for part in self)

    @classmethod
    def joined(cls, *parts: "_Rows") -> "_Rows":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def from_now_on(
    plain: InstanceData, timing: Timing, now: float, done: Stretches
) -> tuple[InstanceData, Past]:
    """Return the instance that is left at ``now``. Its objective covers the past as well."""
    timing, fitting = _within_windows(plain, timing)
    check_times(plain, timing)
    jobs = _Jobs(*in_windows(plain, timing), timing.spans.ends, plain.modes.jobs, fitting, now)
    happened = done.between(-np.inf, now)
    settled = happened.joined(jobs.take_up(happened)).merged()
    rows = jobs.rows_left()
    base = base_load(timing)
    billed = settled.between(*_billed_range(timing, base))
    data = _with_settled_load(jobs, rows, billed, timing, base)
    data, excess = _with_room_for_base(data)
    data = _with_past_preferred(data, rows.starts < now)
    remarks = (*jobs.remarks, *excess)
    past = Past(now, settled, done.between(now, np.inf), jobs.missed, remarks)
    return data.named_by_axes(), past


def _within_windows(plain: InstanceData, timing: Timing) -> tuple[Timing, Floats]:
    """Shorten durations to their windows. Also return the share of each job's need that fits."""
    fitting = np.ones(plain.n_jobs)
    if timing.durations is None:
        return timing, fitting
    windows = (timing.spans.ends - timing.spans.starts) / (PER_HOUR if timing.spans.in_hours else 1)
    short = timing.durations * (1 - ROUNDING) > windows
    fitting[plain.modes.jobs[short]] = windows[short] / timing.durations[short]
    return replace(timing, durations=np.where(short, windows, timing.durations)), fitting


class _Jobs:
    """The jobs' rows, before any load is laid on the time axis, and how far each job has come."""

    def __init__(
        self,
        data: InstanceData,
        spans: Spans,
        window_ends: Floats,
        window_owners: Ints,
        fitting: Floats,
        now: float,
    ) -> None:
        self.data, self.spans, self.now = data, spans, now
        self.portions = data.portions or Portions.whole(data.modes.jobs, data.n_jobs)
        self.owners, self.mandatory = self.portions.owners, data.mandatory_mask.copy()
        self.ends = np.full(data.n_jobs, -np.inf)
        np.maximum.at(self.ends, window_owners, window_ends)
        # Only a partial job pays for the part of its need that its window cannot hold.
        sizes = self.portions.sizes * np.where(self.portions.partial, fitting, 1.0)[self.owners]
        sizes = np.where(self.portions.flexible[self.owners], sizes, np.nan)
        sources, costs = np.arange(data.n_rows), data.modes.costs
        self.rows = _Rows(sources, spans.starts, spans.ends, sizes, costs, dense(data.loads))
        self.had = self.rows.take(sources[:0])
        self.missed = np.zeros(data.n_jobs, dtype=bool)
        self.remarks: list[str] = []
        self._remark(
            fitting < 1, "The window is shorter than the duration, so only part is planned"
        )

    def take_up(self, happened: Stretches) -> Stretches:
        """Note what each job has had, and return the rest of the whole jobs that are running."""
        owners = happened.owners(self.data.jobs)
        if gone := list(dict.fromkeys(happened.take(owners < 0).jobs)):
            self.remarks.append(f"Not in the table, so counted as base load: {listing(gone)}.")
        own, owners = happened.take(owners >= 0), owners[owners >= 0]
        jobs, places = np.unique(owners, return_inverse=True)
        firsts, lasts = np.full(len(jobs), np.inf), np.full(len(jobs), -np.inf)
        np.minimum.at(firsts, places, own.starts)
        np.maximum.at(lasts, places, own.ends)
        highest = np.zeros((len(jobs), self.data.n_resources))
        np.maximum.at(highest, places, own.loads)

        like = self.rows.take(self._nearest_rows(jobs, firsts, highest))
        flexible, lengths = self.portions.flexible[jobs], like.ends - like.starts
        rates = share_of_load(own.loads, like.loads[places])
        ran = sum_by(places, rates * (own.ends - own.starts), len(jobs))
        served = np.divide(ran * like.portions, lengths, out=like.portions.copy(), where=flexible)
        self._remark(jobs[served > 1 + ROUNDING], "Got more than the table asks for")
        served[served > 1 - ROUNDING] = 1.0
        stops = np.minimum(firsts + lengths, self.ends[jobs])
        running = ~flexible & (stops - self._tick > self.now)
        due = np.minimum(stops, self.now) - firsts
        self._remark(
            jobs[~flexible & (ran < due * (1 - ROUNDING) - self._tick)], "Ran only in part"
        )
        self._remark(jobs[lasts - self._tick > self.ends[jobs]], "Ran after the end in the table")

        costs = like.costs.copy()
        for place in np.flatnonzero(flexible) if self.rows.costs.any() else ():
            costs[place] = self._cost_of_steps(like.sources[place], own.take(places == place))
        lasts = np.where(running, stops, lasts)
        self.had = _Rows(like.sources, firsts, lasts, served, costs, np.zeros_like(highest))
        self.had = self.had.take(~(served <= 0))
        names = tuple(str(self.data.jobs[job]) for job in jobs)
        return Stretches(names, np.full(len(jobs), self.now), stops, like.loads).take(running)

    def rows_left(self) -> _Rows:
        """Return the rows from now on by job, each job's past first. Settle what is mandatory."""
        partial, n_jobs = self.portions.partial, self.data.n_jobs
        started = self._marked(self.owners[self.had.sources])
        ahead = self._rows_ahead(started)
        rows = _Rows.joined(self.had, ahead, self._late_starts(started, ahead))
        owners, groups = self.owners[rows.sources], self.portions.groups[rows.sources]
        by_group = sum_by(groups, np.nan_to_num(rows.portions, nan=1.0), len(self.owners))
        best = np.zeros(n_jobs)
        np.maximum.at(best, owners, by_group[groups])
        bound = (started | self.mandatory) & ~partial
        short = (best < 1 - ROUNDING) & (best > 0)
        is_told = bound | (self.ends > self.now)
        self._remark(short & is_told, "There is no longer time for the whole need")
        self._remark(self.mandatory & (best == 0), "Mandatory, but the time has passed unused")
        self.mandatory = bound & (best > 0)

        goals = np.where(bound | ~short, np.minimum(best, 1.0), 1.0)[owners]
        kept = partial[owners] | (by_group[groups] >= goals * (1 - ROUNDING))
        scales = np.where(partial[owners], 1.0, np.minimum(by_group[groups], 1.0))
        rows = rows._replace(portions=rows.portions / scales)
        self.missed = ~self._marked(owners[kept])
        rows = _Rows.joined(rows.take(kept), self._rows_of_missed())
        return rows.take(np.argsort(self.owners[rows.sources], kind="stable"))

    def _rows_of_missed(self) -> _Rows:
        """Every job must have a row, so these get one that no plan takes."""
        rows, terms = self.rows.take(self.data.first_rows[self.missed]), self.data.penalty.terms
        every = np.ones(self.data.n_jobs, dtype=bool)
        shared = sum(
            term.value(every) + np.abs(term.marginals(~every))
            for term in shared_terms(terms).values()
        )
        costs = 1 + 2 * (linear_part(terms, len(every)) + shared)[self.missed]
        portions = np.where(np.isnan(rows.portions), np.nan, 1.0)
        return rows._replace(portions=portions, costs=costs, loads=np.zeros_like(rows.loads))

    @property
    def _tick(self) -> float:
        """Profiles round a whole job's end to the second."""
        return PER_HOUR / 3600 if self.spans.in_hours else 0.0

    def _nearest_rows(self, jobs: Ints, firsts: Floats, highest: Floats) -> Ints:
        """Profiles name no alternative, so take each job's row with the nearest load and start."""
        rows = np.flatnonzero(np.isin(self.owners, jobs))
        places = np.searchsorted(jobs, self.owners[rows])
        distances = np.abs(self.rows.loads[rows] - highest[places]).sum(axis=1)
        order = np.lexsort((np.abs(self.rows.starts[rows] - firsts[places]), distances, places))
        return rows[order[np.unique(places[order], return_index=True)[1]]]

    def _cost_of_steps(self, row: int, own: Stretches) -> float:
        steps = self.rows.take(self.portions.groups == self.portions.groups[row])
        return float(steps.costs @ shares_of_steps(steps.starts, steps.ends, steps.loads[0], own))

    def _rows_ahead(self, started: Mask) -> _Rows:
        """A step that is under way is cut, and a job that has started keeps to its alternative."""
        rows, groups = self.rows, self.portions.groups
        is_step = self.portions.flexible[self.owners]
        going_on = np.isin(groups, groups[self.had.sources[self.had.portions < 1]])
        in_time = np.where(is_step, rows.ends > self.now, rows.starts >= self.now)
        rows = rows.take(in_time & (going_on | ~started[self.owners]))
        starts, left = np.maximum(rows.starts, self.now), np.ones(len(rows.starts))
        cut = starts > rows.starts
        left[cut] = (rows.ends[cut] - self.now) / (rows.ends[cut] - rows.starts[cut])
        return rows._replace(starts=starts, portions=rows.portions * left, costs=rows.costs * left)

    def _late_starts(self, started: Mask, ahead: _Rows) -> _Rows:
        """Let a mandatory whole job that has missed its last start run from now to its end."""
        missed = self.mandatory & ~started & ~self._marked(self.owners[ahead.sources])
        late = missed & ~self.portions.flexible & (self.ends > self.now)
        self._remark(late, "Mandatory and late, so planned from now until the end in the table")
        rows = self.rows.take(self.data.first_rows[late])
        ends = np.minimum(self.now + rows.ends - rows.starts, self.ends[late])
        return rows._replace(starts=np.full(len(ends), self.now), ends=ends)

    def _marked(self, jobs: Ints) -> Mask:
        return np.isin(np.arange(self.data.n_jobs), jobs)

    def _remark(self, jobs: Ints | Mask, words: str) -> None:
        if names := [self.data.jobs[job] for job in np.arange(self.data.n_jobs)[jobs]]:
            self.remarks.append(f"{words}: {listing(names)}.")


def share_of_load(loads: Floats, full: Floats) -> Floats:
    """Return how far each stretch runs. A job with no load always runs in full."""
    drawn, whole = loads.sum(axis=-1), full.sum(axis=-1)
    return np.asarray(np.divide(drawn, whole, out=np.ones(len(drawn)), where=whole > 0))


def shares_of_steps(starts: Floats, ends: Floats, full: Floats, own: Stretches) -> Floats:
    """Return how far one job's stretches fill each of its steps."""
    overlaps = np.minimum(ends[:, None], own.ends) - np.maximum(starts[:, None], own.starts)
    return np.asarray(np.maximum(overlaps, 0.0) @ share_of_load(own.loads, full) / (ends - starts))


def _billed_range(timing: Timing, base: BaseLoad | None) -> tuple[float, float]:
    """The bill covers the readings, or else begins with the month of the first job."""
    if base is not None:
        return float(base.billed.starts[0]), float(base.billed.ends[-1])
    if timing.site.tariff is None and timing.billing is None:
        return -np.inf, np.inf
    return float(billing_periods("month", timing.spans).starts[0]), np.inf


def _with_settled_load(
    jobs: _Jobs, rows: _Rows, settled: Stretches, timing: Timing, base: BaseLoad | None
) -> InstanceData:
    """Meter the settled stretches as further rows, and then move their sum into the base load."""
    count, nothing = len(rows.sources), np.zeros(len(settled.starts))
    further = nothing.astype(np.int64), settled.starts, settled.ends, nothing + 1, nothing
    both = _Rows.joined(rows, _Rows(*further, settled.loads))
    data = jobs.data.reindexed(both.loads, rows=both.sources)
    data = replace(
        data,
        mandatory_mask=jobs.mandatory,
        stated_modes=Modes(data.modes.jobs, both.costs),
        stated_portions=None if jobs.data.portions is None else both.portions,
        portion_groups=None,
    )
    spans = replace(jobs.spans, starts=both.starts, ends=both.ends)
    data = on_time_axis(with_row_times(data, spans), spans, timing, base, since=jobs.now)
    loads = np.asarray(data.loads[count:].sum(axis=0)).ravel()
    constant = data.constant + float(data.modes.costs[count:].sum())
    has_base = data.stated_base_loads is not None or loads.any()
    return replace(
        data.reindexed(data.loads[:count], rows=np.arange(count)),
        stated_base_loads=data.base_loads + loads if has_base else None,
        stated_constant=constant or None,
        portion_groups=None if jobs.data.portions is None else jobs.portions.groups[rows.sources],
    )


def _with_room_for_base(data: InstanceData) -> tuple[InstanceData, list[str]]:
    """Raise a maximum where the settled load alone passes it, and say so."""
    excess, remarks = data.base_loads - data.max_loads, []
    if not (excess > 0).any():
        return data, []
    if (excess > ROUNDING * data.max_loads).any():
        worst = int(excess.argmax())
        remarks.append(
            f"What has happened or started takes {data.columns.kinds[worst]} to "
            f"{amount(data.base_loads[worst])} at {data.columns.time_label(worst)}, above its "
            f"maximum of {amount(data.max_loads[worst])}. The plan adds nothing at such times."
        )
    return replace(data, stated_max_loads=np.maximum(data.max_loads, data.base_loads)), remarks


def _with_past_preferred(data: InstanceData, is_past: Mask) -> InstanceData:
    """Where later steps earn money, pay more for a job's past, so that no plan does it again."""
    if data.portions is None:
        return data
    sizes, owners = data.portions.sizes, data.portions.owners
    margins = np.zeros(data.n_jobs)
    margins[owners[is_past]] = data.modes.costs[is_past] / sizes[is_past]
    gains = np.zeros(data.n_jobs)
    np.maximum.at(gains, owners, margins[owners] - data.modes.costs / sizes)
    rewards = np.where(is_past, 2 * gains[owners] * sizes, 0.0)
    return replace(
        data,
        stated_modes=repriced_modes(data.modes, -rewards),
        stated_constant=(data.constant + float(rewards.sum())) or None,
    )
