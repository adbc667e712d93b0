"""The `exact` and `exact-sets` methods: the compact program and the published one, in Pyomo."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from smvs_models.base.arrays import Floats
from smvs_models.formulations.compact import solver_unit, subset_program
from smvs_models.formulations.curves import split_points
from smvs_models.formulations.outer_approximation import OuterApproximation
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.program import Exclusion, Program
from smvs_models.penalties.forms import tiered_form
from smvs_models.penalties.table import all_subsets

from ...construction.first_solutions import offer_quick_schedules
from ...relaxation.cases import relax
from ...runtime.run import Run
from ..auto.stages import improve
from ..black_box import stages as black_box
from ..closing import guarantee_gap, in_pyomo, require_solver
from ..refinement import IMPRECISE, Formulation, Part, refine


@dataclass(frozen=True)
class TierParameters:
    """How volume discounts are split into programs of their own."""

    most_programs: int = 16
    #: Every tier is first solved this loosely, so that a run cut short still has a bound.
    first_gap: float = 0.02


_TIERS = TierParameters()


def run_method(run: Run, solver: str = "highs") -> None:
    """Solve to the requested gap, with HiGHS or another solver that Pyomo knows."""
    penalty = run.instance.penalty
    _prepare(run, solver)
    if run.instance.features and not penalty.explicit:
        black_box.search(run, improve)  # Neither way of closing the gap finds good schedules early.
    if any(not term.explicit and not term.submodular for term in penalty.terms):
        black_box.close_by_calls(run, improve)
    elif penalty.explicit:
        approximation = OuterApproximation(Problem.of(run.instance).capped(2 * run.objective))
        _solve_parts(run, [Part(tier) for tier in _tiers(approximation)], solver)
    else:
        # Cutting planes are far cheaper to find on the relaxation than on integer programs.
        cases = relax(run, 1e-6)
        _solve_parts(run, [Part(case.approximation, case.prices.bound) for case in cases], solver)
    guarantee_gap(run)


def _prepare(run: Run, solver: str) -> None:
    """Find a first schedule, and refuse a solver that is not there even if none is needed."""
    offer_quick_schedules(run)
    require_solver(run, solver)


def _solve_parts(
    run: Run, parts: list[Part], solver: str, formulation: Formulation | None = None
) -> None:
    """Close every part in Pyomo."""
    backend = in_pyomo(run, solver)
    gaps = [run.gap]
    if len(parts) > 1 and run.gap < _TIERS.first_gap:
        gaps.insert(0, _TIERS.first_gap)
    for gap in gaps:
        for part in sorted(parts, key=lambda part: part.bound):
            refine(run, part, parts, backend, gap, formulation)
    run.prove(min(part.bound for part in parts))
    if not run.closed:
        run.check()
        run.notes.append(IMPRECISE)


def _tiers(approximation: OuterApproximation) -> list[OuterApproximation]:
    """Split volume discounts: each tier has a far tighter relaxation than all of them at once."""
    approximations = [approximation]
    for index, curve in approximation.curves.items():
        if tiered_form(curve) is not None and curve.concave:
            low, high = approximation.size_range(index)
            edges = [low, *split_points(curve, (low, high), 0.0).tolist(), high]
            if len(edges) > 2 and len(approximations) * (len(edges) - 1) <= _TIERS.most_programs:
                approximations = [
                    o.within(index, tier) for o in approximations for tier in pairwise(edges)
                ]
    return approximations


@dataclass(frozen=True, eq=False)
class _Subsets(Formulation):
    values: Floats
    covering: bool

    def program(
        self, problem: Problem, scale: float, excluded: Sequence[Exclusion], slack: float
    ) -> Program:
        unit = solver_unit(problem, scale)
        return subset_program(problem, self.values, unit, covering=self.covering, excluded=excluded)


def run_on_subsets(run: Run, solver: str = "highs") -> None:
    """List the penalty of every subset, and let the solver choose."""
    penalty = run.instance.penalty
    _prepare(run, solver)
    problem = replace(Problem.of(run.instance), terms=())
    values = penalty.batch_values(all_subsets(problem.optional))
    # An oracle's declaration could be wrong, and the partition form does not need it.
    covering = penalty.explicit and penalty.submodular and penalty.nondecreasing
    _solve_parts(run, [Part(OuterApproximation(problem))], solver, _Subsets(values, covering))
    guarantee_gap(run)
