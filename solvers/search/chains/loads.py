"""What loads cost during the walk.

Load above a limit is allowed at a price, which rises while the resource is over and falls while it
is not (Yagiura, Ibaraki and Glover 2004). Each peak is smoothed to τ log Σ exp(load / τ).
"""

import math
from typing import Any

import numpy as np

from ...construction.insertion import Packing
from ...runtime.compiled import inlined
from .state import (
    BEST,
    CHAINS,
    COST,
    CROWDED,
    OVER,
    SAVED,
    SMOOTHED,
    STALE,
    WORK,
    Charges,
    ModeState,
)


@inlined
def shift(packing: Packing, charges: Charges, state: ModeState, row: int, sign: float) -> float:
    """Add or subtract a row's loads, and return the change in their cost. Sign 0 only looks."""
    values, counts, size = state.values, state.counts, len(packing.limits)
    start, end, saved = packing.starts[row], packing.starts[row + 1], counts[SAVED]
    excess = smoothed = 0.0
    over = exponents = 0
    # For the peak at hand: what its sum gains, and how much of an exponent was cut off.
    growth = highest = 0.0
    for entry in range(start, end):
        i = np.uint64(packing.columns[np.uint64(entry)])
        old, limit, peak = values[i], packing.limits[i], packing.peaks[i]
        new = old + (sign or 1.0) * packing.amounts[np.uint64(entry)]
        if max(old, new) > limit:
            price = charges.prices[i] + charges.weights[i]
            excess += price * (max(new, limit) - max(old, limit))
            over += (new > limit) - (old > limit)
        if sign:
            saved = _save(state, saved, np.int64(i), new)
        if peak >= 0:
            sharpness, place = charges.sharpness[peak], size + np.int64(i)
            exponent = (new - state.levels[peak]) * sharpness + charges.log_priors[i]
            power = _exponential(exponent)
            highest = max(highest, exponent - CHAINS.largest_exponent)
            growth += power - values[place]
            exponents += 1
            if sign:
                saved = _save(state, saved, place, power)
            # A peak's entries are adjacent, so its logarithm is taken once, after the last.
            if entry + 1 == end or packing.peaks[packing.columns[entry + 1]] != peak:
                before = values[2 * size + peak]
                after = max(before + growth, 1e-9 * before)
                smoothed += (math.log(after / before) + highest) / sharpness
                growth, highest, exponents = 0.0, 0.0, exponents + 2
                if sign:
                    saved = _save(state, saved, 2 * size + peak, after)
                    counts[STALE] |= not 1e-7 < after < 1e4
    counts[WORK] += 30 + 6 * (end - start) + 10 * exponents
    if sign:
        counts[SAVED] = saved
        counts[OVER] += over
        state.marks[SMOOTHED] += smoothed
    return excess + smoothed


@inlined
def _save(state: ModeState, saved: int, place: Any, value: float) -> int:
    """Change a value, and log the old one so that the chain can be undone."""
    state.saved_places[saved], state.saved_values[saved] = place, state.values[place]
    state.values[place] = value
    return saved + 1


@inlined
def charge(packing: Packing, charges: Charges, state: ModeState, i: int, load: float) -> float:
    """Return about what a load on one resource costs, up to a constant."""
    charge = (charges.prices[i] + charges.weights[i]) * max(load - packing.limits[i], 0.0)
    peak = packing.peaks[i]
    if peak >= 0:
        sharpness, total = charges.sharpness[peak], state.values[2 * len(packing.limits) + peak]
        exponent = (load - state.levels[peak]) * sharpness + charges.log_priors[i]
        charge += _exponential(exponent) / (total * sharpness)
    return float(charge)


@inlined
def _exponential(exponent: float) -> float:
    """Return (1 + x / 256)^256, which is near enough and several times quicker."""
    power = 1.0 + max(min(exponent, CHAINS.largest_exponent), -150.0) / 256
    for _ in range(8):
        power *= power
    return power


@inlined
def adapt_weights(packing: Packing, charges: Charges, state: ModeState) -> None:
    """Rises and falls cancel when a resource is over for the tolerated share of the time."""
    weights = charges.weights
    fall = 1 - charges.rate * charges.tolerance / (1 - charges.tolerance)
    for i in range(len(weights)):
        least = charges.least_weights[i]
        factor = 1 + charges.rate if state.values[i] > packing.limits[i] else fall
        weights[i] = min(max(weights[i] * factor, least), 1e14 * least)


@inlined
def refresh(packing: Packing, charges: Charges, state: ModeState) -> None:
    """Recompute the levels, the exponentials, and which resources are over or near a peak."""
    values, levels, counts, size = state.values, state.levels, state.counts, len(packing.limits)
    for peak in range(len(levels)):
        levels[peak] = charges.floors[peak]
    for i in range(size):
        if packing.peaks[i] >= 0:
            levels[packing.peaks[i]] = max(levels[packing.peaks[i]], values[i])
    for peak in range(len(levels)):
        floor = (charges.floors[peak] - levels[peak]) * charges.sharpness[peak]
        values[2 * size + peak] = _exponential(floor)
    counts[OVER] = counts[CROWDED] = counts[STALE] = 0
    for i in range(size):
        peak, crowded = packing.peaks[i], values[i] > packing.limits[i]
        counts[OVER] += crowded
        if peak >= 0:
            exponent = (values[i] - levels[peak]) * charges.sharpness[peak]
            values[size + i] = _exponential(exponent + charges.log_priors[i])
            values[2 * size + peak] += values[size + i]
            crowded |= exponent > -0.5
        if crowded:
            state.crowded[counts[CROWDED]] = i
            counts[CROWDED] += 1
    state.marks[SMOOTHED] = 0.0
    for peak in range(len(levels)):
        spread = math.log(values[2 * size + peak]) / charges.sharpness[peak]
        state.marks[SMOOTHED] += levels[peak] + spread
    counts[WORK] += 50 + (20 if len(levels) else 5) * size


@inlined
def keep_if_best(packing: Packing, charges: Charges, state: ModeState) -> None:
    """The levels must be fresh."""
    objective = state.marks[COST]
    for peak in range(len(state.levels)):
        objective += state.levels[peak]
    if not state.counts[OVER] and objective < state.marks[BEST]:
        state.marks[BEST] = objective
        for job in range(len(state.best)):
            state.best[job] = state.chosen[job]
        state.counts[WORK] += len(state.best)
