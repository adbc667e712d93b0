"""A case's own prices as a tree of one node. The tree is then checked, so this is not trusted."""

import numpy as np

from ..base.arrays import Ints
from ..instance import Instance
from ..penalties import Bundle, Coverage, Cut, Facility, Linear, Penalty, Table
from ..penalties.base import ranks
from .certificate import Prices
from .tree import ProofTree
from .witnesses import Witness, proven_prices


def single_node(instance: Instance, case: Prices) -> ProofTree:
    """Return the tree of a case that has passed `Certificate.check`."""
    on_peaks = case.peak_prices
    if on_peaks is None:
        on_peaks = tuple(np.asarray(case.resource_prices)[m] for m in instance.data.peak_members)
    limited = np.isfinite(instance.max_loads)
    on_maximums = np.zeros(len(limited)) if case.max_load_prices is None else case.max_load_prices
    prices = np.concatenate([*on_peaks, np.asarray(on_maximums)[limited]])
    pairs = zip(instance.penalty.terms, case.witnesses, strict=True)
    own = [_own_witness(term, witness, instance.n_jobs) for term, witness in pairs]
    tables = tuple({key: np.asarray(row)[None] for key, row in each.items()} for each in own)
    return ProofTree(np.zeros(1, dtype=np.int64), prices[None], tables)


def _own_witness(term: Penalty, witness: Witness, n_jobs: int) -> Witness:
    """Restate a mixture of greedy vectors as the witness of the term's kind."""
    if "orders" not in witness:
        return witness
    if isinstance(term, Linear) or not term.dr_ratio or not np.any(witness["weights"]):
        return {}
    if isinstance(term, Coverage | Facility | Cut | Bundle):
        orders = np.asarray(witness["orders"], dtype=np.int64)
        pairs = zip(witness["weights"], orders, strict=True)
        mixture = sum(weight * _greedy_shares(term, order) for weight, order in pairs)
        return {"flows" if isinstance(term, Cut) else "shares": np.asarray(mixture)}
    prices, _ = proven_prices(term, witness, n_jobs)
    return {"prices": prices[term.scope] if isinstance(term, Table) else prices}


def _greedy_shares(term: Coverage | Facility | Cut | Bundle, order: Ints) -> np.ndarray:
    places = ranks(order)
    if isinstance(term, Coverage):
        first = np.full(len(term.prices), len(order))
        np.minimum.at(first, term.link_items, places[term.link_jobs])
        leading = first[term.link_items] == places[term.link_jobs]
        return np.asarray(term.prices[term.link_items] * leading)
    if isinstance(term, Facility):
        return np.diff(np.maximum.accumulate(term.values[order]), axis=0, prepend=0.0)[places]
    if isinstance(term, Cut):
        return np.asarray(term.weights * np.sign(places[term.heads] - places[term.tails]))
    return term.prices  # Bundles with a ratio above 0 have one job each.
