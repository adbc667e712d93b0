"""Mixed-integer programs in matrix form, and a builder for them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Ints, Mask
from ..model.modes import best_rows
from ..model.solution import REJECTED, Solution


class Layout(NamedTuple):
    """A program's first columns: the jobs' rejections, the peaks' levels, then the modes."""

    n_jobs: int
    n_peaks: int
    owners: Ints | None

    @property
    def levels(self) -> slice:
        return slice(self.n_jobs, self.n_jobs + self.n_peaks)

    @property
    def width(self) -> int:
        return self.n_jobs + self.n_peaks + (0 if self.owners is None else len(self.owners))

    def usage(self, values: Floats) -> Floats:
        """Return how far each row of the loads runs."""
        if self.owners is None:
            return 1.0 - values[: self.n_jobs]
        return values[self.levels.stop : self.width]

    def solution(self, values: Floats) -> Solution:
        rejected = values[: self.n_jobs] > 0.5
        if self.owners is None:
            return Solution.rejecting(rejected)
        rows = best_rows(self.owners, -self.usage(values), self.n_jobs)
        return Solution(np.where(rejected, REJECTED, rows))

    def values(self, solution: Solution) -> tuple[Ints, Floats]:
        """Return the columns that a solution sets, and their values."""
        usage = np.zeros(0) if self.owners is None else solution.usage(len(self.owners))
        return np.delete(np.arange(self.width), self.levels), np.append(solution.rejected, usage)


@dataclass(frozen=True, eq=False)
class Exclusion:
    """Of these rows running and these jobs being rejected, at most ``most`` may hold at once."""

    rows: Ints
    rejected: Ints
    most: int

    @classmethod
    def of(cls, solution: Solution) -> "Exclusion":
        return cls(solution.rows, np.flatnonzero(solution.rejected), len(solution.mode_rows) - 1)


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise unit × (constant + costs·x) with matrix·x ≥ floors and lower ≤ x ≤ upper.

    Rows marked ``equal`` hold with equality. No solver's bound counts if ``ill_conditioned``.
    """

    costs: Floats
    constant: float
    lower: Floats
    upper: Floats
    integer: Mask
    matrix: Any
    floors: Floats
    equal: Mask
    unit: float
    layout: Layout
    ill_conditioned: bool = False

    @property
    def n_jobs(self) -> int:
        return self.layout.n_jobs


class Builder:
    """Collects variables and rows. Costs are given in the instance's unit and scaled here."""

    def __init__(self, layout: Layout, unit: float, cap: float = np.inf) -> None:
        self.layout = layout
        self.unit = unit
        self.cap = cap
        #: Whether the program is for a dense tableau, whose size is its rows × its columns.
        self.dense = False
        self.constant = 0.0
        self.n_variables = 0
        self.n_rows = 0
        self._variables: list[tuple[Floats, Mask]] = []
        self._costs: list[tuple[Ints, Floats]] = []
        self._rows: list[tuple[Floats, Mask]] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []

    def variables(self, costs: Floats, upper: Any = 1.0, *, integer: bool = False) -> Ints:
        """Add variables from 0 to ``upper``, and return their columns."""
        columns = self.n_variables + np.arange(len(costs))
        self.n_variables += len(costs)
        self._variables.append((np.full(len(costs), upper, float), np.full(len(costs), integer)))
        self.charge(columns, costs)
        return columns

    def charge(self, columns: Ints, costs: Floats) -> None:
        """Add to the costs of variables."""
        self._costs.append((columns, costs))

    def rows(self, floors: Floats, *, equal: bool = False) -> Ints:
        """Add rows, to be filled with `put`, and return their numbers."""
        rows = self.n_rows + np.arange(len(floors))
        self.n_rows += len(floors)
        self._rows.append((floors, np.full(len(floors), equal)))
        return rows

    def put(self, rows: Any, columns: Any, values: Any) -> None:
        """Add coefficients; the arguments broadcast."""
        first, second, third = (part.ravel() for part in np.broadcast_arrays(rows, columns, values))
        self._entries.append((first, second, third))

    def at_least(self, larger: Any, smaller: Any) -> Ints:
        """Add one row ``larger ≥ smaller`` for each pair of columns."""
        rows = self.rows(np.zeros(np.broadcast(larger, smaller).size))
        self.put(rows, larger, 1.0)
        self.put(rows, smaller, -1.0)
        return rows

    def exclude(self, exclusions: Sequence[Exclusion]) -> None:
        for exclusion in exclusions:
            rows, rejected, most = exclusion.rows, exclusion.rejected, exclusion.most
            if self.layout.owners is None:  # A row runs unless its job is rejected.
                row = self.rows(np.array([float(len(rows) - most)]))
                self.put(row, rows, 1.0)
            else:
                row = self.rows(np.array([-float(most)]))
                self.put(row, self.layout.levels.stop + rows, -1.0)
            self.put(row, rejected, -1.0)

    def build(self) -> Program:
        upper, integer = (np.concatenate(part) for part in zip(*self._variables, strict=True))
        floors, equal = (np.concatenate(part) for part in zip(*self._rows, strict=True))
        charged, amounts = (np.concatenate(part) for part in zip(*self._costs, strict=True))
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), (self.n_rows, self.n_variables))
        return Program(
            costs=np.bincount(charged, amounts, self.n_variables) / self.unit,
            constant=self.constant / self.unit,
            lower=np.zeros(self.n_variables),
            upper=upper,
            integer=integer,
            matrix=matrix,
            floors=floors - drop_negligible(matrix, upper),
            equal=equal,
            unit=self.unit,
            layout=self.layout,
        )


def drop_negligible(matrix: Any, upper: Floats, negligible: float = 2e-9) -> Floats:
    """Remove tiny coefficients, and return how far each floor must drop to keep a relaxation.

    HiGHS would drop those of 1e-9 and less, whichever way that moves the optimum.
    """
    tiny = np.flatnonzero(np.abs(matrix.data) < negligible)
    helping = tiny[matrix.data[tiny] > 0]
    rows = np.searchsorted(matrix.indptr, helping, side="right") - 1
    most = matrix.data[helping] * upper[matrix.indices[helping]]
    matrix.data[tiny] = 0.0
    matrix.eliminate_zeros()
    return np.bincount(rows, most, matrix.shape[0]).astype(np.float64)


def power_of_two(value: float) -> float:
    """Return a power of two near a value, by which scaling is exact; 1 for 0."""
    return float(np.ldexp(1.0, np.frexp(value)[1] - 1)) if value > 0 else 1.0
