"""The paper's Theorem 2: minimising any set function is an instance with one resource.

Let m_j ≥ max(0, max_T −f(j | T)). Then w = f + m is nondecreasing, and with loads m every schedule
costs f(R) + m(all jobs).
"""

import math
import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, amounts
from ..base.errors import InputError, OracleError, SizeLimitError
from ..base.names import listing
from ..instance import Instance
from ..penalties import Oracle, Penalty, Table
from ..penalties.table import MAX_SCOPE, subset_sums

SetFunction = Callable[[Ints], float]
#: The share of m(S) below which f(S) + m(S) is rounding error.
_CANCELLATION = 1e-13


@dataclass(frozen=True)
class Reduction:
    """An instance whose objective is a set function plus a constant.

    Attributes
    ----------
    instance
        Its jobs are the elements, and its one column of loads holds the shifts m.
    offset
        objective − f(rejected set), the same for every schedule.
    """

    instance: Instance
    offset: float

    def minimiser(self, schedule: Any) -> tuple[int, ...]:
        """Return the set that a result, or a list of rejected jobs, stands for."""
        return tuple(np.flatnonzero(self.instance.mask(_rejected(schedule))).tolist())

    def value(self, schedule: Any) -> float:
        """Return the function's value on that set."""
        return self.instance.objective(_rejected(schedule)) - self.offset


def reduce_set_function(
    function: SetFunction, size: int, *, submodular: bool = False, shifts: Any = None
) -> Reduction:
    """Turn the minimisation of a set function into a scheduling problem.

    Parameters
    ----------
    function
        Takes a sorted NumPy array of positions, and returns a number of either sign.
    size
        The number of elements.
    submodular
        Declares the function submodular, so that ``size`` + 2 calls find the shifts.
    shifts
        For each element, at least the most that adding it can lower the function. Without these or
        ``submodular``, all subsets are tried, which limits ``size`` to 20.
    """
    if not callable(function):
        raise InputError(f"function must be callable, not {type(function).__name__}.")
    if isinstance(size, bool) or not isinstance(size, numbers.Integral) or size < 0:
        raise InputError(f"size must be a whole number, 0 or more, not {size!r}.")
    everything = np.arange(size)
    empty = _value(function, everything[:0])
    penalty: Penalty
    if shifts is None and not submodular:
        loads, penalty = _tabulated(function, everything, empty)
    else:
        if shifts is None:
            others = np.array([_value(function, np.delete(everything, j)) for j in everything])
            shifts = np.maximum(others - _value(function, everything), 0.0)
        loads = amounts(shifts, "shifts")
        if len(loads) != size:
            raise InputError(f"shifts has {len(loads)} values, but size is {size}.")
        penalty = Oracle(_Shifted(function, loads, empty), submodular=submodular)
    return Reduction(Instance(loads[:, None], penalty), float(loads.sum()) - empty)


@dataclass(frozen=True, eq=False)
class _Shifted:
    """f − f(∅) + m, as an object that can be pickled whenever f can."""

    function: SetFunction
    shifts: Floats
    empty: float

    def __call__(self, positions: Ints) -> float:
        shift = float(self.shifts[positions].sum())
        value = _value(self.function, positions) - self.empty + shift
        return 0.0 if abs(value) <= _CANCELLATION * (shift + abs(self.empty)) else value


def _tabulated(function: SetFunction, everything: Ints, empty: float) -> tuple[Floats, Table]:
    if len(everything) > MAX_SCOPE:
        raise SizeLimitError(
            f"Trying every subset is limited to {MAX_SCOPE} elements. "
            "Give shifts, or declare submodular=True."
        )
    subsets = (np.flatnonzero(bits >> everything & 1) for bits in range(2 ** len(everything)))
    values = np.array([_value(function, subset) for subset in subsets]) - empty
    steps = (np.diff(values.reshape(-1, 2, 1 << job), axis=1) for job in everything)
    shifts = np.array([max(0.0, -step.min()) for step in steps])
    shifted = values + subset_sums(shifts)
    for job in everything:  # Rounding must not leave a step that falls.
        pairs = shifted.reshape(-1, 2, 1 << job)
        np.maximum.accumulate(pairs, axis=1, out=pairs)
    return shifts, Table(shifted)


def _value(function: SetFunction, positions: Ints) -> float:
    def failure(what: str) -> OracleError:
        shown = listing(positions.tolist(), most=30) if len(positions) else ""
        return OracleError(f"For the set [{shown}], the function {what}.", positions)

    try:
        answer = function(positions.copy())
    except Exception as error:
        raise failure(f"raised {error!r}") from error
    if not isinstance(answer, numbers.Real) or not math.isfinite(answer):
        raise failure(f"returned {answer!r:.60}, which is not a finite number")
    return float(answer)


def _rejected(schedule: Any) -> Iterable[Any]:
    rejected: Iterable[Any] = getattr(schedule, "rejected", schedule)
    return rejected
