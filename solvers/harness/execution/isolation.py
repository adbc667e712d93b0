"""Runs in a separate process, so that a hang or a crash costs one run and nothing else."""

import io
import math
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from ...api.registry import Method
from ...runtime.clock import Clock
from ...runtime.worker import Worker
from .limits import LIMITS
from .trial import TrialOutcome, TrialSettings, describe, run_trial


@dataclass(frozen=True)
class TrialRequest:
    """A run, packed for another process."""

    contender: bytes
    instance: bytes
    settings: TrialSettings


class Sandbox:
    """A worker process that is kept between runs, and replaced when one hangs or crashes."""

    def __init__(self) -> None:
        self._worker: Worker | None = None

    def run(self, task: TrialRequest, stop: threading.Event) -> TrialOutcome:
        """Return the task's outcome, or give up as soon as ``stop`` is set."""
        if self._worker is None or self._worker.process.poll() is not None:
            self.close()
            self._worker = Worker()
        self._worker.ask(_serve_task, task)
        began, deadline = None, time.monotonic() + LIMITS.loading_seconds
        while not stop.is_set():
            try:
                kind, content = self._worker.replies.get(timeout=LIMITS.poll_seconds)
            except queue.Empty:
                if time.monotonic() < deadline:
                    continue
                kind, content = "late", None
            if kind == "report":
                began = began or time.monotonic()
                deadline = time.monotonic() + content
            elif kind == "returned":
                outcome: TrialOutcome = content
                return outcome
            else:
                self.close()
                return _failure(kind, content, task, began)
        self.close()
        return TrialOutcome(fault="was interrupted", lasting=False)

    def close(self) -> None:
        """End the process."""
        if self._worker is not None:
            self._worker.end()
            self._worker = None


def _failure(kind: str, content: object, task: TrialRequest, began: float | None) -> TrialOutcome:
    if kind == "late" and began is not None:
        fault = f"timed out: no answer within the time limit of {task.settings.time_limit:g} s"
    elif kind == "late":
        fault = f"timed out: not loaded within {LIMITS.loading_seconds:g} s"
    elif isinstance(content, int):
        names = {-number: f"signal {number.name}" for number in signal.Signals}
        fault = f"crashed its process ({names.get(content, f'exit status {content}')})"
    else:
        fault = f"raised {content}"
    if began is None:
        return TrialOutcome(fault=fault, lasting=False)
    return TrialOutcome(fault=fault, seconds=time.monotonic() - began, timed_out=kind == "late")


class _Allowance:
    """Tells the sandbox how much longer to wait, with extra time while the clock stands still."""

    def __init__(self, report: Callable[[float], None], seconds: float) -> None:
        self._report, self._clock = report, Clock(seconds)
        self._latest_end = time.monotonic() + seconds + LIMITS.loading_seconds
        self.announce(paused=False)

    def announce(self, paused: bool) -> None:
        at_most = self._latest_end - time.monotonic()
        self._report(at_most if paused else min(self._clock.remaining, at_most))


def _serve_task(report: Callable[[float], None], task: TrialRequest) -> TrialOutcome:
    """The worker's side. It reports how long the run may take, whenever that changes."""
    # Standard input carries our requests. What a heuristic prints goes to standard error.
    requests, sys.stdin = sys.stdin, io.StringIO()
    os.dup2(2, 1)
    try:
        try:
            contender, instance = pickle.loads(task.contender), pickle.loads(task.instance)
        except (Exception, SystemExit) as error:
            return TrialOutcome(fault=f"could not be loaded: {describe(error)}", lasting=False)
        limit = math.inf if task.settings.time_limit is None else task.settings.time_limit
        if isinstance(contender, Method):
            allowance = _Allowance(report, 2 * limit + LIMITS.method_grace_seconds)
            return run_trial(contender, instance, task.settings, observer=allowance.announce)
        original = pickle.loads(task.instance)
        allowance = _Allowance(report, limit + LIMITS.heuristic_grace_seconds)
        return run_trial(contender, instance, task.settings, original, allowance.announce)
    finally:
        sys.stdin = requests
        sys.stdout.flush()
