"""What the two projected subgradient methods share.

Each iteration sweeps the point z, and steps along y − q: y is the penalty's greedy vector, and q
what rejecting each job is taken to save in load. For any weighted means ȳ and q̄, the *floor*
Σ min(ȳ_j, q̄_j) is what a run measures its ε against.
"""

import math
import numbers
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from smvs_models import Certificate, InputError
from smvs_models.base.arrays import Floats, dense

from ..construction.sweep import Sweep
from ..results.guarantees import Guarantee, full_load
from ..runtime.clock import Stopped
from ..runtime.run import Run
from ..runtime.settings import checked_count
from ..submodular.mixture import Mixture


@dataclass(frozen=True)
class DescentParameters:
    """How long a descent runs, and how it keeps its numbers accurate and few."""

    #: Iterations if the caller gives neither a count nor a target.
    iterations: int = 1000
    #: Prices are cut off at this many times the objective; see `capped_greedy_vector`.
    headroom: float = 1e3
    #: A certificate that must list its orders holds about this many positions at most.
    most_positions: int = 2**17
    #: It may hold this many orders however long they are.
    least_orders: int = 4


PARAMETERS = DescentParameters()


class _Window:
    """The means over recent iterations. Early ones are far off, so windows start afresh."""

    def __init__(self, run: Run, cap: float) -> None:
        instance = run.instance
        self.cap, self.weight = cap, 0.0
        self.prices, self.savings = np.zeros(instance.n_jobs), np.zeros(instance.n_jobs)
        self.resources = np.zeros(instance.n_resources)
        most = max(PARAMETERS.most_positions // max(instance.n_jobs, 1), PARAMETERS.least_orders)
        self.mixtures = [Mixture(term, cap, most) for term in instance.penalty.terms]

    def add(self, sweep: Sweep, savings: Floats, resource: int, weight: float) -> None:
        self.weight += weight
        self.prices += weight * sweep.prices
        self.savings += weight * savings
        self.resources[resource] += weight
        for mixture in self.mixtures:
            mixture.add(sweep.order, weight)


class Descent(ABC):
    """A point in [0, 1]^n that moves against subgradients, and offers its best threshold.

    Attributes
    ----------
    floor, least_relaxed
        The highest floor so far, and the least value of fractional peak plus ŵ(z).
    """

    def __init__(self, run: Run) -> None:
        self.run, self.optional = run, ~run.instance.mandatory_mask
        self.point: Floats = np.where(self.optional, 0.5, 0.0)
        self.full_load = full_load(run.instance)
        self.iterations, self.stationary = 0, self.full_load == 0
        self.floor, self.least_relaxed = 0.0 if self.stationary else -math.inf, self.full_load
        self._window = _Window(run, PARAMETERS.headroom * self.full_load)
        self._seconds_per_step = 0.0
        run.offer(np.zeros(run.instance.n_jobs, dtype=bool))

    @property
    @abstractmethod
    def epsilon(self) -> float:
        """The ε achieved so far."""

    @abstractmethod
    def guarantee(self) -> Guarantee:
        """Return the promise, given that the method's assumptions hold."""

    @abstractmethod
    def savings(self, sweep: Sweep, fullest: Floats) -> Floats:
        """Return q, given each job's load on the fullest resource."""

    @abstractmethod
    def move(self, gradient: Floats) -> tuple[Floats, float]:
        """Return the step to subtract from the point, and the iteration's weight in the means."""

    def advance(self, iterations: float, epsilon: float = -1.0, *, until_closed: bool) -> None:
        """Iterate until a count or an ε is reached, and report a certificate even if stopped."""
        run = self.run
        try:
            while self.iterations < iterations and not self.stationary:
                if self.epsilon <= epsilon or (until_closed and run.closed):
                    break
                run.check()
                # Black boxes are stopped between calls; other steps cannot be, so leave room.
                if run.instance.penalty.explicit and run.clock.remaining < self._seconds_per_step:
                    run.time_out()
                    break
                started = run.clock.elapsed
                self._step()
                self._seconds_per_step = run.clock.elapsed - started
        finally:
            with suppress(Stopped):
                self._certify()

    def _step(self) -> None:
        run, loads = self.run, self.run.instance.weighted_loads
        # A window lasts until the count doubles, or its cap is too loose to keep the digits.
        loose = self._window.cap > PARAMETERS.headroom**2 * run.objective
        if self.iterations.bit_count() == 1 or loose:
            self._new_window()
        sweep = Sweep.of(run.instance, self.point, self._window.cap)
        if sweep.costs.min() < run.objective * (1 - 1e-14):
            run.offer(sweep.best())
        totals = (1.0 - self.point) @ loads
        resource = int(totals.argmax())
        savings = self.savings(sweep, dense(loads[:, [resource]]).ravel())
        self.least_relaxed = min(self.least_relaxed, totals[resource] + sweep.prices @ self.point)

        gradient = (sweep.prices - savings) * self.optional
        # A job at an end of [0, 1] cannot move further out.
        gradient[np.where(gradient > 0, self.point <= 0, self.point >= 1)] = 0.0
        self.iterations += 1
        self.stationary, weight = not gradient.any(), 1.0
        if self.stationary:  # No job can move, so this iteration alone has ε = 0.
            self._new_window()
        else:
            step, weight = self.move(gradient)
            self.point = np.clip(self.point - step, 0.0, 1.0)
        window = self._window
        window.add(sweep, savings, resource, weight)
        least = np.where(self.optional, np.minimum(window.prices, window.savings), window.savings)
        self.floor = max(self.floor, float(least.sum()) / window.weight)

    def _new_window(self) -> None:
        self._certify()
        self._window = _Window(self.run, PARAMETERS.headroom * self.run.objective)

    def _certify(self) -> None:
        if (window := self._window).weight:
            shares = window.resources / window.resources.sum()
            witnesses = [mixture.witness() for mixture in window.mixtures]
            self.run.certify(Certificate.proven(self.run.instance, shares, witnesses))


def descend(
    descent: Descent, epsilon: float | None, iterations: int | None, objection: str | None
) -> None:
    """Run a method to its target, and state its promise, or the ``objection`` to one."""
    run, unasked = descent.run, epsilon is None and iterations is None
    is_number = isinstance(epsilon, numbers.Real) and not isinstance(epsilon, bool)
    if epsilon is not None and not (is_number and epsilon > 0):
        raise InputError(f"epsilon must be a number above 0, not {epsilon!r}.")
    most = math.inf if iterations is None else checked_count(iterations, "iterations", 1)
    try:
        descent.advance(
            PARAMETERS.iterations if unasked else most, epsilon or -1, until_closed=unasked
        )
    finally:
        run.details["iterations"] = descent.iterations
        if descent.epsilon < math.inf:
            run.details["epsilon"] = float(descent.epsilon)
        elif objection is None:
            objection = "the run ended before its first iteration"
        if objection is None:
            run.guarantee = descent.guarantee()
        else:
            run.notes.append(f"There is no promise, because {objection}.")
