"""Linear rows of a user's own: how they join a program, and whether a schedule meets them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Mask, row_maxima
from ..instance import Instance
from ..model.load_cost import FIT_TOLERANCE
from ..model.solution import Solution
from .conditioning import implied_bounds, tightened
from .program import Layout, Program, power_of_two

#: A solver's answer says little about a row whose coefficients differ by more than this factor.
_WIDEST_ROW = 1e7


def user_layout(instance: Instance) -> Layout:
    """Return the decisions as users see them: all peaks, and modes only if the instance has any."""
    owners = instance.modes.jobs if instance.data.has_modes else None
    return Layout(instance.n_jobs, len(instance.data.peaks), owners)


def load_expressions(loads: Any, layout: Layout) -> tuple[Any, Floats]:
    """Return each resource's load as a row over the layout's columns, and a constant."""
    entries, shape = sparse.coo_array(loads), (loads.shape[1], layout.width)
    if layout.owners is None:
        totals = np.bincount(entries.col, entries.data, shape[0]).astype(np.float64)
        return sparse.csr_array((-entries.data, (entries.col, entries.row)), shape), totals
    places = entries.col, layout.levels.stop + entries.row
    return sparse.csr_array((entries.data, places), shape), np.zeros(shape[0])


@dataclass(frozen=True, eq=False)
class SideConstraints:
    """The rows matrix·x ≥ floors, in the user's units.

    The columns are those of `user_layout`, the penalty, and then the user's own variables, which
    ``integer`` describes. Rows speak of the schedule's true peaks and penalty.
    """

    instance: Instance
    matrix: Any
    floors: Floats
    integer: Mask

    @cached_property
    def layout(self) -> Layout:
        return user_layout(self.instance)

    def known_values(self, solution: Solution, penalty: float) -> Floats:
        """Return the values that a schedule gives to the columns before the user's own."""
        values, loads = (
            np.zeros(self.layout.width),
            self.instance.resource_loads(solution.mode_rows),
        )
        columns, decided = self.layout.values(solution)
        values[columns] = decided
        values[self.layout.levels] = [
            loads[members].max(initial=0.0) for members in self.instance.data.peak_members
        ]
        return np.append(values, penalty)

    def own_values(self, values: Floats) -> Floats:
        """Read the user's variables from an answer to `joined` or `completion`."""
        own = values[len(values) - len(self.integer) :] * self._units
        return np.where(self.integer, np.round(own), own)

    def are_met(self, known: Floats, own: Floats) -> bool:
        return bool(self._met_rows(known, own).all())

    def bar_rejected_set(self, known: Floats) -> bool:
        """Tell whether a row is broken that speaks only of rejections and the penalty."""
        others = np.ones(self.matrix.shape[1])
        others[: self.layout.n_jobs] = others[self.layout.width] = 0.0
        broken = ~self._met_rows(known, np.zeros(len(self.integer)))
        return bool((broken & (abs(self.matrix) @ others == 0)).any())

    def _met_rows(self, known: Floats, own: Floats) -> Mask:
        values = np.append(known, own)
        sizes = np.append(np.abs(known), np.abs(own) + np.where(self.integer, 0.0, self._units))
        allowed = FIT_TOLERANCE * (abs(self.matrix) @ sizes)
        return np.asarray(self.matrix @ values >= self.floors - allowed)

    def completion(self, known: Floats) -> Program:
        """Return the program that looks for values of the user's variables, given the others."""
        empty, whole = sparse.csr_array((0, len(known))), np.zeros(len(known), dtype=bool)
        none, layout = np.zeros(0), Layout(0, 0, None)
        fixed = Program(0 * known, 0.0, known, known, whole, empty, none, none > 0, 1.0, layout)
        program = _extended(fixed, self.matrix, self.floors, self.integer, self._units, 0.0)
        # No row holds a fixed column any more, and HiGHS would refuse a huge bound.
        own = np.arange(len(program.costs)) >= len(known)
        lower, upper = (np.where(own, ends, 0.0) for ends in (program.lower, program.upper))
        return replace(program, lower=lower, upper=upper)

    def joined(self, program: Program, scale: float, slack: float, *, exact: bool) -> Program:
        """Add the rows to a program for the schedules that cost less than ``scale``.

        Unless its penalty is ``exact``, rows that ask for a high penalty are left to `are_met`.
        """
        layout, width = self.layout, len(program.costs)
        matrix, floors = self.matrix, self.floors
        if not exact:
            kept = np.flatnonzero(matrix[:, [layout.width]].toarray().ravel() <= 0)
            matrix, floors = matrix[kept], floors[kept]
        peaks = _PeakRows(self.instance, layout, scale, matrix[:, layout.levels])

        # Each of our columns as a row over the program's, the peaks' and the user's.
        count = width + len(peaks.integer) + len(self.integer)
        places = np.arange(layout.width) - layout.n_peaks + program.layout.n_peaks
        places[: layout.n_jobs] = np.arange(layout.n_jobs)
        places[layout.levels] = width + np.arange(layout.n_peaks)
        identity = sparse.eye_array(count, format="csr")
        penalty = np.append(program.costs * program.unit, np.zeros(count - width))
        penalty[layout.n_jobs : program.layout.width] = 0.0
        own = identity[count - len(self.integer) :]
        placing = sparse.vstack([identity[places], sparse.csr_array(penalty[None]), own])
        floors = floors - matrix[:, [layout.width]] @ np.array([program.constant * program.unit])
        selectors = np.arange(width + layout.n_peaks, width + len(peaks.integer))
        rows = sparse.vstack(
            [matrix @ placing, peaks.rows @ identity[np.append(places, selectors)]]
        )
        return _extended(
            program,
            rows,
            np.append(floors, peaks.floors),
            np.append(peaks.integer, self.integer),
            np.append(peaks.units, self._units),
            slack,
        )

    @cached_property
    def _units(self) -> Floats:
        """For each of the user's variables, a power of two that is small beside its rows."""
        first, instance = self.layout.width + 1, self.instance
        sizes = np.append(np.ones(first), self.integer.astype(np.float64))
        sizes[self.layout.levels] = _typical(instance.weighted_loads)
        sizes[first - 1] = _typical(instance.weighted_loads)
        entries = sparse.coo_array(self.matrix[:, first:])
        for _ in range(3):  # A variable that meets only others of its kind takes after them.
            rest = np.maximum(
                row_maxima(sparse.csr_array(abs(self.matrix) * sizes)), abs(self.floors)
            )
            least = np.full(len(self.integer), np.inf)
            shares = np.where(rest > 0, rest, np.inf)[entries.row] / np.abs(entries.data)
            np.minimum.at(least, entries.col, shares)
            sizes[first:] = np.where(
                sizes[first:] > 0, sizes[first:], np.nan_to_num(least, posinf=0)
            )
        return np.array([power_of_two(size) for size in sizes[first:]])


def _typical(loads: Any) -> float:
    amounts = sparse.coo_array(loads).data
    return float(np.quantile(amounts, 0.25, method="lower")) if len(amounts) else 0.0


class _PeakRows:
    """Ties a column to each peak that some row mentions.

    The rows are over the layout's columns and then selectors. Where a row gains from a high peak,
    a selector picks the resource whose load the peak may not pass.
    """

    def __init__(self, instance: Instance, layout: Layout, scale: float, mentions: Any) -> None:
        entries = sparse.coo_array(mentions)
        loads, totals = load_expressions(instance.weighted_loads, layout)
        most = np.ones(instance.loads.shape[0]) @ instance.weighted_loads
        raised = np.unique(entries.col[entries.data > 0]).tolist()
        count = layout.width + sum(len(instance.data.peak_members[peak]) for peak in raised)
        identity, first = sparse.eye_array(count, format="csr"), layout.width
        loads = loads @ identity[: layout.width]
        blocks = [(identity[:0], np.zeros(0))]
        self.units = np.ones(count - layout.width + layout.n_peaks)
        for peak, members in enumerate(instance.data.peak_members):
            price, level = instance.data.peaks[peak].price, identity[[layout.n_jobs + peak]]
            highest = min(most[members].max(initial=0.0), 2 * scale / price if price else np.inf)
            blocks += [(level, np.zeros(1)), (-level, np.array([-highest]))]
            self.units[peak] = power_of_two(min(highest, _typical(instance.weighted_loads)))
            above = level[np.zeros(len(members), dtype=np.int64)] - loads[members]
            if peak in entries.col:
                blocks.append((above, totals[members]))
            if peak in raised and len(members):
                selectors, first = identity[first : first + len(members)], first + len(members)
                blocks.append((-above - highest * selectors, -totals[members] - highest))
                blocks.append((sparse.csr_array(selectors.sum(axis=0)[None]), np.ones(1)))
                blocks += [
                    (selectors, np.zeros(len(members))),
                    (-selectors, -np.ones(len(members))),
                ]
        self.rows = sparse.vstack([rows for rows, _ in blocks], format="csr")
        self.floors = np.concatenate([floors for _, floors in blocks])
        self.integer = np.arange(len(self.units)) >= layout.n_peaks


def _extended(
    program: Program, rows: Any, floors: Floats, integer: Mask, units: Floats, slack: float
) -> Program:
    """Add free columns, to be counted in ``units``, and rows, which are tightened and scaled."""
    width, free = len(program.costs), np.full(len(integer), np.inf)
    integer = np.append(program.integer, integer)
    rows = sparse.coo_array(rows @ sparse.diags_array(np.append(np.ones(width), units)))
    rows.eliminate_zeros()
    box = np.append(program.lower, -free), np.append(program.upper, free)
    if implied := implied_bounds(rows, floors, integer, *box):
        box = implied
        rows, floors = tightened(rows, floors, integer, *box)
    else:
        rows, floors = sparse.csr_array((1, len(integer))), np.ones(1)
    sizes = abs(rows)
    largest, counts = row_maxima(sizes), np.diff(sizes.indptr)
    owners = np.repeat(np.arange(len(counts)), counts)
    tiny = sizes.data * _WIDEST_ROW < largest[owners]
    # A few tiny coefficients on variables of a small range hardly move a row.
    stretched = tiny & ((box[1] - box[0])[sizes.indices] > 1)
    doubtful = stretched.any() or (4 * np.bincount(owners, tiny, len(counts)) > counts).any()
    # Giving way would let a continuous variable break the row every time.
    floors = floors - slack * largest * (sizes @ ~integer == 0)
    factors = np.array([16 / power_of_two(size) for size in largest])
    own = sparse.hstack([program.matrix, sparse.csr_array((len(program.floors), len(free)))])
    return replace(
        program,
        costs=np.append(program.costs, np.zeros(len(free))),
        lower=box[0],
        upper=box[1],
        integer=integer,
        matrix=sparse.vstack([own, sparse.diags_array(factors) @ rows], format="csr"),
        floors=np.append(program.floors, floors * factors),
        equal=np.append(program.equal, np.zeros(len(floors), dtype=bool)),
        ill_conditioned=bool(doubtful),
    )
