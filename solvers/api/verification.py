"""Checks a result against its instance with plain NumPy. No solver is imported."""

import decimal
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from smvs_models import Certificate, CertificateError, InfeasibleError, InputError, Instance, Proof
from smvs_models.base.names import listing, printable
from smvs_models.certificates.certificate import free_prices, shifted
from smvs_models.certificates.curved_peaks import is_site
from smvs_models.instance import checked_instance
from smvs_models.model.plan_check import checked_solution
from smvs_models.model.solution import Costs, Solution

from ..results import result_file
from ..results.outcome import is_constrained, rounding_noise
from ..results.result import (
    GAP_TOLERANCE,
    Result,
    Status,
    bottleneck,
    describe_instance,
    relative_gap,
)
from ..results.wording import html_facts, text_facts
from .registry import METHODS

#: The default of `solve`, which is what ``optimal`` means in a result that states no request.
_USUAL_GAP = 1e-4
_CONSTRAINTS = (
    "your model's own constraints, which a result does not hold. The schedule may break them, and "
    "the stated bound and status hold only among the schedules that meet them"
)


@dataclass(frozen=True, repr=False)
class Verification:
    """What `verify` found. It is true if every check passed.

    Attributes
    ----------
    reasons
        Why the result failed; empty if it passed.
    objective
        Recomputed from the schedule; None if that is no schedule of the instance.
    certified_bound
        The lower bound that the certificate proves, which is infinite if no schedule fits.
        Without a valid one it is 0, or at a site what holds with no prices.
    branching
        How far the stated bound lies above the certified one. This part rests on the solver's
        branching, and is 0 after ``solve(..., proof=True)``.
    exact
        Whether the bound is given as it was proved, with no allowance for rounding.
    unchecked
        What else the result rests on, which the instance alone cannot confirm.
    """

    reasons: tuple[str, ...]
    objective: float | None = None
    certified_bound: float = 0.0
    branching: float = 0.0
    exact: bool = False
    unchecked: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether every check passed."""
        return not self.reasons

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        if facts := self._findings():
            return text_facts(facts, 14)
        return "\n  ".join(["Verification failed:", *map(printable, self.reasons)])

    def _repr_html_(self) -> str:
        return html_facts(self._findings() or [("Failed", reason) for reason in self.reasons])

    def _findings(self) -> list[tuple[str, str]]:
        """Return what was shown to hold; nothing if a check failed."""
        arithmetic = ", in rational arithmetic" * self.exact
        if self.ok and self.certified_bound == math.inf:
            return [("Certified", f"no schedule fits{arithmetic}")]
        if self.reasons or self.objective is None:
            return []
        gap = relative_gap(self.objective, self.certified_bound)
        rest = "nothing: the whole bound is certified"
        if self.branching:
            stated = self.certified_bound + self.branching
            rest = f"a further {self.branching:,.8g}, up to {stated:,.8g}, which is not checked"
        bound = (
            _digits_below(self.certified_bound) if self.exact else f"{self.certified_bound:,.8g}"
        )
        return [
            ("Verified", f"the schedule is valid and its objective is {self.objective:,.8g}"),
            ("Certified", f"no schedule costs less than {bound} (gap {gap:.4%}){arithmetic}"),
            ("By branching", rest),
            *(("Not checked", what) for what in self.unchecked),
        ]


def verify(
    instance: Instance,
    result: Result | InfeasibleError | Mapping[str, Any] | str | os.PathLike[str],
    *,
    exact: bool = False,
) -> Verification:
    """Recompute a result's schedule and certificate from the instance alone.

    Parameters
    ----------
    instance
        The problem that the result claims to solve.
    result
        A `Result`, its `Result.to_dict`, or the path of a stored result. A wrong result fails the
        verification; one that cannot be read raises `InputError`. An `InfeasibleError` with a
        proof, or its file, is checked too.
    exact
        Report the bound that is proved, even where the claim differs from it by rounding alone.
        The penalty must not be a black box.
    """
    try:
        claim = _as_result(result, checked_instance(instance))
    except result_file.MismatchError as error:
        return Verification((str(error),))
    if isinstance(claim, InfeasibleError):
        proved, faults = _certified(claim.certificate, instance, exact)
        if proved < math.inf and not faults:
            faults = ["There is no proof that no schedule fits."]
        return Verification(tuple(faults), None, 0.0 if faults else proved, exact=exact)
    try:
        solution = _solution(instance, claim)
    except InputError as error:
        return Verification((str(error),))

    costs, noise = instance.data.costs(solution), rounding_noise(instance)
    objective = sum(costs)
    proved, faults = _certified(claim.certificate, instance, exact)
    if is_site(instance) and proved < claim.lower_bound - noise:
        proved = max(proved, Certificate((free_prices(instance),)).check(instance))
    if proved > shifted(objective, 2 * GAP_TOLERANCE) + noise:
        faults.append(
            f"The certificate gives a bound of {proved:.12g}, but the schedule costs only "
            f"{objective:.12g}. What the penalty is declared to be must be false."
        )
    certified = min(proved, objective)
    branching = claim.lower_bound - certified
    if not branching > GAP_TOLERANCE * abs(objective) + noise:
        branching = 0.0
    reasons = (
        *_schedule_faults(instance, claim, solution, costs),
        *faults,
        *_bound_faults(instance, claim, objective, certified, branching),
        *_status_faults(claim, relative_gap(objective, claim.lower_bound, noise), objective, noise),
    )
    unchecked = tuple(_unchecked(instance, claim, relative_gap(objective, certified, noise)))
    return Verification(reasons, objective, certified, branching, exact, unchecked)


def _solution(instance: Instance, claim: Result) -> Solution:
    """Return the schedule that a result states, or raise `InputError` if it is not allowed."""
    if not instance.features:
        return checked_solution(instance.data, claim.rejected, "rejected")
    result_file.check_mode_rows(instance, claim.mode_rows)
    solution = checked_solution(instance.data, claim, "The schedule")
    if claim.shares is not None and not np.array_equal(solution.mode_rows, claim.mode_rows):
        raise InputError("mode_rows does not hold the first row that each job has a share of.")
    return solution


def _certified(
    certificate: Certificate | None, instance: Instance, exact: bool
) -> tuple[float, list[str]]:
    """Return the bound that a certificate proves, and what is wrong with it."""
    nothing = -math.inf if is_site(instance) else 0.0
    if certificate is None:
        return nothing, []
    try:
        return certificate.check(instance, exact=exact), []
    except CertificateError as error:
        return nothing, [f"The certificate is invalid. {error}"]


def _unchecked(instance: Instance, claim: Result, certified_gap: float) -> Iterator[str]:
    if claim.status == Status.OPTIMAL and certified_gap > _USUAL_GAP + 2 * GAP_TOLERANCE:
        requested = claim.requested_gap or 0.0
        if requested > _USUAL_GAP:
            yield f"optimality: 'optimal' here means only a gap of at most {100 * requested:.3g}%"
        if certified_gap > requested + 2 * GAP_TOLERANCE:
            yield "the status 'optimal', which rests on the solver's branching"
    if is_constrained(claim):
        yield _CONSTRAINTS
    if claim.certificate is not None and not instance.penalty.explicit:
        yield "what the black box is declared to be, on which the certified bound rests"


def _digits_below(bound: float) -> str:
    """Round down, so that the printed number is proved too."""
    digits = decimal.Context(17, decimal.ROUND_FLOOR).create_decimal_from_float(bound)
    return f"{digits:,g}"


def _as_result(result: Any, instance: Instance) -> Result | InfeasibleError:
    if isinstance(result, str | os.PathLike):
        return result_file.read_claim(result, instance)
    if isinstance(result, Mapping):
        return result_file.claim_from_dict(dict(result), instance)
    if not isinstance(result, Result | InfeasibleError):
        raise InputError(f"result must be a Result, a dict or a path, not {type(result).__name__}.")
    if result.instance is not None and result.instance is not instance:
        result_file.require_same_instance(describe_instance(result.instance), instance)
    return result


def _schedule_faults(
    instance: Instance, claim: Result, solution: Solution, costs: Costs
) -> Iterator[str]:
    rejected, noise = solution.rejected, rounding_noise(instance)
    counted = len(claim.accepted) + len(claim.rejected) == instance.n_jobs
    if (
        not counted
        or {*claim.accepted} != {*instance.names(~rejected)}
        or {*claim.rejected} != {*instance.names(rejected)}
    ):
        yield "The accepted and rejected lists do not name every job exactly once."
    if not np.array_equal(claim.rejected_mask, rejected):
        yield "rejected_mask does not mark the rejected jobs."
    for field, actual in ({"objective": sum(costs)} | costs._asdict()).items():
        stated = getattr(claim, field)
        if not math.isclose(stated, actual, rel_tol=GAP_TOLERANCE, abs_tol=noise):
            yield f"The {field} is stated as {stated:.12g}, but the schedule gives {actual:.12g}."
    at_peak = bottleneck(instance, solution)
    if set(claim.bottleneck) != set(at_peak):
        yield f"The bottleneck is stated as {listing(claim.bottleneck)}, not {listing(at_peak)}."


def _bound_faults(
    instance: Instance, claim: Result, objective: float, certified: float, branching: float
) -> Iterator[str]:
    bound = claim.lower_bound
    least, noise = -math.inf if is_site(instance) else 0.0, rounding_noise(instance)
    if not least <= bound <= shifted(objective, GAP_TOLERANCE) + noise:
        yield (
            f"The lower bound {bound:.12g} is not between {least:g} and the objective "
            f"{objective:.12g}."
        )
    elif branching and isinstance(claim.certificate, Proof):
        yield (
            f"The lower bound is stated as {bound:.12g}, but its proof reaches only "
            f"{certified:.12g}."
        )
    elif branching and claim.method in METHODS and not METHODS[claim.method].branches_on(instance):
        yield (
            f"The lower bound is stated as {bound:.12g}, but only {certified:.12g} is certified, "
            f"and {claim.method!r} never branches."
        )
    elif branching and claim.history and bound > max(step.bound for step in claim.history):
        yield f"The lower bound {bound:.12g} is above every bound in the run's own history."


def _status_faults(claim: Result, gap: float, objective: float, noise: float) -> Iterator[str]:
    slack = noise / max(abs(objective), noise) if noise and gap < 1 else 0.0
    if not math.isclose(claim.gap, gap, rel_tol=GAP_TOLERANCE, abs_tol=GAP_TOLERANCE + slack):
        yield f"The gap is stated as {claim.gap:.6g}, but objective and bound give {gap:.6g}."
    requested = claim.requested_gap
    if requested is not None and not 0 <= requested <= 1:
        yield f"The requested gap is stated as {requested:.6g}, which is no fraction from 0 to 1."
    elif claim.status == Status.OPTIMAL:
        allowed = _USUAL_GAP if requested is None else requested
        if not gap <= allowed + 2 * GAP_TOLERANCE + slack:
            asked = "is the default" if requested is None else "was asked for"
            yield f"The status is 'optimal', but the gap is {gap:.6g} and {allowed:.6g} {asked}."
    elif claim.status != Status.INTERRUPTED and requested is not None and gap <= requested:
        yield (
            f"The status is '{claim.status}', but the gap is {gap:.6g} "
            f"and {requested:.6g} was asked for."
        )
