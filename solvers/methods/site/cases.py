"""The certified bound: the relaxation, split by the pieces of curves that are not convex."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from smvs_models import Certificate, Prices
from smvs_models.base.arrays import Floats
from smvs_models.formulations.outer_approximation import OuterApproximation
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.site_program import SiteEncoding, SiteModel
from smvs_models.formulations.site_segments import PeakSegments, Pieces
from smvs_models.model.load_cost import LevelRange
from smvs_models.model.solution import Solution

from ...relaxation.duals import term_witnesses
from ...runtime.run import Run
from .linear import SiteLp
from .plans import offer_optimum


@dataclass(frozen=True)
class CaseParameters:
    most_cases: int = 24
    #: No further case is split once this share of the time limit has gone.
    time_share: float = 0.4
    #: Passing the last piece of a case by one job's load costs this many times all that is open.
    steepness: float = 1e3
    #: A model is refined, and a case is split, where it is too low by this share of the objective.
    accuracy: float = 1e-8
    most_refinements: int = 100
    #: A level this far above a breakpoint, in loads of one job, is a solver's tolerance.
    level_noise: float = 1e-5


PARAMETERS = CaseParameters()


@dataclass(eq=False)
class Case:
    """The plans whose levels lie in some pieces of the curves, with their solved relaxation."""

    pieces: Mapping[int, Pieces]
    segments: PeakSegments
    lp: SiteLp
    prices: Prices
    is_solved: bool


class Relaxation:
    """Bounds a run's instance, and keeps what the later stages need. The run must hold a plan."""

    def __init__(self, run: Run) -> None:
        self.run, self.model = run, SiteModel(run.instance.data)
        self.penalty = OuterApproximation(Problem.of(run.instance))
        self.cases: list[Case] = []
        self._size = run.objective - run.incumbent.plain_bound + abs(run.objective) or 1.0

    @property
    def weakest(self) -> Case:
        return min(self.cases, key=lambda case: case.prices.bound)

    def certify(self) -> None:
        """Solve the whole relaxation, and then split the weakest case while that can help."""
        run = self.run
        self.cases = [self._solved({})]
        patience = run.deadline.after(PARAMETERS.time_share)
        while True:
            run.certify(Certificate(tuple(case.prices for case in self.cases)))
            if run.done or patience.passed or len(self.cases) >= PARAMETERS.most_cases:
                return
            weakest = self.weakest
            parts = self._parts(weakest)
            if not parts:
                return
            self.cases.remove(weakest)
            self.cases += [self._solved(pieces, weakest) for pieces in parts]

    def settle(self, run: Run, plan: Solution) -> None:
        """Keep a plan's whole decisions and its pieces of the curves, and offer the best shares."""
        model = self.model
        run.offer(plan)
        if model.data.portions is None:
            return
        levels = model.levels(model.data.usage(plan)) - PARAMETERS.level_noise * model.level_scales
        levels = np.maximum(levels, model.cost.base_levels)
        pieces = {
            peak: (curve.piece(levels[peak]),) * 2
            for peak, curve in model.cost.curves.items()
            if not curve.convex
        }
        encoding = self._encoded(self._segments(pieces))
        lp = SiteLp(run, encoding.program, encoding.all_gates)
        lp.fix(*model.decisions(plan))
        if lp.solve():
            offer_optimum(run, model, lp)

    def _segments(self, pieces: Mapping[int, Pieces]) -> PeakSegments:
        return self.model.convex_segments(pieces, PARAMETERS.steepness * self._size)

    def _encoded(self, segments: PeakSegments) -> SiteEncoding:
        return self.model.encode(self.penalty.model(convex=True), segments)

    def _solved(self, pieces: Mapping[int, Pieces], parent: Case | None = None) -> Case:
        tolerance, segments = PARAMETERS.accuracy * self._size, self._segments(pieces)
        for _ in range(PARAMETERS.most_refinements):
            encoding = self._encoded(segments)
            lp = SiteLp(self.run, encoding.program, encoding.all_gates)
            is_solved = lp.solve()
            prices = self._proven(encoding, lp.duals, pieces)
            point = np.clip(lp.values[: self.run.instance.n_jobs], 0.0, 1.0)
            if not is_solved or not self.penalty.refine(point, tolerance, convex=True):
                break
        if parent is not None and parent.prices.bound > prices.bound:
            inherited = replace(parent.prices, levels=prices.levels)
            prices = inherited.rechecked(self.run.instance, inherited.ranges)
        return Case(pieces, segments, lp, prices, is_solved)

    def _proven(
        self, encoding: SiteEncoding, duals: Floats, pieces: Mapping[int, Pieces]
    ) -> Prices:
        instance, cost = self.run.instance, self.model.cost
        prices = encoding.prices(duals, len(cost.peaks))
        witnesses = term_witnesses(instance, self.penalty, encoding.witnesses(duals))
        return Prices.proven(
            instance,
            np.zeros(instance.n_resources),
            witnesses,
            peak_prices=[prices[columns] for columns in cost.members],
            max_load_prices=cost.maximum_prices(prices),
            levels={peak: LevelRange(0.0, *ends) for peak, ends in pieces.items()},
        )

    def _parts(self, case: Case) -> list[dict[int, Pieces]]:
        """Split the curve that lies furthest above its envelope, at the bend nearest its level."""
        cost, levels = self.model.cost, self.model.levels(case.lp.usage)
        shortfalls = {
            peak: cost.prices[peak] * curve.cost(levels[peak])
            - case.segments.profiles[peak].at(levels[peak])
            for peak, curve in cost.curves.items()
            if not curve.convex
        }
        for peak in sorted(shortfalls, key=lambda peak: -shortfalls[peak]):
            curve = cost.curves[peak]
            first, last = case.pieces.get(peak, (0, len(curve.breakpoints)))
            lowest = max(first, curve.piece(cost.base_levels[peak]))
            bends = [bend for bend in curve.concave_breakpoints if lowest <= bend < last]
            if bends and shortfalls[peak] > PARAMETERS.accuracy * self._size:
                bend = _nearest(bends, np.abs(curve.breakpoints - levels[peak]))
                return [{**case.pieces, peak: ends} for ends in ((first, bend), (bend + 1, last))]
        return []


def _nearest(candidates: list[int], distances: Floats) -> int:
    return candidates[int(distances[candidates].argmin())]
