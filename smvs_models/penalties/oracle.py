"""A penalty computed by the user's own function."""

import math
import numbers
from collections.abc import Callable
from decimal import Decimal

import numpy as np

from ..base.arrays import Ints, Mask, amounts
from ..base.errors import InputError, OracleError
from ..base.immutable import Immutable
from ..base.job_sets import job_mask
from ..base.names import set_text
from .base import Penalty


class Oracle(Immutable, Penalty):
    """A black-box penalty, such as a simulator. It is assumed nondecreasing.

    Parameters
    ----------
    function
        Takes the positions of the rejected jobs, as a sorted NumPy integer array.
    submodular
        Declares that a job's marginal penalty never grows with the set.
    dr_ratio
        Declares a lower bound in [0, 1] on the diminishing-return ratio γ.
    """

    nondecreasing = True

    function: Callable[[Ints], float]
    _dr_ratio: float

    def __init__(
        self,
        function: Callable[[Ints], float],
        *,
        submodular: bool = False,
        dr_ratio: float | None = None,
    ) -> None:
        if not callable(function):
            raise InputError(f"Oracle needs a function, not {type(function).__name__}.")
        ratio = 0.0 if dr_ratio is None else float(amounts(dr_ratio, "Oracle dr_ratio", ndim=0))
        if ratio > 1:
            raise InputError(f"Oracle dr_ratio is {ratio:g}; it must be between 0 and 1.")
        self._store(function=function, _dr_ratio=1.0 if submodular else ratio)

    @property
    def submodular(self) -> bool:
        return self._dr_ratio == 1

    @property
    def dr_ratio(self) -> float:
        return self._dr_ratio

    def value(self, rejected: Mask) -> float:
        rejected = job_mask(rejected, None, "rejected")
        return checked_value(lambda: self.function(np.flatnonzero(rejected)), rejected)


def checked_value(call: Callable[[], object], rejected: Mask) -> float:
    """Run users' code for one set, and raise `OracleError` unless it gives a penalty."""

    def failure(what: str) -> OracleError:
        positions = np.flatnonzero(rejected).tolist()
        return OracleError(
            f"For the set {set_text(positions)}, the penalty function {what}.", positions
        )

    try:
        answer = call()
    except OracleError:
        raise
    except Exception as error:
        raise failure(f"raised {error!r}") from error
    if isinstance(answer, np.ndarray) and answer.ndim == 0:
        answer = answer.item()
    if isinstance(answer, bool) or not isinstance(answer, numbers.Real | Decimal):
        raise failure(f"returned {answer!r:.60}, which is not a number")
    if answer != answer or not 0 <= answer < math.inf or answer > 1e300:  # type: ignore[operator]
        raise failure(f"returned {answer!s:.60}; a penalty must be finite and not negative")
    return float(answer)
