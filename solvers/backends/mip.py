"""What a mixed-integer solver is asked, and what it answers."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from smvs_models.base.arrays import Floats
from smvs_models.formulations.program import Program
from smvs_models.model.solution import Solution

from ..results.result import GAP_TOLERANCE
from ..runtime.worker import Report

#: How far from whole, or over a row, HiGHS lets an answer be by default.
DEFAULT_TOLERANCE = 1e-6


@dataclass(frozen=True)
class PrecisionParameters:
    """What is assumed of a solver's precision."""

    finest_tolerance: float = 4e-10
    #: Where the largest number is this many times the small ones, no finer tolerance is believed.
    wide: float = 1e5
    #: Numbers that differ by a share between these two are nearly tied.
    least_tie: float = 1e-13
    greatest_tie: float = 1e-6
    #: Near ties matter if one in this many of a sample's neighbours is one.
    tie_rarity: int = 20
    sample: int = 2000
    #: How many variables are taken to be off by the whole tolerance at once.
    safety: int = 4


_PARAMETERS = PrecisionParameters()


@dataclass(frozen=True, eq=False)
class MipRequest:
    """A program to solve to a relative gap.

    Attributes
    ----------
    n_resources
        How many of the program's first rows are resources.
    start
        A schedule to start from.
    cutoff
        In the instance's unit: schedules that cost this much are of no interest.
    seconds
        For solvers that cannot report as they go.
    tolerance
        How far from whole, or over a row, an answer may be.
    nodes
        The most nodes that safe branching may visit.
    presolve
        Whether HiGHS may presolve.
    """

    program: Program
    n_resources: int
    gap: float
    seed: int
    start: Solution | None = None
    cutoff: float = np.inf
    seconds: float = np.inf
    tolerance: float = DEFAULT_TOLERANCE
    nodes: int = 0
    presolve: bool = True


@dataclass(frozen=True, eq=False)
class MipOutcome:
    """A bound in the instance's unit and the best values found, so far or in the end.

    ``ticks`` counts the solver's steps since its last report: a clock that every run agrees on.
    A solver that cannot be held to the requested ``tolerance`` states its own.
    """

    bound: float
    values: Floats | None = None
    finished: bool = False
    ticks: int = 0
    tolerance: float = 0.0
    nodes: int = 0


class Precision(NamedTuple):
    """What a solver's tolerances can be worth on one program.

    A solver closes a node whose answer is nearly whole, and so misses whatever lies between that
    answer's value and its rounded one. That is about the tolerance times the ``largest`` cost or
    load, which is given as a share of the objective. A program is ``wide`` if what decides lies in
    the last digits of its numbers: they are far apart, or nearly tied.
    """

    largest: float
    wide: bool

    @classmethod
    def of(cls, program: Program, scale: float, n_resources: int) -> "Precision":
        if program.ill_conditioned:
            return cls(np.inf, wide=True)
        in_peaks = np.unique(program.matrix[:, program.layout.levels].nonzero()[0])
        costs = np.abs(program.costs)
        amounts = np.append(costs[costs > 0], np.abs(program.matrix[in_peaks].data))
        largest = float(amounts.max(initial=1.0))
        # Each level counts 1, which says nothing about the data.
        amounts = np.append(amounts[amounts != 1], largest)
        loads = np.abs(program.matrix[:n_resources].data)
        limited = np.abs(program.matrix[np.setdiff1d(np.arange(n_resources), in_peaks)].data)
        wide = _far_apart(amounts) or _far_apart(limited) or any(map(_nearly_tied, (loads, costs)))
        return cls(largest * program.unit / scale, wide)

    def tolerance_for(self, gap: float) -> float:
        """Return the tolerance that takes up a tenth of a gap."""
        if not 0 < self.largest < np.inf:
            return _PARAMETERS.finest_tolerance
        return max(0.1 * gap / (_PARAMETERS.safety * self.largest), _PARAMETERS.finest_tolerance)

    def error(self, tolerance: float) -> float:
        """Return the share of the objective by which a sound solver's bound may be too high."""
        return _PARAMETERS.safety * max(self._doubt(tolerance), GAP_TOLERANCE)

    def margin(self, tolerance: float) -> float:
        """Return the share to take off a bound: the `error`, or 0 if that is mere rounding."""
        return self.error(tolerance) if self._doubt(tolerance) > GAP_TOLERANCE else 0.0

    def _doubt(self, tolerance: float) -> float:
        believed = max(tolerance, DEFAULT_TOLERANCE) if self.wide else tolerance
        return believed * self.largest


def _far_apart(amounts: Floats) -> bool:
    amounts = amounts[amounts > 0]
    if not len(amounts):
        return False
    return bool(amounts.max() > _PARAMETERS.wide * np.quantile(amounts, 0.25, method="lower"))


def _nearly_tied(amounts: Floats) -> bool:
    """Tell whether near ties are far more common than chance makes them, as with GiB and a byte."""
    values = np.unique(amounts[amounts > 0][: _PARAMETERS.sample])
    shares = np.diff(values) / values[1:]
    shares = shares[shares > _PARAMETERS.least_tie]
    return bool(_PARAMETERS.tie_rarity * (shares < _PARAMETERS.greatest_tie).sum() > len(shares))


#: Solves a request, passing each improvement to a callback on the way.
Backend = Callable[[MipRequest, Callable[[MipOutcome], None]], MipOutcome]


def nothing_found(request: MipRequest) -> MipOutcome:
    """Read "infeasible": it proves the cutoff, but with no cutoff it can only be a failure."""
    if request.cutoff == np.inf:
        return MipOutcome(-np.inf)
    return MipOutcome(request.cutoff, finished=True)


def highs_options(request: MipRequest) -> dict[str, Any]:
    """Both gaps must be set, or HiGHS's "optimal" is not exact."""
    return {
        "mip_rel_gap": request.gap,
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": request.tolerance,
        # Presolve can loop for ever on numbers that it takes for 0 but that pass the tolerance.
        "small_matrix_value": min(request.tolerance / 100, 1e-9),
        "presolve": "choose" if request.presolve else "off",
        "random_seed": request.seed % 2**31,
        "objective_bound": request.cutoff / request.program.unit,
    }


class Reporter:
    """Streams HiGHS's schedules and bounds, so that ending its process loses neither."""

    seconds_between_bounds = 0.05

    def __init__(self, highs: Any, report: Report, unit: float, columns: Any = slice(None)) -> None:
        self._report, self._unit, self._columns = report, unit, columns
        self._reported_at = 0.0
        self.unreported_ticks = 0
        highs.cbMipImprovingSolution.subscribe(self._on_schedule)
        highs.cbMipInterrupt.subscribe(self._on_tick)

    def _on_schedule(self, event: Any) -> None:
        self._report(MipOutcome(-np.inf, np.array(event.data_out.mip_solution)[self._columns]))

    def _on_tick(self, event: Any) -> None:
        self.unreported_ticks += 1
        bound = event.data_out.mip_dual_bound
        if bound < np.inf and time.monotonic() > self._reported_at + self.seconds_between_bounds:
            self._report(MipOutcome(bound * self._unit, ticks=self.unreported_ticks))
            self._reported_at, self.unreported_ticks = time.monotonic(), 0
