"""The public `lower_bound`."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from smvs_models import AssumptionError, Certificate, InputError, Instance
from smvs_models.base.arrays import Floats, frozen
from smvs_models.base.errors import suggestion

from ..construction.first_solutions import offer_quick_schedules
from ..results.wording import html_facts
from ..runtime.run import Run
from .registry import extension_for
from .solve import require_schedule, running

_ACCURACY = 1e-8


@dataclass(frozen=True, eq=False, repr=False)
class LowerBound:
    """A value that no schedule can beat.

    Attributes
    ----------
    value
        The bound.
    certificate
        The prices that prove it, or None if there was no time to find any.
    point
        How far the relaxation rejects each job, from 0 to 1.
    method, seconds
        How it was found.
    mode_usage
        How far the relaxation runs each row of the loads. A job's rows and its ``point`` add up
        to 1.
    """

    value: float
    certificate: Certificate | None
    point: Floats
    method: str
    seconds: float
    mode_usage: Floats | None = None

    def __repr__(self) -> str:
        return f"LowerBound({self.value:.10g}, {self.method}, {self.seconds:.2f} s)"

    def _repr_html_(self) -> str:
        return html_facts(self._summary())

    def _summary(self) -> list[tuple[str, str]]:
        proof = "yes" if self.certificate else "none was found, so the bound needs no prices"
        return [
            ("Lower bound", f"{self.value:,.8g} ({self.method}, {self.seconds:.2f} s)"),
            ("Certificate", proof),
        ]


def lower_bound(
    instance: Instance, method: str = "auto", *, time_limit: float | None = 30
) -> LowerBound:
    """Return a certified lower bound on the optimum. It is valid even if time runs out.

    Parameters
    ----------
    instance
        The problem.
    method
        ``auto`` takes any penalty. ``lovasz`` is the cvxpy relaxation, for submodular ones.
    time_limit
        Seconds, or None for no limit.
    """
    if not isinstance(method, str) or method not in _METHODS:
        raise InputError(
            f"Unknown bound method {method!r}.{suggestion(method, _METHODS)} "
            f"The methods are: {', '.join(_METHODS)}."
        )
    with running(instance, time_limit) as run:
        point, usage = np.zeros(instance.n_jobs), run.solution.usage(instance.loads.shape[0])
        require_schedule(run)
        point, usage = _METHODS[method](run)
    value = run.incumbent.plain_bound if run.certificate is None else run.certificate.bound
    return LowerBound(
        value, run.certificate, frozen(point), method, run.clock.elapsed, frozen(usage)
    )


def _native(run: Run) -> tuple[Floats, Floats]:
    from ..relaxation.cases import relax

    if extension := extension_for(run.instance):
        return cast(tuple[Floats, Floats], extension.stages().relax(run))
    offer_quick_schedules(run)
    duals = min(relax(run, _ACCURACY), key=lambda case: case.prices.bound).duals
    return duals.point, duals.usage


def _lovasz(run: Run) -> tuple[Floats, Floats]:
    if extension_for(run.instance):
        raise AssumptionError(
            "The 'lovasz' bound does not cover base loads, curves, negative costs, flexible "
            "jobs or a fleet. Use 'auto'."
        )
    if not run.instance.penalty.submodular:
        raise AssumptionError("The 'lovasz' bound needs a submodular penalty. Use 'auto'.")
    from ..relaxation.lovasz import solve_lovasz

    return solve_lovasz(run)[:2]


_METHODS = {"auto": _native, "lovasz": _lovasz}
