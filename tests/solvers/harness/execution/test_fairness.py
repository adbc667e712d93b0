"""What a study leaves off a run's clock, and methods that users register."""

import subprocess
import sys
import textwrap
import time

import pytest

from smvs_models import InputError, Instance, Linear
from smvs_solvers import METHODS, Method, compare, worst_case
from smvs_solvers.runtime.clock import COMPILE_TIME, Clock
from smvs_solvers.runtime.one_offs import exempting_one_offs

INSTANCE = Instance([[4, 1], [1, 3]], Linear([1, 5]))


def script(folder, code):
    (folder / "study.py").write_text(textwrap.dedent(code), encoding="utf-8")
    done = subprocess.run([sys.executable, "study.py"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_slow_import_fails_no_run_and_a_script_can_register_a_method(tmp_path):
    for name in ("slow", "slower"):
        (tmp_path / f"{name}.py").write_text("import time; time.sleep(1.5)")
    code = """
        import numpy as np
        from smvs import METHODS, Instance, Linear, Method, compare

        def heuristic(instance):
            import slow
            return [0]

        def run_method(run):
            if run.instance.n_jobs == 2:
                import slower
            run.check()
            run.offer(np.arange(run.instance.n_jobs) == 0)

        # The second takes the place of a built-in method.
        for name in ("mine", "rounding"):
            METHODS[name] = Method(name, "__main__", "mine", "none")
        instance = Instance([[4, 1], [1, 3]], Linear([1, 5]))
        methods = [heuristic, "mine", "rounding"]
        study = compare(instance, methods, reference="enumerate", workers=1, time_limit=1)
        for row in study.rows:
            print(f"{row.status},{row.objective},{row.timed_out},{row.promised_ratio}")
    """
    assert script(tmp_path, code) == ["ok,4.0,False,None"] * 3


def test_a_journal_follows_the_code_of_a_users_method(tmp_path):
    code = """
        import numpy as np
        from smvs import METHODS, Instance, Linear, Method, compare

        def run_method(run):
            run.offer(np.arange(run.instance.n_jobs) == JOB)

        METHODS["mine"] = Method("mine", "__main__", "mine", "none")
        instance = Instance([[4, 1], [1, 3]], Linear([1, 5]))
        for JOB in (0, 0, 1):
            study = compare(instance, "mine", reference="enumerate", workers=0, journal="runs")
            print(f"{study.resumed},{study.rows[0].objective}")
    """
    assert script(tmp_path, code) == ["0,4.0", "1,4.0", "0,9.0"]


def test_the_clock_stops_while_anyones_function_compiles():
    import numba

    twice, pauses = numba.njit(lambda number: 2 * number), []
    with exempting_one_offs(pauses.append):
        before = COMPILE_TIME.seconds()
        assert twice(21) == 42
        assert COMPILE_TIME.seconds() > before and pauses[0] and not pauses[-1]
        pauses.clear()
        assert twice(4) == 8 and not pauses
    clock = Clock(None)
    time.sleep(0.01)
    assert clock.elapsed >= 0.01


@pytest.mark.parametrize(
    ("module", "cause"), [("no_such_module", "cannot be found"), ("json", "has no function")]
)
def test_a_method_that_cannot_be_loaded_is_refused_before_any_run(monkeypatch, module, cause):
    monkeypatch.setitem(METHODS, "mine", Method("mine", module, "mine", "none"))
    with pytest.raises(InputError, match=f"'mine'.*{module}.*{cause}"):
        compare(INSTANCE, "mine")


def test_the_search_for_a_worst_case_says_when_runs_timed_out():
    found = worst_case("enumerate", n_jobs=2, evaluations=2, run_time_limit=0)
    assert 0 < found.timed_out <= found.evaluations
    assert f"{found.timed_out:,} of {found.evaluations:,} runs" in repr(found)
    assert "Timed out" not in repr(worst_case("enumerate", n_jobs=2, evaluations=2))
