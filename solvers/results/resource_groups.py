"""The columns of the loads, gathered into what a planner calls one resource."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Floats, Ints, sum_by
from smvs_models.base.names import Name
from smvs_models.model.axes import UNLABELLED

from .wording import amount

#: More kinds than this, with no times, are taken as the slots of one resource.
MOST_KINDS = 20
#: The machine of a column that belongs to all machines together.
SHARED = UNLABELLED


@dataclass(frozen=True, eq=False)
class ResourceGroup:
    """One kind of resource, on every machine and at every time.

    Attributes
    ----------
    kind
        Its name, or None for many columns with no times, such as the slots of a day.
    slots
        Its instants in order, or the names of those many columns, or just None.
    columns, places, machines
        For each of its columns, the position in the instance, in ``slots`` and among the machines.
    is_meter
        Whether it holds a tariff's means over quarter hours.
    is_billed
        Whether a tariff has added it: those means, means over other windows, or months' energy.
    """

    kind: Name | None
    slots: list[Any]
    columns: Ints
    places: Ints
    machines: Ints
    is_meter: bool = False
    is_billed: bool = False

    @property
    def name(self) -> str:
        return "load" if self.kind is None else str(self.kind)

    @property
    def is_shown(self) -> bool:
        """The meter stands for all that a tariff works out from it."""
        return self.is_meter or not self.is_billed

    @property
    def has_slots(self) -> bool:
        return self.slots != [None]

    @property
    def is_shared(self) -> bool:
        """Whether there is one for all machines together, as there is with no machines."""
        return bool((self.machines == SHARED).any())

    def totals(self, by_resource: Floats) -> Floats:
        """Return, by slot, the amount on all machines together."""
        counted = (self.machines == SHARED) == self.is_shared
        return sum_by(self.places[counted], by_resource[self.columns[counted]], len(self.slots))

    def highest(self, by_resource: Floats) -> Floats:
        """Return, by slot, the largest amount in any one column; NaN counts as none."""
        highest = np.full(len(self.slots), np.nan)
        np.fmax.at(highest, self.places, by_resource[self.columns])
        return highest

    def by_machine(self) -> list[tuple[int, Ints]]:
        """Return each machine, or `SHARED`, with its columns."""
        order = np.argsort(self.machines, kind="stable")
        machines, firsts = np.unique(self.machines[order], return_index=True)
        return list(zip(machines.tolist(), np.split(self.columns[order], firsts[1:]), strict=True))


def resource_groups(instance: Instance) -> list[ResourceGroup]:
    """Return the groups in the order of their first columns."""
    axes = instance.data.columns
    machines = np.asarray(axes.machines.codes, dtype=np.int64)
    many = not instance.data.has_times and len(axes.kinds.labels) > MOST_KINDS
    labels: Any = axes.kinds.values if many else axes.instants.values
    members: dict[Name | None, list[int]] = {}
    for column, kind in enumerate(axes.kinds.values):
        members.setdefault(None if many else kind, []).append(column)
    groups = []
    for name, columns in members.items():
        slots = {label: k for k, label in enumerate(dict.fromkeys(labels[c] for c in columns))}
        places = np.array([slots[labels[column]] for column in columns])
        roles = bool(axes.metered[columns[0]]), bool(axes.billed[columns[0]])
        groups.append(
            ResourceGroup(name, [*slots], np.array(columns), places, machines[columns], *roles)
        )
    return groups


def load_kinds(instance: Instance) -> list[Name]:
    """Return the user's own loads."""
    axes = instance.data.columns
    return list(dict.fromkeys(map(axes.load_of, axes.kinds.labels)))


def time_text(instant: Any, clock: bool = False) -> str:
    """Write a date and time, a time of day, or a plain number."""
    if isinstance(instant, datetime):
        return f"{instant:%Y-%m-%d %H:%M}" + (f":{instant:%S}" if instant.second else "")
    if clock:
        hours, minutes = divmod(round(instant * 60), 60)
        return f"{hours:02}:{minutes:02}"
    return amount(instant)
