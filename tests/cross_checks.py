"""No bound or status may contradict a plan from SCIP, or from a permuted and rescaled copy.

That reaches instances of 30 to 300 jobs, where enumeration ends and most of the search begins.
"""

import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from sites import best_plan, random_curve, random_site, scip_objective

from smvs_models import (
    Bundle,
    Coverage,
    Cut,
    Facility,
    InfeasibleError,
    Instance,
    Linear,
    Modes,
    NoScheduleError,
    Peak,
    PeakCurve,
    Power,
    Sum,
    Table,
    Tiered,
)
from smvs_models.base.arrays import dense
from smvs_models.certificates.curved_peaks import is_site
from smvs_solvers import solve, verify
from smvs_solvers.results.outcome import rounding_noise
from support import FEATURES, KINDS, plain_objective, wider_instance

sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks" / "speed"))
import rivals

SECONDS = 2
_PLAIN_MODEL_KINDS = (Linear, Coverage, Bundle, Cut, Tiered)


def _job_count(rng):
    return round(30 * 10 ** rng.random() ** 2)


def larger_instance(seed):
    """Any penalties and features, with identical machines now and then."""
    rng = np.random.default_rng([seed, 6])
    features = [name for name in FEATURES if rng.random() < 0.4]
    kinds = ["linear"] * rng.integers(2) + list(rng.choice(KINDS, rng.integers(0, 3)))
    sizes = _job_count(rng), int(rng.integers(1, 9))
    mandatory = rng.choice([0, 0, 0.2, 0.6])
    instance = wider_instance(seed, *sizes, kinds or ["linear"], features, mandatory=mandatory)
    if rng.random() < 0.15:
        instance = instance.replace(max_loads=instance.max_loads / 2, peaks=instance.peaks)
        return instance.on_machines(int(rng.integers(2, 4)))
    return instance


def larger_site(seed):
    """A day of whole, flexible and partial jobs with windows, beside a building and solar."""
    rng = np.random.default_rng([seed, 7])
    n, steps = _job_count(rng), int(rng.integers(8, 25))
    flexible = rng.random(n) < rng.choice([0, 0.5, 1, 1])
    prices = np.round(rng.uniform(-0.1, 0.4, steps), 2) * rng.integers(2)
    owners, loads, portions = [], [], []
    for job in range(n):
        first, need = rng.integers(steps - 4), rng.uniform(0.5, 3)
        length = 1 if flexible[job] else int(np.ceil(need))
        load = np.round(rng.uniform(1, 7) * steps / n, 2)
        for start in range(first, min(first + rng.integers(3, 8), steps - length + 1)):
            owners.append(job)
            loads.append(load * np.isin(range(steps), range(start, start + length)))
            portions.append(1 / need if flexible[job] else None)
    base = np.round(rng.uniform(0, 5, steps) - rng.choice([0, 9]) * np.hanning(steps), 1)
    scopes = [range(steps), *(rng.permutation(steps)[:5].tolist() for _ in range(rng.integers(3)))]
    peaks = [Peak(scope, rng.choice([0.5, 2]), curve=random_curve(rng)) for scope in scopes]
    if rng.random() < 0.5:
        peaks += [Peak([step], curve=PeakCurve([0], [0.05, 0.3])) for step in range(steps)]
    return Instance(
        loads,
        Linear(np.round(rng.uniform(0, 14, n) * steps / n, 2)),
        mandatory=rng.random(n) < rng.choice([0, 0.2]),
        max_loads=rng.choice([None, 6, 10]),
        peaks=peaks,
        modes=Modes(owners, np.array(loads) @ prices),
        base_loads=base,
        constant=rng.choice([0, -40]),
        portions=portions,
        partial=flexible & (rng.random(n) < rng.choice([0, 0.5, 1])),
    )


def spread_site(seed):
    """A small site in which some costs, loads or base loads are up to 1e9 times the others."""
    rng, site = np.random.default_rng([seed, 8]), random_site(seed)
    spread = 10.0 ** rng.integers(3, 10)

    def with_giants(values):
        return values * np.where(rng.random(np.shape(values)) < rng.choice([0, 0.3]), spread, 1)

    linear, *others = site.penalty.terms
    return site.replace(
        loads=with_giants(dense(site.loads)),
        penalty=Sum.of([Linear(with_giants(linear.costs)), *others]),
        modes=Modes(site.modes.jobs, with_giants(site.modes.costs)),
        base_loads=np.minimum(with_giants(site.base_loads), site.max_loads),
        constant=float(with_giants(site.constant)),
    )


class Copy:
    """The same problem with jobs, rows and resources in another order, and in other units."""

    def __init__(self, instance, rng):
        data, self.money = instance.data, rng.choice([1e-4, 0.37, 1, 3e5])
        self.jobs = rng.permutation(data.n_jobs)
        self.rows = rng.permutation(data.n_rows) if data.has_modes else self.jobs
        columns = rng.permutation(data.n_resources)
        units, places = rng.choice([1e-3, 1, 7, 2.0**30], len(columns)), np.argsort(self.jobs)
        wider = {}
        if data.has_modes:
            costs = self.money * data.modes.costs[self.rows]
            wider["modes"] = Modes(places[data.modes.jobs[self.rows]], costs)
        if data.portions:
            wider["portions"] = data.stated_portions[self.rows]
            wider["partial"] = data.portions.partial[self.jobs]
        if is_site(instance):
            wider["base_loads"] = data.base_loads[columns] * units
        peaks = zip(data.peaks, data.peak_members, strict=True)
        self.instance = Instance(
            dense(data.loads)[self.rows][:, columns] * units,
            Sum.of(self._term(term, places) for term in data.penalty.terms),
            weights=data.weights[columns] / units,
            mandatory=data.mandatory_mask[self.jobs],
            max_loads=data.max_loads[columns] * units,
            peaks=[
                Peak(np.argsort(columns)[members].tolist(), self.money * p.price, curve=p.curve)
                for p, members in peaks
            ],
            constant=self.money * data.constant,
            **wider,
        )

    def _term(self, term, places):
        jobs, money = self.jobs, self.money
        match term:
            case Linear():
                return Linear(money * term.costs[jobs])
            case Coverage():
                covers = [term.link_items[term.link_jobs == job] for job in jobs]
                return Coverage(covers, money * term.prices)
            case Facility():
                return Facility(money * term.values[jobs])
            case Cut():
                ends = places[term.tails], places[term.heads]
                return Cut(list(zip(*ends, money * term.weights, strict=True)))
            case Tiered():
                return Tiered(term.sizes[jobs], term.breakpoints, money * term.slopes)
            case Power():
                return Power(term.sizes[jobs], term.exponent, money * term.scale)
            case Bundle():
                bundles = range(len(term.prices))
                members = [places[term.link_jobs[term.link_bundles == k]] for k in bundles]
                return Bundle(members, money * term.prices)
        return Table(money * term.values, places[term.scope])


def scip_value(instance):
    """Return what SCIP's best plan costs, or infinity if it has none or cannot take the problem."""
    if is_site(instance):
        return scip_objective(instance, SECONDS)
    if not all(isinstance(term, _PLAIN_MODEL_KINDS) for term in instance.penalty.terms):
        return np.inf
    plans = []
    log = SimpleNamespace(schedule=plans.append, bound=lambda _: None, remaining=lambda: SECONDS)
    rivals.scip(instance, SimpleNamespace(seed=0, cores=1, copy=0, gap=0), log)
    return min((plain_objective(instance, rows) for rows in plans[-3:]), default=np.inf)


def _answer(instance, method, rng, seconds=SECONDS):
    """Return the objective and the bound. Both are infinite if no plan is said to fit."""
    settings = {"gap": rng.choice([0, 1e-4]), "seed": int(rng.integers(9)), "threads": 1}
    if method == "proof":
        method, settings["proof"] = "auto", True
    try:
        result = solve(instance, method, time_limit=seconds, **settings)
    except InfeasibleError:
        return np.inf, np.inf
    except NoScheduleError:
        return np.inf, -np.inf
    verdict = verify(instance, result.to_dict())
    assert verdict, verdict
    if not is_site(instance):
        assert np.isclose(result.objective, plain_objective(instance, result.mode_rows), 1e-9, 0)
    return result.objective, max(result.lower_bound, verdict.certified_bound)


def check_larger(method, instance, rng):
    """Raise if a bound lies above any plan. `verify` holds each status to its bound."""
    copy = Copy(instance, rng)
    objective, bound = _answer(instance, method, rng)
    other, other_bound = np.array(_answer(copy.instance, "auto", rng)) / copy.money
    plans = {"its own": objective, "the copy's": other}
    for whose, value in (plans | {"SCIP's": scip_value(instance)}).items():
        # At a site SCIP's shares and levels are only as good as its tolerances.
        slack = (1e-6 if whose == "SCIP's" else 1e-8) if is_site(instance) else 0
        most = value + (2e-9 + slack) * abs(value) + slack
        assert bound <= most, f"the bound {bound!r} is above {whose} plan, {value!r}"
        assert other_bound <= most, f"the copy's bound {other_bound!r} is above {whose}, {value!r}"
    return True


def check_small_site(method, site, rng):
    """Hold a site, or its copy in other units, to enumeration and a plain linear program."""
    best, money = best_plan(site)[0], 1
    if rng.random() < 0.5 and site.data.portion_groups is None:
        copy = Copy(site, rng)
        site, money = copy.instance, copy.money
    objective, bound = np.array(_answer(site, method, rng, 60)) / money
    if best == np.inf:
        assert objective == np.inf, f"there is no plan, but one is said to cost {objective!r}"
        return True
    scale = abs(best) + 1
    assert bound <= best + 1e-9 * scale, f"the bound {bound!r} is above the optimum {best!r}"
    assert objective >= best - 1e-7 * scale, f"{objective!r} is below the optimum {best!r}"
    if method != "local-search":
        assert objective - bound <= 1.1e-4 * scale, f"it ended at {objective!r} and {bound!r}"
    return True


def check_spread_site(site, rng):
    """A plain linear program is too rough here to give the optimum, but its plan is a real one."""
    known, (_, bound) = best_plan(site)[0], _answer(site, rng.choice(["auto", "exact"]), rng, 20)
    most = known + 2e-9 * abs(known) + rounding_noise(site)
    assert bound <= most, f"the bound {bound!r} is above a plan that costs {known!r}"
    return True


def check_small_estate(method, estate, rng):
    """Hold an estate to a trial of every plan."""
    instance, best = estate.instance, estate.optimum()
    try:
        result = solve(instance, method, gap=0, seed=int(rng.integers(9)), threads=1)
    except InfeasibleError:
        assert best == np.inf, f"no plan is said to fit, but the optimum is {best!r}"
        return True
    verdict = verify(instance, result.to_dict())
    assert verdict, verdict
    assert result.lower_bound <= best * (1 + 1e-9), f"the bound is above the optimum {best!r}"
    assert np.isclose(result.objective, best, 1e-8, 0), f"{result.objective!r} is not {best!r}"
    return True


def check_larger_estate(instance, rng):
    """Neither the packing search nor the exact program may have a bound above the other's plan."""
    answers = []
    for method, options in (("auto", {"without": ["highs"]}), ("exact", {})):
        try:
            result = solve(instance, method, gap=0, time_limit=1.5, threads=1, **options)
        except InfeasibleError:
            answers.append((np.inf, np.inf))
        except NoScheduleError:
            return False
        else:
            assert verify(instance, result.to_dict())
            answers.append((result.lower_bound, result.objective))
    bounds, objectives = np.array(answers).T
    assert bounds.max() <= objectives.min() * (1 + 1e-9), f"bounds and plans clash: {answers}"
    return True
