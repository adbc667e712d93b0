"""The linear program that covers jobs with the patterns found so far."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from smvs_models.base.arrays import Floats, Mask

from ..backends.highs import Status, new_highs, run_highs
from .patterns import Duals, PatternModel, Patterns, Remainder, row_keys

#: The simplex method pauses after this many pivots, so that a run can end.
_PIVOTS = 400


class Master:
    """Rows are the kinds, the pools and the moves. Columns leave out each kind, or are patterns.

    Attributes
    ----------
    value, amounts, duals
        Of the last solution: the remainder's cost, and how often each pattern is used.
    """

    def __init__(self, model: PatternModel, remainder: Remainder, patterns: Patterns) -> None:
        self.model, self.remainder = model, remainder
        self.patterns = patterns.only(np.zeros(0, dtype=np.int64))
        self.value, self.amounts = np.inf, np.zeros(0)
        self.duals = Duals(np.zeros(model.n_kinds), np.zeros(len(model.counts)), 0.0)
        self._keys: dict[tuple[int, bytes], None] = {}
        self._highs = new_highs(presolve="off", simplex_strategy=0, simplex_iteration_limit=_PIVOTS)
        self._n_rows = model.n_kinds + len(model.counts) + 1
        self._highs.addRows(self._n_rows, *self._row_limits(), 0, [0], [], [])
        leaving = sparse.eye_array(model.n_kinds, self._n_rows, format="csr")
        self._add_columns(model.leaving_costs, leaving)
        self.restrict(remainder)
        self.add(patterns)

    def add(self, patterns: Patterns) -> Patterns:
        """Add the patterns that are new and that the remainder can fill, and return them."""
        patterns, fresh = patterns.only(self._are_possible(patterns)), []
        for row, key in enumerate(
            zip(patterns.pools.tolist(), row_keys(patterns.counts), strict=True)
        ):
            if key not in self._keys:
                self._keys[key] = None
                fresh.append(row)
        patterns, size = patterns.only(np.array(fresh, dtype=np.int64)), len(fresh)
        costs, moves = self.model.costs_and_moves(patterns)
        pools = np.ones(size), patterns.pools, np.arange(size + 1)
        parts = (
            sparse.csr_array(pools, (size, len(self.model.counts))),
            sparse.csr_array(moves[:, None]),
        )
        self._add_columns(costs / self.model.unit, sparse.hstack([patterns.counts, *parts], "csr"))
        self.patterns = self.patterns.plus(patterns)
        return patterns

    def restrict(self, remainder: Remainder) -> None:
        self.remainder, n_kinds = remainder, self.model.n_kinds
        self._highs.changeRowsBounds(self._n_rows, np.arange(self._n_rows), *self._row_limits())
        # A limit on leaving out would spoil the prices, and only a gain needs one.
        most = np.where(self.model.leaving_costs < 0, remainder.jobs, np.inf)
        self._highs.changeColsBounds(n_kinds, np.arange(n_kinds), np.zeros(n_kinds), most)
        self._keep(self._are_possible(self.patterns))

    def thin(self, most: int) -> None:
        """Halve the patterns if there are too many. Those of least reduced cost stay."""
        if len(self.patterns.pools) > most:
            reduced = self.model.reduced_costs(self.patterns, self.duals)
            self._keep(reduced <= max(np.median(reduced), 1e-6 * self.model.unit))

    def solve(self) -> Iterator[int]:
        """Yield the work as it is done. If HiGHS fails, no pattern is used."""
        highs, model, status = self._highs, self.model, Status.kIterationLimit
        while status == Status.kIterationLimit:
            status, entries = run_highs(highs), highs.getNumNz()
            pivots = max(highs.getInfo().simplex_iteration_count, 0)
            yield 800_000 + 60 * entries + pivots * (5000 + 90 * self._n_rows + entries)
        self.amounts = np.zeros(len(self.patterns.pools))
        if status == Status.kOptimal:
            solution = highs.getSolution()
            prices = model.unit * np.array(solution.row_dual)
            charges = np.maximum(-prices[model.n_kinds :], 0.0)
            self.duals = Duals(np.maximum(prices[: model.n_kinds], 0.0), charges[:-1], charges[-1])
            self.amounts = np.array(solution.col_value)[model.n_kinds :]
            self.value = model.unit * highs.getObjectiveValue()

    def _row_limits(self) -> tuple[Floats, Floats]:
        jobs, machines, moves = self.remainder
        most = np.append(machines, moves if self.model.estate.limits_moves else np.inf)
        return np.append(jobs, np.full(len(most), -np.inf)), np.append(
            np.full(len(jobs), np.inf), most
        )

    def _are_possible(self, patterns: Patterns) -> Mask:
        counts, possible = patterns.counts, self.remainder.machines[patterns.pools] > 0
        excess = np.flatnonzero(counts.data > self.remainder.jobs[counts.indices])
        possible[np.searchsorted(counts.indptr, excess, side="right") - 1] = False
        return possible & (self.model.costs_and_moves(patterns)[1] <= self.remainder.moves)

    def _add_columns(self, costs: Floats, rows: sparse.csr_array) -> None:
        limits = np.zeros(len(costs)), np.full(len(costs), np.inf)
        entries = rows.indptr[:-1], rows.indices, rows.data.astype(np.float64)
        self._highs.addCols(len(costs), np.minimum(costs, 1e9), *limits, rows.nnz, *entries)

    def _keep(self, kept: Mask) -> None:
        dropped = self.model.n_kinds + np.flatnonzero(~kept)
        self._highs.deleteCols(len(dropped), dropped)
        self._keys = {
            key: None for key, stays in zip(self._keys, kept.tolist(), strict=True) if stays
        }
        self.patterns = self.patterns.only(kept)
