"""Branching on the ranges of peaks' levels, with whole loads counted under each ceiling.

This needs no step that divides all loads, so it copes with a building's load beside the chargers,
and with jobs that fill part of a quarter hour. Its bound is safe, but has no certificate.

The program is only ever solved at fixed levels, where it falls apart and a solve is quick. Its
duals then bound every other range too, as in Benders decomposition.
"""

import heapq
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from smvs_models.base.arrays import Floats
from smvs_models.formulations.compact import solver_unit
from smvs_models.formulations.counting import Counting
from smvs_models.formulations.problem import Problem

from ..backends.safe_relaxation import SafeRelaxation
from ..construction.placement import Guide
from ..construction.rounding import offer_rounded
from ..runtime.background import unless_stopped
from ..runtime.clock import Stopped
from ..runtime.run import Run
from .cases import Case
from .simplex import run_in_spells


@dataclass(frozen=True)
class RangeParameters:
    """How far the branching goes."""

    #: Loads are counted if one of them costs this share of the gap that the relaxation leaves.
    unit_share: float = 0.05
    #: It ends within this share of that gap of the best bound that counting can give.
    tolerance_share: float = 0.02
    #: A range is split, not solved, if its width explains this share of what its bound lacks.
    width_share: float = 0.5
    #: It is solved at the levels nearest to the best, moved this share of the way to its middle.
    inward_share: float = 0.25
    most_splits: int = 5000
    most_solves: int = 60
    #: No solve begins after this many simplex iterations for each row of the loads.
    iterations_per_row: int = 10
    #: The share of the time left that it may take.
    time_share: float = 0.5


PARAMETERS = RangeParameters()


def branch_on_levels(run: Run, cases: list[Case]) -> None:
    """Raise the bound where the relaxation made no cases, and round at the best levels."""
    case = cases[0]
    # A relaxation that the simplex method did not solve once is too dear to solve again and again.
    if len(cases) > 1 or case.duals.basis is None or case.approximation.problem.is_simple:
        return
    if run.done or not run.components.is_on("level-ranges"):
        return
    problem, gap = case.approximation.model(convex=True), run.objective - run.bound
    counting = Counting.of(problem, max(PARAMETERS.unit_share * gap, 1.001 * run.step))
    if counting is None or not counting.binds_at_all_levels:
        return
    before, inner = run.bound, run.fork(reporting=True, share=PARAMETERS.time_share)
    with suppress(Stopped):
        program = unless_stopped(inner, partial(_LevelProgram, inner, problem, counting))
        program.solve(program.levels_of(case.duals.usage))
        _branch(inner, program, max(PARAMETERS.tolerance_share * gap, run.gap * run.objective / 4))
        if program.least_value < run.objective:
            offer_rounded(run, problem, program.guide(case.prices.job_prices))
    run.components.record("level-ranges", gain=run.bound - before)


@dataclass(order=True)
class _Range:
    """No plan whose levels lie from ``lows`` to ``highs`` costs less than ``bound``."""

    bound: float
    lows: Floats = field(compare=False)
    highs: Floats = field(compare=False)

    def halves(self) -> list[tuple[Floats, Floats]]:
        """Levels are counted in what they cost, so the widest is the one to split."""
        widest = int((self.highs - self.lows).argmax())
        lows, highs = self.lows.copy(), self.highs.copy()
        lows[widest] = highs[widest] = (lows[widest] + highs[widest]) / 2
        return [(self.lows, highs), (lows, self.highs)]


def _branch(run: Run, program: "_LevelProgram", tolerance: float) -> None:
    """Work on the range with the least bound until that is near the value at some levels."""
    ranges = [_Range(run.bound, *program.all_levels)]
    while len(ranges) < PARAMETERS.most_splits and not (program.is_spent or run.stopping):
        weakest = ranges[0]
        bound = program.bound(weakest.lows, weakest.highs)
        if bound > weakest.bound:
            heapq.heapreplace(ranges, _Range(bound, weakest.lows, weakest.highs))
            continue
        lack = min(program.least_value, run.objective) - weakest.bound
        if lack <= tolerance:
            break
        levels = np.clip(program.best_levels, weakest.lows, weakest.highs)
        levels += PARAMETERS.inward_share * ((weakest.lows + weakest.highs) / 2 - levels)
        if program.bound(levels, levels) - weakest.bound < PARAMETERS.width_share * lack:
            program.solve(levels)
        else:
            heapq.heappop(ranges)
            for half in weakest.halves():
                heapq.heappush(ranges, _Range(weakest.bound, *half))
    run.prove(ranges[0].bound)


class _LevelProgram:
    """The program with counts, and a plane under its value for each time that it was solved.

    Levels are given for the peaks that are counted.

    Attributes
    ----------
    least_value, best_levels
        The least value of any solve, and its levels.
    """

    def __init__(self, run: Run, problem: Problem, counting: Counting) -> None:
        self._run, self._problem, self._counting = run, problem, counting
        self._program = program = counting.program(problem, solver_unit(problem, run.objective))
        self._relaxation = SafeRelaxation(program)
        self._peaks = np.unique(counting.peaks[counting.peaks >= 0])
        self._floors = problem.load_cost.levels(problem.base)[self._peaks]
        rises = program.layout.levels.start + self._peaks
        counts = np.arange(len(program.costs))[-len(counting.resources) :]
        self._columns = np.append(rises, counts)
        lowest = self.levels_of(counting.fixed_rows)
        self.all_levels = lowest, self._floors + program.unit * program.upper[rises]
        self._constants, self._slopes = np.zeros(0), np.zeros((0, len(self._columns)))
        self._rising = self._falling = self._slopes
        self._iterations = 0
        self.least_value, self.best_levels = np.inf, lowest
        self._best = program.lower, np.zeros(len(program.floors))

    @property
    def is_spent(self) -> bool:
        most_iterations = PARAMETERS.iterations_per_row * self._problem.n_rows
        return len(self._constants) >= PARAMETERS.most_solves or self._iterations > most_iterations

    def levels_of(self, usage: Floats) -> Floats:
        return self._problem.load_cost.levels(self._problem.resource_loads(usage))[self._peaks]

    def bound(self, lows: Floats, highs: Floats) -> float:
        """Return what the planes prove for some ranges of the levels."""
        lower, upper = self._box(lows, highs)
        falls = self._falling @ upper + self._rising @ lower
        return float((self._constants + falls).max()) * self._program.unit

    def solve(self, levels: Floats) -> None:
        program, relaxation = self._program, self._relaxation
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[self._columns], upper[self._columns] = self._box(levels, levels)
        solution = relaxation.solve(lower, upper, self._run_simplex)
        if solution is None:
            duals = relaxation.duals_reaching(2 * self._run.objective / program.unit)
        else:
            duals = solution[1]
        constant, slopes = relaxation.plane(duals, self._columns)
        self._constants = np.append(self._constants, constant)
        self._slopes = np.vstack([self._slopes, slopes])
        self._falling, self._rising = np.minimum(self._slopes, 0), np.maximum(self._slopes, 0)
        if solution is not None and (value := self.bound(levels, levels)) < self.least_value:
            self.least_value, self.best_levels, self._best = value, levels, solution

    def guide(self, job_prices: Floats) -> Guide:
        """Return the solution at the best levels, with the counts' prices put on the resources."""
        problem, program, counting = self._problem, self._program, self._counting
        values, duals = self._best
        prices = np.zeros(problem.n_resources)
        prices[counting.uncounted] = duals[: len(counting.uncounted)] * program.unit
        prices /= problem.load_cost.row_scales(program.unit)
        prices[counting.resources] += duals[-len(counting.units) :] * program.unit / counting.units
        usage = program.layout.usage(values)
        return Guide(values[: problem.n_jobs], usage, np.maximum(prices, 0.0), job_prices)

    def _run_simplex(self, highs: Any) -> None:
        self._iterations += run_in_spells(self._run, highs)

    def _box(self, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        """Return the bounds of the levels' and the counts' variables."""
        cost, unit = self._problem.load_cost, self._program.unit
        ceilings = np.full(cost.n_peaks, np.inf)
        ceilings[self._peaks] = highs
        counts = self._counting.most_units(cost.allowances(ceilings))
        lower = np.append((lows - self._floors) / unit, np.zeros(len(counts)))
        upper = np.append((highs - self._floors) / unit, counts)
        return lower, np.clip(upper, lower, self._program.upper[self._columns])
