"""Reading an instance as parallel machines whose makespan is paid for, from its numbers alone."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..base.arrays import Floats, Ints, Mask, row_maxima
from ..base.errors import AssumptionError
from ..instance import Instance
from ..model.loads import by_column
from ..model.modes import best_rows

NO_MACHINE = -1


@dataclass(frozen=True, eq=False)
class Makespan:
    """One peak over several machines, where each mode loads the resources of a single machine.

    Attributes
    ----------
    loads
        The priced loads, sparse, on the columns of the instance's `LoadCost`.
    machines
        By row, its machine, or `NO_MACHINE` if it has no load.
    """

    instance: Instance
    loads: Any
    machines: Ints

    @classmethod
    def of(cls, instance: Instance) -> "Makespan":
        """Split the resources into as many machines as the modes allow.

        The instance must have no maximum loads. An `AssumptionError` says what else is in the way.
        """
        cost = instance.data.load_cost
        loads = sparse.csr_array(by_column(instance.loads, cost), copy=True)
        loads.eliminate_zeros()
        if cost.n_peaks > 1 and (peaks := len(np.unique(cost.peaks[loads.indices]))) > 1:
            raise AssumptionError(f"this instance pays for {peaks:,} peaks")
        counts = np.diff(loads.indptr)
        machines = np.where(counts > 0, 0, NO_MACHINE)
        if loads.shape[0] > instance.n_jobs and loads.nnz:
            firsts = loads.indices[loads.indptr[:-1][counts > 0]]
            links = (np.repeat(firsts, counts[counts > 0]), loads.indices)
            graph = sparse.csr_array((np.ones(loads.nnz), links), (loads.shape[1],) * 2)
            machines[counts > 0] = connected_components(graph, directed=False)[1][firsts]
        return cls(instance, loads, machines)

    @property
    def has_choices(self) -> bool:
        return len(self.machines) > self.instance.n_jobs

    @cached_property
    def loaded(self) -> Mask:
        """Marks the columns that some mode loads."""
        return np.bincount(self.loads.indices, minlength=self.loads.shape[1]) > 0

    @cached_property
    def lengths(self) -> Floats:
        """By row, its largest load. No schedule that uses the row costs less."""
        return row_maxima(self.loads)

    @property
    def sizes(self) -> Floats:
        """By row, its least load on a machine where r ≤ d, and its mean load on any other.

        A machine's fullest resource holds from 1 to `ratio` times the size of what runs there.
        """
        return self._sizes_and_ratio[0]

    @property
    def ratio(self) -> float:
        """The largest min{r, d} of a machine."""
        return self._sizes_and_ratio[1]

    def as_identical(self) -> tuple["Makespan", Ints]:
        """Return the same instance on identical machines, and each job's row on each machine.

        Resources that no job loads together have been split apart, and are joined here. A job with
        no load takes its cheapest mode on every machine. An `AssumptionError` says what differs.
        """
        instance, owners = self.instance, self.instance.modes.jobs
        cheapest = best_rows(owners, instance.modes.costs, instance.n_jobs)
        jobs = np.unique(owners[self.machines != NO_MACHINE]) if self.has_choices else owners[:0]
        if not len(jobs):
            return self, cheapest[:, None]

        counts = np.bincount(owners)[jobs]
        count, fullest = int(counts.max()), instance.jobs[jobs[counts.argmax()]]
        self._refuse(jobs[counts < count], f"has fewer modes than job {fullest!r}")
        order = np.lexsort((self.machines, owners))
        rows = order[np.isin(owners[order], jobs)].reshape(len(jobs), count)
        machines = np.full(len(owners), NO_MACHINE)
        machines[rows] = np.arange(count)
        if count > 1:
            self._check_twins(jobs, rows)
        placed = np.repeat(cheapest[:, None], count, axis=1)
        placed[jobs] = rows
        return replace(self, machines=machines), placed

    def _check_twins(self, jobs: Ints, rows: Ints) -> None:
        """Raise unless the columns of ``rows``, with a line for each job, are equal machines."""
        parts, costs = self.machines[rows], self.instance.modes.costs[rows]
        lengths = self.lengths[rows]
        self._refuse(jobs[(np.diff(parts) == 0).any(axis=1)], "has two modes on one machine")
        self._refuse(jobs[(costs != costs[:, :1]).any(axis=1)], "has modes that differ in cost")
        self._refuse(jobs[(lengths != lengths[:, :1]).any(axis=1)], "has modes that differ in load")
        # Jobs that share one part of a machine must share its twin on every other machine.
        model = np.zeros(parts.max() + 1, dtype=np.int64)
        model[parts] = np.arange(len(jobs))[:, None]
        for on_machine in parts.T:
            differs = (parts[model[on_machine]] != parts).any(axis=1)
            self._refuse(jobs[differs], "has other machines than the jobs beside it")
        first = self._columns(rows[:, 0])
        if any(self._columns(on_machine) != first for on_machine in rows.T[1:]):
            raise AssumptionError("the jobs' loads differ from one machine to another")

    def _refuse(self, faulty: Ints, fault: str) -> None:
        if len(faulty):
            raise AssumptionError(f"job {self.instance.jobs[faulty[0]]!r} {fault}")

    def _columns(self, rows: Ints) -> Counter[tuple[bytes, bytes]]:
        """Return what some rows put on each resource, whatever the order of the resources."""
        block = self.loads[rows]
        block = block[:, np.unique(block.indices)].tocsc()
        jobs = np.split(block.indices.astype(np.int64), block.indptr[1:-1])
        loads = np.split(block.data, block.indptr[1:-1])
        return Counter((j.tobytes(), p.tobytes()) for j, p in zip(jobs, loads, strict=True))

    @cached_property
    def _sizes_and_ratio(self) -> tuple[Floats, float]:
        loads, sizes = self.loads, np.zeros(len(self.machines))
        rows = np.flatnonzero(self.machines != NO_MACHINE)
        if not len(rows):
            return sizes, 1.0
        counts, starts, machines = np.diff(loads.indptr), loads.indptr[rows], self.machines[rows]
        owners = np.zeros(loads.shape[1], dtype=np.int64)
        owners[loads.indices] = np.repeat(self.machines, counts)
        widths = np.bincount(owners[self.loaded])
        least = np.minimum.reduceat(loads.data, starts) * (counts[rows] == widths[machines])
        ratios = np.ones(len(widths))
        with np.errstate(divide="ignore", over="ignore"):
            np.maximum.at(ratios, machines, self.lengths[rows] / least)
        means = np.add.reduceat(loads.data, starts) / widths[machines]
        sizes[rows] = np.where((ratios <= widths)[machines], least, means)
        return sizes, float(np.minimum(ratios, widths).max())
