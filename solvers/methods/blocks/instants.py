"""Dynamic programming over the resources in order, for jobs that each load a short stretch of them.

A state is the set of accepted jobs that are under way. Where few fit at once, as in a temporal
knapsack, there are few states, and one pass finds the optimum (Caprara, Furini and Malaguti 2013).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from smvs_models.base.arrays import Floats, Ints
from smvs_models.formulations.conditioning import SUM_ERROR
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import REJECTED, Solution

from ...runtime.run import Run

#: A set of jobs has one bit for each slot, and a job holds a slot while it is under way.
Sets = NDArray[np.uint64]
_SLOTS = 64


@dataclass(frozen=True)
class InstantParameters:
    """When the pass is given up."""

    #: At one resource, and at all of them together. A state that is kept takes 12 bytes.
    most_states: int = 200_000
    most_kept: int = 12_000_000
    #: It may use up that total at twice the even pace, and this share of it at once.
    least_share: float = 0.1


PARAMETERS = InstantParameters()


class _States(NamedTuple):
    """Sets of jobs, the least cost so far of each, and the earlier state that it came from."""

    sets: Sets
    costs: Floats
    parents: NDArray[np.int32]

    def chosen(self, positions: Ints) -> "_States":
        return _States(self.sets[positions], self.costs[positions], self.parents[positions])

    def without(self, bits: np.uint64) -> "_States":
        """Begin the next resource: let some jobs end, and keep the cheapest of equal sets."""
        by_cost = np.argsort(self.costs, kind="stable")
        sets, firsts = np.unique(self.sets[by_cost] & ~bits, return_index=True)
        return _States(sets, self.costs[by_cost[firsts]], by_cost[firsts].astype(np.int32))


def solve_by_instants(run: Run, problem: Problem) -> None:
    """Find and prove the optimum, if the problem has this form and few enough states."""
    has_form = not (problem.terms or problem.load_cost.n_peaks) and problem.n_rows == problem.n_jobs
    if not has_form or run.done or not run.components.is_on("instants"):
        return
    sweep = _Sweep(problem)
    if sweep.most_under_way > _SLOTS:
        return
    before = run.bound
    if found := sweep.optimum(run):
        value, solution = found
        run.offer(solution)
        run.prove(value * (1 - SUM_ERROR - problem.n_jobs * np.finfo(float).eps))
    run.components.record("instants", gain=run.bound - before)


class _Sweep:
    """Each job has one row. One that loads nothing is decided by itself."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._columns = problem, sparse.csc_array(problem.loads)
        resources = np.repeat(np.arange(problem.n_resources), np.diff(self._columns.indptr))
        firsts, lasts = np.full(problem.n_rows, problem.n_resources), np.zeros(problem.n_rows, int)
        np.minimum.at(firsts, self._columns.indices, resources)
        np.maximum.at(lasts, self._columns.indices, resources)
        *self._starting, self._idle = _by_resource(firsts, problem.n_resources + 1)
        lasts[self._idle] = problem.n_resources - 1
        self._ending = _by_resource(lasts + 1, problem.n_resources + 1)
        changes = np.subtract([*map(len, self._starting)], [*map(len, self._ending[:-1])])
        self.most_under_way = int(np.cumsum(changes).max())
        self._slots = np.zeros(problem.n_rows, dtype=np.uint64)
        self._rejections = np.where(problem.optional, problem.costs, np.inf)[problem.rows.owners]

    def optimum(self, run: Run) -> tuple[float, Solution] | None:
        """Return None if there are too many states, or if time is up."""
        count, free, kept = self._problem.n_resources, list(range(_SLOTS)), 0
        states = _States(np.zeros(1, np.uint64), np.zeros(1), np.zeros(1, np.int32))
        history = []
        for resource, starting in enumerate(self._starting):
            released = self._slots[self._ending[resource]]
            free += released.tolist()
            self._slots[starting] = [free.pop() for _ in starting]
            following = self._next(states.without(np.sum(np.uint64(1) << released)), resource)
            if following is None or run.stopping:
                return None
            states = following
            history.append((states.sets, states.parents))
            kept += len(states.sets)
            share = np.clip(2 * (resource + 1) / count, PARAMETERS.least_share, 1.0)
            if kept > share * PARAMETERS.most_kept:
                return None
        best = int(states.costs.argmin())
        idle_costs = np.minimum(self._problem.rows.costs, self._rejections)[self._idle]
        value = self._problem.constant + float(states.costs[best] + idle_costs.sum())
        return value, self._traced(history, best)

    def _next(self, states: _States, resource: int) -> _States | None:
        """Keep the sets that fit on a resource, and decide the jobs that start there."""
        problem, columns = self._problem, self._columns
        entries = slice(columns.indptr[resource], columns.indptr[resource + 1])
        amounts = np.zeros(_SLOTS)
        amounts[self._slots[columns.indices[entries]]] = columns.data[entries]
        # Sums in another order may differ in the last digit, which must not lose a plan.
        room = problem.load_cost.limits[resource] * (1 + SUM_ERROR) - problem.base[resource]
        octets = states.sets.astype("<u8").view(np.uint8).reshape(-1, 8)
        loads = np.unpackbits(octets, axis=1, bitorder="little") @ amounts
        fitting = np.flatnonzero(loads <= room)
        states, loads = states.chosen(fitting), loads[fitting]
        for row in self._starting[resource]:
            slot, running = self._slots[row], problem.rows.costs[row]
            taking = np.flatnonzero(loads + amounts[slot] <= room)
            taking = taking if running < np.inf else taking[:0]
            leaving = slice(None if self._rejections[row] < np.inf else 0)
            states = _States(
                np.append(states.sets[leaving], states.sets[taking] | np.uint64(1) << slot),
                np.append(
                    states.costs[leaving] + self._rejections[row], states.costs[taking] + running
                ),
                np.append(states.parents[leaving], states.parents[taking]),
            )
            loads = np.append(loads[leaving], loads[taking] + amounts[slot])
            if len(loads) > PARAMETERS.most_states:
                return None
        return states

    def _traced(self, history: list[tuple[Sets, NDArray[np.int32]]], state: int) -> Solution:
        mode_rows, owners = np.full(self._problem.n_jobs, REJECTED), self._problem.rows.owners
        running = self._idle[(self._problem.rows.costs <= self._rejections)[self._idle]]
        mode_rows[owners[running]] = running
        for starting, (sets, parents) in zip(self._starting[::-1], history[::-1], strict=True):
            accepted = starting[sets[state] >> self._slots[starting] & np.uint64(1) > 0]
            mode_rows[owners[accepted]] = accepted
            state = int(parents[state])
        return Solution(mode_rows)


def _by_resource(resources: Ints, count: int) -> list[Ints]:
    """Return for each resource the rows that name it."""
    order = np.argsort(resources, kind="stable")
    return np.split(order, np.searchsorted(resources[order], np.arange(1, count)))
