"""The `subgradient` method: the paper's Algorithm 1, with the ε that the run achieves."""

import math

import numpy as np

from smvs_models.base.arrays import Floats, row_maxima

from ..construction.sweep import Sweep
from ..results.guarantees import (
    Guarantee,
    least_loads,
    published_guarantee,
    why_no_ratio,
    why_not_positive,
)
from ..runtime.run import Run
from .descent import Descent, descend


class PublishedDescent(Descent):
    """Follows the greedy vector κ of H(S) = w(S) − (L − l(J \\ S)), which is Z − L."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._least = least_loads(run.instance)
        self._most = row_maxima(run.instance.weighted_loads)

    @property
    def epsilon(self) -> float:
        """H(best) − Σ min(0, κ̄), with L added to both sides so that it cannot cancel."""
        return max(self.run.objective - self.floor, 0.0)

    def guarantee(self) -> Guarantee:
        return published_guarantee(self.run.instance, self.epsilon)

    def savings(self, sweep: Sweep, fullest: Floats) -> Floats:
        drops = np.empty(len(fullest))
        drops[sweep.order] = -np.diff(sweep.peaks)
        # Lemma 3 puts each drop in this range; only rounding takes it outside.
        return np.asarray(np.clip(drops, self._least, self._most))

    def move(self, gradient: Floats) -> tuple[Floats, float]:
        largest = np.abs(gradient).max()
        norm = largest * np.linalg.norm(gradient / largest)
        rate = float(math.sqrt(self.optional.sum() / self.iterations) / (2 * norm))
        return rate * gradient, rate * self.full_load


def run_method(run: Run, epsilon: float | None = None, iterations: int | None = None) -> None:
    """Stop at a target ``epsilon`` or after ``iterations``, whichever comes first."""
    objection = why_not_positive(run.instance) or why_no_ratio(run.instance.penalty)
    descend(PublishedDescent(run), epsilon, iterations, objection)
