"""Building a `Proof`: a tree for each case of the relaxation, against the best schedule."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

import numpy as np

from smvs_models import Instance, Prices, Proof, ProofTree
from smvs_models.base import limits
from smvs_models.base.arrays import Floats, Ints
from smvs_models.certificates.curved_peaks import is_site
from smvs_models.certificates.proof import (
    cost_amounts,
    estimated_bound,
    has_cost_amounts,
    without_costs,
)
from smvs_models.certificates.tree import node_work, stored_numbers
from smvs_models.certificates.witnesses import Witness
from smvs_models.formulations.compact import Encoding, encode, solver_unit
from smvs_models.formulations.curves import split_points
from smvs_models.formulations.outer_approximation import OuterApproximation
from smvs_models.formulations.problem import Problem
from smvs_models.model.load_cost import common_step
from smvs_models.model.solution import Solution
from smvs_models.penalties.forms import shared_terms

from ..backends.branch_and_bound import RecordingTree
from ..backends.recording import Visits
from ..construction.first_solutions import offer_quick_schedules
from ..relaxation.cases import relax
from ..relaxation.duals import proven_case
from ..runtime.background import unless_stopped
from ..runtime.clock import Stopped
from ..runtime.run import Run
from .proof_budget import ProofBudget


@dataclass(frozen=True)
class ProofParameters:
    #: Up to the default gap, a proof goes on to the optimum itself.
    negligible_gap: float = 1e-4
    #: Trees close this share below the objective. The checker drops options twice as far below.
    margin: float = 1e-10
    #: The share of the time left after which trees take over from an unfinished relaxation.
    relaxation_share: float = 0.4
    largest_tableau: int = 4_000_000
    #: Past this size, one node's linear program can take long enough to miss the time limit.
    quick_tableau: int = 50_000
    most_rows: int = 20_000
    #: A common step is checked in fractions, one number at a time.
    most_amounts: int = 100_000
    steps_per_spell: int = 30_000_000
    #: A convex power starts with so many tangents, within this share of the best schedule's total.
    tangents: int = 41
    tangent_reach: float = 0.2


PARAMETERS = ProofParameters()
_NO_TREES = "trees do not cover base loads, curves, negative costs, flexible jobs or fleets"


def prove_bound(run: Run) -> None:
    """Replace the run's bound by one that is certified whole."""
    if is_site(run.instance) or run.instance.data.fleet:
        run.incumbent.keep_certified_bound()
        if not run.closed:
            run.notes.append(f"The proof stops short of the objective: {_NO_TREES}.")
        return
    if run.objective == np.inf:
        offer_quick_schedules(run)
    bounding = run.fork(reporting=True, share=PARAMETERS.relaxation_share)
    cases = [(case.approximation, case.prices) for case in relax(bounding, 1e-5)]
    run.incumbent.absorb(bounding.incumbent)
    instance, step = run.instance, 0.0
    if has_cost_amounts(instance) and node_work(instance) <= PARAMETERS.most_amounts:
        step = common_step(np.array([float(amount) for amount in cost_amounts(instance)]))
    prover = _Prover(run, instance, step if step > 1e3 * PARAMETERS.margin * run.objective else 0.0)
    proof = prover.proof(cases)
    proof = replace(proof, claim=estimated_bound(proof, instance, run.objective))
    if (
        run.certificate is not None
        and run.certificate.bound * (1 - PARAMETERS.margin) > proof.bound
    ):
        # The method's own prices can be ahead, as when time ran out in the relaxation.
        earlier = run.certificate.cases
        bare = replace(proof, cases=earlier, trees=(None,) * len(earlier))
        bare = replace(bare, claim=estimated_bound(bare, instance, run.objective))
        proof = max(proof, bare, key=lambda each: each.bound)
    run.incumbent.certificate = proof
    run.incumbent.keep_certified_bound()
    run.details["proof_nodes"] = proof.n_nodes
    run.prove(proof.bound)
    if not run.done:
        run.notes.append(f"The proof stops short of the objective: {prover.obstacle}.")


def prove_infeasible(run: Run) -> Proof | None:
    """Return a proof that no schedule fits, or None if time or a limit on its size is reached."""
    if is_site(run.instance) or run.instance.data.fleet:
        return None
    instance = without_costs(run.instance)
    problem = Problem.of(instance)
    prices = proven_case(instance, np.zeros(problem.n_resources), [{}])
    prices = replace(prices, bound=0.0)  # It is infinite if a job fits nowhere.
    proof = _InfeasibilityProver(run, instance).proof([(OuterApproximation(problem), prices)])
    return replace(proof, claim=np.inf) if estimated_bound(proof, instance, 1.0) > 0 else None


@dataclass(eq=False)
class _Prover:
    """Grows the trees, and refines a case's model where a leaf shows that it is too low."""

    run: Run
    instance: Instance
    step: float = 0.0
    obstacle: str = "the numbers span too wide a range for its trees"
    _budget: ProofBudget = field(init=False)
    _pending: list[tuple[OuterApproximation, Prices]] = field(default_factory=list)
    _finished: list[tuple[Prices, ProofTree | None]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._budget = ProofBudget(self.instance)

    @property
    def objective(self) -> float:
        return self.run.objective

    @property
    def cutoff(self) -> float:
        """The bound that closes a node."""
        gap = self.run.gap if self.run.gap > PARAMETERS.negligible_gap else 0.0
        target = self.objective * (1 - gap)
        if self.step:
            below = self.step * (np.ceil(target * (1 - PARAMETERS.margin) / self.step) - 1)
            return float(below + 10 * PARAMETERS.margin * self.objective)
        return target * (1 - PARAMETERS.margin)

    def proof(self, cases: Sequence[tuple[OuterApproximation, Prices]]) -> Proof:
        """Return a proof that claims nothing yet."""
        self._pending = sorted(cases, key=lambda case: -case[1].bound)
        while self._pending:
            approximation, prices = self._pending.pop()
            if prices.bound >= self.cutoff or self.run.stopping:
                self._finished.append((prices, None))
            elif not self._refined_at_best(approximation, prices):
                self._grow(approximation, prices)
        finished, trees = zip(*self._finished, strict=True)
        return Proof(
            finished, trees, 0.0, self.cutoff - PARAMETERS.margin * self.objective, self.step
        )

    def _grow(self, approximation: OuterApproximation, prices: Prices) -> None:
        model = approximation.model(convex=True)
        encoding = self._encoded(model)
        if encoding is None:
            self.obstacle = "the instance is too large for a tree"
            self._finished.append((prices, None))
            return
        tree, budget = self._search(encoding), self._budget
        before = budget.nodes, budget.prices
        parts: list[ProofTree] = []
        quick, waiting = _tableau_size(encoding) <= PARAMETERS.quick_tableau, tree.open_nodes
        while waiting:
            spell = partial(
                tree.advance, self.cutoff, PARAMETERS.steps_per_spell, self._must_close()
            )
            try:  # A kernel cannot watch the clock, and the first call may have to compile it.
                visits, found = spell() if parts and quick else unless_stopped(self.run, spell)
                waiting = tree.open_nodes
            except Stopped:
                visits, found, waiting = tree.unsolved(waiting), None, 0
            parts.append(part := _in_own_terms(self.instance, model, encoding, visits))
            budget.nodes += len(part.branches)
            budget.prices += stored_numbers(part)
            if found is not None and self._refined_at_leaf(approximation, prices, model, found):
                budget.nodes, budget.prices = before
                return
            if waiting:
                leaves = _in_own_terms(self.instance, model, encoding, tree.unsolved(waiting))
                sample = partial(self._sample, prices, [*parts, leaves])
                budget.calibrate(sample, self.objective, self.run.deadline.remaining)
        self._finished.append((prices, _joined(parts)))

    def _sample(self, prices: Prices, parts: Sequence[ProofTree]) -> Proof:
        return Proof((replace(prices, bound=0.0),), (_joined(parts),), 0.0, self.cutoff)

    def _encoded(self, model: Problem) -> Encoding | None:
        """Return the program to branch on, or None if it is too large."""
        if (
            model.n_rows > PARAMETERS.most_rows
            or node_work(self.instance) > PARAMETERS.largest_tableau
        ):
            return None
        encoding = encode(model, solver_unit(model, self.objective), covering=True, dense=True)
        return encoding if _tableau_size(encoding) <= PARAMETERS.largest_tableau else None

    def _search(self, encoding: Encoding) -> RecordingTree:
        return RecordingTree(encoding.program)

    def _must_close(self) -> bool:
        """Tell whether to stop branching, leaving room and time for the open nodes."""
        if limit := self._budget.limit_in_reach:
            self.obstacle = f"it would pass the limit of {limit}"
            return True
        if self.run.deadline.remaining < self._budget.seconds_to_finish:
            self.run.time_out()
        return self.run.stopping

    def _refined_at_best(self, approximation: OuterApproximation, prices: Prices) -> bool:
        """Most nodes lie near the best schedule, so the model should be exact there."""
        point = self.run.best.astype(np.float64)
        for index, curve in approximation.curves.items():
            if curve.strictly_convex:
                nearby = 1 + PARAMETERS.tangent_reach * np.linspace(-1, 1, PARAMETERS.tangents)
                totals = np.append(nearby * (curve.sizes @ point), curve.total_size)
                approximation.knots[index] = np.union1d(approximation.knots.get(index, []), totals)
        return bool(approximation.curves) and self._refined(approximation, prices, point)

    def _refined_at_leaf(
        self, approximation: OuterApproximation, prices: Prices, model: Problem, found: Solution
    ) -> bool:
        self.run.offer(found)
        if self.run.stopping or model.objective(found) >= self.cutoff:
            return False
        return self._refined(approximation, prices, found.rejected.astype(np.float64))

    def _refined(self, approximation: OuterApproximation, prices: Prices, point: Floats) -> bool:
        """Queue the case again with a model that is exact at a point, unless it already is."""
        tolerance = PARAMETERS.margin * self.objective / (2 * len(approximation.curves) + 1)
        if approximation.refine(point, tolerance, convex=True):
            self._pending.append((approximation, prices))
            return True
        for index, curve in approximation.curves.items():
            (low, high), total = approximation.size_range(index), float(curve.sizes @ point)
            if approximation.shortfall(index, point, convex=True) <= tolerance:
                continue
            inner = [total] if curve.smooth else split_points(curve, (low, high), total)
            edges = np.unique(np.clip([low, *inner, high], low, high)).tolist()
            if len(self._pending) + len(self._finished) + len(edges) > limits.MAX_CASES:
                self.obstacle = f"it would pass the limit of {limits.MAX_CASES:,} cases"
            elif len(edges) > 2:
                for size_range in pairwise(edges):
                    ranges = {**prices.ranges, _origins(self.instance)[index]: size_range}
                    narrower = prices.rechecked(self.instance, ranges)
                    self._pending.append((approximation.within(index, size_range), narrower))
                return True
        return False


class _InfeasibilityProver(_Prover):
    """Every schedule that fits costs 0 here, so any bound above that closes a node."""

    @property
    def objective(self) -> float:
        return 1.0

    def _search(self, encoding: Encoding) -> RecordingTree:
        """Rejecting a job never harms the fit, so the search leaves the optional ones out."""
        program, jobs = encoding.program, slice(self.instance.n_jobs)
        program.lower[jobs] = program.upper[jobs]
        return RecordingTree(program)

    def _refined_at_best(self, approximation: OuterApproximation, prices: Prices) -> bool:
        return False

    def _refined_at_leaf(
        self, approximation: OuterApproximation, prices: Prices, model: Problem, found: Solution
    ) -> bool:
        return False


def _tableau_size(encoding: Encoding) -> int:
    """An equation takes two rows."""
    program = encoding.program
    return (len(program.floors) + int(program.equal.sum())) * len(program.costs)


def _origins(instance: Instance) -> list[int]:
    """Return where each term of a `Problem` stands in the instance's penalty."""
    return list(shared_terms(instance.penalty.terms))


def _in_own_terms(
    instance: Instance, model: Problem, encoding: Encoding, visits: Visits
) -> ProofTree:
    """Turn a program's variables into options, and its duals into prices and witnesses."""
    cost, unit, n_jobs = instance.data.load_cost, encoding.program.unit, instance.n_jobs
    variables = np.abs(visits.branches) - 1
    first_mode = encoding.program.layout.levels.stop
    options: Ints = np.where(variables < n_jobs, variables + model.n_rows, variables - first_mode)

    peak_prices = np.array([*(peak.price for peak in instance.peaks), 0.0])
    factors = np.where(cost.in_peak, peak_prices[cost.peaks], cost.factors)
    factors *= (unit / model.load_cost.row_scales(unit))[: len(factors)]
    witnesses: list[Witness] = [{} for _ in instance.penalty.terms]
    if model.terms:
        by_term = zip(*map(encoding.witnesses, visits.duals), strict=True)
        for origin, rows in zip(_origins(instance), by_term, strict=True):
            witnesses[origin] = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    branches = np.sign(visits.branches) * (options + 1)
    return ProofTree(branches, visits.duals[:, : len(factors)] * factors, tuple(witnesses))


def _joined(parts: Sequence[ProofTree]) -> ProofTree:
    witnesses = tuple(
        {key: np.concatenate([witness[key] for witness in by_part]) for key in by_part[0]}
        for by_part in zip(*(part.witnesses for part in parts), strict=True)
    )
    branches = np.concatenate([part.branches for part in parts])
    return ProofTree(branches, np.concatenate([part.load_prices for part in parts]), witnesses)
