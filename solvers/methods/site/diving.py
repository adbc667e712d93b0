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
    #: This share of the open decisions is fixed at once. A single one is tried both ways.
    batch_share: float = 0.2


PARAMETERS = DivingParameters()


def dive(lp: SiteLp) -> bool:
    """Take a solved program to a whole point, and tell whether one was reached in time."""
    while len(columns := open_decisions(lp)):
        count, values = math.ceil(PARAMETERS.batch_share * len(columns)), lp.values[columns]
        if count > 1 and _try(lp, columns[:count], np.round(values[:count])):
            continue
        if not _take_cheaper_side(lp, columns[:1], values[:1]):
            return False
    return True


def open_decisions(lp: SiteLp) -> Ints:
    """Return the variables that should be whole and are not, the clearest first.

    Switching one mode off settles little, since its job has others. So a mode is the clearer the
    more of it runs, while a rejection is clear at either end. Levels and groups, which stand
    after the modes, settle the most and so come first.
    """
    values, layout = lp.values, lp.program.layout
    doubts = np.abs(values - np.round(values))
    columns = np.flatnonzero(lp.program.integer & (doubts > PARAMETERS.tolerance))
    is_mode = (layout.n_jobs <= columns) & (columns < layout.width)
    doubts = np.where(is_mode, 1 - values[columns], doubts[columns])
    return columns[np.lexsort((doubts, columns < layout.width))]


def _try(lp: SiteLp, columns: Ints, values: Floats) -> bool:
    lp.fix(columns, values)
    if lp.solve():
        return True
    lp.release(columns)
    return False


def _take_cheaper_side(lp: SiteLp, column: Ints, value: Floats) -> bool:
    nearest = np.round(value)
    further = nearest + np.sign(value - nearest)
    # The likelier side comes last, so that it seldom has to be solved again.
    other = lp.objective if _try(lp, column, further) else math.inf
    if _try(lp, column, nearest) and lp.objective <= other:
        return True
    return other < math.inf and _try(lp, column, further)
