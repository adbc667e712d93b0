"""Running a step in a new thread. `ThreadPoolExecutor` refuses once the main thread has ended."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from functools import partial
from typing import TypeVar

from .clock import Stopped

T = TypeVar("T")


def in_thread(step: Callable[[], T]) -> Future[T]:
    """Start ``step`` and return its future. The interpreter waits for it before exiting."""
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()

    def work() -> None:
        try:
            future.set_result(step())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=copy_context().run, args=(work,), daemon=False).start()
    return future


@contextmanager
def alongside(step: Callable[[], T]) -> Iterator[Future[T]]:
    """Run ``step`` beside the block, and wait for it however the block ends."""
    future = in_thread(step)
    try:
        yield future
    finally:
        wait([future])


def side_by_side(steps: Sequence[Callable[[], T]], threads: int) -> list[T | None]:
    """Do the steps, at once if there are threads for it. A stop ends a step and loses nothing."""

    def do(step: Callable[[], T]) -> T | None:
        with suppress(Stopped):
            return step()
        return None

    if threads == 1:
        return [do(step) for step in steps]
    with ExitStack() as stack:
        others = [stack.enter_context(alongside(partial(do, step))) for step in steps[1:]]
        return [do(steps[0]), *(other.result() for other in others)]
