"""A process that compiles kernels into the cache, and may outlive the run that needs them.

A thread would not do: it cannot be ended, so the program could not exit at its time limit.
"""

import os
import pickle
import queue
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

from .processes import python_process


class Request(NamedTuple):
    """A kernel, Numba's types of its arguments, and the folder of its cache."""

    module: str
    name: str
    signature: Any
    folder: str


class CompilerProcess:
    """Takes requests in turn. Each future ends when its kernel is cached, or never will be."""

    def __init__(self) -> None:
        # It must hold none of our streams, or whoever reads them would wait for it.
        self._process = python_process(f"from {__name__} import serve; serve()", quiet=True)
        self._pending: queue.SimpleQueue[Future[None] | None] = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()
        self._send(sys.path)

    def ask(self, request: Request) -> Future[None]:
        future: Future[None] = Future()
        self._pending.put(future)
        self._send(request)
        return future

    def finish_alone(self) -> None:
        """Take no more requests, and go on to all other kernels, for the sake of the next run."""
        self._send(None)
        self._pending.put(None)

    def _send(self, message: object) -> None:
        with suppress(OSError):
            cast(IO[bytes], self._process.stdin).write(pickle.dumps(message))

    def _read(self) -> None:
        with self._process:
            while (future := self._pending.get()) is not None:
                cast(IO[bytes], self._process.stdout).read(1)  # Empty if the process has died.
                future.set_result(None)
            self._process.wait()


def serve() -> None:
    """Answer requests until the caller goes away, or says to finish alone."""
    with suppress(EOFError):
        while (request := pickle.load(sys.stdin.buffer)) is not None:
            folder = Path(request.folder)
            with _exclusive(folder / f"{request.name}.lock", wait=True):
                _kernel(request).compile(request.signature)
            with suppress(OSError):
                os.write(sys.stdout.fileno(), b".")
        _compile_the_rest(folder)


def _kernel(request: Request) -> Any:
    found = getattr(import_module(request.module), request.name)
    return (
        found
        if hasattr(found, "compile")
        else import_module(".compiled", __package__).kernel(found)
    )


def _compile_the_rest(folder: Path) -> None:
    if hasattr(os, "nice"):
        os.nice(10)
    with _exclusive(folder / "all.lock", wait=False):
        # Only the layers above know the kernels, so this calls the program as a user would.
        import_module("..cli", __package__).main(["compile"])


@contextmanager
def _exclusive(path: Path, *, wait: bool) -> Iterator[None]:
    """Keep many short runs from each compiling the same. Without ``wait``, exit if one is."""
    with path.open("a") as lock:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(lock, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                sys.exit()
            except OSError:  # Some file systems have no locks.
                pass
        yield
