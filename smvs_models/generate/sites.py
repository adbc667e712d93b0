"""Made-up sites: cars that charge behind the meter of an office with solar panels."""

# Annotations stay unevaluated, so that start-up does not import numpy.random.
from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ..base import limits
from ..base.arrays import Floats, amounts
from ..base.errors import InputError, suggestion
from ..instance import Instance
from ..intervals.tariff import Tariff
from ..penalties import Linear
from .wider import check_count

SITE_TARIFFS = ("time-of-use", "rising-tiers", "falling-tiers", "bands", "by-date")


@dataclass(frozen=True)
class _Workplace:
    """What all sites have in common. Pairs are the ends of a uniform range, in hours or money."""

    first_day: datetime = datetime(2025, 6, 2)
    charger_kilowatts: tuple[float, ...] = (3.7, 7.4, 11.0)
    arrival: tuple[float, float] = (6.0, 13.0)
    stay: tuple[float, float] = (2.0, 10.0)
    share_of_stay_needed: tuple[float, float] = (0.2, 0.7)
    value_of_a_kilowatt_hour: tuple[float, float] = (0.25, 0.7)
    #: Demand prices are for so many days, so that a short plan also weighs them against energy.
    daily_demand_price: float = 0.8
    energy_price: float = 0.12
    export_price: float = 0.04


_WORKPLACE = _Workplace()


def site_instance(
    n_jobs: int = 40,
    days: int = 2,
    *,
    tariff: str = "time-of-use",
    flexible_share: float = 1.0,
    partial: bool = True,
    building: float = 1.0,
    solar: float = 1.5,
    seed: int = 0,
) -> Instance:
    """Return a seeded site, at which cars charge beside an office and its solar panels.

    Parameters
    ----------
    n_jobs, days
        The number of cars, and of the days over which they come.
    tariff
        ``"time-of-use"``, ``"rising-tiers"``, ``"falling-tiers"``, ``"bands"``, or ``"by-date"``
        for hourly prices of which some are negative.
    flexible_share, partial
        The share of the cars that can pause, and whether those may get only part of their need.
        The others start on arrival or on the half hour.
    building, solar
        The peaks of the office and of the panels, as multiples of the cars' mean daytime load.
    """
    _check(n_jobs, days, tariff, flexible_share, seed)
    sizes = amounts([building, solar], "building and solar")
    rng, usual = np.random.default_rng(seed), _WORKPLACE
    arrivals = 24 * rng.integers(days, size=n_jobs) + _quarters(rng.uniform(*usual.arrival, n_jobs))
    stays = _quarters(rng.uniform(*usual.stay, n_jobs))
    durations = _quarters(stays * rng.uniform(*usual.share_of_stay_needed, n_jobs))
    power = rng.choice(usual.charger_kilowatts, n_jobs)
    costs = np.round(power * durations * rng.uniform(*usual.value_of_a_kilowatt_hour, n_jobs), 2)
    level = round(float(power @ durations) / days / usual.stay[1], 1)
    office, sun = sizes[:, None] * level * _daily_shapes(rng, days)
    flexible = np.flatnonzero(rng.permutation(n_jobs) < round(flexible_share * n_jobs))
    return Instance.from_intervals(
        _dates(arrivals),
        _dates(arrivals + stays),
        power,
        Linear(costs),
        resources=["kW"],
        name=f"site {tariff}, seed {seed}",
        durations=durations,
        step="30min",
        on_clock=True,
        flexible=flexible.tolist(),
        partial=flexible.tolist() if partial else (),
        tariff=_tariff(rng, tariff, level, days),
        base_load=_hourly(office) if building else None,
        generation=_hourly(sun) if solar else None,
        export_price=usual.export_price,
    )


def _check(n_jobs: int, days: int, tariff: str, flexible_share: float, seed: int) -> None:
    for value, field, least in ((n_jobs, "n_jobs", 1), (days, "days", 1), (seed, "seed", 0)):
        check_count(value, field, least)
    limits.check_limit(n_jobs, limits.MAX_MODES, "jobs")
    limits.check_limit(days * 96, limits.MAX_PERIODS, "quarter hours")
    if tariff not in SITE_TARIFFS:
        hint = suggestion(tariff, SITE_TARIFFS) or f" There are: {', '.join(SITE_TARIFFS)}."
        raise InputError(f"Unknown tariff {tariff!r:.40}.{hint}")
    if amounts(flexible_share, "flexible_share", ndim=0) > 1:
        raise InputError(f"flexible_share is {flexible_share:g}; it must be from 0 to 1.")


def _daily_shapes(rng: np.random.Generator, days: int) -> Floats:
    """Return the hourly load of an office and the yield of panels, each up to about 1."""
    hours = np.tile(np.arange(24) + 0.5, days)
    daylight = np.maximum(np.sin((hours - 6) / 14 * np.pi), 0.0)
    office = (0.35 + 0.6 * ((hours > 8) & (hours < 18))) * rng.uniform(0.9, 1.1, len(hours))
    return np.array([office, daylight * rng.uniform(0.3, 1.0, days).repeat(24)])


def _tariff(rng: np.random.Generator, kind: str, level: float, days: int) -> Tariff:
    price, energy = _WORKPLACE.daily_demand_price * min(days, 30), _WORKPLACE.energy_price
    demand: list[tuple[str, float, float]] = {
        "rising-tiers": [("demand", price / 2, 0.0), ("demand", 2 * price, level)],
        "falling-tiers": [("demand", 2 * price, 0.0), ("demand", price / 2, level)],
        "bands": [("band", price * level * (k + 1) / 2, level * k / 2) for k in range(6)],
    }.get(kind, [("demand", price, 0.0)])
    rates: list[dict[str, Any]] = [
        {"charge": charge, "price": round(cost, 2), "above": above}
        for charge, cost, above in demand
    ]
    if kind == "by-date":
        swing = np.tile(np.cos(np.arange(24) / 12 * np.pi), days) + rng.normal(0, 0.3, 24 * days)
        return Tariff(rates) + Tariff.by_date(_hourly(energy * (1 + swing), 4))
    evenings = {"hours": "16-21", "days": "weekdays"}
    rates += [
        {"charge": "energy", "price": energy},
        {"charge": "energy", "price": 2 * energy} | evenings,
        {"charge": "demand", "price": price / 2} | evenings,
    ]
    return Tariff(rates)


def _quarters(hours: Floats) -> Floats:
    return np.asarray(np.ceil(hours * 4) / 4)


def _dates(hours: Any) -> list[datetime]:
    return [_WORKPLACE.first_day + timedelta(hours=float(hour)) for hour in hours]


def _hourly(values: Floats, decimals: int = 2) -> dict[datetime, float]:
    return dict(zip(_dates(range(len(values))), values.round(decimals).tolist(), strict=True))
