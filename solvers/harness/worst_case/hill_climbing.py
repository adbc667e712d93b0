"""`worst_case`: hill climbing over small instances, then shrinking the worst one found."""

import math
import os
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import smvs_models
from smvs_models import (
    AssumptionError,
    InfeasibleError,
    InputError,
    Instance,
    NoScheduleError,
    SolverError,
)
from smvs_models.base import limits
from smvs_models.base.errors import suggestion
from smvs_models.base.names import Name, listing
from smvs_models.generate.wider import Extensions
from smvs_models.instance import checked_instance

from ...api.solve import solve
from ...results.result import Result
from ...results.wording import amount, counted, html_facts, html_lines, text_facts
from ...runtime import settings
from ...runtime.clock import Clock
from ...runtime.interrupt import catching_interrupts
from ..comparison.checks import Reference, Row, judge
from ..comparison.summary import ratio_text
from ..execution.contenders import Contender, Entry, Heuristic, as_contender, name_of
from ..execution.isolation import Sandbox, TrialRequest
from ..execution.pickling import pack
from ..execution.trial import TrialSettings
from .encoding import InstanceEncoding
from .given import GivenEncoding
from .kinds import FAMILIES, KINDS, revealed
from .space import SearchSpace


@dataclass(frozen=True, eq=False, repr=False)
class WorstCase:
    """The worst instance found for a method, after shrinking.

    Attributes
    ----------
    instance, ratio
        The shrunken instance, and objective / optimum on it.
    objective, rejected
        The method's answer. These and the ratio are None if it gave no valid schedule.
    optimum, optimal_rejected
        The best answer. The optimum is infinite if the instance is infeasible.
    promised_ratio, failure
        What the method claimed on this instance, and the check that it failed; None for neither.
    original, largest_ratio
        The instance and its ratio before shrinking.
    evaluations, interrupted
        How many instances were tried, and whether Ctrl-C ended the search.
    assignment, optimal_assignment
        Each accepted job's mode in the two answers; None without modes or without a schedule.
    description
        The shrunken instance in print.
    timed_out
        How many runs of the method reached ``run_time_limit``. Their ratios depend on the clock.
    """

    method: str
    instance: Instance
    ratio: float | None
    objective: float | None
    rejected: tuple[Name, ...] | None
    optimum: float
    optimal_rejected: tuple[Name, ...]
    promised_ratio: float | None
    failure: str | None
    original: Instance
    largest_ratio: float | None
    evaluations: int
    interrupted: bool
    assignment: dict[Name, Name] | None = None
    optimal_assignment: dict[Name, Name] | None = None
    description: str = ""
    timed_out: int = 0

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save the shrunken instance as JSON. A black box is saved as the penalty that it hides."""
        smvs_models.write(revealed(self.instance), path)

    def __repr__(self) -> str:
        return f"{text_facts(self._summary(), 10)}\n\n{self.description}"

    def _repr_html_(self) -> str:
        return html_facts(self._summary()) + html_lines(self.description)

    def _summary(self) -> list[tuple[str, str]]:
        instance = self.instance
        resources = len(set(instance.layout.resource_kinds))
        searched = counted(self.evaluations, "instance")
        lines = {
            "Method": self.method,
            "Searched": f"{searched}, interrupted" if self.interrupted else searched,
            "Instance": (
                f"{counted(instance.n_jobs, 'job')}, {counted(resources, 'resource')}, "
                f"{instance.penalty!r}"
            ),
        }
        if self.objective is not None:
            before = ratio_text(self.largest_ratio)
            lines["Ratio"] = f"{ratio_text(self.ratio)} ({before} before shrinking)"
            lines["Answer"] = _answer(self.objective, self.rejected or (), self.assignment)
        lines["Optimum"] = "none, since the instance is infeasible"
        if self.optimum < math.inf:
            lines["Optimum"] = _answer(self.optimum, self.optimal_rejected, self.optimal_assignment)
        if self.failure:
            lines["Failed"] = self.failure
        elif self.promised_ratio is not None:
            lines["Promise"] = f"{amount(self.promised_ratio)} here, and kept on every instance"
        if self.timed_out:
            lines["Timed out"] = (
                f"{self.timed_out:,} of {counted(self.evaluations, 'run')}, so the finding may "
                "show the clock and not the method. Allow more with --run-time-limit."
            )
        return list(lines.items())


def _answer(cost: float, rejected: tuple[Name, ...], assignment: dict[Name, Name] | None) -> str:
    modes = ", ".join(f"{job}: {mode}" for job, mode in (assignment or {}).items())
    decision = f"{amount(cost)}, rejecting {listing(rejected)}"
    return f"{decision}; running {modes}" if modes else decision


@dataclass(frozen=True)
class ClimbingParameters:
    """How the search spends its evaluations and its time."""

    #: The random instances, of which a climb starts from the worst.
    samples: int = 20
    #: The steps without a gain that end a climb, once it has found a ratio above 1.
    patience: int = 400
    #: The share of the largest ratio's excess over 1 that a simpler instance must keep.
    kept_excess: float = 0.9
    #: The shares of the time after which climbing ends, and dropping jobs.
    climbing_share: float = 0.7
    dropping_share: float = 0.85
    #: The search has this many evaluations for each step that may follow the loss of a job.
    evaluations_per_repair_step: int = 6
    #: The largest instances whose optimum is enumerated.
    most_jobs: int = 16
    most_schedules: int = 2**20


CLIMBING = ClimbingParameters()
Encoding: TypeAlias = InstanceEncoding | GivenEncoding


class _Evaluation(NamedTuple):
    encoding: Encoding
    instance: Instance
    row: Row
    optimum: Result | None

    @property
    def score(self) -> tuple[bool, float]:
        """A run may rightly end without a schedule, which tells least."""
        failed = self.row.status == "failed"
        if self.row.ratio is not None:
            return failed, self.row.ratio
        return failed, math.inf if failed else 0.0

    @property
    def patience(self) -> int:
        """A climb that has not left a ratio of 1 is soon given up."""
        return CLIMBING.patience if self.score[1] > 1 else CLIMBING.samples


@dataclass
class HillClimbing:
    """``worst`` has the largest ratio so far, and ``shrunk`` is its simplest stand-in."""

    contender: Contender
    settings: TrialSettings
    sandbox: Sandbox
    stop: threading.Event
    clock: Clock
    space: SearchSpace
    worst: _Evaluation | None = None
    shrunk: _Evaluation | None = None
    tried: int = 0
    timed_out: int = 0
    objection: str = ""

    def __post_init__(self) -> None:
        self.name = name_of(self.contender)
        self.packed = pack(self.contender, repr(self.name))

    def climb(self, starts: Sequence[Encoding], evaluations: int, rng: np.random.Generator) -> None:
        """Climb from the worst of the starts, or of some random instances. Restart at a stall."""
        current, age, stalled = None, 0, 0
        for _ in range(max(evaluations, len(starts))):
            if current is not None and age >= (len(starts) or CLIMBING.samples):
                encoding = current.encoding.mutated(rng)
            elif starts:
                encoding = starts[age % len(starts)]
            else:
                encoding = _sample(self.space, rng, first=age == 0)
            found = self.evaluate(encoding)
            age, stalled = age + 1, stalled + 1
            if found is not None and (current is None or found.score >= current.score):
                if current is None or found.score > current.score:
                    stalled = 0
                current = found
                self.keep_if_worst(found)
            if current is not None and stalled > current.patience + len(starts):
                current, age, stalled = None, 0, 0
            if self.cannot_get_worse or self.out_of_time(CLIMBING.climbing_share):
                return

    @property
    def cannot_get_worse(self) -> bool:
        return self.worst is not None and self.worst.score[1] == math.inf

    def keep_if_worst(self, found: _Evaluation) -> None:
        if self.worst is None or found.score > self.worst.score:
            self.worst = self.shrunk = found

    def drop_jobs(self, steps: int, rng: np.random.Generator) -> None:
        """Take a job out and climb again, for as long as that regains the ratio."""
        while self.shrunk is not None and not self.out_of_time(CLIMBING.dropping_share):
            encodings = self.shrunk.encoding.with_fewer_jobs()
            neighbours = filter(
                None, (self.evaluate(s) for s in encodings if not self.out_of_time(1.0))
            )
            current = max(neighbours, key=lambda found: found.score, default=None)
            if current is None:
                return
            for _ in range(steps):
                if self.adopt(current) or self.out_of_time(CLIMBING.dropping_share):
                    break
                found = self.evaluate(current.encoding.mutated(rng))
                if found is not None and found.score >= current.score:
                    current = found
            if not self.adopt(current):
                return

    def simplify(self) -> None:
        """Take simpler instances for as long as they are about as bad."""
        candidates: Iterator[Encoding] = self.shrunk.encoding.simpler() if self.shrunk else iter(())
        while (encoding := next(candidates, None)) and not self.out_of_time(1.0):
            if (found := self.evaluate(encoding)) and self.adopt(found):
                candidates = encoding.simpler()

    def adopt(self, found: _Evaluation) -> bool:
        """Keep a simpler instance if it shows the same fault and nearly the largest ratio."""
        assert self.worst is not None
        failed, ratio = self.worst.score
        if found.score < (failed, min(ratio, 1 + CLIMBING.kept_excess * (ratio - 1))) or (
            failed and _fault_kind(found.row) != _fault_kind(self.worst.row)
        ):
            return False
        self.shrunk = found
        self.keep_if_worst(found)
        return True

    def evaluate(self, encoding: Encoding) -> _Evaluation | None:
        """Judge the method on one instance; None if it does not apply or was interrupted."""
        instance = encoding.instance()
        task = TrialRequest(self.packed, pack(instance, "The instance"), self.settings)
        outcome = self.sandbox.run(task, self.stop)
        optimum, reference = _solved(revealed(instance))
        if self.stop.is_set():
            return None
        if not outcome.lasting:
            raise SolverError(f"{self.name} {outcome.fault}")
        self.tried += 1
        if outcome.timed_out:
            self.timed_out += 1
        if outcome.skipped:
            self.objection = outcome.skipped
            return None
        if self.space.positive and reference.best == 0:
            self.objection = (
                "Every instance tried had an optimum of 0. Try more jobs or evaluations."
            )
            return None
        return _Evaluation(
            encoding, instance, judge("", instance, self.name, outcome, reference), optimum
        )

    def out_of_time(self, share: float) -> bool:
        return self.stop.is_set() or self.clock.elapsed >= share * self.clock.limit

    def result(self) -> WorstCase:
        if self.worst is None:
            raise AssumptionError(self.objection) if self.objection else KeyboardInterrupt
        found = self.shrunk or self.worst
        best, has_modes = found.optimum, "modes" in found.instance.features
        return WorstCase(
            method=self.name,
            instance=found.instance.replace(name=f"worst case for {self.name}"),
            ratio=found.row.ratio,
            objective=found.row.objective,
            rejected=found.row.rejected,
            optimum=found.row.reference,
            optimal_rejected=best.rejected if best else (),
            promised_ratio=found.row.promised_ratio,
            failure=found.row.reason if found.row.status == "failed" else None,
            largest_ratio=self.worst.row.ratio,
            original=self.worst.instance,
            evaluations=self.tried,
            interrupted=self.stop.is_set(),
            assignment=found.row.assignment,
            optimal_assignment=best.assignment if best and has_modes else None,
            description=found.encoding.description(),
            timed_out=self.timed_out,
        )


def _sample(space: SearchSpace, rng: np.random.Generator, *, first: bool) -> InstanceEncoding:
    """Draw an instance. A climb's first one comes from the kind's hard family, if it has one."""
    encoding = InstanceEncoding.random(space, rng)
    if not first or space.kind not in FAMILIES:
        return encoding
    seed = int(rng.integers(2**32))
    known = FAMILIES[space.kind](space.n_jobs, space.n_resources, len(encoding.machines), seed)
    return encoding.resembling(known)


def _given_starts(start: Any, space: SearchSpace) -> list[GivenEncoding]:
    if space != SearchSpace("linear", 6, 3, positive=space.positive, reorders=space.reorders):
        raise InputError("A start has its own kind, size and shape, so give either it or them.")
    given = [start] if isinstance(start, str) or not isinstance(start, Iterable) else list(start)
    if not given:
        raise InputError("start holds no instance.")
    instances = (
        smvs_models.read(each) if isinstance(each, str | os.PathLike) else checked_instance(each)
        for each in given
    )
    return [GivenEncoding.of(each, space.reorders, CLIMBING.most_schedules) for each in instances]


def _solved(instance: Instance) -> tuple[Result | None, Reference]:
    try:
        optimum = solve(instance, "enumerate", time_limit=None, gap=0)
    except InfeasibleError as error:
        return None, Reference(math.inf, math.inf, str(error))
    except NoScheduleError:  # Without a time limit, only Ctrl-C ends it so.
        raise KeyboardInterrupt from None
    return optimum, Reference(optimum.objective, optimum.objective)


def _fault_kind(row: Row) -> list[str]:
    """The opening words tell faults apart: ``raised KeyError:``, ``broke its``, ``timed out:``."""
    return row.reason.split()[:2] + ["overloads"] * ("overloads" in row.reason)


def worst_case(
    method: Entry,
    *,
    kind: str = "linear",
    n_jobs: int = 6,
    n_resources: int = 3,
    evaluations: int = 3000,
    time_limit: float | None = 30,
    run_time_limit: float = 5,
    seed: int = 0,
    machines: int | None = None,
    machine_kind: str = "identical",
    horizon: int | None = None,
    n_peaks: int | None = None,
    max_loads: bool = False,
    mandatory: bool = False,
    positive: bool = False,
    start: Instance | str | os.PathLike[str] | Iterable[Any] | None = None,
) -> WorstCase:
    """Search small instances for the worst ratio, then shrink it and round its numbers.

    An instance on which a check fails counts as worse than any ratio. The method runs in its own
    process, as in `compare`, and optima come from enumeration. Ctrl-C returns the worst so far.

    Parameters
    ----------
    method
        A function, a `Heuristic`, or the name of a built-in method or online rule. A rule sees the
        jobs in the instance's order, which the search changes too.
    kind
        A penalty, as for `random_instance`, or the black box ``hidden-set``. The linear kinds
        ``tight`` and ``tight-machines`` start each climb from an instance of that family; the
        second has 3 machines by default.
    n_jobs, n_resources
        The size to search at, with at most 16 jobs and about a million schedules.
    evaluations
        How many instances to try before shrinking.
    time_limit, run_time_limit
        Seconds for the whole search, and for each run of the method.
    seed
        The same seed gives the same instance whenever the clock did not end the search.
    machines, machine_kind, horizon, n_peaks
        As for `random_instance`. The search chooses the speeds, the windows and the peaks.
    max_loads, mandatory
        Whether there are maximum loads, and whether jobs may be mandatory. The search chooses them.
    positive
        Keep every load, maximum and job's own cost at 1 or more, and pass over instances whose
        optimum is 0, so that ratios are finite.
    start
        Your own instances, or their files, to climb from in place of random ones. The search
        scales their loads and own costs, drops jobs, and keeps all else, so give no kind or shape.
    """
    if kind not in KINDS:
        raise InputError(
            f"Unknown kind {kind!r}.{suggestion(kind, KINDS)} The kinds are: {', '.join(KINDS)}."
        )
    if settings.checked_count(n_jobs, "n_jobs", 1) > CLIMBING.most_jobs:
        raise InputError(
            f"n_jobs is {n_jobs}, but the search enumerates, so at most {CLIMBING.most_jobs}."
        )
    if kind == "tight-machines" and machines is None:
        machines = 3
    extensions = Extensions(machines, machine_kind, horizon, n_peaks, bool(max_loads))
    extensions.check(settings.checked_count(n_resources, "n_resources", 1))
    contender = as_contender(method)
    online = isinstance(contender, Heuristic) and contender.online
    if isinstance(contender, Heuristic):
        contender = replace(contender, orders=1)
    space = SearchSpace(
        kind, n_jobs, n_resources, extensions, bool(mandatory), bool(positive), online
    )
    starts = [] if start is None else _given_starts(start, space)
    limits.check_limit(
        space.most_schedules,
        CLIMBING.most_schedules,
        "schedules to enumerate for each instance",
        "Take fewer jobs or machines.",
    )
    evaluations = settings.checked_count(evaluations, "evaluations", 1)
    seed = settings.checked_count(seed, "seed", 0)
    limit = settings.checked_time_limit(time_limit)
    per_run = TrialSettings(settings.checked_time_limit(run_time_limit), 0.0, seed)

    with closing(Sandbox()) as sandbox, catching_interrupts() as stop:
        search = HillClimbing(contender, per_run, sandbox, stop, Clock(limit), space)
        with suppress(KeyboardInterrupt):
            rng = np.random.default_rng(seed)
            search.climb(starts, evaluations, rng)
            search.drop_jobs(evaluations // CLIMBING.evaluations_per_repair_step, rng)
            search.simplify()
    return search.result()
