"""Piecewise-linear functions that stay under a curve on a range of total sizes.

Outside the range they stay above it wherever they can, so nothing is gained by leaving it.
Each is returned as a `Tiered` term and a constant.
"""

import numpy as np

from ..base.arrays import Floats
from ..certificates.witnesses import SizeRange, proven_prices
from ..penalties import Tiered
from ..penalties.curve import Curve
from ..penalties.forms import tiered_form


def underestimate(
    curve: Curve, size_range: SizeRange, knots: Floats, *, convex: bool
) -> tuple[Tiered, float]:
    """Return a model that is exact at the knots, or its convex envelope if ``convex``."""
    low, high = size_range
    if not curve.smooth:
        knots = curve.corners
    totals = np.unique(np.clip(np.append(knots, size_range), low, high))
    if len(totals) == 1:
        return _tiered(curve, np.zeros(0), np.zeros(1)), float(curve.at(low))
    if curve.strictly_convex:
        return _tangents(curve, totals)
    if convex:
        totals = _lower_hull(totals, curve.at(totals))
    corners, slopes = totals[1:-1], curve.chord_slopes(totals)
    if (tiers := tiered_form(curve)) and not tiers.concave:
        corners, slopes = totals, np.concatenate([[0.0], slopes, [tiers.slopes.max()]])
    model = _tiered(curve, corners, slopes)
    return model, float(curve.at(low) - model.at(low))


def chords(term: Curve, knots: Floats) -> Tiered:
    """Return the tiers that meet a concave curve at the knots, and lie under it in between."""
    return underestimate(term, (0.0, term.total_size), knots, convex=False)[0]


def split_points(curve: Curve, size_range: SizeRange, total: float) -> Floats:
    """Return where the range can be cut to bring the convex envelope closer to the curve."""
    low, high = size_range
    points = curve.discount_corners
    if curve.smooth and curve.concave:
        # Keeping away from the ends guarantees that ranges shrink.
        points = np.clip([total], low + 0.1 * (high - low), high - 0.1 * (high - low))
    return np.asarray(points[(low < points) & (points < high)])


def resized(term: Tiered, sizes: Floats) -> Tiered:
    """Return the same tiers on other jobs."""
    return Tiered.from_valid(sizes, term.breakpoints, term.slopes)


def intercept(term: Tiered, slope: float) -> float:
    """Return the constant of the highest line with this slope that stays under the term."""
    return proven_prices(term, {"slope": np.array(slope)}, len(term.sizes))[1]


def _tangents(curve: Curve, totals: Floats) -> tuple[Tiered, float]:
    slopes = curve.slope_at(totals)
    distinct = np.append(True, np.diff(slopes) > 1e-7 * slopes[1:])
    totals, slopes = totals[distinct], slopes[distinct]
    intercepts = curve.at(totals) - slopes * totals
    corners = np.clip(-np.diff(intercepts) / np.diff(slopes), totals[:-1], totals[1:])
    return _tiered(curve, corners, slopes), float(intercepts[0])


def _lower_hull(totals: Floats, heights: Floats) -> Floats:
    def slope(first: int, second: int) -> float:
        return float((heights[second] - heights[first]) / (totals[second] - totals[first]))

    hull = [0]
    for point in range(1, len(totals)):
        while len(hull) > 1 and slope(hull[-2], hull[-1]) >= slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return totals[hull]


def _tiered(curve: Curve, corners: Floats, slopes: Floats) -> Tiered:
    return Tiered.from_valid(curve.sizes, corners, slopes)
