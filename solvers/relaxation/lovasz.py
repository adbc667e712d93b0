"""Solving the cvxpy relaxation, and turning its duals into a certificate."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from smvs_models import Certificate, Instance, Penalty
from smvs_models.base.arrays import Floats
from smvs_models.certificates.witnesses import Witness
from smvs_models.formulations.outer_approximation import CuttingPlane, LovaszApproximation
from smvs_models.formulations.problem import Problem
from smvs_models.penalties.forms import shared_terms

from ..results.result import GAP_TOLERANCE
from ..runtime.clock import Stopped
from ..runtime.run import Run
from ..runtime.worker import Report, call_in_worker
from ..submodular.mixture import Mixture
from .duals import Duals, proven_case

#: Planes are also taken this far along the way from the best point to the program's solution.
_STEPS = (0.5, 0.2, 0.05)


class Relaxed(NamedTuple):
    """How far each job is rejected and each row runs, what that costs, and the certificate."""

    point: Floats
    usage: Floats
    value: float
    certificate: Certificate | None


def solve_lovasz(run: Run, restricted: Instance | None = None) -> Relaxed:
    """Certify the relaxation's value, and return the best fractional point found in the time.

    The relaxation of a ``restricted`` instance is solved in the run's time, but bounds only itself.
    """
    instance = restricted or run.instance
    approximation, best = LovaszApproximation(instance), None
    with suppress(Stopped):
        while approximation.value > 0:
            model = approximation.model()
            duals = call_in_worker(
                run, _solve, model, approximation.unit, imports=["smvs_models.formulations.lovasz"]
            )
            certificate = _proven(instance, approximation, duals)
            best = certificate if best is None or certificate.bound > best.bound else best
            if restricted is None:
                run.certify(best)
            point, usage = _cleaned(duals.point) * ~instance.mandatory_mask, _cleaned(duals.usage)
            refined = approximation.refine_extensions(point, usage)
            if not refined or best.bound >= approximation.value * (1 - GAP_TOLERANCE):
                break
            # The solutions of a cutting-plane model jump about; planes near the best point last.
            for step in _STEPS if approximation.cuts else ():
                approximation.refine_extensions(
                    approximation.point + step * (point - approximation.point),
                    approximation.usage + step * (usage - approximation.usage),
                )
    if best is None and approximation.value == 0:
        free = np.zeros(approximation.problem.n_resources)
        best = Certificate((proven_case(instance, free, [{} for _ in instance.penalty.terms]),))
        if restricted is None:
            run.certify(best)
    return Relaxed(approximation.point, approximation.usage, approximation.value, best)


def _solve(report: Report, model: Problem, unit: float) -> Duals:
    from smvs_models.formulations.lovasz import solve_extensions

    return Duals(*solve_extensions(model, unit))


def _proven(instance: Instance, approximation: LovaszApproximation, duals: Duals) -> Certificate:
    found = list(duals.witnesses)
    for index, cuts in approximation.cuts.items():
        found[index] = _mixed(approximation.problem.terms[index], cuts, found[index])
    terms = instance.penalty.terms
    by_position = dict(zip(shared_terms(terms), found, strict=True))
    witnesses = [by_position.get(index, {}) for index in range(len(terms))]
    return Certificate((proven_case(instance, duals.resource_prices, witnesses),))


def _cleaned(point: Floats) -> Floats:
    """Remove the solver's noise, which a huge price or load would magnify."""
    return np.asarray(np.clip(point, 0.0, 1.0).round(12))


def _mixed(term: Penalty, cuts: Sequence[CuttingPlane], found: Witness) -> Witness:
    """Turn the weights on a term's cutting planes into a witness for the term."""
    weights = np.maximum(found.get("weights", ()), 0.0) * [cut.factor for cut in cuts]
    mixture = Mixture(term)
    for cut, weight in zip(cuts, weights, strict=True):
        mixture.add(cut.order, weight)
    return mixture.witness(min(float(weights.sum()), 1.0))
