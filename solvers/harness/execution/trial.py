"""One contender on one instance, and the checks that need no optimum."""

import inspect
import math
import os
import random
import reprlib
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from smvs_models import (
    AssumptionError,
    InfeasibleError,
    InputError,
    Instance,
    Linear,
    NoScheduleError,
    SizeLimitError,
    SmvsError,
)
from smvs_models.base.arrays import Ints, pandas_index
from smvs_models.base.names import listing
from smvs_models.model.plan_check import checked_solution
from smvs_models.model.solution import Assignment, Solution

from ...api.registry import METHODS, Method
from ...api.solve import solve
from ...api.verification import verify
from ...online.rules import Rule, as_rule
from ...results.guarantees import Guarantee
from ...results.result import Result, Status
from ...runtime.clock import Clock
from ...runtime.interrupt import catching_interrupts
from ...runtime.one_offs import Observer, exempting_one_offs
from .contenders import Contender, Heuristic
from .limits import LIMITS, SAMPLING
from .orders import OrderSearch

_OUR_FOLDERS = (f"smvs_models{os.sep}", f"{Path(__file__).parents[2]}{os.sep}")


@dataclass(frozen=True)
class TrialSettings:
    """What a run is given besides its instance."""

    time_limit: float | None
    gap: float
    seed: int
    proof: bool = False


@dataclass(frozen=True)
class TrialOutcome:
    """What a run gave, in values that JSON can hold.

    Attributes
    ----------
    objective, rejected
        Recomputed from the schedule, and its job positions; None without a valid schedule.
    fault, skipped
        Why the run failed, or why the method does not apply.
    lasting
        False if the run was cut off by circumstances, so that a resumed study repeats it.
    mode_rows
        Each job's row of the loads, or −1; None without modes or without a valid schedule.
    infeasible, no_schedule
        What the run said in place of a schedule: that none exists, or that it found none.
    certified
        Whether its bound or its infeasibility has a proof that passed the exact check.
    machines
        On a fleet, the number of each job's machine, or −1.
    sampling_margin
        How far an objective that is a mean over seeds may pass a claim by chance.
    """

    objective: float | None = None
    rejected: tuple[int, ...] | None = None
    lower_bound: float | None = None
    promised_ratio: float | None = None
    promised_additive: float = 0.0
    seconds: float | None = None
    timed_out: bool = False
    fault: str | None = None
    skipped: str | None = None
    notes: str = ""
    lasting: bool = True
    mode_rows: tuple[int, ...] | None = None
    infeasible: str | None = None
    no_schedule: str | None = None
    certified: bool = False
    machines: tuple[int, ...] | None = None
    sampling_margin: float = 0.0


def run_trial(
    contender: Contender,
    instance: Instance,
    settings: TrialSettings,
    original: Instance | None = None,
    observer: Observer | None = None,
) -> TrialOutcome:
    """Run a contender. ``original`` is a copy of the instance that it cannot have changed.

    The ``observer`` is told when the clock stops for one-off work, and when it goes on.
    """
    try:
        with exempting_one_offs(observer):
            if isinstance(contender, Method):
                with _registered(contender):
                    return _run_method(contender, instance, settings)
            return _run_heuristic(contender, instance, settings, original or instance)
    except (Exception, SystemExit) as error:
        return TrialOutcome(fault=f"raised {describe(error)}")


def describe(error: BaseException) -> str:
    """Say what an exception is and, unless it is one of ours, where it was raised."""
    text = traceback.format_exception_only(error)[-1].strip()[: LIMITS.longest_reason]
    frames = traceback.extract_tb(error.__traceback__)
    if isinstance(error, SmvsError) or not frames:
        return text
    libraries = ("site-packages", "<frozen", *_OUR_FOLDERS)
    users = [frame for frame in frames if not any(part in frame.filename for part in libraries)]
    place = (users or frames)[-1]
    return f"{text} ({Path(place.filename).name}, line {place.lineno})"


@contextmanager
def _registered(method: Method) -> Iterator[None]:
    """A worker's registry lacks what the caller has added or replaced."""
    before = METHODS.get(method.name)
    METHODS[method.name] = method
    try:
        yield
    finally:
        if before is None:
            del METHODS[method.name]
        else:
            METHODS[method.name] = before


_warm: set[str] = set()


def _warm_up(method: Method) -> None:
    """Solve a toy, so that no run is charged for what libraries set up on their first call."""
    if method.name not in _warm:
        toy = Instance([[4, 1], [1, 3], [3, 2], [2, 5]], Linear([2.5, 1.5, 2.4, 3.6]))
        with suppress(SmvsError):
            solve(toy, method.name, time_limit=LIMITS.warm_up_seconds, gap=0, threads=1)
        _warm.add(method.name)


@dataclass(frozen=True)
class _Unscheduled:
    """A run that ended by saying that there is no schedule, or that it found none."""

    error: InfeasibleError | NoScheduleError
    seconds: float

    def outcome(self) -> TrialOutcome:
        said = str(self.error)[: LIMITS.longest_reason] or "No reason was given."
        if isinstance(self.error, InfeasibleError):
            return TrialOutcome(infeasible=said, seconds=self.seconds)
        with catching_interrupts() as stop:
            return TrialOutcome(no_schedule=said, seconds=self.seconds, lasting=not stop.is_set())


def _solve(method: Method, instance: Instance, settings: TrialSettings) -> Result | _Unscheduled:
    _warm_up(method)
    clock = Clock(None)
    try:
        return solve(instance, method.name, threads=1, **vars(settings))
    except (InfeasibleError, NoScheduleError) as error:
        return _Unscheduled(error, clock.elapsed)


def _run_method(method: Method, instance: Instance, settings: TrialSettings) -> TrialOutcome:
    try:
        answer = _solve(method, instance, settings)
    except (AssumptionError, SizeLimitError) as objection:
        return TrialOutcome(skipped=str(objection))
    if isinstance(answer, _Unscheduled):
        outcome = replace(answer.outcome(), timed_out=isinstance(answer.error, NoScheduleError))
        if isinstance(answer.error, InfeasibleError) and answer.error.certificate is not None:
            check = verify(instance, answer.error, exact=True)
            return replace(outcome, fault=" ".join(check.reasons) or None, certified=check.ok)
        return outcome
    schedule = _scored(
        instance, checked_solution(instance.data, answer, "the result"), answer.seconds
    )
    if settings.proof:
        return _with_proof(schedule, answer, instance)
    outcome = _with_claims(schedule, answer, instance)
    if method.promise == "optimum" and answer.status == Status.FEASIBLE and not answer.guarantee:
        # Giving up with time to spare does not release an exact method from its promise.
        return replace(outcome, promised_ratio=1 / max(1 - settings.gap, 1e-9))
    return outcome


def _run_heuristic(
    heuristic: Heuristic, instance: Instance, settings: TrialSettings, original: Instance
) -> TrialOutcome:
    if heuristic.online:
        outcome = _run_online(heuristic, original, settings)
    else:
        run = partial(_run_offline, heuristic, instance, original)
        outcome = _mean_over_seeds(run, heuristic.seeds, settings.seed)
    if outcome.skipped or (outcome.fault and outcome.objective is None):
        return outcome
    return _with_promise(outcome, heuristic.promise(original))


def _with_promise(outcome: TrialOutcome, promise: Guarantee | str | None) -> TrialOutcome:
    if not isinstance(promise, Guarantee):
        return outcome
    return replace(outcome, promised_ratio=promise.ratio, promised_additive=promise.additive)


def _mean_over_seeds(run: Callable[[int], TrialOutcome], count: int, first: int) -> TrialOutcome:
    """Return the dearest run with the mean of all as its objective, or the first that fails."""
    if count == 1:
        return run(first)
    outcomes = []
    for seed in range(first, first + count):
        outcome = run(seed)
        if outcome.fault or outcome.objective is None:
            return replace(outcome, notes=f"With seed {seed}. {outcome.notes}".strip())
        outcomes.append(outcome)
    objectives = np.array([outcome.objective for outcome in outcomes])
    error = float(objectives.std(ddof=1)) / math.sqrt(count)
    return replace(
        outcomes[objectives.argmax()],
        objective=float(objectives.mean()),
        seconds=sum(outcome.seconds or 0.0 for outcome in outcomes) / count,
        sampling_margin=SAMPLING.standard_errors * error,
        notes=f"The mean of {count:,} seeds, with a standard error of {error:.3g}. The plan is the "
        f"dearest, which cost {objectives.max():.6g} with seed {first + objectives.argmax()}.",
    )


def _run_online(heuristic: Heuristic, instance: Instance, settings: TrialSettings) -> TrialOutcome:
    rule, outcomes = as_rule(heuristic.function), {}
    try:
        promise = rule.guarantee(instance)
    except AssumptionError as objection:
        return TrialOutcome(skipped=str(objection))

    def cost(order: Ints) -> float:
        run = partial(_run_rule, rule, instance, order)
        outcome = outcomes[order.tobytes()] = _mean_over_seeds(run, heuristic.seeds, settings.seed)
        return math.inf if outcome.objective is None else outcome.objective

    search = OrderSearch(
        instance, 1 if rule.replans_on(instance) else heuristic.orders, settings.seed
    )
    clock = Clock(settings.time_limit)
    search.run(cost, lambda: clock.elapsed < SAMPLING.order_search_share * clock.limit)
    worst = _with_promise(outcomes[search.worst.tobytes()], promise)
    if search.tried == 1:
        return worst
    count = f"{'all ' * search.is_exhaustive}{search.tried:,}"
    names = listing([instance.jobs[job] for job in search.worst], instance.n_jobs)
    notes = f"The worst of {count} orders of arrival: {names}. {worst.notes}"
    return replace(worst, notes=notes.strip())


def _run_rule(rule: Rule, instance: Instance, order: Ints, seed: int) -> TrialOutcome:
    with _seeded(seed):
        clock = Clock(None)
        try:
            solution = rule.plan(instance, order, seed)
        except NoScheduleError as error:
            return _Unscheduled(error, clock.elapsed).outcome()
        except InputError as error:
            return _invalid(error, clock.elapsed)
        return _scored(instance, solution, clock.elapsed)


def _invalid(error: InputError, seconds: float) -> TrialOutcome:
    fault = f"gave no valid schedule: {error}"
    return TrialOutcome(fault=fault[: LIMITS.longest_reason], seconds=seconds)


def _seed_argument(heuristic: Heuristic, seed: int) -> dict[str, int]:
    """A randomised function may ask for its seed, in place of using the global generators."""
    with suppress(TypeError, ValueError):  # Some compiled functions have no signature.
        if heuristic.seeds > 1 and "seed" in inspect.signature(heuristic.function).parameters:
            return {"seed": seed}
    return {}


def _run_offline(
    heuristic: Heuristic, instance: Instance, original: Instance, seed: int
) -> TrialOutcome:
    seeds = _seed_argument(heuristic, seed)
    function = partial(heuristic.function, **seeds) if seeds else heuristic
    with _seeded(seed):
        clock = Clock(None)
        try:
            answer = function(instance)
            if isinstance(answer, Iterator):  # It does its work as it is read, and may never end.
                answer = list(islice(answer, instance.n_jobs + 1))
        except (InfeasibleError, NoScheduleError) as error:
            answer = _Unscheduled(error, clock.elapsed)
        seconds = clock.elapsed
    try:
        if isinstance(answer, _Unscheduled):
            outcome = answer.outcome()
        else:
            outcome = _scored(original, _as_solution(answer, original), seconds)
    except InputError as error:
        return _invalid(error, seconds)
    # A result of another instance, such as a simplified one, proves nothing about this one.
    if isinstance(answer, Result) and answer.instance is instance:
        return _with_claims(outcome, answer, instance)
    return outcome


def _as_solution(answer: Any, instance: Instance) -> Solution:
    has_modes = "modes" in instance.features or instance.data.shown_fleet is not None
    if isinstance(answer, Result) and "portions" in instance.features:
        return checked_solution(instance.data, answer, "the answer")
    if isinstance(answer, Result):
        answer = answer.assignment if has_modes else answer.rejected
    elif has_modes and pandas_index(answer) is not None and answer.ndim == 1:
        # Missing values turn a Series of whole numbers into floats.
        answer = answer.dropna().convert_dtypes().to_dict()
    if isinstance(answer, Mapping) and not _holds_booleans(answer.values()):
        return checked_solution(instance.data, Assignment(answer), "the answer")
    if (
        isinstance(answer, str | bytes | Mapping)
        or not isinstance(answer, Iterable)
        or getattr(answer, "ndim", 1) != 1
    ):
        raise InputError(
            f"it returned {reprlib.repr(answer)}, not a list of job names or a mapping from jobs "
            f"to the names of their {'machines' if instance.data.shown_fleet else 'modes'}."
        )
    names = list(islice(answer, instance.n_jobs + 1))
    if _holds_booleans(names):
        raise InputError("it returned booleans, not job names; use instance.names(mask).")
    if instance.mask(names, field="the answer").sum() != len(names):
        raise InputError(f"{reprlib.repr(names)} names a job more than once.")
    return checked_solution(instance.data, names, "the answer")


def _holds_booleans(values: Iterable[Any]) -> bool:
    return any(isinstance(value, bool | np.bool_) for value in values)


def _scored(instance: Instance, solution: Solution, seconds: float) -> TrialOutcome:
    mode_rows = solution.mode_rows
    return TrialOutcome(
        objective=sum(instance.data.costs(solution)),
        rejected=tuple(np.flatnonzero(mode_rows < 0).tolist()),
        mode_rows=tuple(mode_rows.tolist()) if "modes" in instance.features else None,
        machines=None if solution.machines is None else tuple(solution.machines.tolist()),
        seconds=seconds,
    )


def _with_claims(outcome: TrialOutcome, result: Result, instance: Instance) -> TrialOutcome:
    return replace(
        outcome,
        lower_bound=float(result.lower_bound) if np.isfinite(result.lower_bound) else None,
        promised_ratio=float(result.guarantee.ratio) if result.guarantee else None,
        promised_additive=float(result.guarantee.additive) if result.guarantee else 0.0,
        timed_out=result.status == Status.TIME_LIMIT,
        fault=" ".join(verify(instance, result).reasons) or None,
        notes=" ".join(result.notes),
        lasting=result.status != Status.INTERRUPTED,
    )


def _with_proof(outcome: TrialOutcome, result: Result, instance: Instance) -> TrialOutcome:
    """Take no bound but the one that the checker proves."""
    check = verify(instance, result, exact=True)
    return replace(
        outcome,
        lower_bound=check.certified_bound,
        timed_out=result.status == Status.TIME_LIMIT,
        fault=" ".join(check.reasons) or None,
        notes=" ".join(result.notes),
        lasting=result.status != Status.INTERRUPTED,
        certified=check.ok,
    )


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed the global generators, so that a run does not depend on those before it."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002
