"""Whole instances: random ones, and those on which the primal-dual promise is tight."""

# Annotations stay unevaluated, so that start-up does not import numpy.random.
from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np

from ..base import limits
from ..base.arrays import Floats, sum_by
from ..base.errors import InputError, suggestion
from ..instance import Instance
from ..penalties import Linear
from .penalties import BUILDERS, KINDS
from .wider import (
    SLOWEST,
    Extensions,
    InstanceData,
    TimeWindows,
    check_count,
    random_peaks,
    random_windows,
)

LARGEST_LOAD = 100
_USUAL_SLACK = 2


def random_loads(rng: np.random.Generator, shape: tuple[int, int], correlation: float) -> Floats:
    """Return whole numbers from 1 to 100, joined across resources by a Gaussian copula."""
    from scipy.special import ndtr

    n_jobs, n_resources = shape
    if correlation >= 0 or n_resources == 1:
        shared = rng.standard_normal((n_jobs, 1))
    else:
        # Scores that sum to zero are as opposed as d variables can be: −1/(d − 1) for each pair.
        shared = rng.standard_normal(shape)
        shared -= shared.mean(axis=1, keepdims=True)
        shared *= math.sqrt(n_resources / (n_resources - 1))
    own = rng.standard_normal(shape)
    scores = math.sqrt(abs(correlation)) * shared + math.sqrt(1 - abs(correlation)) * own
    return np.asarray(np.maximum(np.ceil(ndtr(scores) * LARGEST_LOAD), 1.0))


def with_spread(loads: Floats, spread: float) -> Floats:
    """Raise loads that are too small for the spread r, and let the most uneven job attain it."""
    peaks = loads.max(axis=1, keepdims=True)
    job = int((peaks[:, 0] / loads.min(axis=1)).argmax())
    order = loads[job].argsort()
    bounded = np.maximum(loads, np.ceil(peaks / spread))
    peak = float(peaks[job, 0])
    low = peak // spread or peak / spread
    high = low * spread if low >= 1 else peak
    bounded[job] = np.clip(bounded[job], low, high)
    bounded[job, order[0]], bounded[job, order[-1]] = low, high
    return np.asarray(bounded)


def job_worths(rng: np.random.Generator, loads: Floats, correlation: float) -> Floats:
    """Return a price per job near the mean load, so that rejecting it is a close call."""
    means = loads.mean(axis=1)
    centre = means.mean()
    deviation = max(means.std(), 0.1 * centre)
    noise = deviation * math.sqrt(1 - correlation**2) * rng.standard_normal(len(loads))
    return np.asarray(np.maximum(centre + correlation * (means - centre) + noise, 0.05 * centre))


def random_instance(
    kind: str = "linear",
    n_jobs: int = 12,
    n_resources: int = 3,
    *,
    seed: int = 0,
    r: float | None = None,
    correlation: float = 0.0,
    cost_correlation: float = 0.5,
    tightness: float | None = None,
    n_peaks: int | None = None,
    machines: int | None = None,
    machine_kind: str = "identical",
    horizon: int | None = None,
    slack: int | None = None,
    mandatory_share: float = 0.0,
) -> Instance:
    """Return a random instance in which rejecting a job is a close call.

    Parameters
    ----------
    kind
        The penalty: a name from `KINDS`.
    n_jobs, n_resources
        n and d.
    seed
        The same arguments give the same instance. Kinds share their loads.
    r
        The largest ratio between two loads of one job, attained by some job; infinity gives a
        zero load. By default loads are any whole numbers from 1 to 100.
    correlation
        Between a job's loads. At 1 they are equal, and at −1 as opposed as d loads can be.
    cost_correlation
        Between a job's mean load and its price, from −1 to 1.
    tightness
        Gives each resource a maximum load: this share of what all jobs would put on it if spread
        evenly over machines and time, but enough for any one job.
    n_peaks
        The first is over all resources and each other over some, at prices that add up to about
        1. By default there is one, or none with ``tightness``.
    machines, machine_kind
        How many, and whether they are ``identical``, ``related`` (each multiplies loads by 1 to
        4) or ``unrelated`` (each has loads of its own).
    horizon, slack
        Gives each job a duration and a window within this many periods. It can start up to
        ``slack`` periods late, which is 2 by default.
    mandatory_share
        The share of the jobs that may not be rejected. With ``tightness`` they may not fit.
    """
    _check_kind(kind)
    check_shape(n_jobs, n_resources, seed, r)
    check_between(correlation, "correlation", -1, 1)
    check_between(cost_correlation, "cost_correlation", -1, 1)
    check_between(mandatory_share, "mandatory_share", 0, 1)
    extensions = Extensions(machines, machine_kind, horizon, n_peaks, tightness is not None)
    extensions.check(n_resources)
    _check_extensions(extensions, int(n_jobs) * int(n_resources), tightness, slack)

    def drawn(rng: np.random.Generator) -> Floats:
        loads = random_loads(rng, (n_jobs, n_resources), correlation)
        return loads if r is None else with_spread(loads, r)

    # Each extension has its own stream, so that adding one leaves the other numbers as they are.
    rng = np.random.default_rng(seed)
    for_machines, for_windows, for_peaks, for_mandatory = rng.spawn(4)
    loads = drawn(rng)[None]
    if machines and machine_kind == "unrelated":
        loads = np.stack([loads[0], *(drawn(for_machines) for _ in range(machines - 1))])
    elif machines and machine_kind == "related":
        slowness = np.append(1, for_machines.integers(2, SLOWEST + 1, machines - 1))
        loads = loads * slowness[:, None, None]
    spread = _spread_evenly(loads, extensions)
    windows = None
    if horizon:
        latest = _USUAL_SLACK if slack is None else slack
        windows = random_windows(for_windows, n_jobs, horizon, latest)
        spread = spread * (windows.durations / horizon)[:, None]
    max_loads = None
    if tightness is not None:
        alone = _on_best_machine(loads).max(axis=0)
        max_loads = np.maximum(np.floor(tightness * spread.sum(axis=0)), alone)
    if machines or windows:
        spread = spread * _imbalance(spread, loads, windows, extensions)
    data = InstanceData(
        loads,
        BUILDERS[kind](rng, job_worths(rng, spread, cost_correlation)),
        machines,
        windows,
        max_loads,
        None if n_peaks is None else random_peaks(for_peaks, n_peaks, n_resources),
        for_mandatory.permutation(n_jobs)[: round(mandatory_share * n_jobs)].tolist(),
    )
    extras = {
        "r": (r, None),
        "corr": (correlation, 0),
        "costcorr": (cost_correlation, 0.5),
        "tightness": (tightness, None),
        "peaks": (n_peaks, None),
        machine_kind: (machines, None),
        "horizon": (horizon, None),
        "slack": (slack, None),
        "mandatory": (mandatory_share, 0),
    }
    unusual = "".join(
        f"-{key}{value:g}" for key, (value, usual) in extras.items() if value != usual
    )
    return data.instance(f"{kind}-n{n_jobs}-d{n_resources}{unusual}-seed{seed}")


def _check_kind(kind: Any) -> None:
    if not isinstance(kind, str) or kind not in BUILDERS:
        raise InputError(
            f"Unknown kind {kind!r}.{suggestion(kind, KINDS)} The kinds are: {', '.join(KINDS)}."
        )


def _check_extensions(
    extensions: Extensions, n_loads: int, tightness: float | None, slack: int | None
) -> None:
    if tightness is not None:
        check_between(tightness, "tightness", 0, 1)
    if slack is not None:
        check_count(slack, "slack", 0)
        if extensions.horizon is None:
            raise InputError("slack is about time windows, so it needs a horizon.")
    if extensions.machines:
        entries = int(extensions.machines) * n_loads
        limits.check_limit(entries, limits.MAX_MODE_ENTRIES, "loads (machines × jobs × resources)")


def _on_best_machine(loads: Floats) -> Floats:
    return np.asarray(loads[loads.sum(axis=2).argmin(axis=0), np.arange(loads.shape[1])])


def _imbalance(
    spread: Floats, loads: Floats, windows: TimeWindows | None, extensions: Extensions
) -> float:
    """Estimate a good schedule's peak over the even load, so that rejecting stays a close call.

    Some periods are busier than others, and jobs come whole, which adds a part of one job's load.
    That part was chosen so that small instances reject about half of their jobs.
    """
    shares = spread.mean(axis=1)
    busiest = shares.sum()
    if windows is not None and (periods := extensions.horizon):
        rates = shares * periods / (windows.ends - windows.starts)
        changes = sum_by(windows.starts, rates, periods + 1) - sum_by(
            windows.ends, rates, periods + 1
        )
        busiest = changes.cumsum().max()
    part = 0.25 + 0.75 * (1 - 1 / (extensions.machines or 1))
    return float((busiest + part * loads.mean()) / shares.sum())


def _spread_evenly(loads: Floats, extensions: Extensions) -> Floats:
    """Return about what each job adds to a machine's loads in a balanced schedule."""
    if extensions.machine_kind == "related":
        totals = loads.sum(axis=(1, 2))
        return np.asarray(loads[0] / (totals[0] / totals).sum())
    return _on_best_machine(loads) / (extensions.machines or 1)


def tight_instance(
    n_jobs: int = 12,
    n_resources: int = 3,
    *,
    seed: int = 0,
    r: float | None = None,
    margin: float = 0.01,
) -> Instance:
    """Return an instance on which ``primal-dual`` costs (1 − margin) × min{r, d} × the optimum.

    If r ≤ d, the method sees only each job's least load and keeps jobs that all crowd one
    resource. Otherwise it sees the sum of the loads and rejects jobs that fit side by side.

    Parameters
    ----------
    n_jobs, n_resources
        n and d. If r > d, there must be a job for each resource.
    seed
        Chooses the sizes of the jobs.
    r
        The ratio between a job's largest and least load; infinite by default.
    margin
        How far each cost is from a tie, as a fraction.
    """
    check_shape(n_jobs, n_resources, seed, r)
    check_between(margin, "margin", 1e-9, 0.5)
    spread = r or (math.inf if n_resources > 1 else 1.0)
    sizes = np.random.default_rng(seed).integers(1, 10, n_jobs).astype(np.float64)
    if spread <= n_resources:
        # Multiplying by a power of two is exact, so rounding cannot push r past d.
        sizes = 2.0 ** (sizes % 4)
        loads = np.outer(sizes, [spread] + [1.0] * (n_resources - 1))
        costs = sizes / (1 - margin)
    elif n_jobs < n_resources:
        raise InputError(f"With r above d, n_jobs must be at least n_resources ({n_resources}).")
    else:
        homes = np.arange(n_jobs) % n_resources
        sizes *= 100 / np.bincount(homes, weights=sizes)[homes]
        at_home = homes[:, None] == np.arange(n_resources)
        loads = sizes[:, None] * np.where(at_home, 1.0, 1 / spread)
        costs = loads.sum(axis=1) * (1 - margin)
    name = f"tight-n{n_jobs}-d{n_resources}-r{spread:g}-seed{seed}"
    return Instance(loads, Linear(costs), name=name)


def check_shape(n_jobs: Any, n_resources: Any, seed: Any, r: Any) -> None:
    check_count(n_jobs, "n_jobs", 1)
    check_count(n_resources, "n_resources", 1)
    check_count(seed, "seed", 0)
    limits.check_limit(n_jobs, limits.MAX_JOBS, "jobs")
    limits.check_limit(int(n_jobs) * int(n_resources), limits.MAX_ENTRIES, "loads")
    if r is not None:
        check_between(r, "r", 1, math.inf)
        if n_resources == 1 and r != 1:
            raise InputError(f"With one resource r is always 1, so it cannot be {r:g}.")


def check_between(value: Any, field: str, low: float, high: float) -> None:
    if not isinstance(value, numbers.Real) or not low <= float(value) <= high:
        raise InputError(f"{field} must be a number from {low:g} to {high:g}, not {value!r}.")
