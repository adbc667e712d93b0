"""Keeping a first run to its time limit, by waiting for the compiler only while there is time."""

import math
import os
import threading
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

from .clock import POLL_SECONDS, Stopped
from .compiler_process import CompilerProcess, Request
from .notices import notify
from .one_offs import are_exempt
from .run import Run

#: If this variable is set, kernels are compiled on the spot, and no time limit pays for it.
WAIT_VARIABLE = "SMVS_WAIT_FOR_COMPILER"


class StillCompilingError(Exception):
    """Another process is compiling a kernel, and this thread would rather not wait."""


@dataclass(frozen=True)
class _Patience:
    """How the threads of one run wait, and what they have asked for."""

    run: Run
    waits: bool = True
    ended: threading.Event = field(default_factory=threading.Event)
    asked: set[Future[None]] = field(default_factory=set)


_PATIENCE: ContextVar[_Patience | None] = ContextVar("patience", default=None)


class _Compiler:
    """This program's requests, and the process that takes the next one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: CompilerProcess | None = None
        self._requests: dict[Request, Future[None]] = {}

    def ask(self, request: Request) -> Future[None]:
        with self._lock:
            if not self._requests:
                notify("Compiling search kernels in the background; this happens only once.")
            if request not in self._requests:
                self._process = self._process or CompilerProcess()
                self._requests[request] = self._process.ask(request)
            return self._requests[request]

    def release(self) -> None:
        with self._lock:
            if self._process is not None:
                self._process.finish_alone()
                self._process = None


_compiler = _Compiler()


@contextmanager
def compiling_aside(run: Run) -> Iterator[None]:
    """In this block, a call of a kernel that is not compiled yet may raise `Stopped`."""
    may_wait = run.clock.limit == math.inf or are_exempt() or os.environ.get(WAIT_VARIABLE)
    patience = _Patience(run)
    try:
        with _with_patience(None if may_wait else patience):
            yield
    finally:
        patience.ended.set()
        if wait(patience.asked.copy(), timeout=0).not_done:
            _compiler.release()
            if not run.closed:
                run.notes.append(
                    "The run ended while its search was still being compiled, so a later run may "
                    "find a better plan. 'smvs compile' compiles it ahead of time."
                )


def compiling_here() -> AbstractContextManager[None]:
    """In this block, this thread asks no other process to compile."""
    return _with_patience(None)


def not_waiting() -> AbstractContextManager[None]:
    """In this block, raise `StillCompilingError` rather than wait for another process."""
    patience = _PATIENCE.get()
    return _with_patience(patience and replace(patience, waits=False))


@contextmanager
def _with_patience(patience: _Patience | None) -> Iterator[None]:
    token = _PATIENCE.set(patience)
    try:
        yield
    finally:
        _PATIENCE.reset(token)


def compiled_aside(request: Request) -> bool:
    """Wait until another process has dealt with a kernel. False means: compile it here."""
    if (patience := _PATIENCE.get()) is None:
        return False
    if patience.ended.is_set():
        raise Stopped
    try:
        future = _compiler.ask(request)
    except OSError:  # No process can be started.
        return False
    patience.asked.add(future)
    while not future.done():
        if not patience.waits:
            raise StillCompilingError
        if patience.ended.is_set() or patience.run.stopping:
            raise Stopped
        wait([future], POLL_SECONDS)
    return True


def _forget_compiler() -> None:
    global _compiler
    _compiler = _Compiler()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_compiler)
