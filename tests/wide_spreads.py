"""Seeded instances with spreads of up to 1e9, on which every method is held to an enumeration."""

import shutil
from contextlib import ExitStack
from functools import lru_cache, partial
from unittest import mock

import numpy as np
from scipy import sparse

from black_boxes import OnlyValue, as_oracle
from smvs_models import (
    InfeasibleError,
    Instance,
    Linear,
    Modes,
    Peak,
    Power,
    SolverError,
    Sum,
    Tiered,
)
from smvs_models.base.arrays import dense
from smvs_solvers import METHODS, build_model, lower_bound, solve, solve_model, verify
from smvs_solvers.methods.auto.core_tree import TreeParameters
from smvs_solvers.methods.auto.kernel_loading import NotCachedError
from smvs_solvers.methods.auto.stages import StageParameters
from smvs_solvers.methods.refinement import RefinementParameters
from support import FEATURES, KINDS, all_schedules, assert_sound, patience, random_term

#: The share of the instances that each path gets. Any other registered method gets `OTHER_SHARE`.
SHARES = {
    "enumerate": 1.0,
    "primal-dual": 0.25,
    "auto": 0.12,
    "auto: search and tree": 0.02,
    "auto: MIP phase": 0.01,
    "auto: nothing compiled": 0.01,
    "auto: black box": 0.01,
    "local-search": 0.005,
    "exact": 0.04,
    "exact: solver trusted": 0.02,
    "exact: black box": 0.01,
    "exact: cbc": 0.01,
    "exact: glpk": 0.01,
    "solve_model": 0.03,
    "solve_model: black box": 0.005,
    "lower_bound": 0.02,
    "lower_bound: lovasz": 0.02,
    "lower_bound: black box": 0.005,
    "enumerate: black box": 0.01,
    "dynamic-program": 0.2,  # It takes few of the instances.
}
OTHER_SHARE = 0.01
_PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}
#: These must end optimal, and the others only sound.
EXACT = ("auto", "exact", "exact-sets", "enumerate", "solve_model")
_NO_ENUMERATION = {"auto.stages.PARAMETERS": StageParameters(enumeration_bits=-1, small_jobs=0)}
_IMPATIENT = {"auto.case_scheduler.PATIENCE": patience(0)}
_NO_TREE = {"auto.core_tree.CoreTree.parameters": TreeParameters(most_jobs=0)}
_SETTINGS = {
    "auto: search and tree": _NO_ENUMERATION,
    "auto: MIP phase": _NO_ENUMERATION | _IMPATIENT | _NO_TREE,
    "auto: nothing compiled": {
        "auto.stages.PARAMETERS": StageParameters(enumeration_bits=-1),
        "auto.stages.load_from_cache": mock.Mock(side_effect=NotCachedError),
    },
    "auto: black box": _IMPATIENT,
    "local-search": _IMPATIENT,
    # As on a large instance.
    "exact: solver trusted": {"refinement.PARAMETERS": RefinementParameters(small=0)},
}


@lru_cache(1)
def spread_instance(seed):
    """Half are of the paper's model. Giants, near ties and maximums one unit short are common."""
    rng = np.random.default_rng([seed, 2])
    features = [name for name in FEATURES if rng.random() < 0.6] if seed % 2 else []
    machines = seed % 8 == 7
    most = 8 - 2 * ("modes" in features or machines) - ("modes" in features and machines)
    n, d = int(rng.integers(2, most)), int(rng.integers(1, 4))
    spread, style = 10.0 ** rng.choice([0, 3, 6, 7, 8, 8, 9, 9]), rng.integers(4)
    unit = rng.choice([1.0, 1.0, 1e-9, 1e3, 1e12])

    def amounts(*shape):
        small = rng.integers(1, 10, shape) if seed % 3 else rng.uniform(1, 10, shape)
        if style == 0:
            return small * spread ** rng.random(shape) / 10
        giants = np.round(rng.integers(1, 4, shape) * spread / 3)
        return small + giants * (rng.random(shape) < [0.15, 0.4, 0.95][style - 1])

    def term(kind):
        if kind == "linear":
            return Linear(amounts(n) * unit)
        if rng.random() < 0.5 or kind not in (
            "discount",
            "surcharge",
            "mixed-tiers",
            "root",
            "square",
        ):
            return random_term(kind, n, rng, unit * rng.choice([1, spread**0.5, spread / 10]))
        plain = random_term(kind, n, rng, unit)
        if isinstance(plain, Tiered):
            return Tiered(amounts(n), np.cumsum(amounts(2)), plain.slopes)
        return Power(amounts(n), plain.exponent, plain.scale)

    owners, wider = np.arange(n), {}
    if "modes" in features:
        owners = rng.permutation(np.repeat(owners, rng.integers(1, 4, n)))
        wider["modes"] = Modes(owners, amounts(len(owners)) * unit * rng.integers(2))
    loads = amounts(len(owners), d) * (rng.random((len(owners), d)) < 0.8)
    if "max_loads" in features:
        filled = loads[rng.random(len(owners)) < 0.5].sum(axis=0)
        wider["max_loads"] = np.maximum(filled - rng.integers(0, 2, d), 0) * unit
    if "peaks" in features:
        scopes = (rng.permutation(d)[: rng.integers(1, d + 1)] for _ in range(rng.integers(0, 3)))
        wider["peaks"] = [Peak(scope, rng.choice([0, 0.5, 1, 3])) for scope in scopes]
    loads = loads * unit
    if rng.random() < 0.3:  # Each resource in a unit of its own, such as cores beside bytes.
        sizes = rng.choice([1, 1, 1e-9, 2.0**30, 1e12], d)
        loads, wider["weights"] = loads * sizes, rng.choice([0, 0.5, 1, 1, 3], d) / sizes
        if "max_loads" in features:
            wider["max_loads"] = wider["max_loads"] * sizes
    kinds = ["linear"] * rng.integers(2) + list(rng.choice(KINDS, rng.integers(0, 3)))
    instance = Instance(
        sparse.csr_array(loads) if rng.random() < 0.2 else loads,
        Sum.of(map(term, kinds or ["linear"])),
        mandatory=np.flatnonzero(rng.random(n) < rng.choice([0, 0, 0.2, 0.7])),
        **wider,
    )
    if machines:
        unlike = [{"speed": 1}, {"speed": 2}]
        return instance.on_machines(unlike if rng.random() < 0.3 else 2 + ("modes" not in features))
    return instance


class Enumeration:
    """Every schedule's peaks, penalty and objective, from the definition."""

    def __init__(self, instance):
        self.schedules = np.array(list(all_schedules(instance)))
        loads = np.vstack([dense(instance.loads), np.zeros(instance.n_resources)])
        totals = loads[self.schedules].sum(axis=1)
        scopes = [
            [p.resources is None or name in p.resources for name in instance.resources]
            for p in instance.peaks
        ]
        self.levels = [(totals * instance.weights)[:, scope].max(axis=1) for scope in scopes]
        sets, places = np.unique(self.schedules < 0, axis=0, return_inverse=True)
        self.penalties = np.array([instance.penalty.value(each) for each in sets])[places.ravel()]
        costs = self.penalties + np.append(instance.modes.costs, 0.0)[self.schedules].sum(axis=1)
        costs += sum(p.price * level for p, level in zip(instance.peaks, self.levels, strict=True))
        fits = (totals <= instance.max_loads * (1 + 1e-12)).all(axis=1)
        self.objectives = np.where(fits, costs, np.inf)


_enumeration = lru_cache(1)(Enumeration)


def add_random_row(model, instance, table, rng):
    """Constrain the model, and return the share by which each schedule misses the new rows."""
    import pyomo.environ as pyo

    weights = rng.integers(-2, 4, instance.n_jobs) * 10.0 ** rng.choice(
        [0, 0, 0, 8], instance.n_jobs
    )
    body, values = sum(w * model.reject[j] for j, w in enumerate(weights.tolist())), None
    kind, sense = rng.integers(6), rng.choice(["<=", "<=", ">=", "=="])
    if kind == 0 and instance.peaks:
        body, values = next(iter(model.peak.values())), table.levels[0]
    elif kind == 1:
        body, values = model.cost, table.penalties
    elif kind == 2 and "modes" in instance.features:
        body, values = body + 2 * model.mode[0], (table.schedules < 0) @ weights
        values = values + 2 * (table.schedules == 0).any(axis=1)
    values = (table.schedules < 0) @ weights if values is None else values
    if kind > 2:  # The same row through a variable of the user's own.
        model.own = pyo.Var(domain=pyo.Reals if kind == 3 else pyo.Integers)
        model.defined, body = pyo.Constraint(expr=model.own == body), model.own
    side = float(rng.choice(values)) - (kind > 1) * rng.integers(2)
    low, high = (None if sense == other else side for other in ("<=", ">="))
    model.row = pyo.Constraint(expr=(low, body + 0 * model.reject[0], high))
    misses = np.maximum((sense != "<=") * (side - values), (sense != ">=") * (values - side))
    return misses / max(abs(side), 1e-150)


def check_path(path, instance, rng):
    """Raise if the path gives a wrong answer. Tell whether it applies to the instance."""
    table = _enumeration(instance)
    (name, _, variant), objectives = path.partition(": "), table.objectives
    gap, refusals = rng.choice([0, 0, 1e-4]), (InfeasibleError,)
    if variant == "black box":
        monotone = instance.penalty.nondecreasing and rng.random() < 0.7
        hidden = instance.replace(penalty=OnlyValue(instance.penalty))
        instance = as_oracle(instance, declare=rng.random() < 0.6) if monotone else hidden
    if name in METHODS and METHODS[name].objection(instance):
        return False
    if (
        path in ("lower_bound: lovasz", "solve_model: black box")
        and not instance.penalty.submodular
    ):
        return False
    settings = {"gap": gap, "time_limit": 60, "seed": instance.loads.shape[0] % 4}
    call = partial(solve, instance, name, threads=1, **settings)
    if variant in _PROGRAMS:
        if not shutil.which(_PROGRAMS[variant]):
            return False
        call = partial(call, solver=variant)
    misses = np.zeros(len(objectives))
    if name == "solve_model":
        model, refusals = build_model(instance), (InfeasibleError, SolverError)
        misses = add_random_row(model, instance, table, rng)
        call = partial(solve_model, instance, model, **settings)
    elif name == "lower_bound":
        call = partial(lower_bound, instance, "lovasz" if variant == "lovasz" else "auto")
    # A schedule that misses a row by no more than its tolerance may be taken, but need not be.
    best = objectives[misses <= 2e-15].min(initial=np.inf)
    with ExitStack() as stack:
        for setting, value in _SETTINGS.get(path, {}).items():
            stack.enter_context(mock.patch(f"smvs_solvers.methods.{setting}", value))
        try:
            result = call()
        except refusals as error:
            assert best == np.inf, f"{error!r}, but the optimum is {best!r}"
            return True
    if name != "lower_bound":
        (taken,) = np.flatnonzero((table.schedules == result.mode_rows).all(axis=1))
        assert objectives[taken] < np.inf, "the schedule does not fit"
        assert misses[taken] <= 1e-12, "the schedule breaks the user's row"
        best = min(best, objectives[taken])
    assert best < np.inf, f"there is no schedule, but the answer is {result!r}"
    bound = result.value if name == "lower_bound" else result.lower_bound
    assert bound <= best * (1 + 1e-9), f"the bound {bound!r} is above the optimum {best!r}"
    if name != "lower_bound":
        assert_sound(instance, result, best)
        assert (verdict := verify(instance, result)), verdict
        assert result.status != "optimal" or result.objective * (1 - gap - 2e-9) <= best
        assert name not in EXACT or result.status == "optimal", f"it ended {result.status}"
    return True


def shares():
    return dict.fromkeys(METHODS, OTHER_SHARE) | SHARES
