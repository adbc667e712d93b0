"""Sharpening resource prices by Newton's method, for many jobs with linear costs.

With many jobs the bound is nearly smooth in the prices. Its slope is the load of the jobs worth
accepting, and its curvature comes from the band of jobs near break-even.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from smvs_models.base.arrays import Floats, Matrix, dense
from smvs_models.model.load_cost import on_simplex


@dataclass(frozen=True)
class NewtonParameters:
    """How long the method goes on."""

    most_steps: int = 12
    #: A step that does not raise the bound is cut to a third, up to this many times.
    most_shortenings: int = 5
    #: The curvature is measured on at least one job in this many.
    jobs_per_sample: int = 200
    #: It ends once a step moves fewer than one in this many of the band's jobs across break-even.
    settled_ratio: int = 20


PARAMETERS = NewtonParameters()


def sharpened(
    loads: Matrix,
    base: Floats,
    costs: Floats,
    sizes: Floats,
    prices: Floats,
    band: int,
    stopping: Callable[[], bool],
) -> Floats:
    """Improve the prices until a step moves far fewer than ``band`` jobs across break-even."""

    def judged(candidate: Floats) -> tuple[Floats, float]:
        keeping = loads @ candidate
        return keeping - costs, float(base @ candidate + np.minimum(keeping, costs).sum())

    gains, bound = judged(prices)
    wide = max(band, len(costs) // PARAMETERS.jobs_per_sample)
    for _ in range(PARAMETERS.most_steps):
        distances = np.abs(gains) / sizes
        # A thinned sample gives the band's width well enough, and saves sorting every job.
        width = np.quantile(distances[:: max(wide // 200, 1)], min(wide / len(costs), 1.0))
        if stopping() or width <= 0:
            break
        near = np.flatnonzero(distances < width)
        rows = dense(loads[near])
        curvature = (rows.T / (2 * width * sizes[near])) @ rows
        step = _best_step(base + (gains < 0).astype(np.float64) @ loads, curvature, prices)
        for _ in range(PARAMETERS.most_shortenings):
            new_gains, new_bound = judged(prices + step)
            if new_bound > bound:
                break
            step /= 3
        else:
            break
        crossed = np.count_nonzero((new_gains < 0) != (gains < 0))
        prices, gains, bound = prices + step, new_gains, new_bound
        if crossed < band // PARAMETERS.settled_ratio:
            break
    return on_simplex(prices)


def _best_step(slope: Floats, curvature: Floats, prices: Floats) -> Floats:
    """Maximise the quadratic model over steps that keep the prices on the simplex."""
    scale = np.trace(curvature) / len(prices) or 1.0
    curvature = curvature / scale + 1e-9 * np.eye(len(prices))
    slope = (slope - slope.max()) / scale
    # An active-set method: a price that reaches 0 is held there until its multiplier turns.
    step, free = np.zeros(len(prices)), prices > 0
    for _ in range(4 * len(prices)):
        pull = slope - curvature @ step
        system = np.pad(curvature[np.ix_(free, free)], (0, 1), constant_values=1.0)
        system[-1, -1] = 0.0
        solution = np.linalg.solve(system, np.append(pull[free], 0.0))
        move = np.zeros(len(prices))
        move[free] = solution[:-1]
        room = np.divide(prices + step, -move, out=np.full(len(prices), np.inf), where=move < 0)
        step += min(room.min(), 1.0) * move
        if room.min() < 1 and free.sum() > 1:
            free[room.argmin()] = False
            continue
        waiting = np.where(free, -np.inf, slope - curvature @ step - solution[-1])
        if waiting.max() <= 1e-12:
            break
        free[waiting.argmax()] = True
    return step
