"""The cutting-plane model of the bound as a function of a few prices."""

from dataclasses import dataclass

import numpy as np

from smvs_models.base.arrays import Floats
from smvs_models.formulations.problem import Problem
from smvs_models.model.load_cost import on_simplex

from ..backends.highs import Status, new_highs, run_highs


@dataclass(frozen=True)
class BoxParameters:
    """The box around the best prices, within which the model is believed."""

    #: As a share of an equal price.
    first_radius: float = 0.25
    #: The box grows after a step to its edge that kept this share of the rise that it promised.
    good_step: float = 0.5
    growth: float = 2.0
    #: It shrinks after a step that lost more than it promised to gain.
    shrinkage: float = 0.7
    #: Planes are measured in this share of the objective.
    unit_share: float = 1e-4


PARAMETERS = BoxParameters()


class PriceModel:
    """Proposes prices: one per resource, then a slope per tiered term.

    Attributes
    ----------
    centre
        The best prices so far.
    shares
        A mixture of the first few planes, which is a fractional point.
    ceiling
        The relaxed objective of that mixture, which no bound can exceed.
    """

    def __init__(self, problem: Problem, objective: float, resource_prices: Floats | None) -> None:
        self._count, self._curves = problem.n_resources, problem.tiered_terms
        self._unit = objective * PARAMETERS.unit_share
        if resource_prices is None:
            resource_prices = np.full(self._count, 1 / self._count)
        self._lowest = np.append(np.zeros(self._count), [c.slopes.min() for c in self._curves])
        self._highest = np.append(np.ones(self._count), [c.slopes.max() for c in self._curves])
        self._scales = np.append(
            np.full(self._count, 1 / self._count),
            [objective / (curve.total_size or 1.0) for curve in self._curves],
        )
        self.centre = np.append(resource_prices, self._lowest[self._count :])
        self.shares, self.ceiling = np.ones(1), np.inf
        self._radius, self._bound, self._hoped = PARAMETERS.first_radius, -np.inf, -np.inf
        self._usages: list[Floats] = []
        self._costs: list[float] = []

        # Columns: the scaled prices, the height under the planes, then each curve's intercept.
        self._highs = new_highs(presolve="off")
        size, heights = len(self.centre), 1 + len(self._curves)
        self._highs.addVars(size + heights, *np.outer([-np.inf, np.inf], np.ones(size + heights)))
        self._highs.changeColsCost(heights, size + np.arange(heights), -np.ones(heights))
        self._highs.addRow(*[self._count] * 3, np.arange(self._count), np.ones(self._count))
        for index, curve in enumerate(self._curves):
            column = self._count + index
            ends = np.append(curve.breakpoints, [0.0, curve.total_size])
            for total in np.unique(np.minimum(ends, curve.total_size)):
                row = [total * self._scales[column] / self._unit, 1.0]
                height = float(curve.at(total)) / self._unit
                self._highs.addRow(-np.inf, height, 2, [column, size + 1 + index], row)
        self._first_plane = self._highs.getNumRow()

    def add_plane(self, usage: Floats, cost: float) -> None:
        """Take in a schedule or a fractional point."""
        self._usages.append(usage)
        self._costs.append(cost)
        # Resource prices add up to 1, so the load that all resources share is a constant.
        common = usage[: self._count].mean()
        centred = usage - common * (np.arange(len(usage)) < self._count)
        row = np.append(-centred * self._scales / self._unit, 1.0)
        self._highs.addRow(-np.inf, (cost + common) / self._unit, len(row), range(len(row)), row)

    def step(self, prices: Floats, bound: float, usage: Floats, cost: float) -> Floats:
        """Take in the schedule found at some prices, and return the prices to try next."""
        self._move_box(prices, bound)
        self.add_plane(usage, cost)
        middle = self.centre / self._scales
        low = np.maximum(middle - self._radius, self._lowest / self._scales)
        high = np.minimum(middle + self._radius, self._highest / self._scales)
        self._highs.changeColsBounds(len(low), np.arange(len(low)), low, high)
        if run_highs(self._highs) != Status.kOptimal:
            self.ceiling = -np.inf  # No step can be trusted any more, so the search is over.
            return self.centre
        solution = self._highs.getSolution()
        self._hoped = -self._highs.getObjectiveValue() * self._unit
        self._mix(on_simplex(-np.array(solution.row_dual[self._first_plane :])))
        proposed = np.clip(solution.col_value[: len(low)], low, high) * self._scales
        return np.append(on_simplex(proposed[: self._count]), proposed[self._count :])

    def _move_box(self, prices: Floats, bound: float) -> None:
        if self._costs:
            kept = (bound - self._bound) / max(self._hoped - self._bound, 1e-12 * self._unit)
            distance = np.abs((prices - self.centre) / self._scales).max()
            if kept > PARAMETERS.good_step and distance > 0.99 * self._radius:
                self._radius *= PARAMETERS.growth
            elif kept < -1:
                self._radius *= PARAMETERS.shrinkage
        if bound > self._bound:
            self.centre, self._bound = prices, bound

    def _mix(self, shares: Floats) -> None:
        loads, totals = np.split(shares @ np.array(self._usages), [self._count])
        curves = sum(float(c.at(total)) for c, total in zip(self._curves, totals, strict=True))
        value = float(loads.max() + shares @ self._costs + curves)
        if value < self.ceiling:
            self.shares, self.ceiling = shares, value
