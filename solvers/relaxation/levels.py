"""Branching on the level of a peak whose loads are all multiples of one step."""

from dataclasses import dataclass

import numpy as np

from smvs_models import Instance
from smvs_models.derived.steps import level_step, objective_step
from smvs_models.formulations.outer_approximation import OuterApproximation
from smvs_models.model.load_cost import LevelRange

from .duals import Duals


@dataclass(frozen=True)
class LevelParameters:
    """Which levels are split."""

    #: Cases multiply with every peak that is split, so only a few peaks are worth it.
    most_peaks: int = 4
    #: Up to this many steps, a level is worth fixing even where it is already whole.
    coarse_steps: int = 200
    #: A level this close to a whole number of steps is whole.
    whole: float = 1e-6


PARAMETERS = LevelParameters()


def level_parts(
    instance: Instance, approximation: OuterApproximation, duals: Duals, tolerance: float
) -> list[OuterApproximation]:
    """Split the range of the level whose step costs most, if that is more than the tolerance."""
    problem = approximation.problem
    if not 0 < len(instance.peaks) <= PARAMETERS.most_peaks:
        return []
    levels = problem.load_cost.levels(problem.resource_loads(duals.usage))
    # Where every objective shares the step, rounding the bound up does as much.
    tolerance = max(tolerance, 1.001 * objective_step(instance))
    splits = []
    for index, peak in enumerate(instance.peaks):
        known = approximation.levels.get(index) or LevelRange(
            level_step(instance, index), 0.0, np.inf
        )
        if known.low < known.high and (price := peak.price * known.step) > tolerance:
            steps = float(np.clip(levels[index] / price, known.low, known.high))
            if edges := _edges(known, steps):
                splits.append((price, index, known.step, edges))
    if not splits:
        return []
    _, index, step, edges = max(splits)
    return [
        approximation.at_levels(index, LevelRange(step, low, high), instance.peaks[index].price)
        for low, high in edges
    ]


def _edges(known: LevelRange, steps: float) -> list[tuple[float, float]]:
    """Cut at a fractional level, and give a coarse level just above it a case of its own."""
    above = float(np.ceil(steps - PARAMETERS.whole))
    if steps > PARAMETERS.coarse_steps:
        is_fractional = above - steps > PARAMETERS.whole
        return [(known.low, above - 1), (above, known.high)] if is_fractional else []
    ranges = (known.low, above - 1), (above, above), (above + 1, known.high)
    return [(low, high) for low, high in ranges if low <= high]
