"""Long steps that cannot watch the clock, kept from making a run miss its limit or a signal."""

import os
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import cache
from typing import Any, TypeVar

from .clock import POLL_SECONDS, Stopped
from .compiling_aside import StillCompilingError, not_waiting
from .run import Run
from .threads import in_thread

T = TypeVar("T")

_loading: dict[Callable[[], object], Future[Any]] = {}


def unless_stopped(run: Run, step: Callable[[], T]) -> T:
    """Return ``step()``, or raise `Stopped` and leave it to end unseen. It must change nothing."""
    run.check()
    return _awaited(run, in_thread(step))


def warm_up(run: Run, load: Callable[[], object]) -> None:
    """Wait until ``load`` has run once in this process.

    If the run must stop first, this raises `Stopped`, and what was begun goes on for the next run.
    """
    while True:
        if load not in _loading or (_loading[load].done() and _loading[load].exception()):
            run.check()
            _loading[load] = in_thread(load)
        try:
            _awaited(run, _loading[load])
            return
        except Stopped:
            run.check()  # If this passes, it was an earlier run that stopped the loading.


def is_ready(run: Run, load: Callable[[], object]) -> bool:
    """Do as `warm_up` does, for a caller that has another way while a kernel is being compiled."""
    try:
        warm_up(run, _impatient(load))
    except StillCompilingError:
        return False
    return True


@cache  # `warm_up` knows a function by its identity.
def _impatient(load: Callable[[], object]) -> Callable[[], None]:
    def load_without_waiting() -> None:
        with not_waiting():
            load()

    return load_without_waiting


def _awaited(run: Run, future: Future[T]) -> T:
    while wait([future], POLL_SECONDS).not_done:
        run.check()
    return future.result()


if hasattr(os, "register_at_fork"):
    # A child would inherit the locks of a half-done import.
    os.register_at_fork(before=lambda: wait(list(_loading.values())))
