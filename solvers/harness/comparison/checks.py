"""Judging runs against the optimum, or against the best bound where that is not proved."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from smvs_models import Instance
from smvs_models.base.names import Name
from smvs_models.model.solution import Solution

from ...results.outcome import assignment_of
from ..execution.trial import TrialOutcome

UNCONFIRMED = "claimed infeasibility, which nothing confirms or refutes"


@dataclass(frozen=True)
class Reference:
    """What is known of an instance's optimum: ``bound`` ≤ optimum ≤ ``best``.

    Both are infinite if it is proved that no schedule exists, and ``clash`` then says why. Where
    costs and earnings cancel, values are alike if they differ by no more than ``noise``.
    """

    bound: float
    best: float
    clash: str | None = None
    noise: float = 0.0

    @classmethod
    def of(
        cls, trusted: Iterable[TrialOutcome], everyone: Iterable[TrialOutcome], noise: float = 0.0
    ) -> "Reference":
        """Take schedules from anyone, and from trusted runs the bounds that none refutes."""
        best = min((o.objective for o in everyone if o.objective is not None), default=math.inf)
        sound = [o for o in trusted if o.fault is None]
        if best == math.inf and (clashes := [o.infeasible for o in sound if o.infeasible]):
            return cls(math.inf, math.inf, clashes[0])
        known = cls(-math.inf if noise else 0.0, best, noise=noise)
        bounds = [o.lower_bound for o in sound if o.lower_bound is not None]
        unrefuted = [bound for bound in bounds if not known.exceeds(bound, best)]
        return replace(known, bound=max([known.bound, *unrefuted]))

    def exceeds(self, value: float, limit: float) -> bool:
        return exceeds(value - self.noise, limit)

    @property
    def proved(self) -> bool:
        return not self.exceeds(self.best, self.bound)

    @property
    def value(self) -> float:
        """The optimum if it is proved, else the bound."""
        return self.best if self.proved else self.bound

    @property
    def best_in_words(self) -> str:
        known = "the optimum" if self.proved else "a known schedule's"
        return f"{known} {self.best:.10g}"

    def ratio(self, objective: float) -> float | None:
        """Return objective / `value`, where 0 / 0 is 1. A negative value gives no ratio."""
        if self.value < -self.noise:
            return None
        if self.value <= self.noise:
            return math.inf if self.exceeds(objective, self.value) else 1.0
        return objective / self.value


@dataclass(frozen=True)
class Row:
    """One checked run.

    Attributes
    ----------
    status, reason
        ``ok``; ``failed`` a check; or ``skipped``, because the method does not apply.
        A run without a schedule is ``infeasible`` if it rightly said that none exists, and
        ``no-schedule`` if it gave up, or if nothing confirms or refutes its claim.
    objective, lower_bound
        The objective recomputed from the schedule, and the bound that the run stated.
    reference, ratio, upper_estimate
        ratio = objective / reference. The reference is the optimum, unless ``upper_estimate`` is
        true: then it is the best lower bound, and the true ratio may be smaller. The reference
        is infinite if the instance is proved infeasible. If it is negative, there is no ratio.
    optimal
        Whether the schedule is proved optimal.
    promised_ratio, promise_kept
        The most that the promise allows, over the reference. ``promise_kept`` is None without a
        promise, or where only the unproved optimum could settle it.
    timed_out, notes
        Whether the time limit ended the run, and what the method had to say.
    rejected, assignment
        The names of the rejected jobs, and of each accepted job's mode if the instance has modes.
        On a fleet it is as in `Result.assignment`.
    """

    instance: str
    method: str
    n_jobs: int
    n_resources: int
    status: Literal["ok", "failed", "skipped", "infeasible", "no-schedule"]
    reason: str
    objective: float | None
    lower_bound: float | None
    reference: float
    ratio: float | None
    upper_estimate: bool
    optimal: bool
    promised_ratio: float | None
    promise_kept: bool | None
    seconds: float | None
    timed_out: bool
    notes: str
    rejected: tuple[Name, ...] | None
    assignment: dict[Name, Any] | None = field(default=None, hash=False)


def judge(
    name: str, instance: Instance, method: str, outcome: TrialOutcome, reference: Reference
) -> Row:
    """Check a run's bound and promise, and work out its ratio."""
    objective = outcome.objective
    promise = _promise(outcome, reference)
    status, reason = _status(outcome, reference)
    faults = list(filter(None, [outcome.fault, _false_bound(outcome, reference), promise.breach]))
    if status == "no-schedule":
        refutation = _refutation(instance, outcome, reference)
        if refutation:
            faults.append(refutation)
        if outcome.promised_ratio is not None and not reference.clash:
            promise = _Promise(outcome.promised_ratio, kept=False if refutation else None)
    elif status == "ok" and faults and reference.clash:
        faults.append(f"the instance is infeasible: {reference.clash}")
    rejected = outcome.rejected
    return Row(
        instance=name,
        method=method,
        n_jobs=instance.n_jobs,
        n_resources=instance.n_resources,
        status="failed" if faults else status,
        reason=_joined(faults) or reason,
        objective=objective,
        lower_bound=outcome.lower_bound,
        reference=reference.value,
        ratio=None if objective is None else reference.ratio(objective),
        upper_estimate=not reference.proved,
        optimal=objective is not None and not reference.exceeds(objective, reference.value),
        promised_ratio=promise.ratio,
        promise_kept=promise.kept,
        seconds=outcome.seconds,
        timed_out=outcome.timed_out,
        notes=outcome.notes,
        rejected=None if rejected is None else tuple(map(instance.jobs.__getitem__, rejected)),
        assignment=_assignment(instance, outcome),
    )


def _assignment(instance: Instance, outcome: TrialOutcome) -> dict[Name, Any] | None:
    rows, machines = (
        None if each is None else np.array(each, dtype=np.int64)
        for each in (outcome.mode_rows, outcome.machines)
    )
    if rows is None and machines is not None:
        rows = Solution.rejecting(machines < 0).mode_rows
    return None if rows is None else assignment_of(instance, Solution(rows, machines=machines))


@dataclass(frozen=True)
class _Promise:
    """``ratio`` and ``kept`` are as in `Row`, and ``breach`` says how it was broken."""

    ratio: float | None = None
    kept: bool | None = None
    breach: str | None = None


def _promise(outcome: TrialOutcome, reference: Reference) -> _Promise:
    objective, factor, additive = (
        outcome.objective,
        outcome.promised_ratio,
        outcome.promised_additive,
    )
    if objective is None or factor is None:
        return _Promise()
    ratio = factor + ((reference.ratio(additive) or 0.0) if additive else 0.0)
    least = objective - outcome.sampling_margin
    if reference.exceeds(least, _allowed(factor, reference.best) + additive):
        extra = f" + {additive:.6g}" if additive else ""
        limit = f"{factor:.6g} × {reference.best_in_words}"
        if reference.best < 0:
            limit = f"{reference.best_in_words} + {factor - 1:.6g} × its size"
        what = "mean objective" if outcome.sampling_margin else "objective"
        breach = f"broke its promise: the {what} {objective:.10g} is above {limit}{extra}"
        return _Promise(ratio, kept=False, breach=breach)
    if reference.exceeds(least, _allowed(factor, reference.value) + additive):
        return _Promise(ratio)  # Only the unproved optimum could settle it.
    return _Promise(ratio, kept=True)


def _allowed(factor: float, optimum: float) -> float:
    """A factor of 1.2 allows a fifth of the optimum's size more, whatever its sign."""
    if optimum == -math.inf:
        return optimum
    return optimum * (factor if optimum >= 0 else 2 - factor)


def _false_bound(outcome: TrialOutcome, reference: Reference) -> str | None:
    if outcome.lower_bound is None or not reference.exceeds(outcome.lower_bound, reference.best):
        return None
    return f"stated the lower bound {outcome.lower_bound:.10g}, above {reference.best_in_words}"


def _status(
    outcome: TrialOutcome, reference: Reference
) -> tuple[Literal["ok", "skipped", "infeasible", "no-schedule"], str]:
    """Return the status and its reason, as they stand unless a check fails."""
    if outcome.skipped:
        return "skipped", outcome.skipped
    if outcome.infeasible and reference.clash:
        return "infeasible", outcome.infeasible
    if outcome.infeasible or outcome.no_schedule:
        return "no-schedule", _without_schedule(outcome, reference)
    return "ok", ""


def _joined(faults: list[str]) -> str:
    return "; ".join([*(fault.removesuffix(".") for fault in faults[:-1]), *faults[-1:]])


def _without_schedule(outcome: TrialOutcome, reference: Reference) -> str:
    if outcome.infeasible:
        return f"{UNCONFIRMED}: {outcome.infeasible}"
    known = "one exists" if reference.best < math.inf else "one may exist"
    known = "none exists" if reference.clash else known
    return f"found no schedule, and {known}: {outcome.no_schedule}"


def _refutation(instance: Instance, outcome: TrialOutcome, reference: Reference) -> str | None:
    """Say why a run was wrong to end without a schedule, if that is known."""
    if reference.best < math.inf:
        evidence = f"a schedule of cost {reference.best:.10g} fits"
    else:
        evidence = "rejecting every optional job gives a schedule"
    # Only mandatory jobs under maximum loads can make a schedule hard to find.
    has_limits = np.isfinite(instance.max_loads).any() or instance.data.fleet is not None
    easy = not (instance.mandatory_mask.any() and has_limits)
    if not easy and reference.best == math.inf:
        return None
    if outcome.infeasible:
        return f"claimed infeasibility, but {evidence}. It said: {outcome.infeasible}"
    if outcome.promised_ratio is not None:
        return f"broke its promise: it found no schedule, but {evidence}"
    if easy and not outcome.timed_out:
        return "found no schedule, but rejecting every optional job gives one"
    return None


def exceeds(value: float, limit: float, tolerance: float = 1e-7) -> bool:
    """Tell whether a value passes a limit by a larger share than solvers are exact to."""
    return value > limit * (1 + math.copysign(tolerance, limit))
