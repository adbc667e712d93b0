"""The `auto` and `local-search` methods: bound, round, search, then branch on what is left."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from smvs_models import Instance, Prices
from smvs_models.derived.steps import objective_step

from ...construction.descent import descend
from ...construction.first_solutions import offer_quick_schedules
from ...relaxation.cases import Case, relax
from ...relaxation.level_ranges import branch_on_levels
from ...runtime.background import warm_up
from ...runtime.clock import Stopped
from ...runtime.run import Run
from .. import enumeration
from ..blocks.instants import solve_by_instants
from .kernel_loading import Loader, NotCachedError, load_from_cache
from .measuring import measuring


@dataclass(frozen=True)
class StageParameters:
    #: Up to 2 to this power of schedules, and this many schedules times resources, trying them all
    #: beats loading the compiled search.
    enumeration_bits: int = 14
    enumeration_work: int = 2**19
    #: Up to this size, HiGHS is tried before anyone is made to wait for the compiler.
    small_jobs: int = 80
    small_rows: int = 2000
    #: The share of the time limit after which the search takes over from an unfinished bound.
    bound_share: float = 0.7


PARAMETERS = StageParameters()


def run_method(run: Run, *, statistics: bool = False, without: Iterable[str] = ()) -> None:
    """Bound, round, search, then solve what is left exactly."""
    with measuring(run, statistics, without):
        if run.instance.penalty.explicit:
            improve(run, exact=True)
        else:
            from ..black_box.stages import solve_blackbox

            solve_blackbox(run, improve)
    run.guarantee = None


def improve(run: Run, *, exact: bool) -> None:
    """Solve the instance whole, or piece by piece if it falls apart."""
    offer_quick_schedules(run)
    # One peak ties all jobs together, and looking for pieces needs a slow import.
    if not (run.instance.data.load_cost.is_one_peak or _is_tiny(run.instance) or run.done):
        from .decomposition import decomposed
        from .pieces import solve_pieces

        split = decomposed(run.instance, run.objective)
        if split and run.components.use("pieces"):
            solve_pieces(run, split, partial(_improve_piece, exact=exact), exact=exact)
            # Only linking jobs can leave a gap that the whole instance might still close.
            if run.done or not (exact and len(split.links)):
                return
    _search_and_branch(run, *_bound(run), exact=exact)


def _improve_piece(run: Run, *, exact: bool) -> Prices | None:
    cases, in_time = _bound(run)
    with suppress(Stopped):
        _search_and_branch(run, cases, in_time, exact=exact)
    return cases[0].whole or cases[0].prices


def _bound(run: Run) -> tuple[list[Case], bool]:
    """Return the cases, and whether the bound had all the time that it needed."""
    bounding = run.fork(reporting=True, share=PARAMETERS.bound_share)
    cases = relax(bounding, max(run.gap / 10, 1e-8))
    run.incumbent.absorb(bounding.incumbent)
    return cases, not bounding.stopping


def _is_tiny(instance: Instance) -> bool:
    bits = float(np.log2(enumeration.choice_counts(instance)).sum())
    return (
        bits <= PARAMETERS.enumeration_bits
        and 2**bits * instance.n_resources <= PARAMETERS.enumeration_work
    )


def _is_small(instance: Instance) -> bool:
    n_rows = instance.loads.shape[0]
    return instance.n_jobs <= PARAMETERS.small_jobs and n_rows <= PARAMETERS.small_rows


def _search_and_branch(run: Run, cases: list[Case], in_time: bool, *, exact: bool) -> None:
    if run.done:
        return
    if exact and _is_tiny(run.instance) and run.components.use("enumeration"):
        enumeration.run_method(run)
        return

    descend(run)
    if exact and not run.done:
        run.step = objective_step(run.instance)
        run.prove(run.bound)  # This rounds the bound up to a step.
        branch_on_levels(run, cases)
        solve_by_instants(run, cases[0].approximation.problem)
    if run.done:
        return
    if exact and _is_small(run.instance) and run.components.is_on("highs"):
        with suppress(NotCachedError):
            _search(run, cases, load_from_cache, in_time, exact=exact)
            return
        from .mip_phase import try_highs_alone

        try_highs_alone(run, cases)
        if run.done:
            return
    _search(run, cases, warm_up, in_time, exact=exact)


def _load_tree() -> None:
    """Load the branch and bound, and with it Numba and the search, whose imports are slow."""
    from ...backends.branch_and_bound import Tree
    from ...search.kernels import one_job
    from . import mip_phase  # noqa: F401

    Tree(one_job()[0], 2.0).advance(2.0, 0.0, 1)


def _search(run: Run, cases: list[Case], load: Loader, in_time: bool, *, exact: bool) -> None:
    """Search until that stalls, and then let HiGHS join in."""
    load(run, _load_tree)
    from ..blocks.machines import machine_prover
    from .case_scheduler import CaseScheduler
    from .mip_phase import run_mip_phase

    search = run.fork(reporting=True)
    if not in_time:
        # The time limit has cut a stage short, so results already depend on the clock. Searching
        # on to the limit keeps such a run from ending as if its seed had decided the answer.
        search.gap = 0.0
    scheduler = CaseScheduler(search, cases, load, exact=exact)
    prover = machine_prover(search, cases) if exact else None
    while not (search.done or (scheduler.stalled and not (prover and prover.is_closing))):
        scheduler.round(run.threads)
        if prover:
            prover.keep_up(scheduler.work)
    if exact and not search.done and run.components.use("highs"):
        run_mip_phase(run, scheduler)
    run.check()


def run_local_search(run: Run, *, statistics: bool = False, without: Iterable[str] = ()) -> None:
    """Bound, round and anneal as `auto` does, and end when the search stalls."""
    with measuring(run, statistics, without):
        if run.instance.penalty.explicit:
            improve(run, exact=False)
        else:
            from ..black_box.stages import search

            search(run, improve)
