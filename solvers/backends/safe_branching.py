"""Branch and bound that takes nothing on trust, for programs of any form.

Every bound comes from `SafeRelaxation`, and a variable is whole only when it is exactly so.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from smvs_models.base.arrays import Floats
from smvs_models.formulations.conditioning import implied_bounds

from ..runtime.threads import alongside
from ..runtime.worker import Report
from .mip import MipOutcome, MipRequest
from .safe_relaxation import SafeRelaxation


@dataclass(frozen=True)
class SafeBranchingParameters:
    """None of these can make a bound false, but for rounding."""

    nodes_per_tick: int = 16
    #: A point this close to whole is rounded, and kept if the rows allow it.
    nearly_whole: float = 1e-6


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
        self._best, self._closed = request.cutoff / program.unit, np.inf
        self._values: Floats | None = None
        self._relaxation = SafeRelaxation(
            program,
            primal_feasibility_tolerance=1e-9,
            dual_feasibility_tolerance=1e-9,
            simplex_iteration_limit=1000 + 20 * len(program.floors),
        )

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
        bound, integer, relaxation = node.bound, self._program.integer, self._relaxation
        if bound < self._cutoff:
            box = implied_bounds(self._rows, self._floors, integer, node.lower, node.upper)
            if box is None or (relaxed := relaxation.solve(*box, _run_here)) is None:
                return
            (lower, upper), (point, duals) = box, relaxed
            proved, slopes = relaxation.bound(duals, lower, upper)
            bound = max(bound, proved, relaxation.bound(0 * duals, *box)[0])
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

    def _keep(self, point: Floats, duals: Floats, bound: float, *box: Floats) -> None:
        """Round a point, and keep it unless the rows refute it. Its value is the caller's job."""
        integer = self._program.integer
        lower, upper = (np.where(integer, np.round(point), ends) for ends in box)
        if fixed := implied_bounds(self._rows, self._floors, integer, lower, upper):
            value = max(bound, *(self._relaxation.bound(y, *fixed)[0] for y in (duals, 0 * duals)))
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


def _run_here(highs: Any) -> None:
    """The whole search has a thread of its own, so no solve needs one."""
    highs.run()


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
