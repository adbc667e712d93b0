"""Turning Ctrl-C, SIGTERM and SIGHUP into a request to stop."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import FrameType

_enclosing: list[threading.Event] = []


@dataclass
class _Handler:
    """Sets an event at a signal. ``patient`` lets the first one pass without an exception."""

    patient: bool
    interrupted: threading.Event = field(default_factory=threading.Event)

    def __call__(self, number: int, frame: FrameType | None) -> None:
        repeated = self.interrupted.is_set()
        self.interrupted.set()
        if not repeated and self.patient:
            return
        # A terminal that closes sends SIGHUP twice, which is no sign of a user's impatience.
        if not (repeated and _is_hangup(number)):
            raise KeyboardInterrupt


@contextmanager
def catching_interrupts() -> Iterator[threading.Event]:
    """Yield an event that a signal sets. A second signal raises KeyboardInterrupt.

    Nested uses share one event, so a signal ends every solve inside the outermost use. Python
    delivers signals to the main thread only; elsewhere the event is never set.
    """
    if threading.current_thread() is not threading.main_thread():
        yield threading.Event()
        return
    if _enclosing:
        yield _enclosing[0]
        return
    handler = _Handler(patient=True)
    with _installed(handler):
        _enclosing.append(handler.interrupted)
        try:
            yield handler.interrupted
        finally:
            _enclosing.clear()


@contextmanager
def holding_interrupts() -> Iterator[None]:
    """Put a signal's KeyboardInterrupt off until the block ends. An import might swallow it."""
    with catching_interrupts() as interrupted:
        yield
    if interrupted.is_set():
        raise KeyboardInterrupt


@contextmanager
def unwinding_at_signals() -> Iterator[None]:
    """Raise KeyboardInterrupt at each of the signals, so that half-written files are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = _Handler(patient=False)
    with _installed(handler):
        try:
            yield
        except Exception:
            # A library that is interrupted while it loads may raise an error of its own instead.
            if handler.interrupted.is_set():
                raise KeyboardInterrupt from None
            raise


@contextmanager
def _installed(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform != "win32":
        # Under nohup it stays ignored, and a server keeps its own use for it.
        current = signal.getsignal(signal.SIGHUP)
        if current == signal.SIG_DFL or isinstance(current, _Handler):
            numbers.append(signal.SIGHUP)
    previous = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, signal.SIG_DFL if earlier is None else earlier)


def _is_hangup(number: int) -> bool:
    return sys.platform != "win32" and number == signal.SIGHUP
