"""Machines by type. However many there are of a type, they take one row."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.names import Name, as_name
from .axes import Axis


@dataclass(frozen=True, eq=False)
class MachineTypes:
    """A machine's number is its type + the number of types × its copy, which counts from 0.

    Attributes
    ----------
    counts, costs
        By type, how many there are, which may be infinite, and what each costs if it runs any job.
    max_loads, speeds
        By type and kind of resource. A speed divides a job's load.
    zonings
        By the name of a column of the machines' table, the zone of each type.
    """

    names: tuple[str, ...]
    counts: Floats
    costs: Floats
    max_loads: Floats
    speeds: Floats
    zonings: dict[str, Axis[Name]]

    def __len__(self) -> int:
        return len(self.names)

    def of(self, machines: Ints) -> Ints:
        """Return the type of each machine."""
        return machines % len(self)

    def exist(self, machines: Ints) -> Any:
        return (machines >= 0) & (machines // len(self) < self.counts[self.of(machines)])

    def machine_name(self, machine: int) -> str:
        copy, row = divmod(int(machine), len(self))
        return self.names[row] if self.counts[row] == 1 else f"{self.names[row]} {copy + 1}"

    def find(self, name: Any) -> int | None:
        """Return the number of the machine that a user means, or None if there is none."""
        text = str(as_name(name))
        stem, _, copy = text.rpartition(" ")
        candidates = [self._rows.get(text)]
        if stem in self._rows and copy.isdecimal() and len(copy) < 10:
            candidates.append(self._rows[stem] + len(self) * (int(copy) - 1))
        for machine in candidates:
            is_there = machine is not None and self.exist(np.array(machine))
            if machine is not None and is_there and self.machine_name(machine) == text:
                return machine
        return None

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.names)}
