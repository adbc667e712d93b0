"""A result together with what is needed to present it: units, labels and a baseline."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from smvs_models import InputError, Instance, Penalty
from smvs_models.base.arrays import Floats, Mask
from smvs_models.base.names import Name
from smvs_models.io.source import Rows, Source
from smvs_models.model.layout import METERED
from smvs_models.model.solution import Solution
from smvs_models.penalties.explicit import ExplicitPenalty

from ..results.baseline import Baseline, delayed_jobs
from ..results.resource_groups import ResourceGroup, has_clock_times, resource_groups, time_text
from ..results.result import Result
from ..results.units import Units

#: How the name of a monthly or a daily peak ends.
BILLED_PERIOD = re.compile(r"(?:^|, )([0-9]{4}-(?:0[1-9]|1[0-2]))(-[0-9]{2})?$")


@dataclass(frozen=True, eq=False)
class Plan:
    """What every page, sheet and plot of one result is made from."""

    result: Result
    source: Source | None
    units: Units
    baseline: Baseline | None

    @classmethod
    def of(
        cls,
        result: Result,
        source: Source | None = None,
        *,
        units: Any = None,
        currency: str | None = None,
        before: Any = None,
    ) -> "Plan":
        """Take the arguments of `write_report`."""
        if not isinstance(result, Result):
            raise InputError(f"A Result is needed here, not {type(result).__name__}.")
        instance = result.instance
        if before is None:
            compared = result._baseline
        else:
            rows = instance.mode_rows(before, field="before")
            compared = Baseline("the earlier plan", rows, sum(instance.data.costs(Solution(rows))))
        return cls(result, source, Units.of(instance, source, units, currency), compared)

    @property
    def instance(self) -> Instance:
        return self.result.instance

    @property
    def costed_baseline(self) -> Baseline | None:
        """The baseline, if it fits and so has a cost to save on."""
        return self.baseline if self.baseline and self.baseline.cost < np.inf else None

    @cached_property
    def groups(self) -> list[ResourceGroup]:
        return resource_groups(self.instance)

    @cached_property
    def after(self) -> Floats:
        """By resource, the load before weights."""
        return self.instance.resource_totals(self.result.mode_rows)

    @cached_property
    def before(self) -> Floats:
        """The same for the baseline, or NaN."""
        if self.baseline is None:
            return np.full(self.instance.n_resources, np.nan)
        return self.instance.resource_totals(self.baseline.mode_rows)

    @cached_property
    def in_bottleneck(self) -> Mask:
        names = set(self.result.bottleneck)
        return np.array([name in names for name in self.instance.resources], dtype=bool)

    @cached_property
    def is_metered(self) -> bool:
        return any(group.name.startswith(METERED) for group in self.groups)

    @cached_property
    def chosen(self) -> dict[str, str]:
        """The title of each choice. The user's own columns are often called Start and End."""
        timed = {"start": "Planned start", "end": "Planned end"}
        return {name: timed.get(name, name.capitalize()) for name in self.result._choices}

    @cached_property
    def delayed(self) -> Mask:
        return delayed_jobs(self.instance, self.result.mode_rows)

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

    def money(self, value: float, *, aligned: bool = False) -> str:
        """Write a line of the bill, so that all lines have the same decimals."""
        before = self.costed_baseline
        scale = max(self.result.objective, before.cost if before else 0.0)
        return self.units.money(value, scale, aligned=aligned)

    def kind(self, column: int) -> Name | None:
        """Return the kind of the group that holds a column."""
        return None if self.groups[0].kind is None else self.instance.layout.resource_kinds[column]

    def time(self, instant: Any) -> str:
        return time_text(instant, self._clock)

    def slot(self, column: int) -> str:
        """Return a column's time, or its name if it is one of many; else nothing."""
        layout = self.instance.layout
        if layout.resource_instants[column] is not None:
            return self.time(layout.resource_instants[column])
        return str(layout.resource_kinds[column]) if self.kind(column) is None else ""

    def place(self, column: int) -> str:
        """Return where and when a column is, such as `` on node 3 at 09:30``."""
        machine, slot = self.instance.layout.resource_machines[column], self.slot(column)
        joint = "at" if ":" in slot else "in column" if self.kind(column) is None else "at time"
        return (f" on {machine}" if machine else "") + (f" {joint} {slot}" if slot else "")

    @cached_property
    def _clock(self) -> bool:
        return has_clock_times(self.instance)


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


def charged_groups(result: Result, terms: Sequence[tuple[str, Penalty]]) -> list[tuple[Any, ...]]:
    """Return the term, name, charge and number of rejected jobs of each group, dearest first."""
    rows = [
        (label, *group)
        for label, term in terms
        if isinstance(term, ExplicitPenalty)
        for group in term.charged_groups(result.rejected_mask, result.instance.jobs)
    ]
    return sorted(rows, key=lambda row: -row[2])
