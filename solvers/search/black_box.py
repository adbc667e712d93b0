"""Annealing for penalties that can only be asked, one set at a time.

Loads are cheap and calls are not. So the search remembers what each job last added to the penalty,
and asks only about moves that this estimate, with some optimism, would let through.
"""

from dataclasses import dataclass

import numpy as np

from smvs_models.base.arrays import Floats, Ints, is_sparse, row_maxima
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import REJECTED, Solution

from ..approximation.subgradient_rounding import RelaxedDescent
from ..runtime.run import Run


@dataclass(frozen=True)
class BlackBoxParameters:
    #: Steps of the descent on the relaxation, before the annealing.
    sweeps: int = 24
    moves_per_job: int = 400
    most_moves: int = 120_000
    #: The moves are shared among cycles, each of which starts this many times hotter than the last.
    cycles: int = 3
    reheating: float = 3.0
    #: Temperatures at the start of the hottest cycle and at the end of each, in typical loads.
    hot: float = 0.5
    cold: float = 0.002
    #: Optimism is a uniform draw to this power: mostly slight, and now and then complete.
    rarity: int = 4
    #: With modes, the share of moves that change two jobs.
    pair_share: float = 0.5


_PARAMETERS = BlackBoxParameters()

#: A job, and the row that it is to run with, or `REJECTED`.
Move = tuple[int, int]


class _BlackBoxState:
    """A schedule, with its loads, its penalty and its other costs."""

    def __init__(self, run: Run, problem: Problem) -> None:
        self._run, self._problem, self._loads = run, problem, problem.loads
        self._sparse = is_sparse(self._loads)
        self.has_modes = problem.modes is not None
        self._mode_costs = [*problem.rows.costs.tolist(), 0.0]
        self._estimates = np.full(problem.n_jobs, np.nan)
        order, starts = problem.rows_by_job
        self.options = [
            rows.tolist() + [REJECTED] * int(optional)
            for rows, optional in zip(np.split(order, starts[1:-1]), problem.optional, strict=True)
        ]
        self.return_to_best()

    def return_to_best(self) -> None:
        self.rows = self._run.solution.mode_rows.copy()
        self._totals = self._problem.solution_loads(self._run.solution)
        self._peak = self._problem.load_cost.value(self._totals)
        self._mode_cost = self._problem.mode_cost(self._run.solution)
        self._penalty = self._run.instance.penalty.value(self._run.best)

    def other_option(self, job: int, draw: float) -> Move:
        options = self.options[job]
        row = options[int(draw * (len(options) - 1))]
        return job, options[-1] if row == self.rows[job] else row

    def attempt(self, moves: tuple[Move, ...], allowance: float, optimism: float) -> None:
        """Make the moves if that raises the objective by less than the allowance."""
        totals, mode_cost, expected, flipped = self._totals.copy(), self._mode_cost, 0.0, []
        for job, row in moves:
            old = self.rows[job]
            self._add(totals, old, -1.0)
            self._add(totals, row, 1.0)
            mode_cost += self._mode_costs[row] - self._mode_costs[old]
            if (old < 0) != (row < 0):
                flipped.append(job)
                estimate = self._estimates[job]
                expected += (estimate if row < 0 else -estimate) - optimism * abs(estimate)
        peak = self._problem.load_cost.value(totals)
        rise = peak + mode_cost - self._peak - self._mode_cost
        if rise == np.inf or rise + expected >= allowance:  # Never true of an estimate that is NaN.
            return
        trial = Solution(self.rows.copy())
        for job, row in moves:
            trial.mode_rows[job] = row
        penalty = self._run.instance.penalty.value(trial.rejected) if flipped else self._penalty
        if len(flipped) == 1:
            sign = 1 if trial.rejected[flipped[0]] else -1
            self._estimates[flipped[0]] = sign * (penalty - self._penalty)
        if rise + penalty < self._penalty + allowance:
            # A huge amount that has left has taken the digits with it.
            if (peak + mode_cost) * 1e6 < self._peak + self._mode_cost:
                totals, mode_cost = (
                    self._problem.solution_loads(trial),
                    self._problem.mode_cost(trial),
                )
                peak = self._problem.load_cost.value(totals)
            self.rows, self._totals, self._penalty = trial.mode_rows, totals, penalty
            self._peak, self._mode_cost = peak, mode_cost
            if peak + mode_cost + penalty < self._run.objective * (1 - 1e-12):
                self._run.offer(trial)

    def forget(self) -> None:
        """Drop the estimates, which depend on the schedule that they were taken at."""
        self._estimates[:] = np.nan

    def _add(self, totals: Floats, row: int, sign: float) -> None:
        if row == REJECTED:
            return
        if self._sparse:
            entries = slice(self._loads.indptr[row], self._loads.indptr[row + 1])
            totals[self._loads.indices[entries]] += sign * self._loads.data[entries]
        else:
            totals += sign * self._loads[row]


def search_blackbox(run: Run) -> None:
    """Improve on the incumbent with an effort that depends on the number of jobs alone."""
    run.offer(run.solution)
    if run.closed or not run.instance.n_jobs:
        return
    problem = Problem.of(run.instance)
    state, heaviest = _BlackBoxState(run, problem), problem.least_by_job(row_maxima(problem.loads))
    jobs = np.flatnonzero([len(options) > 1 for options in state.options])
    # Thresholds always fit the paper's model, and there a job that loads nothing is never rejected.
    simple = not run.instance.features
    if not len(jobs) or (simple and not heaviest[jobs].any()):
        return
    _flip_each(run, state, jobs[np.argsort(-heaviest[jobs], kind="stable")].tolist())
    if simple:
        # Thresholds move many jobs at once, past the shared costs that stop single flips.
        RelaxedDescent(run).advance(_PARAMETERS.sweeps, until_closed=True)
        typical = min(float(np.median(heaviest[jobs][heaviest[jobs] > 0])), run.objective)
    else:
        typical = run.objective / len(jobs)

    rng = np.random.default_rng(run.seed)
    count = min(_PARAMETERS.moves_per_job * len(jobs), _PARAMETERS.most_moves) // _PARAMETERS.cycles
    # The coolest cycle comes first, since a slow oracle may not get any further.
    for cycles_left in reversed(range(_PARAMETERS.cycles)):
        hot = _PARAMETERS.hot / _PARAMETERS.reheating**cycles_left
        _anneal(run, state, jobs, typical * np.geomspace(hot, _PARAMETERS.cold, count), rng)
        if run.done:
            return
    state.return_to_best()
    while _flip_each(run, state, jobs.tolist()):
        pass


def _anneal(
    run: Run, state: _BlackBoxState, jobs: Ints, temperatures: Floats, rng: np.random.Generator
) -> None:
    """Try one move at each temperature, starting from the best solution."""
    state.return_to_best()
    state.forget()
    count = len(temperatures)
    allowances = (temperatures * rng.exponential(size=count)).tolist()
    optimism = (rng.random(count) ** _PARAMETERS.rarity).tolist()
    pairs = rng.choice(jobs, (count, 2)).tolist()
    draws = (rng.random((count, 3)) if state.has_modes else np.zeros((count, 3))).tolist()
    for move, ((first, second), draw) in enumerate(zip(pairs, draws, strict=True)):
        if move % 16 == 0 and run.done:
            return
        if state.has_modes:
            paired = draw[2] < _PARAMETERS.pair_share
        else:  # A swap needs one job from each side.
            paired = (state.rows[first] < 0) != (state.rows[second] < 0)
        moves: tuple[Move, ...] = (state.other_option(first, draw[0]),)
        if paired and first != second:
            moves += (state.other_option(second, draw[1]),)
        state.attempt(moves, allowances[move], optimism[move])


def _flip_each(run: Run, state: _BlackBoxState, jobs: list[int]) -> bool:
    """Ask about every change of one job, take those that help, and tell whether any did."""
    before = run.objective
    state.forget()
    for job in jobs:
        run.check()
        for row in [row for row in state.options[job] if row != state.rows[job]]:
            state.attempt(((job, row),), 0.0, 0.0)
    return run.objective < before and not run.closed
