"""Our own solver for small cores, which visits nodes far faster than a general one."""

from dataclasses import dataclass

import numpy as np

from smvs_models.formulations.compact import encode, solver_unit
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.program import Program
from smvs_models.model.solution import Solution

from .branching import BEST, CLOSED, SLACK, explore
from .recording import Record, Visits
from .root import at_root


@dataclass(frozen=True)
class TreeMemory:
    """How many numbers a tree may hold. A node too deep is left open, which weakens the bound."""

    #: In the stack of a search.
    stack: int = 30_000_000
    #: In the stack of a proof. Deep tableaux are small, so most of this is never touched.
    recording_stack: int = 150_000_000
    #: In the duals that wait to be handed over.
    record: int = 2**19


_MEMORY = TreeMemory()


def tableau_size(problem: Problem) -> int:
    """Return about how many numbers a node holds, which is what one pivot costs."""
    height = problem.n_resources + (problem.n_jobs if problem.modes else 0)
    width = problem.n_jobs + problem.load_cost.n_peaks + (problem.n_rows if problem.modes else 0)
    shapes = [(height, width), *(t.encoding_shape for t in problem.terms)]
    return sum(rows for rows, _ in shapes) * sum(columns for _, columns in shapes)


class Tree:
    """A branch-and-bound search that can be paused. All values are in the instance's unit."""

    def __init__(self, problem: Problem, objective: float) -> None:
        program = encode(
            problem, solver_unit(problem, 2**10 * objective), covering=True, dense=True
        ).program
        self._program, self._level = program, 0
        self._rows, self._nodes, self._memory = at_root(program, _MEMORY.stack)

    @property
    def finished(self) -> bool:
        return self._level < 0

    @property
    def bound(self) -> float:
        """No schedule of the problem costs less."""
        least = self._nodes.bounds[: self._level + 1].min(initial=self._memory.marks[CLOSED])
        return float(least + self._program.constant) * self._program.unit

    @property
    def share_done(self) -> float:
        """A rough measure of progress, as if the two sides of each branch were equally large."""
        return 1.0 - float((0.5 ** self._memory.depths[: self._level + 1]).sum())

    def advance(self, objective: float, slack: float, budget: int) -> tuple[Solution | None, int]:
        """Look for schedules more than ``slack`` below an objective, for about ``budget`` steps.

        Return the best new one, if any, and the steps taken.
        """
        program, marks = self._program, self._memory.marks
        known = marks[BEST] = min(marks[BEST], objective / program.unit - program.constant)
        marks[SLACK] = slack / program.unit
        self._level, left, _ = explore(
            self._rows, self._nodes, self._memory, self._level, budget, None
        )
        found = program.layout.solution(self._memory.best_values) if marks[BEST] < known else None
        return found, budget - left


class RecordingTree:
    """The same search, writing down its nodes. The program's only integers are jobs' decisions."""

    def __init__(self, program: Program) -> None:
        self._program, self._level = program, 0
        self._equal = np.flatnonzero(program.equal)
        self._rows, self._nodes, self._memory = at_root(program, _MEMORY.recording_stack, padding=8)
        height = len(self._rows.floors)
        count = _MEMORY.record // max(height, 16) + 1
        self._buffer = Visits(np.zeros(count, dtype=np.int64), np.zeros((count, height)))

    @property
    def open_nodes(self) -> int:
        return self._level + 1

    def unsolved(self, count: int) -> Visits:
        """Return leaves with no duals, which have their parents' bounds."""
        return Visits(np.zeros(count, dtype=np.int64), np.zeros((count, len(self._program.floors))))

    def advance(self, cutoff: float, budget: int, closing: bool) -> tuple[Visits, Solution | None]:
        """Work for about ``budget`` steps, or until a leaf's solution is below the cutoff.

        If ``closing``, every open node becomes a leaf.
        """
        program, marks = self._program, self._memory.marks
        marks[BEST] = scaled = cutoff / program.unit - program.constant
        self._level, _, count = explore(
            self._rows,
            self._nodes,
            self._memory,
            self._level,
            budget,
            Record(*self._buffer, closing),
        )
        # An equation is two rows of the tableau, whose duals pull in opposite directions.
        both, height = self._buffer.duals[:count], len(program.floors)
        duals = both[:, :height].copy()
        duals[:, self._equal] -= both[:, height:]
        found = program.layout.solution(self._memory.best_values) if marks[BEST] < scaled else None
        return Visits(self._buffer.branches[:count].copy(), duals), found
