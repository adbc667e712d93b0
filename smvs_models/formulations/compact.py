"""The compact program of a whole problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Ints
from ..certificates.witnesses import Witness
from ..penalties.table import all_subsets
from .encodings import WitnessReader, encode_term
from .problem import Problem
from .program import Builder, Exclusion, Layout, Program, power_of_two


@dataclass(frozen=True, eq=False)
class Encoding:
    """A program whose first rows are resources. Peaks are counted from their ``floors``."""

    program: Program
    floors: Floats
    readers: Sequence[WitnessReader]

    def witnesses(self, duals: Floats) -> list[Witness]:
        """Turn approximate row duals into a valid witness for each term."""
        signed = np.where(self.program.equal, duals, np.maximum(duals, 0.0))
        return [reader(signed * self.program.unit) for reader in self.readers]


def encode(
    problem: Problem,
    unit: float,
    *,
    resources: Ints | None = None,
    excluded: Sequence[Exclusion] = (),
    covering: bool = False,
    dense: bool = False,
) -> Encoding:
    """Encode a problem, with rows for some ``resources`` only and without some solutions.

    If ``covering``, a job takes at least one of its options, which has the same optimum. If
    ``dense``, the program is for a dense tableau.
    """
    builder = load_rows(problem, unit, resources, covering=covering)
    builder.dense = dense
    readers = [encode_term(term, builder) for term in problem.terms]
    builder.exclude(excluded)
    return Encoding(builder.build(), problem.load_cost.levels(problem.base), readers)


def penalty_program(problem: Problem, unit: float) -> Program:
    """Encode the penalty alone, on one column for each job."""
    builder = Builder(Layout(problem.n_jobs, 0, None), unit, problem.cap)
    builder.constant = problem.constant
    jobs = builder.variables(problem.costs, problem.optional, integer=True)
    builder.put(builder.rows(np.zeros(0)), jobs[:0], 0.0)
    for term in problem.terms:
        encode_term(term, builder)
    return builder.build()


def load_rows(
    problem: Problem, unit: float, resources: Ints | None = None, *, covering: bool = False
) -> Builder:
    """Start a program with the jobs, the peaks, the modes, their costs and the resources."""
    cost, modes = problem.load_cost, problem.modes
    builder = Builder(
        Layout(problem.n_jobs, cost.n_peaks, modes.owners if modes else None), unit, problem.cap
    )
    floors = cost.levels(problem.base)
    most_loads = problem.resource_loads(np.ones(problem.n_rows))
    builder.constant = problem.constant + float(floors.sum())
    jobs = builder.variables(problem.costs, problem.optional, integer=True)
    builder.variables(np.full(cost.n_peaks, unit), cost.rise_bounds(floors, most_loads, unit))
    if modes:
        fitting = np.isfinite(modes.costs)
        running = builder.variables(np.where(fitting, modes.costs, 0.0), fitting, integer=True)

    entries, sides = resource_rows(problem, unit, resources)
    builder.rows(sides)
    builder.put(entries.row, entries.col, entries.data)
    if modes:
        rows = builder.rows(np.ones(problem.n_jobs), equal=not covering)
        builder.put(rows, jobs, 1.0)
        builder.put(rows[modes.owners], running, 1.0)
    return builder


def resource_rows(problem: Problem, unit: float, resources: Ints | None) -> tuple[Any, Floats]:
    """Return the rows that hold resources under their peaks or limits, and their right sides."""
    cost, chosen = problem.load_cost, slice(None) if resources is None else resources
    scales, sides = cost.row_scales(unit)[chosen], cost.row_sides(cost.levels(problem.base))
    rising, peaks = cost.rise_entries(chosen)
    entries = sparse.coo_array(problem.loads if resources is None else problem.loads[:, resources])
    if problem.modes:
        fixed, sign, first = problem.base, -1.0, problem.n_jobs + cost.n_peaks
    else:  # A row runs unless its job is rejected, so the loads are counted down from their sum.
        fixed, sign, first = problem.resource_loads(np.ones(problem.n_jobs)), 1.0, 0
    values = np.append(sign * entries.data / scales[entries.col], np.ones(len(rising)))
    places = np.append(entries.col, rising), np.append(first + entries.row, problem.n_jobs + peaks)
    shape = len(scales), problem.n_jobs + cost.n_peaks + (problem.n_rows if problem.modes else 0)
    return sparse.coo_array((values, places), shape), (fixed - sides)[chosen] / scales


def solver_unit(problem: Problem, objective: float) -> float:
    """Return a unit in which solvers' absolute tolerances are negligible against the objective."""
    # The unit follows a typical job, within limits that the objective sets.
    largest = objective
    if problem.is_simple:
        largest = float(problem.loads.max()) if problem.loads.size else 0.0
    elif problem.n_jobs > 2**10:
        largest = objective / problem.n_jobs
    return power_of_two(float(np.clip(largest, objective / 2**20, objective / 2**10)))


def subset_program(
    problem: Problem,
    values: Floats,
    unit: float,
    *,
    covering: bool,
    excluded: Sequence[Exclusion] = (),
) -> Program:
    """Build the program from the penalty of every subset of the optional jobs.

    The published ``covering`` form buys any subsets that cover the rejected jobs, which is right
    for nondecreasing submodular penalties only. The partition form buys exactly one subset.
    """
    builder = load_rows(replace(problem, costs=np.zeros(problem.n_jobs)), unit)
    optional = np.flatnonzero(problem.optional)
    # With whole decisions on the jobs, both forms buy whole subsets without being made to.
    bought = builder.variables(np.minimum(values, problem.cap))
    rows = builder.rows(np.zeros(len(optional)), equal=not covering)
    subsets, members = np.nonzero(all_subsets(problem.optional)[:, optional])
    builder.put(rows[members], bought[subsets], 1.0)
    builder.put(rows, optional, -1.0)
    if not covering:
        builder.put(builder.rows(np.ones(1), equal=True), bought, 1.0)
    builder.exclude(excluded)
    return builder.build()
