"""An instance as solvers see it: bare numbers that can be capped, restricted and relaxed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Ints, Mask, Matrix, is_sparse, sum_by
from ..instance import Instance
from ..model.load_cost import LoadCost
from ..model.loads import by_column
from ..model.modes import least_by_job, rows_by_job
from ..model.solution import REJECTED, Solution
from ..penalties import Penalty, Tiered
from ..penalties.forms import linear_part, shared_terms, tiered_form


class ModeRows(NamedTuple):
    """For each row of the loads, its job and its cost. One that cannot fit costs infinity."""

    owners: Ints
    costs: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise the cost of base + the rows that run, their costs, and the rejections' penalty.

    Attributes
    ----------
    loads, load_cost
        The columns of ``load_cost``, which are called resources from here on.
    base
        The load of jobs that are no longer part of the problem.
    costs
        All linear terms together. Restriction can make them negative.
    terms
        The other terms, in the instance's order.
    optional
        Marks the jobs that may be rejected.
    modes
        None if job j has just the row j, at no cost.
    cap
        No single price, or load in a peak, needs to count for more than this.
    """

    loads: Matrix
    load_cost: LoadCost
    base: Floats
    costs: Floats
    constant: float
    terms: tuple[Penalty, ...]
    optional: Mask
    modes: ModeRows | None = None
    cap: float = np.inf

    @classmethod
    def of(cls, instance: Instance) -> "Problem":
        """Return the problem with the same objective as an instance."""
        terms, cost, modes = instance.penalty.terms, instance.data.load_cost, None
        costs, others = linear_part(terms, instance.n_jobs), tuple(shared_terms(terms).values())
        # In the paper's model the columns are the weighted loads, and a large table is not copied.
        loads = by_column(instance.loads, cost) if instance.features else instance.weighted_loads
        if not loads.shape[1]:  # Solvers need a column, so they get a peak that nothing loads.
            loads, one = np.zeros((loads.shape[0], 1)), np.zeros(1, dtype=np.int64)
            cost = LoadCost.of([one], [1.0], np.ones(1), np.full(1, np.inf))
        if instance.data.has_modes or (cost.has_limits and not instance.data.fitting_rows.all()):
            given = instance.modes
            modes = ModeRows(given.jobs, np.where(instance.data.fitting_rows, given.costs, np.inf))
        optional = ~instance.mandatory_mask
        return cls(loads, cost, np.zeros(loads.shape[1]), costs, 0.0, others, optional, modes)

    @property
    def n_jobs(self) -> int:
        return len(self.costs)

    @property
    def n_rows(self) -> int:
        return int(self.loads.shape[0])

    @property
    def n_resources(self) -> int:
        return len(self.base)

    @property
    def is_simple(self) -> bool:
        """Whether this has the paper's form, for which there are special algorithms."""
        return self.modes is None and self.load_cost.is_one_peak

    @property
    def tiered_terms(self) -> list[Tiered]:
        return [curve for curve in map(tiered_form, self.terms) if curve is not None]

    @cached_property
    def rows(self) -> ModeRows:
        """The owner and the cost of every row, with or without modes."""
        return self.modes or ModeRows(np.arange(self.n_jobs), np.zeros(self.n_jobs))

    @cached_property
    def rows_by_job(self) -> tuple[Ints, Ints]:
        return rows_by_job(self.rows.owners, self.n_jobs)

    @cached_property
    def sparse_loads(self) -> Any:
        return sparse.csr_array(self.loads)

    def least_by_job(self, values: Floats) -> Floats:
        """Return each job's least value, given one for each row."""
        return least_by_job(self.modes.owners, values, self.n_jobs) if self.modes else values

    def resource_loads(self, usage: Mask | Floats) -> Floats:
        """Return the load on each resource, given how far each row runs."""
        return np.asarray(self.base + usage.astype(np.float64, copy=False) @ self.loads)

    def solution_loads(self, solution: Solution) -> Floats:
        if self.modes is None:
            return self.resource_loads(~solution.rejected)
        rows = solution.rows
        return np.asarray(self.base + np.ones(len(rows)) @ self.loads[rows])

    def penalty(self, rejected: Mask) -> float:
        terms = sum(term.value(rejected) for term in self.terms)
        return float(self.constant + self.costs @ rejected + terms)

    def mode_cost(self, solution: Solution) -> float:
        return float(self.modes.costs[solution.rows].sum()) if self.modes else 0.0

    def objective(self, solution: Solution) -> float:
        """Return what a solution costs, which is infinity if it does not fit."""
        load = self.load_cost.value(self.solution_loads(solution))
        return load + self.mode_cost(solution) + self.penalty(solution.rejected)

    def capped(self, cap: float) -> "Problem":
        """Lower every price and load in a peak to ``cap``, so that none dwarfs the rest.

        No objective rises, and none below the cap changes. Cap before restricting.
        """
        loads, modes = self.loads, self.modes
        if loads.size and self.load_cost.n_peaks and loads.max() > cap:
            caps = np.where(self.load_cost.in_peak, cap, np.inf)
            if is_sparse(loads):
                loads = loads.copy()
                loads.data = np.minimum(loads.data, caps[loads.indices])
            else:
                loads = np.minimum(loads, caps)
        if modes:
            fitting = np.isfinite(modes.costs)
            modes = ModeRows(modes.owners, np.where(fitting, np.minimum(modes.costs, cap), np.inf))
        terms, costs = tuple(term.capped(cap) for term in self.terms), np.minimum(self.costs, cap)
        return replace(self, loads=loads, costs=costs, terms=terms, modes=modes, cap=cap)

    def restricted(self, free: Ints, fixed: Solution, rows: Ints | None = None) -> "Problem":
        """Return the problem on the ``free`` jobs (sorted), the others as in ``fixed``.

        With modes, ``rows`` are those that the free jobs keep, in order of job.
        """
        fixed_rejected = fixed.rejected.copy()
        fixed_rejected[free] = False
        running = Solution(fixed.mode_rows.copy())
        running.mode_rows[free] = REJECTED
        places = np.full(self.n_jobs, -1)
        places[free] = np.arange(len(free))
        parts = [term.restricted(places, fixed_rejected) for term in self.terms]
        costs = self.costs[free] + sum(costs for _, costs in parts)
        constant, modes = self.penalty(fixed_rejected) + self.mode_cost(running), None
        if self.modes and rows is not None:
            modes = ModeRows(places[self.modes.owners[rows]], self.modes.costs[rows])
            if np.array_equal(modes.owners, places[free]) and np.isfinite(modes.costs).all():
                # With one row each, a mode's cost is a saving on rejection.
                constant, costs, modes = constant + modes.costs.sum(), costs - modes.costs, None
        return replace(
            self,
            loads=self.loads[free if rows is None else rows],
            base=self.solution_loads(running),
            costs=costs,
            constant=constant,
            terms=tuple(term for term, _ in parts),
            optional=self.optional[free],
            modes=modes,
        )

    def merged(self, groups: Ints) -> "Problem":
        """Return the problem in which each group of optional, modeless jobs is decided as one."""
        count = int(groups.max(initial=-1)) + 1
        entries = (np.ones(self.n_jobs), groups, np.arange(self.n_jobs + 1))
        loads = sparse.csc_array(entries, (count, self.n_jobs)) @ self.loads
        merged = replace(
            self,
            loads=loads.tocsr() if is_sparse(loads) else loads,
            costs=sum_by(groups, self.costs, count),
            terms=tuple(term.merged(groups, count) for term in self.terms),
            optional=np.bincount(groups[~self.optional], minlength=count) == 0,
        )
        if len(self.tiered_terms) == len(self.terms):
            return merged
        # Restricting turns the items and edges that lie within one group into plain costs.
        return merged.restricted(np.arange(count), Solution(np.arange(count)))

    def on_resources(self, resources: Ints) -> "Problem":
        """Return the relaxation that looks at some resources only."""
        loads = self.loads[:, resources]
        loads = loads if is_sparse(loads) else np.ascontiguousarray(loads)
        cost = self.load_cost.on(resources)
        return replace(self, loads=loads, load_cost=cost, base=self.base[resources])
