"""One contestant's process. It warms up, waits for the word to start, and logs what it finds."""

import json
import math
import pickle
import sys
import threading
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rivals
import synthetic

from smvs_models import NoScheduleError

SAMPLE_SECONDS = 5.0
WARM_UP_SECONDS = 0.5


class Request(NamedTuple):
    contestant: str
    seconds: float
    gap: float
    seed: int
    cores: int
    copy: int = 0
    without: tuple[str, ...] = ()


class Log:
    """Events as lines of JSON, written at once so that they outlive a process that is ended."""

    def __init__(self, file, seconds):
        self._file, self._seconds, self._bound = file, seconds, 0.0
        self._lock, self._began = threading.Lock(), time.perf_counter()

    def elapsed(self):
        return time.perf_counter() - self._began

    def remaining(self):
        return max(self._seconds - self.elapsed(), 0.01)

    def schedule(self, mode_rows):
        self.write(seconds=self.elapsed(), mode_rows=np.asarray(mode_rows).tolist())

    def bound(self, value):
        if self._bound < value < math.inf:
            self._bound = value
            self.write(seconds=self.elapsed(), bound=value)

    def write(self, **event):
        with self._lock:
            print(json.dumps(event), file=self._file, flush=True)


def smvs(instance, request, log):
    from smvs_solvers import solve
    from smvs_solvers.runtime.clock import COMPILE_TIME

    compiled = COMPILE_TIME.seconds()
    settings = {"gap": request.gap, "seed": request.seed, "threads": request.cores}
    settings |= {"statistics": True, "without": request.without}
    try:
        result = solve(instance, time_limit=log.remaining(), **settings)
    except NoScheduleError:
        return
    if result.status == "interrupted":  # A run that was cut short must not be saved.
        raise KeyboardInterrupt
    ended = log.elapsed()
    # Whatever the result's own clock left out is charged before its first schedule.
    uncounted = max(ended - result.seconds, 0.0)
    for seconds, objective, bound in result.history:
        finite = {"objective": objective} if math.isfinite(objective) else {}
        log.write(seconds=uncounted + seconds, bound=bound, **finite)
    log.write(seconds=ended, mode_rows=result.mode_rows.tolist(), bound=result.lower_bound)
    compiling = COMPILE_TIME.seconds() - compiled
    log.write(seconds=ended, compiling=compiling, statistics=result.details.get("statistics", {}))


SOLVERS = {"smvs": smvs, "HiGHS": rivals.highs, "SCIP": rivals.scip, "CP-SAT": rivals.cp_sat}


def _peak_megabytes():
    """Return Linux's own count, which misses no short peak; 0 elsewhere."""
    status = Path("/proc/self/status")
    return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024 if status.exists() else 0


def main(instance_path, log_path, request):
    def load():
        return pickle.loads(instance_path.read_bytes())

    solver = SOLVERS[request.contestant]
    with log_path.with_suffix(".warm-up").open("w") as file:
        # A small instance is solved to the end, so that every late import is made.
        sample = synthetic.dense("linear", *((100, 5) if solver is smvs else (10, 2)), 0)
        solver(sample, request._replace(gap=0.0), Log(file, SAMPLE_SECONDS))
        if solver is smvs:
            # It loads only the kernels that an instance needs. The timed run gets a fresh copy.
            solver(load(), request, Log(file, WARM_UP_SECONDS))
    instance = load()
    log_path.with_suffix(".ready").touch()
    if not sys.stdin.readline():
        return
    with log_path.open("w") as file:
        log = Log(file, request.seconds)
        solver(instance, request, log)
        log.write(seconds=log.elapsed(), megabytes=_peak_megabytes())


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), Request(*json.loads(sys.argv[3])))
