"""What a method is given: the request, the deadline and the incumbent."""

import math
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from smvs_models import Certificate, Instance, SmvsWarning
from smvs_models.base.arrays import Mask, frozen
from smvs_models.certificates.certificate import plain_bound, shifted
from smvs_models.model.solution import REJECTED, Costs, Solution

from ..oracles.monitor import Auditor
from ..results.guarantees import Guarantee
from ..results.outcome import GAP_TOLERANCE, rounding_noise
from .clock import Clock, Deadline
from .components import Components
from .incumbent import Incumbent

#: A bound is rounded up only if it is above a step by this share of the objective.
_ROUNDING_MARGIN = 1e-7


@dataclass(eq=False)
class Run:
    """A method reports schedules with `offer` and bounds with `prove` or `certify`.

    It may set ``guarantee``, ``notes`` and ``details``, which are copied to the `Result`. Until
    the first offer the incumbent accepts everything and the objective is infinite, so that an
    approximation method is judged by its own schedule. If every objective is known to be a multiple
    of ``step``, bounds are rounded up to one.
    """

    auditor: Auditor
    deadline: Deadline
    incumbent: Incumbent
    gap: float = 0.0
    seed: int = 0
    threads: int = 1
    step: float = 0.0
    guarantee: Guarantee | None = None
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    components: Components = field(default_factory=Components)

    @classmethod
    def of(cls, instance: Instance, deadline: Deadline, **request: Any) -> "Run":
        auditor, first = Auditor(instance, deadline.check), Solution(instance.data.first_rows)
        incumbent = Incumbent(
            deadline.clock,
            first,
            lambda: bool(auditor.monitors),
            plain_bound(instance),
            rounding_noise(instance),
        )
        return cls(auditor, deadline, incumbent, **request)

    def fork(self, *, reporting: bool, share: float = 1.0, **deadline: Any) -> "Run":
        """Return a run with its own incumbent, for work whose timing must not change the answer.

        If ``reporting``, its improvements reach this run at once. It has a ``share`` of the time
        that remains.
        """
        incumbent = self.incumbent.copy(self.incumbent if reporting else None)
        return replace(
            self, incumbent=incumbent, deadline=replace(self.deadline.after(share), **deadline)
        )

    @property
    def instance(self) -> Instance:
        return self.auditor.instance

    @property
    def clock(self) -> Clock:
        return self.deadline.clock

    @property
    def solution(self) -> Solution:
        return self.incumbent.solution

    @property
    def best(self) -> Mask:
        """The jobs that the best solution rejects."""
        return frozen(self.solution.rejected)

    @property
    def objective(self) -> float:
        return self.incumbent.objective

    @property
    def bound(self) -> float:
        return self.incumbent.bound

    @property
    def certificate(self) -> Certificate | None:
        return self.incumbent.certificate

    @property
    def cutoff(self) -> float:
        """The bound that would close the gap."""
        cutoff, margin = self._enough, self._margin
        if self.step > 4 * margin:  # Any bound above the step below is rounded up to this one.
            return min(cutoff, float(self.step * (math.ceil(cutoff / self.step) - 1) + 2 * margin))
        return cutoff

    def least_to_prove(self, bound: float, rise: float) -> float:
        """Return the least value that, once proved, takes a bound about this much higher."""
        margin = self._margin
        if self.step <= 4 * margin:
            return bound + rise
        steps = max(math.ceil((bound - margin) / self.step), math.floor((bound + rise) / self.step))
        return steps * self.step + 2 * margin

    @property
    def closed(self) -> bool:
        """Whether the gap is within the request."""
        return self.objective < math.inf and self.bound >= self._enough

    @property
    def _enough(self) -> float:
        return shifted(self.objective, -self.gap - GAP_TOLERANCE) - self.incumbent.noise

    @property
    def _margin(self) -> float:
        return _ROUNDING_MARGIN * abs(self.objective)

    @property
    def stopping(self) -> bool:
        """Whether time is up or the user has interrupted."""
        return self.deadline.passed

    @property
    def done(self) -> bool:
        """Whether there is no reason, or no time, to go on."""
        return self.closed or self.stopping

    def check(self) -> None:
        """Raise `Stopped` if the run must stop; `solve` catches it."""
        self.deadline.check()

    def time_out(self) -> None:
        """Record that the clock ended the run, for a method that gives up just before it does."""
        self.deadline.timed_out = True

    def overtime(self) -> AbstractContextManager[None]:
        return self.auditor.overtime()

    def offer(
        self, rejected: Solution | Mask | Mapping[Any, Any], *, on_tie: bool = False
    ) -> float:
        """Value a solution, a mask or an assignment, keep it if it is the best, and return that.

        Mandatory jobs are kept, in their first modes if need be. A flexible job with no shares
        runs as early as it can. The value is infinite if the schedule does not fit, or if its
        shares are not allowed. With ``on_tie`` it also replaces a schedule that costs the same.
        """
        data = self.instance.data
        if isinstance(rejected, Mapping):
            rejected = data.assigned(rejected, "The assignment")
        solution = rejected if isinstance(rejected, Solution) else data.solution(rejected)
        solution = _completed(self.instance, solution).on(solution.machines)
        if solution.machines is None and (placement := data.placement(solution)):
            solution = solution.on(placement.machines)
        if data.portions and data.portions.fault(data.usage(solution)):
            return math.inf
        load, mode_cost = data.load_and_mode_cost(solution)
        if load == math.inf:
            return load
        costs = Costs(load, mode_cost, data.penalty_of(solution))
        (self.incumbent.prefer if on_tie else self.incumbent.offer)(solution, costs)
        return sum(costs)

    def prove(self, bound: float) -> None:
        """Report a lower bound on the optimum that has no certificate.

        It must hold for every schedule. A search that drops whatever cannot beat some cost has
        proved the lesser of its bound and that cost. `SolverError` is raised as soon as the run
        has a schedule that costs less than the bound, by more than rounding.
        """
        margin = self._margin
        if self.step > 4 * margin and math.isfinite(bound):
            bound = max(bound, self.step * math.ceil((bound - margin) / self.step))
        self.incumbent.prove(bound)

    def certify(self, certificate: Certificate) -> None:
        """Report a certificate, and the bound that it proves, as for `prove`."""
        self.incumbent.certify(certificate)

    def drop_false_declarations(self) -> bool:
        """Withdraw the bounds that rest on a false declaration, and tell whether there was one."""
        if self.auditor.findings()[1]:
            return False
        self.audit()
        for monitor in self.auditor.monitors:
            monitor.retract()
        self.notes.append(
            "The run went on without that declaration, and its bound does not use it."
        )
        return True

    def audit(self) -> bool:
        """Warn of declarations that proved false, and tell whether the bounds still stand."""
        messages, sound = self.auditor.findings()
        if sound and (refutation := self.incumbent.refutation):
            # No two values contradict a declaration, but all of them together may.
            sound = False
            messages.append(
                f"{refutation} It rests on what a black box declares, so a declaration or the "
                "method is wrong. Bounds and promises are withdrawn."
            )
        if not sound:
            self.incumbent.withdraw_bounds()
            self.guarantee = None
        self.notes += messages
        for message in messages:
            warnings.warn(message, SmvsWarning, stacklevel=5)
        return sound


def _completed(instance: Instance, solution: Solution) -> Solution:
    """Return the solution with every mandatory job, and with shares just where jobs take them."""
    data, portions = instance.data, instance.data.portions
    if portions:
        solution = portions.solution(np.array(data.usage(solution), dtype=np.float64))
    dropped = solution.rejected & data.mandatory_mask
    if portions and dropped.any():
        added = portions.filled(np.where(dropped, data.first_rows, REJECTED))
        return portions.solution(data.usage(solution) + data.usage(added))
    if not portions and (dropped.any() or solution.shares is not None):
        return Solution(np.where(dropped, data.first_rows, solution.mode_rows))
    return solution
