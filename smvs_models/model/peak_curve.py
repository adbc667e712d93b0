"""What a peak costs at each level, where that is no straight line."""

from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Floats, amounts, frozen, signed_amounts
from ..base.errors import InputError
from ..base.immutable import Immutable
from .load_cost import FIT_TOLERANCE


class PeakCurve(Immutable):
    """The cost of a `Peak` by its level: piecewise linear, never falling, and free to jump.

    Parameters
    ----------
    breakpoints
        The levels at which the slope changes or the cost jumps, in rising order.
    slopes
        The price of one more unit below the first breakpoint, and then above each.
    jumps
        By breakpoint, what it costs to pass it; 0 by default. The breakpoint itself is not past.
    value
        The cost at the first breakpoint.
    """

    breakpoints: Floats
    slopes: Floats
    jumps: Floats
    value: float

    def __init__(self, breakpoints: Any, slopes: Any, jumps: Any = None, value: float = 0) -> None:
        levels = signed_amounts(breakpoints, "PeakCurve breakpoints")
        if not len(levels) or (np.diff(levels) <= 0).any():
            raise InputError("PeakCurve breakpoints must be one or more levels, in rising order.")
        prices = amounts(slopes, "PeakCurve slopes")
        if len(prices) != len(levels) + 1:
            raise InputError(
                f"PeakCurve slopes has {len(prices)} values, but needs {len(levels) + 1}: one for "
                "the levels below the first breakpoint, and one for those above each."
            )
        steps = np.zeros(len(levels)) if jumps is None else amounts(jumps, "PeakCurve jumps")
        if len(steps) != len(levels):
            raise InputError(
                f"PeakCurve jumps has {len(steps)} values, but there are {len(levels)} breakpoints."
            )
        start = float(signed_amounts(value, "PeakCurve value", ndim=0))
        self._store(breakpoints=levels, slopes=prices, jumps=steps, value=start)

    @classmethod
    def floor(cls, level: float, price: float = 1) -> "PeakCurve":
        """Return a price on each unit of a level that is paid for up to ``level`` in any case."""
        return cls([level], [0, price], value=float(amounts(price, "price", ndim=0)) * level)

    @classmethod
    def tiers(cls, starts: Any, prices: Any) -> "PeakCurve":
        """Return a price for each block of the level, from its start to the next block's."""
        if len(prices) != len(starts):
            raise InputError(f"There are {len(starts)} starts of tiers, but {len(prices)} prices.")
        return cls(starts, [0, *prices])

    @classmethod
    def bands(cls, limits: Any, fees: Any) -> "PeakCurve":
        """Return a fee for each band of levels up to a limit, and a last fee for all above."""
        paid = amounts(fees, "fees")
        if len(paid) != len(limits) + 1 or (np.diff(paid) < 0).any():
            raise InputError(
                f"fees needs {len(limits) + 1} values that never fall: one for the levels up to "
                "each limit, and one for those above the last."
            )
        return cls(limits, np.zeros(len(paid)), np.diff(paid), paid[0])

    def cost(self, level: Any) -> Any:
        """Return the cost at a level, or at each of an array of levels."""
        piece = np.searchsorted(self.breakpoints, level, side="left")
        anchor = np.maximum(piece - 1, 0)
        passed = np.searchsorted(self._jump_levels, level, side="left")
        along = self.slopes[piece] * (level - self.breakpoints[anchor])
        return self._without_jumps[anchor] + along + self._jump_totals[passed]

    def piece(self, level: float) -> int:
        """Return how many breakpoints a level has passed."""
        return int(np.searchsorted(self._jump_levels, level, side="left"))

    @property
    def convex(self) -> bool:
        """Whether there are no jumps, and no slope is less than the one before."""
        return not self.concave_breakpoints

    @cached_property
    def concave_breakpoints(self) -> tuple[int, ...]:
        """The positions of the breakpoints at which the cost jumps or the slope falls."""
        return tuple(np.flatnonzero((self.jumps > 0) | (np.diff(self.slopes) < 0)).tolist())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PeakCurve) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        arrays = (self.breakpoints, self.slopes, self.jumps)
        return f"PeakCurve({', '.join(str(array.tolist()) for array in arrays)}, {self.value!r})"

    @cached_property
    def _without_jumps(self) -> Floats:
        rises = self.slopes[1:-1] * np.diff(self.breakpoints)
        return frozen(np.cumsum(np.append(self.value, rises)))

    @cached_property
    def _jump_totals(self) -> Floats:
        return frozen(np.append(0.0, np.cumsum(self.jumps)))

    @cached_property
    def _jump_levels(self) -> Floats:
        """A level passes a breakpoint only beyond rounding, as a load passes its maximum."""
        return frozen(self.breakpoints + FIT_TOLERANCE * np.abs(self.breakpoints))
