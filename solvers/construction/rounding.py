"""Turning a fractional point into solutions."""

from collections.abc import Iterator

import numpy as np

from smvs_models.base.arrays import Floats, Mask
from smvs_models.formulations.problem import Problem

from ..runtime.run import Run
from .placement import Guide, placement_for


def offer_rounded(run: Run, problem: Problem, guide: Guide) -> None:
    """Round at one half and, if any job is split, at random."""
    placement_for(run, problem).offer_rounded(guide, _roundings(run, guide.point))


def _roundings(run: Run, point: Floats) -> Iterator[Mask]:
    yield point > 0.5
    if ((point > 1e-6) & (point < 1 - 1e-6)).any() and not run.stopping:
        yield point > np.random.default_rng(run.seed).random(len(point))
