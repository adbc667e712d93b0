"""A plan on a fleet beside the present: the machines to keep, drain and buy, and the moves."""

from collections.abc import Iterator
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np

from smvs_models import InputError, Instance
from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.derived.fleet_evacuation import Evacuation, evacuations
from smvs_models.derived.fleet_moves import MoveOrder, move_order
from smvs_models.derived.fleet_room import Obstacle, Rule
from smvs_models.model.fleet import NOWHERE
from smvs_models.model.placement import Placement
from smvs_models.model.solution import Solution

from .outcome import GAP_TOLERANCE
from .resource_groups import ResourceGroup, resource_groups
from .units import Units

MOVE_COLUMNS = ("job", "from", "to")
_PINNED = "a pinned job"


class Action(StrEnum):
    """What happens to a machine. A new one is bought if its supply is unlimited, else used."""

    DRAIN = "drain"
    BUY = "buy"
    USE = "use"
    KEEP = "keep"
    IDLE = "idle"


def has_present(instance: Instance) -> bool:
    fleet = instance.data.fleet
    return fleet is not None and bool((fleet.current != NOWHERE).any())


def check_has_moves(instance: Instance) -> None:
    if instance.data.shown_fleet is None:
        raise InputError(
            "Moves need machines, and the one that each job is on now. Name them with --machines "
            "and --current, or in Python with machines= and current=."
        )


class Estate:
    """Arrays by machine follow `machines`."""

    def __init__(self, instance: Instance, solution: Solution, units: Units | None = None) -> None:
        data = instance.data
        after = data.placement(solution)
        if after is None or data.shown_fleet is None:
            raise InputError(
                "A table of machines needs a fleet. Give the machines a machine_cost, or say with "
                "current where the jobs are now."
            )
        before = data.placement(Solution(data.first_rows))
        assert before is not None
        self.instance, self.fleet, self.before, self.after = instance, after.fleet, before, after
        self.units = units or Units.of(instance, None)

    @cached_property
    def machines(self) -> Ints:
        """Those in use before or after; and where jobs have places, the single ones that idle."""
        singles = np.flatnonzero((self.fleet.types.counts == 1) & has_present(self.instance))
        numbers = np.unique(np.concatenate([self.before.used, self.after.used, singles]))
        return numbers[np.argsort(self.fleet.types.of(numbers), kind="stable")]

    @cached_property
    def names(self) -> list[str]:
        return [self.fleet.types.machine_name(machine) for machine in self.machines.tolist()]

    @cached_property
    def types(self) -> Ints:
        return self.fleet.types.of(self.machines)

    @cached_property
    def actions(self) -> list[Action]:
        now, then = (np.isin(self.machines, side.used) for side in (self.before, self.after))
        unlimited = np.isinf(self.fleet.types.counts[self.types])
        cases = [now & then, now, then & unlimited, then]
        chosen = np.select(cases, [Action.KEEP, Action.DRAIN, Action.BUY, Action.USE], Action.IDLE)
        return list(map(Action, chosen.tolist()))

    @cached_property
    def moved(self) -> Mask:
        return self.fleet.moved(self.after.machines)

    @cached_property
    def groups(self) -> list[ResourceGroup]:
        """The resources of which some machine has a maximum."""
        limited = np.isfinite(self.fleet.types.max_loads).sum(axis=0)[self.fleet.column_kinds]
        return [group for group in resource_groups(self.instance) if limited[group.columns].any()]

    def job_counts(self, side: Placement) -> Ints:
        places = np.sort(side.machines)
        ends = np.searchsorted(places, self.machines, "right")
        return np.asarray(ends - np.searchsorted(places, self.machines))

    def fullness(self, side: Placement) -> Floats:
        """By machine and group, the highest load over the maximum; NaN where there is none."""
        loads, maximums = self._loads_and_maximums(side)
        return self._by_group(loads / np.where(maximums > 0, maximums, np.nan))

    def overall_fullness(self, side: Placement) -> Floats:
        """By group, the same for all the machines in use together."""
        loads, maximums = self._loads_and_maximums(side)
        counted = np.isin(self.machines, side.used)[:, None] & ~np.isnan(maximums)
        load, most = (np.where(counted, each, 0).sum(axis=0) for each in (loads, maximums))
        return np.asarray(self._by_group((load / np.where(most > 0, most, np.nan))[None])[0])

    @cached_property
    def order(self) -> MoveOrder:
        return move_order(self.after)

    def steps(self) -> Iterator[tuple[Any, str | None, str | None]]:
        """Yield the cells under `MOVE_COLUMNS`. A job that stops or starts lacks one machine."""
        fleet, jobs = self.fleet, self.instance.jobs
        for job, leaves, arrives in self.order.steps:
            target = fleet.types.machine_name(self.after.machines[job]) if arrives else None
            yield jobs[job], fleet.place_name(job) if leaves else None, target

    @cached_property
    def evacuations(self) -> list[Evacuation | None]:
        """By machine, the trial of putting its jobs on the others; None if it runs none."""
        found = dict(zip(self.after.used.tolist(), evacuations(self.after), strict=True))
        return [found.get(machine) for machine in self.machines.tolist()]

    @cached_property
    def kept_by(self) -> list[str | None]:
        """By machine in use, the resource or the rule that stopped the trial of emptying it."""
        return [
            None if trial is None else self._kept_by(trial, machine)
            for trial, machine in zip(self.evacuations, self.machines.tolist(), strict=True)
        ]

    def cause(self, obstacle: Obstacle) -> str:
        """Name an obstacle in a few words."""
        if obstacle.rule == Rule.ROOM:
            group = next(group for group in self.groups if obstacle.subject in group.columns)
            return f"too little {self.units.measure(group.kind).name}"
        if obstacle.rule == Rule.APART:
            return "jobs kept apart"
        if obstacle.rule == Rule.PINNED:
            return _PINNED
        return "the choice of allowed machines"

    def moves_frame(self) -> Any:
        import pandas as pd

        return pd.DataFrame(list(self.steps()), columns=list(MOVE_COLUMNS), dtype=object)

    def machines_frame(self) -> Any:
        import pandas as pd

        types, sides = self.fleet.types, {"before": self.before, "after": self.after}
        shares = {name: self.fullness(side) for name, side in sides.items()}
        placed = [None if trial is None else not trial.obstacle for trial in self.evacuations]
        columns = {
            "type": [types.names[row] for row in self.types.tolist()],
            "action": list(map(str, self.actions)),
            "cost": types.costs[self.types],
            **{f"jobs_{name}": self.job_counts(side) for name, side in sides.items()},
            **{
                f"{group.name}_full_{name}": shares[name][:, k]
                for k, group in enumerate(self.groups)
                for name in sides
            },
            "covered_on_failure": pd.array(placed, dtype="boolean"),
            "kept_by": self.kept_by,
        }
        return pd.DataFrame(columns, index=pd.Index(self.names, name="machine"))

    @cached_property
    def _pinning(self) -> set[int]:
        return set(self.fleet.current[self.fleet.pinned].tolist())

    def _kept_by(self, trial: Evacuation, machine: int) -> str:
        if machine in self._pinning:
            return _PINNED
        if len(self.after.used) == 1:
            return "the lack of another machine"
        if trial.obstacle:
            return self.cause(trial.obstacle)
        fleet, current = self.fleet, self.fleet.current[trial.jobs]
        moves = (current != NOWHERE) & (current != trial.targets)
        added = moves.astype(np.int64) - self.moved[trial.jobs]
        cost = fleet.types.costs[machine % len(fleet.types)]
        if cost == 0:
            return "a machine that is free"
        if self.moved.sum() + added.sum() > fleet.max_moves:
            return "the limit on moves"
        if fleet.move_costs[trial.jobs] @ added >= cost * (1 - GAP_TOLERANCE):
            return "the cost of moves"
        if any(not fleet.shared[members].all() for members in self.instance.data.peak_members):
            return "perhaps the cost of a peak"
        return "the end of the search"

    def _loads_and_maximums(self, side: Placement) -> tuple[Floats, Floats]:
        """Return both by machine and column. Where there is no maximum, it is NaN."""
        fleet = self.fleet
        maximums = fleet.types.max_loads[self.types[:, None], fleet.column_kinds]
        loads, is_used = np.zeros(maximums.shape), np.isin(self.machines, side.used)
        rows = np.searchsorted(side.used, self.machines[is_used])
        loads[is_used] = side.loads.toarray()[rows] + side.base_loads * ~fleet.shared
        return loads, np.where(np.isfinite(maximums), maximums, np.nan)

    def _by_group(self, shares: Floats) -> Floats:
        highest = [np.fmax.reduce(shares[:, group.columns], axis=1) for group in self.groups]
        return np.array(highest).reshape(len(self.groups), len(shares)).T
