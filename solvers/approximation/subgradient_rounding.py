"""The `subgradient-rounding` method: descend on the relaxation, and round every iterate."""

import numpy as np

from smvs_models.base.arrays import Floats

from ..construction.sweep import Sweep
from ..results.guarantees import ROUNDING_RATIO, Guarantee, why_no_ratio
from ..runtime.run import Run
from .descent import Descent, descend


class RelaxedDescent(Descent):
    """Follows y − P[:, i] for the fullest resource i, with a step size for each job (AdaGrad)."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._norms = np.zeros(run.instance.n_jobs)

    @property
    def epsilon(self) -> float:
        return max(self.least_relaxed - self.floor, 0.0)

    def guarantee(self) -> Guarantee:
        ratio = ROUNDING_RATIO / self.run.instance.penalty.dr_ratio
        return Guarantee(ratio, ROUNDING_RATIO * self.epsilon)

    def savings(self, sweep: Sweep, fullest: Floats) -> Floats:
        return fullest

    def move(self, gradient: Floats) -> tuple[Floats, float]:
        self._norms = np.hypot(self._norms, gradient)
        return 0.5 * gradient / np.where(self._norms > 0, self._norms, 1.0), 1.0


def run_method(run: Run, epsilon: float | None = None, iterations: int | None = None) -> None:
    """Stop at a target ``epsilon`` or after ``iterations``, whichever comes first."""
    descend(RelaxedDescent(run), epsilon, iterations, why_no_ratio(run.instance.penalty))
