"""Solving the small instance of one moment, quickly and the same way every time."""

from dataclasses import dataclass, replace

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Floats
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.site_program import SiteEncoding, SiteModel
from smvs_models.model.data import InstanceData
from smvs_models.penalties.forms import shared_terms

from ..api.solve import solve
from ..backends.highs import Status, load, new_highs, run_highs
from ..methods.site.diving import dive, open_decisions
from ..methods.site.linear import SiteLp
from ..methods.site.plans import nearest_plan
from ..runtime.run import Run


@dataclass(frozen=True)
class ProgramParameters:
    #: Up to this many jobs, whole decisions are made exactly. Beyond it they are made by diving.
    exact_jobs: int = 6
    #: The most that a whole job's late start adds, in the program's unit of cost.
    lateness_cost: float = 1e-2
    #: The seconds for a moment that needs the general solver.
    general_seconds: float = 2.0


PARAMETERS = ProgramParameters()


def best_usage(run: Run, data: InstanceData, lateness: Floats) -> Floats:
    """Return how far each row runs. Among equally cheap plans, take one of least ``lateness``."""
    model = SiteModel(data)
    if not shared_terms(data.penalty.terms):
        values = _solved(run, model, lateness)
        if values is not None:
            plan = nearest_plan(model, model.layout.usage(values))
            if data.load_and_mode_cost(plan)[0] < np.inf:
                return data.usage(plan)
    run.check()
    result = solve(Instance.from_data(data), time_limit=PARAMETERS.general_seconds, threads=1)
    return data.usage(result.solution)


def relaxed_levels(run: Run, data: InstanceData) -> Floats | None:
    """Return each peak's level in the relaxation's optimum, or None if there is none."""
    model = SiteModel(data)
    encoding = _encoded(model)
    lp = SiteLp(run, encoding.program, encoding.all_gates)
    return model.levels(lp.usage) if lp.solve() else None


def _encoded(model: SiteModel) -> SiteEncoding:
    return model.encode(Problem.of(Instance.from_data(model.data)), model.exact_segments())


def _solved(run: Run, model: SiteModel, lateness: Floats) -> Floats | None:
    encoding = _encoded(model)
    program, layout = encoding.program, model.layout
    ties = np.zeros(len(program.costs))
    ties[layout.levels.stop : layout.width] = lateness
    # Ties are broken only once whole jobs have their starts, so those are led by a small cost.
    leading = program.integer * ties * PARAMETERS.lateness_cost / np.abs(lateness).max()
    lp = SiteLp(run, replace(program, costs=program.costs + leading), encoding.all_gates)
    if not lp.solve():
        return None
    if len(open_decisions(lp)):
        is_small = model.data.n_jobs <= PARAMETERS.exact_jobs
        if not (_branch(lp) if is_small else dive(lp)):
            return None
    values = lp.values
    if model.portions.flexible.any():
        whole = np.flatnonzero(program.integer)
        lp.fix(whole, np.round(values[whole]))
        if lp.break_ties(ties):
            return lp.values
    return values


def _branch(lp: SiteLp) -> bool:
    """Fix the whole decisions at their optimum, and tell whether there is one."""
    highs = new_highs(mip_rel_gap=0.0, mip_heuristic_run_feasibility_jump=False)
    load(highs, lp.program, integer=True)
    if run_highs(highs) != Status.kOptimal:
        return False
    whole = np.flatnonzero(lp.program.integer)
    lp.fix(whole, np.round(np.array(highs.getSolution().col_value)[whole]))
    return lp.solve()
