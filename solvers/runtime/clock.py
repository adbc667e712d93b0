"""Time as the user is charged for it, and when work must stop."""

import math
import threading
import time
from dataclasses import dataclass, field, replace

#: How long a wait for another thread or process may go without a look at the deadline.
POLL_SECONDS = 0.01


class CompileTime:
    """Adds up the one-off waits for Numba, which no time limit pays for."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        # One tuple, so that readers in other threads never see half an update.
        self._state: tuple[float, float | None] = (0.0, None)

    def begin(self) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._state = (self._state[0], time.perf_counter())

    def end(self) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._state = (self.seconds(), None)

    def seconds(self) -> float:
        finished, since = self._state
        return finished if since is None else finished + time.perf_counter() - since


COMPILE_TIME = CompileTime()


class Clock:
    """Counts seconds from its creation against an optional limit."""

    def __init__(self, limit: float | None) -> None:
        self.limit = math.inf if limit is None else limit
        self._start = _charged_time()

    @property
    def elapsed(self) -> float:
        return _charged_time() - self._start

    @property
    def remaining(self) -> float:
        return max(self.limit - self.elapsed, 0.0)


def _charged_time() -> float:
    return time.perf_counter() - COMPILE_TIME.seconds()


class Stopped(BaseException):
    """Unwinds a method when time is up. Not an Exception, so that no error handler eats it."""


@dataclass(eq=False)
class Deadline:
    """Ends work at the clock's limit or at an earlier ``end``, or at an interrupt."""

    clock: Clock
    interrupted: threading.Event = field(default_factory=threading.Event)
    end: float = math.inf
    timed_out: bool = False

    @property
    def remaining(self) -> float:
        return max(min(self.clock.limit, self.end) - self.clock.elapsed, 0.0)

    @property
    def passed(self) -> bool:
        self.timed_out = self.timed_out or self.remaining <= 0
        return self.timed_out or self.interrupted.is_set()

    def after(self, share: float) -> "Deadline":
        """Return a deadline that passes once this share of the remaining time has."""
        return replace(
            self, end=self.end if share == 1 else self.clock.elapsed + share * self.remaining
        )

    def check(self) -> None:
        if self.passed:
            raise Stopped
