"""Common steps in an instance's numbers, by which a bound can be rounded up."""

import numpy as np

from ..base.arrays import Floats, is_sparse
from ..instance import Instance
from ..model.load_cost import are_multiples, common_step
from ..penalties import Bundle, Coverage, Cut, Facility, Linear, Table

#: The kinds whose every value is a sum of the numbers in one attribute. Others have no step.
SUMMED_AMOUNTS = {
    Linear: "costs",
    Coverage: "prices",
    Bundle: "prices",
    Cut: "weights",
    Facility: "values",
    Table: "values",
}
_BLOCK = 2**16


def level_step(instance: Instance, peak: int) -> float:
    """Return a step of which every level of a peak is a multiple, or 0."""
    return common_step(_peak_loads(instance, peak))


def objective_step(instance: Instance) -> float:
    """Return a step of which every objective is a multiple, or 0."""
    if not all(type(term) in SUMMED_AMOUNTS for term in instance.penalty.terms):
        return 0.0
    terms = instance.penalty.terms
    parts = [(1.0, np.ravel(getattr(term, SUMMED_AMOUNTS[type(term)]))) for term in terms]
    parts += [(peak.price, _peak_loads(instance, k)) for k, peak in enumerate(instance.peaks)]
    parts += [(1.0, instance.modes.costs)]
    # A sample proposes a step, and blocks test it, since copies of all loads can take seconds.
    sample = np.concatenate(
        [price * np.append(v[:: 1 + len(v) // 500], v.max(initial=0.0)) for price, v in parts]
    )
    while step := common_step(sample):
        blocks = (price * v[k : k + _BLOCK] for price, v in parts for k in range(0, len(v), _BLOCK))
        misfit = next((each for each in blocks if not are_multiples(each[each > 0], step)), None)
        if misfit is None:
            return step
        sample = np.append(sample, misfit)
    return 0.0


def _peak_loads(instance: Instance, peak: int) -> Floats:
    loads, members = instance.weighted_loads, instance.data.peak_members[peak]
    loads = loads if len(members) == instance.n_resources else loads[:, members]
    return np.ravel(loads.data if is_sparse(loads) else loads)
