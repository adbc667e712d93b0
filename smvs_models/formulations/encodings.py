"""The compact encoding of each kind of term, on one variable per job.

Each function adds variables and rows to a builder whose first columns are the jobs, and returns
how to read the term's witness from the row duals (given in the instance's unit).
"""

from collections.abc import Callable
from functools import singledispatch

import numpy as np

from ..base.arrays import Floats, Ints, sum_by
from ..certificates.witnesses import Witness
from ..penalties import Bundle, Coverage, Cut, Facility, Penalty, Table, Tiered
from ..penalties.facility import Levels
from .decompositions import coverage_witness, cut_witness, facility_witness
from .outer_approximation import Planes
from .program import Builder, power_of_two

WitnessReader = Callable[[Floats], Witness]

#: Up to this scope the partition form is small, and its relaxation is the tightest there is.
_ALWAYS_PARTITION = 6


@singledispatch
def encode_term(term: Penalty, builder: Builder) -> WitnessReader:
    raise TypeError(f"{term!r} has no MIP encoding.")


@encode_term.register
def _coverage(term: Coverage, builder: Builder) -> WitnessReader:
    """An item is paid for if any of its jobs is rejected."""
    paid = builder.variables(term.prices)
    rows = builder.at_least(paid[term.link_items], term.link_jobs)
    return lambda duals: coverage_witness(term, duals[rows])


@encode_term.register
def _facility(term: Facility, builder: Builder) -> WitnessReader:
    """Each column is a ladder of levels; a level is paid for if a higher one is."""
    rows = np.full(term.values.shape, -1)
    for index, column in enumerate(term.values.T):
        jobs = np.flatnonzero(column)
        levels, rungs = np.unique(column[jobs], return_inverse=True)
        paid = builder.variables(np.diff(levels, prepend=0.0))
        builder.at_least(paid[:-1], paid[1:])
        rows[jobs, index] = builder.at_least(paid[rungs], jobs)

    def witness(duals: Floats) -> Witness:
        ladders = Levels.of(term)
        return facility_witness(term, ladders, duals[rows[ladders.jobs, ladders.columns]])

    return witness


@encode_term.register
def _cut(term: Cut, builder: Builder) -> WitnessReader:
    """|a − b| = 2 max(a − b, 0) − a + b, which takes one row instead of two."""
    excess = builder.variables(2 * term.weights)
    builder.charge(term.tails, -term.weights)
    builder.charge(term.heads, term.weights)
    rows = builder.at_least(excess, term.tails)
    builder.put(rows, term.heads, 1.0)
    return lambda duals: cut_witness(term, duals[rows] - term.weights)


@encode_term.register
def _bundle(term: Bundle, builder: Builder) -> WitnessReader:
    """A bundle is paid for if none of its jobs is accepted."""
    rows = builder.rows(1 - term.lengths.astype(np.float64))
    builder.put(rows, builder.variables(term.prices), 1.0)
    builder.put(rows[term.link_bundles], term.link_jobs, -1.0)
    return lambda duals: {"shares": np.minimum(duals[rows], term.prices)}


@encode_term.register
def _tiered(term: Tiered, builder: Builder) -> WitnessReader:
    """Segments hold the total size. Where the slope falls, a binary makes them fill in order."""
    jobs = np.arange(len(term.sizes))
    ends, slopes = term.reachable_tiers()
    widths = np.diff(ends, prepend=0.0)
    if len(slopes) <= 1:
        slope = float(slopes[0] if len(slopes) else term.slopes[0])
        builder.charge(jobs, np.minimum(slope * term.sizes, builder.cap))
        return lambda duals: {"slope": np.array(slope)}

    # Totals that cost more than the cap are of no interest, and would spoil the scaling.
    spent = np.cumsum(np.append(0.0, widths * slopes))[:-1]
    widths, slopes, spent = (part[spent < builder.cap] for part in (widths, slopes, spent))
    if widths[-1] * slopes[-1] > builder.cap:
        widths[-1] = builder.cap / slopes[-1]
    sizes = np.minimum(term.sizes, 2 * widths.sum())
    size_unit = power_of_two(sizes.max()) / 16

    filled = builder.variables(widths * slopes)
    row = builder.rows(np.zeros(1))
    builder.put(row, filled, widths / size_unit)
    builder.put(row, jobs, -sizes / size_unit)
    runs = np.split(filled, np.flatnonzero(np.diff(slopes) < 0) + 1)
    gates = builder.variables(np.zeros(len(runs) - 1), integer=True)
    for gate, before, after in zip(gates, runs[:-1], runs[1:], strict=True):
        builder.at_least(before, gate)
        builder.at_least(gate, after)
    return lambda duals: {"slope": np.array(duals[row[0]] / size_unit)}


@encode_term.register
def _planes(term: Planes, builder: Builder) -> WitnessReader:
    """One variable lies above every plane. The caller adds the orders to the witness."""
    # Lowering a price keeps a plane valid; this far up, it still rules the job out.
    falls = np.minimum(term.prices, 0.0).sum(axis=1, keepdims=True)
    prices = np.minimum(term.prices, builder.cap - falls) / builder.unit
    highest = np.maximum(prices, 0.0).sum(axis=1).max(initial=0.0)
    rows = builder.rows(np.zeros(len(prices)))
    builder.put(rows, builder.variables(np.array([builder.unit]), highest), 1.0)
    builder.put(rows[:, None], np.arange(prices.shape[1]), -prices)
    return lambda duals: {"weights": duals[rows] / max(duals[rows].sum(), builder.unit)}


@encode_term.register
def _table(term: Table, builder: Builder) -> WitnessReader:
    """Use the partition form or the product terms, whichever is smaller."""
    width = len(term.scope)
    if width > _ALWAYS_PARTITION:
        products = _moebius(term.values)
        present = np.abs(products) > 1e-13 * np.abs(term.values).max()
        # A product term takes up to two coefficients per member, against one in a partition.
        members = np.bitwise_count(np.flatnonzero(present))
        smaller = 2 * members.sum() < width * 2 ** (width - 1)
        if builder.dense:
            height = np.where(products[present] > 0, 1, members).sum()
            smaller = height * len(members) < np.prod(term.encoding_shape)
        if smaller:
            builder.constant += float(np.minimum(products[~present], 0.0).sum())
            return _products(term, np.flatnonzero(present), products[present], builder)

    chosen = builder.variables(term.values)
    builder.put(builder.rows(np.ones(1), equal=True), chosen, 1.0)
    rows = builder.rows(np.zeros(width), equal=True)
    subsets, members = _members(np.arange(len(chosen)), width)
    builder.put(rows[members], chosen[subsets], 1.0)
    builder.put(rows, term.scope, -1.0)
    return lambda duals: {"prices": duals[rows]}


def _products(term: Table, subsets: Ints, coefficients: Floats, builder: Builder) -> WitnessReader:
    """A product that costs is held up by its members' sum; one that pays, down by each member."""
    product = builder.variables(coefficients)
    costing, paying = np.flatnonzero(coefficients > 0), np.flatnonzero(coefficients < 0)
    width = len(term.scope)

    held_up = builder.rows(1.0 - np.bitwise_count(subsets[costing]))
    builder.put(held_up, product[costing], 1.0)
    owners, up_members = _members(subsets[costing], width)
    up_rows = held_up[owners]
    builder.put(up_rows, term.scope[up_members], -1.0)

    owners, down_members = _members(subsets[paying], width)
    down_rows = builder.at_least(term.scope[down_members], product[paying][owners])
    return lambda duals: {
        "prices": sum_by(up_members, duals[up_rows], width)
        - sum_by(down_members, duals[down_rows], width)
    }


def _members(subsets: Ints, width: int) -> tuple[Ints, Ints]:
    """Return the (subset, member) pairs, as positions."""
    found = [np.flatnonzero(subsets & (1 << bit)) for bit in range(width)]
    members = np.repeat(np.arange(width), [len(holders) for holders in found])
    return np.concatenate([np.zeros(0, dtype=np.int64), *found]), members


def _moebius(values: Floats) -> Floats:
    coefficients = values.copy()
    for power in range(len(values).bit_length() - 1):
        pairs = coefficients.reshape(-1, 2, 1 << power)
        pairs[:, 1] -= pairs[:, 0]
    return coefficients
