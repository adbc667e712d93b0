"""The exact program with its cuts, whose relaxation proves more than any certificate can."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from smvs_models.base.arrays import Floats, Mask
from smvs_models.formulations.program import Program
from smvs_models.formulations.site_cuts import room_gates, with_counted_loads
from smvs_models.model.load_cost import FIT_TOLERANCE

from ...backends.safe_relaxation import SafeRelaxation
from ...runtime.run import Run
from .cases import Relaxation
from .linear import SiteLp

#: The program lets loads pass their limits by this share, so that it holds every plan.
_SLACK = 4 * FIT_TOLERANCE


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
        encoding = model.encode(penalty, model.exact_segments(), slack=_SLACK, excluded=excluded)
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

    def broken_loads(self, values: Floats, tolerance: float) -> Mask:
        """Mark the rows of loads that a point breaks. With only its first values, all may be."""
        program, rows = self.lp.program, slice(self.n_loads)
        if len(values) < len(program.costs):
            return np.ones(self.n_loads, dtype=bool)
        return np.asarray(program.matrix[rows] @ values < program.floors[rows] - tolerance)

    def with_loads(self, kept: Mask) -> Program:
        """Return the relaxation of the program that has only some of its rows of loads."""
        program = self.lp.program
        rows = np.append(kept, np.ones(len(program.floors) - self.n_loads, dtype=bool))
        return replace(
            program,
            matrix=program.matrix[rows],
            floors=program.floors[rows],
            equal=program.equal[rows],
        )
