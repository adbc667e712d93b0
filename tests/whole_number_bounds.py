"""The bounds that rest on whole numbers, which `auto` never reaches on a tiny instance."""

import numpy as np
from wide_spreads import Enumeration, spread_instance

from smvs_models import Instance, Linear, Modes
from smvs_models.base.arrays import dense
from smvs_models.derived.steps import objective_step
from smvs_solvers.api.solve import running
from smvs_solvers.construction.first_solutions import offer_quick_schedules
from smvs_solvers.methods.blocks.instants import solve_by_instants
from smvs_solvers.methods.blocks.machines import machine_prover
from smvs_solvers.relaxation.cases import relax
from smvs_solvers.relaxation.level_ranges import branch_on_levels


def block_instance(seed):
    """Take a wide spread of numbers as it is, or as a knapsack, an assignment or a makespan."""
    instance, kind, rng = spread_instance(seed), seed // 2 % 4, np.random.default_rng([seed, 9])
    loads, tightness = dense(instance.loads), rng.choice([1, 1 - 1e-9, 1 - 1e-13])
    amounts, n = loads[loads > 0], min(len(loads), 6)
    if kind == 0 or not len(amounts):
        return instance
    if kind == 1:
        maximums = loads[:n][rng.random(n) < 0.5].sum(axis=0) * tightness
        return Instance(loads[:n], Linear(rng.choice(amounts, n)), max_loads=maximums)
    owners = np.arange(n).repeat(3)
    loads = rng.choice(amounts, 3 * n)[:, None] * np.tile(np.eye(3), (n, 1))
    if kind == 2:
        return Instance(loads, Linear(np.zeros(n)), modes=Modes(owners), mandatory=set(range(n)))
    return Instance(
        loads,
        Linear(3 * rng.choice(amounts, n)),
        modes=Modes(owners, rng.choice(amounts, 3 * n) * rng.integers(2)),
        max_loads=loads[rng.random(3 * n) < 0.35].sum(axis=0) * tightness,
    )


def check_whole_number_bounds(instance, _rng):
    best = Enumeration(instance).objectives.min()
    if best == np.inf:
        return False
    with running(instance, 20) as run:
        offer_quick_schedules(run)
        cases = relax(run, 1e-8)
        run.step = objective_step(instance)
        branch_on_levels(run, cases)
        solve_by_instants(run, cases[0].approximation.problem)
        if not run.done and (prover := machine_prover(run, cases)):
            prover.keep_up(10**9)
    bound = run.incumbent.reported_bound
    assert bound <= best * (1 + 1e-9), f"the bound {bound!r} is above the optimum {best!r}"
    return True
