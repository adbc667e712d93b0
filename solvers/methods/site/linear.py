"""A site's linear program, kept in HiGHS so that each change restarts from the last basis."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from smvs_models.base.arrays import Floats, Ints
from smvs_models.formulations.program import Program
from smvs_models.formulations.site_program import Cuts

from ...backends.highs import Status, load, new_highs, run_highs, set_options, values_and_duals
from ...runtime.run import Run


@dataclass(frozen=True)
class LinearParameters:
    #: How far HiGHS may leave a row broken or a reduced cost on the wrong side.
    tolerance: float = 1e-9
    #: A cut is broken, and a reduced cost or a dual is not 0, from this size on.
    noticeable: float = 1e-7
    #: Simplex iterations between two looks at the interrupt. Unlike seconds, they are repeatable.
    spell: int = 20_000


PARAMETERS = LinearParameters()
#: HiGHS's number for Devex pricing, which on these programs is three times as quick as its default.
_DEVEX = 1


class SiteLp:
    """A program's relaxation, with the cuts that bind in it.

    ``program`` grows by those cuts, and ``values`` and ``duals`` are those of the last solve.
    """

    def __init__(self, run: Run, program: Program, cuts: Cuts) -> None:
        self.run, self.program, self._cuts = run, program, cuts
        self._highs = new_highs(
            presolve="off",
            simplex_dual_edge_weight_strategy=_DEVEX,
            simplex_iteration_limit=PARAMETERS.spell,
            primal_feasibility_tolerance=PARAMETERS.tolerance,
            dual_feasibility_tolerance=PARAMETERS.tolerance,
        )
        load(self._highs, self.program, integer=False)
        self.values, self.duals = np.zeros(len(program.costs)), np.zeros(len(program.floors))

    @property
    def objective(self) -> float:
        return float(self.program.costs @ self.values + self.program.constant) * self.program.unit

    @property
    def usage(self) -> Floats:
        return self.program.layout.usage(self.values)

    def solve(self) -> bool:
        """Solve, with every cut that binds, and tell whether an optimum was reached.

        A solve that is stopped still leaves duals, which prove a weaker bound.
        """
        while self._run():
            matrix, floors = self._cuts
            broken = np.flatnonzero(matrix @ self.values < floors - PARAMETERS.noticeable)
            if not len(broken):
                return True
            self._add_rows(matrix[broken], floors[broken])
        return False

    def fix(self, columns: Ints, values: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), values, values)

    def release(self, columns: Ints) -> None:
        ends = self.program.lower[columns], self.program.upper[columns]
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), *ends)

    def break_ties(self, costs: Floats) -> bool:
        """Move to the optimum that is least in other costs. The program is spent after this.

        By complementary slackness, the optima are the points at which every variable with a
        reduced cost stays at its bound, and every row with a dual stays tight.
        """
        highs = self._highs
        held = np.flatnonzero(np.abs(highs.getSolution().col_dual) > PARAMETERS.noticeable)
        self.fix(held, self.values[held])
        tight = np.flatnonzero(np.abs(self.duals) > PARAMETERS.noticeable)
        floors = self.program.floors[tight]
        highs.changeRowsBounds(len(tight), tight.astype(np.int32), floors, floors)
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        # Presolve removes all that was just fixed, but only runs where there is no basis.
        highs.clearSolver()
        set_options(highs, presolve="on", simplex_iteration_limit=np.iinfo(np.int32).max)
        return self._run()

    def _add_rows(self, matrix: Any, floors: Floats) -> None:
        program, entries = self.program, (matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        self._highs.addRows(len(floors), floors, np.full(len(floors), np.inf), *entries)
        self.program = replace(
            program,
            matrix=sparse.vstack([program.matrix, matrix], format="csr"),
            floors=np.append(program.floors, floors),
            equal=np.append(program.equal, np.zeros(len(floors), dtype=bool)),
        )

    def _run(self) -> bool:
        highs, status = self._highs, Status.kIterationLimit
        while status == Status.kIterationLimit and not self.run.stopping:
            # The time limit counts all runs of one solver object together.
            set_options(highs, time_limit=highs.getRunTime() + self.run.deadline.remaining + 0.01)
            status = run_highs(highs)
        self.values, self.duals = values_and_duals(highs)
        return bool(status == Status.kOptimal)
