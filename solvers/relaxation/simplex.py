"""The relaxation as a linear program in HiGHS, over a working set of resources."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from smvs_models.base.arrays import Floats, Ints, is_sparse
from smvs_models.formulations.compact import encode, resource_rows, solver_unit
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.program import drop_negligible

from ..backends.highs import Status, load, new_highs, run_highs, set_options, values_and_duals
from ..runtime.run import Run
from .duals import Duals


@dataclass(frozen=True)
class SimplexParameters:
    """How the working set grows, and when a solve counts as slow."""

    #: How many resources join the working set at a time.
    batch: int = 32
    #: A resource joins if its row is broken by more than HiGHS's own tolerance.
    violation: float = 1e-7
    #: Coefficients times simplex iterations between two looks at the clock.
    work_per_spell: int = 100_000_000
    shortest_spell: int = 200
    #: Restarting is dear where there are many rows, and an iteration then touches few coefficients.
    iterations_per_row: int = 2
    #: What a level costs past its ceiling, as a multiple of its price.
    steep_price: float = 1000.0
    #: A solve is slow past this many iterations for each row,
    slow_iterations: int = 5
    #: or once a row of the basis inverse has this many entries, or reaches this many coefficients.
    slow_entries: int = 250
    slow_coefficients: int = 15_000
    sampled_rows: int = 64
    #: In the paper's model a growing working set is given up sooner, as each batch costs more.
    dense_working_set: int = 48


PARAMETERS = SimplexParameters()


class SlowSimplexError(Exception):
    """The pivots are too many or too dense for the method to pay."""


def solve_by_simplex(
    run: Run, problem: Problem, warm: Duals | None = None, *, patient: bool = True
) -> Duals:
    """Add the overloaded resources until there is none. A stopped solve still gives prices.

    Unless ``patient``, a slow solve raises `SlowSimplexError`. That depends on work, not time.
    """
    simplex = _Simplex(run, problem, warm)
    while True:
        run_in_spells(run, simplex.highs, patient=patient)
        values, duals = values_and_duals(simplex.highs)
        joining = simplex.overloaded(values)
        if not len(joining) or run.stopping:
            return simplex.answer(values, duals)
        if not patient and simplex.has_filled_in():
            raise SlowSimplexError
        simplex.add_rows(joining)


class _Simplex:
    """A program in HiGHS: the first resources' rows, the other rows, then those that joined."""

    def __init__(self, run: Run, problem: Problem, warm: Duals | None) -> None:
        self._problem, self._unit = problem, solver_unit(problem, run.objective)
        self._first = self._resources = _first_resources(problem, warm)
        self._encoding = encode(problem, self._unit, resources=self._first)
        # The paper's model is well scaled as it is, and its cases have no ceilings to restart at.
        self._plain = problem.is_simple
        self.highs = new_highs(presolve="off", simplex_scale_strategy=0 if self._plain else 2)
        load(self.highs, self._encoding.program, integer=False)
        basis = None if warm is None or self._plain else warm.basis
        self._softened = False
        if basis is not None or problem.load_cost.has_ceilings:
            self._soften_ceilings()
        if basis is not None:
            self.highs.setBasis(basis)  # One of another shape is refused, for a cold start.

    def overloaded(self, values: Floats) -> Ints:
        """Return a batch of the resources outside the working set that a point overloads."""
        problem, cost, layout = (
            self._problem,
            self._problem.load_cost,
            self._encoding.program.layout,
        )
        values = self._clipped(values)
        levels = self._encoding.floors + self._unit * values[layout.levels]
        excess = cost.excess(problem.resource_loads(layout.usage(values)), levels)
        excess = excess / cost.row_scales(self._unit) - PARAMETERS.violation
        excess[self._resources] = -np.inf
        joining = _fullest(excess)
        return joining[excess[joining] > 0]

    def has_filled_in(self) -> bool:
        return self._plain and _sampled_inverse(self.highs).sum() > PARAMETERS.dense_working_set

    def add_rows(self, resources: Ints) -> None:
        entries, floors = resource_rows(self._problem, self._unit, resources)
        rows, count = sparse.csr_array(entries), len(resources)
        floors -= drop_negligible(rows, self._encoding.program.upper)
        unlimited = np.full(count, np.inf)
        self.highs.addRows(count, floors, unlimited, rows.nnz, rows.indptr, rows.indices, rows.data)
        self._resources = np.append(self._resources, resources)

    def answer(self, values: Floats, duals: Floats) -> Duals:
        if not (self._softened or self._plain):
            self._soften_ceilings()  # They slow a cold solve, but a restart needs them.
        problem, program, values = self._problem, self._encoding.program, self._clipped(values)
        built, by_resource = len(program.floors), np.zeros(problem.n_resources)
        by_resource[self._resources] = np.append(duals[: len(self._first)], duals[built:])
        return Duals(
            problem.load_cost.prices_of(by_resource, self._unit),
            self._encoding.witnesses(duals[:built]),
            values[: problem.n_jobs],
            program.layout.usage(values) if problem.modes else None,
            self.highs.getBasis(),
        )

    def _clipped(self, values: Floats) -> Floats:
        program, width = self._encoding.program, self._encoding.program.layout.width
        return np.clip(values[:width], 0.0, program.upper[:width])

    def _soften_ceilings(self) -> None:
        """Let a level pass its ceiling at a steep price, to give a hopeless case a high bound."""
        rising, peaks = self._problem.load_cost.rise_entries(self._first)
        for peak in range(self._problem.load_cost.n_peaks):
            rows = rising[peaks == peak]
            self.highs.addCol(
                PARAMETERS.steep_price, 0.0, np.inf, len(rows), rows, np.ones(len(rows))
            )
        self._softened = True


def _first_resources(problem: Problem, warm: Duals | None) -> Ints:
    """Few resources bind where jobs load them all, and many where jobs can avoid each other."""
    cost, totals = problem.load_cost, problem.resource_loads(np.ones(problem.n_rows))
    if not problem.is_simple:
        if problem.modes or is_sparse(problem.loads) or cost.has_ceilings:
            return np.flatnonzero(totals > cost.row_sides())
        totals = cost.fullness(totals)
    if warm is None:
        return _fullest(totals)
    return np.union1d(_fullest(totals), np.flatnonzero(warm.resource_prices))


def _fullest(loads: Floats) -> Ints:
    """Pick high loads that lie apart, because neighbouring time slots say much the same."""
    count = PARAMETERS.batch
    if len(loads) <= count:
        return np.arange(len(loads))
    blocks = np.array_split(np.arange(len(loads)), min(4 * count, len(loads)))
    leaders = np.array([block[loads[block].argmax()] for block in blocks])
    return np.sort(leaders[np.argsort(-loads[leaders], kind="stable")[:count]])


def run_in_spells(run: Run, highs: Any, *, patient: bool = True) -> int:
    """Solve in spells of iterations, which unlike spells of time repeat. Return the iterations."""
    spell = max(PARAMETERS.work_per_spell // max(highs.getNumNz(), 1), PARAMETERS.shortest_spell)
    spell = max(spell, min(PARAMETERS.iterations_per_row * highs.getNumRow(), 16 * spell))
    iterations = 0
    while True:
        count = spell
        if not patient and not iterations:  # An impatient solve takes its first look early.
            count = min(spell, max(highs.getNumRow(), PARAMETERS.shortest_spell))
        # The time limit counts all runs of one solver object together.
        limit = highs.getRunTime() + run.deadline.remaining + 0.01
        set_options(highs, simplex_iteration_limit=count, time_limit=limit)
        if run_highs(highs) != Status.kIterationLimit or run.stopping:
            return iterations + int(highs.getInfo().simplex_iteration_count)
        iterations += count
        if not patient and _is_slow(highs, iterations):
            raise SlowSimplexError
        spell += spell // 16  # Restarts cost a little, so this guarantees progress.


def _is_slow(highs: Any, iterations: int) -> bool:
    """A pivot reads the constraints that its row of the basis inverse names."""
    count, named = highs.getNumRow(), _sampled_inverse(highs)
    starts = highs.getRowsEntries(count, np.arange(count, dtype=np.int32))[1]
    lengths = np.diff(starts, append=highs.getNumNz())
    return bool(
        iterations > PARAMETERS.slow_iterations * count
        or named.sum() > PARAMETERS.slow_entries
        or named @ lengths > PARAMETERS.slow_coefficients
    )


def _sampled_inverse(highs: Any) -> Floats:
    """Return, for each constraint, the share of the rows of the basis inverse that name it."""
    sample = (
        np.random.default_rng(0).integers(highs.getNumRow(), size=PARAMETERS.sampled_rows).tolist()
    )
    return np.asarray(np.mean([highs.getBasisInverseRow(row)[1] != 0 for row in sample], axis=0))
