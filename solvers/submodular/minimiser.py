"""Choosing how to minimise w(S) − gains(S), from the kinds of term in w."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smvs_models import Penalty
from smvs_models.base.arrays import Floats, Mask, suffix_sums
from smvs_models.certificates.witnesses import Witness
from smvs_models.formulations.curves import chords
from smvs_models.penalties import forms
from smvs_models.penalties.curve import Curve

from ..runtime.clock import Stopped


@dataclass(frozen=True)
class UnderestimatorParameters:
    """How the terms are simplified before a minimum cut."""

    #: An underestimator that reaches this share of its term counts as meeting it.
    exact_share: float = 1 - 1e-13
    #: How many edges each job starts with in a network that can be thinned.
    links_per_job: int = 3


PARAMETERS = UnderestimatorParameters()


class Minimiser(NamedTuple):
    """A set, a witness for each term, and the name of the algorithm that found them."""

    chosen: Mask
    witnesses: list[Witness]
    method: str


def find_minimiser(
    penalty: Penalty, gains: Floats, forbidden: Mask, check: Callable[[], object]
) -> Minimiser:
    """Minimise a submodular penalty less gains. If `Stopped`, return what there is so far."""
    by_position = forms.shared_terms(penalty.terms)
    shared = list(by_position.values())
    net = np.where(forbidden, 0.0, gains - forms.linear_part(penalty.terms, len(gains)))
    if not shared or not (net > 0).any():
        found = Minimiser(net > 0, [{} for _ in shared], "sort")
    elif len(shared) == 1 and (curve := forms.curve_form(shared[0])):
        chosen, witness = _minimise_curve(curve, net)
        found = Minimiser(chosen, [witness], "sort")
    elif all(map(forms.minimised_by_flows, shared)):
        found = Minimiser(*_minimum_cut(shared, net, forbidden, check), "minimum-cut")
    else:
        from .min_norm import minimum_norm

        found = Minimiser(*minimum_norm(shared, net, forbidden, check), "minimum-norm")
    # A linear term is its own price, and needs no witness.
    proofs = dict(zip(by_position, found.witnesses, strict=True))
    witnesses = [proofs.get(position, {}) for position in range(len(penalty.terms))]
    return Minimiser(found.chosen, witnesses, found.method)


def _minimum_cut(
    terms: Sequence[Penalty], gains: Floats, forbidden: Mask, check: Callable[[], object]
) -> tuple[Mask, list[Witness]]:
    """Cut with underestimators, whose witnesses hold for the terms too, until the cut is exact."""
    from .network import FlowNetwork

    exact_on: list[list[Mask]] = [[] for _ in terms]
    models = [_underestimator(term, []) for term in terms]
    chosen = np.zeros(len(gains), dtype=bool)
    witnesses: list[Witness] = [{} for _ in terms]
    refined = True
    with suppress(Stopped):
        while refined:
            check()
            network = FlowNetwork(models, len(gains))
            chosen, witnesses = network.minimise(gains, forbidden, check), network.witnesses()
            refined = False
            for index, term in enumerate(terms):
                if _falls_short(models[index], term, chosen, exact_on[index]):
                    exact_on[index].append(chosen)
                    models[index], refined = _underestimator(term, exact_on[index]), True
    return chosen, witnesses


def _minimise_curve(curve: Curve, gains: Floats) -> tuple[Mask, Witness]:
    """Return the best prefix by falling gain per size, and prices that prove it.

    Jobs outside it are priced at their gain. Those inside share f(its size) at one rate per size,
    but none pays more than its gain.
    """
    jobs = np.flatnonzero((gains > 0) & (curve.sizes > 0))
    jobs = jobs[np.argsort(curve.sizes[jobs] / gains[jobs], kind="stable")]
    totals = np.cumsum(np.append(0.0, curve.sizes[jobs]))
    costs = curve.at(totals)
    count = int((costs + suffix_sums(gains[jobs])).argmin())
    inside, outside = jobs[:count], jobs[count:]

    chosen = (gains > 0) & (curve.sizes == 0)
    chosen[inside] = True
    prices = np.zeros(len(gains))
    prices[outside] = gains[outside]
    rates = (costs[count] - suffix_sums(gains[inside])[1:]) / totals[1 : count + 1]
    prices[inside] = np.minimum(gains[inside], rates.max(initial=0.0) * curve.sizes[inside])
    return chosen, {"prices": prices}


def _underestimator(term: Penalty, exact_on: Sequence[Mask]) -> Penalty:
    """Return a term with a small network that is nowhere higher, and equal on some sets."""
    if network := forms.network_form(term):
        return network.thinned(PARAMETERS.links_per_job, exact_on)
    if (curve := forms.curve_form(term)) and curve.smooth:
        return chords(curve, np.array([curve.sizes @ chosen for chosen in exact_on]))
    return term


def _falls_short(model: Penalty, term: Penalty, chosen: Mask, exact_on: Sequence[Mask]) -> bool:
    # On a set that was met before, what is missing is rounding error, which no refining removes.
    if model is term or any(np.array_equal(chosen, known) for known in exact_on):
        return False
    return model.value(chosen) < term.value(chosen) * PARAMETERS.exact_share
