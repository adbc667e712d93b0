"""HiGHS through highspy, with its traps guarded."""

from typing import Any

import highspy
import numpy as np

from smvs_models import SolverError
from smvs_models.base.arrays import Floats
from smvs_models.formulations.program import Program

from ..runtime.threads import alongside
from ..runtime.worker import Report
from .mip import MipOutcome, MipRequest, Reporter, highs_options, nothing_found

Status = highspy.HighsModelStatus
#: At this size HiGHS refuses a matrix, and would go on to solve without it.
_LARGEST_COEFFICIENT = 1e15


def new_highs(**options: Any) -> Any:
    """Return a silent solver that uses one thread."""
    highs = highspy.Highs()
    set_options(highs, output_flag=False, threads=1, **options)
    return highs


def set_options(highs: Any, **options: Any) -> None:
    """Set options, refusing those that HiGHS would only log as wrong."""
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS does not accept the option {name}={value!r}.")


def check_numbers(program: Program) -> None:
    """Refuse numbers that a solver would silently misread."""
    for part in (program.matrix.data, program.costs):
        if not np.abs(part).max(initial=0.0) < _LARGEST_COEFFICIENT:
            raise SolverError("The model's numbers span too wide a range for the solver.")
    if not np.isfinite(program.floors).all():
        raise SolverError("The model holds a number that is not finite.")


def load(highs: Any, program: Program, *, integer: bool) -> None:
    """Pass a program, or with ``integer=False`` its relaxation."""
    check_numbers(program)
    matrix = program.matrix
    status = highs.passModel(
        len(program.costs),
        len(program.floors),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        program.constant,
        program.costs,
        program.lower,
        program.upper,
        program.floors,
        np.where(program.equal, program.floors, np.inf),
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        (program.integer & integer).astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model.")


def run_highs(highs: Any) -> Any:
    """Solve, and return the model status.

    HiGHS fixes its thread count for each thread that calls it. A thread of its own neither obeys
    nor disturbs the user's choice, and inherits no dead workers after a fork.
    """
    with alongside(highs.run) as solving:
        solving.result()
    return highs.getModelStatus()


def values_and_duals(highs: Any) -> tuple[Floats, Floats]:
    """HiGHS may have no solution to give when it is stopped, and zeros are still valid duals."""
    solution = highs.getSolution()
    return (
        _padded(solution.col_value, highs.getNumCol()),
        _padded(solution.row_dual, highs.getNumRow()),
    )


def _padded(values: list[float], length: int) -> Floats:
    return np.nan_to_num(values, posinf=0, neginf=0) if len(values) == length else np.zeros(length)


def solve_with_highs(report: Report, request: MipRequest) -> MipOutcome:
    program = request.program
    highs = new_highs(**highs_options(request))
    load(highs, program, integer=True)
    if request.start is not None:
        columns, values = program.layout.values(request.start)
        highs.setSolution(len(columns), columns, values)
    reporter = Reporter(highs, report, program.unit)
    status = run_highs(highs)
    report(MipOutcome(-np.inf, ticks=reporter.unreported_ticks))
    if status in (Status.kInfeasible, Status.kObjectiveBound):
        return nothing_found(request)
    if status != Status.kOptimal:
        return MipOutcome(-np.inf)
    info = highs.getInfo()
    bound = info.mip_dual_bound if program.integer.any() else info.objective_function_value
    return MipOutcome(bound * program.unit, np.array(highs.getSolution().col_value), finished=True)
