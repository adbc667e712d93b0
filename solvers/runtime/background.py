"""Long steps that cannot watch the clock, kept from making a run miss its limit or a signal."""

import os
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from .clock import POLL_SECONDS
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

    If the run must stop first, this raises `Stopped` and the loading goes on for the next run.
    """
    if load not in _loading or (_loading[load].done() and _loading[load].exception()):
        run.check()
        _loading[load] = in_thread(load)
    _awaited(run, _loading[load])


def _awaited(run: Run, future: Future[T]) -> T:
    while wait([future], POLL_SECONDS).not_done:
        run.check()
    return future.result()


if hasattr(os, "register_at_fork"):
    # A child would inherit the locks of a half-done import.
    os.register_at_fork(before=lambda: wait(list(_loading.values())))
