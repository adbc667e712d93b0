"""Raising the bound of an assignment problem target by target, with a knapsack for each machine."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from smvs_models.base.arrays import Floats

from ...relaxation.cases import Case
from ...runtime.background import is_ready
from ...runtime.run import Run
from .assignment import Assignment
from .knapsack_tree import KnapsackTree
from .knapsacks import Ascent, Options, ascend, option_penalties


@dataclass(frozen=True)
class MachineParameters:
    """The targets, and the work that they get beside the search."""

    #: The prices for all plans are raised in turns. After one that closes less than this share of
    #: the gap the steps are halved, until they are this short.
    root_ascent: Ascent = field(
        default_factory=lambda: Ascent(most_steps=60, momentum=0.8, decay=0.98)
    )
    good_rise: float = 0.02
    least_length: float = 0.02
    #: For a makespan, the steps aim at this multiple of all the machines' room.
    overfull_goal: float = 1.02
    #: The first target lies this share of the gap above the bound, or one step of the objective.
    first_stride: float = 1e-3
    #: The stride doubles after a tree that took less than this work, or this multiple of the last.
    little_work: int = 50_000_000
    slow_growth: float = 1.5
    #: The work for each unit of the search's, while targets fall quickly and once they do not.
    quick_ratio: float = 3.0
    slow_ratio: float = 0.3
    #: A target is slow past this much work.
    patience: int = 4_000_000_000


PARAMETERS = MachineParameters()


def machine_prover(run: Run, cases: list[Case]) -> "MachineProver | None":
    """Return a prover if the instance is an assignment problem."""
    if len(cases) > 1 or not run.components.is_on("knapsacks"):
        return None
    assignment = Assignment.of(cases[0].approximation.problem, run.objective)
    if assignment is None:
        return None
    return MachineProver(run, assignment, cases[0].duals.resource_prices)


def load_knapsacks() -> None:
    """Call the kernels for the first time."""
    zero, one = np.zeros(1, dtype=np.int64), np.ones(1, dtype=np.int64)
    options = Options(zero, zero, one, np.zeros(1))
    ascend(options, one, np.ones(1), 1.0, 1.0, PARAMETERS.root_ascent, np.empty(4))
    option_penalties(options, one, np.ones(1), np.empty(4))


class MachineProver:
    """Takes turns with the search. It offers the plans that it meets, and proves what it can.

    For a makespan, the target sets the machines' room. The tree then looks for the least sum of
    sizes, which cannot be more than all the room.
    """

    def __init__(self, run: Run, assignment: Assignment, resource_prices: Floats) -> None:
        self._run, self._assignment = run, assignment
        costs = assignment.sizes.astype(np.float64) if assignment.is_makespan else assignment.costs
        self._options = Options(assignment.jobs, assignment.machines, assignment.sizes, costs)
        # At these prices of the jobs the bound is at least the relaxation's.
        by_size = np.append(resource_prices * assignment.units, 0.0)
        if assignment.is_makespan:
            by_size /= by_size[:-1].mean() or 1.0
        self._prices = np.full(assignment.problem.n_jobs, np.inf)
        np.minimum.at(
            self._prices, assignment.jobs, costs + by_size[assignment.machines] * assignment.sizes
        )
        self._steps = self._prove_targets()
        self._tree = KnapsackTree(self._options, assignment.rooms(run.objective), self._prices)
        self._earlier_work = self._search_work = 0
        self._credit = 0.0

    @property
    def is_closing(self) -> bool:
        return self._work > 0 and self._tree.work < PARAMETERS.patience

    @property
    def _work(self) -> int:
        return self._earlier_work + self._tree.work

    def keep_up(self, search_work: int) -> None:
        """Do the work that is due, now that the search has done so much in all."""
        run, bound, work = self._run, self._run.bound, self._work
        if run.done or not is_ready(run, load_knapsacks):
            return
        is_slow = self._tree.work >= PARAMETERS.patience
        ratio = PARAMETERS.slow_ratio if is_slow else PARAMETERS.quick_ratio
        self._credit += ratio * (search_work - self._search_work)
        self._search_work = search_work
        while self._work < self._credit and not run.done:
            next(self._steps)
        run.components.record("knapsacks", work=self._work - work, gain=run.bound - bound)

    def _prove_targets(self) -> Iterator[None]:
        """Yield after every short step. This never ends, but is not asked once the run is done."""
        run, is_makespan = self._run, self._assignment.is_makespan
        if not is_makespan:
            for bound in self._raised_roots(lambda: run.objective, run.objective):
                run.prove(bound)
                yield
        stride = max(PARAMETERS.first_stride * (run.objective - run.bound), run.step)
        while True:
            target = min(run.least_to_prove(run.bound, stride), run.cutoff)
            # Rounding can leave the bound at the cutoff with the gap still open.
            target = target if target > run.bound else run.objective
            self._earlier_work, last_work = self._work, self._tree.work
            self._tree = KnapsackTree(self._options, self._assignment.rooms(target), self._prices)
            yield from self._try_makespan(target) if is_makespan else self._try_cost(target, stride)
            if self._tree.work < max(PARAMETERS.little_work, PARAMETERS.slow_growth * last_work):
                stride = min(2 * stride, max((run.objective - run.bound) / 2, stride))
            yield

    def _try_cost(self, target: float, stride: float) -> Iterator[None]:
        run = self._run
        while not self._tree.finished:
            if run.bound >= target:
                return
            self._visit(target, stride)
            target = min(target, max(run.cutoff, np.nextafter(run.bound, np.inf)))
            yield
        # The plans that the tree met have been valued, so none costs less than the objective.
        run.prove(min(target, run.objective))

    def _try_makespan(self, target: float) -> Iterator[None]:
        run, overfull = self._run, float(self._assignment.rooms(target).sum()) + 0.5
        for _ in self._raised_roots(lambda: PARAMETERS.overfull_goal * overfull, overfull):
            yield
        while not self._tree.finished:
            if not run.bound < target <= run.objective:
                return
            self._visit(overfull, 1.0)
            yield
        run.prove(min(target, run.objective))

    def _visit(self, target: float, least_lack: float) -> None:
        self._tree.visit(target, least_lack)
        while self._tree.found:
            self._run.offer(self._assignment.solution(self._tree.found.pop()))

    def _raised_roots(self, goal: Callable[[], float], enough: float) -> Iterator[float]:
        """Raise the prices for all of the tree's plans, and yield their bound after each turn."""
        ascent, bound = PARAMETERS.root_ascent, -np.inf
        while ascent.length > PARAMETERS.least_length and bound < enough:
            root = self._tree.raise_root(goal(), enough, ascent)
            if not root.bound - bound > PARAMETERS.good_rise * (goal() - root.bound):
                ascent = ascent._replace(length=ascent.length / 2)
            bound, self._prices = root.bound, root.prices
            yield bound
