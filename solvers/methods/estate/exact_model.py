"""A fleet's exact program as the solver is given it, and the fewest moves among its optima."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from smvs_models.base.arrays import Floats, Mask
from smvs_models.formulations.extending import continuing, joined
from smvs_models.formulations.fleet_program import FleetModel, count_variables
from smvs_models.formulations.outer_approximation import OuterApproximation
from smvs_models.formulations.problem import Problem
from smvs_models.formulations.program import Program
from smvs_models.model.fleet import Fleet
from smvs_models.model.solution import Solution

from ...backends.mip import MipOutcome, MipRequest
from ...runtime.clock import Stopped
from ...runtime.run import Run
from ..closing import SLACK, ExactModel, native_highs
from ..site.plans import nearest_plan


@dataclass(frozen=True)
class ExactParameters:
    #: `auto` calls the solver on programs with up to this many pairs of a mode and a machine.
    most_variables: int = 30_000
    few_variables: int = 100
    #: The share of the time left that looking for fewer moves may take.
    moves_share: float = 0.3
    #: Plans within this share of the objective are equally cheap.
    tie: float = 1e-11


PARAMETERS = ExactParameters()


def suits_solver(run: Run, fleet: Fleet) -> bool:
    return count_variables(run.instance.data, fleet, _budget(run)) <= PARAMETERS.most_variables


def is_small(run: Run, fleet: Fleet) -> bool:
    """Tell whether the solver is done before the engine has loaded."""
    return count_variables(run.instance.data, fleet, _budget(run)) <= PARAMETERS.few_variables


def _budget(run: Run) -> float:
    """Return the most that the machines can cost in a plan that is no dearer than the best."""
    return run.objective - run.incumbent.plain_bound + run.incumbent.noise


class ExactEstate(ExactModel):
    _built: tuple[Program, int]

    def __init__(self, run: Run, fleet: Fleet) -> None:
        self._fleet, self._model = fleet, FleetModel(run.instance.data, fleet, _budget(run))
        self.penalty = OuterApproximation(Problem.of(run.instance))

    @property
    def n_decisions(self) -> int:
        model = self._model
        return len(model.site.portions.group_owners) + model.data.n_jobs + len(model.machines)

    def build(self, run: Run, excluded: Sequence[Mask]) -> None:
        self._built = self._model.encode(self.penalty.model(), slack=SLACK, excluded=excluded)

    def program(self) -> tuple[Program, int]:
        return self._built

    def plan(self, values: Floats) -> Solution:
        site = self._model.site
        return self._model.lifted(nearest_plan(site, site.layout.usage(values)))

    def start(self, plan: Solution) -> Solution:
        return self._model.projected(plan)

    def settle(self, run: Run, plan: Solution) -> None:
        run.offer(plan)

    def reduce_moves(self, run: Run) -> None:
        """Look for a plan that costs no more than the best, and moves fewer jobs."""
        before = self._moves(run.solution)
        if not before:
            return
        program, n_loads = self._model.encode(self.penalty.model())
        builder, allowed = continuing(program), run.objective + PARAMETERS.tie * abs(run.objective)
        as_cheap = builder.rows(np.array([program.constant - allowed / program.unit]))
        builder.put(as_cheap, np.arange(len(program.costs)), -program.costs)
        moves = np.zeros(len(program.costs))
        moves[self._model.share_columns] = self._model.moves_by_share
        counting = replace(joined(program, builder), costs=moves, constant=0.0, unit=1.0)
        request = MipRequest(counting, n_loads, 0.0, run.seed, start=self.start(run.solution))

        def take(outcome: MipOutcome) -> None:
            values = outcome.values
            if values is not None and self._moves(plan := self.plan(values)) < self._moves(
                run.solution
            ):
                run.offer(plan, on_tie=True)

        with suppress(Stopped):
            take(
                native_highs(run.fork(reporting=False, share=PARAMETERS.moves_share))(request, take)
            )

    def _moves(self, plan: Solution) -> int:
        assert plan.machines is not None
        return int(self._fleet.moved(plan.machines).sum())
