"""The exact program with its cuts, whose relaxation proves more than any certificate can."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from smvs_models.base.arrays import Floats, Mask
from smvs_models.formulations.program import Program
from smvs_models.formulations.site_cuts import room_gates, with_counted_loads
from smvs_models.model.solution import Solution

from ...backends.safe_relaxation import SafeRelaxation
from ...runtime.run import Run
from ..closing import SLACK, ExactModel
from . import linear
from .cases import Relaxation
from .linear import SiteLp
from .plans import nearest_plan


@dataclass(frozen=True, eq=False)
class TightProgram:
    """A relaxation whose first ``n_loads`` rows hold loads, some of them ``counted`` in steps."""

    lp: SiteLp
    n_loads: int
    counted: bool

    @classmethod
    def of(
        cls, run: Run, relaxation: Relaxation, *, counting: bool, excluded: Sequence[Mask] = ()
    ) -> "TightProgram":
        model, penalty = relaxation.model, relaxation.penalty.model()
        encoding = model.encode(penalty, model.exact_segments(), slack=SLACK, excluded=excluded)
        cuts, program = room_gates(encoding), encoding.program
        peaks = model.cost.peaks[encoding.columns]
        if counted := with_counted_loads(encoding, peaks) if counting else None:
            cuts.matrix.resize(len(cuts.floors), len(counted.costs))
        return cls(SiteLp(run, counted or program, cuts), len(peaks), counted is not None)

    def bound(self) -> float:
        """Return what the last solve proves, whatever its tolerances were."""
        program = self.lp.program
        if len(self.lp.duals) != len(program.floors):
            return -np.inf
        least = SafeRelaxation(program).bound(self.lp.duals, program.lower, program.upper)[0]
        return least * program.unit


class ExactSite(ExactModel):
    """A large program starts with only the rows of loads that have a price in its relaxation.

    That frees most days of a month, and leaves the solver's time for the others.
    """

    _tight: TightProgram
    _kept: Mask

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, self.penalty = relaxation, relaxation.penalty

    @property
    def n_decisions(self) -> int:
        return int(self._relaxation.weakest.lp.program.integer.sum())

    def build(self, run: Run, excluded: Sequence[Mask]) -> None:
        tight = TightProgram.of(
            run, self._relaxation, counting=not self.is_small, excluded=excluded
        )
        self._tight, self._kept = tight, np.ones(tight.n_loads, dtype=bool)
        if tight.lp.solve() and not self.is_small and run.components.use("priced-rows"):
            self._kept = np.abs(tight.lp.duals[: tight.n_loads]) > linear.PARAMETERS.noticeable

    def program(self) -> tuple[Program, int]:
        program = self._tight.lp.program
        rows = np.append(self._kept, np.ones(len(program.floors) - len(self._kept), dtype=bool))
        kept = replace(
            program,
            matrix=program.matrix[rows],
            floors=program.floors[rows],
            equal=program.equal[rows],
        )
        return kept, int(self._kept.sum())

    def plan(self, values: Floats) -> Solution:
        model = self._relaxation.model
        return nearest_plan(model, model.layout.usage(values))

    def start(self, plan: Solution) -> Solution:
        return plan

    def settle(self, run: Run, plan: Solution) -> None:
        self._relaxation.settle(run, plan)

    def add_broken_rows(self, values: Floats) -> bool:
        program, rows = self._tight.lp.program, slice(len(self._kept))
        broken = program.matrix[rows] @ values < program.floors[rows] - linear.PARAMETERS.noticeable
        self._kept, before = self._kept | broken, self._kept
        return bool((self._kept != before).any())
