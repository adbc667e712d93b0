"""Why a job was rejected, gets only part, or runs late, in one sentence."""

from functools import cached_property

import numpy as np

from smvs_models.base.arrays import Ints
from smvs_models.derived.fleet_flips import FleetFlips
from smvs_models.derived.flips import shortfalls, usage_changes
from smvs_models.model.modes import best_rows
from smvs_models.model.solution import Solution

from ..baseline import earliest_modes
from ..estate import Estate
from ..outcome import GAP_TOLERANCE, flips_of, is_constrained
from ..wording import percentage
from .plan import Plan

_CONSTRAINED = "Not worked out, because the model has constraints of its own."


class Reasons:
    """Each reason says what would happen if that job alone were treated otherwise."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._money = plan.units.money
        self._noise = GAP_TOLERANCE * abs(plan.result.objective)

    def of(self, job: int) -> str:
        """Return the reason for a job, or nothing if it simply runs."""
        result = self._plan.result
        served = self._plan.served
        if served is not None and 0 < served[job] < 1:
            return f"It gets {percentage(served[job])} of what it asked for."
        if not result.rejected_mask[job] and not self._plan.delayed[job]:
            return ""
        if is_constrained(result):
            return _CONSTRAINED
        return self._rejected(job) if result.rejected_mask[job] else self._delayed(job)

    @cached_property
    def earliest_rows(self) -> Ints:
        """By job, its earliest mode: on the same machine and of the same kind, if there is one."""
        instance, rows = self._plan.instance, self._plan.result.mode_rows
        owners, layout = instance.modes.jobs, instance.layout
        # A later start counts for more than another machine and another kind together.
        unlike = np.where(earliest_modes(instance), 0.0, 3.0)
        for labels in (layout.mode_machines, layout.mode_alternatives):
            by_row = np.array(labels, dtype=object)
            unlike += by_row != by_row[rows[owners]]
        return best_rows(owners, unlike, instance.n_jobs)

    def _rejected(self, job: int) -> str:
        plan, flips = self._plan, flips_of(self._plan.result)
        fleet = plan.instance.data.fleet
        if fleet and (group := fleet.together[job]) is not None:
            return f"It is rejected with the whole of its group, {group}."
        if fleet and self._fleet_flips.unknown[job]:
            return "Not worked out for a plan of this kind."
        if plan.estate and not np.isfinite(flips.objective[job]) and job not in self._shortfalls:
            return self._off_the_fleet(job, plan.estate)
        if np.isnan(flips.objective[job]):
            return "Not worked out, because running it could reach another tier or band."
        if np.isinf(flips.objective[job]) and job not in self._shortfalls:
            return "No room: its steps cannot meet its need within the maximums."
        if np.isinf(flips.objective[job]):
            column, excess = self._shortfalls[job]
            measure = plan.measure(column)
            write = measure.amount if len(plan.groups) > 1 else measure.quantity
            if not plan.instance.data.fitting_rows[plan.instance.modes.rows(job)].any():
                return "Too large: it passes a maximum even if nothing else runs."
            closest = ", where it comes closest" if len(plan.instance.modes.rows(job)) > 1 else ""
            over = write(excess) + plan.place(column)
            return f"No room: it would pass the maximum by {over}{closest}."
        running, rejecting = flips.load[job] + flips.mode_cost[job], -flips.penalty[job]
        if (change := flips.objective[job]) < -self._noise:
            return f"Running it would save {self._money(-change)}; the search stopped short."
        return (
            f"Running it would cost {self._money(running)}, "
            f"and rejecting it costs {self._money(rejecting)}."
        )

    def _off_the_fleet(self, job: int, estate: Estate) -> str:
        if obstacle := self._fleet_flips.obstacle(job):
            return f"No machine takes it: {estate.cause(obstacle)}."
        return "No machine takes it without passing the limit on moves or a shared maximum."

    @cached_property
    def _fleet_flips(self) -> FleetFlips:
        data = self._plan.instance.data
        placement = data.placement(self._plan.result.solution)
        assert placement is not None
        return FleetFlips(data, placement)

    def _delayed(self, job: int) -> str:
        if self._plan.estate:
            return "Not worked out, because its machine may have no room on arrival."
        peaks, running = self._moves[job]
        if np.isinf(peaks):
            return "On arrival it would pass a maximum."
        noise = self._noise
        if peaks + running < -noise:
            saving = self._money(-peaks - running)
            return f"On arrival it would save {saving}; the search stopped short."
        if peaks + running <= noise:
            return "On arrival it would cost the same, if no other job moved back too."
        if peaks <= noise:
            return f"On arrival it would cost {self._money(peaks + running)} more to run."
        if (self._plan.instance.base_loads < 0).any():  # The peaks then price imported energy too.
            return f"On arrival it would cost {self._money(peaks + running)} more."
        added, total = self._money(peaks), self._money(peaks + running)
        net = f", and {total} in all" if total != added else ""
        return f"On arrival it would add {added} to the peaks{net}."

    @cached_property
    def _shortfalls(self) -> dict[int, tuple[int, float]]:
        found = shortfalls(self._plan.instance, self._plan.result.solution)
        return {job: (column, excess) for job, column, excess in zip(*found, strict=True)}

    @cached_property
    def _moves(self) -> dict[int, tuple[float, float]]:
        plan, jobs = self._plan, np.flatnonzero(self._plan.delayed)
        on_arrival = plan.instance.data.usage(Solution(self.earliest_rows))
        changes = usage_changes(plan.instance, plan.result.solution, on_arrival, jobs)
        return dict(zip(jobs.tolist(), zip(*changes, strict=True), strict=True))
