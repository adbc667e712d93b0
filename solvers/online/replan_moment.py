"""One decision of the rule ``replan``: a small instance with only the jobs that are present.

A replay and a live plan both decide here. Nothing of a job that is not known gets into that
instance, and so no decision can depend on one.
"""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from smvs_models import AssumptionError, Instance, Linear
from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.building.demand import days_in
from smvs_models.building.floors import floored
from smvs_models.intervals.axis import Instant
from smvs_models.intervals.clock import QUARTER_HOUR
from smvs_models.intervals.spans import PER_HOUR
from smvs_models.model.axes import Axis
from smvs_models.model.data import InstanceData
from smvs_models.model.modes import Modes
from smvs_models.model.peaks import PaidPeak
from smvs_models.model.portions import Portions
from smvs_models.penalties import Penalty
from smvs_models.penalties.forms import linear_part, shared_terms

from ..runtime.run import Run
from .replan_forecast import Outlook
from .replan_program import best_usage


@dataclass(frozen=True)
class MomentParameters:
    #: The room under a level that is kept for jobs to come, as a multiple of their expected load.
    reserve: float = 3.0
    #: Using that room for this many quarter hours of each day costs as much as raising the level.
    reserve_quarters: float = 32.0
    #: A need with no more than this share missing is met.
    need_noise: float = 1e-9


PARAMETERS = MomentParameters()


class Choice(NamedTuple):
    """The rows that are still open, the part of each that lies ahead, and their jobs."""

    rows: Ints
    ahead: Floats
    jobs: Ints
    places: Ints


class Moments:
    """An instance's rows and columns on one scale of time, from which moments are cut."""

    def __init__(self, instance: Instance) -> None:
        if not instance.penalty.explicit:
            raise AssumptionError("Jobs with times cannot be planned again under a black box.")
        self.data = data = instance.data
        self.portions = data.portions or Portions.whole(data.modes.jobs, data.n_jobs)
        self.starts = times_of(instance, data.rows.starts)
        self.ends = times_of(instance, data.rows.ends)
        self._instants = times_of(instance, data.columns.instants)
        self._loads = sparse.csr_array(data.loads)
        self._costs = linear_part(data.penalty.terms, data.n_jobs)
        self._shared = tuple(shared_terms(data.penalty.terms).values())
        # A step can change its rate midway only if nothing sees more than its mean.
        at_instants = self._loads @ ~data.columns.billed > 0
        quarters = (self._loads > 0) @ data.columns.metered.astype(np.int64)
        is_step = self.portions.flexible[self.portions.owners]
        self.divisible = is_step & ~at_instants & (quarters == 1)

    def rates(
        self, run: Run, now: float, known: Mask, done: Floats, outlook: Outlook | None
    ) -> Floats:
        """Return how far each row runs from ``now`` on, given how far it has run."""
        rates, served = np.zeros(self.data.n_rows), self.portions.served(done)
        choice = self._choice(now, known, done, served)
        if len(choice.rows):
            jobs = self._jobs(choice, known, served)
            moment = self._with_columns(jobs, choice, done, outlook)
            rates[choice.rows] = best_usage(run, moment, self._lateness(now, choice, moment))
        return rates

    def _choice(self, now: float, known: Mask, done: Floats, served: Floats) -> Choice:
        """A job that has started keeps to its group of rows."""
        portions, owners = self.portions, self.portions.owners
        in_time = np.where(self.divisible, self.ends > now, self.starts >= now)
        rows = np.flatnonzero(in_time & (known & (served < 1 - PARAMETERS.need_noise))[owners])
        in_use = np.zeros(len(portions.group_owners), dtype=bool)
        in_use[portions.groups[done > 0]] = True
        rows = rows[in_use[portions.groups[rows]] | (served[owners[rows]] == 0)]
        starts, ends, ahead = self.starts[rows], self.ends[rows], np.ones(len(rows))
        cut = starts < now
        ahead[cut] = (ends[cut] - now) / (ends[cut] - starts[cut])
        return Choice(rows, ahead, *np.unique(owners[rows], return_inverse=True))

    def _jobs(self, choice: Choice, known: Mask, served: Floats) -> InstanceData:
        """Return the jobs that are present, each with the rest of its need, and no loads yet."""
        rows, ahead, jobs, places = choice
        portions, left = self.portions, 1 - served[jobs]
        sizes = portions.sizes[rows] * ahead / left[places]
        penalty: Penalty = Linear(self._costs[jobs] * left)
        costs = self.data.modes.costs[rows] * ahead
        numbers = np.full(self.data.n_jobs, -1)
        numbers[jobs] = np.arange(len(jobs))
        for term in self._shared:
            rest, own_costs = term.restricted(numbers, known & (served == 0) & (numbers < 0))
            # These may be negative, which a cost of rejection may not be.
            penalty, costs = (
                penalty + rest,
                costs - (np.zeros(len(jobs)) + own_costs)[places] * sizes,
            )
        flexible, partial = portions.flexible[jobs], portions.partial[jobs]
        return InstanceData(
            np.zeros((len(rows), 0)),
            penalty,
            self.data.mandatory_mask[jobs] | ((served[jobs] > 0) & ~partial),
            stated_modes=Modes(places, costs),
            stated_portions=np.where(flexible[places], sizes, np.nan) if flexible.any() else None,
            portion_groups=portions.groups[rows],
            stated_partial=partial if partial.any() else None,
        )

    def _with_columns(
        self, jobs: InstanceData, choice: Choice, done: Floats, outlook: Outlook | None
    ) -> InstanceData:
        """Add the columns that the jobs can load. Levels that are set or learnt are free."""
        data, cost = self.data, self.data.curved_cost
        loads = self._loads[choice.rows]
        loads.data *= np.repeat(choice.ahead, np.diff(loads.indptr))
        columns = np.unique(loads.indices)
        base = data.base_loads + done @ self._loads
        levels = cost.levels(base[cost.resources] * cost.factors)
        touched = np.flatnonzero(np.isin(cost.resources, columns) & cost.in_peak)
        peaks, reserves = [], []
        for number in np.unique(cost.peaks[touched]).tolist():
            peak, members = (
                data.peaks[number],
                cost.resources[touched[cost.peaks[touched] == number]],
            )
            own = replace(peak, members=np.searchsorted(columns, members))
            if peak.energy is None:
                learnt = outlook.levels.get((peak.charge, peak.period), 0.0) if outlook else 0.0
                level = max(levels[number], learnt)
                own = floored(own, level)
                if outlook and data.columns.meter:
                    reserves += self._reserves(peak, level, members, base, outlook)
            peaks.append(own)

        kept = np.array([reserve.column for reserve in reserves], dtype=np.int64)
        for place, reserve in enumerate(reserves, len(columns)):
            peaks.append(PaidPeak(np.array([place]), reserve.price))
        maximums = np.maximum(data.max_loads, base)[columns]
        return replace(
            jobs,
            loads=loads[:, np.append(columns, kept)],
            stated_weights=np.append(data.weights[columns], np.ones(len(kept))),
            stated_max_loads=np.append(maximums, np.full(len(kept), np.inf)),
            stated_base_loads=np.append(base[columns], [-reserve.free for reserve in reserves]),
            stated_peaks=tuple(peaks),
        )

    def _reserves(
        self, peak: PaidPeak, level: float, members: Ints, base: Floats, outlook: Outlook
    ) -> list["_Reserve"]:
        """Price the room that later jobs will want, so that those present use what is idle now."""
        if peak.period is None:
            return []
        members = members[self.data.columns.billed[members]]
        expected = outlook.expected_load(self._instants[members] + QUARTER_HOUR / 2)
        free = level - base[members] - PARAMETERS.reserve * expected
        slope = 1.0 if peak.curve is None else peak.curve.slopes[peak.curve.piece(level)]
        price = peak.price * slope / (PARAMETERS.reserve_quarters * days_in(peak.period))
        pairs = zip(members[expected > 0].tolist(), free[expected > 0].tolist(), strict=True)
        return [_Reserve(column, room, price) for column, room in pairs]

    def _lateness(self, now: float, choice: Choice, moment: InstanceData) -> Floats:
        """Return a cost that rises with time, and fastest for the job with the least laxity."""
        rows, ahead, jobs, places = choice
        starts, sizes = np.maximum(self.starts[rows], now), ahead.copy()
        latest = np.full(len(jobs), -np.inf)
        np.maximum.at(latest, places, starts)
        if moment.portions is not None:
            steps = np.flatnonzero(moment.portions.flexible[places])
            lengths = self.ends[rows[steps]] - starts[steps]
            ends, needs = latest.copy(), np.zeros(len(jobs))
            np.maximum.at(ends, places[steps], self.ends[rows[steps]])
            needs[places[steps]] = lengths / moment.portions.sizes[steps]
            latest, sizes[steps] = ends - needs, lengths / lengths.max()
        horizon = (starts.max() - now) or 1.0
        # Rounding keeps the noise of a file of profiles from changing the order.
        order = np.argsort(-np.round((latest - now) / horizon + np.pi, 6), kind="stable")
        urgency = 1 + np.sqrt((1 + np.argsort(order)) / len(jobs))
        return np.asarray(((starts - now) / horizon - 2) * sizes * urgency[places])


class _Reserve(NamedTuple):
    """The jobs' load on a column costs ``price`` for each unit above ``free``."""

    column: int
    free: float
    price: float


def times_of(instance: Instance, axis: Axis[Instant]) -> Floats:
    """Return an axis on the scale of the jobs' spans. What has no time is at infinity."""
    labels: Any = axis.labels
    if labels and isinstance(labels[0], datetime):
        stated = instance.timetable
        origin = stated.timing.spans.origin if stated else instance.data.rows.starts.labels[0]
        times = [(label - origin) // timedelta(microseconds=1) for label in labels]
    elif instance.data.columns.clock:
        times = [round(label * PER_HOUR) for label in labels]
    else:
        times = list(labels)
    return np.array([*times, np.inf], dtype=np.float64).take(axis.codes)
