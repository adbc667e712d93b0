"""A result together with what is needed to present it: units, labels and a baseline."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from smvs_models import InputError, Instance, Penalty
from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.derived.bill import Bill, utility_bill
from smvs_models.io.source import Rows, Source
from smvs_models.model.plan_check import checked_solution
from smvs_models.model.solution import Solution
from smvs_models.penalties import forms

from ..baseline import Baseline, baseline, delayed_jobs
from ..bill_lines import ComparedLine, compared_lines
from ..estate import Estate
from ..outcome import Outcome, choices_of, flips_of, is_constrained, served_shares
from ..resource_groups import ResourceGroup, load_kinds, resource_groups, time_text
from ..units import Measure, Units
from .brevity import BREVITY
from .sections import Shown


@dataclass(frozen=True, eq=False)
class Plan:
    """What every page, sheet and plot of one result is made from."""

    result: Outcome
    source: Source | None
    units: Units
    baseline: Baseline | None

    @classmethod
    def of(
        cls,
        result: Outcome,
        source: Source | None = None,
        *,
        units: Any = None,
        currency: str | None = None,
        before: Any = None,
    ) -> "Plan":
        """Take the arguments of `write_report`."""
        instance = result.instance
        compared = _default_baseline(result) if before is None else _earlier_plan(instance, before)
        return cls(result, source, Units.of(instance, source, units, currency), compared)

    @property
    def instance(self) -> Instance:
        return self.result.instance

    @property
    def costed_baseline(self) -> Baseline | None:
        """The baseline, if it fits and so has a cost to save on."""
        return self.baseline if self.baseline and self.baseline.cost < np.inf else None

    @property
    def baseline_fits(self) -> bool:
        data = self.instance.data
        return self.baseline is not None and data.load_cost.fits(
            data.totals(self.baseline.solution)
        )

    @property
    def is_baseline(self) -> bool:
        """Whether the plan does just what its baseline does."""
        return self.baseline is not None and _are_alike(self.result, self.baseline)

    def compared(self, cost: Callable[[Solution], float]) -> tuple[float, float]:
        """Return a cost before, or NaN if there is no `costed_baseline`, and after."""
        before = cost(self.costed_baseline.solution) if self.costed_baseline else np.nan
        return float(before), float(cost(self.result.solution))

    @cached_property
    def bill(self) -> Bill | None:
        """What the utility charges for the plan, if there is a tariff."""
        return utility_bill(self.instance.data, self.instance.data.totals(self.result.solution))

    @cached_property
    def bill_lines(self) -> list[ComparedLine]:
        return compared_lines(self.instance, self.baseline, self.result.solution) or []

    @cached_property
    def estate(self) -> Estate | None:
        """What happens to the machines, if they are a fleet."""
        has_fleet = self.instance.data.shown_fleet is not None
        return Estate(self.instance, self.result.solution, self.units) if has_fleet else None

    @cached_property
    def served(self) -> Floats | None:
        return served_shares(self.result)

    @cached_property
    def groups(self) -> list[ResourceGroup]:
        return resource_groups(self.instance)

    @property
    def shown_groups(self) -> list[ResourceGroup]:
        return [group for group in self.groups if group.is_shown]

    @property
    def load_groups(self) -> list[ResourceGroup]:
        """The bill tells of its own meter, and the estate of what each of its machines holds."""
        return [
            group
            for group in self.groups
            if not (group.is_billed and self.bill) and not self.is_on_estate(group)
        ]

    def is_on_estate(self, group: ResourceGroup) -> bool:
        fleet = self.instance.data.fleet
        return fleet is not None and not fleet.shared[group.columns].any()

    @cached_property
    def after(self) -> Floats:
        """By resource, the load before weights, with any base load."""
        return self.instance.data.totals(self.result.solution) + self.instance.base_loads

    @cached_property
    def before(self) -> Floats:
        """The same for the baseline, or NaN."""
        if self.baseline is None:
            return np.full(self.instance.n_resources, np.nan)
        return self.instance.data.totals(self.baseline.solution) + self.instance.base_loads

    @cached_property
    def in_bottleneck(self) -> Mask:
        names = set(self.result.bottleneck)
        return np.array([name in names for name in self.instance.resources], dtype=bool)

    @cached_property
    def is_metered(self) -> bool:
        return any(group.is_meter for group in self.groups)

    @property
    def pays_largest_load(self) -> bool:
        """Whether there is one peak, over every resource, and no maximum."""
        members = self.instance.data.peak_members
        is_one_peak = self.instance.data.load_cost.is_one_peak
        return is_one_peak and len(members[0]) == self.instance.n_resources

    @cached_property
    def choices(self) -> dict[str, list[Any]]:
        return choices_of(self.result)

    @property
    def has_starts(self) -> bool:
        """Whether a job's modes are its starts, as they are with windows or a tariff."""
        return "start" in self.choices and self.instance.data.rows.named_by_time

    @cached_property
    def delayed(self) -> Mask:
        return delayed_jobs(self.instance, self.result.solution)

    @cached_property
    def terms(self) -> list[tuple[str, Penalty]]:
        return labelled_terms(self.instance, self.source.term_labels if self.source else None)

    @cached_property
    def own_table(self) -> Rows:
        """The user's own columns, less the one that holds the jobs' names."""
        header, rows = (self.source and self.source.rows()) or ([], [])
        names = self.instance.jobs
        kept = [
            k
            for k in range(len(header))
            if any(row[k].strip() != str(name) for row, name in zip(rows, names, strict=True))
        ]
        return [header[k] for k in kept], [[row[k] for k in kept] for row in rows]

    def own_columns(self, jobs: Sequence[int]) -> Rows:
        """Return a few of the user's columns to filter by. A wide table leaves out its loads."""
        header, rows = self.own_table
        kept = list(range(len(header)))
        if len(kept) > BREVITY.own_columns:
            loads = set(map(str, load_kinds(self.instance)))
            kept = [k for k in kept if header[k].strip() not in loads][: BREVITY.own_columns]
        return [header[k] for k in kept], [[rows[job][k] for k in kept] for job in jobs]

    def closest_calls(self, jobs: Ints) -> list[int]:
        """Order jobs for a table. Among those that do not fit, the dearest to reject go first."""
        flips = flips_of(self.result)
        order = np.lexsort((flips.penalty[jobs], flips.objective[jobs]))
        return [int(job) for job in jobs[order[: BREVITY.table_rows]]]

    def job(self, position: int) -> str:
        return str(self.instance.jobs[position])

    @property
    def largest_cost(self) -> float:
        before = self.costed_baseline
        return max(abs(self.result.objective), abs(before.cost) if before else 0.0)

    @property
    def statement_scale(self) -> float:
        """The size that sets the decimals of a table of costs. A utility bills to the cent."""
        return 1.0 if self.bill else self.largest_cost

    def money(self, value: float) -> str:
        """Write a cost, so that all in the summary have the same decimals."""
        return self.units.money(value, self.largest_cost)

    def group_of(self, column: int) -> ResourceGroup:
        return self.groups[int(self._group_numbers[column])]

    def measure(self, column: int) -> Measure:
        """Return how the load of a column is written."""
        return self.units.measure(self.group_of(column).kind)

    @property
    def clock(self) -> bool:
        """Whether instants are times of day."""
        return self.instance.data.columns.clock

    def time_cell(self, instant: Any) -> Shown | str:
        """Write an instant for a table, in which it sorts by time."""
        text = time_text(instant, self.clock)
        return Shown(instant, text) if isinstance(instant, float) else text

    def slot(self, column: int) -> str:
        """Return a column's time, or its name if it is one of many; else nothing."""
        layout = self.instance.layout
        if layout.resource_instants[column] is not None:
            return time_text(layout.resource_instants[column], self.clock)
        return str(layout.resource_kinds[column]) if self.group_of(column).kind is None else ""

    def place(self, column: int) -> str:
        """Return where and when a column is, such as `` on node 3 at 09:30``."""
        layout = self.instance.layout
        machine, instant = layout.resource_machines[column], layout.resource_instants[column]
        where = "" if machine is None else f" on {machine}"
        if instant is not None:
            is_plain_number = isinstance(instant, float) and not self.clock
            return f"{where} {'at time' if is_plain_number else 'at'} {self.slot(column)}"
        if self.group_of(column).kind is None:
            return f"{where} in column {self.slot(column)}"
        return where

    @cached_property
    def _group_numbers(self) -> Ints:
        numbers = np.zeros(self.instance.n_resources, dtype=np.int64)
        for number, group in enumerate(self.groups):
            numbers[group.columns] = number
        return numbers


def _default_baseline(result: Outcome) -> Baseline | None:
    """The user's own constraints are not kept, and may forbid it: it then has no cost."""
    found = baseline(result.instance)
    if found and is_constrained(result) and not _are_alike(result, found):
        return replace(found, cost=np.inf)
    return found


def _are_alike(result: Outcome, other: Baseline) -> bool:
    usage = result.instance.data.usage
    ours, theirs = result.solution, other.solution
    is_moved = theirs.machines is not None and np.any(ours.machines != theirs.machines)
    return not is_moved and np.allclose(usage(ours), usage(theirs))


def _earlier_plan(instance: Instance, before: Any) -> Baseline:
    solution = checked_solution(instance.data, before, "before")
    costs = instance.data.costs(solution)
    return Baseline("the earlier plan", solution, sum(costs), costs.penalty)


def check_source(ours: Instance, source: Any) -> None:
    """Refuse a source that is not the file of an instance."""
    if source is None:
        return
    if not isinstance(source, Source):
        raise InputError(f"source must come from read_source, not be a {type(source).__name__}.")
    theirs = source.instance
    if ours.jobs != theirs.jobs or len(ours.penalty.terms) != len(theirs.penalty.terms):
        raise InputError("source is not the file of this answer: its jobs or its penalty differ.")


def labelled_terms(instance: Instance, labels: Sequence[str] | None) -> list[tuple[str, Penalty]]:
    """Pair each term with its label: by default its kind, numbered where kinds repeat."""
    terms = instance.penalty.terms
    if labels is None:
        kinds = Counter(map(repr, terms))
        labels = [f"{t!r} {k}" if kinds[repr(t)] > 1 else repr(t) for k, t in enumerate(terms)]
    if isinstance(labels, str) or len(labels) != len(terms):
        raise InputError(f"term_labels must list one label for each of the {len(terms)} terms.")
    return list(zip(labels, terms, strict=True))


def term_cost(instance: Instance, term: Penalty, solution: Solution) -> float:
    """Return one term's part of the penalty, with the shares that partial jobs go without."""
    if instance.data.stated_partial is None:
        return float(term.value(solution.rejected))
    return replace(instance.data, penalty=term).penalty_of(solution)


def charged_groups(result: Outcome, terms: Sequence[tuple[str, Penalty]]) -> list[tuple[Any, ...]]:
    """Return the term, name, charge and number of rejected jobs of each group, dearest first."""
    rows = [
        (label, *group)
        for label, term in terms
        for group in forms.charged_groups(term, result.rejected_mask, result.instance.jobs)
    ]
    return sorted(rows, key=lambda row: -row[2])
