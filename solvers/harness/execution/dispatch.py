"""Getting the outcome of each planned run: from the journal, a pool, or this process."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

from smvs_models import Instance, SolverError

from .cache_key import digest, source_digest
from .contenders import Contender
from .isolation import TrialRequest
from .journal import Journal
from .limits import LIMITS
from .pickling import pack
from .pools import Pool
from .trial import TrialOutcome, TrialSettings, describe, run_trial

T = TypeVar("T")


class Named(Generic[T]):
    """An instance or a contender, with its name and what stands for it in the journal."""

    def __init__(self, name: str, value: T, key: str) -> None:
        self.name, self.value, self.key = name, value, key

    def packed(self) -> bytes:
        return pack(self.value, repr(self.name))


@dataclass(frozen=True, eq=False)
class Trial:
    """A run to be done."""

    instance: Named[Instance]
    contender: Named[Contender]
    settings: TrialSettings

    @cached_property
    def key(self) -> str:
        """Equal for runs that must give the same outcome."""
        # Our code runs the methods, and also values and checks what a heuristic returns.
        return digest((source_digest(), self.instance.key, self.contender.key, self.settings))[:32]


def complete(
    trials: Iterable[Trial], journal: Journal, pool: Pool | None, stop: threading.Event, show: bool
) -> None:
    """Add to the journal every outcome that it lacks, unless ``stop`` is set first."""
    distinct = {trial.key: trial for trial in trials}
    missing = [trial for key, trial in distinct.items() if key not in journal.outcomes]
    if not missing or stop.is_set():
        return
    finished = _in_process(missing, stop) if pool is None else _in_pool(missing, pool, stop)
    with _progress_bar(len(distinct) - len(missing), len(distinct), show) as advance:
        for trial, outcome in finished:
            if outcome.lasting or not stop.is_set():
                journal.add(trial.key, outcome)
                advance()


def _in_process(trials: list[Trial], stop: threading.Event) -> Iterator[tuple[Trial, TrialOutcome]]:
    for trial in trials:
        if stop.is_set():
            return
        yield trial, run_trial(trial.contender.value, trial.instance.value, trial.settings)


def _in_pool(
    trials: list[Trial], pool: Pool, stop: threading.Event
) -> Iterator[tuple[Trial, TrialOutcome]]:
    waiting = _tasks(trials)
    running: dict[Future[TrialOutcome], Trial] = {}
    while not stop.is_set():
        room = pool.backlog() - len(running)
        for _, (trial, task) in zip(range(room), waiting, strict=False):
            running[pool.submit(task)] = trial
        if not running:
            return
        for future in wait(running, timeout=LIMITS.poll_seconds, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), _outcome(future)
    yield from ((trial, _outcome(future)) for future, trial in running.items() if future.done())


def _tasks(trials: list[Trial]) -> Iterator[tuple[Trial, TrialRequest]]:
    """Pack the contenders first, to fail early, and each instance only when its turn comes."""
    contenders = {named: named.packed() for named in {trial.contender for trial in trials}}
    current, packed = None, b""
    for trial in trials:
        if trial.instance is not current:
            current, packed = trial.instance, trial.instance.packed()
        yield trial, TrialRequest(contenders[trial.contender], packed, trial.settings)


def _outcome(future: "Future[TrialOutcome]") -> TrialOutcome:
    try:
        return future.result()
    except CancelledError:
        raise SolverError("The cluster cancelled a run, or its scheduler was lost.") from None
    except Exception as error:
        return TrialOutcome(fault=f"was lost by its worker: {describe(error)}", lasting=False)


@contextmanager
def _progress_bar(done: int, total: int, show: bool) -> Iterator[Callable[[], None]]:
    if not show:
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    console = Console(stderr=True)
    with Progress(*columns, console=console, refresh_per_second=4, redirect_stdout=False) as bar:
        task = bar.add_task("Runs", total=total, completed=done)
        yield lambda: bar.advance(task)
