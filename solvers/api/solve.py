"""The front door: `solve`."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from smvs_models import InfeasibleError, InputError, Instance, NoScheduleError, OracleError
from smvs_models.base.arrays import frozen
from smvs_models.base.errors import suggestion
from smvs_models.certificates.certificate import require_explicit
from smvs_models.instance import checked_instance
from smvs_models.model.plan_check import checked_solution
from smvs_models.model.solution import REJECTED, Solution

from ..results.result import Result, Status, bottleneck, relative_gap
from ..runtime import settings
from ..runtime.blas import single_threaded_blas
from ..runtime.clock import Clock, Deadline, Stopped
from ..runtime.compiling_aside import compiling_aside
from ..runtime.interrupt import catching_interrupts
from ..runtime.progress import showing_progress
from ..runtime.run import Run
from .registry import extension_for, find_method

#: Naming a million jobs in the result takes time, which the limit must cover too.
_REPORTING_SECONDS_PER_JOB = 1e-7
#: With a proof, the method has this share of the time limit to find the schedule.
_SEARCH_SHARE = 0.25


def solve(
    instance: Instance,
    method: str = "auto",
    *,
    time_limit: float | None = 30,
    gap: float = 1e-4,
    seed: int = 0,
    start: Result | Iterable[Any] | None = None,
    threads: int | None = None,
    progress: bool = False,
    proof: bool = False,
    **options: Any,
) -> Result:
    """Choose the jobs to reject, and the modes of the others. Ctrl-C returns the best so far.

    Parameters
    ----------
    instance
        The problem.
    method
        A name from `METHODS`.
    time_limit
        Seconds, model building included; None for no limit.
    gap
        Stop once (objective − bound) / objective is at most this.
    seed
        Makes the run repeatable, unless it reaches its time limit.
    start
        A result, an assignment, the names of the jobs to reject, or a boolean array. It is never
        made worse.
    threads
        How many cores to use; all by default.
    progress
        Show time, objective, bound and gap on standard error.
    proof
        Certify the whole bound, branching included, with a `Proof`. It goes on to the optimum
        itself unless ``gap`` is above its default. The penalty must not be a black box.
    **options
        Particular to the method, such as ``solver=`` for ``exact``.

    Raises
    ------
    InfeasibleError
        If it is proved that the mandatory jobs cannot fit.
    NoScheduleError
        If the run ends before it finds a way to fit them.
    """
    entry = find_method(method)
    if not isinstance(proof, bool | np.bool_):
        raise InputError(f"proof must be True or False, not {proof!r:.40}.")
    try:
        with running(instance, time_limit, gap, seed, threads, progress) as run:
            if objection := entry.objection(instance):
                raise objection
            if start is not None:
                with run.overtime():
                    run.offer(_start_solution(instance, start))
            function = entry.function_for(instance)
            _check_options(method, function, options)
            if proof:
                _run_with_proof(run, lambda search: function(search, **options))
            else:
                require_schedule(run)
                function(run, **options)
    except OracleError as error:
        with suppress(NoScheduleError, OracleError):
            error.result = result_of(run, method)
        raise
    return result_of(run, method)


@contextmanager
def running(
    instance: Instance,
    time_limit: float | None,
    gap: float = 0.0,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
) -> Iterator[Run]:
    """Check the settings and yield a `Run`. A stop or an interrupt just ends the block."""
    clock = Clock(settings.checked_time_limit(time_limit))
    clock.limit -= _REPORTING_SECONDS_PER_JOB * checked_instance(instance).n_jobs
    with ExitStack() as stack:
        run = Run.of(
            instance,
            Deadline(clock, stack.enter_context(catching_interrupts())),
            gap=settings.checked_gap(gap),
            seed=settings.checked_count(seed, "seed", 0),
            threads=settings.checked_threads(threads),
        )
        if instance.penalty.explicit or run.threads == 1:  # A black box may want its cores.
            stack.enter_context(single_threaded_blas())
        stack.enter_context(compiling_aside(run))
        if progress:
            stack.enter_context(showing_progress(run))
        try:
            yield run
        except Stopped:
            run.time_out()
        except KeyboardInterrupt:
            run.deadline.interrupted.set()
        finally:
            run.audit()


def _run_with_proof(run: Run, method: Callable[[Run], None]) -> None:
    """Let the method find the schedule, and then build the proof against it."""
    require_explicit(run.auditor.given, "A proof")
    from ..methods.proving import prove_bound, prove_infeasible

    has_trees = extension_for(run.instance) is None
    try:
        require_schedule(run)
    except InfeasibleError as error:
        if not has_trees:
            error.args = (f"{error} For a site or a fleet, no proof of this can be stored.",)
            raise
        error.certificate, error.instance = prove_infeasible(run), run.instance
        if error.certificate is None:
            error.args = (f"{error} No proof was finished within the limits on time and size.",)
        raise
    search = run.fork(reporting=True, share=_SEARCH_SHARE if has_trees else 1.0)
    try:
        with suppress(Stopped):
            method(search)
    finally:
        run.incumbent.keep_certified_bound()
    run.guarantee = search.guarantee
    prove_bound(run)


def require_schedule(run: Run) -> None:
    """Where mandatory jobs meet maximum loads, find a schedule that fits before all else."""
    instance = run.instance
    if extension := extension_for(instance):
        extension.stages().require_schedule(run)
    elif (
        run.objective == np.inf
        and instance.data.load_cost.has_limits
        and instance.mandatory_mask.any()
    ):
        from ..methods.feasibility.stages import fit_mandatory_jobs

        fit_mandatory_jobs(run)
        if run.objective == np.inf:
            raise Stopped


def result_of(run: Run, method: str) -> Result:
    """Freeze a run. With no schedule offered, everything is accepted if that fits."""
    if run.incumbent.costs is None:
        with run.overtime():
            if run.offer(run.solution) == np.inf:
                run.offer(Solution(np.full(run.instance.n_jobs, REJECTED)))
    if (costs := run.incumbent.costs) is None:
        cause = "was interrupted" if run.deadline.interrupted.is_set() else "ended"
        raise NoScheduleError(
            f"The run {cause} before it found a schedule in which the mandatory jobs fit. One may "
            "exist: allow more time, or give a start."
        )
    if run.auditor.monitors:
        run.details["oracle_calls"] = sum(monitor.calls for monitor in run.auditor.monitors)
    instance, bound = run.auditor.given, min(run.bound, run.objective)
    status = Status.TIME_LIMIT if run.deadline.timed_out else Status.FEASIBLE
    status = Status.OPTIMAL if run.closed else status
    return Result(
        accepted=instance.names(~run.best),
        rejected=instance.names(run.best),
        rejected_mask=run.best,
        objective=run.objective,
        mode_rows=frozen(run.solution.mode_rows),
        shares=None if run.solution.shares is None else frozen(run.solution.shares),
        machines=None if run.solution.machines is None else frozen(run.solution.machines),
        **costs._asdict(),
        bottleneck=bottleneck(instance, run.solution),
        lower_bound=bound,
        gap=relative_gap(run.objective, bound, run.incumbent.noise),
        status=Status.INTERRUPTED if run.deadline.interrupted.is_set() else status,
        guarantee=run.guarantee,
        certificate=run.certificate,
        method=method,
        seconds=run.clock.elapsed,
        history=tuple(run.incumbent.history),
        instance=instance,
        requested_gap=run.gap,
        notes=tuple(run.notes),
        details=dict(run.details),
    )


def _start_solution(instance: Instance, start: Result | Iterable[Any]) -> Solution:
    if isinstance(start, np.ndarray) and start.dtype == bool:
        if start.shape != (instance.n_jobs,):
            raise InputError(
                f"start has shape {start.shape}, but there are {instance.n_jobs} jobs."
            )
        start = instance.names(start)
    return checked_solution(instance.data, start, "start")


def _check_options(method: str, function: Callable[..., None], options: dict[str, Any]) -> None:
    known = list(inspect.signature(function).parameters)[1:]
    for name in options:
        if name not in known:
            general = list(inspect.signature(solve).parameters)
            raise InputError(
                f"Method {method!r} has no option {name!r}.{suggestion(name, known + general)}"
            )
