"""Loading the kernels before the search starts, while a run can still be stopped."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from smvs_models import Instance, Linear
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.restriction import Restriction
from smvs_models.model.solution import Solution

from ...runtime.background import warm_up
from ...runtime.run import Run


def load_kernels(run: Run, *, flips: bool, compiling: bool = True) -> bool:
    """Load the tree and an annealer. Without ``compiling``, tell whether the cache has them."""
    loaders = _load_tree, _load_annealer if flips else _load_mode_annealer
    try:
        for load in loaders:
            warm_up(run, load if compiling else _cached_only(load))
    except _NotCachedError:
        return False
    return True


class _NotCachedError(Exception):
    pass


@cache
def _cached_only(load: Callable[[], None]) -> Callable[[], None]:
    return partial(_load_from_cache, load)


def _load_from_cache(load: Callable[[], None]) -> None:
    from ...runtime.compiled import compiling_raises

    with compiling_raises(_NotCachedError):
        load()


def _one_job() -> tuple[Problem, Solution]:
    return Problem.of(Instance([[2.0]], Linear([1.0]))), Solution(np.arange(1))


def _load_tree() -> None:
    """Import the later stages too."""
    from ...backends.branch_and_bound import Tree
    from . import mip_phase  # noqa: F401

    Tree(_one_job()[0], 2.0).advance(2.0, 0.0, 1)


def _load_annealer() -> None:
    from ...search.annealer import Annealer, CoolingSchedule

    problem, start = _one_job()
    Annealer(problem).search(start, CoolingSchedule(1, 1, 1, 1), 1, 0, bool)


def _load_mode_annealer() -> None:
    from ...search.annealer import CoolingSchedule
    from ...search.mode_annealer import ModeAnnealer
    from ...search.subproblem import Subproblem

    (problem, start), one = _one_job(), np.ones(1)
    single = Subproblem(
        problem, Restriction(start, np.arange(1)), one, one, one, one, one, one, one, one, 1.0
    )
    ModeAnnealer(single, 0).search(start, CoolingSchedule(1, 1, 1, 1), 1, bool)
