"""The best solution and the best bound so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from smvs_models import Certificate, SolverError
from smvs_models.certificates.certificate import shifted
from smvs_models.model.solution import Costs, Solution

from ..results.result import GAP_TOLERANCE, Improvement
from .clock import Clock

#: A saving below this share of the objective is rounding error, and no reason to reject a job.
ROUNDING_SAVING = 1e-13
#: Schedules whose costs differ by less than this share are tied.
_TIE = 1e-11


@dataclass(eq=False)
class Incumbent:
    """Keeps what is better, and records when. A bound that a schedule refutes is an error.

    Attributes
    ----------
    relies_on_declarations
        Tells whether the bounds rest on what a black box declares. A refuted bound may then be the
        declaration's fault, so it waits for the run's audit.
    plain_bound, noise
        The bound that needs no proof, and the rounding error of costs that cancel. Both are 0
        unless costs can be negative.
    reported_bound
        The highest bound that was reported, before `bound` cuts it off at the objective.
    certificate
        It may prove less than `bound`.
    parent
        Every improvement is passed on to it.
    """

    clock: Clock
    solution: Solution
    relies_on_declarations: Callable[[], bool]
    plain_bound: float = 0.0
    noise: float = 0.0
    costs: Costs | None = None
    objective: float = math.inf
    reported_bound: float = -math.inf
    certificate: Certificate | None = None
    history: list[Improvement] = field(default_factory=list)
    parent: "Incumbent | None" = None

    @property
    def bound(self) -> float:
        return min(self._highest_bound, self.objective)

    @property
    def _highest_bound(self) -> float:
        return max(self.reported_bound, self.plain_bound)

    @property
    def refutation(self) -> str | None:
        """Says how the best schedule shows the bound to be false, if it does."""
        # Both figures are float sums. An objective of 0 has no scale of its own.
        rounding = 2 * GAP_TOLERANCE * (abs(self.objective) or 1.0) + self.noise
        if self._highest_bound <= self.objective + rounding:
            return None
        return (
            f"A lower bound of {self._highest_bound:.12g} was reported, but a schedule costs only "
            f"{self.objective:.12g}."
        )

    def copy(self, parent: "Incumbent | None") -> "Incumbent":
        return replace(self, history=list(self.history), parent=parent)

    def offer(self, solution: Solution, costs: Costs) -> None:
        to_beat = self.objective
        if solution.rejected.sum() > self.solution.rejected.sum():
            to_beat = shifted(to_beat, -ROUNDING_SAVING)
        if sum(costs) < to_beat:
            self._take(solution, costs)
            self._record()

    def prefer(self, solution: Solution, costs: Costs) -> None:
        """Take a solution even if it only ties with the best."""
        self.offer(solution, costs)
        if sum(costs) <= shifted(self.objective, _TIE) + self.noise:
            self._take(solution, costs)
            if self.parent is not None:
                self.parent.prefer(solution, costs)

    def prove(self, bound: float) -> None:
        if math.isnan(bound):
            raise SolverError("The method reported a lower bound that is not a number.")
        if bound > self._highest_bound:
            before, self.reported_bound = self.bound, bound
            self._refuse_false_bound()
            if self.bound > before or self.refutation:
                self._record()

    def certify(self, certificate: Certificate) -> None:
        if self.certificate is None or certificate.bound > self.certificate.bound:
            self.certificate = certificate
        self.prove(certificate.bound)

    def absorb(self, other: "Incumbent") -> None:
        """Take whatever another incumbent holds that is better."""
        if other.costs:
            self.offer(other.solution, other.costs)
        if other.certificate is not None:
            self.certify(other.certificate)
        self.prove(other.reported_bound)

    def withdraw_bounds(self) -> None:
        self.certificate = None
        self.keep_certified_bound()

    def keep_certified_bound(self) -> None:
        """Give up the part of the bound that rests on branching."""
        self.reported_bound = (
            min(self.certificate.bound, self.bound) if self.certificate else -math.inf
        )
        self.history = [
            Improvement(step.seconds, step.objective, min(step.bound, self.bound))
            for step in self.history
        ]

    def _take(self, solution: Solution, costs: Costs) -> None:
        self.solution, self.costs, self.objective = solution, costs, sum(costs)
        self._refuse_false_bound()

    def _refuse_false_bound(self) -> None:
        refutation = self.refutation
        if refutation and not self.relies_on_declarations():
            self.withdraw_bounds()  # A method that catches the error must not keep the bound.
            raise SolverError(f"{refutation} The method's bound is false.")

    def _record(self) -> None:
        if self.objective < math.inf:
            self.history.append(Improvement(self.clock.elapsed, self.objective, self.bound))
            if self.parent is not None:
                self.parent.absorb(self)
