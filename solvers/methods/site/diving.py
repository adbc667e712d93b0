"""Making a relaxation's decisions whole, by fixing the clearest ones and solving again."""

import math
from dataclasses import dataclass

import numpy as np

from smvs_models.base.arrays import Floats, Ints

from .linear import SiteLp


@dataclass(frozen=True)
class DivingParameters:
    #: A variable this close to a whole number is whole.
    tolerance: float = 1e-7
    #: With at most this many open decisions, each is tried both ways.
    few: int = 40
    #: With more, this share of them is fixed at once.
    batch_share: float = 0.25


PARAMETERS = DivingParameters()


def dive(lp: SiteLp) -> bool:
    """Take a solved program to a whole point, and tell whether one was reached in time."""
    while len(columns := open_decisions(lp)):
        nearest = np.round(lp.values[columns])
        count = math.ceil(PARAMETERS.batch_share * len(columns))
        if len(columns) > PARAMETERS.few and _try(lp, columns[:count], nearest[:count]):
            continue
        if not _take_cheaper_side(lp, columns[:1], nearest[:1]):
            return False
    return True


def open_decisions(lp: SiteLp) -> Ints:
    """Return the variables that should be whole and are not, the clearest first.

    Switching one mode off settles little, since its job has others. So a mode is the clearer the
    more of it runs, while a rejection is clear at either end.
    """
    values, layout = lp.values, lp.program.layout
    doubts = np.abs(values - np.round(values))
    columns = np.flatnonzero(lp.program.integer & (doubts > PARAMETERS.tolerance))
    doubts = np.where(columns < layout.n_jobs, doubts[columns], 1 - values[columns])
    return columns[np.argsort(doubts, kind="stable")]


def _try(lp: SiteLp, columns: Ints, values: Floats) -> bool:
    lp.fix(columns, values)
    if lp.solve():
        return True
    lp.release(columns)
    return False


def _take_cheaper_side(lp: SiteLp, column: Ints, nearest: Floats) -> bool:
    # The likelier side comes last, so that it seldom has to be solved again.
    other = lp.objective if _try(lp, column, 1 - nearest) else math.inf
    if _try(lp, column, nearest) and lp.objective <= other:
        return True
    return other < math.inf and _try(lp, column, 1 - nearest)
