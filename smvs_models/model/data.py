"""Everything that an instance holds, as checked values."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, Mask, Matrix, frozen
from ..base.names import Name, distinct_names
from ..penalties import Penalty
from ..penalties.forms import linear_part
from .axes import Axis, ColumnAxes, RowAxes
from .curved_cost import CurvedLoadCost
from .fleet import NOWHERE, Fleet
from .load_cost import LoadCost
from .loads import PackedNames, load_matrix, rows_within, weighted
from .modes import Modes, renamed_modes, taken_modes
from .naming import mode_names, resource_names
from .peaks import PaidPeak, taken_peaks
from .placement import Placement
from .portions import Portions, taken_groups
from .schedules import ScheduleReader
from .solution import Costs, Solution


def _take(values: Any, positions: Ints) -> Any:
    return values.take(positions)


def _take_names(names: tuple[Name, ...], positions: Ints) -> tuple[Name, ...]:
    return tuple(map(names.__getitem__, positions.tolist()))


def _part(
    follows: str | None = None, take: Callable[[Any, Ints], Any] = _take, *, counts: bool = True
) -> dict[str, Any]:
    """Describe a field.

    It ``follows`` the "rows" or the "columns" of the loads when they are picked or repeated, and
    it ``counts`` unless the objective of every schedule is the same without it.
    """
    return {"follows": follows, "take": take, "counts": counts}


@dataclass(frozen=True, eq=False, repr=False)
class InstanceData:
    """The fields of an `Instance`, and the values that follow from them.

    Copies are made by `dataclasses.replace` and `reindexed`, and the fingerprint walks the fields,
    so a new field reaches them all. A ``stated_`` field is None if the user left it to its default,
    and the property of the plain name gives its value either way.
    """

    loads: Matrix
    penalty: Penalty
    mandatory_mask: Mask
    stated_weights: Floats | None = field(default=None, metadata=_part("columns"))
    stated_max_loads: Floats | None = field(default=None, metadata=_part("columns"))
    stated_peaks: tuple[PaidPeak, ...] | None = field(
        default=None, metadata=_part("columns", taken_peaks)
    )
    stated_modes: Modes | None = field(default=None, metadata=_part("rows", taken_modes))
    stated_base_loads: Floats | None = field(default=None, metadata=_part("columns"))
    stated_constant: float | None = None
    stated_portions: Floats | None = field(default=None, metadata=_part("rows"))
    portion_groups: Ints | None = field(default=None, metadata=_part("rows", taken_groups))
    stated_partial: Mask | None = None
    fleet: Fleet | None = None
    name: str | None = field(default=None, metadata=_part(counts=False))
    stated_jobs: tuple[Name, ...] | PackedNames | None = field(
        default=None, metadata=_part(counts=False)
    )
    stated_resources: tuple[Name, ...] | None = field(
        default=None, metadata=_part("columns", _take_names, counts=False)
    )
    stated_rows: RowAxes | None = field(default=None, metadata=_part("rows", counts=False))
    stated_columns: ColumnAxes | None = field(default=None, metadata=_part("columns", counts=False))

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                frozen(value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def reindexed(
        self, loads: Matrix, *, rows: Ints | None = None, columns: Ints | None = None
    ) -> "InstanceData":
        """Return the data with new loads, whose rows and columns stand for these old ones."""
        whole = self
        if rows is not None:
            axes = replace(self.rows, alternatives=self.alternatives)
            groups = self.portions.groups if self.portions else None
            whole = replace(whole, stated_modes=self.modes, stated_rows=axes, portion_groups=groups)
        if columns is not None:
            whole = replace(whole, stated_columns=self.columns)
        changes = {"loads": load_matrix(loads, None, None)}
        for each in fields(self):
            sources = {"rows": rows, "columns": columns}.get(each.metadata.get("follows", ""))
            value = getattr(whole, each.name)
            if sources is not None and value is not None:
                changes[each.name] = each.metadata["take"](value, sources)
        return replace(whole, **changes)

    def named_by_axes(self) -> "InstanceData":
        """Return the data with the names that machines and times give to resources and modes."""
        names = distinct_names(resource_names(self.columns), self.n_resources, "resource")
        modes = self.stated_modes
        if self.rows.make_names:
            modes = renamed_modes(self.modes, mode_names(self.rows, self.columns.clock))
        return replace(self, stated_resources=names, stated_modes=modes)

    @property
    def n_jobs(self) -> int:
        return len(self.mandatory_mask)

    @property
    def n_rows(self) -> int:
        return int(self.loads.shape[0])

    @property
    def n_resources(self) -> int:
        return int(self.loads.shape[1])

    @cached_property
    def jobs(self) -> tuple[Name, ...]:
        return self.schedules.job_names or tuple(range(self.n_jobs))

    @cached_property
    def resources(self) -> tuple[Name, ...]:
        return self.stated_resources or tuple(range(self.n_resources))

    @cached_property
    def weights(self) -> Floats:
        if self.stated_weights is None:
            return frozen(np.ones(self.n_resources))
        return self.stated_weights

    @cached_property
    def max_loads(self) -> Floats:
        if self.stated_max_loads is None:
            return frozen(np.full(self.n_resources, np.inf))
        return self.stated_max_loads

    @cached_property
    def base_loads(self) -> Floats:
        if self.stated_base_loads is None:
            return frozen(np.zeros(self.n_resources))
        return self.stated_base_loads

    @property
    def constant(self) -> float:
        return self.stated_constant or 0.0

    @cached_property
    def portions(self) -> Portions | None:
        """None if every job is whole. A mandatory job gets all that it needs."""
        if self.stated_portions is None:
            return None
        partial = np.zeros(self.n_jobs, dtype=bool)
        if self.stated_partial is not None:
            partial = self.stated_partial & ~self.mandatory_mask
        return Portions.of(self.modes.jobs, self.stated_portions, self.portion_groups, partial)

    @property
    def peaks(self) -> tuple[PaidPeak, ...]:
        """Whoever states maximums and no weights owns the capacity, and pays for no peak."""
        if self.stated_peaks is not None:
            return self.stated_peaks
        owned = self.stated_max_loads is not None and self.stated_weights is None
        return () if owned else (PaidPeak(),)

    @cached_property
    def peak_members(self) -> tuple[Ints, ...]:
        return tuple(frozen(peak.columns(self.n_resources)) for peak in self.peaks)

    @cached_property
    def modes(self) -> Modes:
        return self.stated_modes or Modes(np.arange(self.n_jobs))

    @property
    def has_modes(self) -> bool:
        return self.stated_modes is not None

    @property
    def shown_fleet(self) -> Fleet | None:
        """The fleet, if its machines are the user's, so that plans and outputs name them."""
        return None if self.fleet is None or self.fleet.is_groups_only else self.fleet

    @cached_property
    def features(self) -> tuple[str, ...]:
        """What goes beyond the paper's model."""
        present = {
            "max_loads": self.stated_max_loads is not None,
            "peaks": len(self.peaks) != 1 or not self.peaks[0].is_default,
            "modes": self.has_modes,
            "base_loads": self.stated_base_loads is not None or bool(self.constant),
            "curves": any(peak.curve is not None for peak in self.peaks),
            "negative_costs": self.has_modes and bool((self.modes.costs < 0).any()),
            "portions": self.stated_portions is not None,
            "fleet": self.fleet is not None,
        }
        return tuple(name for name in present if present[name])

    @cached_property
    def rows(self) -> RowAxes:
        return self.stated_rows or RowAxes.plain(self.n_rows)

    @cached_property
    def columns(self) -> ColumnAxes:
        return self.stated_columns or ColumnAxes.plain(self.resources)

    @property
    def has_times(self) -> bool:
        timed_columns = self.stated_columns is not None and self.columns.instants.labels
        return bool(timed_columns or self.rows.starts.labels)

    @cached_property
    def alternatives(self) -> Axis[Name]:
        """By row, the user's own name for its mode."""
        if self.rows.make_names or not self.has_modes:
            return self.rows.alternatives
        return Axis.of(self.modes.names)

    @cached_property
    def weighted_loads(self) -> Matrix:
        return weighted(self.loads, self.weights)

    @cached_property
    def load_cost(self) -> LoadCost:
        if "base_loads" in self.features or "curves" in self.features:
            return self.curved_cost
        prices = [peak.price for peak in self.peaks]
        return LoadCost.of(self.peak_members, prices, self.weights, self.max_loads)

    @cached_property
    def curved_cost(self) -> CurvedLoadCost:
        """The cost of load in its most general form, whatever the features."""
        resources = self.weights, self.max_loads, self.base_loads
        return CurvedLoadCost.over(self.peaks, self.peak_members, *resources, self.constant)

    @cached_property
    def fitting_rows(self) -> Mask:
        """Marks the modes that fit when nothing else runs. Some share of a portion may always."""
        capacities = self.load_cost.capacities
        if self.fleet:  # A fast machine makes a load smaller.
            capacities = np.where(self.fleet.shared, capacities, np.inf)
        fitting = rows_within(self.loads, capacities)
        return frozen(
            fitting | self.portions.flexible[self.modes.jobs] if self.portions else fitting
        )

    @cached_property
    def schedules(self) -> ScheduleReader:
        return ScheduleReader(self.stated_jobs, self.n_jobs, self.stated_modes)

    @property
    def first_rows(self) -> Ints:
        return self.schedules.first_rows

    def solution(self, schedule: Mask | Ints, field: str = "The schedule") -> Solution:
        """Read a rejected mask or mode rows."""
        return self.schedules.solution(schedule, field)

    def assigned(self, assignment: Any, field: str) -> Solution:
        """Read a mapping from the accepted jobs to the names of their modes or machines."""
        if self.shown_fleet is None:
            return self.schedules.assigned(assignment, field)
        return self.schedules.placed(assignment, field, self.shown_fleet.types)

    def usage(self, solution: Solution) -> Floats:
        """Return how far each row runs. A flexible job with no shares runs as early as it can."""
        if self.portions and solution.shares is None:
            solution = self.portions.filled(solution.mode_rows)
        if not self.has_modes and solution.shares is None:
            return (~solution.rejected).astype(np.float64)
        return solution.usage(self.n_rows)

    def placement(self, solution: Solution) -> Placement | None:
        """Return a plan's use of the fleet. Without machines, its jobs stay where they are."""
        if self.fleet is None:
            return None
        from scipy import sparse

        machines = solution.machines
        if machines is None:
            places = 0 if self.fleet.is_groups_only else self.fleet.current
            machines = np.where(solution.rejected, NOWHERE, places)
        entries = self.usage(solution), (self.modes.jobs, np.arange(self.n_rows))
        job_loads = sparse.csr_array(entries, (self.n_jobs, self.n_rows)) @ self._sparse_loads
        return Placement(self.fleet, machines, solution.rejected, job_loads, self.base_loads)

    def totals(self, solution: Solution) -> Floats:
        """Return the load on each resource, before weights."""
        if placement := self.placement(solution):
            return placement.totals
        return np.asarray(self.usage(solution) @ self.loads)

    def weighted_totals(self, solution: Solution) -> Floats:
        if self.fleet:
            return self.weights * self.totals(solution)
        return np.asarray(self.usage(solution) @ self.weighted_loads)

    def load_and_mode_cost(self, solution: Solution) -> tuple[float, float]:
        if placement := self.placement(solution):
            return self._costs_on_fleet(solution, placement)
        if self.features in ((), ("modes",)):
            # Weighted loads may be compressed where the loads themselves are not.
            columns = self.weighted_totals(solution)
        else:
            columns = self.load_cost.column_loads(self.totals(solution))
        return self.load_cost.value(columns), self._mode_cost(solution)

    def costs(self, solution: Solution) -> Costs:
        return Costs(*self.load_and_mode_cost(solution), self.penalty_of(solution))

    def penalty_of(self, solution: Solution) -> float:
        """A partial job pays the share of its cost that it does not get of its need."""
        if self.portions is None or self.stated_partial is None:
            return float(self.penalty.value(solution.rejected))
        missing = self.portions.missing(self.usage(solution))
        return float(linear_part(self.penalty.terms, self.n_jobs) @ missing)

    @cached_property
    def _sparse_loads(self) -> Any:
        from scipy import sparse

        return sparse.csr_array(self.loads)

    def _costs_on_fleet(self, solution: Solution, placement: Placement) -> tuple[float, float]:
        fleet, machines = placement.fleet, placement.machines
        mode_cost = self._mode_cost(solution) + fleet.move_cost(machines)
        if placement.fault(self.jobs, self.resources):
            return np.inf, mode_cost
        peaks = self.load_cost.value(self.load_cost.column_loads(placement.totals))
        return peaks + fleet.machine_cost(machines), mode_cost

    def _mode_cost(self, solution: Solution) -> float:
        if self.portions:
            return float(self.modes.costs @ self.usage(solution))
        return float(self.modes.costs[solution.rows].sum()) if self.has_modes else 0.0
