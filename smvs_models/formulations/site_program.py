"""The program of an instance with base loads, curves, negative costs or flexible jobs.

Its first columns are those of any `Layout`: the part of each job that is turned away, each peak's
rise above its floor, and the share of each row. Its first rows hold the loads.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Ints, Mask, sum_by
from ..certificates.witnesses import Witness
from ..model.data import InstanceData
from ..model.portions import Portions
from ..model.solution import Solution
from .encodings import WitnessReader, encode_term
from .problem import Problem
from .program import Builder, Layout, Program, power_of_two
from .site_segments import PeakSegments, Pieces, Profile, Segment, convex_envelope, exact_profile


class Cuts(NamedTuple):
    """Rows matrix·x ≥ floors that whole answers meet anyway. Few of them bind in a relaxation."""

    matrix: Any
    floors: Floats


@dataclass(frozen=True, eq=False)
class SiteEncoding:
    """A program, and how to read it.

    Attributes
    ----------
    columns, scales
        For each of the first rows, its column of the load cost, and what it is divided by.
    gates
        By row of the loads, the variable that must allow it to run, or −1. That is its job's
        rejection, or the choice of its group.
    """

    program: Program
    columns: Ints
    scales: Floats
    gates: Ints
    readers: Sequence[WitnessReader]

    def prices(self, duals: Floats, n_columns: int) -> Floats:
        """Return the price of a unit in each column of the load cost."""
        prices = np.zeros(n_columns)
        prices[self.columns] = np.maximum(duals[: len(self.columns)], 0.0) / self.scales
        return prices * self.program.unit

    def witnesses(self, duals: Floats) -> list[Witness]:
        own = duals[: len(self.program.floors)]
        signed = np.where(self.program.equal, own, np.maximum(own, 0.0))
        return [reader(signed * self.program.unit) for reader in self.readers]

    def gate_rows(self, rows: Ints) -> Cuts:
        """Return the inequalities that hold the shares of some rows under their gates."""
        layout, gates, count = self.program.layout, self.gates[rows], len(rows)
        rejections = gates < layout.n_jobs
        values = np.column_stack([np.where(rejections, -1.0, 1.0), np.full(count, -1.0)])
        places = np.column_stack([gates, layout.levels.stop + rows])
        entries = values.ravel(), places.ravel(), 2 * np.arange(count + 1)
        matrix = sparse.csr_array(entries, (count, len(self.program.costs)))
        return Cuts(matrix, np.where(rejections, -1.0, 0.0))

    @property
    def all_gates(self) -> Cuts:
        """With these, the relaxation is as tight as the best certificate."""
        return self.gate_rows(np.flatnonzero(self.gates >= 0))


class SiteModel:
    """What all the programs of one instance share. Columns are those of its `CurvedLoadCost`."""

    def __init__(self, data: InstanceData) -> None:
        self.data, self.cost = data, data.curved_cost
        columns = sparse.csr_array(data.loads)[:, self.cost.resources]
        self.loads = sparse.csr_array(columns @ sparse.diags_array(self.cost.factors))
        self.portions = data.portions or Portions.whole(data.modes.jobs, data.n_jobs)
        self.layout = Layout(data.n_jobs, self.cost.n_peaks, self.portions.owners)

    @property
    def is_convex(self) -> bool:
        return all(curve.convex for curve in self.cost.curves.values())

    def levels(self, usage: Floats) -> Floats:
        return self.cost.levels(self.cost.base_columns + usage @ self.loads)

    def linking_levels(self, n_variables: int) -> Mask:
        """Mark the rises of the peaks over several resources, among a program's variables."""
        linking = np.zeros(n_variables, dtype=bool)
        linking[self.layout.levels] = [len(members) > 1 for members in self.cost.members]
        return linking

    def decisions(self, solution: Solution) -> tuple[Ints, Floats]:
        """Return the variables that a plan's whole decisions settle, and their values."""
        portions, layout = self.portions, self.layout
        groups = portions.groups[solution.mode_rows[~solution.rejected]]
        in_use = np.isin(portions.groups, groups)
        # A partial job that gets nothing may yet take any of its rows.
        undecided = (portions.partial & solution.rejected)[portions.owners]
        rows = np.flatnonzero(~(portions.flexible[portions.owners] & in_use) & ~undecided)
        jobs = np.flatnonzero(~portions.partial)
        values = np.append(solution.rejected[jobs], in_use[rows]).astype(np.float64)
        return np.append(jobs, layout.levels.stop + rows), values

    @cached_property
    def most_loads(self) -> Floats:
        """By column, a load that the jobs cannot pass together."""
        entries, portions = sparse.coo_array(self.loads), self.portions
        n_columns = max(self.loads.shape[1], 1)
        pairs, places = np.unique(
            portions.owners[entries.row] * n_columns + entries.col, return_inverse=True
        )
        for_whole_need = np.zeros(len(pairs))
        np.maximum.at(for_whole_need, places, entries.data / portions.sizes[entries.row])
        by_job = np.minimum(for_whole_need, sum_by(places, entries.data, len(pairs)))
        return sum_by(pairs % n_columns, by_job, self.loads.shape[1]) * (1 + 1e-8)

    @cached_property
    def highest_levels(self) -> Floats:
        return self.cost.levels(self.cost.base_columns + self.most_loads)

    @cached_property
    def level_scales(self) -> Floats:
        """By peak, a unit of its level in which one job's load is about 1."""
        largest = self.cost.levels(self._largest_loads)
        return np.where(largest > 0, np.ldexp(1.0, np.frexp(largest)[1] - 1), 1.0)

    def exact_segments(self) -> PeakSegments:
        """Follow each curve as far as the jobs can take it."""
        cost, highest = self.cost, self.highest_levels
        profiles = {
            peak: exact_profile(
                curve, cost.prices[peak], cost.base_levels[peak], None, highest[peak]
            )
            for peak, curve in cost.curves.items()
        }
        return PeakSegments.of(cost, profiles)

    def convex_segments(self, pieces: Mapping[int, Pieces], steep: float) -> PeakSegments:
        """Take each curve's envelope, within some of its pieces.

        A level may pass its last piece at the price ``steep`` for one job's load, so that a
        hopeless choice of pieces gets prices that prove a high bound.
        """
        cost, profiles = self.cost, {}
        for peak, curve in cost.curves.items():
            exact = exact_profile(
                curve, cost.prices[peak], cost.base_levels[peak], pieces.get(peak)
            )
            floor, paid, segments = convex_envelope(exact)
            if floor + sum(segment.width for segment in segments) < np.inf:
                steepest = max((segment.slope for segment in segments), default=0.0)
                segments = [*segments, Segment(np.inf, steepest + steep / self.level_scales[peak])]
            # Nothing may cost more at any level, and then any floor that is out of reach will do.
            floor = floor if segments else self.highest_levels[peak]
            profiles[peak] = Profile(floor, paid, segments)
        return PeakSegments.of(cost, profiles)

    def encode(
        self,
        penalty: Problem,
        peaks: PeakSegments,
        *,
        slack: float = 0.0,
        scaled: bool = True,
        excluded: Sequence[Mask] = (),
        usual_costs: Sequence[Floats] = (),
    ) -> SiteEncoding:
        """State the model with these peaks, and the costs and terms of ``penalty``.

        Loads may pass their maximums and levels by the share ``slack``. Unless ``scaled``, costs
        and levels are in the instance's own units. The ``excluded`` sets of jobs may not be the
        rejected ones. ``usual_costs`` are those of variables that the caller will add.
        """
        data, portions = self.data, self.portions
        scales = self.level_scales if scaled else np.ones(self.cost.n_peaks)
        builder = Builder(
            self.layout, self._unit(penalty.costs, *usual_costs) if scaled else 1.0, penalty.cap
        )
        builder.constant = peaks.constant + penalty.constant
        jobs = builder.variables(penalty.costs, penalty.optional)
        # The bound on a rise never binds, so that the whole price of a peak falls on its rows.
        reach = 2 * np.maximum(self.highest_levels - peaks.floors, 0.0) / scales + 1
        rises = builder.variables(peaks.slopes * scales, reach)
        shares = builder.variables(data.modes.costs, data.fitting_rows)

        columns, row_scales = self._put_loads(builder, peaks.floors, scales, slack)
        needs = builder.rows(np.ones(data.n_jobs), equal=True)
        builder.put(needs, jobs, 1.0)
        builder.put(needs[portions.owners], shares, portions.sizes)
        gates = self._put_groups(builder, shares)
        for peak, profile in peaks.profiles.items():
            _put_segments(builder, rises[peak], reach[peak], scales[peak], profile.segments)
        readers = [encode_term(term, builder) for term in penalty.terms]
        for rejected in excluded:
            differs = builder.rows(np.array([1.0 - rejected.sum()]))
            builder.put(differs, jobs, np.where(rejected, -1.0, 1.0))

        program = builder.build()
        integer = program.integer.copy()
        integer[jobs], integer[shares] = ~portions.partial, ~portions.flexible[portions.owners]
        return SiteEncoding(replace(program, integer=integer), columns, row_scales, gates, readers)

    @cached_property
    def _largest_loads(self) -> Floats:
        largest = np.zeros(self.loads.shape[1])
        np.maximum.at(largest, self.loads.indices, self.loads.data)
        return largest

    def _unit(self, *others: Floats) -> float:
        """Return a cost well below the usual ones, against which tolerances are negligible."""
        on_peaks = self.cost.prices * self.level_scales
        kinds = [np.abs(costs) for costs in (*others, self.data.modes.costs, on_peaks)]
        usual = [float(np.median(costs[costs > 0])) for costs in kinds if costs.any()]
        return power_of_two(max(min(usual, default=1.0), max(usual, default=1.0) / 2**16))

    def _put_loads(
        self, builder: Builder, floors: Floats, level_scales: Floats, slack: float
    ) -> tuple[Ints, Floats]:
        """Hold each column that can pass its floor or its maximum, and return those columns."""
        cost, layout = self.cost, builder.layout
        maximums = cost.maximums[cost.resources] * np.where(cost.in_peak, 1.0, cost.factors)
        ceilings = np.where(cost.in_peak, np.append(floors, 0.0)[cost.peaks], maximums)
        room = ceilings - cost.base_columns
        columns = np.flatnonzero(self.most_loads > np.maximum(room, 0.0))
        room = room[columns]
        room += slack * (np.abs(ceilings[columns]) + np.abs(cost.base_columns[columns]))
        own_scales = np.ldexp(1.0, np.frexp(self._largest_loads)[1] - 1)
        scales = np.where(cost.in_peak, np.append(level_scales, 1.0)[cost.peaks], own_scales)[
            columns
        ]

        rows = builder.rows(-room / scales)
        entries = sparse.coo_array(self.loads[:, columns])
        builder.put(
            entries.col, layout.levels.stop + entries.row, -entries.data / scales[entries.col]
        )
        rising, peaks = cost.rise_entries(columns)
        builder.put(rows[rising], layout.n_jobs + peaks, 1.0)
        return columns, scales

    def _put_groups(self, builder: Builder, shares: Ints) -> Ints:
        """Keep each flexible job to one group of its rows, and return the gate of each row."""
        portions = self.portions
        owners = portions.group_owners
        has_choice: Mask = portions.flexible & (np.bincount(owners, minlength=self.data.n_jobs) > 1)
        gates = np.where(portions.flexible & ~portions.partial, np.arange(self.data.n_jobs), -1)
        gates = gates[portions.owners]
        groups = np.flatnonzero(has_choice[owners])
        chosen = builder.variables(np.zeros(len(groups)), integer=True)
        jobs, places = np.unique(owners[groups], return_inverse=True)
        at_most_one = builder.rows(np.full(len(jobs), -1.0))
        builder.put(at_most_one[places], chosen, -1.0)

        rows = np.flatnonzero(has_choice[portions.owners])
        within = np.searchsorted(groups, portions.groups[rows])
        served = builder.rows(np.zeros(len(groups)))
        builder.put(served, chosen, 1.0)
        builder.put(served[within], shares[rows], -portions.sizes[rows])
        gates[rows] = chosen[within]
        return gates


def _put_segments(
    builder: Builder, rise: int, reach: float, scale: float, segments: Sequence[Segment]
) -> None:
    """Split a rise into segments. At a jump or a lower slope, a binary makes them fill in order."""
    row = builder.rows(np.zeros(1))
    builder.put(row, rise, -1.0)
    widths = np.minimum([segment.width / scale for segment in segments], 2 * reach)
    filled = builder.variables(np.array([segment.slope * scale for segment in segments]), widths)
    builder.put(row, filled, 1.0)
    starts = [
        index
        for index, segment in enumerate(segments)
        if segment.jump or (index and segment.slope < segments[index - 1].slope)
    ]
    runs = np.split(np.arange(len(segments)), starts)
    entered = builder.variables(np.array([segments[index].jump for index in starts]), integer=True)
    builder.at_least(entered[:-1], entered[1:])
    for gate, before, after in zip(entered, runs[:-1], runs[1:], strict=True):
        for sign, run in ((1.0, before), (-1.0, after)):
            links = builder.rows(np.zeros(len(run)))
            builder.put(links, filled[run], sign)
            builder.put(links, gate, -sign * widths[run])
