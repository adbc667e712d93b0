"""Problems in which each mode loads one machine, restated in whole sizes."""

from dataclasses import dataclass

import numpy as np

from smvs_models.base.arrays import Floats, Ints
from smvs_models.formulations.conditioning import SUM_ERROR
from smvs_models.formulations.problem import Problem
from smvs_models.model.load_cost import FIT_TOLERANCE, common_step
from smvs_models.model.solution import REJECTED, Solution


@dataclass(frozen=True)
class AssignmentParameters:
    """How large the knapsacks' tables may be."""

    #: A machine has at most this many units of room. Finer loads are rounded down.
    most_room: int = 2000
    #: The most cells for one machine, and for all.
    most_cells: int = 4_000_000
    most_cells_in_all: int = 50_000_000


PARAMETERS = AssignmentParameters()


@dataclass(frozen=True, eq=False)
class Assignment:
    """Either every machine has a maximum, or all that counts is the makespan.

    Rejections and modes with no load are options of size 0, on a last machine with no room.

    Attributes
    ----------
    rows, jobs, machines, sizes, costs
        By option, in order of machine. The row of a rejection is `REJECTED`.
    units
        By machine, the load that a size of 1 stands for.
    """

    problem: Problem
    rows: Ints
    jobs: Ints
    machines: Ints
    sizes: Ints
    costs: Floats
    units: Floats

    @classmethod
    def of(cls, problem: Problem, objective: float) -> "Assignment | None":
        """Return None if the problem has another form, or tables that are too large."""
        if not _has_form(problem):
            return None
        loads, count = problem.sparse_loads, problem.n_resources
        loaded = np.diff(loads.indptr) > 0
        machines, amounts = np.full(problem.n_rows, count), np.zeros(problem.n_rows)
        machines[loaded], amounts[loaded] = loads.indices, loads.data
        allowances = problem.load_cost.allowances(np.array([objective * (1 + SUM_ERROR)]))
        usable = np.isfinite(problem.rows.costs) & (amounts <= np.append(allowances, 0)[machines])
        rows, rejectable = np.flatnonzero(usable), np.flatnonzero(problem.optional)
        jobs = np.append(problem.rows.owners[rows], rejectable)
        machines = np.append(machines[rows], np.full(len(rejectable), count))
        amounts = np.append(amounts[rows], np.zeros(len(rejectable)))
        pairs = (jobs * count + machines)[machines < count]
        if len(np.unique(pairs)) < len(pairs):  # A knapsack could take a job twice.
            return None

        order = np.argsort(machines, kind="stable")
        starts = np.searchsorted(machines[order], np.arange(1, count + 1))
        steps = [common_step(each) for each in np.split(amounts[order], starts)[:-1]]
        units = np.maximum(steps, allowances / PARAMETERS.most_room)
        units[units == 0] = 1.0
        cells = np.bincount(machines, minlength=count + 1)[:-1] * (allowances / units + 1)
        if cells.max() > PARAMETERS.most_cells or cells.sum() > PARAMETERS.most_cells_in_all:
            return None
        sizes = np.floor(amounts / np.append(units, 1.0)[machines] * (1 + 2 * FIT_TOLERANCE))
        costs = np.append(problem.rows.costs[rows], problem.costs[rejectable])
        rows = np.append(rows, np.full(len(rejectable), REJECTED))
        rows, jobs, machines = rows[order], jobs[order], machines[order]
        return cls(
            problem, rows, jobs, machines, sizes[order].astype(np.int64), costs[order], units
        )

    @property
    def is_makespan(self) -> bool:
        return self.problem.load_cost.n_peaks > 0

    def rooms(self, level: float) -> Ints:
        """Return the sizes that hold every plan that fits, with a makespan of at most ``level``."""
        allowances = self.problem.load_cost.allowances(np.array([level]))
        # The margin covers what the sizes were rounded up by, and the errors of adding up loads.
        rooms = np.floor(allowances / self.units * (1 + 4 * FIT_TOLERANCE + SUM_ERROR))
        return np.append(rooms, 0).astype(np.int64)

    def solution(self, options: Ints) -> Solution:
        """Return the plan that takes these options, one for each job."""
        mode_rows = np.full(self.problem.n_jobs, REJECTED)
        mode_rows[self.jobs[options]] = self.rows[options]
        return Solution(mode_rows)


def _has_form(problem: Problem) -> bool:
    if problem.modes is None or problem.terms or problem.n_resources < 2:
        return False
    if problem.constant or problem.base.any():
        return False
    is_makespan = problem.load_cost.is_one_peak and not (
        problem.optional.any() or problem.modes.costs.any()
    )
    if problem.load_cost.n_peaks and not is_makespan:
        return False
    return bool(np.diff(problem.sparse_loads.indptr).max() <= 1)
