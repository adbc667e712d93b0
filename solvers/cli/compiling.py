"""The ``compile`` command. It solves samples, so each kernel gets the types that real runs use."""

import time
from collections.abc import Iterator

import click
import numpy as np

from smvs_models import Coverage, Instance
from smvs_models.generate import random_instance

from ..api.solve import solve
from ..construction.sweep import prefix_peaks
from ..packing.stages import load_kernels
from ..runtime import cache_notice
from ..runtime.interrupt import catching_interrupts
from ..runtime.one_offs import exempting_one_offs
from .command import Command
from .terminal import lost_outputs, say


@click.command(cls=Command)
def compile_command() -> None:
    """Compile the search now, so that no run spends its time limit waiting for that.

    Run this after installing or upgrading smvs, such as in a container's build. The code is kept
    beside the package, or in the folder that NUMBA_CACHE_DIR names.
    """
    began = time.perf_counter()
    with catching_interrupts() as interrupted, exempting_one_offs():
        _compile_what_no_sample_reaches()
        for instance, seconds in _samples():
            solve(instance, time_limit=seconds, gap=0)
            if interrupted.is_set():
                raise KeyboardInterrupt
    if cache_notice.said.is_set():
        lost_outputs().append("The compiled kernels were not saved.")
    else:
        say(f"The search is compiled, after {time.perf_counter() - began:.0f} s.", err=True)


def _compile_what_no_sample_reaches() -> None:
    from scipy.sparse import eye_array

    from ..methods.blocks.machines import load_knapsacks

    load_knapsacks()
    load_kernels()
    prefix_peaks(eye_array(1000, format="csr"), np.arange(1000))


def _samples() -> Iterator[tuple[Instance, float]]:
    """Yield instances that between them reach every kernel, and the seconds that this takes."""
    yield random_instance("linear", 200, 8), 1.0
    yield random_instance("coverage", 3000, 8), 1.0
    yield random_instance("linear", 300, 3, machines=8, tightness=0.5), 1.0
    yield random_instance("linear", 100, 5, tightness=0.5), 1.0
    yield (
        random_instance("linear", 200, 1, machines=20, machine_kind="unrelated", tightness=0.5),
        2.0,
    )
    overlaps = np.random.default_rng(0).integers(0, 80, (80, 8))
    loads = 1.0 + overlaps[:, :1]
    covers = Coverage([np.unique(items) for items in overlaps], 1.0 + np.arange(80) % 13)
    yield Instance(loads, covers, max_loads=0.9 * loads.sum()), 1.0
