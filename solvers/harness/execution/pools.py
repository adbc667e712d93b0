"""Where runs go: local processes or a Dask cluster, behind one executor interface.

Either way a thread hands each task to a `Sandbox`, so a heuristic cannot take a Dask worker down.
"""

import contextlib
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from smvs_models import InputError, MissingExtraError, SmvsWarning, SolverError

from ...runtime.threads import in_thread
from .isolation import Sandbox, TrialRequest
from .limits import LIMITS
from .trial import TrialOutcome


@dataclass(frozen=True)
class Pool:
    """``backlog`` says how many tasks to keep submitted."""

    submit: Callable[[TrialRequest], "Future[TrialOutcome]"]
    backlog: Callable[[], int]


@contextmanager
def local_pool(workers: int) -> Iterator[Pool]:
    """Yield a pool of fresh interpreters, which start when they are first needed."""
    study = uuid.uuid4().hex
    free_workers, closed = threading.Semaphore(workers), threading.Event()
    submitted: list[Future[TrialOutcome]] = []
    last_start: threading.Event | None = None

    def run_in_turn(
        task: TrialRequest, ahead: threading.Event | None, started: threading.Event
    ) -> TrialOutcome:
        if ahead:  # A semaphore alone lets later runs overtake.
            ahead.wait()
        with free_workers:
            started.set()
            if closed.is_set():
                raise CancelledError
            return run_task(study, task)

    def submit(task: TrialRequest) -> Future[TrialOutcome]:
        nonlocal last_start
        ahead, last_start = last_start, threading.Event()
        submitted[:] = [future for future in submitted if not future.done()]
        submitted.append(in_thread(partial(run_in_turn, task, ahead, last_start)))
        return submitted[-1]

    try:
        yield Pool(submit, lambda: 2 * workers)
    finally:
        closed.set()
        end_study(study)
        wait(submitted)
        _studies.pop(study, None)


@contextmanager
def dask_pool(scheduler: Any) -> Iterator[Pool]:
    """Yield a pool on a Dask client, or on the scheduler at an address."""
    try:
        import distributed
    except ImportError as error:
        raise MissingExtraError.needed_for("Running on a cluster", "dask") from error
    study = uuid.uuid4().hex
    with ExitStack() as stack:
        client: Any = scheduler
        if isinstance(scheduler, str):
            try:
                client = distributed.Client(  # type: ignore[no-untyped-call]
                    scheduler, timeout=LIMITS.connect_seconds, set_as_default=False
                )
            except (OSError, ValueError) as error:
                raise InputError(f"No Dask scheduler answers at {scheduler!r}: {error}") from error
            stack.enter_context(client)
        elif not isinstance(scheduler, distributed.Client):
            raise InputError(
                f"scheduler must be a Dask Client or an address, not {type(scheduler).__name__}."
            )
        executor = client.get_executor(pure=False)
        backlog = _Cluster(client).backlog
        try:
            yield Pool(lambda task: executor.submit(run_task, study, task), backlog)
        finally:
            with contextlib.suppress(Exception):  # The cluster may be gone.
                executor.shutdown(wait=False)
                client.run(end_study, study, on_error="ignore")


class _Cluster:
    """Keeps count of a Dask cluster's threads, and says so whenever it is left with none."""

    def __init__(self, client: Any) -> None:
        self._client, self._address = client, client.scheduler.address
        self._threads: int | None = None
        self._next_count = time.monotonic()

    def backlog(self) -> int:
        if self._client.status != "running":
            raise SolverError("The connection to the Dask scheduler was lost.")
        if time.monotonic() >= self._next_count:
            with contextlib.suppress(OSError):  # A lost scheduler soon shows in the status.
                self._count_threads()
            self._next_count = time.monotonic() + LIMITS.recount_seconds
        return max(4 * (self._threads or 0), 64)

    def _count_threads(self) -> None:
        threads = sum(self._client.nthreads(callback_timeout=LIMITS.recount_seconds).values())
        if threads == 0 and self._threads != 0:
            warnings.warn(
                f"The Dask cluster has no workers, so the comparison is waiting. "
                f"Start one with: dask worker {self._address}",
                SmvsWarning,
                stacklevel=2,
            )
        self._threads = threads


@dataclass
class _Study:
    """A study's sandboxes in this process."""

    idle: list[Sandbox] = field(default_factory=list)
    ended: threading.Event = field(default_factory=threading.Event)
    last_used: float = field(default_factory=time.monotonic)

    def close_idle(self) -> None:
        while self.idle:
            self.idle.pop().close()


_studies: dict[str, _Study] = {}
_lock = threading.Lock()


def run_task(study_id: str, task: TrialRequest) -> TrialOutcome:
    """Run a task in one of the study's sandboxes."""
    with _lock:
        study = _studies.setdefault(study_id, _Study())
        sandbox = study.idle.pop() if study.idle else Sandbox()
        for other in _studies.values():
            if time.monotonic() - other.last_used > LIMITS.abandoned_seconds:
                other.close_idle()
    try:
        return sandbox.run(task, study.ended)
    finally:
        with _lock:
            study.idle.append(sandbox)
            study.last_used = time.monotonic()
            if study.ended.is_set():
                study.close_idle()


def end_study(study_id: str) -> None:
    """End the study's processes, busy or not."""
    with _lock:
        study = _studies.setdefault(study_id, _Study())
        study.ended.set()
        study.close_idle()
