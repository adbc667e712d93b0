"""Branch and bound that takes nothing on trust, for programs of any form.

HiGHS's simplex method only suggests duals and points. Every bound and every proof of infeasibility
is worked out from the program itself, as in Neumaier and Shcherbina, "Safe bounds in linear and
mixed-integer linear programming" (2004), and a variable is whole only when it is exactly so.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from smvs_models.base.arrays import Floats
from smvs_models.formulations.conditioning import SUM_ERROR, implied_bounds

from ..runtime.threads import alongside
from ..runtime.worker import Report
from .highs import Status, load, new_highs
from .mip import MipOutcome, MipRequest


@dataclass(frozen=True)
class SafeBranchingParameters:
    """None of these can make a bound false, but for rounding."""

    nodes_per_tick: int = 16
    #: A point this close to whole is rounded, and kept if the rows allow it.
    nearly_whole: float = 1e-6
    #: A variable with no bound needs a reduced cost of 0, which floats only come this close to.
    cancelled: float = 1e-12


_PARAMETERS = SafeBranchingParameters()


@dataclass(frozen=True, eq=False)
class _Node:
    bound: float
    lower: Floats
    upper: Floats


class _SafeTree:
    """All values are in the program's unit. Nodes that were closed cost at least ``_closed``."""

    def __init__(self, report: Report, request: MipRequest) -> None:
        self._report, self._request, self._program = report, request, request.program
        program, equal = request.program, np.flatnonzero(request.program.equal)
        self._rows = sparse.coo_array(sparse.vstack([program.matrix, -program.matrix[equal]]))
        self._rows.eliminate_zeros()
        self._floors = np.append(program.floors, -program.floors[equal])
        self._columns = sparse.csr_array(program.matrix.T)
        self._sizes = abs(self._columns)
        self._best, self._closed = request.cutoff / program.unit, np.inf
        self._values: Floats | None = None
        self._highs = new_highs(
            presolve="off",
            primal_feasibility_tolerance=1e-9,
            dual_feasibility_tolerance=1e-9,
            simplex_iteration_limit=1000 + 20 * len(program.floors),
        )
        load(self._highs, program, integer=False)

    def search(self) -> MipOutcome:
        program, nodes = self._program, 0
        stack = [_Node(-np.inf, program.lower, program.upper)]
        while stack and nodes < self._request.nodes:
            stack += self._children(stack.pop())
            nodes += 1
            if nodes % _PARAMETERS.nodes_per_tick == 1:
                self._report(MipOutcome(self._least(stack), ticks=1))
        return MipOutcome(self._least(stack), self._values, finished=not stack, nodes=nodes)

    def _least(self, stack: list[_Node]) -> float:
        return min([self._closed, *(node.bound for node in stack)]) * self._program.unit

    @property
    def _cutoff(self) -> float:
        return self._best * (1 - self._request.gap) if self._best > 0 else self._best

    def _children(self, node: _Node) -> Iterator[_Node]:
        bound, integer = node.bound, self._program.integer
        if bound < self._cutoff:
            box = implied_bounds(self._rows, self._floors, integer, node.lower, node.upper)
            if box is None or (relaxed := self._relaxed(*box)) is None:
                return
            (lower, upper), (point, duals) = box, relaxed
            proved, slopes = self._bound(self._program.costs, duals, lower, upper)
            bound = max(bound, proved, self._bound(self._program.costs, 0 * duals, *box)[0])
            errors = np.abs(point - np.round(point)) * integer
            if bound < self._cutoff and errors.max(initial=0.0) < _PARAMETERS.nearly_whole:
                self._keep(point, duals, bound, lower, upper)
            free = integer & (lower < upper)
            if bound < self._cutoff and free.any():
                column = int(np.where(free, errors, -1.0).argmax())
                others = free & (np.arange(len(free)) != column)
                lower, upper = self._fixed(proved, slopes * others, lower, upper)
                yield from _halves(_Node(bound, lower, upper), column, point[column])
                return
        self._closed = min(self._closed, bound)

    def _relaxed(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
        """Return a point and duals, however poor, or None if the box provably holds no solution."""
        highs, count = self._highs, len(lower)
        highs.changeColsBounds(count, np.arange(count, dtype=np.int32), lower, upper)
        highs.run()
        if highs.getModelStatus() == Status.kInfeasible:
            ray = np.nan_to_num(highs.getDualRay()[2])
            if self._bound(np.zeros(count), ray, lower, upper, constant=False)[0] > 0:
                return None
        solution = highs.getSolution()
        point, duals = np.zeros(count), np.zeros(len(self._program.floors))
        if solution.value_valid and solution.dual_valid:
            point, duals = np.nan_to_num(solution.col_value), np.nan_to_num(solution.row_dual)
        return np.clip(point, lower, upper), duals

    def _bound(
        self, costs: Floats, duals: Floats, lower: Floats, upper: Floats, *, constant: bool = True
    ) -> tuple[float, Floats]:
        """Return the bound that any duals prove on a box, and the reduced costs."""
        program = self._program
        duals = np.where(program.equal, duals, np.maximum(duals, 0.0))
        slopes, sizes = costs - self._columns @ duals, np.abs(costs) + self._sizes @ np.abs(duals)
        ends = np.where(slopes > 0, lower, upper)
        ends[np.isinf(ends) & (np.abs(slopes) <= _PARAMETERS.cancelled * sizes)] = 0.0
        if np.isinf(ends).any():
            return -np.inf, slopes
        noise = SUM_ERROR * (np.abs(duals) @ np.abs(program.floors) + sizes @ np.abs(ends))
        bound = duals @ program.floors + slopes @ ends - noise
        if constant:
            bound += program.constant
        return float(bound), np.sign(slopes) * np.maximum(np.abs(slopes) - SUM_ERROR * sizes, 0.0)

    def _keep(self, point: Floats, duals: Floats, bound: float, *box: Floats) -> None:
        """Round a point, and keep it unless the rows refute it. Its value is the caller's job."""
        costs, integer = self._program.costs, self._program.integer
        lower, upper = (np.where(integer, np.round(point), ends) for ends in box)
        if fixed := implied_bounds(self._rows, self._floors, integer, lower, upper):
            value = max(bound, *(self._bound(costs, y, *fixed)[0] for y in (duals, 0 * duals)))
            if value < self._best:
                self._best, self._values = value, np.clip(point, *fixed)
                self._report(MipOutcome(-np.inf, self._values))

    def _fixed(
        self, bound: float, slopes: Floats, lower: Floats, upper: Floats
    ) -> tuple[Floats, Floats]:
        """Fix the whole variables that cannot take one step without passing the cutoff."""
        moved = bound + np.abs(slopes)
        fixed = (moved >= self._cutoff) & np.isfinite(upper - lower)
        self._closed = min(self._closed, float(moved[fixed].min(initial=np.inf)))
        ends = np.where(slopes > 0, lower, upper)
        return np.where(fixed, ends, lower), np.where(fixed, ends, upper)


def _halves(node: _Node, column: int, value: float) -> list[_Node]:
    """Split a variable's range at a value. The half nearer to it comes last, to be taken first."""
    split = min(np.floor(value), node.upper[column] - 1)
    lower, upper = node.lower.copy(), node.upper.copy()
    lower[column], upper[column] = split + 1, split
    halves = [replace(node, lower=lower), replace(node, upper=upper)]
    return halves if value - split < 0.5 else halves[::-1]


def solve_safely(report: Report, request: MipRequest) -> MipOutcome:
    """Search up to ``request.nodes`` nodes. An infinite bound proves that there is no solution."""
    with alongside(_SafeTree(report, request).search) as searching:  # See `run_highs`.
        return searching.result()
