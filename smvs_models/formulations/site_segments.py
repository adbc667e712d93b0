"""The cost of peaks as straight segments, which a linear program fills from the bottom."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..model.curved_cost import CurvedLoadCost
from ..model.peak_curve import PeakCurve

#: The first and the last piece of a curve. Piece p ends at breakpoint p, and includes it.
Pieces = tuple[int, int]


class Segment(NamedTuple):
    """A stretch of levels. Entering it costs ``jump``, and each unit of it costs ``slope``."""

    width: float
    slope: float
    jump: float = 0.0


class Profile(NamedTuple):
    """A peak costs ``cost`` up to the level ``floor``, and then rises along the segments."""

    floor: float
    cost: float
    segments: list[Segment]

    def at(self, level: float) -> float:
        total, rise = self.cost, level - self.floor
        for width, slope, jump in self.segments:
            if rise > 0:
                total += jump + slope * min(rise, width)
            rise -= width
        return total


@dataclass(frozen=True, eq=False)
class PeakSegments:
    """What all peaks cost above the base loads, with their prices.

    Attributes
    ----------
    floors, slopes
        By peak, the level up to which its cost is flat, and its price above that.
    profiles
        By peak, for those with a curve. Their ``slopes`` are 0.
    constant
        What the peaks cost at their floors, plus the instance's own constant.
    """

    floors: Floats
    slopes: Floats
    profiles: Mapping[int, Profile]
    constant: float

    @classmethod
    def of(cls, cost: CurvedLoadCost, profiles: Mapping[int, Profile]) -> "PeakSegments":
        curved: Ints = np.array(list(profiles), dtype=np.int64)
        floors, slopes = np.maximum(cost.base_levels, 0.0), cost.prices.copy()
        floors[curved], slopes[curved] = [each.floor for each in profiles.values()], 0.0
        paid = slopes @ floors + sum(each.cost for each in profiles.values())
        return cls(floors, slopes, profiles, float(paid) + cost.constant)


def exact_profile(
    curve: PeakCurve, price: float, low: float, pieces: Pieces | None = None, high: float = np.inf
) -> Profile:
    """Follow a curve from the level ``low`` to ``high``, within some of its pieces."""
    first, last = pieces or (0, len(curve.breakpoints))
    edges = [-np.inf, *curve.breakpoints.tolist(), np.inf]
    first = min(max(first, curve.piece(low)), last)
    floor, cost = low, float(curve.cost(low))
    if curve.piece(low) < first:
        floor = edges[first]
        cost = float(curve.cost(floor) + curve.jumps[first - 1])
    segments, start = [], floor
    for piece in range(first, last + 1):
        end = max(min(edges[piece + 1], high), start)
        jump = float(curve.jumps[piece - 1]) if piece > first else 0.0
        segments.append(Segment(end - start, price * float(curve.slopes[piece]), price * jump))
        if end >= high:
            break
        start = end
    return _without_free_start(Profile(floor, price * cost, segments))


def convex_envelope(profile: Profile) -> Profile:
    """Return the highest profile with no jumps and no falling slope that stays under this one."""
    hull: list[Segment] = []
    owed = 0.0  # A jump that no segment of any width has taken up yet.
    for width, slope, jump in profile.segments:
        owed += jump
        if not width:
            continue
        merged, owed = Segment(width, slope + owed / width), 0.0
        while hull and hull[-1].slope >= merged.slope:
            merged = _chord(hull.pop(), merged)
        hull.append(merged)
    return _without_free_start(Profile(profile.floor, profile.cost, hull))


def _chord(lower: Segment, upper: Segment) -> Segment:
    if upper.width == np.inf:
        return upper
    width = lower.width + upper.width
    return Segment(width, (lower.width * lower.slope + upper.width * upper.slope) / width)


def _without_free_start(profile: Profile) -> Profile:
    """Move the floor past the levels that cost nothing more, so that fewer rows can bind."""
    floor, segments = profile.floor, list(profile.segments)
    while segments and not segments[0].slope and not segments[0].jump:
        floor += segments.pop(0).width
    return Profile(floor, profile.cost, segments)
