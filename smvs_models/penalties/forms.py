"""The forms in which solvers can read a penalty's terms.

A term has a form only if its data describe it, so a black box has none. These are functions, and
not members of `Penalty`, so that they take no names away from users' subclasses.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from ..base.arrays import Floats, Ints, Mask
from ..base.names import Name
from .base import Charges, Penalty
from .curve import Curve
from .explicit import ExplicitPenalty, Shares
from .network import NetworkPenalty
from .tiered import Tiered

Form = TypeVar("Form")


def linear_costs(term: Penalty) -> Floats | None:
    """Return what each job costs, if the term is just the sum of such costs."""
    return data.linear_costs if (data := _data(term)) else None


def linear_part(terms: Iterable[Penalty], n_jobs: int) -> Floats:
    """Return what each job costs in all the linear terms together."""
    return sum(_by_position(terms, linear_costs).values(), np.zeros(n_jobs))


def shared_terms(terms: Iterable[Penalty]) -> dict[int, Penalty]:
    """Return, by position, the terms that `linear_part` leaves out."""
    return {index: term for index, term in enumerate(terms) if linear_costs(term) is None}


def curve_form(term: Penalty) -> Curve | None:
    """Return the term as a function of the total size of the rejected jobs."""
    return term if isinstance(term, Curve) and term.explicit else None


def curves(terms: Iterable[Penalty]) -> dict[int, Curve]:
    """Return the terms that have a `curve_form`, by position."""
    return _by_position(terms, curve_form)


def tiered_form(term: Penalty) -> Tiered | None:
    """Return the term as a curve of straight segments, which a linear program holds exactly."""
    return term if isinstance(term, Tiered) and term.explicit else None


def smooth_curves(terms: Iterable[Penalty]) -> dict[int, Curve]:
    """Return, by position, the curves that a linear program can only approach with knots."""
    return {index: curve for index, curve in curves(terms).items() if curve.smooth}


def network_form(term: Penalty) -> NetworkPenalty | None:
    """Return the term as the cheapest cut in a network that links jobs."""
    return term if isinstance(term, NetworkPenalty) and term.explicit else None


def network_terms(terms: Iterable[Penalty]) -> dict[int, NetworkPenalty]:
    """Return the terms that have a `network_form`, by position."""
    return _by_position(terms, network_form)


def minimised_by_flows(term: Penalty) -> bool:
    """Tell whether the term is a network, or a concave curve, whose chords make one."""
    curve = curve_form(term)
    return curve.concave if curve else network_form(term) is not None


def summed_amounts(term: Penalty) -> Floats | None:
    """Return numbers of which every value of the term is a sum, if there are such."""
    return data.summed_amounts if (data := _data(term)) else None


def group_fees(term: Penalty) -> Floats | None:
    """Return the fee of each group of jobs, if the term charges such fees whole or not at all."""
    return data.group_fees if (data := _data(term)) else None


def charged_groups(term: Penalty, rejected: Mask, jobs: Sequence[Name]) -> Charges:
    """Split the value among the groups inside the term, if it has any."""
    return data.charged_groups(rejected, jobs) if (data := _data(term)) else iter(())


def greedy_shares(term: Penalty, order: Ints) -> Shares | None:
    """Return γ times a greedy vector as the term's own witness, if it has one of that shape."""
    return data.greedy_shares(order) if (data := _data(term)) else None


def capped_edges(term: Penalty, cap: float) -> Penalty:
    """Cut off the edges of a network that is not monotone, whose values cannot be cut off."""
    return term.capped(cap) if network_form(term) and not term.nondecreasing else term


def capped_greedy_vector(term: Penalty, order: Ints, cap: float) -> Floats:
    """Return the greedy vector of a term whose values, or edges, are cut off at a cap.

    Cutting off keeps a cut or a nondecreasing term submodular, and changes no set that costs less
    than the cap. It keeps a huge price from drowning the others in rounding error.
    """
    vector = capped_edges(term, cap).greedy_vector(order)
    if vector.sum() > cap and term.nondecreasing:
        before = np.cumsum(np.append(0.0, vector[order]))[:-1]
        vector[order] = np.minimum(vector[order], np.maximum(cap - before, 0.0))
    return vector


def _data(term: Penalty) -> ExplicitPenalty | None:
    return term if isinstance(term, ExplicitPenalty) and term.explicit else None


def _by_position(
    terms: Iterable[Penalty], form: Callable[[Penalty], Form | None]
) -> dict[int, Form]:
    forms = enumerate(map(form, terms))
    return {index: found for index, found in forms if found is not None}
