"""The relaxation for coverage, facility and cut terms: cutting planes on the prices.

For fixed resource prices (and a slope for each tiered term), the best job prices are one maximum
flow. Its minimum cut is a schedule, and so a plane above the bound as a function of the prices.
The next prices are the best under all planes, within a box around the best prices so far.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from smvs_models import Coverage, Penalty, Sum
from smvs_models.base.arrays import Floats, Mask
from smvs_models.certificates.witnesses import Witness
from smvs_models.formulations.curves import intercept
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import Solution
from smvs_models.penalties.forms import network_terms, tiered_form

from ..runtime.background import is_ready, warm_up
from ..runtime.clock import Stopped
from ..runtime.run import Run
from .duals import Duals
from .price_model import PriceModel

if TYPE_CHECKING:
    from ..submodular.network import FlowNetwork


@dataclass(frozen=True)
class FlowParameters:
    """How many flows are tried, and when on a part of the jobs."""

    most_flows: int = 1000
    #: From this many jobs on, the prices are also found on the jobs near break-even alone,
    many_jobs: int = 4000
    #: once in this many flows.
    flows_per_shortcut: int = 10
    #: A job is near break-even within this share of what its loads cost.
    near_share: float = 0.015


PARAMETERS = FlowParameters()


def flow_network(run: Run, terms: Sequence[Penalty], n_jobs: int) -> "FlowNetwork":
    """Build a network, loading its compiled code on first use."""
    warm_up(run, _load_flows)
    from ..submodular.network import FlowNetwork

    return FlowNetwork(terms, n_jobs)


def flows_are_ready(run: Run) -> bool:
    """Load the compiled code, or tell that it is still being compiled."""
    return is_ready(run, _load_flows)


def _load_flows() -> None:
    from ..submodular.network import FlowNetwork

    FlowNetwork([Coverage([[0], [0]], [1.0])], 2).minimise(np.ones(2))


def solve_by_flows(run: Run, problem: Problem, tolerance: float, warm: Duals | None) -> Duals:
    """Solve to within an absolute tolerance."""
    pricing = _Pricing(run, problem)
    model = PriceModel(problem, run.objective, None if warm is None else warm.resource_prices)
    best, best_prices, best_bound = pricing.network, model.centre, -np.inf
    prices = model.centre
    points: list[Mask | Floats] = []

    with suppress(Stopped):
        for count in range(PARAMETERS.most_flows):
            rejected = pricing.cut(pricing.network, pricing.gains(prices))
            usage, cost = pricing.usage(rejected), pricing.cost(rejected)
            bound = cost + float(usage @ prices) + pricing.intercepts(prices)
            if bound > best_bound:
                best, best_prices, best_bound = pricing.network.copy(), prices, bound
            points.append(rejected)
            prices = model.step(prices, bound, usage, cost)
            if model.ceiling - best_bound <= tolerance:
                break
            due = (
                problem.n_jobs >= PARAMETERS.many_jobs
                and count % PARAMETERS.flows_per_shortcut == 0
            )
            if due and (found := pricing.shortcut(best, best_prices, tolerance / 2)):
                prices, point = found
                points.append(point)
                model.add_plane(pricing.usage(point), pricing.cost(point))

    mixed = zip(model.shares, points, strict=False)
    point = sum((share * part for share, part in mixed if share > 0), np.zeros(problem.n_jobs))
    flows, slopes = iter(best.witnesses()), iter(best_prices[problem.n_resources :])
    witnesses: list[Witness] = [
        next(flows) if tiered_form(term) is None else {"slope": np.array(next(slopes))}
        for term in problem.terms
    ]
    return Duals(best_prices[: problem.n_resources], witnesses, np.clip(point, 0.0, 1.0))


class _Pricing:
    """What a problem comes to at given prices: one per resource, then a slope per curve."""

    def __init__(self, run: Run, problem: Problem) -> None:
        self._run, self._problem, self._curves = run, problem, problem.tiered_terms
        self._shared = Sum(network_terms(problem.terms).values())
        self.network = flow_network(run, self._shared.terms, problem.n_jobs)

    def gains(self, prices: Floats) -> Floats:
        resource_prices, slopes = np.split(prices, [self._problem.n_resources])
        gains = self._problem.loads @ resource_prices - self._problem.costs
        for curve, slope in zip(self._curves, slopes, strict=True):
            gains -= slope * curve.sizes
        return np.asarray(gains)

    def cut(self, network: "FlowNetwork", gains: Floats) -> Mask:
        return network.minimise(gains, ~self._problem.optional, self._run.check)

    def usage(self, point: Mask | Floats) -> Floats:
        totals = [curve.sizes @ point for curve in self._curves]
        return np.append(self._problem.resource_loads(1.0 - point.astype(np.float64)), totals)

    def cost(self, point: Mask | Floats) -> float:
        """Return the penalty without the curves; for a fractional point, its Lovász extension."""
        if point.dtype == bool:
            shared = self._shared.value(point.astype(bool))
        else:
            shared = float(self._shared.greedy_vector(np.argsort(-point.astype(float))) @ point)
        return self._problem.constant + float(self._problem.costs @ point) + shared

    def intercepts(self, prices: Floats) -> float:
        return sum(map(intercept, self._curves, prices[self._problem.n_resources :]))

    def shortcut(
        self, network: "FlowNetwork", prices: Floats, tolerance: float
    ) -> tuple[Floats, Floats] | None:
        """Return the best prices and point when only the jobs near break-even may change."""
        problem, gains = self._problem, self.gains(prices)
        resource_prices = prices[: problem.n_resources]
        reach = PARAMETERS.near_share * (problem.loads @ resource_prices)
        surely, possibly = (self.cut(network.copy(), gains + sign * reach) for sign in (-1, 1))
        near = np.flatnonzero(possibly & ~surely)
        if not 0 < len(near) < problem.n_jobs / 3:
            return None
        warm = Duals(resource_prices, [], np.zeros(len(near)))
        small = problem.restricted(near, Solution.rejecting(surely))
        duals = solve_by_flows(self._run, small, tolerance, warm)
        point = surely.astype(np.float64)
        point[near] = duals.point
        slopes = [witness["slope"] for witness in duals.witnesses if "slope" in witness]
        return np.append(duals.resource_prices, slopes), point
