"""A false bound must never pass for a proof, and a bound under a cutoff must still count."""

import numpy as np
import pytest

from smvs_models import SolverError
from smvs_models.formulations.outer_approximation import OuterApproximation
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.program import Exclusion
from smvs_solvers import solve
from smvs_solvers.api.solve import running
from smvs_solvers.backends.mip import MipOutcome
from smvs_solvers.backends.safe_branching import solve_safely
from smvs_solvers.methods.refinement import Part, refine
from support import random_instance


def claiming(bound):
    return lambda request, take: MipOutcome(bound, finished=bound > -np.inf, nodes=request.nodes)


def safely(request, take):
    return solve_safely(take, request)


def whole(instance):
    return Part(OuterApproximation(Problem.of(instance)))


@pytest.mark.parametrize("n_jobs", [8, 60])
def test_a_solver_whose_bound_passes_its_own_start_is_not_believed(n_jobs):
    instance = random_instance(0, n_jobs, 2, ("linear",))
    with running(instance, None) as run:
        run.offer(np.zeros(n_jobs, dtype=bool))
        part = whole(instance)
        refine(run, part, [part], claiming(1.01 * run.objective), 0.0, checker=claiming(-np.inf))
    assert run.bound == 0


def test_safe_branching_takes_over_from_a_refuted_solver():
    instance = random_instance(0, 8, 2, ("linear",))
    with running(instance, None) as run:
        start = run.offer(np.zeros(8, dtype=bool))
        part = whole(instance)
        refine(run, part, [part], claiming(1.01 * start), 0.0, checker=safely)
    assert run.closed
    assert run.objective == pytest.approx(solve(instance, "enumerate").objective)
    assert run.objective < start


def test_a_false_bound_from_safe_branching_is_an_error():
    instance = random_instance(0, 8, 2, ("linear",))
    with pytest.raises(SolverError, match="bound is false"), running(instance, None) as run:
        run.offer(np.zeros(8, dtype=bool))
        part = whole(instance)
        refine(run, part, [part], claiming(-np.inf), 0.0, checker=claiming(1.01 * run.objective))


def test_a_program_without_the_best_schedule_proves_its_cost_and_no_more():
    instance = random_instance(0, 8, 2, ("linear",))
    best = solve(instance, "enumerate")
    with running(instance, None) as run:
        run.offer(best.mode_rows < 0)
        part = whole(instance)
        part.excluded.append(Exclusion.of(run.solution))
        refine(run, part, [part], claiming(-np.inf), 0.0, checker=safely)
    assert part.bound == run.bound == pytest.approx(best.objective, rel=1e-12)
