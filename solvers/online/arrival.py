"""Showing the jobs to a rule one at a time."""

import numbers
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from smvs_models import InputError, Instance, NoScheduleError, Penalty
from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.base.names import Name, listing
from smvs_models.model.solution import Solution

from .growing_plan import GrowingPlan, Option
from .known_jobs import known_instance, penalty_on, time_numbers


class Arrival:
    """What an online rule is told when a job comes. Nothing here depends on a later job.

    A rule is a function of an arrival. It returns False to reject the job, True to run it in the
    way that adds least to the cost, or a key of `options`. For a flexible job it may return a
    mapping from the names of its modes to shares. The decision is final.

    Attributes
    ----------
    job, mandatory
        The job's name, and whether it must be accepted.
    rejected
        A boolean array over the jobs so far, in order of arrival. This job is last, and False.
    memory
        A dict that is the rule's own for one replay.
    random
        A NumPy generator, seeded once for the replay.
    """

    job: Name
    mandatory: bool
    rejected: Mask
    memory: dict[Any, Any]
    random: np.random.Generator

    def __init__(self, showing: "Showing", count: int) -> None:
        self._showing, self._jobs = showing, showing.order[:count]
        self._position = int(self._jobs[-1])
        self.job = showing.instance.jobs[self._position]
        self.mandatory = showing.is_required(self._position)
        self.rejected = np.append(showing.plan.mode_rows[self._jobs[:-1]] < 0, False)
        self.memory, self.random = showing.memory, showing.random

    @cached_property
    def instance(self) -> Instance:
        """The jobs so far, in order of arrival, with the instants at which they can peak."""
        return known_instance(self._showing.instance, self._jobs)

    @cached_property
    def penalty(self) -> Penalty:
        """The penalty on the jobs so far, in order of arrival."""
        whole = self._showing.instance
        return penalty_on(whole.penalty, self._jobs, whole.n_jobs)

    @cached_property
    def added_penalty(self) -> float:
        """What rejecting the job would add to the penalty; infinite if it is mandatory."""
        if self.mandatory:
            return np.inf
        with_job = np.append(self.rejected[:-1], True)
        return self.penalty.value(with_job) - self.penalty.value(self.rejected)

    @property
    def options(self) -> dict[Any, float]:
        """What each mode or machine that fits would add to the cost; empty if none does.

        A flexible job runs as early as it can. Of idle machines that are alike, one is listed.
        """
        return {name: way.added_cost for name, way in self._showing.options(self._position).items()}

    @cached_property
    def size(self) -> float:
        """What the job would cost if it ran alone, which in the simple case is its largest load."""
        alone = self._showing.empty_plan.options(self._position).values()
        return min((option.added_cost for option in alone), default=np.inf)

    @cached_property
    def time(self) -> Any:
        """The job's earliest start, or None."""
        rows = self._showing.plan.rows(self._position)
        starts = self._showing.instance.data.rows.starts
        return starts[rows[self._showing.starts[rows].argmin()]]

    def __repr__(self) -> str:
        return f"Arrival(job {self.job!r}, after {len(self._jobs) - 1:,} others)"


Decider: TypeAlias = Callable[[Arrival], Any]


class Showing:
    """One pass through the jobs, with the plan that the decisions so far make."""

    def __init__(self, instance: Instance, order: Ints, seed: int = 0) -> None:
        self.instance, self.order = instance, order
        self.plan, self.empty_plan = GrowingPlan(instance), GrowingPlan(instance)
        self.starts = time_numbers(instance.data.rows.starts)
        self.memory: dict[Any, Any] = {}
        self.random = np.random.default_rng(seed)
        self._options: dict[int, dict[Any, Option]] = {}
        #: By group of jobs that go together, whether its first job was accepted.
        self._group_accepted: dict[Name | None, bool] = {}

    def run(self, decide: Decider) -> Solution:
        """Ask the rule about each job, but for those that go with one that it has rejected."""
        for count, job in enumerate(self.order.tolist(), 1):
            if self._group_accepted.get(self._group(job), True):
                option = self._chosen(job, decide(Arrival(self, count)))
                if option is not None:
                    self.plan.add(job, option)
                if (group := self._group(job)) is not None:
                    self._group_accepted[group] = option is not None
        return self.plan.solution()

    def is_required(self, job: int) -> bool:
        follows = self._group_accepted.get(self._group(job), False)
        return follows or bool(self.instance.mandatory_mask[job])

    def options(self, job: int) -> dict[Any, Option]:
        if job not in self._options:
            self._options = {job: self.plan.options(job)}
        return self._options[job]

    def _group(self, job: int) -> Name | None:
        fleet = self.instance.data.fleet
        return fleet.together[job] if fleet else None

    def _chosen(self, job: int, decision: Any) -> Option | None:
        name = self.instance.jobs[job]
        is_verdict = isinstance(decision, bool | np.bool_)
        if self.is_required(job) and is_verdict and not self.options(job):
            raise NoScheduleError(
                f"Job {name!r} must be accepted, but the rule's earlier decisions leave no room."
            )
        if is_verdict and not decision:
            if self.is_required(job):
                raise InputError(f"The rule rejected job {name!r}, which must be accepted.")
            return None
        if isinstance(decision, Mapping) and self.plan.is_flexible(job):
            return self._with_shares(job, decision)
        options = self.options(job)
        if is_verdict and options:
            return min(options.values(), key=lambda option: option.added_cost)
        if is_verdict:
            raise InputError(
                f"The rule accepted job {name!r}, which does not fit: arrival.options is empty."
            )
        if not isinstance(decision, str | numbers.Integral | tuple) or decision not in options:
            raise InputError(
                f"For job {name!r} the rule returned {decision!r:.60}. It must return True, False "
                f"or one of arrival.options, which are: {listing(options)}."
            )
        return options[decision]

    def _with_shares(self, job: int, given: Mapping[Any, Any]) -> Option | None:
        data, place = self.instance.data, f"The rule's shares for job {self.instance.jobs[job]!r}"
        own = {data.modes.names[row]: row for row in self.plan.rows(job).tolist()}
        for mode, share in given.items():
            if mode not in own or not isinstance(share, numbers.Real) or not 0 <= float(share) <= 1:
                raise InputError(
                    f"{place} must map its modes to numbers from 0 to 1, "
                    f"but have {mode!r:.60}: {share!r:.40}."
                )
        used = [mode for mode in own if given.get(mode)]
        if not used:
            return self._chosen(job, False)
        rows = np.array([own[mode] for mode in used])
        shares: Floats = np.array([given[mode] for mode in used], dtype=np.float64)
        places = list(self.plan.priced(job, rows, shares))
        if not places:
            raise InputError(f"{place} pass a maximum load.")
        return min(places, key=lambda option: option.added_cost)
