"""Rows that count whole loads: under a level of 5.7 chargers, no more than 5 run at once.

This is Chvátal-Gomory rounding of each resource's row, by the load that most of its jobs have.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Ints
from ..model.load_cost import FIT_TOLERANCE, NO_PEAK, common_step
from .compact import load_rows
from .encodings import encode_term
from .problem import Problem
from .program import Program


@dataclass(frozen=True)
class CountingParameters:
    """Which loads are counted."""

    #: Cases multiply with every peak that is split, so only those with the dearest loads are.
    most_peaks: int = 6
    #: A load is usual if this share of a peak's loads equal it,
    usual_share: float = 0.1
    #: and a step that divides all usual loads is taken if the commonest has at most so many steps.
    most_steps: int = 8


PARAMETERS = CountingParameters()


@dataclass(frozen=True, eq=False)
class Counting:
    """How many whole ``units`` each row of the loads puts on some of a problem's resources.

    Attributes
    ----------
    resources, peaks, units, fixed
        By resource that is counted: its column, its peak, its unit, and the load that no decision
        changes, which is not counted.
    counts
        By row of the loads and by resource that is counted.
    fixed_rows
        The usage of the rows that run in every plan.
    uncounted
        The resources whose loads the counts do not state in full.
    """

    resources: Ints
    peaks: Ints
    units: Floats
    fixed: Floats
    counts: sparse.csr_array
    fixed_rows: Floats
    uncounted: Ints

    @classmethod
    def of(cls, problem: Problem, least_unit: float) -> "Counting | None":
        """Return None unless some peak has a usual load that costs more than ``least_unit``."""
        cost, owners = problem.load_cost, problem.rows.owners
        is_fixed = ~problem.optional[owners] & (np.bincount(owners)[owners] == 1)
        loads = sparse.csr_array(sparse.diags_array(1.0 - is_fixed) @ problem.sparse_loads)
        loads.eliminate_zeros()
        peaks = cost.peaks[loads.indices]
        largest = np.zeros(cost.n_peaks + 1)
        np.maximum.at(largest, peaks, loads.data)
        units = np.zeros(cost.n_peaks + 1)
        for peak in np.argsort(-largest[:-1], kind="stable")[: PARAMETERS.most_peaks]:
            unit = _usual_load(loads.data[peaks == peak])
            units[peak] = unit if unit > least_unit else 0.0
        if not units.any():
            return None
        units[NO_PEAK] = _usual_load(loads.data[peaks == NO_PEAK])

        loaded = np.bincount(loads.indices, minlength=problem.n_resources) > 0
        resources = np.flatnonzero(loaded & (units[cost.peaks] > 0))
        counts, units = loads[:, resources], units[cost.peaks[resources]]
        multiples = counts.data / units[counts.indices]
        counts.data = np.floor(multiples * (1 + FIT_TOLERANCE))
        with_rests = resources[counts.indices[multiples * (1 - FIT_TOLERANCE) > counts.data]]
        uncounted = np.union1d(np.delete(np.arange(problem.n_resources), resources), with_rests)
        counts.eliminate_zeros()
        fixed, usage = problem.resource_loads(is_fixed)[resources], is_fixed.astype(np.float64)
        return cls(resources, cost.peaks[resources], units, fixed, counts, usage, uncounted)

    @property
    def binds_at_all_levels(self) -> bool:
        """Whether counting says more than the rows do, even at a level of so many whole units."""
        return bool(self.fixed.any()) or not np.isin(self.resources, self.uncounted).any()

    def most_units(self, allowances: Floats) -> Floats:
        """Return the greatest counts that stay within an allowance for each of all resources."""
        # The margin covers what the counts were rounded up by, and the errors of adding up loads.
        room = allowances[self.resources] * (1 + 4 * FIT_TOLERANCE) - self.fixed
        return np.asarray(np.floor(room / self.units))

    def program(self, problem: Problem, unit: float) -> Program:
        """Encode a problem. The first rows are `uncounted`; the last rows and variables count.

        Only the variables' bounds, from `most_units`, tie the counts to the levels.
        """
        builder = load_rows(problem, unit, self.uncounted)
        for term in problem.terms:
            encode_term(term, builder)
        entries, totals = self.counts.tocoo(), self.counts.sum(axis=0)
        counted = builder.variables(np.zeros(len(totals)), totals)
        if problem.modes:
            rows = builder.rows(np.zeros(len(totals)))
            builder.put(rows[entries.col], builder.layout.levels.stop + entries.row, -entries.data)
        else:  # A row runs unless its job is rejected.
            rows = builder.rows(totals)
            builder.put(rows[entries.col], entries.row, entries.data)
        builder.put(rows, counted, 1.0)
        return builder.build()


def _usual_load(loads: Floats) -> float:
    """Return the amount that many of some loads are whole multiples of, or 0."""
    values, counts = np.unique(loads, return_counts=True)
    usual = values[counts >= PARAMETERS.usual_share * len(loads)]
    if not len(usual):
        return 0.0
    commonest, step = float(values[counts.argmax()]), common_step(usual)
    return step if step * PARAMETERS.most_steps >= commonest else commonest
