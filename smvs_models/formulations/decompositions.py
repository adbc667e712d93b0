"""Submodular terms as pieces of flows and linear programs, and witnesses from their duals.

Duals and flows are approximate, so each witness is repaired until it passes its check.
"""

from functools import singledispatch
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, sum_by
from ..certificates.arithmetic import ROUNDING
from ..certificates.witnesses import Witness
from ..penalties import Bundle, Coverage, Cut, Facility, Penalty, Tiered
from ..penalties.explicit import Shares
from ..penalties.facility import Levels


class Budgets(NamedTuple):
    """A concave `Tiered` term as a sum of min(limit, charges of the rejected jobs).

    ``charges`` has a row for each limit. ``costs`` is the linear part that remains.
    """

    limits: Floats
    charges: Floats
    costs: Floats

    @classmethod
    def of(cls, term: Tiered) -> "Budgets":
        ends, slopes = term.reachable_tiers()
        drops = np.maximum(-np.diff(slopes), 0.0)
        limits = drops * ends[:-1]
        charges = np.minimum(drops[:, None] * term.sizes, limits[:, None])
        return cls(limits, charges, slopes[-1:].sum() * term.sizes)


def budget_witness(budgets: Budgets, shares: Floats) -> Witness:
    """Keep the shares within their charges and limits, and add them up by job."""
    shares = np.clip(shares, 0.0, budgets.charges)
    paid = shares.sum(axis=1)
    factors = np.divide(budgets.limits, paid, out=np.ones(len(paid)), where=paid > budgets.limits)
    return {"prices": factors @ shares + budgets.costs}


def coverage_witness(term: Coverage, shares: Floats) -> Witness:
    """Scale down the shares of every item that is overpaid."""
    shares, margin = np.maximum(shares, 0.0), 0.0
    while True:
        paid = sum_by(term.link_items, shares, len(term.prices))
        over = paid > term.prices * (1 + ROUNDING / 4)
        if not over.any():
            return {"shares": shares}
        factors = np.divide(term.prices * (1 - margin), paid, out=np.ones(len(paid)), where=over)
        shares, margin = shares * factors[term.link_items], 4 * margin + ROUNDING


def facility_witness(term: Facility, levels: Levels, flows: Floats) -> Witness:
    """Cut back the flows into the levels, from the lowest up, until no level is overpaid."""
    shares, values = np.zeros(term.values.shape), levels.heights[levels.entries]
    ends = np.searchsorted(levels.columns, np.arange(len(shares.T) + 1))
    for column, (start, end) in enumerate(pairwise(ends)):
        limits, margin = values[start:end], 0.0
        asked = np.clip(flows[start:end], 0.0, limits)
        surplus = np.maximum.accumulate(np.maximum(np.cumsum(asked) - limits, 0.0))
        granted = np.maximum(asked - np.diff(surplus, prepend=0.0), 0.0)
        while (excess := (np.cumsum(granted) / limits).max(initial=0.0)) > 1 + ROUNDING / 4:
            granted, margin = granted * (1 - margin) / excess, 4 * margin + ROUNDING
        shares[levels.jobs[start:end], column] = granted
    return {"shares": shares}


def cut_witness(term: Cut, flows: Floats) -> Witness:
    """Keep each flow within the weight of its edge."""
    return {"flows": np.clip(flows, -term.weights, term.weights)}


@singledispatch
def flow_witness(term: Penalty, flows: Floats) -> Witness:
    """Return the witness for a flow along the edges of a term's network."""
    raise TypeError(f"{term!r} has no flow network.")


flow_witness.register(Coverage, coverage_witness)
flow_witness.register(Cut, cut_witness)


@flow_witness.register
def _facility_flow(term: Facility, flows: Floats) -> Witness:
    return facility_witness(term, Levels.of(term), flows)


@singledispatch
def mean_witness(term: Penalty, mean: Shares) -> Witness:
    """Return the witness for a mean of greedy shares, which may pass a price by rounding."""
    return {mean.key: mean.amounts}


@mean_witness.register
def _mean_on_edges(term: Coverage | Cut, mean: Shares) -> Witness:
    return flow_witness(term, mean.amounts)


@mean_witness.register
def _facility_mean(term: Facility, mean: Shares) -> Witness:
    levels = Levels.of(term)
    return facility_witness(term, levels, mean.amounts[levels.jobs, levels.columns])


@mean_witness.register
def _bundle_mean(term: Bundle, mean: Shares) -> Witness:
    return {mean.key: np.minimum(mean.amounts, term.prices)}
