"""Maximum loads, peaks, machines and time windows for generated instances."""

# Annotations stay unevaluated, so that start-up does not import numpy.random.
from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base import limits
from ..base.arrays import Floats, Ints
from ..base.errors import InputError, suggestion
from ..instance import Instance
from ..model.peaks import Peak
from ..penalties import Penalty

MACHINE_KINDS = ("identical", "related", "unrelated")
#: The slowest related machine multiplies loads by this.
SLOWEST = 4


@dataclass(frozen=True)
class Extensions:
    """Which parts of the wider model an instance has. The defaults give the paper's model."""

    machines: int | None = None
    machine_kind: str = "identical"
    horizon: int | None = None
    n_peaks: int | None = None
    max_loads: bool = False

    def check(self, n_resources: int) -> None:
        """Refuse values and mixtures that make no sense."""
        for field, least in (("machines", 1), ("horizon", 1), ("n_peaks", 0)):
            if getattr(self, field) is not None:
                check_count(getattr(self, field), field, least)
        if self.machine_kind not in MACHINE_KINDS:
            raise InputError(
                f"Unknown machine_kind {self.machine_kind!r}."
                f"{suggestion(self.machine_kind, MACHINE_KINDS)} "
                f"The kinds are: {', '.join(MACHINE_KINDS)}."
            )
        if self.machine_kind != "identical" and self.machines is None:
            raise InputError(f"For {self.machine_kind} machines, say how many machines there are.")
        if self.n_peaks == 0 and not self.max_loads:
            raise InputError("With no peak, loads cost nothing, so there must be maximum loads.")
        if (self.n_peaks or 0) > 1 and n_resources == 1:
            raise InputError("With one resource all peaks are the same, so there can be only one.")
        limits.check_limit(self.machines or 1, limits.MAX_MACHINES, "machines")
        limits.check_limit(self.horizon or 1, limits.MAX_PERIODS, "periods in the horizon")
        limits.check_limit(self.n_peaks or 1, limits.MAX_PERIODS // n_resources + 1, "peaks")


class TimeWindows(NamedTuple):
    """By job, the earliest start, the latest end, and how long it runs in between."""

    starts: Ints
    ends: Ints
    durations: Ints


@dataclass(frozen=True, eq=False)
class InstanceData:
    """An instance as a paper states it, before machines and starts become modes.

    Attributes
    ----------
    loads
        By machine, job and resource. One layer stands for all machines if they are identical.
    max_loads
        By resource, for every machine and instant.
    peaks
        Each one's price, and the positions of its resources or None for all.
    """

    loads: Floats
    penalty: Penalty
    machines: int | None = None
    windows: TimeWindows | None = None
    max_loads: Floats | None = None
    peaks: Sequence[tuple[float, Ints | None]] | None = None
    mandatory: Sequence[int] = ()

    @property
    def resources(self) -> list[Any]:
        """Positions, unless they become part of longer names."""
        positions = range(self.loads.shape[2])
        return [f"r{k}" for k in positions] if self.machines or self.windows else list(positions)

    def instance(self, name: str | None = None) -> Instance:
        """Return the instance, with a mode for each machine and start."""
        resources = self.resources
        options: dict[str, Any] = {"mandatory": self.mandatory, "max_loads": self.max_loads}
        if self.machines or self.windows:
            options["resources"] = resources
        if self.peaks is not None:
            options["peaks"] = [
                Peak(None if members is None else [resources[k] for k in members], price)
                for price, members in self.peaks
            ]
        # Where machines differ, ones mark the places that their loads will go to.
        loads = self.loads[0] if len(self.loads) == 1 else np.ones(self.loads.shape[1:])
        if self.windows is None:
            instance = Instance(loads, self.penalty, name=name, **options)
        else:
            starts, ends, durations = self.windows
            instance = Instance.from_intervals(
                starts, ends, loads, self.penalty, durations=durations, name=name, **options
            )
        if self.machines:
            instance = instance.on_machines(self.machines)
        return instance if len(self.loads) == 1 else self._with_each_machines_loads(instance)

    def _with_each_machines_loads(self, instance: Instance) -> Instance:
        from scipy.sparse import coo_array

        layout, entries = instance.layout, coo_array(instance.loads)
        machines = _positions(layout.mode_machines, layout.machines)[entries.row]
        kinds = _positions(layout.resource_kinds, self.resources)[entries.col]
        entries.data = self.loads[machines, instance.modes.jobs[entries.row], kinds]
        return instance.replace(loads=entries.tocsr())


def _positions(names: Sequence[Any], known: Sequence[Any]) -> Ints:
    places = {name: place for place, name in enumerate(known)}
    return np.array([places[name] for name in names], dtype=np.int64)


def random_windows(rng: np.random.Generator, n_jobs: int, horizon: int, slack: int) -> TimeWindows:
    """Jobs last up to half of the horizon, and may start up to ``slack`` periods late."""
    durations = rng.integers(1, (horizon + 1) // 2 + 1, n_jobs)
    lengths = np.minimum(durations + rng.integers(0, min(slack, horizon) + 1, n_jobs), horizon)
    starts = rng.integers(0, horizon - lengths + 1)
    return TimeWindows(starts, starts + lengths, durations)


def random_peaks(
    rng: np.random.Generator, n_peaks: int, n_resources: int
) -> list[tuple[float, Ints | None]]:
    """The first peak is over all resources, and each other over some. Prices add up to about 1."""
    shares = rng.uniform(0.5, 1.5, n_peaks)
    prices = [float(f"{share / shares.sum():.2g}") for share in shares]
    return [
        (
            price,
            np.sort(rng.permutation(n_resources)[: rng.integers(1, n_resources)]) if k else None,
        )
        for k, price in enumerate(prices)
    ]


def check_count(value: Any, field: str, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{field} must be a whole number, {least} or more, not {value!r}.")
