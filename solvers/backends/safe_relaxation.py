"""A program's linear relaxation on any box, with bounds that take nothing on trust.

HiGHS's simplex method only suggests duals and points. Every bound and every proof of infeasibility
is worked out from the program itself, as in Neumaier and Shcherbina, "Safe bounds in linear and
mixed-integer linear programming" (2004).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from smvs_models.base.arrays import Floats, Ints
from smvs_models.formulations.conditioning import SUM_ERROR
from smvs_models.formulations.program import Program

from .highs import Status, load, new_highs

#: A variable with no bound needs a reduced cost of 0, which floats only come this close to.
_CANCELLED = 1e-12


class SafeRelaxation:
    """Each solve starts from the basis of the last. All values are in the program's unit."""

    def __init__(self, program: Program, **options: Any) -> None:
        self._program = program
        self._columns = sparse.csr_array(program.matrix.T)
        self._sizes = abs(self._columns)
        self._highs = new_highs(presolve="off", **options)
        load(self._highs, program, integer=False)
        self._ray = np.zeros(len(program.floors))

    def solve(
        self, lower: Floats, upper: Floats, run_solver: Callable[[Any], object]
    ) -> tuple[Floats, Floats] | None:
        """Return a point and duals, however poor, or None if the box provably holds no solution."""
        highs, count = self._highs, len(lower)
        highs.changeColsBounds(count, np.arange(count, dtype=np.int32), lower, upper)
        run_solver(highs)
        if highs.getModelStatus() == Status.kInfeasible:
            ray = np.nan_to_num(highs.getDualRay()[2])
            if (excess := self._least(np.zeros(count), ray, lower, upper)[0]) > 0:
                self._ray = ray / excess
                return None
        solution = highs.getSolution()
        point, duals = np.zeros(count), np.zeros(len(self._program.floors))
        if solution.value_valid and solution.dual_valid:
            point, duals = np.nan_to_num(solution.col_value), np.nan_to_num(solution.row_dual)
        return np.clip(point, lower, upper), duals

    def bound(self, duals: Floats, lower: Floats, upper: Floats) -> tuple[float, Floats]:
        """Return the bound that any duals prove on a box, and the reduced costs."""
        least, slopes = self._least(self._program.costs, duals, lower, upper)
        return least + self._program.constant, slopes

    def duals_reaching(self, value: float) -> Floats:
        """Return duals that prove about this value on the last box that held no solution."""
        program = self._program
        return self._ray * (value - self.bound(0 * self._ray, program.lower, program.upper)[0])

    def plane(self, duals: Floats, columns: Ints) -> tuple[float, Floats]:
        """Return a constant and slopes on some nonnegative variables. No solution costs less."""
        upper = self._program.upper.copy()
        upper[columns] = 0.0
        _, slopes, sizes = self._priced(self._program.costs, duals)
        # The second allowance for rounding is for whoever works out a value of the plane.
        safe_slopes = (slopes - 2 * SUM_ERROR * sizes)[columns]
        return self.bound(duals, self._program.lower, upper)[0], safe_slopes

    def _priced(self, costs: Floats, duals: Floats) -> tuple[Floats, Floats, Floats]:
        """Return valid duals, the reduced costs, and the size of what was added up for each."""
        duals = np.where(self._program.equal, duals, np.maximum(duals, 0.0))
        return duals, costs - self._columns @ duals, np.abs(costs) + self._sizes @ np.abs(duals)

    def _least(
        self, costs: Floats, duals: Floats, lower: Floats, upper: Floats
    ) -> tuple[float, Floats]:
        program = self._program
        duals, slopes, sizes = self._priced(costs, duals)
        ends = np.where(slopes > 0, lower, upper)
        ends[np.isinf(ends) & (np.abs(slopes) <= _CANCELLED * sizes)] = 0.0
        if np.isinf(ends).any():
            return -np.inf, slopes
        noise = SUM_ERROR * (np.abs(duals) @ np.abs(program.floors) + sizes @ np.abs(ends))
        least = duals @ program.floors + slopes @ ends - noise
        return float(least), np.sign(slopes) * np.maximum(np.abs(slopes) - SUM_ERROR * sizes, 0.0)
