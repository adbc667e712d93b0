"""A plan that takes one job at a time, and the ways in which the next job can still run."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from smvs_models import Instance
from smvs_models.base.arrays import Floats, Ints
from smvs_models.model.fleet import NOWHERE
from smvs_models.model.modes import rows_by_job
from smvs_models.model.portions import NEED_TOLERANCE
from smvs_models.model.solution import REJECTED, Solution

from .growing_placement import GrowingPlacement


class Option(NamedTuple):
    """A way to run a job: some rows, how far each runs, and on a fleet the machine."""

    rows: Ints
    shares: Floats
    added_cost: float
    machine: int = NOWHERE


class GrowingPlan:
    """Every job counts as rejected until it is added."""

    def __init__(self, instance: Instance) -> None:
        self.data = data = instance.data
        self.mode_rows = np.full(data.n_jobs, REJECTED)
        self.shares = np.zeros(data.n_rows)
        self.totals = np.zeros(data.n_resources)
        self.placement = GrowingPlacement(data) if data.fleet else None
        self._loads = sparse.csr_array(data.loads)
        self._order, self._starts = rows_by_job(data.modes.jobs, data.n_jobs)

    def solution(self) -> Solution:
        return Solution(
            self.mode_rows.copy(),
            self.shares.copy() if self.data.portions else None,
            self.placement.machines.copy() if self.placement else None,
        )

    def rows(self, job: int) -> Ints:
        return self._order[self._starts[job] : self._starts[job + 1]]

    def is_flexible(self, job: int) -> bool:
        return self.data.portions is not None and bool(self.data.portions.flexible[job])

    def options(self, job: int) -> dict[Any, Option]:
        """Return the ways that fit, by the names that an assignment gives them."""
        found = {}
        for rows, shares in self._ways(job):
            mode = self.data.modes.names[rows[0]]
            for option in self.priced(job, rows, shares):
                name: Any = mode
                if self.placement:
                    machine = self.placement.fleet.types.machine_name(option.machine)
                    name = (mode, machine) if self.data.has_modes else machine
                found[name] = option
        return found

    def priced(self, job: int, rows: Ints, shares: Floats) -> Iterator[Option]:
        """Yield an option for each place at which these shares fit."""
        load, before = self._load(rows, shares), self._load_cost(self.totals)
        own_cost = float(self.data.modes.costs[rows] @ shares)
        places = [(NOWHERE, 0.0, self.totals + load)]
        for machine, cost, totals in self.placement.places(job, load) if self.placement else places:
            if (after := self._load_cost(totals)) < np.inf:
                yield Option(rows, shares, after - before + own_cost + cost, machine)

    def add(self, job: int, option: Option) -> None:
        self.mode_rows[job], self.shares[option.rows] = option.rows[0], option.shares
        load = self._load(option.rows, option.shares)
        if self.placement:
            self.totals = self.placement.add(job, option.machine, load)
        else:
            self.totals = self.totals + load

    def _ways(self, job: int) -> Iterator[tuple[Ints, Floats]]:
        rows, portions = self.rows(job), self.data.portions
        if portions is None or not portions.flexible[job]:
            yield from ((row, np.ones(1)) for row in rows[:, None])
            return
        for group in np.unique(portions.groups[rows]):
            steps = rows[portions.groups[rows] == group]
            shares = self._earliest_shares(steps, portions.sizes[steps])
            is_met = shares @ portions.sizes[steps] >= 1 - NEED_TOLERANCE
            if is_met or (portions.partial[job] and shares.any()):
                yield steps[shares > 0], shares[shares > 0]

    def _earliest_shares(self, rows: Ints, portions: Floats) -> Floats:
        """Run as early and as fully as the maximums allow."""
        room = self.data.max_loads - self.data.base_loads - self.totals
        shares, missing = np.zeros(len(rows)), 1.0
        for step, row in enumerate(rows.tolist()):
            if missing <= NEED_TOLERANCE / 4:
                break
            columns, load = self._entries(row)
            fitting = (room[columns] / load).min(initial=1.0)
            shares[step] = min(fitting, missing / portions[step]) * (fitting > NEED_TOLERANCE)
            room[columns] -= shares[step] * load
            missing -= shares[step] * portions[step]
        return shares

    def _entries(self, row: int) -> tuple[Ints, Floats]:
        span = slice(self._loads.indptr[row], self._loads.indptr[row + 1])
        amounts = self._loads.data[span]
        return self._loads.indices[span][amounts > 0], amounts[amounts > 0]

    def _load(self, rows: Ints, shares: Floats) -> Floats:
        load = np.zeros(self.data.n_resources)
        for row, share in zip(rows.tolist(), shares.tolist(), strict=True):
            columns, amounts = self._entries(row)
            load[columns] += share * amounts
        return load

    def _load_cost(self, totals: Floats) -> float:
        return self.data.load_cost.value(self.data.load_cost.column_loads(totals))
