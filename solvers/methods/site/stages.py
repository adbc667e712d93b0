"""The stages for a site: relax, make the decisions whole, search, and close the gap."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Floats
from smvs_models.formulations.outer_approximation import OuterApproximation
from smvs_models.formulations.program import Program
from smvs_models.formulations.site_program import SiteModel

from ...runtime.clock import Stopped
from ...runtime.run import Run
from ..auto.measuring import measuring
from .cases import Relaxation
from .diving import dive, open_decisions
from .fitting import fit_mandatory_jobs, refuse_excess_base
from .plans import nearest_plan, offer_optimum, offer_plain_plans, offer_roundings


@dataclass(frozen=True)
class SiteParameters:
    #: The share of the time left that the search may take where a solver must still follow it.
    search_share: float = 0.6


PARAMETERS = SiteParameters()


def require_schedule(run: Run) -> None:
    """Find a plan that fits, or raise `InfeasibleError`."""
    refuse_excess_base(run.instance)
    with run.overtime():
        offer_plain_plans(run)
    if run.objective == np.inf:
        fit_mandatory_jobs(run, _solve_from_plain_plans)
    if run.objective == np.inf:
        raise Stopped


def relax(run: Run) -> tuple[Floats, Floats]:
    """Certify a bound, and return how far the relaxation rejects each job and runs each row."""
    relaxation = Relaxation(run)
    relaxation.certify()
    lp = relaxation.weakest.lp
    return np.clip(lp.values[: run.instance.n_jobs], 0.0, 1.0), np.clip(lp.usage, 0.0, 1.0)


def exact_program(instance: Instance, penalty: OuterApproximation) -> tuple[Program, int]:
    """Return the program in the instance's units, and how many of its first rows hold loads."""
    model = SiteModel(instance.data)
    encoding = model.encode(penalty.model(), model.exact_segments(), scaled=False)
    return encoding.program, len(encoding.columns)


def run_auto(run: Run, *, statistics: bool = False, without: Iterable[str] = ()) -> None:
    with measuring(run, statistics, without):
        relaxation = _find_plans(run, proving=True)
        if not run.done and run.components.use("highs"):
            from ..closing import close, native_highs
            from .tightening import ExactSite

            close(run, ExactSite(relaxation), native_highs)


def run_local_search(run: Run, *, statistics: bool = False, without: Iterable[str] = ()) -> None:
    with measuring(run, statistics, without):
        _find_plans(run, proving=False)


def run_exact(run: Run, solver: str = "highs") -> None:
    """Close the gap in Pyomo, with HiGHS or another solver that it knows."""
    from ..closing import close, guarantee_gap, in_pyomo, require_solver
    from .tightening import ExactSite

    require_solver(run, solver)
    close(run, ExactSite(_relaxed(run)), partial(in_pyomo, solver=solver))
    guarantee_gap(run)


def _solve_from_plain_plans(run: Run) -> None:
    offer_plain_plans(run)
    run_auto(run)


def _relaxed(run: Run) -> Relaxation:
    """Certify a bound. Where the relaxation's decisions are whole, that also gives the optimum."""
    relaxation = Relaxation(run)
    relaxation.certify()
    case = relaxation.weakest
    if case.is_solved and not len(open_decisions(case.lp)):
        offer_optimum(run, relaxation.model, case.lp)
    else:
        offer_roundings(run, relaxation.model, case.lp.usage)
    return relaxation


def _find_plans(run: Run, *, proving: bool) -> Relaxation:
    relaxation = _relaxed(run)
    model = relaxation.model
    if not run.done:
        _round(run, relaxation, proving=proving)
    if model.data.portions is None and not run.done and run.components.use("plain-search"):
        from .whole_jobs import search_whole_jobs

        exact = proving and model.is_convex
        share = 1.0 if exact else PARAMETERS.search_share
        search_whole_jobs(run, model, relaxation.weakest.segments, share, exact=exact)
    return relaxation


def _round(run: Run, relaxation: Relaxation, *, proving: bool) -> None:
    """Make the decisions of the tightest relaxation whole."""
    from .blocks import solved_by_blocks
    from .tightening import TightProgram

    model, rounding = relaxation.model, run.fork(reporting=True, share=PARAMETERS.search_share)
    tight = TightProgram.of(rounding, relaxation, counting=run.components.is_on("counting"))
    if model.data.portions is None and not tight.counted:
        return  # The search does better than a dive from so loose a relaxation.
    lp, is_solved = tight.lp, tight.lp.solve()
    if proving:
        run.prove(tight.bound())
    if not is_solved:
        return
    values = None
    if not tight.counted and run.components.use("blocks"):
        values = solved_by_blocks(rounding, lp, model.linking_levels(len(lp.values)))
    if values is None:
        dive(lp)
    relaxation.settle(
        run, nearest_plan(model, model.layout.usage(lp.values if values is None else values))
    )
