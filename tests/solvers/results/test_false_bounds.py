"""A bound that one of the run's own schedules refutes is never cut down to look optimal."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from smvs_models import Certificate, Instance, Linear, Oracle, SmvsWarning, SolverError
from smvs_solvers.api.solve import result_of, running

INSTANCE = Instance([[5.0], [5.0]], Linear([1.0, 9.0]))
BEST, DEAR = np.array([True, False]), np.array([False, False])  # They cost 6 and 10.


def outcome(method, instance=INSTANCE):
    with running(instance, None) as run:
        method(run)
    return result_of(run, "mine")


def bound_last(run):
    run.offer(BEST)
    run.prove(6.001)


def schedule_last(run):
    run.offer(DEAR)
    run.prove(7.0)
    run.offer(BEST)


def no_schedule(run):
    run.prove(np.inf)


def false_certificate(run):
    run.offer(BEST)
    (case,) = Certificate.proven(run.instance, np.ones(1), [{}]).cases
    run.certify(Certificate((replace(case, bound=7.0),)))


def in_a_reporting_fork(run):
    fork = run.fork(reporting=True)
    fork.offer(DEAR)
    run.offer(BEST)
    fork.prove(7.0)


def in_an_absorbed_fork(run):
    fork = run.fork(reporting=False)
    fork.prove(7.0)
    run.offer(BEST)
    run.incumbent.absorb(fork.incumbent)


@pytest.mark.parametrize(
    "method",
    [
        bound_last,
        schedule_last,
        no_schedule,
        false_certificate,
        in_a_reporting_fork,
        in_an_absorbed_fork,
    ],
)
def test_a_refuted_bound_is_an_error(method):
    with pytest.raises(SolverError, match="but a schedule costs only"):
        outcome(method)


def test_a_bound_must_be_a_number():
    with pytest.raises(SolverError, match="not a number"):
        outcome(lambda run: run.prove(np.nan))


def test_rounding_is_forgiven():
    result = outcome(lambda run: run.prove(run.offer(BEST) * (1 + 1e-12)))
    assert (result.status, result.lower_bound) == ("optimal", 6)


def test_catching_the_error_does_not_keep_the_bound():
    def stubborn(run):
        with suppress(SolverError):
            bound_last(run)

    result = outcome(stubborn)
    assert (result.status, result.lower_bound) == ("feasible", 0)


def test_a_black_box_may_be_at_fault_so_its_bound_is_withdrawn():
    hidden = INSTANCE.replace(penalty=Oracle(lambda jobs: float(len(jobs)), submodular=True))

    def trusting(run):
        assert run.instance.penalty.submodular
        bound_last(run)

    with pytest.warns(SmvsWarning, match="a declaration or the method is wrong"):
        result = outcome(trusting, hidden)
    assert (result.status, result.objective, result.lower_bound) == ("feasible", 6, 0)
