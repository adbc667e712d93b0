"""A run that needs a kernel which is not compiled yet."""

import os
import subprocess
import sys
import threading
from concurrent.futures import Future
from contextlib import nullcontext
from importlib import import_module
from unittest.mock import Mock

import numba
import pytest

from smvs_models import Instance, Linear
from smvs_solvers.runtime import compiling_aside as aside
from smvs_solvers.runtime.background import is_ready, warm_up
from smvs_solvers.runtime.clock import COMPILE_TIME, Clock, Deadline, Stopped
from smvs_solvers.runtime.one_offs import exempting_one_offs
from smvs_solvers.runtime.run import Run

SOURCE = """
from smvs_solvers.runtime.compiled import kernel

@kernel
def twice(x):
    return 2 * x
"""


class StuckProcess:
    """Stands for a compiler that takes until the test says so, and then has saved nothing."""

    def __init__(self):
        self.answer, self.requests, self.is_alone = Future(), [], False

    def ask(self, request):
        self.requests.append(request.name)
        return self.answer

    def finish_alone(self):
        self.is_alone = True


@pytest.fixture
def twice(tmp_path, monkeypatch):
    (tmp_path / "new_kernels.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv(aside.WAIT_VARIABLE)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(aside, "_compiler", aside._Compiler())
    yield import_module("new_kernels").twice
    del sys.modules["new_kernels"]


@pytest.fixture
def stuck(monkeypatch):
    process = StuckProcess()
    monkeypatch.setattr(aside, "CompilerProcess", lambda: process)
    return process


def run_of(seconds):
    return Run.of(Instance([[1.0]], Linear([1.0])), Deadline(Clock(seconds)))


def test_another_process_compiles_and_this_one_loads(twice):
    run, before = run_of(600), COMPILE_TIME.seconds()
    with aside.compiling_aside(run):
        assert twice(21) == 42
    assert twice.stats.cache_hits and not twice.stats.cache_misses
    assert COMPILE_TIME.seconds() == before and not run.notes
    aside._compiler._process._process.kill()


def test_a_run_ends_at_its_limit_and_leaves_the_compiler_to_finish(twice, stuck):
    for _ in range(2):
        run = run_of(0.05)
        with pytest.raises(Stopped), aside.compiling_aside(run):
            twice(21)
        assert stuck.is_alone and "smvs compile" in run.notes[0]
    assert stuck.requests == ["twice"]


def test_a_caller_with_another_way_does_not_wait(twice, stuck):
    def load():
        twice(21)

    run = run_of(600)
    with aside.compiling_aside(run):
        assert not is_ready(run, load) and not twice.signatures
        stuck.answer.set_result(None)
        assert is_ready(run, load) and twice.signatures


def test_a_run_takes_over_the_loading_that_an_earlier_one_gave_up(twice, stuck):
    def load():
        begun.set()
        later.wait()
        twice(21)

    begun, later, first, second = threading.Event(), threading.Event(), run_of(600), run_of(600)
    first.deadline.interrupted = begun
    with pytest.raises(Stopped), aside.compiling_aside(first):
        warm_up(first, load)
    stuck.answer.set_result(None)
    threading.Timer(0.05, later.set).start()
    with aside.compiling_aside(second):
        warm_up(second, load)
    assert twice.signatures


def test_a_first_solve_keeps_to_its_limit(tmp_path):
    script = """
from concurrent.futures import Future
from unittest.mock import Mock
import smvs
from smvs_solvers.runtime import clock, compiling_aside
compiling_aside.CompilerProcess = lambda: Mock(ask=lambda request: Future())
result = smvs.solve(smvs.generate.random_instance("linear", 300, 8), time_limit=2, gap=0)
assert clock.COMPILE_TIME.seconds() == 0
assert result.status == "time-limit" and result.rejected
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), aside.WAIT_VARIABLE: ""}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True, timeout=120)


@pytest.mark.parametrize("reason", ["no limit", "variable", "study", "full disk"])
def test_some_runs_compile_on_the_spot(twice, stuck, monkeypatch, reason):
    if reason == "variable":
        monkeypatch.setenv(aside.WAIT_VARIABLE, "1")
    if reason == "full disk":
        monkeypatch.setattr("tempfile.TemporaryFile", Mock(side_effect=OSError(28, "No space")))
    study = exempting_one_offs() if reason == "study" else nullcontext()
    with study, aside.compiling_aside(run_of(None if reason == "no limit" else 0)):
        assert twice(21) == 42 and not stuck.requests
