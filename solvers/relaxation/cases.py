"""The bound stage: relax, round, and split into cases until the bound stops rising."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from smvs_models import Certificate, Instance, Prices
from smvs_models.formulations.curves import split_points
from smvs_models.formulations.outer_approximation import OuterApproximation
from smvs_models.formulations.problem import Problem
from smvs_models.penalties.forms import shared_terms

from ..construction.placement import Guide
from ..construction.rounding import offer_rounded
from ..results.result import GAP_TOLERANCE
from ..runtime.clock import Stopped
from ..runtime.run import Run
from .duals import Duals, proven_case, term_witnesses
from .levels import level_parts
from .solver_choice import solve_relaxation

#: Once the objective falls by this factor, the scale that it set is no longer trusted.
RESCALE_RATIO = 64


@dataclass(frozen=True)
class CaseParameters:
    """How far the bound stage goes."""

    #: Prices this many times the objective are as good as infinite, even to the relaxation.
    cap_ratio: float = 2.0**14
    #: Each case stores a price for every job, so many jobs allow fewer cases.
    most_prices: int = 4_000_000
    fewest_cases: int = 8
    most_cases: int = 48
    #: A case is split if that may close this share of its gap.
    split_share: float = 1 / 8
    #: A level is split if its step costs this share of the objective, whatever the gap is so far.
    level_share: float = 1e-3
    #: A curve is cut at about this many points at once, at most.
    most_cuts: int = 8
    most_refinements: int = 400


PARAMETERS = CaseParameters()


@dataclass(eq=False)
class Case:
    """A part of the schedules, with the prices that bound it and its fractional point.

    ``whole`` holds the prices for all schedules, if this case was split from them.
    """

    approximation: OuterApproximation
    duals: Duals
    prices: Prices
    solved: bool = False
    whole: Prices | None = None


def relax(run: Run, accuracy: float) -> list[Case]:
    """Certify the best bound, to a relative accuracy, and offer rounded schedules.

    The run must hold a schedule. The cases returned cover all schedules.
    """
    while True:
        scale = run.objective
        cases = [_first_case(run)]
        with suppress(Stopped):
            while True:
                run.certify(Certificate(tuple(case.prices for case in cases)))
                if run.stopping or not scale or not _advance(run, cases, accuracy):
                    break
        if run.stopping or not 0 < run.objective * RESCALE_RATIO < scale:
            return cases


def _first_case(run: Run) -> Case:
    """Equal resource prices, and only the linear terms: a bound before any solver runs."""
    problem = Problem.of(run.instance).capped(PARAMETERS.cap_ratio * run.objective)
    equal = problem.load_cost.equal_prices()
    approximation = OuterApproximation(problem)
    usage = run.solution.usage(problem.n_rows) if problem.modes else None
    duals = Duals(equal, [{} for _ in problem.terms], run.best.astype(np.float64), usage)
    return Case(approximation, duals, _proven(run.instance, approximation, duals))


def _advance(run: Run, cases: list[Case], accuracy: float) -> bool:
    """Solve or split one case, and tell whether there was any such work."""
    hopeful = run.objective * (1 - accuracy)
    ranked = sorted(cases, key=lambda case: case.prices.bound)
    weakest = ranked[0]
    if weakest.solved and weakest.prices.bound < hopeful and len(cases) < _case_limit(run):
        gap = run.objective - weakest.prices.bound
        tolerance = max(accuracy * run.objective, PARAMETERS.split_share * gap)
        if parts := _split(run, weakest, tolerance):
            cases.remove(weakest)
            cases += parts
            return True
    for case in ranked:
        if not case.solved and case.prices.bound < hopeful:
            _solve(run, case, accuracy)
            _share_duals(run, case, cases)
            return True
    return False


def _share_duals(run: Run, solved: Case, cases: list[Case]) -> None:
    """The prices of one level bound the levels beside it, often too high to be worth solving."""
    for case in cases:
        if case.approximation.levels and not (case.solved or case.approximation.curves):
            cost = case.approximation.problem.load_cost
            duals = replace(
                solved.duals, resource_prices=cost.repaired(solved.duals.resource_prices)
            )
            prices = _proven(run.instance, case.approximation, duals)
            if prices.bound > case.prices.bound:
                case.duals, case.prices = duals, prices


def _case_limit(run: Run) -> int:
    affordable = PARAMETERS.most_prices // max(run.instance.n_jobs, 1)
    return int(np.clip(affordable, PARAMETERS.fewest_cases, PARAMETERS.most_cases))


def _solve(run: Run, case: Case, accuracy: float) -> None:
    case.solved = True
    warm = None if case.approximation.is_whole else case.duals
    for _ in range(PARAMETERS.most_refinements):
        tolerance = accuracy * run.objective
        warm = solve_relaxation(run, case.approximation.model(convex=True), tolerance, warm)
        prices = _proven(run.instance, case.approximation, warm)
        # On a tie the later duals win, since their point belongs to the finer model.
        if prices.bound >= case.prices.bound - GAP_TOLERANCE * run.objective:
            case.duals, case.prices = warm, prices
        if case.approximation.is_whole:
            run.certify(Certificate((case.prices,)))
        guide = Guide(warm.point, warm.usage, warm.resource_prices, prices.job_prices)
        offer_rounded(run, case.approximation.problem, guide)
        finished = run.stopping or prices.bound >= run.objective - tolerance
        if finished or not case.approximation.refine(warm.point, tolerance, convex=True):
            return


def _split(run: Run, case: Case, tolerance: float) -> list[Case]:
    """Cut the curve whose envelope is furthest below it, or else a level. Parts keep the prices."""
    parts = _curve_parts(case, tolerance) or _level_parts(run, case, tolerance)
    whole = case.whole or case.prices
    return [Case(p, case.duals, _proven(run.instance, p, case.duals), whole=whole) for p in parts]


def _curve_parts(case: Case, tolerance: float) -> list[OuterApproximation]:
    approximation, point = case.approximation, case.duals.point
    shortfalls = [(approximation.shortfall(k, point, convex=True), k) for k in approximation.curves]
    for shortfall, index in sorted(shortfalls, reverse=True):
        curve, (low, high) = approximation.curves[index], approximation.size_range(index)
        inner = split_points(curve, (low, high), float(curve.sizes @ point))
        if shortfall > tolerance and len(inner):
            edges = [low, *inner[:: 1 + len(inner) // PARAMETERS.most_cuts].tolist(), high]
            return [approximation.within(index, size_range) for size_range in pairwise(edges)]
    return []


def _level_parts(run: Run, case: Case, tolerance: float) -> list[OuterApproximation]:
    # The kernels for the paper's model know no bounds on a level.
    if not run.instance.features:
        return []
    # Only the simplex method prices those bounds.
    if case.duals.basis is None or not run.components.is_on("levels"):
        return []
    tolerance = min(tolerance, PARAMETERS.level_share * run.objective)
    parts = level_parts(run.instance, case.approximation, case.duals, tolerance)
    if parts:
        run.components.record("levels")
    return parts


def _proven(instance: Instance, approximation: OuterApproximation, duals: Duals) -> Prices:
    """Check the duals of a model against the instance itself."""
    origins = list(shared_terms(instance.penalty.terms))
    witnesses = term_witnesses(instance, approximation, duals.witnesses)
    ranges = {origins[index]: size_range for index, size_range in approximation.ranges.items()}
    return proven_case(instance, duals.resource_prices, witnesses, ranges, approximation.levels)
