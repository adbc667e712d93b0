"""Calls into a separate process, which can be ended when a solver overruns its limit.

A process that finishes its call is kept for the next.
"""

import atexit
import contextlib
import importlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from typing import IO, Any, TypeVar, cast

from smvs_models import SolverError

from .clock import POLL_SECONDS
from .one_offs import one_off
from .processes import python_process
from .run import Run

T = TypeVar("T")
Report = Callable[[Any], None]

#: Workers that are kept for later calls. Each holds a loaded solver in memory.
_MOST_IDLE = 2


class Worker:
    """A process that takes pickled (function, arguments) and gives (kind, content) back."""

    def __init__(self) -> None:
        self.process = python_process(
            f"from {__package__}.serving import serve; serve({os.getpid()})"
        )
        self.requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self.replies: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.imported: set[str] = set()
        self.unanswered = 0
        self.requests.put(pickle.dumps(sys.path))
        threading.Thread(target=self._write, daemon=True).start()
        threading.Thread(target=self._read, daemon=True).start()

    def ask(self, function: Callable[..., object], *arguments: Any) -> None:
        self.requests.put(pickle.dumps((function, arguments), protocol=5))
        self.unanswered += 1

    def end(self) -> None:
        with contextlib.suppress(OSError):
            if self.process.poll() is None:
                _kill_with_children(self.process.pid)
        with contextlib.suppress(OSError):
            self.process.kill()
        self.requests.put(None)

    def _write(self) -> None:
        with contextlib.suppress(OSError), cast(IO[bytes], self.process.stdin) as pipe:
            while (request := self.requests.get()) is not None:
                unsent = memoryview(request)
                while unsent:
                    unsent = unsent[pipe.write(unsent) :]

    def _read(self) -> None:
        with cast(IO[bytes], self.process.stdout) as pipe:
            while length := int.from_bytes(_read_exactly(pipe, 8), "little"):
                if not (message := _read_exactly(pipe, length)):
                    break
                self.replies.put(pickle.loads(message))
        self.replies.put(("died", self.process.wait()))


def _kill_with_children(pid: int) -> None:
    """End a worker and any solver program that it started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True, check=False)
    else:
        os.killpg(pid, signal.SIGKILL)


def _read_exactly(pipe: IO[bytes], length: int) -> bytes:
    """Return that many bytes, or none if the pipe closes first.

    The pipes are unbuffered because a buffer's lock, held by this thread, would outlive a fork.
    """
    received = bytearray()
    while len(received) < length:
        if not (chunk := pipe.read(length - len(received))):
            return b""
        received += chunk
    return bytes(received)


_idle: list[Worker] = []


def call_in_worker(
    run: Run,
    function: Callable[..., T],
    *arguments: Any,
    on_report: Report | None = None,
    imports: Sequence[str] = (),
) -> T:
    """Return ``function(report, *arguments)``, computed in a worker process.

    Each ``report(message)`` there calls ``on_report(message)`` here. When the run must stop,
    `Stopped` is raised and the process ended. One that is still busy with its ``imports`` is kept,
    or a series of short runs would never get to solve.
    """
    run.check()
    worker, reusable = _take_worker(), True
    try:
        for module in {function.__module__, *imports} - worker.imported:
            worker.ask(_import, module)
            worker.imported.add(module)
        while worker.unanswered:
            with one_off():
                _answer(run, worker, None)
        reusable = False
        worker.ask(function, *arguments)
        kind, content = _answer(run, worker, on_report)
        reusable = True
    finally:
        if reusable and len(_idle) < _MOST_IDLE:
            _idle.append(worker)
        else:
            worker.end()
    if kind == "raised":
        raise content
    return cast(T, content)


def _answer(run: Run, worker: Worker, on_report: Report | None) -> tuple[str, Any]:
    while True:
        with contextlib.suppress(queue.Empty):
            kind, content = worker.replies.get(timeout=POLL_SECONDS)
            if kind == "died":
                raise SolverError(f"The solver process ended with exit status {content}.")
            if kind != "report":
                worker.unanswered -= 1
                return kind, content
            if on_report is not None:
                on_report(content)
        run.check()


def _import(report: Report, module: str) -> None:
    importlib.import_module(module)


def _take_worker() -> Worker:
    with contextlib.suppress(IndexError):
        while True:
            if (worker := _idle.pop()).process.poll() is None:
                return worker
    return Worker()


@atexit.register
def _end_idle_workers() -> None:
    while _idle:
        _idle.pop().end()


if hasattr(os, "register_at_fork"):
    # The parent's workers are not the child's to use or to end.
    os.register_at_fork(after_in_child=_idle.clear)
