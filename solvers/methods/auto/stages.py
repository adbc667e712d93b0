"""The `auto` and `local-search` methods: bound, round, search, then branch on what is left."""

from collections.abc import Iterable
from contextlib import suppress
from functools import partial

import numpy as np

from smvs_models import Instance, Prices
from smvs_models.derived.steps import objective_step

from ...construction.first_solutions import offer_quick_schedules
from ...relaxation.cases import Case, relax
from ...runtime.clock import Stopped
from ...runtime.run import Run
from ...search.allowances import suits_allowances
from ...search.descent import descend
from .. import enumeration
from .kernel_loading import load_kernels
from .measuring import measuring

#: Up to this many subsets times resources, trying them all beats loading the compiled search.
_ENUMERATION_WORK = 2**19
_ENUMERATION_JOBS = 14
#: Up to this size, HiGHS is tried before anyone is made to wait for the compiler.
_SMALL_JOBS, _SMALL_ROWS = 80, 2000
#: The share of the time limit after which the search takes over from an unfinished bound.
_BOUND_SHARE = 0.7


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
    if run.instance.features and not _is_tiny(run.instance) and not run.done:
        from .decomposition import decomposed
        from .pieces import solve_pieces

        if split := decomposed(run.instance, run.objective):
            solve_pieces(run, split, partial(_improve_piece, exact=exact), exact=exact)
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
    bounding = run.fork(reporting=True, share=_BOUND_SHARE)
    cases = relax(bounding, max(run.gap / 10, 1e-8))
    run.incumbent.absorb(bounding.incumbent)
    return cases, not bounding.stopping


def _is_tiny(instance: Instance) -> bool:
    choices = float(np.log2(enumeration.choice_counts(instance)).sum())
    return choices <= _ENUMERATION_JOBS and 2**choices * instance.n_resources <= _ENUMERATION_WORK


def _is_small(instance: Instance) -> bool:
    return instance.n_jobs <= _SMALL_JOBS and instance.loads.shape[0] <= _SMALL_ROWS


def _search_and_branch(run: Run, cases: list[Case], in_time: bool, *, exact: bool) -> None:
    if run.done:
        return
    if exact and _is_tiny(run.instance):
        enumeration.run_method(run)
        return

    descend(run)
    if exact and not run.done:
        run.step = objective_step(run.instance)
        run.prove(run.bound)
    if run.done:
        return
    problem = cases[0].approximation.problem
    flips = problem.is_simple or suits_allowances(problem)
    if exact and _is_small(run.instance) and not load_kernels(run, flips=flips, compiling=False):
        from .mip_phase import try_highs_alone

        try_highs_alone(run, cases)
        if run.done:
            return
    load_kernels(run, flips=flips)
    from .case_scheduler import CaseScheduler
    from .mip_phase import run_mip_phase

    search = run.fork(reporting=True)
    if not in_time:
        search.gap = 0.0  # The clock has had a say, so let it be what ends the run.
    scheduler = CaseScheduler(search, cases, exact=exact)
    while not (search.done or scheduler.stalled):
        scheduler.round(run.threads)
    if exact and not search.done:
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
