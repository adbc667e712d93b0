"""The jobs that the search may change, ranked by how open their decision is."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from smvs_models.base.arrays import Floats, Ints, Mask, dense, is_sparse
from smvs_models.formulations.outer_approximation import OuterApproximation
from smvs_models.formulations.presolve import undominated_resources
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.restriction import Restriction
from smvs_models.model.loads import rows_within
from smvs_models.model.modes import best_rows
from smvs_models.model.solution import REJECTED, Solution
from smvs_models.penalties.base import ranks
from smvs_models.penalties.forms import smooth_curves

from ..relaxation.cases import Case
from ..relaxation.duals import Duals
from ..relaxation.reduced_costs import ReducedCosts
from ..runtime.run import Run
from .allowances import acts_locally


@dataclass(frozen=True)
class SubproblemParameters:
    #: The search looks at about this many loads, and at a number of jobs within this range.
    most_loads: int = 3_000_000
    job_range: tuple[int, int] = (200, 6000)
    #: Up to this size, sparse arithmetic costs more than it saves.
    dense_loads: int = 100_000
    #: The relaxation uses an option if it takes more than this share of it.
    unused: float = 1e-3
    #: The reduced cost of a job that the relaxation splits counts by this share.
    fractional_weight: float = 0.1
    #: Reduced costs that differ by this share of a typical job's cost count as equal.
    near_tie: float = 1e-3

    #: A resource may become the peak if it is within this many standard deviations of it. Each
    #: job counts as at least this doubtful.
    spreads: float = 3.0
    least_doubt: float = 0.1

    #: How strongly a pick prefers the jobs on which a solution defies the relaxation. A mode defies
    #: it fully if its reduced cost is this share of a typical job's cost.
    defiance_weight: float = 1.5
    defiant_cost: float = 0.05
    #: Spreading from a job to its neighbours: the most steps, how often one jumps to a random job,
    #: and the noise on the reduced costs that say where a job could go.
    most_steps: int = 24
    steps_per_jump: int = 8
    place_noise: float = 0.02


PARAMETERS = SubproblemParameters()


@dataclass(frozen=True, eq=False)
class Subproblem:
    """A small problem on the jobs nearest break-even, and the restriction that leads to it.

    Attributes
    ----------
    resource_prices, side_prices, point, reduced_costs
        What the relaxation says about its resources and jobs.
    scores
        The reduced cost relative to the job's effect on the peak. Low values are tried first.
    reject_costs, row_costs, usage
        The reduced cost of each rejection and of each row, and how far the relaxation runs a row.
    typical_cost
        About what one job costs at the relaxation's prices, which is the unit of temperature.
    """

    problem: Problem
    restriction: Restriction
    resource_prices: Floats
    side_prices: Floats
    point: Floats
    reduced_costs: Floats
    scores: Floats
    reject_costs: Floats
    row_costs: Floats
    usage: Floats
    typical_cost: float

    @classmethod
    def of(cls, run: Run, case: Case, reduced: ReducedCosts) -> "Subproblem":
        """Return the jobs of a case that a better solution might change."""
        model, duals = _fine_model(case).capped(2 * run.objective), case.duals
        gap = max(run.objective - reduced.bound, 1e-9 * run.objective)
        sizes = np.where(
            _is_fractional(duals.point),
            PARAMETERS.fractional_weight * reduced.sizes,
            reduced.sizes + 1e-6 * gap,
        )
        effects = _load_effects(model, duals, gap)
        scores = sizes / np.sqrt(effects + 1e-6 * gap)

        # Shuffled, so that chance decides among equal scores.
        jobs = np.random.default_rng(run.seed).permutation(reduced.unsettled(run.objective))
        most = _most_jobs(model)
        if len(jobs) > most:
            jobs = np.sort(jobs[np.argpartition(scores[jobs], most)[:most]])
            # Under limits, the relaxation's decisions on the other jobs might not fit.
            limited = model.load_cost.has_limits
            outside = run.solution if limited else _rounded(duals.point, run.solution)
            restriction = Restriction(outside, jobs)
        else:
            restriction = reduced.restriction(model, np.sort(jobs), run.objective)
        whole = cls(
            problem=model,
            restriction=restriction,
            resource_prices=duals.resource_prices,
            side_prices=reduced.side_prices,
            point=duals.point,
            reduced_costs=sizes,
            scores=scores,
            reject_costs=reduced.rejections,
            row_costs=reduced.rows,
            usage=duals.usage,
            typical_cost=float(effects[jobs].mean()) + 0.01 * gap / len(jobs),
        )
        return whole.narrowed(restriction)

    def within(self, restriction: Restriction, problem: Problem) -> "Subproblem":
        """Return the subproblem for a restriction of this one, given the problem that it makes."""
        jobs, rows = restriction.leaders, restriction.leading_rows
        return replace(
            self,
            problem=problem,
            restriction=restriction,
            side_prices=self.side_prices[jobs],
            point=self.point[jobs],
            reduced_costs=self.reduced_costs[jobs],
            scores=self.scores[jobs],
            reject_costs=self.reject_costs[jobs],
            row_costs=self.row_costs[rows],
            usage=self.usage[rows],
        )

    def itself(self, centre: Solution) -> "Subproblem":
        return self.within(
            Restriction.of(self.problem, centre, np.arange(self.problem.n_jobs)), self.problem
        )

    def narrowed(self, restriction: Restriction) -> "Subproblem":
        """Restrict to some jobs, and to the resources that they can make the peak."""
        problem = restriction.applied(self.problem)
        resources = undominated_resources(problem)
        problem = problem.on_resources(resources)
        prices = self.resource_prices[resources]
        if problem.is_simple:  # Flips want prices that add up to 1, and gain from full rows.
            prices = problem.load_cost.repaired(prices)
            if problem.n_jobs * len(resources) <= PARAMETERS.dense_loads:
                problem = replace(problem, loads=dense(problem.loads))
        return replace(self.within(restriction, problem), resource_prices=prices)

    def around(
        self, centre: Solution, count: float, disorder: float, rng: np.random.Generator
    ) -> "Subproblem":
        """Return a random neighbourhood of a solution."""
        return self.freeing(centre, self.pick(centre, count, disorder, rng))

    def freeing(self, centre: Solution, jobs: Ints, allowed: Mask | None = None) -> "Subproblem":
        """Free some jobs, with their ``allowed`` modes among those that fit beside the others."""
        problem = self.problem
        if not problem.modes:
            return self.narrowed(Restriction(centre, jobs))
        allowed = np.ones(problem.n_rows, dtype=bool) if allowed is None else allowed.copy()
        if problem.load_cost.has_limits and len(jobs) < problem.n_jobs:
            others = Solution(centre.mode_rows.copy())
            others.mode_rows[jobs] = REJECTED
            room = problem.load_cost.limits - problem.solution_loads(others)
            rows = Restriction.of(problem, centre, jobs, allowed).leading_rows
            allowed[rows] = rows_within(problem.loads[rows], room)
        allowed[centre.rows] = True
        return self.narrowed(Restriction.of(problem, centre, jobs, allowed))

    def core(self, centre: Solution, count: float, jobs: Mask | None = None) -> "Subproblem":
        """Free the options of least reduced cost: ``count`` more than there are jobs.

        Those that tie stay too, and those that the centre or the relaxation uses, since prices
        that are not exact can hide a tie. ``jobs`` marks the jobs that may change.
        """
        problem, owners = self.problem, self.problem.rows.owners
        jobs = np.ones(problem.n_jobs, dtype=bool) if jobs is None else jobs
        costs = np.append(self.row_costs[jobs[owners]], self.reject_costs[jobs & problem.optional])
        place = min(int(jobs.sum() + count), len(costs) - 1)
        most = np.partition(costs, place)[place] + 1e-6 * self.typical_cost
        used = centre.usage(problem.n_rows) + self.usage > PARAMETERS.unused
        allowed = (self.row_costs <= most) | used
        rejectable = (self.reject_costs <= most) | (
            centre.rejected + self.point > PARAMETERS.unused
        )
        rejectable &= problem.optional
        choosing = jobs & (np.bincount(owners[allowed], minlength=problem.n_jobs) + rejectable > 1)
        return self.freeing(centre, np.flatnonzero(choosing if choosing.any() else jobs), allowed)

    def thinned(self, centre: Solution, count: int, rng: np.random.Generator) -> "Subproblem":
        """Free every job, with the centre's rows and about ``count`` others of least reduced cost.

        Machines tie or nearly so, and chance then chooses among them.
        """
        noise = PARAMETERS.near_tie * self.typical_cost * rng.random(self.problem.n_rows)
        keys = self.row_costs + noise
        allowed = keys <= np.partition(keys, count)[count]
        return self.freeing(centre, np.arange(self.problem.n_jobs), allowed)

    def sampled(self, rng: np.random.Generator) -> Solution:
        """Return a random rounding of the relaxation, which need not fit."""
        problem = self.problem
        rejected = (self.point > rng.random(problem.n_jobs)) & problem.optional
        if not problem.modes:
            return Solution.rejecting(rejected)
        keys = rng.exponential(size=problem.n_rows) / (self.usage + 1e-9 / (1 + self.row_costs))
        rows = best_rows(problem.modes.owners, keys, problem.n_jobs)
        return Solution(np.where(rejected, REJECTED, rows))

    def rounded(self, solution: Solution) -> Solution:
        """Return the relaxation's decisions, and the solution's where it makes none."""
        return _rounded(self.point, solution)

    def likely_peaks(self, levels: Floats | None) -> Ints:
        """Return the resources that a schedule near the relaxation's has a chance of filling."""
        loads = self.problem.resource_loads(1.0 - self.point)
        doubts = np.clip(self.point * (1 - self.point), PARAMETERS.least_doubt, None)
        spreads = np.sqrt(doubts @ (self.problem.loads * self.problem.loads))
        full = loads.max() if levels is None else self.problem.load_cost.allowances(levels)
        excess = loads + PARAMETERS.spreads * spreads - full
        return np.flatnonzero(excess >= min(excess.max(), 0.0))

    def pick(
        self, centre: Solution, count: float, disorder: float, rng: np.random.Generator
    ) -> Ints:
        """Choose jobs of low score, and jobs on which a solution defies the relaxation."""
        n_jobs = self.problem.n_jobs
        places = ranks(np.lexsort((rng.random(n_jobs), self.scores)))
        keys = np.log(places + count / 4) + disorder * rng.normal(size=n_jobs)
        defiance = np.abs(centre.rejected - self.point)
        if self.problem.modes:
            taken = np.append(self.row_costs, 0.0)[centre.mode_rows]
            shares = taken / (PARAMETERS.defiant_cost * self.typical_cost)
            defiance = np.maximum(defiance, np.minimum(shares, 1.0))
        keys -= PARAMETERS.defiance_weight * defiance
        if self.is_local and count < n_jobs:
            related = self._related(centre, int(keys.argmin()), count * 3 ** rng.random(), rng)
            keys[~related] += 100  # These come after all the related jobs.
        return np.sort(np.argsort(keys)[: max(round(count), 1)])

    @cached_property
    def is_local(self) -> bool:
        """Whether a job loads few of the resources, so that some jobs are nearer than others."""
        return not self.problem.is_simple and acts_locally(self.problem.loads)

    def _related(self, centre: Solution, job: int, count: float, rng: np.random.Generator) -> Mask:
        """Spread from a job to those that stand where it could go, until ``count`` are met."""
        problem, loads = self.problem, self.problem.sparse_loads
        (order, starts), owners = problem.rows_by_job, problem.rows.owners
        keys = self.row_costs * rng.random()
        keys += self.typical_cost * PARAMETERS.place_noise * rng.random(problem.n_rows)
        likely = best_rows(owners, keys, problem.n_jobs)
        standing = loads[np.where(centre.rejected, likely, centre.mode_rows)]
        resources = np.zeros(problem.n_resources)
        resources[standing.indices[standing.indptr[job] : standing.indptr[job + 1]]] = 1.0
        reached = np.arange(problem.n_jobs) == job
        for step in range(PARAMETERS.most_steps):
            reached |= standing @ resources > 0
            if reached.sum() >= count:
                break
            # Where spreading stalls, the part is closed, so it jumps to a random job.
            jumping = (step + 1) % PARAMETERS.steps_per_jump == 0
            pool = np.arange(problem.n_jobs) if jumping else np.flatnonzero(reached)
            for member in rng.choice(pool, 1 + step // 3):
                rows = order[starts[member] : starts[member + 1]]
                for row in rows[rows == likely[member]]:
                    resources[loads.indices[loads.indptr[row] : loads.indptr[row + 1]]] = 1.0
        return np.asarray(reached)

    def lifted(self, solution: Solution) -> Solution:
        return self.restriction.lifted(solution)


def _load_effects(model: Problem, duals: Duals, gap: float) -> Floats:
    """Return what each job's loads cost at the relaxation's prices, in its cheapest mode."""
    prices = duals.resource_prices
    if model.is_simple:
        # Resources that come within the gap of the peak count too, though their price is 0.
        loads = model.resource_loads(duals.usage)
        nearness = np.exp((loads - loads.max()) / gap)
        prices = prices + nearness / nearness.sum()
    return np.minimum(model.least_by_job(model.loads @ prices), model.cap)


def _most_jobs(model: Problem) -> int:
    """Jobs with modes or under sparse limits all stay, since the operators take them by parts."""
    if model.modes or (is_sparse(model.loads) and not model.load_cost.is_one_peak):
        return model.n_jobs
    room = PARAMETERS.most_loads * model.n_jobs / (model.loads.size + 1)
    return int(np.clip(room, *PARAMETERS.job_range))


def _is_fractional(point: Floats) -> Mask:
    return (point > PARAMETERS.unused) & (point < 1 - PARAMETERS.unused)


def _rounded(point: Floats, solution: Solution) -> Solution:
    return Solution.rejecting(np.where(_is_fractional(point), solution.rejected, point > 0.5))


def _fine_model(case: Case) -> Problem:
    """Give smooth curves enough knots near the relaxation's total for the search not to tell."""
    approximation = case.approximation
    knots = dict(approximation.knots)
    for index, curve in smooth_curves(approximation.problem.terms).items():
        low, high = approximation.size_range(index)
        steps = np.geomspace(curve.sizes.mean() / 4 or 1.0, (high - low) or 1.0, 8)
        knots[index] = curve.sizes @ case.duals.point + np.concatenate([-steps, [0], steps])
    return OuterApproximation(approximation.problem, approximation.ranges, knots).model()
