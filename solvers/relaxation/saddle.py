"""The relaxation as a saddle point, and one primal-dual step of Chambolle and Pock towards it."""

import numpy as np

from smvs_models.base.arrays import Floats, row_maxima
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.program import Program


class Saddle:
    """min over x, max over row duals and resource prices. A state holds the three in a row."""

    def __init__(self, problem: Problem, program: Program) -> None:
        self._problem, self._program = problem, program
        self._transposed = program.matrix.T.tocsr()
        cost, self._layout = problem.load_cost, program.layout
        self._offsets = cost.allowances(cost.levels(problem.base))
        # Rows run as their jobs' variables fall, or with modes as their own variables rise.
        if problem.modes:
            self._rows, self._sign = slice(self._layout.levels.stop, self._layout.width), 1.0
        else:
            self._rows, self._sign = slice(problem.n_jobs), -1.0
        self._costs = program.costs.copy()
        self._costs[self._layout.levels] = 0.0  # The resource prices stand in for the peaks.
        self._splits = np.cumsum([len(program.costs), len(program.floors)])

        # Each variable and each dual has a step of its own, in inverse proportion to its pull.
        reference = _reference_prices(problem)
        sizes = self._keeping(reference)
        typical = float(sizes.mean()) or 1.0
        sizes = sizes + 0.05 * typical
        magnitudes = abs(program.matrix)
        row_weights = 0.3 * typical / np.maximum(row_maxima(magnitudes), 1e-9)
        stiffness = row_weights @ magnitudes + 1e-6 * typical
        stiffness[self._rows] += sizes
        self._steps = np.concatenate(
            [
                1 / stiffness,
                row_weights / np.maximum(magnitudes.sum(axis=1), 1e-9),
                self._price_steps(reference, sizes),
            ]
        )
        # A job's dual must outgrow the pull of all its modes before any price can move.
        self._balance = max(problem.n_rows / max(problem.n_jobs, 1) / 3, 1.0)

    def parts(self, state: Floats) -> list[Floats]:
        return np.split(state, self._splits)

    def start(self) -> Floats:
        return np.append(np.zeros(self._splits[1]), self._problem.load_cost.equal_prices())

    def step(self, state: Floats) -> Floats:
        program = self._program
        values, duals, prices = self.parts(state)
        value_steps, dual_steps, price_steps = self.parts(self._steps)
        moved = values - value_steps / self._balance * self._reduced_costs(duals, prices)
        np.clip(moved, 0.0, program.upper, out=moved)
        ahead = 2 * moved - values
        duals = duals + self._balance * dual_steps * (program.floors - program.matrix @ ahead)
        np.maximum(duals, 0.0, out=duals, where=~program.equal)
        prices = prices + self._balance * price_steps * self._loads(ahead)
        return np.concatenate([moved, duals, self._problem.load_cost.projected(prices)])

    def bound(self, state: Floats) -> float:
        """Return the bound that the duals and prices prove, but for the program's constant."""
        _, duals, prices = self.parts(state)
        falls = np.minimum(self._reduced_costs(duals, prices), 0.0) @ self._program.upper
        loads = self._loads(np.zeros(self._layout.width)) @ prices
        return float(falls + loads + duals @ self._program.floors)

    def value(self, state: Floats) -> float:
        """Estimate the objective, charging violated rows at twice their duals."""
        values, duals, prices = self.parts(state)
        short = self._program.floors - self._program.matrix @ values
        violation = np.where(self._program.equal, np.abs(short), np.maximum(short, 0.0))
        loads, cost = self._loads(values), self._problem.load_cost
        peaks = sum(loads[columns].max() for columns in cost.members if len(columns))
        excess = 2 * prices @ (np.maximum(loads, 0.0) * ~cost.in_peak)
        return float(peaks + excess + self._costs @ values + 2 * abs(duals) @ violation)

    def distance(self, first: Floats, second: Floats) -> float:
        primal, dual = self._moves(first, second)
        return float(np.sqrt(self._balance * primal**2 + dual**2 / self._balance))

    def rebalance(self, first: Floats, second: Floats) -> None:
        """Shift step length to whichever side has had further to go."""
        primal, dual = self._moves(first, second)
        if primal > 0 and dual > 0:
            self._balance = float(np.clip(np.sqrt(self._balance * dual / primal), 1e-4, 1e4))

    def _moves(self, first: Floats, second: Floats) -> tuple[float, float]:
        squares = (first - second) ** 2 / self._steps
        return squares[: self._splits[0]].sum() ** 0.5, squares[self._splits[0] :].sum() ** 0.5

    def _keeping(self, prices: Floats) -> Floats:
        return np.asarray(self._problem.loads @ (prices / self._program.unit))

    def _loads(self, values: Floats) -> Floats:
        loads = self._problem.resource_loads(self._layout.usage(values))
        return np.asarray((loads - self._offsets) / self._program.unit)

    def _reduced_costs(self, duals: Floats, prices: Floats) -> Floats:
        reduced = self._costs - self._transposed @ duals
        reduced[self._rows] += self._sign * self._keeping(prices)
        return np.asarray(reduced)

    def _price_steps(self, reference: Floats, sizes: Floats) -> Floats:
        """Size the steps by power iteration, on the changes of price that can occur."""
        problem, cost = self._problem, self._problem.load_cost
        scales = np.ones(problem.n_resources)
        if not cost.is_one_peak:  # The steps within one peak are all equal anyway.
            totals = np.ones(problem.n_rows) @ problem.loads
            scales = reference / np.where(totals > 0, totals, totals.max() or 1.0)
            for columns in filter(len, cost.members):  # Projection needs equal steps in a peak.
                scales[columns] = scales[columns].min()
            scales = np.sqrt(scales / scales.max())
        direction, norm = np.random.default_rng(0).normal(size=problem.n_resources), 1.0
        for _ in range(12):
            for columns in filter(len, cost.members):
                direction[columns] -= direction[columns].mean()
            if (norm := float(np.linalg.norm(direction))) == 0:
                return 0.9 * scales**2
            direction = self._keeping(scales * direction / norm) / sizes @ problem.loads
            direction *= scales / self._program.unit
        return 0.9 * scales**2 / norm


def _reference_prices(problem: Problem) -> Floats:
    """Guess the prices' size: equal within a peak, and together as dear as the jobs on limits."""
    cost, mode_costs = problem.load_cost, problem.rows.costs
    shares = np.where(cost.in_peak, 0.0, 1 / np.maximum(cost.limits, 1.0))
    worth = np.abs(problem.costs).mean() + np.where(mode_costs < np.inf, mode_costs, 0.0).std()
    # With no costs to go by, the cap tells the objective's size.
    worth = worth or min(problem.cap, 1e150) / 2**14 / problem.n_jobs
    return np.asarray(
        cost.equal_prices() + shares * worth / ((problem.loads @ shares).mean() or 1.0)
    )
