"""A problem's penalty as flat arrays, with the change that one flip makes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from smvs_models import Bundle, Coverage, Cut, Facility, Penalty, Table, Tiered
from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.formulations.problem import Problem

from ..runtime.compiled import inlined


class PenaltyTables(NamedTuple):
    """Linear costs, factors, ladders and curves.

    A factor is an item, a bundle, an edge or a table. Each rejected member moves its place in
    ``values`` by the link's step. A ladder is a facility column in rising order, after a rung of 0.
    """

    costs: Floats
    link_starts: Ints
    link_factors: Ints
    link_steps: Ints
    member_starts: Ints
    members: Ints
    value_starts: Ints
    values: Floats
    rungs: Ints
    ladder_jobs: Ints
    ladder_values: Floats
    sizes: Floats
    corners: Floats
    rises: Floats


class PenaltyState(NamedTuple):
    """A schedule, with each factor's place, each ladder's top rung and each curve's total."""

    rejected: Mask
    places: Ints
    tops: Ints
    totals: Floats


@dataclass(frozen=True)
class Factors:
    """The links' jobs, factors and steps, then each factor's number of values, and those."""

    jobs: Ints
    owners: Ints
    steps: Ints
    lengths: Ints
    values: Floats


def factors_of(terms: Iterable[Penalty]) -> list[Factors]:
    """Return the factors of those terms that are made of factors."""
    return [form for form in map(tabulate, terms) if isinstance(form, Factors)]


def penalty_tables(problem: Problem) -> PenaltyTables:
    n_jobs, forms = problem.n_jobs, [tabulate(term) for term in problem.terms]
    factors = _joined([form for form in forms if isinstance(form, Factors)])
    by_job = np.argsort(factors.jobs, kind="stable")
    by_factor = np.argsort(factors.owners, kind="stable")

    columns = [form.values for form in forms if isinstance(form, Facility)]
    facility = np.hstack([np.zeros((n_jobs, 0)), *columns]).T
    ladders = np.argsort(facility, axis=1)

    # A curve is a sum of hinges: rise × max(total − corner, 0).
    curves = [form for form in forms if isinstance(form, Tiered)]
    corners, rises = np.zeros((2, len(curves), max((len(c.slopes) for c in curves), default=0)))
    for index, curve in enumerate(curves):
        corners[index, 1 : len(curve.slopes)] = curve.breakpoints
        rises[index, : len(curve.slopes)] = np.diff(curve.slopes, prepend=0.0)

    tables = PenaltyTables(
        costs=problem.costs,
        link_starts=_starts(np.bincount(factors.jobs, minlength=n_jobs)),
        link_factors=factors.owners[by_job],
        link_steps=factors.steps[by_job],
        member_starts=_starts(np.bincount(factors.owners, minlength=len(factors.lengths))),
        members=factors.jobs[by_factor],
        value_starts=_starts(factors.lengths),
        values=factors.values,
        rungs=np.argsort(ladders, axis=1).T + 1,
        ladder_jobs=np.pad(ladders, ((0, 0), (1, 0))),
        ladder_values=np.pad(np.sort(facility, axis=1), ((0, 0), (1, 0))),
        sizes=np.array([curve.sizes for curve in curves]).reshape(len(curves), n_jobs).T,
        corners=corners,
        rises=rises,
    )
    # Equal layouts and flags keep Numba to one compiled version.
    arrays: list[Any] = [np.array(array, order="C") for array in tables]
    return PenaltyTables(*arrays)


def _joined(parts: list[Factors]) -> Factors:
    """Number the factors of several terms in one sequence."""
    none = np.zeros(0, dtype=np.int64)
    joined, count = [Factors(none, none, none, none, np.zeros(0))], 0
    for part in parts:
        joined.append(replace(part, owners=part.owners + count))
        count += len(part.lengths)
    return Factors(
        jobs=np.concatenate([part.jobs for part in joined]),
        owners=np.concatenate([part.owners for part in joined]),
        steps=np.concatenate([part.steps for part in joined]),
        lengths=np.concatenate([part.lengths for part in joined]),
        values=np.concatenate([part.values for part in joined]),
    )


def penalty_state(tables: PenaltyTables, rejected: Mask) -> PenaltyState:
    moved = tables.link_steps * np.repeat(rejected, np.diff(tables.link_starts))
    count = len(tables.value_starts) - 1
    offsets = np.bincount(tables.link_factors, moved, count).astype(np.int64)
    places = tables.value_starts[:-1] + offsets
    tops = tables.rungs[rejected].max(axis=0, initial=0)
    return PenaltyState(rejected.copy(), places, tops, rejected @ tables.sizes)


@inlined
def flip(tables: PenaltyTables, state: PenaltyState, job: int) -> float:
    """Reverse one decision, and return the change in the penalty."""
    sign = -1 if state.rejected[job] else 1
    state.rejected[job] = sign > 0
    change = sign * tables.costs[job]
    for link in range(tables.link_starts[job], tables.link_starts[job + 1]):
        factor = tables.link_factors[link]
        before = state.places[factor]
        state.places[factor] = before + sign * tables.link_steps[link]
        change += tables.values[state.places[factor]] - tables.values[before]
    for ladder in range(len(state.tops)):
        before = state.tops[ladder]
        top = max(before, tables.rungs[job, ladder]) if sign > 0 else before
        while top > 0 and not state.rejected[tables.ladder_jobs[ladder, top]]:
            top -= 1
        state.tops[ladder] = top
        change += tables.ladder_values[ladder, top] - tables.ladder_values[ladder, before]
    for curve in range(len(state.totals)):
        old = state.totals[curve]
        new = state.totals[curve] = old + sign * tables.sizes[job, curve]
        for hinge in range(tables.corners.shape[1]):
            corner = tables.corners[curve, hinge]
            change += tables.rises[curve, hinge] * (max(new, corner) - max(old, corner))
    return float(change)


@singledispatch
def tabulate(term: Penalty) -> Factors | Facility | Tiered:
    """Return a term in one of the three forms that `flip` evaluates."""
    raise TypeError(f"{term!r} has no delta evaluation.")


@tabulate.register
def _native(term: Facility | Tiered) -> Facility | Tiered:
    return term


@tabulate.register
def _table(term: Table) -> Factors:
    return Factors(term.scope, 0 * term.scope, term.bits, np.array([len(term.values)]), term.values)


@tabulate.register
def _coverage(term: Coverage) -> Factors:
    return _counting(term.link_jobs, term.link_items, term.prices, some=True, every=True)


@tabulate.register
def _bundle(term: Bundle) -> Factors:
    return _counting(term.link_jobs, term.link_bundles, term.prices, some=False, every=True)


@tabulate.register
def _cut(term: Cut) -> Factors:
    edges = np.tile(np.arange(len(term.weights)), 2)
    return _counting(np.append(term.tails, term.heads), edges, term.weights, some=True, every=False)


def _counting(jobs: Ints, owners: Ints, prices: Floats, *, some: bool, every: bool) -> Factors:
    """Charge each price if just ``some`` of its jobs are rejected, or ``every`` one, or both."""
    lengths = np.bincount(owners, minlength=len(prices)) + 1
    values, starts = np.repeat(prices * some, lengths), _starts(lengths)
    values[starts[1:] - 1] = prices * every
    values[starts[:-1]] = 0.0
    return Factors(jobs, owners, np.ones(len(jobs), dtype=np.int64), lengths, values)


def _starts(lengths: Ints) -> Ints:
    return np.append(0, np.cumsum(lengths)).astype(np.int64)
