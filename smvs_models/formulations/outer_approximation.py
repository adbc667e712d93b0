"""A linear model of a problem that never overestimates, and is refined until it is exact."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Mask, row_maxima
from ..base.errors import AssumptionError
from ..base.immutable import Immutable
from ..certificates.witnesses import SizeRange, proven_prices
from ..instance import Instance
from ..model.load_cost import LevelRange
from ..model.modes import best_rows
from ..model.solution import REJECTED, Solution
from ..penalties import Penalty, forms
from ..penalties.base import ranks
from ..penalties.curve import Curve
from .curves import underestimate
from .problem import Problem
from .program import power_of_two


@dataclass(frozen=True)
class LovaszParameters:
    """The scale and the accuracy of a `LovaszApproximation`."""

    #: Loads and prices are cut off at this many times the scale, which keeps solvers accurate.
    headroom: float = 1e6
    #: A value this far below the scale calls for a new scale.
    rescale: float = 1e-3
    #: A term's model counts as exact within this share of the scale.
    tolerance: float = 1e-9
    knots_per_round: int = 2


PARAMETERS = LovaszParameters()


class Planes(Immutable, Penalty):
    """The largest of 0 and several linear functions, one for each row of ``prices``."""

    prices: Floats

    def __init__(self, prices: Floats) -> None:
        self._store(prices=np.array(prices))

    def value(self, rejected: Mask | Floats) -> float:
        return float((self.prices @ rejected).max(initial=0.0))


class CuttingPlane(NamedTuple):
    """Job prices that are at most ``factor`` × the greedy vector of ``order``."""

    order: Ints
    prices: Floats
    factor: float = 1.0


@dataclass(eq=False)
class OuterApproximation:
    """Underestimates every curve by a `Tiered` term, and every black box by `Planes`.

    Attributes
    ----------
    problem
        What is modelled.
    ranges
        By term, the total sizes that the model speaks for; all by default.
    knots
        By `Power` term, the totals at which the model is exact.
    cuts
        By term, the cutting planes that replace it.
    levels
        By peak, the levels that the model speaks for, in the instance's own unit of load.
    """

    problem: Problem
    ranges: Mapping[int, SizeRange] = field(default_factory=dict)
    knots: dict[int, Floats] = field(default_factory=dict)
    cuts: dict[int, tuple[CuttingPlane, ...]] = field(default_factory=dict)
    levels: Mapping[int, LevelRange] = field(default_factory=dict)

    @property
    def curves(self) -> dict[int, Curve]:
        return forms.curves(self.problem.terms)

    @property
    def is_exact(self) -> bool:
        """Whether the model needs no refinement."""
        terms = self.problem.terms
        return all(term.explicit for term in terms) and not forms.smooth_curves(terms)

    def size_range(self, index: int) -> SizeRange:
        return self.ranges.get(index) or (0.0, self.curves[index].total_size)

    def within(self, index: int, size_range: SizeRange) -> "OuterApproximation":
        """Return a copy that speaks for part of one curve only."""
        ranges = {**self.ranges, index: size_range}
        return replace(self, ranges=ranges, knots=dict(self.knots), cuts=dict(self.cuts))

    def at_levels(self, peak: int, levels: LevelRange, price: float) -> "OuterApproximation":
        """Return a copy that speaks for some levels of one peak only."""
        low, high = levels.ends
        cost = self.problem.load_cost.within({peak: (price * low, price * high)})
        problem, ranges = replace(self.problem, load_cost=cost), {**self.levels, peak: levels}
        return OuterApproximation(problem, self.ranges, dict(self.knots), dict(self.cuts), ranges)

    @property
    def is_whole(self) -> bool:
        """Whether the model speaks for every solution."""
        return not self.ranges and not self.levels

    def model(self, *, convex: bool = False) -> Problem:
        """Return the model; if ``convex``, with each curve's convex envelope."""
        parts = [self.term_model(k, convex=convex) for k in range(len(self.problem.terms))]
        return replace(
            self.problem,
            terms=tuple(term for term, _ in parts),
            constant=self.problem.constant + sum(constant for _, constant in parts),
        )

    def term_model(self, index: int, *, convex: bool) -> tuple[Penalty, float]:
        """Return the underestimator of one term, and a constant to add to it."""
        term = self.problem.terms[index]
        if index in self.cuts or not term.explicit:
            rows = [cut.prices for cut in self.cuts.get(index, ())]
            return Planes(np.array(rows).reshape(len(rows), self.problem.n_jobs)), 0.0
        if curve := forms.curve_form(term):
            return underestimate(curve, self.size_range(index), self._knots(index), convex=convex)
        return term, 0.0

    def shortfall(self, index: int, point: Floats, *, convex: bool) -> float:
        """Return how far a curve's model lies below it at a point."""
        total = np.clip(self.curves[index].sizes @ point, *self.size_range(index))
        return float(self._shortfalls(index, total, convex=convex))

    def refine(self, point: Floats, tolerance: float, *, convex: bool = False) -> bool:
        """Make the model exact at a point, and tell whether it was more than ``tolerance`` short.

        If ``convex``, concave curves are left alone, since knots do not move their envelope.
        """
        refined = False
        for index, term in enumerate(self.problem.terms):
            curve = forms.curve_form(term)
            if curve and curve.smooth and not (convex and curve.concave):
                known, total = self._knots(index), curve.sizes @ point
                if total not in known and self.shortfall(index, point, convex=False) > tolerance:
                    self.knots[index] = np.append(known, total)
                    refined = True
            elif not term.explicit and (term.submodular or (term.nondecreasing and term.dr_ratio)):
                refined |= self._add_cut(index, self._greedy_cut(index, point), point, tolerance)
        return refined

    def _knots(self, index: int) -> Floats:
        curve = self.curves[index]
        if index in self.knots or not curve.strictly_convex:
            return self.knots.get(index, np.zeros(0))
        reaches_cap = curve.total_within(self.problem.cap)
        return np.asarray(reaches_cap * 0.7 ** np.arange(16))

    def _shortfalls(self, index: int, totals: Floats, *, convex: bool) -> Floats:
        curve, size_range = self.curves[index], self.size_range(index)
        model, constant = underestimate(curve, size_range, self._knots(index), convex=convex)
        return curve.at(totals) - model.at(totals) - constant

    def _greedy_cut(self, index: int, point: Floats) -> CuttingPlane:
        term, known = self.problem.terms[index], self.cuts.get(index, ())
        # Ties follow the earlier cuts, which keeps a cut at a schedule strong near the relaxation.
        earlier = sum((ranks(cut.order) for cut in known[-20:]), np.zeros(len(point)))
        order = np.lexsort((earlier, -point))
        prices, _ = proven_prices(term, {"orders": order[None], "weights": np.ones(1)}, len(point))
        return CuttingPlane(order, prices)

    def _add_cut(self, index: int, cut: CuttingPlane, point: Floats, tolerance: float) -> bool:
        known = self.cuts.get(index, ())
        if cut.prices @ point <= max((old.prices @ point for old in known), default=0) + tolerance:
            return False
        self.cuts[index] = (*known, cut)
        return True


class LovaszApproximation(OuterApproximation):
    """Is refined towards the terms' Lovász extensions, at a scale that follows the best value.

    Attributes
    ----------
    point, usage, value
        The best fractional point so far, how far it runs each row, and the relaxation's objective
        there. The value is infinite until a point is known that keeps the maximum loads.
    unit
        What solvers should count in. They should also cut amounts off at the problem's cap.
    """

    def __init__(self, instance: Instance) -> None:
        for term in instance.penalty.terms:
            if not term.submodular:
                raise AssumptionError(
                    f"The Lovász relaxation needs a submodular penalty, and the {term!r} term is "
                    "not known to be. Use the 'auto' bound or the 'exact' model."
                )
        super().__init__(Problem.of(instance))
        rough, self.value = _rough_schedule(instance)
        self.point, self.usage = rough.rejected.astype(np.float64), rough.usage(self.problem.n_rows)
        scale = self.value if self.value < np.inf else _dearest_fit(self.problem)
        self._rescale(scale or 1.0)

    def refine_extensions(self, point: Floats, usage: Floats) -> bool:
        """Make the model's extensions exact at a point, and tell whether that changed it.

        The point is taken to keep the maximum loads, as a solver's does up to its tolerance.
        """
        problem, tolerance = self.problem, PARAMETERS.tolerance * self._scale
        order, cap = falling_order(point, ~problem.optional), problem.cap
        value = float(
            problem.load_cost.levels(problem.resource_loads(usage)).sum()
            + np.minimum(problem.rows.costs, cap) @ usage
            + np.minimum(problem.costs, cap) @ point
        )
        refined = False
        for index, term in enumerate(problem.terms):
            prices = forms.capped_greedy_vector(term, order, cap)
            value += max(float(prices @ point), 0.0)
            if index in self.cuts:
                # Since w ≥ 0, a fraction of a greedy vector is a valid plane too.
                factor = cap / float(np.abs(prices).max(initial=cap))
                cut = CuttingPlane(order, factor * prices, factor)
                if cut.prices @ point > tolerance:
                    refined |= self._add_cut(index, cut, point, tolerance)
            elif index in forms.smooth_curves(problem.terms):
                refined |= self._add_level_knots(index, order, point, tolerance)
        if value < self.value:
            self.point, self.usage, self.value = point, usage, value
        if 0 < self.value < PARAMETERS.rescale * self._scale:
            self._rescale(self.value)
            return True
        return refined

    def _rescale(self, scale: float) -> None:
        self._scale, self.problem = scale, replace(self.problem, cap=PARAMETERS.headroom * scale)
        self.unit = power_of_two(scale / min(max(self.problem.n_jobs, 1), 1000))
        # A network's Lovász extension is a small linear program. Other terms need cutting planes.
        terms = enumerate(self.problem.terms)
        self.cuts = {index: () for index, term in terms if not forms.minimised_by_flows(term)}

    def _add_level_knots(self, index: int, order: Ints, point: Floats, tolerance: float) -> bool:
        """The extension is a mean of the curve over the point's level sets; meet the worst ones."""
        totals, known = np.cumsum(self.curves[index].sizes[order]), self._knots(index)
        missing = -np.diff(point[order], append=0.0) * self._shortfalls(index, totals, convex=False)
        if missing.sum() <= tolerance:
            return False
        worst = np.argsort(-missing)[: PARAMETERS.knots_per_round]
        self.knots[index] = np.union1d(known, totals[worst[missing[worst] > 0]])
        return len(self.knots[index]) > len(known)


def falling_order(point: Floats, mandatory: Mask) -> Ints:
    """Return the jobs from the most rejected to the least, with the mandatory ones last."""
    return np.argsort(np.where(mandatory, 1.0, -point), kind="stable")


def _rough_schedule(instance: Instance) -> tuple[Solution, float]:
    """Reject the jobs above each magnitude of load in turn, to learn the scale of the optimum."""
    sizes = row_maxima(instance.weighted_loads) + instance.modes.costs
    sizes = np.where(instance.data.fitting_rows, sizes, np.inf)
    rows = best_rows(instance.modes.jobs, sizes, instance.n_jobs)
    heaviest = np.where(instance.mandatory_mask, -1.0, sizes[rows])
    magnitudes = np.unique(np.floor(np.log10(heaviest[(heaviest > 0) & (heaviest < np.inf)]) / 2))
    floors = [np.finfo(float).max, *(0.999 * 100.0**magnitudes)]
    floors += [-1.0] if instance.data.load_cost.has_limits else []
    schedules = [np.where(heaviest > floor, REJECTED, rows) for floor in floors]
    values = [sum(instance.evaluate(schedule)) for schedule in schedules]
    return Solution(schedules[int(np.argmin(values))]), min(values)


def _dearest_fit(problem: Problem) -> float:
    """Return the most that it can cost to run just the mandatory jobs, in modes that fit alone."""
    owners, costs = problem.rows
    usable = ~problem.optional[owners] & np.isfinite(costs)
    peaks = problem.load_cost.levels(problem.resource_loads(usable))
    return float(peaks.sum() + costs[usable].sum()) + problem.penalty(problem.optional)
