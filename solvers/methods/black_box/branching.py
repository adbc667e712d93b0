"""Branch and bound for any penalty, using only what its terms declare.

A node decides the first few jobs of an order, and rejects the set R among them. Below it,

    Z ≥ w⁺(R) + max over views of [the chosen rows + Σ_free min(job j's cheapest row, floor_j)]

where w⁺ adds up the nondecreasing terms, and floor_j = γ w(j | all others) is the least that job j
can add to them. A view prices each row at its cost plus its load on one resource of a peak, or on a
blend of resources. The chosen rows' own peaks and maximums give a second bound, and a certificate
a third: its own, plus every price that was defied.
"""

import heapq
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smvs_models import Sum
from smvs_models.base.arrays import Floats, Ints, Mask, dense, row_maxima
from smvs_models.certificates.certificate import mode_prices
from smvs_models.formulations.conditioning import SUM_ERROR
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import REJECTED, Solution

from ...approximation.subgradient_rounding import RelaxedDescent
from ...runtime.run import Run


@dataclass(frozen=True)
class BranchingParameters:
    """The size and the pace of the tree."""

    #: Only so many of the fullest resources take part in bounds, so that sparse loads stay sparse.
    most_views: int = 32
    #: Beyond about this much memory in open nodes, the search goes on depth first.
    heap_bytes: int = 2**27
    nodes_per_report: int = 256
    first_sweeps: int = 8


PARAMETERS = BranchingParameters()


class _Node(NamedTuple):
    """``paid`` is w⁺(R) if ``valued``; until then it is a floor, and no call has been spent.

    ``choices`` has a digit for each decided job that has several rows.
    """

    bound: float
    minus_depth: int
    rejected: int
    choices: int
    valued: bool
    paid: float
    certified: float
    kept: Floats


class _BlackBoxTree:
    """The last columns of ``kept`` are the loads on the fullest resources, and the modes' cost."""

    def __init__(self, run: Run) -> None:
        self._run, instance = run, run.instance
        self._problem = problem = Problem.of(instance)
        self._monotone = Sum(term for term in instance.penalty.terms if term.nondecreasing)
        order, starts = problem.rows_by_job
        self._rows = [r[instance.data.fitting_rows[r]] for r in np.split(order, starts[1:-1])]
        counts = np.array([len(rows) for rows in self._rows])[: problem.n_jobs]
        jobs = np.flatnonzero(problem.optional | (counts != 1))
        heaviest = problem.least_by_job(row_maxima(problem.loads))
        self._jobs = jobs[np.argsort(-heaviest[jobs], kind="stable")]
        self._first = np.array([rows[0] if len(rows) else REJECTED for rows in self._rows])
        self._certified, self._row_regrets, self._rejection_regrets = self._prices()

        loads, cost = problem.solution_loads(run.solution), problem.load_cost
        fullness = cost.fullness(loads)
        fullest = np.argsort(-fullness, kind="stable")[: PARAMETERS.most_views]
        self._load_cost, self._views = cost.on(fullest), self._priced_rows(fullest)
        self._n_views = self._views.shape[1]
        if instance.features:
            extra = [dense(problem.loads[:, fullest]), instance.modes.costs]
            self._views = np.column_stack([self._views, *extra])
        self._fixed = self._views[np.delete(self._first, jobs)].sum(axis=0)
        self._floors = np.where(problem.optional, self._least_marginals(), np.inf)[self._jobs]
        least = np.array(
            [self._views[self._rows[job]].min(axis=0, initial=np.inf) for job in self._jobs]
        ).reshape(len(jobs), len(self._fixed))
        self._all_kept = _sums_from(least)
        added = np.minimum(least, self._floors[:, None])
        added[problem.optional[self._jobs], self._n_views :] = 0.0
        self._least_added = _sums_from(added)

    def root(self) -> _Node:
        return self._node(0, 0, 0, True, 0.0, self._certified, self._fixed)

    def expand(self, node: _Node) -> list[_Node]:
        """Value the node's own schedule if that is still due; otherwise decide one more job."""
        _, minus_depth, bits, choices, valued, paid, certified, kept = node
        depth, wider = -minus_depth, bool(self._run.instance.features)
        if not valued:
            rejected = self._mask(bits)
            paid = self._monotone.value(rejected)
            if not wider and (kept + self._all_kept[depth]).max() + paid < self._run.objective:
                self._run.offer(rejected)
            return [self._node(depth, bits, choices, True, paid, certified, kept)]
        if depth == len(self._jobs):
            if wider:
                self._run.offer(self._solution(bits, choices))
            return []
        job, children = int(self._jobs[depth]), []
        for digit, row in enumerate(self._rows[job].tolist()):
            chosen, more = choices * len(self._rows[job]) + digit, kept + self._views[row]
            defied = certified + self._row_regrets[row]
            children.append(self._node(depth + 1, bits, chosen, True, paid, defied, more))
        if self._problem.optional[job]:
            dearer, defied = paid + self._floors[depth], certified + self._rejection_regrets[job]
            children.append(
                self._node(depth + 1, bits | 1 << job, choices, False, dearer, defied, kept)
            )
        return children

    def _node(
        self,
        depth: int,
        bits: int,
        choices: int,
        valued: bool,
        paid: float,
        certified: float,
        kept: Floats,
    ) -> _Node:
        least = kept + self._least_added[depth]
        bound = float(least[: self._n_views].max())
        if len(least) > self._n_views:
            loads = least[self._n_views : -1] * (1 - SUM_ERROR)
            bound = max(bound, self._load_cost.value(loads) + least[-1])
        bound = max(bound + paid, certified)
        return _Node(bound, -depth, bits, choices, valued, paid, certified, kept)

    def _solution(self, bits: int, choices: int) -> Solution:
        rows = np.where(self._mask(bits), REJECTED, self._first)
        for job in self._jobs[rows[self._jobs] >= 0][::-1].tolist():
            choices, digit = divmod(choices, len(self._rows[job]))
            rows[job] = self._rows[job][digit]
        return Solution(rows)

    def _mask(self, bits: int) -> Mask:
        count = self._run.instance.n_jobs
        packed = np.frombuffer(bits.to_bytes((count + 7) // 8, "little"), dtype=np.uint8)
        return np.unpackbits(packed, count=count, bitorder="little").view(bool)

    def _priced_rows(self, fullest: Ints) -> Floats:
        """Price each row on the fullest resources in peaks, on their mean, and at the prices λ."""
        instance, certificate, problem = self._run.instance, self._run.certificate, self._problem
        views = [dense(problem.loads[:, fullest[problem.load_cost.in_peak[fullest]]])]
        views.append(problem.loads @ problem.load_cost.equal_prices())
        # Prices that speak for some levels only may add up to more than the peak's.
        if certificate is not None and not any(case.levels for case in certificate.cases):
            views.append(instance.weighted_loads @ certificate.resource_prices)
        return np.asarray(np.column_stack(views) + instance.modes.costs[:, None])

    def _prices(self) -> tuple[float, Floats, Floats]:
        """Return the certified bound, and what each row and each rejection adds to it."""
        instance, certificate, problem = self._run.instance, self._run.certificate, self._problem
        if certificate is None or len(certificate.cases) > 1:
            return 0.0, np.zeros(problem.n_rows), np.zeros(problem.n_jobs)
        case = certificate.cases[0]
        rows = mode_prices(instance, case.resource_prices, case.max_load_prices)
        rejections = np.where(problem.optional, case.job_prices, np.inf)
        least = np.minimum(problem.least_by_job(rows), rejections)
        return case.bound, rows - least[problem.rows.owners], rejections - least

    def _least_marginals(self) -> Floats:
        everything = ~self._run.instance.mandatory_mask
        floors = np.zeros(len(everything))
        for term in self._monotone.terms:
            if term.dr_ratio > 0:
                noise = 4 * np.finfo(float).eps * term.value(everything)
                floors += term.dr_ratio * np.maximum(term.marginals(everything) - noise, 0.0)
        return floors


def branch_and_bound(run: Run) -> None:
    """Close the gap, lowest bound first, and report the bound as it rises."""
    if run.certificate is None and not run.instance.features:
        # A few sweeps give an incumbent and prices, and put the declarations to a test.
        RelaxedDescent(run).advance(PARAMETERS.first_sweeps, until_closed=True)
    run.offer(run.solution)
    if run.closed:
        return
    tree = _BlackBoxTree(run)
    most_open = PARAMETERS.heap_bytes // (
        700 + 8 * PARAMETERS.most_views + run.instance.n_jobs // 2
    )
    heap, dropped, visited = [tree.root()], math.inf, 0
    while heap and heap[0].bound < run.cutoff:
        lowest = heap[0].bound
        stack = [heapq.heappop(heap)]
        while stack:
            if visited % PARAMETERS.nodes_per_report == 0:
                if min(lowest, dropped) > run.bound + 1e-3 * (run.objective - run.bound):
                    run.prove(min(lowest, dropped, run.objective))
                run.check()
            visited += 1
            for child in tree.expand(stack.pop()):
                if child.bound >= run.cutoff:
                    dropped = min(dropped, child.bound)
                elif len(heap) < most_open:
                    heapq.heappush(heap, child)
                else:
                    stack.append(child)
    # The leaves were offered, so the best of them counts as the objective.
    run.prove(min(dropped, heap[0].bound if heap else math.inf, run.objective))


def _sums_from(rows: Floats) -> Floats:
    """Return the sum of ``rows[k:]`` for k from 0 to the number of rows."""
    return np.vstack([np.cumsum(rows[::-1], axis=0)[::-1], np.zeros(rows.shape[1])])
