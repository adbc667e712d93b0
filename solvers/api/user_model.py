"""The Pyomo model in users' hands: build it, extend it, solve it or export it."""

from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.opt import guess_format

from smvs_models import AssumptionError, InputError, Instance, SolverError
from smvs_models.base.arrays import Floats
from smvs_models.formulations import pyomo_model
from smvs_models.formulations.compact import penalty_program, solver_unit
from smvs_models.formulations.outer_approximation import OuterApproximation
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.program import Program
from smvs_models.formulations.user_rows import Seal, UserRows
from smvs_models.instance import checked_instance
from smvs_models.io.atomic import atomic_write
from smvs_models.penalties.curve import Curve
from smvs_models.penalties.forms import smooth_curves

from ..backends.highs import load, new_highs, run_highs
from ..methods.exact.constrained import ConstrainedFormulation, rough_scale, solve_constrained
from ..results.fingerprint import fingerprint
from ..results.guarantees import why_not_covered
from ..results.result import Result
from ..runtime.clock import Stopped
from ..runtime.run import Run
from .registry import PLAIN_FEATURES, extension_for
from .solve import require_schedule, result_of, running


def build_model(instance: Instance) -> Any:
    """Return the unsolved Pyomo model, in the instance's units.

    ``model.reject[j]`` is 1 if the job at position j is rejected, and ``model.cost`` is the
    penalty. ``model.peak`` is the peak load before its price; with several peaks it is indexed by
    position. With modes, ``model.mode[r]`` is 1 if row r of the loads runs, and
    ``model.mode_cost`` is what the modes cost. ``model.max_load[i]`` holds the resource at
    position i to its maximum. Add linear constraints, then call `solve_model`. For `Power` terms
    and submodular oracles the model starts too low, and `solve_model` refines it.

    With base loads, curves, negative costs or flexible jobs, solve the model with a solver of your
    own. Shares then run from 0 to 1, and ``model.peak`` is the rise above what is paid anyway.
    """
    for term in checked_instance(instance).penalty.terms:
        if not term.explicit and not term.submodular:
            raise AssumptionError(
                f"{term!r} is a black box that is not submodular, so it has no Pyomo model. "
                "Use solve(instance), or list its values in a Table."
            )
    model = _model(instance, OuterApproximation(Problem.of(instance)))
    model.smvs_seal = Seal.of(model, fingerprint(instance))
    return model


def export_model(instance: Instance, path: str | PathLike[str]) -> None:
    """Write the exact model as an ``.lp`` or ``.mps`` file. Jobs appear by position."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in ("lp", "mps"):
        raise InputError(f"{path}: a model file must end in .lp or .mps.")
    approximation = OuterApproximation(Problem.of(checked_instance(instance)))
    for index, curve in smooth_curves(approximation.problem.terms).items():
        approximation.knots[index] = _reachable_totals(curve)
    for term in approximation.problem.terms:
        if not term.explicit:
            raise AssumptionError(f"{term!r} is a black box, which a model file cannot hold.")
    model, options = _model(instance, approximation), {"symbolic_solver_labels": True}
    if kind == "mps":  # GLPK refuses this section, and minimising is the default.
        options["skip_objective_sense"] = True
    with atomic_write(path) as temporary:
        model.write(str(temporary), format=guess_format(kind), io_options=options)


def solve_model(
    instance: Instance,
    model: Any,
    *,
    time_limit: float | None = 30,
    gap: float = 1e-4,
    seed: int = 0,
    progress: bool = False,
) -> Result:
    """Solve a model from `build_model` on HiGHS, with the constraints added to it.

    The schedule is checked against those constraints as written, and the bound holds for the
    schedules that meet them. The model's variables receive the solution. Raises `SolverError` if
    no schedule meets them or none is found, and `InputError` if the objective or the model's own
    rows were edited.
    """
    seal = getattr(model, "smvs_seal", None)
    if not isinstance(seal, Seal) or seal.fingerprint != fingerprint(checked_instance(instance)):
        raise InputError("model must come from build_model(instance), for the same instance.")
    if objection := why_not_covered("solve_model", instance, PLAIN_FEATURES):
        raise objection
    seal.check(model)
    with running(instance, time_limit, gap, seed, progress=progress) as run:
        rows = UserRows(model, instance)
        if len(rows.constraints.floors):
            run.details["constrained"] = True
            run.notes.append("The bound holds for schedules that meet the model's constraints.")
        formulation = ConstrainedFormulation(rows.constraints, run.instance)
        unconstrained = run.fork(reporting=False)
        require_schedule(unconstrained)
        solve_constrained(run, formulation, unconstrained)
    if run.objective == np.inf:
        ending = "before the interrupt" if run.deadline.interrupted.is_set() else "in time"
        raise SolverError(f"No schedule that meets the model's constraints was found {ending}.")
    rows.store(formulation.own_values)
    _store_solution(run, model, formulation)
    model.smvs_seal = Seal.of(model, seal.fingerprint)
    return result_of(run, "exact")


def _model(instance: Instance, approximation: OuterApproximation) -> Any:
    if extension := extension_for(instance):
        return pyomo_model.to_pyomo(*extension.stages().exact_program(instance, approximation))
    return pyomo_model.user_model(instance, _penalty(approximation, rough_scale(instance)))


def _penalty(approximation: OuterApproximation, scale: float) -> Program:
    problem = approximation.model()
    return penalty_program(problem, solver_unit(problem, scale))


def _store_solution(run: Run, model: Any, formulation: ConstrainedFormulation) -> None:
    """Set our variables, so that the model's cost and objective have the result's values."""
    instance, approximation = run.auditor.given, formulation.approximation
    pyomo_model.store(
        pyomo_model.decisions(model), formulation.constraints.known_values(run.solution, 0.0)[:-1]
    )
    point = run.best.astype(np.float64)
    with suppress(Stopped):
        approximation.refine(point, 0.0)
    penalty = _penalty(approximation, rough_scale(instance))
    if not approximation.is_exact:
        pyomo_model.set_penalty(model, pyomo_model.in_user_units(instance, penalty))
    lower, upper = (np.append(point, ends[len(point) :]) for ends in (penalty.lower, penalty.upper))
    if len(upper) > len(point):
        with suppress(SolverError):  # Uncapped, the numbers may be too large for HiGHS.
            highs = new_highs(mip_rel_gap=0.0, time_limit=max(run.clock.remaining, 1.0))
            load(highs, replace(penalty, lower=lower, upper=upper), integer=True)
            run_highs(highs)
            if (found := highs.getSolution()).value_valid:
                parts = list(model.penalty.part.values())
                pyomo_model.store(parts, np.array(found.col_value)[len(point) :])


def _reachable_totals(term: Curve, most: int = 1024) -> Floats:
    """Return every sum of the sizes. With a knot at each, a model holds the curve exactly."""
    totals = np.zeros(1)
    for size in term.sizes:
        totals = np.union1d(totals, totals + size)
        if len(totals) > most:
            raise AssumptionError(
                f"The Power term's sizes add up to more than {most} different totals, so "
                "no model file holds it exactly. Use a Tiered term, or solve the instance here."
            )
    return totals
