"""Orders of arrival on which one online rule, or every rule, does badly."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..base.errors import InputError, suggestion
from ..instance import Instance
from ..penalties import Bundle, Coverage, Linear
from .families import check_between, check_shape


class _Shape(NamedTuple):
    size: int
    seed: int
    margin: float


def _greedy(shape: _Shape) -> Instance:
    return Instance(np.eye(shape.size), Linear(np.full(shape.size, 1 - shape.margin)))


def _one_fee(loads: np.ndarray) -> Instance:
    """Every set but the empty one costs 1 to reject."""
    return Instance(loads, Coverage([[0]] * len(loads), [1.0]))


def _price(shape: _Shape) -> Instance:
    loads = np.zeros((2, shape.size))
    loads[:, 0] = math.sqrt(shape.size) * np.array([1 - shape.margin, 1])
    return _one_fee(loads)


def _exponential(shape: _Shape) -> Instance:
    """The quotes add up to the fee of 1 only at a load of log_B(d + 1)."""
    step = 0.25
    n_jobs = math.ceil((2 + math.log(shape.size + 1, 2)) / step)
    loads = np.zeros((n_jobs, shape.size))
    loads[:, 0] = step
    return _one_fee(loads)


def _bartal(shape: _Shape) -> Instance:
    """One job is rejected by the second test, m − 2 by the first, and the last must run."""
    golden_share = (math.sqrt(5) - 1) / 2
    costs = np.array([golden_share, *[1 / shape.size] * (shape.size - 2), 2.0])
    instance = Instance(np.ones((shape.size, 1)), Linear(costs * (1 - shape.margin)))
    return instance.on_machines(shape.size)


def _ski_rental(shape: _Shape) -> Instance:
    return _one_fee(np.full((2 * shape.size, 1), 1 / shape.size))


def _splitting(shape: _Shape) -> Instance:
    parts, rng = shape.size, np.random.default_rng(shape.seed)
    if parts > (most := 6):
        raise InputError(f"splitting has K^K resources, so its size K can be at most {most}.")
    loads = np.zeros((parts, parts, parts**parts))
    live = np.arange(parts**parts)
    for offered in loads:
        pieces = live.reshape(parts, -1)
        np.put_along_axis(offered, pieces, 1.0, axis=1)
        live = pieces[rng.integers(parts)]
    return Instance(loads.reshape(parts**2, -1), Linear(np.full(parts**2, 1 / parts)))


def _bundle(shape: _Shape) -> Instance:
    return Instance([[1], [shape.size]], Bundle([[0, 1]], [shape.size]))


ONLINE_FAMILIES: dict[str, Callable[[_Shape], Instance]] = {
    "greedy": _greedy,
    "price": _price,
    "exponential": _exponential,
    "bartal": _bartal,
    "ski-rental": _ski_rental,
    "splitting": _splitting,
    "bundle": _bundle,
}


def online_instance(family: str, size: int = 3, *, seed: int = 0, margin: float = 0.01) -> Instance:
    """Return jobs in an order of arrival that is bad for an online rule.

    Parameters
    ----------
    family
        ``greedy``, ``price``, ``exponential`` or ``bartal`` for that rule's bad case.
        ``ski-rental``, ``splitting`` and ``bundle`` are behind the lower bounds on all rules.
    size
        At least 2: d for the first three, m for ``bartal``, the jobs that a fee is worth for
        ``ski-rental``, K for ``splitting``, and the second job's load for ``bundle``.
    seed
        Chooses the parts that stay live in ``splitting``.
    margin
        How far a cost or a load is from a tie, as a fraction.
    """
    if family not in ONLINE_FAMILIES:
        raise InputError(
            f"Unknown family {family!r}.{suggestion(family, ONLINE_FAMILIES)} "
            f"The families are: {', '.join(ONLINE_FAMILIES)}."
        )
    if not isinstance(size, int | np.integer) or size < 2:
        raise InputError(f"size must be a whole number, 2 or more, not {size!r:.40}.")
    check_shape(size, size, seed, None)
    check_between(margin, "margin", 1e-9, 0.1)
    instance = ONLINE_FAMILIES[family](_Shape(int(size), seed, margin))
    return instance.replace(name=f"online-{family}-size{size}-seed{seed}")
