"""Small random sites, and their optimum by enumeration and a plain linear program."""

from itertools import pairwise, product

import numpy as np
from scipy.optimize import linprog

from smvs_models import Instance, Linear, Modes, Peak, PeakCurve, Sum
from smvs_models.base.arrays import dense
from smvs_models.model.solution import REJECTED, Solution
from support import KINDS, random_term


def random_curve(rng):
    """No curve, a floor, tiers that rise or fall, bands, net metering, or all at once."""
    points = np.sort(rng.choice(np.arange(-4, 12), rng.integers(1, 3), replace=False))
    prices = rng.integers(0, 5, len(points) + 1)
    return (
        lambda: None,
        lambda: PeakCurve.floor(abs(points[0]), 2),
        lambda: PeakCurve.tiers(points, prices[1:]),
        lambda: PeakCurve.bands(points, np.cumsum(3 * prices)),
        lambda: PeakCurve([0], np.sort(prices[:2])),
        lambda: PeakCurve(points, prices, rng.integers(0, 9, len(points)), rng.integers(-9, 9)),
    )[rng.integers(6)]()


def random_site(seed):
    """Base loads of both signs, any curves, negative costs, and whole, flexible or partial jobs."""
    rng = np.random.default_rng([seed, 5])
    n, d = int(rng.integers(1, 4)), int(rng.integers(1, 4))
    flexible = rng.random(n) < rng.choice([0, 0.5, 1])
    partial = flexible & (rng.random(n) < rng.choice([0, 0.5, 1]))
    owners = np.repeat(np.arange(n), rng.integers(1, 3 + flexible))
    rows, fine = len(owners), rng.choice([1.0, 0.1, np.pi / 3])
    portions = rng.choice([1 / 3, 0.5, 0.7, 1, 1, 1.5], rows)
    base = rng.integers(-6, 7, d) * fine * (rng.random() < 0.8)
    maximums = np.maximum(base, 0) + rng.integers(0, 9, d) * fine
    scopes = [rng.permutation(d)[: rng.integers(1, d + 1)] for _ in range(rng.integers(0, 3))]
    terms = [Linear(rng.integers(0, 25, n))]
    if not partial.any() and rng.random() < 0.4:
        terms.append(random_term(rng.choice(KINDS), n, rng))
    site = Instance(
        rng.integers(0, 7, (rows, d)) * (rng.random((rows, d)) < 0.7) * fine,
        Sum.of(terms),
        weights=rng.choice([1, 1, 1, 0.5, 3, 0], d) if rng.random() < 0.3 else None,
        mandatory=rng.random(n) < 0.2,
        max_loads=np.where(rng.random(d) < 0.3, maximums, np.inf),
        peaks=[Peak(s.tolist(), rng.choice([0.5, 1, 3]), curve=random_curve(rng)) for s in scopes],
        modes=Modes(owners, rng.integers(-4, 6, rows) * rng.integers(2)),
        base_loads=base,
        constant=rng.choice([0, 0, -30, 7]),
        portions=np.where(flexible[owners], portions, np.nan),
        partial=partial,
    )
    return site.on_machines(2) if n < 3 and rng.random() < 0.15 else site


def best_plan(instance):
    """Return the optimum and a solution that has it, or infinity and None."""
    data, owners = instance.data, instance.modes.jobs
    groups = data.portions.groups if data.portions else np.arange(len(owners))
    choices = [
        [*np.unique(groups[owners == job]), *[REJECTED] * (not instance.mandatory_mask[job])]
        for job in range(instance.n_jobs)
    ]
    best = np.inf, None
    for chosen in product(*choices):
        for solution in _candidates(instance, np.isin(groups, chosen)):
            best = min(best, (sum(data.costs(solution)), solution), key=lambda pair: pair[0])
    return best


def _candidates(instance, running):
    """Yield the best use of some rows, for each choice of a piece of every peak's curve."""
    portions, owners = instance.data.portions, instance.modes.jobs
    if portions is None:
        rows = np.full(instance.n_jobs, REJECTED)
        rows[owners[running]] = np.flatnonzero(running)
        yield Solution(rows)
        return
    curves = [peak.curve or PeakCurve([0], [0, 1]) for peak in instance.data.peaks]
    for pieces in product(*(range(len(curve.slopes)) for curve in curves)):
        for margin in (0, 1e-10):  # Rounding can take the first answer past a maximum.
            shares = _cheapest_shares(instance, running, curves, pieces, margin)
            if shares is None or portions.fault(shares):
                break
            yield portions.solution(shares)
            if instance.data.load_cost.fits(shares @ instance.loads):
                break


def _cheapest_shares(instance, running, curves, pieces, margin):
    """The variables are the shares, and then the levels."""
    data, portions, n_peaks = instance.data, instance.data.portions, len(curves)
    loads, levels = dense(instance.loads).T, np.eye(n_peaks)
    costs, rows, sides = instance.modes.costs.copy(), [], []
    for job in np.unique(portions.owners[running]):
        served = portions.sizes * (portions.owners == job)
        rows.append(np.append(served, np.zeros(n_peaks)))
        sides.append(1.0)
        if portions.partial[job]:
            costs -= served * instance.penalty.value(np.arange(instance.n_jobs) == job)
        else:
            rows.append(-rows[-1])
            sides.append(-1.0)
    for resource in np.flatnonzero(np.isfinite(instance.max_loads)):
        rows.append(np.append(loads[resource], np.zeros(n_peaks)))
        sides.append(instance.max_loads[resource] - instance.base_loads[resource] - margin)
    bounds, slopes = [(0, int(runs)) for runs in running], []
    for peak, (curve, piece) in enumerate(zip(curves, pieces, strict=True)):
        for resource in data.peak_members[peak]:
            rows.append(np.append(instance.weights[resource] * loads[resource], -levels[peak]))
            sides.append(-instance.weights[resource] * instance.base_loads[resource])
        bounds.append([None, *curve.breakpoints, None][piece : piece + 2])
        slopes.append(data.peaks[peak].price * curve.slopes[piece])
    if not rows:
        return np.zeros(len(running))
    found = linprog(np.append(costs, slopes), np.array(rows), sides, bounds=bounds)
    return np.clip(found.x[: len(running)], 0, 1) if found.status == 0 else None


def scip_objective(instance, seconds):
    """Return the cost of SCIP's best plan under a linear penalty, with each job on one machine."""
    import pyscipopt

    data, model, total = instance.data, pyscipopt.Model(), pyscipopt.quicksum
    model.hideOutput()
    model.setParams({"limits/time": seconds, "numerics/feastol": 1e-9})
    owners, portions, loads = data.modes.jobs, data.portions, dense(data.loads)
    whole = ~portions.flexible[owners] if portions else np.ones(len(owners), dtype=bool)
    shares = [
        model.addVar(vtype="B" if binary else "C", ub=1, obj=cost)
        for binary, cost in zip(whole, data.modes.costs, strict=True)
    ]
    for job, cost in enumerate(instance.penalty.costs):
        kind = "C" if portions and portions.partial[job] else "B"
        missing = model.addVar(vtype=kind, ub=int(not data.mandatory_mask[job]), obj=cost)
        sizes = {row: portions.sizes[row] if portions else 1 for row in data.modes.rows(job)}
        model.addCons(total(size * shares[row] for row, size in sizes.items()) + missing == 1)
    totals = [model.addVar(lb=None, ub=min(most, 1e20)) for most in data.max_loads]
    for load, base, column in zip(totals, data.base_loads, loads.T, strict=True):
        model.addCons(load == base + total(column[r] * shares[r] for r in np.flatnonzero(column)))
    reach = 20 + (data.weights * (loads.sum(axis=0) + np.abs(data.base_loads))).max()
    for peak, members in zip(data.peaks, data.peak_members, strict=True):
        level = _scip_level(model, peak, reach)
        for resource in members:
            model.addCons(level >= data.weights[resource] * totals[resource])
    model.optimize()
    return model.getObjVal() + data.constant if model.getNSols() else np.inf


def _scip_level(model, peak, reach):
    """One piece of the curve is chosen, and the level goes some way down from its top."""
    import pyscipopt

    curve = peak.curve or PeakCurve([0], [0, 1])
    ends, chosen, parts = [-reach, *curve.breakpoints, reach], [], []
    for (low, high), slope in zip(pairwise(ends), curve.slopes, strict=True):
        chosen.append(model.addVar(vtype="B", obj=peak.price * curve.cost(high)))
        drop = model.addVar(obj=-peak.price * slope)
        model.addCons(drop <= (high - low) * chosen[-1])
        parts.append(high * chosen[-1] - drop)
    model.addCons(pyscipopt.quicksum(chosen) == 1)
    return pyscipopt.quicksum(parts)
