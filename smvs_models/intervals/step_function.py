"""A quantity that is steady from one time to the next, such as a meter's readings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, sum_by


class StepFunction(NamedTuple):
    """``values[k]`` holds from ``edges[k]`` until ``edges[k + 1]``. Outside the edges it is 0."""

    edges: Floats
    values: Floats

    def at(self, times: Floats) -> Floats:
        padded = np.concatenate([[0.0], self.values, [0.0]])
        return np.asarray(padded[np.searchsorted(self.edges, times, side="right")])

    def means(self, starts: Floats, length: float) -> Floats:
        """Return the mean over intervals that are in order, and do not overlap."""
        if not len(starts):
            return np.zeros(0)
        # Adding up pieces keeps a value exact where it holds for the whole interval.
        cuts = np.unique(np.concatenate([self.edges, starts, starts + length]))
        owners = np.searchsorted(starts, cuts[:-1], side="right") - 1
        inside = (owners >= 0) & (cuts[:-1] < starts[owners] + length)
        parts = self.at(cuts[:-1]) * (np.diff(cuts) / length)
        return sum_by(owners[inside], parts[inside], len(starts))

    def scaled(self, factor: float) -> "StepFunction":
        return StepFunction(self.edges, self.values * factor)


def total_of(functions: Sequence[StepFunction]) -> StepFunction:
    """Add functions up over the time that all of them cover."""
    edges = np.unique(np.concatenate([function.edges for function in functions]))
    first = max(function.edges[0] for function in functions)
    last = min(function.edges[-1] for function in functions)
    edges = edges[(edges >= first) & (edges <= last)]
    return StepFunction(edges, np.sum([function.at(edges[:-1]) for function in functions], axis=0))
