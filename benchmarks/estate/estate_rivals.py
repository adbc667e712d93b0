"""The textbook model of an estate on SCIP and CP-SAT. Each returns machines by job, and a bound.

All jobs are mandatory, and loads are whole numbers.
"""

import time

import numpy as np

from smvs_solvers.packing.estate import translated
from smvs_solvers.packing.first_plans import first_plans

#: A larger model takes longer to build than a run may last.
MOST_PAIRS = 400_000


class Textbook:
    """A binary for each machine, and then one for each job on each machine."""

    def __init__(self, instance):
        self.loads, self.fleet = instance.loads, instance.data.fleet
        types, estate = self.fleet.types, translated(instance).estate
        # No better plan has more machines of a type than the cost of best fit would buy.
        _, cost, _ = min(map(estate.rank, first_plans(estate)))
        most = np.minimum(cost // types.costs, instance.n_jobs)
        homes = self.fleet.current[self.fleet.current >= 0]
        np.maximum.at(most, types.of(homes), homes // len(types) + 1)
        counts = np.minimum(types.counts, most)
        self.machines = np.concatenate(
            [row + len(types) * np.arange(int(count)) for row, count in enumerate(counts)]
        )
        self.shape = instance.n_jobs, len(self.machines)
        self.is_too_large = np.prod(self.shape) > MOST_PAIRS

    @property
    def costs(self):
        fleet = self.fleet
        moving = fleet.move_costs[:, None] * self._moves
        return np.append(fleet.types.costs[fleet.types.of(self.machines)], moving).tolist()

    def rows(self):
        """Yield variables, their factors, and the least and the most that they add up to."""
        fleet, pairs = (
            self.fleet,
            self.shape[1] + np.arange(np.prod(self.shape)).reshape(self.shape),
        )
        for choices in pairs.tolist():
            yield choices, [1] * len(choices), 1, 1
        groups = np.split(fleet.apart.jobs, np.flatnonzero(np.diff(fleet.apart.groups)) + 1)
        for position, room in enumerate(fleet.types.max_loads[fleet.types.of(self.machines)]):
            here = pairs[:, position]
            for loads, most in zip(self.loads.T.astype(int).tolist(), room, strict=True):
                yield [*here.tolist(), position], [*loads, -int(most)], None, 0
            for jobs in filter(len, groups):
                yield [*here[jobs].tolist(), position], [1] * len(jobs) + [-1], None, 0
        if fleet.max_moves < np.inf:
            moves = pairs[self._moves].tolist()
            yield moves, [1] * len(moves), None, int(fleet.max_moves)

    def plan(self, values):
        return self.machines[np.reshape(values[self.shape[1] :], self.shape).argmax(axis=1)]

    @property
    def _moves(self):
        current = self.fleet.current[:, None]
        return (current >= 0) & (current != self.machines)


def scip(textbook, deadline, copy):
    """SCIP searches on one core, so each core runs a copy. The second favours heuristics."""
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    variables = [model.addVar(vtype="B", obj=cost) for cost in textbook.costs]
    for columns, factors, least, most in textbook.rows():
        if time.perf_counter() > deadline:
            return None, 0.0
        total = pyscipopt.quicksum(f * variables[k] for k, f in zip(columns, factors, strict=True))
        model.addCons(pyscipopt.ExprCons(total, least, most))
    if copy:
        model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.AGGRESSIVE)
    model.setParam("limits/time", max(deadline - time.perf_counter(), 0.01))
    model.optimize()
    best = model.getBestSol() if model.getNSols() else None
    plan = None if best is None else textbook.plan([best[each] for each in variables])
    return plan, max(model.getDualbound(), 0.0)


def cp_sat(textbook, deadline, copy):
    from ortools.sat.python import cp_model

    model, costs = cp_model.CpModel(), textbook.costs
    variables = [model.new_bool_var("") for _ in costs]
    for columns, factors, least, most in textbook.rows():
        if time.perf_counter() > deadline:
            return None, 0.0
        total = cp_model.LinearExpr.weighted_sum([variables[k] for k in columns], factors)
        model.add_linear_constraint(total, cp_model.INT_MIN if least is None else least, most)
    model.minimize(cp_model.LinearExpr.weighted_sum(variables, costs))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(deadline - time.perf_counter(), 0.01)
    solver.parameters.num_workers = 2
    is_found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    plan = textbook.plan(list(solver.response_proto.solution)) if is_found else None
    return plan, max(solver.best_objective_bound, 0.0)


#: Each rival, and the number of its processes.
RIVALS = {"SCIP": (scip, 2), "CP-SAT": (cp_sat, 1)}


def solved(name, instance, seconds, copy):
    """Run in a process of its own, since ortools and highspy cannot share one."""
    textbook = Textbook(instance)
    if textbook.is_too_large:
        return None, 0.0
    return RIVALS[name][0](textbook, time.perf_counter() + seconds, copy)
