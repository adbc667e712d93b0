"""The stages for an estate: a first plan, the packing engine, and a solver for small programs."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from smvs_models import Instance, Linear, Modes
from smvs_models.base.arrays import Floats
from smvs_models.formulations.outer_approximation import OuterApproximation
from smvs_models.formulations.program import Program
from smvs_models.model.axes import Axis
from smvs_models.model.fleet import NOWHERE, Fleet
from smvs_models.model.solution import REJECTED, Solution

from ...packing.stages import certify, offer_first_plans, pack
from ...runtime.clock import Stopped
from ...runtime.run import Run
from ..auto.measuring import measuring
from ..relay import inner_run
from ..site.fitting import CLEARLY_POSITIVE, refuse_excess_base
from ..site.plans import offer_plain_plans
from .clashes import clash, refuse_plain_clashes, required_jobs
from .general import offer_first_general_plans, search_general
from .reductions import is_plain


@dataclass(frozen=True)
class EstateParameters:
    #: The share of the time left for the engine, where a solver can follow it.
    search_share: float = 0.8
    #: The share of the time left for trying jobs that clash without one of the rules.
    blame_share: float = 0.15


PARAMETERS = EstateParameters()


def require_schedule(run: Run) -> None:
    """Find a plan that fits, or raise `InfeasibleError`."""
    instance, fleet = run.instance, _fleet(run.instance)
    refuse_excess_base(instance)
    _offer_first_plans(run)
    if run.objective == np.inf:
        refuse_plain_clashes(instance, fleet)
        _fit_mandatory_jobs(run, fleet)
    if run.objective == np.inf:
        raise Stopped


def relax(run: Run) -> tuple[Floats, Floats]:
    """Certify a bound. The best plan stands for the relaxation's point."""
    if is_plain(run.instance):
        certify(run)
    else:
        _search(run, proving=False)
    return run.best.astype(np.float64), run.instance.data.usage(run.solution)


def exact_program(instance: Instance, penalty: OuterApproximation) -> tuple[Program, int]:
    """Return the program in the instance's units, and how many of its first rows hold loads."""
    from smvs_models.formulations.fleet_program import FleetModel

    return FleetModel(instance.data, _fleet(instance)).encode(penalty.model(), scaled=False)


def run_auto(run: Run, *, statistics: bool = False, without: Iterable[str] = ()) -> None:
    with measuring(run, statistics, without):
        _solve(run)


def run_local_search(run: Run, *, statistics: bool = False, without: Iterable[str] = ()) -> None:
    with measuring(run, statistics, without):
        _search(run, proving=False)


def run_exact(run: Run, solver: str = "highs") -> None:
    """Close the gap in Pyomo, with HiGHS or another solver that it knows."""
    from ..closing import close, guarantee_gap, in_pyomo, require_solver
    from .exact_model import ExactEstate

    require_solver(run, solver)
    model = ExactEstate(run, _fleet(run.instance))
    close(run, model, partial(in_pyomo, solver=solver))
    model.reduce_moves(run)
    guarantee_gap(run)


def _fleet(instance: Instance) -> Fleet:
    assert instance.data.fleet is not None
    return instance.data.fleet


def _offer_first_plans(run: Run) -> None:
    with run.overtime():
        offer_plain_plans(run)
    if is_plain(run.instance):
        offer_first_plans(run)
    else:
        offer_first_general_plans(run, _fleet(run.instance))


def _search(run: Run, *, proving: bool) -> None:
    if is_plain(run.instance):
        pack(run, proving=proving)
    else:
        search_general(run, _fleet(run.instance), proving=proving)


def _solve(run: Run) -> None:
    from ..closing import close, native_highs
    from .exact_model import ExactEstate, is_small, suits_solver

    fleet = _fleet(run.instance)
    if run.objective == np.inf or not (suits_solver(run, fleet) and run.components.is_on("highs")):
        _search(run, proving=True)
        return
    is_tiny = is_small(run, fleet)
    if not is_tiny:
        with suppress(Stopped):
            _search(run.fork(reporting=True, share=PARAMETERS.search_share), proving=True)
        if run.done:
            return
    model, searched = ExactEstate(run, fleet), run.solution
    close(run, model, native_highs)
    if is_tiny or run.solution is not searched:
        model.reduce_moves(run)


def _fit_mandatory_jobs(run: Run, fleet: Fleet) -> None:
    """Solve the problem in which nothing costs but to turn a mandatory job away."""
    required = required_jobs(run.instance, fleet)
    inner = _attempt(run, fleet, 1.0)
    if inner.objective == 0:
        plan, owners = inner.solution, run.instance.modes.jobs
        shares = None if plan.shares is None else plan.shares * required[owners]
        assert plan.machines is not None
        machines = np.where(required, plan.machines, NOWHERE)
        with run.overtime():
            run.offer(Solution(np.where(required, plan.mode_rows, REJECTED), shares, machines))
    elif inner.bound >= CLEARLY_POSITIVE / 2:

        def fits(other: Fleet) -> bool:
            return _attempt(run, other, PARAMETERS.blame_share).objective == 0

        raise clash(run.instance, fleet, inner.best & required, fits)


def _attempt(run: Run, fleet: Fleet, share: float) -> Run:
    with inner_run(run, _without_costs(run.instance, fleet), share=share) as inner:
        inner.gap = 1 - CLEARLY_POSITIVE
        _offer_first_plans(inner)
        if not inner.closed:
            _solve(inner)
    return inner


def _without_costs(instance: Instance, fleet: Fleet) -> Instance:
    """The engine takes pinned jobs as placed, so they stay mandatory where they have no choice."""
    data, required = instance.data, required_jobs(instance, fleet)
    free = replace(
        fleet,
        types=replace(fleet.types, costs=np.zeros(len(fleet.types))),
        move_costs=np.zeros(data.n_jobs),
        together=Axis.unlabelled(data.n_jobs),
    )
    return Instance.from_data(
        replace(
            data,
            fleet=free,
            penalty=Linear(required.astype(np.float64)),
            mandatory_mask=fleet.pinned & (data.n_rows == data.n_jobs),
            stated_peaks=(),
            stated_modes=Modes(data.modes.jobs) if data.has_modes else None,
            stated_constant=None,
        )
    )
