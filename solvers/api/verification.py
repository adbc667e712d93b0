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
from smvs_models.instance import checked_instance
from smvs_models.model.solution import Costs, Solution

from ..results import result_file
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

_TOLERANCE = 1e-9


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
        The lower bound that the certificate proves; 0 without a valid one, and infinite if it
        proves that no schedule fits.
    branching
        How far the stated bound lies above the certified one. This part rests on the solver's
        branching, and is 0 after ``solve(..., proof=True)``.
    exact
        Whether the certificate was checked in rational arithmetic.
    """

    reasons: tuple[str, ...]
    objective: float | None = None
    certified_bound: float = 0.0
    branching: float = 0.0
    exact: bool = False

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
        Check the certificate in rational arithmetic, with a `Power` rounded outwards. The penalty
        must not be a black box.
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
        if "modes" in instance.features:
            result_file.check_mode_rows(instance, claim.mode_rows)
        stated = claim.assignment if "modes" in instance.features else claim.rejected
        solution = Solution(
            instance.mode_rows(
                stated, field="rejected" if not instance.features else "The schedule"
            )
        )
    except InputError as error:
        return Verification((str(error),))

    costs = instance.data.costs(solution)
    objective = sum(costs)
    reasons = list(_schedule_faults(instance, claim, solution, costs))
    proved, faults = _certified(claim.certificate, instance, exact)
    certified = min(proved, objective)
    reasons += faults
    branching = claim.lower_bound - certified
    if not branching > _TOLERANCE * objective:
        branching = 0.0
    reasons += _bound_faults(instance, claim, objective, certified, branching)
    return Verification(tuple(reasons), objective, certified, branching, exact)


def _certified(
    certificate: Certificate | None, instance: Instance, exact: bool
) -> tuple[float, list[str]]:
    """Return the bound that a certificate proves, and what is wrong with it."""
    if certificate is None:
        return 0.0, []
    try:
        return certificate.check(instance, exact=exact), []
    except CertificateError as error:
        return 0.0, [f"The certificate is invalid. {error}"]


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
    rejected = solution.rejected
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
        if not math.isclose(stated, actual, rel_tol=_TOLERANCE):
            yield f"The {field} is stated as {stated:.12g}, but the schedule gives {actual:.12g}."
    at_peak = bottleneck(instance, solution.mode_rows)
    if set(claim.bottleneck) != set(at_peak):
        yield f"The bottleneck is stated as {listing(claim.bottleneck)}, not {listing(at_peak)}."


def _bound_faults(
    instance: Instance, claim: Result, objective: float, certified: float, branching: float
) -> Iterator[str]:
    bound = claim.lower_bound
    if not 0 <= bound <= objective * (1 + _TOLERANCE):
        yield f"The lower bound {bound:.12g} is not between 0 and the objective {objective:.12g}."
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
    gap = relative_gap(objective, bound)
    if not abs(claim.gap - gap) <= _TOLERANCE:
        yield f"The gap is stated as {claim.gap:.6g}, but objective and bound give {gap:.6g}."
    if claim.requested_gap is not None and claim.status != Status.INTERRUPTED:
        excess = gap - claim.requested_gap
        if excess > 2 * GAP_TOLERANCE if claim.status == Status.OPTIMAL else excess <= 0:
            yield (
                f"The status is '{claim.status}', but the gap is {gap:.6g} "
                f"and {claim.requested_gap:.6g} was asked for."
            )
