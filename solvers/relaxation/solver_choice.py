"""The methods that solve a relaxation, and where each applies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from smvs_models import Penalty
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.symmetry import folded
from smvs_models.penalties.forms import network_form, tiered_form

from ..runtime.run import Run
from .duals import Duals
from .first_order import solve_by_first_order
from .flows import flows_are_ready, solve_by_flows
from .simplex import SlowSimplexError, solve_by_simplex
from .working_set import direct_size, solve_by_working_set


@dataclass(frozen=True)
class ChoiceParameters:
    """The sizes at which one method overtakes another. Links are the rows that terms need."""

    #: Cutting planes on the prices, and samples of the jobs, need few resources.
    few_resources: int = 40
    #: Flows overtake the simplex method past this many links.
    few_links: int = 1000
    #: Past these sizes the simplex method is not tried. The jobs count in the paper's model only.
    simplex_links: int = 8000
    simplex_jobs: int = 10_000
    simplex_rows: int = 100_000
    #: Past these sizes, on many resources, the simplex method is given up if it proves slow.
    doubtful_rows: int = 500
    doubtful_loads: int = 10_000
    #: A tolerance below this share of the objective asks for the simplex method's exact prices.
    exacting: float = 2e-6
    #: With modes it gets no trial past this many loads, or past fewer where jobs have many modes.
    crowded_loads: int = 500_000
    placement_loads: int = 50_000
    placement_modes: int = 12
    #: From this many modes on, looking for symmetry pays.
    folded_rows: int = 1000


PARAMETERS = ChoiceParameters()


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A problem with convex curves, to solve within an absolute tolerance, from ``warm`` duals."""

    run: Run
    problem: Problem
    tolerance: float
    warm: Duals | None

    @cached_property
    def linking_terms(self) -> list[Penalty]:
        """The terms that tie jobs together, beyond adding up their sizes."""
        return [term for term in self.problem.terms if tiered_form(term) is None]

    @property
    def n_links(self) -> int:
        return sum(term.encoding_shape[0] for term in self.linking_terms)

    @property
    def has_few_prices(self) -> bool:
        """Whether a few prices that add up to 1 settle every job, as in the paper's model."""
        return self.problem.is_simple and self.problem.n_resources <= PARAMETERS.few_resources

    @property
    def is_small(self) -> bool:
        """Whether the simplex method may be tried at all."""
        problem = self.problem
        most_jobs = PARAMETERS.simplex_jobs if problem.is_simple else PARAMETERS.simplex_rows
        return (
            problem.n_jobs <= most_jobs
            and problem.n_rows <= PARAMETERS.simplex_rows
            and self.n_links <= PARAMETERS.simplex_links
        )

    @property
    def is_doubtful(self) -> bool:
        """Whether the simplex method's bases may fill in, with no reason to bear with that."""
        problem = self.problem
        if self.warm is not None and self.warm.basis is not None:
            return False
        if problem.is_simple and self.tolerance <= PARAMETERS.exacting * self.run.objective:
            return False
        # With one load for each row, as in an assignment problem, the bases stay sparse.
        return (
            problem.n_resources > PARAMETERS.few_resources
            and problem.n_rows > PARAMETERS.doubtful_rows
            and problem.loads.size > max(PARAMETERS.doubtful_loads, problem.n_rows)
        )


@dataclass(frozen=True)
class Method:
    """One way to solve a relaxation. It may give up, by returning None.

    ``name`` is the component by which a run counts it and switches it off.
    """

    name: str
    applies: Callable[[Relaxation], bool]
    solve: Callable[[Relaxation], Duals | None]


def solve_relaxation(run: Run, problem: Problem, tolerance: float, warm: Duals | None) -> Duals:
    """Solve a problem whose curves are convex, to within an absolute tolerance."""
    return _solve_with(METHODS, Relaxation(run, problem, tolerance, warm))


def _solve_with(methods: Sequence[Method], task: Relaxation) -> Duals:
    """Take the first method that applies and does not give up, or else the simplex method."""
    components = task.run.components
    for method in methods:
        if components.is_on(method.name) and method.applies(task):
            duals = method.solve(task)
            if duals is not None:
                components.record(method.name)
                return duals
    return solve_by_simplex(task.run, task.problem, task.warm)


def _suits_working_set(task: Relaxation) -> bool:
    many_jobs = task.problem.n_jobs > direct_size(task.problem)
    return task.has_few_prices and many_jobs and not task.linking_terms


def _by_working_set(task: Relaxation) -> Duals:
    return solve_by_working_set(task.run, task.problem, task.tolerance)


def _suits_flows(task: Relaxation) -> bool:
    large = task.n_links > PARAMETERS.few_links or task.problem.n_jobs > PARAMETERS.simplex_jobs
    networks = all(network_form(term) is not None for term in task.linking_terms)
    return task.has_few_prices and large and networks and flows_are_ready(task.run)


def _by_flows(task: Relaxation) -> Duals:
    return solve_by_flows(task.run, task.problem, task.tolerance, task.warm)


def _suits_folding(task: Relaxation) -> bool:
    return task.problem.n_rows > PARAMETERS.folded_rows


def _by_folding(task: Relaxation) -> Duals | None:
    folding, warm = folded(task.problem), task.warm
    if folding is None:
        return None
    if warm is not None:  # Its basis is of a folded problem, but its prices are not.
        warm = replace(warm, resource_prices=np.zeros(folding.problem.n_resources))
    duals = _solve_with(_GENERAL_METHODS, replace(task, problem=folding.problem, warm=warm))
    return replace(
        duals,
        resource_prices=folding.prices(duals.resource_prices),
        point=folding.point(duals.point),
        mode_usage=folding.usage(duals.usage),
    )


def _suits_simplex_trial(task: Relaxation) -> bool:
    # Warm prices with no basis show that a trial was given up on a problem like this one.
    untried = task.warm is None
    return task.is_small and task.is_doubtful and untried and not _is_crowded(task.problem)


def _is_crowded(problem: Problem) -> bool:
    """Many modes on few resources, as with machines, make most pivots degenerate."""
    placement = (
        problem.n_rows >= PARAMETERS.placement_modes * problem.n_jobs
        and problem.n_resources <= problem.n_jobs / 2
    )
    most_loads = PARAMETERS.placement_loads if placement else PARAMETERS.crowded_loads
    return problem.modes is not None and problem.loads.size > most_loads


def _by_simplex_trial(task: Relaxation) -> Duals | None:
    try:
        return solve_by_simplex(task.run, task.problem, patient=False)
    except SlowSimplexError:
        return None


def _suits_first_order(task: Relaxation) -> bool:
    return task.is_doubtful or not task.is_small


def _by_first_order(task: Relaxation) -> Duals:
    # The schedules of a small problem lie so far above its bound that the last digits are wasted.
    return solve_by_first_order(task.run, task.problem, task.tolerance, brief=task.is_small)


_GENERAL_METHODS = (
    Method("simplex-trial", _suits_simplex_trial, _by_simplex_trial),
    Method("first-order", _suits_first_order, _by_first_order),
)
METHODS = (
    Method("working-set", _suits_working_set, _by_working_set),
    Method("flows", _suits_flows, _by_flows),
    Method("folding", _suits_folding, _by_folding),
    *_GENERAL_METHODS,
)
