"""Stopping, threads, forks and the other traps around the solvers."""

import os
import signal
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import support
from smvs_models import InputError, SolverError
from smvs_models.formulations.compact import encode
from smvs_models.formulations.problem import Problem
from smvs_solvers import METHODS, solve
from smvs_solvers.api.solve import running
from smvs_solvers.backends.highs import load, new_highs, solve_with_highs
from smvs_solvers.backends.mip import MipRequest
from smvs_solvers.backends.pyomo_solvers import solve_with_pyomo
from smvs_solvers.runtime.clock import COMPILE_TIME, Clock
from smvs_solvers.runtime.run import Run
from support import assert_sound, optimum, random_instance

HARD = random_instance(0, 400, 30)


def run_script(folder, text, **environment):
    """Run a plain script, with no ``__main__`` guard, and return what it printed."""
    script = folder / "script.py"
    header = "from support import *\nfrom smvs_solvers import solve\n"
    script.write_text(header + textwrap.dedent(text))
    environment |= {"PYTHONPATH": str(Path(support.__file__).parent)}
    done = subprocess.run(
        [sys.executable, script], env=os.environ | environment, capture_output=True, timeout=200
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().split(), done.stderr.decode()


@pytest.mark.parametrize("method", METHODS)
def test_no_time_still_gives_a_schedule(method):
    instance = random_instance(0, 12, 3)
    result = solve(instance, method, time_limit=0)
    assert_sound(instance, result)
    assert result.status in ("time-limit", "feasible")


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_the_clock_ends_a_hard_run(method):
    result = solve(HARD, method, time_limit=1, gap=0)
    assert result.status == "time-limit"
    assert result.lower_bound <= result.objective < HARD.objective([])


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_returns_the_best_schedule(method, number, monkeypatch):
    prove, before, sent = Run.prove, signal.getsignal(number), threading.Event()

    def prove_then_signal(run, bound):
        prove(run, bound)
        if bound > 0 and not sent.is_set():
            sent.set()
            threading.Timer(0.2, os.kill, (os.getpid(), number)).start()

    monkeypatch.setattr(Run, "prove", prove_then_signal)
    result = solve(HARD, method, time_limit=120, gap=0)
    assert result.status == "interrupted"
    assert 0 < result.lower_bound < result.objective < HARD.objective([])
    assert signal.getsignal(number) is before


def test_solves_may_overlap_in_threads():
    tasks = [(random_instance(s, 9, 3), m) for s in range(3) for m in ("exact", "auto")]
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda request: solve(*request, gap=0), tasks))
    for (instance, _), result in zip(tasks, results, strict=True):
        assert result.objective == pytest.approx(optimum(instance))


def test_solving_after_a_fork_and_beside_the_users_own_highs(tmp_path):
    printed, _ = run_script(
        tmp_path,
        """
        import highspy, os
        def own_solve():
            highs = highspy.Highs()
            highs.silent()
            highs.setOptionValue("threads", 3)
            highs.addVar(0, 1)
            assert highs.run() == highspy.HighsStatus.kOk
        def solves():
            instance = random_instance(0, 10, 3)
            return [solve(instance, method, gap=0).status for method in ("auto", "exact")]
        solves()
        own_solve()
        if os.fork() == 0:
            print(*solves(), flush=True)
            os._exit(0)
        os.wait()
        print(*solves())
        """,
    )
    assert printed == ["optimal"] * 4


def test_runs_too_short_to_start_a_solver_add_up_to_starting_it(tmp_path):
    printed, _ = run_script(
        tmp_path,
        """
        runs = (solve(random_instance(0), "exact", time_limit=0.3) for _ in range(300))
        print(any(run.status == "optimal" for run in runs))
        """,
    )
    assert printed == ["True"]


def test_a_small_solve_imports_nothing_heavy(tmp_path):
    printed, _ = run_script(
        tmp_path,
        """
        import sys
        solve(random_instance(0, 10, 3, ("linear", "coverage")))
        print(*{"cvxpy", "pyomo", "numba", "pandas", "matplotlib"} & set(sys.modules), "end")
        """,
    )
    assert printed == ["end"]


def test_a_small_table_does_not_wait_for_the_compiler(tmp_path):
    printed, messages = run_script(
        tmp_path,
        """
        plain = random_instance(0, 60, 3, ("linear", "coverage"))
        for instance in plain, random_instance(0, 14, 3).replace(max_loads=150).on_machines(3):
            print(solve(instance, time_limit=None).status)
        """,
        NUMBA_CACHE_DIR=str(tmp_path / "empty"),
    )
    assert printed == ["optimal", "optimal"]
    assert "Compiling" not in messages


def test_kernels_compile_where_nothing_can_be_cached(tmp_path):
    printed, messages = run_script(
        tmp_path,
        """
        from smvs_solvers.runtime.clock import COMPILE_TIME
        from smvs_solvers.runtime.compiled import kernel
        # Code with no file has nowhere to be cached, like code in a read-only install.
        names = {"__name__": "smvs_solvers.example"}
        exec("def twice(x): return 2 * x", names)
        print(kernel(names["twice"])(21), COMPILE_TIME.seconds() > 0)
        """,
    )
    assert printed == ["42", "True"]
    assert "Compiling" in messages and "only once" not in messages
    assert "cache folder can be written" in messages and "Set NUMBA_CACHE_DIR" in messages


def test_compiling_is_not_charged_to_the_clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    monkeypatch.setattr(COMPILE_TIME, "_state", (0.0, None))
    clock = Clock(5)
    COMPILE_TIME.begin()
    now[0] += 20
    COMPILE_TIME.end()
    now[0] += 1
    assert (clock.elapsed, clock.remaining) == (1, 4)


def test_highs_is_never_given_what_it_would_misread():
    with pytest.raises(SolverError, match="mip_rel_gapp"):
        new_highs(mip_rel_gapp=0)
    problem = Problem.of(random_instance(0))
    with pytest.raises(SolverError, match="too wide"):
        load(new_highs(), encode(problem, 1e-15).program, integer=True)
    program = encode(problem, 1.0).program
    with pytest.raises(SolverError, match="not finite"):
        load(new_highs(), replace(program, floors=program.floors * np.nan), integer=True)


@pytest.mark.parametrize("backend", [solve_with_highs, partial(solve_with_pyomo, name="highs")])
def test_infeasible_is_never_taken_for_a_proof(backend):
    program = encode(Problem.of(random_instance(0)), 1.0).program
    broken = MipRequest(replace(program, floors=program.floors + 1e6), 3, gap=0, seed=0)
    with ThreadPoolExecutor(1) as thread:
        outcome = thread.submit(backend, lambda message: None, broken).result()
    assert (outcome.bound, outcome.finished) == (-np.inf, False)


def test_blas_is_held_to_one_thread_and_then_released():
    def blas_threads():
        return [pool["num_threads"] for pool in threadpool_info() if "numpy" in pool["filepath"]]

    before = blas_threads()
    with running(HARD, None, threads=1):
        solve(random_instance(0))
        assert blas_threads() == [1] * len(before)
    assert blas_threads() == before


def test_scipys_blas_is_held_too_when_it_is_loaded_during_a_run(tmp_path):
    printed, _ = run_script(
        tmp_path,
        """
        import sys
        from threadpoolctl import threadpool_info
        from smvs_solvers.api.solve import running
        def show():
            print({pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"})
        show()
        with running(random_instance(0), None, threads=1):
            assert "scipy.linalg" not in sys.modules
            import scipy.linalg
            show()
        show()
        with running(random_instance(0), None, threads=1):
            show()
        """,
    )
    assert printed == [printed[0], "{1}"] * 2


def test_solving_in_a_thread_that_outlives_the_main_one(tmp_path):
    printed, messages = run_script(
        tmp_path,
        """
        import threading
        def late():
            threading.main_thread().join()
            from smvs_solvers import compare, lower_bound
            small = random_instance(0, 10, 3, ("linear", "coverage"))
            print(solve(small, "exact", gap=0).status)
            print(solve(random_instance(0, 60, 5), gap=0, threads=2).status)
            print(lower_bound(small, "lovasz").value > 0)
            print(compare(small, ["enumerate"], reference="enumerate", workers=1).ok)
        threading.Thread(target=late).start()
        """,
    )
    assert printed == ["optimal", "optimal", "True", "True"], messages


def test_progress_goes_to_standard_error(capsys):
    solve(random_instance(0), progress=True)
    captured = capsys.readouterr()
    assert not captured.out
    assert all(word in captured.err for word in ("objective", "bound", "gap"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "exakt"}, "Did you mean 'exact'"),
        ({"time_limit": -1}, "time_limit"),
        ({"gap": float("nan")}, "gap"),
        ({"seed": 1.5}, "seed"),
        ({"threads": 0}, "threads"),
        ({"start": ["x"]}, "start names an unknown job"),
        ({"timelimit": 3}, "Did you mean 'time_limit'"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        solve(random_instance(0), **settings)
