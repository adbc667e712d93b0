"""Whether some boxes cover a larger one, as a certificate's cases must cover all schedules."""

import numpy as np

from ..base import limits
from ..base.arrays import Floats


def is_covered(whole: Floats, boxes: Floats) -> bool:
    """Cut the whole along the boxes' sides. A box has a low and a high end for each axis."""
    pending, work = [(whole, boxes)], 0
    while pending:
        part, sides = pending.pop()
        work += 1000 + sides.size  # A cut takes about as long as looking at a thousand sides.
        limits.check_limit(work, limits.MAX_COVER_WORK, "steps to show what the cases cover")
        (low, high), lows, highs = part.T, sides[..., 0], sides[..., 1]
        if ((lows <= low) & (high <= highs)).all(axis=1).any():
            continue
        sides = sides[((lows <= high) & (low <= highs)).all(axis=1)]
        inside = (low[:, None] < sides) & (sides < high[:, None])
        if not inside.any():
            return False
        # A cut through the fewest boxes makes the fewest pieces.
        _, axis, side = min(
            _best_cut(sides[:, axis], sides[:, axis][inside[:, axis]], int(axis))
            for axis in np.flatnonzero(inside.any(axis=(0, 2)))
        )
        below, above = part.copy(), part.copy()
        below[axis, 1] = above[axis, 0] = side
        pending += [
            (below, sides[sides[:, axis, 0] < side]),
            (above, sides[sides[:, axis, 1] > side]),
        ]
    return True


def _best_cut(ranges: Floats, cuts: Floats, axis: int) -> tuple[int, int, float]:
    """Return how many ranges the best of the cuts passes through, the axis, and that cut."""
    lows, highs = np.sort(ranges, axis=0).T
    crossed = np.searchsorted(lows, cuts) - np.searchsorted(highs, cuts, side="right")
    return int(crossed.min()), axis, float(cuts[crossed.argmin()])
